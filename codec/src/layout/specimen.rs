//! A specimen: one sector as its layout writes it, so that other code needs no knowledge of the layout.

use alloc::vec::Vec;

use super::{Field, FieldKind, Hole, Layout, Site};
use crate::{CellWriter, Cells, Place, Sector, SectorId};

/// A sector as its layout writes it, parsed back: the pattern that recovery looks for and that a
/// splice puts in.
pub(crate) struct Specimen {
    pub cells: Cells,
    /// The ID field, or the data field where the layout has no other.
    pub first: Field,
    /// The data field, unless the sector has none.
    pub data: Option<Field>,
    place: Place,
    number: u8,
}

impl Specimen {
    /// The bytes of zeros that follow the sector, so that the end of its last field is not cut off.
    pub(crate) const TAIL_BYTES: usize = 2;

    /// `None` if `layout` finds no field in what it writes.
    pub(crate) fn new(layout: &dyn Layout, place: Place, sector: &Sector) -> Option<Self> {
        let mut out = CellWriter::default();
        layout.write_sector(&mut out, sector);
        layout.encoding().fill(&mut out, 0, Self::TAIL_BYTES);
        let cells = out.finish();
        let number = sector.id.sector;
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Definitions, Encoding};

    #[test]
    fn every_layout_reads_its_own_sector_and_knows_the_cells_of_each_byte() {
        const CHANGED_BYTE: usize = 100;
        let place = Place::new(7, 0);
        for layout in Definitions::builtin().all_layouts() {
            let (name, size) = (layout.name(), layout.sector_size().unwrap_or(256));
            let mut sector = Sector::new(SectorId::new(place, 1, size), alloc::vec![0x4E; size]);
            let before = Specimen::new(&*layout, place, &sector).unwrap();
            sector.data[CHANGED_BYTE] ^= 0x18;
            let after = Specimen::new(&*layout, place, &sector).unwrap();
            let field = after.data.unwrap();
            assert!(field.intact && field.data == sector.data, "{name}");
            assert!(field.payload_map.is_some(), "{name} does not say which cells hold its payload");
            assert!(Encoding::ALL.contains(&layout.encoding()), "the encoding of {name} is not listed");

            // Some layouts store a checksum before the payload, so the search starts at the payload.
            let differs = |cell: &usize| before.cells.get(*cell, 1) != after.cells.get(*cell, 1);
            let changed = (field.cell_of(0)..after.cells.len()).find(differs).unwrap();
            assert_eq!(field.byte_at(changed), CHANGED_BYTE, "{name}");
        }
    }
}
