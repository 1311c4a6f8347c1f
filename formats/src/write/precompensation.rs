//! How much write precompensation each track gets, and what the drive's manual says to that.

use fluxlock_codec::drive::{Drive, Figure, Mode};
use fluxlock_codec::{Nanos, Precompensation, Track};

use super::Job;

/// The largest shift, in cells. Two neighbours move toward each other, and with more than this a PLO
/// would put one of them in the wrong cell.
const LARGEST_SHIFT: f64 = 0.3;

impl Job<'_> {
    /// The precompensation of `track`: what was asked for, or else the drive's.
    pub(super) fn precompensation(&self, track: &Track) -> Precompensation {
        let Some((encoding, speed)) = track.encoding().zip(track.speed) else { return Precompensation::NONE };
        let wanted = match &self.options.drive {
            Some(drive) => self.shift_for(drive, drive.mode_for(encoding, speed), track),
            None => self.options.precompensation.map_or(0.0, |asked| asked.0),
        };
        let largest = LARGEST_SHIFT * speed.rate.cell().0;
        if wanted > largest {
            self.remark(format!(
                "Precompensation is cut from {wanted} to {largest:.0} ns at {} kbit/s, since more would not read back.",
                speed.rate.0
            ));
        }
        Precompensation::new(encoding, Nanos(wanted.max(0.0).min(largest)))
    }

    /// The shift in nanoseconds. One that was asked for is used even against the manual, with a remark.
    fn shift_for(&self, drive: &Drive, mode: Option<&Mode>, track: &Track) -> f64 {
        let stated = drive.figure(mode, Figure::Precompensation);
        let mut shift = stated.map_or(0.0, |stated| stated.value);
        if let Some(Nanos(asked)) = self.options.precompensation {
            if let Some(most) = drive.figure(mode, Figure::MostPrecompensation) {
                if asked > most.value {
                    self.remark(format!(
                        "Precompensation of {asked} ns is more than the {} ns that the manual recommends at most ({}).",
                        most.value,
                        drive.cite(most)
                    ));
                }
            } else if let Some(stated) = stated
                && stated.value > 0.0
                && stated.value != asked
            {
                self.remark(format!(
                    "Precompensation of {asked} ns is not the {} ns that the manual asks for ({}).",
                    stated.value,
                    drive.cite(stated)
                ));
            }
            shift = asked;
        }
        if let Some(first) = drive.figure(mode, Figure::PrecompensationFrom)
            && shift > 0.0
        {
            self.remark(format!(
                "Precompensation is applied only from cylinder {} inward ({}).",
                first.value,
                drive.cite(first)
            ));
            if f64::from(self.output_cylinder(track)) < first.value {
                return 0.0;
            }
        }
        shift
    }
}
