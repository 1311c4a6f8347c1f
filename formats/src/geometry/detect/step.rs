//! Whether a disk was read with more steps than it has tracks.

use fluxlock_codec::Track;

use super::{QUORUM, named_cylinder};
use crate::{Catalogue, Format};

/// 2 if the tracks are those of a 48 tpi disk in a 96 tpi drive, else 1.
pub(crate) fn step(tracks: &[Track], catalogue: &Catalogue) -> u16 {
    let formatted = || tracks.iter().filter(|track| !track.sectors.is_empty());
    let Some(head) = formatted().map(|track| track.place.head).min() else { return 1 };
    let side = || formatted().filter(|track| track.place.head == head && track.place.cylinder > 0);
    let even = || side().filter(|track| track.place.cylinder % 2 == 0);
    let halved = even().filter(|track| named_cylinder(track) == Some(track.place.cylinder / 2)).count();
    // One track that names half its cylinder may be a slip of the head.
    if halved * 2 > even().count()
        && (halved > 1 || tracks.iter().any(|track| track.place.cylinder == 0) || even().count() == 1)
    {
        return 2;
    }
    // Where IDs name no cylinder, or count both sides, only the tracks between can tell.
    let Some(layout) =
        side().find_map(|track| track.layout.as_ref()).filter(|layout| layout.holes().is_some())
    else {
        return 1;
    };
    let odd_captured =
        tracks.iter().filter(|track| track.place.head == head && track.place.cylinder % 2 == 1).count();
    let odd_own = side()
        .filter(|track| {
            track.place.cylinder % 2 == 1 && named_cylinder(track).is_none_or(|named| named % 2 == 1)
        })
        .count();
    let of_layout =
        |format: &&Format| format.main_shape().is_some_and(|shape| shape.layout.name() == layout.name());
    let most = catalogue.formats().iter().filter(of_layout).map(|format| format.cylinders.len()).max();
    let too_many = most.is_some_and(|most| {
        !layout.records_cylinder() && side().any(|track| usize::from(track.place.cylinder) > most * 3 / 2)
    });
    if too_many || even().count() >= QUORUM && odd_captured >= QUORUM && odd_own * 10 <= even().count() {
        2
    } else {
        1
    }
}
