//! One read of a track, cut into turns.

use alloc::borrow::Cow;
use alloc::vec::Vec;
use core::ops::Range;

use super::pass::Setting;
use super::stored::StoredCells;
use crate::clock::holes::Holes;
use crate::code::speeds;
use crate::layout::FieldKind;
use crate::model::turn::Turn;
use crate::{Bitstream, Encoding, Flux, Gains, Nanos, Place, SectorId};

/// No disk turns more slowly than this. Flux without an index is cut into pieces of this length.
const LONGEST_TURN_NS: f64 = 220e6;

/// No floppy of a usual drive turns faster than this: 360 rpm and a tenth more.
const SHORTEST_USUAL_TURN_NS: f64 = 150e6;

/// Index pulses that are closer than these are noise, on a floppy and on a rigid disk.
const CLOSEST_FLOPPY_PULSES_NS: f64 = 50e6;
const CLOSEST_RIGID_PULSES_NS: f64 = 5e6;

/// Index pulses that are further apart than this do not time a turn.
const FURTHEST_PULSES_NS: f64 = 5.0 * LONGEST_TURN_NS;

/// A pulse starts the next turn if it comes after this many of the usual turns.
const NEXT_PULSE: Range<f64> = 0.93..1.07;

/// A capture is of one turn if its length differs from that by less than this share.
const ONE_TURN_PLAY: f64 = 0.005;

/// Flux that reaches less than this angle into a turn does not make it one of the capture's.
const LEAST_COVERAGE: f64 = 0.01;

/// A turn counts as captured from end to end if the flux covers this share of it.
const FULL_COVERAGE: f64 = 0.98;

/// An ID that comes again sooner than this share of a usual turn is a duplicate on the same turn.
const SOONEST_REPEAT: f64 = 0.8;

/// The most turns of a capture, and the most IDs that are compared to time one. Both only bound the work.
const MOST_TURNS: usize = 1024;
const MOST_IDS: usize = 1024;

/// One read of a track, cut into turns.
pub(crate) struct Capture<'a> {
    /// For stored cells, it says when each of their transitions would pass the head.
    pub flux: Cow<'a, Flux>,
    pub holes: Option<Holes>,
    /// There is at least one.
    pub turns: Vec<Turn>,
    /// The length of the turns was measured, and not assumed.
    pub timed: bool,
    pub(super) source: Source<'a>,
    /// The ways to read it, best first. Only a track of mixed density has two.
    pub(super) settings: Vec<Setting>,
}

/// What a capture was made from.
pub(super) enum Source<'a> {
    /// Flux, as it is.
    Flux,
    /// This flux of one turn, laid twice end to end so that a sector across the index can be read.
    OneTurn(&'a Flux),
    /// Cells that a file holds ready clocked.
    Cells(StoredCells),
}

/// A guess at how a track was recorded.
#[derive(Clone, Copy)]
pub(super) struct RateGuess {
    pub encoding: Encoding,
    pub cell_ticks: f64,
}

impl RateGuess {
    pub(super) fn new((encoding, cell_ticks): (Encoding, f64)) -> Self {
        Self { encoding, cell_ticks }
    }
}

impl<'a> Capture<'a> {
    /// The flux, joined end to start if it is just one turn.
    pub(crate) fn new(flux: &'a Flux) -> Self {
        let capture = Self::unjoined(flux);
        let is_one_turn = (f64::from(flux.end()) / capture.period() - 1.0).abs() < ONE_TURN_PLAY;
        if capture.timed && is_one_turn { Self::joined(flux, flux.end()) } else { capture }
    }

    /// The flux as it is.
    pub(super) fn unjoined(flux: &'a Flux) -> Self {
        Self::cut(Cow::Borrowed(flux), Source::Flux)
    }

    /// One turn of `period` ticks, laid twice end to end.
    fn joined(flux: &'a Flux, period: u32) -> Self {
        let mut capture = Self::cut(Cow::Owned(flux.looped(period)), Source::OneTurn(flux));
        if capture.holes.is_none() {
            capture.turns.truncate(1);
        }
        capture
    }

    /// Cells that a file holds ready clocked.
    pub(super) fn of_cells(stored: &Bitstream) -> Self {
        Self::cut(Cow::Owned(stored.replay()), Source::Cells(StoredCells::new(stored)))
    }

