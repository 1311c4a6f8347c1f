//! Writing a disk to the file, or the set of files, that the user named.

use std::path::{Path, PathBuf};
use std::time::SystemTime;

use fluxlock_formats::codec::Nanos;
use fluxlock_formats::{Catalogue, Container, Disk, ReadOptions, WriteOptions, Written};
use fluxlock_report::ddrescue_map;

use crate::args::Writing;
use crate::failure::{About, Failure, Result};
use crate::output::{Staged, Target, is_same_file};
use crate::terminal::file_name_of;

/// The options that the flags stand for. A container that needs a date, where the input has none, gets
/// `SOURCE_DATE_EPOCH` or else `date`.
pub(crate) fn options(writing: &Writing, reading: &ReadOptions, date: SystemTime) -> Result<WriteOptions> {
    let mut options = WriteOptions::default();
    options.drive = reading.drive.clone();
    options.precompensation = writing.precompensation.map(|nanos| Nanos(nanos.into()));
    options.turns = writing.turns;
    options.repair = writing.repair;
    options.as_captured = writing.as_captured;
    options.double_step = writing.double_step;
    options.whole_turns = writing.whole_turns;
    options.date = source_date_epoch()?.unwrap_or_else(|| seconds_since_1970(date));
    Ok(options)
}

fn source_date_epoch() -> Result<Option<i64>> {
    let text = std::env::var("SOURCE_DATE_EPOCH").unwrap_or_default();
    if text.is_empty() {
        return Ok(None);
    }
    match text.trim().parse() {
        Ok(seconds) => Ok(Some(seconds)),
        Err(_) => Err(Failure::usage("SOURCE_DATE_EPOCH must be a whole number of seconds")),
    }
}

fn seconds_since_1970(time: SystemTime) -> i64 {
    time.duration_since(SystemTime::UNIX_EPOCH).map_or(0, |since| since.as_secs() as i64)
}

/// Whether `container` is the one that `--from` and `--to` call `raw`.
pub(crate) fn is_raw(container: Container) -> bool {
    container.name() == "raw"
}

/// Where a disk is to be written.
pub(crate) struct Destination<'a> {
    pub path: &'a Path,
    pub writing: &'a Writing,
    pub catalogue: &'a Catalogue,
    /// The files that must not be replaced, even with `force`.
    pub inputs: &'a [PathBuf],
    pub force: bool,
}

/// A disk that has been written under temporary names.
pub(crate) struct Saved {
    pub container: Container,
    pub written: Written,
    /// The output to tell the user of. For a set of files, it is their folder or one of them.
    pub path: PathBuf,
    /// The files of the image, and then its map if one was asked for.
    pub files: Vec<Staged>,
}

impl Saved {
    /// Gives the files their proper names.
    pub(crate) fn commit(&mut self) -> Result<()> {
        self.files.drain(..).try_for_each(Staged::commit)
    }
}

