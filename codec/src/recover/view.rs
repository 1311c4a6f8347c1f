//! One turn of one capture, as recovery looks at it.

use alloc::vec::Vec;
use core::ops::Range;

use super::channel::Channel;
use super::pattern::{Match, Pattern};
use crate::Flux;
use crate::decode::Turn;

#[derive(Clone, Copy)]
pub(super) struct View<'a> {
    pub capture: usize,
    pub number: usize,
    pub flux: &'a Flux,
    pub turn: Turn,
    /// Ticks in a cell.
    pub cell: f64,
}

/// The intervals of part of a turn, in cells.
pub(super) struct Stretch<'a> {
    times: &'a [u32],
    pub intervals: Vec<f32>,
}

impl<'a> View<'a> {
    /// The turns that `cells` take.
    pub(super) fn turns(&self, cells: usize) -> f64 {
        cells as f64 * self.cell / self.turn.period
    }

    /// Whether the capture has flux all through `angles`.
    pub(super) fn covers(&self, angles: Range<f64>) -> bool {
        self.turn.time(angles.start) >= -self.cell && self.turn.time(angles.end) <= f64::from(self.flux.end())
    }

    pub(super) fn stretch(&self, angles: Range<f64>) -> Stretch<'a> {
        let times = self.flux.between(self.turn.time(angles.start), self.turn.time(angles.end));
        // More transitions than cells are noise, and are not worth the work.
        let times =
            &times[..times.len().min(((angles.end - angles.start) / self.turns(1) * 1.2).min(1e6) as usize)];
        Stretch {
            times,
            intervals: times
                .windows(2)
                .map(|pair| (f64::from(pair[1] - pair[0]) / self.cell).min(1e3) as f32)
                .collect(),
        }
    }

    /// Looks for a field that starts within `slack` of `angle`, and gives the flux up to `cells` after
    /// it with the matches.
    pub(super) fn find(
        &self,
        channel: &Channel,
        pattern: &Pattern,
        angle: f64,
        slack: f64,
        cells: usize,
    ) -> (Stretch<'a>, Vec<Match>) {
        let end = angle + self.turns(pattern.reach);
        let stretch =
            self.stretch(end - slack - self.turns(2 * pattern.span())..end + slack + self.turns(cells + 64));
        let at = |angle: f64| stretch.times.partition_point(|&time| f64::from(time) < self.turn.time(angle));
        let matches = pattern.find(channel, &stretch.intervals, at(end - slack)..at(end + slack));
        (stretch, matches)
    }

    /// The angle at which the field of `found` starts.
    pub(super) fn angle_of(&self, stretch: &Stretch<'_>, pattern: &Pattern, found: &Match) -> f64 {
        stretch.times.get(found.root.at).map_or(0.0, |&time| self.turn.angle(time.into()))
            - self.turns(pattern.reach) * f64::from(found.root.clock.period)
    }
}
