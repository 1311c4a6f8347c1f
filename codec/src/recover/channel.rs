//! A model of the read channel: where each transition should appear, and how surprising it is to
//! find it elsewhere. Times are in cells, and costs are negative log likelihoods, in nats.

use super::work::Work;
use crate::Encoding;

/// The cost of a transition that follows no model at all. Costs are counted from this, so that a
/// stretch which the model explains comes out below zero.
pub(super) const BACKGROUND: f32 = 0.9;

/// The runs around a transition, two bits each and oldest highest: two before it and two after. Each
/// is counted from the encoding's shortest.
pub(super) type Context = u8;

/// The runs on either side of the transition.
#[inline]
pub(super) fn pair(context: Context) -> usize {
    usize::from(context >> 2 & 15)
}

/// How strongly a [`Clock`] follows each error, and how errors echo.
#[derive(Clone, Copy, Debug)]
pub(super) struct Tuning {
    pub phase: f32,
    pub period: f32,
    pub crowding: f32,
    pub asymmetry: f32,
    pub unrest: f32,
    pub echo: [f32; 2],
}

#[derive(Clone, Debug)]
pub(super) struct Channel {
    pub encoding: Encoding,
    pub shortest: u8,
    pub tuning: Tuning,
    /// The usual shift of a transition, by its context.
    pub shift: [f32; 256],
    /// The shape of peak shift, by the pair of runs: positive where the run before is the shorter.
    pub crowding: [f32; 16],
    /// By the pair of runs: 1 / variance, and the constant part of the cost.
    noise: [(f32, f32); 16],
    /// Beyond this many deviations a cost grows in line with the error, not with its square.
    pub knee: f32,
    /// The variance of an interval about its run, with all shifts left in.
    pub spread: f32,
    /// The cost of a spurious transition, and of a second one after it.
    pub spurious: [f32; 2],
    /// The same for lost ones.
    pub lost: [f32; 2],
    pub work: Work,
}

/// What one path believes about the channel at its last transition.
#[derive(Clone, Copy, Debug)]
pub(super) struct Clock {
    /// How long after the last transition's cell the last observed one came.
    pub lag: f32,
    pub period: f32,
    /// Peak shift beyond the usual.
    crowding: f32,
    /// The shift of the next transition that comes from its polarity.
    asymmetry: f32,
    errors: [f32; 2],
    /// The variance of recent errors, against the usual.
    unrest: f32,
}

impl Clock {
    /// A clock for a path that starts at the transition before `intervals`.
    pub(super) fn new(period: f32, asymmetry: f32) -> Self {
        Self { lag: -asymmetry, period, crowding: 0.0, asymmetry, errors: [0.0; 2], unrest: 1.0 }
    }

    /// Passes an observed transition that stands for none on the disk.
    #[inline]
    pub(super) fn skip(&self, interval: f32) -> Self {
        Self { lag: self.lag + interval, ..*self }
    }

    /// Passes a transition, `run` cells on, that was not observed.
    #[inline]
    pub(super) fn lose(&self, run: u8) -> Self {
        Self { lag: self.lag - f32::from(run) * self.period, asymmetry: -self.asymmetry, ..*self }
    }

    /// How far `interval` is from `run` cells, but for the speed and the polarity.
    pub(super) fn deviation(&self, interval: f32, run: u8) -> f32 {
        (interval - 2.0 * self.asymmetry) / self.period - f32::from(run)
    }

    pub(super) fn unrest(&self) -> f32 {
        self.unrest
    }
}

/// An observed transition as one path sees it, before the run after next is chosen.
#[derive(Clone, Copy)]
pub(super) struct Sight {
    /// From where the path's clock puts its cell.
    pub offset: f32,
    /// The same, less all that the path predicts besides the usual shift.
    rest: f32,
    weight: f32,
    constant: f32,
}