impl Destination<'_> {
    /// Refuses a wrong output at once, so that the user does not wait for the disk to be read first.
    pub(crate) fn check(&self) -> Result<()> {
        if !self.is_set_of_files(self.container(None)?) {
            self.target(self.path)?;
        }
        self.map_target()?;
        Ok(())
    }

    /// Writes the disk under temporary names.
    pub(crate) fn stage(&self, disk: &Disk, options: &WriteOptions) -> Result<Saved> {
        let container = self.container(Some(disk))?;
        if self.is_set_of_files(container) {
            self.stage_set(disk, container, options)
        } else {
            self.stage_one_file(disk, container, options)
        }
    }

    /// The container that `--to` or the extension names. Some extensions depend on the `disk`, once it is read.
    fn container(&self, disk: Option<&Disk>) -> Result<Container> {
        let name = file_name_of(self.path);
        let Some(container) = self.writing.to.or_else(|| Container::for_output(&name, disk, self.catalogue))
        else {
            return Err(Failure::usage(format!(
                "{name}: its extension names no container; choose one with --to"
            )));
        };
        if !container.can_write() {
            return Err(Failure::usage(format!(
                "{name}: {} files can be read, but not written",
                container.name()
            )));
        }
        if self.writing.mapfile.is_some() && !is_raw(container) {
            return Err(Failure::usage("--mapfile needs a raw image as the output"));
        }
        Ok(container)
    }

    /// Whether the output is several files. In a zip, they count as one.
    fn is_set_of_files(&self, container: Container) -> bool {
        let is_zip = self.path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("zip"));
        container.spans_files() && !is_zip
    }

    fn target(&self, path: &Path) -> Result<Target> {
        Target::new(path, self.force, self.inputs)
    }

    /// Where the ddrescue map goes, if one was asked for.
    fn map_target(&self) -> Result<Option<Target>> {
        let Some(given) = &self.writing.mapfile else { return Ok(None) };
        let path = given.clone().unwrap_or_else(|| self.path.with_added_extension("map"));
        if resolved(&path) == resolved(self.path) || is_same_file(&path, self.path) {
            return Err(Failure::usage("the map and the image cannot be one file"));
        }
        self.target(&path).map(Some)
    }

    fn stage_one_file(&self, disk: &Disk, container: Container, options: &WriteOptions) -> Result<Saved> {
        let mut options = options.clone();
        options.extension = self.path.extension().map(|extension| extension.to_string_lossy().to_lowercase());
        let (image, written) =
            self.target(self.path)?.stage(|out| disk.write_with_remarks(container, out, &options))?;
        let mut files = vec![image];
        if let Some(target) = self.map_target()? {
            let map = ddrescue_map(disk, options.extension.as_deref().unwrap_or_default());
            files.push(target.stage_bytes(map.as_bytes())?);
        }
        Ok(Saved { container, written, path: self.path.into(), files })
    }

    /// Writes a set of files. The path is either their folder, or a name like theirs, such as `disk00.0.raw`.
    fn stage_set(&self, disk: &Disk, container: Container, options: &WriteOptions) -> Result<Saved> {
        let prefix = self.path.file_name().and_then(|name| container.file_prefix(name.to_str()?));
        let folder = match self.path.parent() {
            Some(parent) if prefix.is_some() => parent,
            _ => self.path,
        };
        let is_new_folder = !folder.as_os_str().is_empty() && !folder.exists();
        if is_new_folder {
            std::fs::create_dir(folder).about(folder)?;
        }
        let saved = self.stage_in_folder(disk, container, options, folder, prefix.as_deref());
        if saved.is_err() && is_new_folder {
            _ = std::fs::remove_dir(folder);
        }
        saved
    }

    fn stage_in_folder(
        &self,
        disk: &Disk,
        container: Container,
        options: &WriteOptions,
        folder: &Path,
        prefix: Option<&str>,
    ) -> Result<Saved> {
        let mut files = Vec::new();
        // The library can pass on only an `io::Error`, so our own failure waits here until it has stopped.
        let mut failure = None;
        let written = disk.write_files(container, prefix, options, |name, bytes| {
            match self.target(&folder.join(name)).and_then(|target| target.stage_bytes(bytes)) {
                Ok(staged) => files.push(staged),
                Err(refusal) => {
                    failure = Some(refusal);
                    return Err(std::io::ErrorKind::Other.into());
                }
            }
            Ok(())
        });
        if let Some(failure) = failure {
            return Err(failure);
        }
        let written = written.about(self.path)?;
        // A name such as `disk.raw` only gives the prefix. The user is told of a file that exists instead.
        let is_only_a_prefix = prefix.is_some() && files.iter().all(|file| file.target_path() != self.path);
        let path = match files.first() {
            Some(first) if is_only_a_prefix => first.target_path(),
            _ => self.path,
        };
        Ok(Saved { container, written, path: path.into(), files })
    }
}

/// `path` with the links among its folders followed. The file itself need not exist.
fn resolved(path: &Path) -> Option<PathBuf> {
    let folder = std::path::absolute(path).ok()?.parent()?.canonicalize().ok()?;
    Some(folder.join(path.file_name()?))
}
