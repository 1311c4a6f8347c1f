//! Sorts the tracks of a side into families. The tracks of one family were recorded alike and share
//! sector numbers, so they may vote together on what each of them should hold.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use fluxlock_codec::{Encoding, Track};

use super::pattern::Pattern;
use super::signs::{TrackKind, cells_of_sector};
use crate::geometry::Placed;

/// A hostile file could give every track a family of its own, and each is compared with all others.
const MOST_FAMILIES: usize = 256;

/// What all the tracks of a family have in common. The layout is not among it, since a worn track may
/// pass for a close relative of its true one.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Recorded {
    encoding: Option<&'static str>,
    holes: Option<u8>,
    /// See [`TrackKind::octave`].
    octave: i32,
}

/// A family of tracks, or the tracks with one pattern that are about to join one.
struct Family {
    recorded: Recorded,
    /// The commonest sector size on the first of its tracks.
    size: usize,
    /// Every sector that any of its tracks has.
    sectors: Pattern,
}

/// The family of each track of `side`, as a number that counts from 0.
pub(super) fn families(side: &[Placed<'_>]) -> Vec<usize> {
    let mut alike: BTreeMap<(Recorded, Pattern), Vec<usize>> = BTreeMap::new();
    for (index, placed) in side.iter().enumerate() {
        alike.entry((Recorded::of(placed.track), Pattern::of_track(placed.track))).or_default().push(index);
    }
    // The patterns with the most evidence start the families, and the damaged ones then join them.
    let mut groups: Vec<_> = alike.into_iter().collect();
    groups.sort_by_key(|((_, pattern), members)| Reverse(pattern.len() * members.len()));

    let mut families: Vec<Family> = Vec::new();
    let mut family_of = vec![0; side.len()];
    for ((recorded, sectors), members) in groups {
        let first = side[members[0]].track;
        let group = Family { recorded, size: TrackKind::of(first).map_or(0, |kind| kind.size), sectors };
        let number = join_or_start(&mut families, group, first);
        for index in members {
            family_of[index] = number;
        }
    }
    family_of
}

/// Adds `group`, of which `track` is one, to the family that it belongs to or as a new one. Returns the
/// number of that family.
fn join_or_start(families: &mut Vec<Family>, group: Family, track: &Track) -> usize {
    let found = sharing_sectors(families, &group).or_else(|| leaving_room(families, &group, track));
    if found.is_none() && families.len() < MOST_FAMILIES {
        families.push(group);
        return families.len() - 1;
    }
    let number = found.unwrap_or(0);
    families[number].sectors.add(&group.sectors);
    number
}

/// The closest of the families that share at least half of their sectors with `group`, or half of its.
fn sharing_sectors(families: &[Family], group: &Family) -> Option<usize> {
    let shares_enough = |family: &Family| {
        group.sectors.shared_with(&family.sectors) * 2 >= group.sectors.len().min(family.sectors.len())
    };
    families
        .iter()
        .enumerate()
        .filter(|(_, family)| family.recorded == group.recorded && shares_enough(family))
        .min_by_key(|(_, family)| group.sectors.beyond(&family.sectors))
        .map(|(number, _)| number)
}

/// The first family whose sectors fit in one turn together with those of `group`. Two tracks of one
/// family share no numbers if each has lost what the other kept.
fn leaving_room(families: &[Family], group: &Family, track: &Track) -> Option<usize> {
    let sector_cells = cells_of_sector(group.size, track.encoding()?);
    let turn_cells = track.speed?.cells_per_turn();
    families.iter().position(|family| {
        let together = family.sectors.len() + group.sectors.beyond(&family.sectors);
        family.recorded == group.recorded
            && family.size == group.size
            && (group.recorded.holes.is_some() || together * sector_cells <= turn_cells)
    })
}

impl Recorded {
    fn of(track: &Track) -> Self {
        Self {
            encoding: track.encoding().map(Encoding::name),
            holes: track.layout.as_ref().and_then(|layout| layout.holes()),
            octave: TrackKind::of(track).map_or(0, |kind| kind.octave),
        }
    }
}
