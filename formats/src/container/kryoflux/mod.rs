//! KryoFlux streams: one file for each track, of intervals mixed with out-of-band blocks.

mod read;
mod write;

use std::collections::BTreeMap;

use fluxlock_codec::Place;
pub(crate) use write::write_streams;

use super::{Kind, Level};
use crate::input::Member;

pub(super) static KRYOFLUX: Kind = Kind {
    name: "kryoflux",
    description: "KryoFlux streams: a folder, or a zip",
    extensions: &["zip"],
    level: Level::Flux,
    holds_comment: false,
    recognise: |probe| {
        parse_name(probe.name).is_some()
            || probe.extension == "raw"
                && matches!(probe.head, [OUT_OF_BAND, STREAM_INFO | INDEX | INFO, 1..=255, 0, ..])
    },
    open: read::open,
    write: Some(write::write_zip),
};

const SAMPLE_HZ: f64 = 168_192_000.0 / 7.0;

const NOP_1: u8 = 0x08;
const NOP_3: u8 = 0x0A;
const OVERFLOW: u8 = 0x0B;
const FLUX_3: u8 = 0x0C;
const OUT_OF_BAND: u8 = 0x0D;

const STREAM_INFO: u8 = 1;
const INDEX: u8 = 2;
const STREAM_END: u8 = 3;
const INFO: u8 = 4;
const END_OF_FILE: u8 = 0x0D;

/// The prefix and place in a name like `track39.1.raw`.
pub(crate) fn parse_name(name: &str) -> Option<(&str, Place)> {
    let (prefix, end) = name.split_at_checked(name.len().checked_sub(8)?)?;
    match end.to_ascii_lowercase().as_bytes() {
        &[tens @ b'0'..=b'9', units @ b'0'..=b'9', b'.', head @ (b'0' | b'1'), b'.', b'r', b'a', b'w'] => {
            Some((prefix, Place::new(u16::from(tens - b'0') * 10 + u16::from(units - b'0'), head - b'0')))
        }
        _ => None,
    }
}

/// The sets among stream files, each named by its prefix.
pub(crate) fn sets(streams: Vec<Member>) -> Vec<(String, Vec<Member>)> {
    let mut sets: BTreeMap<String, Vec<Member>> = BTreeMap::new();
    for stream in streams {
        sets.entry(parse_name(&stream.name).map_or("", |name| name.0).to_owned()).or_default().push(stream);
    }
    sets.into_iter().collect()
}

/// What the names of a set start with, for an output called `name`.
pub(super) fn prefix_for(name: &str) -> Option<String> {
    if let Some((prefix, _)) = parse_name(name) {
        return Some(prefix.to_owned());
    }
    let (stem, extension) = name.rsplit_once('.')?;
    if !extension.eq_ignore_ascii_case("raw") {
        return None;
    }
    // The digits of the name must not run into those of the cylinder.
    let ends_in_digit = stem.ends_with(|letter: char| letter.is_ascii_digit());
    Some(if ends_in_digit { format!("{stem}_") } else { stem.to_owned() })
}
