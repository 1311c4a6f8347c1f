//! The speed at which each track is written.

use std::ops::Range;

use fluxlock_codec::{Rate, Speed, Track};

use crate::output::Plan;
use crate::vote::commonest;
use crate::{Disk, WriteOptions};

/// No drive is wrong by a factor outside these, so such a measurement is not believed.
const BELIEVABLE_STRETCH: Range<f64> = 0.1..10.0;

/// The first so many tracks decide the main speed. They are more than any floppy has.
const TRACKS_CONSULTED: usize = 200;

#[derive(Clone, Copy)]
pub(super) struct Speeds<'a> {
    disk: &'a Disk,
    plan: &'a Plan<'a>,
    options: &'a WriteOptions,
    /// See [`TrackSource::main_speed`](crate::output::TrackSource::main_speed).
    pub main: Option<Speed>,
}

impl<'a> Speeds<'a> {
    pub(super) fn new(disk: &'a Disk, plan: &'a Plan<'a>, options: &'a WriteOptions) -> Self {
        let speeds = Self { disk, plan, options, main: None };
        let setting = |track: &Track| {
            let speed = speeds.of(track)?;
            Some(Speed::new((speed.rate.0 / track.encoding()?.density()).round(), speed.rpm.0.round()))
        };
        Self { main: commonest(plan.tracks().take(TRACKS_CONSULTED).filter_map(setting)), ..speeds }
    }

    /// The speed at which `track` is written: the drive's, the captured one if that was asked for, or else
    /// the one that it was made for.
    pub(super) fn of(&self, track: &Track) -> Option<Speed> {
        let proper = track.speed?;
        if let Some(drive) = &self.options.drive
            && let Some(encoding) = track.encoding()
            && let Some(mode) = drive.mode_for(encoding, proper)
        {
            return Some(mode.speed());
        }
        match track.measured {
            Some(measured) if self.options.as_captured => Some(measured),
            _ => Some(proper),
        }
    }

    /// What every time of a capture is multiplied by, to bring the disk to its proper speed. Only a
    /// disk that was read in the wrong kind of drive is stretched: the ordinary variation of a drive is kept.
    /// A track without sectors goes by another track of the same capture.
    pub(super) fn stretch(&self, track: &Track) -> f64 {
        let ratio = |track: &Track| Some(track.measured?.rpm.0 / self.of(track)?.rpm.0);
        let image = self.disk.source_of(track);
        let mut same_capture = self.plan.tracks().filter(|other| self.disk.source_of(other) == image);
        match ratio(track).or_else(|| same_capture.find_map(ratio)) {
            Some(stretch)
                if (stretch - 1.0).abs() > Rate::TOLERANCE && BELIEVABLE_STRETCH.contains(&stretch) =>
            {
                stretch
            }
            _ => 1.0,
        }
    }
}
