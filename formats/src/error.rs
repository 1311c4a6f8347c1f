//! Why a file could not be read or written.

use std::fmt::Display;
use std::io;

/// A result whose error is this crate's.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What the caller can do about an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The file breaks the rules of its container.
    Malformed,
    /// The file is of no known kind.
    Unrecognised,
    /// The request is understood, but cannot be met: the target cannot hold the disk, for example.
    Unsupported,
    /// The file can be read in several ways, and an option must choose.
    Ambiguous,
    /// One of the [`Limits`](crate::Limits) was passed.
    Limit,
    /// An option is wrong, such as the name of a format.
    Misuse,
    /// The system refused a read or a write.
    Io,
}

/// A failure, with its place and cause. The caller knows the file's name and should add it.
///
/// The message may quote text from the file, so escape it before showing it.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    kind: ErrorKind,
    message: String,
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: impl Display) -> Self {
        Self { kind, message: message.to_string() }
    }

    pub(crate) fn malformed(message: impl Display) -> Self {
        Self::new(ErrorKind::Malformed, message)
    }

    pub(crate) fn unsupported(message: impl Display) -> Self {
        Self::new(ErrorKind::Unsupported, message)
    }

    pub(crate) fn misuse(message: impl Display) -> Self {
        Self::new(ErrorKind::Misuse, message)
    }

    /// The same error, said to lie in `place`.
    pub(crate) fn within(self, place: impl Display) -> Self {
        Self::new(self.kind, format_args!("{place}: {}", self.message))
    }

    /// What kind of failure it is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        Self::new(ErrorKind::Io, error)
    }
}

impl From<fluxlock_codec::DefinitionError> for Error {
    fn from(error: fluxlock_codec::DefinitionError) -> Self {
        Self::malformed(error)
    }
}
