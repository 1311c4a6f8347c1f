//! Small questions about sectors and tracks that many modules ask. Most are settled by a vote, so that
//! a few damaged sectors do not decide.

use std::cmp::Reverse;

use fluxlock_codec::{Sector, Status, Track};

/// Values are compared one by one, so only this many different ones are counted. That keeps a vote
/// quick on a hostile file in which every value differs.
const MOST_DIFFERENT_VALUES: usize = 256;

/// The commonest value. Of several that are equally common, it is the one that came first.
pub(crate) fn commonest<T: PartialEq>(values: impl IntoIterator<Item = T>) -> Option<T> {
    let mut counts: Vec<(T, usize)> = Vec::new();
    for value in values {
        if let Some((_, count)) = counts.iter_mut().find(|(known, _)| *known == value) {
            *count += 1;
        } else if counts.len() < MOST_DIFFERENT_VALUES {
            counts.push((value, 1));
        }
    }
    counts.into_iter().min_by_key(|(_, count)| Reverse(*count)).map(|(value, _)| value)
}

/// The sectors that were seen on `track`, as opposed to those that are only expected.
pub(crate) fn found_sectors(track: &Track) -> impl Iterator<Item = &Sector> + Clone {
    track.sectors.iter().filter(|sector| sector.status != Status::Missing)
}

/// Whether the sector IDs of the track's layout hold a cylinder number.
pub(crate) fn records_cylinder(track: &Track) -> bool {
    track.layout.as_ref().is_some_and(|layout| layout.records_cylinder())
}

/// The cylinder that most of the track's IDs name; `None` if they name none.
pub(crate) fn named_cylinder(track: &Track) -> Option<u16> {
    if !records_cylinder(track) {
        return None;
    }
    commonest(track.sectors.iter().map(|sector| sector.id.cylinder))
}

/// Whether every byte is the same, as in a sector that was formatted and never written to. Such a sector
/// is no evidence that two tracks or disks are one.
pub(crate) fn is_uniform(data: &[u8]) -> bool {
    data.windows(2).all(|pair| pair[0] == pair[1])
}

/// Whether the track's layout is timed from sector holes.
pub(crate) fn has_sector_holes(track: &Track) -> bool {
    track.layout.as_ref().is_some_and(|layout| layout.holes().is_some())
}
