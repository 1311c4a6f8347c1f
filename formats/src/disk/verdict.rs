//! How much of a disk was read, and which tracks are worth another capture.

use fluxlock_codec::{Place, Sector, Status, Track};

use super::Disk;
use crate::Selection;
use crate::geometry::detect::is_formatted_otherwise;

/// How many sectors there are of each [`Status`], on the tracks of the format.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counts {
    /// Read with a right checksum.
    pub good: usize,
    /// Right after inference.
    pub recovered: usize,
    /// With data that the checksum does not confirm.
    pub bad: usize,
    /// An ID alone.
    pub no_data: usize,
    /// Expected, but not found.
    pub missing: usize,
}

impl Counts {
    /// Those whose data cannot be trusted or was not found.
    pub fn lost(self) -> usize {
        self.bad + self.no_data + self.missing
    }

    /// All of them.
    pub fn total(self) -> usize {
        self.good + self.recovered + self.lost()
    }
}

impl Disk {
    /// Its sectors by status.
    pub fn counts(&self) -> Counts {
        let mut counts = Counts::default();
        let Some(format) = &self.format else { return counts };
        for (_, sector) in self.sectors_that_count() {
            match sector.status {
                Status::Good => counts.good += 1,
                Status::Recovered => counts.recovered += 1,
                Status::Bad => counts.bad += 1,
                Status::NoData => counts.no_data += 1,
                _ => counts.missing += 1,
            }
        }
        // A track that the drive could not reach has no place in the file, and so no list of sectors.
        for (on_disk, shape) in format.tracks() {
            if self.track(on_disk).is_none() {
                counts.missing += shape.sectors.len();
            }
        }
        counts
    }

    /// Whether it has sectors, all of them right, from a file without faults, and every track of its
    /// format was decoded.
    pub fn is_whole(&self) -> bool {
        let counts = self.counts();
        let is_in_format = |&in_file: &Place| {
            self.place_on_disk(in_file).and_then(|on_disk| self.format()?.shape(on_disk)).is_some()
        };
        counts.total() > 0
            && counts.lost() == 0
            && self.faults.is_empty()
            && !self.undecoded.iter().any(is_in_format)
    }

    /// The tracks that another capture should read; `None` if none of them has lost a sector.
    pub fn to_capture_again(&self) -> Option<Selection> {
        let mut damaged: Vec<Place> = self
            .sectors_that_count()
            .into_iter()
            .filter(|(_, sector)| !sector.status.is_right())
            .map(|(on_disk, _)| on_disk)
            .collect();
        damaged.dedup();
        damaged.retain(|&on_disk| self.could_read_better(on_disk));
        (!damaged.is_empty()).then(|| self.selection.narrowed_to(&damaged))
    }

    /// The sectors that decide whether the disk was read whole, each with its place on the disk. They are
    /// all those on the format's tracks, except unused spares and the sectors that spares replace.
    fn sectors_that_count(&self) -> Vec<(Place, &Sector)> {
        let Some(format) = &self.format else { return Vec::new() };
        let mut sectors = Vec::new();
        if format.has_spares() {
            for slot in self.slots() {
                sectors.extend(self.sector(slot.place, slot.sector).map(|sector| (slot.place, sector)));
            }
        } else {
            for (on_disk, _) in format.tracks() {
                let Some(track) = self.track(on_disk) else { continue };
                sectors.extend(track.sectors.iter().map(|sector| (on_disk, sector)));
            }
        }
        sectors
    }

    /// False if the track reads just as it was written, and so would read the same again.
    fn could_read_better(&self, on_disk: Place) -> bool {
        !self.track(on_disk).is_some_and(is_only_misnumbered) && !self.is_of_another_format(on_disk)
    }

    /// Whether a track is sound, and lacks sectors only because the format that was given is not its own.
    pub(crate) fn is_of_another_format(&self, on_disk: Place) -> bool {
        let shape = self.format.as_ref().and_then(|format| format.shape(on_disk));
        let (Some(track), Some(shape)) = (self.track(on_disk), shape) else { return false };
        self.format_given && is_formatted_otherwise(track, shape)
    }
}

/// Whether each sector that the track lacks is explained by a sound one that bears a wrong number.
fn is_only_misnumbered(track: &Track) -> bool {
    let (right, lost): (Vec<&Sector>, Vec<&Sector>) =
        track.sectors.iter().partition(|sector| sector.status.is_right());
    lost.len() <= right.into_iter().filter(|sector| track.is_misnumbered(sector)).count()
}
