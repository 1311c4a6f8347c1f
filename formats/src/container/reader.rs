//! What a container is given to open a file, and what it gives back.

use std::borrow::Cow;
use std::collections::BTreeMap;

use fluxlock_codec::Place;
use fluxlock_codec::drive::Drive;

use crate::header::Header;
use crate::input::{Member, Source};
use crate::limits::Budget;
use crate::{Catalogue, Defects, Error, ErrorKind, Format, Message, Recording, Result, Selection};

/// The work of fetching and parsing one small header, so that a file full of them is not free.
pub(super) const WORK_PER_RECORD: u64 = 200;

/// At most so many separate reads of one track are kept. No real capture has as many.
pub(super) const MOST_READS: usize = 32;

/// A file to open.
pub(crate) struct Context<'a> {
    pub name: &'a str,
    pub source: &'a Source,
    /// The file itself, or all files of its set.
    pub members: &'a [Member],
    pub hints: Hints<'a>,
    pub budget: &'a Budget,
}

impl Context<'_> {
    /// The whole file, for a container that is parsed at once. Such files are as small as their sectors.
    pub(super) fn all_bytes(&self) -> Result<Cow<'_, [u8]>> {
        self.budget.held(self.source.len())?;
        Ok(self.source.all_bytes()?)
    }
}

/// What the user has said about the disk. Only a container that does not store its geometry needs these.
#[derive(Clone, Copy)]
pub(crate) struct Hints<'a> {
    pub catalogue: &'a Catalogue,
    pub format: Option<&'a Format>,
    pub drive: Option<&'a Drive>,
    pub tracks: &'a Selection,
    pub defects: &'a Defects,
}

impl Hints<'_> {
    /// Whether a format was given, and its raw image has `len` bytes.
    pub(crate) fn has_size_of_format(&self, len: u64) -> bool {
        self.format.is_some_and(|format| format.raw_bytes() == len)
    }
}

/// Loads the tracks of an open file, from any thread.
pub(crate) trait Reader: Send + Sync {
    /// Loads one of the places that the file was opened with.
    fn read(&self, place: Place, turns: Turns, budget: &Budget) -> Result<Stored>;

    /// The number of pulses in all the flux at `place`, if the headers give it. That spares a writer from
    /// loading the track just to count its turns.
    fn pulse_count(&self, _place: Place) -> Option<usize> {
        None
    }
}

/// The reader of a container that is parsed at once.
impl Reader for BTreeMap<Place, Recording> {
    fn read(&self, place: Place, _: Turns, _: &Budget) -> Result<Stored> {
        Ok(self.get(&place).ok_or_else(no_such_track)?.clone().into())
    }
}

pub(super) fn no_such_track() -> Error {
    Error::malformed("the file has no such track")
}

/// How much of a track's flux to load.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Turns {
    /// One turn and a little of the next, if the container can stop there.
    First,
    All,
}

/// One track as it was loaded.
pub(crate) struct Stored {
    pub recording: Recording,
    /// The file has further turns, which were not loaded.
    pub has_more: bool,
    /// What is wrong with the file here, though the track could be kept.
    pub fault: Option<String>,
}

impl From<Recording> for Stored {
    fn from(recording: Recording) -> Self {
        Self { recording, has_more: false, fault: None }
    }
}

/// A file that has been opened.
pub(crate) struct Opened {
    pub reader: Box<dyn Reader>,
    pub places: Vec<Place>,
    /// Set if `places` is only a guess.
    pub doubt: Option<Doubt>,
    /// The format, where the container or the image's size says it.
    pub format: Option<Format>,
    pub header: Header,
    /// Damage to the file itself.
    pub faults: Vec<String>,
    /// What was assumed or noticed.
    pub notes: Vec<Message>,
}

/// A question about the places of a file's tracks, which only their sector IDs can answer.
pub(crate) enum Doubt {
    /// The file holds one track, and does not say which.
    Place,
    /// The file was opened as two sides, but may hold consecutive cylinders of one.
    Sides { if_one_side: Box<Opened> },
}

impl Opened {
    pub(super) fn new(places: Vec<Place>, reader: impl Reader + 'static) -> Self {
        Self {
            reader: Box::new(reader),
            places,
            doubt: None,
            format: None,
            header: Header::default(),
            faults: Vec::new(),
            notes: Vec::new(),
        }
    }

    /// A file whose tracks are all in memory.
    pub(super) fn of_recordings(tracks: BTreeMap<Place, Recording>) -> Self {
        Self::new(tracks.keys().copied().collect(), tracks)
    }

    /// Takes the `outcome` of looking for tracks. If the file turned out to be malformed after some were
    /// found, those are kept, and the error becomes a fault.
    pub(super) fn keep_partial(mut self, outcome: Result<()>) -> Result<Self> {
        if let Err(error) = outcome {
            if self.places.is_empty() || error.kind() != ErrorKind::Malformed {
                return Err(error);
            }
            self.faults.push(error.to_string());
        }
        Ok(self)
    }
}
