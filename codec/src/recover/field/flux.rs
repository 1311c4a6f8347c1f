//! The flux of one field, from one turn or from several joined.

use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

use super::Inferred;
use super::template::Template;
use crate::layout::Field;
use crate::recover::channel::Channel;
use crate::recover::constants::field::*;
use crate::recover::detection::Root;
use crate::recover::join::join;
use crate::recover::view::Window;

/// The intervals from a field's lead on, and the transitions at which the lead may end.
pub(super) struct FieldFlux {
    /// The capture that it is from; `None` if several were joined.
    capture: Option<usize>,
    /// The number of the window that it was found in; `None` if several turns were joined.
    pub window: Option<usize>,
    /// Where the field starts.
    pub angle: f64,
    pub intervals: Vec<f32>,
    pub roots: Vec<Root>,
    /// The first interval after the best match of the lead.
    body_start: usize,
    /// The cost of that match.
    pub lead_cost: f32,
    /// The preamble was found as well as the mark. Gap bytes can imitate a mark alone.
    pub has_preamble: bool,
}

impl FieldFlux {
    /// Locates the lead of `template` in `window`, which has this `number` among the search's windows.
    pub(super) fn of_turn(
        channel: &Channel,
        template: &Template<'_>,
        number: usize,
        window: &Window<'_>,
    ) -> Option<Self> {
        let cells = template.cells_after_lead();
        let found = window.locate(channel, &template.lead, cells + cells / CELLS_PER_SPARE_CELL)?;
        let (root, mark_cost) = (found.best.root, found.best.mark_cost);
        // Zeros pass a weak check, so a preamble with no mark must not be taken for a sector of zeros.
        let lacks_needed_mark = !template.is_strong() && mark_cost > 0.0;
        if root.cost >= -LEAST_LEAD_GAIN || lacks_needed_mark {
            return None;
        }
        Some(Self {
            capture: Some(window.view.capture),
            window: Some(number),
            angle: found.angle,
            intervals: found.intervals,
            roots: found.matches.iter().map(|found| found.root).collect(),
            body_start: root.next_interval,
            lead_cost: root.cost,
            has_preamble: root.cost - mark_cost < -LEAST_LEAD_GAIN,
        })
    }

    /// All of `turns` in one, with the lead and the clock of the one numbered `leader`.
    pub(super) fn joined(channel: &Channel, turns: &[Self], leader: usize) -> Option<Self> {
        let own = &turns[leader];
        let mut bodies = vec![own.body()];
        bodies.extend(turns[..leader].iter().chain(&turns[leader + 1..]).map(Self::body));
        let intervals = [&own.intervals[..own.body_start], &join(channel, &bodies)?].concat();
        let is_one_capture = turns.iter().all(|turn| turn.capture == own.capture);
        let capture = if is_one_capture { own.capture } else { None };
        Some(Self { capture, window: None, intervals, roots: own.roots.clone(), ..*own })
    }

    /// The intervals after the lead.
    pub(super) fn body(&self) -> &[f32] {
        &self.intervals[self.body_start..]
    }

    /// `field` as a reading of this flux that has not been accepted.
    pub(super) fn inferred(&self, field: Field, doubtful: Vec<Range<usize>>) -> Inferred {
        Inferred { field, recovery: None, doubtful, capture: self.capture, angle: self.angle }
    }
}
