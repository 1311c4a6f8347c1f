//! Raw images: payloads alone, in the order of their format.

use std::collections::BTreeMap;

use fluxlock_codec::{Place, Sector, Track};

use super::sectors::{filler, is_filler};
use super::{Context, Kind, Level, Opened, Reader, Recording, Stored, Turns, absent};
use crate::geometry::{Order, Slot};
use crate::input::{Source, extension};
use crate::limits::Budget;
use crate::write::{Job, Sink};
use crate::{Defects, Error, Format, Result};

pub(super) static RAW: Kind = Kind {
    name: "raw",
    description: "Raw sector image",
    extensions: &["img", "ima", "raw", "bin"],
    level: Level::Image,
    holds_comment: false,
    recognise: |_| false,
    open,
    write: Some(|job, out| write(job, job.format()?.order, out)),
};

/// Where an HDOS disk keeps the volume number that its IDs carry.
const HEATH_VOLUME: u64 = 0x900;

fn open(context: &Context<'_>) -> Result<Opened> {
    let Context { options, source, .. } = context;
    let (format, note) = match &options.format {
        Some(format) => (format.clone(), None),
        None => options.catalogue.identify(
            source.len(),
            &source.bytes(0, 1024)?,
            &extension(context.name),
            options.drive.as_ref(),
        )?,
    };
    let mut opened = open_as(context, format)?;
    opened.notes.extend(note);
    Ok(opened)
}

pub(super) fn open_as(context: &Context<'_>, format: Format) -> Result<Opened> {
    let (source, defects) = (context.source.clone(), context.options.defects.clone());
    if source.len() == 0 {
        return Err(Error::malformed("the file is empty"));
    }
    context.budget.tracks(format.cylinders.len() * format.heads.len())?;
    format
        .tracks()
        .flat_map(|(_, shape)| &shape.sectors)
        .try_for_each(|&(_, size)| context.budget.sector(size))?;
    let flagged = |place, number| {
        format.has_spares()
            && format.shape(place).is_some_and(|shape| defects.sectors(place, shape).contains(&number))
    };
    let mut slots: BTreeMap<Place, Vec<Slot>> =
        format.tracks().map(|(place, _)| (place, Vec::new())).collect();
    for slot in format.slots(format.order, flagged) {
        slots.entry(slot.place).or_default().push(slot);
    }
    let (has, needs) = (source.len(), format.raw_bytes());
    let is_heath = format.main_shape().is_some_and(|shape| shape.layout.name() == "heath-h17");
    let volume = source.bytes(HEATH_VOLUME, 1)?.first().copied().filter(|_| is_heath).unwrap_or(0);
    let mut opened = Opened::new(
        slots.keys().copied().collect(),
        Raw { source, format: format.clone(), slots, defects, volume },
    );
    let asked_for_part = context.options.tracks.cylinders.is_some() && has < needs;
    if has != needs && !asked_for_part {
        opened.faults.push(format!("the file has {has} bytes, and its format {needs}"));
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
}

impl Reader for Raw {
    fn read(&self, place: Place, _: Turns, _: &Budget) -> Result<Stored> {
        let (slots, shape) = self.slots.get(&place).zip(self.format.shape(place)).ok_or_else(absent)?;
        let start = slots.first().map_or(0, |slot| slot.offset);
        let bytes = self.source.bytes(start, slots.iter().map(|slot| slot.room as u64).sum())?;
        let flagged = self.defects.sectors(place, shape);
        let sector = |(number, size): (u8, usize)| {
            let data = match slots.iter().find(|slot| slot.sector == number) {
                Some(slot) => bytes
                    .get((slot.offset - start) as usize..)?
                    .get(..size)
                    .filter(|data| !is_filler(data))?
                    .to_vec(),
                // A spare that is not in use.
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
