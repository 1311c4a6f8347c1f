//! Where on a track recovery should look, and what becomes of what it finds.
//!
//! `recover/` reads one field at a time, and knows nothing of the track. This module fits it to the track's
//! flux (`sample`), and sends it first to the sectors whose IDs are `known`, and then to the `vacant` spots
//! where a sector should be. Each candidate that comes back is judged by `trust`.
//!
//! The constants are in `recover/constants.rs`, with the rest of recovery's.

mod discover;
mod known;
mod order;
mod sample;
mod spacing;
mod vacancies;
mod vacant;

use alloc::vec::Vec;

pub(super) use discover::discover_setting;
use spacing::Spacing;

use super::capture::Capture;
use super::sector_log::SectorLog;
use super::tally::Tally;
use super::trust::{self, Passed};
use super::{Effort, Hint};
use crate::layout::{Layout, Specimen};
use crate::recover::constants::effort::{DEEP, NORMAL};
use crate::recover::constants::rescue::*;
use crate::recover::{
    FieldRequest, Inferred, Recoverer, SearchPlan, Tries, TurnView, Window, Work, is_noise,
};
use crate::{Place, SectorId};

/// A track that the PLO could not read in full.
pub(super) struct Damaged<'a> {
    pub captures: &'a [Capture<'a>],
    pub layout: &'a dyn Layout,
    pub place: Place,
    pub hint: Option<&'a Hint>,
    pub effort: Effort,
}

/// A damaged track, with the means to search it.
struct Rescue<'a> {
    track: &'a Damaged<'a>,
    recoverer: Recoverer<'a>,
    /// Every turn, the best first. There is at least one.
    views: Vec<TurnView<'a>>,
    spacing: Spacing,
}

impl<'a> Damaged<'a> {
    /// Adds to `tally` whatever recovery can find within `work`.
    pub(super) fn rescue(&self, tally: &mut Tally, work: &Work) {
        // Fitting a channel takes as long as a hundred passes of the PLO.
        if !self.has_anything_to_gain(tally) {
            return;
        }
        let views = self.views();
        let Some(recoverer) = self.recoverer(&views, tally, work) else { return };
        let rescue = Rescue { track: self, recoverer, views, spacing: Spacing::of(&tally.sectors) };

        if !self.is_stored()
            && self.layout.holes().is_none()
            && tally.sectors.len() < LEAST_SECTORS_FOR_SPACING
        {
            rescue.discover_ids(tally);
        }
        tally.sort();
        if !self.is_stored() {
            rescue.mend_known_sectors(tally, work);
        }
        rescue.fill_vacancies(tally);
    }

    /// Stored cells hold no timing to infer anything from. All that can be done for them is to find the
    /// number of data that reads well and has lost its ID.
    fn is_stored(&self) -> bool {
        self.captures.iter().all(Capture::is_stored)
    }

    fn has_anything_to_gain(&self, tally: &mut Tally) -> bool {
        if self.is_stored() && !tally.stray_data().any(|orphan| orphan.intact) {
            return false;
        }
        if tally.sectors.iter().any(SectorLog::needs_recovery) {
            return true;
        }
        // An expected number may be absent from a full track, because another stands on it twice.
        let has_expected_count = self.hint.is_some_and(|hint| tally.sectors.len() >= hint.expected.len());
        !(has_expected_count && tally.has_all_sectors(self.layout.holes(), SectorLog::is_right))
    }

    /// `None` if there is no flux to search, or only noise.
    fn recoverer(&self, views: &[TurnView<'_>], tally: &Tally, work: &Work) -> Option<Recoverer<'a>> {
        if views.is_empty() {
            return None;
        }
        if self.is_stored() {
            return Some(Recoverer::unfitted(self.layout, self.place, self.plan(), work));
        }
        let samples = sample::samples(views, tally);
        if tally.sectors.is_empty() && is_noise(self.layout.encoding(), &samples, work) {
            return None;
        }
        Some(Recoverer::fitted(self.layout, self.place, self.plan(), &samples, work))
    }

    fn plan(&self) -> SearchPlan {
        if self.effort == Effort::Deep { DEEP } else { NORMAL }
    }

    /// The IDs that the track should have, if that is known.
    fn expected_ids(&self) -> &[SectorId] {
        self.hint.map_or(&[], |hint| &hint.expected)
    }

    /// The angles at which the sectors of a like track start, if one is known.
    fn neighbour_angles(&self) -> &[f64] {
        self.hint.map_or(&[], |hint| &hint.angles)
    }

    /// Every turn. The first whole turn of each capture comes before the second of any, since captures
    /// differ more than turns do.
    fn views(&self) -> Vec<TurnView<'a>> {
        let mut ranked: Vec<(usize, TurnView<'a>)> = Vec::new();
        for (number, capture) in self.captures.iter().enumerate() {
            let mut settings = capture.settings.iter();
            let Some(setting) = settings.find(|setting| setting.layout.name() == self.layout.name()) else {
                continue;
            };
            let cell_ticks = setting.cell.0 / capture.flux.tick().0;
            let first_whole = capture.first_whole_turn();
            for (index, &turn) in capture.turns.iter().enumerate() {
                let view = TurnView {
                    capture: number,
                    number: capture.turn_number(index),
                    flux: &capture.flux,
                    turn,
                    cell_ticks,
                };
                let is_copy = capture.repeats() && index != first_whole;
                let is_plausible = cell_ticks >= 1.0 && view.arc(MOST_CELLS_PER_TURN) > 1.0;
                if is_plausible && !is_copy {
                    // The subtraction wraps, so that part of a turn before the first whole one comes last.
                    ranked.push((index.wrapping_sub(first_whole), view));
                }
            }
        }
        ranked.sort_by_key(|&(rank, _)| rank);
        ranked.into_iter().map(|(_, view)| view).collect()
    }
}

impl<'a> Rescue<'a> {
    fn first_view(&self) -> &TurnView<'a> {
        &self.views[0]
    }

    /// The cells of so many `bytes`.
    fn cells_in(&self, bytes: usize) -> usize {
        bytes * self.track.layout.encoding().cells_per_byte()
    }

    /// Searches `windows` for the data of a sector like `specimen`, within the limits that `trust` sets.
    /// `passed` holds the readings of it that have passed their check so far.
    fn search(&self, specimen: &Specimen, windows: Vec<Window<'_>>, mut passed: Passed) -> Option<Inferred> {
        let request = FieldRequest {
            specimen,
            windows,
            least_probability: trust::least_probability(specimen.data.as_ref()?.strength()),
            tries: &mut Tries::default(),
            most_tries: trust::most_tries(self.track.effort),
        };
        self.recoverer.search_field(request, &mut |candidate| passed.judge(candidate))
    }
}
