//! The PLO over a whole stretch of flux.

use alloc::vec;
use alloc::vec::Vec;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, u8x64};

use super::lanes::Guesses;
use super::{Gains, LEAK_EVERY, LONGEST_RUN, Plo};
use crate::model::vectors;
use crate::{Cells, Flux, Nanos};

/// The most cells that the blank stretches of one read are given in all. It is several turns of any disk.
pub(crate) const MOST_BLANK_CELLS: u32 = 1 << 20;

/// The most transitions that are clocked. With runs of up to [`LONGEST_RUN`], their offsets fit in 32 bits.
const MOST_TRANSITIONS: usize = 1 << 28;

/// No offset is given beyond this, so that a caller can add to it even where `usize` has 32 bits.
const FURTHEST_CELL: f64 = 4e9;

/// Flux that a PLO has turned into cells, with the time of each.
#[derive(Clone, Debug)]
pub struct Clocked<'a> {
    cells: Cells,
    /// The tick of each transition.
    pub(crate) times: &'a [u32],
    /// The cell in which each of `times` fell.
    offsets: Vec<u32>,
    /// The nominal length of a cell.
    pub(crate) cell_ticks: f64,
}

impl<'a> Clocked<'a> {
    /// Clocks the whole of `flux`, whose cells nominally last `cell`.
    ///
    /// Blank stretches are shortened once they add up to a million cells, so that a few long
    /// intervals cannot ask for unbounded memory.
    pub fn new(flux: &'a Flux, cell: Nanos, gains: Gains) -> Self {
        Self::of_times(flux.times(), flux.tick(), cell, gains, MOST_BLANK_CELLS)
    }

    /// Clocks the transitions at `times`. Their blank stretches get at most `blank_cells` in all.
    pub(crate) fn of_times(
        times: &'a [u32],
        tick: Nanos,
        cell: Nanos,
        gains: Gains,
        blank_cells: u32,
    ) -> Self {
        let times = &times[..times.len().min(MOST_TRANSITIONS)];
        let offsets = clock(vectors::best(), Plo::new(tick, cell, gains), times, blank_cells);
        Self::of_offsets(times, offsets, cell.0 / tick.0)
    }

    /// Transitions whose cells are known already. `offsets` must be in order.
    pub(crate) fn of_offsets(times: &'a [u32], offsets: Vec<u32>, cell_ticks: f64) -> Self {
        let cells = dispatch!(vectors::best(), simd => pack(simd, &offsets));
        Self { cells, times, offsets, cell_ticks }
    }

    /// The cells. The first holds the first transition.
    pub fn cells(&self) -> &Cells {
        &self.cells
    }

    /// The cell in which each transition fell.
    pub(crate) fn offsets(&self) -> &[u32] {
        &self.offsets
    }

    /// The tick at which `cell` passed the head.
    pub fn time_of(&self, cell: usize) -> f64 {
        let nearest = self.transition_at(cell).min(self.offsets.len().saturating_sub(1));
        match (self.times.get(nearest), self.offsets.get(nearest)) {
            (Some(&time), Some(&offset)) => {
                f64::from(time) + (cell as f64 - f64::from(offset)) * self.cell_ticks
            }
            _ => 0.0,
        }
    }

    /// The cell that was under the head at `tick`.
    pub fn cell_at(&self, tick: f64) -> usize {
        let before = self.times.partition_point(|&time| f64::from(time) <= tick).saturating_sub(1);
        match (self.times.get(before), self.offsets.get(before)) {
            (Some(&time), Some(&offset)) => {
                let cell = f64::from(offset) + (tick - f64::from(time)) / self.cell_ticks;
                (cell + 0.5).min(FURTHEST_CELL) as usize
            }
            _ => 0,
        }
    }

    /// The number of the first transition at or after `cell`.
    pub(crate) fn transition_at(&self, cell: usize) -> usize {
        self.offsets.partition_point(|&offset| (offset as usize) < cell)
    }
}

/// The cell in which `plo` puts each of `times`. Blank stretches get at most `blank_cells` in all.
fn clock(level: Level, mut plo: Plo, times: &[u32], mut blank_cells: u32) -> Vec<u32> {
    let mut offsets = vec![0; times.len()];
    let guesses = Guesses::new(level, &plo, times, &mut offsets);
    let mut offset = 0u32;
    let mut before = times.first().copied().unwrap_or(0);
    for (block, (times, offsets)) in times.chunks(LEAK_EVERY).zip(offsets.chunks_mut(LEAK_EVERY)).enumerate()
    {
        if guesses.as_ref().is_some_and(|guesses| guesses.skip_if_right(block, &mut plo)) {
            // A lane counted these from the start of the block.
            offsets.iter_mut().for_each(|own| *own += offset);
            offset = offsets[LEAK_EVERY - 1];
            before = times[LEAK_EVERY - 1];
            continue;
        }
        for (&time, own) in times.iter().zip(offsets) {
            let mut run = plo.step(time.wrapping_sub(before));
            if run > LONGEST_RUN {
                core::hint::cold_path();
                let granted = (run - LONGEST_RUN).min(blank_cells);
                blank_cells -= granted;
                run = LONGEST_RUN + granted;
            }
            before = time;
            offset += run;
            *own = offset;
        }
        plo.leak();
    }
    offsets
}

