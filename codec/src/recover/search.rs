//! The rule of evidence, and the search among the least certain decisions that it allows.
//!
//! A wrong candidate passes a check of n bits once in 2ⁿ tries. So a candidate is tried only if its
//! probability under the channel model is [`MARGIN`] times 2⁻ⁿ or more. If it then passes, it is that
//! many times likelier than all else that the field could be. Distinct tries are counted as well, in
//! case the model is wrong.

use alloc::vec;
use alloc::vec::Vec;

use super::trellis::Detection;

const MARGIN: f64 = 512.0;

/// Under a check of 8 bits, only the best path is tried, and only if it is this likely. Another turn
/// must then agree with it.
pub(super) const SURE: f64 = 0.9;

/// The same, where there is no other turn.
pub(super) const SURE_ALONE: f64 = 0.99;

/// The least probability at which a candidate may be tried.
pub(super) fn least_probability(check_bits: u8) -> f64 {
    if check_bits < 16 { SURE } else { MARGIN * chance(check_bits) }
}

/// How often a wrong candidate passes. No check is trusted beyond 24 bits.
fn chance(check_bits: u8) -> f64 {
    libm::exp2(-f64::from(check_bits.min(24)))
}

/// The probability that a candidate is right, given that it has passed.
pub(super) fn confidence(probability: f64, check_bits: u8) -> f64 {
    probability / (probability + (1.0 - probability) * chance(check_bits))
}

/// Rows of runs in order of falling probability, from the best path down to `least`.
pub(super) fn candidates(detection: &Detection, least: f64) -> impl Iterator<Item = (Vec<u8>, f64)> {
    let detours = &detection.detours[..detection.detours.len().min(48)];
    // Each set of detours leads to two dearer ones: with the next detour added, or in place of its last.
    let mut waiting: Vec<(f32, Vec<usize>)> = vec![(0.0, Vec::new())];
    let sets = core::iter::from_fn(move || {
        let cheapest = (0..waiting.len()).min_by(|&a, &b| waiting[a].0.total_cmp(&waiting[b].0))?;
        let (cost, set) = waiting.swap_remove(cheapest);
        let next = set.last().map_or(0, |last| last + 1);
        if let Some(detour) = detours.get(next) {
            waiting.push((cost + detour.cost, [&set[..], &[next]].concat()));
            if let Some((&last, rest)) = set.split_last() {
                waiting.push((cost - detours[last].cost + detour.cost, [rest, &[next]].concat()));
            }
        }
        Some((set, f64::from(detection.probability) * libm::exp(-f64::from(cost))))
    });
    sets.take(1024).take_while(move |(_, probability)| *probability >= least).filter_map(
        move |(mut set, probability)| {
            set.sort_by_key(|&at| detours[at].replaces.start);
            let (mut runs, mut from) = (Vec::with_capacity(detection.runs.len() + 8), 0);
            for detour in set.into_iter().map(|at| &detours[at]) {
                // Detours that overlap cannot both be taken.
                runs.extend(detection.runs.get(from..detour.replaces.start)?.iter().chain(&detour.runs));
                from = detour.replaces.end;
            }
            runs.extend(&detection.runs[from..]);
            Some((runs, probability))
        },
    )
}
