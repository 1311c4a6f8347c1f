//! Choosing the turn of a capture that stands for the track, and cutting its cells out.

use alloc::vec::Vec;
use core::cmp::Reverse;

use super::ring;
use crate::clock::histogram::Histogram;
use crate::clock::holes::Holes;
use crate::clock::plo::MOST_BLANK_CELLS;
use crate::decode::Capture;
use crate::model::turn::{ANGLE_JITTER, Turn};
use crate::{Bitstream, CellWriter, Clocked, Flux, Gains, Nanos, Track, TurnReading};

/// A turn is given no more cells than this at its nominal rate, whatever its intervals suggest.
const MOST_NOMINAL_CELLS: f64 = 1e6;

/// The most cells that are cut out, which leaves room for a PLO that runs fast.
const MOST_CELLS: usize = 1 << 21;

/// The angle that is clocked before the turn, so that the PLO has locked at the index, and after it.
const MARGIN: f64 = 0.01;

impl Track {
    /// The cells of the turn of `flux` on which most sectors read, at the track's proper speed.
    ///
    /// A track without a layout is clocked at whatever rate fits it, and a blank one at `blank_cell`.
    pub fn best_turn(&self, flux: &Flux, blank_cell: Nanos) -> Bitstream {
        self.best_turn_of(&self.capture(flux), flux, blank_cell)
    }

    /// As [`best_turn`](Self::best_turn), for a track that was decoded from `stored` cells. Those may be at
    /// a multiple of the track's own rate.
    pub fn best_turn_of_cells(&self, stored: &Bitstream, blank_cell: Nanos) -> Bitstream {
        let capture = self.capture_of_cells(stored);
        self.best_turn_of(&capture, &capture.flux, blank_cell)
    }

    /// `flux` is that which `capture` was made from.
    fn best_turn_of(&self, capture: &Capture<'_>, flux: &Flux, blank_cell: Nanos) -> Bitstream {
        let turn = self.most_intact_turn(capture).unwrap_or(capture.turns[capture.first_whole_turn()]);
        let cell = self.cell_in(flux, turn, blank_cell);
        let is_noise = self.clocking.is_none() && self.peaks.is_empty();
        let is_unknown_layout = self.clocking.is_none() && !is_noise;
        if is_unknown_layout
            && capture.holes.is_none()
            && let Some(ring) = ring::closed(capture, turn, cell)
        {
            return ring;
        }
        // There is no clock in noise to follow.
        let gains = if is_noise { Gains::new(0.0, 0.0) } else { Gains::default() };
        let times = capture.flux.between(turn.time(-MARGIN), turn.time(1.0 + MARGIN));
        let mut stream = cut(capture, &capture.cells_of(times, cell, gains, MOST_BLANK_CELLS), turn, cell);
        if let (Some(offset), Some(holes)) = (self.slot_offset(), self.holes) {
            // The capture had one pulse a turn, so the holes are put where the sectors show them.
            stream.pulses = even_holes(holes, offset, stream.cells.len());
        }
        stream.cell = self.speed.map_or(cell, |speed| speed.rate.cell());
        stream
    }

    /// The length of cell at which `turn` of `flux` is clocked.
    fn cell_in(&self, flux: &Flux, turn: Turn, blank_cell: Nanos) -> Nanos {
        let tick = flux.tick().0;
        let cell = match &self.clocking {
            Some(clocking) => clocking.cell.0,
            None => Histogram::new(flux.times()).common_cell().map_or(blank_cell.0, |ticks| ticks * tick),
        };
        Nanos(cell.max(turn.period * tick / MOST_NOMINAL_CELLS))
    }

    /// The first turn with the most intact fields, of those that were captured from end to end if there are any.
    /// `None` for a track without a layout.
    fn most_intact_turn(&self, capture: &Capture<'_>) -> Option<Turn> {
        self.clocking.as_ref()?;
        let mut best = None;
        self.read_turns_of(capture, Gains::default(), &mut |reading: TurnReading<'_>| {
            let intact = reading.fields.iter().filter(|field| field.intact).count();
            let rank = (reading.is_complete, intact, Reverse(reading.number));
            if best.is_none_or(|(best_rank, _)| rank > best_rank) {
                best = Some((rank, reading.turn));
            }
        });
        best.map(|(_, turn)| turn)
    }

    /// How far sector 0 starts after the one pulse of a turn, in slots, if the capture showed no holes.
    pub(super) fn slot_offset(&self) -> Option<f64> {
        self.clocking.as_ref()?.slot_offset
    }
}

/// The cells of `turn`, blank where the flux has no transitions.
fn cut(capture: &Capture<'_>, clocked: &Clocked<'_>, turn: Turn, cell: Nanos) -> Bitstream {
    let cell_ticks = cell.0 / capture.flux.tick().0;
    let first_time = clocked.times.first().map_or(turn.time(1.0), |&time| f64::from(time));
    // A transition lies at the end of its cell, so what follows a tick starts with the next cell.
    let cell_after = |time: f64| if time < first_time { 0 } else { clocked.cell_at(time) + 1 };
    let blank = ((first_time - turn.start) / cell_ticks - 0.5).max(0.0) as usize;
    let blank = blank.min(MOST_BLANK_CELLS as usize);
    let start = cell_after(turn.start);
    let end = cell_after(turn.time(1.0)).clamp(start, start + MOST_CELLS);

    let mut out = CellWriter::default();
    out.push_blank(blank);
    out.append(clocked.cells(), start..end);
    let mut stream = Bitstream::new(out.finish(), cell);
    if let Some(holes) = &capture.holes {
        let cell_of =
            |time: f64| if time > turn.start { (blank + cell_after(time)).saturating_sub(start) } else { 0 };
        stream.pulses = pulse_times(holes, turn).into_iter().map(cell_of).collect();
        stream.pulses.sort_unstable();
    }
    stream
}

/// The tick of each sector hole in `turn`, and of its index hole.
fn pulse_times(holes: &Holes, turn: Turn) -> Vec<f64> {
    let mut times = Vec::new();
    for hole in &holes.passed {
        if !(-ANGLE_JITTER..1.0 - ANGLE_JITTER).contains(&turn.angle(hole.time)) {
            continue;
        }
        times.push(hole.time);
        if hole.number == Some(holes.count - 1) {
            times.push(hole.time + holes.slot / 2.0);
        }
    }
    times
}

/// The cells of `count` evenly spaced sector holes and their index hole, in a turn of `len` cells. The
/// first hole lies `offset` slots into the turn.
fn even_holes(count: u8, offset: f64, len: usize) -> Vec<usize> {
    let slots = f64::from(count);
    let len = len as f64;
    let holes = (0..count).map(f64::from).chain([slots - 0.5]);
    let mut cells: Vec<usize> = holes.map(|slot| ((slot + offset) / slots * len % len) as usize).collect();
    cells.sort_unstable();
    cells
}
