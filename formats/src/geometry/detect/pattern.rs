//! The set of sectors that a track holds, in a form that can be compared with another's.

use std::collections::BTreeSet;

use fluxlock_codec::{Sector, Track};

use crate::Shape;
use crate::vote::found_sectors;

/// The numbers and sizes of a track's sectors.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Pattern(BTreeSet<(u8, usize)>);

impl Pattern {
    pub(super) fn of_track(track: &Track) -> Self {
        Self(found_sectors(track).map(|sector| (sector.id.sector, sector.size)).collect())
    }

    pub(super) fn of_shape(shape: &Shape) -> Self {
        Self(shape.sectors.iter().copied().collect())
    }

    pub(super) fn len(&self) -> usize {
        self.0.len()
    }

    pub(super) fn bytes(&self) -> usize {
        self.0.iter().map(|&(_, size)| size).sum()
    }

    /// The mean size of its sectors.
    pub(super) fn mean_size(&self) -> usize {
        self.bytes() / self.len().max(1)
    }

    /// How many of its sectors `other` has too.
    pub(super) fn shared_with(&self, other: &Self) -> usize {
        self.0.intersection(&other.0).count()
    }

    /// How many of its sectors `other` lacks.
    pub(super) fn beyond(&self, other: &Self) -> usize {
        self.len() - self.shared_with(other)
    }

    pub(super) fn contains(&self, sector: &Sector) -> bool {
        self.0.contains(&(sector.id.sector, sector.size))
    }

    pub(super) fn add(&mut self, other: &Self) {
        self.0.extend(&other.0);
    }

    /// Whether its numbers count up by one, as a formatter gives them.
    pub(super) fn is_consecutive(&self) -> bool {
        self.0.iter().zip(self.0.iter().skip(1)).all(|((low, _), (high, _))| high - low == 1)
    }
}
