//! Checking a track that comes from the caller.
//!
//! The fields of a [`Track`] are public, so they may contradict each other. The writers rely on them as
//! the decoder leaves them, and would otherwise write a sector that does not read back.

use fluxlock_codec::{Place, Sector, Status, Track};

use crate::output::Dimensions;
use crate::{Error, Result};

/// No layout has a larger sector.
const LARGEST_SECTOR: usize = 1 << 16;

/// A track from the caller, once it is known that every writer can rely on it.
pub(super) fn checked(mut track: Track) -> Result<Track> {
    check_track(&track).map_err(|error| in_track(error, track.place))?;
    // The caller may have changed the sectors without bringing `whole` up to date.
    track.set_all_found(track.all_found);
    // No recording comes with the track, so whatever was not decoded of it is gone.
    track.peaks.clear();
    track.gcr = false;
    Ok(track)
}

fn check_track(track: &Track) -> Result<()> {
    if !Dimensions::LARGEST.contains(track.place) {
        return Err(Error::misuse("it lies beyond any disk"));
    }
    if [track.speed, track.measured].into_iter().flatten().any(|speed| !speed.is_plausible()) {
        return Err(Error::misuse("no disk has its speed"));
    }
    for sector in &track.sectors {
        check_size(sector, track)?;
        check_positions(sector)?;
    }
    Ok(())
}

fn check_size(sector: &Sector, track: &Track) -> Result<()> {
    let number = sector.id.sector;
    if sector.size > LARGEST_SECTOR {
        return Err(Error::misuse(format_args!("sector {number} is larger than any track")));
    }
    if sector.status == Status::Missing {
        return check_length(number, 0, &sector.data);
    }
    let (Some(layout), Some(_)) = (&track.layout, track.speed) else {
        return Err(Error::misuse("it has sectors, so it needs a layout and a speed"));
    };
    if !sector.status.has_data() {
        return check_length(number, 0, &sector.data);
    }
    // A standard controller reads as many bytes as the size code in the ID says.
    let size_by_id = layout.is_standard().then(|| sector.id.size());
    for size in [Some(sector.size), layout.sector_size(), size_by_id].into_iter().flatten() {
        check_length(number, size, &sector.data)?;
    }
    Ok(())
}

/// Checks that the bytes which a sector points to lie in its data, and that it lies on the track.
fn check_positions(sector: &Sector) -> Result<()> {
    let number = sector.id.sector;
    let len = sector.data.len();
    let mut ranges = sector.weak.iter().chain(&sector.doubtful);
    if ranges.any(|range| range.start > range.end || range.end > len) || sector.held > Some(len) {
        return Err(Error::misuse(format_args!("sector {number} marks bytes that lie outside its data")));
    }
    if sector.angle.as_ref().is_some_and(|angle| !(angle.start.is_finite() && angle.end.is_finite())) {
        return Err(Error::misuse(format_args!("the angle of sector {number} is not a number")));
    }
    Ok(())
}

pub(super) fn check_length(number: u8, size: usize, data: &[u8]) -> Result<()> {
    if data.len() == size {
        return Ok(());
    }
    Err(Error::misuse(format_args!("sector {number} takes {size} bytes, and was given {}", data.len())))
}

pub(super) fn in_track(error: Error, place: Place) -> Error {
    error.within(format_args!("track {place}"))
}
