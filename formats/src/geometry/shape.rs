//! What one track should hold.

use std::fmt;
use std::ops::RangeInclusive;
use std::sync::Arc;

use fluxlock_codec::layout::{Gaps, Ibm, Layout, interleave};
use fluxlock_codec::{Encoding, Place, Speed};

use crate::selection::Run;

/// Some of a disk's tracks: `*`, `0.0`, `1-79.1`, or a list of such.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Tracks(Vec<(Option<Run>, Option<u8>)>);

impl Tracks {
    pub(crate) fn all() -> Self {
        Self(vec![(None, None)])
    }

    pub(crate) fn side(head: u8) -> Self {
        Self(vec![(None, Some(head))])
    }

    pub(crate) fn run(cylinders: RangeInclusive<u16>, head: u8) -> Self {
        Self(vec![(Some(Run::over(cylinders)), Some(head))])
    }

    pub(crate) fn parse(text: &str) -> Option<Self> {
        let item = |item: &str| {
            let (cylinders, head) = item
                .trim()
                .split_once('.')
                .map_or((item.trim(), None), |(cylinders, head)| (cylinders, Some(head)));
            let cylinders = if cylinders == "*" { None } else { Some(Run::parse(cylinders)?) };
            Some((cylinders, head.map(str::parse).transpose().ok()?))
        };
        text.split(',').map(item).collect::<Option<Vec<_>>>().filter(|items| items.len() <= 512).map(Self)
    }

    pub(crate) fn items(&self) -> usize {
        self.0.len()
    }

    pub(crate) fn contains(&self, place: Place) -> bool {
        self.0.iter().any(|(cylinders, head)| {
            head.is_none_or(|head| head == place.head)
                && cylinders.is_none_or(|run| run.contains(place.cylinder))
        })
    }
}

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
    pub(crate) mark: u8,
    /// The room that a raw image gives each sector, if more than its size.
    pub(crate) stored_size: Option<usize>,
}

impl Shape {
    /// Whether `track` has this layout, and most of its sectors have one of these sizes.
    pub(crate) fn describes(&self, track: &fluxlock_codec::Track) -> bool {
        let found = track.sectors.iter().filter(|sector| sector.status != fluxlock_codec::Status::Missing);
        let usual_size = crate::vote::commonest(found.map(|sector| sector.size));
        track.layout.as_ref().is_some_and(|layout| layout.name() == self.layout.name())
            && self.sectors.iter().any(|&(_, size)| Some(size) == usual_size)
    }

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
            mark: 0xFB,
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

    /// Whether it is plain IBM FM or MFM, which every sector container can describe.
    pub(crate) fn is_ibm(&self) -> bool {
        is_ibm(self.layout.as_ref())
    }

    /// The same, written with `gaps` if it is an IBM track.
    pub(crate) fn with_gaps(mut self, gaps: Gaps) -> Self {
        if self.is_ibm() {
            (self.layout, self.gaps) = (Arc::new(Ibm::new(self.layout.encoding()).with_gaps(gaps)), gaps);
        }
        self
    }

    pub(crate) fn room(&self, size: usize) -> usize {
        self.stored_size.unwrap_or(0).max(size)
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
            && (self.speed.rate.0 / other.speed.rate.0 - 1.0).abs() < 0.08
    }
}

pub(crate) fn is_ibm(layout: &dyn Layout) -> bool {
    layout.name() == Ibm::new(layout.encoding()).name()
}

/// The data rate of double density, in `encoding`.
pub(crate) fn base_rate(encoding: Encoding) -> f64 {
    if encoding == Encoding::Fm { 125.0 } else { 250.0 }
}

/// Such as `9 x 512, MFM 250 kbit/s, 300 rpm`.
impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let runs =
            self.sectors.chunk_by(|a, b| a.1 == b.1).map(|run| format!("{} x {}", run.len(), run[0].1));
        write!(f, "{}", runs.collect::<Vec<_>>().join(" + "))?;
        if !self.is_ibm() {
            write!(f, ", {}", self.layout.name())?;
        }
        write!(f, ", {} {} kbit/s, {} rpm", self.layout.encoding(), self.speed.rate.0, self.speed.rpm.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn interleave_and_skew() {
        let mut shape = Shape::new(
            Arc::new(Ibm::new(Encoding::Mfm)),
            Speed::new(250.0, 300.0),
            (1..=9).map(|n| (n, 512)).collect(),
        );
        (shape.interleave, shape.cylinder_skew) = (2, 3);
        let order = |cylinder| {
            shape.physical_order(Place::new(cylinder, 0)).iter().map(|sector| sector.0).collect::<Vec<_>>()
        };
        assert_eq!(order(0), [1, 6, 2, 7, 3, 8, 4, 9, 5]);
        assert_eq!(order(1), [4, 9, 5, 1, 6, 2, 7, 3, 8]);
    }
}
