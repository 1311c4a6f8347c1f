//! FM and MFM: how data bits become cells.
//!
//! Each data bit takes two cells, a clock and then the bit. FM sets every clock; MFM sets one only
//! between two zero bits.

use alloc::vec::Vec;
use core::fmt;

use crate::model::cells::{gather, spread};
use crate::{CellWriter, Cells};

/// Cells in one byte.
pub(crate) const BYTE: usize = 16;

const CLOCKS: u64 = 0xAAAA_AAAA_AAAA_AAAA;

/// The rule that turns data bits into cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Encoding {
    /// Single density. Transitions are one or two cells apart.
    #[serde(alias = "FM")]
    Fm,
    /// Double density. Transitions are two, three or four cells apart.
    #[serde(alias = "MFM")]
    Mfm,
}

impl Encoding {
    /// `fm` or `mfm`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Fm => "fm",
            Self::Mfm => "mfm",
        }
    }

    /// Data rate relative to MFM on the same drive.
    pub(crate) fn density(self) -> f64 {
        match self {
            Self::Fm => 0.5,
            Self::Mfm => 1.0,
        }
    }

    /// The shortest and longest legal distance between transitions, in cells.
    pub(crate) fn runs(self) -> (u32, u32) {
        match self {
            Self::Fm => (1, 2),
            Self::Mfm => (2, 4),
        }
    }

    /// The 64 cells of 32 data bits, given in their cell places, after the data bit `before`.
    #[inline]
    fn clocked(self, data: u64, before: u64) -> u64 {
        match self {
            Self::Fm => data | CLOCKS,
            Self::Mfm => data | CLOCKS & !(data << 1 | data >> 1 | before << 63),
        }
    }

    /// Adds `bytes`, top bit first, to `out`.
    pub fn write(self, out: &mut CellWriter, bytes: &[u8]) {
        let (words, rest) = bytes.as_chunks::<4>();
        let mut before = out.last();
        out.push_words(words.iter().map(|&word| {
            let data = spread(u32::from_be_bytes(word));
            self.clocked(data, core::mem::replace(&mut before, data & 1))
        }));
        for &byte in rest {
            out.push(self.clocked(spread(u32::from(byte) << 24), out.last()) >> 48, 16);
        }
    }

    pub(crate) fn fill(self, out: &mut CellWriter, byte: u8, count: usize) {
        for done in (0..count).step_by(64) {
            self.write(out, &[byte; 64][..(count - done).min(64)]);
        }
    }

    /// The `count` bytes whose first clock cell is at `at`, and the place of each clock cell among
    /// them that breaks the rule.
    pub fn read(self, cells: &Cells, at: usize, count: usize) -> (Vec<u8>, Vec<usize>) {
        let count = count.min(cells.len().saturating_sub(at).div_ceil(BYTE));
        let mut bytes = Vec::with_capacity(count + 3);
        let mut illegal = Vec::new();
        let mut before = at.checked_sub(1).map_or(0, |cell| cells.get(cell, 1));
        let end = at + count * BYTE;
        for start in (at..end).step_by(64) {
            let word = cells.get(start, 64);
            bytes.extend(gather(word).to_be_bytes());
            let mut wrong = (word ^ self.clocked(word & !CLOCKS, before)).reverse_bits();
            before = word & 1;
            while wrong != 0 {
                illegal.extend(Some(start + wrong.trailing_zeros() as usize).filter(|&cell| cell < end));
                wrong &= wrong - 1;
            }
        }
        bytes.truncate(count);
        (bytes, illegal)
    }
}

impl fmt::Display for Encoding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Fm => "FM",
            Self::Mfm => "MFM",
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cells(encoding: Encoding, bytes: &[u8]) -> Cells {
        let mut out = CellWriter::default();
        encoding.write(&mut out, bytes);
        out.finish()
    }

    #[test]
    fn published_cell_patterns() {
        assert_eq!(
            cells(Encoding::Mfm, &[0x4E, 0x00, 0xA1, 0x00, 0xFB]).to_bytes(),
            b"\x92\x54\xAA\xAA\x44\xA9\x2A\xAA\x55\x45"
        );
        assert_eq!(cells(Encoding::Fm, &[0x00, 0xFB]).to_bytes(), b"\xAA\xAA\xFF\xEF");
    }

    #[test]
    fn a_missing_clock_is_illegal_but_keeps_the_data() {
        let sync = Cells::from_bytes(b"\xAA\xAA\x44\x89");
        assert_eq!(Encoding::Mfm.read(&sync, 0, 2), (alloc::vec![0x00, 0xA1], alloc::vec![26]));
    }
}
