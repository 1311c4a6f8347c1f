//! Which cylinder a track's IDs should name. A sector that names another of the disk's cylinders
//! came from there, by a slip of the head, and must not fill this track's place in an image.

use std::collections::{BTreeMap, BTreeSet};

use fluxlock_codec::{Place, Sector, SectorId, Status, Track};

use crate::geometry::detect::{Placed, commonest, is_rigid, named_cylinder};
use crate::{Format, Shape};

/// An offset between place and ID is by design if this many cylinders share it.
const FEWEST_FOR_AN_OFFSET: usize = 3;

/// A head that misses its cylinder lands at most so many away.
const LONGEST_SLIP: i32 = 2;

#[derive(Clone, Debug, Default)]
pub(crate) struct Naming {
    id_track: bool,
    /// What most IDs add to their true cylinder.
    offset: i32,
    /// The first and last cylinder that the disk's IDs name.
    range: (i32, i32),
    /// Head and number of the sectors that name some other cylinder on most tracks, by design.
    by_design: BTreeSet<(u8, u8)>,
    /// The tracks whose IDs name another cylinder, though the head was plainly not on that one.
    renumbered: BTreeSet<Place>,
    volume: u8,
}

impl Naming {
    pub(crate) fn learn(tracks: &[Placed<'_>], format: &Format) -> Self {
        let tracks: Vec<&Placed<'_>> =
            tracks.iter().filter(|(place, _)| format.shape(*place).is_some()).collect();
        let mut naming = Self { id_track: format.id_track, ..Self::default() };
        naming.offset = naming.usual_offset(&tracks, format);
        naming.renumbered = naming.find_renumbered(&tracks);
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

    /// What the IDs add to their true cylinder by design. On a track or two of a floppy, an offset may
    /// as well be a slip of the head.
    fn usual_offset(&self, tracks: &[&Placed<'_>], format: &Format) -> i32 {
        let offsets: Vec<(u16, i32)> = tracks
            .iter()
            .filter_map(|(place, track)| {
                Some((place.cylinder, i32::from(named_cylinder(track)?) - self.cylinder(*place)))
            })
            .collect();
        let usual = commonest(offsets.iter().map(|&(_, offset)| offset)).unwrap_or(0);
        let agreeing: BTreeSet<u16> =
            offsets.iter().filter(|&&(_, offset)| offset == usual).map(|&(cylinder, _)| cylinder).collect();
        let is_rigid = format.main_shape().is_some_and(|shape| is_rigid(shape.speed));
        if agreeing.len() >= FEWEST_FOR_AN_OFFSET || usual.abs() > LONGEST_SLIP || is_rigid {
            usual
        } else {
            0
        }
    }

    /// After a slip, a track holds what the cylinder that it names holds. If that cylinder is in the
    /// file with other data, the IDs were written so on purpose.
    fn find_renumbered(&self, tracks: &[&Placed<'_>]) -> BTreeSet<Place> {
        let named = |track: &Track| named_cylinder(track).map(i32::from);
        let (in_place, astray): (Vec<&Placed<'_>>, Vec<&Placed<'_>>) =
            tracks.iter().partition(|(place, track)| named(track) == Some(self.cylinder(*place)));
        let owners: BTreeMap<(i32, u8), &Placed<'_>> =
            in_place.into_iter().map(|placed| ((self.cylinder(placed.0), placed.0.head), placed)).collect();
        let is_renumbered = |(place, track): &&Placed<'_>| {
            let Some((true_place, owner)) = named(track).and_then(|named| owners.get(&(named, place.head)))
            else {
                return false;
            };
            let right = || track.sectors.iter().filter(|sector| sector.status.is_right());
            let differs = |sector: &Sector| {
                owner
                    .sector(sector.id.sector)
                    .and_then(Sector::right_data)
                    .is_some_and(|data| data != sector.data)
            };
            // Freshly formatted tracks are all alike, so there only the distance can tell.
            let is_blank = right().all(|sector| sector.data.windows(2).all(|pair| pair[0] == pair[1]));
            let is_far = i32::from(true_place.cylinder.abs_diff(place.cylinder)) > LONGEST_SLIP;
            right().any(differs) || is_blank && is_far
        };
        astray.into_iter().filter(is_renumbered).map(|(place, _)| *place).collect()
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
                && !self.renumbered.contains(&place)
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
