//! Which tracks go into a file, and where.

use fluxlock_codec::{Place, Track};

/// A drive of 48 tpi reaches no more cylinders than this.
pub(crate) const MOST_CYLINDERS_AT_48_TPI: usize = 44;

/// A number of cylinders and of heads, both counted from 0.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Dimensions {
    pub cylinders: usize,
    pub heads: usize,
}

impl Dimensions {
    /// No disk is larger than this.
    pub(crate) const LARGEST: Self = Self { cylinders: 4096, heads: 32 };

    pub(crate) fn contains(self, place: Place) -> bool {
        usize::from(place.cylinder) < self.cylinders && usize::from(place.head) < self.heads
    }

    pub(crate) fn tracks(self) -> usize {
        self.cylinders * self.heads
    }

    /// Every place, by cylinder and then by head.
    pub(crate) fn places(self) -> impl Iterator<Item = Place> {
        (0..self.tracks())
            .map(move |index| Place::new((index / self.heads) as u16, (index % self.heads) as u8))
    }
}

/// A track of the disk, and its place in the output. That differs from `track.place`, its place in the
/// input, if either file is double-stepped.
#[derive(Clone, Copy)]
pub(crate) struct PlannedTrack<'a> {
    pub place: Place,
    pub track: &'a Track,
}

/// The tracks to write, in the order of their places in the output.
pub(crate) struct Plan<'a>(Vec<PlannedTrack<'a>>);

impl<'a> Plan<'a> {
    pub(crate) fn new(mut entries: Vec<PlannedTrack<'a>>) -> Self {
        entries.sort_by_key(|planned| planned.place);
        Self(entries)
    }

    pub(crate) fn entries(&self) -> &[PlannedTrack<'a>] {
        &self.0
    }

    pub(crate) fn tracks(&self) -> impl Iterator<Item = &'a Track> {
        self.0.iter().map(|planned| planned.track)
    }

    /// The track that goes to `place`.
    pub(crate) fn track_at(&self, place: Place) -> Option<&'a Track> {
        let index = self.0.binary_search_by_key(&place, |planned| planned.place).ok()?;
        Some(self.0[index].track)
    }

    /// The cylinders and heads that the output needs.
    pub(crate) fn dimensions(&self) -> Dimensions {
        let places = || self.0.iter().map(|planned| planned.place);
        Dimensions {
            cylinders: places().map(|place| usize::from(place.cylinder) + 1).max().unwrap_or(0),
            heads: places().map(|place| usize::from(place.head) + 1).max().unwrap_or(0),
        }
    }

    pub(crate) fn retain(&mut self, keep: impl FnMut(&PlannedTrack<'a>) -> bool) {
        self.0.retain(keep);
    }
}
