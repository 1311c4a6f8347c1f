//! What the spread of intervals says about the cell time and the encoding.

use alloc::vec::Vec;

use crate::Encoding;

/// Bins in a doubling of the interval.
const BINS_PER_OCTAVE: usize = 16;
const BINS: usize = 24 * BINS_PER_OCTAVE;

/// A sample of a track's intervals.
pub(crate) struct Histogram {
    intervals: Vec<u32>,
    /// The commonest intervals in ticks, shortest first, each with its share of the sample.
    peaks: Vec<(f64, f64)>,
}

impl Histogram {
    pub(crate) fn new(times: &[u32]) -> Self {
        // Short blocks from all round the track, so that no one sector decides. The odd stride keeps
        // them from falling on the same part of every sector.
        let blocks = times.chunks(17).step_by((times.len() / 17 / 256) | 1);
        let intervals: Vec<u32> =
            blocks.flat_map(|block| block.windows(2).map(|pair| pair[1] - pair[0])).collect();
        let mut counts = [0u32; BINS];
        let mut sums = [0u64; BINS];
        for &interval in &intervals {
            let bin = bin(interval);
            counts[bin] += 1;
            sums[bin] += u64::from(interval);
        }
        let around = |bin: usize| bin.saturating_sub(1)..(bin + 2).min(BINS);
        let smooth: [u32; BINS] =
            core::array::from_fn(|bin| counts[around(bin)].iter().sum::<u32>() * 2 + counts[bin]);
        let total = intervals.len() as f64;
        let peaks = (3..BINS - 4).filter_map(|bin| {
            let highest = smooth[bin - 3..bin].iter().all(|&other| other < smooth[bin])
                && smooth[bin + 1..bin + 4].iter().all(|&other| other <= smooth[bin]);
            let count = f64::from(counts[around(bin)].iter().sum::<u32>());
            (highest && count >= 8.0 && count > 0.012 * total)
                .then(|| (sums[around(bin)].iter().sum::<u64>() as f64 / count, count / total))
        });
        Self { peaks: peaks.filter(|peak| peak.0 >= 1.0).collect(), intervals }
    }

    /// The peaks of a recording, in ticks. Noise has no narrow peaks, and an empty track only one.
    pub(crate) fn peaks(&self) -> Vec<f64> {
        let narrow = self.peaks.iter().map(|peak| peak.1).sum::<f64>() > 0.6;
        self.peaks.iter().map(|peak| peak.0).filter(|_| narrow && self.peaks.len() > 1).collect()
    }

    /// Ways to read the track, likeliest first: an encoding and the ticks in its cell.
    pub(crate) fn candidates(&self) -> Vec<(Encoding, f64)> {
        let mut found: Vec<(Encoding, f64)> = Vec::new();
        // Noise can make a peak below the true shortest interval, so a major peak goes first.
        let major = self.peaks.iter().find(|peak| peak.1 > 0.1);
        for &(shortest, _) in major.into_iter().chain(self.peaks.iter().take(2)) {
            let near =
                |ratio: f64| self.peaks.iter().any(|peak| (peak.0 / shortest / ratio - 1.0).abs() < 0.12);
            let mut guesses = [(Encoding::Mfm, 2.0), (Encoding::Fm, 1.0), (Encoding::Fm, 2.0)];
            if !near(1.5) {
                guesses.swap(0, 1);
            }
            for (encoding, cells) in guesses {
                let (cell, fit) = self.refine(encoding, shortest / cells);
                let new = !found.iter().any(|old| old.0 == encoding && (old.1 / cell - 1.0).abs() < 0.04);
                if new && fit > 0.5 {
                    found.push((encoding, cell));
                }
            }
        }
        found
    }

    /// The cell time nearest to `cell` that fits the intervals, and the share of them that are legal
    /// at it. Peak shift moves each peak but not their mean, so this is truer than any one peak.
    pub(crate) fn refine(&self, encoding: Encoding, mut cell: f64) -> (f64, f64) {
        let (shortest, longest) = encoding.runs();
        let mut fit = 0.0;
        for _ in 0..2 {
            let per_tick = (1.0 / cell) as f32;
            let (mut ticks, mut cells, mut legal) = (0u64, 0u64, 0u32);
            for &interval in &self.intervals {
                let run = (interval as f32 * per_tick + 0.5) as u32;
                let counts = u32::from((shortest..=longest).contains(&run));
                ticks += u64::from(interval * counts);
                cells += u64::from(run * counts);
                legal += counts;
            }
            if cells == 0 {
                return (cell, 0.0);
            }
            cell = ticks as f64 / cells as f64;
            fit = f64::from(legal) / self.intervals.len() as f64;
        }
        (cell, fit)
    }

    /// The cell time of a recording in an unknown encoding: the longest of which every peak is a multiple.
    pub(crate) fn common_cell(&self) -> Option<f64> {
        let peaks = self.peaks();
        let shortest = *peaks.first()?;
        let fits =
            |cell: &f64| peaks.iter().all(|peak| (peak / cell - libm::round(peak / cell)).abs() < 0.27);
        let cell =
            [1.0, 2.0, 3.0].into_iter().map(|parts| shortest / parts).find(fits).unwrap_or(shortest / 2.0);
        let runs =
            self.intervals.iter().map(|&ticks| (f64::from(ticks), libm::round(f64::from(ticks) / cell)));
        let (ticks, cells) = runs
            .filter(|run| (1.0..9.0).contains(&run.1))
            .fold((0.0, 0.0), |sum, run| (sum.0 + run.0, sum.1 + run.1));
        Some(if cells > 0.0 { ticks / cells } else { cell })
    }
}

/// The bits of a float are a logarithm, near enough for sorting intervals into bins.
fn bin(interval: u32) -> usize {
    let log = ((interval.max(1) as f32).to_bits() - 1f32.to_bits()) >> (23 - BINS_PER_OCTAVE.ilog2());
    (log as usize).min(BINS - 1)
}
