//! The rules on the cells in and around each field.

use alloc::collections::BTreeMap;

use super::sheet::{Bound, Sheet};
use super::structure::{method, standard_sync};
use super::{Limit, Rule, Verdict};
use crate::code::BYTE;
use crate::drive::Figure;
use crate::layout::{Field, FieldKind};
use crate::{Clocked, Encoding, Method, Sector, Status, Track, TurnReading};

/// The bytes before the first field that are taken to be its sync, where an area must be free of
/// defects. The gap before them may hold a write splice.
const SYNC_IN_SOUND_AREA: usize = 8;

/// Within this part of a turn from the index, a sector may be counted to either of two turns.
const NEAR_INDEX: f64 = 0.002;

/// Whether a field was read to its end, and is surely a field: a bad ID may be only noise.
pub(super) fn is_measurable(field: &Field) -> bool {
    !field.cut && (field.intact || field.kind == FieldKind::Data)
}

/// The bytes of zeros before `field`.
///
/// A PLO may still be finding its phase in the first of them, and then its cells show too few. So they
/// are also counted from the flux, where each zero bit is an interval of two cells.
pub(super) fn zeros_before(clocked: &Clocked<'_>, field: &Field) -> u8 {
    let ticks = clocked.time_of(field.cells.end) - clocked.time_of(field.cells.start);
    let cell = ticks / field.cells.len() as f64;
    let before = &clocked.times[..clocked.transition_at(field.cells.start).min(clocked.times.len())];
    let is_zero_bit = |pair: &&[u32]| (f64::from(pair[1] - pair[0]) / cell - 2.0).abs() < 0.5;
    let intervals = before.windows(2).rev().take(255 * 8).take_while(is_zero_bit).count();
    // The bytes have one more clock than intervals, and the first clock is left out after a one.
    let in_flux = if field.preamble == 0 { 0 } else { (intervals + 2) / 8 };
    field.preamble.max(in_flux as u8)
}

/// Which field of which sector.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Name {
    pub sector: u8,
    pub is_data: bool,
}

impl Name {
    pub(super) fn of(field: &Field) -> Option<Self> {
        Some(Self { sector: field.id?.sector, is_data: field.kind == FieldKind::Data })
    }
}

/// The best that any turn shows of one field.
struct Best {
    illegal: usize,
    zeros: u8,
    is_padded: bool,
    /// The turns on which it read right.
    sound_turns: usize,
    /// On some turn it was found, and its check was wrong.
    failed: bool,
    /// Its sector starts at the index or lies across it, so the capture may hold it once less.
    is_at_index: bool,
}

impl Best {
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
    best: BTreeMap<Name, Best>,
    whole_turns: usize,
    /// The fewest illegal cells that a turn had in the area that must be sound.
    after_index: Option<usize>,
}

impl Fields {
    pub(super) fn add(&mut self, sheet: &Sheet<'_>, turn: &TurnReading<'_>, encoding: Encoding) {
        let pad = sheet.value(Figure::PadBytes).unwrap_or(0.0) as usize;
        let angle = |cell: usize| turn.turn.angle(turn.clocked.time_of(cell));
        let mut id_start = None;
        for field in turn.fields.iter().filter(|field| is_measurable(field)) {
            let Some(name) = Name::of(field) else { continue };
            if !name.is_data {
                id_start = Some(field.cells.start);
            }
            let start = id_start.unwrap_or(field.cells.start);
            let best = self.best.entry(name).or_insert(Best::UNSEEN);
            best.illegal = best.illegal.min(field.illegal.len());
            best.zeros = best.zeros.max(zeros_before(&turn.clocked, field));
            best.is_padded |= encoding.read(turn.clocked.cells(), field.cells.end, pad).1.is_empty();
            best.sound_turns += usize::from(field.intact);
            best.failed |= turn.whole && !field.intact;
            best.is_at_index |= angle(start) < NEAR_INDEX || angle(field.cells.end) > 1.0 - NEAR_INDEX;
        }
        if !turn.whole {
            return;
        }
        self.whole_turns += 1;
        if let Some(bytes) = sheet.value(Figure::SoundAfterIndex) {
            let illegal = illegal_after_index(turn, encoding, bytes as usize);
            self.after_index = Some(self.after_index.map_or(illegal, |fewest| fewest.min(illegal)));
        }
    }

