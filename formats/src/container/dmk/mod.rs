//! DMK: the bytes of each track as a controller reads them, with a table of where its IDs lie.

mod read;
mod write;

use super::{Kind, Level, Probe};

pub(super) static DMK: Kind = Kind {
    name: "dmk",
    description: "DMK, for TRS-80, Color Computer and MSX emulators",
    extensions: &["dmk"],
    level: Level::Track,
    holds_comment: false,
    recognise,
    open: read::open,
    write: Some(write::write),
};

const HEADER: usize = 16;
const TABLE: usize = 128;
const LONGEST: usize = 0x3FFF;
const IS_MFM: u16 = 0x8000;

const PROTECTED: u8 = 0xFF;

// The flags of the header.
const ONE_SIDE: u8 = 0x10;
/// Data fields under the marks FD and F9 are double density, and their bytes are stored once.
const RX02: u8 = 0x20;
/// With either of these, FM bytes are stored once and not twice.
const FM_ONCE: u8 = 0xC0;

/// It has no magic: the header must be plausible, and agree with the size or with the first ID.
fn recognise(probe: &Probe<'_>) -> bool {
    let &[
        0x00 | 0xFF,
        cylinders @ 1..=255,
        low,
        high,
        flags,
        _,
        _,
        _,
        _,
        _,
        _,
        _,
        0,
        0,
        0,
        0,
        first,
        second,
        ..,
    ] = probe.head
    else {
        return false;
    };
    let len = usize::from(u16::from_le_bytes([low, high]));
    let size = HEADER + len * usize::from(cylinders) * if flags & ONE_SIDE != 0 { 1 } else { 2 };
    let pointer = usize::from(u16::from_le_bytes([first, second])) & LONGEST;
    let has_id = pointer >= TABLE && probe.head.get(HEADER + pointer) == Some(&0xFE);
    (TABLE + 1..=LONGEST).contains(&len)
        && flags & 0x0F == 0
        && (size as u64 == probe.len || has_id || probe.extension == "dmk")
}