/// The cells that have a transition at each of `offsets`, which are in order.
///
/// Neighbours share a word, so setting their bits one by one would make each wait for the store before
/// it. Each cell of a window gets a byte instead, and a vector comparison turns 64 bytes into a word.
#[inline(always)]
fn pack<S: Simd>(simd: S, offsets: &[u32]) -> Cells {
    const WINDOW: usize = 4096;
    let len = offsets.last().map_or(0, |&last| (last as usize).saturating_add(1));
    let mut words = vec![0; len.div_ceil(WINDOW) * (WINDOW / 64)];
    let mut rest = offsets;
    for (window, words) in words.chunks_exact_mut(WINDOW / 64).enumerate() {
        let is_inside = |&offset: &u32| offset as usize / WINDOW == window;
        // Unless glitches share cells, a window has fewer transitions than cells, which shortens the search.
        let searched = match rest.get(WINDOW) {
            Some(beyond) if !is_inside(beyond) => &rest[..WINDOW],
            _ => rest,
        };
        let (inside, later) = rest.split_at(searched.partition_point(is_inside));
        let mut bytes = [0u8; WINDOW];
        for &offset in inside {
            // Each word's bytes run backwards, since a mask has its first lane in its lowest bit.
            bytes[(offset as usize % WINDOW) ^ 63] = 1;
        }
        for (word, bytes) in words.iter_mut().zip(bytes.as_chunks().0) {
            *word = u8x64::load_array_ref(simd, bytes).simd_eq(1).to_bitmask();
        }
        rest = later;
    }
    Cells::from_words(words, len)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn vector_code_gives_the_cells_of_the_plain_loop(
            seed: u64,
            count in 0..40_000usize,
            cell in 2..400u32,
            jitter in 0.0..1.2f64,
            blanks in 0..40u32,
            (phase, frequency) in (0.0..1.0f64, 0.0..0.3f64),
        ) {
            let mut random = fastrand::Rng::with_seed(seed);
            let mut interval = |_| match random.u32(..10_000) < blanks {
                true => random.u32(..1 << 18) >> random.u32(..18),
                false => ((f64::from(random.u8(2..=4)) + jitter * (random.f64() - 0.5)) * f64::from(cell)) as u32,
            };
            let flux = Flux::from_intervals(Nanos(1.0), &(0..count).map(&mut interval).collect::<Vec<_>>());
            let plo = Plo::new(Nanos(1.0), Nanos(f64::from(cell) * 1.02), Gains::new(phase, frequency * frequency));
            let (mut plain, mut offset, mut before) = (plo.clone(), 0, flux.times().first().copied());
            let expected: Vec<u32> = flux.times().iter().map(|&time| {
                offset += plain.push(time - before.replace(time).unwrap());
                offset
            }).collect();
            for level in vectors::all() {
                prop_assert!(clock(level, plo.clone(), flux.times(), 1 << 30) == expected, "{:?}", level);
                let mut distinct: Vec<usize> = expected.iter().map(|&offset| offset as usize).collect();
                distinct.dedup();
                prop_assert!(dispatch!(level, simd => pack(simd, &expected)).transitions().eq(distinct), "{:?}", level);
            }
        }
    }

    #[test]
    fn a_glitch_does_not_move_the_cells_after_it() {
        let flux = Flux::from_intervals(Nanos(25.0), &[160, 160, 10, 230, 320]);
        let clocked = Clocked::new(&flux, Nanos(2000.0), Gains::default());
        assert_eq!(clocked.cells().transitions().collect::<Vec<_>>(), [0, 2, 5, 9]);
        assert_eq!((clocked.time_of(7), clocked.cell_at(720.0)), (720.0, 7));
    }

    #[test]
    fn a_long_gap_makes_a_bounded_number_of_cells() {
        let flux = Flux::from_intervals(Nanos(25.0), &[1, 4_000_000_000]);
        assert_eq!(Clocked::new(&flux, Nanos(100.0), Gains::default()).cells().len(), (1 << 20) + 9);
    }
}
