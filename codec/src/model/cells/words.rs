//! The words in which cells are stored.
//!
//! The loops over cells work on 64 at a time, but bitvec can keep its bits in `u64` only on a 64-bit
//! target. Elsewhere it keeps them in `u32`, and two of those are joined as they are read.

use alloc::vec::Vec;

use bitvec::store::BitStore;

/// The widest word that bitvec has on this target.
#[cfg(target_pointer_width = "64")]
pub(super) type Native = u64;
#[cfg(not(target_pointer_width = "64"))]
pub(super) type Native = u32;

/// A word of storage, which can be read as if it had 64 bits.
pub(super) trait Word: BitStore + Copy {
    /// Words of 64 cells, as words of this type.
    fn store(words: Vec<u64>) -> Vec<Self>;

    /// The 64 cells from cell `64 * index` on. Those past the end are zeros.
    fn load(stored: &[Self], index: usize) -> u64;

    /// `N` words of 64 cells, from the one at `first` on. They are put into `spare` unless they can be
    /// borrowed. Vector loads from a fresh copy stall, which makes a search three times as slow.
    #[inline(always)]
    fn load_block<'a, const N: usize>(
        stored: &'a [Self],
        first: usize,
        spare: &'a mut [u64; N],
    ) -> &'a [u64; N] {
        *spare = core::array::from_fn(|index| Self::load(stored, first + index));
        spare
    }
}

#[cfg(target_pointer_width = "64")]
impl Word for u64 {
    fn store(words: Vec<u64>) -> Vec<Self> {
        words
    }

    #[inline(always)]
    fn load(stored: &[Self], index: usize) -> u64 {
        stored.get(index).copied().unwrap_or(0)
    }

    #[inline(always)]
    fn load_block<'a, const N: usize>(
        stored: &'a [Self],
        first: usize,
        spare: &'a mut [u64; N],
    ) -> &'a [u64; N] {
        if let Some(block) = stored.get(first..).and_then(<[u64]>::first_chunk) {
            return block;
        }
        *spare = core::array::from_fn(|index| Self::load(stored, first + index));
        spare
    }
}

impl Word for u32 {
    fn store(words: Vec<u64>) -> Vec<Self> {
        let halves: Vec<[u32; 2]> =
            words.into_iter().map(|word| [(word >> 32) as u32, word as u32]).collect();
        halves.into_flattened()
    }

    #[inline(always)]
    fn load(stored: &[Self], index: usize) -> u64 {
        let half = |index: usize| u64::from(stored.get(index).copied().unwrap_or(0));
        half(2 * index) << 32 | half(2 * index + 1)
    }
}

#[cfg(test)]
mod tests {
    use bitvec::prelude::{BitVec, Msb0};
    use proptest::prelude::*;

    use super::*;

    fn assert_holds_the_cells<W: Word>(words: &[u64], first: usize) {
        let word = |index: usize| words.get(index).copied().unwrap_or(0);
        let stored = W::store(words.to_vec());
        assert_eq!(
            *W::load_block(&stored, first, &mut [0; 3]),
            [word(first), word(first + 1), word(first + 2)]
        );
        for (cell, is_set) in BitVec::<W, Msb0>::from_vec(stored).iter().by_vals().enumerate() {
            assert_eq!(is_set, word(cell / 64) << (cell % 64) >> 63 == 1);
        }
    }

    proptest! {
        #[test]
        fn words_of_either_width_hold_the_same_cells(words: Vec<u64>, first in 0..100usize) {
            assert_holds_the_cells::<u32>(&words, first);
            assert_holds_the_cells::<Native>(&words, first);
        }
    }
}
