//! The cells of the tracks that are studied, and the cells among them at which a record could start.

use alloc::vec::Vec;
use core::ops::Range;

use super::{commonest, median};
use crate::clock::histogram::Histogram;
use crate::decode::Capture;
use crate::layout::Layout;
use crate::model::units::is_within;
use crate::{Cells, Definitions, Encoding, Flux, Gains, Nanos, Place, Rate, Rpm, Speed};

/// The most pairs of an encoding and a cell time that are tried.
pub(super) const MOST_ENCODINGS: usize = 3;

/// A rigid disk within this fraction of a known layout's speed has that speed.
const SAME_RIGID_SPEED: f64 = 0.02;

/// The spindle speed of a rigid disk that is captured without its index: that of nearly all of them.
const USUAL_RIGID_RPM: f64 = 3600.0;

/// The fewest bytes of zeros before a record.
pub(super) const PREAMBLE_BYTES: usize = 3;

/// The angle that is clocked beyond the turn, so that the last sector can run on past the index.
const OVERRUN: f64 = 0.25;

/// A hole that comes this much before the start of a turn is still its first.
const EARLY_HOLE: f64 = 0.01;

/// The most starts that are kept of one track. Payloads hold rows of zeros too, but seldom so many.
const MOST_STARTS: usize = 1024;

/// Transitions in one turn beyond which a capture is of no disk that we know.
const MOST_TRANSITIONS: usize = 2_000_000;

/// Some tracks of one disk, clocked in one way.
pub(super) struct Sample {
    pub encoding: Encoding,
    pub speed: Speed,
    pub holes: Option<u8>,
    pub tracks: Vec<SampleTrack>,
}

/// One turn of a track, and a little of the next.
pub(super) struct SampleTrack {
    pub place: Place,
    pub cells: Cells,
    /// The cells of the turn itself.
    pub turn: Range<usize>,
    /// Whether the turn starts at an index pulse.
    pub has_index: bool,
    /// The cell at each sector hole.
    pub holes: Vec<usize>,
}

/// A cell of one of a sample's tracks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct TrackCell {
    pub track: usize,
    pub cell: usize,
}

/// One way to clock a track.
#[derive(Clone, Copy)]
struct Recording {
    encoding: Encoding,
    cell: Nanos,
}

impl Recording {
    /// The ways that the intervals of `flux` suggest, likeliest first.
    fn suggested_by(flux: &Flux) -> Vec<Self> {
        let mut candidates = Histogram::new(flux.times()).candidates();
        // Only a code with clock cells can be described in TOML, and records are found by their preambles.
        candidates.retain(|(encoding, _)| encoding.code().has_clock_cells && encoding.has_uniform_zeros());
        candidates
            .into_iter()
            .map(|(encoding, ticks)| Self { encoding, cell: Nanos(ticks * flux.tick().0) })
            .collect()
    }

    fn is_like(self, other: Self) -> bool {
        self.encoding == other.encoding && is_within(Rate::TOLERANCE, self.cell.0, other.cell.0)
    }
}

/// The `captures` as each of the encodings and rates that their intervals suggest, likeliest first.
pub(super) fn each_encoding<'a>(
    known: &'a Definitions,
    captures: &'a [(Place, Flux)],
) -> impl Iterator<Item = Sample> + 'a {
    let suggestions: Vec<_> = captures.iter().map(|(_, flux)| Recording::suggested_by(flux)).collect();
    by_votes(&suggestions).into_iter().take(MOST_ENCODINGS).filter_map(move |recording| {
        let with_own_cell = captures.iter().zip(&suggestions).filter_map(|((place, flux), suggested)| {
            let own = suggested.iter().find(|own| recording.is_like(**own))?;
            Some((*place, flux, own.cell))
        });
        Sample::new(recording.encoding, with_own_cell, known)
    })
}

/// What the tracks suggest, most favoured first. Each track gives its first suggestion one vote, its second
/// half of one, and so on.
fn by_votes(suggestions: &[Vec<Recording>]) -> Vec<Recording> {
    let mut votes: Vec<(Recording, f64)> = Vec::new();
    for (&recording, rank) in suggestions.iter().flat_map(|suggested| suggested.iter().zip(1..)) {
        let vote = 1.0 / f64::from(rank);
        match votes.iter_mut().find(|(other, _)| recording.is_like(*other)) {
            Some((_, sum)) => *sum += vote,
            None => votes.push((recording, vote)),
        }
    }
    votes.sort_by(|(_, a), (_, b)| b.total_cmp(a));
    votes.into_iter().map(|(recording, _)| recording).collect()
}

