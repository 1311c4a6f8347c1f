//! Joining several turns over one field into one with less noise.
//!
//! The transitions of each later turn are paired off with those of the first. Those that at least half
//! of the turns have are kept, at their mean time.

use alloc::vec::Vec;

use super::channel::Channel;
use super::constants::effort::DETECTING_WORK;
use super::constants::join::*;

/// The intervals that `turns` agree on, on the clock of the first. All must start at about the same
/// transition. `None` if no other turn pairs well with the first.
pub(super) fn join(channel: &Channel, turns: &[&[f32]]) -> Option<Vec<f32>> {
    let (first, others) = turns.split_first()?;
    let first = times_of(first);
    let mut ballot = Ballot::new(&first);
    for other in others {
        let other = times_of(other);
        let follower = best_follower(channel, &first, &other)?;
        let pairs = align(channel, &first, &other, follower).pairs;
        if pairs.len() as f64 >= LEAST_PAIRED_SHARE * first.len() as f64 {
            ballot.add_turn(&first, &other, &pairs, follower.smoothing);
        }
    }
    (ballot.turns > 1.0).then(|| intervals_of(&ballot.agreed_times()))
}

/// The time at the end of each of `intervals`.
fn times_of(intervals: &[f32]) -> Vec<f32> {
    let mut now = 0.0;
    let advance = |&interval: &f32| {
        now += f64::from(interval);
        now as f32
    };
    intervals.iter().map(advance).collect()
}

fn intervals_of(times: &[f32]) -> Vec<f32> {
    let starts = core::iter::once(&0.0).chain(times);
    times.iter().zip(starts).map(|(end, start)| end - start).collect()
}

/// The follower that pairs the start of the two turns best.
fn best_follower(channel: &Channel, first: &[f32], other: &[f32]) -> Option<&'static Follower> {
    let start = &first[..first.len().min(TRIAL_TRANSITIONS)];
    let trials = FOLLOWERS.iter().map(|follower| (follower, align(channel, start, other, follower).cost));
    trials.min_by(|(_, a), (_, b)| a.total_cmp(b)).map(|(follower, _)| follower)
}

/// One transition on two turns, by its number on each.
#[derive(Clone, Copy)]
struct Pair {
    first: usize,
    other: usize,
}

struct Alignment {
    pairs: Vec<Pair>,
    /// It may be compared with that of another follower.
    cost: f32,
}

/// A pair that some pairing has made, and the one that it made before.
struct PairLink {
    pair: Pair,
    before: Option<usize>,
}

/// One way to pair the transitions so far.
#[derive(Clone, Copy)]
struct Pairing {
    /// The first transition of the other turn that it has not used.
    next: usize,
    /// How much later the other turn is, and by how much that grows in each cell.
    offset: f32,
    drift: f32,
    cost: f32,
    last_link: Option<usize>,
    /// It has made a pair in this step, which has no link yet.
    has_new_pair: bool,
}

/// The likeliest pairs of transitions, by a beam search over the transitions of `first`.
fn align(channel: &Channel, first: &[f32], other: &[f32], follower: &Follower) -> Alignment {
    const FAILED: Alignment = Alignment { pairs: Vec::new(), cost: f32::INFINITY };
    let mut pairings = starting_pairings(first, other);
    let mut extended: Vec<Pairing> = Vec::new();
    let mut links: Vec<PairLink> = Vec::new();
    let mut time_before = 0.0;
    for (at, &time) in first.iter().enumerate() {
        for pairing in &pairings {
            let offset = pairing.offset + pairing.drift * (time - time_before);
            let moved_on = Pairing { offset, has_new_pair: false, ..*pairing };
            extend(&moved_on, time, other, follower, channel.code.mean_run, &mut extended);
        }
        time_before = time;
        channel.work.spend(DETECTING_WORK * pairings.len());
        if channel.work.is_spent() {
            return FAILED;
        }
        let best = extended.iter().map(|pairing| pairing.cost).fold(f32::INFINITY, f32::min);
        pairings.clear();
        pairings.extend(
            extended.drain(..).filter(|pairing| pairing.cost < best + PAIRING_BEAM).take(MOST_PAIRINGS),
        );
        for pairing in pairings.iter_mut().filter(|pairing| pairing.has_new_pair) {
            links.push(PairLink {
                pair: Pair { first: at, other: pairing.next - 1 },
                before: pairing.last_link,
            });
            pairing.last_link = Some(links.len() - 1);
        }
    }
    let Some(best) = pairings.iter().min_by(|a, b| a.cost.total_cmp(&b.cost)) else { return FAILED };
    let backwards = core::iter::successors(best.last_link, |&link| links[link].before);
    let mut pairs: Vec<Pair> = backwards.map(|link| links[link].pair).collect();
    pairs.reverse();
    // The logarithm is the part of a Gaussian's cost that depends on its width alone.
    Alignment { pairs, cost: best.cost + first.len() as f32 * libm::logf(follower.deviation) }
}

