//! Where the records lie on the track and what is between them, so that a layout can also be written.

use alloc::vec::Vec;

use super::frame::Frame;
use super::sample::{Sample, TrackCell};
use super::{commonest, median, mostly};
use crate::layout::{Described, Postamble};

/// How far a sync may lie from its usual cell after a hole, in bytes of FM: 1.5 ms at 125 kbit/s. It is
/// a generous allowance for sectors that were written in drives whose hole sensors differ.
const HOLE_PLAY_BYTES: usize = 24;

/// A sector fills more than this percentage of its room on any disk that is used in earnest. One that
/// fills less may be only the first part of a sector, unless nothing else is recorded after it.
const FULL_PERCENT: usize = 55;

/// How often the byte may change within a true gap, for a pad, a filler, a preamble and a few splices.
const GAP_BLEMISHES: usize = 16;

/// The zero bytes that are written before a sync at least, where the disk has as many.
const SHORTEST_PREAMBLE: usize = 8;

/// The gap byte of IBM's MFM, which most controllers copy.
const USUAL_FILL: u8 = 0x4E;

/// The zero bytes after a check that count as its pad, at most.
const LONGEST_PAD: usize = 4;

/// Where one sector lies.
pub(super) struct SectorExtent {
    /// The sync of its first record.
    start: TrackCell,
    /// The cell after its data's check.
    end: usize,
    /// The cells from the end of its ID to the sync of its data.
    id_gap: usize,
}

/// The sectors whose `data` passes its check, and whose `id` does if they have one.
pub(super) fn extents(sample: &Sample, id: Option<&Frame>, data: &Frame) -> Vec<SectorExtent> {
    let extent = |at: TrackCell| {
        let end = at.cell + sample.cells_in(data.len);
        let Some(id) = id else { return Some(SectorExtent { start: at, end, id_gap: 0 }) };
        let before = id.records[..id.records.partition_point(|record| record.start < at)].last()?;
        let id_gap = at.cell.checked_sub(before.start.cell + sample.cells_in(id.len))?;
        Some(SectorExtent { start: before.start, end, id_gap })
    };
    data.records.iter().filter_map(|record| extent(record.start)).collect()
}

/// The keys of a definition that place its records. Lengths are in bytes.
#[derive(Default)]
pub(super) struct Placement {
    pub holes: Option<u8>,
    /// The zeros before the first record of a sector.
    pub preamble: u8,
    /// Where that record may start after its hole.
    pub window: Option<[u16; 2]>,
    /// From the end of an ID to the sync of its data.
    pub id_gap: u8,
    pub pad: u8,
    pub fill: u8,
    pub postamble: Option<Postamble>,
    pub lead: Option<u16>,
    pub pitch: Option<u16>,
    /// The most sectors that a turn has room for.
    pub slots: usize,
}

impl Placement {
    /// `None` if there is more on the track than these `sectors`, which a layout would leave out unseen.
    pub(super) fn measure(sample: &Sample, sectors: &[SectorExtent]) -> Option<Self> {
        let length = median(sectors.iter().map(|sector| sector.end - sector.start.cell))?;
        let (mut placement, room) = match Self::after_holes(sample, sectors, length) {
            Some(found) => found,
            None => Self::round_the_track(sample, sectors, length)?,
        };
        let gap = sample.whole_bytes(room.saturating_sub(length));
        let blemishes = |sector: &SectorExtent| {
            let bytes = sample.bytes(TrackCell { cell: sector.end, ..sector.start }, gap);
            bytes.windows(2).filter(|pair| pair[0] != pair[1]).count()
        };
        if 100 * length < FULL_PERCENT * room && median(sectors.iter().map(blemishes))? > GAP_BLEMISHES {
            return None;
        }
        placement.id_gap =
            at_most_255(sample.nearest_bytes(median(sectors.iter().map(|sector| sector.id_gap))?));
        // The preamble of the next sector ends the gap, and the postamble is what comes before that.
        let postamble = gap.saturating_sub(placement.preamble.into());
        if postamble > 0 {
            placement.measure_fill(sample, sectors, postamble);
            placement.measure_pad(sample, sectors, postamble);
        }
        Some(placement)
    }

    /// Finds the byte that fills the `len` bytes between one sector and the preamble of the next, or that
    /// nothing is written there.
    fn measure_fill(&mut self, sample: &Sample, sectors: &[SectorExtent], len: usize) {
        let middles: Vec<TrackCell> =
            sectors.iter().filter_map(|sector| self.middle_of_gap(sample, sector, len)).collect();
        let is_blank = |at: &TrackCell| sample.pattern(*at, 1) == 0;
        if self.holes.is_some() && mostly(middles.iter().map(is_blank)) {
            self.postamble = Some(Postamble::Blank);
            return;
        }
        let fill = commonest(middles.iter().map(|&at| sample.bytes(at, 1)[0])).unwrap_or(0);
        // A row of one byte does not show where each byte begins.
        let is_usual = (0..8).any(|bits| fill.rotate_left(bits) == USUAL_FILL);
        self.fill = if is_usual { USUAL_FILL } else { fill };
    }

