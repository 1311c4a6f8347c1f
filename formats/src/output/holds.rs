//! What a container has room for.

use fluxlock_codec::Speed;

use super::Dimensions;

/// Whether `speed` is that of a rigid disk. No floppy has more than 1 Mbit/s, and no rigid disk under 4.
pub(crate) fn is_rigid(speed: Speed) -> bool {
    speed.rate.0 > 2000.0
}

/// What a container can hold, beyond what its [`Level`](crate::Level) implies. Whatever a disk has and the
/// container does not hold is named as a loss before the writer sees it.
#[derive(Clone, Copy)]
pub(crate) struct Holds {
    /// It takes any floppy that an ordinary controller reads, and not just one kind of disk.
    pub ordinary_floppies: bool,
    /// The most cylinders and heads; `None` if it takes a disk of any size.
    pub tracks: Option<Dimensions>,
    pub comment: bool,
    pub write_protection: bool,

    // The rest concern a container that lists sectors. Every such container holds their IDs, order and
    // errors, and the deleted mark.
    /// The most sectors that it lists on one track.
    pub sectors: usize,
    /// The data marks F9 and FA.
    pub all_marks: bool,
    /// Sectors of several encodings on one track.
    pub mixed_encodings: bool,
    /// A rate of 1 Mbit/s.
    pub extra_density: bool,
    /// Several readings of a sector, which show its weak bytes.
    pub weak_bytes: bool,
}

impl Holds {
    /// One kind of disk, of any size, with none of the extras.
    pub(crate) const SPECIAL: Self = Self {
        ordinary_floppies: false,
        tracks: None,
        comment: false,
        write_protection: false,
        sectors: u8::MAX as usize,
        all_marks: false,
        mixed_encodings: false,
        extra_density: false,
        weak_bytes: false,
    };

    /// Any ordinary floppy of two sides and at most `cylinders`, with none of the extras.
    pub(crate) const fn floppy(cylinders: usize) -> Self {
        Self { ordinary_floppies: true, tracks: Some(Dimensions { cylinders, heads: 2 }), ..Self::SPECIAL }
    }
}
