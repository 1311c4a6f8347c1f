//! Telling sector holes from the index hole, when a drive reports both on one line.
//!
//! The index hole lies half way between the last sector hole and the hole of sector 0. Holes are
//! numbered by the time that has passed, not by counting, so a missed or doubled pulse shifts nothing.

use alloc::vec::Vec;
use core::ops::Range;

use crate::Flux;
use crate::model::speed::FLOPPY_TURNS;

/// Pulses that are closer than this many nanoseconds come from sector holes, and not once a turn.
const LONGEST_SLOT_NS: f64 = 50e6;

/// Pulses that are closer than this many nanoseconds are noise, since the shortest slot of a floppy is 5.2 ms.
const SHORTEST_SLOT_NS: f64 = 3e6;

/// With fewer intervals than this between pulses, their median says nothing of a slot.
const FEWEST_INTERVALS: usize = 4;

/// A first pulse that comes later than this share of a slot is not the capture's first hole.
const NEARLY_A_SLOT: f64 = 0.98;

/// Only so many pulses vote on which is the index hole, which bounds the work on a noisy line.
const MOST_VOTERS: usize = 512;

/// How far a pulse may be from the grid, in half slots: this much, and [`PLAY_PER_HALF_SLOT`] more for
/// each half slot since the pulse before. Both are judgements.
const GRID_PLAY: f64 = 0.2;
const PLAY_PER_HALF_SLOT: f64 = 0.02;

/// The numbers of holes that disks were made with.
const USUAL_COUNTS: [i64; 3] = [10, 16, 32];

/// How long a turn may last, in nanoseconds: from 11 % fast at 360 rpm to 11 % slow at 300 rpm.
const PLAUSIBLE_TURN_NS: Range<f64> = 150e6..225e6;

/// The sector holes of one capture.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Holes {
    /// Sector holes in one turn.
    pub count: u8,
    /// Ticks from one to the next.
    pub slot: f64,
    /// Each hole that passed the sensor, in order. Those that gave no pulse are filled in.
    pub passed: Vec<TimedHole>,
}

/// A sector hole as it passed the sensor.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct TimedHole {
    /// In ticks.
    pub time: f64,
    /// Counted from the first after the index hole; `None` if no index hole was seen.
    pub number: Option<u8>,
}

/// A pulse that lies on the grid of half slots.
#[derive(Clone, Copy)]
struct GridPulse {
    /// The half slots since the first such pulse.
    half: i64,
    /// In ticks.
    time: f64,
}

/// The pulses of a capture that lie on the grid, sorted by the kind of hole that gave them.
struct Grid {
    sectors: Vec<GridPulse>,
    /// The half slot of each index hole.
    indexes: Vec<i64>,
}

impl Grid {
    /// Sector holes lie on every other half slot, and index holes on the rest, which are fewer.
    fn new(pulses: &[u32], slot: f64) -> Self {
        let all = on_half_slots(pulses, slot);
        let odd = all.iter().filter(|pulse| pulse.half % 2 == 1).count();
        let sector_parity = i64::from(odd * 2 > all.len());
        let (sectors, indexes): (Vec<_>, Vec<_>) =
            all.into_iter().partition(|pulse| pulse.half % 2 == sector_parity);
        Self { sectors, indexes: indexes.into_iter().map(|pulse| pulse.half).collect() }
    }
}

impl Holes {
    /// `None` if the pulses of `flux` are not those of a hard-sector disk.
    pub(crate) fn find(flux: &Flux) -> Option<Self> {
        let slot = slot_length(flux)?;
        let Grid { sectors, indexes } = Grid::new(flux.pulses(), slot);
        let count = holes_in_a_turn(&indexes, slot * flux.tick().0);
        let halves_in_a_turn = 2 * i64::from(count);
        let index = elected_index(&indexes, halves_in_a_turn);
        let number =
            |half: i64| index.map(|index| ((half - index - 1).rem_euclid(halves_in_a_turn) / 2) as u8);

        let holes = with_missed_holes(&sectors, slot, count)?;
        let passed: Vec<TimedHole> =
            holes.into_iter().map(|hole| TimedHole { time: hole.time, number: number(hole.half) }).collect();
        Some(Self { count, slot, passed })
    }

    /// The ticks at which turns begin: the holes of sector 0, or of any one sector if they have no numbers.
    pub(crate) fn turn_starts(&self) -> Vec<f64> {
        let starts = self.passed.iter().enumerate().filter(|(at, hole)| match hole.number {
            Some(number) => number == 0,
            None => at % usize::from(self.count) == 0,
        });
        starts.map(|(_, hole)| hole.time).collect()
    }
}

impl Flux {
    /// The same flux with one pulse a turn, at the hole of sector 0. Flux that shows no sector holes
    /// is left as it is.
    #[must_use]
    pub fn without_sector_holes(self) -> Self {
        let Some(holes) = Holes::find(&self) else { return self };
        let starts = holes.turn_starts().into_iter().map(|start| start as u32);
        // A hole is also expected one slot after the last that was seen, which may be past the end.
        let end = self.end().saturating_add((holes.slot / 8.0) as u32);
        self.with_pulses(starts.filter(|&start| start <= end).collect())
    }
}

/// The ticks from one sector hole to the next: the median interval between pulses, if that is a slot's.
fn slot_length(flux: &Flux) -> Option<f64> {
    let tick = flux.tick().0;
    let mut intervals: Vec<u32> = flux.pulses().windows(2).map(|pair| pair[1] - pair[0]).collect();
    intervals.retain(|&interval| f64::from(interval) * tick > SHORTEST_SLOT_NS);
    if intervals.len() < FEWEST_INTERVALS || flux.is_rigid() {
        return None;
    }
    intervals.sort_unstable();
    let slot = f64::from(intervals[intervals.len() / 2]);
    (slot * tick <= LONGEST_SLOT_NS).then_some(slot)
}

