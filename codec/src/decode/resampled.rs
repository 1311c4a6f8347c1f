//! Recognising flux that was made from stored cells which had been clocked at the wrong rate.
//!
//! Every transition of such flux lies on a coarse grid that is not the track's own clock. The true
//! timing was rounded away before the file was made. Recovery would take the rounding for noise, and
//! spend minutes on it for next to nothing, so the flux is read as the cells that it came from.

use alloc::borrow::Cow;

use super::Capture;
use crate::clock::histogram::Histogram;
use crate::{Bitstream, CellWriter, Encoding, Flux, Nanos};

/// On a grid of fewer ticks than this, it is the sample clock that did the rounding.
const LEAST_GRID_TICKS: f64 = 8.0;

/// How far from the grid a transition may be, in ticks: both ends of an interval are rounded.
const ROUNDING_TICKS: f64 = 1.5;

/// If this share of the runs is legal in some encoding, the grid is the track's own clock.
const SHARE_ON_CLOCK: f64 = 0.9;

/// The grid steps in a cell that are looked for. Files store a cell as one step, two or four.
const STEPS_PER_CELL: [usize; 3] = [1, 2, 4];

/// No turn has more cells than this, which bounds the memory taken.
const MOST_CELLS: f64 = 2e6;

/// The cells behind `flux`, if it was made from cells at the wrong rate.
pub(super) fn cells_behind(flux: &Flux) -> Option<Bitstream> {
    if flux.exact {
        return None;
    }
    let grid = Histogram::new(flux.times()).common_cell()?;
    let steps = |pair: &[u32]| libm::round(f64::from(pair[1] - pair[0]) / grid);
    // The grid is only measured, so its error adds up along a blank stretch.
    let is_on_grid = |pair: &[u32]| {
        let ticks = f64::from(pair[1] - pair[0]);
        (ticks - steps(pair) * grid).abs() <= ROUNDING_TICKS + ticks / 1000.0
    };
    if grid < LEAST_GRID_TICKS || !flux.times().windows(2).all(is_on_grid) {
        return None;
    }

    let capture = Capture::open(Cow::Borrowed(flux));
    let turn = capture.turns[capture.first_whole_turn()];
    if !capture.timed || capture.holes.is_some() || turn.period / grid > MOST_CELLS {
        return None;
    }
    // A transition lies at the end of its cell, so one on the index belongs to the turn before.
    let times_of = |turn: super::Turn| flux.between(turn.start + grid / 2.0, turn.time(1.0) + grid / 2.0);
    let times = times_of(turn);
    let runs = || times.windows(2).map(|pair| steps(pair) as usize);
    let mut whole_turns = capture.turns.iter().filter(|&&other| capture.coverage(other) > 0.98);
    let repeats =
        whole_turns.all(|&other| times_of(other).windows(2).map(|pair| steps(pair) as usize).eq(runs()));
    let is_the_clock = |encoding: Encoding, step: usize| {
        let (shortest, longest) = encoding.runs();
        let legal = shortest as usize..=longest as usize;
        let count = runs().filter(|run| run % step == 0 && legal.contains(&(run / step))).count();
        count as f64 >= SHARE_ON_CLOCK * times.len() as f64
    };
    let fits = |step: usize| is_the_clock(Encoding::Mfm, step) || is_the_clock(Encoding::Fm, step);
    if !repeats || STEPS_PER_CELL.into_iter().any(fits) {
        return None;
    }

    let mut cells = CellWriter::default();
    cells.push_run(libm::round((f64::from(*times.first()?) - turn.start) / grid) as usize);
    runs().filter(|&run| run > 0).for_each(|run| cells.push_run(run));
    cells.push_blank(libm::round((turn.time(1.0) - f64::from(*times.last()?)) / grid) as usize);
    let cell = Nanos(turn.period * flux.tick().0 / cells.len() as f64);
    Some(Bitstream::new(cells.finish(), cell))
}
