//! The spread of a track's intervals: its peaks, and the length of cell that fits them.
//!
//! `code/identify.rs` asks which line code could have made such a spread.

use alloc::vec::Vec;
use core::ops::{Range, RangeInclusive};

/// Bins in a doubling of the interval.
const BINS_PER_OCTAVE: usize = 16;
const BINS: usize = 24 * BINS_PER_OCTAVE;

/// The sample is taken in about this many blocks from all round the track, so that no one sector decides.
const BLOCKS: usize = 256;
const TRANSITIONS_PER_BLOCK: usize = 17;

/// Intervals shorter than this many ticks are counted in a table, which merges those of one length.
const TALLIED: usize = 1024;

/// A peak is higher than this many bins on either side of it.
const PEAK_REACH: usize = 3;

/// A peak holds at least this many intervals, and more than this share of the sample. Like the other
/// thresholds here, these are judgements.
const LEAST_PEAK_COUNT: f64 = 8.0;
const LEAST_PEAK_SHARE: f64 = 0.012;

/// In a recording, the peaks hold more than this share of the sample. In noise they hold less.
const SHARE_IN_PEAKS: f64 = 0.6;

/// How far a peak may be from a whole number of cells, in a code that is not known.
const PEAK_PLAY: f64 = 0.27;

/// The runs that count toward the cell time of a code that is not known. Longer ones are blank stretches.
const RUNS_OF_ANY_CODE: Range<f64> = 1.0..9.0;

/// A sample of a track's intervals.
pub(crate) struct Histogram {
    /// The intervals, counted by length. A track has few different lengths, so sums over them are quick.
    lengths: Vec<Length>,
    /// The peaks, shortest first.
    peaks: Vec<Peak>,
    /// The number of intervals in the sample.
    total: f64,
}

/// One length of interval, and how often it came.
#[derive(Clone, Copy)]
struct Length {
    ticks: u32,
    count: u32,
}

/// A length around which many intervals lie.
#[derive(Clone, Copy)]
pub(crate) struct Peak {
    pub ticks: f64,
    /// Its share of the sample.
    pub share: f64,
}

/// How well a length of cell explains the intervals.
#[derive(Clone, Copy)]
pub(crate) struct CellFit {
    /// The length of a cell, in ticks.
    pub cell: f64,
    /// The share of the intervals that are legal runs at that length.
    pub legal_share: f64,
}

impl Histogram {
    pub(crate) fn new(times: &[u32]) -> Self {
        let lengths = sample(times);
        let total = f64::from(lengths.iter().map(|length| length.count).sum::<u32>());
        Self { peaks: find_peaks(&lengths, total), lengths, total }
    }

    /// Every peak, shortest first, even if the track holds only noise.
    pub(crate) fn all_peaks(&self) -> &[Peak] {
        &self.peaks
    }

    /// The peaks of a recording, in ticks. It is empty for noise, which has no narrow peaks, and for an
    /// empty track, which has only one.
    pub(crate) fn peaks(&self) -> Vec<f64> {
        let are_narrow = self.peaks.iter().map(|peak| peak.share).sum::<f64>() > SHARE_IN_PEAKS;
        if !are_narrow || self.peaks.len() < 2 {
            return Vec::new();
        }
        self.peaks.iter().map(|peak| peak.ticks).collect()
    }

    /// The share of the intervals whose lengths lie in `ticks`.
    pub(crate) fn share_within(&self, ticks: Range<f64>) -> f64 {
        let within = self.lengths.iter().filter(|length| ticks.contains(&f64::from(length.ticks)));
        f64::from(within.map(|length| length.count).sum::<u32>()) / self.total
    }

    /// The cell time near to `cell` at which the intervals best fit `legal_runs`. Peak shift moves each peak
    /// but not their mean, so this is truer than any one peak.
    pub(crate) fn fit_cell(&self, legal_runs: RangeInclusive<u32>, cell: f64) -> CellFit {
        let mut fit = CellFit { cell, legal_share: 0.0 };
        // The second round sorts the intervals into runs by the better cell that the first has found.
        for _ in 0..2 {
            let cells_per_tick = (1.0 / fit.cell) as f32;
            let mut ticks = 0u64;
            let mut cells = 0u64;
            let mut legal = 0u32;
            for length in &self.lengths {
                let run = (length.ticks as f32 * cells_per_tick + 0.5) as u32;
                if legal_runs.contains(&run) {
                    ticks += u64::from(length.ticks) * u64::from(length.count);
                    cells += u64::from(run * length.count);
                    legal += length.count;
                }
            }
            if cells == 0 {
                return CellFit { legal_share: 0.0, ..fit };
            }
            fit = CellFit { cell: ticks as f64 / cells as f64, legal_share: f64::from(legal) / self.total };
        }
        fit
    }

