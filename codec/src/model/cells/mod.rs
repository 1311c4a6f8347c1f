//! Clocked cells: 1 where the flux turns over, 0 where it does not.

mod words;
mod writer;

use alloc::vec::Vec;
use core::ops::Range;

use bitvec::prelude::{BitSlice, BitVec, Msb0};
use fearless_simd::prelude::*;
use fearless_simd::{dispatch, u64x8};

use super::vectors;
use words::{Native, Word};
pub use writer::CellWriter;

/// The most cells that bitvec can hold, in whole words. On a 32-bit target it is about 500 million,
/// which is a thousand times as many as any track has.
const MOST_CELLS: usize = BitSlice::<Native, Msb0>::MAX_BITS / 64 * 64;

/// A row of cells, first cell first.
///
/// Reading past the end gives zeros, so that a parser need not check each access.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Cells {
    // Bits of the last word beyond the length are always zero.
    bits: BitVec<Native, Msb0>,
}

/// Copies whole words, which is many times faster than the clone of a `BitVec`.
impl Clone for Cells {
    fn clone(&self) -> Self {
        Self::from_stored(self.bits.as_raw_slice().to_vec(), self.len())
    }
}

impl Cells {
    /// Cells packed eight to a byte, with the first in the top bit.
    pub fn from_bytes(bytes: &[u8]) -> Self {
        let (chunks, rest) = bytes.as_chunks::<8>();
        let mut last = [0; 8];
        last[..rest.len()].copy_from_slice(rest);
        let words = chunks.iter().chain([&last]).map(|&word| u64::from_be_bytes(word));
        Self::from_words(words.collect(), bytes.len().saturating_mul(8))
    }

    /// The first `len` cells of `words`, each of which has its first cell in the top bit.
    pub(crate) fn from_words(mut words: Vec<u64>, len: usize) -> Self {
        words.truncate(MOST_CELLS / 64);
        Self::from_stored(Native::store(words), len.min(MOST_CELLS))
    }

    fn from_stored(stored: Vec<Native>, len: usize) -> Self {
        let mut bits = BitVec::from_vec(stored);
        bits.resize(len, false);
        bits.set_uninitialized(false);
        Self { bits }
    }

    /// The cells packed as [`from_bytes`](Self::from_bytes) takes them, padded with zeros.
    pub fn to_bytes(&self) -> Vec<u8> {
        let words: Vec<_> = self.bits.as_raw_slice().iter().map(|word| word.to_be_bytes()).collect();
        let mut bytes = words.into_flattened();
        bytes.truncate(self.len().div_ceil(8));
        bytes
    }

    /// The number of cells.
    pub fn len(&self) -> usize {
        self.bits.len()
    }

    /// Whether there are no cells.
    pub fn is_empty(&self) -> bool {
        self.bits.is_empty()
    }

    /// Up to 64 cells from `at`, with the last in the lowest bit.
    #[inline]
    pub fn get(&self, at: usize, count: u32) -> u64 {
        let pair = self.word_pair(at / 64) << (at % 64);
        ((pair >> 64) as u64).unbounded_shr(64 - count.min(64))
    }

    /// The 128 cells from cell `64 * index` on.
    #[inline]
    fn word_pair(&self, index: usize) -> u128 {
        let stored = self.bits.as_raw_slice();
        u128::from(Native::load(stored, index)) << 64 | u128::from(Native::load(stored, index + 1))
    }

