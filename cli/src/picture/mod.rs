//! Pictures of a disk and of a track.

mod canvas;
mod surface;
mod timing;

pub(crate) use canvas::Canvas;
use canvas::Colour;
use fluxlock_formats::codec::Status;
pub(crate) use surface::Surface;
pub(crate) use timing::timing;

// After Okabe and Ito's palette for the colour-blind. The statuses differ in lightness too.
const GOOD: Colour = [0xB5, 0xD9, 0xF0];
const RECOVERED: Colour = [0xF0, 0xE4, 0x42];
const BAD: Colour = [0xD5, 0x5E, 0x00];
const DOUBTFUL: Colour = [0x6B, 0x1F, 0x00];
const NO_DATA: Colour = [0xCC, 0x79, 0xA7];
const MISSING: Colour = [0x33, 0x33, 0x33];
const BLUE: Colour = [0x00, 0x72, 0xB2];
const GREY: Colour = [0xA8, 0xA8, 0xA8];
const FAINT: Colour = [0xEE, 0xEE, 0xEE];

fn colour(status: Status) -> Colour {
    match status {
        Status::Good => GOOD,
        Status::Recovered => RECOVERED,
        Status::Bad => BAD,
        Status::NoData => NO_DATA,
        _ => MISSING,
    }
}
