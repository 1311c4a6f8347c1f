//! A model of the read channel: where each transition should appear, and what it costs to find it
//! elsewhere.
//!
//! A [`Channel`] holds what is true of a whole track: the usual shift and noise of a transition, given the
//! runs around it. A [`PathClock`] holds what changes along the track. It is a PLO that also follows peak
//! shift, asymmetry and the level of noise, and every path of the detector has one of its own.

use super::constants::channel::*;
use super::quick;
use super::work::Work;
use crate::Encoding;
use crate::code::{LineCode, MOST_RUNS};

/// The bits that hold one run. Runs are kept as their *length index*: 0 for the code's shortest run, 1
/// for a run one cell longer, and so on.
const RUN_BITS: u32 = 2;
const RUN_MASK: u8 = (1 << RUN_BITS) - 1;
const _: () = assert!(MOST_RUNS == 1 << RUN_BITS);

/// The number of different pairs, triples and contexts of runs.
pub(super) const PAIRS: usize = MOST_RUNS.pow(2);
pub(super) const TRIPLES: usize = MOST_RUNS.pow(3);
pub(super) const CONTEXTS: usize = MOST_RUNS.pow(4);

/// The length indices of up to four runs in a row, with the newest in the lowest bits.
///
/// Four runs are the *context* of the transition in their middle, which has two before it and two after.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Runs(pub u8);

impl Runs {
    /// These runs and then one more. If there were four, the oldest drops out.
    #[inline(always)]
    pub(super) fn then(self, length_index: u8) -> Self {
        Self(self.0 << RUN_BITS | length_index)
    }

    #[inline(always)]
    pub(super) fn last_three(self) -> Self {
        Self(self.0 % TRIPLES as u8)
    }

    /// The length index of the run that has `age` newer ones after it.
    #[inline(always)]
    pub(super) fn length_index(self, age: u32) -> u8 {
        self.0 >> (age * RUN_BITS) & RUN_MASK
    }

    #[inline(always)]
    pub(super) fn index(self) -> usize {
        usize::from(self.0)
    }

    /// The two runs on either side of a context's transition, as one number.
    #[inline(always)]
    pub(super) fn pair(self) -> usize {
        usize::from(self.0 >> RUN_BITS) % PAIRS
    }
}

/// The length indices of the earlier and the later run of a [pair](Runs::pair).
pub(super) fn split_pair(pair: usize) -> (usize, usize) {
    (pair / MOST_RUNS, pair % MOST_RUNS)
}

/// How strongly a [`PathClock`] follows the error of each transition.
#[derive(Clone, Copy, Debug)]
pub(super) struct ClockGains {
    pub phase: f32,
    pub period: f32,
    pub peak_shift: f32,
    pub asymmetry: f32,
    pub noise_scale: f32,
    /// The shares of the last two errors that carry over into the next: the coefficients of an
    /// autoregression.
    pub noise_ar: [f32; 2],
}

/// A Gaussian, in the form that makes its cost quick to compute.
#[derive(Clone, Copy, Debug, Default)]
struct Noise {
    /// The inverse of the variance.
    precision: f32,
    /// The cost of an error of zero.
    base_cost: f32,
}

/// How one track reads, as a whole.
#[derive(Clone, Debug)]
pub(super) struct Channel {
    pub code: &'static LineCode,
    /// The code's shortest run, at hand for the inner loops.
    shortest_run: u8,
    pub gains: ClockGains,
    /// The usual shift of a transition, by its context.
    pub shift: [f32; CONTEXTS],
    /// How one unit of peak shift moves a transition, by its pair of runs. It moves toward the longer run.
    peak_shift_shape: [f32; PAIRS],
    /// The noise of a transition, by its pair of runs.
    noise: [Noise; PAIRS],
    /// Beyond this many standard deviations, a cost grows in line with the error and not with its square.
    pub knee: f32,
    /// The variance of an interval about its run, with all shifts left in.
    pub spread: f32,
    /// The cost of a spurious transition, and of a second one straight after it.
    pub spurious_costs: [f32; 2],
    /// The same for lost transitions.
    pub lost_costs: [f32; 2],
    pub work: Work,
}

/// What one path believes about the channel at its last transition.
#[derive(Clone, Copy, Debug)]
pub(super) struct PathClock {
    /// The time from the cell of the path's last transition to the last transition that was observed.
    lag: f32,
    /// The cell time, relative to the nominal one.
    pub period: f32,
    /// The peak shift beyond the channel's usual one.
    peak_shift: f32,
    /// The shift that the next transition gets from its polarity. It changes sign at each transition.
    asymmetry: f32,
    /// The noise of the last two transitions, newest first.
    recent_noise: [f32; 2],
    /// The variance of recent errors, relative to the channel's usual one.
    pub noise_scale: f32,
}

