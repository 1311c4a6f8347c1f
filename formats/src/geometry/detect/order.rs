//! How the sectors were laid out round the track.

use fluxlock_codec::{Encoding, Sector, Track};

use super::{Placed, commonest, has};
use crate::Format;

/// Finds the interleave, skews and gap 3 that give the order in which the sectors were seen.
pub(super) fn learn_order(format: &mut Format, tracks: &[Placed<'_>]) {
    for (at, shape) in &mut format.shapes {
        let fits = |(place, track): &&Placed<'_>| {
            at.contains(*place)
                && track.sectors.len() == shape.sectors.len()
                && track.sectors.iter().all(|sector| has(shape, sector))
        };
        let samples: Vec<&Placed<'_>> = tracks.iter().filter(fits).take(8).collect();
        let count = shape.sectors.len();
        let slot = |track: &Track, nth: usize| {
            track
                .sectors
                .iter()
                .position(|sector| Some(sector.id.sector) == shape.sectors.get(nth).map(|wanted| wanted.0))
        };
        let ahead = |from: Option<usize>, to: Option<usize>| Some(((to? + count - from?) % count) as u8);
        let interleave =
            commonest(samples.iter().filter_map(|(_, track)| ahead(slot(track, 0), slot(track, 1))))
                .unwrap_or(1)
                .max(1);
        let neighbours = samples.windows(2).filter(|pair| pair[0].0.cylinder + 1 == pair[1].0.cylinder);
        let cylinder_skew =
            commonest(neighbours.filter_map(|pair| ahead(slot(pair[0].1, 0), slot(pair[1].1, 0))))
                .unwrap_or(0);
        let rest = samples.iter().filter(|(place, _)| place.head == 1).filter_map(|(place, track)| {
            ahead(Some(usize::from(place.cylinder) * usize::from(cylinder_skew) % count), slot(track, 0))
        });
        let head_skew = commonest(rest).unwrap_or(0);
        (shape.interleave, shape.cylinder_skew, shape.head_skew) = (interleave, cylinder_skew, head_skew);
        let preamble = if shape.layout.encoding() == Encoding::Fm { 6.0 } else { 12.0 };
        let gap = |pair: &[Sector]| {
            let turns = pair[1].angle.as_ref()?.start - pair[0].angle.as_ref()?.end;
            Some((turns * shape.speed.cells_per_turn() as f32 / 16.0 - preamble).clamp(2.0, 255.0).round()
                as u16)
        };
        let mut gaps: Vec<u16> =
            samples.iter().flat_map(|(_, track)| track.sectors.windows(2).filter_map(gap)).collect();
        gaps.sort_unstable();
        shape.gaps.after_data = gaps.get(gaps.len() / 2).copied().filter(|_| shape.is_ibm());
    }
}
