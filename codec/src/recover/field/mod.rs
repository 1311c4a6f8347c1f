//! Recovering one data field whose angle is roughly known.
//!
//! The search has one round for each of the track's channels. In a round, the field's *lead* (its
//! preamble and mark) is located on each turn, and the runs after it are detected. Then the turns are
//! joined, and detected again. The likeliest paths of each detection are parsed. Each that passes its
//! check is weighed and handed to the caller as a [`Candidate`], until the caller accepts one.

mod flux;
mod template;

use alloc::vec::Vec;
use core::ops::Range;

use flux::FieldFlux;
use template::Template;

use super::Recoverer;
use super::channel::Channel;
use super::constants::field::*;
use super::constants::models::CONSERVATIVE;
use super::detection::Detection;
use super::fit::{TrainingPath, fit};
use super::search::{PathVariant, likeliest_paths};
use super::trellis::{Goal, detect};
use super::tries::Tries;
use super::view::Window;
use crate::layout::{Field, Specimen};
use crate::{Method, Recovery};

/// The field to look for, and the limits of the search.
pub(crate) struct FieldRequest<'a> {
    /// A sector like the one that is wanted. Its payload does not matter.
    pub specimen: &'a Specimen,
    /// Where the data field may start, once for each turn.
    pub windows: Vec<Window<'a>>,
    /// A reading is held against its check only if the channel gives it at least this probability.
    pub least_probability: f64,
    /// The readings that have been tried so far. The search adds its own.
    pub tries: &'a mut Tries,
    /// No new reading is tried once there are this many.
    pub most_tries: usize,
}

/// A reading that passes its check, with its scores.
pub(crate) struct Candidate<'a> {
    pub field: &'a Field,
    /// How it was found.
    pub method: Method,
    /// Its probability under the channel model, before its check is looked at.
    pub probability: f64,
    /// The odds that it is wrong although it passes.
    pub odds_against: f64,
    /// Another turn, read alone, has given the same payload. For joined turns that is one of those which were
    /// joined, so it shows only that the joining has not made the reading up.
    pub has_witness: bool,
    /// The turns that the search was given.
    pub turns_searched: usize,
}

/// The outcome of a search: the accepted reading, or else the best of the others.
pub(crate) struct Inferred {
    pub field: Field,
    /// What the caller said when it accepted the reading; `None` if it did not.
    pub recovery: Option<Recovery>,
    /// In a reading that was not accepted, the bytes where errors are likeliest.
    pub doubtful: Vec<Range<usize>>,
    /// The capture that it came from; `None` if several were joined.
    pub capture: Option<usize>,
    /// Where the field starts.
    pub angle: f64,
}

/// Accepts a candidate, by saying how it was recovered, or turns it down.
type Judge<'a> = dyn FnMut(&Candidate<'_>) -> Option<Recovery> + 'a;

impl Recoverer<'_> {
    /// Searches for a data field until `judge` accepts a candidate. `None` if there is no sign of the field.
    pub(crate) fn search_field(&self, request: FieldRequest<'_>, judge: &mut Judge<'_>) -> Option<Inferred> {
        let open_mark = Template::with_open_mark(self, request.specimen)?;
        // The usual mark is far likelier than the others, so after the first round it is taken as known.
        let usual_mark = Template::with_usual_mark(self, request.specimen)?;
        let mut search = FieldSearch {
            recoverer: self,
            request,
            judge,
            most_tries_in_round: 0,
            first_angle: None,
            witnesses: Vec::new(),
            sure_failures: 0,
            first_rejected: None,
            likeliest: None,
        };
        for (number, channel) in self.channels.iter().enumerate() {
            let round = Round {
                number,
                channel,
                template: if number == 0 { &open_mark } else { &usual_mark },
                is_last_resort: number >= self.plan.fitted_channels + CONSERVATIVE.len(),
            };
            if let Some(accepted) = search.run(round) {
                return Some(accepted);
            }
            let is_absent = number > 0 && search.first_angle.is_none();
            if is_absent || search.was_written_wrong() {
                break;
            }
        }
        let best = search.first_rejected.or(search.likeliest.map(|likeliest| likeliest.inferred))?;
        Some(Inferred { angle: search.first_angle?, ..best })
    }
}

