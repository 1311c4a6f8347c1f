//! Fitting a channel to flux whose runs have been detected, as if those runs were the truth.

use alloc::vec::Vec;

use super::channel::{CONTEXTS, Channel, ClockGains, PAIRS, PathClock, Runs};
use super::constants::Bounds;
use super::constants::channel::LEAST_SPREAD;
use super::constants::effort::FOLLOWING_WORK;
use super::constants::fit::*;
use super::detection::{Detection, Event};
use super::trellis::detect_anywhere;

/// A stretch of flux, and the runs that were detected in it.
pub(super) struct TrainingPath<'a> {
    pub intervals: &'a [f32],
    pub detection: Detection,
}

impl<'a> TrainingPath<'a> {
    pub(super) fn detect_all(channel: &Channel, samples: &'a [Vec<f32>]) -> Vec<Self> {
        let detect = |intervals: &'a Vec<f32>| {
            Some(Self { intervals, detection: detect_anywhere(channel, intervals)? })
        };
        samples.iter().filter_map(detect).collect()
    }
}

/// Moves every part of `channel` toward what makes `paths` likeliest.
pub(super) fn fit(channel: &mut Channel, paths: &[TrainingPath<'_>]) {
    fit_shifts_and_noise(channel, paths);
    fit_gains(channel, paths);
    // New gains give a new clock, against which the shifts are a little different.
    fit_shifts_and_noise(channel, paths);
    // A spurious transition may fall anywhere in a run, so each cell is a chance for one.
    channel.spurious_costs = fault_costs(paths, Event::Spurious, channel.code.mean_run, PRIOR_SPURIOUS);
    channel.lost_costs = fault_costs(paths, Event::Lost, 1.0, PRIOR_LOST);
}

/// The cost of a `fault`, and of a second one straight after it, from how often `paths` have them.
fn fault_costs(
    paths: &[TrainingPath<'_>],
    fault: Event,
    chances_per_run: f32,
    prior_faults: f32,
) -> [f32; 2] {
    let (mut steps, mut firsts, mut seconds) = (0u32, 0u32, 0u32);
    for pair in paths.iter().flat_map(|path| path.detection.steps.windows(2)) {
        steps += 1;
        if pair[1].event == fault && pair[0].event == fault {
            seconds += 1;
        } else if pair[1].event == fault {
            firsts += 1;
        }
    }
    let first = (firsts as f32 + prior_faults) / (steps as f32 * chances_per_run + PRIOR_CHANCES);
    let second = SECOND_FAULT.clamp((seconds as f32 + PRIOR_SECOND_FAULTS) / (firsts as f32 + 1.0));
    [-libm::logf(first), -libm::logf(second)]
}

/// One transition of a training path, as a channel sees it.
struct Observation<'a> {
    context: Runs,
    interval: f32,
    error: f32,
    /// The clock just before it.
    clock: &'a PathClock,
}

/// Follows `paths` with `channel`, hands each observed transition to `visit`, and gives the total cost.
fn follow(channel: &Channel, paths: &[TrainingPath<'_>], mut visit: impl FnMut(Observation<'_>)) -> f32 {
    let mut total = 0.0;
    for TrainingPath { intervals, detection } in paths {
        channel.work.spend(FOLLOWING_WORK * detection.steps.len());
        let mut clock = detection.root.clock;
        let mut context = detection.root.runs;
        let mut intervals = intervals.iter().skip(detection.root.next_interval).copied();
        for step in &detection.steps {
            if step.event == Event::Spurious {
                clock = clock.after_spurious(intervals.next().unwrap_or(0.0));
                continue;
            }
            context = context.then(step.length_index);
            if step.event == Event::Lost {
                clock = clock.after_lost(channel.run_before(context));
                continue;
            }
            let interval = intervals.next().unwrap_or(0.0);
            let residual = channel.residual(&clock, context, interval);
            total += channel.cost(&residual, context).min(MOST_COST);
            visit(Observation { context, interval, error: channel.error(&residual, context), clock: &clock });
            clock = channel.follow(&clock, &residual, context);
        }
    }
    total
}

/// Sums over the transitions of one context. A transition weighs less where the flux is noisier.
#[derive(Clone, Copy, Default)]
struct ErrorSums {
    count: f32,
    weight: f32,
    weighted_errors: f32,
    weighted_squares: f32,
}

impl ErrorSums {
    fn add(&mut self, error: f32, noise_scale: f32) {
        self.count += 1.0;
        self.weight += 1.0 / noise_scale;
        self.weighted_errors += error / noise_scale;
        self.weighted_squares += error * error / noise_scale;
    }

    /// What the weighted squares become if `change` is taken off every error.
    fn squares_after(&self, change: f32) -> f32 {
        self.weighted_squares - 2.0 * change * self.weighted_errors + change * change * self.weight
    }
}

fn fit_shifts_and_noise(channel: &mut Channel, paths: &[TrainingPath<'_>]) {
    let mut sums = [ErrorSums::default(); CONTEXTS];
    let mut squared_deviations = 0.0;
    follow(channel, paths, |seen| {
        let deviation = seen.clock.deviation(seen.interval, channel.run_before(seen.context));
        squared_deviations += (deviation * deviation).min(MOST_SQUARED_DEVIATION);
        sums[seen.context.index()].add(COUNTED_ERROR.clamp(seen.error), seen.clock.noise_scale);
    });
    // One more than were seen, so that it can be divided by.
    let transitions = sums.iter().fold(1.0, |count, sum| count + sum.count);

    let changes = shift_changes(&sums);
    for (shift, change) in channel.shift.iter_mut().zip(changes) {
        *shift += change;
    }
    // A shift that all transitions share is only the phase of the clock.
    let total_shift =
        sums.iter().zip(&channel.shift).fold(0.0, |total, (sum, shift)| total + sum.count * shift);
    for shift in &mut channel.shift {
        *shift = SHIFT.clamp(*shift - total_shift / transitions);
    }

    channel.spread = squared_deviations / transitions + LEAST_SPREAD;
    fit_variances(channel, &sums, &changes, transitions);
}

/// What should be added to the shift of each context.
///
/// Few transitions share all four runs. So the contexts are first taken in large groups and then in
/// smaller ones, and the mean error that is left in each group is shrunk toward zero.
fn shift_changes(sums: &[ErrorSums; CONTEXTS]) -> [f32; CONTEXTS] {
    let mut changes = [0.0; CONTEXTS];
    for Grouping { mask, prior } in GROUPINGS {
        let mut weights = [0.0; CONTEXTS];
        let mut errors_left = [0.0; CONTEXTS];
        for (context, sum) in sums.iter().enumerate() {
            weights[context & mask] += sum.weight;
            errors_left[context & mask] += sum.weighted_errors - changes[context] * sum.weight;
        }
        for (context, change) in changes.iter_mut().enumerate() {
            *change += errors_left[context & mask] / (weights[context & mask] + prior);
        }
    }
    changes
}

/// Sets the variance of each pair of runs to that of the errors which `changes` leave.
fn fit_variances(
    channel: &mut Channel,
    sums: &[ErrorSums; CONTEXTS],
    changes: &[f32; CONTEXTS],
    transitions: f32,
) {
    let mut counts = [0.0; PAIRS];
    let mut squares = [0.0; PAIRS];
    for (context, sum) in sums.iter().enumerate() {
        let pair = Runs(context as u8).pair();
        counts[pair] += sum.count;
        squares[pair] += sum.squares_after(changes[context]);
    }
    let overall = (squares.iter().sum::<f32>() + channel.variance(0)) / transitions;
    let prior_squares = VARIANCE_PRIOR * UNSEEN_VARIANCE * overall;
    for pair in 0..PAIRS {
        channel.set_variance(pair, (squares[pair] + prior_squares) / (counts[pair] + VARIANCE_PRIOR));
    }
}

/// One of the numbers in [`ClockGains`].
#[derive(Clone, Copy)]
enum Knob {
    Phase,
    Period,
    NoiseAr(usize),
    PeakShift,
    Asymmetry,
    NoiseScale,
}

impl Knob {
    /// In the order in which they are fitted.
    const ALL: [Self; 7] = [
        Self::Phase,
        Self::Period,
        Self::NoiseAr(0),
        Self::NoiseAr(1),
        Self::PeakShift,
        Self::Asymmetry,
        Self::NoiseScale,
    ];

    fn step(self, gains: &mut ClockGains, is_up: bool) {
        let scale = |gain: &mut f32, bounds: Bounds| {
            *gain = bounds.clamp(*gain * if is_up { GAIN_UP } else { GAIN_DOWN });
        };
        match self {
            Self::Phase => scale(&mut gains.phase, PHASE_GAIN),
            Self::Period => scale(&mut gains.period, PERIOD_GAIN),
            Self::PeakShift => scale(&mut gains.peak_shift, PEAK_SHIFT_GAIN),
            Self::Asymmetry => scale(&mut gains.asymmetry, ASYMMETRY_GAIN),
            Self::NoiseScale => scale(&mut gains.noise_scale, NOISE_GAIN),
            Self::NoiseAr(age) => {
                let step = if is_up { NOISE_AR_STEPS[age] } else { -NOISE_AR_STEPS[age] };
                gains.noise_ar[age] = NOISE_AR[age].clamp(gains.noise_ar[age] + step);
            }
        }
    }
}

/// One round of coordinate descent: each gain is raised for as long as that helps, or else lowered.
fn fit_gains(channel: &mut Channel, paths: &[TrainingPath<'_>]) {
    let mut cost = follow(channel, paths, |_| {});
    for knob in Knob::ALL {
        let raised = descend(channel, paths, cost, |gains| knob.step(gains, true));
        cost = if raised < cost {
            raised
        } else {
            descend(channel, paths, cost, |gains| knob.step(gains, false))
        };
    }
}

/// Repeats `step` for as long as it lowers `cost`, and gives the cost that is reached.
fn descend(
    channel: &mut Channel,
    paths: &[TrainingPath<'_>],
    mut cost: f32,
    step: impl Fn(&mut ClockGains),
) -> f32 {
    for _ in 0..MOST_STEPS {
        let before = channel.gains;
        step(&mut channel.gains);
        let new_cost = follow(channel, paths, |_| {});
        if new_cost < cost - LEAST_SAVING {
            cost = new_cost;
        } else {
            channel.gains = before;
            break;
        }
    }
    cost
}
