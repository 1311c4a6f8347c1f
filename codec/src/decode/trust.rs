//! The verdict on a sector. Nothing else decides that a reading is right.
//!
//! A right checksum is not enough. Two errors in one column pass an XOR, four in the shape of its
//! polynomial pass a CRC, and every turn and PLO setting is another try. Nor is it enough that two
//! turns agree, since damage on the medium reads the same each time. So a reading must first get
//! through the gates in this file, and then the flux must put the odds against it under a limit. One
//! that passes its check and fails here is *unsure*: it keeps its bytes, and its status is bad.
//!
//! Which of several readings wins is decided here too, by one [`Standing`], whether they come from the turns
//! of a capture or from the captures of a merge.
//!
//! The limits are judgements, unless their comments say otherwise. `docs/recovery.md` has the rates of wrong
//! sectors that were measured with them.

#[cfg(test)]
mod tests;

use alloc::vec::Vec;
use core::cmp::Reverse;

use super::Effort;
use super::sector_log::TurnId;
use crate::layout::{Field, Strength};
use crate::recover::{Candidate, IdScores, Inferred};
use crate::{Method, Recovery, Sector, SectorId, Status, Track};

/// The highest odds against a reading that is called right under a strong check. Few readings come
/// near the limit, so the rate of wrong sectors is far lower.
const MOST_ODDS: f64 = 1.0 / 500.0;

/// The same under a weak check. On a worn disk many readings come near this limit, so it is lower.
const MOST_ODDS_IF_WEAK: f64 = 1.0 / 1000.0;

/// Under a weak check, odds below these need no second turn.
const CONCLUSIVE_ODDS: f64 = 1e-6;

/// No one weighing is believed beyond these odds, so that it cannot outvote all the others.
const LEAST_BELIEVABLE_ODDS: f64 = 1e-9;
const MOST_BELIEVABLE_ODDS: f64 = 1e3;

/// Illegal cells tolerated beside a right CRC at the first PLO setting, as any controller would.
const TOLERATED_ILLEGAL: usize = 2;

/// A field with more illegal cells than this is noise or a blank, and passes only by accident.
const MOST_ILLEGAL_IF_UNSURE: usize = 16;

/// Under a strong check, recovery may try a candidate that is this many times likelier than a wrong
/// one is to pass.
const SEARCH_MARGIN: f64 = 512.0;

/// Under a weak check, recovery may try only a candidate that is at least this likely.
const LEAST_PROBABILITY_IF_WEAK: f64 = 0.9;

/// Recovery accepts a corrected burst only on a path that is at least this likely. The correction
/// has had a great many tries of its own.
const LEAST_PROBABILITY_OF_BURST: f64 = 0.5;

/// The most different readings of one sector that one search may hold against its check, at the normal and
/// at the deep effort. With 128, a sector of pure noise passes a CRC-16 at most once in 512 times, and must
/// then still survive the weighing.
const MOST_TRIES: usize = 128;
const MOST_TRIES_IF_DEEP: usize = 160;

/// A damaged ID is believed if it explains the flux this much better than every rival, in nats. That is a
/// likelihood ratio of 160,000, which is a little more than a CRC-16 gives.
const DECISIVE_LEAD: f32 = 12.0;

/// Its rivals count as at least this much better than having no model, in nats, so that an ID which barely
/// shows cannot win for lack of any.
const LEAST_RIVAL_GAIN: f32 = 2.0 * DECISIVE_LEAD;

/// A head that has slipped reads a cylinder at most this far away.
const FURTHEST_SLIP: u16 = 2;

/// The odds against one reading, from each turn and each model that has weighed it.
///
/// Their logarithms are averaged and not added, because all of them look at the same damage.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Doubt {
    log_odds: f64,
    weighings: u32,
}

