//! A sector: what its ID claims, what it holds and how far that can be trusted.

use alloc::vec::Vec;
use core::ops::Range;

use crate::{Encoding, Place};

/// The IBM mark of normal data. Layouts that have no marks give it too.
pub(crate) const NORMAL_MARK: u8 = 0xFB;

/// What a sector's ID field claims. A layout without such a field repeats the track's place and the
/// number of the hole.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub struct SectorId {
    /// The cylinder, as recorded.
    pub cylinder: u16,
    /// The head, as recorded.
    pub head: u8,
    /// The sector number.
    pub sector: u8,
    /// The size code, which data sheets call N. The sector holds `128 << N` bytes.
    pub size_code: u8,
    /// The volume number of a Heath H17 disk; otherwise 0.
    pub volume: u8,
}

impl SectorId {
    /// Sector number `sector`, of `size` bytes, on the track at `place`.
    pub fn new(place: Place, sector: u8, size: usize) -> Self {
        let size_code = size.div_ceil(128).max(1).ilog2() as u8;
        Self { cylinder: place.cylinder, head: place.head, sector, size_code, volume: 0 }
    }

    /// The bytes that the size code stands for. Codes above 7 count as 7.
    pub fn size(self) -> usize {
        128 << self.size_code.min(7)
    }
}

/// How well a sector was read. Ordered best first, so `min` picks the best reading.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Status {
    /// Read with a right checksum.
    Good,
    /// Has a right checksum after inference; see [`Sector::recovery`].
    Recovered,
    /// Has data, which its checksum does not confirm: the checksum is wrong, or the sector is
    /// [`unsure`](Sector::unsure).
    Bad,
    /// Its ID was found, but no data field.
    NoData,
    /// Expected, but not found.
    Missing,
}

impl Status {
    /// Whether the data can be used: good or recovered.
    pub fn is_right(self) -> bool {
        matches!(self, Self::Good | Self::Recovered)
    }

    /// Whether any data was read, right or not.
    pub fn has_data(self) -> bool {
        matches!(self, Self::Good | Self::Recovered | Self::Bad)
    }

    /// A key by which the best status sorts first. Only the order of the keys has a meaning.
    pub fn rank(self) -> u8 {
        match self {
            Self::Good => 0,
            Self::Recovered => 1,
            Self::Bad => 2,
            Self::NoData => 3,
            Self::Missing => 4,
        }
    }

    /// `good`, `recovered`, `bad`, `no-data` or `missing`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Good => "good",
            Self::Recovered => "recovered",
            Self::Bad => "bad",
            Self::NoData => "no-data",
            Self::Missing => "missing",
        }
    }
}

/// The kind of inference behind a recovered sector.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// The likeliest sequence of cells on one turn.
    Sequence,
    /// The likeliest sequence on several turns joined into one.
    JoinedTurns,
    /// A next-likeliest sequence, found by its checksum.
    Search,
    /// The data read well, but its ID or mark had to be placed.
    Placed,
    /// A short burst of errors was corrected by the check code.
    Burst,
    /// The checksum is right under the odd rules of the controller that wrote the disk.
    OddMarks,
}

impl Method {
    /// A short name in lower case, such as `joined-turns`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Sequence => "sequence",
            Self::JoinedTurns => "joined-turns",
            Self::Search => "search",
            Self::Placed => "placed",
            Self::Burst => "burst",
            Self::OddMarks => "odd-marks",
        }
    }
}

/// How a sector was recovered.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Recovery {
    /// What was inferred.
    pub method: Method,
    /// The estimated probability that the data is right.
    pub confidence: f64,
}

/// The best reading of one sector.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sector {
    /// What its ID field claims.
    pub id: SectorId,
    /// Its length in bytes, whether or not they were read.
    pub size: usize,
    /// How well it was read.
    pub status: Status,
    /// The payload: `size` bytes, or none for [`Status::NoData`] and [`Status::Missing`].
    pub data: Vec<u8>,
    /// The IBM data mark: FB is normal and F8 deleted. Other layouts give FB.
    pub mark: u8,
    /// Its encoding, where that differs from the track's.
    pub encoding: Option<Encoding>,
    /// Where it starts and ends, as fractions of a turn from the index. The end may exceed 1.
    pub angle: Option<Range<f32>>,
    /// The checksum stored after a bad sector, where it is known.
    pub stored_check: Option<u64>,
    /// The whole data record, for layouts that keep other bytes beside the payload.
    pub record: Vec<u8>,
    /// Whether its ID carries the controller's bad-block flag.
    pub flagged: bool,
    /// Whether two readings with right checksums differed. It is then good only if most turns agreed.
    pub conflict: bool,
    /// Whether its data passes a weak checksum and is still not trusted, because the flux could too easily
    /// stand for other data that passes as well. Its status is then [`Status::Bad`], and
    /// [`data`](Self::data) has the bytes.
    pub unsure: bool,
    /// How it was recovered, if it was.
    pub recovery: Option<Recovery>,
    /// In a bad sector, the bytes where the errors are likeliest to lie.
    pub doubtful: Vec<Range<usize>>,
    /// In a bad sector, the bytes that read differently from turn to turn.
    pub weak: Vec<Range<usize>>,
    /// In a bad sector of which a file keeps only the start, how many bytes that is. The rest of
    /// [`data`](Self::data) is zeros that were never read.
    pub held: Option<usize>,
    /// Which of several merged captures it came from; `None` if it took more than one.
    pub source: Option<usize>,
}

impl Sector {
    /// A good sector with a normal mark.
    pub fn new(id: SectorId, data: Vec<u8>) -> Self {
        Self { status: Status::Good, size: data.len(), data, ..Self::missing(id, 0) }
    }

    /// A sector of `size` bytes that should be there and is not.
    pub fn missing(id: SectorId, size: usize) -> Self {
        Self {
            id,
            size,
            status: Status::Missing,
            data: Vec::new(),
            mark: NORMAL_MARK,
            encoding: None,
            angle: None,
            stored_check: None,
            record: Vec::new(),
            flagged: false,
            conflict: false,
            unsure: false,
            recovery: None,
            doubtful: Vec::new(),
            weak: Vec::new(),
            held: None,
            source: Some(0),
        }
    }

    /// The payload, if a checksum confirms it. [`data`](Self::data) also holds that of a bad sector.
    pub fn right_data(&self) -> Option<&[u8]> {
        self.status.is_right().then_some(&self.data)
    }

    /// Whether it has a deleted-data mark, F8 or F9.
    pub fn is_deleted(&self) -> bool {
        matches!(self.mark, 0xF8 | 0xF9)
    }

    /// The checksum to write after data whose true checksum is `computed`: a wrong one if the
    /// sector is bad, so that it stays bad.
    pub fn check_to_write(&self, computed: u64) -> u64 {
        match self.status {
            Status::Bad => self.stored_check.filter(|&stored| stored != computed).unwrap_or(!computed),
            _ => computed,
        }
    }
}

/// Joins sorted `offsets` into ranges, bridging gaps of up to `bridge`.
pub(crate) fn ranges(offsets: impl IntoIterator<Item = usize>, bridge: usize) -> Vec<Range<usize>> {
    let mut ranges: Vec<Range<usize>> = Vec::new();
    for offset in offsets {
        match ranges.last_mut() {
            Some(last) if offset <= last.end + bridge => last.end = last.end.max(offset + 1),
            _ => ranges.push(offset..offset + 1),
        }
    }
    ranges
}
