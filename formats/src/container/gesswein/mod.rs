//! David Gesswein's files for MFM rigid disks: transition files hold flux, and emulator files cells.

mod read;
mod write;

use crc::{Algorithm, Crc, Table};
use fluxlock_codec::Nanos;

use super::{Kind, Level, Probe};

pub(super) static TRANSITIONS: Kind = Kind {
    name: "tr",
    description: "Gesswein transition file: rigid flux",
    extensions: &["tr", "tran", "trans"],
    level: Level::Flux,
    holds_comment: true,
    recognise: |probe| is_of_type(probe, OF_FLUX),
    open: read::open,
    write: Some(write::transitions),
};

pub(super) static EMULATOR: Kind = Kind {
    name: "emu",
    description: "Gesswein emulator file: rigid cells",
    extensions: &["emu"],
    level: Level::Cells,
    recognise: |probe| is_of_type(probe, OF_CELLS),
    write: Some(write::emulator),
    ..TRANSITIONS
};

const MAGIC: &[u8] = b"\xEEMFM\r\n\x1A\0";
const OF_FLUX: u8 = 1;
const OF_CELLS: u8 = 2;
const TRACK_MARKER: u32 = 0x1234_5678;
const TRACK_HEADER: u32 = 12;
const TICK: Nanos = Nanos(5.0);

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

fn is_of_type(probe: &Probe<'_>, kind: u8) -> bool {
    probe.head.starts_with(MAGIC) && probe.head.get(11) == Some(&kind)
}
