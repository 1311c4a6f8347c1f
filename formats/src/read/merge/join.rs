//! Making one track out of several versions of it, sector by sector.

use std::ops::Range;

use fluxlock_codec::{Sector, Track};

use crate::vote::records_cylinder;

/// One sector of the joined track, with what each version read of it.
struct JoinedSector<'a> {
    /// Where it lies, measured from the index of the best version.
    angle: Option<Range<f32>>,
    /// At least one, and at most one from each version. The first gives the sector its ID.
    readings: Vec<&'a Sector>,
    /// The number of the last version that added a reading.
    last_version: usize,
}

/// The sectors of a track, in order, as its versions are added one by one.
struct Joiner<'a> {
    sectors: Vec<JoinedSector<'a>>,
    /// The IDs name a cylinder, so two sectors are the same only if they name the same.
    compares_cylinders: bool,
}

/// The `best` version of a track, with each sector replaced by the best of its readings in all versions,
/// and with the sectors that only `others` found.
pub(super) fn join<'a>(best: &'a Track, others: impl IntoIterator<Item = &'a Track>) -> Track {
    let own = |sector: &'a Sector| JoinedSector {
        angle: sector.angle.clone(),
        readings: vec![sector],
        last_version: 0,
    };
    let mut joiner = Joiner {
        sectors: best.sectors.iter().map(own).collect(),
        compares_cylinders: records_cylinder(best),
    };
    let mut all_found = best.all_found;
    for (other, version) in others.into_iter().zip(1..) {
        joiner.add(other, version);
        all_found |= other.all_found;
    }

    let mut track = best.clone();
    track.sectors = joiner.sectors.into_iter().filter_map(JoinedSector::into_best).collect();
    if track.sectors.iter().all(|sector| sector.angle.is_some()) {
        let start = |sector: &Sector| sector.angle.as_ref().map_or(0.0, |angle| angle.start);
        track.sectors.sort_by(|a, b| start(a).total_cmp(&start(b)));
    }
    track.set_all_found(all_found);
    track
}

impl<'a> Joiner<'a> {
    fn add(&mut self, track: &'a Track, version: usize) {
        let rotation = self.rotation_of(track);
        // A sector that no earlier version found goes after the one that precedes it in this version.
        let mut next_index = 0;
        for sector in &track.sectors {
            if let Some(index) = self.index_for(sector, version) {
                self.sectors[index].readings.push(sector);
                self.sectors[index].last_version = version;
                next_index = index + 1;
            } else {
                let angle = sector.angle.clone().map(|angle| rotated(angle, rotation));
                self.sectors.insert(
                    next_index,
                    JoinedSector { angle, readings: vec![sector], last_version: version },
                );
                next_index += 1;
            }
        }
    }

    /// What must be added to the angles of `track`, since the index sensors of two drives never quite agree.
    fn rotation_of(&self, track: &Track) -> f32 {
        let rotation = |sector: &Sector| {
            let known = self.sectors.iter().find(|known| self.has_same_id(known, sector))?;
            Some(known.readings[0].angle.as_ref()?.start - sector.angle.as_ref()?.start)
        };
        track.sectors.iter().find_map(rotation).unwrap_or(0.0)
    }

    /// The index of the joined sector that `sector` is a reading of. Where a track has several with one
    /// ID, that is the one with the same data, or else the first that this `version` has not read yet.
    fn index_for(&self, sector: &Sector, version: usize) -> Option<usize> {
        let is_open =
            |known: &JoinedSector<'_>| known.last_version != version && self.has_same_id(known, sector);
        let with_same_data =
            self.sectors.iter().position(|known| is_open(known) && known.readings[0].data == sector.data);
        with_same_data.or_else(|| self.sectors.iter().position(is_open))
    }

    fn has_same_id(&self, known: &JoinedSector<'_>, sector: &Sector) -> bool {
        let known = known.readings[0];
        known.id.sector == sector.id.sector
            && known.size == sector.size
            && (!self.compares_cylinders || known.id.cylinder == sector.id.cylinder)
    }
}

impl JoinedSector<'_> {
    fn into_best(self) -> Option<Sector> {
        let mut best = Sector::best_of(&self.readings)?;
        best.id = self.readings[0].id;
        best.angle = self.angle;
        Some(best)
    }
}

fn rotated(angle: Range<f32>, rotation: f32) -> Range<f32> {
    let start = (angle.start + rotation).rem_euclid(1.0);
    start..start + angle.end - angle.start
}
