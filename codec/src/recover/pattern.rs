//! Finding known cells in damaged flux: a preamble and a mark, or a whole ID field.
//!
//! It is a local alignment. A match may begin at any transition, and its cost falls for as long as the
//! known runs explain the intervals better than no model does.

use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

use super::channel::{Channel, PathClock, Runs, asymmetry};
use super::constants::channel::BACKGROUND;
use super::constants::effort::FOLLOWING_WORK;
use super::constants::pattern::*;
use super::detection::{RUNS_AHEAD, Root};
use crate::layout::Field;
use crate::{Cells, Encoding};

/// The runs in the context of one transition.
const CONTEXT_RUNS: usize = 2 * RUNS_AHEAD;

/// Cells that are known to stand at the start of a field.
pub(super) struct KnownCells {
    /// The context of each transition that is matched.
    contexts: Vec<Runs>,
    /// How many of those lie wholly in the preamble.
    preamble_transitions: usize,
    /// The cells from the start of the field to the last transition that is matched.
    pub reach: usize,
    /// The most cells that a match takes.
    pub span: usize,
    /// The specimen's cell of the last transition that is known, [`RUNS_AHEAD`] after the last matched one.
    pub last_cell: usize,
    /// The state of the code's grammar after that transition.
    grammar_state: u8,
}

/// One way in which the known cells fit the flux.
#[derive(Clone, Copy)]
pub(super) struct PatternMatch {
    /// Detection can go on from here. Its cost is that of the whole match.
    pub root: Root,
    /// The part of that cost which comes after the preamble.
    pub mark_cost: f32,
}

impl PatternMatch {
    pub(super) fn best(matches: &[Self]) -> Option<&Self> {
        matches.iter().min_by(|a, b| a.root.cost.total_cmp(&b.root.cost))
    }
}

/// A match that has got part of the way.
#[derive(Clone, Copy)]
struct PartialMatch {
    clock: PathClock,
    cost: f32,
    preamble_cost: f32,
}

/// The best partial matches that expect one of the known transitions next. The first has just passed no
/// spurious transition, or a pair of them, and the second has just passed one.
type Expecting = [Option<PartialMatch>; 2];

impl KnownCells {
    /// The `cells` of a specimen, from a little before `field` up to the cell `end`. `None` if they are
    /// too few, or have a run that `encoding` lacks.
    pub(super) fn new(encoding: Encoding, cells: &Cells, field: &Field, end: usize) -> Option<Self> {
        let (code, byte) = (encoding.code(), encoding.cells_per_byte());
        let start = field.cells.start.checked_sub(usize::from(field.preamble).min(PREAMBLE_BYTES) * byte)?;
        let transitions: Vec<usize> =
            cells.slice(start..end).transitions().map(|cell| cell + start).collect();
        let length_index = |pair: &[usize]| {
            let index = (pair[1] - pair[0]).checked_sub(code.shortest_run as usize)?;
            (index < code.run_lengths()).then_some(index as u8)
        };
        let runs: Vec<u8> = transitions.windows(2).map(length_index).collect::<Option<_>>()?;
        let context = |runs: &[u8]| runs.iter().fold(Runs::default(), |context, &run| context.then(run));
        let contexts: Vec<Runs> = runs.windows(CONTEXT_RUNS).map(context).collect();
        if contexts.len() < LEAST_TRANSITIONS {
            return None;
        }
        let last = transitions.len() - 1;
        let before_field = transitions.partition_point(|&cell| cell < field.cells.start);
        let reach = transitions[last - RUNS_AHEAD].saturating_sub(field.cells.start);
        Some(Self {
            preamble_transitions: before_field.saturating_sub(CONTEXT_RUNS).min(contexts.len() - 1),
            reach,
            span: reach + PREAMBLE_BYTES * byte + TRAILING_CELLS,
            last_cell: transitions[last],
            // `start` is a whole number of bytes before the field.
            grammar_state: code.grammar.state_at(transitions[last] - start),
            contexts,
        })
    }

