//! Sector layouts: how fields are found among cells, and written as cells.
//!
//! [`Ibm`] and [`Rx02`] are code. Hard-sector and rigid layouts are [`Described`] in TOML, and
//! [`Definitions::all_layouts`](crate::Definitions::all_layouts) lists both kinds. Any other can be added by
//! implementing [`Layout`]; the `custom_layout` example shows how.

mod described;
mod field;
mod ibm;
mod payload;
pub(crate) mod registry;
mod specimen;
mod strength;

use alloc::vec::Vec;
use core::fmt::Debug;

pub(crate) use described::{CheckSpec, Crc, Postamble, RecordSpec, Spec, stored_value};
pub use described::{Described, Provenance};
use field::is_cut_off;
pub use field::{Check, Field, FieldKind};
pub(crate) use ibm::{Controller, dialect};
pub use ibm::{Gaps, Ibm, Rx02};
use payload::PayloadMap;
pub(crate) use specimen::Specimen;
pub use strength::Arithmetic;
pub(crate) use strength::Strength;

use crate::{Bitstream, CellWriter, Cells, Encoding, Place, Sector, Speed, Status};

/// How many times over a parser may read its cells. False marks can make every field overlap the others,
/// and this keeps the work in proportion to the cells.
const MOST_REREADS: usize = 8;

/// One way of laying sectors out on a track.
///
/// Choosing among turns, retrying, recovery and splicing are built on [`parse`](Self::parse) and
/// [`write_sector`](Self::write_sector) alone. A new layout gets them all, if its parser sets
/// [`Field::body`], which recovery needs. The other methods answer questions about the layout, so that no
/// code has to know it by name.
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
        let encoding = self.encoding();
        let turn = speed.cells_per_turn();
        let mut out = CellWriter::default();
        for (slot, sector) in sectors.iter().enumerate() {
            if sector.status != Status::Missing {
                self.write_sector(&mut out, sector);
            }
            // Even on a track that is too full, a byte of gap follows each sector.
            let end = start_of_part(turn, slot + 1, sectors.len()).max(out.len() + encoding.cells_per_byte());
            encoding.pad(&mut out, 0, end);
        }
        encoding.pad(&mut out, 0, turn);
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

/// `sectors` in the order in which they pass the head, if the first is `first` slots after the index
/// and each lies `step` slots after the one before, or in the next slot that is free.
///
/// ```
/// assert_eq!(fluxlock_codec::layout::interleave(&[1, 2, 3, 4, 5, 6], 0, 2), [1, 4, 2, 5, 3, 6]);
/// ```
pub fn interleave<T: Clone>(sectors: &[T], first: usize, step: usize) -> Vec<T> {
    let count = sectors.len();
    let mut slots = alloc::vec![None; count];
    let mut at = first;
    for sector in sectors {
        at %= count;
        at = (at..count).chain(0..at).find(|&slot| slots[slot].is_none()).unwrap_or(0);
        slots[at] = Some(sector.clone());
        at += step % count;
    }
    slots.into_iter().flatten().collect()
}

/// The cell at which the `nth` of `parts` equal parts of a `turn` begins.
fn start_of_part(turn: usize, nth: usize, parts: usize) -> usize {
    // The product may not fit a `usize` of 32 bits.
    (turn as u64 * nth as u64 / parts as u64) as usize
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
