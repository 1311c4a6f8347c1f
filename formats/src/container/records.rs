//! The images of hard-sector machines: North Star `.nsi` and Heath `.h8d`, which hold payloads, and
//! Vector Graphic `.vgi` and Altair `.dsk`, which hold whole records with their checksums.

use std::collections::BTreeMap;
use std::sync::Arc;

use fluxlock_codec::layout::{Described, Layout};
use fluxlock_codec::{Place, Sector, Status, Track};

use super::sectors::filler;
use super::{Context, Kind, Level, Opened, Probe, Recording, raw};
use crate::geometry::{Order, is_generic_extension};
use crate::write::{Job, Sink};
use crate::{Error, ErrorKind, Format, Result};

/// The size of a North Star image of two sides, which no other known disk has.
const NSI_TWO_SIDES: u64 = 358_400;

pub(super) static NSI: Kind = Kind {
    name: "nsi",
    description: "North Star image",
    extensions: &["nsi"],
    level: Level::Image,
    holds_comment: false,
    recognise: |probe| {
        probe.extension == "nsi" || probe.len == NSI_TWO_SIDES && !is_generic_extension(probe.extension)
    },
    open: |context| raw::open_as(context, payload_format(context, "northstar")?, Order::OutAndBack),
    write: Some(|job, out| {
        raw::write(job, checked(job, "a North Star", 10, &[256, 512], Order::OutAndBack)?, out)
    }),
};

pub(super) static H8D: Kind = Kind {
    name: "h8d",
    description: "Heath H17 image",
    extensions: &["h8d"],
    level: Level::Image,
    holds_comment: false,
    recognise: |probe| probe.extension == "h8d",
    open: |context| raw::open_as(context, payload_format(context, "heath")?, Order::Alternate),
    write: Some(|job, out| raw::write(job, checked(job, "a Heath", 10, &[256], Order::Alternate)?, out)),
};

pub(super) static VGI: Kind = Kind {
    name: "vgi",
    description: "Vector Graphic and Micropolis image",
    extensions: &["vgi"],
    level: Level::Image,
    holds_comment: false,
    recognise: |probe| probe.extension == "vgi" || VECTOR.starts_records(probe, |first| first == 0xFF),
    open: |context| VECTOR.open(context),
    write: Some(|job, out| VECTOR.write(job, out)),
};

pub(super) static ALTAIR: Kind = Kind {
    name: "altair",
    description: "MITS Altair image",
    extensions: &["dsk"],
    level: Level::Image,
    holds_comment: false,
    recognise: |probe| {
        matches!(probe.len, 337_568 | 337_664)
            || MINIDISK_BYTES.contains(&probe.len)
                && probe.head.iter().step_by(MINI.bytes).all(|&first| first == 0x80)
            || probe.extension == "dsk" && MITS.starts_records(probe, |first| first == 0x80)
    },
    open: |context| {
        altair_records(context.options.given_format(), MINIDISK_BYTES.contains(&context.source.len()))
            .open(context)
    },
    write: Some(|job, out| altair_records(Some(job.format()?), false).write(job, out)),
};

/// An image of the Altair minidisk, bare or padded to a multiple of 128 bytes.
const MINIDISK_BYTES: [u64; 2] = [76_720, 76_800];

/// The records of the Altair disk that `format` is, or else of the one that the file's size suggests.
fn altair_records(format: Option<&Format>, has_minidisk_size: bool) -> &'static Records {
    let is_minidisk = format
        .and_then(Format::main_shape)
        .map_or(has_minidisk_size, |shape| shape.sectors.len() == MINI.sectors);
    if is_minidisk { &MINI } else { &MITS }
}

/// The format among those of `family` that the file's size settles.
fn payload_format(context: &Context<'_>, family: &str) -> Result<Format> {
    if let Some(format) = context.options.given_format() {
        return Ok(format.clone());
    }
    let len = context.source.len();
    let of_family = || {
        context
            .options
            .catalogue
            .formats()
            .iter()
            .filter(|format| format.name().is_some_and(|name| name.starts_with(family)))
    };
    // No North Star machine wrote single density on two sides.
    let mut fitting: Vec<&Format> = of_family()
        .filter(|format| format.raw_bytes() == len && format.name() != Some("northstar.fm.ds"))
        .collect();
    // The label of an HDOS 2 disk has a flag for two sides.
    if let (2, [version, .., flags]) = (fitting.len(), &*context.source.bytes(0x909, 8)?)
        && (0x20..0x40).contains(version)
        && matches!(flags, 1 | 2)
    {
        fitting.retain(|format| (format.heads.len() == 2) == (*flags == 1));
    }
    let names = |formats: Vec<&Format>| {
        formats.iter().filter_map(|format| format.name()).collect::<Vec<_>>().join(", ")
    };
    match fitting[..] {
        [format] => Ok(format.clone()),
        [] => Err(Error::malformed(format_args!(
            "no such image has {len} bytes; if it is cut off, give --format: {}",
            names(of_family().collect())
        ))),
        _ => Err(Error::new(
            ErrorKind::Ambiguous,
            format_args!("an image of {len} bytes could be {}; choose with --format", names(fitting)),
        )),
    }
}

/// `order`, if the disk has the sectors that such an image needs.
fn checked(job: &Job<'_>, machine: &str, count: usize, sizes: &[usize], order: Order) -> Result<Order> {
    let format = job.format()?;
    if format.tracks().all(|(_, shape)| {
        shape.sectors.len() == count && shape.sectors.iter().all(|sector| sizes.contains(&sector.1))
    }) {
        return Ok(order);
    }
    Err(Error::unsupported(format_args!(
        "{machine} image has {count} sectors of {} bytes on each track, and this disk is {format}",
        sizes[0]
    )))
}

