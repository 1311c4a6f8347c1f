//! Why a command stopped, and the exit code that says so.

use std::fmt::Display;
use std::path::Path;

use fluxlock_formats::{Error, ErrorKind, Message, Remedy};

use crate::terminal::name_of;

pub(crate) type Result<T> = std::result::Result<T, Failure>;

/// The exit code for a command line that is wrong, or that must say more.
const USAGE: u8 = 2;

/// The exit code for a file that could not be read or written.
const FILE: u8 = 3;

#[derive(Debug)]
pub(crate) struct Failure {
    pub code: u8,
    pub message: String,
}

impl Failure {
    pub(crate) fn usage(message: impl Display) -> Self {
        Self { code: USAGE, message: message.to_string() }
    }

    pub(crate) fn file(path: &Path, cause: impl Display) -> Self {
        Self { code: FILE, message: format!("{}: {cause}", name_of(path)) }
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let code =
            if matches!(error.kind(), ErrorKind::Misuse | ErrorKind::Ambiguous) { USAGE } else { FILE };
        Self { code, message: with_flags(error.message()) }
    }
}

/// The text of an error, note or remark of the library, with each option named by its flag.
pub(crate) fn with_flags(message: &Message) -> String {
    message.worded(|remedies| remedies.iter().map(flag).collect::<Vec<_>>().join(" "))
}

/// What the user types to apply `remedy`.
fn flag(remedy: &Remedy) -> String {
    match remedy {
        Remedy::Format(None) => "--format".into(),
        Remedy::Format(Some(name)) => format!("--format {name}"),
        Remedy::Container(name) => format!("--from {name}"),
        Remedy::Member => "--member".into(),
        Remedy::Tracks(None) => "--tracks".into(),
        Remedy::Tracks(Some(selection)) => format!("--tracks {selection}"),
        Remedy::Reverse => "--reverse".into(),
        Remedy::Limit(name) => format!("--limit {name}=N"),
        Remedy::Definitions => "--definitions".into(),
        Remedy::Turns => "--turns".into(),
        Remedy::WholeTurns => "--whole-turns".into(),
        Remedy::DoubleStep => "--double-step".into(),
        Remedy::Repair => "--repair".into(),
        Remedy::ListFormats => "`fluxlock formats`".into(),
        Remedy::ExportFormat => "`info --layout toml`".into(),
        other => other.to_string(),
    }
}

/// Adds the name of the file that an error is about.
pub(crate) trait About<T> {
    fn about(self, path: &Path) -> Result<T>;
}

impl<T, E: Into<Error>> About<T> for std::result::Result<T, E> {
    fn about(self, path: &Path) -> Result<T> {
        self.map_err(|error| {
            let failure = Failure::from(error.into());
            Failure { code: failure.code, ..Failure::file(path, failure.message) }
        })
    }
}
