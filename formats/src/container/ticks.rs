//! What the containers of flux share: adding intervals up, and counting in another clock.

use std::borrow::Cow;

use fluxlock_codec::{Flux, Nanos};

/// To load a first turn, a reader also takes this fraction of the second: 1/14 is enough for a sector that
/// crosses the index.
pub(super) const OVERLAP_DIVISOR: u64 = 14;

/// A writer may drop so many transitions before the first index and after the last without naming a loss.
/// They are only the lead-in that some containers need.
pub(super) const NEGLIGIBLE_TRANSITIONS: usize = 16;

/// No more transitions than this are reserved in advance, whatever a file claims.
const MOST_RESERVED: u64 = 1 << 25;

/// A recounted time must stay below this, which leaves some room under 2³² for what a writer appends.
const LATEST_TICK: f64 = 4.0e9;

/// Adds intervals up to the times of transitions. Whatever comes after 2³² ticks is dropped.
#[derive(Default)]
pub(super) struct Timeline {
    pub now: u64,
    pub times: Vec<u32>,
}

impl Timeline {
    pub(super) fn with_capacity(transitions: u64) -> Self {
        Self { now: 0, times: Vec::with_capacity(transitions.min(MOST_RESERVED) as usize) }
    }

    /// Adds a transition, `ticks` from now.
    #[inline]
    pub(super) fn transition(&mut self, ticks: u64) {
        self.now += ticks;
        if let Ok(time) = u32::try_from(self.now) {
            self.times.push(time);
        }
    }

    /// Adds a transition after each of `intervals`.
    #[inline]
    pub(super) fn extend(&mut self, intervals: impl ExactSizeIterator<Item = u16>) {
        let could_overflow = self.now + intervals.len() as u64 * u64::from(u16::MAX) > u64::from(u32::MAX);
        if could_overflow {
            return intervals.for_each(|ticks| self.transition(ticks.into()));
        }
        // With no overflow to test for, this is a bare running sum into reserved memory.
        let mut now = self.now as u32;
        self.times.extend(intervals.map(|ticks| {
            now += u32::from(ticks);
            now
        }));
        self.now = now.into();
    }

    pub(super) fn finish(self, tick: Nanos, pulses: impl IntoIterator<Item = u64>) -> Flux {
        let pulses = pulses.into_iter().filter_map(|pulse| pulse.try_into().ok()).collect();
        Flux::from_times(tick, self.times).with_pulses(pulses)
    }
}

/// Flux as it is counted in the ticks of a container.
pub(super) struct Recounted<'a> {
    pub times: Cow<'a, [u32]>,
    pub pulses: Vec<u32>,
}

/// Counts `flux` in `tick`s. Each time is rounded by itself, so errors do not add up.
pub(super) fn recount(flux: &Flux, tick: Nanos) -> Recounted<'_> {
    let scale = flux.tick().0 / tick.0;
    let scaled = |times: &[u32]| -> Vec<u32> {
        let fitting = times.partition_point(|&time| f64::from(time) * scale < LATEST_TICK);
        times[..fitting].iter().map(|&time| (f64::from(time) * scale + 0.5) as u32).collect()
    };
    let times = if scale == 1.0 { Cow::Borrowed(flux.times()) } else { Cow::Owned(scaled(flux.times())) };
    let mut pulses = scaled(flux.pulses());
    pulses.dedup();
    Recounted { times, pulses }
}
