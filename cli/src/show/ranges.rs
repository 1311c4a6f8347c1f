//! Long lists of tracks and sectors, folded into ranges.

use std::collections::{BTreeMap, BTreeSet};

use fluxlock_formats::codec::Place;

use super::some_of;

/// A list in a line shows at most so many ranges.
const RANGES_SHOWN: usize = 6;

/// Every other number is folded only from so many on, since `1,3,...,5` would be no shorter.
const SHORTEST_ALTERNATION: usize = 4;

/// The tracks that have the same sectors in some list.
pub(crate) struct Block {
    pub places: Vec<Place>,
    pub sectors: BTreeSet<u16>,
}

/// Such as `0-7`, `9` and `11,13,...,79`.
fn runs(numbers: &BTreeSet<u16>) -> Vec<String> {
    let numbers: Vec<u16> = numbers.iter().copied().collect();
    let mut rest = numbers.as_slice();
    let mut runs = Vec::new();
    while let [first, ..] = *rest {
        let length = |stride: u16| 1 + rest.windows(2).take_while(|pair| pair[1] - pair[0] == stride).count();
        let (text, taken) = match (length(1), length(2)) {
            (length, _) if length > 1 => (format!("{first}-{}", rest[length - 1]), length),
            (_, length) if length >= SHORTEST_ALTERNATION => {
                (format!("{first},{},...,{}", rest[1], rest[length - 1]), length)
            }
            _ => (first.to_string(), 1),
        };
        runs.push(text);
        rest = &rest[taken..];
    }
    runs
}

/// Such as `1-4,9`.
pub(crate) fn numbers(numbers: &BTreeSet<u16>) -> String {
    runs(numbers).join(",")
}

/// Each run of cylinders with its head, such as `3-7.1`.
fn track_runs(places: impl IntoIterator<Item = Place>) -> Vec<String> {
    let mut by_head: BTreeMap<u8, BTreeSet<u16>> = BTreeMap::new();
    for place in places {
        by_head.entry(place.head).or_default().insert(place.cylinder);
    }
    let of_head = |(head, cylinders)| runs(cylinders).into_iter().map(move |run| format!("{run}.{head}"));
    by_head.iter().flat_map(of_head).collect()
}

/// Such as `0.0, 3-7.1`.
pub(crate) fn tracks(places: impl IntoIterator<Item = Place>) -> String {
    some_of(track_runs(places), RANGES_SHOWN)
}

/// Groups `sectors` so that the tracks of a block have the same ones. The blocks are in the order of
/// their first tracks.
pub(crate) fn blocks(sectors: impl IntoIterator<Item = (Place, u8)>) -> Vec<Block> {
    let mut by_track: BTreeMap<Place, BTreeSet<u16>> = BTreeMap::new();
    for (place, number) in sectors {
        by_track.entry(place).or_default().insert(number.into());
    }
    let mut by_sectors: BTreeMap<BTreeSet<u16>, Vec<Place>> = BTreeMap::new();
    for (place, numbers) in by_track {
        by_sectors.entry(numbers).or_default().push(place);
    }
    let mut blocks: Vec<Block> =
        by_sectors.into_iter().map(|(sectors, places)| Block { places, sectors }).collect();
    blocks.sort_by_key(|block| block.places[0]);
    blocks
}

/// Such as `2.0/5, 20-39.1/1-9`.
pub(crate) fn sectors(sectors: impl IntoIterator<Item = (Place, u8)>) -> String {
    let of_block = |block: Block| {
        let numbers = numbers(&block.sectors);
        track_runs(block.places).into_iter().map(move |run| format!("{run}/{numbers}"))
    };
    some_of(blocks(sectors).into_iter().flat_map(of_block), RANGES_SHOWN)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_fold_into_runs() {
        assert_eq!(numbers(&[0, 1, 2, 5, 7].into()), "0-2,5,7");
        assert_eq!(numbers(&(1..80).step_by(2).collect()), "1,3,...,79");
    }

    #[test]
    fn tracks_with_the_same_sectors_fold_together() {
        let whole_tracks =
            (20..40).flat_map(|cylinder| (1..=9).map(move |number| (Place::new(cylinder, 1), number)));
        assert_eq!(sectors(whole_tracks.chain([(Place::new(2, 0), 5)])), "2.0/5, 20-39.1/1-9");
    }
}
