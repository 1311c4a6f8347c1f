//! Gives each track of one side its shape.
//!
//! A track that differs from the others is one of three things. It is part of a zone if it was formatted
//! so. It is damaged if there is evidence of the sectors that it lacks. Otherwise it is odd: nothing is
//! missing from it, but it gets no zone, because that would move every later sector of a raw image.

use std::ops::RangeInclusive;

use fluxlock_codec::Place;

use super::family::families;
use super::pattern::Pattern;
use super::sectors::{Voters, shape_of};
use super::signs::{are_worn, has_room, is_intact, is_mostly_right};
use super::zones::{SideFacts, zones_in_family};
use super::{QUORUM, VOTING_TRACKS};
use crate::geometry::Placed;
use crate::geometry::boot::Boot;
use crate::vote::{commonest, found_sectors};
use crate::{Catalogue, Shape};

/// The cylinders at the start of a disk, where a boot loader often has tracks of its own kind.
const BOOT_CYLINDERS: u16 = 3;

/// Every look-up of a track's shape walks over the zones, so a hostile file may not have thousands.
const MOST_ZONES: usize = 256;

/// The index of the main shape in [`Side::shapes`].
const MAIN: usize = 0;

/// Neighbouring cylinders of one side that hold the same sectors.
pub(super) struct Zone<'a> {
    pub cylinders: RangeInclusive<u16>,
    pub shape: &'a Shape,
}

/// The tracks of one side that have sectors, and their shapes.
pub(super) struct Side<'a> {
    /// In the order of their cylinders.
    pub tracks: Vec<SideTrack<'a>>,
    shapes: Vec<Shape>,
    facts: SideFacts,
}

#[derive(Clone, Copy)]
pub(super) struct SideTrack<'a> {
    pub placed: Placed<'a>,
    /// The index of its shape in [`Side::shapes`].
    pub shape: usize,
    /// It is of the family that the main shape comes from.
    pub is_main_family: bool,
}

impl SideTrack<'_> {
    pub(super) fn is_in_a_zone(self) -> bool {
        self.shape != MAIN
    }
}

impl<'a> Side<'a> {
    /// Finds the zones among `tracks`, which have sectors and lie on one side.
    pub(super) fn new(tracks: &[Placed<'a>], boot: Option<Boot>, catalogue: &Catalogue) -> Option<Self> {
        let family_of = families(tracks);
        // Cylinder 0 is often a boot track of another kind, so it votes only if it is alone.
        let voters = (0..tracks.len()).filter(|&index| tracks.len() == 1 || tracks[index].cylinder() > 0);
        let main_family = commonest(voters.take(VOTING_TRACKS).map(|index| family_of[index]))?;
        let members = |family: usize| -> Vec<usize> {
            (0..tracks.len()).filter(|&index| family_of[index] == family).collect()
        };

        let main_tracks: Vec<Placed<'a>> =
            members(main_family).into_iter().map(|index| tracks[index]).collect();
        let main = shape_of(&main_tracks, Voters::Family, catalogue)?;
        let boots_from_another_kind = tracks[0].on_disk == Place::new(0, 0) && family_of[0] != main_family;
        let facts = SideFacts {
            has_fixed_offsets: boot.is_some_and(|boot| boot.fits(&main)) && !boots_from_another_kind,
            is_worn: are_worn(tracks.iter().map(|placed| placed.track)),
            track_count: tracks.len(),
        };
        let with_main_shape =
            |(&placed, &family)| SideTrack { placed, shape: MAIN, is_main_family: family == main_family };
        let mut side = Self {
            tracks: tracks.iter().zip(&family_of).map(with_main_shape).collect(),
            shapes: vec![main],
            facts,
        };

        side.split_family(&members(main_family), MAIN, catalogue);
        let family_count = family_of.iter().max().map_or(0, |last| last + 1);
        for family in (0..family_count).filter(|&family| family != main_family) {
            // Boot tracks do not vote with leftovers of the same kind at the far end.
            let members = members(family);
            let at_start = members.iter().enumerate().take_while(|&(nth, &index)| nth == index).count();
            let (boot_tracks, others) = members.split_at(at_start);
            side.add_family(boot_tracks, catalogue);
            side.add_family(others, catalogue);
        }
        Some(side)
    }

    pub(super) fn main_shape(&self) -> &Shape {
        &self.shapes[MAIN]
    }

    pub(super) fn shape_of(&self, track: SideTrack<'_>) -> &Shape {
        &self.shapes[track.shape]
    }

    /// The runs of cylinders that have a shape other than the main one. A track without sectors
    /// belongs to a zone if it lies inside it, or between a long one and the start of the disk.
    pub(super) fn zones(&self) -> Vec<Zone<'_>> {
        let mut zones = Vec::new();
        for (nth, run) in self.tracks.chunk_by(|a, b| a.shape == b.shape).enumerate() {
            let (first, last) = (run[0], run[run.len() - 1]);
            let start = if nth == 0 && run.len() >= QUORUM { 0 } else { first.placed.cylinder() };
            if first.is_in_a_zone() && zones.len() < MOST_ZONES {
                zones.push(Zone { cylinders: start..=last.placed.cylinder(), shape: self.shape_of(first) });
            }
        }
        zones
    }

