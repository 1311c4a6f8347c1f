//! A track together with its place on the disk.

use fluxlock_codec::{Place, Track};

use crate::Selection;

/// A track, and where it lies on the disk. Its own [`place`](Track::place) is where it lies in the file.
#[derive(Clone, Copy)]
pub(crate) struct Placed<'a> {
    pub on_disk: Place,
    pub track: &'a Track,
}

impl<'a> Placed<'a> {
    /// Those of `tracks` to which `selection` gives a place on the disk, in the order of those places.
    pub(crate) fn all(tracks: &'a [Track], selection: &Selection) -> Vec<Self> {
        let place = |track: &'a Track| Some(Self { on_disk: selection.on_disk(track.place)?, track });
        let mut placed: Vec<Self> = tracks.iter().filter_map(place).collect();
        placed.sort_by_key(|placed| placed.on_disk);
        placed
    }

    /// Its cylinder on the disk.
    pub(crate) fn cylinder(self) -> u16 {
        self.on_disk.cylinder
    }
}
