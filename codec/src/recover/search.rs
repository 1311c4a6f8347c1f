//! The search among the least certain decisions of sequence detection.

use alloc::vec;
use alloc::vec::Vec;

use super::trellis::{Detection, Detour};

/// The cheapest detours are combined into candidates, and more of them are weighed as rivals.
const DETOURS_SEARCHED: usize = 48;
const DETOURS_WEIGHED: usize = 192;

/// The most sets of detours that one search looks at.
const MOST_PATHS: usize = 1024;

/// The best path of a detection, with some of its detours taken.
pub(super) struct Path {
    /// The numbers of the detours.
    detours: Vec<usize>,
    pub runs: Vec<u8>,
    pub probability: f64,
}

impl Path {
    /// `None` if two of the detours overlap, and so cannot both be taken.
    fn new(detection: &Detection, mut detours: Vec<usize>) -> Option<Self> {
        detours.sort_by_key(|&at| detection.detours[at].replaces.start);
        let mut runs = Vec::with_capacity(detection.runs.len() + 8);
        let (mut from, mut cost) = (0, 0.0);
        for detour in detours.iter().map(|&at| &detection.detours[at]) {
            runs.extend(detection.runs.get(from..detour.replaces.start)?.iter().chain(&detour.runs));
            from = detour.replaces.end;
            cost += f64::from(detour.cost);
        }
        runs.extend(&detection.runs[from..]);
        Some(Self { detours, runs, probability: f64::from(detection.probability) * libm::exp(-cost) })
    }

    /// For each of its runs, the run of the best path that ends at the same transition. There is none
    /// inside a detour that has another number of transitions.
    pub(super) fn runs_of_best(&self, detection: &Detection) -> Vec<Option<usize>> {
        let mut runs = Vec::with_capacity(self.runs.len());
        let mut from = 0;
        for detour in self.detours.iter().map(|&at| &detection.detours[at]) {
            if detour.runs.len() != detour.replaces.len() {
                runs.extend((from..detour.replaces.start).map(Some));
                runs.extend(detour.runs.iter().map(|_| None));
                from = detour.replaces.end;
            }
        }
        runs.extend((from..detection.runs.len()).map(Some));
        runs
    }

    /// The paths that differ from this one in a single spot, each with the detour that makes the
    /// difference: one that this path takes is left out, or another is taken.
    pub(super) fn neighbours<'a>(
        &self,
        detection: &'a Detection,
    ) -> impl Iterator<Item = (Self, &'a Detour)> {
        detection.detours.iter().enumerate().take(DETOURS_WEIGHED).filter_map(|(number, detour)| {
            let is_apart = |&at: &usize| {
                let other = &detection.detours[at].replaces;
                at != number && (other.end <= detour.replaces.start || detour.replaces.end <= other.start)
            };
            let mut detours: Vec<usize> = self.detours.iter().copied().filter(is_apart).collect();
            if !self.detours.contains(&number) {
                detours.push(number);
            }
            Some((Self::new(detection, detours)?, detour))
        })
    }
}

/// Paths in order of falling probability, from the best down to `least`.
pub(super) fn candidates(detection: &Detection, least: f64) -> impl Iterator<Item = Path> {
    let detours = &detection.detours[..detection.detours.len().min(DETOURS_SEARCHED)];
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
    sets.take(MOST_PATHS)
        .take_while(move |(_, probability)| *probability >= least)
        .filter_map(|(set, _)| Path::new(detection, set))
}
