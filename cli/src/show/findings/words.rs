//! The parts of one finding, as words. None of them is made safe for a terminal or a page yet.

use fluxlock_formats::codec::verify::{Cause, Finding, Limit, Rule, Spot};

use crate::show::{counted, some_of};

/// Up to this many places are listed one by one. More are folded into ranges of cylinders.
const MOST_LISTED: usize = 8;

/// `1 sector`, `2 sectors`, `3 %`.
fn amount(value: f64, unit: &str) -> String {
    let is_noun = unit.len() > 3;
    let unit = if value == 1.0 && is_noun { unit.trim_end_matches('s') } else { unit };
    format!("{value} {unit}")
}

/// Whether `rule` measures room, which is negative when two things overlap.
fn measures_room(rule: Rule) -> bool {
    matches!(rule.unit(), "us" | "bytes")
}

/// The measurement with its unit; empty if there is none.
pub(crate) fn measured(finding: &Finding) -> String {
    let Some(value) = finding.measured else { return String::new() };
    if finding.rule == Rule::Precompensation && value <= 0.0 {
        return if value == 0.0 { "none shows".into() } else { format!("none shows ({value} ns)") };
    }
    let overlaps = value < 0.0 && measures_room(finding.rule);
    let (lead, sign) = if overlaps { ("overlaps by ", -1.0) } else { ("", 1.0) };
    let bytes = finding.bytes.map_or(String::new(), |bytes| format!(" ({})", amount(sign * bytes, "bytes")));
    format!("{lead}{}{bytes}", amount(sign * value, finding.rule.unit()))
}

/// Such as `at least 1640 us`; empty if there is no limit.
pub(crate) fn limit(finding: &Finding) -> String {
    match finding.limit {
        Some(Limit::AtMost(0.0)) => "none allowed".into(),
        Some(Limit::AtMost(most)) => format!("at most {}", amount(most, finding.rule.unit())),
        Some(Limit::AtLeast(least)) => format!("at least {}", amount(least, finding.rule.unit())),
        None => String::new(),
    }
}

/// Where the limit comes from, or what the manual lacks; empty if there is nothing to cite.
pub(crate) fn source(finding: &Finding) -> &str {
    if finding.limit.is_some() || finding.lacks.is_some() { &finding.source } else { "" }
}

pub(super) fn cause(finding: &Finding) -> &'static str {
    match (finding.rule, finding.rule.cause()) {
        (Rule::Cylinders | Rule::Heads | Rule::Mode | Rule::TrackCapacity, _) => {
            "the disk was made for another drive"
        }
        (Rule::Repeatability, _) => "the drive that read it, or a weak spot on the disk",
        (Rule::MislabelledSector, _) => {
            "the drive or program that wrote it, or a reading head on the wrong track"
        }
        (_, Cause::Writer) => "the drive or controller that wrote it",
        (_, Cause::Reader) => "the drive that read it",
        _ => "the disk itself",
    }
}

fn spot(spot: &Spot) -> String {
    match spot.sector {
        Some(sector) => format!("{}/{sector}", spot.place),
        None => spot.place.to_string(),
    }
}

/// Such as `cylinders 0-12, 39 of head 0`, for each head among `spots`.
fn folded(spots: &[Spot]) -> String {
    let mut tracks: Vec<(u8, u16)> =
        spots.iter().map(|spot| (spot.place.head, spot.place.cylinder)).collect();
    tracks.sort_unstable();
    tracks.dedup();
    // Each list of cylinders, with the heads that have just that list.
    let mut lists: Vec<(String, Vec<String>)> = Vec::new();
    for side in tracks.chunk_by(|a, b| a.0 == b.0) {
        let runs = side.chunk_by(|a, b| b.1 - a.1 == 1).map(|run| match run {
            [first, .., last] => format!("{}-{}", first.1, last.1),
            _ => run[0].1.to_string(),
        });
        let noun = if side.len() == 1 { "cylinder" } else { "cylinders" };
        let (list, head) = (format!("{noun} {}", some_of(runs, MOST_LISTED)), side[0].0.to_string());
        match lists.iter_mut().find(|(known, _)| *known == list) {
            Some((_, heads)) => heads.push(head),
            None => lists.push((list, vec![head])),
        }
    }
    let lists = lists.iter().map(|(list, heads)| {
        format!("{list} of {} {}", if heads.len() == 1 { "head" } else { "heads" }, heads.join(" and "))
    });
    lists.collect::<Vec<_>>().join("; ")
}

/// Everywhere that a finding applies or, if it passes, where it is worst. Empty for the whole disk.
pub(crate) fn places(finding: &Finding) -> String {
    let spots = &finding.spots;
    if spots.is_empty() {
        return finding.worst.as_ref().map_or(String::new(), spot);
    }
    let mut text = if spots.len() <= MOST_LISTED {
        some_of(spots.iter().map(spot), MOST_LISTED)
    } else {
        format!("{} ({})", folded(spots), counted(spots.chunk_by(|a, b| a.place == b.place).count(), "track"))
    };
    if let Some(worst) = &finding.worst
        && spots.first() != Some(worst)
    {
        text += &format!("; worst at {}", spot(worst));
    }
    text
}
