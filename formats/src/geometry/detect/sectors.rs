//! Which sectors a family of tracks should hold, though each may have lost some.

use std::cmp::Reverse;

use fluxlock_codec::{Speed, Track};

use super::QUORUM;
use super::signs::{TrackKind, cells_of_sector, has_room, pitches};
use crate::geometry::{Placed, is_rigid};
use crate::vote::{commonest, found_sectors};
use crate::{Catalogue, Format, Shape};

/// The size of a sector is voted on by this many tracks.
const SIZE_VOTERS: usize = 64;

/// Sector numbers that lie further apart than this belong to different groups, with nothing lost between.
const WIDEST_HOLE: u8 = 8;

/// The same, where no track was read in full. It is the number of sectors on the densest PC track.
const WIDEST_HOLE_IF_DAMAGED: u8 = 36;

/// Two sectors are neighbours if they lie less than this many times the shortest pitch apart.
const NEIGHBOUR_PITCHES: f32 = 1.5;

/// Sectors may fill this many turns, since their measured pitch is not exact.
const FULL_TURN: f32 = 1.003;

/// A track without timing is taken to have lost at most this many sectors at its ends.
const MOST_LOST_WITHOUT_TIMING: usize = 2;

/// The most sectors that a track is taken to hold if its timing gives no pitch.
const MOST_SECTORS_WITHOUT_A_PITCH: usize = 64;

/// The tracks that are asked for their shape.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Voters {
    /// A family of tracks, any of which may have lost sectors.
    Family,
    /// One track at the start of the disk. It has no others to vote with, and every offset of a raw
    /// image depends on its length.
    BootTrack,
    /// Tracks that are known to be complete, and all hold the same sectors.
    Complete,
}

/// The shape that the tracks were formatted with. They lie on one side, and each has sectors.
pub(super) fn shape_of(placed: &[Placed<'_>], voters: Voters, catalogue: &Catalogue) -> Option<Shape> {
    let tracks: Vec<&Track> = placed.iter().map(|placed| placed.track).collect();
    let usual_size = commonest(tracks.iter().filter_map(|track| Some(TrackKind::of(track)?.size)))?;
    let vote = Vote { tracks, usual_size, catalogue };

    let mut shape = vote.shape_without_sectors(placed[0].on_disk.head)?;
    if let Some(holes) = shape.layout.holes() {
        let numbers = (shape.layout.first_sector()..=u8::MAX).take(holes.into());
        shape.sectors = vote.with_sizes(numbers);
        return Some(shape);
    }
    shape.sectors = vote.with_sizes(vote.numbers());
    if voters != Voters::Complete {
        vote.drop_outliers(&mut shape);
        vote.fill_holes(&mut shape);
        if vote.may_lack_its_ends(&shape, voters) {
            vote.add_lost_ends(&mut shape);
        }
    }
    Some(shape)
}

struct Vote<'a> {
    /// At least one.
    tracks: Vec<&'a Track>,
    usual_size: usize,
    catalogue: &'a Catalogue,
}

impl<'a> Vote<'a> {
    /// The layout and speed that most tracks have, and the head that most IDs name in place of `head`.
    fn shape_without_sectors(&self, head: u8) -> Option<Shape> {
        let mut layouts = self.tracks.iter().filter_map(|track| track.layout.as_ref());
        let name = commonest(layouts.clone().map(|layout| layout.name()))?;
        let layout = layouts.find(|layout| layout.name() == name)?.clone();
        let mut shape = Shape::new(layout, self.speed()?, Vec::new());
        let named_heads =
            self.tracks.iter().flat_map(|track| found_sectors(track)).map(|sector| sector.id.head);
        shape.id_head = commonest(named_heads).filter(|&named| named != head);
        Some(shape)
    }

    /// Without timing, a track that lacks sectors looks as if it turned faster. So there only the fullest vote.
    fn speed(&self) -> Option<Speed> {
        let most = self.tracks.iter().map(|track| track.sectors.len()).max()?;
        let voters =
            self.tracks.iter().filter(|track| track.measured.is_some() || track.sectors.len() + 1 >= most);
        commonest(voters.filter_map(|track| track.speed))
    }

