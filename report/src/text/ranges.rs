//! Long lists of tracks, sectors and bytes, folded into ranges.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use fluxlock_formats::codec::Place;

use super::phrases::short_list;

/// A list of tracks or sectors shows at most this many ranges, and counts the rest.
const RANGES_SHOWN: usize = 6;

/// The same for a list of bytes, whose ranges are shorter to write.
const BYTE_RANGES_SHOWN: usize = 8;

/// Every second number is folded only if there are this many, since `1,3,...,5` is longer than `1,3,5`.
const SHORTEST_ALTERNATION: usize = 4;

/// Tracks that all have the same sectors in some list.
pub(crate) struct TrackGroup {
    /// In order, and never empty.
    pub places: Vec<Place>,
    pub sectors: BTreeSet<u16>,
}

/// Folds `numbers` into ranges such as `0-7`, `9` and `11,13,...,79`.
fn fold(numbers: &BTreeSet<u16>) -> Vec<String> {
    let numbers: Vec<u16> = numbers.iter().copied().collect();
    let mut rest = numbers.as_slice();
    let mut ranges = Vec::new();
    while let [first, ..] = *rest {
        let length = |stride: u16| 1 + rest.windows(2).take_while(|pair| pair[1] - pair[0] == stride).count();
        let consecutive = length(1);
        let alternating = length(2);
        let taken = if consecutive > 1 {
            ranges.push(format!("{first}-{}", rest[consecutive - 1]));
            consecutive
        } else if alternating >= SHORTEST_ALTERNATION {
            ranges.push(format!("{first},{},...,{}", rest[1], rest[alternating - 1]));
            alternating
        } else {
            ranges.push(first.to_string());
            1
        };
        rest = &rest[taken..];
    }
    ranges
}

/// Such as `1-4,9`.
pub(crate) fn numbers(numbers: &BTreeSet<u16>) -> String {
    fold(numbers).join(",")
}

/// Each range of cylinders with its head, such as `3-7.1`.
fn track_ranges(places: impl IntoIterator<Item = Place>) -> Vec<String> {
    let mut by_head: BTreeMap<u8, BTreeSet<u16>> = BTreeMap::new();
    for place in places {
        by_head.entry(place.head).or_default().insert(place.cylinder);
    }
    let mut ranges = Vec::new();
    for (head, cylinders) in by_head {
        ranges.extend(fold(&cylinders).iter().map(|range| format!("{range}.{head}")));
    }
    ranges
}

/// Such as `0.0, 3-7.1`.
pub(crate) fn tracks(places: impl IntoIterator<Item = Place>) -> String {
    short_list(track_ranges(places), RANGES_SHOWN)
}

/// Groups the tracks that have the same `sectors`. The groups come in the order of their first tracks.
pub(crate) fn group_tracks(sectors: impl IntoIterator<Item = (Place, u8)>) -> Vec<TrackGroup> {
    let mut by_track: BTreeMap<Place, BTreeSet<u16>> = BTreeMap::new();
    for (place, number) in sectors {
        by_track.entry(place).or_default().insert(number.into());
    }
    let mut by_sectors: BTreeMap<BTreeSet<u16>, Vec<Place>> = BTreeMap::new();
    for (place, numbers) in by_track {
        by_sectors.entry(numbers).or_default().push(place);
    }
    let mut groups: Vec<TrackGroup> =
        by_sectors.into_iter().map(|(sectors, places)| TrackGroup { places, sectors }).collect();
    groups.sort_by_key(|group| group.places[0]);
    groups
}

/// Such as `2.0/5, 20-39.1/1-9`.
pub(crate) fn sectors(sectors: impl IntoIterator<Item = (Place, u8)>) -> String {
    let mut ranges = Vec::new();
    for group in group_tracks(sectors) {
        let numbers = numbers(&group.sectors);
        ranges.extend(track_ranges(group.places).iter().map(|tracks| format!("{tracks}/{numbers}")));
    }
    short_list(ranges, RANGES_SHOWN)
}

/// Such as `12-15, 300`.
pub(crate) fn bytes(ranges: &[Range<usize>]) -> String {
    let written = |range: &Range<usize>| match range.len() {
        1 => range.start.to_string(),
        _ => format!("{}-{}", range.start, range.end - 1),
    };
    short_list(ranges.iter().map(written), BYTE_RANGES_SHOWN)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_fold_into_ranges() {
        assert_eq!(numbers(&[0, 1, 2, 5, 7].into()), "0-2,5,7");
        assert_eq!(numbers(&(1..80).step_by(2).collect()), "1,3,...,79");
    }

    #[test]
    fn tracks_with_the_same_sectors_fold_together() {
        let full_tracks =
            (20..40).flat_map(|cylinder| (1..=9).map(move |number| (Place::new(cylinder, 1), number)));
        assert_eq!(sectors(full_tracks.chain([(Place::new(2, 0), 5)])), "2.0/5, 20-39.1/1-9");
    }
}
