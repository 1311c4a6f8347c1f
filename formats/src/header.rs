//! What a file says about its disk, beyond the sectors and the flux.

use std::any::Any;
use std::collections::BTreeMap;
use std::fmt::Debug;
use std::ops::Range;

use fluxlock_codec::Place;

use crate::input::{CharacterSet, Source};

/// Facts that no decoded track shows. When the disk is written, each is either kept or named as a loss.
#[derive(Debug, Default)]
pub(crate) struct Header {
    /// The comment, as the file stores it.
    pub comment: Vec<u8>,
    /// The character set of the comment, unless that is valid UTF-8.
    pub character_set: CharacterSet,
    /// When the file was made, in seconds since 1970.
    pub date: Option<i64>,
    /// An emulator must not write to the disk.
    pub write_protected: bool,
    pub settings: Option<Box<dyn Settings>>,
    /// The track records of a container of sectors also hold the bytes of the gaps.
    pub has_gaps: bool,
    /// A container of sectors lists the position of each sector, apart from its track records.
    pub has_positions: bool,
    pub records: Option<TrackRecords>,
}

/// The part of a header that only its own container has a place for. Each container defines its own type,
/// and its writer asks for the input's settings by that type.
pub(crate) trait Settings: Any + Debug + Send + Sync {
    /// Whether they say something that could not be worked out again from the tracks. Only then is it a
    /// loss to drop them.
    fn are_worth_naming(&self) -> bool {
        false
    }
}

/// Where a container of sectors stores each track. When the disk is written to the same container, these
/// bytes are copied, so that every status bit, gap and damaged ID stays as it was.
#[derive(Debug)]
pub(crate) struct TrackRecords {
    pub source: Source,
    pub ranges: BTreeMap<Place, Range<usize>>,
}
