//! Which cylinder the IDs of each track should name.
//!
//! A sector whose ID names another of the disk's cylinders usually came from there, because the head
//! slipped, and it must not fill this track's slot in an image. But some disks number their cylinders
//! oddly by design, and on those the sector is where it belongs. This module tells the two cases apart.

use std::collections::{BTreeMap, BTreeSet};

use fluxlock_codec::{Place, Sector, SectorId, Status, Track};

use super::{Format, Placed, Shape, is_rigid};
use crate::vote::{commonest, is_uniform, named_cylinder, records_cylinder};

/// An offset between place and ID is by design if this many cylinders share it.
const FEWEST_FOR_AN_OFFSET: usize = 3;

/// A head that misses its cylinder lands at most so many away.
const LONGEST_SLIP: u16 = 2;

/// How the IDs of one disk number its cylinders. Every place here is a place on the disk.
#[derive(Clone, Debug, Default)]
pub(crate) struct IdNumbering {
    /// The IDs count tracks, not cylinders: twice the cylinder, plus the head.
    counts_tracks: bool,
    /// What most IDs add to their true cylinder.
    offset: i32,
    /// The lowest number that a slipped head could have read.
    lowest: i32,
    /// The highest number that a slipped head could have read.
    highest: i32,
    /// The head and number of the sectors that name some other cylinder on most tracks, by design.
    always_astray: BTreeSet<(u8, u8)>,
    /// The tracks whose IDs name another cylinder, though the head was plainly not on that one.
    renumbered: BTreeSet<Place>,
    /// The volume number in the IDs, for a layout that has one.
    volume: u8,
}