impl Channel {
    /// A channel with peak shift of `crowding` cells and jitter of `sigma`.
    pub(super) fn new(encoding: Encoding, tuning: Tuning, crowding: f32, sigma: f32, work: Work) -> Self {
        // How much a neighbour pushes, by its distance.
        let push = if encoding == Encoding::Fm { [0.5, 0.06, 0.0, 0.0] } else { [1.0, 0.35, 0.12, 0.0] };
        let shape: [f32; 16] = core::array::from_fn(|pair| push[pair >> 2] - push[pair & 3]);
        let mut channel = Self {
            encoding,
            shortest: encoding.runs().0 as u8,
            tuning,
            shift: core::array::from_fn(|context| crowding * shape[pair(context as u8)]),
            crowding: shape,
            noise: [(0.0, 0.0); 16],
            spread: 2.0 * sigma * sigma
                + 0.6 * crowding * crowding
                + 10.0 * tuning.period * tuning.period
                + 0.02,
            knee: 2.6,
            spurious: [8.0, 1.5],
            lost: [10.0, 1.5],
            work,
        };
        (0..16).for_each(|pair| channel.set_variance(pair, sigma * sigma));
        channel
    }

    pub(super) fn variance(&self, pair: usize) -> f32 {
        1.0 / self.noise[pair].0
    }

    pub(super) fn set_variance(&mut self, pair: usize, variance: f32) {
        let variance = variance.clamp(0.03 * 0.03, 0.6 * 0.6);
        self.noise[pair] = (1.0 / variance, 0.5 * libm::logf(core::f32::consts::TAU * variance) - BACKGROUND);
    }

    /// The run that ends at the transition.
    #[inline]
    pub(super) fn run_before(&self, context: Context) -> u8 {
        (context >> 4 & 3) + self.shortest
    }

    /// The last run of `context` is not looked at.
    #[inline(always)]
    pub(super) fn sight(&self, clock: &Clock, context: Context, interval: f32) -> Sight {
        let offset = clock.lag + interval - f32::from(self.run_before(context)) * clock.period;
        let echo = self.tuning.echo[0] * clock.errors[0] + self.tuning.echo[1] * clock.errors[1];
        let (weight, constant) = self.noise[pair(context)];
        Sight {
            offset,
            rest: offset - clock.crowding * self.crowding[pair(context)] - clock.asymmetry - echo,
            weight: weight / clock.unrest,
            constant: constant + 0.5 * quick_ln(clock.unrest),
        }
    }

    #[inline(always)]
    pub(super) fn error(&self, sight: &Sight, context: Context) -> f32 {
        sight.rest - self.shift[usize::from(context)]
    }

    #[inline(always)]
    pub(super) fn cost(&self, sight: &Sight, context: Context) -> f32 {
        let error = self.error(sight, context);
        let squared = error * error * sight.weight;
        let knee = self.knee;
        sight.constant
            + if squared < knee * knee { 0.5 * squared } else { knee * (quick_sqrt(squared) - 0.5 * knee) }
    }

    /// The clock after it has taken the transition in.
    #[inline(always)]
    pub(super) fn follow(&self, clock: &Clock, sight: &Sight, context: Context) -> Clock {
        let tuning = &self.tuning;
        let error = self.error(sight, context).clamp(-0.8, 0.8);
        let surprise = (error * error * self.noise[pair(context)].0).min(12.0 * clock.unrest);
        // Peak shift changes fast in a spot of dirt, and errors grow there, so its gain grows with them.
        let crowding_gain = (tuning.crowding * clock.unrest).min(0.7);
        Clock {
            lag: sight.offset - tuning.phase * error,
            period: (clock.period + tuning.period * error).clamp(0.55, 1.7),
            crowding: clock.crowding * (1.0 - 0.3 * tuning.crowding)
                + crowding_gain * error * self.crowding[pair(context)],
            asymmetry: -(clock.asymmetry + tuning.asymmetry * error),
            errors: [
                error + tuning.echo[0] * clock.errors[0] + tuning.echo[1] * clock.errors[1],
                clock.errors[0],
            ],
            unrest: (clock.unrest + tuning.unrest * (surprise - clock.unrest)).clamp(0.15, 30.0),
        }
    }

