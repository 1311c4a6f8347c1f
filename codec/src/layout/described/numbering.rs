//! How the numbers in the headers of hard sectors relate to their holes.

use alloc::vec::Vec;

use crate::layout::Field;
use crate::{Sector, Status};

/// How many places `number` is ahead of `hole`, going round a track of `holes`.
fn offset(number: u8, hole: u8, holes: u8) -> u8 {
    (i16::from(number) - i16::from(hole)).rem_euclid(holes.into()) as u8
}

/// The commonest of `offsets`, and how many have it. Of equals, the lowest.
fn usual_offset(offsets: &[u8], holes: u8) -> (u8, usize) {
    let counted = (0..holes).map(|usual| (usual, offsets.iter().filter(|&&offset| offset == usual).count()));
    counted.rev().max_by_key(|&(_, count)| count).unwrap_or_default()
}

/// Where no check covers the sector number, one that is out of step with the other holes is damage.
/// Its field is marked as bad, and gets the number that its hole should have.
pub(super) fn distrust_odd_numbers(fields: &mut [Field], holes: u8, first: u8) {
    let own = |field: &Field| Some(offset(field.id?.sector.wrapping_sub(first), field.hole?.number?, holes));
    let (usual, _) = usual_offset(&fields.iter().filter_map(own).collect::<Vec<_>>(), holes);
    for field in fields {
        let hole = field.hole.and_then(|hole| hole.number);
        if let (Some(own), Some(hole), Some(id)) = (own(field), hole, &mut field.id)
            && own != usual
        {
            id.sector = first + (hole % holes + usual) % holes;
            field.intact = false;
        }
    }
}

/// Whether the header of `sector` gives a number that belongs to another hole of its `track`.
///
/// That takes two signs. More than half the holes must have their sectors in a row, and this one must be
/// out of step with them. And no sector may have the number that its hole should have, since two sectors
/// that have only changed places both name themselves truly.
pub(crate) fn is_misnumbered(sector: &Sector, track: &[Sector], holes: u8) -> bool {
    let hole = |sector: &Sector| Some((sector.angle.as_ref()?.start * f32::from(holes)) as u8);
    let own = |sector: &Sector| Some(offset(sector.id.sector, hole(sector)?, holes));
    let (Some(own_hole), Some(own_offset)) = (hole(sector), own(sector)) else { return false };
    let found = || track.iter().filter(|other| other.status != Status::Missing);
    if found().all(|other| own(other) == Some(own_offset)) {
        return false;
    }
    let (usual, in_a_row) = usual_offset(&found().filter_map(own).collect::<Vec<_>>(), holes);
    let belongs_here = |other: &Sector| offset(other.id.sector, own_hole, holes) == usual;
    own_offset != usual && in_a_row * 2 > usize::from(holes) && !found().any(belongs_here)
}
