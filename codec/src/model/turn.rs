//! One revolution of the disk, and angles within it.
//!
//! An angle is a fraction of a revolution, counted from the index.

/// Two sightings of one ID that start less than this angle apart are the same sector. Two sectors are
/// further apart than this, since a track holds at most 64 of them.
pub(crate) const SAME_SECTOR: f64 = 0.014;

/// Two fields that start less than this angle apart are the same field, even if no ID says so. It is
/// half of [`SAME_SECTOR`].
pub(crate) const SAME_FIELD: f64 = 0.007;

/// How far the angle of one field may move from turn to turn, as the spindle's speed varies. It is a
/// judgement: 0.8 ms at 300 rpm.
pub(crate) const ANGLE_JITTER: f64 = 0.004;

/// One turn of a capture, in the capture's ticks. The first and the last turn may reach beyond the flux.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Turn {
    pub start: f64,
    pub period: f64,
}

impl Turn {
    /// The angle that the disk has at the tick `time`. It is below 0 or above 1 outside this turn.
    pub(crate) fn angle(self, time: f64) -> f64 {
        (time - self.start) / self.period
    }

    /// The tick at which the disk has `angle`.
    pub(crate) fn time(self, angle: f64) -> f64 {
        self.start + angle * self.period
    }
}

/// How far apart two angles are, the short way round.
pub(crate) fn apart(a: f64, b: f64) -> f64 {
    let difference = a - b;
    (difference - libm::round(difference)).abs()
}
