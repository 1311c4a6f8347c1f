//! Joining several captures of one disk.
//!
//! [`likeness`] refuses captures of different disks. [`join`] takes the best reading of each sector, and
//! [`together`] decodes what is still damaged from the flux of all the captures at once.
//!
//! The captures may have been made at different steps, so the tracks of a merged disk are kept at their
//! places on the disk, and [`Disk::origins`] says where each one's recording is.

mod join;
mod likeness;
mod together;

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use fluxlock_codec::{Effort, Place, Status, Track};
use join::join;
use likeness::why_different;
use together::recover_together;

use super::passes::right_sectors;
use super::remarks;
use crate::disk::Origin;
use crate::geometry::{Placed, detect};
use crate::{Disk, Error, Message, ReadOptions, Result, Selection};

impl Disk {
    /// Joins readings of one disk, from any containers and speeds. Each sector is the best that any
    /// of them has, and one that is bad in all is tried again from their flux together. The order of
    /// `disks` decides only how [`Sector::source`](fluxlock_codec::Sector::source) numbers them.
    ///
    /// # Errors
    /// If they are plainly different disks, or a file can no longer be read. Each must be as it was read
    /// from one image: not merged already, and not built or changed in memory.
    pub fn merge(disks: Vec<Self>, options: &ReadOptions) -> Result<Self> {
        check_captures(&disks)?;
        let (mut tracks, origins) = join_tracks(&disks);

        let given_to_a_capture = || disks.iter().filter(|disk| disk.format_given).find_map(Self::format);
        let given = options.given_format().or_else(given_to_a_capture).cloned();
        let format_given = given.is_some();
        let format = given
            .or_else(|| detect::format(&Placed::all(&tracks, &Selection::default()), &options.catalogue));
        if let Some(format) = &format
            && options.effort > Effort::Fast
        {
            disks.iter().for_each(Self::reset_work);
            tracks = recover_together(&disks, &tracks, format, options)?;
        }

        let notes = notes_of_captures(&disks);
        let images = disks.into_iter().flat_map(|disk| disk.images).collect();
        let mut merged = Self::without_format(images, tracks, options);
        merged.origins = origins;
        merged.format = format;
        merged.format_given = format_given;
        merged.notes.extend(notes);
        merged.notes.extend(remarks::on_lack_of_work(&merged.tracks));
        merged.fit_to_format()?;
        Ok(merged)
    }
}

fn check_captures(disks: &[Disk]) -> Result<()> {
    for (index, disk) in disks.iter().enumerate() {
        if disk.images.len() > 1 {
            return Err(Error::misuse(
                "a merged disk cannot be merged again; merge all the captures at once",
            ));
        }
        if !disk.is_as_read() {
            return Err(Error::misuse("a disk that was built or changed in memory cannot be merged"));
        }
        for (earlier_index, earlier) in disks[..index].iter().enumerate() {
            if let Some(why) = why_different(earlier, disk) {
                let (first, second) = (earlier_index + 1, index + 1);
                return Err(Error::unsupported(format_args!(
                    "captures {first} and {second} are of different disks: {why}"
                )));
            }
        }
    }
    Ok(())
}

/// One track for each place on the disk that any capture has, and the capture that read each best.
fn join_tracks(disks: &[Disk]) -> (Vec<Track>, BTreeMap<Place, Origin>) {
    let places: BTreeSet<Place> = disks
        .iter()
        .flat_map(|disk| disk.tracks.iter().filter_map(|track| disk.place_on_disk(track.place)))
        .collect();
    let (mut tracks, mut origins) = (Vec::new(), BTreeMap::new());
    for on_disk in places {
        let mut versions: Vec<(usize, Track)> = Vec::new();
        for (image, disk) in disks.iter().enumerate() {
            versions.extend(disk.track(on_disk).map(|track| (image, found_sectors(track, image))));
        }
        versions.sort_by(|(_, a), (_, b)| rank(a).cmp(&rank(b)));
        let Some(((image, best), others)) = versions.split_first() else { continue };
        origins.insert(on_disk, Origin { image: *image, in_file: best.place });
        let mut track = join(best, others.iter().map(|(_, track)| track));
        track.place = on_disk;
        tracks.push(track);
    }
    (tracks, origins)
}

/// `track` without its missing sectors, and with the others marked as coming from `source`.
fn found_sectors(track: &Track, source: usize) -> Track {
    let mut track = track.clone();
    track.sectors.retain(|sector| sector.status != Status::Missing);
    track.sectors.iter_mut().for_each(|sector| sector.source = Some(source));
    track
}

/// A key by which the best version of a track sorts first: one with timing, and then the one with the
/// most right sectors. Ties are settled by content, so that the order of the inputs does not matter.
fn rank(track: &Track) -> impl Ord {
    let lacks_timing = track.measured.is_none() || track.sectors.is_empty();
    let content: Vec<(u8, &[u8])> =
        track.sectors.iter().map(|sector| (sector.status.rank(), &sector.data[..])).collect();
    let rate = track.measured.map(|speed| speed.rate.0.to_bits());
    (lacks_timing, Reverse(right_sectors(track)), Reverse(track.sectors.len()), content, rate)
}

/// The faults and notes of every capture, each under its number. The faults become mere notes, since
/// another capture may make up for a faulty file. If none does, sectors are missing.
fn notes_of_captures(disks: &[Disk]) -> Vec<Message> {
    let (mut faults, mut notes) = (Vec::new(), Vec::new());
    for (disk, number) in disks.iter().zip(1..) {
        let capture = || Message::from(format!("capture {number}: "));
        faults.extend(disk.faults().iter().map(|fault| capture().then(fault.as_str())));
        notes.extend(disk.note_messages().iter().map(|note| capture().then(note.clone())));
    }
    [faults, notes].concat()
}
