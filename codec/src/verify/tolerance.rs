//! How far two sound drives may differ, for the rules that apply whether or not a drive is named.

use alloc::string::String;

use super::sheet::Sheet;
use crate::drive::Figure;

/// The bytes that a write splice may spoil at the start of a preamble, and by which it may move a field.
pub(super) const SPLICE_BYTES: f64 = 1.0;

/// By how many percent `ratio` exceeds 1.
pub(super) fn percent(ratio: f64) -> f64 {
    (ratio - 1.0) * 100.0
}

/// The most by which the bits on a turn may differ from nominal, in percent.
pub(super) struct Tolerance {
    /// From a fast spindle and a slow write clock.
    pub fewer_bits: f64,
    /// From a slow spindle and a fast write clock.
    pub more_bits: f64,
    /// The manual that states it.
    pub manual: String,
}

impl Tolerance {
    /// The named drive's, or the [widest](Self::widest) if there is none or its manual gives none.
    pub(super) fn of(sheet: &Sheet<'_>) -> Self {
        let clock = sheet.value(Figure::WriteAccuracy).unwrap_or(0.0);
        match (sheet.drive, sheet.value(Figure::SpeedFast), sheet.value(Figure::SpeedSlow)) {
            (Some(drive), Some(fast), Some(slow)) => {
                Self { fewer_bits: fast + clock, more_bits: slow + clock, manual: drive.cite_section("") }
            }
            _ => Self::widest(),
        }
    }

    /// The widest in any of the built-in manuals: +3.7 % and -3.5 % of speed (CDC 9409, section 4.1.1) and
    /// 0.5 % of write clock (section 11.2.6).
    pub(super) fn widest() -> Self {
        Self { fewer_bits: 3.7 + 0.5, more_bits: 3.5 + 0.5, manual: "CDC 9409".into() }
    }
}
