//! Finding and reading IBM fields.

use alloc::vec::Vec;

use super::standard::{CRC_BYTES, ID_BYTES, MarkStyle};
use super::{
    ID_MARK, INDEX_MARK, Ibm, LOWEST_DATA_MARK, MFM_INDEX_SYNC, MFM_SYNC, SIZES, crc_check, fm_mark, thrice,
};
use crate::code::clocked_bits::CELLS_PER_BYTE;
use crate::layout::{Arithmetic, Field, FieldKind, MOST_REREADS, PayloadMap, is_cut_off};
use crate::model::cells::gather;
use crate::{Cells, Method, Recovery, SectorId};

/// A1 with all its clocks, which some controllers write in place of the last sync byte.
const PLAIN_A1: u64 = 0x44A9;

/// The cells of the index mark in MFM, after its syncs.
const MFM_INDEX_MARK: u64 = 0x5552;

/// In FM, a byte of zeros and then the five cells that every mark starts with.
const FM_MARK_START: u64 = 0xAAAA << 5 | 0b11110;
const FM_MARK_START_CELLS: u32 = 21;

/// The four data marks differ only in their last two bits, which take this many cells.
const CELLS_THAT_TELL_DATA_MARKS: usize = 4;

/// The sizes at which a data field without an ID is tried.
const ORPHAN_SIZES: [usize; 4] = [128, 256, 512, 1024];

/// A copy-protected track can have 32 sectors that each claim more than a turn. This is enough for the IDs
/// and data fields of two such turns, twice over.
const MOST_OVERLAPPING_FIELDS: usize = 256;

/// How sure a field is that was read under odd rules: as sure as a 16-bit CRC makes it.
const ODD_MARKS_CONFIDENCE: f64 = 1.0 - 1.0 / 65536.0;

/// A mark among the cells.
#[derive(Clone, Copy)]
struct Mark {
    /// The first cell of its sync bytes.
    start: usize,
    /// The first cell of the mark byte.
    at: usize,
    byte: u8,
}

impl Mark {
    /// The mark whose byte starts at the cell `at`, after `syncs` sync bytes.
    fn read(cells: &Cells, at: usize, syncs: u8) -> Self {
        let start = at.saturating_sub(usize::from(syncs) * CELLS_PER_BYTE);
        Self { start, at, byte: gather(byte_cells(cells, at)) as u8 }
    }

    /// The first cell after it.
    fn end(self) -> usize {
        self.at + CELLS_PER_BYTE
    }

    /// Where a payload of `size` bytes lies in the field that this mark begins.
    fn payload_map(self, size: usize) -> PayloadMap {
        PayloadMap::in_order(self.end() - self.start, size, CELLS_PER_BYTE)
    }

    fn is_of_id_or_data(self) -> bool {
        matches!(self.byte, LOWEST_DATA_MARK..INDEX_MARK | ID_MARK)
    }
}

/// The bytes of data that may still be read. See [`MOST_REREADS`].
struct Allowance(usize);

impl Allowance {
    /// What it costs to try a field without an ID at each of [`ORPHAN_SIZES`].
    const FOR_ORPHAN: usize = 2048;

    /// What two of the longest fields cost. That much is allowed however few the cells are.
    const LEAST: usize = 32_768;

    fn new(cells: &Cells) -> Self {
        Self(cells.len() / CELLS_PER_BYTE * MOST_REREADS + Self::LEAST)
    }

    /// Takes `bytes` off, and says whether there were so many left.
    fn spend(&mut self, bytes: usize) -> bool {
        let is_enough = bytes <= self.0;
        self.0 = self.0.saturating_sub(bytes);
        is_enough
    }
}

impl Ibm {
    /// Every field among `cells`, in order.
    pub(super) fn fields(&self, cells: &Cells) -> Vec<Field> {
        let mut fields: Vec<Field> = Vec::new();
        let mut from = 0;
        let mut allowance = Allowance::new(cells);
        let mut last_size = None;
        while let Some(mark) = self.next_mark(cells, from) {
            let field = match mark.byte {
                INDEX_MARK => Some(index_field(mark)),
                ID_MARK => Some(self.id_field(cells, mark)),
                _ => self.data_field_after(&fields, cells, mark, last_size, &mut allowance),
            };
            let Some(mut field) = field else { break };
            if field.kind == FieldKind::Id && field.intact {
                last_size = field.id.map(|id| self.size_of(id));
            }
            field.mark = mark.byte;
            field.preamble = self.encoding.zeros_before(cells, mark.start);
            // A field with legal cells throughout hides no mark. Any other may overlap the next sector.
            from = if field.intact && field.illegal.is_empty() { field.cells.end } else { mark.end() };
            fields.push(field);
        }
        match self.standard().mark_style {
            MarkStyle::OwnClocks => fields,
            MarkStyle::AfterSyncs => self.with_index_marks(cells, fields),
        }
    }

