//! A whole disk as sectors, with its format: what reading gives, and what writing takes.
//!
//! A track has two places. Its place *in the file* is the step at which the drive read it, and is what
//! [`Track::place`] holds. Its place *on the disk* is the cylinder and head that the format speaks of.
//! The two differ when, for example, a 40-track disk was read in an 80-track drive. Where both occur in
//! this crate they are called `in_file` and `on_disk`, and a [`Selection`] turns one into the other.

mod build;
mod change;
mod check;
mod fit;
mod notes;
mod undecoded;
mod verdict;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use fluxlock_codec::{Place, Sector, Track};
use notes::Notes;
pub use verdict::Counts;

use crate::geometry::{IdNumbering, Order, Slot};
use crate::{Catalogue, Defects, Format, Image, Level, Message, ReadOptions, Recording, Result, Selection};

/// The sectors of a whole disk, with its format.
///
/// | To get one from | Call |
/// |---|---|
/// | a file | [`open`](Self::open) |
/// | bytes in memory, or any other source | [`read`](Self::read), with an [`Image`] |
/// | several captures of one disk | [`merge`](Self::merge) |
/// | the data of each sector | [`from_sectors`](Self::from_sectors) |
/// | tracks that you made or decoded | [`from_tracks`](Self::from_tracks) |
///
/// It keeps its images open, so that it can be [written](Self::write) at the level at which it was
/// captured. [`set_sector_data`](Self::set_sector_data) and [`set_track`](Self::set_track) change it, and
/// never touch those images.
#[derive(Debug)]
pub struct Disk {
    pub(crate) images: Vec<Image>,
    /// Sorted by their places in the file.
    pub(crate) tracks: Vec<Track>,
    /// For a merged disk, where the flux or cells of each track are taken from.
    pub(crate) origins: BTreeMap<Place, Origin>,
    /// The places in the file of the tracks that the caller has changed. What the images hold of them is
    /// out of date.
    changed: BTreeSet<Place>,
    /// Where each of the disk's tracks lies in the file.
    pub(crate) selection: Selection,
    pub(crate) format: Option<Format>,
    /// The format was given, not detected.
    pub(crate) format_given: bool,
    pub(crate) numbering: IdNumbering,
    /// The places in the file of the tracks that hold data in no known layout.
    pub(crate) undecoded: BTreeSet<Place>,
    pub(crate) defects: Defects,
    pub(crate) catalogue: Arc<Catalogue>,
    pub(crate) faults: Vec<String>,
    pub(crate) notes: Notes,
}

/// One track of one of a disk's images.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Origin {
    /// Its index in [`Disk::images`].
    pub image: usize,
    pub in_file: Place,
}

impl Disk {
    /// A disk of `tracks` that has no format yet. The caller sets one, and then calls
    /// [`fit_to_format`](Self::fit_to_format).
    pub(crate) fn without_format(images: Vec<Image>, tracks: Vec<Track>, options: &ReadOptions) -> Self {
        Self {
            images,
            tracks,
            origins: BTreeMap::new(),
            changed: BTreeSet::new(),
            selection: Selection::default(),
            format: None,
            format_given: false,
            numbering: IdNumbering::default(),
            undecoded: BTreeSet::new(),
            defects: options.defects.clone(),
            catalogue: Arc::clone(&options.catalogue),
            faults: Vec::new(),
            notes: Notes::default(),
        }
    }

    /// The images that it was read from, which [`Sector::source`] counts. A disk that was built in
    /// memory has none.
    pub fn images(&self) -> &[Image] {
        &self.images
    }

    /// Its geometry; `None` if no track has sectors.
    pub fn format(&self) -> Option<&Format> {
        self.format.as_ref()
    }

    /// Every track, by its place in the file. Sectors that the format expects and the track lacks are
    /// there as [`Missing`](fluxlock_codec::Status::Missing).
    pub fn tracks(&self) -> &[Track] {
        &self.tracks
    }

    /// Where the file's track at `in_file` lies on the disk. The two places differ when a 40-track disk
    /// was read in an 80-track drive; a track between two of the disk's gives `None`.
    pub fn place_on_disk(&self, in_file: Place) -> Option<Place> {
        self.selection.on_disk(in_file)
    }

