//! Reading HFE. The header's encoding and speed are only hints, and decoding does not use them.

use fluxlock_codec::{Bitstream, Cells, Nanos, Place, Rate};

use super::{BLOCK, HALF_BLOCK, HfeSettings, MAGIC_3, NO, UNKNOWN, USUAL_RATE, opcodes, reverse_bits};
use crate::container::{Context, Opened, Reader, Stored, Turns, no_such_track};
use crate::input::{Cursor, Source};
use crate::limits::Budget;
use crate::{Error, Recording, Result};

/// The part of the header that is read.
const HEADER_BYTES: u64 = 22;

/// The rate in a header of version 3 whose tracks each give their own.
const VARIABLE_RATE: u16 = 0xFFFF;

struct Head {
    has_opcodes: bool,
    revision: u8,
    cylinders: u8,
    sides: u8,
    cell: Nanos,
    /// The offset of the list of cylinders.
    list: u64,
    write_protected: bool,
    settings: HfeSettings,
}

/// One entry of the list of cylinders.
#[derive(Clone, Copy)]
struct Cylinder {
    offset: u64,
    side_bytes: usize,
}

struct HfeReader {
    source: Source,
    cylinders: Vec<Cylinder>,
    cell: Nanos,
    has_opcodes: bool,
}

pub(super) fn open(context: &Context<'_>) -> Result<Opened> {
    let source = context.source;
    let head = Head::read(source)?;
    let cylinders = read_list(source, &head).map_err(|error| error.within("the track list"))?;
    let mut places = Vec::new();
    let mut faults = Vec::new();
    for (number, cylinder) in (0..).zip(&cylinders).filter(|(_, cylinder)| cylinder.side_bytes > 0) {
        // Some writers stop short within the last block, so it is enough that this block starts.
        let last_block = cylinder.offset + ((cylinder.side_bytes - 1) / HALF_BLOCK * BLOCK) as u64;
        if last_block >= source.len() {
            faults.push(format!("HFE cylinder {number} runs past the end of the file"));
        }
        if cylinder.offset < source.len() {
            places.extend((0..head.sides).map(|side| Place::new(number, side)));
        }
    }
    if places.is_empty() {
        return Err(Error::malformed("the file holds none of its tracks"));
    }
    let reader =
        HfeReader { source: source.clone(), cylinders, cell: head.cell, has_opcodes: head.has_opcodes };
    let mut opened = Opened::new(places, reader);
    opened.faults = faults;
    opened.header.write_protected = head.write_protected;
    opened.header.settings = Some(Box::new(head.settings));
    if head.revision > 0 && !head.has_opcodes {
        opened.notes.push("HFE version 2 is read as version 1, since its opcodes are not published".into());
    }
    Ok(opened)
}

impl Head {
    fn read(source: &Source) -> Result<Self> {
        let bytes = source.bytes(0, HEADER_BYTES)?;
        let mut cursor = Cursor::new(&bytes, 0);
        let has_opcodes = cursor.take(MAGIC_3.len())? == MAGIC_3;
        let [revision, cylinders, sides, encoding] = cursor.array()?;
        let rate = cursor.u16()?;
        let rpm = cursor.u16()?;
        let [interface, _] = cursor.array()?;
        let list = u64::from(cursor.u16()?) * BLOCK as u64;
        let [write_allowed, single_step] = cursor.array()?;
        if cylinders == 0 || !(1..=2).contains(&sides) || rate == 0 || rate == VARIABLE_RATE && !has_opcodes {
            return Err(Error::malformed(format_args!(
                "the header gives {cylinders} cylinders, {sides} sides and {rate} kbit/s"
            )));
        }
        let stated = |code: u8| (code != UNKNOWN).then_some(code);
        Ok(Self {
            has_opcodes,
            revision,
            cylinders,
            sides,
            cell: Rate(if rate == VARIABLE_RATE { USUAL_RATE } else { rate.into() }).cell(),
            list,
            write_protected: write_allowed == NO,
            settings: HfeSettings {
                encoding: stated(encoding),
                rpm,
                interface: stated(interface),
                double_step: single_step == NO,
            },
        })
    }
}

fn read_list(source: &Source, head: &Head) -> Result<Vec<Cylinder>> {
    let bytes = source.bytes(head.list, 4 * u64::from(head.cylinders))?;
    let mut cursor = Cursor::new(&bytes, head.list.min(source.len()));
    let mut cylinders = Vec::new();
    for _ in 0..head.cylinders {
        let offset = u64::from(cursor.u16()?) * BLOCK as u64;
        cylinders.push(Cylinder { offset, side_bytes: usize::from(cursor.u16()? / 2) });
    }
    Ok(cylinders)
}

impl Reader for HfeReader {
    fn read(&self, place: Place, _: Turns, _: &Budget) -> Result<Stored> {
        let Cylinder { offset, side_bytes } =
            *self.cylinders.get(usize::from(place.cylinder)).ok_or_else(no_such_track)?;
        let blocks = self.source.bytes(offset, (side_bytes.div_ceil(HALF_BLOCK) * BLOCK) as u64)?;
        let mut bytes = Vec::with_capacity(side_bytes + HALF_BLOCK);
        for half in blocks.chunks(HALF_BLOCK).skip(place.head.into()).step_by(2) {
            bytes.extend(half);
        }
        // What a cut-off file lacks is blank, so that the rest keeps its place in the turn.
        bytes.resize(side_bytes, 0);
        reverse_bits(&mut bytes);
        let stream = if self.has_opcodes {
            opcodes::parse(&bytes, self.cell)
        } else {
            Bitstream::new(Cells::from_bytes(&bytes), self.cell)
        };
        Ok(Recording::Cells(stream).into())
    }
}
