//! The JSON of findings and of drives.

use fluxlock_formats::codec::drive::{Drive, Figure, Stated};
use fluxlock_formats::codec::verify::{Finding, Limit, Spot};
use serde_json::{Value, json};

use super::number;

pub(crate) fn finding(finding: &Finding) -> Value {
    let spot = |spot: &Spot| json!({"cylinder": spot.place.cylinder, "head": spot.place.head, "sector": spot.sector});
    let limit = finding.limit.map(|limit| match limit {
        Limit::AtMost(most) => (number(most), "at-most"),
        Limit::AtLeast(least) => (number(least), "at-least"),
    });
    json!({
        "rule": finding.rule.name(),
        "verdict": finding.verdict.name(),
        "subject": finding.rule.subject().name(),
        "measured": finding.measured.map(number),
        "measured_bytes": finding.bytes.map(number),
        "limit": limit.as_ref().map(|limit| &limit.0),
        "bound": limit.as_ref().map(|limit| limit.1),
        "unit": finding.rule.unit(),
        "source": finding.source,
        "authority": finding.authority.map(|authority| authority.name()),
        "lacks": finding.lacks,
        "cause": finding.rule.cause().name(),
        "close": finding.is_close(),
        "place": finding.worst.as_ref().map(spot),
        "places": finding.spots.iter().map(spot).collect::<Vec<_>>(),
    })
}

pub(crate) fn drive(drive: &Drive) -> Value {
    let figure = |(figure, stated): (&Figure, &Stated)| {
        (
            figure.name().to_owned(),
            json!({"value": number(stated.value), "unit": figure.unit(), "source": drive.cite(stated), "information": figure.is_information()}),
        )
    };
    let modes = drive.modes.iter().map(|mode| {
        let figures: Value = mode.figures.iter().map(figure).collect();
        json!({"encoding": mode.encoding.name(), "rate_kbps": number(mode.speed().rate.0), "rpm": number(mode.speed().rpm.0), "figures": figures})
    });
    json!({
        "name": drive.name,
        "description": drive.description,
        "figures": drive.figures.iter().map(figure).collect::<Value>(),
        "modes": modes.collect::<Vec<_>>(),
        "formats": drive.formats,
        "notes": drive.notes,
    })
}
