//! One pass over one turn: from flux to cells, and from cells to fields.

use alloc::sync::Arc;
use alloc::vec::Vec;

use super::capture::{Capture, Source};
use crate::clock::holes::TimedHole;
use crate::layout::{Field, Hole, Layout, Site};
use crate::model::turn::Turn;
use crate::{Clocked, Gains, Nanos, Place};

/// The angle that is clocked before a turn, so that the PLO has locked when it starts.
const LEAD_IN: f64 = 0.01;

/// The angle that is clocked after a turn, which finishes most sectors that cross the index.
pub(super) const OVERRUN: f64 = 0.06;

/// The same when that has cut a field off. No field is longer than a turn.
const LONG_OVERRUN: f64 = 1.1;

/// A field that is cut off is worth the longer pass if it starts before this angle. Data may start a
/// little after the index although its ID lies before it.
const LATEST_OWN_FIELD: f64 = 1.02;

/// A sector hole belongs to a turn from this angle before the turn starts.
const EARLY_HOLE: f64 = 0.008;

/// The empty cells that one pass may make for each transition, and in all. That is enough for blank
/// postambles, and it keeps the work in line with the size of the input.
const BLANK_CELLS_PER_TRANSITION: u32 = 16;
const MOST_BLANK_CELLS: u32 = 1 << 24;

/// A way to read a track.
#[derive(Clone, Debug)]
pub(super) struct Setting {
    pub layout: Arc<dyn Layout>,
    pub cell: Nanos,
    /// For a hard-sector layout in a capture with one pulse a turn: how far sector 0 starts after the
    /// pulse, in slots.
    pub slot_offset: Option<f64>,
}

impl Setting {
    /// A setting that takes its sector holes, if it needs any, from the capture.
    pub(super) fn new(layout: Arc<dyn Layout>, cell: Nanos) -> Self {
        Self { layout, cell, slot_offset: None }
    }
}

/// The cells and fields of one turn, and of a little of the next.
pub(super) struct Pass<'a> {
    pub clocked: Clocked<'a>,
    pub fields: Vec<Field>,
}

impl Capture<'_> {
    /// Clocks and parses `turn`, going as far into the next as its last sector needs.
    pub(super) fn pass(&self, turn: Turn, setting: &Setting, gains: Gains, place: Place) -> Pass<'_> {
        let read = |overrun| {
            let clocked = self.clock(turn, overrun, setting.cell, gains);
            Pass { fields: self.parse(&clocked, turn, setting, place), clocked }
        };
        let pass = read(OVERRUN);
        let end = pass.clocked.cell_at(turn.time(LATEST_OWN_FIELD));
        let has_cut_a_field = pass.fields.iter().any(|field| field.cut && field.cells.start < end);
        let has_more_flux = turn.time(1.0 + OVERRUN) < f64::from(self.flux.end());
        if has_cut_a_field && has_more_flux { read(LONG_OVERRUN) } else { pass }
    }

    /// The cells of `turn`, with enough before it to lock and the angle `overrun` after it.
    pub(crate) fn clock(&self, turn: Turn, overrun: f64, cell: Nanos, gains: Gains) -> Clocked<'_> {
        let times = self.flux.between(turn.time(-LEAD_IN), turn.time(1.0 + overrun));
        let blank = (times.len() as u32).saturating_mul(BLANK_CELLS_PER_TRANSITION).min(MOST_BLANK_CELLS);
        self.cells_of(times, cell, gains, blank)
    }

    /// The cells of `times`, which are a stretch of this capture's. Stored cells are taken as they are, if
    /// they fit `cell`. Otherwise the PLO runs, and gives blank stretches `blank` cells in all.
    pub(crate) fn cells_of<'t>(
        &self,
        times: &'t [u32],
        cell: Nanos,
        gains: Gains,
        blank: u32,
    ) -> Clocked<'t> {
        let tick = self.flux.tick();
        if let (Source::Cells(stored), Some(&first_time)) = (&self.source, times.first()) {
            let first = self.flux.index_at(first_time.into());
            if let Some(offsets) = stored.offsets(first..first + times.len(), cell) {
                return Clocked::of_offsets(times, offsets, cell.0 / tick.0);
            }
        }
        Clocked::of_times(times, tick, cell, gains, blank)
    }

    /// The fields among `clocked`, which are the cells of `turn`.
    pub(super) fn parse(
        &self,
        clocked: &Clocked<'_>,
        turn: Turn,
        setting: &Setting,
        place: Place,
    ) -> Vec<Field> {
        let is_captured = |hole: &TimedHole| (-1.0..f64::from(self.flux.end())).contains(&hole.time);
        let among_cells = |hole: TimedHole| Hole { cell: clocked.cell_at(hole.time), number: hole.number };
        let holes: Vec<Hole> =
            self.holes_in(turn, setting).into_iter().filter(is_captured).map(among_cells).collect();
        setting.layout.parse(clocked.cells(), &Site::new(place, &holes))
    }

    /// The sector holes of `turn`, if the layout is timed from any. Where the capture has only one pulse a
    /// turn, they are spread evenly from that.
    fn holes_in(&self, turn: Turn, setting: &Setting) -> Vec<TimedHole> {
        let Some(count) = setting.layout.holes() else { return Vec::new() };
        if let Some(offset) = setting.slot_offset {
            let time_of = |number: u8| turn.time((f64::from(number) + offset) / f64::from(count));
            return (0..count)
                .map(|number| TimedHole { time: time_of(number), number: Some(number) })
                .collect();
        }
        let Some(holes) = &self.holes else { return Vec::new() };
        let first_after = |angle| holes.passed.partition_point(|hole| hole.time < turn.time(angle));
        holes.passed[first_after(-EARLY_HOLE)..first_after(1.0 - EARLY_HOLE)].to_vec()
    }
}
