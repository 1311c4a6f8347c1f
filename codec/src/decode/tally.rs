//! Gathering the readings of every turn and every try, sector by sector.

use alloc::sync::Arc;
use alloc::vec::Vec;
use core::ops::Range;

use super::pass::Setting;
use super::sector_log::{FieldAt, Origin, SectorLog};
use super::trust;
use crate::layout::{Field, FieldKind};
use crate::model::turn::{ANGLE_JITTER, SAME_FIELD, SAME_SECTOR, apart};
use crate::recover::TimedCells;
use crate::track::Clocking;
use crate::{Cells, Encoding, Nanos, Place, Rate, Rpm, Speed, Track, Unplaced};

/// More sectors than any track holds. Further ones are noise or malice.
const MOST_SECTORS: usize = 256;

/// A field belongs to a turn if it starts within it, or within this angle of it.
pub(super) const TURN_OVERLAP: f64 = 0.002;

/// The bytes of a gap that may differ from the byte after them, if it is to count as filler: an index mark
/// and a few splices.
const FILLER_BLEMISHES: usize = 40;

/// A gap of no more bytes than this has no room for a sector.
const SMALLEST_SECTOR: usize = 128;

/// The end of a turn is looked for in steps of this many cells. It need not be exact.
const END_SEARCH_STEP: usize = 256;

/// The cells of one pass.
pub(super) struct TurnCells<'a> {
    pub cells: &'a Cells,
    /// Gives the angle of a cell.
    pub angle_of: &'a dyn Fn(usize) -> f64,
    /// The flux behind them, if there is any.
    pub timing: Option<TimedCells<'a>>,
}

impl TurnCells<'_> {
    fn locate(&self, field: Field) -> FieldAt {
        FieldAt { angles: (self.angle_of)(field.cells.start)..(self.angle_of)(field.cells.end), field }
    }

    /// The odds that `field` is wrong although it passes. Its sector begins with the field `first`.
    fn odds_against(&self, first: &Field, field: &Field) -> f64 {
        self.timing.map_or(0.0, |timing| timing.odds_against(first, field))
    }

    /// How many bytes among these `cells` differ from the byte after them.
    fn blemishes(&self, cells: Range<usize>, encoding: Encoding) -> usize {
        let byte = encoding.cells_per_byte();
        let differs = |&at: &usize| self.cells.get(at, byte as u32) != self.cells.get(at + byte, byte as u32);
        cells.step_by(byte).filter(differs).count()
    }

    /// Whether only filler lies before the first of `fields` and after the last.
    fn has_plain_index_gap(&self, fields: &[Field], encoding: Encoding) -> bool {
        let is_in_turn =
            |field: &&Field| field.kind != FieldKind::Index && (self.angle_of)(field.cells.start) < 1.0;
        let (Some(first), Some(last)) = (fields.iter().find(is_in_turn), fields.iter().rfind(is_in_turn))
        else {
            return false;
        };
        let mut after_last = (last.cells.end..self.cells.len()).step_by(END_SEARCH_STEP);
        let end = after_last.find(|&cell| (self.angle_of)(cell) >= 1.0).unwrap_or(self.cells.len());
        self.blemishes(0..first.cells.start, encoding) + self.blemishes(last.cells.end..end, encoding)
            <= FILLER_BLEMISHES
    }

    /// The angle at the middle of the widest gap between `fields`, if that has room for a sector and holds
    /// only filler.
    fn plain_wide_gap(&self, fields: &[Field], encoding: Encoding) -> Option<f64> {
        let byte = encoding.cells_per_byte();
        let spans = || fields.iter().filter(|field| field.kind != FieldKind::Index).map(|field| &field.cells);
        let gap = spans()
            .zip(spans().skip(1))
            .map(|(before, after)| before.end..after.start)
            .max_by_key(Range::len)?;
        let is_erased = |at: usize| self.cells.get(at, byte as u32) == 0;
        let is_plain = gap.len() > SMALLEST_SECTOR * byte
            && !gap.clone().step_by(byte).any(is_erased)
            && self.blemishes(gap.clone(), encoding) <= FILLER_BLEMISHES;
        is_plain.then(|| (self.angle_of)(gap.start.midpoint(gap.end)))
    }
}

/// All that has been read of one track.
#[derive(Default)]
pub(super) struct Tally {
    /// In the order in which they were found, until they are [sorted](Self::sort).
    pub sectors: Vec<SectorLog>,
    /// Data fields that followed no readable ID on some pass.
    orphans: Vec<Unplaced>,
    /// The angles of ID fields that were not believed on some pass.
    bad_ids: Vec<f64>,
    /// Some turn has shown only filler between the last field and the first.
    has_plain_index_gap: bool,
    /// The middle of a wide gap elsewhere that has shown only filler. Drives without an index sensor,
    /// such as Atari's, leave the track's long gap anywhere.
    plain_wide_gap: Option<f64>,
}

