//! Gathering the readings of every turn and every try, sector by sector.

use alloc::vec::Vec;
use core::ops::Range;

use super::entry::{Entry, Origin};
use super::trust;
use super::weigh::Timed;
use super::{Turn, apart};
use crate::code::BYTE;
use crate::layout::{Field, FieldKind};
use crate::model::turn::{ANGLE_JITTER, SAME_FIELD, SAME_SECTOR};
use crate::{Cells, Encoding, SectorId, Unplaced};

/// More sectors than any track holds. Further ones are noise or malice.
const MOST_ENTRIES: usize = 256;

/// The bytes of a gap that may differ from the byte before them, if it is to count as filler: an
/// index mark and a few splices.
const FILLER_BLEMISHES: usize = 40;

const SMALLEST_SECTOR: usize = 128;

#[derive(Default)]
pub(crate) struct Tally {
    pub entries: Vec<Entry>,
    pub orphans: Vec<Unplaced>,
    /// The angles of ID fields with a wrong checksum.
    bad_ids: Vec<f64>,
    /// Some turn has shown only filler between the last field and the first.
    plain_index_gap: bool,
    /// The middle of a wide gap elsewhere that has shown only filler. Drives without an index sensor,
    /// such as Atari's, leave the track's long gap anywhere.
    plain_gap: Option<f64>,
}

impl Tally {
    /// Takes the `fields` that one pass found among `cells`. `time_of` gives the tick of a cell,
    /// and `timed` has the flux behind them, if there is any.
    pub(crate) fn absorb(
        &mut self,
        origin: Origin,
        turn: Turn,
        cells: &Cells,
        fields: Vec<Field>,
        time_of: impl Fn(usize) -> f64,
        timed: Option<Timed<'_>>,
    ) {
        let weigh =
            |first: &Field, field: &Field| timed.map_or(0.0, |timed| timed.odds_against(first, field));
        let angle = |cell: usize| turn.angle(time_of(cell));
        let span = |field: &Field| angle(field.cells.start)..angle(field.cells.end);
        let in_turn = |field: &&Field| field.kind != FieldKind::Index && angle(field.cells.start) < 1.0;
        if let (false, Some(first), Some(last)) =
            (self.plain_index_gap, fields.iter().find(in_turn), fields.iter().rfind(in_turn))
        {
            let end = (last.cells.end..cells.len())
                .step_by(256)
                .find(|&cell| angle(cell) >= 1.0)
                .unwrap_or(cells.len());
            self.plain_index_gap = blemishes(cells, 0..first.cells.start)
                + blemishes(cells, last.cells.end..end)
                <= FILLER_BLEMISHES;
        }

        let spans = || fields.iter().filter(|field| field.kind != FieldKind::Index).map(|field| &field.cells);
        let widest = spans().zip(spans().skip(1)).map(|(a, b)| a.end..b.start).max_by_key(Range::len);
        if let Some(gap) = widest.filter(|gap| self.plain_gap.is_none() && gap.len() > SMALLEST_SECTOR * BYTE)
        {
            let is_erased = gap.clone().step_by(BYTE).any(|at| cells.get(at, 16) == 0);
            let is_plain = !is_erased && blemishes(cells, gap.clone()) <= FILLER_BLEMISHES;
            self.plain_gap = is_plain.then(|| angle(gap.start.midpoint(gap.end)));
        }

        let mut fields = fields.into_iter().peekable();
        while let Some(field) = fields.next() {
            let at = span(&field);
            let data = fields.next_if(|next| {
                field.kind == FieldKind::Id && next.kind == FieldKind::Data && next.id.is_some()
            });
            // What lies in the overlap belongs to the pass of its own turn.
            if field.kind == FieldKind::Index || !(-0.002..1.002).contains(&at.start) {
                continue;
            }
            match (field.kind, field.id) {
                (FieldKind::Id, _) if field.cut => {}
                (FieldKind::Id, Some(_)) if trust::believes_id(&field, || weigh(&field, &field)) => {
                    let data = data.map(|data| (span(&data), data));
                    self.sight(origin, &field, at, data, weigh);
                }
                (FieldKind::Id, _) => {
                    if self.bad_ids.len() < MOST_ENTRIES
                        && self.bad_ids.iter().all(|&known| apart(known, at.start) > ANGLE_JITTER)
                    {
                        self.bad_ids.push(at.start);
                    }
                }
                (_, Some(_)) => self.sight(origin, &field.clone(), at.clone(), Some((at, field)), weigh),
                _ => self.add_orphan(at, field.data, field.intact),
            }
        }
    }

