//! How a writer gets each track at the level of its container.

use std::borrow::Cow;

use fluxlock_codec::{Bitstream, Flux, Nanos, Sector, Speed, Track};

use crate::geometry::Order;
use crate::{Catalogue, Error, Format, Level, Remedy, Result, Slot};

/// Gives the tracks of a [`Plan`](super::Plan) at any level, whatever they were read from.
///
/// Each method names in the ledger what its own step loses. A writer names only what it drops afterwards.
pub(crate) trait TrackSource: Sync {
    /// The speed at which `track` is written.
    fn speed(&self, track: &Track) -> Option<Speed>;

    /// The speed of most tracks. Its rate is the controller's setting, of which FM moves data at half.
    fn main_speed(&self) -> Option<Speed>;

    /// What every time in the capture of `track` is multiplied by, to bring the disk to its proper speed.
    fn stretch(&self, track: &Track) -> f64;

    /// Whether a program has changed `track`, so that what the input says about it no longer holds.
    fn is_changed(&self, track: &Track) -> bool;

    /// Whether [`flux`](Self::flux) makes new flux for `track`, instead of copying its capture.
    fn makes_flux(&self, track: &Track) -> bool;

    /// The capture of `track`, or else `turns` turns of new flux that are counted in `tick`s. `None` for a
    /// track that was never captured and has no sectors.
    fn flux(&self, track: &Track, tick: Nanos, turns: u8) -> Result<Option<Flux>>;

    /// The number of pulses in the capture that [`flux`](Self::flux) would copy, if that is known without
    /// loading the capture.
    fn captured_pulses(&self, track: &Track) -> Option<usize>;

    /// One turn of cells; `None` for a track that was never captured and has no sectors.
    fn cells(&self, track: &Track) -> Result<Option<Bitstream>>;

    /// One turn of cells that is laid out anew from the sectors, even if the track was captured.
    fn cells_from_sectors(&self, track: &Track) -> Option<Bitstream>;

    /// The sectors of `track` as a container of IBM sectors can list them: no more than it
    /// [holds](super::Holds), and each of the size that its ID states.
    fn sectors<'t>(&self, track: &'t Track) -> Vec<Cow<'t, Sector>>;

    /// Shortens bad sectors, and at worst leaves sectors out, until the IBM `track` fits a turn at `speed`.
    fn fit_to_turn(&self, track: &mut Track, speed: Speed);

    /// The bytes in which the input stores `track`, if the input is in the container that is being written.
    fn own_record(&self, track: &Track) -> Result<Option<Vec<u8>>>;

    /// Every slot of an image whose sides are in `order`. If the image holds records of `record_bytes`
    /// each, and not bare payloads, it keeps their checksums.
    fn slots(&self, order: Order, record_bytes: Option<usize>) -> Result<Vec<FilledSlot<'_>>>;

    /// Counts `work` of the writer's own against the input's limits.
    fn spend(&self, work: usize) -> Result<()>;

    /// Starts the count of work afresh, for a writer that goes over the tracks a second time.
    fn reset_work(&self);
}

/// The room for one sector in an image, and the sector for it; `None` if no data was read.
pub(crate) struct FilledSlot<'a> {
    pub slot: Slot,
    pub sector: Option<&'a Sector>,
}

/// What a writer may know about the disk as it was read.
pub(crate) struct Original<'a> {
    /// The level of the container that it came from.
    pub level: Level,
    pub format: Option<&'a Format>,
    pub catalogue: &'a Catalogue,
    /// Some track holds a recording in no known layout.
    pub has_foreign_tracks: bool,
    /// Its tracks were read backwards.
    pub is_reversed: bool,
}

impl<'a> Original<'a> {
    /// The format, for a container that cannot do without one.
    pub(crate) fn required_format(&self) -> Result<&'a Format> {
        self.format.ok_or_else(|| {
            Error::unsupported("the disk has no geometry; give one with ").then(Remedy::Format(None))
        })
    }

    /// The catalogue's entry under the name of the format. The disk itself may be only a part of that.
    pub(crate) fn catalogue_entry(&self) -> Option<&'a Format> {
        self.catalogue.format(self.format?.name()?).ok()
    }
}
