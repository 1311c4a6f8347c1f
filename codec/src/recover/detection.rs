//! What sequence detection starts from, and what it finds.

use alloc::vec::Vec;
use core::ops::Range;

use super::channel::{PathClock, Runs};
use super::constants::trellis::MOST_SHIFTED_STEPS;

/// A transition is shifted by the runs after it, so a path guesses this many runs beyond the transition
/// that it has reached.
pub(super) const RUNS_AHEAD: usize = 2;

/// A transition at which a path may begin.
#[derive(Clone, Copy)]
pub(super) struct Root {
    /// The number of the interval that starts at it.
    pub next_interval: usize,
    pub cost: f32,
    pub clock: PathClock,
    /// The run before it, and the two after.
    pub runs: Runs,
    /// The state of the code's grammar after those runs.
    pub grammar_state: u8,
}

/// What a path takes a transition to be.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Event {
    /// It is on the disk, and was observed.
    Seen,
    /// It is on the disk, but was not observed.
    Lost,
    /// It was observed, but is not on the disk.
    Spurious,
}

/// One transition of a path.
#[derive(Clone, Copy)]
pub(super) struct PathStep {
    pub event: Event,
    /// The run that the path guessed at this step, [`RUNS_AHEAD`] further on. A spurious transition adds
    /// no run.
    pub length_index: u8,
}

/// A stretch in which a rival path differs from the best one.
pub(super) struct AlternativeSegment {
    /// The runs of the best path that it replaces.
    pub replaces: Range<usize>,
    /// In cells.
    pub runs: Vec<u8>,
    /// How much more than the best path it costs.
    pub cost: f32,
}

/// The best path through some flux, and its close rivals.
pub(super) struct Detection {
    pub root: Root,
    pub steps: Vec<PathStep>,
    /// The runs that follow those of the root, in cells.
    pub runs: Vec<u8>,
    /// Cheapest first.
    pub alternatives: Vec<AlternativeSegment>,
    /// The cost of the best path, with that of its root.
    pub cost: f32,
    /// The probability that the best path is the true one, if the model is right.
    pub probability: f32,
}

/// If `steps` start with a lost or a spurious transition, and the next fault is a near one of the other kind:
/// how many steps the two span. Otherwise 0.
fn shifted_steps(steps: &[PathStep]) -> usize {
    let opposite = match steps[0].event {
        Event::Seen => return 0,
        Event::Lost => Event::Spurious,
        Event::Spurious => Event::Lost,
    };
    let mut near = steps.iter().enumerate().take(MOST_SHIFTED_STEPS).skip(1);
    match near.find(|(_, step)| step.event != Event::Seen) {
        Some((at, step)) if step.event == opposite => at + 1,
        _ => 0,
    }
}

impl Detection {
    /// When each run ended, in cells after the root, or `None` if its transition was lost. `intervals`
    /// must be those that were detected.
    ///
    /// A lost transition near a spurious one more likely means that the transitions from one to the other
    /// all lie far from their cells. So the runs of that stretch take its transitions in order.
    pub(super) fn ends_of_runs(&self, intervals: &[f32]) -> Vec<Option<f64>> {
        let mut intervals = intervals.iter().skip(self.root.next_interval);
        let mut now = 0.0;
        let mut ends = Vec::with_capacity(self.steps.len());
        let mut shifted_until = 0;
        for (at, step) in self.steps.iter().enumerate() {
            if at >= shifted_until {
                shifted_until = at + shifted_steps(&self.steps[at..]);
            }
            if step.event != Event::Lost {
                now += intervals.next().map_or(0.0, |&interval| f64::from(interval));
            }
            let is_shifted = at < shifted_until;
            match step.event {
                Event::Seen => ends.push(Some(now)),
                Event::Spurious if is_shifted => ends.push(Some(now)),
                Event::Lost if !is_shifted => ends.push(None),
                Event::Spurious | Event::Lost => {}
            }
        }
        // The first transitions end the runs that the root had already guessed.
        ends.split_off(ends.len().min(RUNS_AHEAD))
    }

    /// The number of the run at which each spurious or lost transition lies.
    pub(super) fn faulty_runs(&self) -> Vec<usize> {
        let mut guessed = 0usize;
        let mut faulty = Vec::new();
        for step in &self.steps {
            if step.event != Event::Spurious {
                guessed += 1;
            }
            if step.event != Event::Seen {
                faulty.push(guessed.saturating_sub(RUNS_AHEAD + 1));
            }
        }
        faulty
    }
}
