//! A file that has been recognised, but whose tracks have not been read.

mod members;

use std::path::{Path, PathBuf};

use fluxlock_codec::{Bitstream, Flux, Place, Track};
use members::{at_path, disks, in_zip, is_disk, unpacked};

use crate::container::{self, Context, Opened, Turns};
use crate::input::{ByteSource, Contents, Member, Source, extension, folder_members};
use crate::limits::Budget;
use crate::{Container, Error, ErrorKind, Format, Level, ReadOptions, Result};

/// Archives are opened this far inside one another.
const DEEPEST: usize = 3;

/// No disk has more.
pub(crate) const MOST_CYLINDERS: u16 = 4096;
pub(crate) const MOST_HEADS: u8 = 32;

/// One track, at the level at which its container stores it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Recording {
    /// One or more separate reads.
    Flux(Vec<Flux>),
    /// One turn of cells.
    Cells(Bitstream),
    /// Sectors that some other program decoded.
    Sectors(Track),
}

impl Recording {
    /// Of flux, the read with the most transitions.
    pub fn longest_read(&self) -> Option<&Flux> {
        let Self::Flux(reads) = self else { return None };
        reads.iter().max_by_key(|flux| flux.times().len())
    }
}

/// An open disk image. Tracks are read from the file as they are asked for.
pub struct Image {
    container: Container,
    files: Vec<PathBuf>,
    pub(crate) opened: Opened,
    pub(crate) budget: Budget,
    /// Every track is handed out backwards.
    pub(crate) reverse: bool,
}

impl std::fmt::Debug for Image {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Image")
            .field("container", &self.container)
            .field("files", &self.files)
            .finish_non_exhaustive()
    }
}

