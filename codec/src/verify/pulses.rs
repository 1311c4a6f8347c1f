//! How far the pulses of one field lie from an even clock.
//!
//! The clock is a straight line fitted to each block of pulses. Unlike a PLO it has no lag, and it is
//! not pulled by the shifts that it is there to measure.

use crate::Clocked;
use crate::layout::Field;

/// Pulses in a block: enough that one moves the line little, and few enough to follow flutter.
const BLOCK: usize = 128;

/// No line is fitted to fewer pulses than this.
const FEWEST_PULSES: usize = 16;

/// The longest run whose intervals are measured, in cells. It is at least that of every line code.
const LONGEST_RUN: usize = 5;

/// How far a marginal strobe moves the window, in cells: half of the 600 ns in a window of 2,000 that
/// TEAC tests its FD-35F for (section 1-6).
const STROBE: f32 = 0.15;

/// The shifts of one field's pulses on one turn. All are in cells, and a late pulse has a positive one.
#[derive(Clone, Copy, Default)]
pub(super) struct Pulses {
    pub count: usize,
    /// Whether the field read right. In any other, the PLO may have put pulses in the wrong cells.
    pub is_intact: bool,
    /// The ticks from the first pulse of each block to its last, summed.
    pub span_ticks: f64,
    /// The same in cells.
    pub span_cells: f64,
    /// The shortest cell of any block, in ticks.
    pub shortest_cell: f64,
    /// The longest cell of any block, in ticks.
    pub longest_cell: f64,
    /// How early the earliest pulse is.
    pub earliest: f32,
    /// How late the latest pulse is.
    pub latest: f32,
    /// The worst shift in the field's even cells and in its odd ones, which are its clocks and its data if the
    /// line code has clock cells.
    worst_by_parity: [f32; 2],
    /// The worst error of an interval, by its run; `None` if there was no such interval.
    worst_by_run: [Option<f32>; LONGEST_RUN + 1],
    /// The sum of the squares of the shifts.
    pub squares: f64,
    /// The number of pulses that have a close neighbour on one side only.
    pub crowded: f64,
    /// The sum of their shifts away from that neighbour.
    pub shift_of_crowded: f64,
    /// The sum of the shifts, with alternate signs.
    pub alternating: f64,
    /// The pulses that an early window would miss.
    pub missed_if_early: usize,
    /// The pulses that a late window would miss.
    pub missed_if_late: usize,
}

/// Some pulses in a row.
#[derive(Clone, Copy)]
struct Block<'a> {
    /// The tick of each.
    times: &'a [u32],
    /// The cell of each.
    offsets: &'a [u32],
}

/// The even clock that fits a block best, by least squares.
#[derive(Clone, Copy)]
struct EvenClock {
    /// In ticks.
    cell: f64,
    /// How many cells after the block's first pulse it puts that pulse's cell.
    phase: f64,
}

impl Block<'_> {
    fn fit(self) -> Option<EvenClock> {
        if self.times.len() < FEWEST_PULSES {
            return None;
        }
        let mut sum_ticks = 0.0;
        let mut sum_cells = 0.0;
        let mut sum_products = 0.0;
        let mut sum_squares = 0.0;
        for (&time, &offset) in self.times.iter().zip(self.offsets) {
            let ticks = f64::from(time - self.times[0]);
            let cells = f64::from(offset - self.offsets[0]);
            sum_ticks += ticks;
            sum_cells += cells;
            sum_products += ticks * cells;
            sum_squares += cells * cells;
        }
        let count = self.times.len() as f64;
        let cell =
            (count * sum_products - sum_ticks * sum_cells) / (count * sum_squares - sum_cells * sum_cells);
        (cell.is_finite() && cell > 0.0)
            .then(|| EvenClock { cell, phase: (sum_ticks / cell - sum_cells) / count })
    }

    /// The shift of each pulse from `clock`, and then zeros. A block has fewer than twice [`BLOCK`] pulses.
    fn shifts(self, clock: EvenClock) -> [f32; 2 * BLOCK] {
        let first_time = self.times[0];
        let first_offset = self.offsets[0];
        let cells_per_tick = (1.0 / clock.cell) as f32;
        let phase = clock.phase as f32;
        let mut shifts = [0f32; 2 * BLOCK];
        for (shift, (&time, &offset)) in shifts.iter_mut().zip(self.times.iter().zip(self.offsets)) {
            *shift = (time - first_time) as f32 * cells_per_tick - (offset - first_offset) as f32 - phase;
        }
        shifts
    }
}

/// Unlike `f32::max`, a plain comparison needs no test for NaN, which matters in these loops.
#[inline]
fn larger(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}