    /// The data field at `mark`, under the last of the `earlier` fields if that is its ID. `last_size` is
    /// the size that the last intact ID gave. `None` if the allowance has run out.
    fn data_field_after(
        &self,
        earlier: &[Field],
        cells: &Cells,
        mark: Mark,
        last_size: Option<usize>,
        allowance: &mut Allowance,
    ) -> Option<Field> {
        let Some(id) = earlier.last().and_then(|last| self.id_for(last, mark)) else {
            let is_allowed = allowance.spend(last_size.unwrap_or(0) + Allowance::FOR_ORPHAN);
            return is_allowed.then(|| self.orphan(cells, mark, last_size));
        };
        let size = self.size_of(id);
        let field = if allowance.spend(size) {
            self.data_field(cells, mark, size)
        } else if earlier.len() < MOST_OVERLAPPING_FIELDS {
            self.data_up_to_next_mark(cells, mark, size)
        } else {
            return None;
        };
        Some(Field { id: Some(id), ..field })
    }

    /// A data field of `size` bytes, of which those that overlap later fields are left unread.
    fn data_up_to_next_mark(&self, cells: &Cells, mark: Mark, size: usize) -> Field {
        let next = self.next_mark(cells, mark.end());
        let room = next.map_or(size, |next| next.start.saturating_sub(mark.end()) / CELLS_PER_BYTE);
        if size <= room {
            return self.data_field(cells, mark, size);
        }
        let mut field = self.read(cells, mark, FieldKind::Data, room);
        field.data.resize(size, 0);
        field.cells.end = mark.end() + (size + CRC_BYTES) * CELLS_PER_BYTE;
        Field { check: None, intact: false, cut: true, payload_map: Some(mark.payload_map(size)), ..field }
    }

    /// What `field` says, if it is an intact ID and the mark `data` is near enough to be its own.
    fn id_for(&self, field: &Field, data: Mark) -> Option<SectorId> {
        let reach = field.cells.end + self.standard().data_mark_reach * CELLS_PER_BYTE;
        if field.kind == FieldKind::Id && field.intact && data.start <= reach { field.id } else { None }
    }

    /// The first mark from the cell `from` on. The index mark of MFM has other syncs, and is not found here.
    fn next_mark(&self, cells: &Cells, from: usize) -> Option<Mark> {
        match (self.standard().mark_style, self.odd_marks) {
            (MarkStyle::OwnClocks, _) => next_fm_mark(cells, from),
            (MarkStyle::AfterSyncs, None) => next_mfm_mark(cells, from),
            (MarkStyle::AfterSyncs, Some(_)) => next_odd_mark(cells, from),
        }
    }

    fn id_field(&self, cells: &Cells, mark: Mark) -> Field {
        let mut field = self.read(cells, mark, FieldKind::Id, ID_BYTES);
        if let [cylinder, head, sector, size_code] = core::mem::take(&mut field.data)[..] {
            field.id = Some(SectorId { cylinder: cylinder.into(), head, sector, size_code, volume: 0 });
        }
        field
    }

    /// The bytes in the data field that follows `id`.
    fn size_of(&self, id: SectorId) -> usize {
        match self.true_size {
            Some(true_size) if true_size.size_code == id.size_code => true_size.bytes,
            _ => id.size(),
        }
    }

    /// A data field of `size` bytes, or a longer one if only that has a right CRC. A longer one must
    /// keep the clock rule all the way, which a damaged field that runs on into the next mark does not.
    fn data_field(&self, cells: &Cells, mark: Mark, size: usize) -> Field {
        let field = self.read(cells, mark, FieldKind::Data, size);
        let is_legal = |field: &Field| field.illegal.is_empty() && !field.cut;
        if field.intact || !is_legal(&field) {
            return field;
        }
        let longer = SIZES.into_iter().filter(|&longer| longer > size);
        let readings = longer.map(|longer| self.read(cells, mark, FieldKind::Data, longer));
        readings.take_while(is_legal).find(|longer| longer.intact).unwrap_or(field)
    }

    /// A data field without an ID, at whichever size makes its CRC right, or else at the `likely` one.
    fn orphan(&self, cells: &Cells, mark: Mark, likely: Option<usize>) -> Field {
        let read = |size| self.read(cells, mark, FieldKind::Data, size);
        let others = ORPHAN_SIZES.into_iter().filter(|&size| Some(size) != likely);
        let intact = likely.into_iter().chain(others).map(read).find(|field| field.intact);
        intact.unwrap_or_else(|| read(likely.unwrap_or(ORPHAN_SIZES[0])))
    }

