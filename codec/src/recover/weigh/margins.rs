//! How near each transition of a field came to being read in another cell.
//!
//! The PLO decides as it goes, with a clock that knows only the past. Once a field has been read,
//! a better clock can be fitted to it from both sides, along with its peak shift and its noise. That
//! gives the odds of each other way to read it. Times are in cells, and costs are negative log
//! likelihoods, in nats.

use alloc::vec::Vec;

use crate::code::{LineCode, MOST_RUNS};
use crate::recover::constants::margins::*;

/// The number of patterns. A transition's *pattern* is the run before it, the run after it, and its
/// polarity.
const PATTERNS: usize = MOST_RUNS * MOST_RUNS * 2;

/// The transitions of one field, and the cells in which they were put.
#[derive(Clone, Copy)]
pub(super) struct Transitions<'a> {
    pub ticks: &'a [u32],
    pub cells: &'a [u32],
    pub code: &'a LineCode,
}

/// One transition, moved to a neighbouring cell.
pub(super) struct Move {
    pub transition: usize,
    pub to_cell: u32,
    pub odds: f64,
}

/// The other ways to read a field.
#[derive(Default)]
pub(super) struct Margins {
    /// Likeliest first.
    pub moves: Vec<Move>,
    /// The summed odds that the clock slipped by a whole cell somewhere.
    pub slips: f64,
}

impl Transitions<'_> {
    pub(super) fn margins(self) -> Margins {
        if self.ticks.len() <= 2 * SLIP_SPAN || self.is_clean() {
            return Margins::default();
        }
        let fit = TimingFit::new(self);
        let mut moves: Vec<Move> = (2..self.ticks.len() - 2).filter_map(|at| fit.best_move(at)).collect();
        moves.sort_by(|a, b| b.odds.total_cmp(&a.odds));
        Margins { moves, slips: fit.slips() }
    }

    fn cells_per_tick(self) -> f64 {
        let span = |values: &[u32]| f64::from(values[values.len() - 1] - values[0]);
        span(self.cells) / span(self.ticks).max(1.0)
    }

    /// Whether the intervals are so near to whole cells that no rival is worth looking for.
    fn is_clean(self) -> bool {
        let scale = self.cells_per_tick() as f32;
        let ticks = self.ticks.iter().zip(&self.ticks[1..]);
        let cells = self.cells.iter().zip(&self.cells[1..]);
        // This loop runs on every healthy sector under a weak check. With signed numbers and no early
        // exit, it becomes vector code.
        let (mut suspects, mut ambiguous) = (0u32, 0u32);
        for ((&from, &to), (&first, &next)) in ticks.zip(cells) {
            let run = next.wrapping_sub(first) as i32;
            let error = (to.wrapping_sub(from) as i32 as f32 * scale - run as f32).abs();
            suspects = suspects.wrapping_add(u32::from(error >= SUSPECT_INTERVAL));
            ambiguous |= u32::from(error >= AMBIGUOUS_INTERVAL) | u32::from(run == 0);
        }
        suspects <= MOST_SUSPECTS && ambiguous == 0
    }

    /// The pattern of the transition `at`, if it and its neighbours lie in these three cells.
    fn pattern(self, at: usize, [before, own, after]: [u32; 3]) -> usize {
        let kind = |run: u32| (run.saturating_sub(self.code.shortest_run) as usize).min(MOST_RUNS - 1);
        (kind(own - before) * MOST_RUNS + kind(after - own)) * 2 + at % 2
    }
}

/// The clock, peak shift and noise that explain one field.
struct TimingFit<'a> {
    field: Transitions<'a>,
    patterns: Vec<u8>,
    /// How late each transition is against an even clock, less its peak shift.
    phases: Vec<f32>,
    /// The same against the fitted clock.
    errors: Vec<f32>,
    shifts: [f32; PATTERNS],
    variances: [f32; PATTERNS],
}

