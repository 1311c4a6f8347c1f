//! DEC RX02 double density: IBM FM IDs and marks, with the data in a variant of MFM.

use alloc::vec::Vec;

use super::write::write_mark;
use super::{ID_MARK, Ibm, crc, fm_mark};
use crate::code::BYTE;
use crate::layout::{Arithmetic, Check, Field, FieldKind, Layout, Site};
use crate::{CellWriter, Cells, Encoding, Sector, Speed, Status};

const SIZE: usize = 256;
const DATA_MARK: u8 = 0xFD;
const DELETED_MARK: u8 = 0xF9;

/// The data bits 0 1111 0, from the first data cell on, would look like an FM mark in plain MFM.
const PLAIN: u64 = 0b0_01_01_01_01_00;
/// What is written in their place.
const SUBSTITUTE: u64 = 0b0_10_00_10_00_10;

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
        let sync = |mark| crate::model::cells::spread(0xAAAA << 16 | fm_mark(mark) as u32);
        let mut fields = Vec::new();
        let mut from = 0;
        while let Some(at) = cells.find(sync(ID_MARK), 63, from..usize::MAX) {
            from = at + 63;
            let start = at.saturating_sub(1);
            let single = cells.slice(start..start + 18 * BYTE).halved();
            let Some(mut id) = Ibm::new(Encoding::Fm).fields(&single).into_iter().next() else { continue };
            id.cells = start + 2 * id.cells.start..start + 2 * id.cells.end;
            id.illegal.iter_mut().for_each(|cell| *cell = start + 2 * *cell);
            (id.body, id.preamble) = (None, 6);
            let reach = id.cells.end..id.cells.end + 60 * BYTE;
            let data = [DATA_MARK, DELETED_MARK].into_iter().find_map(|mark| {
                let at = cells.find(sync(mark), 63, reach.clone()).filter(|_| id.intact)?;
                Some(Field { id: id.id, ..data_field(cells, at + 63, mark) })
            });
            fields.push(id);
            fields.extend(data);
        }
        // Without one such mark this is a plain FM track.
        if fields.iter().any(|field| field.kind == FieldKind::Data && (field.intact || field.mark == 0xFB)) {
            fields
        } else {
            Vec::new()
        }
    }

    fn write_sector(&self, out: &mut CellWriter, sector: &Sector) {
        let fm = Encoding::Fm;
        let id = [sector.id.cylinder as u8, sector.id.head, sector.id.sector, 0];
        let mark = if sector.is_deleted() { DELETED_MARK } else { DATA_MARK };
        let mut single = CellWriter::default();
        fm.fill(&mut single, 0xFF, 8);
        write_mark(&mut single, fm, ID_MARK);
        fm.write(&mut single, &id);
        fm.write(&mut single, &crc(0, ID_MARK, &id).to_be_bytes());
        fm.fill(&mut single, 0xFF, 11);
        if sector.status < Status::NoData {
            write_mark(&mut single, fm, mark);
        }
        let doubled = single.finish().doubled();
        out.append(&doubled, 0..doubled.len());
        if sector.status >= Status::NoData {
            return;
        }
        let stored = sector.check_to_write(crc(0, mark, &sector.data).into()) as u16;
        let mut double = CellWriter::default();
        double.push(out.last(), 1);
        for bytes in [&sector.data[..], &stored.to_be_bytes(), &[0xFF]] {
            Encoding::Mfm.write(&mut double, bytes);
        }
        let mut double = double.finish();
        let plain = double.clone();
        for at in (2..plain.len() - 10).step_by(2).filter(|&at| plain.get(at, 11) == PLAIN) {
            double.overwrite_ring(at, &Cells::from_words(alloc::vec![SUBSTITUTE << 53], 11));
        }
        out.push(0, 1);
        out.append(&double, 1..double.len());
        out.push(0, 1);
    }
}

/// The data that follows a mark ending at `mark_end`. Writers leave no cell or one between the two.
fn data_field(cells: &Cells, mark_end: usize, mark: u8) -> Field {
    let read = |start: usize| {
        let (mut data, illegal) = Encoding::Mfm.read(cells, start, SIZE + 2);
        data.resize(SIZE + 2, 0);
        // A clock missing between two zeros stands for two ones.
        let (ones, illegal): (Vec<usize>, Vec<usize>) =
            illegal.into_iter().filter(|&cell| cell > start).partition(|&cell| cells.get(cell - 1, 3) == 0);
        for bit in ones.into_iter().flat_map(|cell| [(cell - start) / 2 - 1, (cell - start) / 2]) {
            data[bit / 8] |= 0x80 >> (bit % 8);
        }
        let stored = u64::from(data[SIZE]) << 8 | u64::from(data[SIZE + 1]);
        data.truncate(SIZE);
        let end = start + (SIZE + 2) * BYTE;
        let check = Check { stored, computed: crc(0, mark, &data).into(), bits: 16 };
        let check = Some(check).filter(|_| end <= cells.len() + 3);
        let field = Field::new(FieldKind::Data, mark_end - 2 * BYTE..end, check);
        Field {
            arithmetic: Arithmetic::Crc,
            data,
            illegal,
            cut: check.is_none(),
            preamble: 6,
            mark: if mark == DATA_MARK { 0xFB } else { mark },
            ..field
        }
    };
    let (first, second) = (read(mark_end + 1), read(mark_end));
    if (!second.intact, second.illegal.len()) < (!first.intact, first.illegal.len()) { second } else { first }
}
