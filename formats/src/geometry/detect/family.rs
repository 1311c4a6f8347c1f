//! Sorts the tracks of a side into families. The tracks of one family were recorded alike and share
//! sector numbers, so they may vote together on what each of them should hold.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use fluxlock_codec::{Encoding, Track};

use super::pattern::{Pattern, cells_of_sector};
use super::{Placed, kind};

/// A hostile file could give every track a family of its own, and each is compared with all others.
const MOST_FAMILIES: usize = 256;

/// What all the tracks of a family have in common. The layout is not among it, since a worn track may
/// pass for a close relative of its true one.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Recorded {
    encoding: Option<&'static str>,
    holes: Option<u8>,
    /// The data rate, in octaves.
    octave: i32,
}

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
    for (at, (_, track)) in side.iter().enumerate() {
        alike.entry((recorded(track), Pattern::of_track(track))).or_default().push(at);
    }
    // The patterns with the most evidence found the families, and the damaged ones join them.
    let mut groups: Vec<_> = alike.into_iter().collect();
    groups.sort_by_key(|((_, pattern), tracks)| Reverse(pattern.len() * tracks.len()));

    let mut families: Vec<Family> = Vec::new();
    let mut family_of = vec![0; side.len()];
    for ((recorded, pattern), tracks) in groups {
        let track = side[tracks[0]].1;
        let size = kind(track).map_or(0, |(_, size, _)| size);
        let number = match kin(&families, &recorded, &pattern, size, track) {
            Some(number) => number,
            None if families.len() == MOST_FAMILIES => 0,
            None => {
                families.push(Family { recorded, size, sectors: Pattern::default() });
                families.len() - 1
            }
        };
        families[number].sectors.add(&pattern);
        for at in tracks {
            family_of[at] = number;
        }
    }
    family_of
}

/// The family that `track` belongs to, if there is one yet.
fn kin(
    families: &[Family],
    recorded: &Recorded,
    pattern: &Pattern,
    size: usize,
    track: &Track,
) -> Option<usize> {
    let candidates = || families.iter().enumerate().filter(|(_, family)| family.recorded == *recorded);
    let shares_enough =
        |family: &Family| pattern.shared_with(&family.sectors) * 2 >= pattern.len().min(family.sectors.len());
    let closest = candidates()
        .filter(|(_, family)| shares_enough(family))
        .min_by_key(|(_, family)| pattern.beyond(&family.sectors));
    if let Some((number, _)) = closest {
        return Some(number);
    }
    // Two tracks of one family share no numbers if each has lost what the other kept. Then all
    // their sectors together still fit in one turn.
    let is_hard_sectored = recorded.holes.is_some();
    let cells_per_turn = track.speed.map_or(0, |speed| speed.cells_per_turn());
    let fits_with = |family: &Family| {
        let sectors = family.sectors.len() + pattern.beyond(&family.sectors);
        sectors * cells_of_sector(size) <= cells_per_turn
    };
    candidates()
        .find(|(_, family)| family.size == size && (is_hard_sectored || fits_with(family)))
        .map(|(number, _)| number)
}

fn recorded(track: &Track) -> Recorded {
    Recorded {
        encoding: track.encoding().map(Encoding::name),
        holes: track.layout.as_ref().and_then(|layout| layout.holes()),
        octave: kind(track).map_or(0, |(_, _, octave)| octave),
    }
}
