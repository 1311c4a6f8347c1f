//! Sequence detection: the likeliest runs behind a row of intervals, by the Viterbi algorithm.
//!
//! The trellis takes one step for each interval. A state is made of the last three runs that a path has
//! guessed, the state of the line code's grammar, and the spurious transitions that it has just passed.
//! Each path carries a clock of its own (per-survivor processing), and paths that fall a beam's width
//! behind the best are dropped.

use alloc::vec::Vec;

use super::channel::{Channel, LookAhead, PathClock, Residual, Runs, TRIPLES, asymmetry};
use super::constants::channel::BACKGROUND;
use super::constants::effort::DETECTING_WORK;
use super::constants::trellis::*;
use super::detection::{Detection, Event, PathStep, Root};
use super::quick;
use super::traceback::{History, NodeId, RunnerUp, Traceback};
use crate::code::{MOST_RUNS, MOST_STATES};

/// Spurious transitions often come in pairs, so a state tells three cases apart: the last transition was
/// real, was the first of a pair, or was the second.
const SPURIOUS_CASES: usize = 3;

const STATES: usize = TRIPLES * MOST_STATES * SPURIOUS_CASES;

/// How far a detection goes.
#[derive(Clone, Copy)]
pub(super) enum Goal {
    /// Through all the intervals, which may hold marks. Only the best path is wanted.
    Everything,
    /// Through a field of so many `cells`, which holds no marks. Detection gives up once the probability
    /// of its best path is below `give_up_below`.
    Field { cells: usize, give_up_below: f32 },
}

/// Detects a stretch of flux of which nothing is known, so that it may start in any state.
pub(super) fn detect_anywhere(channel: &Channel, intervals: &[f32]) -> Option<Detection> {
    let clock = PathClock::new(1.0, asymmetry(intervals));
    let is_legal =
        |runs: &Runs| (0..3).all(|age| usize::from(runs.length_index(age)) < channel.code.run_lengths());
    let mut roots = Vec::new();
    for runs in (0..TRIPLES as u8).map(Runs).filter(is_legal) {
        for grammar_state in 0..channel.code.grammar.states() as u8 {
            roots.push(Root { next_interval: 0, cost: 0.0, clock, runs, grammar_state });
        }
    }
    detect(channel, intervals, &roots, Goal::Everything)
}

/// Finds the likeliest path through `intervals` from any of `roots`, which must be in order.
///
/// `None` if no path survives, the goal says to give up, or the work runs out.
pub(super) fn detect(channel: &Channel, intervals: &[f32], roots: &[Root], goal: Goal) -> Option<Detection> {
    // The number of run lengths is a constant of the trellis, so that its inner loops are unrolled.
    match channel.code.run_lengths() {
        2 => Trellis::<2>::new(channel, intervals.len(), goal).run(intervals, roots),
        3 => Trellis::<3>::new(channel, intervals.len(), goal).run(intervals, roots),
        _ => Trellis::<MOST_RUNS>::new(channel, intervals.len(), goal).run(intervals, roots),
    }
}

/// A path that is still being followed.
#[derive(Clone, Copy)]
struct LivePath {
    clock: PathClock,
    cost: f32,
    /// The summed probability of all the paths that were merged into this one, divided by its own. The
    /// inverse is its posterior probability among them.
    path_mass: f32,
    last_node: NodeId,
    /// The cells of all the runs that it has guessed.
    cells: u32,
    /// The last three of those runs.
    runs: Runs,
    grammar_state: u8,
    /// 1 or 2 after the first or the second of a pair of spurious transitions, and otherwise 0.
    spurious: u8,
    /// The transitions in a row that it has just taken for lost.
    lost: u8,
}

#[inline(always)]
fn state_index(runs: Runs, grammar_state: u8, spurious: u8) -> usize {
    runs.index() + TRIPLES * (usize::from(grammar_state) + MOST_STATES * usize::from(spurious))
}

/// The best path into one state so far, during one step.
#[derive(Clone, Copy)]
struct Survivor {
    cost: f32,
    /// A rough cost of the runs that the state has guessed. It counts for pruning only.
    look_ahead: f32,
    path_mass: f32,
    /// The number of the path that it extends.
    parent: u16,
    runner_up: RunnerUp,
}

impl Survivor {
    const NONE: Self =
        Self { cost: f32::INFINITY, look_ahead: 0.0, path_mass: 0.0, parent: 0, runner_up: RunnerUp::NONE };
}

/// One detection, for a line code with `LENGTHS` lengths of run.
struct Trellis<'a, const LENGTHS: usize> {
    channel: &'a Channel,
    goal: Goal,
    beam: f32,
    /// The grammar's tables, by its state and then by length index.
    run_costs: [[f32; MOST_RUNS]; MOST_STATES],
    next_states: [[u8; MOST_RUNS]; MOST_STATES],
    history: History,
    /// The best path comes first.
    paths: Vec<LivePath>,
    /// What has been taken off the cost of every path. This keeps costs near zero, where a float is finest.
    cost_so_far: f32,

    // The rest serve within one step, and are kept here so that a step allocates nothing.
    next_paths: Vec<LivePath>,
    /// One for each of `paths`.
    residuals: Vec<Residual>,
    survivors: [Survivor; STATES],
    /// The states that have a survivor.
    reached: Vec<u16>,
}

