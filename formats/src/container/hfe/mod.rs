//! HxC bit-cell images: one turn of each track, the two sides interleaved in blocks of 256 bytes.

mod opcodes;
mod read;
mod write;

use super::{Kind, Level};
use write::Version;

pub(super) static HFE: Kind = Kind {
    name: "hfe",
    description: "HxC and Gotek cells: version 1, or 3 where that is needed",
    extensions: &["hfe"],
    level: Level::Cells,
    holds_comment: false,
    recognise: |probe| probe.head.starts_with(MAGIC_1) || probe.head.starts_with(MAGIC_3),
    open: read::open,
    write: Some(|job, out| write::write(job, None, out)),
};

pub(super) static HFE1: Kind = Kind {
    name: "hfe1",
    description: "HFE, always version 1",
    recognise: |_| false,
    write: Some(|job, out| write::write(job, Some(Version::One), out)),
    ..HFE
};

pub(super) static HFE3: Kind = Kind {
    name: "hfe3",
    description: "HFE, always version 3",
    recognise: |_| false,
    write: Some(|job, out| write::write(job, Some(Version::Three), out)),
    ..HFE
};

const MAGIC_1: &[u8] = b"HXCPICFE";
const MAGIC_3: &[u8] = b"HXCHFEV3";
const BLOCK: usize = 512;
const HALF: usize = 256;

// The values of the header's switches, and of a code that it does not give.
const YES: u8 = 0xFF;
const NO: u8 = 0x00;
const UNKNOWN: u8 = 0xFF;

/// The file has the first cell of each byte in its lowest bit.
fn reverse_bits(bytes: &mut [u8]) {
    bytes.iter_mut().for_each(|byte| *byte = byte.reverse_bits());
}
