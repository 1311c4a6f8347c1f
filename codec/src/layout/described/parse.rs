//! Finding the records of a described layout among cells.

use alloc::vec::Vec;
use core::ops::Range;

use super::Described;
use super::numbering::distrust_odd_numbers;
use super::record::{Reading, Record};
use crate::code::BYTE;
use crate::layout::{Field, FieldKind, Layout, Site};
use crate::{Cells, Method, Recovery, SectorId};

/// Splice noise can imitate a sync, so this many are tried in a window.
const SYNCS_TRIED: usize = 8;

/// A corrected burst must account for every illegal cell, give or take this many bytes. A lost or
/// gained cell, or damage all along the record, is not a burst.
const BURST_REACH: usize = 3;

impl Described {
    pub(super) fn fields_after_holes(&self, cells: &Cells, site: &Site<'_>) -> Vec<Field> {
        let holes = self.holes().unwrap_or(1);
        let slot = self.speed.cells_per_turn() / usize::from(holes);
        let first = self.id.as_ref().unwrap_or(&self.data[0]);
        let mut fields = Vec::new();
        for &hole in site.holes {
            let Some(number) = hole.number.or(self.records_sector().then_some(0)) else { continue };
            let id = SectorId::new(site.place, number, self.size);
            let starts =
                hole.cell.saturating_add(first.window.start)..hole.cell.saturating_add(first.window.end);
            let tries = if first.is_distinctive() || self.id.is_some() { SYNCS_TRIED } else { 1 };
            let in_slot = |field: &Field| {
                field.cells.end < hole.cell + slot + slot / 8
                    && field.id.is_some_and(|id| self.has_number(id.sector))
            };
            let found =
                syncs(first, cells, starts).take(tries).filter_map(|at| self.first_field(cells, at, id));
            let Some(field) = best(found.filter(in_slot)) else { continue };
            let data = self.data_after(cells, &field);
            fields.extend([field].into_iter().chain(data).map(|field| Field { hole: Some(hole), ..field }));
        }
        if self.id.is_none() && self.data.iter().any(Record::has_bare_sector) {
            distrust_odd_numbers(&mut fields, holes, self.first_sector());
        }
        fields
    }

    pub(super) fn fields_anywhere(&self, cells: &Cells, site: &Site<'_>) -> Vec<Field> {
        let first = self.id.as_ref().unwrap_or(&self.data[0]);
        let id = SectorId::new(site.place, 0, self.size);
        let mut fields = Vec::new();
        let mut from = 0;
        // Where syncs stand thick, each would have a whole record read.
        let mut tries = cells.len() / (first.len * BYTE) * 8 + 64;
        while let Some(at) = first.sync.find(cells, from..usize::MAX).filter(|_| tries > 0) {
            (from, tries) = (at + 1, tries - 1);
            let Some(field) = self.first_field(cells, at, id) else { continue };
            let data = self.data_after(cells, &field);
            if field.intact {
                from = data.as_ref().filter(|data| data.illegal.is_empty()).unwrap_or(&field).cells.end;
            }
            // A sync with all its clocks and a wrong check is as likely to be payload as a damaged ID.
            let has_mark = !self.encoding.read(cells, at, first.sync.len / BYTE).1.is_empty();
            if field.intact || has_mark || self.id.is_none() {
                fields.extend([field].into_iter().chain(data));
            }
        }
        fields
    }

    fn first_field(&self, cells: &Cells, at: usize, id: SectorId) -> Option<Field> {
        let Some(record) = &self.id else { return self.data_field(cells, at, id) };
        let (bytes, illegal) = record.bytes(cells, at);
        let read = record.matches(&bytes).then(|| record.read(&bytes, id))?;
        Some(Field { illegal, ..field(FieldKind::Id, cells, at, record, read) })
    }

    fn data_after(&self, cells: &Cells, first: &Field) -> Option<Field> {
        let id = first.id.filter(|_| first.kind == FieldKind::Id && first.intact)?;
        let window = &self.data[0].window;
        let starts = first.cells.end + window.start..first.cells.end + window.end;
        // Only the first sync: a later one may be the payload's own.
        self.data_field(cells, self.data[0].sync.find(cells, starts)?, id)
    }

