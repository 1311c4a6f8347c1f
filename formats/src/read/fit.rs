//! Fitting decoded tracks to a format, given or detected.

use std::collections::BTreeMap;

use fluxlock_codec::{Place, Sector, Track};

use super::{Naming, ReadOptions};
use crate::geometry::detect::{self, Placed};
use crate::{Disk, Format, Level, Result, Selection, Shape};

impl Disk {
    /// Gives each of the format's tracks its proper speed, and the sectors that it has lost.
    pub(super) fn fit_to_format(&mut self) -> Result<()> {
        self.undecoded = self.find_undecoded()?;
        let Some(format) = &self.format else { return Ok(()) };
        self.naming = Naming::learn(&placed(&self.tracks, &self.selection), format);
        let mut tracks: BTreeMap<Place, Track> =
            self.tracks.drain(..).map(|track| (track.place, track)).collect();
        for (place, shape) in format.tracks() {
            let Some(in_file) = self.selection.in_file(place) else { continue };
            let track = tracks.entry(in_file).or_insert_with(|| Track::blank(in_file));
            if is_of_shape(track, shape)
                && track.speed.is_some_and(|speed| (speed.rate.0 / shape.speed.rate.0).ln().abs() < 0.3)
            {
                track.speed = Some(shape.speed);
            }
            if format.odd_tracks.contains(&place) || self.undecoded.contains(&in_file) {
                continue;
            }
            let order = shape.physical_order(place);
            for (at, &(number, size)) in order.iter().enumerate() {
                if self.naming.standing_for(place, track, number, size).is_none() {
                    self.images.iter().take(1).try_for_each(|image| image.budget.sector(0))?;
                    let before = at.checked_sub(1).and_then(|at| {
                        track.sectors.iter().position(|sector| sector.id.sector == order[at].0)
                    });
                    let mut missing =
                        Sector::missing(self.naming.id(format, place, shape, number, size), size);
                    missing.source = None;
                    track.sectors.insert(before.map_or(0, |at| at + 1), missing);
                    (track.all_found, track.whole) = (false, false);
                }
            }
        }
        self.tracks = tracks.into_values().collect();
        Ok(())
    }

    /// False if the track at `place` reads as it was written, and so would read the same again.
    pub(crate) fn could_read_better(&self, place: Place) -> bool {
        let is_only_misnumbered = self.track(place).is_some_and(|track| {
            let lost = track.sectors.iter().filter(|sector| !sector.status.is_right()).count();
            let is_astray = |sector: &&Sector| sector.status.is_right() && track.is_misnumbered(sector);
            lost <= track.sectors.iter().filter(is_astray).count()
        });
        !is_only_misnumbered && !self.is_of_another_format(place)
    }

    /// Whether the track at `place` is sound, and lacks sectors only because the given format is not its own.
    pub(super) fn is_of_another_format(&self, place: Place) -> bool {
        let shape = self.format.as_ref().and_then(|format| format.shape(place));
        let Some((track, shape)) = self.track(place).zip(shape) else { return false };
        self.format_given && detect::is_formatted_otherwise(track, shape)
    }
}

pub(crate) fn is_of_shape(track: &Track, shape: &Shape) -> bool {
    shape.describes(track)
}

pub(super) fn placed<'a>(tracks: &'a [Track], selection: &Selection) -> Vec<Placed<'a>> {
    let mut placed: Vec<Placed<'a>> =
        tracks.iter().filter_map(|track| Some((selection.on_disk(track.place)?, track))).collect();
    placed.sort_by_key(|(place, _)| *place);
    placed
}

/// Where the disk's tracks lie among `tracks`, and its format, cut down to the tracks asked for. They
/// come from a file that holds the disk at `level`.
pub(super) fn geometry(
    tracks: &[Track],
    level: Level,
    options: &ReadOptions,
    given: Option<&Format>,
) -> (Selection, Option<Format>) {
    let asked = &options.tracks;
    let selection = if asked.moves() {
        asked.clone()
    } else if level == Level::Image {
        // A raw image has no IDs of its own that could show another placement.
        Selection::default()
    } else {
        detect::placement(tracks, &options.catalogue)
    };
    let mut format =
        given.cloned().or_else(|| detect::format(&placed(tracks, &selection), &options.catalogue));
    if let Some(format) = &mut format {
        if given.is_none() && selection.step == Some((1, 2)) && format.cylinders.len() % 2 == 1 {
            // The last cylinder of the disk is an odd one too.
            format.cylinders.extend(format.cylinders.last().map(|last| last.saturating_add(1)));
        }
        // Unless the choice says where tracks lie, it counts the file's cylinders.
        let wanted = |place: Place| {
            if asked.moves() {
                asked.contains(place)
            } else {
                // A track that the drive did not reach is wanted, unless only some cylinders are.
                let is_wanted_anywhere = asked.cylinders.is_none() && asked.contains(place);
                selection.in_file(place).map_or(is_wanted_anywhere, |place| asked.contains(place))
            }
        };
        let (cylinders, heads) = (format.cylinders.clone(), format.heads.clone());
        format.cylinders.retain(|&cylinder| heads.iter().any(|&head| wanted(Place::new(cylinder, head))));
        format.heads.retain(|&head| cylinders.iter().any(|&cylinder| wanted(Place::new(cylinder, head))));
    }
    (selection, format.filter(|format| format.tracks().next().is_some()))
}
