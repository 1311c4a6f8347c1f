//! Where a disk's cylinders lie in a file: how many steps apart, and from which step.

use fluxlock_codec::Track;

use super::{COMMON_COUNTS, QUORUM, commonest, is_rigid, named_cylinder};
use crate::selection::Step;
use crate::{Catalogue, Format, Selection};

/// A drive that is modified for flippy disks reaches at most so many steps beyond track 0.
const FURTHEST_SHIFT: i32 = 8;

/// Where the disk's tracks lie among `tracks`, as their IDs show it.
pub(crate) fn placement(tracks: &[Track], catalogue: &Catalogue) -> Selection {
    if is_double_stepped(tracks, catalogue) {
        Selection::stepping(Step::DOUBLE)
    } else if skips_every_other(tracks) {
        Selection::stepping(Step::HALF)
    } else {
        Selection::shifted([0, 1].map(|head| shift(tracks, head).unwrap_or(0)))
    }
}

/// Whether the tracks are those of a 48 tpi disk in a 96 tpi drive.
fn is_double_stepped(tracks: &[Track], catalogue: &Catalogue) -> bool {
    let formatted = || tracks.iter().filter(|track| !track.sectors.is_empty());
    let Some(head) = formatted().map(|track| track.place.head).min() else { return false };
    let side = || formatted().filter(|track| track.place.head == head && track.place.cylinder > 0);
    let even = || side().filter(|track| track.place.cylinder % 2 == 0);
    let halved = even().filter(|track| named_cylinder(track) == Some(track.place.cylinder / 2)).count();
    // One track that names half its cylinder may be a slip of the head.
    if halved * 2 > even().count()
        && (halved > 1 || tracks.iter().any(|track| track.place.cylinder == 0) || even().count() == 1)
    {
        return true;
    }

    // Where IDs name no cylinder, or count both sides, only the tracks between can tell.
    let Some(layout) = side().find_map(|track| track.layout.as_ref()) else { return false };
    if layout.holes().is_none() {
        return false;
    }
    let is_echo = |track: &Track| {
        let is_beside = |other: &&Track| other.place.cylinder.abs_diff(track.place.cylinder) == 1;
        let mut neighbours = formatted().filter(|other| other.place.head == head).filter(is_beside);
        named_cylinder(track)
            .is_some_and(|named| neighbours.any(|other| named_cylinder(other) == Some(named)))
    };
    let odd_captured =
        tracks.iter().filter(|track| track.place.head == head && track.place.cylinder % 2 == 1).count();
    let odd_own = side().filter(|track| track.place.cylinder % 2 == 1 && !is_echo(track)).count();
    let of_layout =
        |format: &&Format| format.main_shape().is_some_and(|shape| shape.layout.name() == layout.name());
    let most = catalogue.formats().iter().filter(of_layout).map(|format| format.cylinders.len()).max();
    let too_many = most.is_some_and(|most| {
        !layout.records_cylinder() && side().any(|track| usize::from(track.place.cylinder) > most * 3 / 2)
    });
    too_many || even().count() >= QUORUM && odd_captured >= QUORUM && odd_own * 10 <= even().count()
}

/// Whether the tracks are those of a 96 tpi disk in a 48 tpi drive, which finds only the even cylinders.
fn skips_every_other(tracks: &[Track]) -> bool {
    // A hard-sectored disk may count both sides' tracks in its IDs, and then side 0 looks the same.
    let is_soft_sectored =
        |track: &&Track| track.layout.as_ref().is_some_and(|layout| layout.holes().is_none());
    let named: Vec<(u32, u32)> = tracks
        .iter()
        .filter(is_soft_sectored)
        .filter_map(|track| Some((track.place.cylinder.into(), named_cylinder(track)?.into())))
        .collect();
    let doubled = named.iter().filter(|&&(cylinder, named)| named == 2 * cylinder).count();
    doubled >= QUORUM && doubled * 4 > named.len() * 3
}

/// How many steps later than their IDs say the tracks of one side lie in the file. IDs may also count
/// from any number by design, so a shift is believed only if it makes the side end at a common count.
fn shift(tracks: &[Track], head: u8) -> Option<i16> {
    let on_a_floppy = |track: &&Track| track.place.head == head && !track.speed.is_some_and(is_rigid);
    let shifts: Vec<(u16, i32)> = tracks
        .iter()
        .filter(on_a_floppy)
        .filter_map(|track| {
            let named = named_cylinder(track)?;
            Some((named, i32::from(track.place.cylinder) - i32::from(named)))
        })
        .collect();
    let usual = commonest(shifts.iter().map(|&(_, shift)| shift))?;
    let agreeing: Vec<u16> =
        shifts.iter().filter(|&&(_, shift)| shift == usual).map(|&(named, _)| named).collect();
    let is_unanimous = agreeing.len() >= QUORUM && agreeing.len() * 10 >= shifts.len() * 9;
    let named_count = agreeing.iter().max()?.saturating_add(1);
    let is_common = |count: usize| COMMON_COUNTS.iter().any(|&common| usize::from(common) == count);
    let ends_well = is_common(named_count.into()) && (usual > 0 || !is_common(agreeing.len()));
    (is_unanimous && ends_well && (1..=FURTHEST_SHIFT).contains(&usual.abs())).then_some(usual as i16)
}
