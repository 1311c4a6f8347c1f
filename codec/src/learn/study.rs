//! Whether a disk may have a layout that is not known, and which tracks to learn it from.
//!
//! It looks only at what was decoded already.

use alloc::vec::Vec;

use super::{commonest, spread};
use crate::layout::{Described, Layout};
use crate::{Place, Track};

/// The most tracks that are studied. They are enough to tell every bit of a cylinder from those of a head.
pub(super) const MOST_TRACKS: usize = 12;

/// So many tracks in a known layout are more than a disk's boot tracks, and settle what it is.
const DECISIVE_TRACKS: usize = 8;

/// The shortest interval of every rigid disk is below this many nanoseconds, and that of every floppy above.
const RIGID_INTERVAL_NS: f64 = 500.0;

/// The places of the tracks whose flux [`layout`](super::layout) should be given, out of the decoded
/// `tracks` of a disk in order. There are none if known layouts explain the disk.
pub fn tracks_to_study(tracks: &[Track]) -> Vec<Place> {
    if has_unread_side(tracks) {
        let recorded = tracks.iter().filter(|track| is_recorded(track));
        return across_the_disk(&recorded.map(|track| track.place).collect::<Vec<_>>());
    }
    if let Some(renumbered) = shifted_numbering(tracks) {
        let has_it =
            |track: &&Track| track.layout.as_ref().is_some_and(|own| own.name() == renumbered.name());
        return across_the_disk(&tracks.iter().filter(has_it).map(|track| track.place).collect::<Vec<_>>());
    }
    across_the_disk(&unexplained_places(tracks))
}

/// The places of the tracks that may have a layout of their own. There are none if the known layouts explain
/// as many tracks, or enough to settle what the disk is.
fn unexplained_places(tracks: &[Track]) -> Vec<Place> {
    let explained = tracks.iter().filter(|track| is_explained(track)).take(DECISIVE_TRACKS).count();
    if explained == DECISIVE_TRACKS {
        return Vec::new();
    }
    // A soft-sector floppy with any known sector is far likelier to be worn than to be of a new kind.
    let is_unknown_disk = tracks.iter().all(|track| track.sectors.is_empty());
    let unexplained = || {
        let all = tracks.iter().filter(|track| !track.gcr && !is_explained(track));
        all.filter(|track| is_unknown_disk || may_have_own_layout(track))
    };
    let recorded = unexplained().filter(|track| is_recorded(track));
    let mut places: Vec<Place> = recorded.map(|track| track.place).collect();
    if places.is_empty() && explained == 0 {
        // Sectors that are full of zeros have one interval only, and so look blank.
        places = unexplained().map(|track| track.place).collect();
    }
    if places.len() <= explained {
        return Vec::new();
    }
    places
}

/// Whether anything is recorded on `track`, readable or not.
fn is_recorded(track: &Track) -> bool {
    !track.sectors.is_empty() || !track.peaks.is_empty()
}

/// Whether hard sectors with a CRC were found on side 0, and none on a side 1 that is as fully recorded.
/// A controller that puts the side into the sector number looks like a known one on side 0 alone.
fn has_unread_side(tracks: &[Track]) -> bool {
    let side = |head: u8| tracks.iter().filter(move |track| track.place.head == head);
    let layout = side(0).find_map(|track| track.layout.as_ref()).and_then(|layout| layout.described());
    if !layout.is_some_and(|layout| layout.holes().is_some() && layout.has_only_crcs()) {
        return false;
    }
    let with_sectors = |head| side(head).filter(|track| !track.sectors.is_empty()).count();
    let recorded = side(1).filter(|track| is_recorded(track) && !track.gcr).count();
    4 * with_sectors(1) < with_sectors(0) && 4 * recorded >= 3 * with_sectors(0)
}

/// Whether the track is hard-sectored or rigid. Such disks have no standard, so each controller has a
/// layout of its own.
fn may_have_own_layout(track: &Track) -> bool {
    match &track.layout {
        Some(layout) => layout.described().is_some(),
        None => track.holes.is_some() || track.peaks.first().is_some_and(|peak| peak.0 < RIGID_INTERVAL_NS),
    }
}

/// Whether its layout reads at least half of its sectors.
pub(super) fn is_explained(track: &Track) -> bool {
    let holes = track.layout.as_ref().and_then(|layout| layout.holes()).unwrap_or(0);
    let read = numbers_read(track).len();
    read > 0 && 2 * read >= track.sectors.len().max(holes.into())
}

/// The numbers of the sectors that pass their check, each once and in order.
///
/// A CRC goes on passing over any zeros that follow it, so a layout whose sectors are a little too long
/// seems to read a track that has zeros in its gaps. Then every check reads as zero, and none counts.
pub(super) fn numbers_read(track: &Track) -> Vec<u8> {
    let passing = || track.sectors.iter().filter(|sector| sector.status.is_right() || sector.unsure);
    if let Some(layout) = track.layout.as_ref().and_then(|layout| layout.described())
        && layout.has_only_crcs()
        && passing().all(|sector| layout.has_zero_check(sector))
    {
        return Vec::new();
    }
    let mut numbers: Vec<u8> = passing().map(|sector| sector.id.sector).collect();
    numbers.sort_unstable();
    numbers.dedup();
    numbers
}

/// The disk's hard-sector layout, made to count from the lowest number on most of its tracks, if that is
/// not where it counts from now.
pub(super) fn shifted_numbering(tracks: &[Track]) -> Option<Described> {
    let hard = || {
        let layouts = tracks.iter().filter_map(|track| Some((track.layout.as_ref()?.described()?, track)));
        layouts.filter(|(layout, _)| layout.holes().is_some() && layout.records_sector())
    };
    let name = commonest(hard().map(|(layout, _)| layout.name()))?;
    let alike = || hard().filter(|(layout, _)| layout.name() == name);
    let lowest = |track: &Track| {
        let right = track.sectors.iter().filter(|sector| sector.status.is_right());
        right.map(|sector| sector.id.sector).min()
    };
    let first = commonest(alike().filter_map(|(_, track)| lowest(track)))?;
    let (layout, _) = alike().next()?;
    if first == layout.first_sector() || !alike().any(|(_, track)| is_explained(track)) {
        return None;
    }
    layout.numbered_from(first).ok()
}

/// Some of `places`, from the first cylinder to the last, and on each head in turn.
fn across_the_disk(places: &[Place]) -> Vec<Place> {
    if places.len() <= MOST_TRACKS {
        return places.to_vec();
    }
    let on_next_head = |(nth, near): (usize, &Place)| {
        let heads: Vec<&Place> = places.iter().filter(|place| place.cylinder == near.cylinder).collect();
        *heads[nth % heads.len()]
    };
    let mut chosen: Vec<Place> = spread(places, MOST_TRACKS).enumerate().map(on_next_head).collect();
    chosen.sort_unstable();
    chosen.dedup();
    chosen
}
