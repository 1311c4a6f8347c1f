//! The tracks of a disk, as a container's writer asks for them.

use std::borrow::Cow;

use fluxlock_codec::{Bitstream, Flux, Nanos, Sector, Speed, Track};

use super::slots::SlotFiller;
use super::speeds::Speeds;
use super::synthesis::Synthesiser;
use super::{overfull, sectors};
use crate::geometry::Order;
use crate::output::{FilledSlot, Holds, Ledger, Plan, TrackSource};
use crate::{Container, Disk, Image, Result, WriteOptions};

/// The [`TrackSource`] of a disk. It passes each request on to the module for that level.
pub(super) struct Supply<'a> {
    disk: &'a Disk,
    plan: &'a Plan<'a>,
    holds: Holds,
    /// The input, if it is one file in the container that is being written.
    input_of_same_kind: Option<&'a Image>,
    speeds: Speeds<'a>,
    synthesiser: Synthesiser<'a>,
    ledger: &'a Ledger,
}

impl<'a> Supply<'a> {
    pub(super) fn new(
        disk: &'a Disk,
        container: Container,
        holds: Holds,
        plan: &'a Plan<'a>,
        options: &'a WriteOptions,
        ledger: &'a Ledger,
    ) -> Self {
        let input_of_same_kind = match disk.images() {
            [image] if image.container() == container => Some(image),
            _ => None,
        };
        let speeds = Speeds::new(disk, plan, options);
        let synthesiser = Synthesiser { disk, options, speeds, ledger };
        Self { disk, plan, holds, input_of_same_kind, speeds, synthesiser, ledger }
    }

    /// Whether all of the input's track records can be copied into the output.
    pub(super) fn copies_records(&self) -> bool {
        self.input_of_same_kind.is_some() && self.disk.is_as_read()
    }
}

impl TrackSource for Supply<'_> {
    fn speed(&self, track: &Track) -> Option<Speed> {
        self.speeds.of(track)
    }

    fn main_speed(&self) -> Option<Speed> {
        self.speeds.main
    }

    fn stretch(&self, track: &Track) -> f64 {
        self.speeds.stretch(track)
    }

    fn is_changed(&self, track: &Track) -> bool {
        self.disk.is_changed(track)
    }

    fn makes_flux(&self, track: &Track) -> bool {
        self.synthesiser.makes_flux(track)
    }

    fn flux(&self, track: &Track, tick: Nanos, turns: u8) -> Result<Option<Flux>> {
        self.synthesiser.flux(track, tick, turns)
    }

    fn captured_pulses(&self, track: &Track) -> Option<usize> {
        if self.makes_flux(track) || self.synthesiser.drops_holes(track) {
            return None;
        }
        let (image, place) = self.disk.origin(track)?;
        image.pulse_count(place)
    }

    fn cells(&self, track: &Track) -> Result<Option<Bitstream>> {
        self.synthesiser.cells(track)
    }

    fn cells_from_sectors(&self, track: &Track) -> Option<Bitstream> {
        sectors::name_lost_fields(self.disk, track, self.ledger);
        track.encode()
    }

    fn sectors<'t>(&self, track: &'t Track) -> Vec<Cow<'t, Sector>> {
        sectors::list(self.disk, track, self.holds, self.ledger)
    }

    fn fit_to_turn(&self, track: &mut Track, speed: Speed) {
        overfull::fit_to_turn(track, speed, self.ledger);
    }

    fn own_record(&self, track: &Track) -> Result<Option<Vec<u8>>> {
        // A track that the program has changed no longer has an origin.
        match (self.input_of_same_kind, self.disk.origin(track)) {
            (Some(image), Some((_, place))) => image.track_record(place),
            _ => Ok(None),
        }
    }

    fn slots(&self, order: Order, record_bytes: Option<usize>) -> Result<Vec<FilledSlot<'_>>> {
        let format = self.disk.as_original().required_format()?;
        Ok(SlotFiller { disk: self.disk, format, record_bytes, ledger: self.ledger }.fill(order, self.plan))
    }

    fn spend(&self, work: usize) -> Result<()> {
        self.disk.spend(work)
    }

    fn reset_work(&self) {
        self.disk.reset_work();
    }
}
