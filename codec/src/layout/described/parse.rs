//! Finding the records of a described layout among cells.

use alloc::vec::Vec;
use core::ops::Range;

use super::Described;
use super::record::{Contents, Record};
use crate::code::clocked_bits::CELLS_PER_BYTE;
use crate::layout::{Field, FieldKind, Layout, MOST_REREADS, PayloadMap, Site, is_cut_off};
use crate::model::numbering::{skew, usual_skew};
use crate::{Cells, Method, Recovery, SectorId};

/// Splice noise can imitate a sync, so this many are tried in a window.
const SYNCS_TRIED: usize = 8;

/// The syncs that may be tried on a track without holes, however few its cells are.
const LEAST_TRIES: usize = 64;

/// A corrected burst must account for every illegal cell, give or take this many bytes. A lost or
/// gained cell, or damage all along the record, is not a burst.
const BURST_REACH: usize = 3;

/// A data record as it was read, or as a correction left it.
struct DataRecord {
    bytes: Vec<u8>,
    contents: Contents,
    illegal: Vec<usize>,
    recovery: Option<Recovery>,
}

impl Described {
    /// How many cells after its hole a record must have ended, if a `slot` has so many. A drive that wrote
    /// slowly may have run a little past the next hole.
    pub(crate) fn reach_of_slot(slot: usize) -> usize {
        slot + slot / 8
    }

    /// The fields of the best sector after each hole of `site`.
    pub(super) fn fields_after_holes(&self, cells: &Cells, site: &Site<'_>) -> Vec<Field> {
        let holes = self.holes().unwrap_or(1);
        let reach = Self::reach_of_slot(self.speed.cells_per_turn() / usize::from(holes));
        let first = self.first_record();
        // If only its sync marks a record, a later sync is as likely to be payload.
        let tries = if first.is_distinctive() || self.id.is_some() { SYNCS_TRIED } else { 1 };
        let mut fields = Vec::new();
        for &hole in site.holes {
            if hole.number.is_none() && !self.records_sector() {
                // Neither the hole nor the record can say which sector this is.
                continue;
            }
            let id = SectorId::new(site.place, hole.number.unwrap_or(0), self.size);
            let starts =
                hole.cell.saturating_add(first.window.start)..hole.cell.saturating_add(first.window.end);
            let fits_the_slot = |field: &Field| {
                field.cells.end < hole.cell.saturating_add(reach)
                    && field.id.is_some_and(|id| self.has_number(id.sector))
            };
            let found =
                syncs(first, cells, starts).take(tries).filter_map(|at| self.first_field(cells, at, id));
            let Some(field) = best(found.filter(fits_the_slot)) else { continue };
            let data = self.data_after(cells, &field);
            fields.extend([field].into_iter().chain(data).map(|field| Field { hole: Some(hole), ..field }));
        }
        if self.id.is_none() && self.data.iter().any(Record::has_unchecked_sector) {
            distrust_odd_numbers(&mut fields, holes, self.first_sector());
        }
        fields
    }

    /// The fields of a layout that has no holes, wherever their syncs stand.
    pub(super) fn fields_anywhere(&self, cells: &Cells, site: &Site<'_>) -> Vec<Field> {
        let first = self.first_record();
        let id = SectorId::new(site.place, 0, self.size);
        let mut fields = Vec::new();
        let mut from = 0;
        // Each try reads a whole record.
        let most_tries = cells.len() / (first.len * CELLS_PER_BYTE) * MOST_REREADS + LEAST_TRIES;
        for _ in 0..most_tries {
            let Some(at) = first.sync.find(cells, from..usize::MAX) else { break };
            from = at + 1;
            let Some(field) = self.first_field(cells, at, id) else { continue };
            let data = self.data_after(cells, &field);
            if field.intact {
                // Data with illegal cells may have been cut short by the next sector, so it is searched too.
                from = match &data {
                    Some(data) if data.illegal.is_empty() => data.cells.end,
                    _ => field.cells.end,
                };
            }
            // A sync with all its clocks and a wrong check is as likely to be payload as a damaged ID.
            let (_, missing_clocks) = self.encoding.read(cells, at, first.sync.len / CELLS_PER_BYTE);
            if field.intact || !missing_clocks.is_empty() || self.id.is_none() {
                fields.extend([field].into_iter().chain(data));
            }
        }
        fields
    }

    /// The first field of a sector whose sync starts at `at`. What it does not name is taken from `id`.
    fn first_field(&self, cells: &Cells, at: usize, id: SectorId) -> Option<Field> {
        let Some(record) = &self.id else { return self.data_field(cells, at, id) };
        let (bytes, illegal) = record.bytes(cells, at);
        if !record.matches(&bytes) {
            return None;
        }
        Some(Field { illegal, ..field(FieldKind::Id, cells, at, record, record.read(&bytes, id)) })
    }

    /// The data field that follows `first`, if that is an intact ID.
    fn data_after(&self, cells: &Cells, first: &Field) -> Option<Field> {
        if first.kind != FieldKind::Id || !first.intact {
            return None;
        }
        let window = &self.data[0].window;
        let starts = first.cells.end + window.start..first.cells.end + window.end;
        // Only the first sync is tried, since a later one may be part of the payload.
        self.data_field(cells, self.data[0].sync.find(cells, starts)?, first.id?)
    }

