//! One read of a track, cut into turns, and one pass of the PLO and a parser over a turn.

use alloc::borrow::Cow;
use alloc::sync::Arc;
use alloc::vec;
use alloc::vec::Vec;

use crate::clock::holes::Holes;
use crate::layout::{Field, FieldKind, Hole, Layout, Site};
use crate::model::turn::Turn;
use crate::{Bitstream, Clocked, Encoding, Flux, Gains, Nanos, Place};

/// No disk turns more slowly. Flux without an index is cut into pieces of this length.
const LONGEST_TURN_NS: f64 = 220e6;

/// Empty cells that one pass may make for each transition: enough for blank postambles, while
/// keeping the work in line with the size of the input.
const BLANK_PER_TRANSITION: u32 = 16;

/// A way to read a track that has been seen to work.
#[derive(Clone, Debug)]
pub(crate) struct Setting {
    pub layout: Arc<dyn Layout>,
    pub cell: Nanos,
    /// For a hard-sector layout in a capture with one pulse a turn: how far sector 0 starts after
    /// the pulse, in slots.
    pub slot_offset: Option<f64>,
}

/// The fields of one turn, and a little of the next.
pub(crate) struct Pass<'a> {
    pub clocked: Clocked<'a>,
    pub fields: Vec<Field>,
}

pub(crate) struct Capture<'a> {
    pub flux: Cow<'a, Flux>,
    pub holes: Option<Holes>,
    pub turns: Vec<Turn>,
    /// The turns' length was measured, not assumed.
    pub timed: bool,
    /// The flux is one turn laid twice end to end.
    pub looped: bool,
    pub settings: Vec<Setting>,
}

impl<'a> Capture<'a> {
    /// The flux as it is.
    pub(crate) fn open(flux: Cow<'a, Flux>) -> Self {
        let holes = Holes::find(&flux);
        let (starts, period) = match &holes {
            Some(holes) => (holes.turn_starts(), Some(holes.slot * f64::from(holes.count))),
            None => {
                let starts: Vec<f64> = flux.pulses().iter().map(|&pulse| f64::from(pulse)).collect();
                let mut gaps: Vec<f64> = starts.windows(2).map(|pair| pair[1] - pair[0]).collect();
                let shortest = if flux.is_rigid() { 5e6 } else { 50e6 };
                gaps.retain(|gap| (shortest..5.0 * LONGEST_TURN_NS).contains(&(gap * flux.tick().0)));
                gaps.sort_by(f64::total_cmp);
                (starts, gaps.get(gaps.len().saturating_sub(1) / 2).copied())
            }
        };
        let assumed = (LONGEST_TURN_NS / flux.tick().0).min(f64::from(flux.end()) + 1.0);
        let turns = turns(&flux, &starts, period.unwrap_or(assumed));
        Self { flux, holes, turns, timed: period.is_some(), looped: false, settings: Vec::new() }
    }

    /// The flux, joined end to start if it is just one turn, so that a sector across the join reads.
    pub(crate) fn new(flux: &'a Flux) -> Self {
        let capture = Self::open(Cow::Borrowed(flux));
        let one_turn = (f64::from(flux.end()) / capture.period() - 1.0).abs() < 0.005;
        if capture.timed && one_turn { Self::joined(flux, flux.end()) } else { capture }
    }

    /// Cells that a file holds ready clocked.
    pub(crate) fn of_cells(stored: &Bitstream) -> Self {
        Self::open(Cow::Owned(stored.replay()))
    }

    /// Whether it is of stored cells, whose timing is not that of any drive.
    pub(crate) fn is_stored(&self) -> bool {
        self.flux.exact
    }

    /// One turn of `period` ticks, laid twice end to end.
    pub(crate) fn joined(flux: &Flux, period: u32) -> Self {
        let mut capture = Self::open(Cow::Owned(flux.looped(period)));
        if capture.holes.is_none() {
            capture.turns.truncate(1);
        }
        Self { looped: true, ..capture }
    }

    /// Whether every turn reads the same by construction, so that their agreement proves nothing.
    pub(crate) fn repeats(&self) -> bool {
        self.looped || self.is_stored()
    }

    pub(crate) fn period(&self) -> f64 {
        self.turns.get(self.turns.len() / 2).map_or(1.0, |turn| turn.period)
    }

    /// The first turn that the flux covers from end to end, or else the one that it covers most of.
    pub(crate) fn first_whole_turn(&self) -> usize {
        let covered = |at: &usize| (self.coverage(self.turns[*at]).min(0.98) * 100.0) as u32;
        (0..self.turns.len()).rev().max_by_key(covered).unwrap_or(0)
    }

    pub(crate) fn coverage(&self, turn: Turn) -> f64 {
        turn.angle(f64::from(self.flux.end())).min(1.0) - turn.angle(0.0).max(0.0)
    }

