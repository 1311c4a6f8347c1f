//! Reading and writing the codes in which each data bit takes two cells: a clock, and then the bit.
//!
//! FM and MFM differ only in which clock cells they set. The work is done 64 cells at a time.

use alloc::vec::Vec;

use crate::model::cells::{gather, spread};
use crate::{CellWriter, Cells};

/// The cells of a bit and of a byte. They are for code that works with such codes alone, as IBM's layout
/// does. Anything else asks [`Encoding::cells_per_byte`](crate::Encoding::cells_per_byte).
pub(crate) const CELLS_PER_BIT: usize = 2;
pub(crate) const CELLS_PER_BYTE: usize = 8 * CELLS_PER_BIT;

/// The clock cells of a word of 64 cells.
pub(super) const CLOCKS: u64 = 0xAAAA_AAAA_AAAA_AAAA;

/// Says which clock cells hold a transition.
pub(super) trait ClockRule {
    /// The 64 cells of 32 data bits, which `data` has in its data cells. `before` is the data bit before
    /// them.
    fn add_clocks(data: u64, before: u64) -> u64;
}

pub(super) fn write<Rule: ClockRule>(out: &mut CellWriter, bytes: &[u8]) {
    let (words, rest) = bytes.as_chunks::<4>();
    let mut before = out.last();
    out.push_words(words.iter().map(move |&word| {
        let data = spread(u32::from_be_bytes(word));
        let cells = Rule::add_clocks(data, before);
        before = data & 1;
        cells
    }));
    for &byte in rest {
        let cells = Rule::add_clocks(spread(u32::from(byte) << 24), out.last());
        out.push(cells >> (64 - CELLS_PER_BYTE), CELLS_PER_BYTE as u32);
    }
}

pub(super) fn read<Rule: ClockRule>(cells: &Cells, at: usize, count: usize) -> (Vec<u8>, Vec<usize>) {
    let count = count.min(cells.len().saturating_sub(at).div_ceil(CELLS_PER_BYTE));
    let end = at + count * CELLS_PER_BYTE;
    let mut bytes = Vec::with_capacity(count.next_multiple_of(4));
    let mut illegal = Vec::new();
    let mut before = at.checked_sub(1).map_or(0, |cell| cells.get(cell, 1));
    for start in (at..end).step_by(64) {
        let word = cells.get(start, 64);
        bytes.extend(gather(word).to_be_bytes());
        // A clock is illegal if it differs from what the rule gives for the data around it.
        let mut wrong = (word ^ Rule::add_clocks(word & !CLOCKS, before)).reverse_bits();
        before = word & 1;
        while wrong != 0 {
            let cell = start + wrong.trailing_zeros() as usize;
            if cell < end {
                illegal.push(cell);
            }
            wrong &= wrong - 1;
        }
    }
    bytes.truncate(count);
    (bytes, illegal)
}
