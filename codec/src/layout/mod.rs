//! Sector layouts: how fields are found among cells, and written as cells.
//!
//! [`Ibm`] and [`Rx02`] are code. Hard-sector and rigid layouts are [`Described`] in TOML. Any other
//! can be added by implementing [`Layout`]; the `custom_layout` example shows how.

mod described;
pub(crate) mod dialect;
mod ibm;
pub(crate) mod registry;
mod strength;

use alloc::vec::Vec;
use core::fmt::Debug;
use core::ops::Range;

pub(crate) use described::{CheckSpec, Crc, Postamble, RecordSpec, Spec, is_misnumbered, stored_value};
pub use described::{Described, Provenance};
pub use ibm::{Gaps, Ibm, Rx02};
pub use strength::Arithmetic;
pub(crate) use strength::Strength;

use crate::code::BYTE;
use crate::{Bitstream, CellWriter, Cells, Encoding, Place, Recovery, Sector, SectorId, Speed};

/// One way of laying sectors out on a track.
///
/// Choosing among turns, retrying, recovery and splicing are built on [`parse`](Self::parse) and
/// [`write_sector`](Self::write_sector) alone, so a new layout gets them all.
pub trait Layout: Debug + Send + Sync {
    /// A short name in lower case, such as `ibm-mfm`.
    fn name(&self) -> &str;

    /// The encoding of its cells.
    fn encoding(&self) -> Encoding;

    /// Every field among `cells`, in order.
    fn parse(&self, cells: &Cells, site: &Site<'_>) -> Vec<Field>;

    /// Adds one sector, from its first preamble to its last checksum.
    fn write_sector(&self, out: &mut CellWriter, sector: &Sector);

    /// The one speed at which it is used, if it has one.
    fn speed(&self) -> Option<Speed> {
        None
    }

    /// Its speed on the track at `place`, unless it is used at many rates. A layout with speed zones
    /// overrides this.
    fn speed_at(&self, _place: Place) -> Option<Speed> {
        self.speed()
    }

    /// The bytes in a payload, if that is the same for all its sectors.
    fn sector_size(&self) -> Option<usize> {
        None
    }

    /// What surrounds each payload, if it is a layout whose sector sizes and gaps a format may choose.
    fn framing(&self) -> Option<Framing> {
        None
    }

    /// Whether an ordinary floppy controller reads and writes it. Images such as IMD hold only those.
    fn is_standard(&self) -> bool {
        false
    }

    /// The name under which [`Definitions`](crate::Definitions) knows it. A dialect that was worked out
    /// from a track gives the name of the layout that it varies.
    fn registered_name(&self) -> &str {
        self.name()
    }

    /// Whether one intact ID, with no data, shows that a track has this layout. That takes a mark which
    /// neither noise nor another layout makes.
    fn is_known_by_one_id(&self) -> bool {
        false
    }

    /// The number of sector holes that it is timed from, if any.
    fn holes(&self) -> Option<u8> {
        None
    }

    /// With [`holes`](Self::holes), the lowest sector number. The others follow it in a row.
    fn first_sector(&self) -> u8 {
        0
    }

    /// The layout as data, unless it is code.
    fn described(&self) -> Option<&Described> {
        None
    }

    /// Whether its IDs record the cylinder.
    fn records_cylinder(&self) -> bool {
        true
    }

    /// One turn that holds `sectors`. By default they are spread evenly, with zeros between them.
    fn write_track(&self, sectors: &[Sector], speed: Speed) -> Bitstream {
        let mut out = CellWriter::default();
        let turn = speed.cells_per_turn();
        for (slot, sector) in sectors.iter().enumerate() {
            if sector.status != crate::Status::Missing {
                self.write_sector(&mut out, sector);
            }
            let end = (turn * (slot + 1) / sectors.len()).max(out.len() + BYTE);
            pad(self.encoding(), &mut out, 0, end);
        }
        pad(self.encoding(), &mut out, 0, turn);
        Bitstream::new(out.finish(), speed.rate.cell())
    }
}

/// The lengths of what surrounds a payload, in bytes. See [`Layout::framing`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Framing {
    /// The zeros before each mark, on which a PLO locks.
    pub preamble: usize,
    /// All of a sector but its payload and the gap after it: preambles, marks, ID, gap 2 and checksums.
    pub overhead: usize,
    /// The longest gap after a sector that is of any use.
    pub longest_gap: usize,
}

