//! The rules on the cells in and around each field.

use alloc::collections::BTreeMap;

use super::sheet::{Bound, Sheet};
use super::structure::{method, sector_holes, standard_preamble};
use super::tolerance::SPLICE_BYTES;
use super::{Limit, Rule, Verdict};
use crate::drive::Figure;
use crate::layout::{Field, FieldKind};
use crate::model::turn::ANGLE_JITTER;
use crate::{Clocked, Encoding, Method, Sector, Status, Track, TurnReading};

/// The bytes before the first field that are taken to be its sync, where an area must be free of
/// defects. The gap before them may hold a write splice.
const SYNC_IN_SOUND_AREA: usize = 8;

/// Within this angle of the index, a sector may be counted to either of two turns.
const NEAR_INDEX: f64 = ANGLE_JITTER / 2.0;

/// Whether a field was read to its end, and is surely a field: a bad ID may be only noise.
pub(super) fn is_measurable(field: &Field) -> bool {
    !field.cut && (field.intact || field.kind == FieldKind::Data)
}

/// The bytes of zeros before `field`.
///
/// A PLO may still be finding its phase in the first of them, and then its cells show too few. So they
/// are also counted from the flux, where zeros are a row of equal intervals.
pub(super) fn zeros_before(clocked: &Clocked<'_>, field: &Field, encoding: Encoding) -> u8 {
    if field.preamble == 0 {
        return 0;
    }
    let Some(run) = encoding.run_of_zeros() else { return field.preamble };
    let transitions_per_byte = encoding.cells_per_byte() / run;
    let ticks = clocked.time_of(field.cells.end) - clocked.time_of(field.cells.start);
    let cell = ticks / field.cells.len() as f64;
    let before = &clocked.times[..clocked.transition_at(field.cells.start).min(clocked.times.len())];
    let is_of_zeros = |pair: &&[u32]| (f64::from(pair[1] - pair[0]) / cell - run as f64).abs() < 0.5;
    let most = usize::from(u8::MAX) * transitions_per_byte;
    let intervals = before.windows(2).rev().take(most).take_while(is_of_zeros).count();
    // The bytes have one more transition than intervals, and their first clock is left out after a one.
    field.preamble.max(((intervals + 2) / transitions_per_byte) as u8)
}

/// Which field of which sector.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct FieldKey {
    pub sector: u8,
    pub is_data: bool,
}

impl FieldKey {
    pub(super) fn of(field: &Field) -> Option<Self> {
        Some(Self { sector: field.id?.sector, is_data: field.kind == FieldKind::Data })
    }
}

/// The best that any turn shows of one field.
struct FieldSummary {
    /// The fewest illegal cells in it.
    illegal: usize,
    /// The most bytes of zeros before it.
    zeros: u8,
    /// Whether legal cells follow it, for as many bytes as the drive asks.
    is_padded: bool,
    /// The turns on which it read right.
    sound_turns: usize,
    /// Whether on some turn it was found with a wrong check.
    failed: bool,
    /// Whether its sector starts at the index or lies across it, so that the capture may hold it once less.
    is_at_index: bool,
}

impl FieldSummary {
    const UNSEEN: Self = Self {
        illegal: usize::MAX,
        zeros: 0,
        is_padded: false,
        sound_turns: 0,
        failed: false,
        is_at_index: false,
    };
}

/// What the turns of one track show of each field.
#[derive(Default)]
pub(super) struct Fields {
    best: BTreeMap<FieldKey, FieldSummary>,
    /// The turns that were captured from end to end.
    full_turns: usize,
    /// The fewest illegal cells that a turn had in the area that must be sound.
    after_index: Option<usize>,
}

impl Fields {
    /// Takes in the fields of one turn.
    pub(super) fn add(&mut self, sheet: &Sheet<'_>, turn: &TurnReading<'_>, encoding: Encoding) {
        let pad = sheet.value(Figure::PadBytes).unwrap_or(0.0) as usize;
        let angle = |cell: usize| turn.turn.angle(turn.clocked.time_of(cell));
        let mut id_start = None;
        for field in turn.fields.iter().filter(|field| is_measurable(field)) {
            let Some(key) = FieldKey::of(field) else { continue };
            if !key.is_data {
                id_start = Some(field.cells.start);
            }
            let start = id_start.unwrap_or(field.cells.start);
            let best = self.best.entry(key).or_insert(FieldSummary::UNSEEN);
            best.illegal = best.illegal.min(field.illegal.len());
            best.zeros = best.zeros.max(zeros_before(&turn.clocked, field, encoding));
            best.is_padded |= encoding.read(turn.clocked.cells(), field.cells.end, pad).1.is_empty();
            best.sound_turns += usize::from(field.intact);
            best.failed |= turn.is_complete && !field.intact;
            best.is_at_index |= angle(start) < NEAR_INDEX || angle(field.cells.end) > 1.0 - NEAR_INDEX;
        }
        if !turn.is_complete {
            return;
        }
        self.full_turns += 1;
        if let Some(bytes) = sheet.value(Figure::SoundAfterIndex) {
            let illegal = illegal_after_index(turn, encoding, bytes as usize);
            self.after_index = Some(self.after_index.map_or(illegal, |fewest| fewest.min(illegal)));
        }
    }

