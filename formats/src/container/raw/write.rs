//! Writing a raw image, and saying what it will take to read it again.

use std::io::Cursor;

use crate::container::filler::filler;
use crate::container::recognise::is_known;
use crate::container::{Container, HEAD_BYTES, Probe};
use crate::geometry::{Arrangement, Order, RawImage, Reading};
use crate::input::{is_archive, to_index};
use crate::output::{FilledSlot, Original, Output, Sink};
use crate::selection::list;
use crate::{Format, Message, Remedy, Result};

pub(super) fn write(output: &Output<'_>, out: &mut dyn Sink) -> Result<()> {
    let format = output.original.required_format()?;
    let Some(extension) = output.options.extension.as_deref().map(str::to_ascii_lowercase) else {
        return write_payloads(output, format.order, out);
    };
    let order = format.order_in(&extension);
    // An image of a usual size will be known again by that, and a rigid disk is too large to hold in memory.
    let is_usual = output.original.catalogue_entry().is_some_and(|entry| {
        entry.usual && entry.has_extension(&extension) && entry.raw_bytes() == format.raw_bytes()
    });
    if is_usual || format.raw_bytes() > RawImage::EXAMINED {
        return write_payloads(output, order, out);
    }

    let mut bytes = Cursor::new(Vec::new());
    write_payloads(output, order, &mut bytes)?;
    let bytes = bytes.into_inner();
    let image = RawImage { len: bytes.len() as u64, bytes: &bytes, extension: &extension };
    if looks_like_another_container(&image) {
        let remark = Message::from("This image looks like another container. To read it again, give ");
        output.ledger.remark(remark.then(Remedy::Container(Container::RAW.name())).then("."));
    }
    if !would_be_identified(&output.original, format, &image) {
        let remark = Message::from("A raw image does not hold this disk's geometry. To read it again, ");
        output.ledger.remark(remark.then(how_to_name(&output.original, format)).then("."));
    }
    Ok(out.write_all(&bytes)?)
}

/// Writes the payload of every slot, with the sides in `order`.
pub(in crate::container) fn write_payloads(
    output: &Output<'_>,
    order: Order,
    out: &mut dyn Sink,
) -> Result<()> {
    for FilledSlot { slot, sector } in output.source.slots(order, None)? {
        match sector {
            Some(sector) => out.write_all(&sector.data)?,
            None => out.write_all(&filler(slot.size))?,
        }
        out.write_all(&vec![0; slot.room - slot.size])?;
    }
    Ok(())
}

fn looks_like_another_container(image: &RawImage<'_>) -> bool {
    let head = &image.bytes[..to_index(image.len.min(HEAD_BYTES))];
    is_archive(head) || is_known(&Probe::new(&format!("image.{}", image.extension), head, image.len))
}

/// Whether `image` would be read as a disk of `format` again, without any option.
fn would_be_identified(original: &Original<'_>, format: &Format, image: &RawImage<'_>) -> bool {
    let is_the_same = |reading: Reading| {
        let has_same_order =
            format.heads().len() == 1 || reading.arrangement == Arrangement::usual(format, image.extension);
        has_same_order && format.is_part_of(&reading.format) && reading.format.heads() == format.heads()
    };
    original.catalogue.identify(image, None).is_ok_and(is_the_same)
}

/// What the user has to do to name `format` when reading.
fn how_to_name(original: &Original<'_>, format: &Format) -> Message {
    let (Some(entry), Some(name)) = (original.catalogue_entry(), format.name()) else {
        return Message::from("keep the definition that ")
            .then(Remedy::ExportFormat)
            .then(" prints for the input");
    };
    let advice = Message::from("give ").then(Remedy::Format(Some(name.to_owned())));
    if entry.raw_bytes() == format.raw_bytes() {
        return advice;
    }
    let cylinders = list(format.cylinders().iter().copied());
    let heads = list(format.heads().iter().map(|&head| head.into()));
    advice.then(Remedy::Tracks(Some(format!("c={cylinders}:h={heads}"))))
}
