//! Simple damage to flux.

use std::f64::consts::TAU;
use std::ops::Range;

use fastrand::Rng;
use fluxlock_formats::codec::{Flux, Nanos};

/// A read channel. Shifts are in cells.
#[derive(Clone, Copy, Debug, Default)]
pub struct Wear {
    /// Root mean square, and new on each turn.
    pub jitter: f64,
    /// How far a close neighbour pushes a transition away.
    pub peak_shift: f64,
    /// How far alternate transitions move, in opposite directions.
    pub asymmetry: f64,
    /// The peak error of the speed, as a part of it, at 20 Hz.
    pub flutter: f64,
}

impl Wear {
    /// `flux`, whose cells last `cell`, as this channel reads it.
    pub fn apply(self, flux: &Flux, cell: Nanos, seed: u64) -> Flux {
        let mut random = Rng::with_seed(seed);
        let cell = cell.0 / flux.tick().0;
        let wobble = 50e6 / flux.tick().0 / TAU;
        let warp = |time: f64| time + self.flutter * wobble * (time / wobble).sin();
        let times = flux.times();
        let shortest = times.windows(2).take(2000).map(|pair| pair[1] - pair[0]).min().unwrap_or(1);
        let push = |from: usize| {
            times
                .get(from..from.wrapping_add(2))
                .map_or(0.0, |pair| (f64::from(shortest) / f64::from(pair[1] - pair[0])).powi(3))
        };
        let shifted = times.iter().enumerate().map(|(at, &time)| {
            let normal = (-2.0 * (1.0 - random.f64()).ln()).sqrt() * (TAU * random.f64()).cos();
            let polarity = if at % 2 == 0 { 1.0 } else { -1.0 };
            let shift = self.jitter * normal
                + self.peak_shift * (push(at.wrapping_sub(1)) - push(at))
                + self.asymmetry * polarity;
            (warp(f64::from(time) + shift * cell) + 0.5) as u32
        });
        Flux::from_times(flux.tick(), shifted.collect())
            .with_pulses(flux.pulses().iter().map(|&pulse| (warp(pulse.into()) + 0.5) as u32).collect())
    }
}

/// `flux`, with each transition moved to the tick that `change` gives, or dropped. It gets the number of
/// the turn, the angle and the tick. Turns are taken to be 200 ms long, or as the first two pulses say.
pub fn remap(flux: &Flux, mut change: impl FnMut(usize, f64, u32) -> Option<u32>) -> Flux {
    let usual = 200e6 / flux.tick().0;
    let turn = flux
        .pulses()
        .get(1)
        .map(|&pulse| f64::from(pulse))
        .filter(|&turn| turn > usual / 2.0 || flux.tick().0 < 10.0)
        .unwrap_or(usual);
    let times = flux.times().iter().filter_map(|&time| {
        change((f64::from(time) / turn) as usize, (f64::from(time) / turn).fract(), time)
    });
    Flux::from_times(flux.tick(), times.collect()).with_pulses(flux.pulses().to_vec())
}

/// `flux` with nothing between two angles.
pub fn erase(flux: &Flux, angles: Range<f64>) -> Flux {
    remap(flux, |_, angle, time| (!angles.contains(&angle)).then_some(time))
}

/// `flux` with transitions at random between two angles, new on each turn.
pub fn noise(flux: &Flux, angles: Range<f64>, seed: u64) -> Flux {
    let mut random = Rng::with_seed(seed);
    let reach = flux.end() / flux.times().len().max(1) as u32;
    remap(flux, |_, angle, time| {
        Some(if angles.contains(&angle) { time + random.u32(..=reach) } else { time })
    })
}
