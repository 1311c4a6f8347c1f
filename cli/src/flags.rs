//! The command's own words for the options that the libraries advise.

use fluxlock_formats::Remedy;
use fluxlock_report::{Mention, Wording};

/// Names each option by the flag that the user types.
pub(crate) const FLAGS: Wording = Wording::new(name);

fn name(mention: Mention<'_>) -> String {
    match mention {
        Mention::Remedies(remedies) => remedies.iter().map(flag).collect::<Vec<_>>().join(" "),
        Mention::Drive => "--drive".into(),
        Mention::Container => "--from, --to".into(),
        Mention::Json => "--json".into(),
        Mention::AllFindings => "--all".into(),
        Mention::TimingPlot(place) => format!("fluxlock plot --track {place}"),
        other => other.to_string(),
    }
}

fn flag(remedy: &Remedy) -> String {
    match remedy {
        Remedy::Format(None) => "--format".into(),
        Remedy::Format(Some(name)) => format!("--format {name}"),
        Remedy::Container(name) => format!("--from {name}"),
        Remedy::Member => "--member".into(),
        Remedy::Tracks(None) => "--tracks".into(),
        Remedy::Tracks(Some(selection)) => format!("--tracks {selection}"),
        Remedy::Reverse => "--reverse".into(),
        Remedy::Limit(name) => format!("--limit {name}=N"),
        Remedy::Definitions => "--definitions".into(),
        Remedy::Turns => "--turns".into(),
        Remedy::WholeTurns => "--whole-turns".into(),
        Remedy::DoubleStep => "--double-step".into(),
        Remedy::Repair => "--repair".into(),
        Remedy::ListFormats => "`fluxlock formats`".into(),
        Remedy::ExportFormat => "`info --layout toml`".into(),
        other => other.to_string(),
    }
}