/// The `pulses` that lie on the grid of half slots. Of two at one point of it, the first is the hole.
fn on_half_slots(pulses: &[u32], slot: f64) -> Vec<GridPulse> {
    let halves_between = |from: f64, to: f64| {
        let halves = (to - from) / (slot / 2.0);
        let nearest = libm::round(halves);
        let is_on_grid =
            nearest >= 1.0 && (halves - nearest).abs() < GRID_PLAY + PLAY_PER_HALF_SLOT * nearest;
        is_on_grid.then_some(nearest as i64)
    };
    let times: Vec<f64> = pulses.iter().map(|&pulse| f64::from(pulse)).collect();
    // The capture's own start may be given as a pulse without being a hole. So the grid starts at the
    // first pulse that is in step with one of the next two.
    let is_in_step =
        |at: &usize| times[at + 1..].iter().take(2).any(|&next| halves_between(times[*at], next).is_some());
    let first = (0..times.len()).find(is_in_step).unwrap_or(0);
    let mut grid: Vec<GridPulse> = Vec::new();
    for &time in &times[first..] {
        let Some(&before) = grid.last() else {
            grid.push(GridPulse { half: 0, time });
            continue;
        };
        if let Some(halves) = halves_between(before.time, time) {
            grid.push(GridPulse { half: before.half + halves, time });
        }
    }
    grid
}

/// The holes that were `seen`, and those between them that gave no pulse. At most a turn of `count` holes is
/// filled in at a time. `None` if no hole was seen.
fn with_missed_holes(seen: &[GridPulse], slot: f64, count: u8) -> Option<Vec<GridPulse>> {
    let mut holes = Vec::new();
    let first = seen.first()?;
    if first.time > NEARLY_A_SLOT * slot {
        // The capture began on a hole whose pulse it did not record, or before one that it missed.
        holes.push(GridPulse { half: first.half - 2, time: (first.time - slot).max(0.0) });
    }
    for (at, pulse) in seen.iter().enumerate() {
        let one_slot_on = GridPulse { half: pulse.half + 2, time: pulse.time + slot };
        let next = seen.get(at + 1).unwrap_or(&one_slot_on);
        for half in (pulse.half..next.half).step_by(2).take(usize::from(count)) {
            let share = (half - pulse.half) as f64 / (next.half - pulse.half) as f64;
            holes.push(GridPulse { half, time: pulse.time + share * (next.time - pulse.time) });
        }
    }
    Some(holes)
}

/// Sector holes in one turn: from index to index where that makes sense, else from the slot's length.
fn holes_in_a_turn(indexes: &[i64], slot_ns: f64) -> u8 {
    let is_plausible = |count: &i64| PLAUSIBLE_TURN_NS.contains(&(*count as f64 * slot_ns));
    let counted: Vec<i64> =
        indexes.windows(2).map(|pair| (pair[1] - pair[0]) / 2).filter(is_plausible).collect();
    let usual = USUAL_COUNTS
        .into_iter()
        .find(|count| is_plausible(count) && (counted.len() < 2 || counted.contains(count)));
    let at_300_rpm = (FLOPPY_TURNS[0].0 / slot_ns + 0.5) as i64;
    usual.or(counted.first().copied()).unwrap_or(at_300_rpm) as u8
}

/// The half slot of an index hole. A stray pulse can imitate one, so more than half of `indexes` must lie
/// a whole number of turns from it. Otherwise the holes get no numbers.
fn elected_index(indexes: &[i64], halves_in_a_turn: i64) -> Option<i64> {
    let voters = &indexes[..indexes.len().min(MOST_VOTERS)];
    let votes = |half: &i64| voters.iter().filter(|&other| (other - half) % halves_in_a_turn == 0).count();
    let winner = voters.iter().copied().max_by_key(votes)?;
    (votes(&winner) * 2 > voters.len()).then_some(winner)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Nanos;

    /// For pulses at these milliseconds: the holes in a turn, and the millisecond and number of each hole.
    fn found(pulses: &[f64]) -> (u8, Vec<(u32, Option<u8>)>) {
        let ticks = pulses.iter().map(|ms| (ms * 1000.0) as u32).collect();
        let holes = Holes::find(&Flux::from_times(Nanos(1000.0), Vec::new()).with_pulses(ticks)).unwrap();
        (
            holes.count,
            holes.passed.iter().map(|hole| ((hole.time / 1000.0).round() as u32, hole.number)).collect(),
        )
    }

    #[test]
    fn a_capture_that_starts_on_an_unrecorded_hole() {
        let (count, holes) = found(&[
            20.05, 39.95, 59.87, 79.85, 99.88, 119.93, 139.95, 159.93, 179.91, 189.73, 199.69, 219.73,
        ]);
        assert_eq!(count, 10);
        assert_eq!(holes, (0..12).map(|hole| (hole * 20, Some(hole as u8 % 10))).collect::<Vec<_>>());
    }

    #[test]
    fn missed_and_doubled_pulses_shift_nothing() {
        let (_, holes) = found(&[0.0, 10.0, 30.0, 30.4, 50.0, 90.0, 110.0, 113.5, 130.0, 150.0]);
        assert_eq!(holes, (0..8).map(|hole| (10 + hole * 20, Some(hole as u8))).collect::<Vec<_>>());
    }

    #[test]
    fn without_an_index_hole_there_are_no_numbers() {
        let (count, holes) = found(&[0.0, 12.5, 25.0, 37.5, 50.0, 62.5]);
        assert_eq!(count, 16);
        assert!(holes.iter().all(|(_, number)| number.is_none()));
    }
}
