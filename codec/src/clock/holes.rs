//! Telling sector holes from the index hole, when a drive reports both on one line.
//!
//! The index hole lies half way between the last sector hole and the hole of sector 0. Holes are
//! numbered by the time that has passed, not by counting, so a missed or doubled pulse shifts nothing.

use alloc::vec::Vec;

use crate::Flux;

/// Pulses closer than this are holes, not turns.
const LONGEST_SLOT_NS: f64 = 50e6;
/// Pulses closer than this are noise: the shortest slot of a floppy is 5.2 ms.
const SHORTEST_SLOT_NS: f64 = 3e6;

/// The sector holes of one capture.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Holes {
    /// Sector holes in one turn.
    pub count: u8,
    /// Ticks from one to the next.
    pub slot: f64,
    /// The tick of each, missed ones included, and its number if an index hole was seen.
    pub marks: Vec<(f64, Option<u8>)>,
}

impl Holes {
    pub(crate) fn find(flux: &Flux) -> Option<Self> {
        let tick = flux.tick().0;
        let mut gaps: Vec<u32> = flux.pulses().windows(2).map(|pair| pair[1] - pair[0]).collect();
        gaps.retain(|&gap| f64::from(gap) * tick > SHORTEST_SLOT_NS);
        gaps.sort_unstable();
        let slot = f64::from(*gaps.get(gaps.len() / 2).filter(|_| gaps.len() >= 4)?);
        if slot * tick > LONGEST_SLOT_NS || flux.is_rigid() {
            return None;
        }
        let grid = half_slots(flux.pulses(), slot);
        let odd = grid.iter().filter(|(half, _)| half % 2 == 1).count();
        let sector_parity = i64::from(odd * 2 > grid.len());
        let (sectors, indexes): (Vec<_>, Vec<_>) =
            grid.into_iter().partition(|(half, _)| half % 2 == sector_parity);
        let indexes: Vec<i64> = indexes.into_iter().map(|(half, _)| half).collect();
        let count = count(&indexes, slot * tick);
        let turn = 2 * i64::from(count);

        // A stray pulse can imitate an index hole. It must be outvoted, or numbering is refused.
        let votes = |half: &i64| indexes.iter().take(512).filter(|&other| (other - half) % turn == 0).count();
        let index = indexes
            .iter()
            .take(512)
            .copied()
            .max_by_key(votes)
            .filter(|half| votes(half) * 2 > indexes.len().min(512));
        let number = |half: i64| index.map(|index| ((half - index - 1).rem_euclid(turn) / 2) as u8);

        let mut marks = Vec::new();
        let (first_half, first_time) = *sectors.first()?;
        if first_time > 0.98 * slot {
            // The capture began on a hole whose pulse it did not record, or before one that it missed.
            marks.push(((first_time - slot).max(0.0), number(first_half - 2)));
        }
        for (at, &(half, time)) in sectors.iter().enumerate() {
            let (next_half, next_time) = sectors.get(at + 1).copied().unwrap_or((half + 2, time + slot));
            for filled in (half..next_half).step_by(2).take(usize::from(count)) {
                let part = (filled - half) as f64 / (next_half - half) as f64;
                marks.push((time + part * (next_time - time), number(filled)));
            }
        }
        Some(Self { count, slot, marks })
    }

    /// The ticks at which turns begin: the holes of sector 0, or of any one sector if they have no numbers.
    pub(crate) fn turn_starts(&self) -> Vec<f64> {
        let starts = self.marks.iter().enumerate().filter(|(at, mark)| match mark.1 {
            Some(number) => number == 0,
            None => at % usize::from(self.count) == 0,
        });
        starts.map(|(_, mark)| mark.0).collect()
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

/// Each pulse that lies on the grid of half slots, with its place there. Of two pulses at one
/// place the first is the hole.
fn half_slots(pulses: &[u32], slot: f64) -> Vec<(i64, f64)> {
    let on_grid = |from: f64, to: f64| {
        let halves = (to - from) / (slot / 2.0);
        let whole = libm::round(halves);
        (whole >= 1.0 && (halves - whole).abs() < 0.2 + 0.02 * whole).then_some(whole as i64)
    };
    let times: Vec<f64> = pulses.iter().map(|&pulse| f64::from(pulse)).collect();
    // The capture's own start may be given as a pulse without being a hole.
    let leads = |at: &usize| times[at + 1..].iter().take(2).any(|&next| on_grid(times[*at], next).is_some());
    let first = (0..times.len()).find(leads).unwrap_or(0);
    let mut grid: Vec<(i64, f64)> = Vec::new();
    for &time in &times[first..] {
        match grid.last() {
            None => grid.push((0, time)),
            Some(&(half, before)) => grid.extend(on_grid(before, time).map(|step| (half + step, time))),
        }
    }
    grid
}

/// Sector holes in one turn: from index to index where that makes sense, else from the slot's length.
fn count(indexes: &[i64], slot_ns: f64) -> u8 {
    let plausible = |count: &i64| (150e6..225e6).contains(&(*count as f64 * slot_ns));
    let counted: Vec<i64> =
        indexes.windows(2).map(|pair| (pair[1] - pair[0]) / 2).filter(plausible).collect();
    [10, 16, 32]
        .into_iter()
        .find(|count| plausible(count) && (counted.len() < 2 || counted.contains(count)))
        .or(counted.first().copied())
        .unwrap_or((200e6 / slot_ns + 0.5) as i64) as u8
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Nanos;

    /// Holes at these milliseconds, as (millisecond, number).
    fn found(pulses: &[f64]) -> (u8, Vec<(u32, Option<u8>)>) {
        let ticks = pulses.iter().map(|ms| (ms * 1000.0) as u32).collect();
        let holes = Holes::find(&Flux::from_times(Nanos(1000.0), Vec::new()).with_pulses(ticks)).unwrap();
        (
            holes.count,
            holes.marks.iter().map(|&(time, number)| ((time / 1000.0).round() as u32, number)).collect(),
        )
    }

    #[test]
    fn a_capture_that_starts_on_an_unrecorded_hole() {
        let (count, marks) = found(&[
            20.05, 39.95, 59.87, 79.85, 99.88, 119.93, 139.95, 159.93, 179.91, 189.73, 199.69, 219.73,
        ]);
        assert_eq!(count, 10);
        assert_eq!(marks, (0..12).map(|hole| (hole * 20, Some(hole as u8 % 10))).collect::<Vec<_>>());
    }

    #[test]
    fn missed_and_doubled_pulses_shift_nothing() {
        let (_, marks) = found(&[0.0, 10.0, 30.0, 30.4, 50.0, 90.0, 110.0, 113.5, 130.0, 150.0]);
        assert_eq!(marks, (0..8).map(|hole| (10 + hole * 20, Some(hole as u8))).collect::<Vec<_>>());
    }

    #[test]
    fn without_an_index_hole_there_are_no_numbers() {
        let (count, marks) = found(&[0.0, 12.5, 25.0, 37.5, 50.0, 62.5]);
        assert_eq!(count, 16);
        assert!(marks.iter().all(|mark| mark.1.is_none()));
    }
}
