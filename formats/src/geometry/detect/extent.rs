//! Which sides and cylinders belong to the disk, and which are leftovers or echoes.

use fluxlock_codec::{Sector, Track};

use super::side::{Side, SideTrack};
use super::signs::TrackKind;
use super::{QUORUM, VOTING_TRACKS};
use crate::geometry::{COMMON_CYLINDER_COUNTS, Placed};
use crate::vote::{commonest, is_uniform, named_cylinder};
use crate::{Catalogue, Format};

/// A drive reaches at most so many cylinders beyond a common count.
const MOST_LEFTOVERS: u16 = 5;

/// In a capture with timing, blank cylinders at the end are lost if they are at most one in this many.
const CYLINDERS_PER_LOST_ONE: u16 = 8;

/// In a file without timing, they must complete a known format, and be at most one in this many.
const CYLINDERS_PER_LOST_ONE_WITHOUT_TIMING: u16 = 16;

/// Whether `side` is no part of the disk whose fullest side is `front`. It may be left from an older
/// format, or be the front again, as a drive with one head reads it.
pub(super) fn is_stray_side(side: &[Placed<'_>], front: &[Placed<'_>]) -> bool {
    front.len() >= QUORUM && (is_scanty(side, front) || is_out_of_step(side, front) || is_echo(side, front))
}

/// Whether `side` has fewer than half the tracks of `front`, and was not formatted along with it.
fn is_scanty(side: &[Placed<'_>], front: &[Placed<'_>]) -> bool {
    let names_its_head =
        |placed: &Placed<'_>| placed.track.sectors.iter().any(|sector| sector.id.head == placed.on_disk.head);
    let is_like_front = main_kind(side) == main_kind(front) && side.iter().any(names_its_head);
    side.len() * 2 < front.len() && !is_like_front
}

/// Whether the stepping that puts the tracks of `front` where their IDs say fails to do so for `side`.
fn is_out_of_step(side: &[Placed<'_>], front: &[Placed<'_>]) -> bool {
    // The first two cylinders have much the same IDs at any stepping.
    let is_in_place = |placed: &&Placed<'_>| {
        placed.cylinder() > 1 && named_cylinder(placed.track) == Some(placed.cylinder())
    };
    let are_mostly_in_place =
        |tracks: &[Placed<'_>]| tracks.iter().filter(is_in_place).count() * 2 > tracks.len();
    let is_moved = front.iter().any(|placed| placed.on_disk != placed.track.place);
    is_moved && are_mostly_in_place(front) && !are_mostly_in_place(side)
}

/// Whether every sector of `side` is a copy of one that faces it on `front`.
fn is_echo(side: &[Placed<'_>], front: &[Placed<'_>]) -> bool {
    let may_be_same = |a: &Sector, b: &Sector| {
        a.id == b.id && (a.data == b.data || !a.status.is_right() || !b.status.is_right())
    };
    let is_copy = |placed: &Placed<'_>| {
        let Ok(index) = front.binary_search_by_key(&placed.cylinder(), |other| other.cylinder()) else {
            return false;
        };
        let facing = &front[index].track.sectors;
        placed.track.sectors.iter().all(|sector| facing.iter().any(|other| may_be_same(sector, other)))
    };
    // Two freshly formatted sides are alike without being one.
    side.iter().all(is_copy) && side.iter().any(|placed| has_varied_data(placed.track))
}

/// The kind of track that the side has most of, not counting its first and its far end, where a boot
/// track and the leftovers of an older format lie.
fn main_kind<'a>(side: &[Placed<'a>]) -> Option<TrackKind<'a>> {
    let voters = side.iter().filter(|placed| side.len() == 1 || placed.cylinder() > 0);
    commonest(voters.take(VOTING_TRACKS).filter_map(|placed| TrackKind::of(placed.track)))
}

/// False for a track that was formatted and never written to.
fn has_varied_data(track: &Track) -> bool {
    track.sectors.iter().any(|sector| !is_uniform(&sector.data))
}

/// The last cylinder that belongs to the side. Later ones are ignored if they repeat an earlier cylinder,
/// hold only a few stray sectors, or are left from an older format.
pub(super) fn last_cylinder(side: &Side<'_>) -> u16 {
    let main_family: Vec<SideTrack<'_>> =
        side.tracks.iter().copied().filter(|track| track.is_main_family).collect();
    let voters = &main_family[..main_family.len().min(VOTING_TRACKS)];
    let usual_offset = commonest(voters.iter().map(id_offset)).flatten();
    let is_offset_steady =
        voters.iter().filter(|track| id_offset(track) == usual_offset).count() * 2 > voters.len();
    let belongs = |track: &&SideTrack<'_>| {
        let names_another_cylinder = is_offset_steady && id_offset(track) != usual_offset;
        !names_another_cylinder && !is_scrap_past_the_end(side, **track)
    };
    let last_main = main_family.iter().rfind(belongs).or(main_family.last()).map_or(0, cylinder);
    let in_zones = side.tracks.iter().filter(|track| track.is_in_a_zone()).filter(belongs);
    let last = in_zones.map(cylinder).fold(last_main, u16::max);
    last_before_leftovers(side, last_main, last).unwrap_or(last)
}

