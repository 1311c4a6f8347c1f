//! The file formats. Each is one module, and one line of [`ALL`].

mod a2r;
mod d88;
mod dmk;
mod dsk;
mod fluxengine;
mod gesswein;
pub(crate) mod header;
mod hfe;
mod imd;
pub(crate) mod kryoflux;
mod raw;
mod recognise;
mod records;
mod scp;
pub(crate) mod sectors;
pub(crate) mod sigrok;
mod td0;
mod ticks;
mod unread;

use std::fmt;

use fluxlock_codec::Place;

pub(crate) use recognise::Likeness;

use crate::input::{Member, Source, extension};
use crate::limits::Budget;
use crate::write::{Job, Sink};
use crate::{Catalogue, Disk, Error, Format, ReadOptions, Recording, Result};

/// Those that have a magic come first, and raw, which takes anything, last.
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
    &records::NSI,
    &records::VGI,
    &records::H8D,
    &records::ALTAIR,
    &raw::RAW,
];

/// The bytes of a file that are enough to recognise it.
pub(crate) const HEAD: u64 = 2048;

/// How much of a disk a container keeps. More is less.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Level {
    /// The time of every transition, over any number of turns.
    Flux,
    /// One turn of clocked cells.
    Cells,
    /// Sectors with their IDs, order, marks and errors.
    Track,
    /// Payloads alone.
    Image,
}

type Open = fn(&Context<'_>) -> Result<Opened>;
type WriteFn = fn(&Job<'_>, &mut dyn Sink) -> Result<()>;

struct Kind {
    name: &'static str,
    description: &'static str,
    extensions: &'static [&'static str],
    level: Level,
    holds_comment: bool,
    recognise: fn(&Probe<'_>) -> bool,
    open: Open,
    write: Option<WriteFn>,
}

/// What a file is recognised by.
struct Probe<'a> {
    name: &'a str,
    extension: &'a str,
    head: &'a [u8],
    len: u64,
}

/// A file to open.
pub(crate) struct Context<'a> {
    pub name: &'a str,
    pub source: &'a Source,
    /// The file and, in a KryoFlux set, its siblings.
    pub members: &'a [Member],
    pub options: &'a ReadOptions,
    pub budget: &'a Budget,
}

impl Context<'_> {
    /// All of a file whose container is parsed at once. Such files are as small as their sectors.
    fn whole(&self) -> Result<std::borrow::Cow<'_, [u8]>> {
        self.budget.held(self.source.len())?;
        Ok(self.source.bytes(0, u64::MAX)?)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Turns {
    /// One turn and a little, if the container can stop there.
    First,
    All,
}

pub(crate) struct Stored {
    pub recording: Recording,
    /// Turns were left unread.
    pub has_more: bool,
    /// What is wrong with the file here, though the track could be kept.
    pub fault: Option<String>,
}

impl From<Recording> for Stored {
    fn from(recording: Recording) -> Self {
        Self { recording, has_more: false, fault: None }
    }
}

pub(crate) trait Reader: Send + Sync {
    /// Reads one of the places that the file was opened with.
    fn read(&self, place: Place, turns: Turns, budget: &Budget) -> Result<Stored>;
}

/// For a container that is parsed whole when it is opened.
impl Reader for std::collections::BTreeMap<Place, Recording> {
    fn read(&self, place: Place, _: Turns, _: &Budget) -> Result<Stored> {
        Ok(self.get(&place).ok_or_else(absent)?.clone().into())
    }
}

fn absent() -> Error {
    Error::malformed("the file has no such track")
}

pub(crate) struct Opened {
    pub reader: Box<dyn Reader>,
    pub places: Vec<Place>,
    pub comment: Vec<u8>,
    pub date: Option<i64>,
    /// The format, where the container or the image's size says it.
    pub format: Option<Format>,
    /// What the file's header says about its disk.
    pub header: header::Header,
    pub faults: Vec<String>,
    pub notes: Vec<String>,
}

