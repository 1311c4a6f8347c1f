//! Gathering the findings of one rule, from many sectors and tracks, into one.

use alloc::collections::BTreeMap;
use alloc::vec::Vec;
use core::cmp::Reverse;

use super::{Finding, Rule, Verdict};

/// At most one finding for each rule and verdict.
#[derive(Clone, Debug, Default)]
pub(super) struct Ledger(BTreeMap<(Rule, Verdict), Finding>);

/// A key that is greater for the worse of two findings of one rule and verdict. One that has a limit always
/// goes before one that has none, since it says more.
fn badness(finding: &Finding) -> (bool, f64) {
    let measured = finding.measured.unwrap_or(0.0);
    match finding.limit {
        Some(limit) => (true, limit.excess(measured)),
        None if finding.rule.less_is_worse() => (false, -measured),
        None => (false, measured.abs()),
    }
}

impl Ledger {
    /// Merges `new` into the finding of its rule and verdict. Counts add up, and otherwise the worse stays.
    pub(super) fn add(&mut self, mut new: Finding) {
        let Some(old) = self.0.get_mut(&(new.rule, new.verdict)) else {
            self.0.insert((new.rule, new.verdict), new);
            return;
        };
        old.spots.append(&mut new.spots);
        if old.limit.is_none() && old.lacks.is_none() && new.lacks.is_some() {
            // Saying what the manual lacks helps more than saying that there is no limit.
            old.lacks = new.lacks;
            old.source.clone_from(&new.source);
        }
        if new.rule.is_count() {
            old.measured = old.measured.zip(new.measured).map(|(old, new)| old + new);
            old.worst = old.worst.or(new.worst);
        } else if badness(&new) > badness(old) {
            *old = Finding { spots: core::mem::take(&mut old.spots), ..new };
        }
    }

    pub(super) fn join(&mut self, other: Self) {
        other.0.into_values().for_each(|finding| self.add(finding));
    }

    /// Turns a pass of `rule` into "not measurable". It is for a file that could not have failed the rule.
    pub(super) fn withdraw_pass(&mut self, rule: Rule) {
        if let Some(passed) = self.0.remove(&(rule, Verdict::Pass)) {
            self.add(Finding::unmeasured(rule, passed.source));
        }
    }

    /// How many rules warn or fail, and then in how many spots.
    pub(super) fn faults(&self) -> (usize, usize) {
        let faults = || self.0.values().filter(|finding| finding.verdict.is_fault());
        (faults().count(), faults().map(|finding| finding.spots.len()).sum())
    }

    /// Every warning and failure, and one finding for each rule that has neither. The worst come first.
    pub(super) fn finish(self) -> Vec<Finding> {
        let worst = |rule: Rule| self.0.keys().rfind(|(own, _)| *own == rule).map(|&(_, verdict)| verdict);
        let is_reported =
            |finding: &&Finding| finding.verdict.is_fault() || worst(finding.rule) == Some(finding.verdict);
        let mut findings: Vec<Finding> = self.0.values().filter(is_reported).cloned().collect();
        for finding in &mut findings {
            finding.spots.sort_unstable();
            finding.spots.dedup();
        }
        findings.sort_by_key(|finding| Reverse(finding.verdict));
        findings
    }
}
