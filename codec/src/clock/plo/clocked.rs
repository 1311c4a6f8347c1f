//! The PLO over a whole stretch of flux.

use alloc::vec;
use alloc::vec::Vec;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, u8x64};

use super::lanes::Guesses;
use super::{Gains, LEAK_EVERY, LONGEST_RUN, Plo};
use crate::{Cells, Flux, Nanos, vectors};

/// Flux that a PLO has turned into cells, with the time of each.
#[derive(Clone, Debug)]
pub struct Clocked<'a> {
    cells: Cells,
    pub(crate) times: &'a [u32],
    /// The cell in which each of `times` fell.
    pub(crate) places: Vec<u32>,
    pub(crate) cell_ticks: f64,
}

impl<'a> Clocked<'a> {
    /// Clocks the whole of `flux`, whose cells nominally last `cell`.
    ///
    /// Blank stretches are shortened once they add up to a million cells, so that a few long
    /// intervals cannot ask for unbounded memory.
    pub fn new(flux: &'a Flux, cell: Nanos, gains: Gains) -> Self {
        Self::of_times(flux.times(), flux.tick(), cell, gains, 1 << 20)
    }

    pub(crate) fn of_times(times: &'a [u32], tick: Nanos, cell: Nanos, gains: Gains, blank: u32) -> Self {
        let times = times.get(..1 << 28).unwrap_or(times);
        let places = places(vectors::best(), Plo::new(tick, cell, gains), times, blank);
        let cells = dispatch!(vectors::best(), simd => pack(simd, &places));
        Self { cells, times, places, cell_ticks: cell.0 / tick.0 }
    }

    /// The cells. The first holds the first transition.
    pub fn cells(&self) -> &Cells {
        &self.cells
    }

    /// The tick at which `cell` passed the head.
    pub fn time_of(&self, cell: usize) -> f64 {
        let nearest = self.transition_at(cell).min(self.places.len().saturating_sub(1));
        match (self.times.get(nearest), self.places.get(nearest)) {
            (Some(&time), Some(&place)) => {
                f64::from(time) + (cell as f64 - f64::from(place)) * self.cell_ticks
            }
            _ => 0.0,
        }
    }

    /// The cell that was under the head at `tick`.
    pub fn cell_at(&self, tick: f64) -> usize {
        let before = self.times.partition_point(|&time| f64::from(time) <= tick).saturating_sub(1);
        match (self.times.get(before), self.places.get(before)) {
            (Some(&time), Some(&place)) => {
                (f64::from(place) + (tick - f64::from(time)) / self.cell_ticks + 0.5).min(4e9) as usize
            }
            _ => 0,
        }
    }

    /// The number of the first transition at or after `cell`.
    pub(crate) fn transition_at(&self, cell: usize) -> usize {
        self.places.partition_point(|&place| (place as usize) < cell)
    }
}

/// The cell in which `plo` puts each of `times`. Blank stretches get `blank` cells in all.
fn places(level: Level, mut plo: Plo, times: &[u32], mut blank: u32) -> Vec<u32> {
    let mut places = vec![0; times.len()];
    let guesses = Guesses::new(level, &plo, times, &mut places);
    let (mut place, mut before) = (0u32, times.first().copied().unwrap_or(0));
    for (block, (times, places)) in times.chunks(LEAK_EVERY).zip(places.chunks_mut(LEAK_EVERY)).enumerate() {
        if guesses.as_ref().is_some_and(|guesses| guesses.pass(block, &mut plo)) {
            places.iter_mut().for_each(|slot| *slot += place);
            (place, before) = (places[LEAK_EVERY - 1], times[LEAK_EVERY - 1]);
            continue;
        }
        for (&time, slot) in times.iter().zip(places) {
            let mut cells = plo.step(time.wrapping_sub(before));
            if cells > LONGEST_RUN {
                core::hint::cold_path();
                let granted = (cells - LONGEST_RUN).min(blank);
                blank -= granted;
                cells = LONGEST_RUN + granted;
            }
            before = time;
            place += cells;
            *slot = place;
        }
        plo.leak();
    }
    places
}

#[inline(always)]
fn pack<S: Simd>(simd: S, places: &[u32]) -> Cells {
    const WINDOW: usize = 4096;
    let len = places.last().map_or(0, |&last| last as usize + 1);
    let mut words = vec![0; len.next_multiple_of(WINDOW) / 64];
    let mut rest = places;
    for (window, words) in words.chunks_exact_mut(WINDOW / 64).enumerate() {
        // A window has few places, unless they are glitches, so the search starts among the nearest.
        let is_inside = |&place: &u32| place as usize / WINDOW == window;
        let near = rest.get(..=WINDOW).filter(|near| !is_inside(&near[WINDOW])).unwrap_or(rest);
        let (inside, later) = rest.split_at(near.partition_point(is_inside));
        // Neighbours share a word, so setting their bits one by one would make each wait for the store
        // before it. Each cell gets a byte instead, backwards, since a mask has its first lane lowest.
        let mut bytes = [0u8; WINDOW];
        for &place in inside {
            bytes[(place as usize % WINDOW) ^ 63] = 1;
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
            let (mut plain, mut place, mut before) = (plo.clone(), 0, flux.times().first().copied());
            let expected: Vec<u32> = flux.times().iter().map(|&time| {
                place += plain.push(time - before.replace(time).unwrap());
                place
            }).collect();
            for level in vectors::all() {
                prop_assert!(places(level, plo.clone(), flux.times(), 1 << 30) == expected, "{:?}", level);
                let mut distinct: Vec<usize> = expected.iter().map(|&place| place as usize).collect();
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
