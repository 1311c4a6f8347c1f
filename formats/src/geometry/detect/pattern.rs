//! What one track shows of its geometry: which sectors it holds, and whether it could hold more.

use std::collections::BTreeSet;

use fluxlock_codec::{Sector, Status, Track};

use super::QUORUM;
use crate::Shape;

/// The bytes of a sector beside its payload, at the least: syncs, marks, ID and checks.
const SECTOR_OVERHEAD: usize = 30;

/// The numbers and sizes of a track's sectors.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Pattern(BTreeSet<(u8, usize)>);

impl Pattern {
    pub(super) fn of_track(track: &Track) -> Self {
        Self(found(track).map(|sector| (sector.id.sector, sector.size)).collect())
    }

    pub(super) fn of_shape(shape: &Shape) -> Self {
        Self(shape.sectors.iter().copied().collect())
    }

    pub(super) fn len(&self) -> usize {
        self.0.len()
    }

    pub(super) fn bytes(&self) -> usize {
        self.0.iter().map(|&(_, size)| size).sum()
    }

    /// How many of its sectors `other` has too.
    pub(super) fn shared_with(&self, other: &Self) -> usize {
        self.0.intersection(&other.0).count()
    }

    /// How many of its sectors `other` lacks.
    pub(super) fn beyond(&self, other: &Self) -> usize {
        self.len() - self.shared_with(other)
    }

    pub(super) fn contains(&self, sector: &Sector) -> bool {
        self.0.contains(&(sector.id.sector, sector.size))
    }

    pub(super) fn add(&mut self, other: &Self) {
        self.0.extend(&other.0);
    }

    /// Whether its numbers count up by one, as a formatter gives them.
    pub(super) fn is_consecutive(&self) -> bool {
        self.0.iter().zip(self.0.iter().skip(1)).all(|(low, high)| high.0 - low.0 == 1)
    }
}

/// The sectors that were seen on `track`, as opposed to those that are only expected.
pub(super) fn found(track: &Track) -> impl Iterator<Item = &Sector> {
    track.sectors.iter().filter(|sector| sector.status != Status::Missing)
}

/// Whether nothing on `track` hints at a sector besides those found.
pub(super) fn is_intact(track: &Track) -> bool {
    let size = found(track).map(|sector| sector.size).min().unwrap_or(0);
    let has_no_scraps = track.bad_ids == 0 && track.unplaced.is_empty();
    has_no_scraps && (track.all_found || has_room(track, size) == Some(false))
}

/// Whether two sectors have one number, as after copy protection or a format that was cut short.
pub(super) fn has_twins(track: &Track) -> bool {
    Pattern::of_track(track).len() < found(track).count()
}

/// Whether `track` reads without a fault and lacks sectors of `shape`, which it cannot have lost:
/// it has none of that shape's sectors, or no room for more.
pub(crate) fn is_formatted_otherwise(track: &Track, shape: &Shape) -> bool {
    let (has, should_have) = (Pattern::of_track(track), Pattern::of_shape(shape));
    let is_sound = has.len() > 0 && found(track).all(|sector| sector.status.is_right());
    let is_full = || has_room(track, should_have.bytes() / should_have.len().max(1)) == Some(false);
    should_have.beyond(&has) > 0 && is_sound && (has.shared_with(&should_have) == 0 || is_full())
}

/// Whether so many of `tracks` are damaged that damage is the likeliest cause of any other difference.
pub(crate) fn are_worn<'a>(tracks: impl Iterator<Item = &'a Track> + Clone) -> bool {
    let formatted = tracks.filter(|track| found(track).next().is_some());
    let damaged = formatted.clone().filter(|track| !track.whole).count();
    damaged >= QUORUM && damaged * 4 > formatted.count()
}

/// Whether at least half of the sectors on `track` are right. A wrong layout gets fewer by chance.
pub(super) fn is_mostly_right(track: &Track) -> bool {
    let right = found(track).filter(|sector| sector.status.is_right()).count();
    right > 0 && right * 2 >= found(track).count()
}

/// Whether some stretch of `track` between two sectors could hold another of `size` bytes. `None` if
/// the source does not say where the sectors lie.
pub(super) fn has_room(track: &Track, size: usize) -> Option<bool> {
    let mut spans = found(track).map(|sector| sector.angle.clone()).collect::<Option<Vec<_>>>()?;
    spans.sort_by(|a, b| a.start.total_cmp(&b.start));
    let across_index = spans.first()?.start + 1.0 - spans.last()?.end;
    let widest = spans.windows(2).map(|pair| pair[1].start - pair[0].end).fold(across_index, f32::max);
    Some(widest * track.speed?.cells_per_turn() as f32 >= cells_of_sector(size) as f32)
}

/// The usual distance from one sector's start to the next one's, in turns.
pub(super) fn pitch(track: &Track) -> Option<f32> {
    let starts: Vec<f32> = found(track).filter_map(|sector| Some(sector.angle.as_ref()?.start)).collect();
    let mut distances: Vec<f32> = starts.windows(2).map(|pair| pair[1] - pair[0]).collect();
    distances.sort_by(f32::total_cmp);
    distances.get(distances.len() / 2).copied()
}

/// The fewest cells that a sector of `size` bytes takes.
pub(super) fn cells_of_sector(size: usize) -> usize {
    (size + SECTOR_OVERHEAD) * 16
}
