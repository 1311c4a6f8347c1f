//! All that has been read of one sector, gathered for the verdict in [`trust`].

use alloc::vec::Vec;
use core::ops::Range;

use super::trust::{self, Doubt, Reading, Winner};
use crate::layout::Field;
use crate::model::sector::ranges;
use crate::model::turn::apart;
use crate::recover::Inferred;
use crate::recover::constants::field::DOUBTFUL_BRIDGE;
use crate::{Encoding, Sector, SectorId, Status};

/// The different readings that are kept of one sector. Twice as many are kept for the sake of one that
/// passes its check, so that broken ones cannot crowd it out.
const MOST_READINGS: usize = 24;

/// Weak bytes with no more than this many bytes between them are reported as one range.
const WEAK_BRIDGE: usize = 4;

/// If more than one byte in this many differs between turns, the clock is taken to have slipped.
const BYTES_PER_DIFFERENCE: usize = 4;

/// After a slip, a stretch of illegal cells counts as weak if it spans this many bytes.
const LEAST_WEAK_BYTES: usize = 3;

/// Tells one turn of one capture from all others.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct TurnId {
    pub capture: usize,
    pub turn: usize,
}

/// The pass that a reading comes from.
#[derive(Clone, Copy, Debug)]
pub(super) struct Origin {
    pub turn: TurnId,
    pub encoding: Encoding,
    /// It was made with the first gains of the PLO.
    pub is_first_try: bool,
    /// Some data failed its check on this pass, or the effort asks for every reading to be weighed.
    pub weighs_everything: bool,
    /// It was made over stored cells, which read only one way.
    pub is_exact: bool,
}

/// A field, and the angles at which it starts and ends.
#[derive(Clone)]
pub(super) struct FieldAt {
    pub field: Field,
    pub angles: Range<f64>,
}

/// Where a sector was seen on one turn.
pub(super) struct Sighting {
    pub turn: TurnId,
    /// The angle of its first field.
    pub first: f64,
    /// The angle of its data field.
    pub data: Option<f64>,
}

/// All that is known of one sector.
pub(super) struct SectorLog {
    pub id: SectorId,
    pub size: usize,
    pub encoding: Encoding,
    /// The angle at which its first field starts.
    pub start: f64,
    /// The angle at which its last field ends.
    pub end: f64,
    is_flagged: bool,
    has_sound_id: bool,
    pub sightings: Vec<Sighting>,
    pub readings: Vec<Reading>,
    /// What recovery made of it, right or not.
    inferred: Option<Inferred>,
}

impl SectorLog {
    pub(super) fn new(id: SectorId, size: usize, encoding: Encoding, angles: Range<f64>) -> Self {
        Self {
            id,
            size,
            encoding,
            start: angles.start,
            end: angles.end,
            is_flagged: false,
            has_sound_id: false,
            sightings: Vec::new(),
            readings: Vec::new(),
            inferred: None,
        }
    }

    /// Whether `angle` lies in it, or within `margin` of it.
    pub(super) fn spans(&self, angle: f64, margin: f64) -> bool {
        apart(angle, self.start.midpoint(self.end)) < (self.end - self.start) / 2.0 + margin
    }

    /// Whether its ID comes from a field that passed its check.
    pub(super) fn has_sound_id(&self) -> bool {
        self.has_sound_id
    }

    /// Whether no reading of its data has passed a strong check.
    pub(super) fn has_weak_check(&self) -> bool {
        let read = self.readings.iter().map(|reading| &reading.field);
        let mut fields = read.chain(self.inferred.iter().map(|inferred| &inferred.field));
        !fields.any(|field| field.intact && field.strength().is_strong())
    }

    /// Takes its ID from `field`, if that is the first to pass its check.
    pub(super) fn confirm_id(&mut self, field: &Field) {
        if let Some(id) = field.id
            && field.intact
            && !self.has_sound_id
        {
            self.id = id;
            self.is_flagged = field.flagged;
            self.has_sound_id = true;
        }
    }

    /// Takes what recovery made of its data, which ends at the angle `end`.
    pub(super) fn add_inferred(&mut self, inferred: Inferred, end: f64) {
        if inferred.recovery.is_some() {
            self.confirm_id(&inferred.field);
        }
        if self.readings.is_empty() {
            self.end = end;
        }
        self.inferred = Some(inferred);
    }

    /// Takes what one pass saw of it. `odds_against` weighs the data, and is called only if that is in doubt.
    pub(super) fn add_sighting(
        &mut self,
        origin: Origin,
        first: &FieldAt,
        data: Option<FieldAt>,
        odds_against: impl FnOnce(&Field) -> f64,
    ) {
        self.confirm_id(&first.field);
        let data_angle = data.as_ref().map(|data| data.angles.start);
        match self.sightings.iter_mut().find(|seen| seen.turn == origin.turn) {
            Some(seen) => seen.data = seen.data.or(data_angle),
            None => self.sightings.push(Sighting {
                turn: origin.turn,
                first: first.angles.start,
                data: data_angle,
            }),
        }
        let Some(data) = data else { return };
        // Once a reading has passed its check, the sector's length is known.
        if self.readings.iter().all(|reading| !reading.field.intact) {
            self.end = self.start + (data.angles.end - first.angles.start);
            self.size = data.field.data.len();
        }
        self.add_reading(origin, data.field, odds_against);
    }

