//! The JSON of a verification and its findings.

use fluxlock_formats::Format;
use fluxlock_formats::codec::verify::{Authority, Finding, Limit, Spot};
use serde::{Serialize, Serializer};

use super::disk::CountsJson;
use super::{LazyList, Rounded};
use crate::Verification;

impl Serialize for Verification<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let json = VerificationJson {
            verdict: self.verdict().name(),
            drive: self.drive.map(|drive| drive.name.as_str()),
            format: self.disk.format().and_then(Format::name),
            suits: self.suitable_drives(),
            faults: self.disk.faults(),
            rules_held: self.rules_held(),
            counts: self.disk.counts().into(),
            findings: LazyList::new(self.findings, FindingJson::new),
        };
        json.serialize(serializer)
    }
}

#[derive(Serialize)]
struct VerificationJson<'a> {
    verdict: &'static str,
    drive: Option<&'a str>,
    format: Option<&'a str>,
    suits: Vec<&'a str>,
    faults: &'a [String],
    rules_held: usize,
    counts: CountsJson,
    findings: LazyList<'a, Finding, FindingJson<'a>>,
}

#[derive(Serialize)]
struct FindingJson<'a> {
    rule: &'static str,
    verdict: &'static str,
    subject: &'static str,
    measured: Option<Rounded>,
    measured_bytes: Option<Rounded>,
    limit: Option<Rounded>,
    bound: Option<&'static str>,
    unit: &'static str,
    source: &'a str,
    authority: Option<&'static str>,
    lacks: Option<&'static str>,
    cause: &'static str,
    close: bool,
    place: Option<SpotJson>,
    places: Vec<SpotJson>,
}

impl<'a> FindingJson<'a> {
    fn new(finding: &'a Finding) -> Self {
        Self {
            rule: finding.rule.name(),
            verdict: finding.verdict.name(),
            subject: finding.rule.subject().name(),
            measured: finding.measured.map(Rounded),
            measured_bytes: finding.bytes.map(Rounded),
            limit: finding.limit.map(|(Limit::AtMost(value) | Limit::AtLeast(value))| Rounded(value)),
            bound: finding.limit.map(|limit| match limit {
                Limit::AtMost(_) => "at-most",
                Limit::AtLeast(_) => "at-least",
            }),
            unit: finding.rule.unit(),
            source: &finding.source,
            authority: finding.authority.map(Authority::name),
            lacks: finding.lacks,
            cause: finding.rule.cause().name(),
            close: finding.is_close(),
            place: finding.worst.as_ref().map(SpotJson::new),
            places: finding.spots.iter().map(SpotJson::new).collect(),
        }
    }
}

#[derive(Serialize)]
struct SpotJson {
    cylinder: u16,
    head: u8,
    sector: Option<u8>,
}

impl SpotJson {
    fn new(spot: &Spot) -> Self {
        Self { cylinder: spot.place.cylinder, head: spot.place.head, sector: spot.sector }
    }
}
