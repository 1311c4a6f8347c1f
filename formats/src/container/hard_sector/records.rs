//! Vector Graphic `.vgi` and Altair `.dsk`: the whole record of each sector, from its sync byte to its
//! checksum. All of side 0 comes first.

use std::collections::BTreeMap;
use std::sync::Arc;

use fluxlock_codec::layout::{Described, Layout};
use fluxlock_codec::{Place, Sector, SectorId, Status, Track};

use super::require_sectors;
use crate::container::filler::filler;
use crate::container::{Claim, Context, Destination, Kind, Opened, Probe, Score, Writer};
use crate::geometry::Order;
use crate::output::{FilledSlot, Holds, Output, Sink};
use crate::{Catalogue, Error, Format, Level, Recording, Result};

pub(in crate::container) static VGI: Kind = Kind {
    description: "Vector Graphic and Micropolis image",
    extensions: &["vgi"],
    score: |probe| probe.score_extension("vgi").max(Score::Structure.when(VGI_IMAGE.has_whole_tracks(probe))),
    writer: Some(Writer {
        title: VGI_IMAGE.title,
        holds: Holds::SPECIAL,
        write: |output, out| VGI_IMAGE.write(output, out),
    }),
    ..Kind::new(VGI_IMAGE.container, Level::Image, |context| VGI_IMAGE.open(context))
};

pub(in crate::container) static ALTAIR: Kind = Kind {
    description: "MITS Altair image",
    extensions: &["dsk"],
    score: score_altair,
    writer: Some(Writer { title: EIGHT_INCH.title, holds: Holds::SPECIAL, write: write_altair }),
    claim: claim_altair,
    ..Kind::new(EIGHT_INCH.container, Level::Image, open_altair)
};

const VGI_IMAGE: RecordImage = RecordImage {
    container: "vgi",
    title: "a Vector Graphic image",
    record_bytes: 275,
    sectors: 16,
    sync: 0xFF,
    cylinder_follows_sync: true,
};
const EIGHT_INCH: RecordImage = RecordImage {
    container: "altair",
    title: "an Altair image",
    record_bytes: 137,
    sectors: 32,
    sync: 0x80,
    cylinder_follows_sync: false,
};
const MINIDISK: RecordImage = RecordImage { title: "an Altair minidisk image", sectors: 16, ..EIGHT_INCH };

/// Some images are padded to a multiple of so many bytes. Each of the sizes below is given without the
/// padding, and with it.
const PADDING_BYTES: usize = 128;
const EIGHT_INCH_BYTES: [u64; 2] = [337_568, 337_664];
const MINIDISK_BYTES: [u64; 2] = [76_720, 76_800];

const MOST_TRACKS: u64 = 160;

/// Only a disk of two sides has so many tracks: twice 35, or twice 77.
const TRACKS_OF_TWO_SIDES: [usize; 2] = [70, 154];

fn score_altair(probe: &Probe<'_>) -> Score {
    let is_minidisk = MINIDISK_BYTES.contains(&probe.len) && MINIDISK.has_syncs(probe);
    let is_eight_inch = probe.extension == "dsk" && EIGHT_INCH.has_whole_tracks(probe);
    Score::Structure
        .when(is_minidisk || is_eight_inch)
        .max(Score::Size.when(EIGHT_INCH_BYTES.contains(&probe.len)))
}

/// A `.dsk` is meant as an Altair image if the disk has a layout that is kept in one.
fn claim_altair(destination: &Destination<'_>) -> Claim {
    let own_layout = destination.format.and_then(layout_name);
    let is_usual = |image: &RecordImage| {
        image.usual_layouts(destination.catalogue).iter().any(|&name| Some(name) == own_layout)
    };
    if destination.extension == "dsk" && [EIGHT_INCH, MINIDISK].iter().any(is_usual) {
        Claim::Suited
    } else {
        Claim::None
    }
}

fn open_altair(context: &Context<'_>) -> Result<Opened> {
    let is_minidisk = match context.hints.format {
        Some(format) => MINIDISK.has_sectors_of(format),
        None => MINIDISK_BYTES.contains(&context.source.len()),
    };
    if is_minidisk { MINIDISK } else { EIGHT_INCH }.open(context)
}

fn write_altair(output: &Output<'_>, out: &mut dyn Sink) -> Result<()> {
    let is_minidisk = MINIDISK.has_sectors_of(output.original.required_format()?);
    if is_minidisk { MINIDISK } else { EIGHT_INCH }.write(output, out)
}

fn layout_name(format: &Format) -> Option<&str> {
    Some(format.main_shape()?.layout().name())
}

/// One kind of image of records.
struct RecordImage {
    container: &'static str,
    title: &'static str,
    record_bytes: usize,
    /// The records on each track.
    sectors: usize,
    /// The first byte of every record on cylinder 0.
    sync: u8,
    /// The second byte of a record is its cylinder.
    cylinder_follows_sync: bool,
}

impl RecordImage {
    fn track_bytes(&self) -> usize {
        self.record_bytes * self.sectors
    }

    fn has_syncs(&self, probe: &Probe<'_>) -> bool {
        probe.head.iter().step_by(self.record_bytes).all(|&first| first == self.sync)
    }

    fn has_whole_tracks(&self, probe: &Probe<'_>) -> bool {
        probe.len > 0 && probe.len.is_multiple_of(self.track_bytes() as u64) && self.has_syncs(probe)
    }

    fn has_sectors_of(&self, format: &Format) -> bool {
        format.main_shape().is_some_and(|shape| shape.sectors().len() == self.sectors)
    }

