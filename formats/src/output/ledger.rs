//! The record of what a file could not hold.

use std::sync::{Mutex, MutexGuard, PoisonError};

use fluxlock_codec::{Sector, Track};

use super::{Loss, LossKind};
use crate::Message;

/// What there is to say about a file that has been written.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Written {
    /// What the container could not hold.
    pub losses: Vec<Loss>,
    /// What a user of the file should know, though nothing was lost.
    pub remarks: Vec<Message>,
}

/// Collects losses and remarks from any thread. The same thing may be named twice, and is listed once.
#[derive(Default)]
pub(crate) struct Ledger(Mutex<Written>);

impl Ledger {
    fn entries(&self) -> MutexGuard<'_, Written> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn record(&self, loss: Loss) {
        self.entries().losses.push(loss);
    }

    /// Names a loss that concerns the whole disk.
    pub(crate) fn lose_on_disk(&self, kind: LossKind) {
        self.record(Loss { kind, place: None, sector: None, offset: None });
    }

    pub(crate) fn lose_on_track(&self, kind: LossKind, track: &Track) {
        self.record(Loss { kind, place: Some(track.place), sector: None, offset: None });
    }

    pub(crate) fn lose_on_sector(&self, kind: LossKind, track: &Track, sector: &Sector) {
        self.record(Loss { kind, place: Some(track.place), sector: Some(sector.id.sector), offset: None });
    }

    /// Takes back a loss that was named for the whole disk.
    pub(super) fn withdraw(&self, kind: LossKind) {
        self.entries().losses.retain(|loss| loss.kind != kind || loss.place.is_some());
    }

    /// Tells the user something about the output that is not a loss.
    pub(crate) fn remark(&self, sentence: impl Into<Message>) {
        self.entries().remarks.push(sentence.into());
    }

    /// All that was recorded. It is sorted, so that the order of the threads does not show.
    pub(crate) fn finish(self) -> Written {
        // A track can have several fields without an ID, or several sectors of one number. Their losses
        // look alike, and each must be counted.
        let may_repeat = |kind| matches!(kind, LossKind::Duplicate | LossKind::LeftOut | LossKind::Unplaced);
        let mut written = self.0.into_inner().unwrap_or_else(PoisonError::into_inner);
        written.losses.sort_unstable();
        written.losses.dedup_by(|a, b| a == b && !may_repeat(a.kind));
        written.remarks.sort_unstable();
        written.remarks.dedup();
        written
    }
}
