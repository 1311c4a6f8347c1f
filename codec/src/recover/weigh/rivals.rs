//! The odds that a reading is wrong although it passes its check.
//!
//! Each doubtful spot in a field gives a rival: the reading with that one spot decided the other
//! way. A rival alone nearly always fails the check, but the errors of several can cancel. The odds
//! against the reading are the summed odds of all the sets of rivals that pass together.

use alloc::vec::Vec;
use core::ops::Range;

use crate::layout::{Arithmetic, Field, Strength};
use crate::recover::constants::weigh::*;

/// A reading that differs from the one being weighed in a single spot.
pub(crate) struct Rival {
    /// How likely it is, divided by how likely the reading is, before the check is looked at.
    odds: f64,
    /// The transitions or runs that it changes. Rivals that overlap cannot both be true.
    spot: Range<usize>,
    syndrome: u64,
}

impl Rival {
    /// `other` as a rival of `reading`. `None` if it says the same, or could never pass.
    pub(crate) fn new(reading: &Field, other: &Field, odds: f64, spot: Range<usize>) -> Option<Self> {
        let syndrome = other.syndrome_against(reading)?;
        // A reading can fail with a right check, if some byte that the layout fixes is wrong.
        let breaks_a_constant = syndrome == 0 && !other.intact;
        if breaks_a_constant || other.says_the_same_as(reading) && other.check == reading.check {
            return None;
        }
        Some(Self { odds, spot, syndrome })
    }

    /// Whether fewer than `transitions` lie between the two. With 0, whether they overlap.
    fn is_within(&self, transitions: usize, other: &Self) -> bool {
        self.spot.start < other.spot.end + transitions && other.spot.start < self.spot.end + transitions
    }

    /// Its odds if the reading is already wrong nearby. One cause may lie behind both errors, so its cost
    /// counts only half.
    fn odds_beside_an_error(&self) -> f64 {
        self.odds.max(libm::sqrt(self.odds))
    }
}

/// How likely the other readings of a field are, each against the reading that is being weighed.
pub(crate) struct Odds {
    /// The sum over those that pass the check: the odds that the reading is wrong.
    pub passing: f64,
    /// The sum over all of them.
    pub all: f64,
}

/// A set of rivals, with one bit for the place of each in their list.
type RivalSet = u64;
const _: () = assert!(MOST_RIVALS <= RivalSet::BITS as usize);

/// The odds against a reading that passes a check of this `strength`. It has at most [`MOST_RIVALS`] `rivals`.
///
/// `unlisted` is the summed odds of whatever else the field could be. Nothing is known of those
/// readings, so they are taken to pass as often as noise does.
pub(crate) fn odds_against(strength: Strength, mut rivals: Vec<Rival>, unlisted: f64) -> Odds {
    rivals.sort_by(|a, b| b.odds.total_cmp(&a.odds));
    let mut odds_from = alloc::vec![0.0; rivals.len() + 1];
    for (at, rival) in rivals.iter().enumerate().rev() {
        odds_from[at] = (1.0 + rival.odds) * (1.0 + odds_from[at + 1]) - 1.0;
    }
    let listed = odds_of_all_sets(&rivals);
    let within = |transitions: usize| -> Vec<RivalSet> {
        let around = |rival: &Rival| {
            let others = rivals.iter().enumerate().filter(|(_, other)| other.is_within(transitions, rival));
            others.map(|(at, _)| 1 << at).sum::<RivalSet>()
        };
        rivals.iter().map(around).collect()
    };
    let mut walk = SetWalk {
        strength,
        rivals: &rivals,
        least_odds: LEAST_SHARE * listed.max(1.0),
        odds_from,
        overlapping: within(0),
        near: within(SHARED_CAUSE + 1),
        sets_left: MOST_SETS,
        skipped: 0.0,
    };
    let walked = walk.passing_sets(0, 0, 1.0, 0);
    let estimated = walk.skipped.min(listed) * strength.chance_of_two_errors() + unlisted * strength.chance();
    Odds { passing: walked + estimated, all: listed + unlisted }
}

/// The summed odds of all the sets of `rivals` in which no two overlap.
fn odds_of_all_sets(rivals: &[Rival]) -> f64 {
    let mut by_end: Vec<&Rival> = rivals.iter().collect();
    by_end.sort_by_key(|rival| rival.spot.end);
    // Entry `n` is the sum over the sets that can be made of the first `n` of those, with the empty set.
    let mut sums = alloc::vec![1.0];
    for (at, rival) in by_end.iter().enumerate() {
        let clear_of_it = by_end[..at].partition_point(|earlier| earlier.spot.end <= rival.spot.start);
        sums.push(sums[at] + rival.odds * sums[clear_of_it]);
    }
    sums[by_end.len()] - 1.0
}

