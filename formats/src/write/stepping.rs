//! Writing a 48 tpi disk in a drive whose tracks lie twice as close.

use fluxlock_codec::Track;
use fluxlock_codec::drive::{Drive, Figure};

use super::Job;
use crate::{Container, Error, Level, Result};

/// The track density, in tpi, of a drive that takes two steps for each cylinder of a 48 tpi disk.
const DOUBLE_TRACK_DENSITY: f64 = 96.0;

/// The cylinders that 48 tpi formats have: 35 or 40, and a few more on some disks.
const CYLINDERS_AT_48_TPI: std::ops::RangeInclusive<usize> = 35..=43;

impl Job<'_> {
    /// Moves the tracks apart if that was asked for. Otherwise says so if it probably should have been.
    pub(super) fn choose_stepping(&mut self, container: Container) -> Result<()> {
        let is_for_a_drive = container.level() <= Level::Cells;
        if !self.options.double_step {
            if let Some(drive) = &self.options.drive
                && is_for_a_drive
            {
                self.remark_on_adjacent_cylinders(drive);
            }
            return Ok(());
        }
        if !is_for_a_drive {
            return Err(Error::misuse("only flux or cells, such as SCP or HFE, can be double-stepped"));
        }
        for (place, _) in &mut self.tracks {
            place.cylinder = place
                .cylinder
                .checked_mul(2)
                .ok_or_else(|| Error::unsupported("the disk has too many cylinders to be double-stepped"))?;
        }
        Ok(())
    }

    fn remark_on_adjacent_cylinders(&self, drive: &Drive) {
        let is_96_tpi = drive.figure(None, Figure::DoubleStepCylinders).is_some()
            || drive.figure(None, Figure::TrackDensity).is_some_and(|tpi| tpi.value == DOUBLE_TRACK_DENSITY);
        let cylinders = self.extent().0;
        if is_96_tpi && CYLINDERS_AT_48_TPI.contains(&cylinders) {
            self.remark(format!(
                "The {} is a 96 tpi drive, and these {cylinders} cylinders lie on adjacent tracks of it. \
                 For a 48 tpi disk, give --double-step.",
                drive.name
            ));
        }
    }

    /// The drive's cylinder on which `track` is written.
    pub(super) fn output_cylinder(&self, track: &Track) -> u16 {
        let cylinder = self.disk.place_on_disk(track.place).unwrap_or(track.place).cylinder;
        if self.options.double_step { cylinder.saturating_mul(2) } else { cylinder }
    }
}
