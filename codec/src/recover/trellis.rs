//! Sequence detection: the likeliest row of runs behind a row of intervals, by the Viterbi algorithm.
//!
//! A transition is shifted by the runs after it, so each path guesses two runs ahead of the
//! transition that it has reached. Each path also carries a clock of its own.

use alloc::vec::Vec;

use super::channel::{BACKGROUND, Channel, Clock, Context, Sight, quick_decay};
use super::work::DETECTING;

/// Paths that cost this much more than the best are dropped.
const BEAM: f32 = 11.0;

/// The same, where only the best path is wanted.
const NARROW_BEAM: f32 = 8.0;

/// Three runs, whether the last ends on a data cell, and up to two spurious transitions just passed.
const STATES: usize = 64 * 2 * 3;

/// What is foreseen for a path that has just passed a spurious transition.
const SKIP_AHEAD: f32 = 2.0;

const NONE: u32 = u32::MAX;

/// Where a path may begin.
#[derive(Clone, Copy)]
pub(super) struct Root {
    /// The first interval that it has not taken in.
    pub at: usize,
    pub cost: f32,
    pub clock: Clock,
    /// The run before its transition, and the two after.
    pub runs: Context,
    pub ends_on_data: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Event {
    Start,
    Seen,
    Lost,
    Spurious,
}

/// One step of a path.
#[derive(Clone, Copy)]
struct Node {
    before: u32,
    /// The node before on the second-best way here, and how much more that way costs.
    rival: (u32, f32),
    event: Event,
    /// The run that it adds, counted from the shortest. A start has the number of its root.
    run: u8,
}

#[derive(Clone, Copy)]
struct Path {
    clock: Clock,
    cost: f32,
    /// The likelihood of all the ways to this state, over that of the best.
    ways: f32,
    node: u32,
    cells: u32,
    runs: Context,
    ends_on_data: bool,
    skipped: u8,
    lost: u8,
}

/// The best way into one state so far.
#[derive(Clone, Copy)]
struct Offer {
    cost: f32,
    /// What is foreseen for the state.
    ahead: f32,
    ways: f32,
    from: u16,
    rival: (u32, f32),
}

const NO_OFFER: Offer =
    Offer { cost: f32::INFINITY, ahead: 0.0, ways: 0.0, from: 0, rival: (NONE, f32::INFINITY) };

/// A stretch in which a rival path differs from the best.
pub(super) struct Detour {
    /// The best path's runs that it replaces.
    pub replaces: core::ops::Range<usize>,
    pub runs: Vec<u8>,
    pub cost: f32,
}

pub(super) struct Detection {
    pub root: Root,
    /// What befell each transition, and the run that was added then, counted from the shortest.
    pub events: Vec<(Event, u8)>,
    /// In cells.
    pub runs: Vec<u8>,
    /// Cheapest first.
    pub detours: Vec<Detour>,
    pub cost: f32,
    /// The probability that the best path is the true one, if the model is right.
    pub probability: f32,
}

impl Detection {
    /// When each run ended, in cells after the root; `None` if its transition was lost. `intervals` are
    /// those that were detected.
    ///
    /// A lost transition beside a spurious one is more likely a single one far out of place, and so it
    /// gets the time of the spurious one.
    pub(super) fn ends_of_runs(&self, intervals: &[f32]) -> Vec<Option<f64>> {
        let mut intervals = intervals.iter().skip(self.root.at);
        let mut now = 0.0;
        let mut ends = Vec::with_capacity(self.events.len());
        let mut before = Event::Start;
        for &(event, _) in &self.events {
            if event != Event::Lost {
                now += intervals.next().map_or(0.0, |&interval| f64::from(interval));
            }
            match (before, event, ends.last_mut()) {
                (Event::Lost, Event::Spurious, Some(last)) => *last = Some(now),
                (_, Event::Spurious, _) => {}
                (Event::Spurious, _, _) | (_, Event::Seen, _) => ends.push(Some(now)),
                _ => ends.push(None),
            }
            before = event;
        }
        // A path guesses two runs ahead, so its first two transitions end the runs of its root.
        ends.split_off(ends.len().min(2))
    }
}

struct Trellis<'a> {
    channel: &'a Channel,
    beam: f32,
    run_costs: [[f32; 3]; 2],
    nodes: Vec<Node>,
    paths: Vec<Path>,
    next: Vec<Path>,
    sights: Vec<Sight>,
    offers: [Offer; STATES],
    offered: Vec<u16>,
}