impl Tally {
    /// Takes the `fields` that one pass found among `cells`.
    pub(super) fn add_pass(&mut self, origin: Origin, cells: &TurnCells<'_>, fields: Vec<Field>) {
        self.has_plain_index_gap =
            self.has_plain_index_gap || cells.has_plain_index_gap(&fields, origin.encoding);
        self.plain_wide_gap = self.plain_wide_gap.or_else(|| cells.plain_wide_gap(&fields, origin.encoding));

        let mut fields = fields.into_iter().peekable();
        while let Some(field) = fields.next() {
            let is_its_data = |next: &Field| {
                field.kind == FieldKind::Id && next.kind == FieldKind::Data && next.id.is_some()
            };
            let data = fields.next_if(is_its_data);
            let first = cells.locate(field);
            // What lies further into the overlap belongs to the pass over its own turn.
            if !(-TURN_OVERLAP..1.0 + TURN_OVERLAP).contains(&first.angles.start) {
                continue;
            }
            match first.field.kind {
                FieldKind::Index => {}
                FieldKind::Id => self.add_id_and_data(origin, cells, &first, data),
                FieldKind::Data if first.field.id.is_some() => {
                    self.add_sighting(origin, cells, &first, Some(first.clone()))
                }
                FieldKind::Data => self.add_orphan(first.angles, first.field.data, first.field.intact),
            }
        }
    }

    fn add_id_and_data(&mut self, origin: Origin, cells: &TurnCells<'_>, id: &FieldAt, data: Option<Field>) {
        if id.field.cut {
            return;
        }
        if id.field.id.is_some() && trust::believes_id(&id.field, || cells.odds_against(&id.field, &id.field))
        {
            self.add_sighting(origin, cells, id, data.map(|data| cells.locate(data)));
            return;
        }
        let is_new = self.bad_ids.iter().all(|&known| apart(known, id.angles.start) > ANGLE_JITTER);
        if is_new && self.bad_ids.len() < MOST_SECTORS {
            self.bad_ids.push(id.angles.start);
        }
    }

    /// Adds a sector that begins with the field `first`. In a layout without ID fields, that is its data.
    fn add_sighting(
        &mut self,
        origin: Origin,
        cells: &TurnCells<'_>,
        first: &FieldAt,
        data: Option<FieldAt>,
    ) {
        let Some(id) = first.field.id else { return };
        let is_same = |known: &SectorLog| {
            // An ID inside a data field may have been misread, unless both readings passed their check.
            let may_be_misread =
                first.field.kind == FieldKind::Data && !(first.field.intact && known.has_sound_id());
            (known.id == id || may_be_misread) && apart(known.start, first.angles.start) < SAME_SECTOR
        };
        let index = self.sectors.iter().position(is_same).unwrap_or(self.sectors.len());
        if index == self.sectors.len() && index < MOST_SECTORS {
            let size = data.as_ref().map_or(id.size(), |data| data.field.data.len());
            self.sectors.push(SectorLog::new(id, size, origin.encoding, first.angles.clone()));
        }
        if let Some(sector) = self.sectors.get_mut(index) {
            sector.add_sighting(origin, first, data, |data| cells.odds_against(&first.field, data));
        }
    }

    /// Takes an intact ID field that recovery has found at `angle`.
    pub(super) fn add_found_id(&mut self, field: &Field, encoding: Encoding, angle: f64) {
        let Some(id) = field.id else { return };
        let is_new =
            self.sectors.iter().all(|known| known.id != id && apart(known.start, angle) > SAME_FIELD);
        if is_new && self.sectors.len() < MOST_SECTORS {
            let mut sector = SectorLog::new(id, id.size(), encoding, angle..angle);
            sector.confirm_id(field);
            self.sectors.push(sector);
        }
    }

    /// Takes a data field that has no ID. An intact reading replaces a broken one of the same field.
    pub(super) fn add_orphan(&mut self, angles: Range<f64>, data: Vec<u8>, intact: bool) {
        let orphan = Unplaced::new(angles.start as f32..angles.end as f32, data, intact);
        let has_room = self.orphans.len() < MOST_SECTORS;
        match self.orphans.iter_mut().find(|known| apart(known.angle.start.into(), angles.start) < SAME_FIELD)
        {
            Some(known) if intact && !known.intact => *known = orphan,
            None if has_room => self.orphans.push(orphan),
            _ => {}
        }
    }

    /// Whether some pass has read this `data` intact at `angle`, with no ID before it.
    pub(super) fn has_intact_orphan(&self, angle: f64, data: &[u8]) -> bool {
        let is_there = |orphan: &Unplaced| apart(orphan.angle.start.into(), angle) < SAME_FIELD;
        self.orphans.iter().any(|orphan| orphan.intact && orphan.data == data && is_there(orphan))
    }

