//! What the rest of a disk tells the decoder about a damaged track.

use std::cmp::Reverse;

use fluxlock_codec::{Hint, Place, SectorId, Track};

use crate::geometry::{IdNumbering, Placed};
use crate::vote::named_cylinder;
use crate::{Format, Selection, Shape};

/// A model is looked for among this many tracks on either side. That covers any floppy, and keeps the
/// search short on a rigid disk.
const NEIGHBOURHOOD: usize = 200;

/// The source of hints for the tracks of one disk.
pub(super) struct Hints<'a> {
    /// Sorted by their places in the file.
    tracks: &'a [Track],
    format: &'a Format,
    numbering: IdNumbering,
}

impl<'a> Hints<'a> {
    pub(super) fn new(tracks: &'a [Track], selection: &Selection, format: &'a Format) -> Self {
        Self { tracks, format, numbering: IdNumbering::learn(&Placed::all(tracks, selection), format) }
    }

    /// The hint for a track that should have `shape`.
    pub(super) fn for_track(&self, placed: Placed<'_>, shape: &Shape) -> Option<Hint> {
        let in_file = placed.track.place;
        let nominal = Track::new(in_file, shape.layout.clone(), shape.speed, Vec::new());
        Hint::new(self.model(in_file, shape).unwrap_or(&nominal), self.expected_ids(placed, shape))
    }

    /// The IDs that the track should have, under the cylinder that it names itself if it names any.
    fn expected_ids(&self, placed: Placed<'_>, shape: &Shape) -> Vec<SectorId> {
        let named = named_cylinder(placed.track);
        let id = |&(number, size): &(u8, usize)| {
            let mut id = self.numbering.id(self.format, placed.on_disk, shape, number, size);
            id.cylinder = named.unwrap_or(id.cylinder);
            id
        };
        shape.sectors.iter().map(id).collect()
    }

    /// The track of `shape` that shows the angles of the most sectors. Of equals, it is the nearest to
    /// `in_file` on the same side.
    fn model(&self, in_file: Place, shape: &Shape) -> Option<&Track> {
        let index = self.tracks.partition_point(|track| track.place < in_file);
        let end = (index + NEIGHBOURHOOD).min(self.tracks.len());
        let rank = |track: &&Track| {
            let with_angle = track.sectors.iter().filter(|sector| sector.angle.is_some()).count();
            let is_other_side = track.place.head != in_file.head;
            let distance = track.place.cylinder.abs_diff(in_file.cylinder);
            (Reverse(with_angle.min(shape.sectors.len())), is_other_side, distance)
        };
        self.tracks[index.saturating_sub(NEIGHBOURHOOD)..end]
            .iter()
            .filter(|track| track.measured.is_some() && shape.describes(track))
            .min_by_key(rank)
    }
}
