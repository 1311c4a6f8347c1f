//! Which sector of the disk stands at each offset of its image, once spares replace flagged ones
//! (CDC 9410, section 11.0).

use fluxlock_codec::Place;

use super::{Format, Order, Shape, Slot};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Sparing {
    /// The sectors after a flagged one move along by one.
    #[default]
    Skip,
    /// A flagged sector moves to the next free spare, and the others stay.
    Replace,
}

/// The spares at the end of each track, and at the end of the disk.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Spares {
    pub sectors: u8,
    pub cylinders: u16,
    pub scheme: Sparing,
}

impl Spares {
    pub(super) fn data_sectors(self, shape: &Shape) -> &[(u8, usize)] {
        &shape.sectors[..shape.sectors.len().saturating_sub(self.sectors.into())]
    }

    /// The sectors that hold a track's data; `None` if too many are flagged.
    fn usable(self, shape: &Shape, flagged: impl Fn(u8) -> bool) -> Option<Vec<(u8, usize)>> {
        let data = self.data_sectors(shape);
        let skipped = if self.scheme == Sparing::Skip { 0 } else { data.len() };
        let mut free = shape.sectors[skipped..].iter().copied().filter(|sector| !flagged(sector.0));
        data.iter()
            .map(|&sector| if skipped > 0 && !flagged(sector.0) { Some(sector) } else { free.next() })
            .collect()
    }
}

impl Format {
    pub(crate) fn has_spares(&self) -> bool {
        self.spares.sectors > 0 || self.spares.cylinders > 0
    }

    pub(crate) fn is_spare(&self, place: Place) -> bool {
        self.cylinders.last().is_some_and(|&last| place.cylinder.saturating_add(self.spares.cylinders) > last)
    }

    /// Every sector of an image in `order`. A track with more flagged sectors than spares moves to
    /// the next sound spare track, or stays if none is left.
    pub(crate) fn slots(&self, order: Order, flagged: impl Fn(Place, u8) -> bool) -> Vec<Slot> {
        let usable =
            |place: Place, shape| Some((place, self.spares.usable(shape, |sector| flagged(place, sector))?));
        let (spare, primary): (Vec<_>, Vec<_>) =
            self.tracks_in(order).into_iter().partition(|(place, _)| self.is_spare(*place));
        let mut spare = spare.into_iter().filter_map(|(place, shape)| usable(place, shape));
        let (mut slots, mut offset) = (Vec::new(), 0);
        for (place, shape) in primary {
            let moved = usable(place, shape).or_else(|| spare.next());
            let (place, sectors) = moved.unwrap_or_else(|| (place, self.spares.data_sectors(shape).to_vec()));
            for (sector, size) in sectors {
                slots.push(Slot { place, sector, size, offset, room: shape.room(size) });
                offset += shape.room(size) as u64;
            }
        }
        slots
    }
}