    /// The field that has `size` bytes and a CRC after `mark`.
    fn read(&self, cells: &Cells, mark: Mark, kind: FieldKind, size: usize) -> Field {
        let start = mark.end();
        let end = start + (size + CRC_BYTES) * CELLS_PER_BYTE;
        let (mut data, illegal) = self.encoding.read(cells, start, size + CRC_BYTES);
        let check = if is_cut_off(cells, end) {
            None
        } else {
            crc_check(self.covered_syncs(mark.byte), mark.byte, &data)
        };
        data.resize(size, 0);
        let recovery = Recovery { method: Method::OddMarks, confidence: ODD_MARKS_CONFIDENCE };
        Field {
            body: Some(if kind == FieldKind::Data { start - CELLS_THAT_TELL_DATA_MARKS } else { start }),
            arithmetic: Arithmetic::Crc,
            data,
            illegal,
            cut: check.is_none(),
            payload_map: (kind == FieldKind::Data).then(|| mark.payload_map(size)),
            recovery: self.odd_marks.is_some().then_some(recovery),
            ..Field::new(kind, mark.start..end, check)
        }
    }

    /// `fields` with the index marks of MFM among them. One can stand only before an ID or after the last
    /// field, so the search leaves the rest of the cells out.
    fn with_index_marks(&self, cells: &Cells, fields: Vec<Field>) -> Vec<Field> {
        let index_between = |from: usize, to: usize| {
            let start = cells.find(thrice(MFM_INDEX_SYNC) << 16 | MFM_INDEX_MARK, 64, from..to)?;
            let field = index_field(Mark { start, at: start + 3 * CELLS_PER_BYTE, byte: INDEX_MARK });
            Some(Field { preamble: self.encoding.zeros_before(cells, start), ..field })
        };
        let mut all = Vec::with_capacity(fields.len() + 1);
        let mut from = 0;
        for field in fields {
            if field.kind == FieldKind::Id {
                all.extend(index_between(from, field.cells.start));
            }
            from = field.cells.end;
            all.push(field);
        }
        all.extend(index_between(from, cells.len()));
        all
    }
}

fn index_field(mark: Mark) -> Field {
    Field { mark: INDEX_MARK, intact: true, ..Field::new(FieldKind::Index, mark.start..mark.end(), None) }
}

/// The cells of the byte at `at`.
fn byte_cells(cells: &Cells, at: usize) -> u64 {
    cells.get(at, CELLS_PER_BYTE as u32)
}

fn next_fm_mark(cells: &Cells, mut from: usize) -> Option<Mark> {
    loop {
        let zeros = cells.find(FM_MARK_START, FM_MARK_START_CELLS, from..usize::MAX)?;
        let mark = Mark::read(cells, zeros + CELLS_PER_BYTE, 0);
        let has_its_clocks = byte_cells(cells, mark.at) == fm_mark(mark.byte);
        if has_its_clocks && (mark.is_of_id_or_data() || mark.byte == INDEX_MARK) {
            return Some(mark);
        }
        // The mark of another layout, such as RX02's, is passed over whole.
        from = if has_its_clocks { mark.at + 1 } else { zeros + 1 };
    }
}

fn next_mfm_mark(cells: &Cells, mut from: usize) -> Option<Mark> {
    loop {
        let start = cells.find(thrice(MFM_SYNC), 3 * CELLS_PER_BYTE as u32, from..usize::MAX)?;
        let mark = Mark::read(cells, start + 3 * CELLS_PER_BYTE, 3);
        if mark.is_of_id_or_data() {
            return Some(mark);
        }
        from = start + 1;
    }
}

/// As [`next_mfm_mark`], for a controller that writes one true sync byte and then up to two more of either
/// kind. The mark is taken to start where three would.
fn next_odd_mark(cells: &Cells, mut from: usize) -> Option<Mark> {
    loop {
        let sync = cells.find(MFM_SYNC, CELLS_PER_BYTE as u32, from..usize::MAX)?;
        let is_a1 =
            |nth: &usize| matches!(byte_cells(cells, sync + nth * CELLS_PER_BYTE), MFM_SYNC | PLAIN_A1);
        let syncs = 1 + (1..3).take_while(is_a1).count();
        let mark = Mark::read(cells, sync + syncs * CELLS_PER_BYTE, 3);
        if mark.is_of_id_or_data() {
            return Some(mark);
        }
        from = sync + 1;
    }
}
