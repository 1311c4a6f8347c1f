//! Converting the disks of a batch, several at a time.

use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};

use fluxlock_formats::{Container, Disk, Image, Level, ReadOptions};
use fluxlock_report::{Conversion, Summary};

use super::entry::{Entry, Outcome};
use super::manifest::Manifest;
use super::plan::Item;
use crate::args::Batch;
use crate::failure::{About, Failure, Result};
use crate::flags::FLAGS;
use crate::hash;
use crate::progress::Bar;
use crate::save::{self, Destination, Saved};
use crate::terminal::name_of;

/// What is the same for every disk of a run.
pub(super) struct Worker<'a> {
    pub args: &'a Batch,
    pub container: Container,
    pub options: &'a ReadOptions,
    pub settings: &'a str,
}

impl Worker<'_> {
    /// Converts each of `items`, and adds it to the manifest. A disk that fails does not stop the others.
    ///
    /// Each thread holds one disk at a time, which bounds the memory. They are not rayon's threads, because
    /// one of those would start on another disk whenever it waited for a track.
    pub(super) fn convert_all(&self, items: &[&Item], manifest: &mut Manifest) -> Result<()> {
        let manifest = Mutex::new(manifest);
        let lock_manifest = || manifest.lock().unwrap_or_else(PoisonError::into_inner);
        let started = AtomicUsize::new(0);
        let finished = AtomicUsize::new(0);
        let bar = Bar::new("disks");
        let work = || -> Result<()> {
            while let Some(item) = items.get(started.fetch_add(1, Ordering::Relaxed)) {
                let may_replace = self.args.writing.force || lock_manifest().has_written(item);
                let entry = self.convert(item, may_replace);
                lock_manifest().add(entry)?;
                if let Some(bar) = &bar {
                    bar.set(finished.fetch_add(1, Ordering::Relaxed) + 1, items.len());
                }
            }
            Ok(())
        };
        std::thread::scope(|scope| {
            let threads: Vec<_> = (0..rayon::current_num_threads()).map(|_| scope.spawn(work)).collect();
            for thread in threads {
                thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
            }
            Ok(())
        })
    }

    /// Converts one disk. Its entry has whatever was learnt about it, even if it then failed.
    fn convert(&self, item: &Item, may_replace: bool) -> Entry {
        let mut entry = Entry::new(item, self.settings);
        let result =
            self.read(item, &mut entry).and_then(|disk| self.write(item, &disk, may_replace, &mut entry));
        if let Err(failure) = result {
            // The manifest must be the same wherever the output folder lies, so it does not name that folder.
            let output = name_of(&self.output_path(item));
            entry.error = Some(failure.message.replace(&output, &name_of(&item.relative_path)));
            entry.outcome = Outcome::Failed;
        }
        entry
    }

    fn read(&self, item: &Item, entry: &mut Entry) -> Result<Disk> {
        let mut options = self.options.clone();
        options.member = item.member.clone();
        let image = Image::open(&item.path, &options).about(&item.relative_path)?;
        entry.sha256 = Some(hash::sha256(image.files())?);
        entry.container = Some(image.container().name().into());
        let disk = Disk::read(image, &options).about(&item.relative_path)?;
        entry.record_disk(&disk);
        Ok(disk)
    }

    fn write(&self, item: &Item, disk: &Disk, may_replace: bool, entry: &mut Entry) -> Result<()> {
        let mut saved = self.stage(item, disk)?;
        let sha256 = saved.files.first().map(|file| hash::sha256(&[file.temporary_path()])).transpose()?;
        // A file with the very same bytes is ours too. A run was killed after it wrote it, and before it listed it.
        let path = self.output_path(item);
        if path.exists() && !may_replace && Some(hash::sha256(&[&path])?) != sha256 {
            return Err(Failure::file(
                &item.output,
                "it exists, and no earlier run wrote it; --force replaces it",
            ));
        }
        saved.commit()?;

        let output = name_of(&item.output);
        let inputs = [entry.name()];
        let conversion = Conversion::new(disk, &inputs, &output, saved.container, &saved.written, FLAGS);
        entry.outcome = if conversion.is_whole() { Outcome::Whole } else { Outcome::Incomplete };
        entry.record_losses(&saved.written.losses);
        entry.output = Some(output);
        entry.output_sha256 = sha256;
        Ok(())
    }

    /// Writes the output under a temporary name.
    fn stage(&self, item: &Item, disk: &Disk) -> Result<Saved> {
        // The library would refuse this too, but the disk's title tells its owner more.
        if disk.format().is_none() && !matches!(self.container.level(), Level::Flux | Level::Cells) {
            return Err(Failure::file(&item.relative_path, Summary::new(disk, FLAGS).title()));
        }
        let path = self.output_path(item);
        if let Some(folder) = path.parent() {
            std::fs::create_dir_all(folder).about(&path)?;
        }
        let writing = &self.args.writing;
        // The date is the input's, since the clock would make a resumed run differ from an unbroken one.
        let options = save::options(writing, self.options, item.modified)?;
        let inputs: Vec<PathBuf> = disk.images().iter().flat_map(Image::files).cloned().collect();
        let catalogue = &self.options.catalogue;
        Destination { path: &path, writing, catalogue, inputs: &inputs, force: true }.stage(disk, &options)
    }

    fn output_path(&self, item: &Item) -> PathBuf {
        self.args.output.join(&item.output)
    }
}
