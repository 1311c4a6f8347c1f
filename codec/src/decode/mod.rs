//! From flux to the best reading of each sector.

mod capture;
mod entry;
mod job;
mod margins;
mod resampled;
pub(crate) mod rivals;
mod stored;
mod survey;
mod tally;
pub(crate) mod trust;
mod turns;
pub(crate) mod weigh;

use alloc::borrow::Cow;
use alloc::sync::Arc;
use alloc::vec;
use alloc::vec::Vec;

pub(crate) use crate::model::turn::{Turn, apart};
pub(crate) use capture::{Capture, Setting};
pub(crate) use entry::{Entry, Inferred, Origin};
pub(crate) use job::Job;
pub(crate) use tally::Tally;
pub use turns::TurnReading;

use crate::layout::{Ibm, Layout, Rx02};
use crate::{Definitions, Encoding, Flux, Gains, Place, SectorId, Speed, Status, Track};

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

/// What the rest of a disk says about a damaged track.
#[derive(Clone, Debug)]
pub struct Hint {
    pub(crate) layout: Arc<dyn Layout>,
    /// As the other track was read.
    pub(crate) speed: Speed,
    pub(crate) slot_offset: Option<f64>,
    /// Sector numbers in the order in which they pass the head, if the other track is whole.
    pub(crate) order: Vec<u8>,
    /// The angles at which its sectors start.
    pub(crate) angles: Vec<f64>,
    pub(crate) size: Option<usize>,
    pub(crate) expected: Vec<SectorId>,
}

impl Hint {
    /// The track is laid out like `other`, and should hold the sectors `expected`. `None` if
    /// `other` has no layout.
    pub fn new(other: &Track, expected: Vec<SectorId>) -> Option<Self> {
        let found = || other.sectors.iter().filter(|sector| sector.status != Status::Missing);
        let is_whole = expected.len() == found().count()
            && expected.iter().all(|id| found().any(|sector| sector.id.sector == id.sector));
        Some(Self {
            layout: other.layout.clone()?,
            speed: other.measured.or(other.speed)?,
            slot_offset: other.setting.as_ref().and_then(|setting| setting.slot_offset),
            order: found()
                .filter(|sector| is_whole && sector.angle.is_some())
                .map(|sector| sector.id.sector)
                .collect(),
            angles: found().filter_map(|sector| Some(f64::from(sector.angle.as_ref()?.start))).collect(),
            size: other.sectors.first().map(|sector| sector.size),
            expected,
        })
    }
}

/// Finds out what a track is, and reads it.
///
/// The same decoder may be used for any number of tracks, from any number of threads.
#[derive(Clone, Debug)]
pub struct Decoder {
    pub(crate) effort: Effort,
    pub(crate) gains: Gains,
    pub(crate) recovery_work: u64,
    pub(crate) layouts: Vec<Arc<dyn Layout>>,
}

impl Default for Decoder {
    /// A decoder for every built-in layout.
    fn default() -> Self {
        Self::new(&Definitions::builtin())
    }
}

impl Decoder {
    /// A decoder for the IBM layouts and those in `definitions`.
    pub fn new(definitions: &Definitions) -> Self {
        let mut layouts: Vec<Arc<dyn Layout>> =
            vec![Arc::new(Ibm::new(Encoding::Mfm)), Arc::new(Ibm::new(Encoding::Fm)), Arc::new(Rx02)];
        layouts.extend(definitions.layouts().iter().map(|layout| Arc::clone(layout) as Arc<dyn Layout>));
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
        let mut job = Job::new(self, place, hint, captures.iter().map(Capture::new).collect());
        job.survey(true);
        if job.is_foreign() {
            return job.finish();
        }
        if let [flux] = captures
            && !job.is_settled()
            && let Some(stored) = resampled::cells_behind(flux)
        {
            return self.decode_bitstream(place, &stored, hint);
        }
        job.lend_settings();
        job.read_on(captures);
        let out_of_work = self.effort > Effort::Fast && crate::recover::recover(&mut job);
        Track { out_of_work, ..job.finish() }
    }

    /// Reads the first turn once, and gives the track if that leaves nothing in doubt. A reader can
    /// try this before it loads the other turns.
    pub fn decode_if_whole(&self, place: Place, flux: &Flux) -> Option<Track> {
        let mut job = Job::new(self, place, None, vec![Capture::open(Cow::Borrowed(flux))]);
        job.survey(false);
        (job.is_settled() || job.is_foreign()).then(|| job.finish())
    }
}