    /// The best match that ends at one of the transitions `ends`, and its close rivals, in order. There are
    /// none if no match is better than having no model.
    pub(super) fn find(&self, channel: &Channel, intervals: &[f32], ends: Range<usize>) -> Vec<PatternMatch> {
        let count = self.contexts.len();
        let first = ends.start.saturating_sub(count + count / TRANSITIONS_PER_SPURIOUS);
        let mut asymmetry = asymmetry(intervals.get(first..).unwrap_or_default());
        // The last entry holds a match that is complete.
        let mut now: Vec<Expecting> = vec![[None; 2]; count + 1];
        let mut next = now.clone();
        let mut matches = Vec::new();
        for (at, &interval) in intervals.iter().enumerate().take(ends.end).skip(first) {
            // The start of the preamble may be damaged too, so a match may begin part of the way into it.
            let clock = PathClock::new(self.starting_period(channel, &intervals[at..]), asymmetry);
            asymmetry = -asymmetry;
            for position in (0..=self.preamble_transitions).rev().step_by(ENTRY_STEP) {
                keep_better(&mut now[position][0], PartialMatch { clock, cost: 0.0, preamble_cost: 0.0 });
            }
            let followed = self.step(channel, interval, &mut now, &mut next);
            if let Some(complete) = next[count][0].take()
                && at + 1 >= ends.start
                && complete.cost < 0.0
            {
                matches.push(self.match_of(complete, at + 1));
            }
            core::mem::swap(&mut now, &mut next);
            channel.work.spend(FOLLOWING_WORK * (followed + count / IDLE_POSITIONS_PER_PATH));
            if channel.work.is_spent() {
                return Vec::new();
            }
        }
        if let Some(best) = PatternMatch::best(&matches).map(|best| best.root) {
            matches.retain(|rival| {
                rival.root.cost < best.cost + RIVAL_MATCH_COST
                    && rival.root.next_interval.abs_diff(best.next_interval) < RIVAL_MATCH_DISTANCE
            });
        }
        matches
    }

    /// Moves the partial matches in `now` past `interval` and into `next`. Gives how many there were.
    #[inline]
    fn step(&self, channel: &Channel, interval: f32, now: &mut [Expecting], next: &mut [Expecting]) -> usize {
        let mut followed = 0;
        for (position, &context) in self.contexts.iter().enumerate() {
            for spurious in 0..2 {
                let Some(partial) = now[position][spurious].take() else { continue };
                followed += 1;
                let residual = channel.residual(&partial.clock, context, interval);
                let cost = partial.cost + channel.cost(&residual, context);
                if is_better(cost, next[position + 1][0].as_ref()) {
                    let preamble_cost =
                        if position < self.preamble_transitions { cost } else { partial.preamble_cost };
                    let clock = channel.follow(&partial.clock, &residual, context);
                    next[position + 1][0] = Some(PartialMatch { clock, cost, preamble_cost });
                }
                if residual.offset < -SPURIOUS_IF_EARLY {
                    let cost =
                        partial.cost + channel.spurious_costs[spurious].min(MOST_SPURIOUS_COST) - BACKGROUND;
                    let clock = partial.clock.after_spurious(interval);
                    keep_better(&mut next[position][1 - spurious], PartialMatch { clock, cost, ..partial });
                } else if residual.offset > LOST_IF_LATE && position + 1 < self.contexts.len() {
                    // A lost transition takes up no interval, so this same loop goes on with the match.
                    let cost = partial.cost + channel.lost_costs[0].min(MOST_LOST_COST);
                    let clock = partial.clock.after_lost(channel.run_before(context));
                    keep_better(&mut now[position + 1][0], PartialMatch { clock, cost, ..partial });
                }
            }
        }
        followed
    }

    fn match_of(&self, complete: PartialMatch, next_interval: usize) -> PatternMatch {
        let root = Root {
            next_interval,
            cost: complete.cost,
            clock: complete.clock,
            runs: self.contexts[self.contexts.len() - 1].last_three(),
            grammar_state: self.grammar_state,
        };
        PatternMatch { root, mark_cost: complete.cost - complete.preamble_cost }
    }

    /// The cell time that `intervals` have if they begin with the preamble, relative to the nominal one.
    fn starting_period(&self, channel: &Channel, intervals: &[f32]) -> f32 {
        if channel.gains.period < STEADY_PERIOD_GAIN {
            return 1.0;
        }
        let first = &intervals[..intervals.len().min(PERIOD_INTERVALS)];
        let mean = first.iter().sum::<f32>() / first.len() as f32;
        START_PERIOD.clamp(mean / f32::from(channel.run_before(self.contexts[0])))
    }
}

#[inline]
fn is_better(cost: f32, known: Option<&PartialMatch>) -> bool {
    cost < known.map_or(HOPELESS_MATCH, |known| known.cost)
}

#[inline]
fn keep_better(known: &mut Option<PartialMatch>, new: PartialMatch) {
    if is_better(new.cost, known.as_ref()) {
        *known = Some(new);
    }
}