    /// The tracks that lack sectors of their shape, with no sign that those were ever there.
    pub(super) fn odd_tracks(&self) -> impl Iterator<Item = Place> {
        self.tracks.iter().filter(|&&track| self.is_odd(track)).map(|track| track.placed.on_disk)
    }

    fn is_odd(&self, side_track: SideTrack<'_>) -> bool {
        let (track, shape) = (side_track.placed.track, self.shape_of(side_track));
        let (has, should_have) = (Pattern::of_track(track), Pattern::of_shape(shape));
        if should_have.beyond(&has) == 0 || !is_intact(track) || shape.layout.holes().is_some() {
            return false;
        }
        let smallest = shape.sectors.iter().map(|&(_, size)| size).min().unwrap_or(0);
        let is_full = match has_room(track, smallest) {
            Some(has_room) => !has_room,
            None => has.bytes() >= should_have.bytes() || found_sectors(track).count() == should_have.len(),
        };
        let is_of_another_kind = !side_track.is_main_family && !side_track.is_in_a_zone();
        is_full && !self.facts.is_worn || is_of_another_kind
    }

    /// The tracks with these indices.
    fn placed(&self, members: &[usize]) -> Vec<Placed<'a>> {
        members.iter().map(|&index| self.tracks[index].placed).collect()
    }

    /// Gives a family other than the main one a shape of its own, if it was formatted so.
    fn add_family(&mut self, members: &[usize], catalogue: &Catalogue) {
        let tracks = self.placed(members);
        let is_at_start = tracks.iter().any(|placed| placed.cylinder() < BOOT_CYLINDERS);
        let voters = if is_at_start && tracks.len() == 1 { Voters::BootTrack } else { Voters::Family };
        let Some(shape) = shape_of(&tracks, voters, catalogue) else { return };

        let bytes = Pattern::of_shape(&shape).bytes();
        let main_bytes = Pattern::of_shape(self.main_shape()).bytes();
        let believable = tracks.iter().filter(|placed| is_mostly_right(placed.track)).count();
        // A single-density track holds about 40 % of what a double-density one does. A track with less
        // than a third is a duplicator's mark or a key, and holds none of the disk's data.
        let is_sound_and_full = tracks.iter().any(|placed| is_intact(placed.track) && placed.track.whole)
            && bytes * 3 >= main_bytes;
        let keeps_offsets = bytes == main_bytes && believable > 0;
        let is_zone = keeps_offsets
            || !self.facts.has_fixed_offsets && (is_at_start || believable >= 2 || is_sound_and_full);
        if is_zone && let Some(index) = self.add_zone(members, shape) {
            self.split_family(members, index, catalogue);
        }
    }

    /// Finds the zones inside a family, whose tracks so far all have the shape with the index `usual`.
    fn split_family(&mut self, members: &[usize], usual: usize, catalogue: &Catalogue) {
        for zone in zones_in_family(&self.placed(members), &self.shapes[usual], self.facts) {
            if let Some(shape) = shape_of(&zone.complete_tracks, Voters::Complete, catalogue) {
                self.add_zone(&members[zone.members], shape);
            }
        }
    }

    /// Gives `shape` to the tracks with these indices, and returns its own index.
    fn add_zone(&mut self, members: &[usize], shape: Shape) -> Option<usize> {
        if self.shapes.len() == MOST_ZONES {
            return None;
        }
        let index = self.shapes.len();
        self.shapes.push(shape);
        for &member in members {
            self.tracks[member].shape = index;
        }
        Some(index)
    }
}