impl IdNumbering {
    /// The numbering that most of `tracks` follow.
    pub(crate) fn learn(tracks: &[Placed<'_>], format: &Format) -> Self {
        let tracks: Vec<Placed<'_>> =
            tracks.iter().copied().filter(|placed| format.shape(placed.on_disk).is_some()).collect();
        let mut numbering = Self { counts_tracks: format.id_track, ..Self::default() };
        numbering.offset = numbering.usual_offset(&tracks, format);
        numbering.renumbered = numbering.find_renumbered(&tracks);
        numbering.always_astray = numbering.find_always_astray(&tracks);
        let furthest = format.cylinders.last().map_or(0, |last| last.saturating_add(LONGEST_SLIP));
        numbering.lowest = numbering.cylinder(Place::new(0, 0));
        numbering.highest = numbering.cylinder(Place::new(furthest, 1));
        let volumes = tracks.iter().filter_map(|placed| Some(placed.track.sectors.first()?.id.volume));
        numbering.volume = commonest(volumes).unwrap_or(0);
        numbering
    }

    /// What the IDs add to their true cylinder by design. On a track or two of a floppy, an offset may
    /// as well be a slip of the head.
    fn usual_offset(&self, tracks: &[Placed<'_>], format: &Format) -> i32 {
        let offset = |placed: &Placed<'_>| {
            Some(i32::from(named_cylinder(placed.track)?) - self.cylinder(placed.on_disk))
        };
        let usual = commonest(tracks.iter().filter_map(offset)).unwrap_or(0);
        let agreeing: BTreeSet<u16> = tracks
            .iter()
            .filter(|placed| offset(placed) == Some(usual))
            .map(|placed| placed.cylinder())
            .collect();
        let is_by_design = agreeing.len() >= FEWEST_FOR_AN_OFFSET
            || usual.abs() > LONGEST_SLIP.into()
            || format.main_shape().is_some_and(|shape| is_rigid(shape.speed));
        if is_by_design { usual } else { 0 }
    }

    /// After a slip, a track holds what the cylinder that it names holds. If that cylinder is in the
    /// file with other data, the IDs were written so on purpose.
    fn find_renumbered(&self, tracks: &[Placed<'_>]) -> BTreeSet<Place> {
        let named = |placed: &Placed<'_>| named_cylinder(placed.track).map(i32::from);
        let (in_place, astray): (Vec<Placed<'_>>, Vec<Placed<'_>>) =
            tracks.iter().partition(|placed| named(placed) == Some(self.cylinder(placed.on_disk)));
        let by_number_and_head: BTreeMap<(i32, u8), Placed<'_>> = in_place
            .into_iter()
            .map(|placed| ((self.cylinder(placed.on_disk), placed.on_disk.head), placed))
            .collect();
        let is_renumbered = |placed: &Placed<'_>| {
            let original =
                named(placed).and_then(|number| by_number_and_head.get(&(number, placed.on_disk.head)));
            original.is_some_and(|&original| is_no_copy(*placed, original))
        };
        astray.into_iter().filter(is_renumbered).map(|placed| placed.on_disk).collect()
    }

    /// The head and number of each sector that names another cylinder clearly more often than its own.
    fn find_always_astray(&self, tracks: &[Placed<'_>]) -> BTreeSet<(u8, u8)> {
        let mut lead_of_astray: BTreeMap<(u8, u8), i32> = BTreeMap::new();
        for &Placed { on_disk, track } in tracks {
            for sector in &track.sectors {
                let is_astray = i32::from(sector.id.cylinder) != self.cylinder(on_disk);
                *lead_of_astray.entry((on_disk.head, sector.id.sector)).or_default() +=
                    if is_astray { 1 } else { -1 };
            }
        }
        lead_of_astray.into_iter().filter(|&(_, lead)| lead > 1).map(|(sector, _)| sector).collect()
    }

    /// The cylinder number that the IDs of a track should have.
    pub(crate) fn cylinder(&self, on_disk: Place) -> i32 {
        let cylinder = i32::from(on_disk.cylinder);
        self.offset + if self.counts_tracks { 2 * cylinder + i32::from(on_disk.head) } else { cylinder }
    }

    /// The ID that the sector `number` of a track should have.
    pub(crate) fn id(
        &self,
        format: &Format,
        on_disk: Place,
        shape: &Shape,
        number: u8,
        size: usize,
    ) -> SectorId {
        let mut id = format.id(on_disk, shape, number, size);
        id.cylinder = self.cylinder(on_disk).try_into().unwrap_or(id.cylinder);
        id.volume = volume_in_ids(on_disk, self.volume);
        id
    }

    /// The sector of `track` whose data belongs in the slot for `number`, which holds `size` bytes.
    pub(crate) fn sector_for_slot<'a>(
        &self,
        on_disk: Place,
        track: &'a Track,
        number: u8,
        size: usize,
    ) -> Option<&'a Sector> {
        let has_cylinder = records_cylinder(track);
        let is_astray =
            |sector: &Sector| has_cylinder && i32::from(sector.id.cylinder) != self.cylinder(on_disk);
        let came_by_a_slip = |sector: &Sector| {
            is_astray(sector)
                && (self.lowest..=self.highest).contains(&i32::from(sector.id.cylinder))
                && sector.status != Status::Missing
                && !self.renumbered.contains(&on_disk)
                && !self.always_astray.contains(&(on_disk.head, number))
        };
        track
            .sectors
            .iter()
            .filter(|sector| sector.id.sector == number && sector.size == size)
            .filter(|sector| !came_by_a_slip(sector) && !track.is_misnumbered(sector))
            .min_by_key(|sector| (sector.status == Status::Missing, is_astray(sector), sector.status.rank()))
    }
}

/// The volume number that the IDs of a track have, on a disk of this `volume`. The first track is read
/// before the volume is known, so its IDs always say 0.
pub(crate) fn volume_in_ids(on_disk: Place, volume: u8) -> u8 {
    if on_disk == Place::new(0, 0) { 0 } else { volume }
}

/// Whether `suspect` cannot be a second reading of `original`, the track whose cylinder its IDs name.
fn is_no_copy(suspect: Placed<'_>, original: Placed<'_>) -> bool {
    let right_sectors = || suspect.track.sectors.iter().filter(|sector| sector.status.is_right());
    let differs = |sector: &Sector| {
        let original_data = original.track.sector(sector.id.sector).and_then(Sector::right_data);
        original_data.is_some_and(|data| data != sector.data)
    };
    // Freshly formatted tracks are all alike, so there only the distance can tell.
    let is_blank = right_sectors().all(|sector| is_uniform(&sector.data));
    let is_far = original.cylinder().abs_diff(suspect.cylinder()) > LONGEST_SLIP;
    right_sectors().any(differs) || is_blank && is_far
}
