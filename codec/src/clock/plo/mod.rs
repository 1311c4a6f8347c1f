//! The phase-locked oscillator, which decides in which cell each transition lies.
//!
//! It is a second-order loop. A transition is given to the nearest cell, and its distance from that
//! cell's centre is the error. One part of the error moves the clock's phase, and a smaller part its
//! frequency. The frequency also leaks back toward nominal, so that noise in an unwritten gap cannot
//! carry it further than the next sync field can bring it back.

mod clocked;
mod lanes;

pub use clocked::Clocked;
pub(crate) use clocked::MOST_BLANK_CELLS;

use crate::{Nanos, Rate};

/// How much further the frequency may stray for each unit of frequency gain, and how far at most. Both
/// are shares of the nominal frequency, and both are judgements.
const RANGE_PER_GAIN: f64 = 4.0;
const WIDEST_RANGE: f64 = 0.35;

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

    /// The share by which the frequency may stray from nominal. It covers any sound drive, and a loop that
    /// is quick to return can be let further out.
    fn range(self) -> f64 {
        (Rate::TOLERANCE + RANGE_PER_GAIN * self.frequency).min(WIDEST_RANGE)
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

/// Each leak takes away one part in this many of the frequency's distance from nominal.
const LEAK_DIVISOR: i64 = 16;

/// An interval of more cells than this is a blank stretch.
const LONGEST_RUN: u32 = 8;

/// A software PLO that takes one interval at a time.
///
/// ```
/// use fluxlock_codec::{Gains, Nanos, Plo};
/// let mut plo = Plo::new(Nanos(25.0), Nanos(2000.0), Gains::default());
/// assert_eq!([163, 236, 325].map(|ticks| plo.push(ticks)), [2, 3, 4]);
/// ```
#[derive(Clone, Debug)]
pub struct Plo {
    /// The cells in one tick, as the loop now has it.
    rate: i64,
    /// The rate that it started with, and leaks back toward.
    nominal: i64,
    /// How far the rate may be from nominal after a leak.
    range: i64,
    /// How far the last transition lay after the centre of its cell, less the correction made.
    residue: i64,
    /// The share of an error that is left uncorrected: 1 less the phase gain, with 16 bits of fraction.
    keep: i64,
    /// How far an error of one cell moves the rate: the frequency gain times the nominal rate.
    pull: i64,
    /// The intervals that were pushed since the last leak.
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
        if !(1..=i64::from(LONGEST_RUN)).contains(&cells) {
            return self.coast(late, cells);
        }
        // The low half, read as signed, is the distance to the nearest cell.
        let error = i64::from(late as i32);
        self.residue = (error * self.keep) >> 16;
        self.rate -= (error * self.pull) >> 32;
        cells as u32
    }

    /// Passes a glitch or a blank stretch, neither of which says anything about the clock.
    #[cold]
    #[inline(always)]
    fn coast(&mut self, late: i64, cells: i64) -> u32 {
        self.residue = if cells == 0 { late } else { 0 };
        cells.max(0) as u32
    }

    #[inline(always)]
    fn leak(&mut self) {
        let drift = self.rate - self.nominal;
        self.rate = self.nominal + (drift - drift / LEAK_DIVISOR).clamp(-self.range, self.range);
    }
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
}
