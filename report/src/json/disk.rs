//! The JSON of a disk that was read, converted or compared.

use fluxlock_formats::codec::{Place, Track};
use fluxlock_formats::{Counts, Difference, Disk, Format, Loss};
use serde::{Serialize, Serializer};

use super::LazyList;
use super::catalogue::GeometryJson;
use super::track::{SectorJson, TrackJson};
use crate::summary::words;
use crate::{Comparison, Conversion, Summary, Wording};

impl Serialize for Summary<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let tracks = LazyList::new(self.disk.tracks(), TrackJson::new);
        SummaryJson { disk: DiskJson::new(self.disk, self.wording), tracks }.serialize(serializer)
    }
}

impl Serialize for Conversion<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let json = ConversionJson {
            disk: DiskJson::new(self.disk, self.wording),
            inputs: self.inputs,
            output: OutputJson {
                path: self.output,
                container: self.container.name(),
                remarks: self.remarks(),
                whole: self.is_whole(),
            },
            tracks: LazyList::new(self.disk.tracks(), TrackJson::new),
            losses: LazyList::new(&self.written.losses, LossJson::new),
        };
        json.serialize(serializer)
    }
}

impl Serialize for Comparison<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let differences = LazyList::new(&self.differences, DifferenceJson::new);
        ComparisonJson { same: self.is_same(), differences }.serialize(serializer)
    }
}

#[derive(Serialize)]
struct SummaryJson<'a> {
    #[serde(flatten)]
    disk: DiskJson<'a>,
    tracks: LazyList<'a, Track, TrackJson<'a>>,
}

#[derive(Serialize)]
struct ConversionJson<'a> {
    #[serde(flatten)]
    disk: DiskJson<'a>,
    inputs: &'a [String],
    output: OutputJson<'a>,
    tracks: LazyList<'a, Track, TrackJson<'a>>,
    losses: LazyList<'a, Loss, LossJson>,
}

/// The keys that a summary and a conversion both start with.
#[derive(Serialize)]
struct DiskJson<'a> {
    container: Option<&'static str>,
    format: Option<&'a str>,
    format_basis: Option<&'static str>,
    other_formats: &'a [String],
    geometry: Option<GeometryJson<'a>>,
    step: u16,
    whole: bool,
    counts: CountsJson,
    capture_again: Option<String>,
    comment: Option<String>,
    faults: &'a [String],
    notes: Vec<String>,
    undecoded: Vec<PlaceJson>,
}

impl<'a> DiskJson<'a> {
    fn new(disk: &'a Disk, wording: Wording) -> Self {
        let format = disk.format();
        let named_format = format.filter(|format| format.name().is_some());
        Self {
            container: disk.images().first().map(|image| image.container().name()),
            format: format.and_then(Format::name),
            format_basis: named_format.map(|format| format.name_basis().name()),
            other_formats: format.map_or(&[], Format::other_names),
            geometry: format.map(GeometryJson::new),
            step: disk.step(),
            whole: disk.is_whole(),
            counts: disk.counts().into(),
            capture_again: disk.to_capture_again().map(|tracks| tracks.to_string()),
            comment: words::comment(disk),
            faults: disk.faults(),
            notes: words::notes(disk, wording).collect(),
            undecoded: disk.foreign_tracks().map(|track| track.place.into()).collect(),
        }
    }
}

#[derive(Serialize)]
pub(super) struct CountsJson {
    good: usize,
    recovered: usize,
    bad: usize,
    no_data: usize,
    missing: usize,
}

impl From<Counts> for CountsJson {
    fn from(Counts { good, recovered, bad, no_data, missing, .. }: Counts) -> Self {
        Self { good, recovered, bad, no_data, missing }
    }
}

#[derive(Serialize)]
struct PlaceJson {
    cylinder: u16,
    head: u8,
}

impl From<Place> for PlaceJson {
    fn from(Place { cylinder, head }: Place) -> Self {
        Self { cylinder, head }
    }
}

#[derive(Serialize)]
struct OutputJson<'a> {
    path: &'a str,
    container: &'static str,
    remarks: Vec<String>,
    whole: bool,
}

#[derive(Serialize)]
struct LossJson {
    kind: &'static str,
    costs_data: bool,
    cylinder: Option<u16>,
    head: Option<u8>,
    sector: Option<u8>,
    offset: Option<u64>,
}

impl LossJson {
    fn new(loss: &Loss) -> Self {
        Self {
            kind: loss.kind.name(),
            costs_data: loss.kind.costs_data(),
            cylinder: loss.place.map(|place| place.cylinder),
            head: loss.place.map(|place| place.head),
            sector: loss.sector,
            offset: loss.offset,
        }
    }
}

#[derive(Serialize)]
struct ComparisonJson<'a> {
    same: bool,
    differences: LazyList<'a, Difference<'a>, DifferenceJson>,
}

#[derive(Serialize)]
struct DifferenceJson {
    cylinder: u16,
    head: u8,
    sector: u8,
    kind: &'static str,
    first: Option<SectorJson>,
    second: Option<SectorJson>,
}

impl DifferenceJson {
    fn new(difference: &Difference<'_>) -> Self {
        Self {
            cylinder: difference.place.cylinder,
            head: difference.place.head,
            sector: difference.number,
            kind: difference.kind.name(),
            first: difference.first.map(SectorJson::new),
            second: difference.second.map(SectorJson::new),
        }
    }
}
