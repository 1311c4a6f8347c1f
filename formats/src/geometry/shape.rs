//! What one track should hold.

use std::fmt;
use std::ops::RangeInclusive;
use std::sync::Arc;

use fluxlock_codec::layout::{Gaps, Ibm, Layout, interleave};
use fluxlock_codec::{Place, Sector, Speed, Track};

use crate::vote::{commonest, found_sectors};

/// The data mark of an ordinary sector.
pub(super) const NORMAL_MARK: u8 = 0xFB;

/// The data marks that a controller can write.
pub(super) const DATA_MARKS: RangeInclusive<u8> = 0xF8..=NORMAL_MARK;

/// Two rates are of one density if the natural logarithm of their ratio is less than this. That takes in
/// a disk read at 360 rpm in place of 300, and is less than half way to the next density.
const WIDEST_LOG_RATIO: f64 = 0.3;

/// A spindle that turns faster than this, in rpm, is a rigid disk's. Floppies turn at 600 rpm at most.
const FASTEST_FLOPPY: f64 = 1000.0;

/// The layout, speed and sectors of one track of a [`Format`](crate::Format).
#[derive(Clone, Debug)]
pub struct Shape {
    pub(crate) layout: Arc<dyn Layout>,
    pub(crate) speed: Speed,
    /// Numbers and sizes, by rising number.
    pub(crate) sectors: Vec<(u8, usize)>,
    /// The head that the IDs name, if not the true one.
    pub(crate) id_head: Option<u8>,
    pub(crate) interleave: u8,
    pub(crate) cylinder_skew: u8,
    pub(crate) head_skew: u8,
    pub(crate) gaps: Gaps,
    /// The data mark that its sectors are written with.
    pub(crate) mark: u8,
    /// The room that a raw image gives each sector, if more than its size.
    pub(crate) stored_size: Option<usize>,
}

impl Shape {
    pub(crate) fn new(layout: Arc<dyn Layout>, speed: Speed, sectors: Vec<(u8, usize)>) -> Self {
        Self {
            layout,
            speed,
            sectors,
            id_head: None,
            interleave: 1,
            cylinder_skew: 0,
            head_skew: 0,
            gaps: Gaps::default(),
            mark: NORMAL_MARK,
            stored_size: None,
        }
    }

    /// How its sectors are laid out.
    pub fn layout(&self) -> &Arc<dyn Layout> {
        &self.layout
    }

    /// Its data rate and spindle speed.
    pub fn speed(&self) -> Speed {
        self.speed
    }

    /// The number and size of each sector, by rising number.
    pub fn sectors(&self) -> &[(u8, usize)] {
        &self.sectors
    }

    /// The size of the sector `number`, if it has one.
    pub(crate) fn size_of(&self, number: u8) -> Option<usize> {
        self.sectors.iter().find(|&&(known, _)| known == number).map(|&(_, size)| size)
    }

    /// Whether it has a sector with the number and size of `sector`.
    pub(crate) fn has(&self, sector: &Sector) -> bool {
        self.sectors.contains(&(sector.id.sector, sector.size))
    }

    /// Whether `track` has this layout, and most of its sectors have one of these sizes.
    pub(crate) fn describes(&self, track: &Track) -> bool {
        let usual_size = commonest(found_sectors(track).map(|sector| sector.size));
        track.layout.as_ref().is_some_and(|layout| layout.name() == self.layout.name())
            && self.sectors.iter().any(|&(_, size)| Some(size) == usual_size)
    }

    /// Whether an ordinary floppy controller reads it, so that every container of sectors can describe it.
    pub(crate) fn is_standard(&self) -> bool {
        self.layout.is_standard()
    }

    /// The same, written with `gaps` if its layout is one whose gaps a format may choose.
    pub(crate) fn with_gaps(mut self, gaps: Gaps) -> Self {
        if self.is_standard() {
            self.layout = Arc::new(Ibm::new(self.layout.encoding()).with_gaps(gaps));
            self.gaps = gaps;
        }
        self
    }

    /// The bytes that a sector of `size` takes in a raw image.
    pub(crate) fn room(&self, size: usize) -> usize {
        self.stored_size.unwrap_or(0).max(size)
    }

    /// The bytes that a track takes in a raw image.
    pub(crate) fn track_bytes(&self) -> u64 {
        self.sectors.iter().map(|&(_, size)| self.room(size) as u64).sum()
    }

    /// Its sectors in the order in which they pass the head at `place`.
    pub(crate) fn physical_order(&self, place: Place) -> Vec<(u8, usize)> {
        let first = usize::from(place.cylinder) * usize::from(self.cylinder_skew)
            + usize::from(place.head) * usize::from(self.head_skew);
        interleave(&self.sectors, first, self.interleave.into())
    }

    /// Whether the two differ only in gaps and order.
    pub(crate) fn holds_the_same(&self, other: &Self, place: Place) -> bool {
        self.sectors == other.sectors
            && self.layout.name() == other.layout.name()
            && self.id_head.unwrap_or(place.head) == other.id_head.unwrap_or(place.head)
            && self.speed.rate.is_near(other.speed.rate)
    }
}

/// Whether `speed` is that of a rigid disk.
pub(super) fn is_rigid(speed: Speed) -> bool {
    speed.rpm.0 > FASTEST_FLOPPY
}

/// Whether two data rates, or two lengths of a track, belong to disks of one density.
pub(crate) fn is_same_density(first: f64, second: f64) -> bool {
    (first / second).ln().abs() < WIDEST_LOG_RATIO
}

/// Such as `9 x 512, MFM 250 kbit/s, 300 rpm`.
impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let runs =
            self.sectors.chunk_by(|(_, a), (_, b)| a == b).map(|run| format!("{} x {}", run.len(), run[0].1));
        write!(f, "{}", runs.collect::<Vec<_>>().join(" + "))?;
        if !self.is_standard() {
            write!(f, ", {}", self.layout.name())?;
        }
        write!(f, ", {} {} kbit/s, {} rpm", self.layout.encoding(), self.speed.rate.0, self.speed.rpm.0)
    }
}

#[cfg(test)]
mod tests {
    use fluxlock_codec::Encoding;

    use super::*;

    #[test]
    fn interleave_and_skew() {
        let mut shape = Shape::new(
            Arc::new(Ibm::new(Encoding::Mfm)),
            Speed::new(250.0, 300.0),
            (1..=9).map(|n| (n, 512)).collect(),
        );
        shape.interleave = 2;
        shape.cylinder_skew = 3;
        let order = |cylinder| {
            shape
                .physical_order(Place::new(cylinder, 0))
                .iter()
                .map(|&(number, _)| number)
                .collect::<Vec<_>>()
        };
        assert_eq!(order(0), [1, 6, 2, 7, 3, 8, 4, 9, 5]);
        assert_eq!(order(1), [4, 9, 5, 1, 6, 2, 7, 3, 8]);
    }
}
