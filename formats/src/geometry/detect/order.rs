//! How the sectors were laid out round the track.

use std::ops::RangeInclusive;

use fluxlock_codec::{Sector, Track};

use crate::geometry::Placed;
use crate::vote::commonest;
use crate::{Format, Shape};

/// So many complete tracks of each shape are looked at.
const SAMPLES: usize = 8;

/// The lengths of gap 3 that a controller can be told to write, in bytes.
const GAP_3_LENGTHS: RangeInclusive<f32> = 2.0..=255.0;

/// Finds the interleave, skews and gap 3 that give the order in which the sectors were seen.
pub(super) fn learn_order(format: &mut Format, tracks: &[Placed<'_>]) {
    for (covered, shape) in &mut format.shapes {
        let is_sample = |placed: &Placed<'_>| {
            covered.contains(placed.on_disk)
                && placed.track.sectors.len() == shape.sectors.len()
                && placed.track.sectors.iter().all(|sector| shape.has(sector))
        };
        let samples: Vec<Placed<'_>> = tracks.iter().copied().filter(is_sample).take(SAMPLES).collect();
        shape.interleave = interleave(shape, &samples);
        shape.cylinder_skew = cylinder_skew(shape, &samples);
        shape.head_skew = head_skew(shape, &samples);
        shape.gaps.after_data = gap_3(shape, &samples);
    }
}

/// How many places after the first sector the second one lies.
fn interleave(shape: &Shape, samples: &[Placed<'_>]) -> u8 {
    let of_track = |placed: &Placed<'_>| {
        Some(places_ahead(shape, position(shape, placed.track, 0)?, position(shape, placed.track, 1)?))
    };
    commonest(samples.iter().filter_map(of_track)).unwrap_or(1).max(1)
}

/// How many places the first sector moves on from one cylinder to the next.
fn cylinder_skew(shape: &Shape, samples: &[Placed<'_>]) -> u8 {
    let neighbours = samples.windows(2).filter(|pair| pair[0].cylinder() + 1 == pair[1].cylinder());
    let of_pair = |pair: &[Placed<'_>]| {
        Some(places_ahead(shape, position(shape, pair[0].track, 0)?, position(shape, pair[1].track, 0)?))
    };
    commonest(neighbours.filter_map(of_pair)).unwrap_or(0)
}

/// How many places later the first sector lies on side 1 than the shape's cylinder skew puts it.
fn head_skew(shape: &Shape, samples: &[Placed<'_>]) -> u8 {
    let of_track = |placed: &Placed<'_>| {
        let by_cylinder =
            usize::from(placed.cylinder()) * usize::from(shape.cylinder_skew) % shape.sectors.len();
        Some(places_ahead(shape, by_cylinder, position(shape, placed.track, 0)?))
    };
    commonest(samples.iter().filter(|placed| placed.on_disk.head == 1).filter_map(of_track)).unwrap_or(0)
}

/// The median gap between two sectors, in bytes, if the layout lets a format choose it.
fn gap_3(shape: &Shape, samples: &[Placed<'_>]) -> Option<u16> {
    if !shape.is_standard() {
        return None;
    }
    let preamble = shape.layout.framing()?.preamble as f32;
    let cells_per_byte = shape.layout.encoding().cells_per_byte() as f32;
    let between = |pair: &[Sector]| {
        let angle = pair[1].angle.as_ref()?.start - pair[0].angle.as_ref()?.end;
        let bytes = angle * shape.speed.cells_per_turn() as f32 / cells_per_byte - preamble;
        Some(bytes.clamp(*GAP_3_LENGTHS.start(), *GAP_3_LENGTHS.end()).round() as u16)
    };
    let mut gaps: Vec<u16> =
        samples.iter().flat_map(|placed| placed.track.sectors.windows(2).filter_map(between)).collect();
    gaps.sort_unstable();
    gaps.get(gaps.len() / 2).copied()
}

/// Where the shape's `nth` sector stands among those of `track`.
fn position(shape: &Shape, track: &Track, nth: usize) -> Option<usize> {
    let &(number, _) = shape.sectors.get(nth)?;
    track.sectors.iter().position(|sector| sector.id.sector == number)
}

/// The number of places from one position to another, going on round the track.
fn places_ahead(shape: &Shape, from: usize, to: usize) -> u8 {
    let count = shape.sectors.len();
    ((to + count - from) % count) as u8
}
