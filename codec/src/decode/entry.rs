//! All that has been read of one sector, and the verdict on it.
//!
//! A wrong reading passes a 16-bit CRC once in 65,536 tries, and every turn and PLO setting is a
//! try. So a right checksum alone is not enough. Damage bad enough to fool the checksum nearly
//! always breaks the clock rule as well, and seldom reads the same twice; a reading must be clean
//! on one of these counts, and under an 8-bit checksum on both.

use alloc::vec::Vec;
use core::cmp::Reverse;
use core::ops::Range;

use super::apart;
use crate::layout::{Field, FieldKind};
use crate::sector::ranges;
use crate::{Encoding, Recovery, Sector, SectorId, Status};

/// Illegal cells tolerated beside a right CRC at the first PLO setting, as any controller would.
/// Retries are tolerated none.
const TOLERATED_ILLEGAL: usize = 2;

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
    /// From stored cells, which read only one way.
    pub exact: bool,
}

pub(crate) struct Reading {
    pub field: Field,
    /// The capture and turn of each time that it was read.
    turns: Vec<(usize, usize)>,
    first_try: bool,
    exact: bool,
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

    pub(crate) fn record(
        &mut self,
        origin: Origin,
        first: &Field,
        angle: f64,
        data: Option<(Range<f64>, Field)>,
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
        if let Some(known) = self.readings.iter_mut().find(|known| alike(&known.field)) {
            if !known.turns.contains(&turn) {
                known.turns.push(turn);
            }
            known.first_try |= origin.first_try;
            if field.illegal.len() < known.field.illegal.len() {
                known.field = field;
            }
        } else if self.readings.len() < MOST_READINGS
            || field.intact && self.readings.len() < 2 * MOST_READINGS
        {
            self.readings.push(Reading {
                field,
                turns: alloc::vec![turn],
                first_try: origin.first_try,
                exact: origin.exact,
            });
        }
    }

    fn is_trusted(&self, reading: &Reading) -> bool {
        let (illegal, agreed) = (reading.field.illegal.len(), reading.turns.len() > 1);
        if !reading.field.intact {
            return false;
        }
        if reading.field.check_bits() >= 16 {
            return illegal == 0
                || agreed
                || reading.first_try && (reading.exact || illegal <= TOLERATED_ILLEGAL);
        }
        let other_turn = |other: &Reading| {
            !other.field.cut && other.turns.iter().any(|turn| !reading.turns.contains(turn))
        };
        illegal == 0 && (agreed || reading.first_try && !self.readings.iter().any(other_turn))
    }

    /// The trusted reading that most turns gave, and whether another differs. A tie has no winner.
    fn winner(&self) -> (Option<&Reading>, bool) {
        let mut trusted: Vec<&Reading> =
            self.readings.iter().filter(|reading| self.is_trusted(reading)).collect();
        // A corrected reading does not contradict one that needed no correction.
        if trusted.iter().any(|reading| reading.field.recovery.is_none()) {
            trusted.retain(|reading| reading.field.recovery.is_none());
        }
        trusted.sort_by_key(|reading| Reverse(reading.turns.len()));
        match trusted[..] {
            [] => (None, false),
            [only] => (Some(only), false),
            [best, next, ..] => (Some(best).filter(|_| best.turns.len() > next.turns.len()), true),
        }
    }

    pub(crate) fn is_right(&self) -> bool {
        self.winner().0.is_some()
            || self.inferred.as_ref().is_some_and(|inferred| inferred.recovery.is_some())
    }

    /// Whether recovery could do anything for it. It cannot choose between two right readings.
    pub(crate) fn needs_recovery(&self) -> bool {
        !self.is_right() && !self.winner().1
    }

    /// Whether another turn would add nothing.
    pub(crate) fn is_settled(&self) -> bool {
        let conclusive = |best: &Reading| {
            let corrected =
                best.field.recovery.is_some_and(|recovery| recovery.method == crate::Method::Burst);
            best.exact || !corrected && (best.field.check_bits() >= 16 || best.turns.len() > 1)
        };
        matches!(self.winner(), (Some(best), false) if conclusive(best))
    }

    pub(crate) fn into_sector(mut self) -> Sector {
        let (winner, conflict) = self.winner();
        let mut sector = Sector {
            status: Status::NoData,
            angle: Some(self.angle.max(0.0) as f32..self.end as f32),
            flagged: self.flagged,
            conflict,
            source: self.sightings.first().map(|seen| seen.capture),
            ..Sector::missing(self.id, self.size)
        };
        let least_damaged = |reading: &&Reading| {
            (
                reading.field.cut,
                !reading.field.intact,
                reading.field.illegal.len(),
                Reverse(reading.turns.len()),
            )
        };
        let best = winner.or_else(|| self.readings.iter().min_by_key(least_damaged));
        let is_good = winner.is_some();
        if let Some(best) = best {
            sector.source = best.turns.first().map(|turn| turn.0);
            if is_good {
                sector.recovery = best.field.recovery;
            } else {
                (sector.doubtful, sector.weak) = self.unsteady_bytes(best);
            }
        }
        let best =
            best.and_then(|best| self.readings.iter().position(|reading| core::ptr::eq(reading, best)));
        let mut field = best.map(|best| self.readings.swap_remove(best).field);
        // A bad sector that reads cleanly keeps the bytes as read.
        let is_clean = field.as_ref().is_some_and(|field| field.illegal.is_empty() && !field.cut);
        if let Some(inferred) =
            self.inferred.filter(|inferred| !is_good && (inferred.recovery.is_some() || !is_clean))
        {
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