impl<'a> TimingFit<'a> {
    fn new(field: Transitions<'a>) -> Self {
        let Transitions { ticks, cells, .. } = field;
        let scale = field.cells_per_tick();
        let phase = |(tick, cell): (&u32, &u32)| {
            (f64::from(tick - ticks[0]) * scale - f64::from(cell - cells[0])) as f32
        };
        let mut phases: Vec<f32> = ticks.iter().zip(cells).map(phase).collect();
        let last = cells.len() - 1;
        let around = |at: usize| [cells[at.saturating_sub(1)], cells[at], cells[(at + 1).min(last)]];
        let patterns: Vec<u8> = (0..=last).map(|at| field.pattern(at, around(at)) as u8).collect();

        // The peak shift of a pattern is its mean error against a rough clock, shrunk toward zero.
        let counts = sum_by_pattern(&patterns, core::iter::repeat(1.0));
        let rough = against_clock(&running_sums(&phases), &phases, ROUGH_CLOCK_SPAN);
        let sums = sum_by_pattern(&patterns, rough.into_iter());
        let shifts: [f32; PATTERNS] = core::array::from_fn(|at| sums[at] / (counts[at] + SHIFT_PRIOR));
        for (phase, &pattern) in phases.iter_mut().zip(&patterns) {
            *phase -= shifts[usize::from(pattern)];
        }

        // With the peak shift taken out, the clock that leaves the least noise is the best.
        let sums = running_sums(&phases);
        let (variance, errors) = CLOCK_SPANS
            .into_iter()
            .map(|span| against_clock(&sums, &phases, span))
            .map(|errors| (mean_square(&errors), errors))
            .min_by(|(a, _), (b, _)| a.total_cmp(b))
            .unwrap_or_default();
        let squares = sum_by_pattern(&patterns, errors.iter().map(|error| error * error));
        let variances = core::array::from_fn(|at| {
            let noise = (squares[at] + NOISE_PRIOR * variance) / (counts[at] + NOISE_PRIOR);
            noise.max(LEAST_NOISE * LEAST_NOISE) + UNSEEN_SHIFT * UNSEEN_SHIFT / (counts[at] + 1.0)
        });
        Self { field, patterns, phases, errors, shifts, variances }
    }

    /// How many times its usual variance the noise has around the transition `at`.
    fn noise_near(&self, at: usize) -> f32 {
        let near = at.saturating_sub(NOISE_SPAN)..(at + NOISE_SPAN + 1).min(self.errors.len());
        let surprise = |other: usize| {
            self.errors[other] * self.errors[other] / self.variances[usize::from(self.patterns[other])]
        };
        let sum: f32 = near.clone().filter(|&other| other != at).map(surprise).sum();
        (sum / (near.len() - 1) as f32 / NOISY_SPOT).max(1.0)
    }

    /// The likelier of the two moves of the transition `at`, if either is possible.
    fn best_move(&self, at: usize) -> Option<Move> {
        let cell = self.field.cells[at];
        let moves = [cell.checked_sub(1), cell.checked_add(1)].into_iter().flatten();
        let costs = moves.filter_map(|to_cell| Some((self.cost_of_move(at, to_cell)?, to_cell)));
        let (cost, to_cell) = costs.min_by(|(a, _), (b, _)| a.total_cmp(b))?;
        (cost < HOPELESS_MOVE).then(|| Move { transition: at, to_cell, odds: libm::exp(-f64::from(cost)) })
    }