    /// The cell time of a recording in an unknown encoding: the longest of which every peak is a multiple.
    pub(crate) fn common_cell(&self) -> Option<f64> {
        let peaks = self.peaks();
        let shortest = *peaks.first()?;
        let divides_every_peak =
            |cell: &f64| peaks.iter().all(|peak| (peak / cell - libm::round(peak / cell)).abs() < PEAK_PLAY);
        let guesses = [1.0, 2.0, 3.0].map(|shortest_run| shortest / shortest_run);
        let cell = guesses.into_iter().find(divides_every_peak).unwrap_or(shortest / 2.0);
        let mut ticks = 0.0;
        let mut cells = 0.0;
        for length in &self.lengths {
            let run = libm::round(f64::from(length.ticks) / cell);
            if RUNS_OF_ANY_CODE.contains(&run) {
                ticks += f64::from(length.ticks) * f64::from(length.count);
                cells += run * f64::from(length.count);
            }
        }
        Some(if cells > 0.0 { ticks / cells } else { cell })
    }
}

/// The lengths of some of the intervals between `times`.
fn sample(times: &[u32]) -> Vec<Length> {
    // An odd stride keeps the blocks from falling on the same part of every sector.
    let stride = (times.len() / TRANSITIONS_PER_BLOCK / BLOCKS) | 1;
    let mut tallied = [0u16; TALLIED];
    let mut lengths = Vec::new();
    for pair in times.chunks(TRANSITIONS_PER_BLOCK).step_by(stride).flat_map(|block| block.windows(2)) {
        let ticks = pair[1] - pair[0];
        match tallied.get_mut(ticks as usize) {
            Some(count) => *count += 1,
            None => lengths.push(Length { ticks, count: 1 }),
        }
    }
    let short = (0..).zip(tallied).map(|(ticks, count)| Length { ticks, count: count.into() });
    lengths.extend(short.filter(|length| length.count > 0));
    lengths
}

/// The peaks among `lengths`, which count `total` intervals.
fn find_peaks(lengths: &[Length], total: f64) -> Vec<Peak> {
    let mut counts = [0u32; BINS];
    let mut sums = [0u64; BINS];
    for length in lengths {
        let bin = bin(length.ticks);
        counts[bin] += length.count;
        sums[bin] += u64::from(length.ticks) * u64::from(length.count);
    }
    let with_neighbours = |bin: usize| bin.saturating_sub(1)..(bin + 2).min(BINS);
    let heights: [u32; BINS] =
        core::array::from_fn(|bin| counts[with_neighbours(bin)].iter().sum::<u32>() * 2 + counts[bin]);

    let mut peaks = Vec::new();
    for bin in PEAK_REACH..BINS - PEAK_REACH - 1 {
        // Of bins that are equally high, the first is the peak.
        let is_highest = heights[bin - PEAK_REACH..bin].iter().all(|&other| other < heights[bin])
            && heights[bin + 1..=bin + PEAK_REACH].iter().all(|&other| other <= heights[bin]);
        let count = f64::from(counts[with_neighbours(bin)].iter().sum::<u32>());
        if is_highest && count >= LEAST_PEAK_COUNT && count > LEAST_PEAK_SHARE * total {
            let ticks = sums[with_neighbours(bin)].iter().sum::<u64>() as f64 / count;
            peaks.push(Peak { ticks, share: count / total });
        }
    }
    peaks.retain(|peak| peak.ticks >= 1.0);
    peaks
}

/// The bin of an interval. The bits of a float are near enough to its logarithm for that.
fn bin(ticks: u32) -> usize {
    const MANTISSA_BITS: u32 = f32::MANTISSA_DIGITS - 1;
    let log = ((ticks.max(1) as f32).to_bits() - 1f32.to_bits()) >> (MANTISSA_BITS - BINS_PER_OCTAVE.ilog2());
    (log as usize).min(BINS - 1)
}