    /// A rough cost of each run for the two intervals after the present one, as `clock` sees them. It
    /// serves only to drop early the paths that guess badly. Near a spurious or lost transition runs and
    /// intervals are out of step, and it says nothing.
    #[inline(always)]
    pub(super) fn foresee(&self, clock: &Clock, ahead: &[f32]) -> [[f32; 4]; 2] {
        let (shortest, longest) = self.encoding.runs();
        let Some(ahead) = ahead.first_chunk::<4>() else { return [[0.0; 4]; 2] };
        let cells: [f32; 4] =
            core::array::from_fn(|at| (ahead[at] - [2.0, -2.0][at % 2] * clock.asymmetry) / clock.period);
        if cells.iter().any(|&cells| cells < shortest as f32 * 0.65 || cells > longest as f32 + 0.8) {
            return [[0.0; 4]; 2];
        }
        let weight = 0.4 / (self.spread * clock.unrest.max(1.0));
        [cells[1], cells[2]].map(|cells| {
            let costs: [f32; 4] = core::array::from_fn(|run| {
                (cells - (run as u32 + shortest) as f32) * (cells - (run as u32 + shortest) as f32) * weight
            });
            let least = costs[0].min(costs[1]).min(costs[2]);
            costs.map(|cost| cost - least)
        })
    }

    /// The cost of the next run, by whether it starts on a data cell and by its length, for random data.
    /// Runs that only a mark has cost `mark`.
    pub(super) fn run_costs(&self, mark: f32) -> [[f32; 3]; 2] {
        const HALF: f32 = core::f32::consts::LN_2;
        match self.encoding {
            Encoding::Fm => [[HALF, HALF, f32::INFINITY], [0.0, mark, f32::INFINITY]],
            Encoding::Mfm => [[HALF, HALF, mark], [HALF, 2.0 * HALF, 2.0 * HALF]],
        }
    }
}

/// The shift of the first transition of `intervals` that comes from its polarity.
pub(super) fn asymmetry(intervals: &[f32]) -> f32 {
    let pairs = intervals[..intervals.len().min(600)].as_chunks::<2>().0;
    pairs.iter().map(|[first, second]| (first - second).clamp(-5.0, 5.0)).sum::<f32>()
        / (4 * pairs.len().max(1)) as f32
}

// `no_std` has only libm's functions, which are too slow for these loops. The bits of a float are
// its logarithm to within a small curve, which a parabola takes out.

#[inline(always)]
fn quick_ln(x: f32) -> f32 {
    let rough = x.to_bits() as f32 / (1 << 23) as f32 - 127.0;
    let fraction = (x.to_bits() & 0x7F_FFFF) as f32 / (1 << 23) as f32;
    (rough + 0.346 * fraction * (1.0 - fraction)) * core::f32::consts::LN_2
}

/// e to the power `-x`, for `x` from 0 up.
#[inline(always)]
pub(super) fn quick_decay(x: f32) -> f32 {
    let power = 127.0 - x.min(80.0) * core::f32::consts::LOG2_E;
    let fraction = power - (power as u32) as f32;
    f32::from_bits(((power - 0.344 * fraction * (1.0 - fraction)) * (1 << 23) as f32) as u32)
}

#[inline(always)]
fn quick_sqrt(x: f32) -> f32 {
    let rough = f32::from_bits((x.to_bits() >> 1) + 0x1FBD_1DF5);
    0.5 * (rough + x / rough)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_quick_functions_are_within_one_part_in_a_hundred() {
        for x in (1..400).map(|step| step as f32 * 0.071) {
            assert!((quick_ln(x) - libm::logf(x)).abs() < 0.01, "ln {x}");
            assert!((quick_decay(x) / libm::expf(-x) - 1.0).abs() < 0.01, "decay {x}");
            assert!((quick_sqrt(x) / libm::sqrtf(x) - 1.0).abs() < 0.01, "sqrt {x}");
        }
    }
}
