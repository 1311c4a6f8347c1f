//! Fitting the channel to a track: detect with a rough model, fit the model to what was detected,
//! and detect again. Nothing here knows what the payload should be.

use alloc::vec::Vec;

use super::channel::{Channel, Clock, Context, Tuning, asymmetry, pair};
use super::trellis::{Detection, Event, Goal, Root, detect};
use super::work::{FOLLOWING, Work};
use crate::Encoding;

/// Starting points: gains of phase, period and peak shift, then peak shift and jitter in cells.
const BANK: [[f32; 5]; 6] = [
    [0.10, 0.002, 0.01, 0.10, 0.16],
    [0.04, 0.0003, 0.004, 0.45, 0.17],
    [0.30, 0.02, 0.03, 0.15, 0.14],
    [0.65, 0.10, 0.01, 0.10, 0.14],
    [0.10, 0.002, 0.12, 0.20, 0.10],
    [0.04, 0.0003, 0.004, 0.85, 0.20],
];

pub(super) const WARY: usize = 2;

pub(super) fn bank(encoding: Encoding, work: &Work) -> impl Iterator<Item = Channel> {
    // An FM cell is twice as long, so the same damage is half as many cells.
    let scale = if encoding == Encoding::Fm { 0.7 } else { 1.0 };
    BANK.into_iter().map(move |[phase, period, crowding, shift, sigma]| {
        let tuning = Tuning { phase, period, crowding, asymmetry: 0.01, unrest: 0.04, echo: [0.0; 2] };
        Channel::new(encoding, tuning, shift * scale, sigma * scale, work.clone())
    })
}

/// Detects a stretch of flux that starts anywhere.
pub(super) fn detect_anywhere(channel: &Channel, intervals: &[f32]) -> Option<Detection> {
    let clock = Clock::new(1.0, asymmetry(intervals));
    let kinds = if channel.encoding == Encoding::Fm { 2 } else { 3 };
    let runs = (0..64u8).filter(|runs| [0, 2, 4].iter().all(|shift| runs >> shift & 3 < kinds));
    let roots: Vec<Root> = runs
        .flat_map(|runs| {
            [false, true].map(|ends_on_data| Root { at: 0, cost: 0.0, clock, runs, ends_on_data })
        })
        .collect();
    detect(channel, intervals, &roots, Goal::Everything)
}

/// A stretch of flux, and what it was taken for.
pub(super) type Lesson<'a> = (&'a [f32], Detection);

