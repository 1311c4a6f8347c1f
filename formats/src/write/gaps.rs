//! The gaps that a drive's manual wants on an IBM track.

use std::sync::Arc;

use fluxlock_codec::drive::{Drive, Figure};
use fluxlock_codec::layout::{Framing, Gaps, Ibm, Layout};
use fluxlock_codec::{Encoding, Speed, Track};

/// The shortest gap 3 that the IBM writer leaves, in bytes.
pub(super) const SHORTEST_GAP_3: usize = 2;

/// The microseconds that a byte takes at 1 kbit/s.
const BYTE_MICROS: f64 = 8000.0;

/// The framing of a layout whose gaps may be chosen freely, as a standard one's may. Any other is written
/// just as its own controller expects it.
pub(super) fn standard_framing(layout: &dyn Layout) -> Option<Framing> {
    if layout.is_standard() { layout.framing() } else { None }
}

/// The least gaps that a drive allows, in bytes and without their sync fields.
pub(super) struct LeastGaps {
    pub after_index: usize,
    pub between_sectors: usize,
    pub before_index: usize,
}

impl LeastGaps {
    pub(super) fn of(drive: &Drive, encoding: Encoding, speed: Speed) -> Self {
        let mode = drive.mode_for(encoding, speed);
        let bytes = |figure| {
            let micros = drive.figure(mode, figure).map_or(0.0, |stated| stated.value);
            (micros * speed.rate.0 / BYTE_MICROS).ceil() as usize
        };
        Self {
            after_index: bytes(Figure::PostIndexGap),
            between_sectors: bytes(Figure::SectorGap),
            before_index: bytes(Figure::PreIndexGap),
        }
    }
}

/// Gives a standard `track` the gaps that the drive's manual recommends at `speed`, and none shorter than
/// it allows. Where the manual is silent, `gaps` stand.
pub(super) fn use_drive_gaps(track: &mut Track, drive: &Drive, speed: Speed, mut gaps: Gaps) {
    let Some(layout) = track.layout.as_deref() else { return };
    let Some(framing) = standard_framing(layout) else { return };
    let encoding = layout.encoding();
    let recommended = |figure| Some(drive.figure(drive.mode_for(encoding, speed), figure)?.value as u16);

    if let Some(gap_1) = recommended(Figure::RecommendedGap1) {
        let least = LeastGaps::of(drive, encoding, speed);
        gaps.index_mark = false;
        gaps.after_index = Some(gap_1.max(least.after_index as u16));
        gaps.after_index_mark = None;
        gaps.after_id = recommended(Figure::RecommendedGap2);

        // Gap 3 shares out what is left of the turn.
        let fields: usize = track.sectors.iter().map(|sector| sector.size + framing.overhead).sum();
        let taken = usize::from(gap_1) + fields + least.before_index;
        let spare = (speed.cells_per_turn() / encoding.cells_per_byte()).saturating_sub(taken);
        let gap_count = track.sectors.len().saturating_sub(1).max(1);
        let longest = (spare / gap_count).min(framing.longest_gap);
        let wanted = gaps.after_data.map_or(longest, usize::from).min(longest);
        gaps.after_data = Some(wanted.max(least.between_sectors) as u16);
    } else if speed.cells_per_turn() < track.speed.map_or(0, Speed::cells_per_turn) {
        // The drive's turn is shorter than the format's, so the writer must choose gap 3 anew.
        gaps.after_data = None;
    }
    track.layout = Some(Arc::new(Ibm::new(encoding).with_gaps(gaps)));
}
