//! Loading the flux of a track, and working out where its index pulses were.

use std::collections::BTreeMap;

use fluxlock_codec::{Nanos, Place};

use super::{TICK, TIMERS};
use crate::container::ticks::{OVERLAP_DIVISOR, Timeline};
use crate::container::{Reader, Stored, Turns, no_such_track};
use crate::input::Source;
use crate::limits::Budget;
use crate::{Recording, Result};

/// A revolution of fewer ticks than this, 50 ms, is the stretch between two sector holes.
pub(super) const SHORTEST_TURN: u64 = 2_000_000;

/// Two whole turns differ in length by no more than this share.
const SPEED_VARIATION: f64 = 0.07;

/// A revolution that was cut by a timer is within so many ticks of the timer's length.
const TIMER_SLACK: u64 = 2;

/// A lone revolution is taken for a whole turn if it is within this fraction of one: 1/25.
const TURN_SLACK_DIVISOR: u64 = 25;

pub(super) struct Revolution {
    pub duration: u64,
    /// The number of its 16-bit words of flux.
    pub words: u64,
    /// Where those start in the file.
    pub offset: u64,
}

pub(super) struct ScpReader {
    pub source: Source,
    pub tracks: BTreeMap<Place, Vec<Revolution>>,
    /// The length of a tick of the flux, in units of 25 ns.
    pub resolution: u64,
    /// The header says that each track starts at the index.
    pub is_cued: bool,
}

impl Reader for ScpReader {
    fn read(&self, place: Place, turns: Turns, budget: &Budget) -> Result<Stored> {
        let revolutions = self.tracks.get(&place).ok_or_else(no_such_track)?;
        let has_more = turns == Turns::First
            && self.starts_at_index(revolutions)
            && revolutions.len() > 1
            && revolutions[0].duration > SHORTEST_TURN;
        let wanted_words: Vec<u64> = if has_more {
            vec![revolutions[0].words, revolutions[1].words / OVERLAP_DIVISOR]
        } else {
            revolutions.iter().map(|revolution| revolution.words).collect()
        };
        let total = wanted_words.iter().sum();
        budget.transitions(total)?;

        let mut timeline = Timeline::with_capacity(total);
        let mut first_flux_ticks = None;
        for (revolution, words) in revolutions.iter().zip(wanted_words) {
            add_words(&mut timeline, &self.source.bytes(revolution.offset, 2 * words)?);
            first_flux_ticks.get_or_insert(timeline.now);
        }
        let mut pulses = self.pulses(revolutions);
        if has_more {
            pulses.truncate(2);
        }
        let unit = match (revolutions.first(), first_flux_ticks) {
            (Some(first), Some(flux_ticks)) => self.duration_units_per_tick(first.duration, flux_ticks),
            _ => 1,
        };
        let tick = Nanos(TICK.0 * self.resolution as f64);
        let flux = timeline.finish(tick, pulses.into_iter().map(|pulse| pulse / unit));
        Ok(Stored { recording: Recording::Flux(vec![flux]), has_more, fault: None })
    }

    fn pulse_count(&self, place: Place) -> Option<usize> {
        let revolutions = self.tracks.get(&place)?;
        let pulses = self.pulses(revolutions);
        // Loading merges pulses that fall on one coarse tick, and drops those that 32 bits cannot count.
        let are_all_kept = self.resolution == 1 && pulses.iter().all(|&pulse| u32::try_from(pulse).is_ok());
        let has_flux = revolutions.iter().any(|revolution| revolution.words > 0);
        (are_all_kept && has_flux).then_some(pulses.len())
    }
}

impl ScpReader {
    fn starts_at_index(&self, revolutions: &[Revolution]) -> bool {
        self.is_cued && !starts_in_mid_turn(revolutions)
    }

    /// The times of the index pulses, in the unit of the durations.
    fn pulses(&self, revolutions: &[Revolution]) -> Vec<u64> {
        let is_near_timer = |revolution: &Revolution, slack: fn(u64) -> u64| {
            TIMERS.map(u64::from).iter().any(|&timer| revolution.duration.abs_diff(timer) <= slack(timer))
        };
        let mut pulses = Vec::new();
        if self.starts_at_index(revolutions) {
            pulses.push(0);
        } else if let [only] = revolutions {
            // It either is one turn, or shows no index at all.
            if !is_near_timer(only, |turn| turn / TURN_SLACK_DIVISOR) {
                return Vec::new();
            }
            pulses.push(0);
        } else if !self.is_cued
            && revolutions.iter().all(|revolution| is_near_timer(revolution, |_| TIMER_SLACK))
        {
            return Vec::new();
        }
        let mut end = 0;
        for revolution in revolutions {
            end += revolution.duration;
            pulses.push(end);
        }
        pulses
    }

    /// Writers differ on whether the resolution scales the durations as well as the flux. This tells by
    /// comparing the `duration` of a revolution with the sum of its intervals.
    fn duration_units_per_tick(&self, duration: u64, flux_ticks: u64) -> u64 {
        let error_if_unscaled = duration.abs_diff(flux_ticks * self.resolution);
        let error_if_scaled = duration.abs_diff(flux_ticks) * self.resolution;
        if error_if_unscaled < error_if_scaled { self.resolution } else { 1 }
    }
}

/// Whether the first of `revolutions` is not a whole turn, whatever the header says of the index.
fn starts_in_mid_turn(revolutions: &[Revolution]) -> bool {
    let differs = |a: &Revolution, b: &Revolution| {
        (a.duration as f64 / b.duration as f64 - 1.0).abs() > SPEED_VARIATION
    };
    match revolutions {
        [first, second] => {
            second.duration > SHORTEST_TURN && first.duration < second.duration && differs(first, second)
        }
        [first, second, third, ..] => {
            second.duration > SHORTEST_TURN && differs(first, second) && !differs(second, third)
        }
        _ => false,
    }
}

/// Adds the big-endian words in `bytes`. A zero is not a transition, but adds 65,536 ticks to the next.
fn add_words(timeline: &mut Timeline, bytes: &[u8]) {
    for words in bytes.as_chunks::<2>().0.chunks(1024) {
        let intervals = words.iter().map(|&word| u16::from_be_bytes(word));
        // Most blocks have no zero, and take the quick way. A minimum finds one without branching.
        // Zero is the same in either byte order, so the bytes need no swapping for that.
        if words.iter().map(|&word| u16::from_ne_bytes(word)).fold(u16::MAX, u16::min) > 0 {
            timeline.extend(intervals);
            continue;
        }
        for ticks in intervals {
            if ticks == 0 { timeline.now += 0x1_0000 } else { timeline.transition(ticks.into()) }
        }
    }
}
