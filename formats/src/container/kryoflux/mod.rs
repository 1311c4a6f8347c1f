//! KryoFlux streams: one file for each track, such as `track39.1.raw`.
//!
//! A stream is a row of blocks. Most are a single byte, which is an interval. The low values of the first
//! byte start longer intervals, padding, and *out-of-band* blocks, which give the index pulses and the clock.

mod read;
mod write;

use fluxlock_codec::Place;

use super::{Claim, Destination, FileSet, Kind, Probe, Score, Writer};
use crate::Level;
use crate::output::Holds;

pub(super) static KRYOFLUX: Kind = Kind {
    description: "KryoFlux streams: a folder, or a zip",
    extensions: &["zip"],
    score,
    writer: Some(Writer {
        title: "a KryoFlux set",
        // A file's name has two digits for the cylinder.
        holds: Holds::floppy(100),
        write: |output, out| STREAMS.write_zip(output, out),
    }),
    claim,
    file_set: Some(&STREAMS),
    ..Kind::new("kryoflux", Level::Flux, read::open)
};

static STREAMS: FileSet = FileSet {
    example: "KryoFlux streams, such as track00.0.raw",
    usual_prefix: "track",
    prefix_of: |name| parse_name(name).map(|name| name.prefix),
    prefix_for_output,
    write: write::write_streams,
};

/// The usual sample clock.
const SAMPLE_HZ: f64 = 168_192_000.0 / 7.0;

// The first byte of a block. One below `NOP_1` is the high byte of an interval, and one above
// `OUT_OF_BAND` is an interval by itself.
const NOP_1: u8 = 0x08;
const NOP_3: u8 = 0x0A;
/// Adds 65,536 ticks to the next interval.
const OVERFLOW: u8 = 0x0B;
/// An interval of 16 bits follows.
const FLUX_3: u8 = 0x0C;
const OUT_OF_BAND: u8 = 0x0D;

// The types of out-of-band block.
const INVALID: u8 = 0;
const STREAM_INFO: u8 = 1;
const INDEX: u8 = 2;
const STREAM_END: u8 = 3;
const INFO: u8 = 4;
const END_OF_FILE: u8 = 0x0D;

/// A stream that has been given another name is still known by its first block.
fn score(probe: &Probe<'_>) -> Score {
    if parse_name(probe.name).is_some() {
        return Score::Name;
    }
    let starts_like_stream = matches!(probe.head, [OUT_OF_BAND, STREAM_INFO | INDEX | INFO, 1..=255, 0, ..]);
    Score::Structure.when(probe.extension == "raw" && starts_like_stream)
}

/// Any other `.raw` is a raw image.
fn claim(destination: &Destination<'_>) -> Claim {
    if parse_name(destination.name).is_some() { Claim::Suited } else { Claim::None }
}

/// The parts of a name such as `track39.1.raw`.
struct StreamName<'a> {
    prefix: &'a str,
    place: Place,
}

fn parse_name(name: &str) -> Option<StreamName<'_>> {
    let (prefix, end) = name.split_at_checked(name.len().checked_sub("00.0.raw".len())?)?;
    match *end.to_ascii_lowercase().as_bytes() {
        [tens @ b'0'..=b'9', units @ b'0'..=b'9', b'.', head @ (b'0' | b'1'), b'.', b'r', b'a', b'w'] => {
            let cylinder = (tens - b'0') * 10 + (units - b'0');
            Some(StreamName { prefix, place: Place::new(cylinder.into(), head - b'0') })
        }
        _ => None,
    }
}

fn prefix_for_output(name: &str) -> Option<String> {
    if let Some(name) = parse_name(name) {
        return Some(name.prefix.to_owned());
    }
    let (stem, extension) = name.rsplit_once('.')?;
    if !extension.eq_ignore_ascii_case("raw") {
        return None;
    }
    // The digits of the name must not run into those of the cylinder.
    let ends_in_digit = stem.ends_with(|letter: char| letter.is_ascii_digit());
    Some(if ends_in_digit { format!("{stem}_") } else { stem.to_owned() })
}
