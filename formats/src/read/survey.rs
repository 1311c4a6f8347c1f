//! Where a disk's tracks lie in its file and what they should hold, from the options and from the tracks.

use fluxlock_codec::{Place, Track};

use crate::geometry::{Placed, detect};
use crate::selection::Step;
use crate::{Format, Level, ReadOptions, Selection};

/// What the tracks that have been decoded so far show of the disk.
pub(super) struct DiskSurvey {
    /// Where each of the disk's tracks lies in the file.
    pub selection: Selection,
    /// Cut down to the tracks that were asked for; `None` if none of those has sectors.
    pub format: Option<Format>,
}

impl DiskSurvey {
    /// Surveys `tracks`, which come from a file that holds the disk at `level`. A `given` format is not
    /// questioned.
    pub(super) fn of(tracks: &[Track], level: Level, options: &ReadOptions, given: Option<&Format>) -> Self {
        let asked = &options.tracks;
        let selection = if asked.moves() {
            asked.clone()
        } else if level == Level::Image {
            // A raw image has no IDs of its own that could show another placement.
            Selection::default()
        } else {
            detect::placement(tracks, &options.catalogue)
        };
        let format = given.cloned().or_else(|| detected_format(tracks, &selection, options));
        let format = format.and_then(|format| wanted_part(format, asked, &selection));
        Self { selection, format }
    }
}

fn detected_format(tracks: &[Track], selection: &Selection, options: &ReadOptions) -> Option<Format> {
    let mut format = detect::format(&Placed::all(tracks, selection), &options.catalogue)?;
    // A drive that finds only the even cylinders has missed the disk's last one too.
    if selection.step == Some(Step::HALF) && format.cylinders.len() % 2 == 1 {
        format.cylinders.extend(format.cylinders.last().map(|last| last.saturating_add(1)));
    }
    Some(format)
}

/// `format` without the cylinders and heads that were not `asked` for; `None` if no track is left.
fn wanted_part(mut format: Format, asked: &Selection, placement: &Selection) -> Option<Format> {
    let is_wanted = |on_disk: Place| {
        if asked.moves() {
            return asked.contains(on_disk);
        }
        // A choice that does not say where the tracks lie counts the file's cylinders.
        match placement.in_file(on_disk) {
            Some(in_file) => asked.contains(in_file),
            // A track that the drive did not reach is wanted, unless only some cylinders are.
            None => asked.cylinders.is_none() && asked.contains(on_disk),
        }
    };
    let (cylinders, heads) = (format.cylinders.clone(), format.heads.clone());
    format.cylinders.retain(|&cylinder| heads.iter().any(|&head| is_wanted(Place::new(cylinder, head))));
    format.heads.retain(|&head| cylinders.iter().any(|&cylinder| is_wanted(Place::new(cylinder, head))));
    let has_tracks = format.tracks().next().is_some();
    has_tracks.then_some(format)
}
