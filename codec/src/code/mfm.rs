//! MFM, or double density: each data bit follows a clock cell, which is set only between two zeros.

use super::LineCode;
use super::clocked_bits::{self, CLOCKS, ClockRule};
use super::grammar::{Grammar, ON_CLOCK, ON_DATA, Step};
use crate::Speed;

pub(super) static MFM: LineCode = LineCode {
    name: "mfm",
    display_name: "MFM",
    shortest_run: 2,
    longest_run: 4,
    // Four bits take eight cells, and have on average two ones and one clock. This is 8/3, rounded.
    mean_run: 2.7,
    cells_per_byte: clocked_bits::CELLS_PER_BYTE,
    has_clock_cells: true,
    has_few_syncs: true,
    zero_byte: 0xAAAA,
    cell_scale: 1,
    standard_speeds: &[
        Speed::new(250.0, 300.0),
        Speed::new(500.0, 360.0),
        Speed::new(500.0, 300.0),
        Speed::new(1000.0, 300.0),
        Speed::new(250.0, 360.0),
        Speed::new(125.0, 300.0),
    ],
    is_used_at_high_density: true,
    first_peak_runs: &[2],
    // Runs of three cells, beside those of two.
    telltale_peak_ratio: Some(1.5),
    grammar: Grammar {
        steps: &[
            // A clock comes before a zero. The next bit is 0 or 1, unless a mark leaves a clock out.
            &[
                Step::Data { bits: 1.0, next: ON_CLOCK },
                Step::Data { bits: 1.0, next: ON_DATA },
                Step::Mark { next: ON_CLOCK },
            ],
            // After a one come the bits 1, 00 or 01.
            &[
                Step::Data { bits: 1.0, next: ON_DATA },
                Step::Data { bits: 2.0, next: ON_CLOCK },
                Step::Data { bits: 2.0, next: ON_DATA },
            ],
        ],
        state_by_cell: &[ON_CLOCK, ON_DATA],
    },
    // The push falls to about a third with each further cell. This is a judgement, and only a starting
    // point: recovery fits the shifts to each track.
    peak_shift_by_run: [1.0, 0.35, 0.12, 0.0],
    damage_scale: 1.0,
    write: clocked_bits::write::<ClockBetweenZeros>,
    read: clocked_bits::read::<ClockBetweenZeros>,
};

struct ClockBetweenZeros;

impl ClockRule for ClockBetweenZeros {
    #[inline]
    fn add_clocks(data: u64, before: u64) -> u64 {
        let beside_a_one = data << 1 | data >> 1 | before << 63;
        data | CLOCKS & !beside_a_one
    }
}
