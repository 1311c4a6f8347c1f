//! Where the sectors that were not found should lie.

use alloc::vec::Vec;

use super::Spacing;
use crate::decode::{Job, Tally, apart};

/// The angle and number of each hole without a sector.
pub(super) fn after_holes(job: &Job<'_>, tally: &Tally, holes: u8) -> Vec<(f64, u8)> {
    let slot = 1.0 / f64::from(holes);
    let is_numbered = job.captures.iter().all(|capture| {
        capture.holes.as_ref().is_none_or(|holes| holes.marks.iter().all(|mark| mark.1.is_some()))
    });
    let own = tally.entries.iter().map(|entry| entry.angle);
    let mut offsets: Vec<f64> = own
        .chain(job.hint.iter().flat_map(|hint| hint.angles.iter().copied()))
        .take(usize::from(holes))
        .map(|angle| angle - libm::floor(angle / slot) * slot)
        .collect();
    offsets.sort_by(f64::total_cmp);
    let Some(offset) = offsets.get(offsets.len() / 2).filter(|_| is_numbered) else { return Vec::new() };
    let places = (0..holes).map(|hole| (f64::from(hole) * slot + offset, hole));
    places
        .filter(|&(angle, _)| tally.entries.iter().all(|entry| apart(entry.angle, angle) > slot / 2.0))
        .collect()
}

/// The angles at which the spacing of this track or of its neighbour, or a stray field, suggests a sector.
pub(super) fn between_sectors(job: &Job<'_>, tally: &Tally, spacing: &Spacing, length: f64) -> Vec<f64> {
    let found: Vec<f64> = tally.entries.iter().map(|entry| entry.angle).collect();
    let neighbour = job.hint.map_or(&[][..], |hint| &hint.angles);
    let (first, second) =
        if neighbour.len() > found.len() { (neighbour, &found[..]) } else { (&found[..], neighbour) };
    let pitch = pitch(first, length).or_else(|| pitch(second, length));
    let mut places = match pitch {
        Some(pitch) if !found.is_empty() => vacancies(&found, pitch, length),
        Some(pitch) => [neighbour, &vacancies(neighbour, pitch, length)].concat(),
        None => Vec::new(),
    };
    let before_data = spacing
        .data_after_id
        .into_iter()
        .flat_map(|offset| tally.stray_data().map(move |orphan| f64::from(orphan.angle.start) - offset));
    for stray in tally.stray_ids().chain(before_data) {
        if places.iter().chain(&found).all(|&known| apart(known, stray) > 0.9 * length) {
            places.push(stray);
        }
    }
    // A sector longer than the usual ones spans their places, and its payload can imitate an ID.
    places.retain(|&angle| !tally.entries.iter().any(|entry| entry.is_right() && entry.spans(angle, 0.0)));
    places.sort_by(f64::total_cmp);
    places
}

/// The turns from one sector to the next, given the angles of some and the least that it can be.
fn pitch(angles: &[f64], least: f64) -> Option<f64> {
    let gaps = || angles.windows(2).map(|pair| pair[1] - pair[0]).filter(|&gap| gap > least);
    // The longest pitch of which nearly every gap is a multiple. Gap 3 is never longer than a sector.
    let shortest = gaps().reduce(f64::min)?;
    let rough = (1..=64)
        .map(|parts| shortest / f64::from(parts))
        .take_while(|&pitch| pitch > least)
        .filter(|&pitch| pitch < 1.9 * least)
        .find(|pitch| {
            gaps().filter(|gap| (gap / pitch - libm::round(gap / pitch)).abs() < 0.15).count() * 4
                >= gaps().count() * 3
        });
    let rough = rough.unwrap_or(shortest);
    let (turns, slots) = gaps()
        .filter(|gap| (gap / rough - libm::round(gap / rough)).abs() < 0.15)
        .fold((0.0, 0.0), |sum, gap| (sum.0 + gap, sum.1 + libm::round(gap / rough)));
    Some(turns / slots)
}

/// The angles, in order, at which further sectors of `length` turns would fit among those at `found`.
fn vacancies(found: &[f64], pitch: f64, length: f64) -> Vec<f64> {
    let mut vacant = Vec::new();
    for (at, &from) in found.iter().enumerate() {
        let to = found.get(at + 1).copied().unwrap_or(found[0] + 1.0);
        let slots = libm::round((to - from) / pitch).min(256.0);
        let play = if at + 1 < found.len() { 0.2 } else { 0.1 };
        if ((to - from) / pitch - slots).abs() < play {
            vacant.extend((1..slots as usize).map(|slot| from + (to - from) * slot as f64 / slots));
            continue;
        }
        // The long gap lies in here: at the index if that is here too, and otherwise anywhere.
        let split = if to > 1.0 { 1.0 + 0.2 * length } else { to };
        let forward: Vec<f64> = (1..256)
            .map(|slot| from + f64::from(slot) * pitch)
            .take_while(|angle| angle + length < split.min(to))
            .collect();
        let taken = forward.last().copied().unwrap_or(from) + length;
        let backward = (1..256)
            .map(|slot| to - f64::from(slot) * pitch)
            .take_while(|&angle| angle > taken && (to <= 1.0 || angle > 0.998));
        vacant.extend(forward.into_iter().chain(backward));
    }
    vacant.iter_mut().for_each(|angle| *angle -= if *angle > 0.998 { 1.0 } else { 0.0 });
    vacant.sort_by(f64::total_cmp);
    vacant.dedup_by(|a, b| apart(*a, *b) < 0.3 * length);
    vacant
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn vacancies_between_and_at_both_ends() {
        let found = [0.13, 0.23, 0.53, 0.73];
        let pitch = pitch(&found, 0.09).unwrap();
        let vacant: Vec<f64> =
            vacancies(&found, pitch, 0.09).iter().map(|angle| (angle * 100.0).round()).collect();
        assert_eq!(vacant, [3.0, 33.0, 43.0, 63.0, 83.0, 93.0]);
    }
}
