//! How far the pulses of one field lie from an even clock.
//!
//! The clock is a straight line fitted to each block of pulses. Unlike a PLO it has no lag, and it is
//! not pulled by the shifts that it is there to measure.

use crate::Clocked;
use crate::layout::Field;

/// Pulses in a block: enough that one moves the line little, and few enough to follow flutter.
const BLOCK: usize = 128;

/// How far a marginal strobe moves the window, in cells: half of the 600 ns in a window of 2,000 that
/// TEAC tests its FD-35F for (section 1-6).
const STROBE: f32 = 0.15;

/// All shifts are in cells.
#[derive(Clone, Copy, Default)]
pub(super) struct Pulses {
    pub count: usize,
    /// The field read right. In any other, the PLO may have put pulses in the wrong cells.
    pub is_intact: bool,
    /// Ticks and cells from the first pulse to the last.
    pub span: (f64, f64),
    /// The shortest and longest cell of any block, in ticks.
    pub cell_range: (f64, f64),
    pub earliest: f32,
    pub latest: f32,
    /// The worst shift of a clock pulse and of a data pulse.
    pub worst: [f32; 2],
    /// The worst error of an interval of 1 to 4 cells; `None` if there was no such interval.
    pub intervals: [Option<f32>; 5],
    pub squares: f64,
    /// The sum of the shifts away from a close neighbour, and their number.
    pub peak_shift: (f64, f64),
    /// The sum of the shifts, with alternate signs.
    pub alternating: f64,
    /// Pulses that an early and a late window would miss.
    pub strobed: [usize; 2],
}

impl Pulses {
    /// `shortest` is the encoding's shortest interval.
    pub(super) fn measure(clocked: &Clocked<'_>, field: &Field, shortest: u32) -> Option<Self> {
        let range = clocked.transition_at(field.cells.start)..clocked.transition_at(field.cells.end);
        let (times, places) = (clocked.times.get(range.clone())?, clocked.places.get(range)?);
        let mut pulses = Self {
            count: times.len(),
            is_intact: field.intact,
            cell_range: (f64::MAX, 0.0),
            ..Self::default()
        };
        let blocks = (times.len() / BLOCK).max(1);
        for block in 0..blocks {
            let range = block * times.len() / blocks..(block + 1) * times.len() / blocks;
            let sign = if range.start % 2 == 0 { 1.0 } else { -1.0 };
            let first_cell = field.cells.start as u32;
            let cell = pulses.add_block(
                &times[range.clone()],
                &places[range.clone()],
                first_cell,
                shortest,
                sign,
            )?;
            // The block's own loop leaves out its last interval, and the one that leads to the next block.
            for at in range.end - 1..(range.end + 1).min(times.len()) {
                let cells = places[at] - places[at - 1];
                let error = f64::from(times[at] - times[at - 1]) / cell - f64::from(cells);
                pulses.add_interval(cells as usize, error.abs() as f32);
            }
        }
        Some(pulses)
    }

    fn add_interval(&mut self, cells: usize, error: f32) {
        if let Some(worst) = self.intervals.get_mut(cells) {
            *worst = Some(worst.map_or(error, |worst| worst.max(error)));
        }
    }

    /// Gives the block's cell, in ticks.
    fn add_block(
        &mut self,
        times: &[u32],
        places: &[u32],
        first_cell: u32,
        shortest: u32,
        mut sign: f32,
    ) -> Option<f64> {
        let (&time, &place) = (times.first()?, places.first()?);
        let points = || times.iter().zip(places).map(|(&t, &p)| (f64::from(t - time), f64::from(p - place)));
        let (t, p, tp, pp) = points()
            .fold((0.0, 0.0, 0.0, 0.0), |sum, (t, p)| (sum.0 + t, sum.1 + p, sum.2 + t * p, sum.3 + p * p));
        let n = times.len() as f64;
        let cell = Some((n * tp - t * p) / (n * pp - p * p))
            .filter(|cell| cell.is_finite() && *cell > 0.0 && n >= 16.0)?;
        let cells = f64::from(places.last()? - place);
        self.span = (self.span.0 + cell * cells, self.span.1 + cells);
        self.cell_range = (self.cell_range.0.min(cell), self.cell_range.1.max(cell));

        let (per_tick, origin) = ((1.0 / cell) as f32, ((t / cell - p) / n) as f32);
        let mut shifts = [0f32; 2 * BLOCK];
        for (shift, (&t, &p)) in shifts.iter_mut().zip(times.iter().zip(places)) {
            *shift = (t - time) as f32 * per_tick - (p - place) as f32 - origin;
        }
        // Plain comparisons, unlike `f32::max`, need no test for NaN in this hot loop.
        let larger = |a: f32, b: f32| if a > b { a } else { b };
        let (mut intervals, mut squares, mut alternating, mut away, mut crowded) =
            ([-1f32; 6], 0.0, 0.0, 0.0, 0.0);
        for (shift, place) in shifts.windows(3).zip(places.windows(3)) {
            let (before, after, own) = (place[1] - place[0], place[2] - place[1], shift[1]);
            let class = &mut intervals[before.min(5) as usize];
            *class = larger(*class, (own - shift[0]).abs());
            let side = f32::from(i8::from(before <= shortest) - i8::from(after <= shortest));
            (away, crowded) = (away + side * own, crowded + side * side);
        }
        for (&shift, &place) in shifts.iter().zip(places) {
            let worst = &mut self.worst[(place.wrapping_sub(first_cell) & 1) as usize];
            *worst = larger(*worst, shift.abs());
            (self.earliest, self.latest) = (larger(self.earliest, -shift), larger(self.latest, shift));
            (squares, alternating, sign) = (squares + shift * shift, alternating + sign * shift, -sign);
            self.strobed[0] += usize::from(shift > 0.5 - STROBE);
            self.strobed[1] += usize::from(shift < STROBE - 0.5);
        }
        for (cells, error) in intervals.into_iter().enumerate().filter(|(_, error)| *error >= 0.0) {
            self.add_interval(cells, error);
        }
        self.squares += f64::from(squares);
        self.alternating += f64::from(alternating);
        self.peak_shift = (self.peak_shift.0 + f64::from(away), self.peak_shift.1 + f64::from(crowded));
        Some(cell)
    }

    pub(super) fn cell(&self) -> f64 {
        self.span.0 / self.span.1
    }
}
