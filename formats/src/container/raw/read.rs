//! Reading a raw image, once its format is known.

use std::collections::BTreeMap;
use std::slice;

use fluxlock_codec::{Place, Track};

use crate::container::filler::is_filler;
use crate::container::{Context, Opened, Reader, Stored, Turns, no_such_track};
use crate::geometry::{Arrangement, Extent, Fit, Order, RawImage, Reading, Slot, volume_in_ids};
use crate::input::{Source, extension, to_index};
use crate::limits::Budget;
use crate::{Defects, Error, Format, Message, Recording, Result};

pub(super) fn open(context: &Context<'_>) -> Result<Opened> {
    let Context { hints, source, .. } = context;
    let extension = extension(context.name);
    if let Some(format) = hints.format {
        return open_as(context, format.clone(), format.order_in(&extension));
    }
    refuse_empty(source)?;
    let bytes = source.bytes(0, RawImage::worth_reading(source.len(), hints.catalogue.formats()))?;
    let image = RawImage { len: source.len(), bytes: &bytes, extension: &extension };
    open_reading(context, hints.catalogue.identify(&image, hints.drive)?)
}

/// Opens the file as an image of `format`, with its sides in `order`.
pub(in crate::container) fn open_as(context: &Context<'_>, format: Format, order: Order) -> Result<Opened> {
    let source = context.source;
    refuse_empty(source)?;
    let bytes = source.bytes(0, RawImage::worth_reading(source.len(), slice::from_ref(&format)))?;
    let image = RawImage { len: source.len(), bytes: &bytes, extension: &extension(context.name) };
    let usual = Arrangement { order, extent: Extent::Whole };
    open_reading(context, Reading::given(&image, format, usual, context.hints.tracks))
}

fn refuse_empty(source: &Source) -> Result<()> {
    if source.len() == 0 {
        return Err(Error::malformed("the file is empty"));
    }
    Ok(())
}

fn open_reading(context: &Context<'_>, reading: Reading) -> Result<Opened> {
    let Reading { format, arrangement, fit, slice, notes } = reading;
    context.budget.tracks(format.cylinders().len() * format.heads().len())?;
    for (_, shape) in format.tracks() {
        shape.sectors().iter().try_for_each(|&(_, size)| context.budget.sector(size))?;
    }
    let stored = slice.as_ref().unwrap_or(&format);
    let reader = RawReader {
        source: context.source.clone(),
        format: format.clone(),
        slots: slots_by_track(stored, arrangement, context.hints.defects),
        defects: context.hints.defects.clone(),
        volume: volume(context, &format)?,
        is_trimmed: fit == Fit::Trimmed,
    };
    let mut opened = Opened::new(reader.slots.keys().copied().collect(), reader);
    opened.notes = notes.into_iter().map(Message::from).collect();
    describe_fit(&mut opened, context, fit, arrangement.bytes(stored));
    describe_extent(&mut opened, arrangement.extent);
    opened.format = Some(format);
    Ok(opened)
}

/// The slots of every track of `format`. A track that the image leaves out has none.
fn slots_by_track(
    format: &Format,
    arrangement: Arrangement,
    defects: &Defects,
) -> BTreeMap<Place, Vec<Slot>> {
    let has_moved_to_a_spare = |place, number| {
        format.has_spares()
            && format.shape(place).is_some_and(|shape| defects.sectors(place, shape).contains(&number))
    };
    let mut slots: BTreeMap<Place, Vec<Slot>> =
        format.tracks().map(|(place, _)| (place, Vec::new())).collect();
    for slot in arrangement.slots(format, has_moved_to_a_spare) {
        slots.entry(slot.place).or_default().push(slot);
    }
    slots
}