    /// The numbers that are a third as common as the commonest, or that most complete tracks have.
    fn numbers(&self) -> impl Iterator<Item = u8> {
        let complete = self.tracks.iter().copied().filter(|track| track.all_found);
        let majority = complete.clone().count().max(2) / 2;
        let on_complete = tracks_by_number(complete);
        let on_any = tracks_by_number(self.tracks.iter().copied());
        let most = on_any.iter().max().copied().unwrap_or(0).max(1);
        (0..=u8::MAX).filter(move |&number| {
            on_any[usize::from(number)] * 3 >= most || on_complete[usize::from(number)] > majority
        })
    }

    /// Each of `numbers` with the size that it most often has.
    fn with_sizes(&self, numbers: impl Iterator<Item = u8>) -> Vec<(u8, usize)> {
        let with_size = |number: u8| {
            let sectors = self.tracks.iter().flat_map(|track| found_sectors(track));
            let sizes = sectors.filter(|sector| sector.id.sector == number).map(|sector| sector.size);
            (number, commonest(sizes.take(SIZE_VOTERS)).unwrap_or(self.usual_size))
        };
        numbers.map(with_size).collect()
    }

    /// How many tracks show no sign of a sector besides those found.
    fn complete_tracks(&self) -> usize {
        self.tracks.iter().filter(|track| track.all_found).count()
    }

    /// Whether the timing of some track shows that it has no room for another sector.
    fn is_count_proven(&self) -> bool {
        self.tracks.iter().any(|track| track.all_found && track.measured.is_some())
    }

    fn has_timing(&self) -> bool {
        self.tracks[0].measured.is_some()
    }

    fn widest_hole(&self) -> u8 {
        if self.complete_tracks() > 0 { WIDEST_HOLE } else { WIDEST_HOLE_IF_DAMAGED }
    }

    /// Leaves out sectors that are numbered far from the rest and are no part of the disk's data: a rigid
    /// disk's spare numbered 254, or a single key sector beside a known shape.
    fn drop_outliers(&self, shape: &mut Shape) {
        let widest_hole = self.widest_hole();
        let groups = shape.sectors.chunk_by(|(low, _), (high, _)| high - low <= widest_hole);
        let largest = groups.min_by_key(|group| Reverse(group.len())).unwrap_or_default();
        let outliers = shape.sectors.len() - largest.len();
        let without = Shape { sectors: largest.to_vec(), ..shape.clone() };
        if is_rigid(shape.speed) || self.complete_tracks() == 0 || outliers == 1 && self.is_known(&without) {
            *shape = without;
        }
    }

    /// Adds the numbers between the lowest and the highest that no track has, if there is evidence that
    /// they were lost and not left out by design.
    fn fill_holes(&self, shape: &mut Shape) {
        let widest_hole = self.widest_hole();
        let mut filled = shape.clone();
        for (&(low, _), &(high, _)) in shape.sectors.iter().zip(shape.sectors.iter().skip(1)) {
            if high - low <= widest_hole {
                filled.sectors.extend((low + 1..high).map(|number| (number, self.usual_size)));
            }
        }
        filled.sectors.sort_unstable();
        if filled.sectors.len() > shape.sectors.len() && self.have_lost_sectors(shape, &filled) {
            *shape = filled;
        }
    }

    /// Whether tracks that show the sectors of `seen` were formatted with those of `filled`.
    fn have_lost_sectors(&self, seen: &Shape, filled: &Shape) -> bool {
        let (size, count) = (self.usual_size, self.tracks.len());
        // A scratch can take one number from every track, but not a third of them.
        if self.complete_tracks() >= QUORUM && seen.sectors.len() * 3 < filled.sectors.len() * 2 {
            return false;
        }
        let is_known = self.is_known(filled);
        let without_room = self.tracks.iter().filter(|track| has_room(track, size) == Some(false)).count();
        // A track or two cannot outvote the catalogue, since a misread ID takes the room of the true one.
        if without_room * 2 > count && !(is_known && count < QUORUM) {
            return false;
        }
        let are_mostly_damaged = self.complete_tracks() * 2 < count;
        let is_of_one_size = seen.sectors.iter().all(|&(_, other)| other == size);
        let fits_a_turn = filled.sectors.len() * cells_of_sector(size, seen.layout.encoding())
            <= seen.speed.cells_per_turn();
        is_known || are_mostly_damaged || is_of_one_size && fits_a_turn
    }

    /// Whether every track may have lost the same sectors from the start or the end of `shape`.
    fn may_lack_its_ends(&self, shape: &Shape, voters: Voters) -> bool {
        if voters == Voters::BootTrack {
            return !(self.is_count_proven() && self.is_known(shape));
        }
        self.has_timing() && !self.is_count_proven() && (!self.is_known(shape) || self.tracks.len() < QUORUM)
    }

