//! Judging measurements, and gathering repeats into one finding.

use alloc::collections::BTreeMap;
use alloc::string::String;
use alloc::vec::Vec;
use core::cmp::Reverse;

use super::{Finding, Limit, Rule, Spot, Verdict};
use crate::Place;
use crate::drive::{Drive, Figure, Mode};

/// A limit, its source, and the verdict on what passes it.
#[derive(Clone)]
pub(super) struct Bound {
    pub limit: Option<Limit>,
    pub source: String,
    pub breach: Verdict,
}

impl Bound {
    pub(super) fn none() -> Self {
        Self { limit: None, source: "no limit is stated".into(), breach: Verdict::Pass }
    }

    /// One that follows from the layout, whatever the drive.
    pub(super) fn own(limit: Limit, breach: Verdict) -> Self {
        Self { limit: Some(limit), source: "the track layout".into(), breach }
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Ledger(BTreeMap<(Rule, Verdict), Finding>);

/// Whether a rule's measurements add up over the disk.
fn is_count(rule: Rule) -> bool {
    matches!(rule.unit(), "sectors" | "fields" | "cells" | "tracks" | "defects" | "errors")
}

fn badness(finding: &Finding) -> f64 {
    let measured = finding.measured.unwrap_or(0.0);
    let less_is_worse = finding.rule.unit() == "us"
        || matches!(finding.rule, Rule::WindowMargin | Rule::SyncLength | Rule::Preamble | Rule::Postamble);
    finding
        .limit
        .map_or(if less_is_worse { -measured } else { measured.abs() }, |limit| limit.excess(measured))
}

impl Ledger {
    fn add(&mut self, mut new: Finding) {
        let key = (new.rule, new.verdict);
        if let Some(mut old) = self.0.remove(&key) {
            let total = old.measured.zip(new.measured).map(|(a, b)| a + b);
            old.spots.append(&mut new.spots);
            new = match is_count(new.rule) {
                true => Finding { measured: total, worst: old.worst.or(new.worst), ..old },
                false if badness(&new) > badness(&old) => Finding { spots: old.spots, ..new },
                false => old,
            };
        }
        self.0.insert(key, new);
    }

    pub(super) fn join(&mut self, other: Self) {
        other.0.into_values().for_each(|finding| self.add(finding));
    }

    pub(super) fn finish(self) -> Vec<Finding> {
        let worst = |rule: Rule| self.0.keys().rfind(|key| key.0 == rule).map(|key| key.1);
        let is_news = |finding: &&Finding| {
            finding.verdict >= Verdict::Warn || worst(finding.rule) == Some(finding.verdict)
        };
        let mut findings: Vec<Finding> = self.0.values().filter(is_news).cloned().collect();
        for finding in &mut findings {
            finding.spots.sort_unstable();
            finding.spots.dedup();
        }
        findings.sort_by_key(|finding| Reverse(finding.verdict));
        findings
    }
}

/// The ledger, open at one track.
pub(super) struct Sheet<'a> {
    pub ledger: &'a mut Ledger,
    pub drive: Option<&'a Drive>,
    pub mode: Option<&'a Mode>,
    pub place: Place,
}

impl Sheet<'_> {
    pub(super) fn value(&self, figure: Figure) -> Option<f64> {
        Some(self.drive?.figure(self.mode, figure)?.value)
    }

    /// The limit that `make` derives from the drive's `figure`, if it states one.
    pub(super) fn bound(&self, figure: Figure, make: impl FnOnce(f64) -> Limit) -> Bound {
        let stated = self.drive.and_then(|drive| Some((drive, drive.figure(self.mode, figure)?)));
        stated.map_or_else(Bound::none, |(drive, stated)| Bound {
            limit: Some(make(stated.value)),
            source: drive.cite(stated),
            breach: Verdict::Fail,
        })
    }

    pub(super) fn at_most(&self, figure: Figure) -> Bound {
        self.bound(figure, Limit::AtMost)
    }

    pub(super) fn at_least(&self, figure: Figure) -> Bound {
        self.bound(figure, Limit::AtLeast)
    }

    /// The side of a tolerance that `measured` lies on, widened by `more`.
    pub(super) fn around(&self, measured: f64, below: Figure, above: Figure, more: f64) -> Bound {
        match measured < 0.0 {
            true => self.bound(below, |most| Limit::AtLeast(-most - more)),
            false => self.bound(above, |most| Limit::AtMost(most + more)),
        }
    }

    fn finding(&self, rule: Rule, measured: f64, bound: Bound, spots: Vec<Spot>) -> Finding {
        // What is judged is what is shown, so that a failure never prints the same as its limit.
        let shown = |value: f64| libm::round(value * 100.0) / 100.0 + 0.0;
        let measured = shown(measured);
        let limit = bound.limit.map(|limit| match limit {
            Limit::AtMost(most) => Limit::AtMost(shown(most)),
            Limit::AtLeast(least) => Limit::AtLeast(shown(least)),
        });
        let verdict = if limit.is_some_and(|limit| limit.excess(measured) > 0.0) {
            bound.breach
        } else {
            Verdict::Pass
        };
        let worst = spots.first().copied();
        let spots = if verdict == Verdict::Pass { Vec::new() } else { spots };
        Finding {
            rule,
            verdict,
            measured: Some(measured),
            bytes: None,
            limit,
            source: bound.source,
            worst,
            spots,
        }
    }

    pub(super) fn measure(&mut self, rule: Rule, sector: Option<u8>, measured: f64, bound: Bound) {
        self.measure_gap(rule, sector, measured, None, bound);
    }

    pub(super) fn measure_gap(
        &mut self,
        rule: Rule,
        sector: Option<u8>,
        measured: f64,
        bytes: Option<f64>,
        bound: Bound,
    ) {
        if measured.is_finite() {
            let spots = Vec::from_iter(
                (!is_count(rule) || measured > 0.0).then_some(Spot { place: self.place, sector }),
            );
            self.ledger.add(Finding { bytes, ..self.finding(rule, measured, bound, spots) });
        }
    }

    pub(super) fn whole_disk(&mut self, rule: Rule, measured: f64, bound: Bound, spots: Vec<Spot>) {
        self.ledger.add(self.finding(rule, measured, bound, spots));
    }

    /// Counts `faults`, each with its sector, of which there should be none.
    pub(super) fn count(
        &mut self,
        rule: Rule,
        breach: Verdict,
        faults: impl IntoIterator<Item = Option<u8>>,
    ) {
        self.count_against(rule, Bound::own(Limit::AtMost(0.0), breach), faults);
    }

    pub(super) fn count_against(
        &mut self,
        rule: Rule,
        bound: Bound,
        faults: impl IntoIterator<Item = Option<u8>>,
    ) {
        let spots: Vec<Spot> = faults.into_iter().map(|sector| Spot { place: self.place, sector }).collect();
        self.whole_disk(rule, spots.len() as f64, bound, spots);
    }

    /// Says that `rule` cannot be measured, unless it is somewhere.
    pub(super) fn unmeasured(&mut self, rule: Rule) {
        let bound = rule.figures().first().map_or_else(Bound::none, |&figure| self.at_most(figure));
        let finding = Finding {
            rule,
            verdict: Verdict::NotMeasurable,
            measured: None,
            bytes: None,
            limit: None,
            source: bound.source,
            worst: None,
            spots: Vec::new(),
        };
        self.ledger.add(finding);
    }
}
