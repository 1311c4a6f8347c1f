//! Data rate and spindle speed together.

use super::units::is_within;
use crate::{Nanos, Rate, Rpm};

/// How long a turn lasts in floppy drives, at 300 and at 360 rpm.
pub(crate) const FLOPPY_TURNS: [Nanos; 2] = [Nanos(200e6), Nanos(1e9 / 6.0)];

/// A spindle that turns faster than this, in rpm, is a rigid disk's. Floppies turn at 600 rpm at most,
/// and rigid disks at 2,400 or more.
pub(crate) const FASTEST_FLOPPY: f64 = 1200.0;

/// A data rate and the spindle speed that goes with it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Speed {
    /// Data bits passing the head.
    pub rate: Rate,
    /// Turns a minute.
    pub rpm: Rpm,
}

impl Speed {
    /// `kbps` kbit/s at `rpm` turns a minute.
    pub const fn new(kbps: f64, rpm: f64) -> Self {
        Self { rate: Rate(kbps), rpm: Rpm(rpm) }
    }

    /// The cells that pass in one turn. It depends on the drive that wrote, not the one that read.
    pub fn cells_per_turn(self) -> usize {
        libm::round(self.rpm.turn().0 / self.rate.cell().0) as usize
    }

    /// Whether some disk could have it: between 1,000 and 2,000,000 cells in a turn of 1 ms to 1 s.
    pub fn is_plausible(self) -> bool {
        (60.0..=60_000.0).contains(&self.rpm.0)
            && self.rate.0 >= 1.0
            && (1_000..=2_000_000).contains(&self.cells_per_turn())
    }

    /// Whether a disk that turns at this speed is a rigid one.
    pub(crate) fn is_rigid(self) -> bool {
        self.rpm.0 > FASTEST_FLOPPY
    }

    /// Whether a turn holds as many cells as at `other`, within [`Rate::TOLERANCE`]. That stays the same
    /// when a disk is read in a drive that turns at another speed.
    pub(crate) fn has_track_length_of(self, other: Self) -> bool {
        let length = |speed: Self| speed.rate.0 / speed.rpm.0;
        is_within(Rate::TOLERANCE, length(self), length(other))
    }
}