    /// The track at a place on the disk. Its own [`place`](Track::place) is that in the file.
    pub fn track(&self, on_disk: Place) -> Option<&Track> {
        let index = self.index_of(self.selection.in_file(on_disk)?)?;
        Some(&self.tracks[index])
    }

    fn index_of(&self, in_file: Place) -> Option<usize> {
        self.tracks.binary_search_by_key(&in_file, |track| track.place).ok()
    }

    /// The sector `number` of the track at a place on the disk, as a raw image would hold it. Check its
    /// [`status`](Sector::status) before you use its data.
    pub fn sector(&self, on_disk: Place, number: u8) -> Option<&Sector> {
        let track = self.track(on_disk)?;
        match self.format.as_ref().and_then(|format| format.shape(on_disk)?.size_of(number)) {
            Some(size) => self.numbering.sector_for_slot(on_disk, track, number, size),
            None => track.sector(number),
        }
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
        let has_moved_to_a_spare =
            |on_disk: Place, number: u8| format.has_spares() && self.is_flagged(format, on_disk, number);
        format.slots(order, has_moved_to_a_spare)
    }

    /// Whether a sector is marked as defective, by its own ID or by the caller's list.
    pub(crate) fn is_flagged(&self, format: &Format, on_disk: Place, number: u8) -> bool {
        self.sector(on_disk, number).is_some_and(|sector| sector.flagged)
            || format
                .shape(on_disk)
                .is_some_and(|shape| self.defects.sectors(on_disk, shape).contains(&number))
    }

    /// The file's cylinders to each of the disk's: 2 for a 40-track disk read in an 80-track drive.
    pub fn step(&self) -> u16 {
        self.selection.step.map_or(1, |step| (step.in_file / step.on_disk).max(1))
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
        self.notes.texts()
    }

    /// The same [`notes`](Self::notes), for a caller that has its own words for the options they advise.
    pub fn note_messages(&self) -> &[Message] {
        self.notes.messages()
    }

    /// What `track`, one of [`tracks`](Self::tracks), was read from. A track that was built or changed in
    /// memory has no recording, and nor has one that the file lacks.
    ///
    /// # Errors
    /// If the file can no longer be read.
    pub fn recording(&self, track: &Track) -> Result<Option<Recording>> {
        self.reset_work();
        self.stored(track)
    }

    /// As [`recording`](Self::recording), as a part of some larger operation whose work is being counted.
    pub(crate) fn stored(&self, track: &Track) -> Result<Option<Recording>> {
        match self.origin(track) {
            Some((image, in_file)) => image.readable(in_file),
            None => Ok(None),
        }
    }

    /// The image that holds the recording of `track`, and its place there; `None` if it has none that is
    /// up to date.
    pub(crate) fn origin(&self, track: &Track) -> Option<(&Image, Place)> {
        if self.is_changed(track) {
            return None;
        }
        match (self.origins.get(&track.place), &self.images[..]) {
            (Some(origin), images) => Some((images.get(origin.image)?, origin.in_file)),
            (None, [image]) => Some((image, track.place)),
            (None, _) => None,
        }
    }

    /// On a merged disk, the index of the image that the flux or cells of `track` are taken from.
    pub(crate) fn source_of(&self, track: &Track) -> Option<usize> {
        self.origins.get(&track.place).map(|origin| origin.image)
    }

    /// Whether the caller has changed `track`, so that nothing of it may be copied from an image.
    pub(crate) fn is_changed(&self, track: &Track) -> bool {
        self.changed.contains(&track.place)
    }

    /// Whether it is just what one image holds, and not merged, built or changed.
    pub(crate) fn is_as_read(&self) -> bool {
        self.images.len() == 1 && self.changed.is_empty()
    }

    /// The level of its most detailed image. A disk that was built in memory consists of tracks.
    pub(crate) fn level(&self) -> Level {
        self.images.iter().map(|image| image.container().level()).min().unwrap_or(Level::Track)
    }

    /// Starts the count of work afresh, for the next operation on the disk.
    pub(crate) fn reset_work(&self) {
        self.images.iter().for_each(|image| image.budget.reset_work());
    }

    /// Counts `work` against the limits of the file that it was read from.
    pub(crate) fn spend(&self, work: usize) -> Result<()> {
        self.images.first().map_or(Ok(()), |image| image.budget.work(work as u64))
    }
}