    /// The byte in the middle of the gap of `len` bytes that was written together with `sector`.
    ///
    /// A hard sector is written with the gap after it. Any other gap was written with the ID that follows it,
    /// and only that ID is in step with its bytes.
    fn middle_of_gap(&self, sample: &Sample, sector: &SectorExtent, len: usize) -> Option<TrackCell> {
        let cell = if self.holes.is_some() {
            sector.end + sample.cells_in(len / 2)
        } else {
            sector.start.cell.checked_sub(sample.cells_in(usize::from(self.preamble) + len.div_ceil(2)))?
        };
        Some(TrackCell { cell, ..sector.start })
    }

    /// Finds the zero bytes after each check, among the `len` bytes of gap.
    fn measure_pad(&mut self, sample: &Sample, sectors: &[SectorExtent], len: usize) {
        if self.fill == 0 && self.postamble.is_none() {
            // Zeros after a check show as a pad only if the rest of the gap is something else.
            return;
        }
        let zeros = |sector: &SectorExtent| {
            let cells = sample.cells(sector.start);
            let is_zero =
                |nth: &usize| sample.encoding.zeros_before(cells, sector.end + sample.cells_in(*nth)) > 0;
            (1..=LONGEST_PAD.min(len)).take_while(is_zero).count()
        };
        self.pad = at_most_255(median(sectors.iter().map(zeros)).unwrap_or(0));
    }

    /// The placement and the cells of a slot, if each sector lies in a slot of its own after a hole.
    fn after_holes(sample: &Sample, sectors: &[SectorExtent], length: usize) -> Option<(Self, usize)> {
        let holes = sample.holes?;
        let slot = sample.speed.cells_per_turn() / usize::from(holes.max(1));
        let after_hole = |sector: &SectorExtent| {
            let holes = &sample.tracks[sector.start.track].holes;
            Some(sector.start.cell - holes.iter().rfind(|&&hole| hole <= sector.start.cell)?)
        };
        let offsets: Vec<usize> = sectors.iter().filter_map(after_hole).collect();
        let usual = median(offsets.iter().copied())?;
        let play = sample.encoding.bytes_per_fm_byte() as usize * HOLE_PLAY_BYTES;
        let is_steady = mostly(offsets.iter().map(|offset| offset.abs_diff(usual) <= sample.cells_in(play)));
        // A record may run a little past the next hole, as far as the parser allows.
        if !is_steady || usual + length >= Described::reach_of_slot(slot) {
            return None;
        }
        let preamble = sample.nearest_bytes(usual.min(slot.saturating_sub(length)));
        let window = [1, (sample.nearest_bytes(usual) + 2 * play) as u16];
        let placement = Self {
            holes: Some(holes),
            preamble: at_most_255(preamble),
            window: Some(window),
            slots: holes.into(),
            ..Self::default()
        };
        Some((placement, slot))
    }

    /// The placement and the cells from one sector to the next, for sectors that no holes place.
    fn round_the_track(sample: &Sample, sectors: &[SectorExtent], length: usize) -> Option<(Self, usize)> {
        let tracks = || sectors.chunk_by(|a, b| a.start.track == b.start.track);
        let steps = || {
            tracks().flat_map(|track| track.windows(2)).map(|pair| pair[1].start.cell - pair[0].start.cell)
        };
        // A sector that failed its check doubles a step.
        let shortest = steps().filter(|&step| step >= length).min()?;
        let room = median(steps().filter(|&step| step >= length && 2 * step < 3 * shortest))?;
        let pitch = sample.nearest_bytes(room);
        let length = sample.nearest_bytes(length);
        let after_index = |track: &[SectorExtent]| {
            let own = &sample.tracks[track[0].start.track];
            own.has_index
                .then(|| sample.nearest_bytes(track[0].start.cell.saturating_sub(own.turn.start)) % pitch)
        };
        let zeros = |sector: &SectorExtent| {
            usize::from(sample.encoding.zeros_before(sample.cells(sector.start), sector.start.cell))
        };
        let first = median(tracks().filter_map(after_index));
        let zeros = median(sectors.iter().map(zeros))?.min(pitch.saturating_sub(length));
        // Where the whole gap is zeros, only the first sector shows how many belong to the preamble.
        let preamble = zeros.min(first.unwrap_or(zeros).max(SHORTEST_PREAMBLE));
        let lead = first.map_or(0, |first| first.saturating_sub(preamble));
        let placement = Self {
            preamble: at_most_255(preamble),
            lead: Some(lead as u16),
            pitch: u16::try_from(pitch).ok(),
            slots: sample.bytes_per_turn() / pitch + 1,
            ..Self::default()
        };
        Some((placement, room))
    }
}

fn at_most_255(bytes: usize) -> u8 {
    bytes.try_into().unwrap_or(u8::MAX)
}
