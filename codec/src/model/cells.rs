//! Clocked cells: 1 where the flux turns over, 0 where it does not.

use alloc::vec::Vec;
use core::ops::Range;

use bitvec::prelude::{BitVec, Msb0};
use fearless_simd::prelude::*;
use fearless_simd::{dispatch, u64x8};

use crate::vectors;

/// A run of cells, first cell first.
///
/// Reading past the end gives zeros, so that a parser need not check each access.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Cells {
    // Bits of the last word beyond the length are always zero.
    bits: BitVec<u64, Msb0>,
}

/// By words, which is many times faster than the clone of a `BitVec`.
impl Clone for Cells {
    fn clone(&self) -> Self {
        Self::from_words(self.bits.as_raw_slice().to_vec(), self.len())
    }
}

impl Cells {
    /// Cells packed eight to a byte, with the first in the top bit.
    pub fn from_bytes(bytes: &[u8]) -> Self {
        let (whole, rest) = bytes.as_chunks::<8>();
        let mut words: Vec<u64> = whole.iter().map(|&word| u64::from_be_bytes(word)).collect();
        words.push(rest.iter().zip((0..64).step_by(8)).map(|(&byte, at)| u64::from(byte) << (56 - at)).sum());
        Self::from_words(words, bytes.len() * 8)
    }

    pub(crate) fn from_words(words: Vec<u64>, len: usize) -> Self {
        let mut bits = BitVec::from_vec(words);
        bits.resize(len, false);
        bits.set_uninitialized(false);
        Self { bits }
    }

    /// The cells packed as [`from_bytes`](Self::from_bytes) takes them, padded with zeros.
    pub fn to_bytes(&self) -> Vec<u8> {
        let words: Vec<[u8; 8]> = self.bits.as_raw_slice().iter().map(|word| word.to_be_bytes()).collect();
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

    #[inline]
    fn word_pair(&self, word: usize) -> u128 {
        let words = self.bits.as_raw_slice();
        let at = |index: usize| u128::from(words.get(index).copied().unwrap_or(0));
        at(word) << 64 | at(word + 1)
    }

    /// The first place within `starts` at which the lowest `count` cells of `pattern` stand.
    pub fn find(&self, pattern: u64, count: u32, starts: Range<usize>) -> Option<usize> {
        dispatch!(vectors::best(), simd => self.find_with(simd, pattern, count, starts))
    }

    #[inline(always)]
    fn find_with<S: Simd>(&self, simd: S, pattern: u64, count: u32, starts: Range<usize>) -> Option<usize> {
        const WORDS: usize = 8;
        let count = count.clamp(1, 64);
        let pattern = pattern & (u64::MAX >> (64 - count));
        let end = starts.end.min((self.len() + 1).saturating_sub(count as usize));
        let words = self.bits.as_raw_slice();
        for first in (starts.start / 64..end.div_ceil(64)).step_by(WORDS) {
            let mut block = [0; WORDS + 1];
            match words[first..].first_chunk() {
                Some(whole) => block = *whole,
                None => block[..words.len() - first].copy_from_slice(&words[first..]),
            }
            let (high, low) =
                (u64x8::from_slice(simd, &block[..WORDS]), u64x8::from_slice(simd, &block[1..]) >> 1);
            // Tests 512 starting places at once against the last 16 cells of the pattern, where a
            // sync differs from its preamble. The few survivors are then compared whole.
            let mut alive = u64x8::splat(simd, u64::MAX);
            for cell in count.saturating_sub(16)..count {
                alive &=
                    (high << cell | low >> (63 - cell)) ^ (pattern >> (count - 1 - cell) & 1).wrapping_sub(1);
            }
            for (word, mut alive) in (first..).zip(alive.to_array()) {
                while alive != 0 {
                    let bit = alive.leading_zeros() as usize;
                    let at = word * 64 + bit;
                    if (starts.start..end).contains(&at) && self.get(at, count) == pattern {
                        return Some(at);
                    }
                    alive ^= 1 << (63 - bit);
                }
            }
        }
        None
    }

    /// The place of each transition, in order.
    pub fn transitions(&self) -> impl Iterator<Item = usize> + '_ {
        self.bits.as_raw_slice().iter().enumerate().flat_map(|(index, word)| {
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
        let words = self.bits.as_raw_slice().iter();
        let halves = words.flat_map(|&word| [spread((word >> 32) as u32), spread(word as u32)]);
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
            self.bits.set((at + offset) % len, cell);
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

/// Builds [`Cells`] from the front. [`Encoding::write`](crate::Encoding::write) adds bytes to it.
#[derive(Clone, Debug, Default)]
pub struct CellWriter {
    words: Vec<u64>,
    len: usize,
}

impl CellWriter {
    /// Adds the lowest `count` (up to 64) bits of `cells`, highest first.
    #[inline]
    pub fn push(&mut self, cells: u64, count: u32) {
        let count = count.min(64);
        let cells = cells.unbounded_shl(64 - count);
        let used = (self.len % 64) as u32;
        if let (1.., Some(last)) = (used, self.words.last_mut()) {
            *last |= cells >> used;
        }
        self.len += count as usize;
        if self.words.len() * 64 < self.len {
            self.words.push(cells << ((64 - used) % 64));
        }
    }

    /// Adds 64 cells for each of `words`.
    #[inline]
    pub(crate) fn push_words(&mut self, words: impl ExactSizeIterator<Item = u64>) {
        let used = (self.len % 64) as u32;
        let mut open = self.words.pop_if(|_| used > 0).unwrap_or(0);
        self.len += 64 * words.len();
        self.words.extend(
            words.map(|word| core::mem::replace(&mut open, word.unbounded_shl(64 - used)) | word >> used),
        );
        self.words.extend((used > 0).then_some(open));
    }

    /// Adds `range` of `cells`.
    pub fn append(&mut self, cells: &Cells, range: Range<usize>) {
        let (words, rest) = (range.len() / 64, range.len() % 64);
        self.push_words((0..words).map(|word| cells.get(range.start + 64 * word, 64)));
        self.push(cells.get(range.end - rest, rest as u32), rest as u32);
    }

    /// Adds `cells - 1` empty cells and then a transition.
    pub(crate) fn push_run(&mut self, cells: usize) {
        self.push_blank(cells.saturating_sub(1));
        self.push(1, 1);
    }

    pub(crate) fn push_blank(&mut self, cells: usize) {
        self.len += cells;
        self.words.resize(self.len.div_ceil(64), 0);
    }

    /// The number of cells so far.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether nothing has been added.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    pub(crate) fn last(&self) -> u64 {
        self.words.last().map_or(0, |word| word >> (63 - (self.len + 63) % 64) & 1)
    }

    /// The cells written.
    pub fn finish(self) -> Cells {
        Cells::from_words(self.words, self.len)
    }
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
