//! Opening what the user names.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use fluxlock_formats::{Catalogue, Defects, Disk, Image, ReadOptions};
use sha2::{Digest, Sha256};

use crate::args::{Global, Reading};
use crate::failure::{About, Result};
use crate::progress::Bar;
use crate::terminal::{complain, name_of};

pub(crate) fn catalogue(global: &Global) -> Result<Catalogue> {
    let mut catalogue = Catalogue::builtin();
    global.definitions.iter().try_for_each(|path| catalogue.add_file(path).about(path))?;
    Ok(catalogue)
}

pub(crate) fn options(global: &Global, reading: &Reading, drive: Option<&str>) -> Result<ReadOptions> {
    let mut options = ReadOptions::new(Arc::new(catalogue(global)?));
    options.container = reading.from;
    options.format =
        reading.format.as_ref().map(|name| options.catalogue.format(name).cloned()).transpose()?;
    options.drive = drive.map(|name| options.catalogue.drive(name).cloned()).transpose()?;
    options.tracks = reading.tracks.clone().unwrap_or_default();
    options.reverse = reading.reverse;
    options.effort = reading.effort.into();
    options.member = reading.member.clone();
    options.defects =
        reading.defects.as_ref().map(|path| Defects::open(path).about(path)).transpose()?.unwrap_or_default();
    global.limit.iter().try_for_each(|(name, value)| options.limits.set(name, *value))?;
    options.progress = Bar::of_tracks();
    Ok(options)
}

/// Every file that a command reads, none of which it may replace.
pub(crate) fn files<'a>(
    global: &'a Global,
    reading: &'a Reading,
    images: impl IntoIterator<Item = &'a Image>,
) -> Vec<PathBuf> {
    images
        .into_iter()
        .flat_map(Image::files)
        .chain(&global.definitions)
        .chain(&reading.defects)
        .cloned()
        .collect()
}

pub(crate) fn open(path: &Path, options: &ReadOptions) -> Result<Image> {
    Image::open(path, options).about(path)
}

/// Reads the disk, and warns of what is wrong with the file.
pub(crate) fn read(path: &Path, image: Image, options: &ReadOptions) -> Result<Disk> {
    const SHOWN: usize = 5;
    let disk = Disk::read(image, options).about(path)?;
    let warn = |text: &str| complain("warning", &format!("{}: {text}", name_of(path)));
    disk.faults().iter().take(SHOWN).for_each(|fault| warn(fault));
    if disk.faults().len() > SHOWN {
        warn(&format!("and {} more faults", disk.faults().len() - SHOWN));
    }
    Ok(disk)
}

pub(crate) fn open_and_read(path: &Path, options: &ReadOptions) -> Result<Disk> {
    read(path, open(path, options)?, options)
}

pub(crate) fn sha256(bytes: &[u8]) -> String {
    hex(&Sha256::digest(bytes))
}

/// The SHA-256 of `files`, one after another.
pub(crate) fn sha256_of_files(files: &[PathBuf]) -> Result<String> {
    let (mut hash, mut buffer) = (Sha256::new(), vec![0; 1 << 18]);
    for path in files {
        let mut file = std::fs::File::open(path).about(path)?;
        while let count @ 1.. = file.read(&mut buffer).about(path)? {
            hash.update(&buffer[..count]);
        }
    }
    Ok(hex(&hash.finalize()))
}

fn hex(bytes: &[u8]) -> String {
    bytes
        .iter()
        .flat_map(|byte| [byte >> 4, byte & 15])
        .filter_map(|digit| char::from_digit(digit.into(), 16))
        .collect()
}
