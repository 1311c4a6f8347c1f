//! Which sector of a rigid disk lies at each offset of its image, once spares have replaced the flagged
//! ones (CDC 9410, section 11.0).

use fluxlock_codec::Place;

use super::{Format, Order, Shape, Slot};

/// How a track makes up for a flagged sector.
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
    /// The sectors of a track that are not spares.
    pub(super) fn data_sectors(self, shape: &Shape) -> &[(u8, usize)] {
        &shape.sectors[..shape.sectors.len().saturating_sub(self.sectors.into())]
    }

    /// The sectors that hold a track's data, in the order of that data; `None` if too many are flagged.
    fn sectors_in_use(self, shape: &Shape, is_flagged: impl Fn(u8) -> bool) -> Option<Vec<(u8, usize)>> {
        let data = self.data_sectors(shape);
        let is_sound = |&(number, _): &(u8, usize)| !is_flagged(number);
        match self.scheme {
            Sparing::Skip => {
                let in_use: Vec<_> =
                    shape.sectors.iter().copied().filter(is_sound).take(data.len()).collect();
                (in_use.len() == data.len()).then_some(in_use)
            }
            Sparing::Replace => {
                let mut spares = shape.sectors[data.len()..].iter().copied().filter(is_sound);
                data.iter()
                    .map(|sector| if is_sound(sector) { Some(*sector) } else { spares.next() })
                    .collect()
            }
        }
    }
}

impl Format {
    pub(crate) fn has_spares(&self) -> bool {
        self.spares.sectors > 0 || self.spares.cylinders > 0
    }

    /// Whether the track at `place` lies on one of the spare cylinders.
    pub(crate) fn is_spare(&self, place: Place) -> bool {
        self.cylinders.last().is_some_and(|&last| place.cylinder.saturating_add(self.spares.cylinders) > last)
    }

    /// Every sector of an image in `order`. A track with more flagged sectors than spares moves to
    /// the next sound spare track, or stays if none is left.
    pub(crate) fn slots(&self, order: Order, is_flagged: impl Fn(Place, u8) -> bool) -> Vec<Slot> {
        let if_usable = |place: Place, shape| {
            let sectors = self.spares.sectors_in_use(shape, |number| is_flagged(place, number))?;
            Some((place, sectors))
        };
        let (spare_tracks, data_tracks): (Vec<_>, Vec<_>) =
            self.tracks_in(order).into_iter().partition(|(place, _)| self.is_spare(*place));
        let mut usable_spares = spare_tracks.into_iter().filter_map(|(place, shape)| if_usable(place, shape));
        let mut slots = Vec::new();
        let mut offset = 0;
        for (place, shape) in data_tracks {
            let in_use = if_usable(place, shape).or_else(|| usable_spares.next());
            let (place, sectors) =
                in_use.unwrap_or_else(|| (place, self.spares.data_sectors(shape).to_vec()));
            for (sector, size) in sectors {
                slots.push(Slot { place, sector, size, offset, room: shape.room(size) });
                offset += shape.room(size) as u64;
            }
        }
        slots
    }
}
