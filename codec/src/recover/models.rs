//! Choosing the channel models for a track.
//!
//! Fitting finds only the nearest optimum, so it starts from several channels, one for each kind of
//! damage. Each detects samples of the flux, is fitted to what it has detected, and detects again.
//! Nothing here knows what the payload should be.

use alloc::vec::Vec;

use super::channel::{CONTEXTS, Channel, ClockGains, PAIRS, split_pair};
use super::constants::models::*;
use super::fit::{TrainingPath, fit};
use super::trellis::detect_anywhere;
use super::view::TurnView;
use super::work::Work;
use crate::Encoding;

/// The channels from which fitting starts.
pub(super) fn starts(encoding: Encoding, work: &Work) -> impl Iterator<Item = Channel> {
    STARTS.iter().map(move |start| channel_of(start, encoding, work))
}

/// The start that assumes mild damage of every kind.
pub(super) fn mild(encoding: Encoding, work: &Work) -> Channel {
    channel_of(&STARTS[0], encoding, work)
}

fn channel_of(start: &Start, encoding: Encoding, work: &Work) -> Channel {
    let gains = ClockGains {
        phase: start.phase_gain,
        period: start.period_gain,
        peak_shift: start.peak_shift_gain,
        asymmetry: START_ASYMMETRY_GAIN,
        noise_scale: START_NOISE_GAIN,
        noise_ar: [0.0; 2],
    };
    let scale = encoding.code().damage_scale;
    Channel::new(encoding, gains, start.peak_shift * scale, start.jitter * scale, work.clone())
}

/// Whether no start finds any sign of `encoding` in any of `samples`. This is far quicker than fitting.
pub(crate) fn is_noise(encoding: Encoding, samples: &[Vec<f32>], work: &Work) -> bool {
    let mut least_cost = f32::INFINITY;
    for channel in starts(encoding, work) {
        for intervals in samples.iter().filter_map(|sample| sample.get(..NOISE_TEST_INTERVALS)) {
            if let Some(detection) = detect_anywhere(&channel, intervals) {
                least_cost = least_cost.min(detection.cost / NOISE_TEST_INTERVALS as f32);
            }
        }
    }
    least_cost > NOISE_COST
}

/// How well `encoding` explains `view` at the view's cell time; `None` if it is no better than noise.
///
/// It is a cost for each transition, and may be compared with that of another cell time on the same flux.
pub(crate) fn cost_of_cell_time(encoding: Encoding, view: &TurnView<'_>, work: &Work) -> Option<f32> {
    let samples = RATE_SAMPLE_ANGLES.map(|angle| view.intervals(angle..angle + view.arc(RATE_SAMPLE_CELLS)));
    let count: usize = samples.iter().map(Vec::len).sum();
    let cost_with = |channel: Channel| {
        let detections = samples.iter().filter_map(|sample| detect_anywhere(&channel, sample));
        detections.map(|detection| detection.cost).sum::<f32>() / count as f32
    };
    let cost = starts(encoding, work).map(cost_with).reduce(f32::min)?;
    // A cost comes from a probability density over cells. The logarithm makes it one over ticks.
    (count > RATE_SAMPLE_INTERVALS && cost < NOISE_COST).then(|| cost + libm::logf(view.cell_ticks as f32))
}

/// A channel in training, with what it makes of the samples.
struct Trainee<'a> {
    channel: Channel,
    paths: Vec<TrainingPath<'a>>,
    /// For each transition.
    cost: f32,
}

impl<'a> Trainee<'a> {
    fn new(channel: Channel, samples: &'a [Vec<f32>]) -> Self {
        let paths = TrainingPath::detect_all(&channel, samples);
        let transitions = samples.iter().map(Vec::len).sum::<usize>().max(1) as f32;
        let cost = paths.iter().map(|path| path.detection.cost).sum::<f32>() / transitions;
        // A steady tone with a beat on it can be explained well, and wrongly, at another cell time. So a
        // channel pays for straying from the nominal one.
        let time: f32 = paths.iter().flat_map(|path| path.intervals).sum();
        let cells: f32 = paths.iter().flat_map(|path| &path.detection.runs).map(|&run| f32::from(run)).sum();
        let rate_error = (time / cells.max(1.0) - 1.0).abs();
        Self { channel, paths, cost: cost + RATE_ERROR_COST * (rate_error - FREE_RATE_ERROR).max(0.0) }
    }

    fn refitted(mut self, samples: &'a [Vec<f32>]) -> Self {
        fit(&mut self.channel, &self.paths);
        Self::new(self.channel, samples)
    }
}

/// Fits the most promising of `starts` to `samples` in three rounds, and gives the best `keep` of them,
/// best first.
pub(super) fn train(
    starts: impl Iterator<Item = Channel>,
    samples: &[Vec<f32>],
    keep: usize,
) -> Vec<Channel> {
    let by_cost = |a: &Trainee<'_>, b: &Trainee<'_>| a.cost.total_cmp(&b.cost);
    let mut candidates: Vec<Trainee<'_>> = starts.map(|channel| Trainee::new(channel, samples)).collect();
    candidates.sort_by(by_cost);
    for count in [keep + SPARE_CANDIDATES, keep, keep] {
        candidates =
            candidates.into_iter().take(count).map(|candidate| candidate.refitted(samples)).collect();
        candidates.sort_by(by_cost);
    }
    candidates.into_iter().map(|candidate| candidate.channel).collect()
}

/// Channels for flux that fitting misjudges.
///
/// Fitting learns from the channel's own decisions. Where long runs are rare and often misread, it learns
/// false shifts and too little noise. So these channels drop the fitted shifts, have a slower clock, and
/// expect more noise beside long runs, where the signal is flattest.
pub(super) fn conservative_models(start: Channel, samples: &[Vec<f32>]) -> impl Iterator<Item = Channel> {
    let mut fitted = start.clone();
    fit(&mut fitted, &TrainingPath::detect_all(&start, samples));
    fitted.gains.phase *= CONSERVATIVE_PHASE_GAIN;
    fitted.gains.period = start.gains.period.min(fitted.gains.period);
    fitted.gains.noise_ar = [0.0; 2];
    fitted.spread *= CONSERVATIVE_SPREAD;
    fitted.knee = CONSERVATIVE_KNEE;
    CONSERVATIVE.iter().map(move |model| {
        let mut channel = fitted.clone();
        channel.shift = if model.has_peak_shift { start.shift } else { [0.0; CONTEXTS] };
        for pair in 0..PAIRS {
            let (before, after) = split_pair(pair);
            let least = fitted.variance(0) * model.variance * (1.0 + model.growth * (before + after) as f32);
            channel.set_variance(pair, fitted.variance(pair).max(least));
        }
        channel
    })
}
