//! What a layout's parser finds: fields, and their checksums.

use alloc::borrow::Cow;
use alloc::vec::Vec;
use core::ops::Range;

use super::{Arithmetic, Hole, PayloadMap, Strength};
use crate::code::clocked_bits::CELLS_PER_BYTE;
use crate::model::sector::NORMAL_MARK;
use crate::{Cells, Recovery, SectorId};

/// The empty cells that may follow the last transition of a field. Cells end with the last transition of
/// the flux, so a field that ends the flux may lack these.
const EMPTY_LAST_CELLS: usize = 3;

/// Whether `cells` end before a field that should end at the cell `end`.
pub(super) fn is_cut_off(cells: &Cells, end: usize) -> bool {
    end > cells.len() + EMPTY_LAST_CELLS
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
    /// Its width. That alone does not say how far it can be trusted: see [`Field::arithmetic`].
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
    /// The first cell that is not the same in every such field: usually the one after its sync and mark.
    /// Recovery finds a damaged field by the cells before this, and leaves the field alone if it is `None`.
    pub body: Option<usize>,
    /// The bytes of zeros before it, up to 255.
    pub preamble: u8,
    /// Its mark byte.
    pub mark: u8,
    /// What an ID field says, or the sector that a data field belongs to.
    pub id: Option<SectorId>,
    /// The payload of a data field.
    pub data: Vec<u8>,
    /// See [`Sector::record`](crate::Sector::record).
    pub record: Vec<u8>,
    /// Its checksum, unless it has none or was cut off.
    pub check: Option<Check>,
    /// How its checksum is computed. Only a layout that says so gets the trust due to a CRC.
    pub arithmetic: Arithmetic,
    /// Whether the checksum is right, and nothing else about it is wrong.
    pub intact: bool,
    /// Whether the cells ended before it did.
    pub cut: bool,
    /// The clock cells within it that break the encoding's rule.
    pub illegal: Vec<usize>,
    /// Whether it is an ID with the bad-block flag.
    pub flagged: bool,
    /// The hole that it follows.
    pub hole: Option<Hole>,
    /// What the parser inferred to make it intact.
    pub recovery: Option<Recovery>,
    /// Whether its check is a sum with carry whose last addition carried, with no byte left to take that.
    pub(crate) dropped_carry: bool,
    /// Which of its cells hold which bytes of the payload. Every layout of this crate says so.
    pub(crate) payload_map: Option<PayloadMap>,
}

impl Field {
    /// A field over `cells`, intact if `check` is right. Set the rest afterwards.
    ///
    /// Its payload is taken to have 16 cells for each byte, and to end where its checksum begins. Recovery
    /// relies on that, and so do the doubtful and weak bytes of a bad sector.
    pub fn new(kind: FieldKind, cells: Range<usize>, check: Option<Check>) -> Self {
        Self {
            kind,
            cells,
            body: None,
            preamble: 0,
            mark: NORMAL_MARK,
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
            dropped_carry: false,
            payload_map: None,
        }
    }

    fn check_bits(&self) -> u8 {
        self.check.map_or(0, |check| check.bits)
    }

    /// How far its checksum can be trusted.
    pub(crate) fn strength(&self) -> Strength {
        Strength { bits: self.check_bits(), arithmetic: self.arithmetic }
    }

    /// What the errors that turn the passing `reading` into this field do to the check. The syndromes of
    /// separate errors add up, and the errors pass together if the total is zero.
    pub(crate) fn syndrome_against(&self, reading: &Self) -> Option<u64> {
        let mut check = self.check?;
        // One error may change the dropped carry, and a second change it back. Syndromes add up only if
        // that carry is counted.
        check.computed += u64::from(self.dropped_carry);
        check.stored += u64::from(reading.dropped_carry);
        Some(self.strength().syndrome(check))
    }

    /// Whether it gives the same sector as `other`.
    pub(crate) fn says_the_same_as(&self, other: &Self) -> bool {
        self.id == other.id && self.mark == other.mark && self.data == other.data
    }

    /// The first cell that holds any part of the payload's `byte`.
    pub(crate) fn cell_of(&self, byte: usize) -> usize {
        self.cells.start + self.payload_map().cell_of(byte)
    }

    /// All the cells that hold any part of the payload's `bytes`.
    pub(crate) fn cells_of(&self, bytes: &Range<usize>) -> Vec<Range<usize>> {
        let start = self.cells.start;
        self.payload_map().cells_of(bytes).map(|cells| start + cells.start..start + cells.end).collect()
    }

    /// The payload byte that `cell` falls in, or the nearest one.
    pub(crate) fn byte_at(&self, cell: usize) -> usize {
        self.payload_map().byte_at(cell.saturating_sub(self.cells.start))
    }

    /// The layout's own map or, for a layout from outside the crate, the one that [`new`](Self::new) promises.
    fn payload_map(&self) -> Cow<'_, PayloadMap> {
        if let Some(map) = &self.payload_map {
            return Cow::Borrowed(map);
        }
        let bytes_to_end = self.data.len() + usize::from(self.check_bits() / 8);
        let start = self.cells.len().saturating_sub(bytes_to_end * CELLS_PER_BYTE);
        Cow::Owned(PayloadMap::in_order(start, self.data.len(), CELLS_PER_BYTE))
    }
}

#[cfg(test)]
mod tests {
    use alloc::vec;

    use super::*;
    use crate::layout::{Layout, Site};
    use crate::{CellWriter, Definitions, Place, Sector};

    /// A Micropolis field that has the checksum of the payload `written`, and holds the payload `read`.
    fn misread(layout: &dyn Layout, written: &[u8], read: &[u8]) -> Field {
        let place = Place::new(0, 0);
        let site = Site::new(place, &[Hole { cell: 0, number: Some(0) }]);
        let cells_for = |payload: &[u8]| {
            let mut out = CellWriter::default();
            layout.write_sector(&mut out, &Sector::new(SectorId::new(place, 0, 256), payload.to_vec()));
            out.finish()
        };
        let (mut cells, other) = (cells_for(written), cells_for(read));
        let sound = layout.parse(&cells, &site).remove(0);
        cells.overwrite_ring(0, &other.slice(0..sound.cell_of(100)));
        layout.parse(&cells, &site).remove(0)
    }

    #[test]
    fn errors_that_cancel_under_a_sum_with_carry_do_so_whatever_the_last_carry() {
        let layout = Definitions::builtin().find_layout("micropolis").unwrap();
        for last_byte in (0..=255).step_by(5) {
            let with_bytes = |first: u8, second: u8| {
                let mut payload = vec![0x35; 256];
                (payload[10], payload[50], payload[255]) = (first, second, last_byte);
                payload
            };
            let read_as = |first, second| misread(&*layout, &with_bytes(0, 0x40), &with_bytes(first, second));
            assert!(read_as(0x40, 0).intact);

            let reading = read_as(0, 0x40);
            let syndrome = |rival: Field| rival.syndrome_against(&reading).unwrap();
            assert_eq!([syndrome(read_as(0x40, 0x40)), syndrome(read_as(0, 0))], [0x40, 255 - 0x40]);
        }
    }
}