    /// All the cells, 64 at a time.
    #[inline]
    fn words(&self) -> impl Iterator<Item = u64> + '_ {
        let stored = self.bits.as_raw_slice();
        (0..self.len().div_ceil(64)).map(|index| Native::load(stored, index))
    }

    /// The first offset within `starts` at which the lowest `count` cells of `pattern` stand.
    pub fn find(&self, pattern: u64, count: u32, starts: Range<usize>) -> Option<usize> {
        dispatch!(vectors::best(), simd => self.find_with(simd, pattern, count, starts))
    }

    /// Tests 512 offsets at once against the end of the pattern, which is where a sync differs from its
    /// preamble. The few offsets that pass are then compared with the whole pattern.
    #[inline(always)]
    fn find_with<S: Simd>(&self, simd: S, pattern: u64, count: u32, starts: Range<usize>) -> Option<usize> {
        const WORDS: usize = 8;
        const SCREENED_CELLS: u32 = 16;
        let count = count.clamp(1, 64);
        let pattern = pattern & (u64::MAX >> (64 - count));
        let end = starts.end.min((self.len() + 1).saturating_sub(count as usize));
        let stored = self.bits.as_raw_slice();
        let mut spare = [0; WORDS + 1];
        for first in (starts.start / 64..end.div_ceil(64)).step_by(WORDS) {
            let block = Native::load_block(stored, first, &mut spare);
            let own = u64x8::from_slice(simd, &block[..WORDS]);
            // The next words are shifted in two steps, since a shift by all 64 bits is not defined.
            let next = u64x8::from_slice(simd, &block[1..]) >> 1;
            let mut passing = u64x8::splat(simd, u64::MAX);
            for cell in count.saturating_sub(SCREENED_CELLS)..count {
                let inverter = (pattern >> (count - 1 - cell) & 1).wrapping_sub(1);
                passing &= (own << cell | next >> (63 - cell)) ^ inverter;
            }
            for (word, mut passing) in (first..).zip(passing.to_array()) {
                while passing != 0 {
                    let bit = passing.leading_zeros() as usize;
                    let at = word * 64 + bit;
                    if (starts.start..end).contains(&at) && self.get(at, count) == pattern {
                        return Some(at);
                    }
                    passing ^= 1 << (63 - bit);
                }
            }
        }
        None
    }

    /// The offset of each transition, in order.
    pub fn transitions(&self) -> impl Iterator<Item = usize> + '_ {
        self.words().enumerate().flat_map(|(index, word)| {
            let mut rest = word.reverse_bits();
            (0..rest.count_ones()).map(move |_| {
                let bit = rest.trailing_zeros() as usize;
                rest &= rest - 1;
                index * 64 + bit
            })
        })
    }

    /// A copy of the cells in `range`.
    pub fn slice(&self, range: Range<usize>) -> Self {
        let mut writer = CellWriter::default();
        writer.append(self, range.start..range.end.min(self.len()));
        writer.finish()
    }

    /// Each cell `c` as the two cells `0 c`: FM on the cell clock of MFM.
    pub fn doubled(&self) -> Self {
        let halves = self.words().flat_map(|word| [spread((word >> 32) as u32), spread(word as u32)]);
        Self::from_words(halves.collect(), self.len() * 2)
    }

    /// Each pair of cells as one, whichever of the two holds the transition.
    pub(crate) fn halved(&self) -> Self {
        let half = |word: u128| u64::from(gather(word as u64 | word as u64 >> 1));
        let words = (0..self.len().div_ceil(128)).map(|index| {
            let pair = self.word_pair(index * 2);
            half(pair >> 64) << 32 | half(pair)
        });
        Self::from_words(words.collect(), self.len() / 2)
    }

    /// Sets or clears the cell `at`, if there is one.
    pub(crate) fn set(&mut self, at: usize, has_transition: bool) {
        if at < self.len() {
            self.bits.set(at, has_transition);
        }
    }

    /// Overwrites cells from `at` on, going round to the start at the end.
    pub(crate) fn overwrite_ring(&mut self, at: usize, cells: &Self) {
        let len = self.len();
        for (offset, cell) in cells.bits.iter().by_vals().enumerate().take(len) {
            self.bits.set((at % len + offset) % len, cell);
        }
    }
}

/// Moves bit n to bit 2n.
#[inline]
pub(crate) const fn spread(bits: u32) -> u64 {
    let mut x = bits as u64;
    x = (x | x << 16) & 0x0000_FFFF_0000_FFFF;
    x = (x | x << 8) & 0x00FF_00FF_00FF_00FF;
    x = (x | x << 4) & 0x0F0F_0F0F_0F0F_0F0F;
    x = (x | x << 2) & 0x3333_3333_3333_3333;
    (x | x << 1) & 0x5555_5555_5555_5555
}

/// Moves bit 2n to bit n, and drops the odd bits.
#[inline]
pub(crate) const fn gather(bits: u64) -> u32 {
    let mut x = bits & 0x5555_5555_5555_5555;
    x = (x | x >> 1) & 0x3333_3333_3333_3333;
    x = (x | x >> 2) & 0x0F0F_0F0F_0F0F_0F0F;
    x = (x | x >> 4) & 0x00FF_00FF_00FF_00FF;
    x = (x | x >> 8) & 0x0000_FFFF_0000_FFFF;
    (x | x >> 16) as u32
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #[test]
        fn find_agrees_with_a_plain_search(bytes: Vec<u8>, at in 0..400usize, count in 1..=64u32, from in 0..200usize) {
            let cells = Cells::from_bytes(&bytes);
            let pattern = cells.get(at, count);
            let plain = (from..cells.len()).find(|&i| i + count as usize <= cells.len() && cells.get(i, count) == pattern);
            for level in vectors::all() {
                prop_assert_eq!(dispatch!(level, simd => cells.find_with(simd, pattern, count, from..usize::MAX)), plain);
            }
        }

        #[test]
        fn halving_undoes_doubling_in_either_phase(bytes: Vec<u8>) {
            let cells = Cells::from_bytes(&bytes);
            prop_assert_eq!(&cells.to_bytes(), &bytes);
            prop_assert_eq!(&cells.doubled().halved(), &cells);
            let mut early = CellWriter::default();
            early.append(&cells.doubled(), 1..cells.len() * 2 + 1);
            prop_assert_eq!(early.finish().halved(), cells);
        }
    }
}
