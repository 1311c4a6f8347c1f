//! One turn of one capture, as recovery looks at it.

use alloc::vec::Vec;
use core::ops::Range;

use super::channel::Channel;
use super::constants::view::*;
use super::pattern::{KnownCells, PatternMatch};
use crate::Flux;
use crate::model::turn::Turn;

/// One turn of flux, and the cell time at which it is read.
#[derive(Clone, Copy)]
pub(crate) struct TurnView<'a> {
    /// The number of the capture, and of the turn within it. Together they tell this turn from all others.
    pub capture: usize,
    pub number: usize,
    pub flux: &'a Flux,
    pub turn: Turn,
    /// The ticks in a cell.
    pub cell_ticks: f64,
}

/// Where a field may start on one turn: within `slack` of `angle`.
#[derive(Clone, Copy)]
pub(crate) struct Window<'a> {
    pub view: TurnView<'a>,
    pub angle: f64,
    pub slack: f64,
}

/// Known cells that were found in a window.
pub(super) struct Located {
    /// The flux from before the known cells to as far after them as was asked for.
    pub intervals: Vec<f32>,
    /// The best match and its close rivals, in order.
    pub matches: Vec<PatternMatch>,
    pub best: PatternMatch,
    /// The angle at which the field of the best match starts.
    pub angle: f64,
}

impl<'a> TurnView<'a> {
    /// The angle that `cells` take up.
    pub(crate) fn arc(&self, cells: usize) -> f64 {
        cells as f64 * self.cell_ticks / self.turn.period
    }

    /// Whether the capture has flux all through `angles`.
    pub(crate) fn covers(&self, angles: Range<f64>) -> bool {
        self.turn.time(angles.start) >= -self.cell_ticks
            && self.turn.time(angles.end) <= f64::from(self.flux.end())
    }

    /// The intervals within `angles`, in cells.
    pub(crate) fn intervals(&self, angles: Range<f64>) -> Vec<f32> {
        self.intervals_between(self.times(angles))
    }

    fn times(&self, angles: Range<f64>) -> &'a [u32] {
        let times = self.flux.between(self.turn.time(angles.start), self.turn.time(angles.end));
        let cells = (angles.end - angles.start) / self.arc(1);
        &times[..times.len().min((cells * MOST_TRANSITIONS_PER_CELL).min(MOST_TRANSITIONS) as usize)]
    }

    fn intervals_between(&self, times: &[u32]) -> Vec<f32> {
        let cells =
            |pair: &[u32]| (f64::from(pair[1] - pair[0]) / self.cell_ticks).min(LONGEST_INTERVAL) as f32;
        times.windows(2).map(cells).collect()
    }
}

impl Window<'_> {
    /// Looks for a field that begins with `known`, and takes the flux for `cells_after` beyond them.
    pub(super) fn locate(
        &self,
        channel: &Channel,
        known: &KnownCells,
        cells_after: usize,
    ) -> Option<Located> {
        let Self { view, angle, slack } = *self;
        let end = angle + view.arc(known.reach);
        let from = end - slack - view.arc(2 * known.span);
        let times = view.times(from..end + slack + view.arc(cells_after + SPARE_CELLS));
        let intervals = view.intervals_between(times);

        let transition_at =
            |angle: f64| times.partition_point(|&time| f64::from(time) < view.turn.time(angle));
        let matches = known.find(channel, &intervals, transition_at(end - slack)..transition_at(end + slack));
        let best = *PatternMatch::best(&matches)?;
        let found_end = view.turn.angle(f64::from(*times.get(best.root.next_interval)?));
        let angle = found_end - view.arc(known.reach) * f64::from(best.root.clock.period);
        Some(Located { intervals, matches, best, angle })
    }
}