    /// How much worse the flux is explained with the transition `at` in `to_cell`.
    #[inline]
    fn cost_of_move(&self, at: usize, to_cell: u32) -> Option<f32> {
        let old: [u32; 5] = *self.field.cells[at - 2..].first_chunk()?;
        let LineCode { shortest_run, longest_run, .. } = *self.field.code;
        let is_legal = |from: u32, to: u32| (shortest_run..=longest_run).contains(&to.wrapping_sub(from));
        if !(is_legal(old[1], to_cell) & is_legal(to_cell, old[3])) {
            return None;
        }
        let new = [old[0], old[1], to_cell, old[3], old[4]];
        let step = if to_cell > old[2] { 1.0 } else { -1.0 };
        // The move changes the patterns of the two neighbours as well as its own.
        // `offset` 0, 1 and 2 stand for the transition before, the moved one, and the one after.
        let moved = |offset: usize| {
            let transition = at - 1 + offset;
            let pattern = self.field.pattern(transition, [new[offset], new[offset + 1], new[offset + 2]]);
            let shift = self.shifts[usize::from(self.patterns[transition])] - self.shifts[pattern];
            (pattern, self.errors[transition] + shift)
        };
        let splits_a_shared_cell = old[1] == old[2] || old[2] == old[3];
        let (_, own_error) = moved(1);
        if own_error * step < LEAST_LEAN && !splits_a_shared_cell {
            return None;
        }
        let with_noise = |noise: f32| {
            let mut total = if splits_a_shared_cell { -SPURIOUS_COST } else { 0.0 };
            for offset in 0..3 {
                let transition = at - 1 + offset;
                let (pattern, error) = moved(offset);
                let error = if transition == at { error - step } else { error };
                let before = self.variances[usize::from(self.patterns[transition])];
                let after = self.variances[pattern];
                total += cost(error, after * noise) - cost(self.errors[transition], before * noise)
                    + 0.5 * libm::logf(after / before);
            }
            total
        };
        // Large errors nearby may be noise or more flaws. Whichever leaves more doubt counts.
        let noise = self.noise_near(at);
        Some(if noise > 1.0 { with_noise(noise).min(with_noise(1.0)) } else { with_noise(1.0) })
    }

    /// The summed odds of a slip. Where the phase steps by a part of a cell, it may in truth have stepped by
    /// the rest of the cell the other way.
    fn slips(&self) -> f64 {
        let step = |window: &[f32]| {
            let (before, after) = window.split_at(SLIP_SPAN);
            (after.iter().sum::<f32>() - before.iter().sum::<f32>()).abs() / SLIP_SPAN as f32
        };
        let steps: Vec<f32> = self.phases.windows(2 * SLIP_SPAN).map(step).collect();
        let variance = mean_square(&steps).max(LEAST_NOISE * LEAST_NOISE);
        let odds = |(at, &step): (usize, &f32)| {
            let variance = variance * self.noise_near(at + SLIP_SPAN);
            libm::exp(f64::from(cost(step, variance) - cost(1.0 - step, variance)).min(HOPELESS_MOVE.into()))
        };
        steps.iter().enumerate().filter(|(_, step)| **step > LEAST_SLIP).map(odds).sum()
    }
}

/// The cost of an `error`. It is Gaussian up to the knee. Beyond that it is linear, or that of a flaw if
/// that is less.
fn cost(error: f32, variance: f32) -> f32 {
    let squared = error * error / variance;
    if squared < KNEE * KNEE {
        return 0.5 * squared;
    }
    let as_flaw = FLAW_COST + 0.5 * error * error / (FLAW_NOISE * FLAW_NOISE);
    as_flaw.min(KNEE * (libm::sqrtf(squared) - 0.5 * KNEE))
}

fn mean_square(values: &[f32]) -> f32 {
    values.iter().map(|value| value * value).sum::<f32>() / values.len().max(1) as f32
}

fn sum_by_pattern(patterns: &[u8], values: impl Iterator<Item = f32>) -> [f32; PATTERNS] {
    let mut sums = [0.0; PATTERNS];
    for (&pattern, value) in patterns.iter().zip(values) {
        sums[usize::from(pattern)] += value;
    }
    sums
}

/// The sum of the values before each one, and then the sum of all.
fn running_sums(values: &[f32]) -> Vec<f64> {
    let mut sum = 0.0;
    let later = values.iter().map(|&value| {
        sum += f64::from(value);
        sum
    });
    core::iter::once(0.0).chain(later).collect()
}

/// Each phase, less the mean of the others within `span` of it.
fn against_clock(sums: &[f64], phases: &[f32], span: usize) -> Vec<f32> {
    let error = |(at, &phase): (usize, &f32)| {
        let (from, to) = (at.saturating_sub(span), (at + span + 1).min(phases.len()));
        phase - ((sums[to] - sums[from]) as f32 - phase) / (to - from - 1) as f32
    };
    phases.iter().enumerate().map(error).collect()
}
