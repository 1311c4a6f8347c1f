//! Reading what the PLO cannot. `docs/recovery.md` gives the method and its measured error rate.
//!
//! A model of the channel is fitted to the track. With it, each damaged data field is found by its
//! preamble and mark, and read by sequence detection, turn by turn and then with the turns joined.
//! Places where a sector should be are given an ID, if the flux or the order of the track decides one.

mod channel;
mod discover;
mod field;
mod identity;
mod join;
mod known;
mod learn;
mod pattern;
mod places;
mod sample;
mod search;
mod trellis;
mod vacant;
mod view;
mod work;

use alloc::vec::Vec;
use core::cell::OnceCell;

use channel::Channel;
use known::{Spacing, mend, slack};
use sample::fit_channels;
use view::View;
use work::Work;

use crate::decode::{Capture, Entry, Job};
use crate::layout::Layout;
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
    /// Channels for which the turns are also joined.
    joined_rounds: usize,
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
    refits: false,
    tries: 128,
    whole_turns: 2,
};
const DEEP: Plan =
    Plan { views: 16, fitted: 3, unfitted: true, joined_rounds: 3, refits: true, tries: 160, whole_turns: 6 };

/// What all the fields of one track are recovered with.
struct Tools<'a> {
    layout: &'a dyn Layout,
    place: Place,
    plan: Plan,
    /// Best first.
    channels: Vec<Channel>,
    /// Fitted to the first joined field, whose noise is unlike that of one turn.
    joined: OnceCell<Vec<Channel>>,
}

impl Tools<'_> {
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
        let tools =
            Tools { layout: layout.as_ref(), place: job.place, plan, channels, joined: OnceCell::new() };
        if tally.entries.len() < 2 && !is_stored && layout.holes().is_none() {
            for (field, angle) in discover::ids(job, &tools, &views) {
                tally.add_id(&field, layout.encoding(), angle);
            }
        }
        tally.sort();
        let spacing = Spacing::of(&tally.entries);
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
                mend(&tools, &views, &spacing, entry, next.unwrap_or(starts[0] + 1.0));
            }
        }
        vacant::fill(job, &tools, &views, &spacing, &mut tally);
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
