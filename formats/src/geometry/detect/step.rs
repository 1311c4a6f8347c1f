//! Where a disk's cylinders lie in a file: how many steps apart, and from which step.
//!
//! Every place in this module is a place in the file.

use fluxlock_codec::Track;
use fluxlock_codec::layout::Layout;

use super::QUORUM;
use crate::geometry::{COMMON_CYLINDER_COUNTS, is_rigid};
use crate::selection::Step;
use crate::vote::{commonest, has_sector_holes, named_cylinder};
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

/// Whether the tracks are those of a 48 tpi disk in a 96 tpi drive. The first side with sectors decides.
fn is_double_stepped(tracks: &[Track], catalogue: &Catalogue) -> bool {
    let formatted = tracks.iter().filter(|track| !track.sectors.is_empty());
    let Some(head) = formatted.clone().map(|track| track.place.head).min() else { return false };
    let side: Vec<&Track> = formatted.filter(|track| track.place.head == head).collect();
    if ids_name_half_their_step(&side, tracks) {
        return true;
    }
    // The IDs of hard sectors may name no cylinder, or count both sides, so they need other signs.
    let Some(layout) = past_step_0(&side).find_map(|track| track.layout.as_deref()) else { return false };
    layout.holes().is_some()
        && (reaches_too_far(&side, layout, catalogue) || has_idle_odd_steps(&side, tracks))
}

/// Step 0 is cylinder 0 at any stepping, so it has no say.
fn past_step_0<'a>(side: &[&'a Track]) -> impl Iterator<Item = &'a Track> + Clone {
    side.iter().copied().filter(|track| track.place.cylinder > 0)
}

fn is_on_an_odd_step(track: &Track) -> bool {
    track.place.cylinder % 2 == 1
}

/// Whether most even steps of `side` name half their number. `captured` has every track of the file.
fn ids_name_half_their_step(side: &[&Track], captured: &[Track]) -> bool {
    let even = past_step_0(side).filter(|track| !is_on_an_odd_step(track));
    let halved = even.clone().filter(|track| named_cylinder(track) == Some(track.place.cylinder / 2)).count();
    let even_count = even.count();
    // One track that names half its cylinder may be a slip of the head.
    let is_no_slip = halved > 1 || even_count == 1 || captured.iter().any(|track| track.place.cylinder == 0);
    halved * 2 > even_count && is_no_slip
}

/// Whether IDs without a cylinder go on for half as far again as any format of `layout` does.
fn reaches_too_far(side: &[&Track], layout: &dyn Layout, catalogue: &Catalogue) -> bool {
    let is_of_layout =
        |format: &&Format| format.main_shape().is_some_and(|shape| shape.layout.name() == layout.name());
    let Some(most) =
        catalogue.formats().iter().filter(is_of_layout).map(|format| format.cylinders.len()).max()
    else {
        return false;
    };
    !layout.records_cylinder() && side.iter().any(|track| usize::from(track.place.cylinder) > most * 3 / 2)
}

/// Whether the odd steps were captured, and at most one in ten has sectors that are not its neighbour's.
fn has_idle_odd_steps(side: &[&Track], captured: &[Track]) -> bool {
    let is_echo = |track: &Track| {
        let mut neighbours =
            side.iter().filter(|other| other.place.cylinder.abs_diff(track.place.cylinder) == 1);
        named_cylinder(track)
            .is_some_and(|named| neighbours.any(|other| named_cylinder(other) == Some(named)))
    };
    let is_on_side = |track: &Track| side.first().is_some_and(|first| first.place.head == track.place.head);
    let odd_captured = captured.iter().filter(|track| is_on_side(track) && is_on_an_odd_step(track)).count();
    let odd_in_use = past_step_0(side).filter(|track| is_on_an_odd_step(track) && !is_echo(track)).count();
    let even_in_use = past_step_0(side).filter(|track| !is_on_an_odd_step(track)).count();
    even_in_use >= QUORUM && odd_captured >= QUORUM && odd_in_use * 10 <= even_in_use
}

/// Whether the tracks are those of a 96 tpi disk in a 48 tpi drive, which finds only the even cylinders.
/// More than three quarters of them must name twice their step.
fn skips_every_other(tracks: &[Track]) -> bool {
    // A hard-sectored disk may count both sides' tracks in its IDs, and then side 0 looks the same.
    let names_twice_its_step: Vec<bool> = tracks
        .iter()
        .filter(|track| !has_sector_holes(track))
        .filter_map(|track| Some(u32::from(named_cylinder(track)?) == 2 * u32::from(track.place.cylinder)))
        .collect();
    let doubled = names_twice_its_step.iter().filter(|&&is_doubled| is_doubled).count();
    doubled >= QUORUM && doubled * 4 > names_twice_its_step.len() * 3
}

/// How many steps later than their IDs say the tracks of one side lie in the file. IDs may also count
/// from any number by design, so a shift is believed only if nine tracks in ten agree on it, and it makes
/// the side end at a common count.
fn shift(tracks: &[Track], head: u8) -> Option<i16> {
    let shift_of = |track: &Track| Some(i32::from(track.place.cylinder) - i32::from(named_cylinder(track)?));
    let voters: Vec<&Track> = tracks
        .iter()
        .filter(|track| {
            track.place.head == head && !track.speed.is_some_and(is_rigid) && shift_of(track).is_some()
        })
        .collect();
    let usual = commonest(voters.iter().filter_map(|track| shift_of(track)))?;
    let agreeing: Vec<&Track> =
        voters.iter().copied().filter(|track| shift_of(track) == Some(usual)).collect();
    let is_agreed = agreeing.len() >= QUORUM && agreeing.len() * 10 >= voters.len() * 9;

    let last_named = agreeing.iter().filter_map(|track| named_cylinder(track)).max()?;
    let is_common = |count: usize| COMMON_CYLINDER_COUNTS.iter().any(|&common| usize::from(common) == count);
    // A shift towards the rim loses tracks. If a common number of them is there, none was lost.
    let ends_well = is_common(usize::from(last_named) + 1) && (usual > 0 || !is_common(agreeing.len()));
    (is_agreed && ends_well && (1..=FURTHEST_SHIFT).contains(&usual.abs())).then_some(usual as i16)
}
