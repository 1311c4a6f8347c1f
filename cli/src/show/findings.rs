//! What `verify` found.

use fluxlock_formats::codec::verify::{Finding, Limit, Spot, Subject, Verdict};

use super::{counted, say, some_of, table};
use crate::terminal::{BAD, DOUBTFUL, GOOD, safe};

/// The worst verdict; a pass if nothing is worse.
pub(crate) fn verdict(findings: &[Finding]) -> Verdict {
    findings.iter().map(|finding| finding.verdict).fold(Verdict::Pass, Verdict::max)
}

pub(crate) fn headline(findings: &[Finding], drive: Option<&str>) -> String {
    let with = |verdict: Verdict| findings.iter().filter(move |finding| finding.verdict == verdict);
    let against = drive.map_or("in its structure".into(), |drive| format!("against the {drive}"));
    let (failed, warned) = (with(Verdict::Fail).count(), with(Verdict::Warn).count());
    let warnings = if warned > 0 { format!(", with {}", counted(warned, "warning")) } else { String::new() };
    match with(Verdict::Fail).any(|finding| finding.rule.subject() == Subject::Disk) {
        true => format!("the disk fails {} {against}{warnings}", counted(failed, "rule")),
        false if failed > 0 => {
            format!("the disk passes {against}, but the capture fails {}{warnings}", counted(failed, "rule"))
        }
        false => format!("the disk passes {against}{warnings}"),
    }
}

pub(crate) fn measured(finding: &Finding) -> String {
    let bytes = finding.bytes.map_or(String::new(), |bytes| format!(" ({bytes} bytes)"));
    let unit = |value: f64| {
        finding
            .rule
            .unit()
            .strip_suffix('s')
            .filter(|one| value == 1.0 && one.len() > 1)
            .unwrap_or(finding.rule.unit())
    };
    finding.measured.map_or(String::new(), |value| format!("{value} {}{bytes}", unit(value)))
}

pub(crate) fn limit(finding: &Finding) -> String {
    match finding.limit {
        Some(Limit::AtMost(most)) => format!("at most {most}"),
        Some(Limit::AtLeast(least)) => format!("at least {least}"),
        None => "no limit".into(),
    }
}

fn spot(spot: &Spot) -> String {
    format!("{}{}", spot.place, spot.sector.map_or(String::new(), |sector| format!("/{sector}")))
}

/// Everywhere that a finding applies, in a line.
pub(crate) fn places(finding: &Finding) -> String {
    let tracks = finding.spots.chunk_by(|a, b| a.place == b.place).count();
    let worst = finding.worst.filter(|worst| finding.spots.first() != Some(worst));
    match (tracks, worst) {
        (0, _) => worst.as_ref().map_or(String::new(), spot),
        (_, None) => format!("{}: {}", counted(tracks, "track"), some_of(finding.spots.iter().map(spot), 8)),
        (_, Some(worst)) => format!(
            "{}, worst at {}: {}",
            counted(tracks, "track"),
            spot(&worst),
            some_of(finding.spots.iter().map(spot), 6)
        ),
    }
}

pub(crate) fn findings(findings: &[Finding], drive: Option<&str>) -> String {
    let style = |verdict| match verdict {
        Verdict::Fail => BAD,
        Verdict::Warn => DOUBTFUL,
        _ => GOOD,
    };
    let label =
        |verdict: Verdict| format!("{}{}{:#}", style(verdict), verdict.name().to_uppercase(), style(verdict));
    let overall = if verdict(findings) == Verdict::Fail { Verdict::Fail } else { Verdict::Pass };
    let mut text = format!("{}: {}\n", label(overall), safe(&headline(findings, drive)));
    for finding in findings.iter().filter(|finding| finding.verdict >= Verdict::Warn) {
        let rule = finding.rule;
        say!(
            text,
            "\n{} {} ({}): {}; limit: {}",
            label(finding.verdict),
            rule.name(),
            rule.subject().name(),
            measured(finding),
            limit(finding)
        );
        say!(text, "     {}. Source: {}.", rule.meaning(), safe(&finding.source));
        if !finding.spots.is_empty() {
            say!(text, "     On {}", places(finding));
        }
    }
    let passed = || findings.iter().filter(|finding| finding.verdict == Verdict::Pass);
    let is_plain =
        |finding: &&Finding| finding.measured == Some(0.0) && finding.limit == Some(Limit::AtMost(0.0));
    let row = |finding: &Finding| {
        let source = if finding.limit.is_some() { safe(&finding.source) } else { String::new() };
        vec![format!("  {}", finding.rule.name()), measured(finding), limit(finding), places(finding), source]
    };
    say!(text, "\nWithin limits, each at its worst place:");
    text += &table(&passed().filter(|finding| !is_plain(finding)).map(row).collect::<Vec<_>>());
    let mut list = |title: &str, rules: Vec<&str>| {
        if !rules.is_empty() {
            say!(
                text,
                "\n{title}:\n  {}",
                rules.chunks(6).map(|line| line.join(", ")).collect::<Vec<_>>().join(",\n  ")
            );
        }
    };
    list("None found", passed().filter(is_plain).map(|finding| finding.rule.name()).collect());
    list(
        "Not measurable in this file",
        findings
            .iter()
            .filter(|finding| finding.verdict == Verdict::NotMeasurable)
            .map(|finding| finding.rule.name())
            .collect(),
    );
    text
}
