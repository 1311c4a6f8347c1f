//! How much write precompensation each track gets, and what the drive's manual says about that.

use fluxlock_codec::drive::{Drive, Figure, Mode};
use fluxlock_codec::{Nanos, Precompensation, Track};

use crate::WriteOptions;
use crate::output::Ledger;

/// The largest shift, in cells. Two neighbours move toward each other, and with more than this a PLO
/// would put one of them in the wrong cell.
const LARGEST_SHIFT: f64 = 0.3;

/// The precompensation of `track` on the drive's `cylinder`: what was asked for, or else the drive's own.
pub(super) fn for_track(
    track: &Track,
    cylinder: u16,
    options: &WriteOptions,
    ledger: &Ledger,
) -> Precompensation {
    let (Some(encoding), Some(speed)) = (track.encoding(), track.speed) else { return Precompensation::NONE };
    let asked = options.precompensation.map(|asked| asked.0);
    let wanted = match &options.drive {
        Some(drive) => Manual { drive, mode: drive.mode_for(encoding, speed), ledger }.shift(asked, cylinder),
        None => asked.unwrap_or(0.0),
    };
    let largest = LARGEST_SHIFT * speed.rate.cell().0;
    if wanted > largest {
        ledger.remark(format!(
            "Precompensation is cut from {wanted} to {largest:.0} ns at {} kbit/s, since more would not read back.",
            speed.rate.0
        ));
    }
    Precompensation::new(encoding, Nanos(wanted.max(0.0).min(largest)))
}

/// What a drive's manual says for one of its modes. All shifts are in nanoseconds.
struct Manual<'a> {
    drive: &'a Drive,
    mode: Option<&'a Mode>,
    ledger: &'a Ledger,
}

impl Manual<'_> {
    /// The shift on `cylinder`. One that was `asked` for is used even against the manual, with a remark.
    fn shift(&self, asked: Option<f64>, cylinder: u16) -> f64 {
        if let Some(asked) = asked {
            self.remark_if_against(asked);
        }
        let stated = self.drive.figure(self.mode, Figure::Precompensation).map(|stated| stated.value);
        let shift = asked.or(stated).unwrap_or(0.0);
        if let Some(first) = self.drive.figure(self.mode, Figure::PrecompensationFrom)
            && shift > 0.0
        {
            self.ledger.remark(format!(
                "Precompensation is applied only from cylinder {} inward ({}).",
                first.value,
                self.drive.cite(first)
            ));
            if f64::from(cylinder) < first.value {
                return 0.0;
            }
        }
        shift
    }

    /// A manual either allows any shift up to some limit, or asks for just one.
    fn remark_if_against(&self, asked: f64) {
        if let Some(most) = self.drive.figure(self.mode, Figure::MostPrecompensation) {
            if asked > most.value {
                self.ledger.remark(format!(
                    "Precompensation of {asked} ns is more than the {} ns that the manual recommends at most ({}).",
                    most.value,
                    self.drive.cite(most)
                ));
            }
        } else if let Some(stated) = self.drive.figure(self.mode, Figure::Precompensation)
            && stated.value > 0.0
            && stated.value != asked
        {
            self.ledger.remark(format!(
                "Precompensation of {asked} ns is not the {} ns that the manual asks for ({}).",
                stated.value,
                self.drive.cite(stated)
            ));
        }
    }
}
