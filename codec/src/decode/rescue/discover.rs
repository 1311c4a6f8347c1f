//! Finding the rate and the first IDs of a track on which the PLO found none.

use alloc::sync::Arc;

use super::Rescue;
use crate::Nanos;
use crate::clock::histogram::Histogram;
use crate::decode::capture::{Capture, RateGuess};
use crate::decode::pass::Setting;
use crate::decode::tally::Tally;
use crate::decode::trust;
use crate::layout::Layout;
use crate::recover::constants::rescue::SCORED_GUESSES;
use crate::recover::{TurnView, Work, cost_of_cell_time};

/// The encoding and rate that explain `capture` best, if any explains it at all.
///
/// Only IDs will be searched for, so the layout is the first in that encoding which is known by its IDs.
pub(in crate::decode) fn discover_setting(
    layouts: &[Arc<dyn Layout>],
    capture: &Capture<'_>,
    work: &Work,
) -> Option<Setting> {
    let turn = capture.turns[capture.first_whole_turn()];
    let mut guesses = capture.standard_rates(turn);
    let of_histogram = Histogram::new(capture.times_in(turn)).candidates();
    guesses.extend(of_histogram.into_iter().take(SCORED_GUESSES).map(RateGuess::new));

    let scored = guesses.into_iter().filter_map(|RateGuess { encoding, cell_ticks }| {
        let layout =
            layouts.iter().find(|layout| layout.encoding() == encoding && layout.is_known_by_one_id())?;
        let view = TurnView { capture: 0, number: 0, flux: &capture.flux, turn, cell_ticks };
        let cost = cost_of_cell_time(encoding, &view, work)?;
        Some((cost, Setting::new(Arc::clone(layout), Nanos(cell_ticks * capture.flux.tick().0))))
    });
    scored.min_by(|(a, _), (b, _)| a.total_cmp(b)).map(|(_, setting)| setting)
}

impl Rescue<'_> {
    /// Searches whole turns for IDs, and adds those that can be believed.
    pub(super) fn discover_ids(&self, tally: &mut Tally) {
        let found = self.recoverer.search_for_ids(&self.views);
        for one in &found {
            let all_ids = found.iter().filter_map(|other| other.field.id);
            if one
                .field
                .id
                .is_some_and(|id| trust::believes_searched_id(id, self.track.expected_ids(), all_ids))
            {
                tally.add_found_id(&one.field, self.track.layout.encoding(), one.angle);
            }
        }
    }
}
