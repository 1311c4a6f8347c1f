//! Reading what the PLO cannot. `docs/recovery.md` gives the method and its measured error rate.
//!
//! A model of the channel is fitted to the track. With it, each damaged data field is found by its
//! preamble and mark, and read by sequence detection, turn by turn and then with the turns joined.
//! Places where a sector should be are given an ID, if the flux or the order of the track decides one.

mod channel;
mod discover;
mod field;
mod join;
mod learn;
mod pattern;
mod search;
mod slots;
mod trellis;
mod vacant;
mod view;
mod work;

use alloc::vec::Vec;
use core::cell::OnceCell;

use channel::Channel;
use field::Guess;
use pattern::Pattern;
use view::View;
use work::Work;

use crate::decode::{Capture, Entry, Job, Tally};
use crate::layout::{FieldKind, Layout, Specimen};
use crate::{Effort, Place};

/// A fitted model that costs more than this for each transition has found nothing in the flux.
const NOISE: f32 = 0.75;

/// A track has no more sectors to recover than this, in all their lengths, whatever its IDs claim.
const MOST_TURNS_OF_FIELDS: f64 = 2.0;

/// How much work an effort allows.
#[derive(Clone, Copy)]
struct Plan {
    /// Turns that are looked at, over all captures.
    views: usize,
    /// Fitted channels that are tried, and whether the unfitted ones are tried after them.
    fitted: usize,
    unfitted: bool,
    /// Channels for which the turns are also joined, and whether in the time of several turns.
    joined_rounds: usize,
    rejoins: bool,
    /// Whether the channel is fitted again to each field that fails.
    refits: bool,
    /// Distinct candidates that may meet the checksum of one sector.
    tries: usize,
    /// Turns that are searched from end to end when no ID is known.
    whole_turns: usize,
}

const NORMAL: Plan = Plan {
    views: 5,
    fitted: 2,
    unfitted: false,
    joined_rounds: 1,
    rejoins: true,
    refits: false,
    tries: 128,
    whole_turns: 2,
};
const DEEP: Plan = Plan {
    views: 16,
    fitted: 3,
    unfitted: true,
    joined_rounds: 3,
    rejoins: true,
    refits: true,
    tries: 160,
    whole_turns: 6,
};

/// What all the fields of one track are recovered with.
struct Bench<'a> {
    layout: &'a dyn Layout,
    place: Place,
    plan: Plan,
    /// Best first.
    channels: Vec<Channel>,
    /// Fitted to the first joined field, whose noise is unlike that of one turn.
    joined: OnceCell<Vec<Channel>>,
}

impl Bench<'_> {
    fn joined_channel(&self, round: usize, sample: &[f32]) -> &Channel {
        let fit = || {
            learn::train(
                self.channels.iter().take(self.plan.fitted).cloned(),
                &[sample.to_vec()],
                self.plan.joined_rounds,
            )
            .into_iter()
            .map(|(channel, _)| channel)
            .collect()
        };
        self.joined.get_or_init(fit).get(round).unwrap_or(&self.channels[0])
    }
}

/// Gives whether the decoder's limit on work cut it short.
pub(crate) fn recover(job: &mut Job<'_>) -> bool {
    let work = Work::new(job.decoder.recovery_work);
    recover_within(job, &work);
    work.is_spent() && !job.is_complete(|entry| !entry.needs_recovery())
}

