//! Recovering the data of sectors whose IDs are known.

use alloc::vec::Vec;

use super::Rescue;
use super::spacing::{has_id_field, sector_slack, seen_at};
use crate::decode::sector_log::{SectorLog, TurnId};
use crate::decode::tally::Tally;
use crate::decode::trust::Passed;
use crate::layout::Specimen;
use crate::recover::constants::rescue::*;
use crate::recover::{TurnView, Window, Work};

impl<'a> Rescue<'a> {
    /// Searches for the data of each sector in `tally` that needs it. The sectors must be sorted.
    pub(super) fn mend_known_sectors(&self, tally: &mut Tally, work: &Work) {
        let starts: Vec<f64> = tally.sectors.iter().map(|sector| sector.start).collect();
        let mut turns_searched = 0.0;
        for sector in &mut tally.sectors {
            if !sector.needs_recovery() || sector.encoding != self.track.layout.encoding() {
                continue;
            }
            turns_searched += self.first_view().arc(self.cells_in(sector.size));
            if turns_searched >= MOST_TURNS_OF_FIELDS || work.is_spent() {
                return;
            }
            let next = starts.iter().copied().find(|&start| start > sector.start);
            self.mend(sector, next.unwrap_or(starts[0] + 1.0));
        }
    }

    /// Searches for the data of `sector`. The sector after it starts at the angle `next`.
    fn mend(&self, sector: &mut SectorLog, next: f64) {
        let Some(specimen) = self.recoverer.specimen(sector.id, sector.size) else { return };
        let covers_it = |view: &&TurnView<'_>| {
            view.covers(sector.start..sector.start + view.arc(self.cells_in(sector.size)))
        };
        let views = self.views.iter().filter(covers_it).take(self.track.plan().turns);
        let windows: Vec<Window<'_>> = views.map(|&view| self.data_window(view, sector, &specimen)).collect();
        let (Some(&Window { view, .. }), Some(data)) = (windows.first(), &specimen.data) else { return };
        let Some(inferred) = self.search(&specimen, windows, Passed::among(&sector.readings)) else { return };

        // After an ID without data, the next sector's fields are within reach, and must not be taken for its own.
        let is_own = inferred.angle + view.arc(self.cells_in(LEAST_BYTES_BEFORE_NEXT)) < next;
        let end = inferred.angle + view.arc(data.cells.len());
        let is_known_to_have_data = inferred.recovery.is_some() || !sector.readings.is_empty();
        if is_own && (end < next || is_known_to_have_data) {
            sector.add_inferred(inferred, end);
        }
    }

    /// Where the data of `sector` may start in `view`. The more of it was seen there, the narrower that is.
    fn data_window(&self, view: TurnView<'a>, sector: &SectorLog, specimen: &Specimen) -> Window<'a> {
        let expected = Window { view, angle: sector.start, slack: sector_slack(&view, specimen) };
        if !has_id_field(specimen) {
            return self.spacing.data_window(specimen, expected);
        }
        let turn = TurnId { capture: view.capture, turn: view.number };
        let sighting = sector.sightings.iter().find(|seen| seen.turn == turn);
        if let Some(data) = sighting.and_then(|seen| seen.data) {
            return seen_at(view, data);
        }
        let id = sighting.map(|seen| seen.first).or_else(|| self.recoverer.locate_id(specimen, expected));
        self.spacing.data_window(specimen, id.map_or(expected, |angle| seen_at(view, angle)))
    }
}
