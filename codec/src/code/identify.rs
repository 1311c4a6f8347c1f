//! Which line code, at which cell time, the spread of a track's intervals suggests.
//!
//! These are only candidates: the decoder tries each until one gives sectors. The thresholds are judgements.

use alloc::vec::Vec;
use core::ops::Range;

use crate::Encoding;
use crate::clock::histogram::Histogram;
use crate::model::units::is_within;

/// A peak with more than this share of the intervals is too large to come from noise.
const MAJOR_PEAK_SHARE: f64 = 0.1;

/// How far the ratio of two peaks may be from that of their runs, as a share of it. Peak shift moves both.
const RATIO_PLAY: f64 = 0.12;

/// Two cell times that differ by less than this share are one candidate, since the PLO follows either.
const SAME_CELL: f64 = 0.04;

/// A candidate must make more than this share of the intervals legal.
const LEAST_LEGAL_SHARE: f64 = 0.5;

/// Where the first and the second peak of a group code lie, in cells, if the third is at three.
const GCR_FIRST_PEAK: Range<f64> = 0.85..1.25;
const GCR_SECOND_PEAK: Range<f64> = 1.85..2.2;

/// A group code has more than this many runs of three cells for each longer run.
const GCR_THREES_PER_LONGER_RUN: f64 = 10.0;

/// One way to read a peak: as a run of so many cells in an encoding.
struct Guess {
    encoding: Encoding,
    run: u32,
    /// The place of that run among those that the code lists for its first peak.
    rank: usize,
    lacks_telltale_peak: bool,
}

impl Histogram {
    /// Ways to read the track, likeliest first: an encoding and the ticks in its cell.
    pub(crate) fn candidates(&self) -> Vec<(Encoding, f64)> {
        let mut found: Vec<(Encoding, f64)> = Vec::new();
        // Noise can make a peak below the true shortest interval, so the first major peak goes first.
        let major = self.all_peaks().iter().find(|peak| peak.share > MAJOR_PEAK_SHARE);
        for shortest in major.into_iter().chain(self.all_peaks().iter().take(2)) {
            for Guess { encoding, run, .. } in self.guesses(shortest.ticks) {
                let fit = self.fit_cell(encoding.legal_runs(), shortest.ticks / f64::from(run));
                let is_known = found
                    .iter()
                    .any(|&(other, cell)| other == encoding && is_within(SAME_CELL, cell, fit.cell));
                if !is_known && fit.legal_share > LEAST_LEGAL_SHARE {
                    found.push((encoding, fit.cell));
                }
            }
        }
        found
    }

    /// What the peak at `shortest` ticks may stand for, if it is the recording's first. Likeliest first.
    fn guesses(&self, shortest: f64) -> Vec<Guess> {
        let has_peak_at = |ratio: f64| {
            self.all_peaks().iter().any(|peak| is_within(RATIO_PLAY, peak.ticks / shortest, ratio))
        };
        let mut guesses = Vec::new();
        for &encoding in Encoding::ALL {
            let code = encoding.code();
            let lacks_telltale_peak = code.telltale_peak_ratio.is_some_and(|ratio| !has_peak_at(ratio));
            for (rank, &run) in code.first_peak_runs.iter().enumerate() {
                guesses.push(Guess { encoding, run, rank, lacks_telltale_peak });
            }
        }
        guesses.sort_by_key(|guess| (guess.rank, guess.lacks_telltale_peak));
        guesses
    }

    /// Whether the intervals are those of a group code such as Apple's or Commodore's: one, two and three
    /// cells, and no more. Wear does not give FM or MFM that spread: peak shift narrows theirs, and
    /// lost transitions make intervals of four as well.
    pub(crate) fn is_gcr(&self) -> bool {
        let [one, two, three] = self.peaks()[..] else { return false };
        let cell = three / 3.0;
        let threes = self.share_within(2.5 * cell..3.5 * cell);
        let longer = self.share_within(3.5 * cell..f64::INFINITY);
        GCR_FIRST_PEAK.contains(&(one / cell))
            && GCR_SECOND_PEAK.contains(&(two / cell))
            && threes > GCR_THREES_PER_LONGER_RUN * longer
    }
}
