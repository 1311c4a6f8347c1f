//! Opening and reading the files that the user names.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use fluxlock_formats::{Catalogue, Defects, Disk, Image, ReadOptions};

use crate::args::{Global, Reading};
use crate::failure::{About, Result};
use crate::progress;
use crate::terminal::{name_of, print_warning};

/// This many faults of a file get a warning each. The rest are only counted.
const FAULTS_SHOWN: usize = 5;

/// The built-in formats, layouts and drives, with the user's own added.
pub(crate) fn catalogue(global: &Global) -> Result<Catalogue> {
    let mut catalogue = Catalogue::builtin();
    for path in &global.definitions {
        catalogue.add_file(path).about(path)?;
    }
    Ok(catalogue)
}

/// The options that the flags stand for. `drive` is the value of `--drive`, in a command that has it.
pub(crate) fn options(global: &Global, reading: &Reading, drive: Option<&str>) -> Result<ReadOptions> {
    let mut options = ReadOptions::new(Arc::new(catalogue(global)?));
    if let Some(name) = &reading.format {
        options.format = Some(options.catalogue.format(name)?.clone());
    }
    if let Some(name) = drive {
        options.drive = Some(options.catalogue.drive(name)?.clone());
    }
    if let Some(path) = &reading.defects {
        options.defects = Defects::open(path).about(path)?;
    }
    for limit in &global.limit {
        options.limits.set(&limit.name, limit.value)?;
    }
    options.container = reading.from;
    options.tracks = reading.tracks.clone().unwrap_or_default();
    options.reverse = reading.reverse;
    options.effort = reading.effort.into();
    options.member = reading.member.clone();
    options.progress = progress::of_tracks();
    Ok(options)
}

/// Every file that a command reads. It must not replace any of them.
pub(crate) fn files(global: &Global, reading: &Reading, images: &[Image]) -> Vec<PathBuf> {
    let disk_files = images.iter().flat_map(Image::files);
    disk_files.chain(&global.definitions).chain(&reading.defects).cloned().collect()
}

/// Opens an image, which is quick, since it does not read the tracks yet.
pub(crate) fn open(path: &Path, options: &ReadOptions) -> Result<Image> {
    Image::open(path, options).about(path)
}

/// Reads the disk in `image`, and warns of any damage to the file itself.
pub(crate) fn read(path: &Path, image: Image, options: &ReadOptions) -> Result<Disk> {
    let disk = Disk::read(image, options).about(path)?;
    let name = name_of(path);
    for fault in disk.faults().iter().take(FAULTS_SHOWN) {
        print_warning(&format!("{name}: {fault}"));
    }
    if disk.faults().len() > FAULTS_SHOWN {
        print_warning(&format!("{name}: and {} more faults", disk.faults().len() - FAULTS_SHOWN));
    }
    Ok(disk)
}

pub(crate) fn open_and_read(path: &Path, options: &ReadOptions) -> Result<Disk> {
    read(path, open(path, options)?, options)
}
