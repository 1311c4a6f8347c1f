//! SuperCard Pro flux images.
//!
//! A file has a header, a table with the offset of each track, the tracks, and perhaps a footer. A track
//! lists its *revolutions*, each of which runs from one pulse of the index sensor to the next. On a
//! hard-sector disk that is only the stretch between two holes. The flux is a row of 16-bit intervals.

mod extras;
mod flux;
mod read;
mod revolutions;
mod write;

use std::collections::BTreeMap;

use fluxlock_codec::{Nanos, Place};

use super::{Kind, Writer};
use crate::Level;
use crate::header::Settings;
use crate::output::Holds;

pub(super) static SCP: Kind = Kind {
    description: "SuperCard Pro flux",
    extensions: &["scp"],
    score: |probe| probe.score_magic(b"SCP"),
    writer: Some(Writer {
        title: "SCP",
        holds: Holds { comment: true, ..Holds::floppy(TABLE_ENTRIES / 2) },
        write: write::write,
    }),
    ..Kind::new("scp", Level::Flux, read::open)
};

const TICK: Nanos = Nanos(25.0);
const HEADER_BYTES: usize = 16;
const TABLE_ENTRIES: usize = 168;

/// Where the table of tracks ends, and an extension block may start.
const TABLE_END: usize = HEADER_BYTES + 4 * TABLE_ENTRIES;

/// A track's header is `TRK`, its number in the table, and three words for each revolution.
const TRACK_HEADER_BYTES: usize = 4;
const REVOLUTION_BYTES: usize = 12;

/// The ticks of a turn at 300 and at 360 rpm. A capture without an index is cut into revolutions of this
/// length by a timer.
const TIMERS: [u32; 2] = [8_000_000, 6_666_667];

// The flags of the header.
const INDEX_CUED: u8 = 0x01;
const TPI_96: u8 = 0x02;
const RPM_360: u8 = 0x04;
const NORMALISED: u8 = 0x08;
const HAS_FOOTER: u8 = 0x20;
const EXTENDED: u8 = 0x40;
const THIRD_PARTY: u8 = 0x80;

#[derive(Debug)]
struct ScpSettings {
    disk_type: u8,
    flags: u8,
    /// Where writing a track should start and stop, in ticks after the index.
    splices: BTreeMap<Place, u32>,
    /// The drive's maker, model and serial number, and the user's name.
    strings: [Vec<u8>; 4],
}

impl Settings for ScpSettings {
    fn are_worth_naming(&self) -> bool {
        !self.splices.is_empty() || self.strings.iter().any(|text| !text.is_empty())
    }
}

/// The entry of the table for the track at `place`.
fn table_entry(place: Place) -> usize {
    usize::from(place.cylinder) * 2 + usize::from(place.head)
}

/// Whether a disk that turns at `rpm` is nearer to 360 than to 300.
fn is_360_rpm(rpm: f64) -> bool {
    rpm > 330.0
}
