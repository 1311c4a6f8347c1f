//! Reading every turn of one track, and handing what it shows to the rules.

use super::fields::Fields;
use super::sheet::Sheet;
use super::spacing::Spacing;
use super::structure::{sector_holes, standard_preamble};
use super::timing::{self, Timing};
use super::{Evidence, controller, gaps, shifts, slots};
use crate::clock::holes::Holes;
use crate::decode::Capture;
use crate::drive::Figure;
use crate::{Encoding, Gains, Nanos, Speed, Track};

/// What the turns of one track show. It is empty if the file holds only sectors.
#[derive(Default)]
pub(super) struct Measurements {
    pub fields: Fields,
    pub spacing: Spacing,
    pub timing: Timing,
    holes: Option<Holes>,
    /// The tick of a capture. Stored cells have none, since their timing is not that of any drive.
    tick: Option<Nanos>,
}

impl Measurements {
    /// Measures `track` in `evidence`. `sheet` is only asked for the drive's figures.
    pub(super) fn take(sheet: &Sheet<'_>, track: &Track, evidence: Evidence<'_>) -> Self {
        match evidence {
            Evidence::Flux(flux) => {
                Self { tick: Some(flux.tick()), ..Self::of_capture(sheet, track, track.capture(flux)) }
            }
            Evidence::Cells(stream) => Self::of_capture(sheet, track, track.capture_of_cells(stream)),
            Evidence::Sectors | Evidence::Payloads => Self::default(),
        }
    }

    fn of_capture(sheet: &Sheet<'_>, track: &Track, capture: Capture<'_>) -> Self {
        let (Some(_), Some(encoding)) = (&track.clocking, track.encoding()) else { return Self::default() };
        let first = Self::at_gains(sheet, track, &capture, encoding, Gains::default());
        let best = first.or_steadier(sheet, track, &capture, encoding);
        Self { holes: capture.holes, ..best }
    }

    /// These measurements, or those of another reading in which fewer good sectors fail.
    ///
    /// The PLO can lose lock on a sound track. Much precompensation, for instance, misleads the first
    /// guess at the rate. That is no fault of the disk or the drive, so if a good sector fails, the
    /// track is read again at the rate of its intact fields, with each of the decoder's gains.
    fn or_steadier(
        self,
        sheet: &Sheet<'_>,
        track: &Track,
        capture: &Capture<'_>,
        encoding: Encoding,
    ) -> Self {
        let unsteady = |measurements: &Self| measurements.fields.unsteady(track).count();
        if unsteady(&self) == 0 {
            return self;
        }
        let mut retimed = track.clone();
        if let Some(clocking) = &mut retimed.clocking
            && self.timing.cell().is_normal()
        {
            clocking.cell = Nanos(self.timing.cell() * capture.flux.tick().0);
        }
        let mut best = self;
        for gains in [Gains::default()].into_iter().chain(Gains::RETRIES) {
            let other = Self::at_gains(sheet, &retimed, capture, encoding, gains);
            if unsteady(&other) < unsteady(&best) {
                best = other;
            }
            if unsteady(&best) == 0 {
                break;
            }
        }
        best
    }

    /// Reads each turn of `capture` once, with a PLO of these `gains`.
    fn at_gains(
        sheet: &Sheet<'_>,
        track: &Track,
        capture: &Capture<'_>,
        encoding: Encoding,
        gains: Gains,
    ) -> Self {
        let sync = standard_preamble(track).or(sheet.value(Figure::SyncBytes)).unwrap_or(0.0);
        let mut measurements = Self::default();
        track.read_turns_of(capture, gains, &mut |turn| {
            measurements.fields.add(sheet, &turn, encoding);
            measurements.timing.add(&turn, encoding, capture.timed);
            if sector_holes(track).is_none() {
                measurements.spacing.add_soft(capture, &turn, encoding, sync);
            } else if let Some(holes) = &capture.holes {
                measurements.spacing.add_hard(holes, &turn, encoding);
            }
        });
        measurements
    }

    /// The speed that `track` was made for, with the rate that its intact fields show.
    pub(super) fn speed(&self, track: &Track) -> Option<Speed> {
        let assumed = track.speed?;
        let ratio = self.timing.cells_per_turn()? / assumed.cells_per_turn() as f64;
        Some(Speed::new(assumed.rate.0 * ratio, assumed.rpm.0))
    }

    /// Applies every rule but those of the structure and the format.
    pub(super) fn judge(&self, sheet: &mut Sheet<'_>, track: &Track) {
        self.fields.judge(sheet, track, self.tick.is_some());
        sheet.note_unmeasured(&timing::RULES);
        shifts::note_unmeasured(sheet, track.encoding());
        let nominal = sheet.mode.map(|mode| mode.speed()).or(track.speed);
        let (Some(encoding), Some(nominal)) = (track.encoding(), nominal) else { return };

        if let Some(holes) = &self.holes {
            slots::measure_holes(sheet, holes);
        }
        if let Some(count) = sector_holes(track) {
            slots::judge_room(sheet, &self.spacing, count, encoding);
            slots::judge_headers(sheet, &self.spacing, count);
            sheet.note_unmeasured(&slots::RULES);
        } else {
            gaps::judge(sheet, &self.spacing, encoding, nominal);
            controller::judge(sheet, track, self, nominal);
        }
        self.timing.judge_writer(sheet, nominal, encoding);
        if let Some(tick) = self.tick {
            self.timing.judge_reader(sheet, nominal, tick, sector_holes(track).is_some());
            shifts::judge(sheet, &self.timing, encoding, nominal, tick);
        }
    }
}
