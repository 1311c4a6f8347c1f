//! Recovering a sector whose ID is known, and finding its data from there.

use alloc::vec::Vec;

use super::Tools;
use super::field::{self, Guess};
use super::pattern::{self, Pattern};
use super::view::View;
use crate::decode::Entry;
use crate::decode::trust::Passed;
use crate::layout::{FieldKind, Specimen};

/// How fields lie on this track, as its readable sectors show.
pub(super) struct Spacing {
    /// The turns from an ID to its data.
    pub(super) data_after_id: Option<f64>,
}

impl Spacing {
    pub(super) fn of(entries: &[Entry]) -> Self {
        let mut offsets: Vec<f64> = entries
            .iter()
            .flat_map(|entry| &entry.sightings)
            .filter_map(|seen| Some(seen.data? - seen.first))
            .collect();
        offsets.sort_by(f64::total_cmp);
        Self { data_after_id: offsets.get(offsets.len() / 2).copied() }
    }

    /// Where the data should start on a turn whose ID starts at `id`, give or take `slack`.
    pub(super) fn guess<'a>(&self, view: View<'a>, specimen: &Specimen, id: f64, slack: f64) -> Guess<'a> {
        let cells = specimen.data.as_ref().map_or(0, |data| data.cells.start - specimen.first.cells.start);
        let play = view.turns(if self.data_after_id.is_some() { cells / 4 } else { cells / 2 });
        Guess { view, angle: id + self.data_after_id.unwrap_or(view.turns(cells)), slack: slack + play }
    }
}

/// How far from its expected place a field is looked for: well short of the next sector.
pub(super) fn slack(view: &View<'_>, specimen: &Specimen) -> f64 {
    (0.3 * view.turns(specimen.cells.len())).min(0.012)
}

/// Recovers the data of a sector whose ID is known. The next ID is at the angle `next`.
pub(super) fn mend(
    tools: &Tools<'_>,
    views: &[View<'_>],
    spacing: &Spacing,
    entry: &mut Entry,
    next: f64,
) -> Option<()> {
    let specimen = Specimen::blank(tools.layout, tools.place, entry.id, entry.size)?;
    let channel = tools.channels.first()?;
    let has_id = specimen.first.kind == FieldKind::Id;
    let id = Pattern::new(channel, &specimen.cells, &specimen.first, specimen.first.cells.end + 8)
        .filter(|_| has_id);
    let guess = |&view: &View<'_>| {
        let seen =
            entry.sightings.iter().find(|seen| (seen.capture, seen.turn) == (view.capture, view.number));
        let located = || {
            let (stretch, matches) =
                view.find(channel, id.as_ref()?, entry.angle, slack(&view, &specimen), 0);
            Some(view.angle_of(&stretch, id.as_ref()?, pattern::best(&matches)?))
        };
        match (
            seen.and_then(|seen| seen.data).filter(|_| has_id),
            seen.filter(|_| has_id).map(|seen| seen.first).or_else(located),
        ) {
            (Some(angle), _) => (angle, view.turns(24)),
            (None, Some(first)) => {
                let guess = spacing.guess(view, &specimen, first, view.turns(24));
                (guess.angle, guess.slack)
            }
            (None, None) => {
                let guess = spacing.guess(
                    view,
                    &specimen,
                    entry.angle,
                    if has_id { slack(&view, &specimen) } else { view.turns(200) },
                );
                (guess.angle, guess.slack)
            }
        }
    };
    let covering = views
        .iter()
        .filter(|view| view.covers(entry.angle..entry.angle + view.turns(16 * entry.size)))
        .take(tools.plan.views);
    let guesses: Vec<Guess<'_>> = covering
        .map(|view| (view, guess(view)))
        .map(|(&view, (angle, slack))| Guess { view, angle, slack })
        .collect();
    let (inferred, angle) = field::recover(tools, &specimen, &guesses, Passed::among(&entry.readings))?;
    let view = guesses.first()?.view;
    // After an ID without data, the next sector's fields are within reach, and are not its own.
    let is_own = angle + view.turns(4 * crate::code::BYTE) < next;
    let end = angle + view.turns(specimen.data.as_ref()?.cells.len());
    let has_room = end < next || inferred.recovery.is_some() || !entry.readings.is_empty();
    (is_own && has_room).then(|| entry.infer(inferred, end))
}
