//! Pictures of a disk's surface, and of the timing of one track.

mod canvas;
mod palette;
mod surface;
mod timing;

pub(crate) use canvas::{Canvas, Size};
use fluxlock_formats::Disk;
use fluxlock_formats::codec::Place;
use fluxlock_formats::codec::drive::Drive;
pub(crate) use surface::{Ring, Surface};
pub(crate) use timing::draw_timing;

use crate::error::{Error, Result};
use crate::summary::words;
use crate::text::escape_controls;
use crate::track::{self, TimedTrack};

/// The plotting area of a timing picture that stands alone.
const TIMING_SIZE: Size = Size { width: 1100, height: 460 };

/// A PNG of each side of the disk, with every sector at its angle and in the colour of its status.
/// `name` goes in the title.
///
/// # Errors
/// If the picture cannot be encoded.
pub fn surface_png(disk: &Disk, name: &str) -> Result<Vec<u8>> {
    let titles = [
        format!("{}: {}", escape_controls(name), words::title(disk)),
        words::counts(disk.counts(), disk.is_whole()),
    ];
    Surface::new(disk, &titles).draw().to_png()
}

/// A PNG of the first turn of the track at `place` in the file: each interval between transitions against
/// time, and their histogram. The histogram shows the windows of `drive`, where its manual gives them.
/// `name` goes in the title.
///
/// # Errors
/// If the file has no such track, has no flux or cells for it, or can no longer be read.
pub fn timing_png(disk: &Disk, name: &str, place: Place, drive: Option<&Drive>) -> Result<Vec<u8>> {
    let track = track::find(disk, Some(place))?;
    let timed = TimedTrack::load(disk, track)?.ok_or(Error::NoTiming(place))?;
    let title = format!("{}, track {place}", escape_controls(name));
    draw_timing(&timed, Some(&title), drive, TIMING_SIZE).to_png()
}
