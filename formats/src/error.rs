//! Why a file could not be read or written.

use std::fmt::{self, Display};
use std::io;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use crate::Message;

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

/// A failure, with where in the file it lies and why. The caller knows the file's name and should add it.
///
/// The message may quote text from the file, so escape it before showing it. If the system refused a
/// read or a write, [`source`](std::error::Error::source) gives the [`io::Error`]:
///
/// ```
/// use std::{error::Error, io};
/// use fluxlock_formats::{Disk, ReadOptions};
///
/// let error = Disk::open("no/such/disk.scp", &ReadOptions::default()).unwrap_err();
/// let cause = error.source().and_then(|cause| cause.downcast_ref::<io::Error>());
/// assert_eq!(cause.map(io::Error::kind), Some(io::ErrorKind::NotFound));
/// ```
#[derive(Clone, Debug)]
pub struct Error {
    kind: ErrorKind,
    message: Message,
    cause: Option<Cause>,
}

/// The `Arc` lets an [`Error`] be cloned, though an [`io::Error`] cannot be. The cause is only ever read,
/// so a panic cannot leave it half changed, and `Error` may cross `catch_unwind`.
type Cause = Arc<AssertUnwindSafe<Box<dyn std::error::Error + Send + Sync>>>;

impl Error {
    pub(crate) fn new(kind: ErrorKind, text: impl Display) -> Self {
        Self { kind, message: text.to_string().into(), cause: None }
    }

    pub(crate) fn malformed(text: impl Display) -> Self {
        Self::new(ErrorKind::Malformed, text)
    }

    pub(crate) fn unsupported(text: impl Display) -> Self {
        Self::new(ErrorKind::Unsupported, text)
    }

    pub(crate) fn misuse(text: impl Display) -> Self {
        Self::new(ErrorKind::Misuse, text)
    }

    /// An error that has the words of `cause`, and keeps it as its source.
    pub(crate) fn caused_by(kind: ErrorKind, cause: impl std::error::Error + Send + Sync + 'static) -> Self {
        let message = cause.to_string().into();
        Self { kind, message, cause: Some(Arc::new(AssertUnwindSafe(Box::new(cause)))) }
    }

    /// The same error, with more text or a [`Remedy`](crate::Remedy) at the end of its message.
    pub(crate) fn then(self, more: impl Into<Message>) -> Self {
        Self { message: self.message.then(more), ..self }
    }

    /// The same error, with the part of the file that it concerns at the start of its message.
    pub(crate) fn within(self, part: impl Display) -> Self {
        Self { message: Message::from(format!("{part}: ")).then(self.message), ..self }
    }

    /// What kind of failure it is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// What it says, with the options that would get past it.
    pub fn message(&self) -> &Message {
        &self.message
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.message.fmt(f)
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        let AssertUnwindSafe(cause) = self.cause.as_deref()?;
        Some(cause.as_ref())
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        Self::caused_by(ErrorKind::Io, error)
    }
}

impl From<fluxlock_codec::DefinitionError> for Error {
    fn from(error: fluxlock_codec::DefinitionError) -> Self {
        Self::caused_by(ErrorKind::Malformed, error)
    }
}
