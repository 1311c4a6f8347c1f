//! Writing a disk to the file, or the files, that the user named.

use std::path::{Path, PathBuf};
use std::time::SystemTime;

use fluxlock_formats::codec::{Nanos, Status};
use fluxlock_formats::{Container, Disk, Loss, ReadOptions, WriteOptions};

use crate::args::Writing;
use crate::failure::{About, Failure, Result};
use crate::output::{Staged, Target};
use crate::progress::Bar;
use crate::show::say;
use crate::terminal::name_of;

/// `SOURCE_DATE_EPOCH`, or else `fallback`.
pub(super) fn date(fallback: SystemTime) -> Result<i64> {
    match std::env::var("SOURCE_DATE_EPOCH").ok().filter(|text| !text.is_empty()) {
        Some(text) => text
            .trim()
            .parse()
            .map_err(|_| Failure::usage("SOURCE_DATE_EPOCH must be a whole number of seconds")),
        None => Ok(fallback.duration_since(SystemTime::UNIX_EPOCH).map_or(0, |since| since.as_secs() as i64)),
    }
}

pub(super) fn options(writing: &Writing, reading: &ReadOptions) -> Result<WriteOptions> {
    let mut options = WriteOptions::default();
    options.drive = reading.drive.clone();
    options.precompensation = writing.precompensation.map(|nanos| Nanos(nanos.into()));
    (options.turns, options.repair, options.as_captured) =
        (writing.turns, writing.repair, writing.as_captured);
    options.double_step = writing.double_step;
    options.whole_turns = writing.whole_turns;
    options.date = date(SystemTime::now())?;
    options.progress = Bar::of_tracks();
    Ok(options)
}

/// An output that has been checked, before the work of reading begins.
pub(super) struct Destination<'a> {
    pub path: &'a Path,
    pub writing: &'a Writing,
    pub inputs: &'a [PathBuf],
    pub force: bool,
}

pub(super) struct Saved {
    pub container: Container,
    pub losses: Vec<Loss>,
    /// What the user should know about the output, though nothing was lost.
    pub remarks: Vec<String>,
    /// The file that was written or, of a KryoFlux set, the folder or the first file.
    pub path: PathBuf,
    /// The image first, then any map.
    pub files: Vec<Staged>,
}

impl Saved {
    pub(super) fn is_whole(&self, disk: &Disk) -> bool {
        // A disk in no known layout loses nothing in flux or cells.
        (disk.is_whole() || disk.format().is_none() && disk.faults().is_empty())
            && !self.losses.iter().any(|loss| loss.kind.costs_data())
    }

    pub(super) fn commit(&mut self) -> Result<()> {
        self.files.drain(..).try_for_each(Staged::commit)
    }
}

