//! The Amstrad CPC's DSK and extended DSK.
//!
//! Each track has a header, which lists the ID and the controller's status of each sector, and then the
//! data. Everything is padded to whole blocks.

mod read;
mod write;

use fluxlock_codec::Encoding;

use super::sectors::{DOUBLE_DENSITY, EXTRA_DENSITY, HIGH_DENSITY};
use super::{Claim, Destination, Kind, Writer};
use crate::output::Holds;
use crate::{Format, Level};

pub(super) static EDSK: Kind = Kind {
    description: "Extended CPC DSK",
    extensions: &["edsk", "dsk"],
    score: |probe| probe.score_magic(&EXTENDED_MAGIC[..SURE_MAGIC_BYTES]),
    writer: Some(Writer {
        title: "DSK",
        holds: Holds { weak_bytes: true, ..HOLDS },
        write: |output, out| write::write(output, Dialect::Extended, out),
    }),
    claim,
    ..Kind::new("edsk", Level::Track, read::open)
};

pub(super) static DSK: Kind = Kind {
    description: "CPC DSK, with tracks of one size",
    extensions: &["dsk"],
    score: |probe| probe.score_magic(&STANDARD_MAGIC[..SURE_MAGIC_BYTES]),
    writer: Some(Writer {
        title: "DSK",
        // The list of sectors must fit into one block.
        holds: Holds { sectors: (BLOCK - TRACK_HEADER_BYTES) / ENTRY_BYTES, ..HOLDS },
        write: |output, out| write::write(output, Dialect::Standard, out),
    }),
    ..Kind::new("dsk", Level::Track, read::open)
};

const HOLDS: Holds = Holds { extra_density: true, ..Holds::floppy(MOST_TRACKS / 2) };

#[derive(Clone, Copy, PartialEq, Eq)]
enum Dialect {
    /// All tracks have one length, and so have all the sectors of a track.
    Standard,
    /// Each track and each sector gives its own length.
    Extended,
}

const STANDARD_MAGIC: &[u8; 34] = b"MV - CPCEMU Disk-File\r\nDisk-Info\r\n";
const EXTENDED_MAGIC: &[u8; 34] = b"EXTENDED CPC DSK File\r\nDisk-Info\r\n";

/// Writers agree only on so many bytes of the magic.
const SURE_MAGIC_BYTES: usize = 8;

const TRACK_MAGIC: &[u8; 16] = b"Track-Info\r\n\0\0\0\0";
const BLOCK: usize = 256;
const MOST_TRACKS: usize = 204;

/// The bytes of a track's header before its list of sectors, and those of each entry in the list.
const TRACK_HEADER_BYTES: usize = 0x18;
const ENTRY_BYTES: usize = 8;

/// A standard DSK stores only 6K of a sector of 8K, since a turn holds little more.
const SIZE_CODE_OF_8K: u8 = 6;
const STORED_OF_8K: usize = 0x1800;

/// The codes in a track's header for the controller's setting and for the encoding. A 0 says nothing.
const SETTING_CODES: [(u8, f64); 3] = [(1, DOUBLE_DENSITY), (2, HIGH_DENSITY), (3, EXTRA_DENSITY)];
const ENCODING_CODES: [(u8, Encoding); 2] = [(1, Encoding::Fm), USUAL_ENCODING];
const USUAL_ENCODING: (u8, Encoding) = (2, Encoding::Mfm);

// Bits of the uPD765's status registers 1 and 2.
const CRC_ERROR: u8 = 0x20;
const NO_MARK: u8 = 0x01;
const DELETED: u8 = 0x40;

/// The numbers of the first sector in the system and data formats of the CPC, which no other machine uses.
const FIRST_SECTORS: [u8; 2] = [0x41, 0xC1];

/// The bytes of a track's header with a list of `count` sectors.
fn header_bytes(count: usize) -> usize {
    (TRACK_HEADER_BYTES + ENTRY_BYTES * count).next_multiple_of(BLOCK)
}

/// A `.dsk` is meant as an extended DSK if the disk came from one, or is of a format that is kept in one.
fn claim(destination: &Destination<'_>) -> Claim {
    let is_from_dsk = destination.inputs.iter().any(|input| [DSK.name, EDSK.name].contains(&input.name()));
    let is_own_format = |format: &Format| {
        let first_sector = format.main_shape().and_then(|shape| shape.sectors().first());
        format.container() == Some(EDSK.name)
            || first_sector.is_some_and(|(number, _)| FIRST_SECTORS.contains(number))
    };
    let suits_disk = is_from_dsk || destination.format.is_some_and(is_own_format);
    if destination.extension == "dsk" && suits_disk { Claim::Suited } else { Claim::None }
}
