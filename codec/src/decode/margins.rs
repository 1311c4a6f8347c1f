//! How near each transition of a field came to being read in another cell.
//!
//! The PLO decides as it goes, with a clock that knows only the past. Once a field has been read,
//! a better clock can be fitted to it from both sides, along with its peak shift and its noise. That
//! gives the odds of each other way to read it. Times are in cells, and costs are negative log
//! likelihoods, in nats.

use alloc::vec::Vec;

/// An interval this far from a whole number of cells is suspect. A transition in the wrong cell has a
/// suspect interval on each side, and it takes two such transitions to pass a check. So a field with
/// no more than two suspect intervals needs no closer look, unless one of them is all but ambiguous.
const SUSPECT_INTERVAL: f32 = 1.0 / 3.0;
const MOST_SUSPECTS: u32 = 2;
const AMBIGUOUS_INTERVAL: f32 = 0.45;

/// The transitions on each side over which the clock may be averaged. The span that predicts best is
/// used: a long one under jitter, and a short one where the speed wanders.
const CLOCK_SPANS: [usize; 3] = [4, 16, 64];

/// The transitions on each side that show whether a spot is noisier than the rest of its field.
const NOISE_SPAN: usize = 8;

/// Noise in such a spot counts only above this multiple of the field's variance. Even noise stays
/// under it in nineteen spots of twenty (chi-squared, 16 degrees of freedom).
const NOISY_SPOT: f32 = 1.65;

/// The transitions on each side that are compared to find a step in the clock's phase.
const SLIP_SPAN: usize = 4;

/// No flux is taken to be steadier than this standard deviation.
const LEAST_NOISE: f32 = 0.04;

/// The standard deviation of the peak shift of a pattern that the field does not hold.
const UNSEEN_SHIFT: f32 = 0.2;

/// The transitions of a pattern that it takes to half believe their own shift, and their own noise.
const SHIFT_PRIOR: f32 = 2.0;
const NOISE_PRIOR: f32 = 50.0;

/// Beyond this many standard deviations a cost grows in line with the error and not with its square,
/// since real noise has heavier tails than a Gaussian.
const KNEE: f32 = 3.5;

/// One transition in 3,000 is taken to be thrown by a flaw, with this standard deviation, however
/// steady the rest are. The cost is that of its rarity.
const FLAW_NOISE: f32 = 0.2;
const FLAW: f32 = 8.0;

/// The cost of a spurious transition, which a reading needs wherever it has two in one cell.
const SPURIOUS: f32 = 6.0;

/// A transition that lies less than this toward a neighbouring cell, after peak shift, cannot be there.
const LEAST_LEAN: f32 = 0.1;

/// Moves that cost more than this are left out: their odds are under one in ten million.
const HOPELESS: f32 = 16.0;

/// The lengths of run that are told apart, from the shortest up.
const RUN_KINDS: usize = 4;

/// A transition's pattern is the run before it, the run after it, and its polarity.
const PATTERNS: usize = RUN_KINDS * RUN_KINDS * 2;

/// The transitions of one field, and the cells in which they were put.
#[derive(Clone, Copy)]
pub(super) struct Transitions<'a> {
    pub ticks: &'a [u32],
    pub cells: &'a [u32],
    /// The shortest and the longest legal run.
    pub runs: (u32, u32),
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
        let fit = Fit::new(self);
        let mut moves: Vec<Move> = (2..self.ticks.len() - 2).filter_map(|at| fit.best_move(at)).collect();
        moves.sort_by(|a, b| b.odds.total_cmp(&a.odds));
        Margins { moves, slips: fit.slips() }
    }

    fn cells_per_tick(self) -> f64 {
        let span = |values: &[u32]| f64::from(values[values.len() - 1] - values[0]);
        span(self.cells) / span(self.ticks).max(1.0)
    }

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
        let kind = |run: u32| (run.saturating_sub(self.runs.0) as usize).min(RUN_KINDS - 1);
        (kind(own - before) * RUN_KINDS + kind(after - own)) * 2 + at % 2
    }
}