impl Destination<'_> {
    fn container(&self, disk: Option<&Disk>, reading: &ReadOptions) -> Result<Container> {
        let name = name_of(self.path.file_name().map_or(self.path, Path::new));
        let container = self.writing.to.or_else(|| Container::for_output(&name, disk, &reading.catalogue));
        let container = container.ok_or_else(|| {
            Failure::usage(format_args!("{name}: its extension names no container; choose one with --to"))
        })?;
        if !container.can_write() {
            return Err(Failure::usage(format_args!(
                "{name}: {} files can be read, but not written",
                container.name()
            )));
        }
        if self.writing.mapfile.is_some() && container.name() != "raw" {
            return Err(Failure::usage("--mapfile needs a raw image as the output"));
        }
        Ok(container)
    }

    fn is_set_of_files(&self, container: Container) -> bool {
        container.name() == "kryoflux"
            && !self.path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("zip"))
    }

    fn map_target(&self) -> Result<Option<Target>> {
        let Some(given) = &self.writing.mapfile else { return Ok(None) };
        let path = given.clone().unwrap_or_else(|| self.path.with_added_extension("map"));
        let real = |path: &Path| {
            Some(std::path::absolute(path).ok()?.parent()?.canonicalize().ok()?.join(path.file_name()?))
        };
        if real(&path) == real(self.path) || same_file::is_same_file(&path, self.path).unwrap_or(false) {
            return Err(Failure::usage("the map and the image cannot be one file"));
        }
        Target::new(&path, self.force, self.inputs).map(Some)
    }

    /// Refuses now whatever would be refused later.
    pub(super) fn check(&self, reading: &ReadOptions) -> Result<()> {
        if !self.is_set_of_files(self.container(None, reading)?) {
            Target::new(self.path, self.force, self.inputs)?;
        }
        self.map_target().map(|_| ())
    }

    pub(super) fn stage(&self, disk: &Disk, reading: &ReadOptions, options: &WriteOptions) -> Result<Saved> {
        let container = self.container(Some(disk), reading)?;
        if self.is_set_of_files(container) {
            return self.stage_streams(disk, container, options);
        }
        let mut options = options.clone();
        options.extension = self.path.extension().map(|extension| extension.to_string_lossy().to_lowercase());
        let (image, written) = Target::new(self.path, self.force, self.inputs)?
            .stage(|out| disk.write_with_remarks(container, out, &options))?;
        let map = self
            .map_target()?
            .map(|target| {
                target.stage_bytes(mapfile(disk, options.extension.as_deref().unwrap_or_default()).as_bytes())
            })
            .transpose()?;
        let files = [image].into_iter().chain(map).collect();
        Ok(Saved {
            container,
            losses: written.losses,
            remarks: written.remarks,
            path: self.path.into(),
            files,
        })
    }

    /// The path is a folder, or a `.raw` file whose name the set's files share.
    fn stage_streams(&self, disk: &Disk, container: Container, options: &WriteOptions) -> Result<Saved> {
        let prefix = self.path.file_name().and_then(|name| stream_prefix(name.to_str()?));
        let folder = prefix.as_ref().and(self.path.parent()).unwrap_or(self.path);
        let is_new = !folder.as_os_str().is_empty() && !folder.exists();
        if is_new {
            std::fs::create_dir(folder).about(folder)?;
        }
        let mut files = Vec::new();
        let mut paths = Vec::new();
        let mut refusal = None;
        let written = disk.write_streams_with_remarks(options, |suffix, stream| {
            let path = folder.join(format!("{}{suffix}", prefix.as_deref().unwrap_or("track")));
            let staged =
                Target::new(&path, self.force, self.inputs).and_then(|target| target.stage_bytes(stream));
            files.push(
                staged.map_err(|failure| std::io::Error::other(refusal.insert(failure).message.clone()))?,
            );
            paths.push(path);
            Ok(())
        });
        let names_no_file = prefix.is_some() && !paths.iter().any(|path| path == self.path);
        let path = match paths.first() {
            Some(first) if names_no_file => first.clone(),
            _ => self.path.into(),
        };
        let saved = refusal.map_or(written.about(self.path), Err).map(|written| Saved {
            container,
            losses: written.losses,
            remarks: written.remarks,
            path,
            files,
        });
        if saved.is_err() && is_new {
            _ = std::fs::remove_dir(folder);
        }
        saved
    }
}

/// What goes before the track's place in each name of a KryoFlux set, if `name` is that of a stream.
fn stream_prefix(name: &str) -> Option<String> {
    let (stem, extension) = name.rsplit_once('.')?;
    if !extension.eq_ignore_ascii_case("raw") {
        return None;
    }
    Some(match stem.as_bytes() {
        [prefix @ .., b'0'..=b'9', b'0'..=b'9', b'.', b'0' | b'1'] => stem[..prefix.len()].to_owned(),
        // The digits of the name must not run into those of the cylinder.
        [.., b'0'..=b'9'] => format!("{stem}_"),
        _ => stem.to_owned(),
    })
}

/// The raw image's good and bad stretches, as GNU ddrescue records them.
fn mapfile(disk: &Disk, extension: &str) -> String {
    let mut text = String::from(
        "# Mapfile. Created by fluxlock\n# current_pos  current_status  current_pass\n0x00000000     +               1\n#      pos        size  status\n",
    );
    let is_right = |slot: &fluxlock_formats::Slot| {
        disk.sector(slot.place, slot.sector).map_or(Status::Missing, |sector| sector.status).is_right()
    };
    for run in disk.slots_for(extension).chunk_by(|a, b| is_right(a) == is_right(b)) {
        say!(
            text,
            "0x{:08X}  0x{:08X}  {}",
            run[0].offset,
            run.iter().map(|slot| slot.room).sum::<usize>(),
            if is_right(&run[0]) { '+' } else { '-' }
        );
    }
    text
}
