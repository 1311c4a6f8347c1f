//! Where to look for a field, given where its sector lies.

use crate::decode::median;
use crate::decode::sector_log::SectorLog;
use crate::layout::{FieldKind, Specimen};
use crate::recover::constants::rescue::*;
use crate::recover::{TurnView, Window};

/// How fields lie on this track, as its readable sectors show.
pub(super) struct Spacing {
    /// The angle from the start of a sector to the start of its data.
    pub data_offset: Option<f64>,
}

impl Spacing {
    pub(super) fn of(sectors: &[SectorLog]) -> Self {
        let sightings = sectors.iter().flat_map(|sector| &sector.sightings);
        Self { data_offset: median(sightings.filter_map(|seen| Some(seen.data? - seen.first)).collect()) }
    }

    /// Where the data may start, in a sector like `specimen` that starts within the window `sector`.
    pub(super) fn data_window<'a>(&self, specimen: &Specimen, sector: Window<'a>) -> Window<'a> {
        let view = sector.view;
        let cells = specimen.data.as_ref().map_or(0, |data| data.cells.start - specimen.first.cells.start);
        let (offset, cells_per_slack) = match self.data_offset {
            Some(measured) => (measured, CELLS_PER_SLACK_IF_MEASURED),
            None => (view.arc(cells), CELLS_PER_SLACK_IF_ASSUMED),
        };
        Window { view, angle: sector.angle + offset, slack: sector.slack + view.arc(cells / cells_per_slack) }
    }
}

/// The window for a field that has been seen at `angle` on this very turn.
pub(super) fn seen_at(view: TurnView<'_>, angle: f64) -> Window<'_> {
    Window { view, angle, slack: view.arc(KNOWN_SLACK_CELLS) }
}

/// How far from its expected angle a sector like `specimen` is looked for, on a turn where it was not seen.
pub(super) fn sector_slack(view: &TurnView<'_>, specimen: &Specimen) -> f64 {
    if has_id_field(specimen) {
        (ID_SLACK_SHARE * view.arc(specimen.cells.len())).min(MOST_ID_SLACK)
    } else {
        view.arc(HOLE_SLACK_CELLS)
    }
}

/// Whether the sector has an ID field of its own. Otherwise its hole or its data field gives its number.
pub(super) fn has_id_field(specimen: &Specimen) -> bool {
    specimen.first.kind == FieldKind::Id
}
