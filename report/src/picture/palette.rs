//! The colours of the pictures. `html/style.css` gives the statuses the same ones.
//!
//! They follow Okabe and Ito's palette for colour-blind readers, and the statuses differ in lightness too.

use fluxlock_formats::codec::Status;

/// Red, green and blue.
pub(super) type Colour = [u8; 3];

pub(super) const INK: Colour = [0x1A; 3];
pub(super) const PAPER: Colour = [0xFF; 3];
pub(super) const GREY: Colour = [0xA8; 3];
pub(super) const FAINT: Colour = [0xEE; 3];
pub(super) const BLUE: Colour = [0x00, 0x72, 0xB2];

pub(super) const GOOD: Colour = [0xB5, 0xD9, 0xF0];
pub(super) const RECOVERED: Colour = [0xF0, 0xE4, 0x42];
pub(super) const BAD: Colour = [0xD5, 0x5E, 0x00];
pub(super) const DOUBTFUL: Colour = [0x6B, 0x1F, 0x00];
pub(super) const NO_DATA: Colour = [0xCC, 0x79, 0xA7];
pub(super) const MISSING: Colour = [0x33; 3];

pub(super) fn of_status(status: Status) -> Colour {
    match status {
        Status::Good => GOOD,
        Status::Recovered => RECOVERED,
        Status::Bad => BAD,
        Status::NoData => NO_DATA,
        _ => MISSING,
    }
}
