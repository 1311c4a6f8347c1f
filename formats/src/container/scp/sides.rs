//! Telling how many sides a file has, when its header says one and its table uses the entries of both.
//!
//! Old programs stored a single side in consecutive entries. Others store two sides as usual, and
//! leave the header wrong. Only the tracks can say which was done.

use fluxlock_codec::{Decoder, Effort, Place, Sector, Track};

use crate::container::{Context, Reader, Turns};
use crate::geometry::detect::named_cylinder;
use crate::{ErrorKind, Recording, Result};

/// No drive reaches so many cylinders, so a table that is used this far counts two sides.
const BEYOND_ANY_DRIVE: u16 = 90;

/// The number of neighbouring pairs of entries that are decoded.
const PAIRS_TRIED: usize = 5;

/// Whether the tracks at `places`, which count entries as two sides, are truly of two sides.
pub(super) fn are_two(context: &Context<'_>, file: &impl Reader, places: &[Place]) -> Result<bool> {
    if places.iter().any(|place| 2 * place.cylinder >= BEYOND_ANY_DRIVE) {
        return Ok(true);
    }
    let decoder = Decoder::new(context.options.catalogue.definitions()).with_effort(Effort::Fast);
    let decode =
        |place: Place| match file.read(place, Turns::First, context.budget).map(|stored| stored.recording) {
            Ok(Recording::Flux(reads)) => {
                context.budget.work(8 * reads.iter().map(|flux| flux.times().len() as u64).sum::<u64>())?;
                Ok(decoder.decode(place, &reads))
            }
            Err(error) if error.kind() != ErrorKind::Malformed => Err(error),
            _ => Ok(Track::blank(place)),
        };
    let pairs: Vec<&[Place]> =
        places.windows(2).filter(|pair| pair[0].cylinder == pair[1].cylinder).collect();
    let mut balance = 0;
    for pair in pairs.iter().step_by(pairs.len().div_ceil(PAIRS_TRIED).max(1)) {
        let (even, odd) = (decode(pair[0])?, decode(pair[1])?);
        match (named_cylinder(&even), named_cylinder(&odd)) {
            (Some(first), Some(second)) if first != second => balance -= 1,
            (Some(_), Some(_)) if has_own_sectors(&odd, &even) => balance += 1,
            _ => {}
        }
    }
    Ok(balance > 0)
}

/// Whether `track` has a right sector that `beside` lacks. Half a step beside a wide track, a
/// head reads some of that track's sectors again.
fn has_own_sectors(track: &Track, beside: &Track) -> bool {
    let is_echo = |sector: &Sector| {
        let is_same =
            |other: &Sector| other.id == sector.id && (other.data == sector.data || !other.status.is_right());
        beside.sectors.iter().any(is_same)
    };
    track.sectors.iter().any(|sector| sector.status.is_right() && !is_echo(sector))
}
