//! SuperCard Pro flux images: a table of tracks, each a row of revolutions of 16-bit intervals.

mod read;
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

const INDEX_CUED: u8 = 0x01;
const TPI_96: u8 = 0x02;
const RPM_360: u8 = 0x04;
const HAS_FOOTER: u8 = 0x20;
const EXTENDED: u8 = 0x40;
const THIRD_PARTY: u8 = 0x80;