    /// Whether `angle` lies in a sector that has been seen, give or take the jitter between turns.
    fn is_in_a_sector(&self, angle: f64) -> bool {
        self.sectors.iter().any(|sector| sector.spans(angle, ANGLE_JITTER))
    }

    /// The angles of damaged IDs that no sector accounts for.
    pub(super) fn stray_ids(&self) -> impl Iterator<Item = f64> {
        self.bad_ids.iter().copied().filter(|&angle| !self.is_in_a_sector(angle))
    }

    /// The data fields that no sector accounts for.
    pub(super) fn stray_data(&self) -> impl Iterator<Item = &Unplaced> {
        self.orphans.iter().filter(|orphan| !self.is_in_a_sector(orphan.angle.start.into()))
    }

    /// Whether any sector is in `encoding`.
    pub(super) fn has(&self, encoding: Encoding) -> bool {
        self.sectors.iter().any(|sector| sector.encoding == encoding)
    }

    /// Puts the sectors in the order in which they pass the head.
    pub(super) fn sort(&mut self) {
        self.sectors.sort_by(|a, b| a.start.total_cmp(&b.start));
    }

    /// Whether nothing suggests a further sector, and `is_done` holds for each that was seen. `holes` are
    /// those of a hard-sector layout. It sorts the sectors.
    pub(super) fn has_all_sectors(
        &mut self,
        holes: Option<u8>,
        is_done: impl Fn(&SectorLog) -> bool,
    ) -> bool {
        self.sort();
        if self.sectors.is_empty() || !self.sectors.iter().all(is_done) {
            return false;
        }
        match holes {
            Some(holes) => self.sectors.len() >= usize::from(holes),
            None => {
                self.are_gaps_explained()
                    && self.stray_ids().next().is_none()
                    && self.stray_data().next().is_none()
            }
        }
    }

    /// A track may have one gap with room for another sector, if that gap has shown only filler.
    fn are_gaps_explained(&self) -> bool {
        let (Some(first), Some(last)) = (self.sectors.first(), self.sectors.last()) else { return false };
        let shortest = self.sectors.iter().map(|sector| sector.end - sector.start).fold(1.0, f64::min);
        let has_room_at_index = first.start + 1.0 - last.end > shortest;
        let gaps = self.sectors.windows(2).map(|pair| pair[0].end..pair[1].start);
        let wide_gaps: Vec<Range<f64>> = gaps.filter(|gap| gap.end - gap.start > shortest).collect();
        match &wide_gaps[..] {
            [] => !has_room_at_index || self.has_plain_index_gap,
            [gap] if !has_room_at_index => {
                self.plain_wide_gap.is_some_and(|middle| gap.contains(&middle)) && self.is_numbered_in_a_row()
            }
            _ => false,
        }
    }

    fn is_numbered_in_a_row(&self) -> bool {
        let mut numbers: Vec<u8> = self.sectors.iter().map(|sector| sector.id.sector).collect();
        numbers.sort_unstable();
        numbers.windows(2).all(|pair| pair[1] - pair[0] == 1)
    }

    /// The track at `place`, as it was read with `setting`. Its turns lasted `turn_time`, if they were timed.
    pub(super) fn into_track(mut self, place: Place, setting: &Setting, turn_time: Option<Nanos>) -> Track {
        self.sort();
        let Setting { layout, cell, slot_offset } = setting;
        let encoding = layout.encoding();
        let mut track = Track::blank(place);
        track.bad_ids = self.stray_ids().count();
        track.unplaced = self.stray_data().cloned().collect();
        let is_weak: Vec<bool> = self.sectors.iter().map(SectorLog::has_weak_check).collect();
        track.sectors = self.sectors.into_iter().map(|sector| sector.into_sector(encoding)).collect();

        let rate = Rate::of_cell(*cell);
        let measured = turn_time.map(|time| Speed { rate, rpm: Rpm::of_turn(time) });
        let proper = match (layout.speed_at(place), measured) {
            (Some(speed), _) => speed,
            (None, Some(measured)) => measured.proper(encoding),
            (None, None) => Speed::guess(encoding, rate, &track.sectors),
        };
        track.measured =
            Some(measured.unwrap_or(Speed { rate, rpm: Rpm(proper.rpm.0 * rate.0 / proper.rate.0) }));
        track.speed = Some(proper);
        track.holes = layout.holes();
        track.layout = Some(Arc::clone(layout));
        track.clocking = Some(Clocking { cell: *cell, slot_offset: *slot_offset });
        trust::doubt_odd_ids(&mut track, &is_weak);
        track
    }
}
