//! The sectors of a disk, whether they come from a raw image or from decoded tracks.

use std::cell::OnceCell;
use std::collections::BTreeMap;

use fluxlock_codec::Place;

use crate::Format;
use crate::geometry::Placed;
use crate::geometry::arrangement::Arrangement;

/// A disk, seen as one format.
pub(super) struct View<'a> {
    pub format: &'a Format,
    sectors: Sectors<'a>,
}

enum Sectors<'a> {
    Image { bytes: &'a [u8], arrangement: Arrangement, starts: OnceCell<BTreeMap<Place, u64>> },
    Tracks(&'a [Placed<'a>]),
}

impl<'a> View<'a> {
    pub(super) fn of_image(format: &'a Format, arrangement: Arrangement, bytes: &'a [u8]) -> Self {
        Self { format, sectors: Sectors::Image { bytes, arrangement, starts: OnceCell::new() } }
    }

    pub(super) fn of_tracks(format: &'a Format, tracks: &'a [Placed<'a>]) -> Self {
        Self { format, sectors: Sectors::Tracks(tracks) }
    }

    pub(super) fn cylinders(&self) -> usize {
        self.format.cylinders.len()
    }

    pub(super) fn heads(&self) -> usize {
        self.format.heads.len()
    }

    /// The sectors on an ordinary track.
    pub(super) fn per_track(&self) -> usize {
        self.format.main_shape().map_or(0, |shape| shape.sectors.len())
    }

    /// The length of an ordinary sector.
    pub(super) fn size(&self) -> usize {
        self.format.main_shape().and_then(|shape| shape.sectors.first()).map_or(0, |&(_, size)| size)
    }

    /// The sectors of the disk, if all its tracks are ordinary.
    pub(super) fn total(&self) -> usize {
        self.cylinders() * self.heads() * self.per_track()
    }

    /// As much of a sector as there is. `index` counts from the lowest number on the track. A sector
    /// that was not read rightly is no evidence, and is left out.
    pub(super) fn part(&self, cylinder: usize, head: usize, index: usize) -> Option<&'a [u8]> {
        let place = Place::new(cylinder.try_into().ok()?, head.try_into().ok()?);
        let shape = self.format.shape(place)?;
        let &(number, size) = shape.sectors.get(index)?;
        match &self.sectors {
            Sectors::Image { bytes, arrangement, starts } => {
                // Most signatures look only at the first track, so the offsets of the others are found late.
                let is_first = place == Place::new(0, 0) && arrangement.starts_at_first_track();
                let start = if is_first {
                    0
                } else {
                    *starts.get_or_init(|| arrangement.track_starts(self.format)).get(&place)?
                };
                let offset = start + arrangement.offset_in_track(place, shape, index);
                let rest = bytes.get(usize::try_from(offset).ok()?..)?;
                Some(&rest[..size.min(rest.len())])
            }
            Sectors::Tracks(tracks) => {
                tracks.iter().find(|placed| placed.on_disk == place)?.track.sector(number)?.right_data()
            }
        }
    }

    /// The first `N` bytes of a sector.
    pub(super) fn sector<const N: usize>(
        &self,
        cylinder: usize,
        head: usize,
        index: usize,
    ) -> Option<&'a [u8; N]> {
        self.part(cylinder, head, index)?.first_chunk()
    }

    /// The `nth` sector for a system that uses both sides of a cylinder before the next cylinder.
    pub(super) fn nth(&self, nth: usize) -> Option<&'a [u8]> {
        let track = nth.checked_div(self.per_track())?;
        self.part(track.checked_div(self.heads())?, track % self.heads(), nth % self.per_track())
    }

    /// Whether the first `count` sectors, in the order of [`nth`](Self::nth), are all there.
    pub(super) fn holds_first(&self, count: usize) -> bool {
        count == 0 || self.nth(count - 1).is_some_and(|last| last.len() == self.size())
    }
}
