//! The verdict on a sector. Nothing else decides that a reading is right.
//!
//! A right checksum is not enough. Two errors in one column pass an XOR, four in the shape of its
//! polynomial pass a CRC, and every turn and PLO setting is another try. Nor is it enough that two
//! turns agree, since damage on the medium reads the same each time. So a reading must first get
//! through the gates in this file, and then the flux must put the odds against it under a limit. One
//! that passes its check and fails here is *unsure*: it keeps its bytes, and its status is bad.

use alloc::vec::Vec;
use core::cmp::Reverse;

use crate::layout::{Field, Strength};
use crate::{Method, Sector, Status, Track};

/// The highest odds against a reading that is called right under a strong check. Few readings come
/// near the limit, so the rate of wrong sectors is far lower.
const MOST_ODDS: f64 = 1.0 / 500.0;

/// The same under a weak check. On a worn disk many readings come near this limit, so it is lower.
const MOST_ODDS_IF_WEAK: f64 = 1.0 / 1000.0;

/// Under a weak check, odds below these need no second turn.
const CONCLUSIVE_ODDS: f64 = 1e-6;

/// No one weighing is believed beyond these odds, so that it cannot outvote all the others.
const BELIEVABLE_ODDS: (f64, f64) = (1e-9, 1e3);

/// Illegal cells tolerated beside a right CRC at the first PLO setting, as any controller would.
const TOLERATED_ILLEGAL: usize = 2;

/// A field with more illegal cells than this is noise or a blank, and passes only by accident.
const MOST_ILLEGAL_IF_UNSURE: usize = 16;

/// Under a strong check, recovery may try a candidate that is this many times likelier than a wrong
/// one is to pass.
const SEARCH_MARGIN: f64 = 512.0;

/// Under a weak check, recovery may try only a candidate that is at least this likely.
pub(crate) const LEAST_PROBABILITY_IF_WEAK: f64 = 0.9;

/// Recovery accepts a corrected burst only on a path that is at least this likely. The correction
/// has had a great many tries of its own.
const LEAST_PROBABILITY_OF_BURST: f64 = 0.5;

/// The odds against one reading, from each turn and each model that has weighed it.
///
/// Their logarithms are averaged and not added, because all of them look at the same damage.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Doubt {
    log_odds: f64,
    weighings: u32,
}

impl Doubt {
    pub(crate) fn add(&mut self, odds: f64) {
        let (least, most) = BELIEVABLE_ODDS;
        self.log_odds += libm::log(if odds.is_nan() { most } else { odds.clamp(least, most) });
        self.weighings += 1;
    }

    /// Zero for a reading that gave no cause to weigh it.
    fn odds(self) -> f64 {
        if self.weighings == 0 { 0.0 } else { libm::exp(self.log_odds / f64::from(self.weighings)) }
    }

    fn is_small(self, strength: Strength) -> bool {
        self.odds() <= if strength.is_strong() { MOST_ODDS } else { MOST_ODDS_IF_WEAK }
    }
}

/// One way in which the PLO, or stored cells, read a sector's data.
pub(crate) struct Reading {
    pub field: Field,
    /// The capture and turn of each time that it was read.
    pub turns: Vec<(usize, usize)>,
    /// It was read at the first PLO setting.
    pub first_try: bool,
    /// It is from stored cells, which read only one way.
    pub exact: bool,
    pub doubt: Doubt,
}

/// Whether a field that passes must be weighed. Only a strong check that passes on legal cells, with no
/// sign of trouble around it, is believed without a look at the flux; that keeps a healthy disk fast.
pub(crate) fn is_doubtful(field: &Field, is_near_trouble: bool) -> bool {
    !field.strength().is_strong() || is_near_trouble || !field.illegal.is_empty()
}

/// Whether an ID field may name a sector. `odds_against` weighs it, and is called only if need be.
pub(crate) fn believes_id(field: &Field, odds_against: impl FnOnce() -> f64) -> bool {
    field.intact
        && (field.strength().is_strong() || field.illegal.is_empty() && odds_against() <= MOST_ODDS_IF_WEAK)
}

/// Whether `field`, which is not called right, is unsure and not plainly bad.
pub(crate) fn is_unsure(field: &Field) -> bool {
    field.intact && field.illegal.len() <= MOST_ILLEGAL_IF_UNSURE
}

/// What the readings of one sector come to.
#[derive(Clone, Copy, Default)]
pub(crate) struct Verdict {
    /// Which of the readings is right, if any is.
    pub right: Option<usize>,
    /// Two readings differ that would each be right alone.
    pub conflict: bool,
    /// Another turn could not change the verdict.
    pub is_final: bool,
}