impl<'a, const LENGTHS: usize> Trellis<'a, LENGTHS> {
    fn new(channel: &'a Channel, intervals: usize, goal: Goal) -> Self {
        let (beam, mark_cost) = match goal {
            Goal::Everything => (NARROW_BEAM, MARK_COST),
            Goal::Field { .. } => (BEAM, f32::INFINITY),
        };
        Self {
            channel,
            goal,
            beam,
            run_costs: channel.code.grammar.run_costs(mark_cost),
            next_states: channel.code.grammar.next_states(),
            history: History::new(intervals),
            paths: Vec::new(),
            cost_so_far: 0.0,
            next_paths: Vec::new(),
            residuals: Vec::new(),
            survivors: [Survivor::NONE; STATES],
            reached: Vec::new(),
        }
    }

    fn run(mut self, intervals: &[f32], roots: &[Root]) -> Option<Detection> {
        let mut waiting = roots.iter().peekable();
        for at in roots.first()?.next_interval..intervals.len() {
            while let Some(root) = waiting.next_if(|root| root.next_interval <= at) {
                self.begin_path(root);
            }
            self.step(&intervals[at..]);
            self.channel.work.spend(DETECTING_WORK * (self.residuals.len() + 1));
            if self.channel.work.is_spent() {
                return None;
            }
            let best = self.paths.first()?;
            if let Goal::Field { cells, give_up_below } = self.goal {
                if best.path_mass * give_up_below > 1.0 {
                    return None;
                }
                if self.paths.iter().all(|path| path.cells as usize >= cells) {
                    break;
                }
            }
        }
        self.finish(roots)
    }

    fn begin_path(&mut self, root: &Root) {
        self.paths.push(LivePath {
            clock: root.clock,
            cost: root.cost - self.cost_so_far,
            path_mass: 1.0,
            last_node: self.history.add_root(),
            cells: 0,
            runs: root.runs,
            grammar_state: root.grammar_state,
            spurious: 0,
            lost: 0,
        });
    }

    /// Takes every path past the first of `intervals`. The others serve only to look ahead.
    fn step(&mut self, intervals: &[f32]) {
        let (channel, interval) = (self.channel, intervals[0]);
        let look_ahead = match self.paths.first() {
            Some(best) => channel.look_ahead::<LENGTHS>(&best.clock, intervals),
            None => LookAhead::default(),
        };
        // The lowest sum of a cost and its look-ahead so far. Paths are pruned by that sum.
        let mut best = f32::INFINITY;
        self.residuals.clear();
        // A lost transition takes up no interval, so it adds paths that this same loop must go on to.
        let mut parent = 0;
        while let Some(path) = self.paths.get(parent) {
            let residual = channel.residual(&path.clock, path.runs.then(0), interval);
            let LivePath { cost, runs, grammar_state, spurious, lost, .. } = *path;
            self.residuals.push(residual);

            // The transition is real, and the path guesses one more run.
            let run_costs = self.run_costs[usize::from(grammar_state)];
            let next_states = self.next_states[usize::from(grammar_state)];
            let ahead_of_next = look_ahead.next[usize::from(runs.length_index(0))];
            for length_index in 0..LENGTHS {
                let context = runs.then(length_index as u8);
                let ahead = ahead_of_next + look_ahead.after_next[length_index];
                let cost = cost + run_costs[length_index] + channel.cost(&residual, context);
                if cost + ahead < best + self.beam {
                    best = best.min(cost + ahead);
                    self.offer(
                        state_index(context.last_three(), next_states[length_index], 0),
                        cost,
                        ahead,
                        parent,
                    );
                }
            }

            // The transition is spurious.
            let in_pair = spurious % 2;
            let cost = cost + channel.spurious_costs[usize::from(in_pair)] - BACKGROUND;
            if residual.offset < -SPURIOUS_IF_EARLY && cost + SPURIOUS_LOOK_AHEAD < best + self.beam {
                best = best.min(cost + SPURIOUS_LOOK_AHEAD);
                self.offer(state_index(runs, grammar_state, in_pair + 1), cost, SPURIOUS_LOOK_AHEAD, parent);
            }

            // The transition that the path expected was lost, and this is a later one.
            let is_late = residual.offset > LOST_IF_LATE * f32::from(channel.run(0));
            if is_late && lost < MOST_LOST && self.paths.len() < MOST_PATHS {
                self.add_paths_after_loss(self.paths[parent], best);
            }
            parent += 1;
        }
        self.keep_survivors(interval, best);
        self.cost_so_far += best;
    }

