//! Building a row of cells.

use alloc::vec::Vec;
use core::ops::Range;

use super::Cells;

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
        if used > 0
            && let Some(last) = self.words.last_mut()
        {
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
        // Each word fills the one that is open, and the rest of it opens the next.
        let mut open = if used > 0 { self.words.pop().unwrap_or(0) } else { 0 };
        self.len += 64 * words.len();
        let first = self.words.len();
        self.words.resize(first + words.len(), 0);
        for (filled, word) in self.words[first..].iter_mut().zip(words) {
            *filled = open | word >> used;
            open = word.unbounded_shl(64 - used);
        }
        if used > 0 {
            self.words.push(open);
        }
    }

    /// Adds `range` of `cells`.
    pub fn append(&mut self, cells: &Cells, range: Range<usize>) {
        let words = range.len() / 64;
        let rest = range.len() % 64;
        self.push_words((0..words).map(|word| cells.get(range.start + 64 * word, 64)));
        self.push(cells.get(range.end - rest, rest as u32), rest as u32);
    }

    /// Adds `cells - 1` empty cells and then a transition.
    pub(crate) fn push_run(&mut self, cells: usize) {
        self.push_blank(cells.saturating_sub(1));
        self.push(1, 1);
    }

    /// Adds `cells` empty cells.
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

    /// The last cell so far, or 0 if there is none.
    pub(crate) fn last(&self) -> u64 {
        self.words.last().map_or(0, |word| word >> (63 - (self.len + 63) % 64) & 1)
    }

    /// The cells written.
    pub fn finish(self) -> Cells {
        Cells::from_words(self.words, self.len)
    }
}