fn recover_within(job: &mut Job<'_>, work: &Work) {
    if work.is_spent() || job.is_complete(|entry| !entry.needs_recovery()) {
        return;
    }
    if job.setting().is_none() {
        let layouts = &job.decoder.layouts;
        job.captures
            .iter_mut()
            .filter(|capture| !capture.flux.exact)
            .for_each(|capture| capture.settings.extend(discover::setting(layouts, capture, work)));
    }
    let Some(layout) = job.setting().map(|setting| setting.layout.clone()) else { return };
    // Stored cells hold no timing to learn from, so all that can be done there is to place sound data.
    let is_stored = job.captures.iter().all(|capture| capture.flux.exact);
    if is_stored && !job.tally.stray_data().any(|orphan| orphan.intact) {
        return;
    }
    let plan = if job.decoder.effort == Effort::Deep { DEEP } else { NORMAL };
    // Fitting a channel takes as long as a hundred passes of the PLO.
    if !job.tally.entries.iter().any(Entry::needs_recovery) && has_no_room(job, layout.as_ref()) {
        return;
    }
    let views = views(&job.captures, layout.as_ref());
    let mut tally = core::mem::take(&mut job.tally);
    let channels = if is_stored {
        Some(learn::bank(layout.encoding(), work).take(1).collect())
    } else {
        fit_channels(&views, &tally, layout.as_ref(), plan, work)
    };
    if let Some(channels) = channels {
        let bench =
            Bench { layout: layout.as_ref(), place: job.place, plan, channels, joined: OnceCell::new() };
        if tally.entries.len() < 2 && !is_stored && layout.holes().is_none() {
            for (field, angle) in discover::ids(job, &bench, &views) {
                tally.add_id(&field, layout.encoding(), angle);
            }
        }
        tally.sort();
        let lie = Lie::of(&tally.entries);
        let starts: Vec<f64> = tally.entries.iter().map(|entry| entry.angle).collect();
        let mut turns = 0.0;
        for entry in tally
            .entries
            .iter_mut()
            .filter(|entry| entry.needs_recovery() && entry.encoding == layout.encoding())
        {
            turns += views.first().map_or(1.0, |view| view.turns(16 * entry.size));
            if turns < MOST_TURNS_OF_FIELDS && !is_stored && !work.is_spent() {
                let next = starts.iter().copied().find(|&start| start > entry.angle);
                mend(&bench, &views, &lie, entry, next.unwrap_or(starts[0] + 1.0));
            }
        }
        vacant::fill(job, &bench, &views, &lie, &mut tally);
    }
    job.tally = tally;
}

/// Whether the track has no place for another sector. An expected number may then be absent because
/// another stands twice.
fn has_no_room(job: &mut Job<'_>, layout: &dyn Layout) -> bool {
    let expected = job.hint.map_or(usize::MAX, |hint| hint.expected.len());
    job.tally.entries.len() >= expected && job.tally.is_whole(layout.holes(), Entry::is_right)
}

/// Every turn, the first of each capture before the second of any.
fn views<'a>(captures: &'a [Capture<'_>], layout: &dyn Layout) -> Vec<View<'a>> {
    let mut views = Vec::new();
    for (at, capture) in captures.iter().enumerate() {
        let Some(setting) = capture.settings.iter().find(|setting| setting.layout.name() == layout.name())
        else {
            continue;
        };
        let cell = setting.cell.0 / capture.flux.tick().0;
        let first = capture.first_whole_turn();
        let turns =
            capture.turns.iter().enumerate().filter(|(number, _)| !capture.repeats() || *number == first);
        views.extend(turns.map(|(number, &turn)| {
            (
                number.wrapping_sub(first),
                View {
                    capture: at,
                    number: if capture.repeats() { 0 } else { number },
                    flux: &capture.flux,
                    turn,
                    cell,
                },
            )
        }));
    }
    views.sort_by_key(|view| view.0);
    views
        .into_iter()
        .map(|view| view.1)
        .filter(|view| view.cell >= 1.0 && view.turns(2_100_000) > 1.0)
        .collect()
}

/// Channels fitted to samples from all over the track's damaged parts; `None` if it is only noise.
fn fit_channels(
    views: &[View<'_>],
    tally: &Tally,
    layout: &dyn Layout,
    plan: Plan,
    work: &Work,
) -> Option<Vec<Channel>> {
    const SAMPLES: usize = 6;
    const SAMPLE_CELLS: usize = 1400;
    let view = views.first()?;
    let is_right = |angle: &f64| {
        tally
            .entries
            .iter()
            .any(|entry| entry.is_right() && (entry.angle - 0.01..entry.end + 0.01).contains(angle))
    };
    let all = || (2..90).map(|step| f64::from(step) / 96.0);
    let damaged: Vec<f64> = all().filter(|angle| !is_right(angle)).collect();
    let spread = |angles: &[f64]| -> Vec<Vec<f32>> {
        let picks = (0..SAMPLES).filter_map(|pick| angles.get((2 * pick + 1) * angles.len() / (2 * SAMPLES)));
        picks
            .zip(views.iter().filter(|view| view.covers(0.0..0.95)).chain([view]).cycle())
            .map(|(&angle, view)| view.stretch(angle..angle + view.turns(SAMPLE_CELLS)).intervals)
            .collect()
    };
    let mut samples = spread(&if damaged.len() < SAMPLES { all().collect() } else { damaged });
    // A payload may be all one byte. The fields before it have runs of every kind.
    let failed = tally.entries.iter().filter(|entry| !entry.is_right());
    let heads = failed.chain(tally.entries.iter().filter(|entry| entry.is_right())).take(SAMPLES);
    samples
        .extend(heads.map(|entry| {
            view.stretch(entry.angle - view.turns(64)..entry.angle + view.turns(900)).intervals
        }));
    let rough = learn::bank(layout.encoding(), work).map(|channel| {
        samples
            .iter()
            .filter_map(|sample| Some(learn::detect_anywhere(&channel, sample.get(..150)?)?.cost / 150.0))
            .fold(f32::INFINITY, f32::min)
    });
    if tally.entries.is_empty() && rough.fold(f32::INFINITY, f32::min) > NOISE {
        return None;
    }
    let fitted = learn::train(learn::bank(layout.encoding(), work), &samples, plan.fitted);
    let wary =
        learn::bank(layout.encoding(), work).take(1).flat_map(|channel| learn::wary(channel, &samples));
    let unfitted = learn::bank(layout.encoding(), work).filter(|_| plan.unfitted);
    Some(fitted.into_iter().map(|(channel, _)| channel).chain(wary).chain(unfitted).collect())
}

/// How fields lie on this track, as its readable sectors show.
struct Lie {
    /// The turns from an ID to its data.
    data_after_id: Option<f64>,
}

impl Lie {
    fn of(entries: &[Entry]) -> Self {
        let mut offsets: Vec<f64> = entries
            .iter()
            .flat_map(|entry| &entry.sightings)
            .filter_map(|seen| Some(seen.data? - seen.first))
            .collect();
        offsets.sort_by(f64::total_cmp);
        Self { data_after_id: offsets.get(offsets.len() / 2).copied() }
    }

    /// Where the data should start on a turn whose ID starts at `id`, give or take `slack`.
    fn guess<'a>(&self, view: View<'a>, specimen: &Specimen, id: f64, slack: f64) -> Guess<'a> {
        let cells = specimen.data.as_ref().map_or(0, |data| data.cells.start - specimen.first.cells.start);
        let play = view.turns(if self.data_after_id.is_some() { cells / 4 } else { cells / 2 });
        Guess { view, angle: id + self.data_after_id.unwrap_or(view.turns(cells)), slack: slack + play }
    }
}

