//! Writing files so that no failure leaves a part of one, or costs an input or an older output.

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, Once};

use tempfile::TempPath;

use crate::failure::{About, Failure, Result};

const PREFIX: &str = ".fluxlock-";
const SUFFIX: &str = ".tmp";

/// The temporary files that an interrupt must remove.
static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn unfinished() -> MutexGuard<'static, Vec<PathBuf>> {
    UNFINISHED.lock().unwrap_or_else(|held| held.into_inner())
}

/// Whether a run that was killed left this file behind.
pub(crate) fn is_leftover(path: &Path) -> bool {
    path.file_name()
        .and_then(|name| name.to_str())
        .is_some_and(|name| name.starts_with(PREFIX) && name.ends_with(SUFFIX))
}

/// A name that may be written to.
pub(crate) struct Target {
    /// As the user gave it.
    pub path: PathBuf,
    /// With links followed, so that a link stays one.
    real: PathBuf,
    replaces: bool,
}

impl Target {
    /// Refuses a name that is one of `inputs`, or that is taken and not to be replaced.
    pub(crate) fn new(path: &Path, force: bool, inputs: &[PathBuf]) -> Result<Self> {
        let refuse = |why: &str| Err(Failure::file(path, why));
        let replaces = path.symlink_metadata().is_ok();
        if replaces && path.exists() && !path.is_file() {
            return refuse("it is not a regular file");
        }
        if replaces && inputs.iter().any(|input| same_file::is_same_file(input, path).unwrap_or(false)) {
            return refuse("it is also an input, and inputs are never changed");
        }
        if replaces && !force {
            return refuse("it exists; --force replaces it");
        }
        let real = if replaces { fs::canonicalize(path).unwrap_or(path.to_owned()) } else { path.to_owned() };
        let target = Self { path: path.to_owned(), real, replaces };
        if !target.folder().is_dir() {
            return refuse("its folder does not exist");
        }
        Ok(target)
    }

    fn folder(&self) -> &Path {
        self.real.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
    }

    /// Lets `fill` write a temporary file beside the target.
    pub(crate) fn stage<T>(
        self,
        fill: impl FnOnce(&mut BufWriter<File>) -> fluxlock_formats::Result<T>,
    ) -> Result<(Staged, T)> {
        static HANDLER: Once = Once::new();
        HANDLER.call_once(|| {
            // Without a handler, an interrupt merely leaves a hidden file behind.
            _ = ctrlc::set_handler(|| {
                let held = unfinished();
                held.iter().for_each(|path| _ = fs::remove_file(path));
                std::process::exit(130);
            });
        });
        let mut held = unfinished();
        let create = |path: &Path| File::options().write(true).create_new(true).open(path);
        let (file, temporary) = tempfile::Builder::new()
            .prefix(PREFIX)
            .suffix(SUFFIX)
            .make_in(self.folder(), create)
            .about(&self.path)?
            .into_parts();
        held.push(temporary.to_path_buf());
        drop(held);
        let mut out = BufWriter::with_capacity(1 << 16, file);
        let result = fill(&mut out).about(&self.path)?;
        out.flush().about(&self.path)?;
        if self.replaces {
            // The older file must not go before the new one is safely on the disk.
            out.get_ref().sync_data().about(&self.path)?;
            _ = self.real.metadata().and_then(|old| out.get_ref().set_permissions(old.permissions()));
        }
        Ok((Staged { target: self, temporary }, result))
    }

    pub(crate) fn stage_bytes(self, bytes: &[u8]) -> Result<Staged> {
        Ok(self.stage(|out| Ok(out.write_all(bytes)?))?.0)
    }
}

/// A whole file that is not yet under its name. Dropping it removes it.
pub(crate) struct Staged {
    target: Target,
    temporary: TempPath,
}

impl Staged {
    pub(crate) fn path(&self) -> &Path {
        &self.temporary
    }

    pub(crate) fn commit(self) -> Result<()> {
        let Self { target, temporary } = self;
        let mut held = unfinished();
        held.retain(|path| *path != *temporary);
        let renamed = if target.replaces {
            temporary.persist(&target.real)
        } else {
            temporary.persist_noclobber(&target.real)
        };
        renamed.map_err(|error| error.error).about(&target.path)
    }
}
