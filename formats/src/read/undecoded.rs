//! Tells a track that is soundly recorded in a layout we do not know from one that is worn or wiped.
//! Neither has sectors, but only the second has lost any, and only the second is worth another capture.

use std::collections::BTreeSet;

use fluxlock_codec::{Flux, Nanos, Place, Precompensation, Track};

use crate::geometry::detect::are_worn;
use crate::{Disk, Recording, Result, parallel};

/// An interval counts as clean within this share of the shortest peak from some peak. In MFM that is
/// 70 % of the way to the edge of its window.
const CLEAN_DISTANCE: f64 = 0.18;

/// A recording is sound if this share of its intervals is clean. A write splice costs far less.
const SOUND_SHARE: f64 = 0.95;

/// Data is told from filler by how many different runs of so many intervals a track has.
const RUN_LENGTH: usize = 12;

/// A track of gap bytes with an index mark has up to about 60 different runs. The headers alone of a
/// freshly formatted track give it more than this.
const MOST_RUNS_OF_FILLER: usize = 100;

/// A drive can step this far beyond a format's last cylinder, and finds only filler or an echo there.
const OVERRUN: u16 = 6;

impl Disk {
    /// The places in the file of the tracks that hold data in no known layout.
    pub(super) fn find_undecoded(&self) -> Result<BTreeSet<Place>> {
        let suspects: Vec<&Track> =
            self.tracks.iter().filter(|track| !track.peaks.is_empty() && self.is_on_disk(track)).collect();
        let is_worn = are_worn(self.tracks.iter());
        let verdicts = parallel::map(&suspects, |track| {
            // Without a format, nothing says that the track should hold sectors of ours.
            Ok(track.gcr || self.format.is_none() || !is_worn && self.holds_sound_data(track)?)
        })?;
        let undecoded = suspects.iter().zip(verdicts).filter(|&(_, is_undecoded)| is_undecoded);
        Ok(undecoded.map(|(track, _)| track.place).collect())
    }

    /// False for a track between two of the disk's, or just beyond its end.
    fn is_on_disk(&self, track: &Track) -> bool {
        let Some(place) = self.place_on_disk(track.place) else { return false };
        let Some(format) = &self.format else { return true };
        let beyond = place.cylinder.saturating_sub(format.cylinders.last().copied().unwrap_or(0));
        !(format.ends_at_a_common_count() && (1..=OVERRUN).contains(&beyond))
    }

    fn holds_sound_data(&self, track: &Track) -> Result<bool> {
        let flux = match self.stored(track)? {
            Some(Recording::Flux(mut reads)) if !reads.is_empty() => reads.swap_remove(0),
            Some(Recording::Cells(stream)) => stream.to_flux(Nanos(25.0), 1, Precompensation::NONE),
            _ => return Ok(false),
        };
        self.spend(flux.times().len())?;
        let peaks: Vec<f64> = track.peaks.iter().map(|peak| peak.0 / flux.tick().0).collect();
        let classes = nearest_peaks(&flux, &peaks);
        let clean = classes.iter().flatten().count();
        Ok(clean as f64 >= SOUND_SHARE * classes.len() as f64 && is_varied(&classes))
    }
}

/// For each interval of `flux`, which of `peaks` it belongs to; `None` if it is far from all of them.
fn nearest_peaks(flux: &Flux, peaks: &[f64]) -> Vec<Option<u8>> {
    let reach = CLEAN_DISTANCE * peaks.first().copied().unwrap_or(0.0);
    let class =
        |interval: f64| peaks.iter().position(|peak| (interval - peak).abs() <= reach).map(|at| at as u8);
    flux.times().windows(2).map(|pair| class(f64::from(pair[1] - pair[0]))).collect()
}

fn is_varied(classes: &[Option<u8>]) -> bool {
    let mut runs = BTreeSet::new();
    classes.windows(RUN_LENGTH).filter(|run| !run.contains(&None)).any(|run| {
        runs.insert(run);
        runs.len() > MOST_RUNS_OF_FILLER
    })
}
