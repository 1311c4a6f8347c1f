//! Each turn of a capture as the PLO reads it, for those who want more than the verdict.

use alloc::vec::Vec;

use super::{Capture, Turn};
use crate::layout::Field;
use crate::{Bitstream, Clocked, Flux, Gains, Nanos, Track};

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
    pub(crate) whole: bool,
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
        let pairs = self
            .clocked
            .times
            .windows(2)
            .filter(|pair| (0.0..1.0).contains(&self.turn.angle(pair[1].into())));
        pairs.map(|pair| {
            (
                Nanos((f64::from(pair[1]) - self.turn.start) * self.tick.0),
                Nanos(f64::from(pair[1] - pair[0]) * self.tick.0),
            )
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

    pub(crate) fn capture_of_cells(&self, stored: &Bitstream) -> Capture<'static> {
        let mut capture = Capture::of_cells(stored);
        if let Some(setting) = &self.setting {
            capture.time_turns(setting, self.place);
        }
        capture
    }

    pub(crate) fn capture<'a>(&self, flux: &'a Flux) -> Capture<'a> {
        let mut capture = Capture::new(flux);
        if let Some(setting) = &self.setting {
            capture.time_turns(setting, self.place);
        }
        capture
    }

    pub(crate) fn read_turns_of<'a>(
        &self,
        capture: &'a Capture<'_>,
        gains: Gains,
        visit: &mut impl FnMut(TurnReading<'a>),
    ) {
        let first_whole = capture.first_whole_turn();
        let tick = capture.flux.tick();
        for (at, &turn) in capture.turns.iter().enumerate() {
            if capture.repeats() && at != first_whole {
                continue;
            }
            let (clocked, mut fields) = match &self.setting {
                Some(setting) => {
                    let pass = capture.pass(turn, setting, gains, self.place);
                    (pass.clocked, pass.fields)
                }
                None => (
                    capture.clock(
                        turn,
                        0.0,
                        self.peaks.first().map_or(Nanos(2000.0), |peak| Nanos(peak.0 / 2.0)),
                        Gains::default(),
                    ),
                    Vec::new(),
                ),
            };
            let mut belongs = false;
            fields.retain(|field| {
                let follows_id =
                    field.kind == crate::layout::FieldKind::Data && field.id.is_some() && belongs;
                let own = (-0.002..0.998).contains(&turn.angle(clocked.time_of(field.cells.start)));
                belongs = own && field.kind == crate::layout::FieldKind::Id;
                own || follows_id
            });
            let number = (at + 1).saturating_sub(first_whole);
            visit(TurnReading { number, clocked, fields, turn, tick, whole: capture.coverage(turn) > 0.98 });
        }
    }
}
