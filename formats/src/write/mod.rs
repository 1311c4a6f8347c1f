//! From a disk to a file, at no lower a level than the container needs.

mod drive;
mod header;
mod levels;
mod loss;
mod overfull;
mod precompensation;
mod sectors;
mod stepping;

use std::io::{Seek, Write};
use std::sync::{Arc, Mutex, MutexGuard};

use fluxlock_codec::drive::Drive;
use fluxlock_codec::{Nanos, Place, Sector, Status, Track};

pub use loss::{Loss, LossKind};
pub(crate) use sectors::{Holds, found};

use crate::container::kryoflux;
use crate::{Container, Disk, Error, Level, Progress, Result, parallel};

/// Tracks beyond a container's reach are odd ones, and are left out, while there is at most one of them
/// for this many that it holds.
const TRACKS_FOR_EACH_LEFT_OUT: usize = 10;

/// How to write a disk.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct WriteOptions {
    /// Writes for this drive: its speed, gaps and precompensation. A disk that it cannot hold is refused.
    pub drive: Option<Drive>,
    /// Write precompensation, in place of the drive's.
    pub precompensation: Option<Nanos>,
    /// The turns of flux to write. By default a capture keeps its own, and other disks get two.
    pub turns: Option<u8>,
    /// Writes recovered sectors anew in flux and cells, so that any controller can read them.
    pub repair: bool,
    /// Keeps the speed at which the disk was read, even if it is not the proper one.
    pub as_captured: bool,
    /// Puts each cylinder on every second one of the output, so that a 96 tpi drive writes a 48 tpi disk.
    pub double_step: bool,
    /// Gives the flux of a hard-sector disk one index pulse a turn, and none for its sector holes.
    pub whole_turns: bool,
    /// Seconds since 1970, for a container that needs a date when the source has none.
    pub date: i64,
    /// Where to report progress.
    pub progress: Option<Progress>,
    /// The extension of the file that is being written, without its dot. Some set the order of the
    /// sides in a raw image.
    pub extension: Option<String>,
}

/// What there is to say about a file that has been written.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Written {
    /// What the container could not hold.
    pub losses: Vec<Loss>,
    /// What a user of the file should know, though nothing was lost. Each is one sentence.
    pub remarks: Vec<String>,
}

pub(crate) trait Sink: Write + Seek + Send {}
impl<T: Write + Seek + Send> Sink for T {}

/// One disk on its way into one container.
pub(crate) struct Job<'a> {
    pub disk: &'a Disk,
    pub options: &'a WriteOptions,
    /// Each track, with its place in the output, in order.
    pub tracks: Vec<(Place, &'a Track)>,
    written: Arc<Mutex<Written>>,
}

impl Disk {
    /// Writes the disk to `out`, which should be empty, and gives what the container could not hold.
    /// A KryoFlux set is written as a zip.
    ///
    /// # Errors
    /// If the container or the drive cannot hold the disk at all, or `out` fails. Part of the file
    /// may have been written by then.
    pub fn write(
        &self,
        container: Container,
        out: &mut (impl Write + Seek + Send),
        options: &WriteOptions,
    ) -> Result<Vec<Loss>> {
        Ok(self.write_with_remarks(container, out, options)?.losses)
    }

    /// As [`write`](Self::write), and also gives the remarks on the file.
    ///
    /// # Errors
    /// As [`write`](Self::write).
    pub fn write_with_remarks(
        &self,
        container: Container,
        out: &mut (impl Write + Seek + Send),
        options: &WriteOptions,
    ) -> Result<Written> {
        let job = Job::new(self, container, options)?;
        container.write(&job, out)?;
        out.flush()?;
        Ok(job.finish())
    }

    /// Hands the KryoFlux stream of each track to `take`, with the end of its file name, such as
    /// `00.0.raw`.
    ///
    /// # Errors
    /// As [`write`](Self::write).
    pub fn write_streams(
        &self,
        options: &WriteOptions,
        take: impl FnMut(&str, &[u8]) -> std::io::Result<()> + Send,
    ) -> Result<Vec<Loss>> {
        Ok(self.write_streams_with_remarks(options, take)?.losses)
    }

    /// As [`write_streams`](Self::write_streams), and also gives the remarks on the set.
    ///
    /// # Errors
    /// As [`write`](Self::write).
    pub fn write_streams_with_remarks(
        &self,
        options: &WriteOptions,
        take: impl FnMut(&str, &[u8]) -> std::io::Result<()> + Send,
    ) -> Result<Written> {
        let job = Job::new(self, Container::named("kryoflux")?, options)?;
        kryoflux::write_streams(&job, take)?;
        Ok(job.finish())
    }

