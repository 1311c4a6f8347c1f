//! What the containers of flux share: adding intervals up, and counting in another clock.

use std::borrow::Cow;

use fluxlock_codec::{Flux, Nanos};

/// Builds the times of transitions. Whatever comes after 2³² ticks is dropped.
#[derive(Default)]
pub(super) struct Timeline {
    pub now: u64,
    pub times: Vec<u32>,
}

impl Timeline {
    pub(super) fn with_capacity(transitions: usize) -> Self {
        Self { now: 0, times: Vec::with_capacity(transitions) }
    }

    /// A transition, `ticks` from now.
    #[inline]
    pub(super) fn transition(&mut self, ticks: u64) {
        self.now += ticks;
        if let Ok(time) = u32::try_from(self.now) {
            self.times.push(time);
        }
    }

    /// Transitions at `intervals` of 16 bits at most.
    #[inline]
    pub(super) fn extend(&mut self, intervals: impl ExactSizeIterator<Item = u16>) {
        if self.now + intervals.len() as u64 * 0xFFFF > u64::from(u32::MAX) {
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
        Flux::from_times(tick, self.times)
            .with_pulses(pulses.into_iter().filter_map(|pulse| pulse.try_into().ok()).collect())
    }
}

/// The transitions and pulses of `flux` in `tick`s. Each time is rounded alone, so errors do not add up.
pub(super) fn recount(flux: &Flux, tick: Nanos) -> (Cow<'_, [u32]>, Vec<u32>) {
    let scale = flux.tick().0 / tick.0;
    let scaled = |times: &[u32]| -> Vec<u32> {
        let fits = times.partition_point(|&time| f64::from(time) * scale < 4.0e9);
        times[..fits].iter().map(|&time| (f64::from(time) * scale + 0.5) as u32).collect()
    };
    let mut pulses = scaled(flux.pulses());
    pulses.dedup();
    (if scale == 1.0 { Cow::Borrowed(flux.times()) } else { Cow::Owned(scaled(flux.times())) }, pulses)
}
