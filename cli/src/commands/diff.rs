//! `diff`, which compares two disks sector by sector.

use std::path::Path;

use fluxlock_formats::{Disk, ErrorKind, Format, Image, ReadOptions};
use fluxlock_report::Comparison;

use crate::args::{Diff, Global};
use crate::failure::{About, Result};
use crate::flags::FLAGS;
use crate::terminal::{name_of, print_json, print_text};
use crate::{input, save};

pub(super) fn run(global: &Global, args: &Diff) -> Result<bool> {
    let options = input::options(global, &args.reading, None)?;
    let [first, second] = read_both(&args.first, &args.second, &options)?;
    let comparison = Comparison::new(&first, &second, FLAGS);
    if args.json {
        print_json(&comparison)?;
    } else {
        print_text(&comparison.text([&name_of(&args.first), &name_of(&args.second)]))?;
    }
    Ok(comparison.is_same())
}

/// A raw image does not say what its format is, so the other file is read first and supplies it.
fn read_both(first: &Path, second: &Path, options: &ReadOptions) -> Result<[Disk; 2]> {
    let first = Input::open(first, options);
    let second = Input::open(second, options);
    if first.may_be_raw() && !second.may_be_raw() {
        let second = second.read(None, options)?;
        Ok([first.read(second.format(), options)?, second])
    } else {
        let first = first.read(None, options)?;
        let second = second.read(first.format(), options)?;
        Ok([first, second])
    }
}

/// One of the two files. It is kept even if it does not open, since it may open in the other one's format.
struct Input<'a> {
    path: &'a Path,
    image: fluxlock_formats::Result<Image>,
}

impl<'a> Input<'a> {
    fn open(path: &'a Path, options: &ReadOptions) -> Self {
        Self { path, image: Image::open(path, options) }
    }

    /// Whether it is a raw image, or could be one whose size does not identify it.
    fn may_be_raw(&self) -> bool {
        match &self.image {
            Ok(image) => save::is_raw(image.container()),
            Err(error) => error.kind() != ErrorKind::Io,
        }
    }

    /// Reads the disk. A raw image of the right size is read in `other_format`, unless the user named one.
    fn read(self, other_format: Option<&Format>, options: &ReadOptions) -> Result<Disk> {
        if let Some(format) = other_format
            && options.format.is_none()
            && self.may_be_raw()
            && self.path.metadata().is_ok_and(|file| file.len() == format.raw_bytes())
        {
            let mut options = options.clone();
            options.format = Some(format.clone());
            return input::open_and_read(self.path, &options);
        }
        input::read(self.path, self.image.about(self.path)?, options)
    }
}
