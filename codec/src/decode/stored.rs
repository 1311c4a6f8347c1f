//! Reading cells that a file holds ready clocked.

use alloc::borrow::Cow;
use alloc::sync::Arc;

use super::job::conclude;
use super::survey::suits;
use super::tally::Tally;
use super::{Decoder, Entry, Hint, Origin, Setting, Turn};
use crate::layout::Site;
use crate::{Bitstream, Encoding, Flux, Nanos, Place, Precompensation, Track};

impl Bitstream {
    /// Flux to decode in place of these cells. It has two turns, so that a sector may cross the index.
    pub fn replay(&self) -> Flux {
        // Eight ticks to a cell are exact for even cells, and fine enough for any others.
        self.to_flux(
            Nanos(self.cell.0 / 8.0),
            if self.weak.is_empty() { 2 } else { 3 },
            Precompensation::NONE,
        )
    }
}

impl Decoder {
    /// Reads the track at `place` from stored cells, which need not be at the track's own rate.
    pub fn decode_bitstream(&self, place: Place, stored: &Bitstream, hint: Option<&Hint>) -> Track {
        let plain =
            hint.is_none() && stored.changes.is_empty() && stored.weak.is_empty() && stored.pulses.len() <= 1;
        let parsed = plain.then(|| self.parse_if_whole(place, stored)).flatten();
        parsed.unwrap_or_else(|| self.decode_with(place, &[stored.replay()], hint))
    }

    /// Most files hold MFM cell for cell, or FM doubled, and then no PLO is needed.
    fn parse_if_whole(&self, place: Place, stored: &Bitstream) -> Option<Track> {
        let turn = Turn { start: 0.0, period: stored.cells.len().max(1) as f64 };
        self.layouts.iter().filter(|layout| layout.holes().is_none()).find_map(|layout| {
            let encoding = layout.encoding();
            let step = if encoding == Encoding::Fm { 2.0 } else { 1.0 };
            let cell = Some(Nanos(stored.cell.0 * step)).filter(|&cell| suits(layout.as_ref(), cell))?;
            let cells = if encoding == Encoding::Fm {
                Cow::Owned(stored.cells.halved())
            } else {
                Cow::Borrowed(&stored.cells)
            };
            let fields = layout.parse(&cells, &Site::new(place, &[]));
            let mut tally = Tally::default();
            let origin = Origin { capture: 0, turn: 0, encoding, first_try: true, wary: false, exact: true };
            tally.absorb(origin, turn, &cells, fields, |at| at as f64 * step, None);
            tally.is_whole(None, Entry::is_settled).then(|| {
                let mut track = Track { all_found: true, whole: true, ..Track::blank(place) };
                let setting = Setting { layout: Arc::clone(layout), cell, slot_offset: None };
                conclude(&mut track, tally, setting, Some(stored.duration()));
                track
            })
        })
    }
}
