//! Laying the sectors of a described layout out on a track.

use alloc::vec::Vec;

use super::{Described, Postamble};
use crate::code::clocked_bits::{CELLS_PER_BIT, CELLS_PER_BYTE};
use crate::layout::{Layout, start_of_part};
use crate::model::numbering::is_misnumbered;
use crate::{Bitstream, CellWriter, Sector, Speed, Status};

impl Described {
    /// One turn with a sector after each of `holes`, and a pulse for each hole and for the index hole.
    pub(super) fn write_after_holes(&self, sectors: &[Sector], speed: Speed, holes: u8) -> Bitstream {
        let slots = usize::from(holes);
        // The index hole lies half way through the last slot, so the turn is counted in half slots.
        let half_slot = |nth: usize| {
            start_of_part(speed.cells_per_turn(), nth, 2 * slots) / CELLS_PER_BIT * CELLS_PER_BIT
        };
        let mut out = CellWriter::default();
        for (slot, sector) in self.sectors_by_slot(sectors, holes).into_iter().enumerate() {
            if let Some(sector) = sector
                && sector.status != Status::Missing
            {
                self.write_sector(&mut out, sector);
            }
            let next_hole = half_slot(2 * slot + 2);
            if self.spec.postamble == Some(Postamble::Blank) {
                out.push_blank(next_hole.saturating_sub(out.len()));
            }
            self.pad(&mut out, next_hole);
        }
        let pulses = (0..slots).map(|slot| half_slot(2 * slot)).chain([half_slot(2 * slots - 1)]).collect();
        Bitstream { pulses, ..Bitstream::new(out.finish(), speed.rate.cell()) }
    }

    /// The sector that goes after each hole. If headers name the sectors and there is one for each hole, they
    /// keep the order in which they were read. Otherwise each goes after the hole of its number.
    fn sectors_by_slot<'a>(&self, sectors: &'a [Sector], holes: u8) -> Vec<Option<&'a Sector>> {
        let mut in_order: Vec<&Sector> = sectors.iter().collect();
        if in_order.len() > usize::from(holes) {
            in_order.retain(|sector| sector.status != Status::Missing);
        }
        if in_order.len() == usize::from(holes) && self.records_sector() {
            return in_order.into_iter().map(Some).collect();
        }
        let best_for = |slot: u8| {
            sectors
                .iter()
                .filter(|sector| sector.id.sector.checked_sub(self.first_sector()) == Some(slot))
                .filter(|sector| !is_misnumbered(sector, sectors, holes))
                .min_by_key(|sector| sector.status.rank())
        };
        (0..holes).map(best_for).collect()
    }

    /// One turn with a sector every `pitch` bytes, or with the sectors spread evenly if no pitch is defined.
    pub(super) fn write_at_pitch(&self, sectors: &[Sector], speed: Speed) -> Bitstream {
        let turn = speed.cells_per_turn();
        let lead = usize::from(self.spec.lead.unwrap_or(0));
        let even = (turn / CELLS_PER_BYTE).saturating_sub(lead) / sectors.len().max(1);
        let pitch = self.spec.pitch.map_or(even, usize::from);
        let mut out = CellWriter::default();
        for (slot, sector) in sectors.iter().enumerate() {
            if sector.status != Status::Missing {
                self.pad(&mut out, (lead + slot * pitch) * CELLS_PER_BYTE);
                self.write_sector(&mut out, sector);
            }
        }
        self.pad(&mut out, turn);
        Bitstream::new(out.finish(), speed.rate.cell())
    }

    /// Fills `out` with the layout's gap byte up to the cell `end`.
    fn pad(&self, out: &mut CellWriter, end: usize) {
        self.encoding.pad(out, self.spec.fill.unwrap_or(0), end);
    }
}
