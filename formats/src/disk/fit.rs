//! Holding tracks against the disk's format, so that every sector which it expects is accounted for.

use std::collections::BTreeMap;

use fluxlock_codec::{Place, Sector, Track};

use super::Disk;
use crate::geometry::{IdNumbering, Placed, is_same_density};
use crate::{Format, Result, Shape};

impl Disk {
    /// Gives each of the format's tracks its proper speed, and a missing sector for each that it has lost.
    pub(crate) fn fit_to_format(&mut self) -> Result<()> {
        self.undecoded = self.find_undecoded()?;
        let Some(format) = &self.format else { return Ok(()) };
        self.numbering = IdNumbering::learn(&Placed::all(&self.tracks, &self.selection), format);
        let mut tracks: BTreeMap<Place, Track> =
            self.tracks.drain(..).map(|track| (track.place, track)).collect();
        for (on_disk, shape) in format.tracks() {
            let Some(in_file) = self.selection.in_file(on_disk) else { continue };
            let track = tracks.entry(in_file).or_insert_with(|| Track::blank(in_file));
            adopt_speed(track, shape);
            if format.odd_tracks.contains(&on_disk) || self.undecoded.contains(&in_file) {
                continue;
            }
            let added = add_missing_sectors(track, on_disk, format, &self.numbering);
            if let Some(image) = self.images.first() {
                (0..added).try_for_each(|_| image.budget.sector(0))?;
            }
        }
        self.tracks = tracks.into_values().collect();
        Ok(())
    }
}

/// Replaces a speed that was guessed from one track with that of its format, if the two are of a kind.
fn adopt_speed(track: &mut Track, shape: &Shape) {
    if shape.describes(track)
        && track.speed.is_some_and(|speed| is_same_density(speed.rate.0, shape.speed.rate.0))
    {
        track.speed = Some(shape.speed);
    }
}

/// Adds each sector that `format` expects and `track` lacks, after the one that should precede it.
/// Returns how many were added.
pub(super) fn add_missing_sectors(
    track: &mut Track,
    on_disk: Place,
    format: &Format,
    numbering: &IdNumbering,
) -> usize {
    let Some(shape) = format.shape(on_disk) else { return 0 };
    let count_before = track.sectors.len();
    let mut previous_number = None;
    for (number, size) in shape.physical_order(on_disk) {
        if numbering.sector_for_slot(on_disk, track, number, size).is_none() {
            let mut missing = Sector::missing(numbering.id(format, on_disk, shape, number, size), size);
            missing.source = None;
            let previous = track.sectors.iter().position(|sector| Some(sector.id.sector) == previous_number);
            track.sectors.insert(previous.map_or(0, |index| index + 1), missing);
            track.set_all_found(false);
        }
        previous_number = Some(number);
    }
    track.sectors.len() - count_before
}
