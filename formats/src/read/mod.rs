//! From an image to a disk.
//!
//! 1. A quick pass decodes every track, with the PLO alone ([`passes`]).
//! 2. If no known layout reads the disk, one is learnt from it, and the quick pass is made again
//!    ([`learning`]).
//! 3. The tracks vote on where they lie and what they should hold ([`survey`]).
//! 4. A second pass uses recovery on the tracks that fall short of that, and they vote again.
//! 5. Sectors that are still absent are entered as missing, and what is odd is noted ([`remarks`]).
//!
//! [`merge`] joins the disks that several captures give.

mod hints;
mod learning;
mod merge;
mod passes;
mod remarks;
mod retries;
mod survey;

use std::path::Path;
use std::sync::Arc;

use passes::Passes;
use survey::DiskSurvey;

use crate::{Disk, Image, ReadOptions, Result};

impl Disk {
    /// Opens the image at `path`, as [`Image::open`] does, and reads it.
    ///
    /// # Errors
    /// As [`Image::open`] and [`read`](Self::read).
    pub fn open(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Self> {
        Self::read(Image::open(path, options)?, options)
    }

    /// Decodes every track of `image`, and finds the disk's format.
    ///
    /// # Errors
    /// If the file cannot be read or passes a limit. Tracks that are damaged, or that the file holds
    /// wrongly, are no error.
    pub fn read(image: Image, options: &ReadOptions) -> Result<Self> {
        image.budget.reset_work();
        let given = options.given_format().or(image.format());
        let mut passes = Passes::first(&image, options, given)?;

        let learnt = learning::layout(&image, &passes.tracks, &options.catalogue)?;
        let learning_note = learnt.as_ref().map(|layout| learning::note(layout, given.is_none()));
        let mut with_learnt = options.clone();
        if let Some(layout) = learnt
            && given.is_none()
        {
            Arc::make_mut(&mut with_learnt.catalogue).add_learnt_layout(layout);
            passes = Passes::first(&image, &with_learnt, given)?;
        }

        let level = image.container().level();
        let mut survey = DiskSurvey::of(&passes.tracks, level, options, given);
        if passes.second(&survey)? {
            survey = DiskSurvey::of(&passes.tracks, level, options, given);
        }

        let Passes { tracks, faults: track_faults, .. } = passes;
        let format_given = given.is_some();
        let faults = [image.opened.faults.clone(), track_faults].concat();
        let image_notes = image.opened.notes.clone();
        let mut disk = Self::without_format(vec![image], tracks, &with_learnt);
        disk.selection = survey.selection;
        disk.format = survey.format;
        disk.format_given = format_given;
        disk.faults = faults;
        disk.notes.extend(image_notes);
        disk.notes.extend(learning_note);
        disk.notes.extend(remarks::on_lack_of_work(&disk.tracks));
        disk.fit_to_format()?;
        disk.notes.extend(disk.remarks(options)?);
        Ok(disk)
    }
}
