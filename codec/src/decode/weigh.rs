//! Weighing a field by the timing of its transitions, against the other ways to read the same flux.

use alloc::vec::Vec;

use super::margins::{Move, Transitions};
use super::rivals::{MOST_RIVALS, Rival, odds_against};
use crate::code::BYTE;
use crate::layout::{Field, Hole, Layout, Site};
use crate::{Cells, Place};

/// The cells on each side of a sector that a parser may need, for its preamble and its last bytes.
const SURROUNDINGS: usize = 16 * BYTE;

/// The transitions on each side of a field that are timed with it, since its own first and last need
/// neighbours.
const NEIGHBOURS: usize = 3;

/// How many times likelier a rival is for each illegal cell that it does away with.
const ODDS_OF_LEGAL: f64 = 50.0;

/// Odds under this are not worth parsing any rival to make more exact.
const NEGLIGIBLE: f64 = 1e-6;

/// Under a strong check, a reading counts as at least this likely before its check is looked at,
/// whatever its timing says. Where the timing makes it far less likely and it passes all the same, it
/// is the fit of the timing that has failed, since noise passes a CRC-16 8,000 times less often.
const LEAST_PRIOR: f64 = 1.0 / 8.0;

/// Cells that have been read from flux, with the time of each transition.
#[derive(Clone, Copy)]
pub(crate) struct Timed<'a> {
    pub cells: &'a Cells,
    /// The tick of each transition, and the cell in which it was put.
    pub ticks: &'a [u32],
    pub places: &'a [u32],
    pub layout: &'a dyn Layout,
    pub place: Place,
}

impl Timed<'_> {
    /// The odds that `field` is wrong although it passes. Its sector begins with the field `first`.
    pub(crate) fn odds_against(&self, first: &Field, field: &Field) -> f64 {
        let transition_at = |cell: usize| self.places.partition_point(|&place| (place as usize) < cell);
        let from = transition_at(field.cells.start).saturating_sub(NEIGHBOURS);
        let to = (transition_at(field.cells.end) + NEIGHBOURS).min(self.places.len());
        let (Some(ticks), Some(cells)) = (self.ticks.get(from..to), self.places.get(from..to)) else {
            return 0.0;
        };
        let margins = Transitions { ticks, cells, runs: self.layout.encoding().runs() }.margins();
        let strength = field.strength();

        // One moved transition never passes a check, so it takes two to make the reading wrong.
        let single_moves: f64 = margins.moves.iter().map(|moved| moved.odds).sum();
        let bound = single_moves * single_moves + margins.slips * strength.chance();
        if bound < NEGLIGIBLE && field.illegal.is_empty() {
            return bound;
        }

        let (likely, unlikely) = margins.moves.split_at(margins.moves.len().min(MOST_RIVALS));
        let sector = Excerpt::new(self.cells, first, field);
        let rival = |moved: &Move| {
            let other = sector.parse_with(self, field, cells, moved)?;
            let made_legal = field.illegal.len().checked_sub(other.illegal.len())?;
            let odds = moved.odds * libm::pow(ODDS_OF_LEGAL, made_legal as f64);
            Rival::new(field, &other, odds, moved.transition..moved.transition + 2)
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
    fn new(turn: &Cells, first: &Field, last: &Field) -> Self {
        let start = first.cells.start.saturating_sub(SURROUNDINGS);
        let start = first.hole.map_or(start, |hole| hole.cell.min(start));
        let holes = first.hole.iter().map(|hole| Hole { cell: hole.cell - start, ..*hole }).collect();
        Self { cells: turn.slice(start..last.cells.end + SURROUNDINGS), start, holes }
    }

    /// What `field` reads as once one of its transitions, which lie in `places`, has been moved.
    fn parse_with(&self, timed: &Timed<'_>, field: &Field, places: &[u32], moved: &Move) -> Option<Field> {
        let old = places[moved.transition];
        let is_shared = places[moved.transition - 1] == old || places[moved.transition + 1] == old;
        let mut cells = self.cells.clone();
        cells.set((old as usize).checked_sub(self.start)?, is_shared);
        cells.set((moved.to_cell as usize).checked_sub(self.start)?, true);
        let fields = timed.layout.parse(&cells, &Site::new(timed.place, &self.holes));
        fields
            .into_iter()
            .find(|other| other.kind == field.kind && other.cells.start + self.start == field.cells.start)
    }
}
