//! Which sides and tracks belong to the disk, and which are leftovers or echoes.

use fluxlock_codec::{Place, Sector, Track};

use super::zones::{Side, VOTING_TRACKS};
use super::{COMMON_COUNTS, Placed, QUORUM, commonest, has, kind, named_cylinder};
use crate::{Catalogue, Format};

/// A drive reaches at most so many cylinders beyond a common count.
const MOST_LEFTOVERS: u16 = 5;

/// A side with only a few tracks, or with another spacing, or that a one-headed drive read twice.
pub(super) fn is_stray_side(side: &[Placed<'_>], front: &[Placed<'_>]) -> bool {
    let facing = |place: Place| {
        front.binary_search_by_key(&place.cylinder, |other| other.0.cylinder).ok().map(|at| front[at].1)
    };
    let same = |a: &Sector, b: &Sector| {
        a.id == b.id && (a.data == b.data || !a.status.is_right() || !b.status.is_right())
    };
    let copied = side.iter().all(|&(place, track)| {
        facing(place)
            .is_some_and(|other| track.sectors.iter().all(|a| other.sectors.iter().any(|b| same(a, b))))
    });
    let varied = side.iter().any(|(_, track)| has_varied_data(track));
    let spaced = |side: &[Placed<'_>]| {
        side.iter()
            .filter(|(place, track)| place.cylinder > 1 && named_cylinder(track) == Some(place.cylinder))
            .count()
            * 2
            > side.len()
    };
    let out_of_step =
        front.iter().any(|(place, track)| *place != track.place) && spaced(front) && !spaced(side);
    let like_front = main_kind(side) == main_kind(front)
        && side.iter().any(|(place, track)| track.sectors.iter().any(|sector| sector.id.head == place.head));
    let is_scanty = side.len() * 2 < front.len() && !like_front;
    // Two freshly formatted sides are alike without being one.
    let is_echo = copied && varied;
    front.len() >= QUORUM && (is_scanty || out_of_step || is_echo)
}

/// The kind of track that the side has most of, not counting its first and its far end, where a boot
/// track and the leftovers of an older format lie.
fn main_kind<'a>(side: &[Placed<'a>]) -> Option<(&'a str, usize, i32)> {
    let voters = side.iter().filter(|(place, _)| side.len() == 1 || place.cylinder > 0);
    commonest(voters.take(VOTING_TRACKS).map(|(_, track)| kind(track))).flatten()
}

/// The last cylinder of the side's format. Beyond it lie tracks that repeat an earlier cylinder, hold
/// only scraps, or are left from an older format.
pub(super) fn last_cylinder(side: &Side<'_>) -> u16 {
    let offset = |at: usize| {
        let (place, track) = side.tracks[at];
        Some(i32::from(named_cylinder(track)?) - i32::from(place.cylinder))
    };
    let of_main_family = || (0..side.tracks.len()).filter(|&at| side.is_main_family[at]);
    let voters = || of_main_family().take(VOTING_TRACKS);
    let usual_offset = commonest(voters().map(offset)).flatten();
    let is_steady = voters().filter(|&at| offset(at) == usual_offset).count() * 2 > voters().count();
    let is_real = |at: &usize| {
        let (place, track) = side.tracks[*at];
        let shape = &side.shapes[side.shape_of[*at]];
        let is_scraps =
            track.sectors.iter().filter(|sector| has(shape, sector)).count() * 2 < shape.sectors.len();
        let names_another = is_steady && offset(*at) != usual_offset;
        let is_past_the_end = is_scraps && COMMON_COUNTS.contains(&place.cylinder);
        !(names_another || is_past_the_end)
    };
    let cylinder = |at: usize| side.tracks[at].0.cylinder;
    let last_main = of_main_family().rfind(is_real).or(of_main_family().next_back()).map_or(0, cylinder);
    let in_a_zone = (0..side.tracks.len()).filter(|&at| side.shape_of[at] > 0);
    let last = in_a_zone.filter(is_real).map(cylinder).fold(last_main, u16::max);

    // A formatter that stops at a common count leaves what an earlier one wrote beyond it. Tracks with
    // data that run on to the next common count are more likely a zone.
    let Some(count) = COMMON_COUNTS.into_iter().find(|&count| count > last_main) else { return last };
    let tail = || (0..side.tracks.len()).filter(|&at| cylinder(at) >= count);
    let before_tail = (0..side.tracks.len()).rfind(|&at| cylinder(at) < count);
    let is_of_tail =
        |at: usize| tail().any(|later| side.shape_of[later] == side.shape_of[at] && side.shape_of[at] > 0);
    let has_data = tail().any(|at| has_varied_data(side.tracks[at].1));
    let is_a_zone =
        before_tail.is_some_and(is_of_tail) || has_data && COMMON_COUNTS.contains(&last.saturating_add(1));
    if (count..count + MOST_LEFTOVERS).contains(&last) && !is_a_zone {
        before_tail.map_or(last, cylinder)
    } else {
        last
    }
}

/// False for a track that was formatted and never written to.
fn has_varied_data(track: &Track) -> bool {
    track.sectors.iter().any(|sector| sector.data.windows(2).any(|pair| pair[0] != pair[1]))
}

/// The cylinder at which the disk starts. A few absent tracks at the start are holes, but many mean
/// a capture of some other part of the disk.
pub(super) fn first_cylinder(tracks: &[Placed<'_>], last: u16) -> u16 {
    let first = tracks.first().map_or(0, |(place, _)| place.cylinder).min(last);
    if first <= last - first { 0 } else { first }
}

/// Lengthens `format` over the tracks without sectors that follow it in the file, if there is evidence
/// that they were once formatted. Otherwise the disk is merely short.
pub(super) fn take_in_blank_end(format: &mut Format, tracks: &[Placed<'_>], catalogue: &Catalogue) {
    let (Some(&first), Some(&last)) = (format.cylinders.first(), format.cylinders.last()) else { return };
    let on = |cylinder: u16| tracks.iter().filter(move |(place, _)| place.cylinder == cylinder);
    let is_captured = |count: &u16| on(count - 1).next().is_some();
    let end_of_file = tracks.last().map_or(0, |(place, _)| place.cylinder.saturating_add(1));
    let next_common = COMMON_COUNTS.into_iter().find(|&count| count > last).filter(is_captured);
    let Some(end) = next_common.or((end_of_file < COMMON_COUNTS[0]).then_some(end_of_file)) else { return };
    if end <= last + 1 {
        return;
    }

    let is_in_format = |place: &Place| format.shape(*place).is_some();
    let fades_out = on(last).any(|(place, track)| is_in_format(place) && !track.whole);
    let is_recorded_further =
        (last + 1..end).flat_map(on).any(|(place, track)| format.heads.contains(&place.head) && track.gcr);
    let has_timing = on(last).any(|(_, track)| track.measured.is_some());
    let with_count = |count: u16| Format { cylinders: (first..count).collect(), ..format.clone() };
    let is_known = |count: &u16| {
        let longer = with_count(*count);
        catalogue.formats().iter().any(|known| longer.holds_the_same(known))
    };
    let known_count =
        COMMON_COUNTS.into_iter().filter(|&count| count >= end).filter(is_captured).find(is_known);
    let is_nearly = |count: u16, share: u16| count - (last + 1) <= count / share;

    let count = if fades_out || is_recorded_further || has_timing && is_nearly(end, 8) {
        Some(end)
    } else {
        known_count.filter(|&count| has_timing && count < 2 * (last + 1) || is_nearly(count, 16))
    };
    if let Some(count) = count {
        *format = with_count(count);
    }
}
