//! Which sector a vacant place holds: by the flux of its ID, or by the order of the track.

use alloc::vec::Vec;

use super::Tools;
use super::pattern::{self, Pattern};
use super::view::View;
use crate::SectorId;

use crate::layout::{Specimen, interleave};

/// An ID is believed if it explains the flux this much better than every rival, in nats.
pub(super) const DECISIVE: f32 = 12.0;

/// Sectors that must agree with an order before it is believed.
const WITNESSES: usize = 3;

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
    tools: &Tools<'_>,
    views: &[View<'_>],
    candidates: &[SectorId],
    size: usize,
    angle: f64,
    slack: f64,
) -> Option<Reading> {
    let channel = tools.channels.first().filter(|channel| !channel.work.is_spent())?;
    let specimen = |id: SectorId| Specimen::blank(tools.layout, tools.place, id, size);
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
        .filter(|_| tools.layout.records_cylinder())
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
