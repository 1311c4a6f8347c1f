//! Each turn of a capture as the PLO reads it, for those who want more than the verdict.

use alloc::vec::Vec;

use super::Capture;
use super::pass::{Pass, Setting};
use super::tally::TURN_OVERLAP;
use crate::layout::{Field, FieldKind};
use crate::model::turn::Turn;
use crate::{Bitstream, Clocked, Flux, Gains, Nanos, Track};

/// The cell at which a track is clocked if it shows no rate at all: that of a double-density disk.
const CELL_OF_BLANK_TRACK: Nanos = Nanos(2000.0);

/// One turn of a capture.
#[derive(Debug)]
#[non_exhaustive]
pub struct TurnReading<'a> {
    /// Counted from 1. A part of a turn before the first index is turn 0.
    pub number: usize,
    /// Its cells, and a little of the turns before and after.
    pub clocked: Clocked<'a>,
    /// The fields of the sectors that start in it.
    pub fields: Vec<Field>,
    pub(crate) turn: Turn,
    pub(crate) tick: Nanos,
    /// The capture covers it from end to end.
    pub(crate) is_complete: bool,
}

impl TurnReading<'_> {
    /// How long after the start of the turn `cell` passed the head.
    pub fn time_of(&self, cell: usize) -> Nanos {
        Nanos((self.clocked.time_of(cell) - self.turn.start) * self.tick.0)
    }

    /// How long the turn lasted.
    pub fn duration(&self) -> Nanos {
        Nanos(self.turn.period * self.tick.0)
    }

    /// Each interval between transitions, as its time after the start of the turn and its length.
    pub fn intervals(&self) -> impl Iterator<Item = (Nanos, Nanos)> {
        let ends_in_turn = |pair: &&[u32]| (0.0..1.0).contains(&self.turn.angle(pair[1].into()));
        self.clocked.times.windows(2).filter(ends_in_turn).map(|pair| {
            let end = Nanos((f64::from(pair[1]) - self.turn.start) * self.tick.0);
            let length = Nanos(f64::from(pair[1] - pair[0]) * self.tick.0);
            (end, length)
        })
    }
}

impl Track {
    /// Reads each turn of `flux`, from which this track was decoded, and hands it to `visit`.
    /// A track without a layout has cells but no fields.
    pub fn read_turns(&self, flux: &Flux, mut visit: impl FnMut(TurnReading<'_>)) {
        self.read_turns_of(&self.capture(flux), Gains::default(), &mut visit);
    }

    /// As [`read_turns`](Self::read_turns), for a track that was decoded from `stored` cells. They make
    /// one turn, or three if some of them are weak.
    pub fn read_stored_turns(&self, stored: &Bitstream, mut visit: impl FnMut(TurnReading<'_>)) {
        self.read_turns_of(&self.capture_of_cells(stored), Gains::default(), &mut visit);
    }

    /// `flux`, cut into turns as it was when this track was decoded from it.
    pub(crate) fn capture<'a>(&self, flux: &'a Flux) -> Capture<'a> {
        self.with_timed_turns(Capture::new(flux))
    }

    /// The same for `stored` cells.
    pub(crate) fn capture_of_cells(&self, stored: &Bitstream) -> Capture<'static> {
        self.with_timed_turns(Capture::of_cells(stored))
    }

    fn with_timed_turns<'a>(&self, mut capture: Capture<'a>) -> Capture<'a> {
        if let Some(setting) = self.setting() {
            capture.time_turns(&setting, self.place);
        }
        capture
    }

    /// The setting with which it was decoded, if any was found.
    fn setting(&self) -> Option<Setting> {
        let clocking = self.clocking?;
        Some(Setting { layout: self.layout.clone()?, cell: clocking.cell, slot_offset: clocking.slot_offset })
    }

    /// Reads each turn of `capture` with these `gains`. Of turns that are copies, it reads one.
    pub(crate) fn read_turns_of<'a>(
        &self,
        capture: &'a Capture<'_>,
        gains: Gains,
        visit: &mut impl FnMut(TurnReading<'a>),
    ) {
        let first_whole = capture.first_whole_turn();
        for (index, &turn) in capture.turns.iter().enumerate() {
            if capture.repeats() && index != first_whole {
                continue;
            }
            let Pass { clocked, mut fields } = self.pass(capture, turn, gains);
            keep_own_fields(&mut fields, &clocked, turn);
            visit(TurnReading {
                number: (index + 1).saturating_sub(first_whole),
                clocked,
                fields,
                turn,
                tick: capture.flux.tick(),
                is_complete: capture.covers_all_of(turn),
            });
        }
    }

    fn pass<'a>(&self, capture: &'a Capture<'_>, turn: Turn, gains: Gains) -> Pass<'a> {
        if let Some(setting) = self.setting() {
            return capture.pass(turn, &setting, gains, self.place);
        }
        // With two cells to the shortest interval, runs of one and a half times its length can be seen.
        let cell = self.peaks.first().map_or(CELL_OF_BLANK_TRACK, |peak| Nanos(peak.0 / 2.0));
        Pass { clocked: capture.clock(turn, 0.0, cell, Gains::default()), fields: Vec::new() }
    }
}

/// Keeps the fields that start in `turn`, and the data of an ID that does. Each field is then in one turn.
fn keep_own_fields(fields: &mut Vec<Field>, clocked: &Clocked<'_>, turn: Turn) {
    let mut follows_own_id = false;
    fields.retain(|field| {
        let is_own =
            (-TURN_OVERLAP..1.0 - TURN_OVERLAP).contains(&turn.angle(clocked.time_of(field.cells.start)));
        let is_data_of_own_id = follows_own_id && field.kind == FieldKind::Data && field.id.is_some();
        follows_own_id = is_own && field.kind == FieldKind::Id;
        is_own || is_data_of_own_id
    });
}
