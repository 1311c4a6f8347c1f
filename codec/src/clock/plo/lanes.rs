//! The PLO on sixteen stretches of one track at once, each in a lane of a vector.
//!
//! Every step of the loop waits for the one before, so a lane has to guess the state in which its
//! stretch begins. A wrong guess dies away: within a few hundred transitions, the lane's state is the true
//! one to the last bit. The plain loop goes over the track afterwards. Wherever a lane began a block in
//! exactly the plain loop's state, that block is skipped, and elsewhere it is worked again. So the cells
//! are always those that the plain loop alone would give.

use alloc::vec::Vec;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, i32x16, u32x16};

use super::{LEAK_DIVISOR, LEAK_EVERY, LONGEST_RUN, Plo};

const LANES: usize = 16;

/// On fewer blocks than this, a lane would spend most of its time recovering from its guess.
const FEWEST_BLOCKS: usize = 24;

/// The state of each lane between two blocks.
struct States {
    rates: [u32; LANES],
    residues: [i32; LANES],
    /// The longest run of the block before.
    longest: [u32; LANES],
}

/// What the lanes made of a track, in blocks from one leak to the next.
pub(super) struct Guesses {
    /// Before each block of a lane, and after the last.
    states: Vec<States>,
}

impl Guesses {
    /// Fills `offsets` with the cell of each of `times`, counted from the start of its block. `None` if
    /// there are no vectors, the stretch is short, or the rate of `plo` could leave 32 bits.
    pub(super) fn new(level: Level, plo: &Plo, times: &[u32], offsets: &mut [u32]) -> Option<Self> {
        let most_drift = plo.range + (plo.pull / 2 + 1) * LEAK_EVERY as i64;
        let blocks = times.len() / (LANES * LEAK_EVERY);
        let fits_32_bits = most_drift < plo.nominal && plo.nominal <= i32::MAX.into();
        if level.is_fallback() || blocks < FEWEST_BLOCKS || !fits_32_bits {
            return None;
        }
        Some(Self { states: dispatch!(level, simd => run(simd, plo, blocks, times, offsets)) })
    }

    /// Whether a lane began `block` in the state that `plo` has now, so that its offsets there are right.
    /// If so, `plo` is moved to the end of the block.
    #[inline]
    pub(super) fn skip_if_right(&self, block: usize, plo: &mut Plo) -> bool {
        let blocks = self.states.len() - 1;
        let lane = block / blocks;
        if lane >= LANES {
            return false;
        }
        let before = &self.states[block % blocks];
        let after = &self.states[block % blocks + 1];
        let began_right =
            i64::from(before.rates[lane]) == plo.rate && i64::from(before.residues[lane]) == plo.residue;
        // The lanes do not count the cells of blank stretches against their limit.
        if !began_right || after.longest[lane] > LONGEST_RUN {
            return false;
        }
        plo.rate = after.rates[lane].into();
        plo.residue = after.residues[lane].into();
        true
    }
}

/// Runs the loop over `blocks` blocks in each lane, and gives the states between them.
///
/// Vector code gets its instruction set from its caller, so all that follows must be inlined.
#[inline(always)]
fn run<S: Simd>(simd: S, plo: &Plo, blocks: usize, times: &[u32], offsets: &mut [u32]) -> Vec<States> {
    let stretch = blocks * LEAK_EVERY;
    let zero = u32x16::splat(simd, 0);
    let mut lanes = Lanes { rate: zero + plo.rate as u32, residue: zero.bitcast(), longest: zero };
    let mut before = u32x16::from_fn(simd, |lane| times[(lane * stretch).saturating_sub(1)]);
    let mut states = Vec::with_capacity(blocks + 1);
    for block in (0..stretch).step_by(LEAK_EVERY) {
        states.push(lanes.states());
        let mut offset = zero;
        lanes.longest = zero;
        for at in (block..block + LEAK_EVERY).step_by(LANES) {
            // Each lane's times are loaded as a row, and the loop needs them as a column.
            let mut tile = [zero; LANES];
            for (lane, row) in tile.iter_mut().enumerate() {
                *row = u32x16::from_slice(simd, &times[lane * stretch + at..][..LANES]);
            }
            tile = transposed(tile);
            for row in &mut tile {
                offset += lanes.step(plo, *row - before);
                before = *row;
                *row = offset;
            }
            for (lane, row) in transposed(tile).iter().enumerate() {
                row.store_slice(&mut offsets[lane * stretch + at..][..LANES]);
            }
        }
        lanes.leak(plo);
    }
    states.push(lanes.states());
    states
}

/// Four perfect shuffles turn rows into columns.
#[inline(always)]
fn transposed<S: Simd>(mut tile: [u32x16<S>; LANES]) -> [u32x16<S>; LANES] {
    for _ in 0..LANES.ilog2() {
        let old = tile;
        for at in 0..LANES / 2 {
            (tile[2 * at], tile[2 * at + 1]) = old[at].interleave(old[at + LANES / 2]);
        }
    }
    tile
}

struct Lanes<S: Simd> {
    rate: u32x16<S>,
    residue: i32x16<S>,
    longest: u32x16<S>,
}

impl<S: Simd> Lanes<S> {
    /// [`Plo::step`], with each product of 64 bits taken in halves.
    #[inline(always)]
    fn step(&mut self, plo: &Plo, interval: u32x16<S>) -> u32x16<S> {
        const HALF: u32 = 1 << 31;
        let zero = u32x16::splat(interval.simd, 0);
        let fraction = interval * self.rate;
        let rounded = fraction + (self.residue.cast_unsigned() ^ HALF);
        let (low, high) = interval.widening_mul(self.rate);
        let integer = low.bitcast::<u32x16<S>>().unzip_high(high.bitcast::<u32x16<S>>());
        let cells = rounded.simd_lt(fraction).select(integer + 1, integer);
        self.longest = self.longest.max(cells);

        let error = (rounded ^ HALF).cast_signed();
        let keep = plo.keep as u32;
        let kept = (error >> 16).cast_unsigned() * keep + (((error.cast_unsigned() & 0xFFFF) * keep) >> 16);
        let (low, high) = error.widening_mul(plo.pull as i32);
        let pulled = low.bitcast::<u32x16<S>>().unzip_high(high.bitcast::<u32x16<S>>());
        let follows = (cells - 1).simd_lt(LONGEST_RUN);
        let coasted = cells.simd_eq(0).select(error.cast_unsigned(), zero);
        self.residue = follows.select(kept, coasted).cast_signed();
        self.rate -= follows.select(pulled, zero);
        cells
    }

    /// [`Plo::leak`].
    #[inline(always)]
    fn leak(&mut self, plo: &Plo) {
        let drift = (self.rate - plo.nominal as u32).cast_signed();
        // A shift rounds down, and the division that it stands for rounds toward zero.
        let leaked = (drift + ((drift >> 31) & (LEAK_DIVISOR as i32 - 1))) >> LEAK_DIVISOR.ilog2();
        let range = plo.range as i32;
        self.rate = (drift - leaked).clamp(-range, range).cast_unsigned() + plo.nominal as u32;
    }

    #[inline(always)]
    fn states(&self) -> States {
        States {
            rates: self.rate.to_array(),
            residues: self.residue.to_array(),
            longest: self.longest.to_array(),
        }
    }
}
