//! Writing a file so that no failure leaves a part of it, or costs an input or an older output.
//!
//! A [`Target`] is a name that has been checked. Writing to it gives a [`Staged`] file under a temporary
//! name, and committing that renames it.

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, Once, PoisonError};

use tempfile::TempPath;

use crate::failure::{About, Failure, Result};

/// The start and the end of a temporary file's name.
const PREFIX: &str = ".fluxlock-";
const SUFFIX: &str = ".tmp";

const BUFFER_BYTES: usize = 1 << 16;

/// The exit code that a shell gives to a program which Ctrl-C has ended.
const INTERRUPTED: i32 = 130;

/// The temporary files that an interrupt must remove.
static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// Locks the list. Whoever creates or renames a temporary file holds it, so that an interrupt has to wait.
fn unfinished() -> MutexGuard<'static, Vec<PathBuf>> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

fn remove_unfinished_on_interrupt() {
    static HANDLER: Once = Once::new();
    HANDLER.call_once(|| {
        // If no handler can be set, an interrupt only leaves a hidden file behind.
        _ = ctrlc::set_handler(|| {
            let unfinished = unfinished();
            for path in unfinished.iter() {
                _ = fs::remove_file(path);
            }
            std::process::exit(INTERRUPTED);
        });
    });
}

/// Whether `path` is named like our temporary files. A run that was killed may have left one behind.
pub(crate) fn is_temporary(path: &Path) -> bool {
    let name = path.file_name().and_then(|name| name.to_str());
    name.is_some_and(|name| name.starts_with(PREFIX) && name.ends_with(SUFFIX))
}

/// Whether two paths lead to one file that exists, even if through a link.
pub(crate) fn is_same_file(first: &Path, second: &Path) -> bool {
    same_file::is_same_file(first, second).unwrap_or(false)
}

/// A name that may be written to.
pub(crate) struct Target {
    /// The path as the user gave it, for messages.
    path: PathBuf,
    /// The path with its links followed, so that writing through a link does not replace the link.
    real_path: PathBuf,
    /// Whether a file has this name already.
    replaces: bool,
}

impl Target {
    /// Refuses a name that is one of the `inputs`, and without `force` any name that is taken.
    pub(crate) fn new(path: &Path, force: bool, inputs: &[PathBuf]) -> Result<Self> {
        let refuse = |why: &str| Err(Failure::file(path, why));
        // Unlike `exists`, this also sees a link that leads nowhere.
        let replaces = path.symlink_metadata().is_ok();
        let mut real_path = path.to_owned();
        if replaces {
            if path.exists() && !path.is_file() {
                return refuse("it is not a regular file");
            }
            if inputs.iter().any(|input| is_same_file(input, path)) {
                return refuse("it is also an input, and inputs are never changed");
            }
            if !force {
                return refuse("it exists; --force replaces it");
            }
            real_path = fs::canonicalize(path).unwrap_or(real_path);
        }
        let target = Self { path: path.to_owned(), real_path, replaces };
        if !target.folder().is_dir() {
            return refuse("its folder does not exist");
        }
        Ok(target)
    }

    /// Writes `bytes` to the target, all or nothing.
    pub(crate) fn write(self, bytes: &[u8]) -> Result<()> {
        self.stage_bytes(bytes)?.commit()
    }

    pub(crate) fn stage_bytes(self, bytes: &[u8]) -> Result<Staged> {
        let (staged, ()) = self.stage(|out| Ok(out.write_all(bytes)?))?;
        Ok(staged)
    }

    /// Lets `fill` write a temporary file beside the target, and passes on what it returns.
    pub(crate) fn stage<T>(
        self,
        fill: impl FnOnce(&mut BufWriter<File>) -> fluxlock_formats::Result<T>,
    ) -> Result<(Staged, T)> {
        let (file, temporary) = self.create_temporary()?;
        let mut out = BufWriter::with_capacity(BUFFER_BYTES, file);
        let result = fill(&mut out).about(&self.path)?;
        out.flush().about(&self.path)?;
        if self.replaces {
            // The older file must not go before the new one is safely on the disk.
            out.get_ref().sync_data().about(&self.path)?;
            // Some file systems have no permissions, so a failure to copy them is ignored.
            _ = self.real_path.metadata().and_then(|old| out.get_ref().set_permissions(old.permissions()));
        }
        Ok((Staged { target: self, temporary }, result))
    }

    fn create_temporary(&self) -> Result<(File, TempPath)> {
        remove_unfinished_on_interrupt();
        let mut unfinished = unfinished();
        // `tempfile` would make the file private to its owner, but an output should have the usual permissions.
        let create = |path: &Path| File::options().write(true).create_new(true).open(path);
        let file = tempfile::Builder::new().prefix(PREFIX).suffix(SUFFIX).make_in(self.folder(), create);
        let (file, temporary) = file.about(&self.path)?.into_parts();
        unfinished.push(temporary.to_path_buf());
        Ok((file, temporary))
    }

    fn folder(&self) -> &Path {
        match self.real_path.parent() {
            Some(folder) if !folder.as_os_str().is_empty() => folder,
            _ => Path::new("."),
        }
    }
}

/// A complete file that still has its temporary name. It is removed if it is dropped.
pub(crate) struct Staged {
    target: Target,
    temporary: TempPath,
}

impl Staged {
    pub(crate) fn temporary_path(&self) -> &Path {
        &self.temporary
    }

    pub(crate) fn target_path(&self) -> &Path {
        &self.target.path
    }

    /// Gives the file its proper name.
    pub(crate) fn commit(self) -> Result<()> {
        let Self { target, temporary } = self;
        let mut unfinished = unfinished();
        unfinished.retain(|path| *path != *temporary);
        let renamed = if target.replaces {
            temporary.persist(&target.real_path)
        } else {
            // Another program may have taken the name since it was checked.
            temporary.persist_noclobber(&target.real_path)
        };
        renamed.map_err(|failure| failure.error).about(&target.path)
    }
}
