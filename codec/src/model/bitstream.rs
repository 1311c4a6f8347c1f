//! One turn of cells with its timing, and the step up from there to flux.

use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

use crate::{Cells, Encoding, Flux, Nanos};

/// One turn of a track as a ring of cells, as an HFE file holds it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Bitstream {
    /// The cells, from the index.
    pub cells: Cells,
    /// How long a cell lasts, until the first of `changes`.
    pub cell: Nanos,
    /// Each cell from which on cells last another time, in order.
    pub changes: Vec<(usize, Nanos)>,
    /// The cells at which the index line pulses: one, or one for each hole.
    pub pulses: Vec<usize>,
    /// Cells that read differently each time.
    pub weak: Vec<Range<usize>>,
}

/// Writing each transition early or late, against the peak shift that reading will add.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Precompensation {
    shift: Nanos,
    shortest: usize,
}

impl Precompensation {
    /// Transitions are written where they belong.
    pub const NONE: Self = Self { shift: Nanos(0.0), shortest: 0 };

    /// Moves a transition that has the shortest interval on one side only by `shift` toward that
    /// side. For MFM this is the pattern table of CDC 9409 section 8.1.2.1: late in `x011` and
    /// `1000`, early in `x110` and `0001`.
    pub fn new(encoding: Encoding, shift: Nanos) -> Self {
        Self { shift, shortest: encoding.runs().0 as usize }
    }
}

impl Bitstream {
    /// A soft-sector track of even cells, with the index at the first.
    pub fn new(cells: Cells, cell: Nanos) -> Self {
        Self { cells, cell, changes: Vec::new(), pulses: vec![0], weak: Vec::new() }
    }

    /// The same track with each cell stored as two, as FM is stored beside MFM.
    pub fn doubled(&self) -> Self {
        Self {
            cells: self.cells.doubled(),
            cell: Nanos(self.cell.0 / 2.0),
            changes: self
                .changes
                .iter()
                .map(|&(at, cell)| (at.saturating_mul(2), Nanos(cell.0 / 2.0)))
                .collect(),
            pulses: self.pulses.iter().map(|at| at.saturating_mul(2)).collect(),
            weak: self
                .weak
                .iter()
                .map(|weak| weak.start.saturating_mul(2)..weak.end.saturating_mul(2))
                .collect(),
        }
    }

    /// How long the turn lasts.
    pub fn duration(&self) -> Nanos {
        Nanos(self.timeline()(self.cells.len()))
    }

    /// The nanoseconds at which a cell begins.
    pub(crate) fn timeline(&self) -> impl Fn(usize) -> f64 + use<> {
        let mut stretches = vec![(0, 0.0, self.cell.0)];
        let (mut from, mut time, mut cell) = stretches[0];
        for &(at, next) in &self.changes {
            time += at.saturating_sub(from) as f64 * cell;
            (from, cell) = (at.max(from), next.0);
            stretches.push((from, time, cell));
        }
        move |at| {
            let (from, time, cell) = stretches[stretches.partition_point(|stretch| stretch.0 <= at) - 1];
            time + (at - from) as f64 * cell
        }
    }

    /// The flux of `turns` turns, counted in `tick`s. Weak cells differ from turn to turn.
    pub fn to_flux(&self, tick: Nanos, turns: u8, precompensation: Precompensation) -> Flux {
        let start_of = self.timeline();
        let period = (self.duration().0 / tick.0 + 0.5) as u32;
        let starts =
            (0..u32::from(turns)).map_while(|turn| period.checked_mul(turn + 1).map(|end| end - period));
        let mut once = self.turn_ticks(&self.cells, tick, precompensation);
        let mut times = Vec::with_capacity(once.len() * usize::from(turns));
        let mut pulses = Vec::new();
        // Where the weak cells hold a reading, the first turn keeps it. HFE leaves them blank.
        let is_blank = |weak: &Range<usize>| self.cells.find(1, 1, weak.clone()).is_none();
        let has_reading = !self.weak.iter().any(is_blank);
        for start in starts {
            if !self.weak.is_empty() && (start > 0 || !has_reading) {
                once = self.turn_ticks(&self.with_noise(start), tick, precompensation);
            }
            times.extend(once.iter().map(|&time| start + time.min(period)));
            let ticks = self.pulses.iter().map(|&cell| (start_of(cell) / tick.0 + 0.5) as u32);
            for time in ticks.filter(|&time| time < period) {
                pulses
                    .extend([Some(start + time), (time == 0).then(|| start + period)].into_iter().flatten());
            }
        }
        let mut flux = Flux::from_times(tick, times).with_pulses(pulses);
        flux.exact = self.weak.is_empty();
        flux
    }

    /// A transition is put at the end of its cell, so that none falls on the index at time 0.
    fn turn_ticks(&self, cells: &Cells, tick: Nanos, precompensation: Precompensation) -> Vec<u32> {
        let mut ticks = Vec::with_capacity(cells.len() / 2);
        if self.changes.is_empty() && precompensation.shift.0 == 0.0 {
            let step = (self.cell.0 / tick.0 * 65536.0 * 256.0 + 0.5) as u64;
            cells.transitions().for_each(|at| {
                ticks.push(((at as u64 + 1).wrapping_mul(step).wrapping_add(1 << 23) >> 24) as u32)
            });
            return ticks;
        }
        let start_of = self.timeline();
        let places: Vec<usize> = cells.transitions().collect();
        let short = |pair: Option<&[usize]>| pair.map(|pair| pair[1] - pair[0] <= precompensation.shortest);
        ticks.extend(places.iter().enumerate().map(|(index, &at)| {
            let shift =
                match (short(places.get(index.wrapping_sub(1)..=index)), short(places.get(index..index + 2)))
                {
                    (Some(false), Some(true)) => precompensation.shift.0,
                    (Some(true), Some(false)) => -precompensation.shift.0,
                    _ => 0.0,
                };
            ((start_of(at + 1) + shift) / tick.0 + 0.5) as u32
        }));
        ticks
    }

    /// The cells with the weak ones drawn at random, but the same for the same `seed`.
    fn with_noise(&self, seed: u32) -> Cells {
        let mut state = u64::from(seed);
        let mut cells = self.cells.clone();
        for weak in &self.weak {
            let end = weak.end.min(cells.len());
            let mut noise = crate::CellWriter::default();
            while weak.start.saturating_add(noise.len()) < end {
                state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
                noise.push_run(2 + (state >> 62) as usize);
            }
            cells.overwrite_ring(weak.start, &noise.finish().slice(0..end.saturating_sub(weak.start)));
        }
        cells
    }
}
