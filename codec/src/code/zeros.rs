//! Rows of zero bytes, of which most preambles are made.

use core::ops::Range;

use crate::{Cells, Encoding};

impl Encoding {
    /// The bytes of zeros that end at the cell `end`, up to 255.
    pub(crate) fn zeros_before(self, cells: &Cells, end: usize) -> u8 {
        self.repeats_before(cells, end, self.code().zero_byte)
    }

    /// How many bytes with the cells `pattern` stand in a row before the cell `end`, up to 255. The first
    /// cell of each is not compared, since it depends on the byte before.
    pub(crate) fn repeats_before(self, cells: &Cells, end: usize, pattern: u64) -> u8 {
        let byte = self.cells_per_byte();
        let compared = byte as u32 - 1;
        let wanted = pattern & ((1 << compared) - 1);
        let is_repeat =
            |nth: &usize| end.checked_sub(nth * byte).is_some_and(|at| cells.get(at + 1, compared) == wanted);
        (1..=usize::from(u8::MAX)).take_while(is_repeat).count() as u8
    }

    /// The cells from one transition to the next in a row of zeros. `None` if they are not evenly spaced.
    pub(crate) fn run_of_zeros(self) -> Option<usize> {
        let zero_byte = self.code().zero_byte;
        let transitions = zero_byte.count_ones() as usize;
        let run = self.cells_per_byte().checked_div(transitions)?;
        let even = (0..transitions).fold(0, |cells: u64, _| cells << run | 1) << zero_byte.trailing_zeros();
        (even == zero_byte && run * transitions == self.cells_per_byte()).then_some(run)
    }

    /// Whether every zero bit in a row has the same cells, so that the row shows at which bit it ends.
    pub(crate) fn has_uniform_zeros(self) -> bool {
        self.run_of_zeros() == Some(self.cells_per_bit())
    }

    /// The cell after the first row of at least `bytes` zero bytes that begins within `starts`. The code must
    /// have [uniform zeros](Self::has_uniform_zeros), and the bytes must fit 64 cells.
    pub(crate) fn end_of_zeros(self, cells: &Cells, bytes: usize, starts: Range<usize>) -> Option<usize> {
        let zero_byte = self.code().zero_byte;
        let row = (0..bytes).fold(0, |row, _| row << self.cells_per_byte() | zero_byte);
        // The first cell is left out of the search, since it depends on the bit before.
        let searched = bytes * self.cells_per_byte() - 1;
        let mut end = cells.find(row, searched as u32, starts)? + searched;

        let bit = self.cells_per_bit();
        let zero_bit = zero_byte & ((1 << bit) - 1);
        while cells.get(end, bit as u32) == zero_bit {
            end += bit;
        }
        Some(end)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::CellWriter;

    #[test]
    fn a_row_of_zeros_ends_at_the_first_one_bit() {
        for encoding in [Encoding::Fm, Encoding::Mfm] {
            let mut out = CellWriter::default();
            encoding.write(&mut out, &[0xFF, 0, 0, 0xFF, 0, 0, 0, 0, 0x19]);
            let cells = out.finish();
            assert!(encoding.has_uniform_zeros());
            assert_eq!(encoding.end_of_zeros(&cells, 3, 0..cells.len()), Some(8 * 16 + 3 * 2));
            assert_eq!(encoding.end_of_zeros(&cells, 3, 0..4 * 16), None);
            assert_eq!(encoding.zeros_before(&cells, 8 * 16), 4);
        }
    }
}
