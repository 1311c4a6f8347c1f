//! Making a disk in memory, from the data of its sectors or from whole tracks.

use std::collections::{BTreeMap, BTreeSet};

use fluxlock_codec::{Place, Track};

use super::Disk;
use super::check::{check_length, checked, in_track};
use crate::geometry::{Placed, Slot, detect, volume_in_ids};
use crate::{Error, Format, ReadOptions, Result};

impl Disk {
    /// A disk of `format`, with the data that `data_of` gives for each slot of its raw image. Where that
    /// is `None`, the sector is missing. Of the `options`, only the catalogue and the defects apply.
    ///
    /// ```
    /// use fluxlock_formats::{Container, Disk, ReadOptions, WriteOptions};
    /// use std::io::Cursor;
    ///
    /// let options = ReadOptions::default();
    /// let format = options.catalogue.format("ibm.180")?;
    /// let disk = Disk::from_sectors(format, &options, |slot| Some(vec![slot.sector; slot.size]))?;
    ///
    /// let mut raw = Cursor::new(Vec::new());
    /// disk.write(Container::named("raw")?, &mut raw, &WriteOptions::default())?;
    /// assert_eq!(raw.get_ref()[1024..1536], [3; 512]);
    /// # Ok::<(), fluxlock_formats::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the format has no tracks, or some data is not of the size of its sector.
    pub fn from_sectors(
        format: &Format,
        options: &ReadOptions,
        mut data_of: impl FnMut(Slot) -> Option<Vec<u8>>,
    ) -> Result<Self> {
        if format.tracks().next().is_none() {
            return Err(Error::misuse("the format has no tracks of its own"));
        }
        let is_defective = |on_disk: Place, number: u8| {
            format
                .shape(on_disk)
                .is_some_and(|shape| options.defects.sectors(on_disk, shape).contains(&number))
        };
        let volume_at = options.catalogue.volume_at(format);
        let mut volume = 0;
        let mut given: BTreeMap<(Place, u8), Option<Vec<u8>>> = BTreeMap::new();
        for slot in
            format.slots(format.order, |on_disk, number| format.has_spares() && is_defective(on_disk, number))
        {
            let data = data_of(slot);
            if let Some(data) = &data {
                check_length(slot.sector, slot.size, data).map_err(|error| in_track(error, slot.place))?;
                volume = volume_at.and_then(|offset| byte_at(offset, slot, data)).unwrap_or(volume);
            }
            given.insert((slot.place, slot.sector), data);
        }

        let mut tracks = Vec::new();
        for (on_disk, shape) in format.tracks() {
            let mut sectors = Vec::new();
            for (number, size) in shape.physical_order(on_disk) {
                let data = match given.remove(&(on_disk, number)) {
                    Some(Some(data)) => data,
                    Some(None) => continue,
                    // A sector that has no slot is a spare that is not in use, or one that a spare replaces.
                    None => vec![0; size],
                };
                let mut sector = format.sector(on_disk, shape, number, data);
                sector.id.volume = volume_in_ids(on_disk, volume);
                sector.flagged = is_defective(on_disk, number);
                sectors.push(sector);
            }
            tracks.push(Track::new(on_disk, shape.layout.clone(), shape.speed, sectors));
        }
        Self::built(tracks, Some(format), options)
    }

    /// A disk of `tracks`, each at its own [`place`](Track::place) on the disk. Its format is the one in `options`, or
    /// else is detected. Of the other options, only the catalogue and the defects apply.
    ///
    /// ```
    /// use std::sync::Arc;
    /// use fluxlock_formats::codec::{Encoding, Place, Sector, SectorId, Speed, Track, layout::Ibm};
    /// use fluxlock_formats::{Disk, ReadOptions};
    ///
    /// let track = |cylinder| {
    ///     let place = Place::new(cylinder, 0);
    ///     let sectors = (1..=9).map(|number| Sector::new(SectorId::new(place, number, 512), vec![0xF6; 512]));
    ///     Track::new(place, Arc::new(Ibm::new(Encoding::Mfm)), Speed::new(250.0, 300.0), sectors.collect())
    /// };
    /// let disk = Disk::from_tracks((0..40).map(track), &ReadOptions::default())?;
    /// assert_eq!(disk.format().and_then(|format| format.name()), Some("ibm.180"));
    /// assert_eq!(disk.counts().good, 360);
    /// # Ok::<(), fluxlock_formats::Error>(())
    /// ```
    ///
    /// # Errors
    /// If two tracks have one place, or a track contradicts itself: it has sectors but no layout or no
    /// possible speed, or the data of a sector is not of the size that the sector and its layout state.
    pub fn from_tracks(tracks: impl IntoIterator<Item = Track>, options: &ReadOptions) -> Result<Self> {
        let mut tracks = tracks.into_iter().map(checked).collect::<Result<Vec<Track>>>()?;
        tracks.sort_by_key(|track| track.place);
        if let Some(pair) = tracks.windows(2).find(|pair| pair[0].place == pair[1].place) {
            return Err(Error::misuse(format_args!("two tracks have the place {}", pair[0].place)));
        }
        Self::built(tracks, options.given_format(), options)
    }

    /// A disk of sorted `tracks`, fitted to the `given` format or else to the one that they show.
    fn built(tracks: Vec<Track>, given: Option<&Format>, options: &ReadOptions) -> Result<Self> {
        let mut disk = Self::without_format(Vec::new(), tracks, options);
        disk.format_given = given.is_some();
        disk.format = match given {
            // A track that was odd on the disk that gave the format is not excused on this one.
            Some(format) => Some(Format { odd_tracks: BTreeSet::new(), ..format.clone() }),
            None => disk.detect_format(),
        };
        disk.fit_to_format()?;
        Ok(disk)
    }

    pub(super) fn detect_format(&self) -> Option<Format> {
        detect::format(&Placed::all(&self.tracks, &self.selection), &self.catalogue)
    }
}

/// The byte at `offset` of the raw image, if that lies in `slot`, which holds `data`.
fn byte_at(offset: u64, slot: Slot, data: &[u8]) -> Option<u8> {
    let index = usize::try_from(offset.checked_sub(slot.offset)?).ok()?;
    data.get(index).copied()
}