/// The clock, peak shift and noise that explain one field.
struct Fit<'a> {
    field: Transitions<'a>,
    patterns: Vec<u8>,
    /// How late each transition is against an even clock, less its peak shift.
    phases: Vec<f32>,
    /// The same against the fitted clock.
    errors: Vec<f32>,
    shifts: [f32; PATTERNS],
    variances: [f32; PATTERNS],
}

impl<'a> Fit<'a> {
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

        let counts = sum_by_pattern(&patterns, core::iter::repeat(1.0));
        let rough = against_clock(&running_sums(&phases), &phases, CLOCK_SPANS[1]);
        let sums = sum_by_pattern(&patterns, rough.into_iter());
        let shifts: [f32; PATTERNS] = core::array::from_fn(|at| sums[at] / (counts[at] + SHIFT_PRIOR));
        for (phase, &pattern) in phases.iter_mut().zip(&patterns) {
            *phase -= shifts[usize::from(pattern)];
        }

        let sums = running_sums(&phases);
        let (variance, errors) = CLOCK_SPANS
            .into_iter()
            .map(|span| against_clock(&sums, &phases, span))
            .map(|errors| (mean_square(&errors), errors))
            .min_by(|a, b| a.0.total_cmp(&b.0))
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
        let (cost, to_cell) = costs.min_by(|a, b| a.0.total_cmp(&b.0))?;
        (cost < HOPELESS).then(|| Move { transition: at, to_cell, odds: libm::exp(-f64::from(cost)) })
    }

    /// How much worse the flux is explained with the transition `at` in `to_cell`.
    #[inline]
    fn cost_of_move(&self, at: usize, to_cell: u32) -> Option<f32> {
        let old: [u32; 5] = *self.field.cells[at - 2..].first_chunk()?;
        let (shortest, longest) = self.field.runs;
        let is_legal = |from: u32, to: u32| (shortest..=longest).contains(&to.wrapping_sub(from));
        if !(is_legal(old[1], to_cell) & is_legal(to_cell, old[3])) {
            return None;
        }
        let new = [old[0], old[1], to_cell, old[3], old[4]];
        let step = if to_cell > old[2] { 1.0 } else { -1.0 };
        // The move changes the patterns of the two neighbours as well as its own.
        let moved = |offset: usize| {
            let transition = at - 1 + offset;
            let pattern = self.field.pattern(transition, [new[offset], new[offset + 1], new[offset + 2]]);
            let shift = self.shifts[usize::from(self.patterns[transition])] - self.shifts[pattern];
            (pattern, self.errors[transition] + shift)
        };
        let parts_two = old[1] == old[2] || old[2] == old[3];
        if moved(1).1 * step < LEAST_LEAN && !parts_two {
            return None;
        }
        let with_noise = |noise: f32| {
            let mut total = if parts_two { -SPURIOUS } else { 0.0 };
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

    /// Where the phase steps by half a cell, the clock may as well have slipped the other way.
    fn slips(&self) -> f64 {
        let step = |window: &[f32]| {
            let (before, after) = window.split_at(SLIP_SPAN);
            (after.iter().sum::<f32>() - before.iter().sum::<f32>()).abs() / SLIP_SPAN as f32
        };
        let steps: Vec<f32> = self.phases.windows(2 * SLIP_SPAN).map(step).collect();
        let variance = mean_square(&steps).max(LEAST_NOISE * LEAST_NOISE);
        let odds = |(at, &step): (usize, &f32)| {
            let variance = variance * self.noise_near(at + SLIP_SPAN);
            libm::exp(f64::from(cost(step, variance) - cost(1.0 - step, variance)).min(HOPELESS.into()))
        };
        steps.iter().enumerate().filter(|(_, step)| **step > 2.0 * LEAST_LEAN).map(odds).sum()
    }
}

fn cost(error: f32, variance: f32) -> f32 {
    let squared = error * error / variance;
    if squared < KNEE * KNEE {
        return 0.5 * squared;
    }
    let as_flaw = FLAW + 0.5 * error * error / (FLAW_NOISE * FLAW_NOISE);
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
