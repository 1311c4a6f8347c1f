//! The JSON of formats, containers and drives.

use std::collections::BTreeMap;

use fluxlock_formats::codec::drive::{Drive, Figure, Mode, Stated};
use fluxlock_formats::{Container, Format};
use serde::{Serialize, Serializer};

use super::Rounded;
use crate::{DriveList, DriveSheet, FormatList, FormatSheet};

impl Serialize for FormatList<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let formats = self.catalogue.formats().iter().map(FormatJson::new).collect();
        let containers = Container::all().map(ContainerJson::new).collect();
        FormatListJson { formats, containers }.serialize(serializer)
    }
}

impl Serialize for FormatSheet<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        FormatJson::new(self.format).serialize(serializer)
    }
}

impl Serialize for DriveList<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        DriveListJson { drives: self.drives.iter().map(DriveJson::new).collect() }.serialize(serializer)
    }
}

impl Serialize for DriveSheet<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        DriveJson::new(self.drive).serialize(serializer)
    }
}

#[derive(Serialize)]
struct FormatListJson<'a> {
    formats: Vec<FormatJson<'a>>,
    containers: Vec<ContainerJson>,
}

#[derive(Serialize)]
struct FormatJson<'a> {
    name: Option<&'a str>,
    description: &'a str,
    extensions: &'a [String],
    geometry: GeometryJson<'a>,
}

impl<'a> FormatJson<'a> {
    fn new(format: &'a Format) -> Self {
        Self {
            name: format.name(),
            description: format.description(),
            extensions: format.extensions(),
            geometry: GeometryJson::new(format),
        }
    }
}

/// The size of a format, and the shape that most of its tracks have.
#[derive(Serialize)]
pub(super) struct GeometryJson<'a> {
    cylinders: usize,
    first_cylinder: Option<u16>,
    heads: usize,
    sectors: Option<usize>,
    first_sector: Option<u8>,
    size: Option<usize>,
    layout: Option<&'a str>,
    encoding: Option<&'static str>,
    rate_kbps: Option<Rounded>,
    rpm: Option<Rounded>,
    raw_bytes: u64,
}

impl<'a> GeometryJson<'a> {
    pub(super) fn new(format: &'a Format) -> Self {
        let shape = format.main_shape();
        let first_sector = shape.and_then(|shape| shape.sectors().first());
        Self {
            cylinders: format.cylinders().len(),
            first_cylinder: format.cylinders().first().copied(),
            heads: format.heads().len(),
            sectors: shape.map(|shape| shape.sectors().len()),
            first_sector: first_sector.map(|&(number, _)| number),
            size: first_sector.map(|&(_, size)| size),
            layout: shape.map(|shape| shape.layout().name()),
            encoding: shape.map(|shape| shape.layout().encoding().name()),
            rate_kbps: shape.map(|shape| Rounded(shape.speed().rate.0)),
            rpm: shape.map(|shape| Rounded(shape.speed().rpm.0)),
            raw_bytes: format.raw_bytes(),
        }
    }
}

#[derive(Serialize)]
struct ContainerJson {
    name: &'static str,
    description: &'static str,
    extensions: &'static [&'static str],
    writable: bool,
}

impl ContainerJson {
    fn new(container: Container) -> Self {
        Self {
            name: container.name(),
            description: container.description(),
            extensions: container.extensions(),
            writable: container.can_write(),
        }
    }
}

#[derive(Serialize)]
struct DriveListJson<'a> {
    drives: Vec<DriveJson<'a>>,
}

#[derive(Serialize)]
struct DriveJson<'a> {
    name: &'a str,
    description: &'a str,
    figures: FiguresJson<'a>,
    modes: Vec<ModeJson<'a>>,
    formats: &'a [String],
    notes: &'a [String],
}

impl<'a> DriveJson<'a> {
    fn new(drive: &'a Drive) -> Self {
        Self {
            name: &drive.name,
            description: &drive.description,
            figures: FiguresJson { drive, figures: &drive.figures },
            modes: drive.modes.iter().map(|mode| ModeJson::new(drive, mode)).collect(),
            formats: &drive.formats,
            notes: &drive.notes,
        }
    }
}

#[derive(Serialize)]
struct ModeJson<'a> {
    encoding: &'static str,
    rate_kbps: Rounded,
    rpm: Rounded,
    figures: FiguresJson<'a>,
}

impl<'a> ModeJson<'a> {
    fn new(drive: &'a Drive, mode: &'a Mode) -> Self {
        Self {
            encoding: mode.encoding.name(),
            rate_kbps: Rounded(mode.speed().rate.0),
            rpm: Rounded(mode.speed().rpm.0),
            figures: FiguresJson { drive, figures: &mode.figures },
        }
    }
}

/// An object with a key for each figure that the manual of `drive` states.
struct FiguresJson<'a> {
    drive: &'a Drive,
    figures: &'a BTreeMap<Figure, Stated>,
}

impl Serialize for FiguresJson<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.figures.iter().map(|(figure, stated)| {
            let json = FigureJson {
                value: Rounded(stated.value),
                unit: figure.unit(),
                source: self.drive.cite(stated),
                information: figure.is_information(),
            };
            (figure.name(), json)
        }))
    }
}

#[derive(Serialize)]
struct FigureJson {
    value: Rounded,
    unit: &'static str,
    source: String,
    information: bool,
}
