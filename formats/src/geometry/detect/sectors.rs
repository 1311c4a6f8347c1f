//! Which sectors a kind of track should hold, though some are lost from each.

use std::cmp::Reverse;

use fluxlock_codec::Track;

use super::pattern::{cells_of_sector, found, has_room};
use super::{Placed, QUORUM, commonest, is_rigid, kind};
use crate::{Catalogue, Shape};

/// The tracks that are asked for their shape.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Voters {
    /// A family of tracks, any of which may have lost sectors.
    Zone,
    /// One track at the start of the disk. It has no others to vote with, and every offset of a raw
    /// image depends on its length.
    BootTrack,
    /// Tracks that are known to be complete, and all hold the same sectors.
    Exact,
}

/// The shape that `tracks` were formatted with.
pub(super) fn shape_of(tracks: &[Placed<'_>], voters: Voters, catalogue: &Catalogue) -> Option<Shape> {
    let all = || tracks.iter().flat_map(|(_, track)| found(track));
    let layouts = || tracks.iter().filter_map(|(_, track)| track.layout.as_ref());
    let layout_name = commonest(layouts().map(|layout| layout.name()))?;
    let layout = layouts().find(|layout| layout.name() == layout_name)?.clone();
    let usual_size = commonest(tracks.iter().filter_map(|(_, track)| Some(kind(track)?.1)))?;
    // Tracks that lack sectors look as if they turned faster, so the fullest have the say.
    let most = tracks.iter().map(|(_, track)| track.sectors.len()).max()?;
    let speed = commonest(
        tracks
            .iter()
            .filter(|(_, track)| track.measured.is_some() || track.sectors.len() + 1 >= most)
            .filter_map(|(_, track)| track.speed),
    )?;
    let sized = |number: u8| {
        let sizes = all().filter(|sector| sector.id.sector == number).take(64).map(|sector| sector.size);
        (number, commonest(sizes).unwrap_or(usual_size))
    };
    let mut shape = Shape::new(layout, speed, Vec::new());
    shape.id_head = commonest(all().map(|sector| sector.id.head)).filter(|&head| head != tracks[0].0.head);
    if let Some(holes) = shape.layout.holes() {
        let first = shape.layout.first_sector();
        shape.sectors = (0..holes).filter_map(|hole| first.checked_add(hole)).map(sized).collect();
        return Some(shape);
    }

    shape.sectors = voted_numbers(tracks).into_iter().map(sized).collect();
    if voters == Voters::Exact {
        return Some(shape);
    }
    drop_outliers(&mut shape, tracks, catalogue);
    fill_holes(&mut shape, tracks, usual_size, catalogue);
    let is_proven = tracks.iter().any(|(_, track)| track.all_found && track.measured.is_some());
    let is_doubtful = if voters == Voters::BootTrack {
        !(is_proven && is_known(&shape, catalogue))
    } else {
        let has_timing = tracks[0].1.measured.is_some();
        has_timing && !is_proven && (!is_known(&shape, catalogue) || tracks.len() < QUORUM)
    };
    if is_doubtful {
        complete(&mut shape, tracks, is_proven, catalogue);
    }
    Some(shape)
}

/// For each sector number, how many of `tracks` have it.
fn votes<'a>(tracks: impl Iterator<Item = &'a Track>) -> [usize; 256] {
    let mut votes = [0; 256];
    for track in tracks {
        let mut seen = [false; 256];
        found(track).for_each(|sector| seen[usize::from(sector.id.sector)] = true);
        votes.iter_mut().zip(seen).for_each(|(votes, seen)| *votes += usize::from(seen));
    }
    votes
}

