//! The sentences that sum up all the findings. They are not escaped yet.

use fluxlock_formats::codec::verify::{Authority, Finding, Rule, Subject, Verdict};

use super::{Standing, Verification, words};
use crate::text::phrases::counted;

/// The rules that decide whether a standard controller can read a track.
const READING_RULES: [Rule; 3] = [Rule::ControllerSectors, Rule::ControllerSync, Rule::ControllerReach];

/// The rules that decide whether it can rewrite a sector.
const REWRITING_RULES: [Rule; 2] = [Rule::RewriteMargin, Rule::RewriteStaleMark];

/// The rules that a damaged sector breaks.
const DAMAGE_RULES: [Rule; 4] = [Rule::DataCrc, Rule::IdCrc, Rule::Marks, Rule::MissingSector];

/// The rules for which an owner would expect a drive's manual to set a limit.
const USUAL_DRIVE_RULES: [Rule; 8] = [
    Rule::Speed,
    Rule::BitsPerTurn,
    Rule::PostIndexGap,
    Rule::IdGap,
    Rule::SectorGap,
    Rule::PreIndexGap,
    Rule::Preamble,
    Rule::Postamble,
];

/// How a disk stands to a set of rules.
#[derive(PartialEq)]
enum Compliance {
    KeepsAll,
    BreaksSome,
    /// None is broken, but the file cannot show them all.
    Unknown,
}

impl Verification<'_> {
    /// `PASS` or `FAIL`.
    pub(crate) fn label(&self) -> &'static str {
        if self.passes() { "PASS" } else { "FAIL" }
    }

    /// What follows the label: how many rules had a limit, how many fail, and whether all the data reads.
    pub(crate) fn headline(&self) -> String {
        if !self.has_sectors() {
            return "no sectors were found, so there is nothing to hold against a limit.".into();
        }
        let mut sentences = vec![self.on_rules_held(), self.on_failures()];
        if !self.disk.faults().is_empty() {
            sentences.push("The file itself is damaged.".into());
        }
        sentences.push(self.on_data());
        sentences.join(" ")
    }

    /// What a standard controller could do with the disk, and what the drive's manual leaves unchecked.
    pub(crate) fn remarks(&self) -> Vec<String> {
        let mut remarks = Vec::new();
        if self.has_sectors() {
            remarks.push(self.on_controller());
        }
        remarks.extend(self.on_unchecked_rules());
        remarks
    }

    fn on_rules_held(&self) -> String {
        let held = self.rules_held();
        let verb = if held == 1 { "was" } else { "were" };
        let start = format!("{} {verb} held against a limit", counted(held, "rule"));
        let Some(drive) = self.drive else { return start + "." };
        let from_manual = self.count_rules(|finding| finding.authority == Some(Authority::Drive));
        format!("{start}, {from_manual} of them from the manual of the {}.", drive.name)
    }

    fn on_failures(&self) -> String {
        let fails = |finding: &Finding| finding.verdict == Verdict::Fail;
        let of_disk = self.count_rules(|finding| fails(finding) && finding.rule.subject() == Subject::Disk);
        let of_capture = self.count_rules(fails) - of_disk;
        let failures = match (of_disk, of_capture) {
            (0, 0) => "None fails".into(),
            (0, _) => format!("The disk fails none, but the capture fails {of_capture}"),
            (_, 0) => format!("The disk fails {of_disk}"),
            _ => format!("The disk fails {of_disk} and the capture {of_capture}"),
        };
        match self.findings_that(Standing::Warns).count() {
            0 => format!("{failures}."),
            warnings => format!("{failures}, with {}.", counted(warnings, "warning")),
        }
    }

    fn on_data(&self) -> String {
        let counts = self.disk.counts();
        let sectors = counted(counts.total(), "sector");
        let has_no_checksums =
            self.findings_that(Standing::NotMeasurable).any(|finding| finding.rule == Rule::DataCrc);
        let undecoded = self.disk.foreign_tracks().count();
        if counts.lost() > 0 {
            format!("Not all the data reads: {} of {sectors} lost.", counts.lost())
        } else if has_no_checksums {
            format!("The file has no checksums, so nothing shows whether its {sectors} read right.")
        } else if undecoded > 0 {
            format!("Every sector found reads, but {} could not be decoded.", counted(undecoded, "track"))
        } else if counts.recovered > 0 {
            format!("All the data reads: {sectors}, {} of them only after recovery.", counts.recovered)
        } else {
            format!("All the data reads: {sectors}.")
        }
    }

    fn on_controller(&self) -> String {
        const CONTROLLER: &str = "A standard controller (FD179X)";
        if self.count_rules(|finding| READING_RULES.contains(&finding.rule)) == 0 {
            return format!("{CONTROLLER} is not made for this layout or rate.");
        }
        let is_damaged = self.compliance(&DAMAGE_RULES) == Compliance::BreaksSome;
        let reading = match self.compliance(&READING_RULES) {
            Compliance::Unknown => {
                return "This file cannot show whether a standard controller could read the disk.".into();
            }
            Compliance::BreaksSome => return format!("{CONTROLLER} could not read every sector."),
            Compliance::KeepsAll if is_damaged => "could read every undamaged sector",
            Compliance::KeepsAll => "could read every track",
        };
        let rewriting = match self.compliance(&REWRITING_RULES) {
            Compliance::KeepsAll => ", and rewrite a sector without touching the next",
            Compliance::BreaksSome => ", but could not safely rewrite every sector",
            Compliance::Unknown => "",
        };
        format!("{CONTROLLER} {reading}{rewriting}.")
    }

    fn compliance(&self, rules: &[Rule]) -> Compliance {
        let has = |verdict: Verdict| {
            self.findings.iter().any(|finding| finding.verdict == verdict && rules.contains(&finding.rule))
        };
        if has(Verdict::Fail) || has(Verdict::Warn) {
            Compliance::BreaksSome
        } else if has(Verdict::NotMeasurable) {
            Compliance::Unknown
        } else {
            Compliance::KeepsAll
        }
    }

    /// What the drive's manual leaves unchecked, so that a pass is not taken for more than it is.
    fn on_unchecked_rules(&self) -> Vec<String> {
        let Some(drive) = self.drive else { return Vec::new() };
        let mut sentences = Vec::new();
        let unlimited: Vec<String> = self
            .findings_that(Standing::Measured)
            .filter(|finding| USUAL_DRIVE_RULES.contains(&finding.rule))
            .map(|finding| format!("{} {}", finding.rule.name(), words::measured(finding)))
            .collect();
        if !unlimited.is_empty() {
            let list = unlimited.join(", ");
            sentences.push(format!("The {} has no limit for these measurements: {list}.", drive.name));
        }
        for finding in self.findings_that(Standing::NotMeasurable).filter(|finding| finding.lacks.is_some()) {
            sentences.push(format!("Not checked: {}, since {}.", finding.rule.name(), finding.source));
        }
        sentences
    }
}