/// The ways to begin, given that either turn may have a few transitions before the other's first.
fn starting_pairings(first: &[f32], other: &[f32]) -> Vec<Pairing> {
    let other_is_early = (0..=START_SLACK).map(|other| Pair { first: 0, other });
    let first_is_early = (1..=START_SLACK).map(|first| Pair { first, other: 0 });
    let begin = |pair: Pair| {
        let offset = other.get(pair.other)? - first.get(pair.first)?;
        Some(Pairing {
            next: pair.other,
            offset,
            drift: 0.0,
            cost: 0.0,
            last_link: None,
            has_new_pair: false,
        })
    };
    other_is_early.chain(first_is_early).filter_map(begin).collect()
}

/// Adds to `extended` the ways in which `pairing` can deal with the first turn's transition at `time`.
#[inline]
fn extend(
    pairing: &Pairing,
    time: f32,
    other: &[f32],
    follower: &Follower,
    mean_run: f32,
    extended: &mut Vec<Pairing>,
) {
    // Of two pairings that have used the same transitions, only the cheaper is kept.
    let mut offer = |new: Pairing| match extended.iter_mut().find(|old| old.next == new.next) {
        Some(old) if new.cost < old.cost => *old = new,
        Some(_) => {}
        None => extended.push(new),
    };
    offer(Pairing { cost: pairing.cost + UNPAIRED_COST, ..*pairing });
    for (skipped, &partner) in other.iter().skip(pairing.next).take(PARTNERS).enumerate() {
        let error = partner - pairing.offset - time;
        if error.abs() < WIDEST_PAIR {
            let as_gaussian = 0.5 * error * error / (follower.deviation * follower.deviation);
            let as_outlier = OUTLIER_COST + OUTLIER_SLOPE * error.abs() / follower.deviation;
            offer(Pairing {
                next: pairing.next + skipped + 1,
                offset: pairing.offset + follower.offset_gain * error,
                drift: pairing.drift + follower.drift_gain * error / mean_run,
                cost: pairing.cost + skipped as f32 * UNPAIRED_COST + as_gaussian.min(as_outlier),
                last_link: pairing.last_link,
                has_new_pair: true,
            });
        }
    }
}

/// The turns that have one transition, and the sum of the times at which they have it.
struct Votes {
    turns: f32,
    summed_times: f32,
}

/// The transitions of all the turns, on the clock of the first.
struct Ballot {
    turns: f32,
    /// One for each transition of the first turn.
    votes: Vec<Votes>,
    /// The times of the other turns' transitions that have no partner in the first.
    unpaired: Vec<f32>,
}

impl Ballot {
    fn new(first: &[f32]) -> Self {
        let votes = first.iter().map(|&time| Votes { turns: 1.0, summed_times: time }).collect();
        Self { turns: 1.0, votes, unpaired: Vec::new() }
    }

    /// Adds the `other` turn. Its offset from the first is averaged over `smoothing` pairs on each side,
    /// so that the drift of the speed is taken out and the turn's own noise is not.
    fn add_turn(&mut self, first: &[f32], other: &[f32], pairs: &[Pair], smoothing: usize) {
        let Some(first_pair) = pairs.first() else { return };
        self.turns += 1.0;
        let mut next = first_pair.other;
        for (at, pair) in pairs.iter().enumerate() {
            let reach = smoothing.min(at).min(pairs.len() - 1 - at);
            let near = &pairs[at - reach..=at + reach];
            let offset = near.iter().map(|pair| other[pair.other] - first[pair.first]).sum::<f32>()
                / near.len() as f32;
            let votes = &mut self.votes[pair.first];
            votes.summed_times = votes.summed_times + other[pair.other] - offset;
            votes.turns += 1.0;
            self.unpaired.extend(other[next..pair.other].iter().map(|time| time - offset));
            next = pair.other + 1;
        }
    }

    /// The mean time of each transition that at least half of the turns have, in order.
    fn agreed_times(&mut self) -> Vec<f32> {
        self.unpaired.sort_by(f32::total_cmp);
        let clusters = self.unpaired.chunk_by(|a, b| b - a < SAME_TRANSITION);
        self.votes.extend(
            clusters.map(|times| Votes { turns: times.len() as f32, summed_times: times.iter().sum() }),
        );
        let agreed = self.votes.iter().filter(|votes| 2.0 * votes.turns >= self.turns);
        let mut times: Vec<f32> = agreed.map(|votes| votes.summed_times / votes.turns).collect();
        times.sort_by(f32::total_cmp);
        times
    }
}
