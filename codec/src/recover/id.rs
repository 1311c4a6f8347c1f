//! Finding ID fields that the PLO could not read, and scoring what they may say.

use alloc::vec::Vec;

use super::Recoverer;
use super::channel::Channel;
use super::constants::id::*;
use super::constants::pattern::TRAILING_CELLS;
use super::pattern::KnownCells;
use super::trellis::detect_anywhere;
use super::view::{TurnView, Window};
use crate::layout::{Field, FieldKind, Site, Specimen};
use crate::{CellWriter, SectorId};

/// An ID field with a right check.
pub(crate) struct FoundId {
    pub field: Field,
    pub angle: f64,
}

/// What the flux at one spot of a track says about the ID there.
///
/// The costs are counted from that of having no model, which is zero. It is empty if the flux shows no ID.
#[derive(Default)]
pub(crate) struct IdScores {
    /// The angle at which the ID starts in each window, where there is any sign of it.
    pub angles: Vec<Option<f64>>,
    /// Each ID that was asked about, with its cost, best first.
    pub ranking: Vec<(SectorId, f32)>,
    /// The lowest cost of the best ID's sector number under another cylinder or head.
    pub other_track_cost: f32,
}

/// The mean cost of one ID over the turns.
#[derive(Default)]
struct IdCost {
    total: f32,
    after_preamble: f32,
}

impl Recoverer<'_> {
    /// The angle at which the ID field of `specimen` starts in `window`, if there is any sign of it.
    pub(crate) fn locate_id(&self, specimen: &Specimen, window: Window<'_>) -> Option<f64> {
        Some(window.locate(self.best_channel(), &self.known_id(specimen)?, 0)?.angle)
    }

    fn known_id(&self, specimen: &Specimen) -> Option<KnownCells> {
        let end = specimen.first.cells.end + TRAILING_CELLS;
        KnownCells::new(self.layout.encoding(), &specimen.cells, &specimen.first, end)
    }

    /// Scores each of `ids`, for sectors of `size` bytes, against the flux in `windows`. They must differ
    /// only in their sector numbers.
    pub(crate) fn score_ids(
        &self,
        windows: &[Window<'_>],
        ids: &[SectorId],
        size: usize,
    ) -> Option<IdScores> {
        let channel = self.best_channel();
        if channel.work.is_spent() {
            return None;
        }
        let shared = self.cells_before_number(*ids.first()?, size)?;
        let angles: Vec<Option<f64>> =
            windows.iter().map(|window| Some(window.locate(channel, &shared, 0)?.angle)).collect();
        let mut located = Vec::new();
        for (window, angle) in windows.iter().zip(&angles) {
            if let Some(angle) = *angle {
                located.push(Window {
                    view: window.view,
                    angle,
                    slack: window.view.arc(LOCATED_SLACK_CELLS),
                });
            }
        }

        let cost_of = |id: SectorId| self.cost_of_id(id, size, &located);
        let mut ranking: Vec<(SectorId, f32)> = ids.iter().map(|&id| (id, cost_of(id).total)).collect();
        ranking.sort_by(|(_, a), (_, b)| a.total_cmp(b));
        let (best, _) = *ranking.first()?;
        // Any preamble fits. Unless the mark and the ID fit too, this is another field, such as the data.
        if cost_of(best).after_preamble >= 0.0 {
            return Some(IdScores::default());
        }
        let on_other_tracks = self.same_number_on_other_tracks(best, size)?;
        let other_track_cost = on_other_tracks.into_iter().map(|id| cost_of(id).total).fold(0.0, f32::min);
        Some(IdScores { angles, ranking, other_track_cost })
    }

    /// The cells of the ID field up to its sector number. An ID is located by all of these, since its mark
    /// alone differs too little from a data mark.
    fn cells_before_number(&self, id: SectorId, size: usize) -> Option<KnownCells> {
        let own = self.specimen(id, size)?;
        let other = self.specimen(SectorId { sector: !id.sector, ..id }, size)?;
        let end = own.first.cells.clone().find(|&cell| own.cells.get(cell, 1) != other.cells.get(cell, 1))?;
        KnownCells::new(self.layout.encoding(), &own.cells, &own.first, end)
    }

    /// Damage repeats, so the turns are not independent witnesses. Their costs are averaged, not added.
    fn cost_of_id(&self, id: SectorId, size: usize, windows: &[Window<'_>]) -> IdCost {
        let mut cost = IdCost::default();
        let Some(known) = self.specimen(id, size).and_then(|specimen| self.known_id(&specimen)) else {
            return cost;
        };
        for found in windows.iter().filter_map(|window| window.locate(self.best_channel(), &known, 0)) {
            cost.total += found.best.root.cost / windows.len() as f32;
            cost.after_preamble += found.best.mark_cost / windows.len() as f32;
        }
        cost
    }

    /// What `id` would be on the neighbouring cylinders and on the other side, as far as the layout
    /// records those.
    fn same_number_on_other_tracks(&self, id: SectorId, size: usize) -> Option<Vec<SectorId>> {
        let mut others = Vec::new();
        if self.layout.records_cylinder() {
            let moved = |step| SectorId { cylinder: id.cylinder.wrapping_add_signed(step), ..id };
            others.extend(NEIGHBOUR_CYLINDERS.map(moved));
        }
        let other_side = SectorId { head: id.head ^ 1, ..id };
        if self.specimen(other_side, size)?.cells != self.specimen(id, size)?.cells {
            others.push(other_side);
        }
        Some(others)
    }

    /// Searches the first of `views` from end to end for IDs. One that several turns show comes several
    /// times.
    pub(crate) fn search_for_ids(&self, views: &[TurnView<'_>]) -> Vec<FoundId> {
        let channels = self.channels.iter().take(SEARCHING_CHANNELS).cycle();
        let mut found = Vec::new();
        for (view, channel) in views.iter().zip(channels).take(self.plan.turns_searched_for_ids) {
            for piece in 0..PIECES {
                found.extend(self.ids_in_piece(view, channel, f64::from(piece) / f64::from(PIECES)));
            }
        }
        found
    }

    fn ids_in_piece(&self, view: &TurnView<'_>, channel: &Channel, start: f64) -> Vec<FoundId> {
        let intervals =
            view.intervals(start..start + 1.0 / f64::from(PIECES) + view.arc(PIECE_OVERLAP_CELLS));
        let Some(detection) = detect_anywhere(channel, &intervals) else { return Vec::new() };
        let mut cells = CellWriter::default();
        for &run in &detection.runs {
            cells.push(1, run.into());
        }
        let angle_per_cell = view.arc(1) * f64::from(intervals.iter().sum::<f32>()) / cells.len() as f64;
        let fields = self.layout.parse(&cells.finish(), &Site::new(self.place, &[]));
        let ids = fields.into_iter().filter(|field| field.kind == FieldKind::Id && field.intact);
        ids.map(|field| FoundId { angle: start + field.cells.start as f64 * angle_per_cell, field }).collect()
    }
}
