//! From flux, or stored cells, to the best reading of each sector.
//!
//! | Module | Its part |
//! |---|---|
//! | `capture`, `stored` | cut one read of a track into turns |
//! | `pass` | turns one of those into cells, and the cells into fields |
//! | `survey` | finds the rate, encoding and layout |
//! | `decoding` | makes further passes for as long as anything is in doubt |
//! | `tally`, `sector_log` | gather what all the passes have read |
//! | `rescue` | says where `recover/` should look for what is still lacking |
//! | `trust` | says good, recovered or bad, and which of two readings wins |

mod capture;
mod decoding;
mod hint;
mod pass;
mod resampled;
mod rescue;
mod sector_log;
mod stored;
mod survey;
mod tally;
mod trust;
mod turns;

use alloc::sync::Arc;
use alloc::vec;
use alloc::vec::Vec;

pub(crate) use capture::Capture;
use decoding::Decoding;
pub use hint::Hint;
pub use turns::TurnReading;

use crate::layout::Layout;
use crate::{Bitstream, Definitions, Flux, Gains, Place, Track};

/// How hard to try on a damaged track. It is counted in work, not time, so results repeat.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Effort {
    /// The PLO alone, at several settings.
    Fast,
    /// Recovery on the sectors that the PLO could not read.
    #[default]
    Normal,
    /// Every turn, even of a healthy track, and every means of recovery.
    Deep,
}

/// Finds out what a track is, and reads it.
///
/// The same decoder may be used for any number of tracks, from any number of threads.
#[derive(Clone, Debug)]
pub struct Decoder {
    effort: Effort,
    gains: Gains,
    recovery_work: u64,
    /// In the order in which they are tried.
    layouts: Vec<Arc<dyn Layout>>,
}

impl Default for Decoder {
    /// A decoder for every built-in layout.
    fn default() -> Self {
        Self::new(&Definitions::builtin())
    }
}

impl Decoder {
    /// A decoder for [all the layouts](Definitions::all_layouts) of `definitions`, IBM's among them.
    pub fn new(definitions: &Definitions) -> Self {
        let layouts = definitions.all_layouts();
        Self { effort: Effort::default(), gains: Gains::default(), recovery_work: u64::MAX, layouts }
    }

    /// Also knows `layout`, and prefers it where another reads as much.
    #[must_use]
    pub fn with_layout(mut self, layout: Arc<dyn Layout>) -> Self {
        self.layouts.retain(|known| known.name() != layout.name());
        self.layouts.insert(0, layout);
        self
    }

    /// Sets how hard to try.
    #[must_use]
    pub fn with_effort(self, effort: Effort) -> Self {
        Self { effort, ..self }
    }

    /// Sets the PLO gains that are tried first.
    #[must_use]
    pub fn with_gains(self, gains: Gains) -> Self {
        Self { gains, ..self }
    }

    /// Stops recovery on a track after so many units of work, each about as long as a few transitions
    /// take in the PLO. A badly worn track needs up to 100 million. By default only the effort limits it.
    #[must_use]
    pub fn with_recovery_work(self, recovery_work: u64) -> Self {
        Self { recovery_work, ..self }
    }

    /// Reads the track at `place` from one or more captures of it.
    ///
    /// It stops at the first turn that leaves nothing in doubt. A track that is blank, or not of
    /// any known layout, comes back without sectors.
    pub fn decode(&self, place: Place, captures: &[Flux]) -> Track {
        self.decode_with(place, captures, None)
    }

    /// As [`decode`](Self::decode), with the help of what the rest of the disk shows.
    pub fn decode_with(&self, place: Place, captures: &[Flux], hint: Option<&Hint>) -> Track {
        let mut decoding = Decoding::new(self, place, hint, captures.iter().map(Capture::new).collect());
        decoding.survey();
        if let [flux] = captures
            && !decoding.is_settled()
            && !decoding.is_in_unknown_code()
            && let Some(stored) = resampled::cells_behind(flux)
        {
            return self.decode_bitstream(place, &stored, hint);
        }
        decoding.read_the_rest()
    }

    /// Reads the first turn once, and gives the track if that leaves nothing in doubt. A reader can
    /// try this before it loads the other turns.
    pub fn decode_if_whole(&self, place: Place, flux: &Flux) -> Option<Track> {
        let mut decoding = Decoding::new(self, place, None, vec![Capture::unjoined(flux)]);
        decoding.survey_once();
        (decoding.is_settled() || decoding.is_in_unknown_code()).then(|| decoding.into_track())
    }

    /// Reads the track at `place` from stored cells, which need not be at the track's own rate.
    pub fn decode_bitstream(&self, place: Place, stored: &Bitstream, hint: Option<&Hint>) -> Track {
        if hint.is_none()
            && let Some(track) = stored::parse_if_whole(&self.layouts, place, stored)
        {
            return track;
        }
        let mut decoding = Decoding::new(self, place, hint, vec![Capture::of_cells(stored)]);
        decoding.survey();
        decoding.read_the_rest()
    }
}

/// The middle one of `values`, or the higher of the middle two.
fn median(mut values: Vec<f64>) -> Option<f64> {
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied()
}