    fn data_field(&self, cells: &Cells, at: usize, id: SectorId) -> Option<Field> {
        let longest = self.data.iter().max_by_key(|form| (form.len, form.checked_len))?;
        let (mut bytes, mut illegal) = longest.bytes(cells, at);
        let (form, mut read) = self.best_form(&bytes, id)?;
        bytes.truncate(form.len);
        illegal.retain(|cell| cell - at < form.checked_len * BYTE);
        let mut recovery = None;
        for checker in form.checks.iter().filter(|_| !read.intact) {
            let mut mended = bytes.clone();
            let Some(burst) = checker.correct(&mut mended, form.payload.start) else { continue };
            let explained =
                illegal.iter().all(|cell| ((cell - at) / BYTE).abs_diff(burst.byte) <= BURST_REACH);
            // A false correction falls anywhere in the record, and seldom just where the illegal cells are.
            let share = if illegal.is_empty() { 1.0 } else { (2 * BURST_REACH + 1) as f64 / form.len as f64 };
            let confidence = 1.0 - burst.risk * share.min(1.0);
            if let Some(again) = self.read_data(&mended, id).filter(|again| again.intact && explained) {
                recovery = Some((again, mended, Recovery { method: Method::Burst, confidence }));
            }
        }
        let recovery = recovery.map(|(again, mended, recovery)| {
            (read, bytes) = (again, mended);
            illegal.clear();
            recovery
        });
        let record = if self.holes().is_some() { bytes } else { Vec::new() };
        let trailer = form.checked_len.checked_sub(form.payload.end);
        Some(Field { illegal, record, recovery, trailer, ..field(FieldKind::Data, cells, at, form, read) })
    }

    pub(super) fn read_data(&self, record: &[u8], id: SectorId) -> Option<Reading> {
        self.best_form(record, id).filter(|(form, _)| form.len == record.len()).map(|(_, read)| read)
    }

    /// Reads `bytes` as each form whose constants they have. Where one of those has a wider check,
    /// the narrower ones are not asked: they would pass what it has refused.
    fn best_form(&self, bytes: &[u8], id: SectorId) -> Option<(&Record, Reading)> {
        let forms = || self.data.iter().filter_map(|form| Some((form, bytes.get(..form.len)?)));
        let widest =
            forms().filter(|(form, bytes)| form.matches(bytes)).map(|(form, _)| form.check_bits()).max();
        let readings = forms()
            .filter(|(form, bytes)| match widest {
                Some(widest) => form.matches(bytes) && form.check_bits() == widest,
                // A damaged stop byte makes a bad sector; a wrong leading constant, no sector at all.
                None => form.matches_lead(bytes),
            })
            .map(|(form, bytes)| (form, form.read(bytes, id)));
        let (form, mut read) =
            readings.min_by_key(|(form, read)| (!read.intact, !form.is_written_on(id.cylinder)))?;
        self.invert(&mut read.payload);
        Some((form, read))
    }
}

fn syncs<'a>(record: &'a Record, cells: &'a Cells, starts: Range<usize>) -> impl Iterator<Item = usize> + 'a {
    let end = starts.end;
    core::iter::successors(record.sync.find(cells, starts), move |at| record.sync.find(cells, at + 1..end))
}

/// The first field that is intact and legal, or else the first.
fn best(fields: impl Iterator<Item = Field>) -> Option<Field> {
    let mut first = None;
    for field in fields {
        if field.intact && field.illegal.is_empty() {
            return Some(field);
        }
        first.get_or_insert(field);
    }
    first
}

fn field(kind: FieldKind, cells: &Cells, at: usize, record: &Record, read: Reading) -> Field {
    let end = at + record.checked_len * BYTE;
    let cut = end > cells.len() + 3;
    Field {
        body: Some(at + record.sync.len),
        preamble: record.sync.preamble_before(cells, at),
        id: Some(read.id),
        data: read.payload,
        intact: read.intact && !cut,
        cut,
        flagged: read.flagged,
        arithmetic: read.arithmetic,
        ..Field::new(kind, at..end, Some(read.check).filter(|_| !cut))
    }
}
