//! The step up from cells to flux: when a drive should write each transition.

use alloc::vec::Vec;

use crate::{Bitstream, Cells, Encoding, Flux, Nanos};

/// Writing each transition early or late, against the peak shift that reading will add.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Precompensation {
    shift: Nanos,
    shortest_run: usize,
}

impl Precompensation {
    /// Transitions are written where they belong.
    pub const NONE: Self = Self { shift: Nanos(0.0), shortest_run: 0 };

    /// Moves a transition that has the shortest interval on one side only by `shift` toward that
    /// side. For MFM this is the pattern table of CDC 9409 section 8.1.2.1: late in `x011` and
    /// `1000`, early in `x110` and `0001`.
    pub fn new(encoding: Encoding, shift: Nanos) -> Self {
        Self { shift, shortest_run: encoding.code().shortest_run as usize }
    }

    /// How many nanoseconds late to write a transition between two runs of these lengths.
    fn delay(self, run_before: usize, run_after: usize) -> f64 {
        match (run_before <= self.shortest_run, run_after <= self.shortest_run) {
            (false, true) => self.shift.0,
            (true, false) => -self.shift.0,
            _ => 0.0,
        }
    }
}

impl Bitstream {
    /// The flux of `turns` turns, counted in `tick`s. Weak cells differ from turn to turn.
    pub fn to_flux(&self, tick: Nanos, turns: u8, precompensation: Precompensation) -> Flux {
        let period = nearest_tick(self.duration().0, tick);
        let turn_pulses = self.pulse_ticks(tick, period);
        let mut turn_times = self.ticks_of(&self.cells_of_turn(0), tick, precompensation);
        let mut times = Vec::with_capacity(turn_times.len().saturating_mul(turns.into()));
        let mut pulses = Vec::new();
        for turn in 0..u32::from(turns) {
            // Turns whose ticks would not fit in 32 bits are left out.
            let Some(end) = period.checked_mul(turn + 1) else { break };
            let start = end - period;
            if start > 0 && !self.weak.is_empty() {
                turn_times = self.ticks_of(&self.cells_of_turn(start), tick, precompensation);
            }
            times.extend(turn_times.iter().map(|&time| start + time.min(period)));
            pulses.extend(turn_pulses.iter().map(|&time| start + time));
        }
        Flux::from_times(tick, times).with_pulses(pulses)
    }

    /// The tick of each pulse on the index line, in one turn of `period` ticks.
    fn pulse_ticks(&self, tick: Nanos, period: u32) -> Vec<u32> {
        let start_of = self.timeline();
        let mut ticks: Vec<u32> =
            self.pulses.iter().map(|&cell| nearest_tick(start_of(cell), tick)).collect();
        ticks.retain(|&time| time < period);
        if ticks.contains(&0) {
            // The last turn needs the pulse that ends it.
            ticks.push(period);
        }
        ticks
    }

    /// The tick of each transition among `cells`, which are one turn of this stream. A transition is put
    /// at the end of its cell, so that none falls on the index at time 0.
    fn ticks_of(&self, cells: &Cells, tick: Nanos, precompensation: Precompensation) -> Vec<u32> {
        if self.changes.is_empty() && precompensation.shift.0 == 0.0 {
            return even_ticks(cells, self.cell.0 / tick.0);
        }
        let start_of = self.timeline();
        let offsets: Vec<usize> = cells.transitions().collect();
        let tick_of = |(index, &at): (usize, &usize)| {
            let delay = match offsets.get(index + 1) {
                Some(next) if index > 0 => precompensation.delay(at - offsets[index - 1], next - at),
                _ => 0.0,
            };
            nearest_tick(start_of(at + 1) + delay, tick)
        };
        offsets.iter().enumerate().map(tick_of).collect()
    }
}

fn nearest_tick(nanos: f64, tick: Nanos) -> u32 {
    (nanos / tick.0 + 0.5) as u32
}

/// The tick of each transition among `cells` that all last `cell_ticks`. This is the usual case, so it is
/// worked in fixed point, which is faster.
fn even_ticks(cells: &Cells, cell_ticks: f64) -> Vec<u32> {
    const FRACTION_BITS: u32 = 24;
    const ONE: u64 = 1 << FRACTION_BITS;
    let step = (cell_ticks * ONE as f64 + 0.5) as u64;
    let mut ticks = Vec::with_capacity(cells.len() / 2);
    // `for_each` runs the nested loops of `transitions` as they stand, and `extend` would not.
    cells.transitions().for_each(|at| {
        let end = (at as u64 + 1).wrapping_mul(step);
        ticks.push((end.wrapping_add(ONE / 2) >> FRACTION_BITS) as u32);
    });
    ticks
}
