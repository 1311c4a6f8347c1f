//! Which sectors a kind of track should hold, though some are lost from each.

use std::cmp::Reverse;

use fluxlock_codec::Track;

use super::{Placed, QUORUM, commonest, kind};
use crate::{Catalogue, Shape};

/// A `leading` track has no others to vote with, and every offset of the image depends on its length.
pub(super) fn shape_of(tracks: &[Placed<'_>], leading: bool, catalogue: &Catalogue) -> Option<Shape> {
    let all = || tracks.iter().flat_map(|(_, track)| &track.sectors);
    let (layout, usual_size) = (tracks.first()?.1.layout.clone()?, kind(tracks.first()?.1)?.1);
    // Tracks that lack sectors look as if they turned faster, so the fullest have the say.
    let most = tracks.iter().map(|(_, track)| track.sectors.len()).max()?;
    let speed = commonest(
        tracks
            .iter()
            .filter(|(_, track)| track.measured.is_some() || track.sectors.len() + 1 >= most)
            .filter_map(|(_, track)| track.speed),
    )?;
    let numbers = layout.holes().map_or_else(
        || voted_numbers(tracks),
        |holes| (0..holes).map(|hole| layout.first_sector() + hole).collect(),
    );
    let size = |number: u8| {
        commonest(all().filter(|sector| sector.id.sector == number).take(64).map(|sector| sector.size))
            .unwrap_or(usual_size)
    };
    let mut shape =
        Shape::new(layout, speed, numbers.into_iter().map(|number| (number, size(number))).collect());
    shape.id_head = commonest(all().map(|sector| sector.id.head)).filter(|&head| head != tracks[0].0.head);
    let proven = |(_, track): &Placed<'_>| track.all_found && track.measured.is_some();
    let is_proven = tracks.iter().any(proven);
    let is_known = known_shapes(&shape, catalogue).any(|known| known.sectors == shape.sectors);
    let is_doubtful = match leading {
        true => !(is_proven && is_known),
        false => !is_proven && (!is_known || tracks.len() < QUORUM) && tracks[0].1.measured.is_some(),
    };
    if shape.layout.holes().is_none() && is_doubtful {
        complete(&mut shape, tracks, is_proven, catalogue);
    }
    Some(shape)
}

/// The numbers that enough tracks have, without far outliers such as a spare numbered 254.
fn voted_numbers(tracks: &[Placed<'_>]) -> Vec<u8> {
    let votes = |whole_only: bool| {
        let mut votes = [0usize; 256];
        let voters = tracks.iter().filter(|(_, track)| track.all_found || !whole_only);
        for (_, track) in voters.clone() {
            let mut seen = [false; 256];
            track.sectors.iter().for_each(|sector| seen[usize::from(sector.id.sector)] = true);
            votes.iter_mut().zip(seen).for_each(|(votes, seen)| *votes += usize::from(seen));
        }
        (votes, voters.count())
    };
    let ((any, voters), (whole, whole_voters)) = (votes(false), votes(true));
    let best = any.iter().max().copied().unwrap_or(0).min(voters);
    let numbers: Vec<u8> = (0..=255)
        .filter(|&number| {
            any[usize::from(number)] * 3 >= best.max(1)
                || whole[usize::from(number)] * 2 > whole_voters.max(2)
        })
        .collect();
    let reach = if tracks.iter().any(|(_, track)| track.all_found) { 8 } else { 36 };
    let cluster = numbers
        .chunk_by(|a, b| b - a <= reach)
        .min_by_key(|cluster| Reverse(cluster.len()))
        .unwrap_or_default();
    let (Some(&low), Some(&high)) = (cluster.first(), cluster.last()) else { return Vec::new() };
    // A scratch can take one number from every track, but not a third of them.
    let sparse = whole_voters >= QUORUM && cluster.len() * 3 < usize::from(high - low) * 2;
    if sparse { numbers } else { (low..=high).collect() }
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
