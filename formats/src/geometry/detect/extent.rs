//! Which sides and tracks belong to the disk, and which are leftovers or echoes.

use fluxlock_codec::{Place, Sector};

use super::{COMMON_COUNTS, Placed, QUORUM, commonest, has, kind, named_cylinder};
use crate::Shape;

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
    let varied = side
        .iter()
        .flat_map(|(_, track)| &track.sectors)
        .any(|sector| sector.data.windows(2).any(|pair| pair[0] != pair[1]));
    let spaced = |side: &[Placed<'_>]| {
        side.iter()
            .filter(|(place, track)| place.cylinder > 1 && named_cylinder(track) == Some(place.cylinder))
            .count()
            * 2
            > side.len()
    };
    let out_of_step =
        front.iter().any(|(place, track)| *place != track.place) && spaced(front) && !spaced(side);
    let like_front = kind(main_tracks(side)[0].1) == kind(main_tracks(front)[0].1)
        && side.iter().any(|(place, track)| track.sectors.iter().any(|sector| sector.id.head == place.head));
    let is_scanty = side.len() * 2 < front.len() && !like_front;
    // Two freshly formatted sides are alike without being one.
    let is_echo = copied && varied;
    front.len() >= QUORUM && (is_scanty || out_of_step || is_echo)
}

/// The tracks of the kind that the side has most of, not counting its first and its far end, where
/// a boot track and the leftovers of an older format lie.
pub(super) fn main_tracks<'a>(side: &[Placed<'a>]) -> Vec<Placed<'a>> {
    let voters = || side.iter().filter(|(place, _)| side.len() == 1 || place.cylinder > 0).take(35);
    let main = commonest(voters().map(|(_, track)| kind(track))).flatten();
    side.iter().copied().filter(|(_, track)| kind(track) == main).collect()
}

/// Beyond it lie tracks that repeat an earlier cylinder, or hold only scraps.
pub(super) fn last_cylinder(main: &[Placed<'_>], shape: &Shape) -> u16 {
    let offset =
        |(place, track): &Placed<'_>| Some(i32::from(named_cylinder(track)?) - i32::from(place.cylinder));
    let usual = commonest(main.iter().take(35).map(offset)).flatten();
    let steady =
        main.iter().take(35).filter(|placed| offset(placed) == usual).count() * 2 > main.len().min(35);
    let real = |placed: &&Placed<'_>| {
        let scraps =
            placed.1.sectors.iter().filter(|sector| has(shape, sector)).count() * 2 < shape.sectors.len();
        !(steady && offset(placed) != usual || scraps && COMMON_COUNTS.contains(&placed.0.cylinder))
    };
    main.iter().rfind(real).or(main.last()).map_or(0, |(place, _)| place.cylinder)
}
