//! What a container's writer is given.
//!
//! A writer turns tracks into the bytes of one kind of file, and knows nothing of where they came from. It
//! gets an [`Output`], with:
//!
//! - the [`Plan`], which lists the tracks and where each one goes;
//! - a [`TrackSource`], which gives any of them as flux, cells, sectors or payloads;
//! - the [`Metadata`] of the input, such as its comment;
//! - the [`Ledger`], in which it names whatever the file cannot hold.
//!
//! The `write` module makes all of these from a disk.

mod holds;
mod ledger;
mod loss;
mod metadata;
mod options;
mod plan;
mod source;

use std::io::{Seek, Write};

use fluxlock_codec::{Place, Track};

pub(crate) use holds::{Holds, is_rigid};
pub(crate) use ledger::Ledger;
pub use ledger::Written;
pub use loss::{Loss, LossKind};
pub(crate) use metadata::Metadata;
pub use options::WriteOptions;
pub(crate) use plan::{Dimensions, MOST_CYLINDERS_AT_48_TPI, Plan, PlannedTrack};
pub(crate) use source::{FilledSlot, Original, TrackSource};

use crate::{Progress, Result, parallel};

/// Where the bytes of a file go.
pub(crate) trait Sink: Write + Seek + Send {}
impl<T: Write + Seek + Send> Sink for T {}

/// One disk on its way into one container.
pub(crate) struct Output<'a> {
    pub options: &'a WriteOptions,
    pub plan: &'a Plan<'a>,
    pub source: &'a dyn TrackSource,
    pub original: Original<'a>,
    pub metadata: Metadata<'a>,
    pub ledger: &'a Ledger,
}

impl Output<'_> {
    /// Calls `make` on each track, on all cores, and hands the results to `take` in order. Both are given
    /// the track's place in the output.
    pub(crate) fn stream_tracks<T: Send>(
        &self,
        make: impl Fn(Place, &Track) -> Result<T> + Sync,
        mut take: impl FnMut(Place, T) -> Result<()> + Send,
    ) -> Result<()> {
        parallel::stream(self.plan.entries(), self.with_progress(make), |planned, made| {
            take(planned.place, made)
        })
    }

    /// As [`stream_tracks`](Self::stream_tracks), for a container that needs every track before it can
    /// write one.
    pub(crate) fn map_tracks<T: Send>(
        &self,
        make: impl Fn(Place, &Track) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        parallel::map(self.plan.entries(), self.with_progress(make))
    }

    /// Wraps `make`, so that it reports progress and names the track in its errors.
    fn with_progress<T>(
        &self,
        make: impl Fn(Place, &Track) -> Result<T> + Sync,
    ) -> impl Fn(&PlannedTrack<'_>) -> Result<T> + Sync {
        let count_one = Progress::counter(self.options.progress.as_ref(), self.plan.entries().len());
        move |&PlannedTrack { place, track }| {
            let made =
                make(place, track).map_err(|error| error.within(format_args!("track {}", track.place)))?;
            count_one();
            Ok(made)
        }
    }
}