/// The volume number of the disk's IDs, for a layout that has one. The image holds no IDs, but the disk's
/// label repeats the number. A format that does not say where goes by a known one of the same layout.
fn volume(context: &Context<'_>, format: &Format) -> Result<u8> {
    let layout_of = |format: &Format| format.main_shape().map(|shape| shape.layout().name().to_owned());
    let has_label =
        |known: &&Format| known.traits.volume_at.is_some() && layout_of(known) == layout_of(format);
    let labelled = [format].into_iter().chain(context.hints.catalogue.formats()).find(has_label);
    let Some(offset) = labelled.and_then(|format| format.traits.volume_at) else { return Ok(0) };
    Ok(context.source.bytes(offset, 1)?.first().copied().unwrap_or(0))
}

/// Adds a note or a fault if the file does not have the `needed` number of bytes.
fn describe_fit(opened: &mut Opened, context: &Context<'_>, fit: Fit, needed: u64) {
    let len = context.source.len();
    match fit {
        Fit::Exact => {}
        Fit::Trimmed => opened.notes.push(
            format!(
                "the file ends after {len} of {needed} bytes; the rest is taken as unused, and reads as zeros"
            )
            .into(),
        ),
        Fit::Surplus => {
            opened.notes.push(
                format!("the {} bytes after the last sector are not part of the disk", len - needed).into(),
            );
        }
        // The user has chosen some cylinders, and those that the file lacks will show as missing.
        Fit::CutOff if context.hints.tracks.cylinders.is_some() => {}
        Fit::CutOff | Fit::TooLong => {
            opened.faults.push(format!("the file has {len} bytes, and its format {needed}"))
        }
    }
}

fn describe_extent(opened: &mut Opened, extent: Extent) {
    if extent != Extent::Whole {
        opened
            .notes
            .push("the file leaves out cylinder 0, which DEC's systems do not use; it reads as zeros".into());
    }
    if extent == Extent::DecBlocks {
        opened.notes.push(
            "the file is in the order of the system's blocks; each sector is put where DEC's drivers keep it"
                .into(),
        );
    }
}

struct RawReader {
    source: Source,
    format: Format,
    slots: BTreeMap<Place, Vec<Slot>>,
    defects: Defects,
    volume: u8,
    /// What lies beyond the end of the file is zeros, and not missing.
    is_trimmed: bool,
}

impl Reader for RawReader {
    fn read(&self, place: Place, _: Turns, _: &Budget) -> Result<Stored> {
        let (Some(slots), Some(shape)) = (self.slots.get(&place), self.format.shape(place)) else {
            return Err(no_such_track());
        };
        // The slots of a track lie next to each other, so they are loaded at once.
        let start = slots.iter().map(|slot| slot.offset).min().unwrap_or(0);
        let len: u64 = slots.iter().map(|slot| slot.room as u64).sum();
        let mut bytes = self.source.bytes(start, len)?;
        if self.is_trimmed {
            bytes.to_mut().resize(to_index(len), 0);
        }

        let flagged = self.defects.sectors(place, shape);
        let mut sectors = Vec::new();
        for (number, size) in shape.physical_order(place) {
            let data = match slots.iter().find(|slot| slot.sector == number) {
                Some(slot) => payload(&bytes, to_index(slot.offset - start), size),
                // It is a spare that is not in use, or lies on a track that such images leave out.
                None => Some(vec![0; size]),
            };
            let Some(data) = data else { continue };
            let mut sector = self.format.sector(place, shape, number, data);
            sector.id.volume = volume_in_ids(place, self.volume);
            sector.flagged = flagged.contains(&number);
            sectors.push(sector);
        }
        let track = if sectors.is_empty() {
            Track::blank(place)
        } else {
            Track::new(place, shape.layout().clone(), shape.speed(), sectors)
        };
        Ok(Recording::Sectors(track).into())
    }
}

/// The `size` bytes at `offset`; `None` if the file ends before them, or they are filler.
fn payload(bytes: &[u8], offset: usize, size: usize) -> Option<Vec<u8>> {
    let data = bytes.get(offset..)?.get(..size)?;
    if is_filler(data) { None } else { Some(data.to_vec()) }
}
