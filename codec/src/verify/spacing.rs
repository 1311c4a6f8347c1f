//! Measuring the distances between fields, and between fields and holes.
//!
//! A distance is counted in bytes of the fields on the same turn. So it describes the disk, whatever
//! the speed of the drive that read it.

use alloc::collections::{BTreeMap, BTreeSet};
use alloc::vec::Vec;

use super::fields::{is_measurable, zeros_before};
use super::tolerance::SPLICE_BYTES;
use crate::clock::holes::Holes;
use crate::decode::Capture;
use crate::layout::{Field, FieldKind};
use crate::{Encoding, TurnReading};

/// The bytes at the start of a postamble, which may hold a pad and a write splice, and those at its end,
/// beside the next hole. They say nothing of how it was written.
const POSTAMBLE_HEAD: usize = 2;
const POSTAMBLE_TAIL: usize = 1;

/// A capture that ends before this angle has too little of the next turn to finish a sector.
const JUST_PAST_THE_INDEX: f64 = 1.02;

/// What is measured. A field starts at its mark. A gap ends earlier, where the zeros before that mark start.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Distance {
    /// The gap after the index.
    PostIndexGap,
    /// The gap between an ID and its data.
    IdGap,
    /// The gap between two sectors.
    SectorGap,
    /// The gap before the index.
    PreIndexGap,
    /// From the index to the first field.
    IndexToField,
    /// From the end of an ID to its data field.
    IdToData,
    /// From the end of a data field to the next sector.
    DataToNext,
    /// From the end of an ID to the next ID, across the index if need be.
    IdToNextId,
    /// From a hole to the first field after it.
    HoleToField,
    /// From the start of a hard sector's first field to the end of its last.
    HardSector,
    /// From the end of a hard sector to the next hole.
    FieldToHole,
}

/// The distances on one track, over all its turns.
#[derive(Default)]
pub(super) struct Spacing {
    /// Each turn's measurement, under the number of the sector at which it starts. One that starts at an
    /// index or a hole is under the sector at which it ends.
    bytes: BTreeMap<(Distance, u8), Vec<f64>>,
    /// Whether any turn has an index mark; `None` if no full turn was seen.
    pub index_mark: Option<bool>,
    /// The intact headers of hard sectors.
    pub headers: BTreeSet<HoleHeader>,
    /// The postambles that are written with a character, less those that are not.
    written_postambles: i32,
}

/// A sector hole, and the sector number in the header that follows it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct HoleHeader {
    pub hole: u8,
    pub number: u8,
}

/// A field that belongs to a sector, and when it passed the head, in ticks.
#[derive(Clone, Copy)]
struct TimedField<'a> {
    field: &'a Field,
    number: u8,
    start: f64,
    end: f64,
}

/// The fields of one turn, and the means to measure between them.
struct Ruler<'a> {
    turn: &'a TurnReading<'a>,
    encoding: Encoding,
    fields: Vec<TimedField<'a>>,
    /// The ticks of one byte.
    byte: f64,
}

impl<'a> Ruler<'a> {
    fn new(turn: &'a TurnReading<'a>, encoding: Encoding) -> Self {
        let timed = |field: &'a Field| {
            let start = turn.clocked.time_of(field.cells.start);
            let end = turn.clocked.time_of(field.cells.end);
            Some(TimedField { field, number: field.id?.sector, start, end })
        };
        let fields: Vec<_> =
            turn.fields.iter().filter(|field| is_measurable(field)).filter_map(timed).collect();
        let ticks: f64 = fields.iter().map(|timed| timed.end - timed.start).sum();
        let cells: usize = fields.iter().map(|timed| timed.field.cells.len()).sum();
        Self { turn, encoding, fields, byte: ticks / cells as f64 * encoding.cells_per_byte() as f64 }
    }

    /// The tick at which a sync field of `sync` bytes starts. Zeros beyond that length belong to the gap,
    /// and a write splice may have spoilt the first byte.
    fn sync_start(&self, timed: &TimedField<'_>, sync: f64) -> f64 {
        let zeros = f64::from(zeros_before(&self.turn.clocked, timed.field, self.encoding));
        timed.start - sync.min(zeros + SPLICE_BYTES) * self.byte
    }

    /// Whether the postamble from `last` to the tick `next_hole` was written; `None` if it is too short to
    /// tell. A written one repeats one byte with legal clocks. An unwritten one is empty, or noise.
    fn is_postamble_written(&self, last: &TimedField<'_>, next_hole: f64) -> Option<bool> {
        let bytes = ((next_hole - last.end) / self.byte) as usize;
        let count = bytes.saturating_sub(POSTAMBLE_HEAD + POSTAMBLE_TAIL);
        if count < 2 {
            return None;
        }
        let cells = self.turn.clocked.cells();
        let byte = self.encoding.cells_per_byte();
        let repeats = |nth: &usize| {
            let at = last.field.cells.end + (POSTAMBLE_HEAD + nth) * byte;
            let pattern = cells.get(at, byte as u32);
            // A splice may have put the clocks in the data cells, so either phase may be the legal one.
            let is_legal = |phase: usize| self.encoding.read(cells, at + phase, 1).1.is_empty();
            pattern != 0 && pattern == cells.get(at - byte, byte as u32) && (is_legal(0) || is_legal(1))
        };
        Some(2 * (1..count).filter(repeats).count() > count - 1)
    }
}

