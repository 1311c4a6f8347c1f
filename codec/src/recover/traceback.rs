//! The history of the trellis, and tracing the best path and its alternatives back through it.

use alloc::vec::Vec;

use super::channel::Channel;
use super::constants::trellis::*;
use super::detection::{AlternativeSegment, Event, PathStep};

/// The number of a node in the [`History`].
pub(super) type NodeId = u32;

/// What comes before a root.
const NO_NODE: NodeId = NodeId::MAX;

/// The second-best path into a state.
#[derive(Clone, Copy)]
pub(super) struct RunnerUp {
    /// Its last node before that state.
    pub node: NodeId,
    pub cost: f32,
}

impl RunnerUp {
    pub(super) const NONE: Self = Self { node: NO_NODE, cost: f32::INFINITY };
}

/// One step that some path has taken.
#[derive(Clone, Copy)]
struct Node {
    before: NodeId,
    /// Its cost is counted from that of the path through `before`.
    runner_up: RunnerUp,
    step: PathStep,
}

/// Every step of every path, each linked to the step before it.
pub(super) struct History {
    nodes: Vec<Node>,
    /// The node at which each root began, in the order of the roots.
    roots: Vec<NodeId>,
}

impl History {
    pub(super) fn new(intervals: usize) -> Self {
        Self { nodes: Vec::with_capacity(intervals * NODES_PER_INTERVAL), roots: Vec::new() }
    }

    /// Adds the node for the next root. It is no step of its paths, and adds no run.
    pub(super) fn add_root(&mut self) -> NodeId {
        let node = self.add(NO_NODE, PathStep { event: Event::Spurious, length_index: 0 }, RunnerUp::NONE);
        self.roots.push(node);
        node
    }

    #[inline]
    pub(super) fn add(&mut self, before: NodeId, step: PathStep, runner_up: RunnerUp) -> NodeId {
        self.nodes.push(Node { before, runner_up, step });
        self.nodes.len() as NodeId - 1
    }

    /// The nodes from `last` back to its root.
    fn back_from(&self, last: NodeId) -> impl Iterator<Item = (NodeId, &Node)> {
        let numbered = |id: NodeId| Some((id, self.nodes.get(id as usize)?));
        core::iter::successors(numbered(last), move |(_, node)| numbered(node.before))
    }
}

/// The best path, traced back from its end.
pub(super) struct Traceback<'a> {
    history: &'a History,
    channel: &'a Channel,
    /// From the root on, and so in rising order.
    nodes: Vec<NodeId>,
    /// For each of those nodes, the runs that the path has once it has taken that step.
    runs_so_far: Vec<usize>,
    /// In cells.
    pub runs: Vec<u8>,
    /// The runs that lie within the field. An alternative that starts after them changes nothing.
    runs_in_field: usize,
    /// In a steady tone, two paths a cell apart run side by side for the whole field. This keeps the time
    /// that is spent on such alternatives in line with the length of the field.
    visits_left: usize,
}

impl<'a> Traceback<'a> {
    /// Traces the path that ends at `last`, through a field of `cells`.
    pub(super) fn new(history: &'a History, channel: &'a Channel, last: NodeId, cells: usize) -> Self {
        let mut nodes: Vec<NodeId> = history.back_from(last).map(|(id, _)| id).collect();
        nodes.reverse();
        let mut runs = Vec::with_capacity(nodes.len());
        let mut runs_so_far = Vec::with_capacity(nodes.len());
        for &id in &nodes {
            runs.extend(run_of(channel, history.nodes[id as usize].step));
            runs_so_far.push(runs.len());
        }
        let mut end = 0;
        let is_in_field = |run: &&u8| {
            end += usize::from(**run);
            end < cells
        };
        let runs_in_field = runs.iter().take_while(is_in_field).count();
        let visits_left = TRACED_NODES * nodes.len();
        Self { history, channel, nodes, runs_so_far, runs, runs_in_field, visits_left }
    }

    /// The number of the root at which the path began.
    pub(super) fn root(&self) -> usize {
        self.history.roots.partition_point(|&root| root < self.nodes[0])
    }

    pub(super) fn steps(&self) -> Vec<PathStep> {
        self.nodes[1..].iter().map(|&id| self.history.nodes[id as usize].step).collect()
    }

    /// How a path that was still alive at the end, with `last` as its last node, differs from the best.
    pub(super) fn alternative_ending(&mut self, last: NodeId, extra_cost: f32) -> Option<AlternativeSegment> {
        self.alternative(RunnerUp { node: last, cost: extra_cost }, self.runs.len())
    }

    /// The alternatives that merged into the best path, and lost to it only narrowly.
    pub(super) fn close_alternatives(&mut self) -> Vec<AlternativeSegment> {
        let mut alternatives = Vec::new();
        for at in 1..self.nodes.len() {
            let runner_up = self.history.nodes[self.nodes[at] as usize].runner_up;
            if runner_up.cost < ALTERNATIVE_BEAM {
                alternatives.extend(self.alternative(runner_up, self.runs_so_far[at - 1]));
            }
        }
        alternatives
    }

    /// Follows `rival` back to where it left the best path. It stands for the best path's runs up to
    /// `end`. `None` if it has the same runs within the field.
    fn alternative(&mut self, rival: RunnerUp, end: usize) -> Option<AlternativeSegment> {
        let mut runs = Vec::new();
        // A rival from another root never meets the best path, and differs from the first run on.
        let mut start = 0;
        for (id, node) in self.history.back_from(rival.node) {
            self.visits_left = self.visits_left.checked_sub(1)?;
            if let Ok(shared) = self.nodes.binary_search(&id) {
                start = self.runs_so_far[shared];
                break;
            }
            runs.extend(run_of(self.channel, node.step));
        }
        runs.reverse();
        let differs = start < self.runs_in_field && runs[..] != self.runs[start..end];
        differs.then_some(AlternativeSegment { replaces: start..end, runs, cost: rival.cost })
    }
}

/// The cells of the run that `step` adds, if it adds one.
fn run_of(channel: &Channel, step: PathStep) -> Option<u8> {
    (step.event != Event::Spurious).then(|| channel.run(step.length_index))
}