/// How far from its expected place a field is looked for: well short of the next sector.
fn slack(view: &View<'_>, specimen: &Specimen) -> f64 {
    (0.3 * view.turns(specimen.cells.len())).min(0.012)
}

/// Recovers the data of a sector whose ID is known. The next ID is at the angle `next`.
fn mend(bench: &Bench<'_>, views: &[View<'_>], lie: &Lie, entry: &mut Entry, next: f64) -> Option<()> {
    let specimen = Specimen::blank(bench.layout, bench.place, entry.id, entry.size)?;
    let channel = bench.channels.first()?;
    let has_id = specimen.first.kind == FieldKind::Id;
    let id = Pattern::new(channel, &specimen.cells, &specimen.first, specimen.first.cells.end + 8)
        .filter(|_| has_id);
    let guess = |&view: &View<'_>| {
        let seen =
            entry.sightings.iter().find(|seen| (seen.capture, seen.turn) == (view.capture, view.number));
        let located = || {
            let (stretch, matches) =
                view.find(channel, id.as_ref()?, entry.angle, slack(&view, &specimen), 0);
            Some(view.angle_of(&stretch, id.as_ref()?, pattern::best(&matches)?))
        };
        match (
            seen.and_then(|seen| seen.data).filter(|_| has_id),
            seen.filter(|_| has_id).map(|seen| seen.first).or_else(located),
        ) {
            (Some(angle), _) => (angle, view.turns(24)),
            (None, Some(first)) => {
                let guess = lie.guess(view, &specimen, first, view.turns(24));
                (guess.angle, guess.slack)
            }
            (None, None) => {
                let guess = lie.guess(
                    view,
                    &specimen,
                    entry.angle,
                    if has_id { slack(&view, &specimen) } else { view.turns(200) },
                );
                (guess.angle, guess.slack)
            }
        }
    };
    let covering = views
        .iter()
        .filter(|view| view.covers(entry.angle..entry.angle + view.turns(16 * entry.size)))
        .take(bench.plan.views);
    let guesses: Vec<Guess<'_>> = covering
        .map(|view| (view, guess(view)))
        .map(|(&view, (angle, slack))| Guess { view, angle, slack })
        .collect();
    let (inferred, angle) = field::recover(bench, &specimen, &guesses)?;
    let view = guesses.first()?.view;
    // After an ID without data, the next sector's fields are within reach, and are not its own.
    let is_own = angle + view.turns(4 * crate::encoding::BYTE) < next;
    let end = angle + view.turns(specimen.data.as_ref()?.cells.len());
    let has_room = end < next || inferred.recovery.is_some() || !entry.readings.is_empty();
    (is_own && has_room).then(|| entry.infer(inferred, end))
}