impl Spacing {
    /// Keeps one measurement of `ticks`, under the sector `number`.
    fn note(&mut self, ruler: &Ruler<'_>, distance: Distance, number: u8, ticks: f64) {
        let bytes = ticks / ruler.byte;
        if bytes.is_finite() {
            self.bytes.entry((distance, number)).or_default().push(bytes);
        }
    }

    /// Measures a soft-sector turn, whose sync fields should have `sync` bytes.
    pub(super) fn add_soft(
        &mut self,
        capture: &Capture<'_>,
        turn: &TurnReading<'_>,
        encoding: Encoding,
        sync: f64,
    ) {
        let ruler = Ruler::new(turn, encoding);
        for [own, next] in ruler.fields.array_windows() {
            let (to_sync, to_mark) = match (own.field.kind, next.field.kind) {
                (FieldKind::Id, FieldKind::Data) => (Distance::IdGap, Distance::IdToData),
                (FieldKind::Data, _) => (Distance::SectorGap, Distance::DataToNext),
                _ => continue,
            };
            self.note(&ruler, to_sync, own.number, ruler.sync_start(next, sync) - own.end);
            self.note(&ruler, to_mark, own.number, next.start - own.end);
        }
        let ids: Vec<_> = ruler.fields.iter().filter(|timed| timed.field.kind == FieldKind::Id).collect();
        for [own, next] in ids.array_windows() {
            self.note(&ruler, Distance::IdToNextId, own.number, next.start - own.end);
        }
        if !turn.is_complete {
            return;
        }
        let has_mark = turn.fields.iter().any(|field| field.kind == FieldKind::Index);
        self.index_mark = Some(has_mark || self.index_mark == Some(true));
        if let (Some(first), Some(last)) = (ids.first(), ids.last())
            && capture.timed
        {
            self.note(&ruler, Distance::IdToNextId, last.number, first.start + turn.turn.period - last.end);
        }
        if !capture.flux.pulses().is_empty() && capture.holes.is_none() {
            self.add_index_gaps(capture, &ruler, sync);
        }
    }

    fn add_index_gaps(&mut self, capture: &Capture<'_>, ruler: &Ruler<'_>, sync: f64) {
        let (Some(first), Some(last)) = (ruler.fields.first(), ruler.fields.last()) else { return };
        let turn = ruler.turn.turn;
        self.note(ruler, Distance::PostIndexGap, first.number, ruler.sync_start(first, sync) - turn.start);
        self.note(ruler, Distance::IndexToField, first.number, first.start - turn.start);
        // If the capture stops inside the last sector, what was read of this turn ends too early.
        let stops_here = f64::from(capture.flux.end()) < turn.time(JUST_PAST_THE_INDEX);
        let is_cut = ruler.turn.fields.last().is_some_and(|field| field.cut);
        if !(is_cut || stops_here && last.field.kind == FieldKind::Id) {
            self.note(ruler, Distance::PreIndexGap, last.number, turn.time(1.0) - last.end);
        }
    }

    /// Measures a hard-sector turn.
    pub(super) fn add_hard(&mut self, holes: &Holes, turn: &TurnReading<'_>, encoding: Encoding) {
        let ruler = Ruler::new(turn, encoding);
        for sector in ruler.fields.chunk_by(|a, b| a.field.hole == b.field.hole) {
            let first = &sector[0];
            let last = &sector[sector.len() - 1];
            let number = first.number;
            let (earlier, later) =
                holes.passed.split_at(holes.passed.partition_point(|hole| hole.time <= first.start));
            let Some(hole) = earlier.last() else { continue };
            let next_hole = later.first().map_or(hole.time + holes.slot, |next| next.time);
            self.note(&ruler, Distance::HoleToField, number, first.start - hole.time);
            if let Some(hole) = hole.number
                && first.field.intact
            {
                self.headers.insert(HoleHeader { hole, number });
            }
            if last.field.kind == FieldKind::Data {
                self.note(&ruler, Distance::HardSector, number, last.end - first.start);
                self.note(&ruler, Distance::FieldToHole, number, next_hole - last.end);
                if let Some(is_written) = ruler.is_postamble_written(last, next_hole) {
                    self.written_postambles += if is_written { 1 } else { -1 };
                }
            }
        }
    }

    /// Whether most of the postambles are written with a character.
    pub(super) fn has_written_postambles(&self) -> bool {
        self.written_postambles > 0
    }

    /// Each sector's number and its turns' measurements of `distance`.
    pub(super) fn turns(&self, distance: Distance) -> impl Iterator<Item = (u8, &[f64])> {
        self.bytes
            .range((distance, 0)..=(distance, u8::MAX))
            .map(|(&(_, number), turns)| (number, turns.as_slice()))
    }

    /// Each sector's number and its usual `distance`. It is given to a quarter of a byte, since a
    /// transition marks the end of its cell and the index is no finer than that.
    pub(super) fn usual(&self, distance: Distance) -> impl Iterator<Item = (u8, f64)> {
        self.turns(distance).filter_map(|(number, turns)| {
            let median = lower_median(turns.to_vec(), |bytes| *bytes)?;
            Some((number, libm::round(median * 4.0) / 4.0))
        })
    }
}

/// The middle one of `items`. Of two it is the smaller, since a field that was missed on one turn makes
/// a gap look longer and never shorter.
pub(super) fn lower_median<T: Copy>(mut items: Vec<T>, size: impl Fn(&T) -> f64) -> Option<T> {
    items.sort_by(|a, b| size(a).total_cmp(&size(b)));
    items.get(items.len().checked_sub(1)? / 2).copied()
}
