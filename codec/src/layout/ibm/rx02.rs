//! DEC RX02 double density: IBM FM IDs and marks, with the data in a variant of MFM.

use alloc::vec::Vec;

use super::standard::{CRC_BYTES, IBM_3740};
use super::write::write_mark;
use super::{ID_MARK, Ibm, crc, crc_check, fm_mark};
use crate::code::clocked_bits::{CELLS_PER_BIT, CELLS_PER_BYTE};
use crate::layout::{Arithmetic, Field, FieldKind, Layout, PayloadMap, Site, is_cut_off};
use crate::model::cells::spread;
use crate::model::sector::NORMAL_MARK;
use crate::{CellWriter, Cells, Encoding, Sector, Speed};

const SIZE: usize = 256;
const DATA_MARK: u8 = 0xFD;
const DELETED_MARK: u8 = 0xF9;

/// The cells that one byte of FM takes on the clock of the data.
const FM_BYTE: usize = 2 * CELLS_PER_BYTE;

/// The cells of [`mark_pattern`]: two bytes of FM, without the empty cell that they start with.
const PATTERN_CELLS: usize = 2 * FM_BYTE - 1;

/// The bytes of FM in which an ID is parsed: a zero, the mark, the ID, its CRC and one to spare.
const ID_SPAN: usize = 9;

/// The bytes of FM that are written before each sector.
const GAP_BEFORE_SECTOR: usize = 8;

/// The data bits 0 1111 0, from the first data cell on, would look like an FM mark in plain MFM.
const PLAIN: u64 = 0b0_01_01_01_01_00;
/// What is written in their place.
const SUBSTITUTE: u64 = 0b0_10_00_10_00_10;
/// The cells of each of those.
const SUBSTITUTE_CELLS: u32 = 11;

/// The layout of DEC RX02 disks, read and written on the cell clock of its data fields.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Rx02;

impl Layout for Rx02 {
    fn name(&self) -> &str {
        "dec-rx02"
    }

    fn encoding(&self) -> Encoding {
        Encoding::Mfm
    }

    fn speed(&self) -> Option<Speed> {
        Some(Speed::new(500.0, 360.0))
    }

    fn sector_size(&self) -> Option<usize> {
        Some(SIZE)
    }

    fn parse(&self, cells: &Cells, _: &Site<'_>) -> Vec<Field> {
        // Each data field shifts the phase of the FM around it, so each ID is found on its own.
        let mut fields = Vec::new();
        let mut from = 0;
        while let Some(at) = cells.find(mark_pattern(ID_MARK), PATTERN_CELLS as u32, from..usize::MAX) {
            from = at + PATTERN_CELLS;
            let Some(id) = id_field(cells, at.saturating_sub(1)) else { continue };
            let data = data_after(cells, &id);
            fields.push(id);
            fields.extend(data);
        }
        // Plain FM may have the deleted mark too, so that proves nothing unless its data reads as RX02's.
        let is_proof =
            |field: &Field| field.kind == FieldKind::Data && (field.intact || field.mark == NORMAL_MARK);
        if fields.iter().any(is_proof) { fields } else { Vec::new() }
    }

    fn write_sector(&self, out: &mut CellWriter, sector: &Sector) {
        let fm = Encoding::Fm;
        let standard = &IBM_3740;
        let id = [sector.id.cylinder as u8, sector.id.head, sector.id.sector, 0];
        let mark = if sector.is_deleted() { DELETED_MARK } else { DATA_MARK };
        let mut single = CellWriter::default();
        fm.fill(&mut single, standard.fill, GAP_BEFORE_SECTOR);
        write_mark(&mut single, standard, ID_MARK);
        fm.write(&mut single, &id);
        fm.write(&mut single, &crc(0, ID_MARK, &id).to_be_bytes());
        fm.fill(&mut single, standard.fill, standard.after_id);
        if sector.status.has_data() {
            write_mark(&mut single, standard, mark);
        }
        let doubled = single.finish().doubled();
        out.append(&doubled, 0..doubled.len());
        if sector.status.has_data() {
            write_data(out, sector, mark);
        }
    }
}

/// A zero byte and `mark` in FM, on the clock of the data.
fn mark_pattern(mark: u8) -> u64 {
    spread((Encoding::Fm.code().zero_byte << CELLS_PER_BYTE | fm_mark(mark)) as u32)
}

