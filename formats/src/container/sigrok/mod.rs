//! sigrok sessions: a logic analyser's view of one track, as read pulses or as NRZ data with its clock.
//!
//! A session is a zip of a version, a text of metadata, and numbered chunks of samples. Each bit of a sample
//! is the level of one line.

mod lines;
mod read;
mod write;

use super::{Kind, Writer};
use crate::Level;
use crate::input::Member;
use crate::output::Holds;

pub(super) static SIGROK: Kind = Kind {
    description: "sigrok capture of one track: read as pulses or NRZ, written as NRZ",
    extensions: &["sr"],
    writer: Some(Writer { title: "a sigrok file", holds: Holds::SPECIAL, write: write::write }),
    is_own_zip: is_session,
    ..Kind::new("sigrok", Level::Flux, read::open)
};

const VERSION_FILE: &str = "version";
const METADATA_FILE: &str = "metadata";

fn is_session(files: &[Member]) -> bool {
    [VERSION_FILE, METADATA_FILE].iter().all(|name| files.iter().any(|file| file.name == *name))
}
