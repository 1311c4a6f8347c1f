//! Finding known cells in damaged flux: a preamble and mark, or a whole ID field.
//!
//! It is a local alignment. A match may begin at any transition, and gains for as long as the known
//! runs explain the intervals better than no model does.

use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

use super::channel::{BACKGROUND, Channel, Clock, Context, asymmetry};
use super::trellis::Root;
use super::work::FOLLOWING;
use crate::Cells;
use crate::code::BYTE;
use crate::layout::Field;

/// The preamble that is matched. More may hold a write splice.
const PREAMBLE_BYTES: usize = 5;

/// A match that has fallen this far behind no model at all is dropped.
const HOPELESS: f32 = 10.0;

/// Matches this much worse than the best are still offered as roots.
const RIVALS: f32 = 9.0;

pub(super) struct Pattern {
    /// Each transition's context.
    contexts: Vec<Context>,
    /// How many of them belong to the preamble.
    preamble: usize,
    /// The cell of the last transition that is matched, counted from the start of the field.
    pub reach: usize,
    /// The cell of the last transition that is known, two further on.
    pub last_cell: usize,
    ends_on_data: bool,
}

/// One way in which the pattern fits.
#[derive(Clone, Copy)]
pub(super) struct Match {
    pub root: Root,
    /// What the part after the preamble cost.
    pub mark_cost: f32,
}

#[derive(Clone, Copy)]
struct Partial {
    clock: Clock,
    cost: f32,
    /// Its cost at the end of the preamble.
    at_mark: f32,
}

impl Pattern {
    /// The cells from a little before `field` up to `end`; `None` if they break the encoding's limits.
    pub(super) fn new(channel: &Channel, cells: &Cells, field: &Field, end: usize) -> Option<Self> {
        let start = field.cells.start.checked_sub(usize::from(field.preamble).min(PREAMBLE_BYTES) * BYTE)?;
        let places: Vec<usize> = cells.slice(start..end).transitions().map(|at| at + start).collect();
        let run = |pair: &[usize]| {
            (pair[1] - pair[0])
                .checked_sub(channel.shortest.into())
                .filter(|&run| run < 3)
                .map(|run| run as u8)
        };
        let runs: Vec<u8> = places.windows(2).map(run).collect::<Option<_>>()?;
        let contexts: Vec<Context> =
            runs.windows(4).map(|runs| runs.iter().fold(0, |context, run| context << 2 | run)).collect();
        let last_cell = *places.last().filter(|_| contexts.len() >= 8)?;
        Some(Self {
            preamble: places
                .partition_point(|&at| at < field.cells.start)
                .saturating_sub(4)
                .min(contexts.len() - 1),
            reach: places[places.len() - 3].saturating_sub(field.cells.start),
            last_cell,
            ends_on_data: (last_cell + field.cells.start) % 2 == 1,
            contexts,
        })
    }

    /// The cells that a match takes, at most.
    pub(super) fn span(&self) -> usize {
        self.reach + PREAMBLE_BYTES * BYTE + 8
    }

    /// The best matches that end within `ends`, in order; none if no match beats having no model.
    pub(super) fn find(&self, channel: &Channel, intervals: &[f32], ends: Range<usize>) -> Vec<Match> {
        let count = self.contexts.len();
        let first = ends.start.saturating_sub(count + count / 4);
        let mut asymmetry = asymmetry(intervals.get(first..).unwrap_or_default());
        // For each context, the best partial match that expects it next, without and with one spurious transition.
        let mut now: Vec<[Option<Partial>; 2]> = vec![[None; 2]; count + 1];
        let mut next = now.clone();
        let mut matches = Vec::new();
        let keep = |slot: &mut Option<Partial>, new: Partial| {
            if new.cost < slot.map_or(HOPELESS, |old| old.cost) {
                *slot = Some(new);
            }
        };
        for (at, &interval) in intervals.iter().enumerate().take(ends.end).skip(first) {
            let fresh = Partial {
                clock: Clock::new(self.period(channel, &intervals[at..]), asymmetry),
                cost: 0.0,
                at_mark: 0.0,
            };
            asymmetry = -asymmetry;
            let mut followed = 0;
            (0..=self.preamble).rev().step_by(8).for_each(|place| keep(&mut now[place][0], fresh));
            for place in 0..count {
                for skipped in 0..2 {
                    let Some(partial) = now[place][skipped].take() else { continue };
                    followed += 1;
                    let context = self.contexts[place];
                    let sight = channel.sight(&partial.clock, context, interval);
                    let cost = partial.cost + channel.cost(&sight, context);
                    let at_mark = if place < self.preamble { cost } else { partial.at_mark };
                    if cost < next[place + 1][0].map_or(HOPELESS, |old| old.cost) {
                        next[place + 1][0] = Some(Partial {
                            clock: channel.follow(&partial.clock, &sight, context),
                            cost,
                            at_mark,
                        });
                    }
                    if sight.offset < -0.3 {
                        // Marks have long runs, which gain spurious transitions more often than data does.
                        let cost = partial.cost + channel.spurious[skipped].min(5.0) - BACKGROUND;
                        keep(
                            &mut next[place][1 - skipped],
                            Partial { clock: partial.clock.skip(interval), cost, ..partial },
                        );
                    } else if sight.offset > 0.6 && place + 1 < count {
                        let lost = Partial {
                            clock: partial.clock.lose(channel.run_before(context)),
                            cost: partial.cost + channel.lost[0].min(6.0),
                            ..partial
                        };
                        keep(&mut now[place + 1][0], lost);
                    }
                }
            }
            if let Some(whole) =
                next[count][0].take().filter(|whole| at + 1 >= ends.start && whole.cost < 0.0)
            {
                let root = Root {
                    at: at + 1,
                    cost: whole.cost,
                    clock: whole.clock,
                    runs: self.contexts[count - 1] & 63,
                    ends_on_data: self.ends_on_data,
                };
                matches.push(Match { root, mark_cost: whole.cost - whole.at_mark });
            }
            core::mem::swap(&mut now, &mut next);
            if channel.work.spend(FOLLOWING * (followed + count / 8)).is_none() {
                return Vec::new();
            }
        }
        let best = best(&matches).map_or((0.0, 0), |best| (best.root.cost, best.root.at));
        matches.retain(|rival| rival.root.cost < best.0 + RIVALS && rival.root.at.abs_diff(best.1) < 24);
        matches
    }

    /// The cell time that `intervals` have if they begin with the preamble.
    fn period(&self, channel: &Channel, intervals: &[f32]) -> f32 {
        if channel.tuning.period < 0.004 {
            return 1.0;
        }
        let ahead = &intervals[..intervals.len().min(8)];
        (ahead.iter().sum::<f32>() / ahead.len() as f32 / f32::from(channel.run_before(self.contexts[0])))
            .clamp(0.7, 1.4)
    }
}

pub(super) fn best(matches: &[Match]) -> Option<&Match> {
    matches.iter().min_by(|a, b| a.root.cost.total_cmp(&b.root.cost))
}
