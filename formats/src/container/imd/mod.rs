//! ImageDisk: a header of text, and then a record for each track, with its sector map and its data.

mod read;
mod write;

use fluxlock_codec::Encoding;

use super::sectors::{DOUBLE_DENSITY, DOUBLE_DENSITY_AT_360_RPM, EXTRA_DENSITY, HIGH_DENSITY};
use super::{Kind, Probe, Score, Writer};
use crate::Level;
use crate::output::Holds;

pub(super) static IMD: Kind = Kind {
    description: "ImageDisk",
    extensions: &["imd"],
    score,
    writer: Some(Writer {
        title: "IMD",
        holds: Holds { comment: true, ..Holds::floppy(256) },
        write: write::write,
    }),
    ..Kind::new("imd", Level::Track, read::open)
};

const END_OF_COMMENT: u8 = 0x1A;

// The flags in a track's byte for the head.
const HAS_CYLINDER_MAP: u8 = 0x80;
const HAS_HEAD_MAP: u8 = 0x40;

/// The size code of a track that lists the size of each sector.
const HAS_SIZE_TABLE: u8 = 0xFF;

/// The type of a sector that has no data. Any other type, less one, is a set of the flags below.
const NO_DATA: u8 = 0;
/// All bytes are the same, and only one is stored.
const FILLED: u8 = 1;
const DELETED: u8 = 2;
const ERROR: u8 = 4;

/// How a track was recorded.
#[derive(Clone, Copy)]
struct Mode {
    code: u8,
    encoding: Encoding,
    /// The controller's setting, in kbit/s.
    setting: f64,
}

/// ImageDisk itself knows the first six. The others come from other programs, and are only read.
const MODES: [Mode; 11] = [
    Mode { code: 0, encoding: Encoding::Fm, setting: HIGH_DENSITY },
    Mode { code: 1, encoding: Encoding::Fm, setting: DOUBLE_DENSITY_AT_360_RPM },
    Mode { code: 2, encoding: Encoding::Fm, setting: DOUBLE_DENSITY },
    Mode { code: 3, encoding: Encoding::Mfm, setting: HIGH_DENSITY },
    Mode { code: 4, encoding: Encoding::Mfm, setting: DOUBLE_DENSITY_AT_360_RPM },
    USUAL_MODE,
    Mode { code: 6, encoding: Encoding::Fm, setting: EXTRA_DENSITY },
    Mode { code: 7, encoding: Encoding::Mfm, setting: EXTRA_DENSITY },
    Mode { code: 0x80, encoding: Encoding::Mfm, setting: HIGH_DENSITY },
    Mode { code: 0x81, encoding: Encoding::Mfm, setting: DOUBLE_DENSITY_AT_360_RPM },
    Mode { code: 0x82, encoding: Encoding::Mfm, setting: DOUBLE_DENSITY },
];
const USUAL_MODE: Mode = Mode { code: 5, encoding: Encoding::Mfm, setting: DOUBLE_DENSITY };

/// ImageDisk's utilities put their own names, such as IMDU, into the files that they write.
fn score(probe: &Probe<'_>) -> Score {
    Score::Magic
        .when(matches!(probe.head, [b'I', b'M', b'D', b' ', ..] | [b'I', b'M', b'D', b'A'..=b'Z', b' ', ..]))
}
