//! A track: its sectors, and the layout in which they were recorded.
//!
//! It is not in `model/` with the other values, because it holds a [`Layout`] and `model/` imports nothing.

use alloc::sync::Arc;
use alloc::vec::Vec;
use core::ops::Range;

use crate::layout::Layout;
use crate::model::numbering::is_misnumbered;
use crate::{Bitstream, Encoding, Nanos, Place, Sector, Speed};

/// The most cells that [`Track::encode`] makes of one turn, so that a false speed cannot ask for all memory.
const MOST_CELLS: usize = 1 << 24;

/// The sectors of one track, and how they were recorded.
///
/// The decoder fills in every field. [`encode`](Self::encode) needs only the layout, the speed and the
/// sectors, which [`new`](Self::new) takes.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Track {
    /// Its cylinder and head.
    pub place: Place,
    /// How its sectors are laid out; `None` if none was found.
    pub layout: Option<Arc<dyn Layout>>,
    /// The rate and spindle speed that it was made for.
    pub speed: Option<Speed>,
    /// The rate and spindle speed at which it was read, where the source has timing.
    pub measured: Option<Speed>,
    /// The number of sector holes, if the capture shows any.
    pub holes: Option<u8>,
    /// Its sectors, in the order in which they pass the head.
    pub sectors: Vec<Sector>,
    /// Data fields that belong to no readable ID.
    pub unplaced: Vec<Unplaced>,
    /// The number of ID fields that never read with a right checksum.
    pub bad_ids: usize,
    /// On a track without sectors, the commonest intervals between transitions. Blank tracks and
    /// noise have none.
    pub peaks: Vec<Nanos>,
    /// Whether it has no sectors, and its intervals are those of a group code (GCR), which is not decoded.
    pub gcr: bool,
    /// Whether all its sectors were found: there is no sign of another, and no unexplained room for one.
    pub all_found: bool,
    /// Whether all its sectors were found, and all are right. [`set_all_found`](Self::set_all_found) keeps
    /// it in step.
    pub whole: bool,
    /// Whether recovery stopped at [its limit](crate::Decoder::with_recovery_work), so that more work
    /// might read more.
    pub out_of_work: bool,
    /// How its flux was clocked, if it was decoded and has a layout.
    pub(crate) clocking: Option<Clocking>,
}

/// What it takes, besides the layout, to read a track's flux again as it was read the first time.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Clocking {
    /// How long a cell lasts in the flux.
    pub cell: Nanos,
    /// For a hard-sector layout in a capture with one pulse a turn: how far sector 0 starts after the
    /// pulse, in slots.
    pub slot_offset: Option<f64>,
}

/// A data field that could not be put under an ID.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Unplaced {
    /// Where it starts and ends, as fractions of a turn from the index.
    pub angle: Range<f32>,
    /// Its payload.
    pub data: Vec<u8>,
    /// Whether its checksum is right.
    pub intact: bool,
}

impl Unplaced {
    /// A field over `angle` that holds `data`.
    pub fn new(angle: Range<f32>, data: Vec<u8>, intact: bool) -> Self {
        Self { angle, data, intact }
    }
}

impl Track {
    /// A track with nothing on it.
    pub fn blank(place: Place) -> Self {
        Self {
            place,
            layout: None,
            speed: None,
            measured: None,
            holes: None,
            sectors: Vec::new(),
            unplaced: Vec::new(),
            bad_ids: 0,
            peaks: Vec::new(),
            gcr: false,
            all_found: false,
            whole: false,
            out_of_work: false,
            clocking: None,
        }
    }

    /// A track that holds `sectors`, in that order.
    pub fn new(place: Place, layout: Arc<dyn Layout>, speed: Speed, sectors: Vec<Sector>) -> Self {
        let holes = layout.holes();
        let mut track =
            Self { layout: Some(layout), speed: Some(speed), holes, sectors, ..Self::blank(place) };
        track.set_all_found(true);
        track
    }

    /// Sets [`all_found`](Self::all_found), and brings [`whole`](Self::whole) in step with it and with the
    /// sectors. Call it after changing them.
    pub fn set_all_found(&mut self, all_found: bool) {
        self.all_found = all_found;
        self.whole = all_found && self.sectors.iter().all(|sector| sector.status.is_right());
    }

    /// The encoding of its layout.
    pub fn encoding(&self) -> Option<Encoding> {
        self.layout.as_ref().map(|layout| layout.encoding())
    }

    /// The best of the sectors numbered `number`. Among equals, the first after the index. One that is
    /// [misnumbered](Self::is_misnumbered) comes last.
    pub fn sector(&self, number: u8) -> Option<&Sector> {
        let numbered = || self.sectors.iter().filter(move |sector| sector.id.sector == number);
        let in_step = numbered().filter(|sector| !self.is_misnumbered(sector));
        in_step.min_by_key(|sector| sector.status.rank()).or_else(|| numbered().next())
    }

    /// Whether `sector` is a hard sector whose header gives the number of another hole, on a track whose
    /// other sectors are in step with their holes. Its data must not be taken for that other sector's.
    pub fn is_misnumbered(&self, sector: &Sector) -> bool {
        let holes = self.layout.as_ref().and_then(|layout| layout.holes());
        holes.is_some_and(|holes| is_misnumbered(sector, &self.sectors, holes))
    }

    /// Writes the sectors out as one turn of cells. Bad sectors get a wrong checksum, and missing
    /// ones an empty stretch. A track that is too full comes out longer than one turn. `None` without a
    /// layout, or without a speed that gives a turn at most 2²⁴ cells.
    pub fn encode(&self) -> Option<Bitstream> {
        let speed = self.speed.filter(|speed| speed.cells_per_turn() <= MOST_CELLS)?;
        Some(self.layout.as_ref()?.write_track(&self.sectors, speed))
    }
}
