//! What an image holds, once it is read.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use fluxlock_codec::{Place, Sector, Status, Track};

use crate::geometry::{Order, Slot};
use crate::read::Naming;
use crate::{Catalogue, Defects, Format, Image, Message, Recording, Result, Selection};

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

/// The sectors of a whole disk, with its format. It keeps its images open, so that it can be
/// written at the level at which it was captured.
#[derive(Debug)]
pub struct Disk {
    pub(crate) images: Vec<Image>,
    pub(crate) tracks: Vec<Track>,
    /// For a merged disk, the image and place that each track's flux or cells are taken from.
    pub(crate) origins: BTreeMap<Place, (usize, Place)>,
    /// From the disk's places to those of `tracks`.
    pub(crate) selection: Selection,
    pub(crate) format: Option<Format>,
    /// The format was given, not detected.
    pub(crate) format_given: bool,
    pub(crate) naming: Naming,
    /// The places in the file of the tracks that hold data in no known layout.
    pub(crate) undecoded: BTreeSet<Place>,
    pub(crate) defects: Defects,
    pub(crate) catalogue: Arc<Catalogue>,
    pub(crate) faults: Vec<String>,
    pub(crate) notes: Notes,
}

/// A disk's notes, kept both as messages and as the plain text that [`Disk::notes`] lends out.
#[derive(Debug, Default)]
pub(crate) struct Notes {
    messages: Vec<Message>,
    texts: Vec<String>,
}

impl Notes {
    pub(crate) fn extend(&mut self, notes: impl IntoIterator<Item = impl Into<Message>>) {
        for note in notes {
            let message = note.into();
            self.texts.push(message.to_string());
            self.messages.push(message);
        }
    }
}

impl Disk {
    /// The images that it was read from. [`Sector::source`] counts among these.
    pub fn images(&self) -> &[Image] {
        &self.images
    }

    /// Its geometry; `None` if no track has sectors.
    pub fn format(&self) -> Option<&Format> {
        self.format.as_ref()
    }

    /// Every track, by its place in the file. Sectors that the format expects and the track lacks are
    /// there as [`Status::Missing`].
    pub fn tracks(&self) -> &[Track] {
        &self.tracks
    }

    /// Where the file's track at `place` lies on the disk. The two differ when a 40-track disk was
    /// read in an 80-track drive; a track between two of the disk's gives `None`.
    pub fn place_on_disk(&self, place: Place) -> Option<Place> {
        self.selection.on_disk(place)
    }

    /// The disk's track at `place`.
    pub fn track(&self, place: Place) -> Option<&Track> {
        let in_file = self.selection.in_file(place)?;
        self.tracks.get(self.tracks.binary_search_by_key(&in_file, |track| track.place).ok()?)
    }

    /// The sector `number` of the disk's track at `place`, as a raw image would hold it. Check its
    /// [`status`](Sector::status) before you use its data.
    pub fn sector(&self, place: Place, number: u8) -> Option<&Sector> {
        let track = self.track(place)?;
        let expected = self
            .format
            .as_ref()
            .and_then(|format| format.shape(place)?.sectors.iter().find(|sector| sector.0 == number));
        expected
            .map_or(track.sector(number), |&(_, size)| self.naming.standing_for(place, track, number, size))
    }

    /// Each sector of its raw image, in order.
    pub fn slots(&self) -> Vec<Slot> {
        self.format.as_ref().map_or(Vec::new(), |format| self.slots_in(format.order))
    }

    /// As [`slots`](Self::slots), for a raw image with this extension, which may set the order of the
    /// sides.
    pub fn slots_for(&self, extension: &str) -> Vec<Slot> {
        let extension = extension.to_ascii_lowercase();
        self.format.as_ref().map_or(Vec::new(), |format| self.slots_in(format.order_in(&extension)))
    }

    pub(crate) fn slots_in(&self, order: Order) -> Vec<Slot> {
        let Some(format) = &self.format else { return Vec::new() };
        format.slots(order, |place, number| format.has_spares() && self.is_flagged(format, place, number))
    }

    pub(crate) fn is_flagged(&self, format: &Format, place: Place, number: u8) -> bool {
        self.sector(place, number).is_some_and(|sector| sector.flagged)
            || format.shape(place).is_some_and(|shape| self.defects.sectors(place, shape).contains(&number))
    }

