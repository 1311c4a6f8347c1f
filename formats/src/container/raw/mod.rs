//! Raw images: the payloads alone, in the order of their format or of their extension.
//!
//! Nothing in such a file says what it is, so it has no score. It is what a file is taken for when no other
//! container knows it, and the catalogue then works out its format.

mod read;
mod write;

pub(super) use read::open_as;
pub(super) use write::write_payloads;

use super::{Claim, Destination, Kind, Writer};
use crate::Level;
use crate::output::Holds;

pub(super) static RAW: Kind = Kind {
    description: "Raw sector image",
    extensions: &["img", "ima", "raw", "bin"],
    writer: Some(Writer {
        title: "a raw image",
        holds: Holds { ordinary_floppies: true, ..Holds::SPECIAL },
        write: write::write,
    }),
    claim,
    ..Kind::new("raw", Level::Image, read::open)
};

/// Many machines have an extension of their own for raw images, and most that use `.dsk` mean one.
fn claim(destination: &Destination<'_>) -> Claim {
    if destination.extension == "dsk" {
        Claim::Usual
    } else if destination.catalogue.formats().iter().any(|format| format.has_extension(destination.extension))
    {
        Claim::Fallback
    } else {
        Claim::None
    }
}
