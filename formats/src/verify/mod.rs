//! Holding a whole disk against its format, and against a drive's manual.
//!
//! The rules are in [`fluxlock_codec::verify`], which sees one track at a time. This module loads each
//! track's recording, and says what the track should hold.

mod blueprints;

use blueprints::Blueprints;
use fluxlock_codec::drive::Drive;
use fluxlock_codec::verify::{Evidence, Finding, Inspection};
use fluxlock_codec::{SectorId, Track};

use crate::{Disk, Level, Progress, Recording, Result, parallel};

/// The work of measuring one transition.
const WORK_PER_TRANSITION: usize = 3;

impl Disk {
    /// Measures every turn of every track, and holds it against the disk's format and a standard
    /// controller. With a `drive`, the limits of its manual apply as well.
    ///
    /// # Errors
    /// If the file can no longer be read, or passes a limit.
    pub fn verify(&self, drive: Option<&Drive>, progress: Option<&Progress>) -> Result<Vec<Finding>> {
        self.reset_work();
        let blueprints = Blueprints::of(self)?;
        let tick = Progress::counter(progress, self.tracks.len());
        let inspections = parallel::map(&self.tracks, |track| {
            tick();
            self.inspect(track, drive, &blueprints)
        })?;
        let mut of_disk = Inspection::new(drive);
        for inspection in inspections {
            of_disk.join(inspection);
        }
        Ok(of_disk.finish())
    }

    fn inspect<'a>(
        &self,
        track: &Track,
        drive: Option<&'a Drive>,
        blueprints: &Blueprints<'_>,
    ) -> Result<Inspection<'a>> {
        let mut inspection = Inspection::new(drive);
        let Some(on_disk) = self.place_on_disk(track.place) else { return Ok(inspection) };
        let shape = self.format().and_then(|format| format.shape(on_disk));
        let (Some(format), Some(shape)) = (self.format(), shape) else {
            inspection.add_outside(on_disk, track, self.format_given);
            return Ok(inspection);
        };
        let expected: Vec<SectorId> =
            shape.sectors.iter().map(|&(number, size)| format.id(on_disk, shape, number, size)).collect();
        let recording = self.stored(track)?;
        let evidence = self.evidence(track, recording.as_ref());
        if let Evidence::Flux(flux) = evidence {
            self.spend(flux.times().len() * WORK_PER_TRANSITION)?;
        }
        inspection.add_track_of_format(on_disk, track, &expected, evidence, &blueprints.at(on_disk));
        if self.format_given {
            inspection.add_layout(on_disk, track, shape.layout.as_ref(), shape.speed);
        }
        Ok(inspection)
    }

    /// The most detailed thing that is known of `track`, which decides the rules that can be applied.
    fn evidence<'a>(&self, track: &Track, recording: Option<&'a Recording>) -> Evidence<'a> {
        // Some raw images of hard sectors keep each whole record, with its check.
        let has_records = track.sectors.iter().any(|sector| !sector.record.is_empty());
        if let Some(Recording::Cells(stream)) = recording {
            Evidence::Cells(stream)
        } else if let Some(flux) = recording.and_then(Recording::longest_read) {
            Evidence::Flux(flux)
        } else if self.level() == Level::Image && !has_records {
            Evidence::Payloads
        } else {
            Evidence::Sectors
        }
    }
}
