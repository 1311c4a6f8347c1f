//! Weighing a field that passes its check against the other ways to read the same flux.
//!
//! `margins` finds the transitions that could belong in a neighbouring cell. Moving one gives a *rival*
//! reading, which is parsed here. `rivals` then adds up the odds of all the sets of rivals that would pass
//! the check too.

mod margins;
mod rivals;

use alloc::vec::Vec;

use margins::{Move, Transitions};
pub(super) use rivals::{Rival, odds_against};

use super::constants::weigh::*;
use crate::layout::{Field, Hole, Layout, Site};
use crate::{Cells, Place};

/// Cells that have been read from flux, with the time of each transition.
#[derive(Clone, Copy)]
pub(crate) struct TimedCells<'a> {
    pub cells: &'a Cells,
    /// The tick of each transition, and the cell in which it was put.
    pub ticks: &'a [u32],
    pub offsets: &'a [u32],
    pub layout: &'a dyn Layout,
    pub place: Place,
}

impl TimedCells<'_> {
    /// The odds that `field` is wrong although it passes. Its sector begins with the field `first`.
    pub(crate) fn odds_against(&self, first: &Field, field: &Field) -> f64 {
        let transition_at = |cell: usize| self.offsets.partition_point(|&offset| (offset as usize) < cell);
        let from = transition_at(field.cells.start).saturating_sub(NEIGHBOURS);
        let to = (transition_at(field.cells.end) + NEIGHBOURS).min(self.offsets.len());
        let (Some(ticks), Some(cells)) = (self.ticks.get(from..to), self.offsets.get(from..to)) else {
            return 0.0;
        };
        let margins = Transitions { ticks, cells, code: self.layout.encoding().code() }.margins();
        let strength = field.strength();

        // One shifted transition never passes a check, so it takes two to make the reading wrong.
        let odds_of_shifting = |count: usize| -> f64 {
            margins.moves.iter().filter(|moved| moved.to_cells.len() == count).map(|moved| moved.odds).sum()
        };
        let (singles, pairs) = (odds_of_shifting(1), odds_of_shifting(2));
        let bound = singles * singles + pairs + margins.slips * strength.chance();
        if bound < NEGLIGIBLE_ODDS && field.illegal.is_empty() {
            return bound;
        }

        let (likely, unlikely) = margins.moves.split_at(margins.moves.len().min(MOST_RIVALS));
        let sector = Excerpt::new(self, first, field);
        let rival = |moved: &Move| {
            let other = sector.parse_with(self, field, cells, moved)?;
            let made_legal = field.illegal.len().checked_sub(other.illegal.len())?;
            let odds = moved.odds * libm::pow(ODDS_OF_LEGAL, made_legal as f64);
            Rival::new(field, &other, odds, moved.transition..moved.transition + moved.to_cells.len() + 1)
        };
        let unlisted = margins.slips + unlikely.iter().map(|moved| moved.odds).sum::<f64>();
        let odds = odds_against(strength, likely.iter().filter_map(rival).collect(), unlisted);
        if strength.is_strong() { odds.passing / (odds.all * LEAST_PRIOR).max(1.0) } else { odds.passing }
    }
}

/// The cells of one sector, cut out of its turn so that they are quick to parse again.
struct Excerpt {
    cells: Cells,
    /// The cell of the turn at which they start.
    start: usize,
    holes: Vec<Hole>,
}

impl Excerpt {
    fn new(timed: &TimedCells<'_>, first: &Field, last: &Field) -> Self {
        let surroundings = SURROUNDING_BYTES * timed.layout.encoding().cells_per_byte();
        let start = first.cells.start.saturating_sub(surroundings);
        let start = first.hole.map_or(start, |hole| hole.cell.min(start));
        let holes = first.hole.iter().map(|hole| Hole { cell: hole.cell - start, ..*hole }).collect();
        Self { cells: timed.cells.slice(start..last.cells.end + surroundings), start, holes }
    }

    /// What `field` reads as after a move. `offsets` has the cell of each of its transitions.
    fn parse_with(
        &self,
        timed: &TimedCells<'_>,
        field: &Field,
        offsets: &[u32],
        moved: &Move,
    ) -> Option<Field> {
        let shifted = moved.transition..moved.transition + moved.to_cells.len();
        let mut cells = self.cells.clone();
        for &old in &offsets[shifted.clone()] {
            // The old cell keeps a transition if the PLO had put two in it, and the other one stays.
            let is_shared = offsets[shifted.start - 1] == old || offsets[shifted.end] == old;
            cells.set((old as usize).checked_sub(self.start)?, is_shared);
        }
        for &new in &moved.to_cells {
            cells.set((new as usize).checked_sub(self.start)?, true);
        }
        let fields = timed.layout.parse(&cells, &Site::new(timed.place, &self.holes));
        fields
            .into_iter()
            .find(|other| other.kind == field.kind && other.cells.start + self.start == field.cells.start)
    }
}