    /// The good sectors of `track` that did not read on every whole turn.
    pub(super) fn unsteady<'a>(&'a self, track: &'a Track) -> impl Iterator<Item = &'a Sector> {
        let is_unsteady =
            |best: &Best| best.failed || best.sound_turns + usize::from(best.is_at_index) < self.whole_turns;
        track.sectors.iter().filter(move |sector| {
            let data = self.best.get(&Name { sector: sector.id.sector, is_data: true });
            sector.status == Status::Good && data.is_none_or(is_unsteady)
        })
    }

    /// The zeros before each field, with its sector's number.
    pub(super) fn zeros(&self) -> impl Iterator<Item = (u8, f64)> {
        self.best.iter().map(|(name, best)| (name.sector, f64::from(best.zeros)))
    }

    pub(super) fn judge(&self, sheet: &mut Sheet<'_>, track: &Track, is_timed: bool) {
        for (name, best) in &self.best {
            let is_excused = track
                .sector(name.sector)
                .is_some_and(|sector| sector.flagged || method(sector) == Some(Method::Burst));
            let illegal = if is_excused { 0.0 } else { best.illegal as f64 };
            let none = Bound::of_layout(Limit::AtMost(0.0), Verdict::Fail);
            sheet.measure(Rule::IllegalCells, Some(name.sector), illegal, none);
        }
        if is_timed && self.whole_turns > 1 {
            let unsteady = self.unsteady(track).map(|sector| Some(sector.id.sector));
            sheet.count(Rule::Repeatability, Verdict::Warn, unsteady);
        }
        sheet.unmeasured(&[Rule::IllegalCells, Rule::Repeatability]);
        if self.after_index.is_some_and(|illegal| illegal > 0) {
            let none = sheet.bound(Figure::SoundAfterIndex, |_| Limit::AtMost(0.0));
            sheet.count_against(Rule::SoundAreas, none, [None]);
        }
        if sheet.value(Figure::PadBytes).is_some() {
            if !self.best.is_empty() {
                let unpadded = self.best.iter().filter(|(_, best)| !best.is_padded);
                let none = sheet.bound(Figure::PadBytes, |_| Limit::AtMost(0.0));
                sheet.count_against(Rule::Pad, none, unpadded.map(|(name, _)| Some(name.sector)));
            }
            sheet.unmeasured(&[Rule::Pad]);
        }
        if track.layout.as_ref().is_none_or(|layout| layout.holes().is_none()) {
            let bound = least_sync(sheet, track);
            for (number, zeros) in self.zeros() {
                sheet.measure(Rule::SyncLength, Some(number), zeros, bound.clone());
            }
            sheet.unmeasured(&[Rule::SyncLength]);
        }
    }
}

/// The zeros that a soft-sector track should have before each mark.
fn least_sync(sheet: &Sheet<'_>, track: &Track) -> Bound {
    // The first byte of an IBM sync may be lost in the write splice.
    let less_splice = |bytes: f64| Limit::AtLeast(bytes - 1.0);
    if let Some(standard) = standard_sync(track) {
        let of_layout = Bound::of_layout(less_splice(standard), Verdict::Warn);
        return sheet.bound(Figure::SyncBytes, less_splice).warning().or(of_layout);
    }
    sheet.at_least(Figure::SyncBytes)
}

/// The illegal cells in the fields, and in the first sync, within `bytes` of the index.
fn illegal_after_index(turn: &TurnReading<'_>, encoding: Encoding, bytes: usize) -> usize {
    let end = turn.clocked.cell_at(turn.turn.start) + bytes * BYTE;
    let in_fields = turn.fields.iter().flat_map(|field| &field.illegal).filter(|&&cell| cell < end).count();
    let in_sync = match turn.fields.first() {
        Some(first) if first.cells.start < end => {
            let start = first.cells.start.saturating_sub(SYNC_IN_SOUND_AREA * BYTE);
            encoding.read(turn.clocked.cells(), start, SYNC_IN_SOUND_AREA).1.len()
        }
        _ => 0,
    };
    in_fields + in_sync
}
