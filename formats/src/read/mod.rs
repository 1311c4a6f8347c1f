//! From an image to a disk: a quick pass over every track, the geometry that they show, and a
//! second pass over the tracks that fall short of it. If no known layout reads the disk, one is learnt
//! from it after the quick pass, which is then made again.

mod fit;
mod learning;
mod merge;
mod naming;
mod passes;
mod remarks;
mod undecoded;

use std::collections::BTreeMap;
use std::sync::Arc;

pub(crate) use fit::is_of_shape;
use fit::{geometry, placed};
pub(crate) use naming::Naming;
use passes::Passes;

use crate::disk::Notes;
use crate::{Disk, Image, Message, Progress, ReadOptions, Result};

impl Disk {
    /// Opens the image at `path`, as [`Image::open`] does, and reads it.
    ///
    /// # Errors
    /// As [`Image::open`] and [`read`](Self::read).
    pub fn open(path: impl AsRef<std::path::Path>, options: &ReadOptions) -> Result<Self> {
        Self::read(Image::open(path, options)?, options)
    }

    /// Decodes every track of `image`, and finds the disk's format.
    ///
    /// # Errors
    /// If the file cannot be read or passes a limit. Tracks that are damaged, or that the file holds
    /// wrongly, are no error.
    pub fn read(image: Image, options: &ReadOptions) -> Result<Self> {
        image.budget.rest();
        let given = options.given_format().or(image.format());
        let mut passes = Passes::new(&image, options, given);
        passes.first()?;
        let learnt = learning::layout(&image, &passes.tracks, &options.catalogue)?;
        let learning_note = learnt.as_ref().map(|layout| learning::note(layout, given.is_none()));
        let mut taught = options.clone();
        if let (Some(layout), None) = (learnt, given) {
            taught.catalogue = Arc::new(options.catalogue.with_layout(layout));
            passes = Passes::new(&image, &taught, given);
            passes.first()?;
        }
        let level = image.container().level();
        let (selection, format) = geometry(&passes.tracks, level, options, given);
        let changed = passes.second(&selection, format.as_ref())?;
        let (selection, format) =
            if changed { geometry(&passes.tracks, level, options, given) } else { (selection, format) };
        let Passes { tracks, faults, .. } = passes;
        let notes = learning_note.into_iter().chain(passes::cut_short(&tracks));
        let mut disk = Self {
            tracks,
            origins: BTreeMap::new(),
            selection,
            format,
            format_given: given.is_some(),
            naming: Naming::default(),
            undecoded: Default::default(),
            defects: options.defects.clone(),
            catalogue: taught.catalogue,
            faults: image.opened.faults.iter().cloned().chain(faults).collect(),
            notes: Notes::default(),
            images: vec![image],
        };
        disk.notes.extend(disk.images[0].opened.notes.iter().cloned().map(Message::from));
        disk.notes.extend(notes);
        disk.fit_to_format()?;
        let remarks = disk.remarks(options)?;
        disk.notes.extend(remarks);
        Ok(disk)
    }
}
