//! SuperCard Pro flux images: a table of tracks, each a row of revolutions of 16-bit intervals.

mod read;
mod sides;
mod write;

use fluxlock_codec::Nanos;

use super::{Kind, Level};

pub(super) static SCP: Kind = Kind {
    name: "scp",
    description: "SuperCard Pro flux",
    extensions: &["scp"],
    level: Level::Flux,
    holds_comment: true,
    recognise: |probe| probe.head.starts_with(b"SCP"),
    open: read::open,
    write: Some(write::write),
};

const TICK: Nanos = Nanos(25.0);
const TABLE: u64 = 16;
const ENTRIES: usize = 168;
const FOOTER_BYTES: u64 = 48;

/// Where the extension block lies, if there is one.
const EXTENSION: u64 = TABLE + 4 * ENTRIES as u64;

/// The ticks of a turn at 300 and at 360 rpm. A capture without an index is cut into entries of this length.
const TIMERS: [u32; 2] = [8_000_000, 6_666_667];

const INDEX_CUED: u8 = 0x01;
const TPI_96: u8 = 0x02;
const RPM_360: u8 = 0x04;
const NORMALISED: u8 = 0x08;
const HAS_FOOTER: u8 = 0x20;
const EXTENDED: u8 = 0x40;
const THIRD_PARTY: u8 = 0x80;
