//! Choosing the flux that a track's channels are fitted to.

use alloc::vec::Vec;

use crate::decode::sector_log::SectorLog;
use crate::decode::tally::Tally;
use crate::recover::TurnView;
use crate::recover::constants::sample::*;

/// The intervals of some stretches from all over the track's damaged parts.
pub(super) fn samples(views: &[TurnView<'_>], tally: &Tally) -> Vec<Vec<f32>> {
    let Some(first_view) = views.first() else { return Vec::new() };
    let (right, failed): (Vec<&SectorLog>, Vec<&SectorLog>) =
        tally.sectors.iter().partition(|sector| sector.is_right());

    let angles = damaged_angles(&right);
    let picks = (0..SAMPLES).map(|pick| angles[(2 * pick + 1) * angles.len() / (2 * SAMPLES)]);
    let turns = views.iter().filter(|view| view.covers(0.0..SAMPLED_ANGLE)).chain([first_view]).cycle();
    let mut samples: Vec<Vec<f32>> =
        picks.zip(turns).map(|(angle, view)| view.intervals(angle..angle + view.arc(SAMPLE_CELLS))).collect();

    // A payload may be all one byte, but the fields before it have runs of every kind.
    let (before, after) = (first_view.arc(CELLS_BEFORE_SECTOR), first_view.arc(CELLS_AFTER_SECTOR));
    for sector in failed.iter().chain(&right).take(SAMPLES) {
        samples.push(first_view.intervals(sector.start - before..sector.start + after));
    }
    samples
}

/// Evenly spaced angles that lie in none of the `right` sectors. If too few do, it gives all of them.
fn damaged_angles(right: &[&SectorLog]) -> Vec<f64> {
    let all = USED_STEPS.map(|step| f64::from(step) / f64::from(STEPS));
    let is_damaged = |angle: &f64| {
        !right.iter().any(|sector| {
            (sector.start - RIGHT_SECTOR_MARGIN..sector.end + RIGHT_SECTOR_MARGIN).contains(angle)
        })
    };
    let damaged: Vec<f64> = all.clone().filter(is_damaged).collect();
    if damaged.len() < SAMPLES { all.collect() } else { damaged }
}
