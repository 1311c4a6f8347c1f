//! Turning detected runs into a field, and weighing that field.
//!
//! The runs are put after the known start of a specimen, and the layout's own parser reads the result. So
//! recovery needs to know nothing about any layout.

use alloc::vec::Vec;
use core::ops::Range;

use crate::layout::{Field, FieldKind, Layout, Specimen};
use crate::model::sector::ranges;
use crate::recover::Recoverer;
use crate::recover::constants::field::*;
use crate::recover::constants::weigh::MOST_RIVALS;
use crate::recover::detection::{AlternativeSegment, Detection};
use crate::recover::pattern::KnownCells;
use crate::recover::search::PathVariant;
use crate::recover::weigh::{Rival, TimedCells, odds_against};
use crate::{CellWriter, Cells, Place};

/// A specimen sector, of which all is known up to the end of its data field's lead.
pub(super) struct Template<'a> {
    layout: &'a dyn Layout,
    place: Place,
    specimen: &'a Specimen,
    /// The specimen's data field.
    data: &'a Field,
    pub lead: KnownCells,
}

impl<'a> Template<'a> {
    /// A template whose lead ends where data fields begin to differ, so that any data mark can be read.
    pub(super) fn with_open_mark(recoverer: &Recoverer<'a>, specimen: &'a Specimen) -> Option<Self> {
        Self::new(recoverer, specimen, specimen.data.as_ref()?.body?)
    }

    /// A template whose lead goes on into the specimen's own mark.
    pub(super) fn with_usual_mark(recoverer: &Recoverer<'a>, specimen: &'a Specimen) -> Option<Self> {
        let data = specimen.data.as_ref()?;
        Self::new(recoverer, specimen, data.cell_of(0).min(data.body? + ASSUMED_MARK_CELLS))
    }

    fn new(recoverer: &Recoverer<'a>, specimen: &'a Specimen, lead_end: usize) -> Option<Self> {
        let data = specimen.data.as_ref()?;
        let lead = KnownCells::new(recoverer.layout.encoding(), &specimen.cells, data, lead_end)?;
        Some(Self { layout: recoverer.layout, place: recoverer.place, specimen, data, lead })
    }

    pub(super) fn has_open_mark(&self) -> bool {
        self.data.body.is_some_and(|body| self.lead.last_cell < body)
    }

    /// Whether the field's check is a strong one.
    pub(super) fn is_strong(&self) -> bool {
        self.data.strength().is_strong()
    }

    pub(super) fn cells_after_lead(&self) -> usize {
        self.data.cells.end - self.lead.last_cell
    }

    /// Detection goes half a byte beyond the field, so that it has settled on the field's last runs.
    pub(super) fn cells_to_detect(&self) -> usize {
        self.cells_after_lead() + self.layout.encoding().cells_per_byte() / 2
    }

    /// The cells of the sector, with `runs` after the lead.
    fn cells_with(&self, runs: &[u8]) -> Cells {
        let mut cells = CellWriter::default();
        cells.append(&self.specimen.cells, 0..self.lead.last_cell + 1);
        for &run in runs {
            cells.push(1, run.into());
        }
        cells.finish()
    }

    /// The data field that `runs` make after the lead.
    pub(super) fn parse(&self, runs: &[u8]) -> Option<Field> {
        let fields = self.specimen.parse_like(self.layout, &self.cells_with(runs));
        fields
            .into_iter()
            .find(|field| field.kind == FieldKind::Data && field.cells.start == self.data.cells.start)
    }

    /// The odds against `field`, which `path` gives, from the other paths of `detection`.
    pub(super) fn odds_by_channel(&self, detection: &Detection, path: &PathVariant, field: &Field) -> f64 {
        let rival = |(other, difference): (PathVariant, &AlternativeSegment)| {
            let odds = other.probability / path.probability;
            Rival::new(field, &self.parse(&other.runs)?, odds, difference.replaces.clone())
        };
        let rivals = path.neighbours(detection).filter_map(rival).take(MOST_RIVALS).collect();
        let by_rivals = odds_against(field.strength(), rivals, 0.0).passing;
        // The alternatives are only the second-best paths. So the odds are never put below those that any
        // other path is the true one, and this one has passed by chance.
        let of_other_paths = (1.0 - path.probability).max(0.0) / path.probability;
        by_rivals.max(of_other_paths * field.strength().chance())
    }

    /// The odds against `field`, which `path` gives, from the timing of `intervals` and no channel model.
    pub(super) fn odds_by_timing(
        &self,
        detection: &Detection,
        path: &PathVariant,
        field: &Field,
        intervals: &[f32],
    ) -> f64 {
        let ends = detection.ends_of_runs(intervals);
        let mut ticks = Vec::new();
        let mut offsets = Vec::new();
        let mut cell = self.lead.last_cell as u32;
        for (&run, run_of_best) in path.runs.iter().zip(path.runs_of_best(detection)) {
            cell += u32::from(run);
            if let Some(end) = run_of_best.and_then(|run| *ends.get(run)?) {
                ticks.push((end * TICKS_PER_CELL) as u32);
                offsets.push(cell);
            }
        }
        let cells = &self.cells_with(&path.runs);
        let timed =
            TimedCells { cells, ticks: &ticks, offsets: &offsets, layout: self.layout, place: self.place };
        timed.odds_against(&self.specimen.first, field)
    }

    /// The bytes of `field` where `detection` has a close alternative, or a spurious or lost transition.
    pub(super) fn doubtful_bytes(&self, detection: &Detection, field: &Field) -> Vec<Range<usize>> {
        let mut starts = Vec::with_capacity(detection.runs.len());
        let mut cell = self.lead.last_cell;
        for &run in &detection.runs {
            starts.push(cell);
            cell += usize::from(run);
        }
        let close = detection.alternatives.iter().filter(|alternative| alternative.cost < DOUBTFUL_COST);
        let runs = close.flat_map(|alternative| alternative.replaces.clone()).chain(detection.faulty_runs());
        let mut bytes: Vec<usize> = runs.filter_map(|run| Some(field.byte_at(*starts.get(run)?))).collect();
        bytes.sort_unstable();
        ranges(bytes, DOUBTFUL_BRIDGE)
    }
}
