//! What `verify` found, in the words that the terminal and the report share.

mod text;
pub(crate) mod words;

use std::collections::BTreeSet;

use fluxlock_formats::Disk;
use fluxlock_formats::codec::drive::Drive;
use fluxlock_formats::codec::verify::{Authority, Finding, Rule, Spot, Subject, Verdict};

use super::counted;

/// The rules on whether a standard controller can read a track, and on whether it can rewrite a sector.
const READING: [Rule; 3] = [Rule::ControllerSectors, Rule::ControllerSync, Rule::ControllerReach];
const REWRITING: [Rule; 2] = [Rule::RewriteMargin, Rule::RewriteStaleMark];

/// The groups in which findings are shown.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Standing {
    Fails,
    Warns,
    Close,
    Within,
    /// It was measured, and nothing limits it.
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
}

/// A disk with its findings.
pub(crate) struct Outcome<'a> {
    disk: &'a Disk,
    findings: &'a [Finding],
    drive: Option<&'a Drive>,
}

impl<'a> Outcome<'a> {
    pub(crate) fn new(disk: &'a Disk, findings: &'a [Finding], drive: Option<&'a Drive>) -> Self {
        Self { disk, findings, drive }
    }

    /// The worst verdict of any rule; a pass if nothing is worse.
    pub(crate) fn verdict(&self) -> Verdict {
        self.findings.iter().map(|finding| finding.verdict).fold(Verdict::Pass, Verdict::max)
    }

    /// Whether `verify` exits with 0.
    pub(crate) fn passes(&self) -> bool {
        self.verdict() != Verdict::Fail && self.disk.faults().is_empty()
    }

