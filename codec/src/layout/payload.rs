//! Which cells of a field hold which bytes of its payload.
//!
//! Only the layout knows that. The checksum may come before the payload or after it, and some machines
//! record the bits of one byte in two parts of the field.

use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

/// Some bytes of a payload, or some bits of each of them, that are recorded in order.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Stretch {
    /// The cells that hold them, counted from the first cell of the field.
    pub cells: Range<usize>,
    /// The bytes. Each has an equal share of the cells.
    pub bytes: Range<usize>,
}

impl Stretch {
    /// The cell at which `byte` starts. A byte outside the stretch gives its nearer end.
    fn start_of(&self, byte: usize) -> usize {
        let nth = byte.saturating_sub(self.bytes.start).min(self.bytes.len());
        self.cells.start + scaled(nth, self.cells.len(), self.bytes.len())
    }

    /// The byte that `cell` falls in, or the nearest one.
    fn byte_at(&self, cell: usize) -> usize {
        let into = cell.saturating_sub(self.cells.start).min(self.cells.len().saturating_sub(1));
        self.bytes.start + scaled(into, self.bytes.len(), self.cells.len())
    }

    /// How many cells outside the stretch `cell` lies.
    fn distance_to(&self, cell: usize) -> usize {
        self.cells.start.saturating_sub(cell).max(cell.saturating_add(1).saturating_sub(self.cells.end))
    }
}

/// `value * numerator / denominator`, whose product may not fit a `usize` of 32 bits.
fn scaled(value: usize, numerator: usize, denominator: usize) -> usize {
    (value as u64 * numerator as u64 / denominator.max(1) as u64) as usize
}

/// The stretches that hold one payload, in the order in which they pass the head. All cells are counted
/// from the first cell of the field.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct PayloadMap(pub Vec<Stretch>);

impl PayloadMap {
    /// A payload of `size` bytes that follow each other from the cell `start` on.
    pub(crate) fn in_order(start: usize, size: usize, cells_per_byte: usize) -> Self {
        Self(vec![Stretch { cells: start..start + size * cells_per_byte, bytes: 0..size }])
    }

    /// The first cell that holds any part of `byte`.
    pub(super) fn cell_of(&self, byte: usize) -> usize {
        let holder = self.0.iter().find(|stretch| stretch.bytes.contains(&byte));
        holder.or(self.0.last()).map_or(0, |stretch| stretch.start_of(byte))
    }

    /// All the cells that hold any part of `bytes`.
    pub(super) fn cells_of(&self, bytes: &Range<usize>) -> impl Iterator<Item = Range<usize>> {
        let cells = self.0.iter().map(|stretch| stretch.start_of(bytes.start)..stretch.start_of(bytes.end));
        cells.filter(|cells| !cells.is_empty())
    }

    /// The byte that `cell` falls in, or the nearest one.
    pub(super) fn byte_at(&self, cell: usize) -> usize {
        let nearest = self.0.iter().min_by_key(|stretch| stretch.distance_to(cell));
        nearest.map_or(0, |stretch| stretch.byte_at(cell))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cell_outside_the_payload_belongs_to_the_nearest_byte() {
        let map = PayloadMap::in_order(64, 256, 10);
        assert_eq!([0, 64, 73, 74, 2623, 9000].map(|cell| map.byte_at(cell)), [0, 0, 0, 1, 255, 255]);
        assert_eq!([0, 1, 256].map(|byte| map.cell_of(byte)), [64, 74, 2624]);
    }

    #[test]
    fn a_byte_may_be_recorded_in_two_parts() {
        // The odd bits of every byte come first, and then the even bits, as on an Amiga.
        let half = |start: usize| Stretch { cells: start..start + 512 * 8, bytes: 0..512 };
        let map = PayloadMap(vec![half(100), half(4196)]);
        assert_eq!(map.cells_of(&(10..12)).collect::<Vec<_>>(), [180..196, 4276..4292]);
        assert_eq!([180, 4195, 4196, 4276].map(|cell| map.byte_at(cell)), [10, 511, 0, 10]);
        assert_eq!(map.cell_of(10), 180);
    }
}
