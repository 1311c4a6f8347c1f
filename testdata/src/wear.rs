//! Simple damage to flux.

use std::f64::consts::TAU;
use std::ops::Range;

use fastrand::Rng;
use fluxlock_formats::codec::{Flux, Nanos};

/// How long one cycle of flutter lasts, in nanoseconds: 20 Hz.
const FLUTTER_CYCLE_NS: f64 = 50e6;

/// How long a turn lasts at 300 rpm, in nanoseconds.
const USUAL_TURN_NS: f64 = 200e6;

/// Flux with a shorter tick than this, in nanoseconds, is that of a rigid disk.
const RIGID_TICK_NS: f64 = 10.0;

/// The intervals among which the shortest of a track is looked for.
const SAMPLED_INTERVALS: usize = 2000;

/// A worn disk and the drive that reads it. Shifts are in cells.
#[derive(Clone, Copy, Debug, Default)]
pub struct Wear {
    /// The standard deviation of a random shift that is new on each turn, as the noise of a drive is.
    pub jitter: f64,
    /// The standard deviation of a random shift that is the same on every turn, as flaws in the medium are.
    pub lasting_jitter: f64,
    /// How far a close neighbour pushes a transition away.
    pub peak_shift: f64,
    /// How far alternate transitions move, in opposite directions.
    pub asymmetry: f64,
    /// The peak error of the speed, as a share of it.
    pub flutter: f64,
}

impl Wear {
    /// `flux`, whose cells last `cell`, with this wear. Lasting jitter needs flux whose turns are copies.
    pub fn apply(self, flux: &Flux, cell: Nanos, seed: u64) -> Flux {
        let mut random = Rng::with_seed(seed);
        let mut lasting_random = Rng::with_seed(!seed);
        let lasting: Vec<f64> =
            (0..transitions_per_turn(flux)).map(|_| gaussian(&mut lasting_random)).collect();
        let cell_ticks = cell.0 / flux.tick().0;
        let ticks_per_radian = FLUTTER_CYCLE_NS / flux.tick().0 / TAU;
        let fluttered = |time: f64| {
            (time + self.flutter * ticks_per_radian * (time / ticks_per_radian).sin() + 0.5) as u32
        };

        let times = flux.times();
        let intervals: Vec<u32> = times.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let shortest = f64::from(intervals.iter().take(SAMPLED_INTERVALS).copied().min().unwrap_or(1));
        // The push across an interval falls with the cube of its length.
        let push =
            |index: usize| intervals.get(index).map_or(0.0, |&ticks| (shortest / f64::from(ticks)).powi(3));
        let shifted = times.iter().enumerate().map(|(index, &time)| {
            let polarity = if index % 2 == 0 { 1.0 } else { -1.0 };
            let shift = self.jitter * gaussian(&mut random)
                + self.lasting_jitter * lasting[index % lasting.len()]
                + self.peak_shift * (index.checked_sub(1).map_or(0.0, push) - push(index))
                + self.asymmetry * polarity;
            fluttered(f64::from(time) + shift * cell_ticks)
        });
        Flux::from_times(flux.tick(), shifted.collect())
            .with_pulses(flux.pulses().iter().map(|&pulse| fluttered(pulse.into())).collect())
    }
}

/// A number with a mean of 0 and a standard deviation of 1, by the Box-Muller method.
fn gaussian(random: &mut Rng) -> f64 {
    (-2.0 * (1.0 - random.f64()).ln()).sqrt() * (TAU * random.f64()).cos()
}

/// The transitions after which `flux` repeats exactly, or all of them if it never does. A hard-sector disk
/// has many pulses in a turn, so each pulse is tried as the end of the first turn.
fn transitions_per_turn(flux: &Flux) -> usize {
    let times = flux.times();
    let repeat_at = |&pulse: &u32| {
        let count = times.partition_point(|&time| time <= pulse);
        let repeats = times.iter().zip(&times[count..]).all(|(first, again)| again - first == pulse);
        (count > 0 && repeats).then_some(count)
    };
    flux.pulses().iter().find_map(repeat_at).unwrap_or(times.len())
}

/// `flux`, with each transition moved to the tick that `change` gives, or dropped. It gets the number of
/// the turn, the angle and the tick. A turn lasts until the second pulse, or 200 ms if that is a sector hole.
pub fn remap(flux: &Flux, mut change: impl FnMut(usize, f64, u32) -> Option<u32>) -> Flux {
    let usual = USUAL_TURN_NS / flux.tick().0;
    let turn = match flux.pulses().get(1) {
        Some(&pulse) if f64::from(pulse) > usual / 2.0 || flux.tick().0 < RIGID_TICK_NS => f64::from(pulse),
        _ => usual,
    };
    let times = flux.times().iter().filter_map(|&time| {
        let turns = f64::from(time) / turn;
        change(turns as usize, turns.fract(), time)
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

/// `flux`, whose turns must be copies, with transitions at random wherever `is_hit` holds for the angle. They
/// are the same on every turn, as they are over a flaw in the medium.
pub fn lasting_noise(flux: &Flux, is_hit: impl Fn(f64) -> bool, seed: u64) -> Flux {
    let mut random = Rng::with_seed(seed);
    let reach = flux.end() / flux.times().len().max(1) as u32;
    let first_turn = &flux.times()[..transitions_per_turn(flux)];
    let end = f64::from(first_turn.last().copied().unwrap_or(1));
    let delay = |&time: &u32| if is_hit(f64::from(time) / end) { random.u32(..=reach) } else { 0 };
    let delays: Vec<u32> = first_turn.iter().map(delay).collect();
    let times = flux.times().iter().zip(delays.iter().cycle()).map(|(time, delay)| time + delay);
    Flux::from_times(flux.tick(), times.collect()).with_pulses(flux.pulses().to_vec())
}
