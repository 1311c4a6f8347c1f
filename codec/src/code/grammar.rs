//! Which runs can follow each other in a line code, and how likely each is in random data.
//!
//! A grammar is a small state machine, which the sequence detector in `recover/` follows. In FM and MFM
//! the state says whether the last transition fell in a clock cell or a data cell.

use core::f32::consts::LN_2;

/// The most run lengths that a code may have. Recovery keeps a run in two bits.
pub(crate) const MOST_RUNS: usize = 4;

/// The most states that a grammar may have. Raise it for a code that needs more.
pub(crate) const MOST_STATES: usize = 2;

/// The last transition fell in a clock cell.
pub(super) const ON_CLOCK: u8 = 0;

/// The last transition fell in a data cell.
pub(super) const ON_DATA: u8 = 1;

/// One run that may follow a state.
#[derive(Clone, Copy, Debug)]
pub(super) enum Step {
    /// Random data has this run once in 2 to the power `bits` times.
    Data { bits: f32, next: u8 },
    /// This run breaks the code's rules, so only a mark has it.
    Mark { next: u8 },
}

/// The state machine of one line code.
#[derive(Debug)]
pub(crate) struct Grammar {
    /// For each state, the step that each run makes, shortest run first.
    pub(super) steps: &'static [&'static [Step]],
    /// The state after a transition in each cell of a byte. It repeats if it is shorter than a byte.
    pub(super) state_by_cell: &'static [u8],
}

impl Grammar {
    /// The number of its states. They are numbered from 0.
    pub(crate) fn states(&self) -> usize {
        self.steps.len()
    }

    /// The state after a transition that lies `offset` cells after the start of a byte.
    pub(crate) fn state_at(&self, offset: usize) -> u8 {
        self.state_by_cell[offset % self.state_by_cell.len()]
    }

    /// The cost of each run in nats, by state and then by length, shortest first. A run that only a mark
    /// has costs `mark_cost`, and one that the code does not have costs infinity.
    pub(crate) fn run_costs(&self, mark_cost: f32) -> [[f32; MOST_RUNS]; MOST_STATES] {
        self.table(f32::INFINITY, |step| match step {
            Step::Data { bits, .. } => bits * LN_2,
            Step::Mark { .. } => mark_cost,
        })
    }

    /// The state after each run, indexed as [`run_costs`](Self::run_costs) is.
    pub(crate) fn next_states(&self) -> [[u8; MOST_RUNS]; MOST_STATES] {
        self.table(0, |step| match step {
            Step::Data { next, .. } | Step::Mark { next } => next,
        })
    }

    /// `value` of each step in a table of fixed size, which an inner loop can index without a pointer.
    fn table<T: Copy>(&self, absent: T, value: impl Fn(Step) -> T) -> [[T; MOST_RUNS]; MOST_STATES] {
        let mut table = [[absent; MOST_RUNS]; MOST_STATES];
        for (state, steps) in self.steps.iter().enumerate() {
            for (length, &step) in steps.iter().enumerate() {
                table[state][length] = value(step);
            }
        }
        table
    }
}
