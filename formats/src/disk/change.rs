//! Changing a sector or a track of a disk.
//!
//! A changed track no longer matches the flux, cells or records that it was read from. So it is entered
//! in [`Disk::changed`], and from then on every writer has to build it from its sectors.

use fluxlock_codec::{Place, Sector, Status, Track};

use super::Disk;
use super::check::{check_length, checked, in_track};
use super::fit::add_missing_sectors;
use crate::vote::records_cylinder;
use crate::{Error, Result};

impl Disk {
    /// Replaces the data of a sector that was read rightly: the one that [`sector`](Self::sector) gives.
    /// It keeps its ID and its mark.
    ///
    /// When the disk is written as flux or cells, this track is laid out anew from its sectors, and its bad
    /// ones stay bad. The other tracks keep their recordings.
    ///
    /// ```
    /// use fluxlock_formats::{Disk, ReadOptions, codec::Place};
    ///
    /// let options = ReadOptions::default();
    /// let mut disk = Disk::from_sectors(options.catalogue.format("ibm.180")?, &options, |_| Some(vec![0; 512]))?;
    /// disk.set_sector_data(Place::new(3, 0), 7, &[0x55; 512])?;
    /// assert_eq!(disk.sector(Place::new(3, 0), 7).and_then(|sector| sector.right_data()), Some(&[0x55; 512][..]));
    /// # Ok::<(), fluxlock_formats::Error>(())
    /// ```
    ///
    /// # Errors
    /// If there is no such sector, or `data` has another length. A sector that is bad or missing is
    /// refused too, so that changing a few bytes of damaged data cannot make it pass for good; see
    /// [`restore_sector`](Self::restore_sector). The disk is unchanged after an error.
    pub fn set_sector_data(&mut self, on_disk: Place, number: u8, data: &[u8]) -> Result<()> {
        if let Some(sector) = self.sector(on_disk, number).filter(|sector| !sector.status.is_right()) {
            let status = sector.status.name();
            let refusal = format_args!("sector {number} is {status}, and only restoring it can make it good");
            return Err(in_track(Error::misuse(refusal), on_disk));
        }
        self.restore_sector(on_disk, number, data)
    }

    /// As [`set_sector_data`](Self::set_sector_data), for a sector in any state. The caller vouches for
    /// every byte of `data`, which may come from another copy of the disk, and the sector becomes good.
    ///
    /// # Errors
    /// If there is no such sector, or `data` has another length. The disk is unchanged then.
    pub fn restore_sector(&mut self, on_disk: Place, number: u8, data: &[u8]) -> Result<()> {
        let (Some(track), Some(old)) = (self.track(on_disk), self.sector(on_disk, number)) else {
            return Err(in_track(Error::misuse(format_args!("there is no sector {number}")), on_disk));
        };
        check_length(number, old.size, data).map_err(|error| in_track(error, on_disk))?;
        let mut new = with_data(old, data, track);
        let mut changed = track.clone();
        if let Some(shape) = self.format().and_then(|format| format.shape(on_disk)) {
            // Only the format can say how a sector, or a track, that was not found should be recorded.
            if !old.status.has_data() {
                new.mark = shape.mark;
            }
            changed.layout.get_or_insert_with(|| shape.layout.clone());
            changed.speed.get_or_insert(shape.speed);
            changed.holes = changed.holes.or(shape.layout.holes());
        }
        // Several sectors may have this number, so the one to replace is found by its address.
        if let Some(index) = track.sectors.iter().position(|sector| std::ptr::eq(sector, old)) {
            changed.sectors[index] = new;
        }
        let lacks_none = changed.sectors.iter().all(|sector| sector.status != Status::Missing);
        changed.set_all_found(lacks_none && (track.all_found || old.status == Status::Missing));
        changed.peaks.clear();
        self.put_track(changed);
        Ok(())
    }

