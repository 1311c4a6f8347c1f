//! Raw images: payloads alone, in the order of their format or their extension.

use std::collections::BTreeMap;

use fluxlock_codec::{Place, Sector, Track};

use super::sectors::{filler, is_filler};
use super::{Container, Context, HEAD, Kind, Level, Opened, Reader, Recording, Stored, Turns, absent};
use crate::geometry::{Arrangement, Extent, Fit, Order, RawImage, Reading, Slot};
use crate::input::{Source, extension};
use crate::limits::Budget;
use crate::write::{Job, Sink};
use crate::{Defects, Error, Format, ReadOptions, Result};

pub(super) static RAW: Kind = Kind {
    name: "raw",
    description: "Raw sector image",
    extensions: &["img", "ima", "raw", "bin"],
    level: Level::Image,
    holds_comment: false,
    recognise: |_| false,
    open,
    write: Some(write_for_extension),
};

/// Where an HDOS disk keeps the volume number that its IDs carry.
const HEATH_VOLUME: u64 = 0x900;

fn open(context: &Context<'_>) -> Result<Opened> {
    let Context { options, source, .. } = context;
    let extension = extension(context.name);
    if let Some(format) = options.given_format() {
        return open_as(context, format.clone(), format.order_in(&extension));
    }
    refuse_empty(source)?;
    let bytes = source.bytes(0, RawImage::worth_reading(source.len(), options.catalogue.formats()))?;
    let image = RawImage { len: source.len(), bytes: &bytes, extension: &extension };
    open_reading(context, options.catalogue.identify(&image, options.drive.as_ref())?)
}

/// Opens the file as an image of `format`, with its sides in `order`.
pub(super) fn open_as(context: &Context<'_>, format: Format, order: Order) -> Result<Opened> {
    let Context { options, source, .. } = context;
    refuse_empty(source)?;
    let bytes = source.bytes(0, RawImage::worth_reading(source.len(), std::slice::from_ref(&format)))?;
    let image = RawImage { len: source.len(), bytes: &bytes, extension: &extension(context.name) };
    let usual = Arrangement { order, extent: Extent::Whole };
    open_reading(context, Reading::given(&image, format, usual, &options.tracks))
}

fn refuse_empty(source: &Source) -> Result<()> {
    if source.len() == 0 {
        return Err(Error::malformed("the file is empty"));
    }
    Ok(())
}

fn open_reading(context: &Context<'_>, reading: Reading) -> Result<Opened> {
    let Reading { format, arrangement, fit, slice, notes } = reading;
    let (source, defects) = (context.source.clone(), context.options.defects.clone());
    context.budget.tracks(format.cylinders.len() * format.heads.len())?;
    format
        .tracks()
        .flat_map(|(_, shape)| &shape.sectors)
        .try_for_each(|&(_, size)| context.budget.sector(size))?;
    let flagged = |place, number| {
        format.has_spares()
            && format.shape(place).is_some_and(|shape| defects.sectors(place, shape).contains(&number))
    };
    let stored = slice.as_ref().unwrap_or(&format);
    let mut slots: BTreeMap<Place, Vec<Slot>> =
        stored.tracks().map(|(place, _)| (place, Vec::new())).collect();
    for slot in arrangement.slots(stored, flagged) {
        slots.entry(slot.place).or_default().push(slot);
    }
    let (has, needs) = (source.len(), arrangement.bytes(stored));
    let is_heath = format.main_shape().is_some_and(|shape| shape.layout.name() == "heath-h17");
    let volume = source.bytes(HEATH_VOLUME, 1)?.first().copied().filter(|_| is_heath).unwrap_or(0);
    let is_trimmed = fit == Fit::Trimmed;
    let mut opened = Opened::new(
        slots.keys().copied().collect(),
        Raw { source, format: format.clone(), slots, defects, volume, is_trimmed },
    );
    opened.notes = notes;
    match fit {
        Fit::Exact => {}
        Fit::Trimmed => opened.notes.push(format!(
            "the file ends after {has} of {needs} bytes; the rest is taken as unused, and reads as zeros"
        )),
        Fit::Surplus => opened
            .notes
            .push(format!("the {} bytes after the last sector are not part of the disk", has - needs)),
        // Those of the chosen tracks that the file lacks are shown as missing.
        Fit::CutOff if context.options.tracks.cylinders.is_some() => {}
        Fit::CutOff | Fit::TooLong => {
            opened.faults.push(format!("the file has {has} bytes, and its format {needs}"))
        }
    }
    if arrangement.extent != Extent::Whole {
        opened
            .notes
            .push("the file leaves out cylinder 0, which DEC's systems do not use; it reads as zeros".into());
    }
    if arrangement.extent == Extent::DecBlocks {
        opened.notes.push(
            "the file is in the order of the system's blocks; each sector is put where DEC's drivers keep it"
                .into(),
        );
    }
    opened.format = Some(format);
    Ok(opened)
}

struct Raw {
    source: Source,
    format: Format,
    slots: BTreeMap<Place, Vec<Slot>>,
    defects: Defects,
    volume: u8,
    /// What lies beyond the end of the file is zeros, and not missing.
    is_trimmed: bool,
}

