//! The rules that a disk keeps and breaks.
//!
//! This file sorts and counts the findings. `words` describes one finding, `sentences` sums them all up, and
//! `text` lays them out. The HTML page uses the same words and sentences.

mod sentences;
mod text;
pub(crate) mod words;

use std::collections::BTreeSet;

use fluxlock_formats::codec::drive::Drive;
use fluxlock_formats::codec::verify::{Finding, Verdict};
use fluxlock_formats::{Catalogue, Disk};

use crate::Wording;

/// The groups in which findings are shown. They split [`Verdict::Pass`] in three, so that a measurement
/// without a limit is never taken for one within its limit.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Standing {
    Fails,
    Warns,
    /// It is within its limit, but only just.
    Close,
    Within,
    /// It was measured, and nothing sets a limit for it.
    Measured,
    NotMeasurable,
}

impl Standing {
    pub(crate) fn of(finding: &Finding) -> Self {
        match finding.verdict {
            Verdict::Fail => Self::Fails,
            Verdict::Warn => Self::Warns,
            Verdict::Pass if finding.is_close() => Self::Close,
            Verdict::Pass if finding.limit.is_some() => Self::Within,
            Verdict::Pass => Self::Measured,
            Verdict::NotMeasurable => Self::NotMeasurable,
        }
    }

    pub(crate) fn label(self) -> &'static str {
        match self {
            Self::Fails => "fail",
            Self::Warns => "warn",
            Self::Close => "close",
            Self::Within => "pass",
            Self::Measured => "measured",
            Self::NotMeasurable => "not measurable",
        }
    }

    /// Whether the owner should look into a finding of this standing.
    pub(crate) fn is_trouble(self) -> bool {
        matches!(self, Self::Fails | Self::Warns | Self::Close)
    }
}

/// A disk, with what [`Disk::verify`] found on it.
#[derive(Clone, Copy, Debug)]
pub struct Verification<'a> {
    pub(crate) disk: &'a Disk,
    pub(crate) findings: &'a [Finding],
    pub(crate) drive: Option<&'a Drive>,
    catalogue: &'a Catalogue,
    pub(crate) wording: Wording,
}

impl<'a> Verification<'a> {
    /// `findings` come from verifying `disk` against `drive`. The `catalogue` supplies other drives to suggest.
    pub fn new(
        disk: &'a Disk,
        findings: &'a [Finding],
        drive: Option<&'a Drive>,
        catalogue: &'a Catalogue,
        wording: Wording,
    ) -> Self {
        Self { disk, findings, drive, catalogue, wording }
    }

    /// Whether no rule fails, and the file itself is not damaged.
    pub fn passes(&self) -> bool {
        self.verdict() != Verdict::Fail && self.disk.faults().is_empty()
    }

    /// The worst verdict of any rule. Rules that cannot be measured do not count against a pass.
    pub(crate) fn verdict(&self) -> Verdict {
        self.findings.iter().map(|finding| finding.verdict).fold(Verdict::Pass, Verdict::max)
    }

    pub(crate) fn has_sectors(&self) -> bool {
        self.disk.counts().total() > 0
    }

    pub(crate) fn findings_that(&self, standing: Standing) -> impl Iterator<Item = &'a Finding> {
        self.findings.iter().filter(move |finding| Standing::of(finding) == standing)
    }

    /// The number of rules that have a finding which `is_wanted`. One rule can have several findings.
    fn count_rules(&self, is_wanted: impl Fn(&Finding) -> bool) -> usize {
        let wanted = self.findings.iter().filter(|finding| is_wanted(finding));
        wanted.map(|finding| finding.rule).collect::<BTreeSet<_>>().len()
    }

    /// The number of rules that were held against a limit.
    pub(crate) fn rules_held(&self) -> usize {
        self.count_rules(|finding| finding.limit.is_some())
    }

    /// The names of the known drives whose geometry and rate could hold the disk.
    pub(crate) fn suitable_drives(&self) -> Vec<&'a str> {
        let drives = self.catalogue.definitions().drives().iter();
        drives.filter(|drive| self.disk.fits(drive).is_ok()).map(|drive| drive.name.as_str()).collect()
    }
}
