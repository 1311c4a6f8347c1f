//! The outcome of `verify`, for a terminal.

use fluxlock_formats::codec::verify::Finding;

use super::{Outcome, Standing, words};
use crate::show::{say, table};
use crate::terminal::{BAD, DOUBTFUL, GOOD, safe};

/// The faults of a file that are listed before the rest are only counted.
const MOST_FAULTS: usize = 8;

/// Rule names to a line, in a list of them.
const NAMES_IN_LINE: usize = 5;

impl Outcome<'_> {
    /// Each rule that fails, warns or comes close, after the faults of the file itself.
    pub(crate) fn troubles(&self) -> String {
        let mut text = String::new();
        let faults = self.disk.faults();
        for fault in faults.iter().take(MOST_FAULTS) {
            say!(text, "\n{BAD}FAIL{BAD:#} the file: {}", safe(fault));
        }
        if faults.len() > MOST_FAULTS {
            say!(text, "     and {} more faults in the file", faults.len() - MOST_FAULTS);
        }
        if self.disk.counts().total() == 0 {
            return text;
        }
        for (standing, style) in
            [(Standing::Fails, BAD), (Standing::Warns, DOUBTFUL), (Standing::Close, DOUBTFUL)]
        {
            for finding in self.with(standing) {
                let (label, rule) = (standing.label().to_uppercase(), finding.rule);
                let (measured, limit) = (words::measured(finding), words::limit(finding));
                say!(text, "\n{style}{label}{style:#} {}: {measured}; limit: {limit}", rule.name());
                say!(text, "     {}.", rule.meaning());
                let places = words::places(finding);
                if !places.is_empty() {
                    say!(text, "     Where: {places}");
                }
                say!(text, "     Likely cause: {}. Source: {}.", self.cause(finding), safe(&finding.source));
            }
        }
        text
    }

    /// Everything that [`troubles`](Self::troubles) leaves out.
    pub(crate) fn tables(&self) -> String {
        let mut text = String::new();
        let row = |finding: &Finding| {
            let name = format!("  {}", finding.rule.name());
            let mut cells = vec![name, words::measured(finding)];
            cells.extend(finding.limit.map(|_| words::limit(finding)));
            cells.extend([words::places(finding), safe(words::source(finding))]);
            cells
        };
        for (standing, title) in [
            (Standing::Within, "Within limits, each at its worst place"),
            (Standing::Measured, "Measured, with no limit to hold it against"),
        ] {
            let rows: Vec<Vec<String>> = self.with(standing).map(row).collect();
            if !rows.is_empty() {
                text += &format!("\n{title}:\n{}", table(&rows));
            }
        }
        let hidden = self.with(Standing::NotMeasurable).filter(|finding| finding.lacks.is_none());
        let names: Vec<&str> = hidden.map(|finding| finding.rule.name()).collect();
        if !names.is_empty() {
            let lines: Vec<String> = names.chunks(NAMES_IN_LINE).map(|line| line.join(", ")).collect();
            say!(text, "\nNot measurable in this file:\n  {}", lines.join(",\n  "));
        }
        text
    }

    /// The outcome in one line.
    pub(crate) fn last_line(&self) -> String {
        let style = if self.passes() { GOOD } else { BAD };
        format!("{style}{}{style:#}: {}\n", self.label(), safe(&self.headline()))
    }
}
