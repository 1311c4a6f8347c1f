//! The kinds of file that hold disks. Each is one module, and one line of [`ALL`].
//!
//! A container knows only its own bytes. Its [`Kind`] says how to recognise it and what it can hold. It
//! opens a file into a [`Reader`] of tracks, and writes what an [`Output`](crate::output::Output) gives it.
//! It never decodes a track, and never sees a [`Disk`](crate::Disk).

mod a2r;
mod d88;
mod dmk;
mod dsk;
mod fluxengine;
mod gesswein;
mod hard_sector;
mod hfe;
mod imd;
mod kryoflux;
mod raw;
mod scp;
mod sigrok;
mod td0;

mod file_set;
mod filler;
mod kind;
mod listing;
mod reader;
mod recognise;
mod sectors;
mod ticks;
mod unread;

use std::fmt;

use file_set::FileSet;
pub(crate) use file_set::SetName;
use kind::{Claim, Kind, Score, Writer};
pub(crate) use kind::{Destination, HEAD_BYTES, Probe};
pub(crate) use reader::{Context, Doubt, Hints, Opened, Stored, Turns};
use reader::{MOST_READS, Reader, WORK_PER_RECORD, no_such_track};
pub(crate) use recognise::Likeness;

use crate::{Error, ErrorKind, Level, Result};

/// Every container, in the order in which they are listed. If two score the same, the earlier one wins.
static ALL: &[&Kind] = &[
    &scp::SCP,
    &hfe::HFE,
    &hfe::HFE1,
    &hfe::HFE3,
    &imd::IMD,
    &kryoflux::KRYOFLUX,
    &a2r::A2R,
    &fluxengine::FLUXENGINE,
    &gesswein::TRANSITIONS,
    &gesswein::EMULATOR,
    &sigrok::SIGROK,
    &td0::TD0,
    &dsk::EDSK,
    &dsk::DSK,
    &d88::D88,
    &dmk::DMK,
    &hard_sector::NSI,
    &hard_sector::VGI,
    &hard_sector::H8D,
    &hard_sector::ALTAIR,
    &raw::RAW,
];

/// A file format, such as SCP or IMD.
#[derive(Clone, Copy)]
pub struct Container(&'static Kind);

impl Container {
    /// What a file is taken for if no other container knows it.
    pub(crate) const RAW: Self = Self(&raw::RAW);

    /// Every container.
    pub fn all() -> impl Iterator<Item = Self> {
        ALL.iter().map(|kind| Self(kind))
    }

    /// The container with this name or extension.
    ///
    /// # Errors
    /// If there is none.
    pub fn named(name: &str) -> Result<Self> {
        let name = name.to_ascii_lowercase();
        let found = Self::all()
            .find(|container| container.name() == name)
            .or_else(|| Self::all().find(|container| container.has_extension(&name)));
        found.ok_or_else(|| {
            let names: Vec<&str> =
                Self::all().filter(|container| container.can_write()).map(Self::name).collect();
            Error::misuse(format_args!("`{name}` is no container; there are {}", names.join(", ")))
        })
    }

    /// A short name in lower case, such as `scp`.
    pub fn name(self) -> &'static str {
        self.0.name
    }

    /// One line on what it is.
    pub fn description(self) -> &'static str {
        self.0.description
    }

    /// The extensions of its files, the usual one first.
    pub fn extensions(self) -> &'static [&'static str] {
        self.0.extensions
    }

    /// How much of a disk it keeps.
    pub fn level(self) -> Level {
        self.0.level
    }

    /// Whether it can be written. All can be read.
    pub fn can_write(self) -> bool {
        self.0.writer.is_some()
    }

    /// Whether ordinary floppies can be written to it. The other containers cannot be written, or are made
    /// for one kind of disk and refuse the rest.
    pub fn takes_ordinary_floppies(self) -> bool {
        self.0.writer.as_ref().is_some_and(|writer| writer.holds.ordinary_floppies)
    }

    /// Whether it keeps each track in a file of its own, as KryoFlux does.
    /// [`Disk::write_files`](crate::Disk::write_files) hands over such files one by one, and
    /// [`Disk::write`](crate::Disk::write) puts them into a zip.
    pub fn spans_files(self) -> bool {
        self.0.file_set.is_some()
    }

    /// What the names of a set's files should start with, if the user asked for an output called `name`.
    /// For KryoFlux, `disk.raw` and `disk00.0.raw` both give `disk`.
    ///
    /// `None` if the container is one file, or `name` looks like that of a folder.
    pub fn file_prefix(self, name: &str) -> Option<String> {
        (self.file_set()?.prefix_for_output)(name)
    }

    pub(crate) fn has_extension(self, extension: &str) -> bool {
        self.extensions().contains(&extension)
    }

    pub(crate) fn file_set(self) -> Option<&'static FileSet> {
        self.0.file_set
    }

    pub(crate) fn writer(self) -> Result<&'static Writer> {
        let refusal = || Error::misuse(format_args!("{} files can be read, but not written", self.name()));
        self.0.writer.as_ref().ok_or_else(refusal)
    }

    /// Opens a file as this container. An error about the file's contents starts with the container's name.
    pub(crate) fn open(self, context: &Context<'_>) -> Result<Opened> {
        (self.0.open)(context).map_err(|error| match error.kind() {
            ErrorKind::Malformed => error.within(self.name().to_ascii_uppercase()),
            _ => error,
        })
    }
}

impl PartialEq for Container {
    fn eq(&self, other: &Self) -> bool {
        self.name() == other.name()
    }
}

impl Eq for Container {}

impl fmt::Debug for Container {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