impl Opened {
    fn new(places: Vec<Place>, reader: impl Reader + 'static) -> Self {
        Self {
            reader: Box::new(reader),
            places,
            comment: Vec::new(),
            date: None,
            format: None,
            header: header::Header::default(),
            faults: Vec::new(),
            notes: Vec::new(),
        }
    }

    /// Keeps the tracks that were found before `outcome` went wrong, if there are any.
    fn despite(mut self, outcome: Result<()>) -> Result<Self> {
        match outcome {
            Err(error) if self.places.is_empty() || error.kind() != crate::ErrorKind::Malformed => {
                return Err(error);
            }
            Err(error) => self.faults.push(error.to_string()),
            Ok(()) => {}
        }
        Ok(self)
    }
}

/// A file format, such as SCP or IMD.
#[derive(Clone, Copy)]
pub struct Container(&'static Kind);

impl Container {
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
            .or_else(|| Self::all().find(|container| container.extensions().contains(&name.as_str())));
        found.ok_or_else(|| {
            let names: Vec<&str> =
                Self::all().filter(|container| container.can_write()).map(Self::name).collect();
            Error::misuse(format_args!("`{name}` is no container; there are {}", names.join(", ")))
        })
    }

    /// The container that a file called `name` should have, to hold `disk` if that is known yet.
    ///
    /// `.dsk` is an Altair image for an Altair disk, an extended DSK for a CPC or Spectrum +3 disk,
    /// and raw for any other.
    pub fn for_output(name: &str, disk: Option<&Disk>, catalogue: &Catalogue) -> Option<Self> {
        let extension = extension(name);
        let format = disk.and_then(Disk::format);
        let shape = format.and_then(Format::main_shape);
        let from_dsk = disk
            .iter()
            .flat_map(|disk| disk.images())
            .any(|image| [dsk::DSK.name, dsk::EDSK.name].contains(&image.container().name()));
        let is_cpc = from_dsk
            || shape.is_some_and(|shape| matches!(shape.sectors.first(), Some((0x41 | 0xC1, _))))
            || format.and_then(Format::name) == Some("zx.3dos.ss40");
        match extension.as_str() {
            "dsk" if shape.is_some_and(|shape| matches!(shape.layout.name(), "altair" | "altair-mini")) => {
                Some(Self(&records::ALTAIR))
            }
            "dsk" if is_cpc => Some(Self(&dsk::EDSK)),
            "dsk" => Some(Self(&raw::RAW)),
            "raw" if kryoflux::parse_name(name).is_some() => Some(Self(&kryoflux::KRYOFLUX)),
            _ => Self::all().find(|container| container.extensions().contains(&extension.as_str())).or_else(
                || {
                    catalogue
                        .formats()
                        .iter()
                        .any(|format| format.has_extension(&extension))
                        .then_some(Self(&raw::RAW))
                },
            ),
        }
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
        self.0.write.is_some()
    }

    /// Whether it keeps each track in a file of its own, as KryoFlux does. [`Disk::write_files`] hands over
    /// such files one by one, and [`Disk::write`] puts them into a zip.
    pub fn spans_files(self) -> bool {
        self == Self(&kryoflux::KRYOFLUX)
    }

    /// What the names of a set's files should start with, if the user asked for an output called `name`.
    /// For KryoFlux, `disk.raw` and `disk00.0.raw` both give `disk`.
    ///
    /// `None` if `name` is not like that of such a file, as a folder's is not, or the container is one file.
    pub fn file_prefix(self, name: &str) -> Option<String> {
        if self.spans_files() { kryoflux::prefix_for(name) } else { None }
    }

    pub(crate) fn holds_comment(self) -> bool {
        self.0.holds_comment
    }

    pub(crate) fn open(self, context: &Context<'_>) -> Result<Opened> {
        (self.0.open)(context).map_err(|error| match error.kind() {
            crate::ErrorKind::Malformed => error.within(self.name().to_ascii_uppercase()),
            _ => error,
        })
    }

    pub(crate) fn write(self, job: &Job<'_>, out: &mut dyn Sink) -> Result<()> {
        self.0.write.ok_or_else(|| {
            Error::misuse(format_args!("{} files can be read, but not written", self.name()))
        })?(job, out)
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
