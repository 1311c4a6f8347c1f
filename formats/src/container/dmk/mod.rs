//! DMK: the bytes of each track as a controller reads them, after a table of where its IDs lie.

mod read;
mod write;

use fluxlock_codec::Encoding;

use super::{Kind, Probe, Score, Writer};
use crate::Level;
use crate::header::Settings;
use crate::output::Holds;

pub(super) static DMK: Kind = Kind {
    description: "DMK, for TRS-80, Color Computer and MSX emulators",
    extensions: &["dmk"],
    score,
    writer: Some(Writer {
        title: "DMK",
        holds: Holds {
            write_protection: true,
            sectors: TABLE_BYTES / 2,
            all_marks: true,
            mixed_encodings: true,
            ..Holds::floppy(255)
        },
        write: write::write,
    }),
    ..Kind::new("dmk", Level::Track, read::open)
};

const HEADER_BYTES: usize = 16;

/// Each track starts with a table of 16-bit pointers to its IDs.
const TABLE_BYTES: usize = 128;

/// A pointer has 14 bits for its offset, so this is also the most bytes in a track.
const LONGEST_TRACK: usize = 0x3FFF;

/// The flag of a pointer to an ID in double density.
const DOUBLE_DENSITY_ID: u16 = 0x8000;

const ID_MARK: u8 = 0xFE;

/// The bytes of an ID field: the mark, the four of the ID, and the CRC.
const ID_BYTES: usize = 7;

const PROTECTED: u8 = 0xFF;

// The flags of the header. The low four bits are not in use.
const ONE_SIDE: u8 = 0x10;
/// Data fields under the marks FD and F9 are in double density, and their bytes are stored once.
const RX02: u8 = 0x20;
/// With either of these, bytes in single density are stored once and not twice.
const STORED_ONCE: u8 = 0xC0;

/// The header of a file.
#[derive(Clone, Copy, Debug, Default)]
struct Head {
    protection: u8,
    cylinders: u8,
    /// The length of every track, with its table.
    track_bytes: u16,
    flags: u8,
    /// Reserved bytes. The last four are zeros in any file that holds an image.
    rest: [u8; 11],
}

impl Settings for Head {}

impl Head {
    fn parse(bytes: [u8; HEADER_BYTES]) -> Self {
        let [protection, cylinders, low, high, flags, rest @ ..] = bytes;
        Self { protection, cylinders, track_bytes: u16::from_le_bytes([low, high]), flags, rest }
    }

    fn to_bytes(self) -> Vec<u8> {
        let [low, high] = self.track_bytes.to_le_bytes();
        [&[self.protection, self.cylinders, low, high, self.flags][..], &self.rest].concat()
    }

    fn heads(self) -> usize {
        if self.flags & ONE_SIDE != 0 { 1 } else { 2 }
    }

    fn tracks(self) -> usize {
        usize::from(self.cylinders) * self.heads()
    }

    /// How many times the file stores each byte in `encoding`. A byte is usually repeated to fill the time
    /// that it takes on the disk.
    fn stride(self, encoding: Encoding) -> usize {
        if self.flags & STORED_ONCE != 0 { 1 } else { encoding.cell_scale() }
    }
}

/// What differs between the two densities of a DMK track.
#[derive(Clone, Copy)]
struct Density {
    encoding: Encoding,
    pointer_flag: u16,
    /// The bytes before each mark that its CRC covers.
    sync: &'static [u8],
    /// The last byte before a mark.
    before_mark: u8,
    /// A data mark is looked for within so many bytes of its ID.
    reach: usize,
}

impl Density {
    const SINGLE: Self =
        Self { encoding: Encoding::Fm, pointer_flag: 0, sync: &[], before_mark: 0x00, reach: 30 };
    const DOUBLE: Self = Self {
        encoding: Encoding::Mfm,
        pointer_flag: DOUBLE_DENSITY_ID,
        sync: &[0xA1; 3],
        before_mark: 0xA1,
        reach: 60,
    };

    fn of_pointer(pointer: u16) -> Self {
        if pointer & DOUBLE_DENSITY_ID != 0 { Self::DOUBLE } else { Self::SINGLE }
    }

    /// The density in which sectors of `encoding` are written. Any encoding that DMK lacks becomes double.
    fn for_encoding(encoding: Encoding) -> Self {
        if encoding == Self::SINGLE.encoding { Self::SINGLE } else { Self::DOUBLE }
    }
}

/// DMK has no magic. The header must be plausible, and agree with the file's size or with its first ID.
fn score(probe: &Probe<'_>) -> Score {
    let Some((&header, first_track)) = probe.head.split_first_chunk() else { return Score::None };
    let Some(&first_pointer) = first_track.first_chunk() else { return Score::None };
    let head = Head::parse(header);
    let track_bytes = usize::from(head.track_bytes);
    let is_plausible = matches!(head.protection, 0 | PROTECTED)
        && head.cylinders > 0
        && (TABLE_BYTES + 1..=LONGEST_TRACK).contains(&track_bytes)
        && head.flags & 0x0F == 0
        && head.rest.ends_with(&[0; 4]);
    if !is_plausible {
        return Score::None;
    }
    let has_stated_size = (HEADER_BYTES + head.tracks() * track_bytes) as u64 == probe.len;
    let first_id = usize::from(u16::from_le_bytes(first_pointer)) & LONGEST_TRACK;
    let has_id = first_id >= TABLE_BYTES && first_track.get(first_id) == Some(&ID_MARK);
    if has_stated_size || has_id { Score::Structure } else { probe.score_extension("dmk") }
}
