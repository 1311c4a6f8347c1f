//! The findings, laid out as text.

use fluxlock_formats::codec::verify::Finding;

use super::{Standing, Verification, words};
use crate::Mention;
use crate::summary::outcome::labelled;
use crate::summary::words::title;
use crate::text::{Text, Tone};

/// This many faults of a file are listed. The rest are only counted.
const FAULTS_SHOWN: usize = 8;

/// A list of rules has this many names on each line.
const NAMES_IN_LINE: usize = 5;

/// What a finding's further lines start with, so that they stand clear of its label.
const INDENT: &str = "     ";

impl Verification<'_> {
    /// Each rule that fails, warns or comes close, and a last line that starts with `PASS` or `FAIL`.
    /// `name` is that of the file. With `all`, it also has tables of every other rule and measurement.
    pub fn text(&self, name: &str, all: bool) -> Text {
        let mut text = self.heading_and_troubles(name);
        if all {
            self.push_within_limits(&mut text);
            self.push_without_limits(&mut text);
            self.push_not_measurable(&mut text);
        }
        self.push_remarks(&mut text);
        if !all && self.disk.format().is_some() {
            let option = self.wording.name(Mention::AllFindings);
            text.line(format_args!("For every rule and measurement, give {option}."));
        }
        text.append(self.last_line());
        text
    }

    fn heading_and_troubles(&self, name: &str) -> Text {
        let mut text = Text::default();
        text.line(format_args!("{name}: {}", title(self.disk)));
        if let Some(format) = self.disk.format() {
            text.line(format_args!("  {format}"));
        }
        self.push_faults(&mut text);
        if self.has_sectors() {
            for standing in [Standing::Fails, Standing::Warns, Standing::Close] {
                for finding in self.findings_that(standing) {
                    self.push_trouble(&mut text, finding, standing);
                }
            }
        }
        text
    }

    /// Adds the damage to the file itself, which fails the verification as a broken rule does.
    fn push_faults(&self, text: &mut Text) {
        let faults = self.disk.faults();
        for fault in faults.iter().take(FAULTS_SHOWN) {
            text.newline();
            text.push(Tone::Bad, "FAIL");
            text.line(format_args!(" the file: {fault}"));
        }
        if faults.len() > FAULTS_SHOWN {
            text.line(format_args!("{INDENT}and {} more faults in the file", faults.len() - FAULTS_SHOWN));
        }
    }

    fn push_trouble(&self, text: &mut Text, finding: &Finding, standing: Standing) {
        let rule = finding.rule;
        let tone = if standing == Standing::Fails { Tone::Bad } else { Tone::Doubtful };
        text.newline();
        text.push(tone, standing.label().to_uppercase());
        text.line(format_args!(
            " {}: {}; limit: {}",
            rule.name(),
            words::measured(finding),
            words::limit(finding)
        ));
        text.line(format_args!("{INDENT}{}.", rule.meaning()));
        let places = words::places(finding);
        if !places.is_empty() {
            text.line(format_args!("{INDENT}Where: {places}"));
        }
        let cause = words::cause(finding, self.disk);
        text.line(format_args!("{INDENT}Likely cause: {cause}. Source: {}.", finding.source));
    }

    fn push_within_limits(&self, text: &mut Text) {
        let row = |finding: &Finding| {
            let source = words::source(finding).to_owned();
            [
                indented_name(finding),
                words::measured(finding),
                words::limit(finding),
                words::places(finding),
                source,
            ]
        };
        let rows = self.findings_that(Standing::Within).map(row).collect();
        push_titled_table(text, "Within limits, each at its worst place", rows);
    }

    fn push_without_limits(&self, text: &mut Text) {
        let row = |finding: &Finding| {
            let source = words::source(finding).to_owned();
            [indented_name(finding), words::measured(finding), words::places(finding), source]
        };
        let rows = self.findings_that(Standing::Measured).map(row).collect();
        push_titled_table(text, "Measured, with no limit to hold it against", rows);
    }

    /// Lists the rules that the file cannot show. Those that the manual has no figure for are among the remarks.
    fn push_not_measurable(&self, text: &mut Text) {
        let findings = self.findings_that(Standing::NotMeasurable).filter(|finding| finding.lacks.is_none());
        let names: Vec<&str> = findings.map(|finding| finding.rule.name()).collect();
        if names.is_empty() {
            return;
        }
        text.newline();
        text.line("Not measurable in this file:");
        let mut lines = names.chunks(NAMES_IN_LINE).peekable();
        while let Some(line) = lines.next() {
            let comma = if lines.peek().is_some() { "," } else { "" };
            text.line(format_args!("  {}{comma}", line.join(", ")));
        }
    }

    fn push_remarks(&self, text: &mut Text) {
        text.newline();
        for remark in self.remarks() {
            text.line(remark);
        }
        if self.drive.is_some() || self.disk.format().is_none() {
            return;
        }
        let drives = self.suitable_drives();
        if drives.is_empty() {
            text.line("Its geometry and rate suit none of the known drives.");
        } else {
            let option = self.wording.name(Mention::Drive);
            text.line(format_args!(
                "For a manual's limits, give a {option} that it suits: {}.",
                drives.join(", ")
            ));
        }
    }

    fn last_line(&self) -> Text {
        let tone = if self.passes() { Tone::Good } else { Tone::Bad };
        labelled(tone, self.label(), &self.headline())
    }
}

fn indented_name(finding: &Finding) -> String {
    format!("  {}", finding.rule.name())
}

/// Adds a table under its `title`, unless it has no rows.
fn push_titled_table<const COLUMNS: usize>(text: &mut Text, title: &str, rows: Vec<[String; COLUMNS]>) {
    if !rows.is_empty() {
        text.newline();
        text.line(format_args!("{title}:"));
        text.table(rows);
    }
}