/// Of the readings that pass, the one that most turns gave is right if it leaves little doubt.
pub(crate) fn verdict(readings: &[Reading]) -> Verdict {
    let mut passing: Vec<(usize, &Reading)> =
        readings.iter().enumerate().filter(|(_, reading)| gets_through_gates(reading, readings)).collect();
    // A corrected reading does not contradict one that needed no correction.
    if passing.iter().any(|(_, reading)| !is_corrected(&reading.field)) {
        passing.retain(|(_, reading)| !is_corrected(&reading.field));
    }
    passing.sort_by_key(|(_, reading)| Reverse(reading.turns.len()));
    let Some(&(at, best)) = passing.first() else { return Verdict::default() };
    let is_sure = |reading: &Reading| {
        reading.doubt.is_small(reading.field.strength())
            && risk_of_correction(&reading.field, readings.len()) <= MOST_ODDS
    };
    let is_tied = passing.get(1).is_some_and(|(_, next)| next.turns.len() == best.turns.len());
    let is_right = is_sure(best) && !is_tied;
    let needs_no_witness = best.field.strength().is_strong() || best.doubt.odds() < CONCLUSIVE_ODDS;
    let is_enough = best.exact || !is_corrected(&best.field) && (needs_no_witness || best.turns.len() > 1);
    Verdict {
        right: is_right.then_some(at),
        conflict: passing.iter().filter(|(_, reading)| is_sure(reading)).count() > 1,
        is_final: is_right && passing.len() == 1 && is_enough,
    }
}

/// The gates catch what timing cannot show, such as a lost transition. Such damage nearly always
/// breaks the clock rule as well, or reads differently on another turn.
fn gets_through_gates(reading: &Reading, all: &[Reading]) -> bool {
    if !reading.field.intact {
        return false;
    }
    let illegal = reading.field.illegal.len();
    let is_repeated = reading.turns.len() > 1;
    if reading.field.strength().is_strong() {
        let is_tolerated = reading.first_try && (reading.exact || illegal <= TOLERATED_ILLEGAL);
        return illegal == 0 || is_repeated || is_tolerated;
    }
    let contradicts =
        |other: &Reading| !other.field.cut && other.turns.iter().any(|turn| !reading.turns.contains(turn));
    illegal == 0 && (is_repeated || reading.first_try && !all.iter().any(contradicts))
}

fn is_corrected(field: &Field) -> bool {
    field.recovery.is_some_and(|recovery| recovery.method == Method::Burst)
}

/// The chance that one of so many different readings looked correctable by accident.
fn risk_of_correction(field: &Field, tries: usize) -> f64 {
    match field.recovery {
        Some(recovery) if is_corrected(field) => (1.0 - recovery.confidence) * tries as f64,
        _ => 0.0,
    }
}

/// The least probability, under the channel model, at which recovery may try a candidate.
pub(crate) fn least_probability(strength: Strength) -> f64 {
    if strength.is_strong() { SEARCH_MARGIN * strength.chance() } else { LEAST_PROBABILITY_IF_WEAK }
}

/// A reading that recovery has found, and that passes its check.
pub(crate) struct Candidate<'a> {
    pub field: &'a Field,
    /// Its probability under the channel model, before the check is looked at.
    pub probability: f64,
    /// The odds that it is wrong although it passes.
    pub odds_against: f64,
    /// Another turn gave the same, or there is no other turn.
    pub is_repeated: bool,
}

/// The readings of one sector that have passed its check so far, with the doubt about each.
#[derive(Clone, Default)]
pub(crate) struct Passed(Vec<(Field, Doubt)>);

impl Passed {
    /// Starts from what the PLO read, so that recovery cannot simply forget the doubt about it.
    pub(crate) fn among(readings: &[Reading]) -> Self {
        let is_plausible = |reading: &&Reading| {
            reading.field.intact && reading.field.illegal.is_empty() && !is_corrected(&reading.field)
        };
        let plausible = readings.iter().filter(is_plausible);
        Self(plausible.map(|reading| (reading.field.clone(), reading.doubt)).collect())
    }

    /// The probability that `candidate` is right, if that is enough to call it so.
    pub(crate) fn judge(&mut self, candidate: &Candidate<'_>) -> Option<f64> {
        let field = candidate.field;
        if is_corrected(field) && candidate.probability <= LEAST_PROBABILITY_OF_BURST {
            return None;
        }
        let at = self.0.iter().position(|(known, _)| known.says_the_same_as(field)).unwrap_or_else(|| {
            self.0.push((field.clone(), Doubt::default()));
            self.0.len() - 1
        });
        self.0[at].1.add(candidate.odds_against + risk_of_correction(field, 1));
        let doubt = self.0[at].1;
        // If two different readings have passed, the check has been fooled. Neither is then believed,
        // unless the flux has shown the other to be likelier wrong than right.
        let is_contested =
            self.0.iter().enumerate().any(|(other, known)| other != at && known.1.odds() < 1.0);
        let is_right = !is_contested
            && doubt.is_small(field.strength())
            && (field.strength().is_strong() || candidate.is_repeated);
        is_right.then(|| 1.0 / (1.0 + doubt.odds()))
    }
}