/// The channels that explain `samples` best, best first, each with its cost for one transition.
pub(super) fn train(
    starts: impl Iterator<Item = Channel>,
    samples: &[Vec<f32>],
    keep: usize,
) -> Vec<(Channel, f32)> {
    let count = samples.iter().map(Vec::len).sum::<usize>().max(1) as f32;
    let read = |channel: &Channel| -> (Vec<Lesson<'_>>, f32) {
        let lessons: Vec<Lesson<'_>> = samples
            .iter()
            .filter_map(|sample| Some((&sample[..], detect_anywhere(channel, sample)?)))
            .collect();
        let cost = lessons.iter().map(|lesson| lesson.1.cost).sum::<f32>() / count;
        // A steady tone with a beat on it can be explained well, and wrongly, at another cell time.
        let time: f32 = lessons.iter().flat_map(|lesson| lesson.0).sum();
        let cells: f32 = lessons.iter().flat_map(|lesson| &lesson.1.runs).map(|&run| f32::from(run)).sum();
        (lessons, cost + 10.0 * ((time / cells.max(1.0) - 1.0).abs() - 0.01).max(0.0))
    };
    let mut pupils: Vec<(Channel, (Vec<Lesson<'_>>, f32))> =
        starts.map(|channel| (channel.clone(), read(&channel))).collect();
    for survivors in [keep + 2, keep, keep] {
        pupils.sort_by(|a, b| a.1.1.total_cmp(&b.1.1));
        pupils.truncate(survivors);
        for (channel, reading) in &mut pupils {
            fit(channel, &reading.0);
            *reading = read(channel);
        }
    }
    pupils.sort_by(|a, b| a.1.1.total_cmp(&b.1.1));
    pupils.into_iter().map(|(channel, (_, cost))| (channel, cost)).collect()
}

/// Two channels for flux that fitting misjudges. Fitting learns from its own decisions, so where long
/// runs are rare and often misread it learns a false pattern and too little noise. These keep only the
/// fitted gains, and expect more noise beside long runs, where the signal is flattest.
pub(super) fn wary(mut start: Channel, samples: &[Vec<f32>]) -> [Channel; WARY] {
    let lessons: Vec<Lesson<'_>> =
        samples.iter().filter_map(|sample| Some((&sample[..], detect_anywhere(&start, sample)?))).collect();
    let (shift, period) = (start.shift, start.tuning.period);
    fit(&mut start, &lessons);
    start.tuning = Tuning {
        phase: 0.4 * start.tuning.phase,
        period: period.min(start.tuning.period),
        echo: [0.0; 2],
        ..start.tuning
    };
    (start.spread, start.knee) = (2.0 * start.spread, 1.5);
    [(shift, 0.6, 3.0), ([0.0; 256], 2.0, 0.8)].map(|(shift, short, growth)| {
        let mut channel = start.clone();
        channel.shift = shift;
        for pair in 0..16 {
            let longer = ((pair >> 2) + (pair & 3)) as f32;
            channel.set_variance(
                pair,
                start.variance(pair).max(start.variance(0) * short * (1.0 + growth * longer)),
            );
        }
        channel
    })
}

/// Follows each lesson's path with `channel`, and gives the cost. `visit` gets each transition's
/// context, error, clock and interval.
fn replay(
    channel: &Channel,
    lessons: &[Lesson<'_>],
    mut visit: impl FnMut(Context, f32, &Clock, f32),
) -> f32 {
    let mut total = 0.0;
    for (intervals, detection) in lessons {
        channel.work.spend(FOLLOWING * detection.events.len());
        let (mut clock, mut context) = (detection.root.clock, detection.root.runs);
        let mut intervals = intervals.iter().skip(detection.root.at).copied();
        for &(event, run) in &detection.events {
            if event == Event::Spurious {
                clock = clock.skip(intervals.next().unwrap_or(0.0));
                continue;
            }
            context = context << 2 | run;
            if event == Event::Lost {
                clock = clock.lose(channel.run_before(context));
                continue;
            }
            let interval = intervals.next().unwrap_or(0.0);
            let sight = channel.sight(&clock, context, interval);
            total += channel.cost(&sight, context).min(12.0);
            visit(context, channel.error(&sight, context), &clock, interval);
            clock = channel.follow(&clock, &sight, context);
        }
    }
    total
}

/// Moves every part of `channel` toward what makes `lessons` likeliest.
pub(super) fn fit(channel: &mut Channel, lessons: &[Lesson<'_>]) {
    fit_shifts(channel, lessons);
    fit_tuning(channel, lessons);
    fit_shifts(channel, lessons);
    let events = || lessons.iter().flat_map(|lesson| lesson.1.events.windows(2));
    let total = events().count() as f32;
    let costs = |kind: Event, per_step: f32, floor: f32| {
        let starts = events().filter(|pair| pair[0].0 != kind && pair[1].0 == kind).count() as f32;
        let seconds = events().filter(|pair| pair[0].0 == kind && pair[1].0 == kind).count() as f32;
        [
            -libm::logf((starts + floor) / (total * per_step + 1000.0)),
            -libm::logf(((seconds + 0.5) / (starts + 1.0)).clamp(0.05, 0.9)),
        ]
    };
    // A spurious transition may fall anywhere in a run, so its cost is that of a density.
    channel.spurious = costs(Event::Spurious, 2.7, 1.0);
    channel.lost = costs(Event::Lost, 1.0, 0.3);
}

fn fit_shifts(channel: &mut Channel, lessons: &[Lesson<'_>]) {
    // By context: the weight of the errors, their weighted sum, their number and their weighted squares.
    let mut sums = [[0f32; 4]; 256];
    let mut spread = 0.0;
    replay(channel, lessons, |context, error, clock, interval| {
        let (unrest, deviation) = (clock.unrest(), clock.deviation(interval, channel.run_before(context)));
        spread += (deviation * deviation).min(2.0);
        let (error, sum) = (error.clamp(-0.9, 0.9), &mut sums[usize::from(context)]);
        *sum =
            [sum[0] + 1.0 / unrest, sum[1] + error / unrest, sum[2] + 1.0, sum[3] + error * error / unrest];
    });
    // Each mask picks some of the four runs. Few transitions share all four, so the nearer go first,
    // and each mean is shrunk toward no change.
    let mut change = [0f32; 256];
    for (mask, doubt) in [(0x3C, 3.0), (0xFC, 8.0), (0x3F, 8.0), (0xFF, 20.0)] {
        let mut groups = [[0f32; 2]; 256];
        for (context, sum) in sums.iter().enumerate() {
            groups[context & mask][0] += sum[0];
            groups[context & mask][1] += sum[1] - change[context] * sum[0];
        }
        change.iter_mut().enumerate().for_each(|(context, change)| {
            *change += groups[context & mask][1] / (groups[context & mask][0] + doubt)
        });
    }
    channel.shift.iter_mut().zip(change).for_each(|(shift, change)| *shift += change);
    // A shift that all transitions share is only the clock's phase.
    let (count, total) = sums
        .iter()
        .zip(&channel.shift)
        .fold((1.0, 0.0), |(count, total), (sum, shift)| (count + sum[2], total + sum[2] * shift));
    channel.shift.iter_mut().for_each(|shift| *shift = (*shift - total / count).clamp(-1.5, 1.5));
    channel.spread = spread / count + 0.02;
    let mut pairs = [[0f32; 2]; 16];
    for (context, sum) in sums.iter().enumerate() {
        let squares = sum[3] - 2.0 * change[context] * sum[1] + change[context] * change[context] * sum[0];
        pairs[pair(context as u8)] =
            [pairs[pair(context as u8)][0] + sum[2], pairs[pair(context as u8)][1] + squares];
    }
    let overall = (pairs.iter().map(|pair| pair[1]).sum::<f32>() + channel.variance(0)) / count;
    for (pair, [count, squares]) in pairs.into_iter().enumerate() {
        channel.set_variance(pair, (squares + 40.0 * overall) / (count + 20.0));
    }
}

/// One round of coordinate descent.
fn fit_tuning(channel: &mut Channel, lessons: &[Lesson<'_>]) {
    type Knob = fn(&mut Tuning, f32);
    fn scale(gain: &mut f32, way: f32, least: f32, most: f32) {
        *gain = (*gain * if way > 0.0 { 1.6 } else { 0.6 }).clamp(least, most);
    }
    let knobs: [Knob; 7] = [
        |tuning, way| scale(&mut tuning.phase, way, 0.015, 1.0),
        |tuning, way| scale(&mut tuning.period, way, 0.00005, 0.25),
        |tuning, way| tuning.echo[0] = (tuning.echo[0] + 0.12 * way).clamp(-0.7, 0.7),
        |tuning, way| tuning.echo[1] = (tuning.echo[1] + 0.1 * way).clamp(-0.3, 0.3),
        |tuning, way| scale(&mut tuning.crowding, way, 0.002, 0.4),
        |tuning, way| scale(&mut tuning.asymmetry, way, 0.004, 0.3),
        |tuning, way| scale(&mut tuning.unrest, way, 0.005, 0.3),
    ];
    let mut cost = replay(channel, lessons, |_, _, _, _| {});
    for knob in knobs {
        for way in [1.0, -1.0] {
            let steps = (0..3).take_while(|_| {
                let before = channel.tuning;
                knob(&mut channel.tuning, way);
                let tried = replay(channel, lessons, |_, _, _, _| {});
                let is_better = tried < cost - 1.0;
                (cost, channel.tuning) = if is_better { (tried, channel.tuning) } else { (cost, before) };
                is_better
            });
            if steps.count() > 0 {
                break;
            }
        }
    }
}
