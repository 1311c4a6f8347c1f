//! Reading flux that the PLO cannot. Flux and a specimen of a sector go in, and scored candidates come
//! out.
//!
//! Nothing here knows the state of a track's decoding, or calls a reading right. `decode/rescue/` says
//! where to look, and `decode/trust.rs` gives the verdict. `docs/recovery.md` describes the method.
//!
//! | Module | Its part |
//! |---|---|
//! | `view` | takes intervals from one turn of a capture |
//! | `channel` | models where each transition should appear, and what it costs to find it elsewhere |
//! | `fit`, `models` | fit that model to a track, from several starts |
//! | `pattern` | finds known cells, such as a preamble and a mark |
//! | `trellis`, `traceback`, `detection` | find the likeliest runs after them, with a Viterbi detector |
//! | `search` | lists the next-likeliest runs |
//! | `join` | averages several turns into one |
//! | `weigh` | gives the odds that a reading is wrong although it passes its check |
//! | `field`, `id` | use all of these on one data field, and on one ID |
//! | `constants` | holds every constant, with its unit and its origin |
//!
//! Times are in cells. A *cost* is a negative log likelihood, in nats, so a lower cost is likelier. A
//! *run* is the whole number of cells between two transitions, and an *interval* is the measured time.

mod channel;
pub(crate) mod constants;
mod detection;
mod field;
mod fit;
mod id;
mod join;
mod models;
mod pattern;
mod quick;
mod search;
#[cfg(test)]
mod tests;
mod traceback;
mod trellis;
mod tries;
mod view;
mod weigh;
mod work;

use alloc::vec::Vec;
use core::cell::OnceCell;

use channel::Channel;
pub(crate) use field::{Candidate, FieldRequest, Inferred};
pub(crate) use id::IdScores;
pub(crate) use models::{cost_of_cell_time, is_noise};
pub(crate) use tries::Tries;
pub(crate) use view::{TurnView, Window};
pub(crate) use weigh::TimedCells;
pub(crate) use work::Work;

use crate::Place;
use crate::SectorId;
use crate::layout::{Layout, Specimen};

/// How much recovery tries.
#[derive(Clone, Copy)]
pub(crate) struct SearchPlan {
    /// The turns that are looked at for one sector, over all captures.
    pub turns: usize,
    /// The fitted channels that are tried. Each channel has one round on a field.
    pub fitted_channels: usize,
    /// Whether the starts are also tried as they are, after all other channels.
    pub tries_unfitted_channels: bool,
    /// The rounds in which the turns are also joined.
    pub joined_rounds: usize,
    /// Whether a channel is fitted again to each field that it fails to read.
    pub refits_to_field: bool,
    /// The turns that are searched from end to end when too few IDs are known.
    pub turns_searched_for_ids: usize,
}

/// The channel models of one track, with which its fields are searched for.
pub(crate) struct Recoverer<'a> {
    layout: &'a dyn Layout,
    place: Place,
    plan: SearchPlan,
    /// In the order in which they are tried. There is at least one.
    channels: Vec<Channel>,
    /// The channels for joined turns, whose noise is unlike that of one turn. They are fitted to the
    /// first field that is joined.
    joined_channels: OnceCell<Vec<Channel>>,
}

impl<'a> Recoverer<'a> {
    /// Fits channels to `samples`, each of which is the intervals of a part of the track.
    pub(crate) fn fitted(
        layout: &'a dyn Layout,
        place: Place,
        plan: SearchPlan,
        samples: &[Vec<f32>],
        work: &Work,
    ) -> Self {
        let encoding = layout.encoding();
        let mut channels = models::train(models::starts(encoding, work), samples, plan.fitted_channels);
        channels.extend(models::conservative_models(models::mild(encoding, work), samples));
        if plan.tries_unfitted_channels {
            channels.extend(models::starts(encoding, work));
        }
        Self { layout, place, plan, channels, joined_channels: OnceCell::new() }
    }

    /// Has one general channel, for a track with no true timing to fit one to.
    pub(crate) fn unfitted(layout: &'a dyn Layout, place: Place, plan: SearchPlan, work: &Work) -> Self {
        let channels = alloc::vec![models::mild(layout.encoding(), work)];
        Self { layout, place, plan, channels, joined_channels: OnceCell::new() }
    }

    /// A sector of `size` bytes under `id`, as the track's layout writes it.
    pub(crate) fn specimen(&self, id: SectorId, size: usize) -> Option<Specimen> {
        Specimen::blank(self.layout, self.place, id, size)
    }

    fn best_channel(&self) -> &Channel {
        &self.channels[0]
    }

    /// The channel for joined turns in this `round`. The first call fits them all to `intervals`.
    fn joined_channel(&self, round: usize, intervals: &[f32]) -> &Channel {
        let channels = self.joined_channels.get_or_init(|| {
            let starts = self.channels.iter().take(self.plan.fitted_channels).cloned();
            models::train(starts, &[intervals.to_vec()], self.plan.joined_rounds)
        });
        channels.get(round).unwrap_or(self.best_channel())
    }
}