    /// Writes the disk in a container that [spans files](Container::spans_files), and hands the name and the
    /// bytes of each file to `take`. The names start with `prefix`, or else with the container's usual one.
    ///
    /// # Errors
    /// As [`write`](Self::write), or if the container is one file.
    pub fn write_files(
        &self,
        container: Container,
        prefix: Option<&str>,
        options: &WriteOptions,
        mut take: impl FnMut(&str, &[u8]) -> std::io::Result<()> + Send,
    ) -> Result<Written> {
        if !container.spans_files() {
            return Err(Error::misuse(format_args!("{} is one file, and not a set", container.name())));
        }
        let prefix = prefix.unwrap_or("track");
        self.write_streams_with_remarks(options, |end, bytes| take(&format!("{prefix}{end}"), bytes))
    }

    /// Whether `drive` could hold the disk.
    ///
    /// # Errors
    /// If not; the message gives the figures.
    pub fn fits(&self, drive: &Drive) -> Result<()> {
        Job::new(
            self,
            Container::named("imd")?,
            &WriteOptions { drive: Some(drive.clone()), ..WriteOptions::default() },
        )
        .map(|_| ())
    }
}

impl<'a> Job<'a> {
    fn new(disk: &'a Disk, container: Container, options: &'a WriteOptions) -> Result<Self> {
        disk.reset_work();
        let mut job = Self { disk, options, tracks: Vec::new(), written: Arc::default() };
        // The tracks between a double-stepped disk's own are kept if they hold something else, or if
        // flux is being copied.
        let is_copy = container.level() == Level::Flux
            && disk.level() == Level::Flux
            && !disk.selection.was_asked
            && !options.repair;
        let keeps_places = options.drive.is_none()
            && !options.double_step
            && (is_copy || disk.tracks.iter().any(|track| job.holds_its_own(track)));
        for track in &disk.tracks {
            let place = if keeps_places { Some(track.place) } else { disk.place_on_disk(track.place) };
            job.tracks.extend(place.map(|place| (place, track)));
        }
        job.tracks.sort_by_key(|(place, _)| *place);
        if job.tracks.is_empty() {
            return Err(Error::unsupported("there are no tracks to write"));
        }
        if container.level() > Level::Cells && disk.tracks.iter().all(|track| found(track).next().is_none()) {
            return Err(Error::unsupported(
                "no sectors were found, so only a container of flux or cells, such as SCP or HFE, can hold this disk",
            ));
        }
        if options.drive.is_some() || options.double_step {
            job.lose_tracks_between();
        }
        job.choose_stepping(container)?;
        if let Some(drive) = &options.drive {
            job.fit_to(drive)?;
            if container.level() <= Level::Cells {
                job.remark_on_slots(drive);
            }
        }
        if container.level() > disk.level() && disk.level() <= Level::Cells {
            job.lose_everywhere(if container.level() == Level::Cells {
                LossKind::Turns
            } else {
                LossKind::Timing
            });
        }
        for track in disk.foreign_tracks() {
            if container.level() > Level::Cells {
                job.lose(LossKind::ForeignTrack, track, None);
            } else if container.level() > disk.level() {
                job.lose(LossKind::Unchecked, track, None);
            }
        }
        job.account_header(container);
        Ok(job)
    }

    /// Whether a track between the disk's own holds sectors that its neighbours do not.
    pub(crate) fn holds_its_own(&self, track: &Track) -> bool {
        let beside = |cylinder: Option<u16>| {
            self.disk.track(self.disk.place_on_disk(Place::new(cylinder?, track.place.head))?)
        };
        let neighbours =
            [beside(track.place.cylinder.checked_sub(1)), beside(track.place.cylinder.checked_add(1))];
        let is_echo = |sector: &Sector| {
            let alike = |other: &Sector| {
                other.id.sector == sector.id.sector
                    && (other.data == sector.data || other.id == sector.id && !other.status.is_right())
            };
            neighbours.iter().flatten().any(|neighbour| neighbour.sectors.iter().any(alike))
        };
        self.disk.place_on_disk(track.place).is_none()
            && track.sectors.iter().any(|sector| sector.status == Status::Good && !is_echo(sector))
    }

