//! Choosing the flux that a track's channels are fitted to.

use alloc::vec::Vec;

use super::channel::Channel;
use super::view::View;
use super::work::Work;
use super::{NOISE, Plan, learn};
use crate::decode::Tally;
use crate::layout::Layout;

/// Channels fitted to samples from all over the track's damaged parts; `None` if it is only noise.
pub(super) fn fit_channels(
    views: &[View<'_>],
    tally: &Tally,
    layout: &dyn Layout,
    plan: Plan,
    work: &Work,
) -> Option<Vec<Channel>> {
    const SAMPLES: usize = 6;
    const SAMPLE_CELLS: usize = 1400;
    let view = views.first()?;
    let is_right = |angle: &f64| {
        tally
            .entries
            .iter()
            .any(|entry| entry.is_right() && (entry.angle - 0.01..entry.end + 0.01).contains(angle))
    };
    let all = || (2..90).map(|step| f64::from(step) / 96.0);
    let damaged: Vec<f64> = all().filter(|angle| !is_right(angle)).collect();
    let spread = |angles: &[f64]| -> Vec<Vec<f32>> {
        let picks = (0..SAMPLES).filter_map(|pick| angles.get((2 * pick + 1) * angles.len() / (2 * SAMPLES)));
        picks
            .zip(views.iter().filter(|view| view.covers(0.0..0.95)).chain([view]).cycle())
            .map(|(&angle, view)| view.stretch(angle..angle + view.turns(SAMPLE_CELLS)).intervals)
            .collect()
    };
    let mut samples = spread(&if damaged.len() < SAMPLES { all().collect() } else { damaged });
    // A payload may be all one byte. The fields before it have runs of every kind.
    let failed = tally.entries.iter().filter(|entry| !entry.is_right());
    let heads = failed.chain(tally.entries.iter().filter(|entry| entry.is_right())).take(SAMPLES);
    samples
        .extend(heads.map(|entry| {
            view.stretch(entry.angle - view.turns(64)..entry.angle + view.turns(900)).intervals
        }));
    let rough = learn::bank(layout.encoding(), work).map(|channel| {
        samples
            .iter()
            .filter_map(|sample| Some(learn::detect_anywhere(&channel, sample.get(..150)?)?.cost / 150.0))
            .fold(f32::INFINITY, f32::min)
    });
    if tally.entries.is_empty() && rough.fold(f32::INFINITY, f32::min) > NOISE {
        return None;
    }
    let fitted = learn::train(learn::bank(layout.encoding(), work), &samples, plan.fitted);
    let wary =
        learn::bank(layout.encoding(), work).take(1).flat_map(|channel| learn::wary(channel, &samples));
    let unfitted = learn::bank(layout.encoding(), work).filter(|_| plan.unfitted);
    Some(fitted.into_iter().map(|(channel, _)| channel).chain(wary).chain(unfitted).collect())
}