/// Whether sectors of both layouts can stand on one track, as on a disk of mixed density.
pub(crate) fn can_share_a_track(first: &dyn Layout, second: &dyn Layout) -> bool {
    first.encoding() != second.encoding()
        && first.holes() == second.holes()
        && first.framing().is_some() == second.framing().is_some()
}

/// `sectors` in the order in which they pass the head, if the first is `first` places after the index
/// and each lies `step` places after the one before, or in the next place that is free.
///
/// ```
/// assert_eq!(fluxlock_codec::layout::interleave(&[1, 2, 3, 4, 5, 6], 0, 2), [1, 4, 2, 5, 3, 6]);
/// ```
pub fn interleave<T: Clone>(sectors: &[T], first: usize, step: usize) -> Vec<T> {
    let count = sectors.len();
    let (mut places, mut at) = (alloc::vec![None; count], first);
    for sector in sectors {
        at %= count;
        at = (at..count).chain(0..at).find(|&place| places[place].is_none()).unwrap_or(0);
        places[at] = Some(sector.clone());
        at += step % count;
    }
    places.into_iter().flatten().collect()
}

/// Fills `out` with `byte` up to the cell `end`, or to the last whole bit before it.
pub(crate) fn pad(encoding: Encoding, out: &mut CellWriter, byte: u8, end: usize) {
    encoding.fill(out, byte, end.saturating_sub(out.len()) / BYTE);
    let mut last = CellWriter::default();
    last.push(out.last(), 2);
    encoding.write(&mut last, &[byte]);
    out.append(&last.finish(), 2..2 + (end.saturating_sub(out.len()) & !1));
}

/// What a parser knows besides the cells.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Site<'a> {
    /// Where the track lies.
    pub place: Place,
    /// The sector holes among the cells.
    pub holes: &'a [Hole],
}

impl<'a> Site<'a> {
    /// The track at `place`, with `holes` if it is hard-sectored.
    pub fn new(place: Place, holes: &'a [Hole]) -> Self {
        Self { place, holes }
    }
}

/// A sector hole.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Hole {
    /// The cell under the head as it passed.
    pub cell: usize,
    /// Counted from the first after the index hole; `None` if no index hole was seen.
    pub number: Option<u8>,
}

/// What a field is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FieldKind {
    /// The index mark.
    Index,
    /// Names the sector whose data follows.
    Id,
    /// Holds a payload, and in some layouts the ID as well.
    Data,
}

impl FieldKind {
    /// `index`, `id` or `data`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Index => "index",
            Self::Id => "id",
            Self::Data => "data",
        }
    }
}

/// A field's checksum.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Check {
    /// As read from the disk.
    pub stored: u64,
    /// As computed from the bytes read.
    pub computed: u64,
    /// Its width. Noise passes it once in 2 to this power.
    pub bits: u8,
}

/// One field as it was found on one turn.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Field {
    /// What it is for.
    pub kind: FieldKind,
    /// From the first cell of its sync or mark to the end of its checksum.
    pub cells: Range<usize>,
    /// The first cell that is not the same in every such field. With `None`, recovery leaves it alone.
    pub body: Option<usize>,
    /// The bytes of zeros before it, up to 255.
    pub preamble: u8,
    /// Its mark byte.
    pub mark: u8,
    /// What an ID field says, or the sector that a data field belongs to.
    pub id: Option<SectorId>,
    /// The payload of a data field.
    pub data: Vec<u8>,
    /// See [`Sector::record`].
    pub record: Vec<u8>,
    /// Its checksum, unless it has none or was cut off.
    pub check: Option<Check>,
    /// How its checksum is computed. Only a layout that says so gets the trust due to a CRC.
    pub arithmetic: Arithmetic,
    /// The checksum is right, and nothing else about it is wrong.
    pub intact: bool,
    /// The cells ended before it did.
    pub cut: bool,
    /// The clock cells within it that break the encoding's rule.
    pub illegal: Vec<usize>,
    /// An ID with the bad-block flag.
    pub flagged: bool,
    /// The hole that it follows.
    pub hole: Option<Hole>,
    /// What the parser inferred to make it intact.
    pub recovery: Option<Recovery>,
    /// The bytes after the payload, if they are more than the checksum.
    pub(crate) trailer: Option<usize>,
}

