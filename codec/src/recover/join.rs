//! Joining several turns over one field into one with less noise: transitions are paired off, and
//! those that most turns have are kept at their mean time.

use alloc::vec::Vec;

use super::work::{DETECTING, Work};

/// How an offset between two turns is followed: gains of offset and drift, the expected deviation of
/// a pair, and the pairs on each side over which the offset is smoothed afterwards.
const FOLLOWERS: [(f32, f32, f32, usize); 3] =
    [(0.05, 0.0005, 0.35, 24), (0.3, 0.02, 0.35, 5), (0.7, 0.1, 0.3, 1)];

const UNPAIRED: f32 = 4.0;
const BEAM: f32 = 14.0;

/// Unpaired transitions of different turns that lie closer than this, in cells, are the same.
const SAME: f32 = 0.8;

#[derive(Clone, Copy)]
struct Path {
    /// The other turn's next transition.
    next: usize,
    offset: f32,
    drift: f32,
    cost: f32,
    node: usize,
}

/// The times of `intervals`, from 0.
fn times(intervals: &[f32]) -> Vec<f32> {
    let sums = intervals.iter().scan(0.0, |now, &interval| {
        *now += f64::from(interval);
        Some(*now as f32)
    });
    sums.collect()
}

/// The likeliest pairs of a transition in `first` and one in `other`, and their cost.
fn pair_off(
    first: &[f32],
    other: &[f32],
    (gain, drift_gain, sigma, _): (f32, f32, f32, usize),
    work: &Work,
) -> (Vec<(usize, usize)>, f32) {
    // Either start may be a transition or two out.
    let starts =
        (0..3).flat_map(|own| (0..3).filter(move |&next| own * next == 0).map(move |next| (own, next)));
    let start = |(own, next): (usize, usize)| {
        Some(Path {
            next,
            offset: other.get(next)? - first.get(own)?,
            drift: 0.0,
            cost: 0.0,
            node: usize::MAX,
        })
    };
    let mut paths: Vec<Path> = starts.filter_map(start).collect();
    let (mut nodes, mut next, mut before) =
        (Vec::<(usize, usize, usize)>::new(), Vec::<(Path, bool)>::new(), 0.0);
    for (at, &time) in first.iter().enumerate() {
        let elapsed = time - core::mem::replace(&mut before, time);
        let mut offer = |new: Path, paired: bool| match next.iter_mut().find(|old| old.0.next == new.next) {
            Some(old) if new.cost < old.0.cost => *old = (new, paired),
            Some(_) => {}
            None => next.push((new, paired)),
        };
        for path in &paths {
            let offset = path.offset + path.drift * elapsed;
            offer(Path { offset, cost: path.cost + UNPAIRED, ..*path }, false);
            for (passed, &candidate) in other.iter().skip(path.next).take(4).enumerate() {
                let error = candidate - offset - time;
                if error.abs() < 2.0 {
                    let cost = path.cost
                        + passed as f32 * UNPAIRED
                        + (0.5 * error * error / (sigma * sigma)).min(1.0 + 3.0 * error.abs() / sigma);
                    offer(
                        Path {
                            next: path.next + passed + 1,
                            offset: offset + gain * error,
                            drift: path.drift + drift_gain * error / 2.7,
                            cost,
                            node: path.node,
                        },
                        true,
                    );
                }
            }
        }
        if work.spend(DETECTING * paths.len()).is_none() {
            return (Vec::new(), f32::INFINITY);
        }
        let best = next.iter().map(|(path, _)| path.cost).fold(f32::INFINITY, f32::min);
        paths.clear();
        for (mut path, paired) in next.drain(..).filter(|(path, _)| path.cost < best + BEAM).take(12) {
            if paired {
                nodes.push((path.node, at, path.next - 1));
                path.node = nodes.len() - 1;
            }
            paths.push(path);
        }
    }
    let Some(best) = paths.iter().min_by(|a, b| a.cost.total_cmp(&b.cost)) else {
        return (Vec::new(), f32::INFINITY);
    };
    let mut pairs: Vec<(usize, usize)> =
        core::iter::successors(nodes.get(best.node), |node| nodes.get(node.0))
            .map(|node| (node.1, node.2))
            .collect();
    pairs.reverse();
    (pairs, best.cost + first.len() as f32 * libm::logf(sigma))
}

/// The intervals that `turns` agree on, in the time of the first. All start at the same transition.
pub(super) fn join(turns: &[&[f32]], work: &Work) -> Option<Vec<f32>> {
    let first = times(turns.first()?);
    // The sum of the times of one transition, and the turns that have it.
    let mut votes: Vec<(f32, f32)> = first.iter().map(|&time| (time, 1.0)).collect();
    let (mut strays, mut voters) = (Vec::new(), 1.0);
    for other in turns[1..].iter().map(|other| times(other)) {
        let trial = |follower| pair_off(&first[..first.len().min(600)], &other, follower, work).1;
        let follower = FOLLOWERS
            .into_iter()
            .map(|follower| (trial(follower), follower))
            .min_by(|a, b| a.0.total_cmp(&b.0))?
            .1;
        let (pairs, _) = pair_off(&first, &other, follower, work);
        if pairs.len() * 4 < first.len() * 3 {
            continue;
        }
        voters += 1.0;
        let mut after = pairs.first()?.1;
        for (at, &(own, theirs)) in pairs.iter().enumerate() {
            let reach = follower.3.min(at).min(pairs.len() - 1 - at);
            let offset = pairs[at - reach..=at + reach]
                .iter()
                .map(|&(own, theirs)| other[theirs] - first[own])
                .sum::<f32>()
                / (2 * reach + 1) as f32;
            votes[own] = (votes[own].0 + other[theirs] - offset, votes[own].1 + 1.0);
            strays.extend(other[after..theirs].iter().map(|time| time - offset));
            after = theirs + 1;
        }
    }
    strays.sort_by(f32::total_cmp);
    votes.extend(
        strays.chunk_by(|a, b| b - a < SAME).map(|same| (same.iter().sum::<f32>(), same.len() as f32)),
    );
    let mut kept: Vec<f32> =
        votes.into_iter().filter(|vote| 2.0 * vote.1 >= voters).map(|(sum, count)| sum / count).collect();
    kept.sort_by(f32::total_cmp);
    let mut before = 0.0;
    (voters > 1.0)
        .then(|| kept.into_iter().map(|time| time - core::mem::replace(&mut before, time)).collect())
}
