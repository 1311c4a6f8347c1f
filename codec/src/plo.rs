//! The phase-locked oscillator, which decides in which cell each transition lies.
//!
//! It is a second-order loop. A transition is given to the nearest cell, and its distance from that
//! cell's centre is the error. One part of the error moves the clock's phase, and a smaller part its
//! frequency. The frequency also leaks back toward nominal, so that noise in an unwritten gap cannot
//! carry it further than the next sync field can bring it back.

use alloc::vec;
use alloc::vec::Vec;

use crate::{Cells, Flux, Nanos};

/// How strongly the [`Plo`] follows each transition.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Gains {
    phase: f64,
    frequency: f64,
}

impl Gains {
    /// The settings tried in turn on a track with missing sectors. Low gains ride out peak shift
    /// and jitter; high ones follow a speed that wanders.
    pub(crate) const RETRIES: [Self; 4] = [
        Self { phase: 0.05, frequency: 0.0004 },
        Self { phase: 0.4, frequency: 0.025 },
        Self { phase: 0.1, frequency: 0.002 },
        Self { phase: 0.7, frequency: 0.07 },
    ];

    /// A loop that moves its phase by `phase` times the error, and its frequency by `frequency`
    /// times the error in cells. Both are held between 0 and 1.
    pub fn new(phase: f64, frequency: f64) -> Self {
        let unit = |gain: f64| if gain.is_nan() { 0.0 } else { gain.clamp(0.0, 1.0) };
        Self { phase: unit(phase), frequency: unit(frequency) }
    }

    /// How far the frequency may stray: a loop that is quick to return can be let further out.
    fn range(self) -> f64 {
        (0.08 + 4.0 * self.frequency).min(0.35)
    }
}

impl Default for Gains {
    /// Locks within the six bytes of an FM sync field, from any phase and 8 % off speed.
    fn default() -> Self {
        Self { phase: 0.22, frequency: 0.008 }
    }
}

/// One cell, in the loop's fixed point.
const ONE: i64 = 1 << 32;

/// Transitions between one leak of the frequency and the next.
const LEAK_EVERY: usize = 32;

/// A software PLO that takes one interval at a time.
///
/// ```
/// use fluxlock_codec::{Gains, Nanos, Plo};
/// let mut plo = Plo::new(Nanos(25.0), Nanos(2000.0), Gains::default());
/// assert_eq!([163, 236, 325].map(|ticks| plo.push(ticks)), [2, 3, 4]);
/// ```
#[derive(Clone, Debug)]
pub struct Plo {
    /// Cells in one tick.
    rate: i64,
    nominal: i64,
    range: i64,
    /// How far the last transition lay after the centre of its cell, less the correction made.
    residue: i64,
    /// 1 - phase gain, in 16 bits.
    keep: i64,
    /// Frequency gain times the nominal rate.
    pull: i64,
    pushed: usize,
}

impl Plo {
    /// A loop for intervals counted in `tick`s, whose cells nominally last `cell`.
    pub fn new(tick: Nanos, cell: Nanos, gains: Gains) -> Self {
        let nominal = ((tick.0 / cell.0 * ONE as f64) as i64).clamp(1, ONE);
        Self {
            rate: nominal,
            nominal,
            range: (nominal as f64 * gains.range()) as i64,
            residue: 0,
            keep: ((1.0 - gains.phase) * 65536.0) as i64,
            pull: (nominal as f64 * gains.frequency) as i64,
            pushed: 0,
        }
    }

    /// Takes the ticks since the last transition, and gives the cells since that transition.
    /// 0 means that both fell in one cell.
    pub fn push(&mut self, interval: u32) -> u32 {
        let cells = self.step(interval);
        self.pushed = (self.pushed + 1) % LEAK_EVERY;
        if self.pushed == 0 {
            self.leak();
        }
        cells
    }

    #[inline(always)]
    fn step(&mut self, interval: u32) -> u32 {
        let late = self.residue.wrapping_add(i64::from(interval).wrapping_mul(self.rate));
        let cells = late.wrapping_add(ONE / 2) >> 32;
        if !(1..=8).contains(&cells) {
            return self.coast(late, cells);
        }
        // The low half, read as signed, is the distance to the nearest cell.
        let error = i64::from(late as i32);
        self.residue = (error * self.keep) >> 16;
        self.rate -= (error * self.pull) >> 32;
        cells as u32
    }

    /// A glitch or a blank stretch, which says nothing about the clock.
    #[cold]
    #[inline(always)]
    fn coast(&mut self, late: i64, cells: i64) -> u32 {
        self.residue = if cells == 0 { late } else { 0 };
        cells.max(0) as u32
    }

    #[inline(always)]
    fn leak(&mut self) {
        let offset = self.rate - self.nominal;
        self.rate = self.nominal + (offset - offset / 16).clamp(-self.range, self.range);
    }
}

/// Flux that a PLO has turned into cells, with the time of each.
#[derive(Clone, Debug)]
pub struct Clocked<'a> {
    cells: Cells,
    pub(crate) times: &'a [u32],
    /// The cell in which each of `times` fell.
    pub(crate) places: Vec<u32>,
    pub(crate) cell_ticks: f64,
}