    /// The cylinders and heads that the output needs.
    pub(crate) fn extent(&self) -> (usize, usize) {
        let most =
            |of: fn(Place) -> usize| self.tracks.iter().map(|(place, _)| of(*place) + 1).max().unwrap_or(0);
        (most(|place| place.cylinder.into()), most(|place| place.head.into()))
    }

    /// The same job without the few tracks that lie beyond what `container` holds. Their sectors are
    /// named as left out. A disk that is simply too large is refused.
    pub(crate) fn within(&self, container: &str, cylinders: usize, heads: usize) -> Result<Self> {
        let is_within =
            |place: Place| usize::from(place.cylinder) < cylinders && usize::from(place.head) < heads;
        let (tracks, mut beyond): (Vec<_>, Vec<_>) =
            self.tracks.iter().partition(|(place, _)| is_within(*place));
        beyond.retain(|(_, track)| found(track).next().is_some() || !track.peaks.is_empty());
        if tracks.is_empty() || beyond.len() > tracks.len().div_ceil(TRACKS_FOR_EACH_LEFT_OUT) {
            let extent = self.extent();
            return Err(Error::unsupported(format_args!(
                "{container} holds {cylinders} cylinders and {heads} heads, and this disk has {} and {}; --tracks can choose some",
                extent.0, extent.1
            )));
        }
        for (_, track) in beyond {
            found(track).for_each(|sector| self.lose(LossKind::LeftOut, track, Some(sector)));
            self.account_fields(track);
            if !track.peaks.is_empty() {
                self.lose(LossKind::ForeignTrack, track, None);
            }
        }
        Ok(Self { disk: self.disk, options: self.options, tracks, written: Arc::clone(&self.written) })
    }

    pub(crate) fn track_at(&self, cylinder: usize, head: usize) -> Option<&'a Track> {
        let place = Place::new(cylinder.try_into().ok()?, head.try_into().ok()?);
        Some(self.tracks[self.tracks.binary_search_by_key(&place, |(place, _)| *place).ok()?].1)
    }

    /// Makes something of each track on all cores, and hands the results to `take` in order.
    pub(crate) fn each<T: Send>(
        &self,
        make: impl Fn(Place, &Track) -> Result<T> + Sync,
        mut take: impl FnMut(Place, T) -> Result<()> + Send,
    ) -> Result<()> {
        parallel::stream(&self.tracks, self.counted(make), |(place, _), made| take(*place, made))
    }

    /// As [`each`](Self::each), for a container that needs every track before it can write one.
    pub(crate) fn all<T: Send>(&self, make: impl Fn(Place, &Track) -> Result<T> + Sync) -> Result<Vec<T>> {
        parallel::map(&self.tracks, self.counted(make))
    }

    /// `make`, with progress, and with the track named in its errors.
    fn counted<T>(
        &self,
        make: impl Fn(Place, &Track) -> Result<T> + Sync,
    ) -> impl Fn(&(Place, &Track)) -> Result<T> + Sync {
        let tick = Progress::counter(self.options.progress.as_ref(), self.tracks.len());
        move |&(place, track)| {
            make(place, track)
                .inspect(|_| tick())
                .map_err(|error| error.within(format_args!("track {}", track.place)))
        }
    }

    fn written(&self) -> MutexGuard<'_, Written> {
        self.written.lock().unwrap_or_else(|held| held.into_inner())
    }

    pub(crate) fn record(&self, loss: Loss) {
        self.written().losses.push(loss);
    }

    /// Tells the user something about the output that is no loss. The same words are given only once.
    pub(crate) fn remark(&self, sentence: impl Into<String>) {
        self.written().remarks.push(sentence.into());
    }

    pub(crate) fn lose_everywhere(&self, kind: LossKind) {
        self.record(Loss { kind, place: None, sector: None, offset: None });
    }

    pub(crate) fn lose(&self, kind: LossKind, track: &Track, sector: Option<&Sector>) {
        self.record(Loss {
            kind,
            place: Some(track.place),
            sector: sector.map(|sector| sector.id.sector),
            offset: None,
        });
    }

    /// Sorts what was recorded, so that the order of the threads does not show.
    fn finish(self) -> Written {
        let mut written = std::mem::take(&mut *self.written());
        written.losses.sort_unstable();
        written.losses.dedup_by(|a, b| {
            a == b && !matches!(a.kind, LossKind::Duplicate | LossKind::LeftOut | LossKind::Unplaced)
        });
        written.remarks.sort_unstable();
        written.remarks.dedup();
        written
    }
}
