//! Flux: when each flux transition and each hole passed the head.

use alloc::vec::Vec;

use crate::Nanos;

/// The shortest and the longest tick, in nanoseconds. They keep every later division finite.
const SHORTEST_TICK: f64 = 1e-3;
const LONGEST_TICK: f64 = 1e6;

/// The mean interval of a rigid disk is shorter than this many nanoseconds, and that of any floppy longer.
const RIGID_MEAN_INTERVAL: f64 = 700.0;

/// One continuous read of one track, of any number of turns.
///
/// Times are counted in ticks from the start of the read, so a read lasts at most 2³² ticks:
/// 107 seconds at 25 ns.
#[derive(Clone, Debug, PartialEq)]
pub struct Flux {
    tick: Nanos,
    times: Vec<u32>,
    pulses: Vec<u32>,
}

impl Flux {
    /// Flux from the ticks between one transition and the next.
    pub fn from_intervals(tick: Nanos, intervals: &[u32]) -> Self {
        let mut now = 0u32;
        let times = intervals.iter().map_while(|&interval| {
            now = now.checked_add(interval)?;
            Some(now)
        });
        Self::from_times(tick, times.collect())
    }

    /// Flux from the time of each transition. Times that are out of order are sorted.
    pub fn from_times(tick: Nanos, mut times: Vec<u32>) -> Self {
        // A fold, unlike `is_sorted`, has no early exit and so becomes vector code.
        let later = times.get(1..).unwrap_or_default();
        if times.iter().zip(later).fold(false, |disordered, (a, b)| disordered | (a > b)) {
            times.sort_unstable();
        }
        Self { tick: usable_tick(tick.0), times, pulses: Vec::new() }
    }

    /// Adds the times of the pulses on the index line: one a turn, or one for each hole.
    #[must_use]
    pub fn with_pulses(mut self, mut pulses: Vec<u32>) -> Self {
        pulses.sort_unstable();
        pulses.dedup();
        self.pulses = pulses;
        self
    }

    /// The same flux with every time multiplied by `factor`, as if the disk turned slower.
    #[must_use]
    pub fn stretched(mut self, factor: f64) -> Self {
        self.tick = usable_tick(self.tick.0 * factor);
        self
    }

    /// How long one tick lasts.
    pub fn tick(&self) -> Nanos {
        self.tick
    }

    /// The tick of each transition, in order.
    pub fn times(&self) -> &[u32] {
        &self.times
    }

    /// The tick of each index or sector pulse, in order.
    pub fn pulses(&self) -> &[u32] {
        &self.pulses
    }

    /// The tick of the last transition or pulse.
    pub fn end(&self) -> u32 {
        self.times.last().max(self.pulses.last()).copied().unwrap_or(0)
    }

    /// Whether the transitions are closer than on any floppy.
    pub(crate) fn is_rigid(&self) -> bool {
        f64::from(self.end()) * self.tick.0 < RIGID_MEAN_INTERVAL * self.times.len() as f64
    }

    /// The number of the first transition at or after `tick`.
    pub(crate) fn index_at(&self, tick: f64) -> usize {
        self.times.partition_point(|&time| f64::from(time) < tick)
    }

    /// The times of the transitions from the tick `from` up to the tick `to`.
    pub(crate) fn between(&self, from: f64, to: f64) -> &[u32] {
        self.times.get(self.index_at(from)..self.index_at(to)).unwrap_or_default()
    }

    /// The first `period` ticks, and then all of the flux again. For a capture of one turn, this lets a sector
    /// that crosses the index be read.
    pub(crate) fn looped(&self, period: u32) -> Self {
        let twice = |ticks: &[u32]| -> Vec<u32> {
            let up_to = |last: u32| &ticks[..ticks.partition_point(|&tick| tick <= last)];
            let mut all = Vec::with_capacity(2 * ticks.len());
            all.extend(up_to(period));
            all.extend(up_to(u32::MAX - period).iter().map(|tick| tick + period));
            all
        };
        Self { tick: self.tick, times: twice(&self.times), pulses: Vec::new() }
            .with_pulses(twice(&self.pulses))
    }
}

fn usable_tick(nanos: f64) -> Nanos {
    Nanos(if nanos.is_nan() { 1.0 } else { nanos.clamp(SHORTEST_TICK, LONGEST_TICK) })
}