    /// Puts `track` at a place on the disk, instead of any that is there. Its own
    /// [`place`](Track::place) is ignored, and each of its sectors keeps its ID and its status.
    ///
    /// The disk keeps its format, so sectors that the format expects and `track` lacks count as missing. To
    /// have the format detected anew, build another disk with [`from_tracks`](Self::from_tracks).
    ///
    /// ```
    /// use fluxlock_formats::{Disk, ReadOptions, codec::Place};
    ///
    /// let options = ReadOptions::default();
    /// let mut disk = Disk::from_sectors(options.catalogue.format("ibm.180")?, &options, |_| Some(vec![0; 512]))?;
    /// let mut track = disk.track(Place::new(5, 0)).unwrap().clone();
    /// track.sectors.truncate(8);
    /// disk.set_track(Place::new(5, 0), track)?;
    /// assert_eq!((disk.counts().good, disk.counts().missing), (359, 1));
    /// # Ok::<(), fluxlock_formats::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the track contradicts itself, as for [`from_tracks`](Self::from_tracks), or the place lies
    /// between the steps of the drive that read the disk. The disk is unchanged then.
    pub fn set_track(&mut self, on_disk: Place, mut track: Track) -> Result<()> {
        let Some(in_file) = self.selection.in_file(on_disk) else {
            return Err(in_track(
                Error::unsupported("the drive that read the disk could not reach it"),
                on_disk,
            ));
        };
        track.place = in_file;
        let mut track = checked(track)?;
        // The missing sectors of its former place are not those of this one.
        track.sectors.retain(|sector| sector.status != Status::Missing);
        let has_the_same_numbers = self.track(on_disk).is_some_and(|old| numbers(old) == numbers(&track));

        let Some(format) = &mut self.format else {
            self.put_track(track);
            self.reset_work();
            self.format = self.detect_format();
            return self.fit_to_format();
        };
        if !has_the_same_numbers {
            format.odd_tracks.remove(&on_disk);
        }
        if !format.odd_tracks.contains(&on_disk) {
            add_missing_sectors(&mut track, on_disk, format, &self.numbering);
        }
        self.put_track(track);
        Ok(())
    }

    /// Stores `track` at its place in the file, and cuts it off from whatever was recorded there.
    fn put_track(&mut self, track: Track) {
        let in_file = track.place;
        self.changed.insert(in_file);
        self.origins.remove(&in_file);
        self.undecoded.remove(&in_file);
        match self.tracks.binary_search_by_key(&in_file, |track| track.place) {
            Ok(index) => {
                let old = std::mem::replace(&mut self.tracks[index], track);
                self.remove_echoes_of(&old);
            }
            Err(index) => self.tracks.insert(index, track),
        }
    }

    /// A drive with twice the disk's track density also reads each track from the steps beside it. Those
    /// copies would carry the `old` data into the output, so they are removed.
    fn remove_echoes_of(&mut self, old: &Track) {
        let is_echo = |sector: &Sector| {
            old.sectors.iter().any(|original| {
                // Without a cylinder in the IDs, only the data can show where a sector came from.
                let is_copy = original.id.sector == sector.id.sector && original.data == sector.data;
                original.id == sector.id || !records_cylinder(old) && is_copy
            })
        };
        let Place { cylinder, head } = old.place;
        for beside in [cylinder.checked_sub(1), cylinder.checked_add(1)].into_iter().flatten() {
            let in_file = Place::new(beside, head);
            let Some(index) = self.index_of(in_file) else { continue };
            if self.place_on_disk(in_file).is_none() && self.tracks[index].sectors.iter().any(is_echo) {
                self.tracks[index].sectors.retain(|sector| !is_echo(sector));
                self.changed.insert(in_file);
            }
        }
    }
}

/// A good sector that holds `data`. It has the identity of `old`, and nothing of how that was read.
fn with_data(old: &Sector, data: &[u8], track: &Track) -> Sector {
    let mut new = Sector::new(old.id, data.to_vec());
    new.mark = old.mark;
    new.encoding = old.encoding;
    new.angle = old.angle.clone();
    new.flagged = old.flagged;
    new.source = None;
    // Some systems keep bytes of their own beside the payload. Those of a bad sector cannot be trusted.
    if let Some(layout) = track.layout.as_ref().and_then(|layout| layout.described())
        && old.status.is_right()
        && !old.record.is_empty()
    {
        new.record = old.record.clone();
        new.record = layout.write_record(&new);
    }
    new
}

fn numbers(track: &Track) -> Vec<u8> {
    track.sectors.iter().map(|sector| sector.id.sector).collect()
}
