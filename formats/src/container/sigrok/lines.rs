//! Telling what each line of a capture carries, and making flux of them. Times are numbers of samples.
//!
//! The busiest line carries either the read pulses or a steady clock. If it is a clock, the next busiest
//! carries NRZ data. A line with only a few short pulses is the index.

use std::cmp::Reverse;
use std::ops::RangeInclusive;

use fluxlock_codec::{Flux, Nanos};

/// A line is a clock if so many in a hundred of its periods are near their mean.
const STEADY_PERCENT: u64 = 99;

/// A line of NRZ data changes at least so many times.
const FEWEST_DATA_CHANGES: usize = 64;

/// The pulses that an index line may have, with its sector holes, and the least time between them.
const INDEX_PULSES: RangeInclusive<usize> = 1..=400;
const CLOSEST_INDEX_PULSES: Nanos = Nanos(2e6);

/// An index pulse is shorter than this.
const LONGEST_INDEX_PULSE: Nanos = Nanos(6e6);

/// So many changes of the data decide which edge of the clock it is read on.
const CHANGES_EXAMINED: usize = 1000;

/// The samples at which one line changes, and its level before the first.
#[derive(Clone, Default)]
pub(super) struct Line {
    pub starts_high: bool,
    pub changes: Vec<u32>,
}

impl Line {
    fn rising_edges(&self) -> Vec<u32> {
        self.every_second_change(usize::from(self.starts_high))
    }

    fn falling_edges(&self) -> Vec<u32> {
        self.every_second_change(usize::from(!self.starts_high))
    }

    fn every_second_change(&self, first: usize) -> Vec<u32> {
        self.changes.iter().copied().skip(first).step_by(2).collect()
    }

    fn is_index(&self, tick: Nanos) -> bool {
        let edges = self.rising_edges();
        INDEX_PULSES.contains(&edges.len())
            && edges.windows(2).all(|pair| f64::from(pair[1] - pair[0]) * tick.0 > CLOSEST_INDEX_PULSES.0)
    }

    /// Where the pulses of an index line start. They may go either way, and are told by being short.
    fn pulse_starts(&self, tick: Nanos) -> Vec<u32> {
        let first_change_starts_pulse = match self.changes[..] {
            [first, second, ..] => f64::from(second - first) * tick.0 < LONGEST_INDEX_PULSE.0,
            _ => false,
        };
        self.every_second_change(if first_change_starts_pulse { 0 } else { 1 })
    }
}

/// The flux that `lines` show; `None` if none of them has a pulse.
pub(super) fn to_flux(mut lines: Vec<Line>, tick: Nanos) -> Option<Flux> {
    lines.sort_by_key(|line| Reverse(line.changes.len()));
    let [busiest, second, ..] = &lines[..] else { return None };
    let edges = busiest.rising_edges();
    if edges.is_empty() {
        return None;
    }
    let index =
        lines[1..].iter().find(|line| line.is_index(tick)).map_or(Vec::new(), |line| line.pulse_starts(tick));
    if !is_steady(&edges) || second.changes.len() < FEWEST_DATA_CHANGES {
        return Some(Flux::from_times(tick, edges).with_pulses(index));
    }
    // The middle of a bit may lie between two samples, so this flux is counted in halves of them.
    let index = index.into_iter().map(|time| time.saturating_mul(2)).collect();
    Some(Flux::from_times(Nanos(tick.0 / 2.0), nrz_to_mfm(busiest, second)).with_pulses(index))
}

/// Whether nearly all periods between `edges` are within an eighth of their mean, give or take a sample.
fn is_steady(edges: &[u32]) -> bool {
    let (Some(first), Some(last)) = (edges.first(), edges.last()) else { return false };
    let mean = f64::from(last - first) / edges.len() as f64;
    let is_near_mean = |pair: &&[u32]| (f64::from(pair[1] - pair[0]) - mean).abs() <= 1.0 + mean / 8.0;
    edges.windows(2).filter(is_near_mean).count() as u64 * 100 >= edges.len() as u64 * STEADY_PERCENT
}

/// The transitions, in half samples, that MFM would record for the bits of `data`.
fn nrz_to_mfm(clock: &Line, data: &Line) -> Vec<u32> {
    // The data is read on whichever edge of the clock lies further from its changes.
    let both_edges = [clock.falling_edges(), clock.rising_edges()];
    let edges = both_edges.into_iter().max_by_key(|edges| clearance(edges, data)).unwrap_or_default();
    let mut transitions = Vec::new();
    let mut changes_passed = 0;
    let mut previous_bit = false;
    for period in edges.windows(2) {
        changes_passed +=
            data.changes[changes_passed..].iter().take_while(|&&change| change <= period[0]).count();
        let bit = data.starts_high != (changes_passed % 2 == 1);
        // A one has a transition in its middle, and two zeros have one between them.
        if bit {
            transitions.push(period[0].saturating_add(period[1]));
        } else if !previous_bit {
            transitions.push(period[0].saturating_mul(2));
        }
        previous_bit = bit;
    }
    transitions
}

/// The sum of the distances from the first changes of `data` to the nearest of `edges`.
fn clearance(edges: &[u32], data: &Line) -> u64 {
    let distance = |&change: &u32| {
        let next = edges.partition_point(|&edge| edge < change);
        let neighbours = &edges[next.saturating_sub(1)..(next + 1).min(edges.len())];
        neighbours.iter().map(|&edge| u64::from(edge.abs_diff(change))).min()
    };
    data.changes.iter().take(CHANGES_EXAMINED).filter_map(distance).sum()
}
