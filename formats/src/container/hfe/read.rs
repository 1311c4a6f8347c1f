//! Reading HFE. The header's encoding and speed are only hints, and decoding does not use them.

use fluxlock_codec::{Bitstream, Cells, Nanos, Place, Rate};

use super::{BLOCK, HALF, MAGIC_3, NO, UNKNOWN, opcodes, reverse_bits};
use crate::container::header::{HfeSettings, Settings};
use crate::container::{Context, Opened, Reader, Stored, Turns, absent};
use crate::input::{Cursor, Source};
use crate::limits::Budget;
use crate::{Error, Recording, Result};

struct Hfe {
    source: Source,
    /// The offset of each cylinder, and the bytes of one side.
    cylinders: Vec<(u64, usize)>,
    cell: Nanos,
    has_opcodes: bool,
}

pub(super) fn open(context: &Context<'_>) -> Result<Opened> {
    let source = context.source;
    let head = source.bytes(0, 22)?;
    let mut cursor = Cursor::new(&head, 0);
    let has_opcodes = cursor.take(8)? == MAGIC_3;
    let [revision, count, sides, encoding] = cursor.array()?;
    let (rate, rpm, [interface, _]) = (cursor.u16()?, cursor.u16()?, cursor.array()?);
    let list = u64::from(cursor.u16()?) * BLOCK as u64;
    let [write_allowed, single_step] = cursor.array()?;
    if count == 0 || !(1..=2).contains(&sides) || rate == 0 || rate == 0xFFFF && !has_opcodes {
        return Err(Error::malformed(format_args!(
            "the header gives {count} cylinders, {sides} sides and {rate} kbit/s"
        )));
    }
    let entries = source.bytes(list, 4 * u64::from(count))?;
    let mut cursor = Cursor::new(&entries, list.min(source.len()));
    let entry = |_| Ok((u64::from(cursor.u16()?) * BLOCK as u64, usize::from(cursor.u16()? / 2)));
    let cylinders: Vec<(u64, usize)> =
        (0..count).map(entry).collect::<Result<_>>().map_err(|error| error.within("the track list"))?;
    let (mut places, mut faults) = (Vec::new(), Vec::new());
    for (cylinder, &(offset, len)) in (0..).zip(&cylinders).filter(|(_, entry)| entry.1 > 0) {
        // Some writers stop short of the last block's padding, or of a little gap in it.
        if offset + (len - 1) as u64 / HALF as u64 * BLOCK as u64 >= source.len() {
            faults.push(format!("HFE cylinder {cylinder} runs past the end of the file"));
        }
        places.extend((0..sides).map(|head| Place::new(cylinder, head)).filter(|_| offset < source.len()));
    }
    if places.is_empty() {
        return Err(Error::malformed("the file holds none of its tracks"));
    }
    let cell = Rate(if rate == 0xFFFF { 250.0 } else { rate.into() }).cell();
    let mut opened = Opened::new(places, Hfe { source: source.clone(), cylinders, cell, has_opcodes });
    opened.faults = faults;
    let stated = |code: u8| (code != UNKNOWN).then_some(code);
    opened.header.write_protected = write_allowed == NO;
    opened.header.settings = Settings::Hfe(HfeSettings {
        encoding: stated(encoding),
        rpm,
        interface: stated(interface),
        double_step: single_step == NO,
    });
    if revision > 0 && !has_opcodes {
        opened.notes.push("HFE version 2 is read as version 1, since its opcodes are not published".into());
    }
    Ok(opened)
}

impl Reader for Hfe {
    fn read(&self, place: Place, _: Turns, _: &Budget) -> Result<Stored> {
        let &(offset, len) = self.cylinders.get(usize::from(place.cylinder)).ok_or_else(absent)?;
        let blocks = self.source.bytes(offset, (len.div_ceil(HALF) * BLOCK) as u64)?;
        let mut bytes = Vec::with_capacity(len + HALF);
        blocks.chunks(HALF).skip(place.head.into()).step_by(2).for_each(|half| bytes.extend(half));
        // What a cut-off file lacks is blank, so that the rest keeps its place in the turn.
        bytes.resize(len, 0);
        reverse_bits(&mut bytes);
        let stream = if self.has_opcodes {
            opcodes::parse(&bytes, self.cell)
        } else {
            Bitstream::new(Cells::from_bytes(&bytes), self.cell)
        };
        Ok(Recording::Cells(stream).into())
    }
}
