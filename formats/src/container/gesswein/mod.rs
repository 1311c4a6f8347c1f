//! David Gesswein's files for MFM rigid disks. A transition file holds flux, and an emulator file cells.
//!
//! Both have a header, and then a record for each track. A record starts with three words: the cylinder,
//! head and length in a transition file, and a marker, the cylinder and the head in an emulator file.

mod read;
mod write;

use crc::{Algorithm, Crc, Table};

use super::{Kind, Probe, Score, Writer};
use crate::Level;
use crate::header::Settings;
use crate::output::{Dimensions, Holds};

pub(super) static TRANSITIONS: Kind = Kind {
    description: "Gesswein transition file: rigid flux",
    extensions: &["tr", "tran", "trans"],
    score: |probe| score(probe, TRANSITION_FILE),
    writer: Some(Writer { title: "a transition file", holds: HOLDS, write: write::transitions }),
    ..Kind::new("tr", Level::Flux, read::open)
};

pub(super) static EMULATOR: Kind = Kind {
    description: "Gesswein emulator file: rigid cells",
    extensions: &["emu"],
    score: |probe| score(probe, EMULATOR_FILE),
    writer: Some(Writer { title: "an emulator file", holds: HOLDS, write: write::emulator }),
    ..Kind::new("emu", Level::Cells, read::open)
};

const HOLDS: Holds = Holds { tracks: Some(Dimensions::LARGEST), comment: true, ..Holds::SPECIAL };

const MAGIC: &[u8] = b"\xEEMFM\r\n\x1A\0";

// The types of file. The type is the last byte of the word of version that follows the magic.
const TRANSITION_FILE: u8 = 1;
const EMULATOR_FILE: u8 = 2;

const TRACK_MARKER: u32 = 0x1234_5678;
const RECORD_HEADER_BYTES: u32 = 12;

/// The cylinder and head of the record that ends the file.
const END: u32 = u32::MAX;

// An interval is one byte, unless that is one of these. Then two or three bytes follow, lowest first.
const TWO_BYTES: u8 = 0xFE;
const THREE_BYTES: u8 = 0xFF;

/// A transition file has this checksum after its header and after each record.
static CRC: Crc<u32, Table<16>> = Crc::<u32, Table<16>>::new(&Algorithm {
    width: 32,
    poly: 0x140A_0445,
    init: 0xFFFF_FFFF,
    refin: false,
    refout: false,
    xorout: 0,
    check: 0xD839_40B8,
    residue: 0,
});
const CRC_BYTES: u32 = 4;

fn score(probe: &Probe<'_>, file_type: u8) -> Score {
    Score::Magic.when(probe.head.starts_with(MAGIC) && probe.head.get(MAGIC.len() + 3) == Some(&file_type))
}

#[derive(Debug)]
struct GessweinSettings {
    /// The options with which `mfm_util` decodes the file, without the counts of heads and cylinders.
    options: Vec<String>,
    /// Nanoseconds from the index to the start of each track's data.
    start_time: u32,
}

impl Settings for GessweinSettings {
    fn are_worth_naming(&self) -> bool {
        self.start_time != 0 || !self.options.is_empty()
    }
}