/// How far a detection goes.
#[derive(Clone, Copy)]
pub(super) enum Goal {
    /// Through all the intervals, where runs that break the clock rule may be marks.
    Everything,
    /// Through a field of so many cells. It is given up once its best path is less likely than `least`.
    Field { cells: usize, least: f32 },
}

/// Follows `intervals` from `roots`, which are in order.
pub(super) fn detect(channel: &Channel, intervals: &[f32], roots: &[Root], goal: Goal) -> Option<Detection> {
    let (cells, least, mark, beam) = match goal {
        Goal::Everything => (usize::MAX, 0.0, 4.5, NARROW_BEAM),
        Goal::Field { cells, least } => (cells, least, f32::INFINITY, BEAM),
    };
    let mut trellis = Trellis {
        channel,
        beam,
        run_costs: channel.run_costs(mark),
        nodes: Vec::with_capacity(intervals.len() * 12),
        paths: Vec::new(),
        next: Vec::new(),
        sights: Vec::new(),
        offers: [NO_OFFER; STATES],
        offered: Vec::new(),
    };
    let mut waiting = roots.iter().zip(0..=u8::MAX).peekable();
    // Costs are kept near zero, where a float is finest. This is what has been taken off them.
    let mut spent = 0.0;
    for at in roots.first()?.at..intervals.len() {
        while let Some((root, number)) = waiting.next_if(|(root, _)| root.at <= at) {
            let node =
                trellis.add(Node { before: NONE, rival: NO_OFFER.rival, event: Event::Start, run: number });
            let (clock, runs, ends_on_data) = (root.clock, root.runs, root.ends_on_data);
            trellis.paths.push(Path {
                clock,
                cost: root.cost - spent,
                ways: 1.0,
                node,
                cells: 0,
                runs,
                ends_on_data,
                skipped: 0,
                lost: 0,
            });
        }
        spent += trellis.step(&intervals[at..]);
        channel.work.spend(DETECTING * (trellis.sights.len() + 1))?;
        if trellis.paths.first()?.ways * least > 1.0 {
            return None;
        }
        if trellis.paths.iter().all(|path| path.cells as usize >= cells) {
            break;
        }
    }
    let best = trellis.paths.iter().min_by(|a, b| a.cost.total_cmp(&b.cost))?;
    Some(trellis.trace(best, roots, spent, cells))
}

