//! All that has been read of one sector, gathered for the verdict in [`trust`].

use alloc::vec::Vec;
use core::cmp::Reverse;
use core::ops::Range;

use super::apart;
use super::trust::{self, Doubt, Reading};
use crate::layout::{Field, FieldKind};
use crate::model::sector::ranges;
use crate::{Encoding, Recovery, Sector, SectorId, Status};

/// Distinct readings kept of one sector.
const MOST_READINGS: usize = 24;

/// Which pass a reading comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Origin {
    pub capture: usize,
    pub turn: usize,
    pub encoding: Encoding,
    /// At the first PLO setting.
    pub first_try: bool,
    /// Some data failed its check on this pass, or the effort asks for everything to be weighed.
    pub wary: bool,
    /// From stored cells, which read only one way.
    pub exact: bool,
}

/// Where a sector was seen on one turn, in that turn's angles.
pub(crate) struct Sighting {
    pub capture: usize,
    pub turn: usize,
    pub first: f64,
    pub data: Option<f64>,
}

pub(crate) struct Entry {
    pub id: SectorId,
    pub size: usize,
    pub encoding: Encoding,
    /// Where its first field starts, and its last ends.
    pub angle: f64,
    pub end: f64,
    flagged: bool,
    sound_id: bool,
    pub sightings: Vec<Sighting>,
    pub readings: Vec<Reading>,
    /// What recovery made of it, right or not.
    pub inferred: Option<Inferred>,
}

pub(crate) struct Inferred {
    pub field: Field,
    pub recovery: Option<Recovery>,
    pub doubtful: Vec<Range<usize>>,
    pub capture: Option<usize>,
}

impl Entry {
    pub(crate) fn new(id: SectorId, size: usize, encoding: Encoding, at: Range<f64>) -> Self {
        let (angle, end) = (at.start, at.end);
        Self {
            id,
            size,
            encoding,
            angle,
            end,
            flagged: false,
            sound_id: false,
            sightings: Vec::new(),
            readings: Vec::new(),
            inferred: None,
        }
    }

    /// Whether `angle` lies in it, or within `play` of it.
    pub(crate) fn spans(&self, angle: f64, play: f64) -> bool {
        apart(angle, self.angle.midpoint(self.end)) < (self.end - self.angle) / 2.0 + play
    }

    /// Whether a checksum vouches for its ID.
    pub(crate) fn has_sound_id(&self) -> bool {
        self.sound_id
    }

    /// Takes its ID from `first`, if that is the first to have a right checksum.
    pub(crate) fn vouch(&mut self, first: &Field) {
        if let (true, false, Some(id)) = (first.intact, self.sound_id, first.id) {
            (self.id, self.flagged, self.sound_id) = (id, first.flagged, true);
        }
    }

    /// Takes what recovery made of its data, which ends at the angle `end`.
    pub(crate) fn infer(&mut self, inferred: Inferred, end: f64) {
        if inferred.recovery.is_some() {
            self.vouch(&inferred.field);
        }
        self.end = if self.readings.is_empty() { end } else { self.end };
        self.inferred = Some(inferred);
    }

    /// Takes one sighting. `odds_against` weighs its data, and is called only if that is in doubt.
    pub(crate) fn record(
        &mut self,
        origin: Origin,
        first: &Field,
        angle: f64,
        data: Option<(Range<f64>, Field)>,
        odds_against: impl FnOnce(&Field) -> f64,
    ) {
        self.vouch(first);
        let data_angle = data.as_ref().map(|(at, _)| at.start);
        match self
            .sightings
            .iter_mut()
            .find(|seen| (seen.capture, seen.turn) == (origin.capture, origin.turn))
        {
            Some(seen) => seen.data = seen.data.or(data_angle),
            None => self.sightings.push(Sighting {
                capture: origin.capture,
                turn: origin.turn,
                first: angle,
                data: data_angle,
            }),
        }
        let Some((at, field)) = data else { return };
        if self.readings.iter().all(|reading| !reading.field.intact) {
            self.end = self.angle + (at.end - angle);
            self.size = field.data.len();
        }
        let turn = (origin.capture, origin.turn);
        let alike = |old: &Field| {
            (old.intact, old.cut, old.mark, &old.data) == (field.intact, field.cut, field.mark, &field.data)
        };
        let known = self.readings.iter().position(|known| alike(&known.field));
        let most_readings = if field.intact { 2 * MOST_READINGS } else { MOST_READINGS };
        if known.is_none() && self.readings.len() >= most_readings {
            return;
        }
        // A retry on the same turn looks at the same flux, and so has nothing to add.
        let is_new_turn = known.is_none_or(|at| !self.readings[at].turns.contains(&turn));
        let has_read_otherwise = self.readings.iter().any(|other| !other.field.cut && !alike(&other.field));
        let is_near_trouble = origin.wary || !origin.first_try || has_read_otherwise;
        let is_doubtful = field.intact && trust::is_doubtful(&field, is_near_trouble);
        let odds = (is_new_turn && is_doubtful).then(|| odds_against(&field));
        let at = match known {
            Some(at) => {
                if field.illegal.len() < self.readings[at].field.illegal.len() {
                    self.readings[at].field = field;
                }
                at
            }
            None => {
                let (turns, doubt) = (Vec::new(), Doubt::default());
                self.readings.push(Reading { field, turns, first_try: false, exact: origin.exact, doubt });
                self.readings.len() - 1
            }
        };
        let reading = &mut self.readings[at];
        reading.first_try |= origin.first_try;
        if is_new_turn {
            reading.turns.push(turn);
        }
        if let Some(odds) = odds {
            reading.doubt.add(odds);
        }
    }

