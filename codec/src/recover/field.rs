//! Recovering one data field whose place is roughly known.

use alloc::vec::Vec;
use core::ops::Range;

use super::channel::Channel;
use super::join::join;
use super::pattern::{self, Pattern};
use super::search::Path;
use super::trellis::{Detection, Detour, Goal, Root, detect};
use super::view::View;
use super::work::Work;
use super::{Tools, learn, search};
use crate::code::BYTE;
use crate::decode::Inferred;
use crate::decode::rivals::{MOST_RIVALS, Rival, odds_against};
use crate::decode::trust::{self, Candidate, Passed};
use crate::decode::weigh::Timed;
use crate::layout::{Field, FieldKind, Specimen};
use crate::model::sector::ranges;
use crate::{CellWriter, Cells, Method, Recovery};

/// A lead that gains less than this is no sign of a field.
const LEAST_GAIN: f32 = 12.0;

/// A detour that costs less than this marks doubtful bytes.
const DOUBT: f32 = 5.0;

/// Distinct candidates that one channel may try, so that a wrong one cannot use up the others' share.
const TRIES_PER_CHANNEL: usize = 32;

/// A last resort tries only candidates that are this many times likelier than the rule demands.
const LAST_RESORT: f64 = 8.0;

/// After so many sure readings with a wrong checksum, the sector was written that way.
const SURE_AND_WRONG: usize = 4;

/// The turns are joined this many times, each in the time of another of them.
const JOINS: usize = 3;

/// Times in cells are given to the weighing in ticks this fine.
const TICKS_PER_CELL: f64 = 256.0;

/// Where a data field may start on one turn.
pub(super) struct Guess<'a> {
    pub view: View<'a>,
    pub angle: f64,
    pub slack: f64,
}

/// The flux of one turn from the field's lead on, and the places where its body may begin.
struct Take {
    /// `None` for several captures joined.
    capture: Option<usize>,
    /// Which of the guesses it was found at; `None` for several turns joined.
    turn: Option<usize>,
    intervals: Vec<f32>,
    roots: Vec<Root>,
    /// The best root's first interval.
    start: usize,
    cost: f32,
    /// The preamble is there too. Gap bytes can imitate a mark alone.
    has_preamble: bool,
}

/// What has been tried on one field.
struct Trial<'a> {
    tools: &'a Tools<'a>,
    specimen: &'a Specimen,
    template: &'a Field,
    lead: &'a Pattern,
    /// Each distinct candidate.
    tried: Vec<Field>,
    passed: Passed,
    /// Under a weak check, each turn's likeliest data.
    witnesses: Vec<(usize, Vec<u8>)>,
    /// The first candidate that passed its check without being called right.
    unsure: Option<Inferred>,
    /// The likeliest reading so far, in case none is right, and its cost for each cell.
    fallback: Option<(Inferred, f32)>,
    /// How often the model was sure of a reading that is wrong.
    sure_and_wrong: usize,
    is_alone: bool,
    /// The tries that may have been made by the end of this round.
    allowed: usize,
    /// What the least probability of a try is multiplied by.
    caution: f64,
}