impl Doubt {
    pub(super) fn add(&mut self, odds: f64) {
        let odds = if odds.is_nan() { MOST_BELIEVABLE_ODDS } else { odds };
        self.log_odds += libm::log(odds.clamp(LEAST_BELIEVABLE_ODDS, MOST_BELIEVABLE_ODDS));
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
pub(super) struct Reading {
    pub field: Field,
    /// Each turn on which it was read.
    pub turns: Vec<TurnId>,
    /// It was read at the first PLO setting.
    pub is_first_try: bool,
    /// It is from stored cells, which read only one way.
    pub is_exact: bool,
    pub doubt: Doubt,
}

/// Whether `field` passes its check and must be weighed. Only a strong check that passes on legal cells, with
/// no sign of trouble around it, is believed without a look at the flux. That keeps a healthy disk fast.
pub(super) fn must_weigh(field: &Field, is_near_trouble: bool) -> bool {
    field.intact && (!field.strength().is_strong() || is_near_trouble || !field.illegal.is_empty())
}

/// Whether an ID field may name a sector. `odds_against` weighs it, and is called only if need be.
pub(super) fn believes_id(field: &Field, odds_against: impl FnOnce() -> f64) -> bool {
    field.intact
        && (field.strength().is_strong() || field.illegal.is_empty() && odds_against() <= MOST_ODDS_IF_WEAK)
}

/// Whether to believe an `id` that passed its check in a search of whole turns, which has had a great many
/// tries. It must be `expected`, or another of those `found` must share its cylinder, head and size.
pub(super) fn believes_searched_id(
    id: SectorId,
    expected: &[SectorId],
    mut found: impl Iterator<Item = SectorId>,
) -> bool {
    let is_of_same_track = |other: SectorId| {
        other.cylinder == id.cylinder && other.head == id.head && other.size_code == id.size_code
    };
    expected.contains(&id) || found.any(|other| other != id && is_of_same_track(other))
}

/// The ID that the flux of a damaged ID field decides on by itself, if there is one.
pub(super) fn id_decided_by_flux(scores: &IdScores) -> Option<SectorId> {
    let &(id, cost) = scores.ranking.first()?;
    let next_cost = scores.ranking.get(1).map_or(0.0, |&(_, cost)| cost);
    let rival_cost = next_cost.min(scores.other_track_cost).min(-LEAST_RIVAL_GAIN);
    (cost + DECISIVE_LEAD < rival_cost).then_some(id)
}

/// What a sector's number rests on, when it is worked out from the order of the track.
#[derive(Clone, Copy)]
pub(super) enum OrderEvidence {
    /// It is the only number left, or another track of the disk has the same order.
    OfTheDisk,
    /// The track's other sectors follow a regular interleave. That is only a habit of formatters.
    UsualInterleave,
}

/// Whether a damaged ID field may be taken for `id`, which the order of the track gives it.
///
/// Evidence of the disk stands unless the flux decides against it. A habit needs the flux on its side.
pub(super) fn flux_allows_id(scores: &IdScores, id: SectorId, evidence: OrderEvidence) -> bool {
    let best_cost = scores.ranking.first().map_or(0.0, |&(_, cost)| cost).min(scores.other_track_cost);
    let own_cost = scores.ranking.iter().find(|(scored, _)| *scored == id).map_or(0.0, |&(_, cost)| cost);
    match evidence {
        OrderEvidence::OfTheDisk => own_cost <= best_cost + DECISIVE_LEAD,
        OrderEvidence::UsualInterleave => own_cost <= best_cost && scores.angles.iter().any(Option::is_some),
    }
}

/// Whether `field`, which is not called right, is unsure and not plainly bad.
fn is_unsure(field: &Field) -> bool {
    field.intact && field.illegal.len() <= MOST_ILLEGAL_IF_UNSURE
}

/// What the readings of one sector come to.
#[derive(Clone, Copy, Default)]
pub(super) struct Verdict {
    /// Which of the readings is right, if any is.
    right: Option<usize>,
    /// Two readings differ that would each be right alone.
    conflict: bool,
    /// Another turn could not change the verdict.
    pub is_final: bool,
}

/// Of the readings that pass, the one that most turns gave is right if it leaves little doubt.
pub(super) fn verdict(readings: &[Reading]) -> Verdict {
    let mut passing: Vec<(usize, &Reading)> =
        readings.iter().enumerate().filter(|(_, reading)| gets_through_gates(reading, readings)).collect();
    // A corrected reading does not contradict one that needed no correction.
    if passing.iter().any(|(_, reading)| !is_corrected(&reading.field)) {
        passing.retain(|(_, reading)| !is_corrected(&reading.field));
    }
    passing.sort_by_key(|(_, reading)| Standing::of_passing(reading));
    let Some(&(index, best)) = passing.first() else { return Verdict::default() };
    let is_sure = |reading: &Reading| {
        reading.doubt.is_small(reading.field.strength())
            && risk_of_correction(&reading.field, readings.len()) <= MOST_ODDS
    };
    let is_tied = passing
        .get(1)
        .is_some_and(|(_, next)| Standing::of_passing(next).ties_with(Standing::of_passing(best)));
    let is_right = is_sure(best) && !is_tied;
    let needs_no_witness = best.field.strength().is_strong() || best.doubt.odds() < CONCLUSIVE_ODDS;
    let is_enough = best.is_exact || !is_corrected(&best.field) && (needs_no_witness || best.turns.len() > 1);
    Verdict {
        right: is_right.then_some(index),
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
        let is_tolerated = reading.is_first_try && (reading.is_exact || illegal <= TOLERATED_ILLEGAL);
        return illegal == 0 || is_repeated || is_tolerated;
    }
    let contradicts =
        |other: &Reading| !other.field.cut && other.turns.iter().any(|turn| !reading.turns.contains(turn));
    illegal == 0 && (is_repeated || reading.is_first_try && !all.iter().any(contradicts))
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

/// How one reading of a sector stands against others. The least wins, and the earlier fields count first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Standing {
    /// How many turns or captures gave its data as right. Readings that are not right have none however
    /// many agree, since damage repeats.
    witnesses: Reverse<usize>,
    /// The [rank](Status::rank) of its status.
    status: u8,
    is_cut: bool,
    fails_check: bool,
    /// Its illegal cells or its doubtful bytes.
    flaws: usize,
}

impl Standing {
    /// Of a reading that gets through the gates, against others that do.
    fn of_passing(reading: &Reading) -> Self {
        let witnesses = Reverse(reading.turns.len());
        Self { witnesses, status: Status::Good.rank(), is_cut: false, fails_check: false, flaws: 0 }
    }

    /// Of a reading of a sector that has no right one.
    fn of_bad(field: &Field) -> Self {
        let status = Status::Bad.rank();
        Self {
            witnesses: Reverse(0),
            status,
            is_cut: field.cut,
            fails_check: !field.intact,
            flaws: field.illegal.len(),
        }
    }

    /// Of what one capture made of a sector, among `all` that the captures made of it.
    fn of_sector(sector: &Sector, all: &[&Sector]) -> Self {
        let witnesses = all.iter().filter(|other| other.status.is_right() && other.data == sector.data);
        Self {
            witnesses: Reverse(witnesses.count()),
            status: sector.status.rank(),
            is_cut: false,
            fails_check: !sector.status.is_right() && !sector.unsure,
            flaws: sector.doubtful.iter().map(|bytes| bytes.len()).sum(),
        }
    }

    /// Whether two right readings that differ are equally well supported, so that neither can be believed.
    fn ties_with(self, other: Self) -> bool {
        self.witnesses == other.witnesses && self.status == other.status
    }
}

/// The reading whose bytes a sector gets.
#[derive(Clone, Copy)]
pub(super) enum Winner {
    /// The one of the PLO's that has this index.
    Reading(usize),
    /// The one that recovery found.
    Inferred,
}

/// The last word on one sector of one decoding. Its fields are those of [`Sector`], where they share a name.
pub(super) struct Outcome {
    pub status: Status,
    pub unsure: bool,
    pub conflict: bool,
    pub recovery: Option<Recovery>,
    /// `None` if no data was read.
    pub winner: Option<Winner>,
    /// The index of the best of the PLO's readings, whether or not it has won.
    pub best_reading: Option<usize>,
}

/// What the PLO's `readings` of a sector come to, together with what recovery has `inferred`.
pub(super) fn outcome(readings: &[Reading], inferred: Option<&Inferred>) -> Outcome {
    let Verdict { right, conflict, .. } = verdict(readings);
    let rank =
        |&index: &usize| (Standing::of_bad(&readings[index].field), Reverse(readings[index].turns.len()));
    let best_reading = right.or_else(|| (0..readings.len()).min_by_key(rank));
    let read = best_reading.map(|index| &readings[index].field);
    let mut outcome = Outcome {
        status: Status::Bad,
        unsure: false,
        conflict,
        recovery: None,
        winner: best_reading.map(Winner::Reading),
        best_reading,
    };
    match (read, inferred) {
        (Some(read), _) if right.is_some() => {
            outcome.status = if read.recovery.is_some() { Status::Recovered } else { Status::Good };
            outcome.recovery = read.recovery;
        }
        (_, Some(inferred)) if inferred.recovery.is_some() => {
            outcome.status = Status::Recovered;
            outcome.recovery = inferred.recovery;
            outcome.winner = Some(Winner::Inferred);
        }
        (_, Some(inferred)) if read.is_none_or(|read| is_likelier(&inferred.field, read)) => {
            outcome.unsure = is_unsure(&inferred.field);
            outcome.winner = Some(Winner::Inferred);
        }
        (Some(read), _) => outcome.unsure = is_unsure(read),
        (None, _) => outcome.status = Status::NoData,
    }
    outcome
}

/// Whether the bytes that recovery has `inferred` are likelier than those that the PLO has `read`, when
/// neither is right. A sector that reads cleanly was most likely written so, and keeps its bytes unless only
/// recovery's pass the check.
fn is_likelier(inferred: &Field, read: &Field) -> bool {
    let is_clean = read.illegal.is_empty() && !read.cut;
    if inferred.intact { !(is_clean && is_unsure(read)) } else { !is_clean && !is_unsure(read) }
}

/// Makes each right sector of `track` unsure if its check is weak and its ID does not fit the track.
/// `is_weak` says for each sector whether its check is.
///
/// Weighing cannot see that a sync was found one bit too early, and a sum with carry or a rotating XOR
/// often passes a record whose bytes are all shifted. Its ID is shifted too, and that gives it away.
pub(super) fn doubt_odd_ids(track: &mut Track, is_weak: &[bool]) {
    if !is_weak.contains(&true) {
        return;
    }
    let cylinders = || track.sectors.iter().map(|sector| sector.id.cylinder);
    let is_of_most =
        |&cylinder: &u16| 2 * cylinders().filter(|&other| other == cylinder).count() > is_weak.len();
    let usual_cylinder = cylinders().find(is_of_most);
    let is_odd = |sector: &Sector| {
        let is_far_off =
            usual_cylinder.is_some_and(|usual| usual.abs_diff(sector.id.cylinder) > FURTHEST_SLIP);
        // A wrong number that reads plainly was most likely written so.
        is_far_off || sector.status == Status::Recovered && track.is_misnumbered(sector)
    };
    let mut doubted = Vec::new();
    for (index, sector) in track.sectors.iter().enumerate() {
        if is_weak[index] && sector.status.is_right() && is_odd(sector) {
            doubted.push(index);
        }
    }
    for index in doubted {
        make_unsure(&mut track.sectors[index]);
    }
}

fn make_unsure(sector: &mut Sector) {
    sector.status = Status::Bad;
    sector.unsure = true;
    sector.recovery = None;
}

/// The most different readings that one search may hold against a sector's check.
pub(super) fn most_tries(effort: Effort) -> usize {
    if effort == Effort::Deep { MOST_TRIES_IF_DEEP } else { MOST_TRIES }
}

/// The least probability, under the channel model, at which recovery may try a candidate.
pub(super) fn least_probability(strength: Strength) -> f64 {
    if strength.is_strong() { SEARCH_MARGIN * strength.chance() } else { LEAST_PROBABILITY_IF_WEAK }
}

/// The readings of one sector that have passed its check so far.
#[derive(Default)]
pub(super) struct Passed(Vec<PassedReading>);

struct PassedReading {
    field: Field,
    doubt: Doubt,
}

impl Passed {
    /// Starts from what the PLO read, so that recovery cannot simply forget the doubt about it.
    pub(super) fn among(readings: &[Reading]) -> Self {
        let is_plausible = |reading: &&Reading| {
            reading.field.intact && reading.field.illegal.is_empty() && !is_corrected(&reading.field)
        };
        let plausible = readings.iter().filter(is_plausible);
        Self(
            plausible
                .map(|reading| PassedReading { field: reading.field.clone(), doubt: reading.doubt })
                .collect(),
        )
    }

    /// Accepts `candidate` as recovered, or turns it down. Either way it is remembered as a rival of later ones.
    pub(super) fn judge(&mut self, candidate: &Candidate<'_>) -> Option<Recovery> {
        let field = candidate.field;
        if is_corrected(field) && candidate.probability <= LEAST_PROBABILITY_OF_BURST {
            return None;
        }
        let doubt = self.add(field, candidate.odds_against + risk_of_correction(field, 1));
        // If two different readings have passed, the check has been fooled. Neither is then believed,
        // unless the flux has shown the other to be likelier wrong than right.
        let is_contested =
            self.0.iter().any(|other| !other.field.says_the_same_as(field) && other.doubt.odds() < 1.0);
        let needs_witness = !field.strength().is_strong() && candidate.turns_searched > 1;
        let is_right =
            !is_contested && doubt.is_small(field.strength()) && (candidate.has_witness || !needs_witness);
        is_right.then(|| Recovery { method: candidate.method, confidence: 1.0 / (1.0 + doubt.odds()) })
    }

    /// Adds one weighing of `field`, and gives the doubt from all its weighings.
    fn add(&mut self, field: &Field, odds_against: f64) -> Doubt {
        let index =
            self.0.iter().position(|known| known.field.says_the_same_as(field)).unwrap_or(self.0.len());
        if index == self.0.len() {
            self.0.push(PassedReading { field: field.clone(), doubt: Doubt::default() });
        }
        self.0[index].doubt.add(odds_against);
        self.0[index].doubt
    }
}

impl Sector {
    /// The verdict on one sector from its `readings` in several captures; `None` if there are none.
    ///
    /// Where right readings differ, it is the one that most captures gave, and a tie leaves the sector
    /// unsure. Readings that are unsure stay so however many agree, since damage repeats.
    pub fn best_of(readings: &[&Self]) -> Option<Self> {
        let standing = |sector: &Self| Standing::of_sector(sector, readings);
        // The data settles a tie, so that the order of the captures does not matter.
        let best = *readings.iter().min_by_key(|sector| (standing(sector), &sector.data))?;
        let mut sector = best.clone();
        for rival in readings.iter().filter(|rival| rival.status.is_right() && rival.data != best.data) {
            sector.conflict = true;
            if standing(rival).ties_with(standing(best)) {
                make_unsure(&mut sector);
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