impl<'a> Clocked<'a> {
    /// Clocks the whole of `flux`, whose cells nominally last `cell`.
    ///
    /// Blank stretches are shortened once they add up to a million cells, so that a few long
    /// intervals cannot ask for unbounded memory.
    pub fn new(flux: &'a Flux, cell: Nanos, gains: Gains) -> Self {
        Self::of_times(flux.times(), flux.tick(), cell, gains, 1 << 20)
    }

    pub(crate) fn of_times(times: &'a [u32], tick: Nanos, cell: Nanos, gains: Gains, blank: u32) -> Self {
        let times = times.get(..1 << 28).unwrap_or(times);
        let mut plo = Plo::new(tick, cell, gains);
        let mut places = vec![0; times.len()];
        let (mut place, mut blank_left) = (0u32, blank);
        let mut before = times.first().copied().unwrap_or(0);
        for (times, places) in times.chunks(LEAK_EVERY).zip(places.chunks_mut(LEAK_EVERY)) {
            for (&time, slot) in times.iter().zip(places) {
                let mut cells = plo.step(time.wrapping_sub(before));
                if cells > 8 {
                    core::hint::cold_path();
                    let granted = (cells - 8).min(blank_left);
                    blank_left -= granted;
                    cells = 8 + granted;
                }
                before = time;
                place += cells;
                *slot = place;
            }
            plo.leak();
        }
        Self { cells: pack(&places), times, places, cell_ticks: cell.0 / tick.0 }
    }

    /// The cells. The first holds the first transition.
    pub fn cells(&self) -> &Cells {
        &self.cells
    }

    /// The tick at which `cell` passed the head.
    pub fn time_of(&self, cell: usize) -> f64 {
        let nearest = self.transition_at(cell).min(self.places.len().saturating_sub(1));
        match (self.times.get(nearest), self.places.get(nearest)) {
            (Some(&time), Some(&place)) => {
                f64::from(time) + (cell as f64 - f64::from(place)) * self.cell_ticks
            }
            _ => 0.0,
        }
    }

    /// The cell that was under the head at `tick`.
    pub fn cell_at(&self, tick: f64) -> usize {
        let before = self.times.partition_point(|&time| f64::from(time) <= tick).saturating_sub(1);
        match (self.times.get(before), self.places.get(before)) {
            (Some(&time), Some(&place)) => {
                (f64::from(place) + (tick - f64::from(time)) / self.cell_ticks + 0.5).min(4e9) as usize
            }
            _ => 0,
        }
    }

    /// The number of the first transition at or after `cell`.
    pub(crate) fn transition_at(&self, cell: usize) -> usize {
        self.places.partition_point(|&place| (place as usize) < cell)
    }
}

fn pack(places: &[u32]) -> Cells {
    let len = places.last().map_or(0, |&last| last as usize + 1);
    let mut words = vec![0u64; len.div_ceil(64)];
    // Neighbours share a word, and each update would wait for the store before it. Walking four
    // distant stretches at once keeps four such chains in flight.
    let quarter = places.len() / 4;
    let mut set = |place: u32| words[place as usize / 64] |= (1 << 63) >> (place % 64);
    let (front, back) = places.split_at(2 * quarter);
    let ((a, b), (c, d)) = (front.split_at(quarter), back.split_at(quarter));
    for (((&a, &b), &c), &d) in a.iter().zip(b).zip(c).zip(d) {
        [a, b, c, d].into_iter().for_each(&mut set);
    }
    d[quarter..].iter().copied().for_each(set);
    Cells::from_words(words, len)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn locks_within_an_fm_sync_field_from_any_phase_and_speed() {
        for speed in [0.92, 0.96, 1.0, 1.04, 1.08] {
            for splice in (80..400).step_by(7) {
                let mut plo = Plo::new(Nanos(25.0), Nanos(4000.0), Gains::default());
                plo.push(splice);
                let mut push = |cells: u32| plo.push((f64::from(cells * 160) * speed) as u32);
                (0..40).for_each(|_| _ = push(2));
                let mark = [2, 2, 2, 2, 1, 1, 1, 2, 2, 2, 1, 1, 1, 1, 1];
                assert_eq!(mark.map(&mut push), mark, "speed {speed}, splice {splice}");
            }
        }
    }

    #[test]
    fn a_glitch_does_not_move_the_cells_after_it() {
        let flux = Flux::from_intervals(Nanos(25.0), &[160, 160, 10, 230, 320]);
        let clocked = Clocked::new(&flux, Nanos(2000.0), Gains::default());
        assert_eq!(clocked.cells().transitions().collect::<Vec<_>>(), [0, 2, 5, 9]);
        assert_eq!((clocked.time_of(7), clocked.cell_at(720.0)), (720.0, 7));
    }

    #[test]
    fn a_long_gap_makes_a_bounded_number_of_cells() {
        let flux = Flux::from_intervals(Nanos(25.0), &[1, 4_000_000_000]);
        assert_eq!(Clocked::new(&flux, Nanos(100.0), Gains::default()).cells().len(), (1 << 20) + 9);
    }
}
