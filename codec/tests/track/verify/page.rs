//! The tables of `docs/verify.md`. The limits there were read from the manuals, and are what the other
//! tests expect.

use fluxlock_codec::drive::{Drive, Figure, Mode};
use fluxlock_codec::verify::{Limit, Rule, Verdict};

use crate::DEFINITIONS;

/// The cells of each row of the table under `heading`.
fn table(heading: &str) -> Vec<Vec<String>> {
    let page = std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/verify.md")).unwrap();
    let lines = page.lines().skip_while(|line| *line != heading).skip_while(|line| !line.starts_with('|'));
    let cells = |line: &str| {
        let cells = line.trim_matches('|').split('|');
        cells.map(|cell| cell.trim().trim_matches(['`', '*']).to_owned()).collect()
    };
    lines.take_while(|line| line.starts_with('|')).skip(2).map(cells).collect()
}

/// One row of the limits by drive.
#[derive(Debug)]
pub(super) struct Row {
    pub drive: &'static str,
    pub rule: Rule,
    pub applies_to: String,
    pub limits: Vec<Limit>,
    pub breach: Verdict,
    pub section: String,
}

impl Row {
    pub(super) fn drive(&self) -> &'static Drive {
        DEFINITIONS.drive(self.drive).unwrap()
    }

    pub(super) fn holds_in(&self, mode: &Mode) -> bool {
        let encoding = mode.encoding.to_string();
        let with_rate = format!("{encoding} {}", mode.speed().rate.0);
        !self.applies_to.contains("FM")
            || self.applies_to.split(", ").any(|own| own == encoding || own == with_rate)
    }
}

pub(super) fn limits() -> Vec<Row> {
    let mut drive = "";
    let row = |cells: Vec<String>| {
        if !cells[0].is_empty() {
            drive = &DEFINITIONS.drive(&cells[0]).unwrap().name;
        }
        let rule = *Rule::ALL.iter().find(|rule| rule.name() == cells[1]).unwrap();
        let (limit, unit) = cells[3].rsplit_once(' ').unwrap();
        assert!(rule.unit().starts_with(unit), "{cells:?}");
        let limits = match limit.split(' ').collect::<Vec<_>>()[..] {
            ["at", "most", most] => vec![Limit::AtMost(most.parse().unwrap())],
            ["at", "least", least] => vec![Limit::AtLeast(least.parse().unwrap())],
            [least, "to", most] => {
                vec![Limit::AtLeast(least.parse().unwrap()), Limit::AtMost(most.parse().unwrap())]
            }
            _ => panic!("{limit} is no limit"),
        };
        let breach =
            [Verdict::Warn, Verdict::Fail].into_iter().find(|verdict| verdict.name() == cells[4]).unwrap();
        Row { drive, rule, applies_to: cells[2].clone(), limits, breach, section: cells[5].clone() }
    };
    table("## Limits by drive").into_iter().map(row).collect()
}

#[test]
fn the_table_of_rules_is_true() {
    let (rows, limits) = (table("## The rules"), limits());
    assert_eq!(rows.len(), Rule::ALL.len());
    for (row, &rule) in rows.iter().zip(Rule::ALL) {
        assert_eq!(row[..4], [rule.name(), rule.meaning(), rule.unit(), rule.cause().name()]);
        assert_eq!(row[4].contains("drive"), limits.iter().any(|limit| limit.rule == rule), "{row:?}");
    }
}

#[test]
fn every_figure_is_used_or_marked_as_information() {
    // The tests of writing for a drive show what these change.
    let for_writing =
        [Figure::TrackDensity, Figure::RecommendedGap1, Figure::RecommendedGap2, Figure::PrecompensationFrom];
    for drive in DEFINITIONS.drives() {
        for &figure in drive.figures.keys().chain(drive.modes.iter().flat_map(|mode| mode.figures.keys())) {
            let sets_limit = Rule::ALL.iter().any(|rule| rule.figures().contains(&figure));
            assert_ne!(sets_limit || for_writing.contains(&figure), figure.is_information(), "{figure:?}");
        }
    }
}