    /// Offers `state` the path that extends the path number `parent` at this `cost`.
    #[inline(always)]
    fn offer(&mut self, state: usize, cost: f32, look_ahead: f32, parent: usize) {
        let path = &self.paths[parent];
        let survivor = &mut self.survivors[state];
        let excess = cost - survivor.cost;
        if survivor.cost == f32::INFINITY {
            self.reached.push(state as u16);
            *survivor =
                Survivor { cost, look_ahead, path_mass: path.path_mass, parent: parent as u16, ..*survivor };
        } else if excess < 0.0 {
            *survivor = Survivor {
                cost,
                look_ahead,
                path_mass: path.path_mass + survivor.path_mass * quick::decay(-excess),
                parent: parent as u16,
                runner_up: RunnerUp {
                    node: self.paths[usize::from(survivor.parent)].last_node,
                    cost: survivor.cost,
                },
            };
        } else {
            survivor.path_mass += path.path_mass * quick::decay(excess);
            if cost < survivor.runner_up.cost {
                survivor.runner_up = RunnerUp { node: path.last_node, cost };
            }
        }
    }

    /// `path` with one more run. Its clock, cost and history are left to the caller.
    #[inline(always)]
    fn with_run(&self, path: &LivePath, length_index: u8) -> LivePath {
        LivePath {
            cells: path.cells + u32::from(self.channel.run(length_index)),
            runs: path.runs.then(length_index).last_three(),
            grammar_state: self.next_states[usize::from(path.grammar_state)][usize::from(length_index)],
            ..*path
        }
    }

    /// Adds the paths on which the transition that `path` expects was not observed.
    fn add_paths_after_loss(&mut self, path: LivePath, best: f32) {
        let cost_of_loss = self.channel.lost_costs[usize::from(path.lost % 2)];
        let run_costs = self.run_costs[usize::from(path.grammar_state)];
        for length_index in 0..LENGTHS as u8 {
            let cost = path.cost + cost_of_loss + run_costs[usize::from(length_index)];
            if cost < best + self.beam {
                let step = PathStep { event: Event::Lost, length_index };
                let last_node = self.history.add(path.last_node, step, RunnerUp::NONE);
                self.paths.push(LivePath {
                    clock: path.clock.after_lost(self.channel.run_before(path.runs.then(0))),
                    cost,
                    last_node,
                    spurious: 0,
                    lost: path.lost + 1,
                    ..self.with_run(&path, length_index)
                });
            }
        }
    }

    /// Makes the survivors within the beam the new paths. Only these have their clocks moved on, which is
    /// the dearest part of a step.
    fn keep_survivors(&mut self, interval: f32, best: f32) {
        self.next_paths.clear();
        for at in 0..self.reached.len() {
            let state = usize::from(self.reached[at]);
            let survivor = core::mem::replace(&mut self.survivors[state], Survivor::NONE);
            if survivor.cost + survivor.look_ahead >= best + self.beam {
                continue;
            }
            let parent = self.paths[usize::from(survivor.parent)];
            let length_index = (state % MOST_RUNS) as u8;
            let spurious = (state / (TRIPLES * MOST_STATES)) as u8;
            let (event, path) = if spurious == 0 {
                let residual = &self.residuals[usize::from(survivor.parent)];
                let clock = self.channel.follow(&parent.clock, residual, parent.runs.then(length_index));
                (Event::Seen, LivePath { clock, ..self.with_run(&parent, length_index) })
            } else {
                (Event::Spurious, LivePath { clock: parent.clock.after_spurious(interval), ..parent })
            };
            let runner_up = RunnerUp { cost: survivor.runner_up.cost - survivor.cost, ..survivor.runner_up };
            self.next_paths.push(LivePath {
                cost: survivor.cost - best,
                path_mass: survivor.path_mass.min(MOST_PATH_MASS),
                last_node: self.history.add(parent.last_node, PathStep { event, length_index }, runner_up),
                spurious,
                lost: 0,
                ..path
            });
            // With the best path first, the next step prunes well from its start.
            if survivor.cost + survivor.look_ahead == best {
                let last = self.next_paths.len() - 1;
                self.next_paths.swap(0, last);
            }
        }
        self.reached.clear();
        core::mem::swap(&mut self.paths, &mut self.next_paths);
    }

    /// Traces the best path back and, in a field, its alternatives too.
    fn finish(&self, roots: &[Root]) -> Option<Detection> {
        let best = self.paths.iter().min_by(|a, b| a.cost.total_cmp(&b.cost))?;
        let field_cells = match self.goal {
            Goal::Everything => None,
            Goal::Field { cells, .. } => Some(cells),
        };
        let mut traceback =
            Traceback::new(&self.history, self.channel, best.last_node, field_cells.unwrap_or(0));
        let mut path_mass = best.path_mass;
        let mut alternatives = Vec::new();
        if field_cells.is_some() {
            for rival in self.paths.iter().filter(|rival| rival.last_node != best.last_node) {
                if let Some(ending) = traceback.alternative_ending(rival.last_node, rival.cost - best.cost) {
                    path_mass += rival.path_mass * quick::decay(ending.cost);
                    alternatives.push(ending);
                }
            }
            alternatives.extend(traceback.close_alternatives());
            alternatives.sort_by(|a, b| a.cost.total_cmp(&b.cost));
        }
        Some(Detection {
            root: roots[traceback.root()],
            steps: traceback.steps(),
            runs: traceback.runs,
            alternatives,
            cost: self.cost_so_far,
            probability: 1.0 / path_mass,
        })
    }
}
