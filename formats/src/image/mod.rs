//! A file that has been recognised, but whose tracks have not been read.
//!
//! [`members`] finds the files of one disk in a folder or an archive, [`open`] hands them to their
//! container, and [`placing`] settles where the tracks lie if the file does not say.

mod members;
mod open;
mod placing;

use std::fmt;
use std::path::{Path, PathBuf};

use fluxlock_codec::Place;

use crate::container::{Opened, Stored, Turns};
use crate::header::Header;
use crate::input::{ByteSource, Member, Source, folder_members};
use crate::limits::Budget;
use crate::{Container, ErrorKind, Format, ReadOptions, Recording, Result};

/// Each read of flux costs this much work besides its transitions, so that many empty ones are not free.
const WORK_PER_READ: usize = 4096;

/// Loading so many stored cells costs one unit of work, since they hold about one transition.
const CELLS_PER_WORK: usize = 2;

/// An open disk image. Tracks are read from the file as they are asked for.
pub struct Image {
    container: Container,
    files: Vec<PathBuf>,
    pub(crate) opened: Opened,
    pub(crate) budget: Budget,
    /// Every track is handed out backwards.
    is_reversed: bool,
}

impl fmt::Debug for Image {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Image")
            .field("container", &self.container)
            .field("files", &self.files)
            .finish_non_exhaustive()
    }
}