/// An image of whole records.
struct Records {
    machine: &'static str,
    bytes: usize,
    sectors: usize,
    /// The layouts that it may hold, the usual one first.
    layouts: &'static [&'static str],
}

static VECTOR: Records =
    Records { machine: "a Vector Graphic", bytes: 275, sectors: 16, layouts: &["micropolis", "vector-mzos"] };
static MITS: Records = Records { machine: "an Altair", bytes: 137, sectors: 32, layouts: &["altair"] };
static MINI: Records =
    Records { machine: "an Altair minidisk", bytes: 137, sectors: 16, layouts: &["altair-mini"] };

impl Records {
    fn starts_records(&self, probe: &Probe<'_>, is_sync: fn(u8) -> bool) -> bool {
        probe.len > 0
            && probe.len.is_multiple_of((self.bytes * self.sectors) as u64)
            && probe.head.iter().step_by(self.bytes).copied().all(is_sync)
    }

    fn open(&self, context: &Context<'_>) -> Result<Opened> {
        let Context { options, budget, .. } = context;
        let count = (context.source.len() as usize / self.bytes).div_ceil(self.sectors);
        if !(1..=160).contains(&count) {
            return Err(Error::malformed(format_args!(
                "{} bytes are not 1 to 160 tracks of {}-byte records",
                context.source.len(),
                self.bytes
            )));
        }
        let bytes = context.source.bytes(0, u64::MAX)?;
        let given = options.given_format();
        // Two sides start again at cylinder 0 half way.
        let restarts = self.sectors == 16
            && count > 2
            && count.is_multiple_of(2)
            && bytes
                .get(count / 2 * self.sectors * self.bytes..)
                .is_some_and(|rest| rest.starts_with(&[0xFF, 0]));
        let cylinders = given
            .map_or(if restarts || matches!(count, 70 | 154) { count / 2 } else { count }, |format| {
                format.cylinders.len()
            })
            .max(1);
        let read = |layout: &Arc<Described>| -> Vec<Track> {
            let track = |(at, records): (usize, &[u8])| {
                let place = Place::new((at % cylinders) as u16, (at / cylinders) as u8);
                let sectors = (0..).zip(records.chunks_exact(self.bytes)).map(|(hole, record)| {
                    let mut sector = layout.read_record(place, hole, record);
                    sector.id.sector = hole;
                    sector
                });
                let sectors: Vec<Sector> =
                    sectors.filter(|sector| sector.status != Status::Missing).collect();
                match layout.speed().filter(|_| !sectors.is_empty()) {
                    Some(speed) => Track::new(place, layout.clone(), speed, sectors),
                    None => Track::blank(place),
                }
            };
            bytes.chunks(self.bytes * self.sectors).take(count).enumerate().map(track).collect()
        };
        let names = given
            .and_then(Format::main_shape)
            .map_or(self.layouts.to_vec(), |shape| vec![shape.layout.name()]);
        let good = |tracks: &Vec<Track>| {
            tracks
                .iter()
                .flat_map(|track| &track.sectors)
                .filter(|sector| sector.status == Status::Good)
                .count()
        };
        let readings =
            names.iter().rev().filter_map(|name| options.catalogue.definitions().layout(name)).map(read);
        let tracks = readings
            .max_by_key(good)
            .ok_or_else(|| Error::misuse(format_args!("that format is not one of {} image", self.machine)))?;
        (0..count * self.sectors).try_for_each(|_| budget.sector(self.bytes))?;
        let tracks: BTreeMap<Place, Recording> =
            tracks.into_iter().map(|track| (track.place, Recording::Sectors(track))).collect();
        let mut opened = Opened::new(tracks.keys().copied().collect(), tracks);
        // Some Altair images are padded to a multiple of 128 bytes.
        if bytes.len() % (self.bytes * self.sectors) >= 128 {
            opened
                .faults
                .push(format!("the file is cut off at offset {}, in the middle of a track", bytes.len()));
        }
        Ok(opened)
    }

    fn write(&self, job: &Job<'_>, out: &mut dyn Sink) -> Result<()> {
        let definitions = job.disk.catalogue.definitions();
        let holds = |layout: &&Arc<Described>| {
            layout.write_record(&Sector::missing(Default::default(), 0)).len() == self.bytes
        };
        let own = job
            .format()?
            .main_shape()
            .and_then(|shape| definitions.layout(shape.layout.name()))
            .filter(holds);
        let layout = own
            .or(definitions.layout(self.layouts[0]))
            .filter(holds)
            .ok_or_else(|| Error::unsupported("its layout has been redefined"))?;
        let order = checked(job, self.machine, self.sectors, &[layout.size()], Order::Sides)?;
        for (at, (slot, sector)) in job.fill_slots(order, Some(self.bytes))?.into_iter().enumerate() {
            let record = sector.map_or_else(
                || filler(self.bytes),
                |sector| {
                    let mut sector = sector.clone();
                    sector.id.sector = (at % self.sectors) as u8;
                    if !layout.records_cylinder() {
                        sector.id.cylinder = slot.place.cylinder;
                    }
                    layout.write_record(&sector)
                },
            );
            out.write_all(&record)?;
        }
        Ok(())
    }
}