impl Field {
    /// A field over `cells`, intact if `check` is right. Set the rest afterwards.
    pub fn new(kind: FieldKind, cells: Range<usize>, check: Option<Check>) -> Self {
        Self {
            kind,
            cells,
            body: None,
            preamble: 0,
            mark: 0xFB,
            id: None,
            data: Vec::new(),
            record: Vec::new(),
            check,
            arithmetic: Arithmetic::Unknown,
            intact: check.is_some_and(|check| check.stored == check.computed),
            cut: false,
            illegal: Vec::new(),
            flagged: false,
            hole: None,
            recovery: None,
            trailer: None,
        }
    }

    fn check_bits(&self) -> u8 {
        self.check.map_or(0, |check| check.bits)
    }

    pub(crate) fn strength(&self) -> Strength {
        Strength { bits: self.check_bits(), arithmetic: self.arithmetic }
    }

    /// Whether it gives the same sector as `other`.
    pub(crate) fn says_the_same_as(&self, other: &Self) -> bool {
        self.id == other.id && self.mark == other.mark && self.data == other.data
    }

    /// The first cell of a byte of the payload.
    pub(crate) fn cell_of(&self, byte: usize) -> usize {
        let trailer = self.trailer.unwrap_or(usize::from(self.check_bits() / 8));
        self.cells.end.saturating_sub((self.data.len() + trailer) * BYTE) + byte * BYTE
    }

    /// The payload byte that `cell` falls in, or the nearest one.
    pub(crate) fn byte_at(&self, cell: usize) -> usize {
        (cell.saturating_sub(self.cell_of(0)) / BYTE).min(self.data.len().saturating_sub(1))
    }
}

/// The bytes of zeros that end at the cell `end`. The first may lack its leading clock, and a write
/// splice may have left part of one.
pub(crate) fn preamble(cells: &Cells, end: usize) -> u8 {
    let zeros = (1..=255)
        .take_while(|bytes| end.checked_sub(bytes * BYTE).is_some_and(|at| cells.get(at + 1, 15) == 0x2AAA));
    zeros.count() as u8
}

/// A sector as its layout writes it, parsed back: the pattern that recovery looks for and that a
/// splice puts in.
pub(crate) struct Specimen {
    pub cells: Cells,
    /// The ID field, or the data field where the layout has no other.
    pub first: Field,
    pub data: Option<Field>,
    place: Place,
    number: u8,
}

impl Specimen {
    pub(crate) fn new(layout: &dyn Layout, place: Place, sector: &Sector) -> Option<Self> {
        let mut out = CellWriter::default();
        layout.write_sector(&mut out, sector);
        layout.encoding().fill(&mut out, 0, 2);
        let (cells, number) = (out.finish(), sector.id.sector);
        let fields = layout.parse(&cells, &Site::new(place, &[Hole { cell: 0, number: Some(number) }]));
        let first = fields.first()?.clone();
        let data = fields.into_iter().find(|field| field.kind == FieldKind::Data);
        Some(Self { cells, first, data, place, number })
    }

    /// A specimen whose payload does not matter.
    pub(crate) fn blank(layout: &dyn Layout, place: Place, id: SectorId, size: usize) -> Option<Self> {
        Self::new(layout, place, &Sector::new(id, alloc::vec![0; size]))
    }

    /// Parses `cells` as if they stood where the specimen does.
    pub(crate) fn parse_like(&self, layout: &dyn Layout, cells: &Cells) -> Vec<Field> {
        layout.parse(cells, &Site::new(self.place, &[Hole { cell: 0, number: Some(self.number) }]))
    }
}
