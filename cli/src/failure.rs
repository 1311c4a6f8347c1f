//! Why a command stopped, and the exit code that says so.

use std::fmt::Display;
use std::io;
use std::path::Path;

use fluxlock_formats::ErrorKind;

use crate::flags::FLAGS;
use crate::terminal::name_of;

pub(crate) type Result<T> = std::result::Result<T, Failure>;

/// The exit code for a command line that is wrong, or that must say more.
const USAGE: u8 = 2;

/// The exit code for a file that could not be read or written.
const FILE: u8 = 3;

#[derive(Debug)]
pub(crate) struct Failure {
    pub exit_code: u8,
    pub message: String,
}

impl Failure {
    pub(crate) fn usage(message: impl Display) -> Self {
        Self { exit_code: USAGE, message: message.to_string() }
    }

    pub(crate) fn file(path: &Path, cause: impl Display) -> Self {
        Self { exit_code: FILE, message: format!("{}: {cause}", name_of(path)) }
    }
}

impl From<fluxlock_formats::Error> for Failure {
    fn from(error: fluxlock_formats::Error) -> Self {
        let needs_other_flags = matches!(error.kind(), ErrorKind::Misuse | ErrorKind::Ambiguous);
        let exit_code = if needs_other_flags { USAGE } else { FILE };
        Self { exit_code, message: FLAGS.message(error.message()) }
    }
}

/// Turns the error of a library into a [`Failure`] that names the file which it is about.
pub(crate) trait About<T> {
    fn about(self, path: &Path) -> Result<T>;
}

impl<T> About<T> for io::Result<T> {
    fn about(self, path: &Path) -> Result<T> {
        self.map_err(|error| Failure::file(path, error))
    }
}

impl<T> About<T> for fluxlock_formats::Result<T> {
    fn about(self, path: &Path) -> Result<T> {
        self.map_err(|error| {
            let Failure { exit_code, message } = error.into();
            Failure { exit_code, ..Failure::file(path, message) }
        })
    }
}

impl<T> About<T> for std::result::Result<T, fluxlock_report::Error> {
    fn about(self, path: &Path) -> Result<T> {
        match self {
            Ok(value) => Ok(value),
            // The user asked for a track, sector or turn that is not there. The file is not at fault.
            Err(fluxlock_report::Error::NotFound(what)) => Err(Failure::usage(what)),
            Err(fluxlock_report::Error::Read(error)) => Err(error).about(path),
            Err(other) => Err(Failure::file(path, other)),
        }
    }
}
