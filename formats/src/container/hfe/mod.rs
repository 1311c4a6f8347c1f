//! HxC bit-cell images.
//!
//! A file holds one turn of each track. The two sides of a cylinder alternate in blocks, half a block each.
//! Version 1 has bare cells, all at one rate. Version 3 has [`opcodes`] among them.

mod cylinder;
mod opcodes;
mod read;
mod write;

use super::{Kind, Writer};
use crate::Level;
use crate::header::Settings;
use crate::output::Holds;

pub(super) static HFE: Kind = Kind {
    description: "HxC and Gotek cells: version 1, or 3 where that is needed",
    extensions: &["hfe"],
    score: |probe| probe.score_magic(MAGIC_1).max(probe.score_magic(MAGIC_3)),
    writer: Some(Writer { title: "HFE", holds: HOLDS, write: |output, out| write::write(output, None, out) }),
    ..Kind::new("hfe", Level::Cells, read::open)
};

// These two only choose the version that is written. A file of either is recognised as `hfe`.
pub(super) static HFE1: Kind = Kind {
    description: "HFE, always version 1",
    extensions: &["hfe"],
    writer: Some(Writer {
        title: "HFE",
        holds: HOLDS,
        write: |output, out| write::write(output, Some(Version::One), out),
    }),
    ..Kind::new("hfe1", Level::Cells, read::open)
};

pub(super) static HFE3: Kind = Kind {
    description: "HFE, always version 3",
    extensions: &["hfe"],
    writer: Some(Writer {
        title: "HFE",
        holds: HOLDS,
        write: |output, out| write::write(output, Some(Version::Three), out),
    }),
    ..Kind::new("hfe3", Level::Cells, read::open)
};

const HOLDS: Holds = Holds { write_protection: true, ..Holds::floppy(255) };

#[derive(Clone, Copy, PartialEq, Eq)]
enum Version {
    One,
    Three,
}

const MAGIC_1: &[u8] = b"HXCPICFE";
const MAGIC_3: &[u8] = b"HXCHFEV3";
const BLOCK: usize = 512;
const HALF_BLOCK: usize = 256;

/// The most bytes of one side, since the length of a cylinder has 16 bits for both.
const MOST_BYTES: usize = 0x7FFF;

/// The rate, in kbit/s, of a file that shows none.
const USUAL_RATE: f64 = 250.0;

// The values of the header's switches, and of a code that it does not give.
const YES: u8 = 0xFF;
const NO: u8 = 0x00;
const UNKNOWN: u8 = 0xFF;

// The interface modes that can be worked out from a disk.
const PC_DOUBLE_DENSITY: u8 = 0;
const PC_HIGH_DENSITY: u8 = 1;
const GENERIC_SHUGART: u8 = 7;

#[derive(Debug)]
struct HfeSettings {
    /// The code of the encoding, if the file gives one.
    encoding: Option<u8>,
    rpm: u16,
    /// How an emulator drives the ready, disk-change and density pins, if the file says.
    interface: Option<u8>,
    /// An emulator takes two step pulses for each stored cylinder.
    double_step: bool,
}

impl Settings for HfeSettings {
    fn are_worth_naming(&self) -> bool {
        let has_usual_interface =
            matches!(self.interface, None | Some(PC_DOUBLE_DENSITY | PC_HIGH_DENSITY | GENERIC_SHUGART));
        self.double_step || !has_usual_interface
    }
}

/// The file has the first cell of each byte in its lowest bit.
fn reverse_bits(bytes: &mut [u8]) {
    bytes.iter_mut().for_each(|byte| *byte = byte.reverse_bits());
}