impl Sector {
    /// The verdict on one sector from its `readings` in several captures; `None` if there are none.
    ///
    /// Where right readings differ, it is the one that most captures gave, and a tie leaves the sector
    /// unsure. Readings that are unsure stay so however many agree, since damage repeats.
    pub fn best_of(readings: &[&Self]) -> Option<Self> {
        let support = |sector: &Self| {
            readings.iter().filter(|other| other.status.is_right() && other.data == sector.data).count()
        };
        let standing = |sector: &Self| (Reverse(support(sector)), sector.status);
        let doubtful_bytes = |sector: &Self| sector.doubtful.iter().map(|range| range.len()).sum::<usize>();
        let best = *readings
            .iter()
            .min_by_key(|sector| (standing(sector), !sector.unsure, doubtful_bytes(sector), &sector.data))?;
        let mut sector = best.clone();
        for rival in readings.iter().filter(|rival| rival.status.is_right() && rival.data != best.data) {
            sector.conflict = true;
            if standing(rival) == standing(best) {
                sector.status = Status::Bad;
                sector.unsure = true;
                sector.recovery = None;
            }
        }
        Some(sector)
    }
}

impl Track {
    /// Whether this decoding of a track should replace an `earlier` one of the same recording.
    ///
    /// It should if it has at least as many right sectors. It also should if it casts doubt on a sector,
    /// since more turns and more models can show that the earlier verdict was too hopeful.
    pub fn supersedes(&self, earlier: &Self) -> bool {
        let right = |track: &Self| track.sectors.iter().filter(|sector| sector.status.is_right()).count();
        let was_right = |number: u8| earlier.sector(number).is_some_and(|sector| sector.status.is_right());
        let casts_doubt = |sector: &Sector| sector.conflict || sector.unsure && was_right(sector.id.sector);
        !self.sectors.is_empty() && (self.sectors.iter().any(casts_doubt) || right(self) >= right(earlier))
    }
}

#[cfg(test)]
mod tests {
    use alloc::vec;

    use super::*;
    use crate::layout::{Arithmetic, Check, FieldKind};
    use crate::{Place, Recovery, SectorId};

    const CRC: Strength = Strength { bits: 16, arithmetic: Arithmetic::Crc };
    const XOR: Strength = Strength { bits: 8, arithmetic: Arithmetic::Xor };
    const WIDE_XOR: Strength = Strength { bits: 32, arithmetic: Arithmetic::Xor };

    /// A field of the one byte `data` that passes its check.
    fn field(strength: Strength, data: u8) -> Field {
        let check = Check { stored: 0, computed: 0, bits: strength.bits };
        let field = Field::new(FieldKind::Data, 0..64, Some(check));
        Field { arithmetic: strength.arithmetic, data: vec![data], ..field }
    }

    /// That field, read at the first PLO setting on `turns`, with these `odds` against it on each.
    fn reading(strength: Strength, data: u8, turns: &[usize], odds: f64) -> Reading {
        let mut doubt = Doubt::default();
        turns.iter().for_each(|_| doubt.add(odds));
        let turns = turns.iter().map(|&turn| (0, turn)).collect();
        Reading { field: field(strength, data), turns, first_try: true, exact: false, doubt }
    }

    fn is_right(reading: Reading) -> bool {
        verdict(&[reading]).right.is_some()
    }

    #[test]
    fn the_limit_on_the_odds_goes_by_the_strength_of_the_check() {
        for (strength, limit) in [(CRC, 0.002), (XOR, 0.001), (WIDE_XOR, 0.001)] {
            assert!(is_right(reading(strength, 1, &[0], 0.99 * limit)));
            assert!(!is_right(reading(strength, 1, &[0], 1.01 * limit)));
        }
    }

    #[test]
    fn turns_that_agree_do_not_lessen_the_doubt() {
        assert!(!is_right(reading(XOR, 1, &[0, 1, 2, 3, 4], 0.002)));
    }

