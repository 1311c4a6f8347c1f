//! What the spread of intervals says about the cell time and the encoding.

use alloc::vec::Vec;
use core::ops::Range;

use crate::Encoding;

/// Bins in a doubling of the interval.
const BINS_PER_OCTAVE: usize = 16;
const BINS: usize = 24 * BINS_PER_OCTAVE;

/// Intervals shorter than this many ticks are counted by their length.
const TALLIED: usize = 1024;

/// A sample of a track's intervals.
pub(crate) struct Histogram {
    /// Each length in ticks, and how often it came. A track has few, so sums over them are quick.
    intervals: Vec<(u32, u32)>,
    /// The commonest intervals in ticks, shortest first, each with its share of the sample.
    peaks: Vec<(f64, f64)>,
    total: f64,
}

impl Histogram {
    pub(crate) fn new(times: &[u32]) -> Self {
        // Short blocks from all round the track, so that no one sector decides. The odd stride keeps
        // them from falling on the same part of every sector.
        let blocks = times.chunks(17).step_by((times.len() / 17 / 256) | 1);
        let (mut tallied, mut intervals) = ([0u16; TALLIED], Vec::new());
        for pair in blocks.flat_map(|block| block.windows(2)) {
            match tallied.get_mut((pair[1] - pair[0]) as usize) {
                Some(count) => *count += 1,
                None => intervals.push((pair[1] - pair[0], 1)),
            }
        }
        intervals.extend((0..).zip(tallied.map(u32::from)).filter(|&(_, count)| count > 0));
        let mut counts = [0u32; BINS];
        let mut sums = [0u64; BINS];
        for &(interval, count) in &intervals {
            let bin = bin(interval);
            counts[bin] += count;
            sums[bin] += u64::from(interval) * u64::from(count);
        }
        let around = |bin: usize| bin.saturating_sub(1)..(bin + 2).min(BINS);
        let smooth: [u32; BINS] =
            core::array::from_fn(|bin| counts[around(bin)].iter().sum::<u32>() * 2 + counts[bin]);
        let total = f64::from(counts.iter().sum::<u32>());
        let peaks = (3..BINS - 4).filter_map(|bin| {
            let highest = smooth[bin - 3..bin].iter().all(|&other| other < smooth[bin])
                && smooth[bin + 1..bin + 4].iter().all(|&other| other <= smooth[bin]);
            let count = f64::from(counts[around(bin)].iter().sum::<u32>());
            (highest && count >= 8.0 && count > 0.012 * total)
                .then(|| (sums[around(bin)].iter().sum::<u64>() as f64 / count, count / total))
        });
        Self { peaks: peaks.filter(|peak| peak.0 >= 1.0).collect(), intervals, total }
    }

    /// The peaks of a recording, in ticks. Noise has no narrow peaks, and an empty track only one.
    pub(crate) fn peaks(&self) -> Vec<f64> {
        let narrow = self.peaks.iter().map(|peak| peak.1).sum::<f64>() > 0.6;
        self.peaks.iter().map(|peak| peak.0).filter(|_| narrow && self.peaks.len() > 1).collect()
    }

    /// Whether the intervals are those of a group code such as Apple's or Commodore's: one, two and three
    /// cells, and no more. Wear does not give FM or MFM that spread: peak shift narrows theirs, and
    /// lost transitions make intervals of four as well.
    pub(crate) fn is_gcr(&self) -> bool {
        let [one, two, three] = self.peaks()[..] else { return false };
        let share = |ticks: Range<f64>| {
            let within = self.intervals.iter().filter(|(interval, _)| ticks.contains(&f64::from(*interval)));
            f64::from(within.map(|(_, count)| count).sum::<u32>()) / self.total
        };
        let cell = three / 3.0;
        (0.85..1.25).contains(&(one / cell))
            && (1.85..2.2).contains(&(two / cell))
            && share(2.5 * cell..3.5 * cell) > 10.0 * share(3.5 * cell..f64::INFINITY)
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
            for &(interval, count) in &self.intervals {
                let run = (interval as f32 * per_tick + 0.5) as u32;
                if (shortest..=longest).contains(&run) {
                    ticks += u64::from(interval) * u64::from(count);
                    cells += u64::from(run * count);
                    legal += count;
                }
            }
            if cells == 0 {
                return (cell, 0.0);
            }
            cell = ticks as f64 / cells as f64;
            fit = f64::from(legal) / self.total;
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
        let (mut ticks, mut cells) = (0.0, 0.0);
        for (interval, count) in
            self.intervals.iter().map(|&(ticks, count)| (f64::from(ticks), f64::from(count)))
        {
            let run = libm::round(interval / cell);
            if (1.0..9.0).contains(&run) {
                (ticks, cells) = (ticks + interval * count, cells + run * count);
            }
        }
        Some(if cells > 0.0 { ticks / cells } else { cell })
    }
}

/// The bits of a float are a logarithm, near enough for sorting intervals into bins.
fn bin(interval: u32) -> usize {
    let log = ((interval.max(1) as f32).to_bits() - 1f32.to_bits()) >> (23 - BINS_PER_OCTAVE.ilog2());
    (log as usize).min(BINS - 1)
}
