//! Angles: positions on a track as fractions of a revolution, counted from the index.
//!
//! One field is found at a slightly different angle on each turn, because the spindle speed and the
//! index pulse both vary. These limits say when two angles stand for the same thing.

/// Two sectors that start closer than this are one sector, seen twice. A track holds at most 64
/// sectors, so different ones are at least 1/64 of a revolution (0.0156) apart.
pub(crate) const SAME_SECTOR: f64 = 0.014;

/// Two fields that start closer than this are taken for one, even if no ID says so. It is half of
/// [`SAME_SECTOR`], so that an angle is this near to one sector at most.
pub(crate) const SAME_FIELD: f64 = 0.007;

/// How far one field may move from turn to turn. This is a judgement: 0.8 ms at 300 rpm.
pub(crate) const PLAY: f64 = 0.004;

/// The distance between two angles, the shorter way round.
pub(crate) fn apart(a: f64, b: f64) -> f64 {
    let difference = a - b;
    (difference - libm::round(difference)).abs()
}
