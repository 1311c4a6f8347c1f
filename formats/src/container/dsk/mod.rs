//! The Amstrad CPC's DSK and extended DSK: each track's IDs and controller status, then its data.

mod read;
mod write;

use super::{Kind, Level};
use write::Dialect;

pub(super) static EDSK: Kind = Kind {
    name: "edsk",
    description: "Extended CPC DSK",
    extensions: &["edsk", "dsk"],
    level: Level::Track,
    holds_comment: false,
    recognise: |probe| probe.head.starts_with(&EXTENDED[..8]),
    open: read::open,
    write: Some(|job, out| write::write(job, Dialect::Extended, out)),
};

pub(super) static DSK: Kind = Kind {
    name: "dsk",
    description: "CPC DSK, with tracks of one size",
    extensions: &["dsk"],
    recognise: |probe| probe.head.starts_with(&STANDARD[..8]),
    write: Some(|job, out| write::write(job, Dialect::Standard, out)),
    ..EDSK
};

const STANDARD: &[u8; 34] = b"MV - CPCEMU Disk-File\r\nDisk-Info\r\n";
const EXTENDED: &[u8; 34] = b"EXTENDED CPC DSK File\r\nDisk-Info\r\n";
const TRACK: &[u8; 16] = b"Track-Info\r\n\0\0\0\0";
const BLOCK: usize = 256;
const MOST_TRACKS: usize = 204;

/// The bytes of a track's header before its list of sectors, and those of each entry in the list.
const TRACK_HEADER: usize = 0x18;
const ENTRY: usize = 8;

/// What a standard DSK stores of an 8K sector, since a turn holds little more.
const STORED_OF_8K: usize = 0x1800;

// Bits of the uPD765's status registers 1 and 2.
const CRC_ERROR: u8 = 0x20;
const NO_MARK: u8 = 0x01;
const DELETED: u8 = 0x40;

/// The bytes of a track's header with a list of `count` sectors.
fn header_bytes(count: usize) -> usize {
    (TRACK_HEADER + ENTRY * count).next_multiple_of(BLOCK)
}
