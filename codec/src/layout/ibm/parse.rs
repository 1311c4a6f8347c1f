//! Finding and reading IBM fields.

use alloc::vec::Vec;

use super::{ID_MARK, INDEX_MARK, Ibm, MFM_INDEX_SYNC, MFM_SYNC, SIZES, crc, fm_mark};
use crate::code::BYTE;
use crate::layout::{Arithmetic, Check, Field, FieldKind, preamble};
use crate::model::cells::gather;
use crate::{Cells, Encoding, Method, Recovery, SectorId};

/// A1 with all its clocks, which some controllers write in place of the last sync byte.
const PLAIN_A1: u64 = 0x44A9;

/// A copy-protected track can have 32 sectors that each claim more than a turn. This is enough for the IDs
/// and data fields of two such turns, twice over.
const MOST_OVERLAPPING_FIELDS: usize = 256;

/// A mark among the cells.
#[derive(Clone, Copy)]
struct Mark {
    /// The first cell of its sync bytes.
    start: usize,
    /// The first cell of the mark byte.
    at: usize,
    byte: u8,
}

impl Ibm {
    pub(super) fn fields(&self, cells: &Cells) -> Vec<Field> {
        let mut fields: Vec<Field> = Vec::new();
        let mut from = 0;
        // False IDs can make every data field overlap all the others. This keeps the work linear.
        let mut bytes_left = cells.len() / BYTE * 8 + 32_768;
        let mut last_size = None;
        while let Some(mark) = self.next_mark(cells, from) {
            let mut field = match mark.byte {
                INDEX_MARK => {
                    Field { intact: true, ..Field::new(FieldKind::Index, mark.start..mark.at + BYTE, None) }
                }
                ID_MARK => self.id_field(cells, mark),
                _ => {
                    let id = fields.last().filter(|last| self.owns(last, mark)).and_then(|last| last.id);
                    let sizes = id.map(|id| self.size_of(id)).or(last_size);
                    let cost = sizes.unwrap_or(0) + if id.is_none() { 2048 } else { 0 };
                    let is_affordable = cost <= bytes_left;
                    bytes_left = bytes_left.saturating_sub(cost);
                    match id {
                        Some(id) if is_affordable => {
                            Field { id: Some(id), ..self.data_field(cells, mark, self.size_of(id)) }
                        }
                        None if is_affordable => self.orphan(cells, mark, last_size),
                        Some(id) if fields.len() < MOST_OVERLAPPING_FIELDS => {
                            Field { id: Some(id), ..self.data_up_to_next_mark(cells, mark, self.size_of(id)) }
                        }
                        _ => break,
                    }
                }
            };
            if field.kind == FieldKind::Id && field.intact {
                last_size = field.id.map(|id| self.size_of(id));
            }
            field.mark = mark.byte;
            field.preamble = preamble(cells, mark.start);
            // A field with legal cells throughout hides no mark. Any other may overlap the next sector.
            from = if field.intact && field.illegal.is_empty() { field.cells.end } else { mark.at + BYTE };
            fields.push(field);
        }
        if self.encoding == Encoding::Mfm {
            add_mfm_index_mark(cells, &mut fields);
        }
        fields
    }

    /// A data field of `size` bytes, of which those that overlap later fields are left unread.
    fn data_up_to_next_mark(&self, cells: &Cells, mark: Mark, size: usize) -> Field {
        let start = mark.at + BYTE;
        let room = self.next_mark(cells, start).map_or(size, |next| next.start.saturating_sub(start) / BYTE);
        if size <= room {
            return self.data_field(cells, mark, size);
        }
        let mut field = self.read(cells, mark, FieldKind::Data, room);
        field.data.resize(size, 0);
        field.cells.end = start + (size + 2) * BYTE;
        Field { check: None, intact: false, cut: true, ..field }
    }

    /// Whether the data mark is near enough to `id` to be its own. Even the closest sector that
    /// could follow an ID without data has its data mark further on than this.
    fn owns(&self, id: &Field, data: Mark) -> bool {
        let reach = if self.encoding == Encoding::Fm { 30 } else { 56 };
        id.kind == FieldKind::Id && id.intact && data.start <= id.cells.end + reach * BYTE
    }