/// A depth-first walk through the sets of rivals.
struct SetWalk<'a> {
    strength: Strength,
    /// Likeliest first.
    rivals: &'a [Rival],
    /// For each rival, the summed odds of all the sets that can be made of it and the later ones. Sets with
    /// an overlap are counted too, so it is an upper bound.
    odds_from: Vec<f64>,
    least_odds: f64,
    /// For each rival, those that overlap it, and those that may share its cause.
    overlapping: Vec<RivalSet>,
    near: Vec<RivalSet>,
    sets_left: usize,
    /// An upper bound on the summed odds of the sets that were not looked at.
    skipped: f64,
}

impl SetWalk<'_> {
    /// The summed odds of the passing sets that add rivals from `first` on to the `chosen` ones, which
    /// together have these `odds` and this `syndrome`.
    fn passing_sets(&mut self, first: usize, chosen: RivalSet, odds: f64, syndrome: u64) -> f64 {
        let mut passing = 0.0;
        for (at, rival) in self.rivals.iter().enumerate().skip(first) {
            let remaining = odds * self.odds_from[at];
            // The sets that are left hold so little that they are estimated, and not walked through.
            let is_slight = remaining.max(odds * rival.odds_beside_an_error()) < self.least_odds;
            if is_slight || self.sets_left == 0 {
                self.skipped += remaining;
                return passing;
            }
            self.sets_left -= 1;
            if chosen & self.overlapping[at] != 0 {
                continue;
            }
            let is_near = chosen & self.near[at] != 0;
            let odds = odds * if is_near { rival.odds_beside_an_error() } else { rival.odds };
            let syndrome = self.strength.add(syndrome, rival.syndrome);
            if self.strength.arithmetic == Arithmetic::Unknown && chosen != 0 {
                // Syndromes of an unknown arithmetic cannot be added up.
                passing += odds * self.strength.chance_of_two_errors();
            } else if syndrome == 0 {
                passing += odds;
            }
            passing += self.passing_sets(at + 1, chosen | 1 << at, odds, syndrome);
        }
        passing
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The odds against a reading whose rivals have these syndromes, and odds of 1 in 10 each.
    fn odds(arithmetic: Arithmetic, bits: u8, syndromes: &[u64]) -> f64 {
        let rival = |(at, &syndrome)| Rival { odds: 0.1, spot: 100 * at..100 * at + 1, syndrome };
        odds_against(Strength { bits, arithmetic }, syndromes.iter().enumerate().map(rival).collect(), 0.0)
            .passing
    }

    fn assert_near(odds: f64, expected: f64) {
        assert!((odds - expected).abs() < 1e-6, "{odds} is not {expected}");
    }

    #[test]
    fn two_errors_in_one_column_cancel_under_an_xor_of_any_width() {
        for bits in [5, 6, 8, 32] {
            assert_near(odds(Arithmetic::Xor, bits, &[4, 2, 4]), 0.01);
            assert_near(odds(Arithmetic::Xor, bits, &[4, 2, 1]), 0.0);
        }
    }

    #[test]
    fn a_gained_bit_cancels_a_lost_one_under_a_sum() {
        assert_near(odds(Arithmetic::Sum, 8, &[4, 256 - 4]), 0.01);
        assert_near(odds(Arithmetic::Sum, 8, &[4, 4]), 0.0);
        assert_near(odds(Arithmetic::SumWithCarry, 8, &[4, 255 - 4]), 0.01);
    }

    #[test]
    fn four_errors_in_the_shape_of_the_polynomial_cancel_under_a_crc() {
        assert_near(odds(Arithmetic::Crc, 16, &[0x1021, 0x1000, 0x20, 1]), 1e-4);
    }

    #[test]
    fn an_unknown_check_is_taken_to_miss_one_pair_in_eight() {
        assert_near(odds(Arithmetic::Unknown, 16, &[1, 2]), 0.01 / 8.0);
    }

    #[test]
    fn errors_close_together_are_likelier_than_errors_far_apart() {
        let rival = |at: usize| Rival { odds: 0.01, spot: at..at + 1, syndrome: 4 };
        let strength = Strength { bits: 8, arithmetic: Arithmetic::Xor };
        assert_near(odds_against(strength, alloc::vec![rival(0), rival(8)], 0.0).passing, 1e-3);
        assert_near(odds_against(strength, alloc::vec![rival(0), rival(80)], 0.0).passing, 1e-4);
    }

    #[test]
    fn rivals_that_overlap_are_not_counted_together() {
        let rivals =
            [(2.0, 0..2), (3.0, 1..4), (5.0, 3..5)].map(|(odds, spot)| Rival { odds, spot, syndrome: 1 });
        assert_near(odds_of_all_sets(&rivals), 2.0 + 3.0 + 5.0 + 2.0 * 5.0);
    }

    #[test]
    fn rivals_for_one_spot_do_not_cancel_each_other() {
        let rival = || Rival { odds: 0.5, spot: 3..5, syndrome: 4 };
        let strength = Strength { bits: 8, arithmetic: Arithmetic::Xor };
        assert_near(odds_against(strength, alloc::vec![rival(), rival()], 0.0).passing, 0.0);
    }
}
