//! The standard speeds of floppy disks, in each line code.

use crate::{Encoding, Rate, Sector, Speed};

/// The bytes in one turn at 500 kbit/s and 360 rpm, as on an 8-inch disk.
const EIGHT_INCH_BYTES: usize = 10_416;

/// The bytes that a sector needs besides its payload: its fields, and the least gaps that a controller
/// can use.
const SECTOR_OVERHEAD: usize = 80;

/// Only so many sectors are compared with each other, which bounds the work on a false track.
const MOST_SECTORS: usize = 256;

/// The speeds at which `encoding` is used, the commonest first.
pub(crate) fn standard(encoding: Encoding) -> impl Iterator<Item = Speed> {
    encoding.code().standard_speeds.iter().copied()
}

impl Speed {
    /// The speed that a disk was made for, given the speed at which it was read.
    ///
    /// ```
    /// use fluxlock_codec::{Encoding, Speed};
    /// // A 360K disk in a 1.2M drive.
    /// assert_eq!(Speed::new(301.0, 359.0).proper(Encoding::Mfm), Speed::new(250.0, 300.0));
    /// ```
    pub fn proper(self, encoding: Encoding) -> Self {
        let rounded = Self::new(libm::round(self.rate.0).max(1.0), libm::round(self.rpm.0).max(1.0));
        standard(encoding).find(|&standard| self.has_track_length_of(standard)).unwrap_or(rounded)
    }

    /// The likeliest speed of a track whose turn was not timed, from its rate and what it holds.
    pub fn guess(encoding: Encoding, rate: Rate, sectors: &[Sector]) -> Self {
        match at_controller_setting(encoding, rate, sectors) {
            Some(speed) if encoding.code().standard_speeds.contains(&speed) => speed,
            _ => Self::new(libm::round(rate.0).max(1.0), 300.0),
        }
    }
}

/// The speed of a track that holds `sectors`, if `rate` is near one of the settings of a floppy controller.
/// A setting is named after the rate that it gives in MFM.
fn at_controller_setting(encoding: Encoding, rate: Rate, sectors: &[Sector]) -> Option<Speed> {
    let density = encoding.density();
    let is_at_setting = |kbps: f64| rate.is_near(Rate(kbps * density));
    // A double-density disk in a drive that turns at 360 rpm is read at 300 kbit/s.
    if is_at_setting(250.0) || is_at_setting(300.0) {
        Some(Speed::new(250.0 * density, 300.0))
    } else if is_at_setting(500.0) {
        let is_high_density =
            encoding.code().is_used_at_high_density && bytes_needed(sectors) > EIGHT_INCH_BYTES;
        Some(Speed::new(500.0 * density, if is_high_density { 300.0 } else { 360.0 }))
    } else if is_at_setting(1000.0) {
        Some(Speed::new(1000.0 * density, 300.0))
    } else {
        None
    }
}

/// The bytes of a track that `sectors` take up. Sectors with the same ID count once.
fn bytes_needed(sectors: &[Sector]) -> usize {
    let mut needed = 0usize;
    for (index, sector) in sectors.iter().enumerate().take(MOST_SECTORS) {
        if sectors[..index].iter().all(|earlier| earlier.id != sector.id) {
            needed = needed.saturating_add(sector.size).saturating_add(SECTOR_OVERHEAD);
        }
    }
    needed
}