    /// The good sectors of `track` that did not read on every full turn.
    pub(super) fn unsteady<'a>(&'a self, track: &'a Track) -> impl Iterator<Item = &'a Sector> {
        let is_unsteady = |best: &FieldSummary| {
            best.failed || best.sound_turns + usize::from(best.is_at_index) < self.full_turns
        };
        track.sectors.iter().filter(move |sector| {
            let data = self.best.get(&FieldKey { sector: sector.id.sector, is_data: true });
            sector.status == Status::Good && data.is_none_or(is_unsteady)
        })
    }

    /// The zeros before each field, with its sector's number.
    pub(super) fn zeros(&self) -> impl Iterator<Item = (u8, f64)> {
        self.best.iter().map(|(key, best)| (key.sector, f64::from(best.zeros)))
    }

    /// Applies the rules on fields. `is_flux` says that the turns are those of a real drive.
    pub(super) fn judge(&self, sheet: &mut Sheet<'_>, track: &Track, is_flux: bool) {
        self.judge_cells(sheet, track);
        if is_flux && self.full_turns > 1 {
            let unsteady = self.unsteady(track).map(|sector| Some(sector.id.sector));
            sheet.count(Rule::Repeatability, Verdict::Warn, unsteady);
        }
        sheet.note_unmeasured(&[Rule::IllegalCells, Rule::Repeatability]);
        if sheet.value(Figure::PadBytes).is_some() {
            self.judge_pads(sheet);
        }
        if sector_holes(track).is_none() {
            self.judge_preambles(sheet, track);
        }
    }

    fn judge_cells(&self, sheet: &mut Sheet<'_>, track: &Track) {
        for (key, best) in &self.best {
            let is_excused = track
                .sector(key.sector)
                .is_some_and(|sector| sector.flagged || method(sector) == Some(Method::Burst));
            let illegal = if is_excused { 0.0 } else { best.illegal as f64 };
            let none = Bound::of_layout(Limit::AtMost(0.0), Verdict::Fail);
            sheet.measure(Rule::IllegalCells, Some(key.sector), illegal, none);
        }
        if self.after_index.is_some_and(|illegal| illegal > 0) {
            let none = sheet.bound(Figure::SoundAfterIndex, |_| Limit::AtMost(0.0));
            sheet.count_track(Rule::SoundAreas, none, true);
        }
    }

    fn judge_pads(&self, sheet: &mut Sheet<'_>) {
        if !self.best.is_empty() {
            let unpadded = self.best.iter().filter(|(_, best)| !best.is_padded);
            let none = sheet.bound(Figure::PadBytes, |_| Limit::AtMost(0.0));
            sheet.count_against(Rule::Pad, none, unpadded.map(|(key, _)| Some(key.sector)));
        }
        sheet.note_unmeasured(&[Rule::Pad]);
    }

    fn judge_preambles(&self, sheet: &mut Sheet<'_>, track: &Track) {
        let bound = least_sync(sheet, track);
        for (number, zeros) in self.zeros() {
            sheet.measure(Rule::SyncLength, Some(number), zeros, bound.clone());
        }
        sheet.note_unmeasured(&[Rule::SyncLength]);
    }
}

/// The zeros that a soft-sector track should have before each mark.
fn least_sync(sheet: &Sheet<'_>, track: &Track) -> Bound {
    // The first byte of an IBM sync may be lost in the write splice.
    let less_splice = |bytes: f64| Limit::AtLeast(bytes - SPLICE_BYTES);
    if let Some(standard) = standard_preamble(track) {
        let of_layout = Bound::of_layout(less_splice(standard), Verdict::Warn);
        return sheet.bound(Figure::SyncBytes, less_splice).warning().or(of_layout);
    }
    sheet.at_least(Figure::SyncBytes)
}

/// The illegal cells in the fields, and in the first sync, within `bytes` of the index.
fn illegal_after_index(turn: &TurnReading<'_>, encoding: Encoding, bytes: usize) -> usize {
    let end = turn.clocked.cell_at(turn.turn.start) + bytes * encoding.cells_per_byte();
    let in_fields = turn.fields.iter().flat_map(|field| &field.illegal).filter(|&&cell| cell < end).count();
    let in_sync = match turn.fields.first() {
        Some(first) if first.cells.start < end => {
            let start = first.cells.start.saturating_sub(SYNC_IN_SOUND_AREA * encoding.cells_per_byte());
            encoding.read(turn.clocked.cells(), start, SYNC_IN_SOUND_AREA).1.len()
        }
        _ => 0,
    };
    in_fields + in_sync
}
