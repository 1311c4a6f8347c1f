//! Recognising flux that was made from stored cells which had been clocked at the wrong rate.
//!
//! Every transition of such flux lies on a coarse grid that is not the track's own clock. The true
//! timing was rounded away before the file was made. Recovery would take the rounding for noise, and
//! spend minutes on it for next to nothing, so the flux is read as the cells that it came from.

use alloc::vec::Vec;

use super::Capture;
use crate::clock::histogram::Histogram;
use crate::model::speed::FASTEST_FLOPPY;
use crate::model::turn::Turn;
use crate::{Bitstream, CellWriter, Encoding, Flux, Nanos, Rpm};

/// On a grid of fewer ticks than this, it is the sample clock that did the rounding.
const LEAST_GRID_TICKS: f64 = 8.0;

/// How far from the grid a transition may be, in ticks: both ends of an interval are rounded.
const ROUNDING_TICKS: f64 = 1.5;

/// The grid is only measured, so a long interval may be out by one further tick in so many.
const TICKS_PER_GRID_ERROR: f64 = 1000.0;

/// If this share of the runs is legal in some encoding, the grid is the track's own clock.
const SHARE_ON_CLOCK: f64 = 0.9;

/// The grid steps in a cell that are looked for. Files store a cell as one step, two or four.
const STEPS_PER_CELL: [usize; 3] = [1, 2, 4];

/// No turn has more cells than this, which bounds the memory taken.
const MOST_CELLS: f64 = 2e6;

/// The cells behind `flux`, if it was made from cells at the wrong rate.
pub(super) fn cells_behind(flux: &Flux) -> Option<Bitstream> {
    let capture = Capture::unjoined(flux);
    let turn = capture.turns[capture.first_whole_turn()];
    // Only floppies are stored as cells at a wrong rate, so the many tracks of a rigid disk are not searched.
    let is_rigid = Rpm::of_turn(Nanos(turn.period * flux.tick().0)).0 > FASTEST_FLOPPY;
    if !capture.timed || capture.holes.is_some() || is_rigid {
        return None;
    }
    let grid = Grid::of(flux)?;
    if turn.period / grid.step > MOST_CELLS {
        return None;
    }
    let runs = grid.runs_in(turn);
    if are_runs_of_a_code(&runs) {
        return None;
    }
    let mut whole_turns = capture.turns.iter().filter(|&&other| capture.covers_all_of(other));
    let turns_are_copies = whole_turns.all(|&other| grid.runs_in(other) == runs);
    if turns_are_copies { grid.cells_of(turn) } else { None }
}

/// Even steps on which every transition of some flux lies.
struct Grid<'a> {
    flux: &'a Flux,
    /// In ticks.
    step: f64,
}

impl<'a> Grid<'a> {
    /// `None` if there is no such grid but that of the sample clock.
    fn of(flux: &'a Flux) -> Option<Self> {
        let grid = Self { flux, step: Histogram::new(flux.times()).common_cell()? };
        let is_on_grid = |pair: &[u32]| {
            let ticks = f64::from(pair[1] - pair[0]);
            (ticks - grid.steps(ticks) as f64 * grid.step).abs()
                <= ROUNDING_TICKS + ticks / TICKS_PER_GRID_ERROR
        };
        (grid.step >= LEAST_GRID_TICKS && flux.times().windows(2).all(is_on_grid)).then_some(grid)
    }

    fn steps(&self, ticks: f64) -> usize {
        // Adding a half rounds it. This runs for every transition, where `libm::round` is slow.
        (ticks / self.step + 0.5) as u32 as usize
    }

    /// A transition lies at the end of its cell, so one on the index belongs to the turn before.
    fn times_in(&self, turn: Turn) -> &'a [u32] {
        self.flux.between(turn.start + self.step / 2.0, turn.time(1.0) + self.step / 2.0)
    }

    /// The steps from each transition of `turn` to the next.
    fn runs_in(&self, turn: Turn) -> Vec<usize> {
        self.times_in(turn).windows(2).map(|pair| self.steps(f64::from(pair[1] - pair[0]))).collect()
    }

    /// `turn`, with one cell for each step.
    fn cells_of(&self, turn: Turn) -> Option<Bitstream> {
        let times = self.times_in(turn);
        let mut cells = CellWriter::default();
        cells.push_run(self.steps(f64::from(*times.first()?) - turn.start));
        for run in self.runs_in(turn).into_iter().filter(|&run| run > 0) {
            cells.push_run(run);
        }
        cells.push_blank(self.steps(turn.time(1.0) - f64::from(*times.last()?)));
        let cell = Nanos(turn.period * self.flux.tick().0 / cells.len() as f64);
        Some(Bitstream::new(cells.finish(), cell))
    }
}

/// Whether nearly all of `runs` are legal in one encoding, whose cell is a whole number of their steps.
fn are_runs_of_a_code(runs: &[usize]) -> bool {
    let transitions = runs.len() + 1;
    let fit = |encoding: Encoding, steps: usize| {
        let is_legal = |run: &&usize| {
            run.is_multiple_of(steps) && encoding.legal_runs().contains(&((**run / steps) as u32))
        };
        runs.iter().filter(is_legal).count() as f64 >= SHARE_ON_CLOCK * transitions as f64
    };
    Encoding::ALL.iter().any(|&encoding| STEPS_PER_CELL.into_iter().any(|steps| fit(encoding, steps)))
}
