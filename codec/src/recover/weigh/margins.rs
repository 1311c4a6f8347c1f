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

/// The most neighbouring transitions that one move shifts.
const MOST_MOVED: usize = 2;

/// A transition, or two neighbours, each shifted by one cell.
///
/// Two neighbours are a move of their own because each shift alone may break the line code. In FM, a data
/// pulse that goes to the next clock cell pushes that clock pulse on, and so a bit changes places.
pub(super) struct Move {
    /// The first transition that is shifted.
    pub transition: usize,
    /// The new cell of that transition, and of the next if it is shifted too.
    pub to_cells: Vec<u32>,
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
        let singles = (2..self.ticks.len() - 2).filter_map(|at| fit.move_alone(at));
        let pairs = (2..self.ticks.len() - 3).filter_map(|at| fit.move_with_next(at));
        let mut moves: Vec<Move> = singles.chain(pairs).collect();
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
    fn move_alone(&self, at: usize) -> Option<Move> {
        let moves = [-1, 1].into_iter().filter_map(|step| self.weigh_move(at, &[step]));
        moves.min_by(|a, b| b.odds.total_cmp(&a.odds))
    }

    /// The move of the transition `at` and the next, each toward the cell to which it leans.
    fn move_with_next(&self, at: usize) -> Option<Move> {
        let leans = [self.errors[at], self.errors[at + 1]];
        if leans[0].abs() + leans[1].abs() < LEAST_LEAN_OF_PAIR {
            return None;
        }
        self.weigh_move(at, &leans.map(|lean| if lean < 0.0 { -1 } else { 1 }))
    }

    /// The move of the transitions from `at` on by `steps`, in cells. `None` if it is illegal or hopeless.
    #[inline]
    fn weigh_move(&self, at: usize, steps: &[i32]) -> Option<Move> {
        // A move also changes the pattern of the transition on each side, and that pattern takes in one more.
        let old = &self.field.cells[at - 2..at + steps.len() + 2];
        let mut new = [0; MOST_MOVED + 4];
        let new = &mut new[..old.len()];
        new.copy_from_slice(old);
        for (cell, &step) in new[2..].iter_mut().zip(steps) {
            *cell = cell.checked_add_signed(step)?;
        }
        let LineCode { shortest_run, longest_run, .. } = *self.field.code;
        let is_legal = |run: &[u32]| (shortest_run..=longest_run).contains(&run[1].wrapping_sub(run[0]));
        let changed = 1..old.len() - 1;
        if !new[changed.clone()].windows(2).all(is_legal) {
            return None;
        }

        // The pattern of the transition at `index` in `new`, and its error once its peak shift is that pattern's.
        let reshifted = |index: usize| {
            let transition = at - 2 + index;
            let pattern = self.field.pattern(transition, [new[index - 1], new[index], new[index + 1]]);
            let shift = self.shifts[usize::from(self.patterns[transition])] - self.shifts[pattern];
            (pattern, self.errors[transition] + shift)
        };
        let step_of = |index: usize| new[index].wrapping_sub(old[index]) as i32 as f32;
        let leans_its_way = |index: usize| {
            let (_, error) = reshifted(index);
            error * step_of(index) >= LEAST_LEAN
        };
        let splits_a_shared_cell = old[changed.clone()].windows(2).any(|run| run[0] == run[1]);
        if !splits_a_shared_cell && !(2..2 + steps.len()).all(leans_its_way) {
            return None;
        }

        let cost_with = |noise: f32| {
            let mut total = if splits_a_shared_cell { -SPURIOUS_COST } else { 0.0 };
            for index in changed.clone() {
                let transition = at - 2 + index;
                let (pattern, error) = reshifted(index);
                let before = self.variances[usize::from(self.patterns[transition])];
                let after = self.variances[pattern];
                total += cost(error - step_of(index), after * noise)
                    - cost(self.errors[transition], before * noise)
                    + 0.5 * libm::logf(after / before);
            }
            total
        };
        // Large errors nearby may be noise or more flaws. Whichever leaves more doubt counts.
        let noise = self.noise_near(at);
        let cost = if noise > 1.0 { cost_with(noise).min(cost_with(1.0)) } else { cost_with(1.0) };
        (cost < HOPELESS_MOVE).then(|| Move {
            transition: at,
            to_cells: new[2..2 + steps.len()].to_vec(),
            odds: libm::exp(-f64::from(cost)),
        })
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