/// The right data, or else the likeliest; `None` if there is no sign of the field. Also gives its angle.
/// `passed` holds the readings that have already passed its check.
pub(super) fn recover(
    tools: &Tools<'_>,
    specimen: &Specimen,
    guesses: &[Guess<'_>],
    passed: Passed,
) -> Option<(Inferred, f64)> {
    let template = specimen.data.as_ref()?;
    let lead = Pattern::new(tools.channels.first()?, &specimen.cells, template, template.body?)?;
    // The usual mark is far likelier than the others, so after the first round it is taken as known.
    let marked = Pattern::new(
        tools.channels.first()?,
        &specimen.cells,
        template,
        template.cell_of(0).min(template.body? + 4),
    )?;
    let mut trial = Trial {
        tools,
        specimen,
        template,
        lead: &lead,
        tried: Vec::new(),
        passed,
        witnesses: Vec::new(),
        unsure: None,
        fallback: None,
        sure_and_wrong: 0,
        allowed: 0,
        caution: 1.0,
        is_alone: guesses.len() == 1,
    };
    let (mut takes, mut angle) = (Vec::new(), None);
    let mut guesses: Vec<Guess<'_>> = guesses.iter().map(|guess| Guess { ..*guess }).collect();
    for (round, channel) in tools.channels.iter().enumerate() {
        takes.clear();
        trial.allowed = (trial.tried.len() + TRIES_PER_CHANNEL).min(tools.plan.tries);
        // Unfitted channels seldom find what the others missed, and every try is a risk.
        trial.caution = if round < tools.plan.fitted + learn::WARY { 1.0 } else { LAST_RESORT };
        trial.lead = if round == 0 { &lead } else { &marked };
        for (turn, guess) in guesses.iter_mut().enumerate() {
            let Some(take) = trial.take(channel, turn, guess) else { continue };
            angle.get_or_insert(guess.angle);
            if let Some(right) = trial.attempt(channel, &take) {
                return Some((right, guess.angle));
            }
            takes.push(take);
            if trial.is_spent() {
                break;
            }
        }
        takes.sort_by(|a, b| a.cost.total_cmp(&b.cost));
        for first in 0..takes.len().min(JOINS) {
            let joined = (round < tools.plan.joined_rounds && !trial.is_spent())
                .then(|| joined(&takes, first, &channel.work))
                .flatten();
            let right = joined.and_then(|take| {
                trial.attempt(tools.joined_channel(round, &take.intervals[take.start..]), &take)
            });
            if let Some(right) = right {
                return Some((right, angle?));
            }
        }
        if angle.is_none() && round > 0 || trial.sure_and_wrong >= SURE_AND_WRONG {
            break;
        }
    }
    let likeliest = trial.fallback.map(|(inferred, _)| inferred);
    Some((trial.unsure.or(likeliest)?, angle?))
}

/// All of `takes` in one, in the time of the one at `first`.
fn joined(takes: &[Take], first: usize, work: &Work) -> Option<Take> {
    let own = &takes[first];
    let others = takes.iter().enumerate().filter(|(at, _)| *at != first).map(|(_, take)| take);
    let bodies: Vec<&[f32]> =
        [own].into_iter().chain(others).map(|take| &take.intervals[take.start..]).collect();
    let intervals = [&own.intervals[..own.start], &join(&bodies, work)?].concat();
    let capture = own.capture.filter(|_| takes.iter().all(|take| take.capture == own.capture));
    Some(Take { capture, intervals, roots: own.roots.clone(), turn: None, ..*own })
}

impl Trial<'_> {
    fn cells(&self) -> usize {
        self.template.cells.end - self.lead.last_cell
    }

    fn leaves_mark_open(&self) -> bool {
        self.template.body.is_some_and(|body| self.lead.last_cell < body)
    }

    fn is_spent(&self) -> bool {
        self.tried.len() >= self.allowed || self.sure_and_wrong >= SURE_AND_WRONG
    }

    /// Finds the lead, and narrows `guess` down to it.
    fn take(&self, channel: &Channel, turn: usize, guess: &mut Guess<'_>) -> Option<Take> {
        let view = guess.view;
        let (stretch, matches) =
            view.find(channel, self.lead, guess.angle, guess.slack, self.cells() + self.cells() / 8);
        let best = pattern::best(&matches).filter(|best| best.root.cost < -LEAST_GAIN)?;
        // Zeros pass a weak check, so a preamble alone must not be taken for a sector of zeros.
        if !self.template.strength().is_strong() && best.mark_cost > 0.0 {
            return None;
        }
        (guess.angle, guess.slack) =
            (view.angle_of(&stretch, self.lead, best), guess.slack.min(view.turns(40)));
        let roots = matches.iter().map(|found| found.root).collect();
        Some(Take {
            capture: Some(view.capture),
            start: best.root.at,
            cost: best.root.cost,
            intervals: stretch.intervals,
            roots,
            turn: Some(turn),
            has_preamble: best.root.cost - best.mark_cost < -LEAST_GAIN,
        })
    }

    fn attempt(&mut self, channel: &Channel, take: &Take) -> Option<Inferred> {
        // Only the first detection must go to the end, to leave a reading. Most that fail, fail early.
        let strength = self.template.strength();
        let may_refit = self.tools.plan.refits && strength.is_strong();
        let hopeless = trust::least_probability(strength) as f32 * if may_refit { 1e-3 } else { 0.1 };
        let goal = Goal::Field {
            cells: self.cells() + BYTE / 2,
            least: if self.fallback.is_some() { hopeless } else { 0.0 },
        };
        let detection = detect(channel, &take.intervals, &take.roots, goal)?;
        if let Some(right) = self.judge(&detection, take) {
            return Some(right);
        }
        if !self.tools.plan.refits || self.is_spent() || detection.probability < hopeless {
            return None;
        }
        let mut refitted = channel.clone();
        learn::fit(&mut refitted, &[(&take.intervals, detection)]);
        let detection = detect(&refitted, &take.intervals, &take.roots, goal)?;
        let caution = core::mem::replace(&mut self.caution, LAST_RESORT);
        let right = self.judge(&detection, take);
        self.caution = caution;
        right
    }

    /// The cells of the sector, with `runs` after the lead.
    fn cells_with(&self, runs: &[u8]) -> Cells {
        let mut cells = CellWriter::default();
        cells.append(&self.specimen.cells, 0..self.lead.last_cell + 1);
        runs.iter().for_each(|&run| cells.push(1, run.into()));
        cells.finish()
    }

    /// The field that `runs` make after the lead.
    fn parse(&self, runs: &[u8]) -> Option<Field> {
        let fields = self.specimen.parse_like(self.tools.layout, &self.cells_with(runs));
        fields
            .into_iter()
            .find(|field| field.kind == FieldKind::Data && field.cells.start == self.template.cells.start)
    }

    fn judge(&mut self, detection: &Detection, take: &Take) -> Option<Inferred> {
        let strength = self.template.strength();
        let least = (trust::least_probability(strength) * self.caution).min(trust::LEAST_PROBABILITY_IF_WEAK);
        for (rank, path) in search::candidates(detection, least).enumerate() {
            let Some(field) = self.parse(&path.runs).filter(|field| !field.cut) else { continue };
            let same = |old: &Field| {
                (&old.data, old.check, old.mark, &old.record)
                    == (&field.data, field.check, field.mark, &field.record)
            };
            let is_new = !self.tried.iter().any(same);
            if is_new && self.is_spent() {
                break;
            }
            if field.intact {
                if let Some(confidence) = self.confidence(detection, &path, &field, take) {
                    let method = match (rank, take.turn) {
                        (1.., _) => Method::Search,
                        (0, None) => Method::JoinedTurns,
                        (0, Some(_)) => Method::Sequence,
                    };
                    let method = field.recovery.map_or(method, |recovery| recovery.method);
                    let recovery = Some(Recovery { method, confidence });
                    return Some(Inferred { field, recovery, doubtful: Vec::new(), capture: take.capture });
                }
                if self.unsure.is_none() && take.has_preamble {
                    let doubtful = self.doubtful(detection, &field);
                    self.unsure = Some(Inferred {
                        field: field.clone(),
                        recovery: None,
                        doubtful,
                        capture: take.capture,
                    });
                }
            }
            self.sure_and_wrong += usize::from(path.probability > 0.999 && !field.intact);
            self.tried.extend(is_new.then_some(field));
        }
        if !strength.is_strong()
            && let Some(turn) = take.turn
        {
            self.witnesses.extend(self.parse(&detection.runs).map(|field| (turn, field.data)));
        }
        let cost = (detection.cost - detection.root.cost) / detection.runs.len().max(1) as f32;
        if take.has_preamble
            && self.fallback.as_ref().is_none_or(|(_, best)| cost < *best && self.leaves_mark_open())
            && let Some(field) = self.parse(&detection.runs).filter(|field| !field.cut)
        {
            let doubtful = self.doubtful(detection, &field);
            self.fallback = Some((Inferred { field, recovery: None, doubtful, capture: take.capture }, cost));
        }
        None
    }

    /// Weighs `field`, which `path` gives and which passes its check, and asks for the verdict on it.
    fn confidence(&mut self, detection: &Detection, path: &Path, field: &Field, take: &Take) -> Option<f64> {
        // A fitted channel learns from its own decisions, and so can be sure of its own mistakes. The
        // plain timing is a second opinion, and the worse of the two counts.
        let by_channel = self.odds_by_channel(detection, path, field);
        let by_timing = self.odds_by_timing(detection, path, field, take);
        let agrees = |(turn, data): &(usize, Vec<u8>)| Some(*turn) != take.turn && *data == field.data;
        self.passed.judge(&Candidate {
            field,
            probability: path.probability,
            odds_against: by_channel.max(by_timing),
            is_repeated: self.is_alone || self.witnesses.iter().any(agrees),
        })
    }

    fn odds_by_channel(&self, detection: &Detection, path: &Path, field: &Field) -> f64 {
        let rival = |(other, detour): (Path, &Detour)| {
            let odds = other.probability / path.probability;
            Rival::new(field, &self.parse(&other.runs)?, odds, detour.replaces.clone())
        };
        let rivals = path.neighbours(detection).filter_map(rival).take(MOST_RIVALS).collect();
        // The detours are only the second-best ways, so the odds are never put below those of all the
        // other paths passing by chance.
        let others = (1.0 - path.probability).max(0.0) / path.probability;
        odds_against(field.strength(), rivals, 0.0).passing.max(others * field.strength().chance())
    }

    fn odds_by_timing(&self, detection: &Detection, path: &Path, field: &Field, take: &Take) -> f64 {
        let ends = detection.ends_of_runs(&take.intervals);
        let mut cell = self.lead.last_cell as u32;
        let (mut ticks, mut places) = (Vec::new(), Vec::new());
        for (&run, of_best) in path.runs.iter().zip(path.runs_of_best(detection)) {
            cell += u32::from(run);
            if let Some(end) = of_best.and_then(|run| *ends.get(run)?) {
                ticks.push((end * TICKS_PER_CELL) as u32);
                places.push(cell);
            }
        }
        let cells = &self.cells_with(&path.runs);
        let Tools { layout, place, .. } = *self.tools;
        Timed { cells, ticks: &ticks, places: &places, layout, place }
            .odds_against(&self.specimen.first, field)
    }

    fn doubtful(&self, detection: &Detection, field: &Field) -> Vec<Range<usize>> {
        let cells: Vec<usize> = detection
            .runs
            .iter()
            .scan(self.lead.last_cell, |cell, &run| Some(core::mem::replace(cell, *cell + usize::from(run))))
            .collect();
        let close = detection
            .detours
            .iter()
            .filter(|detour| detour.cost < DOUBT)
            .flat_map(|detour| detour.replaces.clone());
        // Runs are added two transitions ahead of the one that an event befalls.
        let steps = detection.events.iter().scan(0usize, |run, &(event, _)| {
            *run += usize::from(event != super::trellis::Event::Spurious);
            Some((run.saturating_sub(3), event))
        });
        let mended = steps.filter(|(_, event)| *event != super::trellis::Event::Seen).map(|(run, _)| run);
        let mut bytes: Vec<usize> =
            close.chain(mended).filter_map(|run| Some(field.byte_at(*cells.get(run)?))).collect();
        bytes.sort_unstable();
        ranges(bytes, 2)
    }
}
