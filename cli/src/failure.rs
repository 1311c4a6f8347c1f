//! Why a command stopped, and the exit code that says so.

use std::fmt::Display;
use std::path::Path;

use fluxlock_formats::{Error, ErrorKind};

use crate::terminal::name_of;

pub(crate) type Result<T> = std::result::Result<T, Failure>;

const USAGE: u8 = 2;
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
        Self { code, message: error.to_string() }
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
