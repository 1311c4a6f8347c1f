//! Holding one measurement against its limit.

use alloc::format;
use alloc::string::String;
use alloc::vec;
use alloc::vec::Vec;

use super::ledger::Ledger;
use super::{Authority, Finding, Limit, Rule, Spot, Verdict};
use crate::Place;
use crate::drive::{Drive, Figure, Mode};

/// A limit, where it comes from, and the verdict on a measurement beyond it.
#[derive(Clone)]
pub(super) struct Bound {
    pub limit: Option<Limit>,
    pub authority: Option<Authority>,
    pub source: String,
    pub breach: Verdict,
    /// See [`Finding::lacks`].
    pub lacks: Option<&'static str>,
}

impl Bound {
    pub(super) fn new(limit: Limit, authority: Authority, source: String, breach: Verdict) -> Self {
        Self { limit: Some(limit), authority: Some(authority), source, breach, lacks: None }
    }

    /// No limit, so that any measurement passes.
    pub(super) fn none() -> Self {
        let source = "no limit is stated".into();
        Self { limit: None, authority: None, source, breach: Verdict::Pass, lacks: None }
    }

    /// One that follows from the layout, whatever the drive.
    pub(super) fn of_layout(limit: Limit, breach: Verdict) -> Self {
        Self::new(limit, Authority::Layout, "the track layout".into(), breach)
    }

    /// The same limit, as a recommendation.
    pub(super) fn warning(self) -> Self {
        Self { breach: Verdict::Warn, ..self }
    }

    /// This bound, or `other` if this has no limit.
    pub(super) fn or(self, other: Self) -> Self {
        if self.limit.is_some() { self } else { other }
    }
}

/// Where the rules write what they measure on one track. It knows the drive's limits for that track, and
/// enters each result in the ledger.
pub(super) struct Sheet<'a> {
    pub ledger: &'a mut Ledger,
    pub drive: Option<&'a Drive>,
    pub mode: Option<&'a Mode>,
    pub place: Place,
}

/// `value` to two decimals, as reports show it. It is judged that way too, so that a failure never prints
/// the same figure as its limit.
fn shown(value: f64) -> f64 {
    // Adding zero turns a negative zero into a plain one.
    libm::round(value * 100.0) / 100.0 + 0.0
}

impl Sheet<'_> {
    /// What the drive's manual states for `figure`.
    pub(super) fn value(&self, figure: Figure) -> Option<f64> {
        Some(self.drive?.figure(self.mode, figure)?.value)
    }

    /// The limit that `make` derives from the drive's `figure`, if it states one.
    pub(super) fn bound(&self, figure: Figure, make: impl FnOnce(f64) -> Limit) -> Bound {
        let Some(drive) = self.drive else { return Bound::none() };
        drive.figure(self.mode, figure).map_or_else(Bound::none, |stated| {
            Bound::new(make(stated.value), Authority::Drive, drive.cite(stated), Verdict::Fail)
        })
    }

    /// No limit, because the drive's manual lacks `what`.
    pub(super) fn lacking(&self, what: &'static str) -> Bound {
        self.drive.map_or_else(Bound::none, |drive| Bound {
            source: format!("{} gives no {what}", drive.cite_section("")),
            lacks: Some(what),
            ..Bound::none()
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
        if measured < 0.0 {
            self.bound(below, |most| Limit::AtLeast(-most - more))
        } else {
            self.bound(above, |most| Limit::AtMost(most + more))
        }
    }

    fn finding(&self, rule: Rule, measured: f64, bound: Bound, spots: Vec<Spot>) -> Finding {
        let measured = shown(measured);
        let limit = bound.limit.map(|limit| match limit {
            Limit::AtMost(most) => Limit::AtMost(shown(most)),
            Limit::AtLeast(least) => Limit::AtLeast(shown(least)),
        });
        let is_beyond = limit.is_some_and(|limit| limit.excess(measured) > 0.0);
        let verdict = if is_beyond { bound.breach } else { Verdict::Pass };
        Finding {
            rule,
            verdict,
            measured: Some(measured),
            bytes: None,
            limit,
            authority: bound.authority,
            lacks: bound.lacks,
            source: bound.source,
            worst: spots.first().copied(),
            spots: if verdict == Verdict::Pass { Vec::new() } else { spots },
        }
    }

    /// Holds one measurement, of `sector` or of the whole track, against `bound`.
    pub(super) fn measure(&mut self, rule: Rule, sector: Option<u8>, measured: f64, bound: Bound) {
        self.measure_gap(rule, sector, measured, None, bound);
    }

    /// As [`measure`](Self::measure), for a time that is also given in `bytes`.
    pub(super) fn measure_gap(
        &mut self,
        rule: Rule,
        sector: Option<u8>,
        measured: f64,
        bytes: Option<f64>,
        bound: Bound,
    ) {
        if !measured.is_finite() {
            return;
        }
        // A count of zero has no place on the disk to point to.
        let is_somewhere = !rule.is_count() || measured > 0.0;
        let spots = if is_somewhere { vec![Spot { place: self.place, sector }] } else { Vec::new() };
        self.ledger.add(Finding { bytes, ..self.finding(rule, measured, bound, spots) });
    }

    /// Notes a measurement that belongs to all of `spots` together.
    pub(super) fn measure_over(&mut self, rule: Rule, measured: f64, bound: Bound, spots: Vec<Spot>) {
        self.ledger.add(self.finding(rule, measured, bound, spots));
    }

    /// Counts `faults`, each with its sector, of which the layout allows none.
    pub(super) fn count(
        &mut self,
        rule: Rule,
        breach: Verdict,
        faults: impl IntoIterator<Item = Option<u8>>,
    ) {
        self.count_against(rule, Bound::of_layout(Limit::AtMost(0.0), breach), faults);
    }

    /// Counts the track as a whole against `bound`, if it `has_fault`.
    pub(super) fn count_track(&mut self, rule: Rule, bound: Bound, has_fault: bool) {
        let spots = if has_fault { vec![Spot { place: self.place, sector: None }] } else { Vec::new() };
        self.measure_over(rule, spots.len() as f64, bound, spots);
    }

    /// Counts `faults`, each with its sector, against `bound`.
    pub(super) fn count_against(
        &mut self,
        rule: Rule,
        bound: Bound,
        faults: impl IntoIterator<Item = Option<u8>>,
    ) {
        let spots: Vec<Spot> = faults.into_iter().map(|sector| Spot { place: self.place, sector }).collect();
        self.measure_over(rule, spots.len() as f64, bound, spots);
    }

    /// Says that the file cannot show `rules`. The note is dropped for a rule that is measured anywhere.
    pub(super) fn note_unmeasured(&mut self, rules: &[Rule]) {
        for &rule in rules {
            let bound = rule.figures().first().map_or_else(Bound::none, |&figure| self.at_most(figure));
            self.ledger.add(Finding::unmeasured(rule, bound.source));
        }
    }

    /// Says that `rule` cannot be worked out, because the drive's manual lacks `what`.
    pub(super) fn unmeasured_without(&mut self, rule: Rule, what: &'static str) {
        let Bound { source, lacks, .. } = self.lacking(what);
        self.ledger.add(Finding { lacks, ..Finding::unmeasured(rule, source) });
    }
}
