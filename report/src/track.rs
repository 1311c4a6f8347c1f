//! One track of a disk: finding it, judging it, and reading its turns again.

use fluxlock_formats::codec::{Place, Sector, Status, Track, TurnReading};
use fluxlock_formats::{Disk, Recording};

use crate::error::{Error, Result};

/// The track at `place` in the file. With no place, it is the first track that has a layout, or else the
/// first of all.
pub(crate) fn find(disk: &Disk, place: Option<Place>) -> Result<&Track> {
    let tracks = disk.tracks();
    let found = match place {
        Some(place) => tracks.iter().find(|track| track.place == place),
        None => tracks.iter().find(|track| track.layout.is_some()).or(tracks.first()),
    };
    found.ok_or_else(|| {
        let held = match (tracks.first(), tracks.last()) {
            (Some(first), Some(last)) => format!("{} to {}", first.place, last.place),
            _ => "none".into(),
        };
        Error::NotFound(format!("there is no track {}; the file has {held}", place.unwrap_or_default()))
    })
}

/// The status of the track's worst sector, if it has any sectors.
pub(crate) fn worst_status(track: &Track) -> Option<Status> {
    track.sectors.iter().map(|sector| sector.status).max()
}

/// Whether any data was read for `sector`, right or wrong.
pub(crate) fn has_data(sector: &Sector) -> bool {
    matches!(sector.status, Status::Good | Status::Recovered | Status::Bad)
}

/// The track and number of every sector of `disk` that `is_wanted`.
pub(crate) fn sectors_where(disk: &Disk, is_wanted: impl Fn(&Sector) -> bool) -> Vec<(Place, u8)> {
    let mut found = Vec::new();
    for track in disk.tracks() {
        let wanted = track.sectors.iter().filter(|sector| is_wanted(sector));
        found.extend(wanted.map(|sector| (track.place, sector.id.sector)));
    }
    found
}

/// A track with the flux or cells that it was decoded from.
pub(crate) struct TimedTrack<'a> {
    pub track: &'a Track,
    recording: Recording,
}

impl<'a> TimedTrack<'a> {
    /// Reads `track` from the disk's file again. It is `None` if the file holds only sectors.
    pub(crate) fn load(disk: &Disk, track: &'a Track) -> Result<Option<Self>> {
        let Some(recording) = disk.recording(track)? else { return Ok(None) };
        let has_timing = matches!(recording, Recording::Cells(_)) || recording.longest_read().is_some();
        Ok(has_timing.then_some(Self { track, recording }))
    }

    /// Hands each turn to `visit`, in order. Of several reads of flux, it takes the longest.
    pub(crate) fn read_turns(&self, visit: impl FnMut(TurnReading<'_>)) {
        if let Recording::Cells(stored) = &self.recording {
            self.track.read_stored_turns(stored, visit);
        } else if let Some(flux) = self.recording.longest_read() {
            self.track.read_turns(flux, visit);
        }
    }
}