impl Image {
    /// Opens a file of any known container, also inside a zip or gzip. A set of files, such as KryoFlux
    /// streams, is given as its folder, its zip, or any one of its files.
    ///
    /// # Errors
    /// If it cannot be read or recognised, or passes a limit. A file that is cut off is no error.
    pub fn open(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Self> {
        Self::of_members(members::at_path(path.as_ref(), options)?, options)
    }

    /// As [`open`](Self::open), for a file held in memory. The extension of `name` matters only where
    /// the content does not say what it is.
    ///
    /// # Errors
    /// As [`open`](Self::open).
    pub fn from_bytes(name: &str, bytes: Vec<u8>, options: &ReadOptions) -> Result<Self> {
        Self::of_members(vec![Member::of(name, bytes.into())], options)
    }

    /// As [`from_bytes`](Self::from_bytes), for a file that the program reads by itself.
    ///
    /// # Errors
    /// As [`open`](Self::open).
    pub fn from_source(name: &str, source: impl ByteSource + 'static, options: &ReadOptions) -> Result<Self> {
        Self::of_members(vec![Member::of(name, Source::external(source))], options)
    }

    fn of_members(members: Vec<Member>, options: &ReadOptions) -> Result<Self> {
        let files = members.iter().filter_map(Member::path).map(Path::to_owned).collect();
        let budget = Budget::new(options.limits, members.iter().map(|member| member.stored_bytes).sum())?;
        let (container, opened) = open::disk(members, options, &budget)?;
        Ok(Self { container, files, opened, budget, is_reversed: options.reverse })
    }

    /// The disks in a zip, or the sets of files in a folder, as [`ReadOptions::member`] names them.
    /// Any other file has none.
    ///
    /// # Errors
    /// If it cannot be read.
    pub fn members(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Vec<String>> {
        let path = path.as_ref();
        let files = if path.is_dir() {
            folder_members(path, |name| members::is_in_set(name, options))?
        } else {
            members::in_zip(path, options)?
        };
        Ok(members::disks(files, options).into_iter().map(|disk| disk.name).collect())
    }

    /// The files in a zip, or directly in a folder, that are neither a disk nor a part of one. Any other
    /// file has none.
    ///
    /// # Errors
    /// If it cannot be read.
    pub fn other_files(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Vec<String>> {
        let path = path.as_ref();
        let mut files =
            if path.is_dir() { folder_members(path, |_| true)? } else { members::in_zip(path, options)? };
        // The only file of a zip is always tried as a disk.
        if files.len() == 1 && !path.is_dir() {
            return Ok(Vec::new());
        }
        files.retain(|file| !members::is_in_set(&file.name, options) && !members::is_disk(file, options));
        Ok(files.into_iter().map(|file| file.name).collect())
    }

    /// Whether a file met in a folder is meant as a disk image, or as an archive that may hold some. One
    /// file of a set, such as a KryoFlux stream, is not: [`members`](Self::members) of its folder gives the set.
    pub fn is_likely(path: impl AsRef<Path>, options: &ReadOptions) -> bool {
        Member::at(path.as_ref())
            .is_ok_and(|file| !members::is_in_set(&file.name, options) && members::is_disk(&file, options))
    }

    /// The container that it was recognised as.
    pub fn container(&self) -> Container {
        self.container
    }

    /// The files on disk that it is read from.
    pub fn files(&self) -> &[PathBuf] {
        &self.files
    }

    /// The tracks that it holds, in order.
    pub fn places(&self) -> &[Place] {
        &self.opened.places
    }

    /// The comment stored in it, in no particular character set.
    pub fn comment(&self) -> &[u8] {
        &self.header().comment
    }

    /// The comment as text, decoded from the character set that is usual in its container.
    pub fn comment_text(&self) -> String {
        self.header().character_set.decode(self.comment()).into_owned()
    }

    /// The track at `place`, with every turn; `None` if the file has no such track.
    ///
    /// # Errors
    /// If the track cannot be read, or passes a limit.
    pub fn recording(&self, place: Place) -> Result<Option<Recording>> {
        self.budget.reset_work();
        Ok(self.stored(place, Turns::All)?.map(|stored| stored.recording))
    }

    /// The format, where the container or the size of the image says it.
    pub(crate) fn format(&self) -> Option<&Format> {
        self.opened.format.as_ref()
    }

    pub(crate) fn header(&self) -> &Header {
        &self.opened.header
    }

    pub(crate) fn is_reversed(&self) -> bool {
        self.is_reversed
    }

    /// All turns of the track at `place`. One that the file holds wrongly gives `None` and no error, since
    /// reading the disk has named that fault already.
    pub(crate) fn readable(&self, place: Place) -> Result<Option<Recording>> {
        match self.stored(place, Turns::All) {
            Err(error) if error.kind() == ErrorKind::Malformed => Ok(None),
            stored => Ok(stored?.map(|stored| stored.recording)),
        }
    }

    /// Loads the track at `place`, and counts that against the limits.
    pub(crate) fn stored(&self, place: Place, turns: Turns) -> Result<Option<Stored>> {
        if self.places().binary_search(&place).is_err() {
            return Ok(None);
        }
        let read = self.opened.reader.read(place, turns, &self.budget);
        let mut stored = read.map_err(|error| error.within(format_args!("track {place}")))?;
        if self.is_reversed {
            stored.recording = stored.recording.reversed();
        }
        let work = match &stored.recording {
            Recording::Flux(reads) => reads.iter().map(|flux| flux.times().len() + WORK_PER_READ).sum(),
            Recording::Cells(stream) => stream.cells.len() / CELLS_PER_WORK,
            Recording::Sectors(_) => 0,
        };
        self.budget.work(work as u64)?;
        Ok(Some(stored))
    }

    /// The number of pulses in the flux at `place`, if the file says so without the flux being loaded.
    pub(crate) fn pulse_count(&self, place: Place) -> Option<usize> {
        self.opened.reader.pulse_count(place)
    }

    /// The bytes in which a container of sectors stores the track at `place`, if they can be copied.
    pub(crate) fn track_record(&self, place: Place) -> Result<Option<Vec<u8>>> {
        let Some(records) = &self.header().records else { return Ok(None) };
        let Some(range) = records.ranges.get(&place) else { return Ok(None) };
        let len = range.len() as u64;
        self.budget.work(len)?;
        Ok(Some(records.source.bytes(range.start as u64, len)?.into_owned()))
    }
}
