//! D88, from Japanese machines: a header with a table of tracks, and a short header before each sector.

mod read;
mod write;

use fluxlock_codec::Encoding;

use super::{Kind, Writer};
use crate::Level;
use crate::header::Settings;
use crate::output::Holds;

pub(super) static D88: Kind = Kind {
    description: "D88, for NEC, Sharp and Fujitsu machines",
    extensions: &["d88", "d77", "1dd", "88d", "d68", "d98"],
    score: read::score,
    writer: Some(Writer {
        title: "D88",
        holds: Holds {
            comment: true,
            write_protection: true,
            mixed_encodings: true,
            ..Holds::floppy(TABLE_ENTRIES / 2)
        },
        write: write::write,
    }),
    ..Kind::new("d88", Level::Track, read::open)
};

/// The disk's name takes up to so many bytes, and ends in a zero.
const NAME_BYTES: usize = 16;

/// The offset of the write protection. The media byte, the file's size and the table follow it.
const PROTECTION_AT: usize = 0x1A;
const PROTECTED: u8 = 0x10;

const TABLE_AT: usize = 0x20;
const TABLE_ENTRIES: usize = 164;
const HEADER_BYTES: usize = TABLE_AT + 4 * TABLE_ENTRIES;

/// The byte that says what kind of disk it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Media(u8);

impl Media {
    const FORTY_TRACKS: Self = Self(0x00);
    const EIGHTY_TRACKS: Self = Self(0x10);
    const HIGH_DENSITY: Self = Self(0x20);
    const FORTY_TRACKS_ONE_SIDE: Self = Self(0x30);
    const EIGHTY_TRACKS_ONE_SIDE: Self = Self(0x40);
}

impl Settings for Media {}

/// The flag in a sector's density byte, and the encoding that it stands for. Without it a sector is in MFM.
const SINGLE_DENSITY: u8 = 0x40;
const SINGLE_DENSITY_ENCODING: Encoding = Encoding::Fm;

// The values of a sector's status. The first is also that of its byte for the deleted mark.
const DELETED: u8 = 0x10;
const ID_ERROR: u8 = 0xA0;
const DATA_ERROR: u8 = 0xB0;
const NO_ID: u8 = 0xE0;
const NO_DATA: u8 = 0xF0;