/// The numbers that a third of the tracks have, or most of those that were read in full.
fn voted_numbers(tracks: &[Placed<'_>]) -> Vec<u8> {
    let all = || tracks.iter().map(|(_, track)| *track);
    let complete = || all().filter(|track| track.all_found);
    let (on_any, on_complete) = (votes(all()), votes(complete()));
    let best = on_any.iter().max().copied().unwrap_or(0).max(1);
    let majority = complete().count().max(2) / 2;
    let is_voted = |number: usize| on_any[number] * 3 >= best || on_complete[number] > majority;
    (0..=255).filter(|&number| is_voted(number.into())).collect()
}

/// Numbers that lie further apart than this belong to different groups, and nothing is lost between.
fn reach(tracks: &[Placed<'_>]) -> u8 {
    if tracks.iter().any(|(_, track)| track.all_found) { 8 } else { 36 }
}

/// Leaves out sectors that are numbered far from the rest and are no part of the disk's data: a rigid
/// disk's spare numbered 254, or a single key sector beside a known shape.
fn drop_outliers(shape: &mut Shape, tracks: &[Placed<'_>], catalogue: &Catalogue) {
    let reach = reach(tracks);
    let groups = shape.sectors.chunk_by(|a, b| b.0 - a.0 <= reach);
    let largest = groups.min_by_key(|group| Reverse(group.len())).unwrap_or_default();
    let outliers = shape.sectors.len() - largest.len();
    let without = Shape { sectors: largest.to_vec(), ..shape.clone() };
    let were_all_found = tracks.iter().any(|(_, track)| track.all_found);
    if is_rigid(shape.speed) || !were_all_found || outliers == 1 && is_known(&without, catalogue) {
        *shape = without;
    }
}

/// Adds the numbers between the lowest and the highest that no track has, if there is evidence that
/// they were lost and not left out by design.
fn fill_holes(shape: &mut Shape, tracks: &[Placed<'_>], size: usize, catalogue: &Catalogue) {
    let reach = reach(tracks);
    let mut filled = shape.clone();
    for pair in shape.sectors.windows(2).filter(|pair| pair[1].0 - pair[0].0 <= reach) {
        filled.sectors.extend((pair[0].0 + 1..pair[1].0).map(|number| (number, size)));
    }
    filled.sectors.sort_unstable();
    let (seen, wanted) = (shape.sectors.len(), filled.sectors.len());
    if seen == wanted {
        return;
    }

    let count = |test: &dyn Fn(&Track) -> bool| tracks.iter().filter(|(_, track)| test(track)).count();
    let have_no_room = count(&|track| has_room(track, size) == Some(false)) * 2 > tracks.len();
    let complete_tracks = count(&|track| track.all_found);
    // A scratch can take one number from every track, but not a third of them.
    let is_sparse = complete_tracks >= QUORUM && seen * 3 < wanted * 2;
    // A track or two cannot outvote the catalogue, since a misread ID takes the room of the true one.
    let is_known = is_known(&filled, catalogue);
    if is_sparse || have_no_room && !(is_known && tracks.len() < QUORUM) {
        return;
    }
    let show_damage = complete_tracks * 2 < tracks.len();
    let is_one_size = shape.sectors.iter().all(|sector| sector.1 == size);
    let fits_a_turn = wanted * cells_of_sector(size) <= shape.speed.cells_per_turn();
    if is_known || show_damage || is_one_size && fits_a_turn {
        *shape = filled;
    }
}

fn is_known(shape: &Shape, catalogue: &Catalogue) -> bool {
    known_shapes(shape, catalogue).any(|known| known.sectors == shape.sectors)
}

/// The catalogue's shapes that have the layout, the speed and at least the sectors of `shape`.
fn known_shapes<'a>(shape: &Shape, catalogue: &'a Catalogue) -> impl Iterator<Item = &'a Shape> + use<'a> {
    let shape = shape.clone();
    catalogue.formats().iter().flat_map(|format| &format.shapes).map(|(_, known)| known).filter(
        move |known| {
            known.layout.name() == shape.layout.name()
                && known.speed == shape.speed
                && shape.sectors.iter().all(|sector| known.sectors.contains(sector))
        },
    )
}

/// Adds the sectors that are lost from either end of every track: as many as the spacing leaves room
/// for, or the one or two that make it a known shape.
fn complete(shape: &mut Shape, tracks: &[Placed<'_>], is_proven: bool, catalogue: &Catalogue) {
    let (Some(&(low, size)), Some(&(high, _))) = (shape.sectors.first(), shape.sectors.last()) else {
        return;
    };
    let starts = |track: &Track| {
        track.sectors.iter().filter_map(|sector| Some(sector.angle.as_ref()?.start)).collect::<Vec<_>>()
    };
    let gaps =
        |(_, track): &Placed<'_>| starts(track).windows(2).map(|pair| pair[1] - pair[0]).collect::<Vec<_>>();
    let length = size as f32 * 16.0 / shape.speed.cells_per_turn() as f32;
    let mut gaps: Vec<f32> = tracks.iter().flat_map(gaps).filter(|&gap| gap > length).collect();
    gaps.sort_by(f32::total_cmp);
    let neighbours = gaps.partition_point(|gap| *gap < 1.5 * gaps[0]);
    // The sectors that a turn has room for, at the usual distance between neighbours.
    let room = gaps
        .get(neighbours / 2)
        .filter(|&&pitch| pitch < 2.0 * length)
        .map(|pitch| ((1.003 / pitch) as usize).min(255));
    let most = room.unwrap_or(if gaps.is_empty() && tracks[0].1.measured.is_none() {
        shape.sectors.len() + 2
    } else {
        64
    });
    let most = if is_proven { most.min(shape.sectors.len() + 1) } else { most };
    let known = known_shapes(shape, catalogue).filter(|known| known.sectors.len() <= most);
    // Most formats count from 1, so a sector 0 must be seen to be believed.
    let known = known.filter(|known| known.sectors.first().is_some_and(|first| first.0 > 0 || low == 0));
    match (known.min_by_key(|known| known.sectors.len().abs_diff(room.unwrap_or(0))), room) {
        (Some(known), _)
            if room.is_none_or(|room| {
                known.sectors.len() + 2 > room || low <= 1 && known.sectors.len() == shape.sectors.len()
            }) =>
        {
            shape.sectors = known.sectors.clone()
        }
        (_, Some(room))
            if !is_proven && shape.is_ibm() && room > shape.sectors.len() && usize::from(high) <= room =>
        {
            shape.sectors = (0..room as u8).map(|at| (low.min(1) + at, size)).collect();
        }
        _ => {}
    }
}