impl Pulses {
    /// `None` if `field` has too few pulses to measure. `shortest_run` is that of its encoding.
    pub(super) fn measure(clocked: &Clocked<'_>, field: &Field, shortest_run: u32) -> Option<Self> {
        let range = clocked.transition_at(field.cells.start)..clocked.transition_at(field.cells.end);
        let times = clocked.times.get(range.clone())?;
        let offsets = clocked.offsets().get(range)?;
        let mut pulses =
            Self { count: times.len(), is_intact: field.intact, shortest_cell: f64::MAX, ..Self::default() };
        let blocks = (times.len() / BLOCK).max(1);
        for nth in 0..blocks {
            let start = nth * times.len() / blocks;
            let end = (nth + 1) * times.len() / blocks;
            let block = Block { times: &times[start..end], offsets: &offsets[start..end] };
            let clock = block.fit()?;
            let shifts = block.shifts(clock);
            pulses.add_clock(block, clock);
            pulses.add_neighbours(&shifts, block.offsets, shortest_run);
            let first_sign = if start.is_multiple_of(2) { 1.0 } else { -1.0 };
            pulses.add_shifts(&shifts, block.offsets, field.cells.start as u32, first_sign);
            // `add_neighbours` has left out the block's last interval, and the one that leads to the next block.
            for at in end - 1..(end + 1).min(times.len()) {
                let run = offsets[at] - offsets[at - 1];
                let error = f64::from(times[at] - times[at - 1]) / clock.cell - f64::from(run);
                pulses.add_interval(run as usize, error.abs() as f32);
            }
        }
        Some(pulses)
    }

    fn add_clock(&mut self, block: Block<'_>, clock: EvenClock) {
        let cells = f64::from(block.offsets[block.offsets.len() - 1] - block.offsets[0]);
        self.span_ticks += clock.cell * cells;
        self.span_cells += cells;
        self.shortest_cell = self.shortest_cell.min(clock.cell);
        self.longest_cell = self.longest_cell.max(clock.cell);
    }

    /// Takes in what each pulse of a block shows together with its neighbours: the error of the interval
    /// before it, and how a close neighbour pushes it.
    fn add_neighbours(&mut self, shifts: &[f32], offsets: &[u32], shortest_run: u32) {
        // The last entry takes every longer run, which saves a branch. A negative error stands for none.
        let mut worst_by_run = [-1f32; LONGEST_RUN + 2];
        let mut crowded = 0.0;
        let mut shift_of_crowded = 0.0;
        for (shift, offset) in shifts.windows(3).zip(offsets.windows(3)) {
            let run_before = offset[1] - offset[0];
            let run_after = offset[2] - offset[1];
            let worst = &mut worst_by_run[(run_before as usize).min(LONGEST_RUN + 1)];
            *worst = larger(*worst, (shift[1] - shift[0]).abs());
            // The push is 1 if only the pulse before is close, -1 if only the one after is, and otherwise 0.
            let push = f32::from(i8::from(run_before <= shortest_run) - i8::from(run_after <= shortest_run));
            shift_of_crowded += push * shift[1];
            crowded += push * push;
        }
        for (run, error) in worst_by_run.into_iter().enumerate() {
            if error >= 0.0 {
                self.add_interval(run, error);
            }
        }
        self.shift_of_crowded += f64::from(shift_of_crowded);
        self.crowded += f64::from(crowded);
    }

    /// Takes in the shift of each pulse of a block. The field starts at `first_cell`, and `sign` is that
    /// of the block's first pulse in the alternating sum.
    fn add_shifts(&mut self, shifts: &[f32], offsets: &[u32], first_cell: u32, mut sign: f32) {
        let mut squares = 0.0;
        let mut alternating = 0.0;
        for (&shift, &offset) in shifts.iter().zip(offsets) {
            let worst = &mut self.worst_by_parity[(offset.wrapping_sub(first_cell) & 1) as usize];
            *worst = larger(*worst, shift.abs());
            self.earliest = larger(self.earliest, -shift);
            self.latest = larger(self.latest, shift);
            squares += shift * shift;
            alternating += sign * shift;
            sign = -sign;
            self.missed_if_early += usize::from(shift > 0.5 - STROBE);
            self.missed_if_late += usize::from(shift < STROBE - 0.5);
        }
        self.squares += f64::from(squares);
        self.alternating += f64::from(alternating);
    }

    fn add_interval(&mut self, run: usize, error: f32) {
        if let Some(worst) = self.worst_by_run.get_mut(run) {
            *worst = Some(worst.map_or(error, |worst| worst.max(error)));
        }
    }

    /// The mean cell, in ticks.
    pub(super) fn cell(&self) -> f64 {
        self.span_ticks / self.span_cells
    }

    /// The worst error of an interval of `run` cells, if there was one.
    pub(super) fn worst_interval(&self, run: u32) -> Option<f32> {
        *self.worst_by_run.get(run as usize)?
    }

    pub(super) fn worst_clock_shift(&self) -> f32 {
        self.worst_by_parity[0]
    }

    pub(super) fn worst_data_shift(&self) -> f32 {
        self.worst_by_parity[1]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Encoding;

    #[test]
    fn every_legal_run_is_measured() {
        for encoding in Encoding::ALL {
            assert!(*encoding.legal_runs().end() as usize <= LONGEST_RUN, "{encoding}");
        }
    }
}
