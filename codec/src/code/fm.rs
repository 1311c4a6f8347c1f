//! FM, or single density: each data bit follows a clock cell, and every clock cell is set.

use super::LineCode;
use super::clocked_bits::{self, CLOCKS, ClockRule};
use super::grammar::{Grammar, ON_CLOCK, ON_DATA, Step};
use crate::Speed;

pub(super) static FM: LineCode = LineCode {
    name: "fm",
    display_name: "FM",
    shortest_run: 1,
    longest_run: 2,
    // Two bits take four cells, and have two clocks and on average one data transition.
    mean_run: 4.0 / 3.0,
    cells_per_byte: clocked_bits::CELLS_PER_BYTE,
    has_clock_cells: true,
    has_few_syncs: false,
    zero_byte: 0xAAAA,
    cell_scale: 2,
    standard_speeds: &[
        Speed::new(125.0, 300.0),
        Speed::new(250.0, 360.0),
        Speed::new(250.0, 300.0),
        Speed::new(500.0, 300.0),
        Speed::new(125.0, 360.0),
        Speed::new(62.5, 300.0),
    ],
    is_used_at_high_density: false,
    // A track that holds little but zeros has no peak at one cell.
    first_peak_runs: &[1, 2],
    telltale_peak_ratio: None,
    grammar: Grammar {
        steps: &[
            // After a clock comes a one, or a zero and the next clock.
            &[Step::Data { bits: 1.0, next: ON_DATA }, Step::Data { bits: 1.0, next: ON_CLOCK }],
            // After a one comes the next clock, unless a mark leaves it out.
            &[Step::Data { bits: 0.0, next: ON_CLOCK }, Step::Mark { next: ON_DATA }],
        ],
        state_by_cell: &[ON_CLOCK, ON_DATA],
    },
    // Its runs last as long as MFM's of two and four cells, and its cells are twice as long. So these
    // are half of MFM's values for those runs.
    peak_shift_by_run: [0.5, 0.06, 0.0, 0.0],
    // The same error in time is half as many of its cells. Starting above a half is a judgement.
    damage_scale: 0.7,
    write: clocked_bits::write::<EveryClock>,
    read: clocked_bits::read::<EveryClock>,
};

struct EveryClock;

impl ClockRule for EveryClock {
    #[inline]
    fn add_clocks(data: u64, _before: u64) -> u64 {
        data | CLOCKS
    }
}
