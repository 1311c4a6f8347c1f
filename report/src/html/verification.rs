//! The page's section on the findings, in the same words as their text.

use fluxlock_formats::Disk;
use fluxlock_formats::codec::verify::Finding;

use super::escape;
use crate::verification::{Standing, Verification, words};

/// The order of the table, and the class in the style sheet that colours each standing.
const STANDINGS: [(Standing, &str); 6] = [
    (Standing::Fails, "bad"),
    (Standing::Warns, "recovered"),
    (Standing::Close, "recovered"),
    (Standing::Within, "good"),
    (Standing::Measured, "blank"),
    (Standing::NotMeasurable, "blank"),
];

const HEADINGS: &str = "<th>Verdict<th>Rule<th>Measured<th>Limit<th>Where<th>Likely cause<th>Source";

pub(super) fn section(verification: &Verification<'_>) -> String {
    let class = if verification.passes() { "good" } else { "bad" };
    let mut html = format!(
        "<h2>Verification</h2>\n<p class=\"verdict {class}\" id=\"outcome\">{}: {}</p>\n",
        verification.label(),
        escape(&verification.headline())
    );
    for remark in verification.remarks() {
        html += &format!("<p>{}</p>\n", escape(&remark));
    }
    html += &format!("<table id=\"findings\"><tr>{HEADINGS}\n");
    for (standing, class) in STANDINGS {
        for finding in verification.findings_that(standing) {
            let cells = finding_cells(finding, verification.disk);
            html += &format!("<tr><td><span class=\"{class}\">{}</span>{cells}\n", standing.label());
        }
    }
    html + "</table>\n"
}

fn finding_cells(finding: &Finding, disk: &Disk) -> String {
    let cause = if Standing::of(finding).is_trouble() { words::cause(finding, disk) } else { "" };
    let cells: [&str; 5] = [
        &words::measured(finding),
        &words::limit(finding),
        &words::places(finding),
        cause,
        words::source(finding),
    ];
    let rule = finding.rule;
    format!("<td title=\"{}\">{}<td>{}", escape(rule.meaning()), rule.name(), cells.map(escape).join("<td>"))
}
