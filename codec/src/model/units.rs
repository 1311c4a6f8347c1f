//! Quantities that are easily swapped, each with a type of its own.

use core::fmt;

/// A length of time, in nanoseconds.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub struct Nanos(pub f64);

/// A data rate, in kbit/s. It is half the rate of the cells, since FM and MFM take two for a data bit.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Rate(pub f64);

/// How many nanoseconds a cell lasts at 1 kbit/s.
const CELL_AT_ONE_KBPS: f64 = 500_000.0;

const NANOS_PER_MINUTE: f64 = 60e9;

/// Whether `value` differs from `nominal` by less than the `share` of it.
pub(crate) fn is_within(share: f64, value: f64, nominal: f64) -> bool {
    (value / nominal - 1.0).abs() < share
}

impl Rate {
    /// The share by which two rates, or the lengths of two tracks, may differ and still be of one kind.
    /// It covers the widest tolerance of a drive and the 288 rpm of Atari drives, and it is less than
    /// half way from one standard speed to the next.
    pub const TOLERANCE: f64 = 0.08;

    /// Whether it is within [`TOLERANCE`](Self::TOLERANCE) of `other`.
    pub fn is_near(self, other: Self) -> bool {
        is_within(Self::TOLERANCE, self.0, other.0)
    }

    /// The rate at which one cell lasts `cell`.
    pub fn of_cell(cell: Nanos) -> Self {
        Self(CELL_AT_ONE_KBPS / cell.0)
    }

    /// How long one cell lasts.
    pub fn cell(self) -> Nanos {
        Nanos(CELL_AT_ONE_KBPS / self.0)
    }
}

/// A spindle speed, in turns a minute.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Rpm(pub f64);

impl Rpm {
    /// The speed at which one turn lasts `turn`.
    pub fn of_turn(turn: Nanos) -> Self {
        Self(NANOS_PER_MINUTE / turn.0)
    }

    /// How long one turn lasts.
    pub fn turn(self) -> Nanos {
        Nanos(NANOS_PER_MINUTE / self.0)
    }
}

/// Where a track lies, as opposed to what its ID fields claim.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Place {
    /// The position of the head, counted from 0 at the rim.
    pub cylinder: u16,
    /// The side of a floppy, or the surface of a rigid disk.
    pub head: u8,
}

impl Place {
    /// The track under `head` at `cylinder`.
    pub const fn new(cylinder: u16, head: u8) -> Self {
        Self { cylinder, head }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{}", self.cylinder, self.head)
    }
}