    pub(crate) fn with(&self, standing: Standing) -> impl Iterator<Item = &'a Finding> {
        self.findings.iter().filter(move |finding| Standing::of(finding) == standing)
    }

    /// The number of rules that have such a finding.
    fn rules(&self, is_wanted: impl Fn(&Finding) -> bool) -> usize {
        let wanted = self.findings.iter().filter(|finding| is_wanted(finding));
        wanted.map(|finding| finding.rule).collect::<BTreeSet<_>>().len()
    }

    /// The number of rules that were held against a limit.
    pub(crate) fn held(&self) -> usize {
        self.rules(|finding| finding.limit.is_some())
    }

    /// `PASS` or `FAIL`.
    pub(crate) fn label(&self) -> &'static str {
        if self.passes() { "PASS" } else { "FAIL" }
    }

    /// What follows the label: how many rules were held and failed, and whether all the data reads.
    pub(crate) fn headline(&self) -> String {
        if self.disk.counts().total() == 0 {
            return "no sectors were found, so there is nothing to hold against a limit.".into();
        }
        let held = self.held();
        let verb = if held == 1 { "was" } else { "were" };
        let mut line = format!("{} {verb} held against a limit", counted(held, "rule"));
        if let Some(drive) = self.drive {
            let own = self.rules(|finding| finding.authority == Some(Authority::Drive));
            line += &format!(", {own} of them from the manual of the {}", drive.name);
        }
        let failed = self.rules(|finding| finding.verdict == Verdict::Fail);
        let of_disk =
            self.rules(|finding| finding.verdict == Verdict::Fail && finding.rule.subject() == Subject::Disk);
        line += &match (of_disk, failed - of_disk) {
            (0, 0) => ". None fails".into(),
            (0, capture) => format!(". The disk fails none, but the capture fails {capture}"),
            (disk, 0) => format!(". The disk fails {disk}"),
            (disk, capture) => format!(". The disk fails {disk} and the capture {capture}"),
        };
        let warned = self.with(Standing::Warns).count();
        if warned > 0 {
            line += &format!(", with {}", counted(warned, "warning"));
        }
        let damage = if self.disk.faults().is_empty() { "" } else { " The file itself is damaged." };
        format!("{line}.{damage} {}", self.data())
    }

    /// One sentence on whether all the data reads.
    fn data(&self) -> String {
        let counts = self.disk.counts();
        let sectors = counted(counts.total(), "sector");
        let is_unchecked = self.with(Standing::NotMeasurable).any(|finding| finding.rule == Rule::DataCrc);
        let undecoded = self.disk.foreign_tracks().count();
        if counts.lost() > 0 {
            format!("Not all the data reads: {} of {sectors} lost.", counts.lost())
        } else if is_unchecked {
            format!("The file has no checksums, so nothing shows whether its {sectors} read right.")
        } else if undecoded > 0 {
            format!("Every sector found reads, but {} could not be decoded.", counted(undecoded, "track"))
        } else if counts.recovered > 0 {
            format!("All the data reads: {sectors}, {} of them only after recovery.", counts.recovered)
        } else {
            format!("All the data reads: {sectors}.")
        }
    }

    /// The likely cause of `finding`.
    pub(crate) fn cause(&self, finding: &Finding) -> &'static str {
        let is_undecoded =
            |spot: &Spot| self.disk.track(spot.place).is_some_and(|track| !track.peaks.is_empty());
        if finding.rule == Rule::MissingSector && finding.spots.iter().any(is_undecoded) {
            "tracks that hold a recording in no layout that could be decoded"
        } else {
            words::cause(finding)
        }
    }

    /// Whether all of `rules` are kept; `None` if the file cannot show it.
    fn keeps(&self, rules: &[Rule]) -> Option<bool> {
        let findings = || self.findings.iter().filter(|finding| rules.contains(&finding.rule));
        if findings().any(|finding| finding.verdict >= Verdict::Warn) {
            return Some(false);
        }
        findings().all(|finding| finding.verdict == Verdict::Pass).then_some(true)
    }

    /// One sentence on what a standard controller could do with the disk.
    pub(crate) fn controller(&self) -> Option<String> {
        if self.disk.counts().total() == 0 {
            return None;
        }
        if self.rules(|finding| READING.contains(&finding.rule)) == 0 {
            return Some("A standard controller (FD179X) is not made for this layout or rate.".into());
        }
        let is_damaged =
            self.keeps(&[Rule::DataCrc, Rule::IdCrc, Rule::Marks, Rule::MissingSector]) == Some(false);
        let read = match self.keeps(&READING) {
            None => {
                return Some(
                    "This file cannot show whether a standard controller could read the disk.".into(),
                );
            }
            Some(false) => return Some("A standard controller (FD179X) could not read every sector.".into()),
            Some(true) if is_damaged => "could read every undamaged sector",
            Some(true) => "could read every track",
        };
        let rewrite = match self.keeps(&REWRITING) {
            Some(true) => ", and rewrite a sector without touching the next",
            Some(false) => ", but could not safely rewrite every sector",
            None => "",
        };
        Some(format!("A standard controller (FD179X) {read}{rewrite}."))
    }

    /// What the drive's manual leaves unchecked, so that a pass is not taken for more than it is.
    pub(crate) fn unchecked(&self) -> Vec<String> {
        let Some(drive) = self.drive else { return Vec::new() };
        let is_telling = |finding: &&Finding| {
            matches!(
                finding.rule,
                Rule::Speed
                    | Rule::BitsPerTurn
                    | Rule::PostIndexGap
                    | Rule::IdGap
                    | Rule::SectorGap
                    | Rule::PreIndexGap
                    | Rule::Preamble
                    | Rule::Postamble
            )
        };
        let measured: Vec<String> = self
            .with(Standing::Measured)
            .filter(is_telling)
            .map(|finding| format!("{} {}", finding.rule.name(), words::measured(finding)))
            .collect();
        let mut sentences = Vec::new();
        if !measured.is_empty() {
            sentences.push(format!(
                "The {} has no limit for these measurements: {}.",
                drive.name,
                measured.join(", ")
            ));
        }
        for finding in self.with(Standing::NotMeasurable).filter(|finding| finding.lacks.is_some()) {
            sentences.push(format!("Not checked: {}, since {}.", finding.rule.name(), finding.source));
        }
        sentences
    }
}
