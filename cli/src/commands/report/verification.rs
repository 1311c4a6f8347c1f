//! The report's section on `verify`, in the words that the command prints.

use fluxlock_formats::codec::verify::Finding;

use super::escape;
use crate::show::findings::{Outcome, Standing, words};
use crate::show::say;

pub(super) fn section(outcome: &Outcome<'_>) -> String {
    let class = if outcome.passes() { "good" } else { "bad" };
    let mut html = format!(
        "<h2>Verification</h2>\n<p class=\"verdict {class}\" id=\"outcome\">{}: {}</p>\n",
        outcome.label(),
        escape(&outcome.headline())
    );
    for sentence in outcome.controller().into_iter().chain(outcome.unchecked()) {
        say!(html, "<p>{}</p>", escape(&sentence));
    }
    html += "<table id=\"findings\"><tr><th>Verdict<th>Rule<th>Measured<th>Limit<th>Where<th>Likely cause<th>Source\n";
    for (standing, class) in [
        (Standing::Fails, "bad"),
        (Standing::Warns, "recovered"),
        (Standing::Close, "recovered"),
        (Standing::Within, "good"),
        (Standing::Measured, "blank"),
        (Standing::NotMeasurable, "blank"),
    ] {
        for finding in outcome.with(standing) {
            say!(
                html,
                "<tr><td><span class=\"{class}\">{}</span>{}",
                standing.label(),
                cells(outcome, finding)
            );
        }
    }
    html + "</table>\n"
}

fn cells(outcome: &Outcome<'_>, finding: &Finding) -> String {
    let is_trouble = matches!(Standing::of(finding), Standing::Fails | Standing::Warns | Standing::Close);
    let cells: [&str; 5] = [
        &words::measured(finding),
        &words::limit(finding),
        &words::places(finding),
        if is_trouble { outcome.cause(finding) } else { "" },
        words::source(finding),
    ];
    let rule = finding.rule;
    format!("<td title=\"{}\">{}<td>{}", escape(rule.meaning()), rule.name(), cells.map(escape).join("<td>"))
}