    fn next_mark(&self, cells: &Cells, mut from: usize) -> Option<Mark> {
        loop {
            let mark = match (self.encoding, self.odd) {
                (Encoding::Fm, _) => {
                    // A byte of zeros, then the five cells that every mark starts with.
                    let at = cells.find(0xAAAA << 5 | 0b11110, 21, from..usize::MAX)? + BYTE;
                    let byte = byte_at(cells, at);
                    Some(Mark { start: at, at, byte })
                        .filter(|_| cells.get(at, 16) == fm_mark(byte))
                        .ok_or(at - BYTE)
                }
                (_, None) => {
                    let start = cells.find(MFM_SYNC * 0x1_0001_0001, 48, from..usize::MAX)?;
                    let at = start + 3 * BYTE;
                    Some(Mark { start, at, byte: byte_at(cells, at) })
                        .filter(|mark| mark.byte != INDEX_MARK)
                        .ok_or(start)
                }
                (_, Some(_)) => {
                    let sync = cells.find(MFM_SYNC, 16, from..usize::MAX)?;
                    let syncs =
                        (1..3).take_while(|n| matches!(cells.get(sync + n * BYTE, 16), MFM_SYNC | PLAIN_A1));
                    let at = sync + (1 + syncs.count()) * BYTE;
                    let mark = Mark { start: at.saturating_sub(3 * BYTE), at, byte: byte_at(cells, at) };
                    Some(mark).filter(|mark| mark.byte != INDEX_MARK).ok_or(sync)
                }
            };
            match mark {
                Ok(mark) if matches!(mark.byte, 0xF8..=INDEX_MARK | ID_MARK) => return Some(mark),
                Ok(mark) => from = from.max(mark.start) + 1,
                Err(tried) => from = tried + 1,
            }
        }
    }

    fn id_field(&self, cells: &Cells, mark: Mark) -> Field {
        let mut field = self.read(cells, mark, FieldKind::Id, 4);
        if let [cylinder, head, sector, size_code] = core::mem::take(&mut field.data)[..] {
            field.id = Some(SectorId { cylinder: cylinder.into(), head, sector, size_code, volume: 0 });
        }
        field
    }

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

    /// A data field without an ID, at whichever size makes its CRC right.
    fn orphan(&self, cells: &Cells, mark: Mark, likely: Option<usize>) -> Field {
        let read = |size| self.read(cells, mark, FieldKind::Data, size);
        let sizes =
            likely.into_iter().chain([128, 256, 512, 1024].into_iter().filter(|&size| Some(size) != likely));
        sizes.map(read).find(|field| field.intact).unwrap_or_else(|| read(likely.unwrap_or(128)))
    }

    fn read(&self, cells: &Cells, mark: Mark, kind: FieldKind, size: usize) -> Field {
        let start = mark.at + BYTE;
        let end = start + (size + 2) * BYTE;
        let (mut data, illegal) = self.encoding.read(cells, start, size + 2);
        // The last cells before the end of the flux may be empty, and so not counted.
        let check =
            data.split_last_chunk().filter(|_| end <= cells.len() + 3).map(|(bytes, &stored)| Check {
                stored: u16::from_be_bytes(stored).into(),
                computed: crc(self.covered_syncs(self.encoding, mark.byte), mark.byte, bytes).into(),
                bits: 16,
            });
        data.resize(size, 0);
        let field = Field::new(kind, mark.start..end, check);
        Field {
            // The four data marks differ only in their last two bits.
            body: Some(if kind == FieldKind::Data { start - 4 } else { start }),
            arithmetic: Arithmetic::Crc,
            data,
            illegal,
            cut: check.is_none(),
            recovery: self
                .odd
                .map(|_| Recovery { method: Method::OddMarks, confidence: 1.0 - 1.0 / 65536.0 }),
            ..field
        }
    }
}

fn byte_at(cells: &Cells, at: usize) -> u8 {
    gather(cells.get(at, 16)) as u8
}

/// The MFM index mark has a sync of its own, and is looked for only in gaps long enough to hold it.
fn add_mfm_index_mark(cells: &Cells, fields: &mut Vec<Field>) {
    let pattern = (MFM_INDEX_SYNC * 0x1_0001_0001) << 16 | 0x5552;
    let mut all = Vec::with_capacity(fields.len() + 1);
    let mut from = 0;
    for next in fields.drain(..).map(Some).chain([None]) {
        let to = next.as_ref().map_or(cells.len(), |field| field.cells.start);
        if next.as_ref().is_none_or(|field| field.kind == FieldKind::Id)
            && let Some(at) = cells.find(pattern, 64, from..to)
        {
            let field = Field::new(FieldKind::Index, at..at + 4 * BYTE, None);
            all.push(Field { mark: INDEX_MARK, intact: true, preamble: preamble(cells, at), ..field });
        }
        from = next.as_ref().map_or(from, |field| field.cells.end);
        all.extend(next);
    }
    *fields = all;
}