impl Sample {
    fn new<'a>(
        encoding: Encoding,
        captures: impl Iterator<Item = (Place, &'a Flux, Nanos)>,
        known: &Definitions,
    ) -> Option<Self> {
        let mut tracks = Vec::new();
        let mut holes = Vec::new();
        let mut speeds = Vec::new();
        for (place, flux, cell) in captures {
            let capture = Capture::new(flux);
            let Some(track) = SampleTrack::new(place, &capture, cell) else { continue };
            let rpm = capture.timed.then(|| Rpm::of_turn(Nanos(capture.period() * flux.tick().0)));
            speeds.push(proper_speed(encoding, Rate::of_cell(cell), rpm, flux.is_rigid(), known));
            holes.push(capture.holes.as_ref().map(|holes| holes.count));
            tracks.push(track);
        }
        let usual = median(speeds.iter().map(|speed| speed.cells_per_turn()))?;
        let speed = speeds.into_iter().find(|speed| speed.cells_per_turn() == usual)?;
        speed.is_plausible().then(|| Self { encoding, speed, holes: commonest(holes).flatten(), tracks })
    }

    /// The first cell after each row of zeros that is long enough for a preamble, in order.
    pub(super) fn starts(&self) -> Vec<TrackCell> {
        let starts = self.tracks.iter().enumerate().flat_map(|(track, own)| {
            own.ends_of_zeros(self.encoding).take(MOST_STARTS).map(move |cell| TrackCell { track, cell })
        });
        starts.collect()
    }

    pub(super) fn cells(&self, at: TrackCell) -> &Cells {
        &self.tracks[at.track].cells
    }

    /// The `count` bytes from `at` on, with zeros for any beyond the track's cells.
    pub(super) fn bytes(&self, at: TrackCell, count: usize) -> Vec<u8> {
        let (mut bytes, _) = self.encoding.read(self.cells(at), at.cell, count);
        bytes.resize(count, 0);
        bytes
    }

    /// The cells of the `count` bytes from `at` on, which must fit a word.
    pub(super) fn pattern(&self, at: TrackCell, count: usize) -> u64 {
        self.cells(at).get(at.cell, self.cells_in(count) as u32)
    }

    /// Whether a clock is missing from the `nth` byte after `at`.
    pub(super) fn drops_a_clock(&self, at: TrackCell, nth: usize) -> bool {
        !self.encoding.read(self.cells(at), at.cell + self.cells_in(nth), 1).1.is_empty()
    }

    pub(super) fn bytes_per_turn(&self) -> usize {
        self.whole_bytes(self.speed.cells_per_turn())
    }

    /// The cells that so many `bytes` take.
    pub(super) fn cells_in(&self, bytes: usize) -> usize {
        bytes * self.encoding.cells_per_byte()
    }

    /// The bytes that fit in so many `cells`.
    pub(super) fn whole_bytes(&self, cells: usize) -> usize {
        cells / self.encoding.cells_per_byte()
    }

    /// The number of bytes that is nearest to so many `cells`.
    pub(super) fn nearest_bytes(&self, cells: usize) -> usize {
        self.whole_bytes(cells + self.encoding.cells_per_byte() / 2)
    }
}

impl SampleTrack {
    fn new(place: Place, capture: &Capture<'_>, cell: Nanos) -> Option<Self> {
        let turn = capture.turns[capture.first_whole_turn()];
        if !(1..=MOST_TRANSITIONS).contains(&capture.flux.between(turn.start, turn.time(1.0)).len()) {
            return None;
        }
        let clocked = capture.clock(turn, OVERRUN, cell, Gains::default());
        let times = capture.holes.iter().flat_map(|holes| &holes.passed).map(|hole| hole.time);
        let holes = times.filter(|&time| (-EARLY_HOLE..1.0).contains(&turn.angle(time)));
        Some(Self {
            place,
            cells: clocked.cells().clone(),
            turn: clocked.cell_at(turn.start)..clocked.cell_at(turn.time(1.0)),
            has_index: capture.timed && capture.holes.is_none(),
            holes: holes.map(|time| clocked.cell_at(time)).collect(),
        })
    }

    /// The first cell after each preamble in the turn.
    fn ends_of_zeros(&self, encoding: Encoding) -> impl Iterator<Item = usize> {
        let mut from = 0;
        let ends = core::iter::from_fn(move || {
            from = encoding.end_of_zeros(&self.cells, PREAMBLE_BYTES, from..self.turn.end)?;
            Some(from)
        });
        ends.filter(|end| self.turn.contains(end))
    }
}

/// The speed that a disk was made for, given its `rate` and, if its turns were timed, its `rpm`.
fn proper_speed(
    encoding: Encoding,
    rate: Rate,
    rpm: Option<Rpm>,
    is_rigid: bool,
    known: &Definitions,
) -> Speed {
    if !is_rigid {
        return rpm.map_or(Speed::guess(encoding, rate, &[]), |rpm| Speed { rate, rpm }.proper(encoding));
    }
    let is_near = |measured: f64, nominal: f64| is_within(SAME_RIGID_SPEED, measured, nominal);
    let fits =
        |speed: &Speed| is_near(rate.0, speed.rate.0) && rpm.is_none_or(|rpm| is_near(rpm.0, speed.rpm.0));
    let measured = Speed::new(libm::round(rate.0), rpm.map_or(USUAL_RIGID_RPM, |rpm| libm::round(rpm.0)));
    known.layouts().iter().filter_map(|layout| layout.speed()).find(fits).unwrap_or(measured)
}