    /// Adds the sectors that are lost from either end of every track: the few that make it a known shape,
    /// or else as many as the pitch leaves room for.
    fn add_lost_ends(&self, shape: &mut Shape) {
        let (Some(&(low, size)), Some(&(high, _))) = (shape.sectors.first(), shape.sectors.last()) else {
            return;
        };
        let capacity = self.capacity(shape, size);
        if let Some(known) = self.likeliest_known(shape, low, capacity) {
            shape.sectors = known.sectors.clone();
        } else if let Some(capacity) = capacity
            && !self.is_count_proven()
            && shape.is_standard()
            && capacity > shape.sectors.len()
            && capacity >= usize::from(high)
        {
            shape.sectors = (low.min(1)..=u8::MAX).take(capacity).map(|number| (number, size)).collect();
        }
    }

    /// How many sectors of `size` a turn has room for, at the usual pitch of neighbours; `None` if no
    /// two neighbours were timed.
    fn capacity(&self, shape: &Shape, size: usize) -> Option<usize> {
        let cells_per_byte = shape.layout.encoding().cells_per_byte();
        let payload_angle = size as f32 * cells_per_byte as f32 / shape.speed.cells_per_turn() as f32;
        let mut pitches: Vec<f32> = self.tracks.iter().flat_map(|track| pitches(track)).collect();
        pitches.retain(|&pitch| pitch > payload_angle);
        pitches.sort_by(f32::total_cmp);
        let shortest = *pitches.first()?;
        let neighbours = pitches.partition_point(|&pitch| pitch < NEIGHBOUR_PITCHES * shortest);
        let usual = pitches[neighbours / 2];
        // At twice the length of a payload, a whole sector may be lost between the two.
        (usual < 2.0 * payload_angle).then(|| ((FULL_TURN / usual) as usize).min(u8::MAX.into()))
    }

    /// The known shape that `shape`, whose `lowest` number is given, is most likely a part of.
    fn likeliest_known(&self, shape: &Shape, lowest: u8, capacity: Option<usize>) -> Option<&'a Shape> {
        let seen = shape.sectors.len();
        let has_angles = self.tracks.iter().any(|track| !pitches(track).is_empty());
        let mut most = match capacity {
            Some(capacity) => capacity,
            None if self.has_timing() || has_angles => MOST_SECTORS_WITHOUT_A_PITCH,
            None => seen + MOST_LOST_WITHOUT_TIMING,
        };
        if self.is_count_proven() {
            most = most.min(seen + 1);
        }
        // Most formats count from 1, so a sector 0 must be seen to be believed.
        let starts_credibly =
            |known: &Shape| known.sectors.first().is_some_and(|&(first, _)| first > 0 || lowest == 0);
        let known = self
            .known_shapes_holding(shape)
            .filter(|known| known.sectors.len() <= most && starts_credibly(known))
            .min_by_key(|known| known.sectors.len().abs_diff(capacity.unwrap_or(0)))?;
        // A format may leave room for one more sector. If nothing seems lost at all, it may leave any.
        let fills_the_turn = capacity.is_none_or(|capacity| known.sectors.len() + 1 >= capacity);
        let is_all_seen = lowest <= 1 && known.sectors.len() == seen;
        (fills_the_turn || is_all_seen).then_some(known)
    }

    fn is_known(&self, shape: &Shape) -> bool {
        self.known_shapes_holding(shape).any(|known| known.sectors == shape.sectors)
    }

    /// The catalogue's shapes that have the layout, the speed and at least the sectors of `shape`.
    fn known_shapes_holding(&self, shape: &Shape) -> impl Iterator<Item = &'a Shape> {
        self.catalogue.formats().iter().flat_map(Format::shapes).filter(move |known| {
            known.layout.name() == shape.layout.name()
                && known.speed == shape.speed
                && shape.sectors.iter().all(|sector| known.sectors.contains(sector))
        })
    }
}

/// For each sector number, how many of `tracks` have it.
fn tracks_by_number<'a>(tracks: impl Iterator<Item = &'a Track>) -> [usize; 256] {
    let mut counts = [0; 256];
    for track in tracks {
        let mut is_counted = [false; 256];
        for number in found_sectors(track).map(|sector| usize::from(sector.id.sector)) {
            counts[number] += usize::from(!is_counted[number]);
            is_counted[number] = true;
        }
    }
    counts
}