    fn add_reading(&mut self, origin: Origin, field: Field, odds_against: impl FnOnce(&Field) -> f64) {
        let known = self.readings.iter().position(|known| is_same_reading(&known.field, &field));
        let most_readings = if field.intact { 2 * MOST_READINGS } else { MOST_READINGS };
        if known.is_none() && self.readings.len() >= most_readings {
            return;
        }
        // A retry on the same turn looks at the same flux, and so is no further witness.
        let is_new_turn = known.is_none_or(|index| !self.readings[index].turns.contains(&origin.turn));
        let odds = (is_new_turn && self.must_weigh(origin, &field)).then(|| odds_against(&field));

        let index = known.unwrap_or(self.readings.len());
        match self.readings.get_mut(index) {
            Some(known) if field.illegal.len() < known.field.illegal.len() => known.field = field,
            Some(_) => {}
            None => self.readings.push(Reading {
                field,
                turns: Vec::new(),
                is_first_try: false,
                is_exact: origin.is_exact,
                doubt: Doubt::default(),
            }),
        }
        let reading = &mut self.readings[index];
        reading.is_first_try |= origin.is_first_try;
        if is_new_turn {
            reading.turns.push(origin.turn);
        }
        if let Some(odds) = odds {
            reading.doubt.add(odds);
        }
    }

    fn must_weigh(&self, origin: Origin, field: &Field) -> bool {
        let has_read_otherwise =
            self.readings.iter().any(|other| !other.field.cut && !is_same_reading(&other.field, field));
        trust::must_weigh(field, origin.weighs_everything || !origin.is_first_try || has_read_otherwise)
    }

    pub(super) fn is_right(&self) -> bool {
        trust::outcome(&self.readings, self.inferred.as_ref()).status.is_right()
    }

    /// Whether recovery could do anything for it. It cannot choose between two right readings.
    pub(super) fn needs_recovery(&self) -> bool {
        let outcome = trust::outcome(&self.readings, self.inferred.as_ref());
        !outcome.status.is_right() && !outcome.conflict
    }

    /// Whether another turn would add nothing.
    pub(super) fn is_settled(&self) -> bool {
        trust::verdict(&self.readings).is_final
    }

    /// The sector, with the reading that wins, for a track in `track_encoding`.
    pub(super) fn into_sector(mut self, track_encoding: Encoding) -> Sector {
        let outcome = trust::outcome(&self.readings, self.inferred.as_ref());
        let mut sector = Sector {
            status: outcome.status,
            unsure: outcome.unsure,
            conflict: outcome.conflict,
            recovery: outcome.recovery,
            encoding: (self.encoding != track_encoding).then_some(self.encoding),
            angle: Some(self.start.max(0.0) as f32..self.end as f32),
            flagged: self.is_flagged,
            source: self.sightings.first().map(|seen| seen.turn.capture),
            ..Sector::missing(self.id, self.size)
        };
        let is_bad = outcome.status == Status::Bad;
        if let (true, Some(index)) = (is_bad, outcome.best_reading) {
            self.mark_unsteady_bytes(&self.readings[index], &mut sector);
        }
        let field = match (outcome.winner, self.inferred) {
            (Some(Winner::Reading(index)), _) => {
                let reading = self.readings.swap_remove(index);
                sector.source = reading.turns.first().map(|turn| turn.capture);
                reading.field
            }
            (Some(Winner::Inferred), Some(inferred)) => {
                sector.source = inferred.capture;
                sector.doubtful =
                    doubtful_ranges(sector.doubtful.into_iter().chain(inferred.doubtful).flatten());
                inferred.field
            }
            _ => return sector,
        };
        if is_bad {
            sector.stored_check = field.check.map(|check| check.stored);
        }
        Sector { size: field.data.len(), data: field.data, mark: field.mark, record: field.record, ..sector }
    }

    /// Sets the weak and the doubtful bytes of a bad `sector`, of which `best` is the best reading.
    fn mark_unsteady_bytes(&self, best: &Reading, sector: &mut Sector) {
        let field = &best.field;
        let is_of_other_turns =
            |other: &&Reading| other.is_first_try && !other.field.cut && other.turns != best.turns;
        let others: Vec<&Reading> = self.readings.iter().filter(is_of_other_turns).collect();
        let differs =
            |byte: usize| others.iter().any(|other| other.field.data.get(byte) != field.data.get(byte));
        let differing: Vec<usize> = (0..field.data.len()).filter(|&byte| differs(byte)).collect();
        let illegal = field.illegal.iter().map(|&cell| field.byte_at(cell));

        if differing.len() <= field.data.len() / BYTES_PER_DIFFERENCE {
            sector.weak = ranges(differing, WEAK_BRIDGE);
        } else {
            // After a slip every byte differs, though only the spot where it happened is weak.
            sector.weak = ranges(illegal.clone(), WEAK_BRIDGE);
            sector.weak.retain(|bytes| bytes.len() >= LEAST_WEAK_BYTES && bytes.clone().any(differs));
        }
        sector.doubtful = doubtful_ranges(illegal.chain(sector.weak.iter().cloned().flatten()));
    }
}

fn is_same_reading(a: &Field, b: &Field) -> bool {
    a.intact == b.intact && a.cut == b.cut && a.mark == b.mark && a.data == b.data
}

fn doubtful_ranges(bytes: impl Iterator<Item = usize>) -> Vec<Range<usize>> {
    let mut bytes: Vec<usize> = bytes.collect();
    bytes.sort_unstable();
    ranges(bytes, DOUBTFUL_BRIDGE)
}