    pub(crate) fn is_right(&self) -> bool {
        trust::verdict(&self.readings).right.is_some()
            || self.inferred.as_ref().is_some_and(|inferred| inferred.recovery.is_some())
    }

    /// Whether recovery could do anything for it. It cannot choose between two right readings.
    pub(crate) fn needs_recovery(&self) -> bool {
        !self.is_right() && !trust::verdict(&self.readings).conflict
    }

    /// Whether another turn would add nothing.
    pub(crate) fn is_settled(&self) -> bool {
        trust::verdict(&self.readings).is_final
    }

    pub(crate) fn into_sector(mut self) -> Sector {
        let trust::Verdict { right, conflict, .. } = trust::verdict(&self.readings);
        let mut sector = Sector {
            status: Status::NoData,
            angle: Some(self.angle.max(0.0) as f32..self.end as f32),
            flagged: self.flagged,
            conflict,
            source: self.sightings.first().map(|seen| seen.capture),
            ..Sector::missing(self.id, self.size)
        };
        let damage = |&at: &usize| {
            let Reading { field, turns, .. } = &self.readings[at];
            (field.cut, !field.intact, field.illegal.len(), Reverse(turns.len()))
        };
        let best = right.or_else(|| (0..self.readings.len()).min_by_key(damage));
        let is_good = right.is_some();
        if let Some(best) = best.map(|at| &self.readings[at]) {
            sector.source = best.turns.first().map(|turn| turn.0);
            if is_good {
                sector.recovery = best.field.recovery;
            } else {
                (sector.doubtful, sector.weak) = self.unsteady_bytes(best);
            }
        }
        let mut field = best.map(|at| self.readings.swap_remove(at).field);
        // A bad sector that reads cleanly keeps the bytes as read, unless recovery found some that pass.
        let is_clean = field.as_ref().is_some_and(|field| field.illegal.is_empty() && !field.cut);
        let passes = field.as_ref().is_some_and(trust::is_unsure);
        let is_better = |inferred: &Inferred| {
            inferred.recovery.is_some()
                || !is_clean && !passes
                || inferred.field.intact && !(is_clean && passes)
        };
        if let Some(inferred) = self.inferred.filter(|inferred| !is_good && is_better(inferred)) {
            let doubtful = sector.doubtful.drain(..).chain(inferred.doubtful).flatten();
            let mut doubtful: Vec<usize> = doubtful.filter(|_| inferred.recovery.is_none()).collect();
            doubtful.sort_unstable();
            (sector.doubtful, sector.recovery, sector.source) =
                (ranges(doubtful, 2), inferred.recovery, inferred.capture);
            field = Some(inferred.field);
        }
        let Some(field) = field.filter(|field| field.kind == FieldKind::Data) else { return sector };
        sector.status = match (sector.recovery, is_good) {
            (Some(_), _) => Status::Recovered,
            (None, true) => Status::Good,
            (None, false) => Status::Bad,
        };
        if sector.status == Status::Bad {
            sector.unsure = trust::is_unsure(&field);
            sector.stored_check = field.check.map(|check| check.stored);
        } else {
            sector.weak.clear();
        }
        Sector { size: field.data.len(), data: field.data, mark: field.mark, record: field.record, ..sector }
    }

    /// The doubtful and the weak bytes of a bad reading.
    fn unsteady_bytes(&self, best: &Reading) -> (Vec<Range<usize>>, Vec<Range<usize>>) {
        let field = &best.field;
        let illegal: Vec<usize> = field.illegal.iter().map(|&cell| field.byte_at(cell)).collect();
        let others = || {
            self.readings
                .iter()
                .filter(|other| other.first_try && !other.field.cut && other.turns != best.turns)
        };
        let differs =
            |byte: &usize| others().any(|other| other.field.data.get(*byte) != field.data.get(*byte));
        let differing: Vec<usize> = (0..field.data.len()).filter(differs).collect();
        // After a slipped cell every byte differs, though only the place of the slip is weak.
        let weak = if differing.len() <= field.data.len() / 4 {
            ranges(differing, 4)
        } else {
            let dense = |range: &Range<usize>| range.len() >= 3 && range.clone().any(|byte| differs(&byte));
            ranges(illegal.iter().copied(), 4).into_iter().filter(dense).collect()
        };
        let mut doubtful: Vec<usize> = illegal.into_iter().chain(weak.iter().cloned().flatten()).collect();
        doubtful.sort_unstable();
        (ranges(doubtful, 2), weak)
    }
}
