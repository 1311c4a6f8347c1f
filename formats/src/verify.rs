//! Holding a whole disk against its format, and against a drive's manual.

use fluxlock_codec::drive::Drive;
use fluxlock_codec::verify::{Evidence, Finding, Inspection};
use fluxlock_codec::{SectorId, Track};

use crate::{Disk, Progress, Recording, Result, parallel};

/// Work, for each transition, of measuring it.
const WORK: usize = 3;

impl Disk {
    /// Measures every turn of every track. Without a drive, only the structure has limits.
    ///
    /// # Errors
    /// If the file can no longer be read, or passes a limit.
    pub fn verify(&self, drive: Option<&Drive>, progress: Option<&Progress>) -> Result<Vec<Finding>> {
        self.rest();
        let tick = Progress::counter(progress, self.tracks.len());
        let inspect = |track: &Track| {
            tick();
            let mut inspection = Inspection::new(drive);
            let Some(place) = self.place_on_disk(track.place) else { return Ok(inspection) };
            let Some((format, shape)) = self.format().and_then(|format| Some((format, format.shape(place)?)))
            else {
                inspection.add_outside(place, track, self.format_given);
                return Ok(inspection);
            };
            let expected: Vec<SectorId> =
                shape.sectors.iter().map(|&(number, size)| format.id(place, shape, number, size)).collect();
            let recording = self.stored(track)?;
            let evidence = match &recording {
                Some(Recording::Cells(stream)) => Evidence::Cells(stream),
                other => {
                    other.as_ref().and_then(Recording::longest_read).map_or(Evidence::Sectors, Evidence::Flux)
                }
            };
            self.spend(if let Evidence::Flux(flux) = evidence { flux.times().len() * WORK } else { 0 })?;
            inspection.add_track(place, track, &expected, evidence);
            if self.format_given {
                inspection.add_layout(place, track, shape.layout.as_ref(), shape.speed);
            }
            Ok(inspection)
        };
        let mut all = Inspection::new(drive);
        parallel::map(&self.tracks, inspect)?.into_iter().for_each(|inspection| all.join(inspection));
        Ok(all.finish())
    }
}