fn cylinder(track: &SideTrack<'_>) -> u16 {
    track.placed.cylinder()
}

/// What the IDs of a track add to its cylinder; `None` if they name none.
fn id_offset(track: &SideTrack<'_>) -> Option<i32> {
    Some(i32::from(named_cylinder(track.placed.track)?) - i32::from(cylinder(track)))
}

/// Whether `track` lies just past a common count of cylinders, and has less than half of its sectors.
fn is_scrap_past_the_end(side: &Side<'_>, track: SideTrack<'_>) -> bool {
    let shape = side.shape_of(track);
    let present = track.placed.track.sectors.iter().filter(|sector| shape.has(sector)).count();
    present * 2 < shape.sectors.len() && COMMON_CYLINDER_COUNTS.contains(&cylinder(&track))
}

/// A formatter that stops at a common count leaves what an earlier one wrote beyond it. If the tracks
/// after `last_main` and up to `last` end in such leftovers, this is the last cylinder before them.
fn last_before_leftovers(side: &Side<'_>, last_main: u16, last: u16) -> Option<u16> {
    let count = COMMON_CYLINDER_COUNTS.into_iter().find(|&count| count > last_main)?;
    if !(count..count + MOST_LEFTOVERS).contains(&last) {
        return None;
    }
    let (body, tail) = side.tracks.split_at(side.tracks.partition_point(|track| cylinder(track) < count));
    let before_tail = body.last()?;
    let continues_a_zone =
        before_tail.is_in_a_zone() && tail.iter().any(|track| track.shape == before_tail.shape);
    // Tracks with data that run on to the next common count are more likely a zone of their own.
    let is_a_zone = tail.iter().any(|track| has_varied_data(track.placed.track))
        && COMMON_CYLINDER_COUNTS.contains(&last.saturating_add(1));
    (!continues_a_zone && !is_a_zone).then(|| cylinder(before_tail))
}

/// The cylinder at which the disk starts. A few absent tracks at the start are lost ones. More than there
/// are after them mean a capture of some other part of the disk.
pub(super) fn first_cylinder(tracks: &[Placed<'_>], last: u16) -> u16 {
    let first = tracks.first().map_or(0, |placed| placed.cylinder()).min(last);
    if first <= last - first { 0 } else { first }
}

/// Lengthens `format` over the tracks without sectors that follow it in the file, if there is evidence
/// that they were once formatted. Otherwise the disk is merely short.
pub(super) fn take_in_blank_end(format: &mut Format, tracks: &[Placed<'_>], catalogue: &Catalogue) {
    let (Some(&first), Some(&last)) = (format.cylinders.first(), format.cylinders.last()) else { return };
    let Some(end) = end_of_blank_cylinders(tracks, last) else { return };
    let has_timing = tracks.iter().any(|placed| placed.cylinder() == last && placed.track.measured.is_some());
    let lacks_few =
        |count: u16, cylinders_per_lost_one: u16| count - (last + 1) <= count / cylinders_per_lost_one;
    if shows_loss(format, tracks, last, end) || has_timing && lacks_few(end, CYLINDERS_PER_LOST_ONE) {
        format.cylinders = (first..end).collect();
        return;
    }

    let is_known = |count: u16| {
        let longer = Format { cylinders: (first..count).collect(), ..format.clone() };
        catalogue.formats().iter().any(|known| longer.holds_the_same(known))
    };
    let mut counts = COMMON_CYLINDER_COUNTS.into_iter();
    let Some(count) = counts.find(|&count| count >= end && is_captured(tracks, count - 1) && is_known(count))
    else {
        return;
    };
    let has_more_than_half = count < 2 * (last + 1);
    if has_timing && has_more_than_half || lacks_few(count, CYLINDERS_PER_LOST_ONE_WITHOUT_TIMING) {
        format.cylinders = (first..count).collect();
    }
}

/// The count of cylinders that the disk would have with the blank ones after `last`: the next common
/// count, or the end of a capture that is shorter than any. `None` if that adds no cylinder.
fn end_of_blank_cylinders(tracks: &[Placed<'_>], last: u16) -> Option<u16> {
    let end_of_file = tracks.last()?.cylinder().saturating_add(1);
    let end = match COMMON_CYLINDER_COUNTS.into_iter().find(|&count| count > last) {
        Some(count) if is_captured(tracks, count - 1) => count,
        _ if end_of_file < COMMON_CYLINDER_COUNTS[0] => end_of_file,
        _ => return None,
    };
    (end > last + 1).then_some(end)
}

/// Whether the disk fades out on its `last` cylinder with sectors, or has a recording between that and `end`.
fn shows_loss(format: &Format, tracks: &[Placed<'_>], last: u16, end: u16) -> bool {
    tracks.iter().any(|&Placed { on_disk, track }| {
        let fades_out = on_disk.cylinder == last && format.shape(on_disk).is_some() && !track.whole;
        let is_recorded_further =
            (last + 1..end).contains(&on_disk.cylinder) && format.heads.contains(&on_disk.head) && track.gcr;
        fades_out || is_recorded_further
    })
}

fn is_captured(tracks: &[Placed<'_>], cylinder: u16) -> bool {
    tracks.iter().any(|placed| placed.cylinder() == cylinder)
}
