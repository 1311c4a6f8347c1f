//! The cells of the tracks that are studied, and the places in them where a record could start.

use alloc::vec::Vec;
use core::ops::Range;

use super::{commonest, median};
use crate::clock::histogram::Histogram;
use crate::code::BYTE;
use crate::decode::Capture;
use crate::layout::Layout;
use crate::{Cells, Definitions, Encoding, Flux, Gains, Nanos, Place, Rate, Rpm, Speed};

/// The pairs of an encoding and a cell time that are tried.
pub(super) const MOST_ENCODINGS: usize = 3;

/// Tracks whose cell times differ by less than this fraction were recorded at one rate.
const SAME_RATE: f64 = 0.08;

/// A rigid disk within this fraction of a known layout's speed has that speed.
const SAME_RIGID_SPEED: f64 = 0.02;

/// The spindle speed of a rigid disk that is captured without its index: that of nearly all of them.
const USUAL_RIGID_RPM: f64 = 3600.0;

/// The fewest bytes of zeros before a record.
pub(super) const PREAMBLE_BYTES: usize = 3;

/// Those bytes in FM or MFM, but for the first clock, which depends on the bit before.
const PREAMBLE_CELLS: u64 = 0x2AAA_AAAA_AAAA;
const PREAMBLE_CELL_COUNT: u32 = (PREAMBLE_BYTES * BYTE - 1) as u32;

/// The two cells of a zero bit that follows another.
const ZERO_BIT: u64 = 0b10;

/// Starts that are kept of one track. Payloads hold runs of zeros too, but seldom so many.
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
pub(super) struct Spot {
    pub track: usize,
    pub cell: usize,
}

/// The `captures` as each of the encodings and rates that their intervals suggest, likeliest first.
pub(super) fn each_encoding<'a>(
    known: &'a Definitions,
    captures: &'a [(Place, Flux)],
) -> impl Iterator<Item = Sample> + 'a {
    let suggestions: Vec<Vec<(Encoding, Nanos)>> = captures.iter().map(|(_, flux)| suggested(flux)).collect();
    // Each track gives its first suggestion a whole vote, its second half of one, and so on.
    let mut votes: Vec<((Encoding, Nanos), f64)> = Vec::new();
    for (&way, rank) in suggestions.iter().flat_map(|ways| ways.iter().zip(1..)) {
        let vote = 1.0 / f64::from(rank);
        match votes.iter_mut().find(|(other, _)| is_same_way(way, *other)) {
            Some((_, sum)) => *sum += vote,
            None => votes.push((way, vote)),
        }
    }
    votes.sort_by(|a, b| b.1.total_cmp(&a.1));
    votes.into_iter().take(MOST_ENCODINGS).filter_map(move |(way, _)| {
        let with_own_cell = captures.iter().zip(&suggestions).filter_map(|((place, flux), ways)| {
            let (_, cell) = ways.iter().find(|own| is_same_way(way, **own))?;
            Some((*place, flux, *cell))
        });
        Sample::new(way.0, with_own_cell, known)
    })
}

fn suggested(flux: &Flux) -> Vec<(Encoding, Nanos)> {
    let candidates = Histogram::new(flux.times()).candidates().into_iter();
    candidates.map(|(encoding, ticks)| (encoding, Nanos(ticks * flux.tick().0))).collect()
}

fn is_same_way((encoding, cell): (Encoding, Nanos), (other, other_cell): (Encoding, Nanos)) -> bool {
    encoding == other && (cell.0 / other_cell.0 - 1.0).abs() < SAME_RATE
}

impl Sample {
    fn new<'a>(
        encoding: Encoding,
        captures: impl Iterator<Item = (Place, &'a Flux, Nanos)>,
        known: &Definitions,
    ) -> Option<Self> {
        let (mut tracks, mut holes, mut speeds) = (Vec::new(), Vec::new(), Vec::new());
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

    /// The first cell after each run of zeros that is long enough for a preamble, in order.
    pub(super) fn starts(&self) -> Vec<Spot> {
        let spots = self.tracks.iter().enumerate().flat_map(|(track, own)| {
            own.ends_of_zeros().take(MOST_STARTS).map(move |cell| Spot { track, cell })
        });
        spots.collect()
    }

    pub(super) fn cells(&self, spot: Spot) -> &Cells {
        &self.tracks[spot.track].cells
    }

    /// The `count` bytes from `spot` on, with zeros for any beyond the track's cells.
    pub(super) fn bytes(&self, spot: Spot, count: usize) -> Vec<u8> {
        let (mut bytes, _) = self.encoding.read(self.cells(spot), spot.cell, count);
        bytes.resize(count, 0);
        bytes
    }

    /// Whether a clock is missing from the `nth` byte after `spot`.
    pub(super) fn drops_a_clock(&self, spot: Spot, nth: usize) -> bool {
        !self.encoding.read(self.cells(spot), spot.cell + nth * BYTE, 1).1.is_empty()
    }

    pub(super) fn bytes_per_turn(&self) -> usize {
        self.speed.cells_per_turn() / BYTE
    }
}

impl SampleTrack {
    fn new(place: Place, capture: &Capture<'_>, cell: Nanos) -> Option<Self> {
        let turn = capture.turns[capture.first_whole_turn()];
        if !(1..=MOST_TRANSITIONS).contains(&capture.flux.between(turn.start, turn.time(1.0)).len()) {
            return None;
        }
        // A quarter of a turn more lets the last sector run on past the index.
        let clocked = capture.clock(turn, 0.25, cell, Gains::default());
        let times = capture.holes.iter().flat_map(|holes| &holes.marks).map(|mark| mark.0);
        let holes = times.filter(|&time| (-0.01..1.0).contains(&turn.angle(time)));
        Some(Self {
            place,
            cells: clocked.cells().clone(),
            turn: clocked.cell_at(turn.start)..clocked.cell_at(turn.time(1.0)),
            has_index: capture.timed && capture.holes.is_none(),
            holes: holes.map(|time| clocked.cell_at(time)).collect(),
        })
    }

    fn ends_of_zeros(&self) -> impl Iterator<Item = usize> {
        let mut from = 0;
        let ends = core::iter::from_fn(move || {
            let run = self.cells.find(PREAMBLE_CELLS, PREAMBLE_CELL_COUNT, from..self.turn.end)?;
            from = run + PREAMBLE_CELL_COUNT as usize;
            while self.cells.get(from, 2) == ZERO_BIT {
                from += 2;
            }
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
    let is_near = |measured: f64, nominal: f64| (measured / nominal - 1.0).abs() < SAME_RIGID_SPEED;
    let fits =
        |speed: &Speed| is_near(rate.0, speed.rate.0) && rpm.is_none_or(|rpm| is_near(rpm.0, speed.rpm.0));
    let measured = Speed::new(libm::round(rate.0), rpm.map_or(USUAL_RIGID_RPM, |rpm| libm::round(rpm.0)));
    known.layouts().iter().filter_map(|layout| layout.speed()).find(fits).unwrap_or(measured)
}