impl PathClock {
    /// The clock of a path that has only just started.
    pub(super) fn new(period: f32, asymmetry: f32) -> Self {
        Self { lag: -asymmetry, period, peak_shift: 0.0, asymmetry, recent_noise: [0.0; 2], noise_scale: 1.0 }
    }

    /// The clock after a transition that was observed, but is not on the disk.
    #[inline]
    pub(super) fn after_spurious(&self, interval: f32) -> Self {
        Self { lag: self.lag + interval, ..*self }
    }

    /// The clock after a transition, `run` cells on, that is on the disk but was not observed.
    #[inline]
    pub(super) fn after_lost(&self, run: u8) -> Self {
        Self { lag: self.lag - f32::from(run) * self.period, asymmetry: -self.asymmetry, ..*self }
    }

    /// How much longer `interval` is than `run` cells, once speed and asymmetry are taken out.
    pub(super) fn deviation(&self, interval: f32, run: u8) -> f32 {
        (interval - 2.0 * self.asymmetry) / self.period - f32::from(run)
    }
}

/// The part of a transition's error that is the same for every choice of the context's last run.
#[derive(Clone, Copy)]
pub(super) struct Residual {
    /// How long after the path's clock expected it the transition came.
    pub offset: f32,
    /// The same, less the path's own peak shift, asymmetry and predicted noise.
    unexplained: f32,
    noise: Noise,
}

/// Rough costs, by length index, for the runs of two intervals that the detector has not reached yet.
#[derive(Clone, Copy, Default)]
pub(super) struct LookAhead {
    pub next: [f32; MOST_RUNS],
    pub after_next: [f32; MOST_RUNS],
}

impl Channel {
    /// A channel that has not been fitted. `jitter` is a standard deviation.
    pub(super) fn new(
        encoding: Encoding,
        gains: ClockGains,
        peak_shift: f32,
        jitter: f32,
        work: Work,
    ) -> Self {
        let code = encoding.code();
        let peak_shift_shape: [f32; PAIRS] = core::array::from_fn(|pair| {
            let (before, after) = split_pair(pair);
            code.peak_shift_by_run[before] - code.peak_shift_by_run[after]
        });
        let mut channel = Self {
            code,
            shortest_run: code.shortest_run as u8,
            gains,
            shift: core::array::from_fn(|context| peak_shift * peak_shift_shape[Runs(context as u8).pair()]),
            peak_shift_shape,
            noise: [Noise::default(); PAIRS],
            // An interval has the jitter of both its ends.
            spread: 2.0 * jitter * jitter
                + SPREAD_PER_PEAK_SHIFT * peak_shift * peak_shift
                + SPREAD_PER_PERIOD_GAIN * gains.period * gains.period
                + LEAST_SPREAD,
            knee: KNEE,
            spurious_costs: SPURIOUS_COSTS,
            lost_costs: LOST_COSTS,
            work,
        };
        for pair in 0..PAIRS {
            channel.set_variance(pair, jitter * jitter);
        }
        channel
    }

    pub(super) fn variance(&self, pair: usize) -> f32 {
        1.0 / self.noise[pair].precision
    }

    pub(super) fn set_variance(&mut self, pair: usize, variance: f32) {
        let variance = variance.clamp(JITTER.least * JITTER.least, JITTER.most * JITTER.most);
        let base_cost = 0.5 * libm::logf(core::f32::consts::TAU * variance) - BACKGROUND;
        self.noise[pair] = Noise { precision: 1.0 / variance, base_cost };
    }

    /// The cells in a run with this length index.
    #[inline(always)]
    pub(super) fn run(&self, length_index: u8) -> u8 {
        length_index + self.shortest_run
    }

    /// The cells in the run that ends at the transition of `context`.
    #[inline(always)]
    pub(super) fn run_before(&self, context: Runs) -> u8 {
        self.run(context.length_index(2))
    }

    /// Compares an observed `interval` with what `clock` expects. The last run of `context` is not used.
    #[inline(always)]
    pub(super) fn residual(&self, clock: &PathClock, context: Runs, interval: f32) -> Residual {
        let offset = clock.lag + interval - f32::from(self.run_before(context)) * clock.period;
        let noise_ar = self.gains.noise_ar;
        let predicted_noise = noise_ar[0] * clock.recent_noise[0] + noise_ar[1] * clock.recent_noise[1];
        let peak_shift = clock.peak_shift * self.peak_shift_shape[context.pair()];
        let usual = self.noise[context.pair()];
        Residual {
            offset,
            unexplained: offset - peak_shift - clock.asymmetry - predicted_noise,
            noise: Noise {
                precision: usual.precision / clock.noise_scale,
                base_cost: usual.base_cost + 0.5 * quick::ln(clock.noise_scale),
            },
        }
    }

