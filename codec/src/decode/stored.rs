//! Reading cells that a file holds ready clocked.
//!
//! They go to the parser as they are, and no PLO runs on them. Each transition is still given a time, since
//! angles, sector holes and the rate are all worked out from times.
//!
//! The exception is a file whose cells are not the track's own, because it was sampled at another rate. Its
//! cells are only coarse flux, and have to be clocked like any other.

use alloc::borrow::Cow;
use alloc::sync::Arc;
use alloc::vec::Vec;
use core::ops::Range;

use super::pass::Setting;
use super::sector_log::{Origin, SectorLog, TurnId};
use super::survey::suits;
use super::tally::{Tally, TurnCells};
use crate::layout::{Layout, Site};
use crate::model::turn::Turn;
use crate::{Bitstream, Flux, Nanos, Place, Precompensation, Rate, Track};

/// The ticks in a stored cell. Any number is exact for even cells, and this is fine enough for others.
const TICKS_PER_CELL: f64 = 8.0;

/// The share by which a track's cell may differ from a whole number of stored cells, if those are even.
const EVEN_CELL_PLAY: f64 = 0.01;

impl Bitstream {
    /// These cells as flux, for code that takes nothing else. It has two turns, so that a sector may cross
    /// the index, or three if some cells are weak.
    ///
    /// To decode cells, use [`Decoder::decode_bitstream`](crate::Decoder::decode_bitstream), which knows that
    /// their turns are copies and their timing is made up.
    pub fn replay(&self) -> Flux {
        self.to_flux(self.replay_tick(), self.replayed_turns(), Precompensation::NONE)
    }

    fn replay_tick(&self) -> Nanos {
        Nanos(self.cell.0 / TICKS_PER_CELL)
    }

    fn replayed_turns(&self) -> u8 {
        if self.weak.is_empty() { 2 } else { 3 }
    }
}

/// The stored cell of each transition in the turns of [`Bitstream::replay`].
pub(super) struct StoredCells {
    offsets: Vec<u32>,
    mean_cell: Nanos,
    /// The share by which a track's cell may differ from a whole number of mean cells.
    play: f64,
    pub has_weak_cells: bool,
}

impl StoredCells {
    pub(super) fn new(stored: &Bitstream) -> Self {
        let len = stored.cells.len();
        let turn_ticks = (stored.duration().0 / stored.replay_tick().0 + 0.5) as u32;
        let mut offsets = Vec::new();
        for turn in 0..u32::from(stored.replayed_turns()) {
            let first_cell = turn.saturating_mul(len as u32);
            let cells = stored.cells_of_turn(turn.saturating_mul(turn_ticks));
            cells.transitions().for_each(|cell| offsets.push(first_cell.saturating_add(cell as u32)));
        }
        Self {
            offsets,
            mean_cell: Nanos(stored.duration().0 / len.max(1) as f64),
            play: if stored.changes.is_empty() { EVEN_CELL_PLAY } else { Rate::TOLERANCE },
            has_weak_cells: !stored.weak.is_empty(),
        }
    }

    /// Where these `transitions` lie on a track whose cells last `cell`, counted from the first of them.
    /// `None` if they do not all fall on such cells.
    pub(super) fn offsets(&self, transitions: Range<usize>, cell: Nanos) -> Option<Vec<u32>> {
        let ratio = cell.0 / self.mean_cell.0;
        let stored_per_cell = (libm::round(ratio) as u32).max(1);
        let is_whole_multiple = (ratio / f64::from(stored_per_cell) - 1.0).abs() < self.play;
        if !is_whole_multiple {
            return None;
        }
        let stored = self.offsets.get(transitions)?;
        let first = *stored.first()?;
        let from_first = stored.iter().map(|offset| offset - first);
        if stored_per_cell == 1 {
            return Some(from_first.collect());
        }
        from_first
            .map(|offset| offset.is_multiple_of(stored_per_cell).then_some(offset / stored_per_cell))
            .collect()
    }
}