    /// The layouts of the formats that are kept in such images, in the order of the catalogue.
    fn usual_layouts<'a>(&self, catalogue: &'a Catalogue) -> Vec<&'a str> {
        let is_own =
            |format: &&Format| format.container() == Some(self.container) && self.has_sectors_of(format);
        let mut names: Vec<&str> =
            catalogue.formats().iter().filter(is_own).filter_map(layout_name).collect();
        names.dedup();
        names
    }

    fn open(&self, context: &Context<'_>) -> Result<Opened> {
        let len = context.source.len();
        let count = (len / self.record_bytes as u64).div_ceil(self.sectors as u64);
        if !(1..=MOST_TRACKS).contains(&count) {
            return Err(Error::malformed(format_args!(
                "{len} bytes are not 1 to {MOST_TRACKS} tracks of {}-byte records",
                self.record_bytes
            )));
        }
        let bytes = context.source.all_bytes()?;
        let stored: Vec<&[u8]> = bytes.chunks(self.track_bytes()).take(count as usize).collect();
        (0..stored.len() * self.sectors).try_for_each(|_| context.budget.sector(self.record_bytes))?;

        let tracks = self.best_reading(context, &stored)?;
        let tracks: BTreeMap<Place, Recording> =
            tracks.into_iter().map(|track| (track.place, Recording::Sectors(track))).collect();
        let mut opened = Opened::of_recordings(tracks);
        if bytes.len() % self.track_bytes() >= PADDING_BYTES {
            opened.faults.push(format!("the file is cut off at offset {len}, in the middle of a track"));
        }
        Ok(opened)
    }

    /// The `stored` tracks in the given format's layout, or else in the first one under which the most
    /// checksums are right.
    fn best_reading(&self, context: &Context<'_>, stored: &[&[u8]]) -> Result<Vec<Track>> {
        let catalogue = context.hints.catalogue;
        let (cylinders, names) = match context.hints.format {
            Some(given) => (given.cylinders().len().max(1), layout_name(given).into_iter().collect()),
            None => (self.count_cylinders(stored), self.usual_layouts(catalogue)),
        };
        let read_as = |layout: &Arc<Described>| -> Vec<Track> {
            let place = |index: usize| Place::new((index % cylinders) as u16, (index / cylinders) as u8);
            stored
                .iter()
                .enumerate()
                .map(|(index, bytes)| self.read_track(layout, place(index), bytes))
                .collect()
        };
        let good_sectors = |tracks: &Vec<Track>| {
            tracks
                .iter()
                .flat_map(|track| &track.sectors)
                .filter(|sector| sector.status == Status::Good)
                .count()
        };
        // Of equals, `max_by_key` takes the last.
        let readings =
            names.iter().rev().filter_map(|name| catalogue.definitions().layout(name)).map(read_as);
        readings
            .max_by_key(good_sectors)
            .ok_or_else(|| Error::misuse(format_args!("that format is not one of {}", self.title)))
    }

    /// The cylinders of a disk whose tracks are `stored`. A second side shows in their number, or in a record
    /// half way through that names cylinder 0 again.
    fn count_cylinders(&self, stored: &[&[u8]]) -> usize {
        let count = stored.len();
        let starts_again =
            count > 2 && count.is_multiple_of(2) && stored[count / 2].starts_with(&[self.sync, 0]);
        let has_two_sides =
            TRACKS_OF_TWO_SIDES.contains(&count) || self.cylinder_follows_sync && starts_again;
        if has_two_sides { count / 2 } else { count }
    }

    fn read_track(&self, layout: &Arc<Described>, place: Place, bytes: &[u8]) -> Track {
        let mut sectors = Vec::new();
        for (hole, record) in (0..).zip(bytes.chunks_exact(self.record_bytes)) {
            let mut sector = layout.read_record(place, hole, record);
            sector.id.sector = hole;
            if sector.status != Status::Missing {
                sectors.push(sector);
            }
        }
        match layout.speed_at(place) {
            Some(speed) if !sectors.is_empty() => Track::new(place, layout.clone(), speed, sectors),
            _ => Track::blank(place),
        }
    }

    fn write(&self, output: &Output<'_>, out: &mut dyn Sink) -> Result<()> {
        let format = output.original.required_format()?;
        let layout = self.layout_for(format, output.original.catalogue)?;
        require_sectors(format, self.title, self.sectors, &[layout.size()])?;
        let slots = output.source.slots(Order::Sides, Some(self.record_bytes))?;
        for (index, FilledSlot { slot, sector }) in slots.into_iter().enumerate() {
            let Some(sector) = sector else {
                out.write_all(&filler(self.record_bytes))?;
                continue;
            };
            let mut sector = sector.clone();
            sector.id.sector = (index % self.sectors) as u8;
            if !layout.records_cylinder() {
                sector.id.cylinder = slot.place.cylinder;
            }
            out.write_all(&layout.write_record(&sector))?;
        }
        Ok(())
    }

    /// The layout in which records are written: the disk's own if its records have the right length, and
    /// otherwise the usual one.
    fn layout_for<'a>(&self, format: &Format, catalogue: &'a Catalogue) -> Result<&'a Arc<Described>> {
        let has_right_length = |layout: &&Arc<Described>| {
            layout.write_record(&Sector::missing(SectorId::default(), 0)).len() == self.record_bytes
        };
        let names = layout_name(format).into_iter().chain(self.usual_layouts(catalogue));
        let mut layouts = names.filter_map(|name| catalogue.definitions().layout(name));
        layouts.find(has_right_length).ok_or_else(|| Error::unsupported("its layout has been redefined"))
    }
}
