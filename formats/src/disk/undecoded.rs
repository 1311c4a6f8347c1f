//! Tells a track that is soundly recorded in a layout we do not know from one that is worn or wiped.
//! Neither has sectors, but only the second has lost any, and only the second is worth another capture.

use std::collections::BTreeSet;

use fluxlock_codec::{Flux, Nanos, Place, Precompensation, Track};

use super::Disk;
use crate::geometry::detect::are_worn;
use crate::{Recording, Result, parallel};

/// An interval is clean if it lies this close to a peak of the histogram, as a share of the shortest
/// peak. In MFM that is 70 % of the way to the edge of its window.
const CLEAN_DISTANCE: f64 = 0.18;

/// A recording is sound if this share of its intervals is clean. A write splice costs far less.
const SOUND_SHARE: f64 = 0.95;

/// Data is told from filler by how many different sequences of this many intervals a track has.
const SEQUENCE_LENGTH: usize = 12;

/// A track of gap bytes with an index mark has up to about 60 different sequences. The headers alone of
/// a freshly formatted track give it more than this.
const MOST_SEQUENCES_OF_FILLER: usize = 100;

/// A drive can step this far beyond a format's last cylinder, and finds only filler or an echo there.
const OVERRUN: u16 = 6;

/// The unit in which the intervals of stored cells are measured. It is that of an SCP file.
const TICK: Nanos = Nanos(25.0);

impl Disk {
    /// The places in the file of the tracks that hold data in no known layout.
    pub(super) fn find_undecoded(&self) -> Result<BTreeSet<Place>> {
        let suspects: Vec<&Track> =
            self.tracks.iter().filter(|track| !track.peaks.is_empty() && self.is_on_disk(track)).collect();
        let is_worn = are_worn(self.tracks.iter());
        let undecoded = parallel::map(&suspects, |track| {
            // Without a format, nothing says that the track should hold sectors of a known layout.
            let is_undecoded =
                track.gcr || self.format.is_none() || !is_worn && self.holds_sound_data(track)?;
            Ok(is_undecoded.then_some(track.place))
        })?;
        Ok(undecoded.into_iter().flatten().collect())
    }

    /// False for a track between two of the disk's, or just beyond its end.
    fn is_on_disk(&self, track: &Track) -> bool {
        let Some(on_disk) = self.place_on_disk(track.place) else { return false };
        let Some(format) = &self.format else { return true };
        let beyond = on_disk.cylinder.saturating_sub(format.cylinders.last().copied().unwrap_or(0));
        !(format.ends_at_a_common_count() && (1..=OVERRUN).contains(&beyond))
    }

    /// Whether nearly all of the track's intervals are clean, and they vary as those of data do.
    fn holds_sound_data(&self, track: &Track) -> Result<bool> {
        let flux = match self.stored(track)? {
            Some(Recording::Flux(mut reads)) if !reads.is_empty() => reads.swap_remove(0),
            // Only the lengths of the intervals are wanted. They are not clocked again.
            Some(Recording::Cells(stream)) => stream.to_flux(TICK, 1, Precompensation::NONE),
            _ => return Ok(false),
        };
        self.spend(flux.times().len())?;
        let peaks: Vec<f64> = track.peaks.iter().map(|peak| peak.0 / flux.tick().0).collect();
        let nearest = nearest_peaks(&flux, &peaks);
        let clean = nearest.iter().flatten().count();
        Ok(clean as f64 >= SOUND_SHARE * nearest.len() as f64 && is_varied(&nearest))
    }
}

/// For each interval of `flux`, the index of the peak that it belongs to; `None` if it is far from all.
fn nearest_peaks(flux: &Flux, peaks: &[f64]) -> Vec<Option<u8>> {
    let reach = CLEAN_DISTANCE * peaks.first().copied().unwrap_or(0.0);
    let peak_of = |interval: f64| {
        peaks.iter().position(|peak| (interval - peak).abs() <= reach).map(|index| index as u8)
    };
    flux.times().windows(2).map(|pair| peak_of(f64::from(pair[1] - pair[0]))).collect()
}

/// Whether the clean intervals form more different sequences than filler does.
fn is_varied(nearest_peaks: &[Option<u8>]) -> bool {
    let mut sequences = BTreeSet::new();
    for sequence in nearest_peaks.windows(SEQUENCE_LENGTH).filter(|sequence| !sequence.contains(&None)) {
        sequences.insert(sequence);
        if sequences.len() > MOST_SEQUENCES_OF_FILLER {
            return true;
        }
    }
    false
}
