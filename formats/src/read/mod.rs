//! From an image to a disk: a quick pass over every track, the geometry that they show, and a
//! second pass over the tracks that fall short of it.

mod merge;
mod naming;
mod passes;

use std::collections::BTreeMap;
use std::fmt;
use std::sync::{Arc, LazyLock};

use fluxlock_codec::drive::Drive;
use fluxlock_codec::{Effort, Place, Sector, Status, Track};

pub(crate) use naming::Naming;
use passes::Passes;

use crate::geometry::detect::{self, Placed};
use crate::{Catalogue, Defects, Disk, Format, Image, Limits, Result, Selection, Shape};

/// Told how many tracks are done, and how many there are. Any thread may call it.
#[derive(Clone)]
pub struct Progress(Arc<dyn Fn(usize, usize) + Send + Sync>);

impl Progress {
    /// Progress that goes to `report`.
    pub fn new(report: impl Fn(usize, usize) + Send + Sync + 'static) -> Self {
        Self(Arc::new(report))
    }

    /// A function to call as each of `total` tracks is done.
    pub(crate) fn counter(progress: Option<&Self>, total: usize) -> impl Fn() + Sync {
        let done = std::sync::atomic::AtomicUsize::new(0);
        move || {
            progress.into_iter().for_each(|progress| {
                progress.0(1 + done.fetch_add(1, std::sync::atomic::Ordering::Relaxed), total)
            })
        }
    }
}

impl fmt::Debug for Progress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Progress")
    }
}

/// How to open and read an image. By default everything is detected.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The formats, layouts and drives that are known.
    pub catalogue: Arc<Catalogue>,
    /// The format, in place of the detected one.
    pub format: Option<Format>,
    /// A drive whose own formats are preferred for a raw image.
    pub drive: Option<Drive>,
    /// The tracks to read.
    pub tracks: Selection,
    /// How hard to try on damaged tracks.
    pub effort: Effort,
    /// Which disk of a zip or folder to open; see [`Image::members`].
    pub member: Option<String>,
    /// A rigid disk's known defects.
    pub defects: Defects,
    /// The most that the file may cost.
    pub limits: Limits,
    /// Where to report progress.
    pub progress: Option<Progress>,
}

impl Default for ReadOptions {
    fn default() -> Self {
        static BUILTIN: LazyLock<Arc<Catalogue>> = LazyLock::new(|| Arc::new(Catalogue::builtin()));
        Self::new(Arc::clone(&BUILTIN))
    }
}

impl ReadOptions {
    /// The defaults, with `catalogue` in place of the built-in one.
    pub fn new(catalogue: Arc<Catalogue>) -> Self {
        Self {
            catalogue,
            format: None,
            drive: None,
            tracks: Selection::default(),
            effort: Effort::default(),
            member: None,
            defects: Defects::default(),
            limits: Limits::default(),
            progress: None,
        }
    }
}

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
        let given = options.format.as_ref().or(image.format());
        let mut passes = Passes::new(&image, options, given);
        passes.first()?;
        let (selection, format) = geometry(&passes.tracks, options, given);
        let changed = passes.second(&selection, format.as_ref())?;
        let (selection, format) =
            if changed { geometry(&passes.tracks, options, given) } else { (selection, format) };
        let Passes { tracks, faults, .. } = passes;
        let notes = passes::cut_short(&tracks);
        let mut disk = Self {
            tracks,
            origins: BTreeMap::new(),
            selection,
            format,
            format_given: given.is_some(),
            naming: Naming::default(),
            defects: options.defects.clone(),
            catalogue: Arc::clone(&options.catalogue),
            faults: image.opened.faults.iter().cloned().chain(faults).collect(),
            notes: image.opened.notes.iter().cloned().chain(notes).collect(),
            images: vec![image],
        };
        disk.fit_to_format()?;
        Ok(disk)
    }

    /// Gives each of the format's tracks its proper speed, and the sectors that it lacks.
    fn fit_to_format(&mut self) -> Result<()> {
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
}

/// Whether the track's layout and commonest sector size are those of `shape`.
pub(crate) fn is_of_shape(track: &Track, shape: &Shape) -> bool {
    let found = track.sectors.iter().filter(|sector| sector.status != Status::Missing);
    let size = detect::commonest(found.map(|sector| sector.size));
    track.layout.as_ref().is_some_and(|layout| layout.name() == shape.layout.name())
        && shape.sectors.iter().any(|sector| Some(sector.1) == size)
}

fn placed<'a>(tracks: &'a [Track], selection: &Selection) -> Vec<Placed<'a>> {
    let mut placed: Vec<Placed<'a>> =
        tracks.iter().filter_map(|track| Some((selection.on_disk(track.place)?, track))).collect();
    placed.sort_by_key(|(place, _)| *place);
    placed
}

/// Where the disk's tracks lie among `tracks`, and its format, cut down to the tracks asked for.
fn geometry(tracks: &[Track], options: &ReadOptions, given: Option<&Format>) -> (Selection, Option<Format>) {
    let asked = &options.tracks;
    let selection = if asked.moves() {
        asked.clone()
    } else {
        Selection::stepping(detect::step(tracks, &options.catalogue))
    };
    let mut format =
        given.cloned().or_else(|| detect::format(&placed(tracks, &selection), &options.catalogue));
    if let Some(format) = &mut format {
        // Unless the choice says where tracks lie, it counts the file's cylinders.
        let wanted = |place: Place| {
            if asked.moves() {
                asked.contains(place)
            } else {
                selection.in_file(place).is_some_and(|place| asked.contains(place))
            }
        };
        let (cylinders, heads) = (format.cylinders.clone(), format.heads.clone());
        format.cylinders.retain(|&cylinder| heads.iter().any(|&head| wanted(Place::new(cylinder, head))));
        format.heads.retain(|&head| cylinders.iter().any(|&cylinder| wanted(Place::new(cylinder, head))));
    }
    (selection, format.filter(|format| format.tracks().next().is_some()))
}
