//! The next-likeliest paths of a detection, made by swapping alternatives into its best path.

use alloc::vec;
use alloc::vec::Vec;

use super::constants::trellis::*;
use super::detection::{AlternativeSegment, Detection};

/// The best path of a detection, with none or some of its alternatives taken.
pub(super) struct PathVariant {
    /// The numbers of the alternatives that it takes, in the order of their runs.
    taken: Vec<usize>,
    /// In cells.
    pub runs: Vec<u8>,
    pub probability: f64,
}

impl PathVariant {
    /// `None` if two of the alternatives overlap, and so cannot both be taken.
    fn new(detection: &Detection, mut taken: Vec<usize>) -> Option<Self> {
        taken.sort_by_key(|&number| detection.alternatives[number].replaces.start);
        let mut runs = Vec::with_capacity(detection.runs.len());
        let mut copied = 0;
        let mut cost = 0.0;
        for alternative in taken.iter().map(|&number| &detection.alternatives[number]) {
            runs.extend(detection.runs.get(copied..alternative.replaces.start)?);
            runs.extend(&alternative.runs);
            copied = alternative.replaces.end;
            cost += f64::from(alternative.cost);
        }
        runs.extend(&detection.runs[copied..]);
        Some(Self { taken, runs, probability: f64::from(detection.probability) * libm::exp(-cost) })
    }

    /// Whether it is the detection's best path, unchanged.
    pub(super) fn is_best(&self) -> bool {
        self.taken.is_empty()
    }

    /// For each of its runs, the run of the best path that ends at the same transition. There is none
    /// inside an alternative that has another number of transitions.
    pub(super) fn runs_of_best(&self, detection: &Detection) -> Vec<Option<usize>> {
        let mut runs = Vec::with_capacity(self.runs.len());
        let mut matched = 0;
        for alternative in self.taken.iter().map(|&number| &detection.alternatives[number]) {
            if alternative.runs.len() != alternative.replaces.len() {
                runs.extend((matched..alternative.replaces.start).map(Some));
                runs.extend(alternative.runs.iter().map(|_| None));
                matched = alternative.replaces.end;
            }
        }
        runs.extend((matched..detection.runs.len()).map(Some));
        runs
    }

    /// The paths that differ from this one in a single spot, each with the alternative that makes the
    /// difference. Either one that this path takes is left out, or another is taken.
    pub(super) fn neighbours<'a>(
        &self,
        detection: &'a Detection,
    ) -> impl Iterator<Item = (Self, &'a AlternativeSegment)> {
        let weighed = detection.alternatives.iter().enumerate().take(ALTERNATIVES_WEIGHED);
        weighed.filter_map(|(number, changed)| {
            let is_unaffected = |&other: &usize| {
                let runs = &detection.alternatives[other].replaces;
                other != number && (runs.end <= changed.replaces.start || changed.replaces.end <= runs.start)
            };
            let mut taken: Vec<usize> = self.taken.iter().copied().filter(is_unaffected).collect();
            if !self.taken.contains(&number) {
                taken.push(number);
            }
            Some((Self::new(detection, taken)?, changed))
        })
    }
}

/// The paths of `detection` in order of falling probability, from the best down to `least_probability`.
pub(super) fn likeliest_paths(
    detection: &Detection,
    least_probability: f64,
) -> impl Iterator<Item = PathVariant> {
    let searched = &detection.alternatives[..detection.alternatives.len().min(ALTERNATIVES_SEARCHED)];
    let probability = |set: &Combination| f64::from(detection.probability) * libm::exp(-f64::from(set.cost));
    cheapest_combinations(searched)
        .take(MOST_COMBINATIONS)
        .take_while(move |set| probability(set) >= least_probability)
        .filter_map(|set| PathVariant::new(detection, set.numbers))
}

/// A set of alternatives.
struct Combination {
    /// In rising order.
    numbers: Vec<usize>,
    cost: f32,
}

/// Every set of `alternatives`, cheapest first. They must be sorted by cost themselves.
///
/// Each set leads to two dearer ones: with the next alternative added, and with that one in place of its
/// last. This reaches every set exactly once.
fn cheapest_combinations(alternatives: &[AlternativeSegment]) -> impl Iterator<Item = Combination> {
    let mut waiting = vec![Combination { numbers: Vec::new(), cost: 0.0 }];
    core::iter::from_fn(move || {
        let cheapest = (0..waiting.len()).min_by(|&a, &b| waiting[a].cost.total_cmp(&waiting[b].cost))?;
        let set = waiting.swap_remove(cheapest);
        let next = set.numbers.last().map_or(0, |last| last + 1);
        if let Some(added) = alternatives.get(next) {
            waiting.push(Combination {
                numbers: [&set.numbers[..], &[next]].concat(),
                cost: set.cost + added.cost,
            });
            if let Some((&last, rest)) = set.numbers.split_last() {
                let cost = set.cost - alternatives[last].cost + added.cost;
                waiting.push(Combination { numbers: [rest, &[next]].concat(), cost });
            }
        }
        Some(set)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_combination_comes_once_and_the_cheapest_first() {
        let alternatives =
            [1.0, 2.0, 4.0].map(|cost| AlternativeSegment { replaces: 0..1, runs: vec![2], cost });
        let costs: Vec<f32> = cheapest_combinations(&alternatives).map(|set| set.cost).collect();
        assert_eq!(costs, [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]);
    }
}
