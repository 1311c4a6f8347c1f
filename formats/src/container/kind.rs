//! One entry of the table of containers: the questions that each container answers for itself.

use super::{Container, Context, FileSet, Opened};
use crate::input::{Member, extension};
use crate::output::{Holds, Output, Sink};
use crate::{Catalogue, Format, Level, Result};

/// So many bytes from the start of a file are enough to recognise it.
pub(crate) const HEAD_BYTES: u64 = 2048;

/// All that the rest of the crate knows about one container.
pub(super) struct Kind {
    pub name: &'static str,
    pub description: &'static str,
    /// In lower case, the usual one first.
    pub extensions: &'static [&'static str],
    pub level: Level,
    /// How sure it is that a file is one of its own.
    pub score: fn(&Probe<'_>) -> Score,
    pub open: fn(&Context<'_>) -> Result<Opened>,
    pub writer: Option<Writer>,
    /// Its claim on an output, where the extension alone does not decide.
    pub claim: fn(&Destination<'_>) -> Claim,
    /// How its files are named, if it has one for each track.
    pub file_set: Option<&'static FileSet>,
    /// Whether a zip of these files is one file of this container, and so is not to be unpacked.
    pub is_own_zip: fn(&[Member]) -> bool,
}

impl Kind {
    /// A container of one file, which is only read and is never recognised. An entry of the table starts
    /// from this, and sets whatever else it has.
    pub(super) const fn new(
        name: &'static str,
        level: Level,
        open: fn(&Context<'_>) -> Result<Opened>,
    ) -> Self {
        Self {
            name,
            description: "",
            extensions: &[],
            level,
            score: |_| Score::None,
            open,
            writer: None,
            claim: |_| Claim::None,
            file_set: None,
            is_own_zip: |_| false,
        }
    }
}

/// How a container is written.
pub(crate) struct Writer {
    /// What a sentence calls it, such as `SCP` or `a transition file`.
    pub title: &'static str,
    pub holds: Holds,
    pub write: fn(&Output<'_>, &mut dyn Sink) -> Result<()>,
}

/// What a file is recognised by.
pub(crate) struct Probe<'a> {
    pub name: &'a str,
    /// In lower case.
    pub extension: String,
    /// The first [`HEAD_BYTES`] of the file, or all of a shorter one.
    pub head: &'a [u8],
    pub len: u64,
}

impl<'a> Probe<'a> {
    pub(crate) fn new(name: &'a str, head: &'a [u8], len: u64) -> Self {
        Self { name, extension: extension(name), head, len }
    }

    /// The score of a container whose files all start with `magic`.
    pub(super) fn score_magic(&self, magic: &[u8]) -> Score {
        Score::Magic.when(self.head.starts_with(magic))
    }

    /// The score of a container that has no evidence but its `extension`.
    pub(super) fn score_extension(&self, extension: &str) -> Score {
        Score::Extension.when(self.extension == extension)
    }
}

/// The best evidence that a file is in a container. Ordered from the weakest to the strongest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Score {
    None,
    /// It has a length that only this container's files have.
    Size,
    /// It has the container's extension.
    Extension,
    /// Its first bytes obey the container's rules, as other data seldom would.
    Structure,
    /// It is named as one of the container's set of files.
    Name,
    /// It starts with the container's signature.
    Magic,
}

impl Score {
    /// This score if the evidence for it `is_there`, and otherwise none.
    pub(super) fn when(self, is_there: bool) -> Self {
        if is_there { self } else { Self::None }
    }
}

/// A file that is to be written, for which a container has to be chosen.
pub(crate) struct Destination<'a> {
    pub name: &'a str,
    /// In lower case.
    pub extension: &'a str,
    /// The format of the disk, if that is known yet.
    pub format: Option<&'a Format>,
    /// The containers that the disk was read from.
    pub inputs: &'a [Container],
    pub catalogue: &'a Catalogue,
}

/// Why an output should be in a container. Ordered from the weakest reason to the strongest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Claim {
    None,
    /// It takes the output if no container lists the extension.
    Fallback,
    /// It lists the extension.
    Extension,
    /// Several containers share the extension, which usually means this one.
    Usual,
    /// Several share the extension, and the disk or the rest of the name points to this one.
    Suited,
}
