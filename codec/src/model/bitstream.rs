//! One turn of cells with its timing.

use alloc::borrow::Cow;
use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

use crate::{CellWriter, Cells, Nanos};

/// One turn of a track as a ring of cells, as an HFE file holds it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Bitstream {
    /// The cells, from the index.
    pub cells: Cells,
    /// How long a cell lasts, until the first of `changes`.
    pub cell: Nanos,
    /// Each cell at which the length of a cell changes, with the new length, in order.
    pub changes: Vec<(usize, Nanos)>,
    /// The cells at which the index line pulses: one, or one for each hole.
    pub pulses: Vec<usize>,
    /// Cells that read differently each time.
    pub weak: Vec<Range<usize>>,
}

impl Bitstream {
    /// A soft-sector track of even cells, with the index at the first.
    pub fn new(cells: Cells, cell: Nanos) -> Self {
        Self { cells, cell, changes: Vec::new(), pulses: vec![0], weak: Vec::new() }
    }

    /// The same track with each cell stored as two, as FM is stored beside MFM.
    pub fn doubled(&self) -> Self {
        Self {
            cells: self.cells.doubled(),
            cell: Nanos(self.cell.0 / 2.0),
            changes: self
                .changes
                .iter()
                .map(|&(at, cell)| (at.saturating_mul(2), Nanos(cell.0 / 2.0)))
                .collect(),
            pulses: self.pulses.iter().map(|at| at.saturating_mul(2)).collect(),
            weak: self
                .weak
                .iter()
                .map(|weak| weak.start.saturating_mul(2)..weak.end.saturating_mul(2))
                .collect(),
        }
    }

    /// How long the turn lasts.
    pub fn duration(&self) -> Nanos {
        Nanos(self.timeline()(self.cells.len()))
    }

    /// A function that gives the nanoseconds at which a cell begins.
    pub(crate) fn timeline(&self) -> impl Fn(usize) -> f64 + use<> {
        let mut last = EvenStretch { first_cell: 0, start: 0.0, cell: self.cell.0 };
        let mut stretches = vec![last];
        for &(at, cell) in &self.changes {
            let first_cell = at.max(last.first_cell);
            last = EvenStretch { first_cell, start: last.time_of(first_cell), cell: cell.0 };
            stretches.push(last);
        }
        move |at| stretches[stretches.partition_point(|stretch| stretch.first_cell <= at) - 1].time_of(at)
    }

    /// The cells as they read on the turn that starts at the tick `start`.
    ///
    /// Weak cells are drawn at random, but alike for the same `start`. If they hold a reading, the first
    /// turn keeps it. HFE leaves them blank.
    pub(crate) fn cells_of_turn(&self, start: u32) -> Cow<'_, Cells> {
        let holds_a_reading = |weak: &Range<usize>| self.cells.find(1, 1, weak.clone()).is_some();
        if self.weak.is_empty() || start == 0 && self.weak.iter().all(holds_a_reading) {
            return Cow::Borrowed(&self.cells);
        }
        let mut random = RandomRuns(start.into());
        let mut cells = self.cells.clone();
        for weak in &self.weak {
            let len = weak.end.min(cells.len()).saturating_sub(weak.start);
            let mut noise = CellWriter::default();
            while noise.len() < len {
                noise.push_run(random.next_run());
            }
            cells.overwrite_ring(weak.start, &noise.finish().slice(0..len));
        }
        Cow::Owned(cells)
    }
}

/// Cells that all last as long. Times are in nanoseconds.
#[derive(Clone, Copy)]
struct EvenStretch {
    first_cell: usize,
    start: f64,
    cell: f64,
}

impl EvenStretch {
    fn time_of(self, cell: usize) -> f64 {
        self.start + (cell - self.first_cell) as f64 * self.cell
    }
}

/// Knuth's 64-bit linear congruential generator, which gives the same runs on every machine.
struct RandomRuns(u64);

impl RandomRuns {
    /// A run of two to five cells.
    fn next_run(&mut self) -> usize {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        2 + (self.0 >> 62) as usize
    }
}