    #[test]
    fn illegal_cells_are_tolerated_only_under_a_crc_at_the_first_setting() {
        let with = |strength, illegal: usize, first_try| {
            let mut reading = Reading { first_try, ..reading(strength, 1, &[0], 0.0) };
            reading.field.illegal = vec![0; illegal];
            is_right(reading)
        };
        assert!(with(CRC, 2, true) && !with(CRC, 3, true) && !with(CRC, 1, false));
        assert!(!with(XOR, 1, true) && !with(WIDE_XOR, 1, true));
    }

    #[test]
    fn under_a_weak_check_one_turn_is_not_believed_against_another() {
        let against_a_failure = |strength, turns: &[usize]| {
            let mut failed = reading(strength, 2, &[9], 0.0);
            failed.field.intact = false;
            verdict(&[reading(strength, 1, turns, 0.0), failed]).right.is_some()
        };
        assert!(!against_a_failure(XOR, &[0]) && against_a_failure(XOR, &[0, 1]));
        assert!(against_a_failure(CRC, &[0]));
    }

    #[test]
    fn one_turn_settles_a_weak_check_only_if_its_flux_is_clean() {
        assert!(verdict(&[reading(XOR, 1, &[0], 0.0)]).is_final);
        assert!(!verdict(&[reading(XOR, 1, &[0], 1e-5)]).is_final);
    }

    #[test]
    fn of_two_readings_that_pass_the_commoner_wins_and_a_tie_has_no_winner() {
        let tied = verdict(&[reading(CRC, 1, &[0], 0.0), reading(CRC, 2, &[1], 0.0)]);
        assert_eq!((tied.right, tied.conflict), (None, true));
        let won = verdict(&[reading(CRC, 1, &[0], 0.0), reading(CRC, 2, &[1, 2], 0.0)]);
        assert_eq!((won.right, won.conflict), (Some(1), true));
    }

    #[test]
    fn a_correction_that_could_well_be_chance_is_not_believed() {
        let corrected = |confidence| {
            let mut reading = reading(CRC, 1, &[0], 0.0);
            reading.field.recovery = Some(Recovery { method: Method::Burst, confidence });
            is_right(reading)
        };
        assert!(corrected(0.999) && !corrected(0.99));
    }

    #[test]
    fn a_weak_id_needs_legal_cells_and_good_odds() {
        assert!(believes_id(&field(XOR, 1), || 0.0) && !believes_id(&field(XOR, 1), || 0.01));
        assert!(!believes_id(&Field { illegal: vec![3], ..field(XOR, 1) }, || 0.0));
    }

    #[test]
    fn recovery_searches_only_under_a_strong_check() {
        assert_eq!([CRC, XOR, WIDE_XOR].map(least_probability), [1.0 / 128.0, 0.9, 0.9]);
    }

    fn judge(passed: &mut Passed, field: &Field, odds_against: f64, is_repeated: bool) -> bool {
        passed.judge(&Candidate { field, probability: 0.95, odds_against, is_repeated }).is_some()
    }

    #[test]
    fn a_recovered_reading_needs_good_odds_and_under_a_weak_check_a_second_turn() {
        assert!(judge(&mut Passed::default(), &field(CRC, 1), 1e-4, false));
        assert!(!judge(&mut Passed::default(), &field(CRC, 1), 1e-2, true));
        assert!(judge(&mut Passed::default(), &field(XOR, 1), 1e-4, true));
        assert!(!judge(&mut Passed::default(), &field(XOR, 1), 1e-4, false));
    }

    #[test]
    fn recovery_does_not_forget_the_doubt_or_the_rival_that_the_plo_found() {
        let unsure = [reading(XOR, 1, &[0, 1], 0.1)];
        assert!(!judge(&mut Passed::among(&unsure), &field(XOR, 1), 1e-4, true));
        assert!(!judge(&mut Passed::among(&unsure), &field(XOR, 2), 1e-9, true));
        let discredited = [reading(XOR, 1, &[0, 1], 2.0)];
        assert!(judge(&mut Passed::among(&discredited), &field(XOR, 2), 1e-9, true));
    }

    #[test]
    fn captures_that_agree_on_an_unsure_reading_leave_it_unsure() {
        let good = |data| Sector::new(SectorId::new(Place::new(0, 0), 1, 1), vec![data]);
        let bad = Sector { status: Status::Bad, ..good(0) };
        let unsure = Sector { status: Status::Bad, unsure: true, ..good(1) };
        assert_eq!(Sector::best_of(&[&bad, &unsure, &unsure, &unsure]), Some(unsure.clone()));
        assert_eq!(Sector::best_of(&[&unsure, &unsure, &good(2)]), Some(good(2)));
        let tied = Sector::best_of(&[&good(1), &good(2)]).unwrap();
        assert_eq!((tied.status, tied.unsure, tied.conflict), (Status::Bad, true, true));
    }
}
