//! Line codes: how bytes become cells, and which runs of cells can follow each other.
//!
//! Each code is one [`LineCode`], which answers every question that other modules have about it. To
//! add a code, give [`Encoding`] a variant, describe it in a module like `mfm`, and enter it in
//! [`Encoding::ALL`] and [`Encoding::code`].

pub(crate) mod clocked_bits;
mod fm;
mod grammar;
mod identify;
mod mfm;
pub(crate) mod speeds;
pub(crate) mod synthesis;
mod zeros;

use alloc::vec::Vec;
use core::fmt;
use core::ops::RangeInclusive;

pub(crate) use grammar::{Grammar, MOST_RUNS, MOST_STATES};

pub(crate) use crate::Encoding;
use crate::{CellWriter, Cells, Nanos, Rate, Speed};

/// The bytes that were read, and the offset of each cell among them that breaks the code's rules.
type BytesAndIllegalCells = (Vec<u8>, Vec<usize>);

/// Everything that depends on which line code a track has.
#[derive(Debug)]
pub(crate) struct LineCode {
    /// Its name in definitions and JSON.
    name: &'static str,
    /// Its name in prose.
    display_name: &'static str,
    /// The shortest legal run, in cells.
    pub shortest_run: u32,
    /// The longest legal run, in cells.
    pub longest_run: u32,
    /// The mean run of random data, in cells.
    pub mean_run: f32,
    /// See [`Encoding::cells_per_byte`].
    cells_per_byte: usize,
    /// Whether each data bit takes two cells, a clock and then the bit.
    pub has_clock_cells: bool,
    /// Whether so few patterns break its rules that a sync cannot say what follows it. A mark byte after
    /// the sync then does.
    pub has_few_syncs: bool,
    /// The cells of a zero byte among others, as in a preamble.
    pub zero_byte: u64,
    /// See [`Encoding::cell_scale`].
    cell_scale: usize,
    /// The speeds at which ordinary floppy controllers record it, the commonest first. It is empty for a code
    /// whose speeds only its layouts know, such as one that is recorded in zones.
    standard_speeds: &'static [Speed],
    /// Whether 3.5-inch disks use it at the controller's 500 kbit/s setting. If not, a track at that
    /// setting is taken to be from an 8-inch disk.
    is_used_at_high_density: bool,
    /// The runs that the shortest peak of a track's histogram may stand for, likeliest first.
    pub first_peak_runs: &'static [u32],
    /// The ratio of another peak to the shortest, if such a peak sets this code apart from the others.
    pub telltale_peak_ratio: Option<f64>,
    /// Which runs can follow each other, and how likely each is.
    pub grammar: Grammar,
    /// How far a neighbouring transition pushes a transition away, for each run between the two,
    /// shortest first. The unit is the push across MFM's shortest run, in cells.
    pub peak_shift_by_run: [f32; MOST_RUNS],
    /// The peak shift and jitter that recovery first assumes, in cells, relative to those of MFM.
    pub damage_scale: f32,
    /// See [`Encoding::write`].
    write: fn(&mut CellWriter, &[u8]),
    /// See [`Encoding::read`].
    read: fn(&Cells, usize, usize) -> BytesAndIllegalCells,
}

impl LineCode {
    /// How many lengths a run may have.
    pub(crate) fn run_lengths(&self) -> usize {
        (self.longest_run - self.shortest_run + 1) as usize
    }
}

impl Encoding {
    /// Every encoding, the commonest first.
    pub const ALL: &[Self] = &[Self::Mfm, Self::Fm];