    fn cut(flux: Cow<'a, Flux>, source: Source<'a>) -> Self {
        let holes = Holes::find(&flux);
        let (starts, period) = match &holes {
            Some(holes) => (holes.turn_starts(), Some(holes.slot * f64::from(holes.count))),
            None => (flux.pulses().iter().copied().map(f64::from).collect(), period_of_pulses(&flux)),
        };
        let assumed = (LONGEST_TURN_NS / flux.tick().0).min(f64::from(flux.end()) + 1.0);
        let turns = turns_covering(&flux, &starts, period.unwrap_or(assumed));
        Self { flux, holes, turns, timed: period.is_some(), source, settings: Vec::new() }
    }

    /// A capture of one turn, joined at its last transition and not at the index. Some files start at the
    /// index and some at the transition before it, so the join may belong at either.
    pub(super) fn with_other_join(&self) -> Option<Self> {
        /// A last transition before this angle is followed by a blank, and is no place for the join.
        const NEAR_THE_INDEX: f64 = 0.999;
        let Source::OneTurn(flux) = self.source else { return None };
        let last = *flux.times().last()?;
        (f64::from(last) > NEAR_THE_INDEX * f64::from(flux.end())).then(|| Self {
            settings: self.settings.clone(),
            turns: self.turns.clone(),
            ..Self::joined(flux, last)
        })
    }

    /// Whether it is of stored cells, whose timing is not that of any drive.
    pub(super) fn is_stored(&self) -> bool {
        matches!(self.source, Source::Cells(_))
    }

    /// Whether it is of stored cells of which none is weak, so that they read only one way.
    pub(super) fn is_exact(&self) -> bool {
        matches!(&self.source, Source::Cells(stored) if !stored.has_weak_cells)
    }

    /// Whether its turns are copies of one, so that their agreement proves nothing.
    pub(super) fn repeats(&self) -> bool {
        matches!(self.source, Source::OneTurn(_)) || self.is_exact()
    }

    /// The number under which readings of the turn at `index` count. Copies of a turn share one.
    pub(super) fn turn_number(&self, index: usize) -> usize {
        if self.repeats() { 0 } else { index }
    }

    /// The ticks in a turn.
    pub(crate) fn period(&self) -> f64 {
        self.turns.get(self.turns.len() / 2).map_or(1.0, |turn| turn.period)
    }

    /// How long a turn lasts, if that was measured.
    pub(super) fn turn_time(&self) -> Option<Nanos> {
        self.timed.then(|| Nanos(self.period() * self.flux.tick().0))
    }

    /// The index of the first turn that the flux covers from end to end, or else of the one that it covers
    /// most of.
    pub(crate) fn first_whole_turn(&self) -> usize {
        let percent_covered =
            |index: &usize| (self.coverage(self.turns[*index]).min(FULL_COVERAGE) * 100.0) as u32;
        (0..self.turns.len()).rev().max_by_key(percent_covered).unwrap_or(0)
    }

    /// The share of `turn` that the flux covers.
    pub(super) fn coverage(&self, turn: Turn) -> f64 {
        turn.angle(f64::from(self.flux.end())).min(1.0) - turn.angle(0.0).max(0.0)
    }

    pub(super) fn covers_all_of(&self, turn: Turn) -> bool {
        self.coverage(turn) > FULL_COVERAGE
    }

    /// The ticks of the transitions in `turn`.
    pub(super) fn times_in(&self, turn: Turn) -> &[u32] {
        self.flux.between(turn.start, turn.time(1.0))
    }

    /// The standard rates that could give `turn` its number of transitions. Unlike the guesses of a
    /// histogram, these hold however badly the intervals are shifted.
    pub(super) fn standard_rates(&self, turn: Turn) -> Vec<RateGuess> {
        if !self.timed {
            return Vec::new();
        }
        let mean_interval = turn.period / self.times_in(turn).len() as f64;
        let mut guesses = Vec::new();
        for &encoding in Encoding::ALL {
            for speed in speeds::standard(encoding) {
                let cell_ticks = turn.period / speed.cells_per_turn() as f64;
                if plausible_mean_runs(encoding).contains(&(mean_interval / cell_ticks)) {
                    guesses.push(RateGuess { encoding, cell_ticks });
                }
            }
        }
        guesses
    }

