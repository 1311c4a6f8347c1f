//! Measuring the distances between fields, and between fields and holes.
//!
//! A distance is counted in bytes of the fields on the same turn. So it describes the disk, whatever
//! the speed of the drive that read it.

use alloc::collections::{BTreeMap, BTreeSet};
use alloc::vec::Vec;

use super::fields::{is_measurable, zeros_before};
use crate::TurnReading;
use crate::clock::holes::Holes;
use crate::code::{BYTE, Encoding};
use crate::decode::Capture;
use crate::layout::{Field, FieldKind};

/// Bytes after a hard sector's check that may hold a pad and a write splice, and the byte before the
/// next hole. They say nothing of how the postamble was written.
const POSTAMBLE_EDGES: (usize, usize) = (2, 1);

/// A field starts at its mark. A gap ends earlier, where the zeros before that mark start.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Distance {
    PostIndexGap,
    IdGap,
    SectorGap,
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
    /// Each turn's measurement, under the number of the sector at which it starts or, from an index or
    /// hole, ends.
    bytes: BTreeMap<(Distance, u8), Vec<f64>>,
    /// Whether any turn has an index mark; `None` if no whole turn was seen.
    pub index_mark: Option<bool>,
    /// Each hole with the number in a header that follows it.
    pub headers: BTreeSet<(u8, u8)>,
    /// The postambles that are written with a character, less those that are not.
    written_postambles: i32,
}

/// The fields of one turn that belong to a sector, and the means to measure between them.
struct Ruler<'a> {
    turn: &'a TurnReading<'a>,
    fields: Vec<(&'a Field, u8)>,
    /// The ticks of one byte.
    byte: f64,
}

impl<'a> Ruler<'a> {
    fn new(turn: &'a TurnReading<'a>) -> Self {
        let measurable = turn.fields.iter().filter(|field| is_measurable(field));
        let fields = measurable.filter_map(|field| Some((field, field.id?.sector))).collect();
        let mut ruler = Self { turn, fields, byte: 0.0 };
        let ticks: f64 = ruler.fields.iter().map(|(field, _)| ruler.end(field) - ruler.start(field)).sum();
        let cells: usize = ruler.fields.iter().map(|(field, _)| field.cells.len()).sum();
        ruler.byte = ticks / cells as f64 * BYTE as f64;
        ruler
    }

    fn start(&self, field: &Field) -> f64 {
        self.turn.clocked.time_of(field.cells.start)
    }

    fn end(&self, field: &Field) -> f64 {
        self.turn.clocked.time_of(field.cells.end)
    }

    /// The tick at which a sync field of `sync` bytes starts. Zeros beyond that length belong to the gap,
    /// and a write splice may have spoilt the first byte.
    fn sync_start(&self, field: &Field, sync: f64) -> f64 {
        let zeros = f64::from(zeros_before(&self.turn.clocked, field));
        self.start(field) - sync.min(zeros + 1.0) * self.byte
    }
}

impl Spacing {
    fn note(&mut self, ruler: &Ruler<'_>, distance: Distance, number: u8, ticks: f64) {
        let bytes = ticks / ruler.byte;
        if bytes.is_finite() {
            self.bytes.entry((distance, number)).or_default().push(bytes);
        }
    }

    /// Measures a soft-sector turn, whose sync fields should have `sync` bytes.
    pub(super) fn add_soft(&mut self, capture: &Capture<'_>, turn: &TurnReading<'_>, sync: f64) {
        let ruler = Ruler::new(turn);
        for pair in ruler.fields.windows(2) {
            let ((field, number), (next, _)) = (pair[0], pair[1]);
            let (gap, whole) = match (field.kind, next.kind) {
                (FieldKind::Id, FieldKind::Data) => (Distance::IdGap, Distance::IdToData),
                (FieldKind::Data, _) => (Distance::SectorGap, Distance::DataToNext),
                _ => continue,
            };
            self.note(&ruler, gap, number, ruler.sync_start(next, sync) - ruler.end(field));
            self.note(&ruler, whole, number, ruler.start(next) - ruler.end(field));
        }
        let ids: Vec<(&Field, u8)> =
            ruler.fields.iter().copied().filter(|(field, _)| field.kind == FieldKind::Id).collect();
        for pair in ids.windows(2) {
            self.note(&ruler, Distance::IdToNextId, pair[0].1, ruler.start(pair[1].0) - ruler.end(pair[0].0));
        }
        if !turn.whole {
            return;
        }
        let has_mark = turn.fields.iter().any(|field| field.kind == FieldKind::Index);
        self.index_mark = Some(has_mark || self.index_mark == Some(true));
        if let (Some(&(first, _)), Some(&(last, number))) = (ids.first(), ids.last())
            && capture.timed
        {
            let ticks = ruler.start(first) + turn.turn.period - ruler.end(last);
            self.note(&ruler, Distance::IdToNextId, number, ticks);
        }
        if !capture.flux.pulses().is_empty() && capture.holes.is_none() {
            self.add_index_gaps(capture, &ruler, sync);
        }
    }

