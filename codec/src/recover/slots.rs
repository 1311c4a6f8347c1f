//! Where the sectors that were not found should lie, and which sector each of those places holds.

use alloc::vec::Vec;

use super::Bench;
use super::pattern::{self, Pattern};
use super::view::View;
use crate::SectorId;
use crate::decode::apart;
use crate::layout::{Specimen, interleave};

/// An ID is believed if it explains the flux this much better than every rival, in nats.
pub(super) const DECISIVE: f32 = 12.0;

/// Sectors that must agree with an order before it is believed.
const WITNESSES: usize = 3;

/// The turns from one sector to the next, given the angles of some and the least that it can be.
pub(super) fn pitch(angles: &[f64], least: f64) -> Option<f64> {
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
pub(super) fn vacancies(found: &[f64], pitch: f64, length: f64) -> Vec<f64> {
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

/// What the flux at a vacant place says about its ID.
pub(super) struct Reading {
    /// Where the ID starts on each view, if there is any sign of it.
    pub angles: Vec<Option<f64>>,
    /// The candidates and their costs, best first.
    ranking: Vec<(SectorId, f32)>,
    /// The cost of the best candidate's number under another cylinder or head.
    stranger: f32,
}

impl Reading {
    /// The ID that the flux itself decides on.
    pub(super) fn decided(&self) -> Option<SectorId> {
        let &(id, cost) = self.ranking.first()?;
        let rival = self.ranking.get(1).map_or(0.0, |rival| rival.1).min(self.stranger).min(-2.0 * DECISIVE);
        (cost + DECISIVE < rival).then_some(id)
    }

    /// Whether no other ID explains the flux better than `id` by more than `allowance`.
    pub(super) fn allows(&self, id: SectorId, allowance: f32) -> bool {
        let best = self.ranking.first().map_or(0.0, |best| best.1).min(self.stranger);
        self.ranking.iter().find(|known| known.0 == id).map_or(0.0, |known| known.1) <= best + allowance
    }
}

/// Scores each of `candidates` against the flux near `angle`.
pub(super) fn read_id(
    bench: &Bench<'_>,
    views: &[View<'_>],
    candidates: &[SectorId],
    size: usize,
    angle: f64,
    slack: f64,
) -> Option<Reading> {
    let channel = bench.channels.first().filter(|channel| !channel.work.is_spent())?;
    let specimen = |id: SectorId| Specimen::blank(bench.layout, bench.place, id, size);
    let pattern = |id: SectorId| {
        specimen(id).and_then(|own| Pattern::new(channel, &own.cells, &own.first, own.first.cells.end + 8))
    };
    // It is located by all that the candidates share, since a data mark differs little from its own.
    let first = specimen(*candidates.first()?)?;
    let other = specimen(SectorId { sector: !candidates[0].sector, ..candidates[0] })?;
    let shared = (first.first.cells.start..first.first.cells.end)
        .find(|&cell| first.cells.get(cell, 1) != other.cells.get(cell, 1))?;
    let lead = Pattern::new(channel, &first.cells, &first.first, shared)?;
    let locate = |view: &View<'_>| {
        let (stretch, matches) = view.find(channel, &lead, angle, slack, 0);
        pattern::best(&matches).map(|best| view.angle_of(&stretch, &lead, best))
    };
    let angles: Vec<Option<f64>> = views.iter().map(locate).collect();
    // Damage repeats, so the turns are not independent witnesses: their costs are averaged, not added.
    let costs = |id: SectorId| {
        let Some(whole) = pattern(id) else { return [0.0; 2] };
        let each = views.iter().zip(&angles).filter_map(|(view, angle)| {
            let (_, matches) = view.find(channel, &whole, (*angle)?, view.turns(48), 0);
            pattern::best(&matches).map(|best| [best.root.cost, best.mark_cost])
        });
        let turns = angles.iter().flatten().count().max(1) as f32;
        each.fold([0.0; 2], |sum, own| [sum[0] + own[0] / turns, sum[1] + own[1] / turns])
    };
    let cost = |id: SectorId| costs(id)[0];
    let mut ranking: Vec<(SectorId, f32)> = candidates.iter().map(|&id| (id, cost(id))).collect();
    ranking.sort_by(|a, b| a.1.total_cmp(&b.1));
    let best = ranking.first()?.0;
    // Any preamble gains. Unless the mark and ID gain too, this is something else, such as the data.
    if costs(best)[1] >= 0.0 {
        return Some(Reading { angles: Vec::new(), ranking: Vec::new(), stranger: 0.0 });
    }
    let strangers =
        [-2, -1, 1, 2].map(|step| SectorId { cylinder: best.cylinder.wrapping_add_signed(step), ..best });
    let records_head = specimen(SectorId { head: best.head ^ 1, ..best })?.cells != specimen(best)?.cells;
    let strangers = strangers
        .into_iter()
        .filter(|_| bench.layout.records_cylinder())
        .chain(records_head.then_some(SectorId { head: best.head ^ 1, ..best }));
    let stranger = strangers.map(cost).fold(0.0, f32::min);
    Some(Reading { angles, ranking, stranger })
}

/// The number at each place of a track, if `known` fits `order` when it is turned round as a whole.
pub(super) fn follow(order: &[u8], known: &[Option<u8>]) -> Option<Vec<u8>> {
    let (place, first) = known.iter().enumerate().find_map(|(place, number)| Some((place, (*number)?)))?;
    let turned = order.iter().position(|&number| number == first)? + order.len().checked_sub(place)?;
    let numbers: Vec<u8> = (0..order.len()).map(|at| order[(at + turned) % order.len()]).collect();
    let fits = known.len() == order.len()
        && known.iter().zip(&numbers).all(|(known, number)| known.is_none_or(|known| known == *number));
    (fits && known.iter().flatten().count() >= WITNESSES.min(order.len() - 1)).then_some(numbers)
}

/// The same, if every regular interleave of `numbers` that fits `known` gives one answer.
pub(super) fn follow_any_interleave(numbers: &[u8], known: &[Option<u8>]) -> Option<Vec<u8>> {
    let mut answers = (1..numbers.len()).filter_map(|step| follow(&interleave(numbers, 0, step), known));
    answers.next().filter(|first| answers.all(|other| other == *first))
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

    #[test]
    fn an_order_is_followed_only_where_the_track_agrees_with_it() {
        let known = [Some(4), None, Some(5), None, Some(3), None];
        assert_eq!(follow(&[1, 4, 2, 5, 6, 3], &known), Some(alloc::vec![4, 2, 5, 6, 3, 1]));
        assert_eq!(follow(&[1, 2, 3, 4, 5, 6], &known), None);
        assert_eq!(
            follow_any_interleave(&[1, 2, 3, 4, 5], &[Some(1), None, Some(2), None, Some(3)]),
            Some(alloc::vec![1, 4, 2, 5, 3])
        );
    }
}