    fn data_field(&self, cells: &Cells, at: usize, id: SectorId) -> Option<Field> {
        let longest = self.data.iter().max_by_key(|form| (form.len, form.checked_len))?;
        let (mut bytes, mut illegal) = longest.bytes(cells, at);
        let (form, contents) = self.best_form(&bytes, id)?;
        bytes.truncate(form.len);
        illegal.retain(|cell| cell - at < form.checked_len * CELLS_PER_BYTE);
        let as_read = DataRecord { bytes, contents, illegal, recovery: None };
        let record = self.corrected(&as_read, form, at, id).unwrap_or(as_read);
        let payload_start = form.payload.start * CELLS_PER_BYTE;
        Some(Field {
            illegal: record.illegal,
            record: if self.holes().is_some() { record.bytes } else { Vec::new() },
            recovery: record.recovery,
            payload_map: Some(PayloadMap::in_order(payload_start, self.size, CELLS_PER_BYTE)),
            ..field(FieldKind::Data, cells, at, form, record.contents)
        })
    }

    /// `record`, which starts at the cell `at`, with one burst of errors mended. `None` if it needs no
    /// mending, or no check of its `form` can do it.
    fn corrected(&self, record: &DataRecord, form: &Record, at: usize, id: SectorId) -> Option<DataRecord> {
        if record.contents.intact {
            return None;
        }
        form.checks.iter().rev().find_map(|checker| {
            let mut bytes = record.bytes.clone();
            let burst = checker.correct(&mut bytes, form.payload.start)?;
            let is_in_burst =
                |cell: &usize| ((cell - at) / CELLS_PER_BYTE).abs_diff(burst.byte) <= BURST_REACH;
            let contents = self.read_data(&bytes, id)?;
            if !contents.intact || !record.illegal.iter().all(is_in_burst) {
                return None;
            }
            // A false correction falls anywhere in the record, and seldom just where the illegal cells are.
            let share =
                if record.illegal.is_empty() { 1.0 } else { (2 * BURST_REACH + 1) as f64 / form.len as f64 };
            let recovery = Recovery { method: Method::Burst, confidence: 1.0 - burst.risk * share.min(1.0) };
            Some(DataRecord { bytes, contents, illegal: Vec::new(), recovery: Some(recovery) })
        })
    }

    /// What the whole data `record` says, if it has one of the layout's forms.
    pub(super) fn read_data(&self, record: &[u8], id: SectorId) -> Option<Contents> {
        let (form, contents) = self.best_form(record, id)?;
        (form.len == record.len()).then_some(contents)
    }

    /// Reads `bytes` as each form whose constants they have. Where one of those has a wider check,
    /// the narrower ones are not tried, since they might pass a record that it has refused.
    fn best_form(&self, bytes: &[u8], id: SectorId) -> Option<(&Record, Contents)> {
        let forms = || self.data.iter().filter_map(|form| Some((form, bytes.get(..form.len)?)));
        let widest =
            forms().filter(|(form, bytes)| form.matches(bytes)).map(|(form, _)| form.check_bits()).max();
        let readings = forms()
            .filter(|(form, bytes)| match widest {
                Some(widest) => form.matches(bytes) && form.check_bits() == widest,
                // A wrong constant after the payload makes a bad sector. One before it means that this is
                // no such record.
                None => form.matches_lead(bytes),
            })
            .map(|(form, bytes)| (form, form.read(bytes, id)));
        let (form, mut read) =
            readings.min_by_key(|(form, read)| (!read.intact, !form.is_written_on(id.cylinder)))?;
        self.invert(&mut read.payload);
        Some((form, read))
    }
}

/// Where no check covers the sector number, one that is out of step with the other holes is damage.
/// Its field is marked as bad, and gets the number that its hole should have.
fn distrust_odd_numbers(fields: &mut [Field], holes: u8, first: u8) {
    let skew_of =
        |field: &Field| Some(skew(field.id?.sector.wrapping_sub(first), field.hole?.number?, holes));
    let (usual, _) = usual_skew(&fields.iter().filter_map(skew_of).collect::<Vec<_>>(), holes);
    for field in fields {
        let hole = field.hole.and_then(|hole| hole.number);
        if let (Some(own), Some(hole), Some(id)) = (skew_of(field), hole, &mut field.id)
            && own != usual
        {
            id.sector = first + (hole % holes + usual) % holes;
            field.intact = false;
        }
    }
}

/// The first cell of each sync of `record` that starts within `starts`.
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

/// The field of a `record` whose sync starts at `at`, and which says `read`.
fn field(kind: FieldKind, cells: &Cells, at: usize, record: &Record, read: Contents) -> Field {
    let end = at + record.checked_len * CELLS_PER_BYTE;
    let cut = is_cut_off(cells, end);
    Field {
        body: Some(at + record.sync.len),
        preamble: record.sync.preamble_before(cells, at),
        id: Some(read.id),
        data: read.payload,
        intact: read.intact && !cut,
        cut,
        flagged: read.flagged,
        arithmetic: read.arithmetic,
        dropped_carry: read.dropped_carry,
        ..Field::new(kind, at..end, if cut { None } else { Some(read.check) })
    }
}