/// The ID whose last byte of preamble begins at the cell `start`.
fn id_field(cells: &Cells, start: usize) -> Option<Field> {
    let single = cells.slice(start..start + ID_SPAN * FM_BYTE).halved();
    let id = Ibm::new(Encoding::Fm).fields(&single).into_iter().next()?;
    let doubled = |cell: usize| start + 2 * cell;
    Some(Field {
        cells: doubled(id.cells.start)..doubled(id.cells.end),
        illegal: id.illegal.iter().copied().map(doubled).collect(),
        // Recovery follows one line code through a field, and these fields have two.
        body: None,
        preamble: IBM_3740.preamble as u8,
        ..id
    })
}

/// The data field of `id`, if that is intact and a data mark follows it.
fn data_after(cells: &Cells, id: &Field) -> Option<Field> {
    if !id.intact {
        return None;
    }
    let reach = id.cells.end..id.cells.end + IBM_3740.data_mark_reach * FM_BYTE;
    [DATA_MARK, DELETED_MARK].into_iter().find_map(|mark| {
        let mark_end = cells.find(mark_pattern(mark), PATTERN_CELLS as u32, reach.clone())? + PATTERN_CELLS;
        // Writers leave one cell or none between the mark and the data.
        let readings = [mark_end + 1, mark_end].map(|start| data_field(cells, mark, mark_end, start));
        let best = readings.into_iter().min_by_key(|field| (!field.intact, field.illegal.len()))?;
        Some(Field { id: id.id, ..best })
    })
}

/// The field whose `mark` ends at the cell `mark_end`, and whose data begins at `start`.
fn data_field(cells: &Cells, mark: u8, mark_end: usize, start: usize) -> Field {
    let (mut data, illegal) = read_data(cells, start);
    let end = start + (SIZE + CRC_BYTES) * CELLS_PER_BYTE;
    let check = if is_cut_off(cells, end) { None } else { crc_check(0, mark, &data) };
    data.truncate(SIZE);
    let mark_start = mark_end - FM_BYTE;
    Field {
        arithmetic: Arithmetic::Crc,
        data,
        illegal,
        cut: check.is_none(),
        preamble: IBM_3740.preamble as u8,
        mark: if mark == DATA_MARK { NORMAL_MARK } else { mark },
        payload_map: Some(PayloadMap::in_order(start - mark_start, SIZE, CELLS_PER_BYTE)),
        ..Field::new(FieldKind::Data, mark_start..end, check)
    }
}

/// The payload and CRC that begin at the cell `start`, and the cells among them that DEC's variant of MFM
/// does not allow.
fn read_data(cells: &Cells, start: usize) -> (Vec<u8>, Vec<usize>) {
    let (mut data, against_mfm) = Encoding::Mfm.read(cells, start, SIZE + CRC_BYTES);
    data.resize(SIZE + CRC_BYTES, 0);
    let mut illegal = Vec::new();
    for cell in against_mfm.into_iter().filter(|&cell| cell > start) {
        if cells.get(cell - 1, 3) != 0 {
            illegal.push(cell);
            continue;
        }
        // A clock that is missing between two zeros makes ones of them.
        let next_bit = (cell - start) / CELLS_PER_BIT;
        for bit in [next_bit - 1, next_bit] {
            data[bit / 8] |= 0x80 >> (bit % 8);
        }
    }
    (data, illegal)
}

/// Adds the data of `sector`, its CRC and a byte of gap, in DEC's variant of MFM.
fn write_data(out: &mut CellWriter, sector: &Sector, mark: u8) {
    let stored = sector.check_to_write(crc(0, mark, &sector.data).into()) as u16;
    // The first clock depends on the last cell of the mark, so that goes first and is dropped at the end.
    let mut plain = CellWriter::default();
    plain.push(out.last(), 1);
    for bytes in [&sector.data[..], &stored.to_be_bytes(), &[0xFF]] {
        Encoding::Mfm.write(&mut plain, bytes);
    }
    let plain = plain.finish();

    let mut substitute = CellWriter::default();
    substitute.push(SUBSTITUTE, SUBSTITUTE_CELLS);
    let substitute = substitute.finish();
    let mut cells = plain.clone();
    for at in (CELLS_PER_BIT..=plain.len() - substitute.len()).step_by(CELLS_PER_BIT) {
        if plain.get(at, SUBSTITUTE_CELLS) == PLAIN {
            cells.overwrite_ring(at, &substitute);
        }
    }
    out.push(0, 1);
    out.append(&cells, 1..cells.len());
    out.push(0, 1);
}
