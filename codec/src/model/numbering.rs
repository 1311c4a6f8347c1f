//! How the numbers in the headers of hard sectors relate to their holes.

use alloc::vec::Vec;

use crate::{Sector, Status};

/// How far `number` is ahead of `hole`, going round a track of `holes`.
pub(crate) fn skew(number: u8, hole: u8, holes: u8) -> u8 {
    (i16::from(number) - i16::from(hole)).rem_euclid(holes.max(1).into()) as u8
}

/// The commonest of `skews`, and how many have it. Of equals, the lowest.
pub(crate) fn usual_skew(skews: &[u8], holes: u8) -> (u8, usize) {
    let counted = (0..holes).map(|usual| (usual, skews.iter().filter(|&&skew| skew == usual).count()));
    counted.rev().max_by_key(|&(_, count)| count).unwrap_or_default()
}

/// Whether the header of `sector` gives a number that belongs to another hole of its `track`.
///
/// That takes two signs. More than half the holes must have their sectors in a row, and this one must be
/// out of step with them. And no sector may have the number that its hole should have, since two sectors
/// that have only changed places both name themselves truly.
pub(crate) fn is_misnumbered(sector: &Sector, track: &[Sector], holes: u8) -> bool {
    let hole_of = |sector: &Sector| Some((sector.angle.as_ref()?.start * f32::from(holes)) as u8);
    let skew_of = |sector: &Sector| Some(skew(sector.id.sector, hole_of(sector)?, holes));
    let (Some(own_hole), Some(own_skew)) = (hole_of(sector), skew_of(sector)) else { return false };
    let found = || track.iter().filter(|other| other.status != Status::Missing);
    if found().all(|other| skew_of(other) == Some(own_skew)) {
        return false;
    }
    let (usual, in_a_row) = usual_skew(&found().filter_map(skew_of).collect::<Vec<_>>(), holes);
    let belongs_here = |other: &Sector| skew(other.id.sector, own_hole, holes) == usual;
    own_skew != usual && in_a_row * 2 > usize::from(holes) && !found().any(belongs_here)
}