    fn add_index_gaps(&mut self, capture: &Capture<'_>, ruler: &Ruler<'_>, sync: f64) {
        let (Some(&(first, first_number)), Some(&(last, last_number))) =
            (ruler.fields.first(), ruler.fields.last())
        else {
            return;
        };
        let turn = ruler.turn.turn;
        self.note(ruler, Distance::PostIndexGap, first_number, ruler.sync_start(first, sync) - turn.start);
        self.note(ruler, Distance::IndexToField, first_number, ruler.start(first) - turn.start);
        // If the capture stops inside the last sector, what was read of this turn ends too early.
        let stops_here = f64::from(capture.flux.end()) < turn.time(1.02);
        let is_cut = ruler.turn.fields.last().is_some_and(|field| field.cut);
        if !(is_cut || stops_here && last.kind == FieldKind::Id) {
            self.note(ruler, Distance::PreIndexGap, last_number, turn.time(1.0) - ruler.end(last));
        }
    }

    /// Measures a hard-sector turn.
    pub(super) fn add_hard(&mut self, holes: &Holes, turn: &TurnReading<'_>, encoding: Encoding) {
        let ruler = Ruler::new(turn);
        for sector in ruler.fields.chunk_by(|a, b| a.0.hole == b.0.hole) {
            let ((first, number), (last, _)) = (sector[0], sector[sector.len() - 1]);
            let (start, end) = (ruler.start(first), ruler.end(last));
            let next = holes.marks.partition_point(|mark| mark.0 <= start);
            let Some(&(hole, hole_number)) = holes.marks[..next].last() else { continue };
            let next_hole = holes.marks.get(next).map_or(hole + holes.slot, |mark| mark.0);
            self.note(&ruler, Distance::HoleToField, number, start - hole);
            if let Some(hole_number) = hole_number
                && first.intact
            {
                self.headers.insert((hole_number, number));
            }
            if last.kind == FieldKind::Data {
                self.note(&ruler, Distance::HardSector, number, end - start);
                self.note(&ruler, Distance::FieldToHole, number, next_hole - end);
                self.vote_on_postamble(turn, encoding, last, ((next_hole - end) / ruler.byte) as usize);
            }
        }
    }

    /// A written postamble repeats one byte with legal clocks. An unwritten one is empty, or noise.
    fn vote_on_postamble(&mut self, turn: &TurnReading<'_>, encoding: Encoding, last: &Field, bytes: usize) {
        let (skipped, spared) = POSTAMBLE_EDGES;
        let start = last.cells.end + skipped * BYTE;
        let count = bytes.saturating_sub(skipped + spared);
        if count < 2 {
            return;
        }
        let cells = turn.clocked.cells();
        let repeats = |byte: &usize| {
            let at = start + byte * BYTE;
            let pattern = cells.get(at, BYTE as u32);
            // A splice may have put the clocks in the data cells, so either phase may be the legal one.
            let is_legal = |phase: usize| encoding.read(cells, at + phase, 1).1.is_empty();
            pattern != 0 && pattern == cells.get(at - BYTE, BYTE as u32) && (is_legal(0) || is_legal(1))
        };
        let is_written = 2 * (1..count).filter(repeats).count() > count - 1;
        self.written_postambles += if is_written { 1 } else { -1 };
    }

    /// Whether most of the postambles are written with a character.
    pub(super) fn has_written_postambles(&self) -> bool {
        self.written_postambles > 0
    }

    /// Each sector's number and its turns' measurements of `distance`.
    pub(super) fn turns(&self, distance: Distance) -> impl Iterator<Item = (u8, &[f64])> {
        self.bytes.range((distance, 0)..=(distance, u8::MAX)).map(|(key, turns)| (key.1, turns.as_slice()))
    }

    /// Each sector's number and its usual `distance`. It is given to a quarter of a byte, since a
    /// transition marks the end of its cell and the index is no finer than that.
    pub(super) fn usual(&self, distance: Distance) -> impl Iterator<Item = (u8, f64)> {
        self.turns(distance).filter_map(|(number, turns)| {
            Some((number, libm::round(lower_median(turns.to_vec(), |bytes| *bytes)? * 4.0) / 4.0))
        })
    }
}

/// The middle one of `items`. Of two it is the smaller, since a field that was missed on one turn makes
/// a gap look longer and never shorter.
pub(super) fn lower_median<T: Copy>(mut items: Vec<T>, size: impl Fn(&T) -> f64) -> Option<T> {
    items.sort_by(|a, b| size(a).total_cmp(&size(b)));
    items.get(items.len().checked_sub(1)? / 2).copied()
}
