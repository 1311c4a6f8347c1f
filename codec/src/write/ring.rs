//! Closing one turn of a track in no known layout into a ring.
//!
//! In a known layout, a sector that the join has harmed can be written anew. In an unknown one nothing can
//! be repaired, so the ring must have exactly the cells of one turn. The index gives that number only
//! roughly, and some captures have no index. So the number is found from where the cells begin to repeat.

use alloc::vec;
use core::cmp::Reverse;

use crate::clock::plo::MOST_BLANK_CELLS;
use crate::decode::Capture;
use crate::model::speed::FLOPPY_TURNS;
use crate::model::turn::Turn;
use crate::{Bitstream, CellWriter, Cells, Gains, Nanos};

/// The cells that the PLO is given to lock.
const LOCK_CELLS: usize = 256;

/// Cells are compared in words of this many.
const WORD: usize = 64;

/// The words that are compared. They outlast the longest usual sector, Amiga's 8,704 cells, so they
/// hold an ID, and sectors with the same data cannot be taken for each other.
const MOST_WORDS: usize = 160;

/// With fewer words than this to compare, a repeat is not believed.
const LEAST_WORDS: usize = 16;

/// How far a turn may be from the time between two index pulses, as a share of it.
const INDEX_PLAY: f64 = 0.0005;

/// How far the turn of a capture without an index may be from a usual one, as a share of it.
const SPEED_PLAY: f64 = 0.025;

/// The turns that are clocked: one, and enough of the next to see its first cells come again.
const TURNS_CLOCKED: f64 = 1.25;

/// The cells of `turn`, from the index if there is one. `None` if the capture does not show them
/// coming round again.
pub(super) fn closed(capture: &Capture<'_>, turn: Turn, cell: Nanos) -> Option<Bitstream> {
    let (start, periods, play) = if capture.timed {
        (turn.start.max(0.0), vec![turn.period], INDEX_PLAY)
    } else {
        (0.0, FLOPPY_TURNS.map(|usual| usual.0 / capture.flux.tick().0).to_vec(), SPEED_PLAY)
    };
    let times = capture.flux.between(start, start + TURNS_CLOCKED * periods[0]);
    let clocked = capture.cells_of(times, cell, Gains::default(), MOST_BLANK_CELLS);
    let cells = clocked.cells();
    let first_time = f64::from(*times.first()?);
    let repeats =
        periods.iter().filter_map(|period| Repeat::near(cells, clocked.cell_at(first_time + period), play));
    let Repeat { length, join, .. } = repeats.max_by_key(|repeat| repeat.equal_words)?;

    // A transition lies at the end of its cell, so the turn starts with the cell after the index.
    let index = match capture.flux.pulses().first() {
        _ if capture.timed => clocked.cell_at(turn.time(1.0)) + 1,
        Some(&pulse) => clocked.cell_at(pulse.into()) + 1,
        None => 0,
    };
    // The same cell, within the one turn that follows the join.
    let index = join + (index % length + length - join % length) % length;
    let mut ring = CellWriter::default();
    ring.append(cells, index..join + length);
    ring.append(cells, join..index);
    Some(Bitstream::new(ring.finish(), cell))
}

/// The first cells of a read, found again after `length` cells.
struct Repeat {
    length: usize,
    equal_words: usize,
    /// The start of the first word that is equal. A ring that is joined here has no seam.
    join: usize,
}

impl Repeat {
    /// The best repeat whose length is within the share `play` of `expected`. Of equals, the nearest.
    fn near(cells: &Cells, expected: usize, play: f64) -> Option<Self> {
        let reach = (expected as f64 * play) as usize;
        let lengths = expected.saturating_sub(reach).max(1)..=expected + reach;
        let repeats = lengths.filter_map(|length| Self::after(cells, length));
        repeats.max_by_key(|repeat| (repeat.equal_words, Reverse(repeat.length.abs_diff(expected))))
    }

    /// `None` unless at least half of the words come again. Two reads of a write splice may differ.
    fn after(cells: &Cells, length: usize) -> Option<Self> {
        let words = (cells.len().checked_sub(LOCK_CELLS + length)? / WORD).min(MOST_WORDS);
        let starts = (0..words).map(|word| LOCK_CELLS + word * WORD);
        let mut equal =
            starts.filter(|&at| cells.get(at, WORD as u32) == cells.get(at + length, WORD as u32));
        let join = equal.next()?;
        let equal_words = 1 + equal.count();
        (words >= LEAST_WORDS && 2 * equal_words >= words).then_some(Self { length, equal_words, join })
    }
}
