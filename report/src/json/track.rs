//! The JSON of a track and its sectors.

use std::ops::Range;

use fluxlock_formats::codec::{Encoding, Sector, Track, Unplaced};
use serde::Serialize;
use sha2::{Digest, Sha256};

use super::Rounded;
use crate::track::has_data;

#[derive(Serialize)]
pub(super) struct TrackJson<'a> {
    cylinder: u16,
    head: u8,
    encoding: Option<&'static str>,
    rate_kbps: Option<Rounded>,
    rpm: Option<Rounded>,
    measured_kbps: Option<Rounded>,
    measured_rpm: Option<Rounded>,
    layout: Option<&'a str>,
    holes: Option<u8>,
    peaks_ns: Vec<Rounded>,
    bad_ids: usize,
    unplaced: Vec<UnplacedJson>,
    sectors: Vec<SectorJson>,
}

impl<'a> TrackJson<'a> {
    pub(super) fn new(track: &'a Track) -> Self {
        Self {
            cylinder: track.place.cylinder,
            head: track.place.head,
            encoding: track.encoding().map(Encoding::name),
            rate_kbps: track.speed.map(|speed| Rounded(speed.rate.0)),
            rpm: track.speed.map(|speed| Rounded(speed.rpm.0)),
            measured_kbps: track.measured.map(|speed| Rounded(speed.rate.0)),
            measured_rpm: track.measured.map(|speed| Rounded(speed.rpm.0)),
            layout: track.layout.as_ref().map(|layout| layout.name()),
            holes: track.holes,
            peaks_ns: track.peaks.iter().map(|peak| Rounded(peak.0.round())).collect(),
            bad_ids: track.bad_ids,
            unplaced: track.unplaced.iter().map(UnplacedJson::new).collect(),
            sectors: track.sectors.iter().map(SectorJson::new).collect(),
        }
    }
}

#[derive(Serialize)]
struct UnplacedJson {
    angle: Rounded,
    size: usize,
    intact: bool,
    sha256: String,
}

impl UnplacedJson {
    fn new(field: &Unplaced) -> Self {
        Self {
            angle: Rounded(field.angle.start.into()),
            size: field.data.len(),
            intact: field.intact,
            sha256: sha256(&field.data),
        }
    }
}

#[derive(Serialize)]
pub(super) struct SectorJson {
    /// The cylinder, head and sector number that its ID field gives.
    id: [u16; 3],
    size: usize,
    status: &'static str,
    deleted: bool,
    sha256: Option<String>,
    mark: Option<u8>,
    angle: Option<Rounded>,
    flagged: bool,
    conflict: bool,
    unsure: bool,
    method: Option<&'static str>,
    confidence: Option<f64>,
    doubtful: Vec<[usize; 2]>,
    weak: Vec<[usize; 2]>,
    source: Option<usize>,
}

impl SectorJson {
    pub(super) fn new(sector: &Sector) -> Self {
        Self {
            id: [sector.id.cylinder, sector.id.head.into(), sector.id.sector.into()],
            size: sector.size,
            status: sector.status.name(),
            deleted: sector.is_deleted(),
            sha256: has_data(sector).then(|| sha256(&sector.data)),
            mark: has_data(sector).then_some(sector.mark),
            angle: sector.angle.as_ref().map(|angle| Rounded(angle.start.into())),
            flagged: sector.flagged,
            conflict: sector.conflict,
            unsure: sector.unsure,
            method: sector.recovery.map(|recovery| recovery.method.name()),
            confidence: sector.recovery.map(|recovery| recovery.confidence),
            doubtful: starts_and_ends(&sector.doubtful),
            weak: starts_and_ends(&sector.weak),
            source: sector.source,
        }
    }
}

fn starts_and_ends(ranges: &[Range<usize>]) -> Vec<[usize; 2]> {
    ranges.iter().map(|range| [range.start, range.end]).collect()
}

/// The hash in hex. It avoids `format!`, since a rigid disk needs it for some 100,000 sectors.
fn sha256(bytes: &[u8]) -> String {
    let digits = Sha256::digest(bytes).into_iter().flat_map(|byte| [byte >> 4, byte & 0xF]);
    digits.filter_map(|digit| char::from_digit(digit.into(), 16)).collect()
}
