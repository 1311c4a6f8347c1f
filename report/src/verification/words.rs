//! The parts of one finding, as words. They are not escaped yet.

use std::collections::{BTreeMap, BTreeSet};

use fluxlock_formats::Disk;
use fluxlock_formats::codec::verify::{Cause, Finding, Limit, Rule, Spot};

use crate::text::phrases::{counted, noun, short_list};

/// Up to this many spots are listed one by one. More are folded into ranges of cylinders.
const MOST_LISTED: usize = 8;

/// A unit of up to this many letters is a symbol, such as `us`, and has no singular.
const LONGEST_SYMBOL: usize = 3;

/// Such as `1 sector`, `2 sectors` or `3 %`. A `unit` that is a word comes in the plural.
fn amount(value: f64, unit: &str) -> String {
    let is_word = unit.len() > LONGEST_SYMBOL;
    let unit = if value == 1.0 && is_word { unit.trim_end_matches('s') } else { unit };
    format!("{value} {unit}")
}

/// Whether `rule` measures the room between two things, which is negative when they overlap.
fn measures_room(rule: Rule) -> bool {
    matches!(rule.unit(), "us" | "bytes")
}

/// The measurement with its unit. It is empty if nothing was measured.
pub(crate) fn measured(finding: &Finding) -> String {
    let Some(value) = finding.measured else { return String::new() };
    if finding.rule == Rule::Precompensation && value <= 0.0 {
        return if value == 0.0 { "none shows".into() } else { format!("none shows ({value} ns)") };
    }
    let overlaps = value < 0.0 && measures_room(finding.rule);
    let sign = if overlaps { -1.0 } else { 1.0 };
    let mut words = amount(sign * value, finding.rule.unit());
    if let Some(bytes) = finding.bytes {
        words += &format!(" ({})", amount(sign * bytes, "bytes"));
    }
    if overlaps { format!("overlaps by {words}") } else { words }
}

/// Such as `at least 1640 us`. It is empty if there is no limit.
pub(crate) fn limit(finding: &Finding) -> String {
    match finding.limit {
        Some(Limit::AtMost(0.0)) => "none allowed".into(),
        Some(Limit::AtMost(most)) => format!("at most {}", amount(most, finding.rule.unit())),
        Some(Limit::AtLeast(least)) => format!("at least {}", amount(least, finding.rule.unit())),
        None => String::new(),
    }
}

/// Where the limit comes from, or what the manual lacks. It is empty if there is nothing to cite.
pub(crate) fn source(finding: &Finding) -> &str {
    if finding.limit.is_some() || finding.lacks.is_some() { &finding.source } else { "" }
}

/// The likely cause of a finding on `disk`.
pub(crate) fn cause(finding: &Finding, disk: &Disk) -> &'static str {
    let is_undecoded = |spot: &Spot| disk.track(spot.place).is_some_and(|track| !track.peaks.is_empty());
    match finding.rule {
        Rule::MissingSector if finding.spots.iter().any(is_undecoded) => {
            "tracks that hold a recording in no layout that could be decoded"
        }
        Rule::Cylinders | Rule::Heads | Rule::Mode | Rule::TrackCapacity => {
            "the disk was made for another drive"
        }
        Rule::Repeatability => "the drive that read it, or a weak spot on the disk",
        Rule::MislabelledSector => "the drive or program that wrote it, or a reading head on the wrong track",
        rule => match rule.cause() {
            Cause::Writer => "the drive or controller that wrote it",
            Cause::Reader => "the drive that read it",
            _ => "the disk itself",
        },
    }
}

/// Everywhere that a finding applies or, if it passes, where it is worst. It is empty if the finding is
/// about the disk as a whole.
pub(crate) fn places(finding: &Finding) -> String {
    let spots = &finding.spots;
    if spots.is_empty() {
        return finding.worst.as_ref().map_or(String::new(), name_spot);
    }
    let mut words = if spots.len() <= MOST_LISTED {
        short_list(spots.iter().map(name_spot), MOST_LISTED)
    } else {
        let tracks = spots.chunk_by(|a, b| a.place == b.place).count();
        format!("{} ({})", cylinders_by_head(spots), counted(tracks, "track"))
    };
    if let Some(worst) = &finding.worst
        && spots.first() != Some(worst)
    {
        words += &format!("; worst at {}", name_spot(worst));
    }
    words
}

/// Such as `12.1` for a track, or `12.1/5` for a sector.
fn name_spot(spot: &Spot) -> String {
    match spot.sector {
        Some(sector) => format!("{}/{sector}", spot.place),
        None => spot.place.to_string(),
    }
}

/// Heads whose cylinders are described by the same words.
struct HeadGroup {
    cylinders: String,
    heads: Vec<String>,
}

/// Such as `cylinders 0-12, 39 of heads 0 and 1`.
fn cylinders_by_head(spots: &[Spot]) -> String {
    let mut by_head: BTreeMap<u8, BTreeSet<u16>> = BTreeMap::new();
    for spot in spots {
        by_head.entry(spot.place.head).or_default().insert(spot.place.cylinder);
    }
    let mut groups: Vec<HeadGroup> = Vec::new();
    for (head, cylinders) in by_head {
        let cylinders = name_cylinders(&Vec::from_iter(cylinders));
        match groups.iter_mut().find(|group| group.cylinders == cylinders) {
            Some(group) => group.heads.push(head.to_string()),
            None => groups.push(HeadGroup { cylinders, heads: vec![head.to_string()] }),
        }
    }
    let describe = |HeadGroup { cylinders, heads }: &HeadGroup| {
        format!("{cylinders} of {} {}", noun(heads.len(), "head"), heads.join(" and "))
    };
    groups.iter().map(describe).collect::<Vec<_>>().join("; ")
}

/// Such as `cylinders 0-12, 39`. The `cylinders` must be sorted.
fn name_cylinders(cylinders: &[u16]) -> String {
    let ranges = cylinders.chunk_by(|a, b| b - a == 1).map(|range| match range {
        [first, .., last] => format!("{first}-{last}"),
        _ => range[0].to_string(),
    });
    format!("{} {}", noun(cylinders.len(), "cylinder"), short_list(ranges, MOST_LISTED))
}