    /// How much later than the whole model predicts the transition came.
    #[inline(always)]
    pub(super) fn error(&self, residual: &Residual, context: Runs) -> f32 {
        residual.unexplained - self.shift[context.index()]
    }

    /// The cost of that error: Huber's loss, which is Gaussian up to the knee and linear beyond it.
    #[inline(always)]
    pub(super) fn cost(&self, residual: &Residual, context: Runs) -> f32 {
        let error = self.error(residual, context);
        let squared = error * error * residual.noise.precision;
        let knee = self.knee;
        let loss =
            if squared < knee * knee { 0.5 * squared } else { knee * (quick::sqrt(squared) - 0.5 * knee) };
        residual.noise.base_cost + loss
    }

    /// What `clock` becomes once it has taken the transition in.
    #[inline(always)]
    pub(super) fn follow(&self, clock: &PathClock, residual: &Residual, context: Runs) -> PathClock {
        let gains = &self.gains;
        let error = FOLLOWED_ERROR.clamp(self.error(residual, context));
        let surprise =
            (error * error * self.noise[context.pair()].precision).min(MOST_SURPRISE * clock.noise_scale);
        // Peak shift changes quickly in a spot of dirt. Errors grow there too, so its gain grows with them.
        let peak_shift_gain = (gains.peak_shift * clock.noise_scale).min(MOST_PEAK_SHIFT_GAIN);
        let [last_noise, older_noise] = clock.recent_noise;
        PathClock {
            lag: residual.offset - gains.phase * error,
            period: PERIOD.clamp(clock.period + gains.period * error),
            peak_shift: clock.peak_shift * (1.0 - PEAK_SHIFT_LEAK * gains.peak_shift)
                + peak_shift_gain * error * self.peak_shift_shape[context.pair()],
            asymmetry: -(clock.asymmetry + gains.asymmetry * error),
            recent_noise: [
                error + gains.noise_ar[0] * last_noise + gains.noise_ar[1] * older_noise,
                last_noise,
            ],
            noise_scale: NOISE_SCALE
                .clamp(clock.noise_scale + gains.noise_scale * (surprise - clock.noise_scale)),
        }
    }

    /// Rough costs for the two intervals after the first of `intervals`, as `clock` sees them.
    ///
    /// They serve only to drop a path early if it has guessed those runs badly. Near a spurious or lost
    /// transition, runs and intervals are out of step, so the costs are all zero there.
    #[inline(always)]
    pub(super) fn look_ahead<const LENGTHS: usize>(&self, clock: &PathClock, intervals: &[f32]) -> LookAhead {
        let Some(intervals) = intervals.first_chunk::<4>() else { return LookAhead::default() };
        let cells: [f32; 4] = core::array::from_fn(|at| {
            let polarity = if at % 2 == 0 { 2.0 } else { -2.0 };
            (intervals[at] - polarity * clock.asymmetry) / clock.period
        });
        let too_short = f32::from(self.run(0)) * LOOK_AHEAD_SHORTEST;
        let too_long = f32::from(self.run(LENGTHS as u8 - 1)) + LOOK_AHEAD_EXCESS;
        if cells.iter().any(|&cells| cells < too_short || cells > too_long) {
            return LookAhead::default();
        }
        let weight = LOOK_AHEAD_WEIGHT / (self.spread * clock.noise_scale.max(1.0));
        let costs_of = |cells: f32| {
            let costs: [f32; MOST_RUNS] = core::array::from_fn(|length_index| {
                let deviation = cells - f32::from(self.run(length_index as u8));
                deviation * deviation * weight
            });
            let least = costs[1..LENGTHS].iter().fold(costs[0], |least, &cost| least.min(cost));
            costs.map(|cost| cost - least)
        };
        LookAhead { next: costs_of(cells[1]), after_next: costs_of(cells[2]) }
    }
}

/// Estimates the shift that the transition at the end of the first interval gets from its polarity.
///
/// If alternate transitions are early and late by that much, two intervals in a row differ by four times
/// as much on average.
pub(super) fn asymmetry(intervals: &[f32]) -> f32 {
    let (pairs, _) = intervals[..intervals.len().min(ASYMMETRY_INTERVALS)].as_chunks::<2>();
    let differences = pairs.iter().map(|[first, second]| ASYMMETRY_DIFFERENCE.clamp(first - second));
    differences.sum::<f32>() / (4 * pairs.len().max(1)) as f32
}