    fn sight(
        &mut self,
        origin: Origin,
        first: &Field,
        at: Range<f64>,
        data: Option<(Range<f64>, Field)>,
        weigh: impl Fn(&Field, &Field) -> f64,
    ) {
        let Some(id) = first.id else { return };
        // Twins of one ID are at least a sector apart, and a sector is at least 1/64 of a turn.
        let slot = first.kind == FieldKind::Data;
        let same = |entry: &Entry| {
            let named_alike = entry.id == id || slot && !(first.intact && entry.has_sound_id());
            named_alike && apart(entry.angle, at.start) < SAME_SECTOR
        };
        let found = self.entries.iter().position(same).or_else(|| {
            let size = data.as_ref().map_or(id.size(), |(_, data)| data.data.len());
            (self.entries.len() < MOST_ENTRIES).then(|| {
                self.entries.push(Entry::new(id, size, origin.encoding, at.clone()));
                self.entries.len() - 1
            })
        });
        if let Some(entry) = found.and_then(|at| self.entries.get_mut(at)) {
            entry.record(origin, first, at.start, data, |data| weigh(first, data));
        }
    }

    /// Takes an ID that recovery found.
    pub(crate) fn add_id(&mut self, field: &Field, encoding: Encoding, angle: f64) {
        let is_new = |id: &SectorId| {
            self.entries.iter().all(|entry| entry.id != *id && apart(entry.angle, angle) > SAME_FIELD)
        };
        if let Some(id) = field.id.filter(is_new).filter(|_| self.entries.len() < MOST_ENTRIES) {
            let mut entry = Entry::new(id, id.size(), encoding, angle..angle);
            entry.vouch(field);
            self.entries.push(entry);
        }
    }

    pub(crate) fn add_orphan(&mut self, at: Range<f64>, data: Vec<u8>, intact: bool) {
        let orphan = Unplaced { angle: at.start as f32..at.end as f32, data, intact };
        let full = self.orphans.len() >= MOST_ENTRIES;
        match self.orphans.iter_mut().find(|known| apart(known.angle.start.into(), at.start) < SAME_FIELD) {
            Some(known) if intact && !known.intact => *known = orphan,
            None if !full => self.orphans.push(orphan),
            _ => {}
        }
    }

    /// Whether `angle` lies in a sector that has been seen, give or take the play between turns.
    fn is_claimed(&self, angle: f64) -> bool {
        self.entries.iter().any(|entry| entry.spans(angle, ANGLE_JITTER))
    }

    /// The angles of damaged IDs that no sector accounts for.
    pub(crate) fn stray_ids(&self) -> impl Iterator<Item = f64> {
        self.bad_ids.iter().copied().filter(|&angle| !self.is_claimed(angle))
    }

    pub(crate) fn stray_data(&self) -> impl Iterator<Item = &Unplaced> {
        self.orphans.iter().filter(|orphan| !self.is_claimed(orphan.angle.start.into()))
    }

    pub(crate) fn sort(&mut self) {
        self.entries.sort_by(|a, b| a.angle.total_cmp(&b.angle));
    }

    /// Whether every sector seen is settled, and nothing suggests another.
    pub(crate) fn is_whole(&mut self, holes: Option<u8>, settled: impl Fn(&Entry) -> bool) -> bool {
        self.sort();
        let (Some(first), Some(last)) = (self.entries.first(), self.entries.last()) else { return false };
        if !self.entries.iter().all(settled) {
            return false;
        }
        if let Some(holes) = holes {
            return self.entries.len() >= usize::from(holes);
        }
        let shortest = self.entries.iter().map(|entry| entry.end - entry.angle).fold(1.0, f64::min);
        let is_long_gap = |gap: Range<f64>| {
            self.plain_gap.is_some_and(|middle| gap.contains(&middle)) && self.is_numbered_in_a_row()
        };
        let between = self.entries.windows(2).map(|pair| pair[0].end..pair[1].angle);
        let mut rooms = between.filter(|gap| gap.end - gap.start > shortest);
        let is_explained = match (first.angle + 1.0 - last.end > shortest, rooms.next(), rooms.next()) {
            (at_index, None, _) => !at_index || self.plain_index_gap,
            (false, Some(gap), None) => is_long_gap(gap),
            _ => false,
        };
        is_explained && self.stray_ids().next().is_none() && self.stray_data().next().is_none()
    }

    fn is_numbered_in_a_row(&self) -> bool {
        let mut numbers: Vec<u8> = self.entries.iter().map(|entry| entry.id.sector).collect();
        numbers.sort_unstable();
        numbers.windows(2).all(|pair| pair[1] - pair[0] == 1)
    }

    pub(crate) fn has(&self, encoding: Encoding) -> bool {
        self.entries.iter().any(|entry| entry.encoding == encoding)
    }
}

fn blemishes(cells: &Cells, range: Range<usize>) -> usize {
    range.step_by(BYTE).filter(|&at| cells.get(at, 16) != cells.get(at + BYTE, 16)).count()
}
