//! Data rate and spindle speed together, and the standard pairs of them.

use crate::{Encoding, Rate, Rpm, Sector};

/// A data rate and the spindle speed that goes with it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Speed {
    /// Data bits passing the head.
    pub rate: Rate,
    /// Turns a minute.
    pub rpm: Rpm,
}

/// MFM rates and speeds in use. FM carries half the rate in the same cells.
const STANDARD: [(f64, f64); 6] =
    [(250.0, 300.0), (500.0, 360.0), (500.0, 300.0), (1000.0, 300.0), (250.0, 360.0), (125.0, 300.0)];

/// How far a track may be from a standard length and still be of that kind: the widest drive
/// tolerance, or the 288 rpm of Atari drives, and no more than half way to the next kind.
const TOLERANCE: f64 = 0.08;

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

    /// The speed that a disk was made for, given the speed at which it was read.
    ///
    /// ```
    /// use fluxlock_codec::{Encoding, Speed};
    /// // A 360K disk in a 1.2M drive.
    /// assert_eq!(Speed::new(301.0, 359.0).proper(Encoding::Mfm), Speed::new(250.0, 300.0));
    /// ```
    pub fn proper(self, encoding: Encoding) -> Self {
        let error = |other: &Self| (self.rate.0 / self.rpm.0 / (other.rate.0 / other.rpm.0) - 1.0).abs();
        standard(encoding)
            .find(|candidate| error(candidate) < TOLERANCE)
            .unwrap_or(Self::new(libm::round(self.rate.0).max(1.0), libm::round(self.rpm.0).max(1.0)))
    }

    /// The likeliest speed of a track whose turn was not timed, from its rate and what it holds.
    pub fn guess(encoding: Encoding, rate: Rate, sectors: &[Sector]) -> Self {
        let scale = encoding.density();
        let near = |kbps: f64| (rate.0 / (kbps * scale) - 1.0).abs() < TOLERANCE;
        if near(250.0) || near(300.0) {
            return Self::new(250.0 * scale, 300.0);
        }
        if near(500.0) {
            // The fields and the least gaps that a controller can use.
            let is_first =
                |(at, sector): &(usize, &Sector)| sectors[..*at].iter().all(|other| other.id != sector.id);
            let needed: usize = sectors
                .iter()
                .enumerate()
                .take(256)
                .filter(is_first)
                .map(|(_, sector)| sector.size + 80)
                .sum();
            let eight_inch = encoding == Encoding::Fm || needed <= 10_416;
            return Self::new(500.0 * scale, if eight_inch { 360.0 } else { 300.0 });
        }
        Self::new(if near(1000.0) { 1000.0 * scale } else { libm::round(rate.0).max(1.0) }, 300.0)
    }
}

pub(crate) fn standard(encoding: Encoding) -> impl Iterator<Item = Speed> {
    STANDARD.iter().map(move |&(kbps, rpm)| Speed::new(kbps * encoding.density(), rpm))
}
