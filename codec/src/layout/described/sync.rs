//! The start of a record: a preamble on which the PLO locks, and a sync that shows where the bytes begin.

use alloc::string::String;
use core::ops::Range;

use super::part::parse_constant;
use super::spec::RecordSpec;
use crate::code::clocked_bits::{CELLS_PER_BIT, CELLS_PER_BYTE};
use crate::{CellWriter, Cells, Encoding};

/// The bytes of preamble that must stand before a sync that has all its clocks, since data can imitate it.
const LOCK_BYTES: usize = 3;

/// The most cells that one search can look for.
const LONGEST_PATTERN: usize = 64;

/// The preamble and sync of one kind of record.
#[derive(Clone, Debug)]
pub(super) struct SyncPattern {
    encoding: Encoding,
    /// The length of the preamble in bytes, and the byte that it repeats, with its bits as they are recorded.
    preamble: usize,
    preamble_byte: u8,
    /// The sync's data bits.
    pub value: u32,
    /// The number of the sync's cells.
    pub len: usize,
    /// Whether the definition gives its cells, so that it may lack clocks.
    pub drops_clocks: bool,
    /// The cells to search for, which are the last `lock` of the preamble and then the sync's own.
    pattern: u64,
    lock: usize,
    /// The cells of one byte in the middle of the preamble.
    preamble_cells: u64,
}

impl SyncPattern {
    pub(super) fn compile(spec: &RecordSpec, encoding: Encoding, lsb_first: bool) -> Result<Self, String> {
        let (value, bits) = parse_sync(spec, lsb_first)?;
        let len = CELLS_PER_BIT * bits;
        let preamble_byte = if lsb_first { spec.preamble_byte.reverse_bits() } else { spec.preamble_byte };
        let recorded = if lsb_first { value.reverse_bits() } else { value << (32 - bits) };
        let mut cells = CellWriter::default();
        encoding.fill(&mut cells, preamble_byte, LOCK_BYTES);
        match spec.sync_cells {
            Some(own) => cells.push(own, len as u32),
            None => encoding.write(&mut cells, &recorded.to_be_bytes()),
        }
        let cells = cells.finish();
        let lock_bytes =
            usize::from(spec.preamble).min(if spec.sync_cells.is_some() { 1 } else { LOCK_BYTES });
        // The first clock of the preamble depends on what came before it.
        let lock = (lock_bytes * CELLS_PER_BYTE).saturating_sub(1).min(LONGEST_PATTERN - len);
        Ok(Self {
            encoding,
            preamble: spec.preamble.into(),
            preamble_byte,
            value,
            len,
            drops_clocks: spec.sync_cells.is_some(),
            pattern: cells.get(LOCK_BYTES * CELLS_PER_BYTE - lock, (lock + len) as u32),
            lock,
            preamble_cells: cells.get(CELLS_PER_BYTE, CELLS_PER_BYTE as u32),
        })
    }

    /// The first cell of the first sync that starts within `starts`.
    pub(super) fn find(&self, cells: &Cells, starts: Range<usize>) -> Option<usize> {
        let starts = starts.start.saturating_sub(self.lock)..starts.end.saturating_sub(self.lock);
        Some(cells.find(self.pattern, (self.lock + self.len) as u32, starts)? + self.lock)
    }

    /// The whole bytes of preamble that end at the cell `end`, up to 255.
    pub(super) fn preamble_before(&self, cells: &Cells, end: usize) -> u8 {
        self.encoding.repeats_before(cells, end, self.preamble_cells)
    }

    /// Adds the preamble and the sync.
    pub(super) fn write(&self, out: &mut CellWriter) {
        self.encoding.fill(out, self.preamble_byte, self.preamble);
        out.push(self.pattern, self.len as u32);
    }
}

/// The value of a record's `sync`, and its width in bits.
fn parse_sync(spec: &RecordSpec, lsb_first: bool) -> Result<(u32, usize), &'static str> {
    const RULE: &str = "`sync` must be 1 to 32 bits that differ from the preamble, such as \"0xFB\"; one byte with `lsb-first`";
    let (value, bits) = parse_constant(&spec.sync).ok_or(RULE)?;
    let looks_like_preamble = value == 0 && spec.preamble_byte == 0 && spec.sync_cells.is_none();
    if looks_like_preamble || lsb_first && bits != 8 {
        return Err(RULE);
    }
    Ok((value, bits))
}