/// What one round of the search reads with.
#[derive(Clone, Copy)]
struct Round<'a> {
    number: usize,
    channel: &'a Channel,
    template: &'a Template<'a>,
    /// The channel seldom finds what the others have missed. Every try is a risk, so it gets fewer.
    is_last_resort: bool,
}

/// The payload that one turn's best path has given.
struct Witness {
    /// The number of the turn's window, which is the same in every round.
    window: usize,
    data: Vec<u8>,
}

/// The best path so far, in case no reading passes.
struct Likeliest {
    inferred: Inferred,
    cost_per_run: f32,
}

/// The state of the search for one field.
struct FieldSearch<'a, 'request, 'judge> {
    recoverer: &'a Recoverer<'a>,
    request: FieldRequest<'request>,
    judge: &'a mut Judge<'judge>,
    /// The count that the request's tries may reach in this round.
    most_tries_in_round: usize,
    /// Where the lead was first found.
    first_angle: Option<f64>,
    witnesses: Vec<Witness>,
    /// How often the model was sure of a reading that failed its check.
    sure_failures: usize,
    /// The first candidate that the judge turned down.
    first_rejected: Option<Inferred>,
    likeliest: Option<Likeliest>,
}

impl FieldSearch<'_, '_, '_> {
    fn was_written_wrong(&self) -> bool {
        self.sure_failures >= MOST_SURE_FAILURES
    }

    fn is_round_over(&self) -> bool {
        self.request.tries.count() >= self.most_tries_in_round || self.was_written_wrong()
    }

    /// Reads each turn, and then the turns joined. Gives the reading that the judge accepts, if any.
    fn run(&mut self, round: Round<'_>) -> Option<Inferred> {
        self.most_tries_in_round =
            (self.request.tries.count() + TRIES_PER_CHANNEL).min(self.request.most_tries);
        let mut turns = Vec::new();
        for number in 0..self.request.windows.len() {
            let window = &mut self.request.windows[number];
            let Some(flux) = FieldFlux::of_turn(round.channel, round.template, number, window) else {
                continue;
            };
            // Later rounds need not search the whole window again.
            window.angle = flux.angle;
            window.slack = window.slack.min(window.view.arc(FOUND_SLACK_CELLS));
            self.first_angle.get_or_insert(flux.angle);
            if let Some(accepted) = self.read(round, &flux) {
                return Some(accepted);
            }
            turns.push(flux);
            if self.is_round_over() {
                break;
            }
        }
        if round.number < self.recoverer.plan.joined_rounds { self.read_joined(round, turns) } else { None }
    }

    fn read_joined(&mut self, round: Round<'_>, mut turns: Vec<FieldFlux>) -> Option<Inferred> {
        turns.sort_by(|a, b| a.lead_cost.total_cmp(&b.lead_cost));
        for leader in 0..turns.len().min(JOINS) {
            if self.is_round_over() {
                break;
            }
            let Some(joined) = FieldFlux::joined(round.channel, &turns, leader) else { continue };
            let channel = self.recoverer.joined_channel(round.number, joined.body());
            if let Some(accepted) = self.read(Round { channel, ..round }, &joined) {
                return Some(Inferred { angle: self.first_angle?, ..accepted });
            }
        }
        None
    }

    /// Detects `flux` and tries its paths. If the plan allows, it then does so again with the channel
    /// fitted to this one field.
    fn read(&mut self, round: Round<'_>, flux: &FieldFlux) -> Option<Inferred> {
        let refits = self.recoverer.plan.refits_to_field;
        let share =
            if refits && round.template.is_strong() { GIVE_UP_SHARE_BEFORE_REFIT } else { GIVE_UP_SHARE };
        let hopeless = self.request.least_probability as f32 * share;
        // One detection must go to the end, so that a bad sector has bytes. The others may stop early.
        let give_up_below = if self.likeliest.is_some() { hopeless } else { 0.0 };
        let goal = Goal::Field { cells: round.template.cells_to_detect(), give_up_below };

        let detection = detect(round.channel, &flux.intervals, &flux.roots, goal)?;
        if let Some(accepted) = self.try_paths(round, flux, &detection) {
            return Some(accepted);
        }
        if !refits || self.is_round_over() || detection.probability < hopeless {
            return None;
        }
        let mut refitted = round.channel.clone();
        fit(&mut refitted, &[TrainingPath { intervals: &flux.intervals, detection }]);
        let detection = detect(&refitted, &flux.intervals, &flux.roots, goal)?;
        self.try_paths(Round { channel: &refitted, is_last_resort: true, ..round }, flux, &detection)
    }

    /// Holds the likeliest paths of `detection` against the field's check.
    fn try_paths(&mut self, round: Round<'_>, flux: &FieldFlux, detection: &Detection) -> Option<Inferred> {
        let template = round.template;
        // Under a weak check, the probability that is demanded is so high that it cannot be raised.
        let caution = if round.is_last_resort && template.is_strong() { LAST_RESORT } else { 1.0 };
        for path in likeliest_paths(detection, self.request.least_probability * caution) {
            let Some(field) = template.parse(&path.runs).filter(|field| !field.cut) else { continue };
            if self.is_round_over() && !self.request.tries.contains(&field) {
                break;
            }
            self.request.tries.add(&field);
            if !field.intact {
                self.sure_failures += usize::from(path.probability > SURE);
            } else if let Some(recovery) = self.offer(template, flux, detection, &path, &field) {
                return Some(Inferred { recovery: Some(recovery), ..flux.inferred(field, Vec::new()) });
            } else if self.first_rejected.is_none() && flux.has_preamble {
                let doubtful = template.doubtful_bytes(detection, &field);
                self.first_rejected = Some(flux.inferred(field, doubtful));
            }
        }
        self.remember_best_path(template, flux, detection);
        None
    }

    /// Weighs `field`, which `path` gives and which passes its check, and hands it to the judge.
    fn offer(
        &mut self,
        template: &Template<'_>,
        flux: &FieldFlux,
        detection: &Detection,
        path: &PathVariant,
        field: &Field,
    ) -> Option<Recovery> {
        let method = match field.recovery {
            Some(by_parser) => by_parser.method,
            None if !path.is_best() => Method::Search,
            None if flux.window.is_none() => Method::JoinedTurns,
            None => Method::Sequence,
        };
        // A fitted channel learns from its own decisions, and so can be sure of its own mistakes. The
        // plain timing is a second opinion, and the worse of the two counts.
        let by_channel = template.odds_by_channel(detection, path, field);
        let by_timing = template.odds_by_timing(detection, path, field, &flux.intervals);
        let agrees = |witness: &Witness| Some(witness.window) != flux.window && witness.data == field.data;
        let candidate = Candidate {
            field,
            method,
            probability: path.probability,
            odds_against: by_channel.max(by_timing),
            has_witness: self.witnesses.iter().any(agrees),
            turns_searched: self.request.windows.len(),
        };
        (self.judge)(&candidate)
    }

    /// Keeps what the best path of `detection` says: as a witness for later candidates, and as the bytes
    /// of a sector that may stay bad.
    fn remember_best_path(&mut self, template: &Template<'_>, flux: &FieldFlux, detection: &Detection) {
        let Some(field) = template.parse(&detection.runs) else { return };
        if let Some(window) = flux.window {
            self.witnesses.push(Witness { window, data: field.data.clone() });
        }
        let cost_per_run = (detection.cost - detection.root.cost) / detection.runs.len().max(1) as f32;
        // A path that has only assumed the mark must not replace one that has read it.
        let is_likeliest = match &self.likeliest {
            Some(old) => cost_per_run < old.cost_per_run && template.has_open_mark(),
            None => true,
        };
        if is_likeliest && flux.has_preamble && !field.cut {
            let doubtful = template.doubtful_bytes(detection, &field);
            self.likeliest = Some(Likeliest { inferred: flux.inferred(field, doubtful), cost_per_run });
        }
    }
}