impl Trellis<'_> {
    fn add(&mut self, node: Node) -> u32 {
        self.nodes.push(node);
        self.nodes.len() as u32 - 1
    }

    /// `path`, after it has added `run`.
    fn extended(&self, path: &Path, run: u8) -> Path {
        let cells = run + self.channel.shortest;
        Path {
            cells: path.cells + u32::from(cells),
            runs: (path.runs << 2 | run) & 63,
            ends_on_data: path.ends_on_data ^ (cells & 1 == 1),
            ..*path
        }
    }

    #[inline(always)]
    fn offer(&mut self, state: usize, cost: f32, ahead: f32, from: usize) {
        let (path, offer) = (&self.paths[from], &mut self.offers[state]);
        let more = cost - offer.cost;
        if offer.cost == f32::INFINITY {
            self.offered.push(state as u16);
            (offer.cost, offer.ahead, offer.ways, offer.from) = (cost, ahead, path.ways, from as u16);
        } else if more < 0.0 {
            *offer = Offer {
                cost,
                ahead,
                ways: path.ways + offer.ways * quick_decay(-more),
                from: from as u16,
                rival: (self.paths[usize::from(offer.from)].node, offer.cost),
            };
        } else {
            offer.ways += path.ways * quick_decay(more);
            offer.rival = if cost < offer.rival.1 { (path.node, cost) } else { offer.rival };
        }
    }

    /// Takes in the first of `intervals`, and gives what the best path cost.
    fn step(&mut self, intervals: &[f32]) -> f32 {
        let (channel, interval) = (self.channel, intervals[0]);
        let foreseen =
            self.paths.first().map_or([[0.0; 4]; 2], |best| channel.foresee(&best.clock, intervals));
        // The best cost with what is foreseen for it. Paths are pruned by that sum.
        let mut best = f32::INFINITY;
        self.sights.clear();
        let mut from = 0;
        while let Some(path) = self.paths.get(from) {
            let sight = channel.sight(&path.clock, path.runs << 2, interval);
            let (cost, runs, ends_on_data, skipped, lost) =
                (path.cost, path.runs, path.ends_on_data, path.skipped, path.lost);
            self.sights.push(sight);
            let run_costs = self.run_costs[usize::from(ends_on_data)];
            let next = foreseen[0][usize::from(runs & 3)];
            for run in 0..3 {
                let ahead = next + foreseen[1][usize::from(run)];
                let cost = cost + run_costs[usize::from(run)] + channel.cost(&sight, runs << 2 | run);
                if cost + ahead < best + self.beam {
                    best = best.min(cost + ahead);
                    let ends_on_data = ends_on_data ^ ((run + channel.shortest) & 1 == 1);
                    self.offer(
                        usize::from((runs << 2 | run) & 63) | usize::from(ends_on_data) << 6,
                        cost,
                        ahead,
                        from,
                    );
                }
            }
            let skipping = cost + channel.spurious[usize::from(skipped & 1)] - BACKGROUND;
            if sight.offset < -0.2 && skipping + SKIP_AHEAD < best + self.beam {
                best = best.min(skipping + SKIP_AHEAD);
                self.offer(
                    usize::from(runs) | usize::from(ends_on_data) << 6 | usize::from(1 + (skipped & 1)) << 7,
                    skipping,
                    SKIP_AHEAD,
                    from,
                );
            }
            if sight.offset > 0.6 * f32::from(channel.shortest) && lost < 4 && self.paths.len() < 300 {
                self.lose(&self.paths[from].clone(), run_costs, best);
            }
            from += 1;
        }
        self.accept(interval, best);
        best
    }

    /// Adds the paths on which the transition that `path` expects was not observed.
    fn lose(&mut self, path: &Path, run_costs: [f32; 3], best: f32) {
        for run in 0..3 {
            let cost =
                path.cost + self.channel.lost[usize::from(path.lost & 1)] + run_costs[usize::from(run)];
            if cost < best + self.beam {
                let node =
                    self.add(Node { before: path.node, rival: NO_OFFER.rival, event: Event::Lost, run });
                let clock = path.clock.lose(self.channel.run_before(path.runs << 2));
                self.paths.push(Path {
                    clock,
                    cost,
                    node,
                    skipped: 0,
                    lost: path.lost + 1,
                    ..self.extended(path, run)
                });
            }
        }
    }

    /// Turns the offers within the beam into the next paths. The best goes first, so that the next
    /// step prunes from its start.
    fn accept(&mut self, interval: f32, best: f32) {
        self.next.clear();
        for at in 0..self.offered.len() {
            let state = usize::from(self.offered[at]);
            let offer = core::mem::replace(&mut self.offers[state], NO_OFFER);
            if offer.cost + offer.ahead >= best + self.beam {
                continue;
            }
            let (old, run, skipped) =
                (self.paths[usize::from(offer.from)], state as u8 & 3, (state >> 7) as u8);
            let (event, path) = match skipped {
                0 => (
                    Event::Seen,
                    Path {
                        clock: self.channel.follow(
                            &old.clock,
                            &self.sights[usize::from(offer.from)],
                            old.runs << 2 | run,
                        ),
                        ..self.extended(&old, run)
                    },
                ),
                _ => (Event::Spurious, Path { clock: old.clock.skip(interval), ..old }),
            };
            let node = self.add(Node {
                before: old.node,
                rival: (offer.rival.0, offer.rival.1 - offer.cost),
                event,
                run,
            });
            self.next.push(Path {
                cost: offer.cost - best,
                ways: offer.ways.min(1e30),
                node,
                skipped,
                lost: 0,
                ..path
            });
            if offer.cost + offer.ahead == best {
                let last = self.next.len() - 1;
                self.next.swap(0, last);
            }
        }
        self.offered.clear();
        core::mem::swap(&mut self.paths, &mut self.next);
    }

    /// The nodes from `node` back to its root.
    fn back_from(&self, node: u32) -> impl Iterator<Item = (u32, &Node)> {
        let at = |node: u32| Some((node, self.nodes.get(node as usize)?));
        core::iter::successors(at(node), move |(_, node)| at(node.before))
    }

    fn trace(&self, best: &Path, roots: &[Root], spent: f32, cells: usize) -> Detection {
        let adds = |node: &Node| {
            matches!(node.event, Event::Seen | Event::Lost).then_some(node.run + self.channel.shortest)
        };
        let mut steps: Vec<(u32, &Node)> = self.back_from(best.node).collect();
        steps.reverse();
        // After each step, the runs so far.
        let counts: Vec<usize> = steps
            .iter()
            .scan(0, |count, (_, node)| {
                *count += usize::from(adds(node).is_some());
                Some(*count)
            })
            .collect();
        let runs: Vec<u8> = steps.iter().filter_map(|(_, node)| adds(node)).collect();
        let mut total = 0;
        let needed = runs
            .iter()
            .take_while(|&&run| {
                total += usize::from(run);
                total < cells
            })
            .count();
        // In a steady tone, two paths a cell apart run side by side for the whole field.
        let mut work = 16 * steps.len();
        let mut detour = |rival: u32, end: usize, cost: f32| {
            let (mut own, mut start) = (Vec::new(), 0);
            for (number, node) in self.back_from(rival) {
                work = work.checked_sub(1)?;
                if let Ok(shared) = steps.binary_search_by_key(&number, |step| step.0) {
                    start = counts[shared];
                    break;
                }
                own.extend(adds(node));
            }
            own.reverse();
            (start < needed && own[..] != runs[start..end]).then_some(Detour {
                replaces: start..end,
                runs: own,
                cost,
            })
        };
        let mut ways = best.ways;
        let mut detours = Vec::new();
        for rival in self.paths.iter().filter(|rival| rival.node != best.node && cells < usize::MAX) {
            let found = detour(rival.node, runs.len(), rival.cost - best.cost);
            ways += found.as_ref().map_or(0.0, |found| rival.ways * quick_decay(found.cost));
            detours.extend(found);
        }
        let close = steps
            .iter()
            .enumerate()
            .skip(1)
            .filter(|(_, (_, node))| node.rival.1 < BEAM - 2.0 && cells < usize::MAX);
        detours
            .extend(close.filter_map(|(at, (_, node))| detour(node.rival.0, counts[at - 1], node.rival.1)));
        detours.sort_by(|a, b| a.cost.total_cmp(&b.cost));
        Detection {
            root: roots[usize::from(steps[0].1.run)],
            events: steps[1..].iter().map(|(_, node)| (node.event, node.run)).collect(),
            runs,
            detours,
            cost: spent,
            probability: 1.0 / ways,
        }
    }
}
