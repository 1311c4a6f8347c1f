//! Holding a whole disk against its format, and against a drive's manual.

mod blueprints;

use blueprints::Blueprints;
use fluxlock_codec::drive::Drive;
use fluxlock_codec::verify::{Evidence, Finding, Inspection};
use fluxlock_codec::{SectorId, Track};

use crate::{Disk, Level, Progress, Recording, Result, parallel};

/// Work, for each transition, of measuring it.
const WORK: usize = 3;

impl Disk {
    /// Measures every turn of every track, and holds it against the disk's format and a standard
    /// controller. With a `drive`, the limits of its manual apply as well.
    ///
    /// # Errors
    /// If the file can no longer be read, or passes a limit.
    pub fn verify(&self, drive: Option<&Drive>, progress: Option<&Progress>) -> Result<Vec<Finding>> {
        self.rest();
        let blueprints = Blueprints::of(self)?;
        let tick = Progress::counter(progress, self.tracks.len());
        let inspect = |track: &Track| {
            tick();
            self.inspect(track, drive, &blueprints)
        };
        let mut all = Inspection::new(drive);
        parallel::map(&self.tracks, inspect)?.into_iter().for_each(|inspection| all.join(inspection));
        Ok(all.finish())
    }

    fn inspect<'a>(
        &self,
        track: &Track,
        drive: Option<&'a Drive>,
        blueprints: &Blueprints<'_>,
    ) -> Result<Inspection<'a>> {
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
        // Some raw images of hard sectors keep each whole record, with its check.
        let has_records = track.sectors.iter().any(|sector| !sector.record.is_empty());
        let evidence = match &recording {
            Some(Recording::Cells(stream)) => Evidence::Cells(stream),
            _ if self.level() == Level::Image && !has_records => Evidence::Payloads,
            other => {
                other.as_ref().and_then(Recording::longest_read).map_or(Evidence::Sectors, Evidence::Flux)
            }
        };
        if let Evidence::Flux(flux) = evidence {
            self.spend(flux.times().len() * WORK)?;
        }
        inspection.add_track_of_format(place, track, &expected, evidence, &blueprints.at(place));
        if self.format_given {
            inspection.add_layout(place, track, shape.layout.as_ref(), shape.speed);
        }
        Ok(inspection)
    }
}