impl Reader for Raw {
    fn read(&self, place: Place, _: Turns, _: &Budget) -> Result<Stored> {
        let (slots, shape) = self.slots.get(&place).zip(self.format.shape(place)).ok_or_else(absent)?;
        let start = slots.iter().map(|slot| slot.offset).min().unwrap_or(0);
        let len: usize = slots.iter().map(|slot| slot.room).sum();
        let mut bytes = self.source.bytes(start, len as u64)?;
        if self.is_trimmed {
            bytes.to_mut().resize(len, 0);
        }
        let flagged = self.defects.sectors(place, shape);
        let sector = |(number, size): (u8, usize)| {
            let data = match slots.iter().find(|slot| slot.sector == number) {
                Some(slot) => bytes
                    .get((slot.offset - start) as usize..)?
                    .get(..size)
                    .filter(|data| !is_filler(data))?
                    .to_vec(),
                // A spare that is not in use, or a track that such images leave out.
                None => vec![0; size],
            };
            let mut sector = Sector::new(self.format.id(place, shape, number, size), data);
            sector.id.volume = if place == Place::new(0, 0) { 0 } else { self.volume };
            (sector.mark, sector.flagged) = (shape.mark, flagged.contains(&number));
            Some(sector)
        };
        let sectors: Vec<Sector> = shape.physical_order(place).into_iter().filter_map(sector).collect();
        let track = if sectors.is_empty() {
            Track::blank(place)
        } else {
            Track::new(place, shape.layout.clone(), shape.speed, sectors)
        };
        Ok(Recording::Sectors(track).into())
    }
}

fn write_for_extension(job: &Job<'_>, out: &mut dyn Sink) -> Result<()> {
    let format = job.format()?;
    let Some(extension) = job.options.extension.as_deref().map(str::to_ascii_lowercase) else {
        return write(job, format.order, out);
    };
    let order = format.order_in(&extension);
    // An `.img` of a usual size is known again by that, and a rigid disk is too large to hold.
    let entry = format.name().and_then(|name| job.disk.catalogue.format(name).ok());
    let is_usual = entry.is_some_and(|entry| {
        entry.usual && entry.has_extension(&extension) && entry.raw_bytes() == format.raw_bytes()
    });
    if is_usual || format.raw_bytes() > RawImage::EXAMINED {
        return write(job, order, out);
    }
    let mut bytes = std::io::Cursor::new(Vec::new());
    write(job, order, &mut bytes)?;
    let bytes = bytes.into_inner();
    let image = RawImage { len: bytes.len() as u64, bytes: &bytes, extension: &extension };
    if looks_like_another_container(job, &image) {
        job.remark("This image looks like another container. To read it again, give --from raw.");
    }
    if let Some(remark) = how_to_read_again(job, format, &image) {
        job.remark(remark);
    }
    Ok(out.write_all(&bytes)?)
}

fn looks_like_another_container(job: &Job<'_>, image: &RawImage<'_>) -> bool {
    let (name, options) =
        (format!("image.{}", image.extension), ReadOptions::new(job.disk.catalogue.clone()));
    let head = &image.bytes[..image.bytes.len().min(HEAD as usize)];
    !Container::recognise(&name, head, image.len, &options)
        .is_ok_and(|container| container == Container(&RAW))
}

/// What the user needs to read `image` as the same disk, if it would not be known unaided.
fn how_to_read_again(job: &Job<'_>, format: &Format, image: &RawImage<'_>) -> Option<String> {
    let catalogue = &job.disk.catalogue;
    let usual = Arrangement::usual(format, image.extension);
    let is_the_same = |reading: Reading| {
        (reading.arrangement == usual || format.heads.len() == 1)
            && format.is_part_of(&reading.format)
            && reading.format.heads == format.heads
    };
    if catalogue.identify(image, None).is_ok_and(is_the_same) {
        return None;
    }
    let whole = format.name().and_then(|name| catalogue.format(name).ok());
    let advice = match whole.zip(format.name()) {
        Some((whole, name)) if whole.raw_bytes() == format.raw_bytes() => format!("give --format {name}"),
        Some((_, name)) => {
            let cylinders = crate::selection::list(format.cylinders.iter().copied());
            let heads = crate::selection::list(format.heads.iter().map(|&head| head.into()));
            format!("give --format {name} --tracks c={cylinders}:h={heads}")
        }
        None => "keep the definition that `info --layout toml` prints for the input".into(),
    };
    Some(format!("A raw image does not hold this disk's geometry. To read it again, {advice}."))
}

pub(super) fn write(job: &Job<'_>, order: Order, out: &mut dyn Sink) -> Result<()> {
    for (slot, sector) in job.fill_slots(order, None)? {
        match sector {
            Some(sector) => out.write_all(&sector.data)?,
            None => out.write_all(&filler(slot.size))?,
        }
        out.write_all(&vec![0; slot.room - slot.size])?;
    }
    Ok(())
}
