//! Where the sectors that were not found should lie.
//!
//! The *pitch* of a track is the angle from the start of one sector to the start of the next. The `length`
//! of a sector is an angle too.

use alloc::vec::Vec;

use super::Rescue;
use crate::decode::median;
use crate::decode::tally::{TURN_OVERLAP, Tally};
use crate::model::turn::apart;
use crate::recover::constants::rescue::MOST_VACANCIES;
use crate::recover::constants::vacancies::*;

/// A sector that starts after this angle counts as the first of the next turn.
const END_OF_TURN: f64 = 1.0 - TURN_OVERLAP;

/// A sector hole after which no sector was found.
pub(super) struct EmptyHole {
    pub number: u8,
    /// Where its sector should start.
    pub angle: f64,
}

impl Rescue<'_> {
    /// Those of the track's `holes` that have no sector. There are none if the holes have no numbers.
    pub(super) fn empty_holes(&self, tally: &Tally, holes: u8) -> Vec<EmptyHole> {
        let mut passed =
            self.track.captures.iter().flat_map(|capture| &capture.holes).flat_map(|holes| &holes.passed);
        if passed.any(|hole| hole.number.is_none()) {
            return Vec::new();
        }
        let slot = 1.0 / f64::from(holes);
        let starts = tally
            .sectors
            .iter()
            .map(|sector| sector.start)
            .chain(self.track.neighbour_angles().iter().copied());
        let into_slot = starts.take(holes.into()).map(|angle| angle - libm::floor(angle / slot) * slot);
        let Some(offset) = median(into_slot.collect()) else { return Vec::new() };
        let all = (0..holes).map(|number| EmptyHole { number, angle: f64::from(number) * slot + offset });
        all.filter(|hole| tally.sectors.iter().all(|sector| apart(sector.start, hole.angle) > slot / 2.0))
            .collect()
    }

    /// The angles, in order, at which a soft-sector track may have further sectors of `length`. They come
    /// from its own spacing or that of its neighbour, and from stray fields.
    pub(super) fn vacant_angles(&self, tally: &Tally, length: f64) -> Vec<f64> {
        let found: Vec<f64> = tally.sectors.iter().map(|sector| sector.start).collect();
        let mut angles = by_spacing(&found, self.track.neighbour_angles(), length);
        let before_stray_data = tally
            .stray_data()
            .filter_map(|orphan| Some(f64::from(orphan.angle.start) - self.spacing.data_offset?));
        for stray in tally.stray_ids().chain(before_stray_data) {
            if angles.iter().chain(&found).all(|&known| apart(known, stray) > STRAY_CLEARANCE * length) {
                angles.push(stray);
            }
        }
        // A sector that is longer than the usual ones covers their slots, and its payload can imitate an ID.
        angles.retain(|&angle| {
            !tally.sectors.iter().any(|sector| sector.is_right() && sector.spans(angle, 0.0))
        });
        angles.sort_by(f64::total_cmp);
        angles
    }
}

/// The angles at which sectors fit among those `found`, at the pitch of whichever track shows more sectors.
fn by_spacing(found: &[f64], neighbour: &[f64], length: f64) -> Vec<f64> {
    let (fuller, emptier) =
        if neighbour.len() > found.len() { (neighbour, found) } else { (found, neighbour) };
    let Some(pitch) = pitch(fuller, length).or_else(|| pitch(emptier, length)) else { return Vec::new() };
    if found.is_empty() {
        [neighbour, &room_among(neighbour, pitch, length)].concat()
    } else {
        room_among(found, pitch, length)
    }
}

/// The pitch of a track on which some sectors of `length` start at `angles`.
fn pitch(angles: &[f64], length: f64) -> Option<f64> {
    let distances: Vec<f64> =
        angles.windows(2).map(|pair| pair[1] - pair[0]).filter(|&distance| distance > length).collect();
    let multiples_of = |pitch: f64| {
        distances.iter().filter(move |&distance| {
            (distance / pitch - libm::round(distance / pitch)).abs() < PITCH_TOLERANCE
        })
    };
    // Roughly, it is the longest part of the shortest distance of which nearly every distance is a multiple.
    let shortest = distances.iter().copied().reduce(f64::min)?;
    let rough = (1..=MOST_VACANCIES)
        .map(|parts| shortest / parts as f64)
        .take_while(|&pitch| pitch > length)
        .filter(|&pitch| pitch < LONGEST_PITCH * length)
        .find(|&pitch| multiples_of(pitch).count() as f64 >= LEAST_REGULAR_SHARE * distances.len() as f64)
        .unwrap_or(shortest);
    let slots: f64 = multiples_of(rough).map(|distance| libm::round(distance / rough)).sum();
    Some(multiples_of(rough).sum::<f64>() / slots)
}

/// The angles, in order, at which further sectors of `length` would fit among those at `found`.
fn room_among(found: &[f64], pitch: f64, length: f64) -> Vec<f64> {
    let mut vacant = Vec::new();
    for (index, &from) in found.iter().enumerate() {
        let (to, tolerance) = match found.get(index + 1) {
            Some(&next) => (next, EVEN_TOLERANCE),
            None => (found[0] + 1.0, EVEN_TOLERANCE_AT_INDEX),
        };
        let slots = libm::round((to - from) / pitch).min(MOST_SLOTS.into());
        if ((to - from) / pitch - slots).abs() < tolerance {
            vacant.extend((1..slots as usize).map(|slot| from + (to - from) * slot as f64 / slots));
        } else {
            vacant.extend(around_long_gap(from, to, pitch, length));
        }
    }
    for angle in vacant.iter_mut().filter(|angle| **angle > END_OF_TURN) {
        *angle -= 1.0;
    }
    vacant.sort_by(f64::total_cmp);
    vacant.dedup_by(|a, b| apart(*a, *b) < SAME_VACANCY * length);
    vacant
}

/// The sectors that fit between those at `from` and `to`, if the track's long gap lies there too. They are
/// counted on from the one and back from the other. If the index lies between, the gap is taken to be at it.
fn around_long_gap(from: f64, to: f64, pitch: f64, length: f64) -> Vec<f64> {
    let has_index = to > 1.0;
    let limit = if has_index { to.min(1.0 + INDEX_OVERHANG * length) } else { to };
    let steps = (1..MOST_SLOTS).map(|slot| f64::from(slot) * pitch);
    let mut angles: Vec<f64> =
        steps.clone().map(|step| from + step).take_while(|angle| angle + length < limit).collect();
    let filled = angles.last().unwrap_or(&from) + length;
    angles.extend(
        steps
            .map(|step| to - step)
            .take_while(|&angle| angle > filled && (!has_index || angle > END_OF_TURN)),
    );
    angles
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn there_is_room_between_sectors_and_at_both_ends() {
        let vacant = by_spacing(&[0.13, 0.23, 0.53, 0.73], &[], 0.09);
        let percent: Vec<f64> = vacant.iter().map(|angle| (angle * 100.0).round()).collect();
        assert_eq!(percent, [3.0, 33.0, 43.0, 63.0, 83.0, 93.0]);
    }
}