impl Image {
    /// Opens a file of any known container, also inside a zip or gzip. A KryoFlux set is given as its
    /// folder, its zip, or any one of its files.
    ///
    /// # Errors
    /// If it cannot be read or recognised, or passes a limit. A file that is cut off is no error.
    pub fn open(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Self> {
        let members = at_path(path.as_ref(), options)?;
        let files = members.iter().filter_map(|member| Some(member.path()?.to_owned())).collect();
        Ok(Self { files, ..Self::of_members(members, options)? })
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

    /// The disks in a zip, or the KryoFlux sets in a folder, as [`ReadOptions::member`] names them.
    /// Any other file has none.
    ///
    /// # Errors
    /// If it cannot be read.
    pub fn members(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Vec<String>> {
        let path = path.as_ref();
        let members = if path.is_dir() {
            folder_members(path, |name| Container::is_in_set(name, options))?
        } else {
            in_zip(path, options)?
        };
        Ok(disks(members, options).into_iter().map(|(name, _)| name).collect())
    }

    /// The files in a zip, or directly in a folder, that are taken for no disk and no part of one. Any
    /// other file has none.
    ///
    /// # Errors
    /// If it cannot be read.
    pub fn other_files(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Vec<String>> {
        let path = path.as_ref();
        let mut members =
            if path.is_dir() { folder_members(path, |_| true)? } else { in_zip(path, options)? };
        // The only file of a zip is always tried.
        if members.len() == 1 && !path.is_dir() {
            return Ok(Vec::new());
        }
        members.retain(|member| !Container::is_in_set(&member.name, options) && !is_disk(member, options));
        Ok(members.into_iter().map(|member| member.name).collect())
    }

    /// Whether a file met in a folder is meant as a disk image, or as an archive that may hold some.
    /// A KryoFlux stream is not: [`members`](Self::members) of its folder gives its set.
    pub fn is_likely(path: impl AsRef<Path>, options: &ReadOptions) -> bool {
        Member::at(path.as_ref())
            .is_ok_and(|member| !Container::is_in_set(&member.name, options) && is_disk(&member, options))
    }

    /// Unpacks `members` until they are the files of one disk, and opens that.
    fn of_members(mut members: Vec<Member>, options: &ReadOptions) -> Result<Self> {
        let budget = Budget::new(options.limits, members.iter().map(|member| member.stored_bytes).sum())?;
        let mut faults = Vec::new();
        for _ in 0..=DEEPEST {
            let Some(first) = members.first() else { break };
            let Contents { source, fault } = first.open(&budget)?;
            faults.extend(fault);
            match unpacked(&first.name, &source, options, &budget) {
                Ok(Some((inner, fault))) => {
                    members = inner;
                    faults.extend(fault);
                    continue;
                }
                Ok(None) => {}
                // A raw image may start like an archive by chance.
                Err(error)
                    if error.kind() == ErrorKind::Malformed
                        && is_said_to_be_raw(&first.name, &source, options) => {}
                Err(error) => return Err(error),
            }
            let context =
                Context { name: &first.name, source: &source, members: &members, options, budget: &budget };
            let (container, mut opened) = open_container(&context)?;
            opened.faults.splice(..0, faults);
            return Ok(Self { container, files: Vec::new(), opened, budget, reverse: options.reverse });
        }
        Err(Error::unsupported("it holds archives within archives within archives"))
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
        &self.opened.comment
    }

    /// The comment as text, decoded from the character set that is usual in its container.
    pub fn comment_text(&self) -> String {
        self.opened.header.character_set.decode(self.comment()).into_owned()
    }

    pub(crate) fn format(&self) -> Option<&Format> {
        self.opened.format.as_ref()
    }

    /// The track at `place`, with every turn; `None` if the file has no such track.
    ///
    /// # Errors
    /// If the track cannot be read, or passes a limit.
    pub fn recording(&self, place: Place) -> Result<Option<Recording>> {
        self.budget.reset_work();
        Ok(self.stored(place, Turns::All)?.map(|stored| stored.recording))
    }

    /// All turns of the track, unless the file holds it wrongly, which the first pass names as a fault.
    pub(crate) fn readable(&self, place: Place) -> Result<Option<Recording>> {
        match self.stored(place, Turns::All) {
            Err(error) if error.kind() == ErrorKind::Malformed => Ok(None),
            stored => Ok(stored?.map(|stored| stored.recording)),
        }
    }

    pub(crate) fn stored(&self, place: Place, turns: Turns) -> Result<Option<container::Stored>> {
        if self.places().binary_search(&place).is_err() {
            return Ok(None);
        }
        let within = |error: Error| error.within(format_args!("track {place}"));
        let mut stored = self.opened.reader.read(place, turns, &self.budget).map_err(within)?;
        if self.reverse {
            stored.recording = stored.recording.reversed();
        }
        let size = match &stored.recording {
            Recording::Flux(reads) => reads.iter().map(|flux| flux.times().len() + 4096).sum(),
            Recording::Cells(stream) => stream.cells.len() / 2,
            Recording::Sectors(_) => 0,
        };
        self.budget.work(size as u64)?;
        Ok(Some(stored))
    }
}

/// Whether the options say that the file is a raw image, and its name does not say that it is packed.
fn is_said_to_be_raw(name: &str, source: &Source, options: &ReadOptions) -> bool {
    let by_container = options.container.is_some_and(|container| container.level() == Level::Image);
    let by_format = options.given_format().is_some_and(|format| format.raw_bytes() == source.len());
    (by_container || by_format) && !matches!(extension(name).as_str(), "gz" | "zip")
}

fn open_container(context: &Context<'_>) -> Result<(Container, Opened)> {
    let Context { name, source, options, budget, .. } = context;
    let container = Container::recognise(name, &source.bytes(0, container::HEAD)?, source.len(), options)?;
    let mut opened = container.open(context).map_err(|error| {
        let could_be_raw = options.container.is_none()
            && container.name() != "raw"
            && !container.extensions().contains(&extension(name).as_str())
            && options.catalogue.formats().iter().any(|format| format.raw_bytes() == source.len());
        if could_be_raw && error.kind() != ErrorKind::Io {
            return Error::new(error.kind(), format_args!("{error}; if it is a raw image, give --from raw"));
        }
        error
    })?;
    opened.places.sort_unstable();
    opened.places.dedup();
    let is_possible = |place: &Place| place.cylinder < MOST_CYLINDERS && place.head < MOST_HEADS;
    let beyond = opened.places.iter().find(|place| !is_possible(place));
    opened.faults.extend(beyond.map(|place| format!("track {place} lies beyond any disk, and is left out")));
    opened.places.retain(is_possible);
    budget.tracks(opened.places.len())?;
    Ok((container, opened))
}