    /// The sectors that decide whether the disk was read whole: all on the format's tracks, but for
    /// spares and those that spares stand in for.
    fn judged(&self) -> Vec<(Place, &Sector)> {
        match &self.format {
            Some(format) if format.has_spares() => self
                .slots()
                .into_iter()
                .filter_map(|slot| Some((slot.place, self.sector(slot.place, slot.sector)?)))
                .collect(),
            Some(format) => {
                let tracks = format.tracks().filter_map(|(place, _)| Some((place, self.track(place)?)));
                tracks
                    .flat_map(|(place, track)| track.sectors.iter().map(move |sector| (place, sector)))
                    .collect()
            }
            None => Vec::new(),
        }
    }

    /// Its sectors by status.
    pub fn counts(&self) -> Counts {
        let mut counts = Counts::default();
        for (_, sector) in self.judged() {
            *match sector.status {
                Status::Good => &mut counts.good,
                Status::Recovered => &mut counts.recovered,
                Status::Bad => &mut counts.bad,
                Status::NoData => &mut counts.no_data,
                _ => &mut counts.missing,
            } += 1;
        }
        let unreached =
            self.format.iter().flat_map(Format::tracks).filter(|(place, _)| self.track(*place).is_none());
        counts.missing += unreached.map(|(_, shape)| shape.sectors.len()).sum::<usize>();
        counts
    }

    /// Whether it has sectors, all of them right, from a file without faults, and every track of its
    /// format was decoded.
    pub fn is_whole(&self) -> bool {
        let counts = self.counts();
        let is_in_format = |&in_file: &Place| {
            self.place_on_disk(in_file)
                .zip(self.format())
                .is_some_and(|(place, format)| format.shape(place).is_some())
        };
        counts.total() > 0
            && counts.lost() == 0
            && self.faults.is_empty()
            && !self.undecoded.iter().any(is_in_format)
    }

    /// The tracks that another capture should read; `None` if none of them has lost a sector.
    pub fn to_capture_again(&self) -> Option<Selection> {
        let mut lost: Vec<Place> = self
            .judged()
            .into_iter()
            .filter(|(_, sector)| !sector.status.is_right())
            .map(|(place, _)| place)
            .collect();
        lost.dedup();
        lost.retain(|&place| self.could_read_better(place));
        (!lost.is_empty()).then(|| self.selection.narrowed_to(&lost))
    }

    /// The file's cylinders to each of the disk's: 2 for a 40-track disk read in an 80-track drive.
    pub fn step(&self) -> u16 {
        self.selection.step.map_or(1, |(times, over)| (times / over).max(1))
    }

    /// The tracks that hold a recording in no known layout, on either side. They have no missing
    /// sectors, since nothing says what they should hold. Those just beyond the format, or on a step that
    /// it does not use, are left out: there a head finds only filler, or the edge of a neighbour.
    pub fn foreign_tracks(&self) -> impl Iterator<Item = &Track> {
        self.tracks.iter().filter(|track| self.undecoded.contains(&track.place))
    }

    /// Damage to the file itself, such as a cut-off end. What could be read has been kept.
    pub fn faults(&self) -> &[String] {
        &self.faults
    }

    /// What was assumed or noticed while reading it.
    pub fn notes(&self) -> &[String] {
        &self.notes.texts
    }

    /// The same [`notes`](Self::notes), for a caller that has its own words for the options they advise.
    pub fn note_messages(&self) -> &[Message] {
        &self.notes.messages
    }

    /// What `track`, one of [`tracks`](Self::tracks), was read from.
    ///
    /// # Errors
    /// If the file can no longer be read.
    pub fn recording(&self, track: &Track) -> Result<Option<Recording>> {
        self.rest();
        self.stored(track)
    }

    pub(crate) fn stored(&self, track: &Track) -> Result<Option<Recording>> {
        let (image, place) = self.origins.get(&track.place).copied().unwrap_or((0, track.place));
        let Some(image) = self
            .images
            .get(image)
            .filter(|_| self.images.len() == 1 || self.origins.contains_key(&track.place))
        else {
            return Ok(None);
        };
        image.readable(place)
    }

    pub(crate) fn rest(&self) {
        self.reset_work();
    }

    pub(crate) fn reset_work(&self) {
        self.images.iter().for_each(|image| image.budget.reset_work());
    }

    pub(crate) fn spend(&self, work: usize) -> Result<()> {
        self.images.first().map_or(Ok(()), |image| image.budget.work(work as u64))
    }
}