    /// Its descriptor.
    #[inline]
    pub(crate) fn code(self) -> &'static LineCode {
        match self {
            Self::Fm => &fm::FM,
            Self::Mfm => &mfm::MFM,
        }
    }

    /// `fm` or `mfm`.
    pub fn name(self) -> &'static str {
        self.code().name
    }

    /// The legal distances between one transition and the next, in cells.
    pub fn legal_runs(self) -> RangeInclusive<u32> {
        self.code().shortest_run..=self.code().longest_run
    }

    /// The cells that one byte takes.
    #[inline]
    pub fn cells_per_byte(self) -> usize {
        self.code().cells_per_byte
    }

    /// The cells that one data bit takes, rounded down.
    pub(crate) fn cells_per_bit(self) -> usize {
        self.cells_per_byte() / 8
    }

    /// How many cells of MFM pass during one of its cells, at the same setting of the controller: 2 for
    /// FM. Files of cells, and tracks of mixed density, store each of its cells as that many.
    pub fn cell_scale(self) -> usize {
        self.code().cell_scale
    }

    /// Its [`Rate`] relative to that of MFM, at the same setting of the controller: 0.5 for FM.
    pub fn density(self) -> f64 {
        1.0 / self.cell_scale() as f64
    }

    /// How long one of its bytes lasts at `rate`.
    pub(crate) fn byte_time(self, rate: Rate) -> Nanos {
        Nanos(rate.cell().0 * self.cells_per_byte() as f64)
    }

    /// How many of its bytes pass in the time of one byte of FM, in which the manuals of drives count.
    pub(crate) fn bytes_per_fm_byte(self) -> f64 {
        let mfm_cells = |encoding: Self| (encoding.cells_per_byte() * encoding.cell_scale()) as f64;
        mfm_cells(Self::Fm) / mfm_cells(self)
    }

    /// The one of `encodings` with the shortest cells, on which the others can be written too. A track of
    /// mixed density counts as having that encoding.
    pub fn finest(encodings: impl IntoIterator<Item = Self>) -> Option<Self> {
        encodings.into_iter().min_by_key(|encoding| encoding.cell_scale())
    }

    /// Adds `bytes`, top bit first, to `out`.
    pub fn write(self, out: &mut CellWriter, bytes: &[u8]) {
        (self.code().write)(out, bytes);
    }

    /// Adds `count` copies of `byte` to `out`.
    pub(crate) fn fill(self, out: &mut CellWriter, byte: u8, count: usize) {
        let block = [byte; 64];
        for done in (0..count).step_by(block.len()) {
            self.write(out, &block[..(count - done).min(block.len())]);
        }
    }

    /// Fills `out` with `byte` up to the cell `end`, or to the last whole bit before it.
    pub(crate) fn pad(self, out: &mut CellWriter, byte: u8, end: usize) {
        self.fill(out, byte, end.saturating_sub(out.len()) / self.cells_per_byte());
        // The last byte is written aside, after the cell that it follows, and only its start is kept.
        let mut aside = CellWriter::default();
        aside.push(out.last(), 1);
        self.write(&mut aside, &[byte]);
        let bit = self.cells_per_bit();
        out.append(&aside.finish(), 1..1 + end.saturating_sub(out.len()) / bit * bit);
    }

    /// The `count` bytes whose first cell is at `at`, and the offset of each cell among them that breaks
    /// the encoding's rules. There are fewer bytes if the cells end sooner.
    pub fn read(self, cells: &Cells, at: usize, count: usize) -> (Vec<u8>, Vec<usize>) {
        (self.code().read)(cells, at, count)
    }
}

impl fmt::Display for Encoding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.code().display_name)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cells(encoding: Encoding, bytes: &[u8]) -> Cells {
        let mut out = CellWriter::default();
        encoding.write(&mut out, bytes);
        out.finish()
    }

    fn random_bytes() -> Vec<u8> {
        let mut random = fastrand::Rng::with_seed(1);
        (0..4001).map(|_| random.u8(..)).collect()
    }

    #[test]
    fn published_cell_patterns() {
        assert_eq!(
            cells(Encoding::Mfm, &[0x4E, 0x00, 0xA1, 0x00, 0xFB]).to_bytes(),
            b"\x92\x54\xAA\xAA\x44\xA9\x2A\xAA\x55\x45"
        );
        assert_eq!(cells(Encoding::Fm, &[0x00, 0xFB]).to_bytes(), b"\xAA\xAA\xFF\xEF");
    }

    #[test]
    fn a_missing_clock_is_illegal_but_keeps_the_data() {
        let sync = Cells::from_bytes(b"\xAA\xAA\x44\x89");
        assert_eq!(Encoding::Mfm.read(&sync, 0, 2), (alloc::vec![0x00, 0xA1], alloc::vec![26]));
    }

    #[test]
    fn every_code_reads_what_it_writes() {
        let bytes = random_bytes();
        for &encoding in Encoding::ALL {
            let cells = cells(encoding, &bytes);
            assert_eq!(cells.len(), bytes.len() * encoding.cells_per_byte(), "{encoding}");
            assert_eq!(encoding.read(&cells, 0, bytes.len()), (bytes.clone(), Vec::new()), "{encoding}");
        }
    }

    #[test]
    fn every_descriptor_is_true_of_the_cells_that_its_code_writes() {
        for &encoding in Encoding::ALL {
            let code = encoding.code();
            let cells = cells(encoding, &random_bytes());
            let zeros = self::cells(encoding, &[0; 3]);
            assert_eq!(
                zeros.get(code.cells_per_byte, code.cells_per_byte as u32),
                code.zero_byte,
                "{encoding}"
            );
            let transitions: Vec<usize> = cells.transitions().collect();
            let mean_run = cells.len() as f32 / transitions.len() as f32;
            assert!((mean_run / code.mean_run - 1.0).abs() < 0.03, "{encoding}: {mean_run}");

            let costs = code.grammar.run_costs(f32::INFINITY);
            let mut counts = [[0u32; MOST_RUNS]; MOST_STATES];
            for pair in transitions.windows(2) {
                let run = (pair[1] - pair[0]) as u32;
                assert!(encoding.legal_runs().contains(&run), "{encoding}: a run of {run}");
                let state = usize::from(code.grammar.state_at(pair[0]));
                let length = (run - code.shortest_run) as usize;
                assert_eq!(code.grammar.next_states()[state][length], code.grammar.state_at(pair[1]));
                counts[state][length] += 1;
            }
            for (counts, costs) in counts.iter().zip(costs).take(code.grammar.states()) {
                let total = counts.iter().sum::<u32>() as f32;
                for (&count, cost) in counts.iter().zip(costs) {
                    assert!((count as f32 / total - libm::expf(-cost)).abs() < 0.02, "{encoding}");
                }
            }
        }
    }
}