    /// The encodings and cells, in ticks, of the standard speeds that could give `turn` its number of
    /// transitions. Unlike a histogram's, these hold however badly the intervals are shifted.
    pub(crate) fn standard_cells(&self, turn: Turn) -> Vec<(Encoding, f64)> {
        let mean = turn.period / self.flux.between(turn.start, turn.time(1.0)).len() as f64;
        let cells = |encoding: Encoding| {
            let (shortest, longest) = encoding.runs();
            let cells = crate::model::speed::standard(encoding)
                .map(move |speed| turn.period / speed.cells_per_turn() as f64);
            cells
                .filter(move |cell| {
                    (0.95 * f64::from(shortest)..0.8 * f64::from(longest) + 0.4).contains(&(mean / cell))
                })
                .map(move |cell| (encoding, cell))
        };
        [Encoding::Mfm, Encoding::Fm].into_iter().filter(|_| self.timed).flat_map(cells).collect()
    }

    /// Finds the turn of a capture without an index, from the time until an ID comes round again.
    pub(crate) fn time_turns(&mut self, setting: &Setting, place: Place) {
        if self.timed {
            return;
        }
        let tick = self.flux.tick().0;
        let two_turns = Turn { start: 0.0, period: 2.0 * LONGEST_TURN_NS / tick };
        let pass = self.pass(two_turns, setting, Gains::default(), place);
        let ids = pass.fields.iter().filter(|field| field.kind == FieldKind::Id && field.intact).take(1024);
        let seen: Vec<_> = ids.map(|field| (field.id, pass.clocked.time_of(field.cells.start))).collect();
        let again = |(at, first): (usize, &(_, f64))| {
            Some(seen[at + 1..].iter().find(|next| next.0 == first.0)?.1 - first.1)
        };
        let usual =
            setting.layout.speed().map_or(150e6, |speed| speed.cells_per_turn() as f64 * setting.cell.0)
                / tick;
        let mut periods: Vec<f64> =
            seen.iter().enumerate().filter_map(again).filter(|&period| period > 0.8 * usual).collect();
        periods.sort_by(f64::total_cmp);
        let period = periods.get(periods.len().saturating_sub(1) / 2).copied();
        self.timed = period.is_some();
        let start = self.flux.pulses().first().map_or(0.0, |&pulse| f64::from(pulse));
        self.turns = turns(&self.flux, &[start], period.unwrap_or(self.period().max(usual)));
    }

    /// Clocks `turn`, with enough before it to lock and `beyond` turns after it.
    pub(crate) fn clock(&self, turn: Turn, beyond: f64, cell: Nanos, gains: Gains) -> Clocked<'_> {
        let times = self.flux.between(turn.time(-0.01), turn.time(1.0 + beyond));
        let blank = (times.len() as u32).saturating_mul(BLANK_PER_TRANSITION).min(1 << 24);
        self.cells_of(times, cell, gains, blank)
    }

    /// The cells of `times`, which are a part of this capture's. Blank stretches get `blank` cells in all.
    pub(crate) fn cells_of<'t>(
        &self,
        times: &'t [u32],
        cell: Nanos,
        gains: Gains,
        blank: u32,
    ) -> Clocked<'t> {
        Clocked::of_times(times, self.flux.tick(), cell, gains, blank)
    }

    pub(crate) fn parse(
        &self,
        clocked: &Clocked<'_>,
        turn: Turn,
        setting: &Setting,
        place: Place,
    ) -> Vec<Field> {
        let marks = match (setting.layout.holes(), setting.slot_offset, &self.holes) {
            (Some(count), Some(offset), _) => (0..count)
                .map(|hole| (turn.time((f64::from(hole) + offset) / f64::from(count)), Some(hole)))
                .collect(),
            (Some(_), None, Some(holes)) => {
                let at = |angle| holes.marks.partition_point(|mark| mark.0 < turn.time(angle));
                holes.marks[at(-0.008)..at(0.992)].to_vec()
            }
            _ => Vec::new(),
        };
        let marks = marks.into_iter().filter(|mark| (-1.0..f64::from(self.flux.end())).contains(&mark.0));
        let holes: Vec<Hole> =
            marks.map(|(time, number)| Hole { cell: clocked.cell_at(time), number }).collect();
        setting.layout.parse(clocked.cells(), &Site::new(place, &holes))
    }

    pub(crate) fn pass(&self, turn: Turn, setting: &Setting, gains: Gains, place: Place) -> Pass<'_> {
        let run = |beyond| {
            let clocked = self.clock(turn, beyond, setting.cell, gains);
            Pass { fields: self.parse(&clocked, turn, setting, place), clocked }
        };
        let pass = run(0.06);
        let end = pass.clocked.cell_at(turn.time(1.02));
        let cut_short = pass.fields.iter().any(|field| field.cut && field.cells.start < end);
        if cut_short && turn.time(1.06) < f64::from(self.flux.end()) { run(1.1) } else { pass }
    }
}

/// Turns that cover the flux, beginning at `starts` wherever those keep to `period`.
fn turns(flux: &Flux, starts: &[f64], period: f64) -> Vec<Turn> {
    let period = period.max(1.0);
    let end = f64::from(flux.end());
    let mut start = starts.first().copied().unwrap_or(0.0);
    start -= libm::ceil(start / period - 0.01).max(0.0) * period;
    let mut turns = vec![];
    while turns.is_empty() || (start + 0.01 * period < end && turns.len() < 1024) {
        let due = starts.partition_point(|&next| next < start + 0.93 * period);
        let next =
            starts.get(due).copied().filter(|&next| next < start + 1.07 * period).unwrap_or(start + period);
        turns.push(Turn { start, period: next - start });
        start = next;
    }
    turns
}
