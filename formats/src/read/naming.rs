//! Which cylinder a track's IDs should name. A sector that names another of the disk's cylinders
//! came from there, by a slip of the head, and must not fill this track's place in an image.

use std::collections::BTreeSet;

use fluxlock_codec::{Place, Sector, SectorId, Status, Track};

use crate::geometry::detect::{Placed, commonest, named_cylinder};
use crate::{Format, Shape};

#[derive(Clone, Debug, Default)]
pub(crate) struct Naming {
    id_track: bool,
    /// What most IDs add to their true cylinder.
    offset: i32,
    /// The first and last cylinder that the disk's IDs name.
    range: (i32, i32),
    /// Head and number of the sectors that name some other cylinder on most tracks, by design.
    by_design: BTreeSet<(u8, u8)>,
    volume: u8,
}

impl Naming {
    pub(crate) fn learn(tracks: &[Placed<'_>], format: &Format) -> Self {
        let tracks: Vec<&Placed<'_>> =
            tracks.iter().filter(|(place, _)| format.shape(*place).is_some()).collect();
        let mut naming = Self { id_track: format.id_track, ..Self::default() };
        let offsets = tracks
            .iter()
            .filter_map(|(place, track)| Some(i32::from(named_cylinder(track)?) - naming.cylinder(*place)));
        naming.offset = commonest(offsets).unwrap_or(0);
        naming.volume =
            commonest(tracks.iter().filter_map(|(_, track)| Some(track.sectors.first()?.id.volume)))
                .unwrap_or(0);
        let last = Place::new(format.cylinders.last().map_or(0, |last| last.saturating_add(2)), 1);
        naming.range = (naming.cylinder(Place::new(0, 0)), naming.cylinder(last));
        for &head in &format.heads {
            let mut balance = [0i32; 256];
            for (place, track) in tracks.iter().filter(|(place, _)| place.head == head) {
                for sector in &track.sectors {
                    balance[usize::from(sector.id.sector)] +=
                        if i32::from(sector.id.cylinder) == naming.cylinder(*place) { -1 } else { 1 };
                }
            }
            naming.by_design.extend(
                (0..=255).filter(|&number| balance[usize::from(number)] > 1).map(|number| (head, number)),
            );
        }
        naming
    }

    pub(crate) fn cylinder(&self, place: Place) -> i32 {
        let cylinder = i32::from(place.cylinder);
        self.offset + if self.id_track { 2 * cylinder + i32::from(place.head) } else { cylinder }
    }

    /// The ID that the sector `number` should have at `place`.
    pub(crate) fn id(
        &self,
        format: &Format,
        place: Place,
        shape: &Shape,
        number: u8,
        size: usize,
    ) -> SectorId {
        let mut id = format.id(place, shape, number, size);
        id.cylinder = self.cylinder(place).try_into().unwrap_or(id.cylinder);
        id.volume = if place == Place::new(0, 0) { 0 } else { self.volume };
        id
    }

    /// The sector of `track` that stands for `number` at `place`.
    pub(crate) fn standing_for<'a>(
        &self,
        place: Place,
        track: &'a Track,
        number: u8,
        size: usize,
    ) -> Option<&'a Sector> {
        let records_cylinder = track.layout.as_ref().is_some_and(|layout| layout.records_cylinder());
        let is_true =
            |sector: &Sector| !records_cylinder || i32::from(sector.id.cylinder) == self.cylinder(place);
        let is_foreign = |sector: &Sector| {
            let on_disk = (self.range.0..=self.range.1).contains(&i32::from(sector.id.cylinder));
            !is_true(sector)
                && on_disk
                && sector.status != Status::Missing
                && !self.by_design.contains(&(place.head, number))
        };
        let candidates = track
            .sectors
            .iter()
            .filter(|sector| sector.id.sector == number && sector.size == size && !is_foreign(sector))
            .filter(|sector| !track.is_misnumbered(sector));
        candidates.min_by_key(|sector| (sector.status == Status::Missing, !is_true(sector), sector.status))
    }
}