/// The track that `stored` holds, if it is plain and one parse of its cells leaves nothing in doubt. That is
/// true of most tracks, and far quicker than a survey.
pub(super) fn parse_if_whole(layouts: &[Arc<dyn Layout>], place: Place, stored: &Bitstream) -> Option<Track> {
    let is_plain = stored.changes.is_empty() && stored.weak.is_empty() && stored.pulses.len() <= 1;
    if !is_plain {
        return None;
    }
    let mut soft_sectored = layouts.iter().filter(|layout| layout.holes().is_none());
    soft_sectored.find_map(|layout| parse_as(layout, place, stored))
}

fn parse_as(layout: &Arc<dyn Layout>, place: Place, stored: &Bitstream) -> Option<Track> {
    let encoding = layout.encoding();
    let scale = encoding.cell_scale();
    let cell = Nanos(stored.cell.0 * scale as f64);
    if !suits(layout.as_ref(), place, cell) {
        return None;
    }
    let cells = match scale {
        1 => Cow::Borrowed(&stored.cells),
        2 => Cow::Owned(stored.cells.halved()),
        _ => return None,
    };
    // Here a stored cell serves as the tick.
    let turn = Turn { start: 0.0, period: stored.cells.len().max(1) as f64 };
    let angle_of = |cell: usize| turn.angle((cell * scale) as f64);
    let first_turn = TurnId { capture: 0, turn: 0 };
    let origin =
        Origin { turn: first_turn, encoding, is_first_try: true, weighs_everything: false, is_exact: true };
    let mut tally = Tally::default();
    let fields = layout.parse(&cells, &Site::new(place, &[]));
    tally.add_pass(origin, &TurnCells { cells: &cells, angle_of: &angle_of, timing: None }, fields);
    if !tally.has_all_sectors(None, SectorLog::is_settled) {
        return None;
    }
    let mut track = tally.into_track(place, &Setting::new(Arc::clone(layout), cell), Some(stored.duration()));
    track.set_all_found(true);
    Some(track)
}

#[cfg(test)]
mod tests {
    use alloc::vec;

    use super::*;
    use crate::decode::Capture;
    use crate::{CellWriter, Encoding, Gains};

    const CELL: Nanos = Nanos(2000.0);

    fn stream() -> Bitstream {
        let mut random = fastrand::Rng::with_seed(1);
        let bytes: Vec<u8> = (0..6000).map(|_| random.u8(..)).collect();
        let mut out = CellWriter::default();
        Encoding::Mfm.write(&mut out, &bytes);
        Bitstream::new(out.finish(), CELL)
    }

    /// The cell of each transition that a capture of `stored` gives on all its turns.
    fn offsets_read(stored: &Bitstream, cell: Nanos) -> Vec<u32> {
        let capture = Capture::of_cells(stored);
        // A loop without gain can follow no change of rate.
        capture.cells_of(capture.flux.times(), cell, Gains::new(0.0, 0.0), 0).offsets().to_vec()
    }

    #[test]
    fn cells_are_taken_as_stored_however_their_length_changes() {
        let even = stream();
        let changes = vec![(10_000, Nanos(2700.0)), (20_000, Nanos(1300.0)), (30_000, CELL)];
        let uneven = Bitstream { changes, ..stream() };
        assert!(offsets_read(&uneven, CELL) == offsets_read(&even, CELL));
        assert!(offsets_read(&uneven.doubled(), CELL) == offsets_read(&even, CELL));
    }

    #[test]
    fn weak_cells_and_their_times_agree_on_every_turn() {
        let stored = Bitstream { weak: vec![1000..3000, 9000..9100], ..stream() };
        let end_of = |offset: &u32| (offset + 1) * TICKS_PER_CELL as u32;
        assert!(
            StoredCells::new(&stored).offsets.iter().map(end_of).eq(stored.replay().times().iter().copied())
        );
    }

    #[test]
    fn cells_of_another_rate_are_left_to_the_plo() {
        let cells = StoredCells::new(&stream());
        assert!(cells.offsets(0..1000, CELL).is_some());
        assert!(
            cells.offsets(0..1000, Nanos(3000.0)).is_none()
                && cells.offsets(0..1000, Nanos(4000.0)).is_none()
        );
    }
}