    /// Finds the turns of a capture without an index, from the time until an ID comes round again.
    pub(super) fn time_turns(&mut self, setting: &Setting, place: Place) {
        if self.timed {
            return;
        }
        let usual_ns = match setting.layout.speed_at(place) {
            Some(speed) => speed.cells_per_turn() as f64 * setting.cell.0,
            None => SHORTEST_USUAL_TURN_NS,
        };
        let usual = usual_ns / self.flux.tick().0;
        let mut periods = self.times_until_ids_repeat(setting, place);
        periods.retain(|&period| period > SOONEST_REPEAT * usual);
        let period = lower_median(periods);
        let start = self.flux.pulses().first().map_or(0.0, |&pulse| f64::from(pulse));
        self.timed = period.is_some();
        self.turns = turns_covering(&self.flux, &[start], period.unwrap_or(self.period().max(usual)));
    }

    /// For each intact ID of the first two turns, the ticks until the same ID comes again.
    fn times_until_ids_repeat(&self, setting: &Setting, place: Place) -> Vec<f64> {
        let two_turns = Turn { start: 0.0, period: 2.0 * LONGEST_TURN_NS / self.flux.tick().0 };
        let pass = self.pass(two_turns, setting, Gains::default(), place);
        let ids = pass.fields.iter().filter(|field| field.kind == FieldKind::Id && field.intact);
        let seen: Vec<(Option<SectorId>, f64)> =
            ids.take(MOST_IDS).map(|field| (field.id, pass.clocked.time_of(field.cells.start))).collect();
        let mut periods = Vec::new();
        for (index, (id, time)) in seen.iter().enumerate() {
            if let Some((_, again)) = seen[index + 1..].iter().find(|(other, _)| other == id) {
                periods.push(again - time);
            }
        }
        periods
    }

    /// Moves the start of every turn on by `angle`, and adds a turn for the flux that this leaves out.
    pub(super) fn rotate(&mut self, angle: f64) {
        for turn in &mut self.turns {
            turn.start = turn.time(angle);
        }
        let (first, last) = (self.turns[0], self.turns[self.turns.len() - 1]);
        if angle > LEAST_COVERAGE {
            self.turns.insert(0, Turn { start: first.time(-1.0), ..first });
        } else if angle < -LEAST_COVERAGE {
            self.turns.push(Turn { start: last.time(1.0), ..last });
        }
    }
}

/// The mean runs, in cells, that a whole track in `encoding` may have. A track of one repeated byte can have
/// nearly all its runs shortest or longest. The margins are judgements.
fn plausible_mean_runs(encoding: Encoding) -> Range<f64> {
    let code = encoding.code();
    0.95 * f64::from(code.shortest_run)..0.8 * f64::from(code.longest_run) + 0.4
}

/// The usual ticks from one index pulse to the next, if any two are a turn apart.
fn period_of_pulses(flux: &Flux) -> Option<f64> {
    let closest = if flux.is_rigid() { CLOSEST_RIGID_PULSES_NS } else { CLOSEST_FLOPPY_PULSES_NS };
    let intervals = flux.pulses().windows(2).map(|pair| f64::from(pair[1] - pair[0]));
    lower_median(
        intervals.filter(|ticks| (closest..FURTHEST_PULSES_NS).contains(&(ticks * flux.tick().0))).collect(),
    )
}

/// Of two middle values this takes the lower, since a missed pulse or ID makes a period too long.
fn lower_median(mut periods: Vec<f64>) -> Option<f64> {
    periods.sort_by(f64::total_cmp);
    periods.get(periods.len().saturating_sub(1) / 2).copied()
}

/// Turns that cover `flux`. They begin at `starts` wherever those keep to `period`.
fn turns_covering(flux: &Flux, starts: &[f64], period: f64) -> Vec<Turn> {
    let period = period.max(1.0);
    let end = f64::from(flux.end());
    let first = starts.first().copied().unwrap_or(0.0);
    let turns_before_first = libm::ceil(first / period - LEAST_COVERAGE).max(0.0);
    let mut start = first - turns_before_first * period;
    let mut turns = Vec::new();
    while turns.is_empty() || (start + LEAST_COVERAGE * period < end && turns.len() < MOST_TURNS) {
        let due = starts.partition_point(|&next| next < start + NEXT_PULSE.start * period);
        let next = match starts.get(due) {
            Some(&next) if next < start + NEXT_PULSE.end * period => next,
            _ => start + period,
        };
        turns.push(Turn { start, period: next - start });
        start = next;
    }
    turns
}
