//! Divides one side of a disk into zones: runs of tracks that hold the same sectors.
//!
//! A track that differs from the others is one of three things. It is a zone if it was formatted so.
//! It is damaged if there is evidence of the sectors that it lacks. Otherwise it is odd: nothing is
//! missing from it, but it gets no zone, because that would move every later sector of a raw image.

use std::ops::{Range, RangeInclusive};

use fluxlock_codec::{Place, Track};

use super::family::families;
use super::pattern::{Pattern, are_worn, found, has_room, has_twins, is_intact, is_mostly_right, pitch};
use super::sectors::{Voters, shape_of};
use super::{Placed, QUORUM, commonest};
use crate::geometry::boot::Boot;
use crate::{Catalogue, Shape};

/// The cylinders at the start of a disk, where a boot loader often has tracks of its own kind.
const LEADING: u16 = 3;

/// The first so many tracks decide a side's main shape. Later ones may be left from an older format.
pub(super) const VOTING_TRACKS: usize = 35;

/// A zone goes on across up to this many tracks in a row that have lost some of its sectors.
const LONGEST_LAPSE: usize = 2;

/// A spacing this many times the usual one is more than a drive's speed varies from track to track.
const OTHER_PITCH: f32 = 1.04;

/// Every look-up of a track's shape walks over the zones, so a hostile file may not have thousands.
const MOST_ZONES: usize = 256;

/// Neighbouring cylinders of one side that hold the same sectors.
pub(super) struct Zone<'a> {
    pub cylinders: RangeInclusive<u16>,
    pub shape: &'a Shape,
}

/// The shape of each track of a side.
pub(super) struct Side<'a> {
    /// Its tracks that have sectors, in order.
    pub tracks: Vec<Placed<'a>>,
    /// The shapes found. The first is the main one.
    pub shapes: Vec<Shape>,
    /// For each of `tracks`, its place in `shapes`.
    pub shape_of: Vec<usize>,
    /// For each of `tracks`, whether it is of the main shape's family.
    pub is_main_family: Vec<bool>,
    /// The boot sector describes the main shape, so a file system counts on every track's length.
    is_fixed: bool,
    /// Many of its tracks are damaged, so one that holds less has probably lost the rest.
    is_worn: bool,
}

impl<'a> Side<'a> {
    /// Finds the zones among `tracks`, which have sectors and lie on one side.
    pub(super) fn new(tracks: Vec<Placed<'a>>, boot: Option<Boot>, catalogue: &Catalogue) -> Option<Self> {
        let family_of = families(&tracks);
        let voters = (0..tracks.len()).filter(|&at| tracks.len() == 1 || tracks[at].0.cylinder > 0);
        let main_family = commonest(voters.take(VOTING_TRACKS).map(|at| family_of[at]))?;
        let members =
            |family: usize| (0..family_of.len()).filter(|&at| family_of[at] == family).collect::<Vec<_>>();

        let main_tracks: Vec<Placed<'a>> = members(main_family).into_iter().map(|at| tracks[at]).collect();
        let main = shape_of(&main_tracks, Voters::Zone, catalogue)?;
        let boots_from_other_kind = tracks[0].0 == Place::new(0, 0) && family_of[0] != main_family;
        let mut side = Self {
            is_fixed: boot.is_some_and(|boot| fits_boot(&main, boot)) && !boots_from_other_kind,
            is_worn: are_worn(tracks.iter().map(|(_, track)| *track)),
            shapes: vec![main],
            shape_of: vec![0; tracks.len()],
            is_main_family: family_of.iter().map(|&family| family == main_family).collect(),
            tracks,
        };
        side.split_family(&members(main_family), 0, catalogue);
        let family_count = family_of.iter().max().map_or(0, |last| last + 1);
        for family in (0..family_count).filter(|&family| family != main_family) {
            // Boot tracks do not vote with leftovers of the same kind at the far end.
            let members = members(family);
            let in_front = members.iter().enumerate().take_while(|&(nth, &at)| nth == at).count();
            let (front, rest) = members.split_at(in_front);
            side.add_family(front, catalogue);
            side.add_family(rest, catalogue);
        }
        Some(side)
    }

    pub(super) fn main_shape(&self) -> &Shape {
        &self.shapes[0]
    }

    /// The runs of cylinders that have a shape other than the main one. A track without sectors
    /// belongs to a zone if it lies inside it, or between it and the start of the disk.
    pub(super) fn zones(&self) -> Vec<Zone<'_>> {
        let numbered: Vec<(u16, usize)> = self
            .tracks
            .iter()
            .zip(&self.shape_of)
            .map(|((place, _), &shape)| (place.cylinder, shape))
            .collect();
        let mut zones = Vec::new();
        for (at, run) in numbered.chunk_by(|a, b| a.1 == b.1).enumerate() {
            let (first, shape) = run[0];
            let start = if at == 0 && run.len() >= QUORUM { 0 } else { first };
            if shape > 0 && zones.len() < MOST_ZONES {
                zones.push(Zone { cylinders: start..=run[run.len() - 1].0, shape: &self.shapes[shape] });
            }
        }
        zones
    }

    /// The tracks that lack sectors of their shape, with no sign that those were ever there.
    pub(super) fn odd_tracks(&self) -> impl Iterator<Item = Place> {
        let is_odd = |at: &usize| {
            let (track, shape) = (self.tracks[*at].1, &self.shapes[self.shape_of[*at]]);
            let (has, should_have) = (Pattern::of_track(track), Pattern::of_shape(shape));
            if should_have.beyond(&has) == 0 || !is_intact(track) || shape.layout.holes().is_some() {
                return false;
            }
            let is_full =
                match has_room(track, shape.sectors.iter().map(|sector| sector.1).min().unwrap_or(0)) {
                    Some(has_room) => !has_room,
                    None => has.bytes() >= should_have.bytes() || found(track).count() == should_have.len(),
                };
            let is_other_kind = !self.is_main_family[*at] && self.shape_of[*at] == 0;
            is_full && !self.is_worn || is_other_kind
        };
        (0..self.tracks.len()).filter(is_odd).map(|at| self.tracks[at].0)
    }

    /// Gives a family other than the main one a shape of its own, if it has earned one.
    fn add_family(&mut self, members: &[usize], catalogue: &Catalogue) {
        let tracks: Vec<Placed<'a>> = members.iter().map(|&at| self.tracks[at]).collect();
        let is_leading = tracks.iter().any(|(place, _)| place.cylinder < LEADING);
        let voters = if is_leading && tracks.len() == 1 { Voters::BootTrack } else { Voters::Zone };
        let Some(shape) = shape_of(&tracks, voters, catalogue) else { return };

        let (bytes, main_bytes) =
            (Pattern::of_shape(&shape).bytes(), Pattern::of_shape(self.main_shape()).bytes());
        let believable = tracks.iter().filter(|(_, track)| is_mostly_right(track)).count();
        // An FM track holds about 40 % of what an MFM track does. One with much less is a token.
        let is_sound_and_full =
            tracks.iter().any(|(_, track)| is_intact(track) && track.whole) && bytes * 3 >= main_bytes;
        let keeps_offsets = bytes == main_bytes && believable > 0;
        let is_zone = keeps_offsets || !self.is_fixed && (is_leading || believable >= 2 || is_sound_and_full);
        if is_zone && let Some(number) = self.add_zone(members, shape) {
            self.split_family(members, number, catalogue);
        }
    }

    /// Finds the zones inside a family, whose tracks so far all have the shape numbered `usual`.
    fn split_family(&mut self, members: &[usize], usual: usize, catalogue: &Catalogue) {
        if self.shapes[usual].layout.holes().is_some() {
            return;
        }
        let usual = Pattern::of_shape(&self.shapes[usual]);
        let patterns: Vec<Pattern> = members.iter().map(|&at| Pattern::of_track(self.tracks[at].1)).collect();
        let usual_track =
            patterns.iter().position(|pattern| *pattern == usual).map(|at| self.tracks[members[at]].1);
        let usual_pitch = usual_track.and_then(pitch);
        let (mut start, mut first_free) = (0, 0);
        while start < members.len() {
            if patterns[start] == usual {
                start += 1;
                continue;
            }
            let run = run_from(&patterns, start);
            let exact: Vec<Placed<'a>> = run
                .clone()
                .filter(|&at| patterns[at] == patterns[start])
                .map(|at| self.tracks[members[at]])
                .collect();
            let have_fewer =
                |others: &[Pattern]| others.iter().all(|other| other.len() < patterns[start].len());
            let (is_first, is_last) = (have_fewer(&patterns[..run.start]), have_fewer(&patterns[run.end..]));
            let candidate = Candidate { tracks: &exact, pattern: &patterns[start], is_first, is_last };
            if !self.is_zone(&candidate, &usual, usual_pitch) {
                start += 1;
                continue;
            }
            let run = widened(run, first_free, &patterns, &usual);
            if let Some(shape) = shape_of(&exact, Voters::Exact, catalogue) {
                self.add_zone(&members[run.clone()], shape);
            }
            (start, first_free) = (run.end, run.end);
        }
    }

    /// Whether tracks that differ from the `usual` ones of their family were formatted so.
    fn is_zone(&self, candidate: &Candidate<'_>, usual: &Pattern, usual_pitch: Option<f32>) -> bool {
        let Candidate { tracks, pattern, is_first, is_last } = *candidate;
        let (extra, lacking) = (pattern.beyond(usual), usual.beyond(pattern));
        let length = tracks.iter().filter(|(_, track)| is_intact(track) && !has_twins(track)).count();
        let extras_are_right = tracks
            .iter()
            .any(|(_, track)| found(track).all(|sector| usual.contains(sector) || sector.status.is_right()));
        if length == 0 || !extras_are_right {
            return false;
        }
        if pattern.bytes() == usual.bytes() {
            return pattern.is_consecutive() || length >= 2 && !self.is_fixed;
        }
        if self.is_fixed {
            return false;
        }
        if extra > 0 {
            // One extra sector on one track is a mark of copy protection, unless it is the boot track.
            let is_lone_zone = pattern.is_consecutive() && (extra >= 2 || tracks[0].0.cylinder == 0);
            return length >= 2 && (lacking == 0 || pattern.is_consecutive()) || is_lone_zone;
        }

        // A scratch also takes the same sectors from several tracks, so fewer sectors need more proof.
        let size = usual.bytes() / usual.len().max(1);
        let has_room_for_usual = |track: &Track| match pitch(track).zip(usual_pitch) {
            // Sectors at another spacing were formatted so, whatever room they leave.
            Some((own, usual)) if (OTHER_PITCH..1.5).contains(&(own / usual)) => Some(false),
            _ => has_room(track, size),
        };
        let rooms: Vec<Option<bool>> = tracks.iter().map(|(_, track)| has_room_for_usual(track)).collect();
        let is_sound = !self.is_worn && tracks.iter().all(|(_, track)| track.whole);
        if rooms.contains(&Some(true)) || !pattern.is_consecutive() || !is_sound {
            return false;
        }
        match lacking {
            _ if rooms.contains(&Some(false)) => length >= 2,
            1 if is_first => length >= QUORUM,
            1 => is_last && length >= QUORUM.max(self.tracks.len() / 4),
            _ if is_first => length >= 2,
            _ => length >= QUORUM,
        }
    }

    /// Gives `shape` to the tracks numbered `members`, and returns its number.
    fn add_zone(&mut self, members: &[usize], shape: Shape) -> Option<usize> {
        if self.shapes.len() == MOST_ZONES {
            return None;
        }
        let number = self.shapes.len();
        self.shapes.push(shape);
        members.iter().for_each(|&at| self.shape_of[at] = number);
        Some(number)
    }
}

/// Neighbouring tracks of a family that have the same sectors, and might be a zone.
#[derive(Clone, Copy)]
struct Candidate<'a> {
    tracks: &'a [Placed<'a>],
    pattern: &'a Pattern,
    /// Any tracks of the family that come before them have fewer sectors still.
    is_first: bool,
    /// Any tracks of the family that come after them have fewer sectors still.
    is_last: bool,
}

/// The tracks from `start` to the last that has the same pattern, across short lapses.
fn run_from(patterns: &[Pattern], start: usize) -> Range<usize> {
    let mut last = start;
    for (at, pattern) in patterns.iter().enumerate().skip(start + 1) {
        if pattern.beyond(&patterns[start]) > 0 || at - last > LONGEST_LAPSE + 1 {
            break;
        }
        if *pattern == patterns[start] {
            last = at;
        }
    }
    start..last + 1
}

/// `run`, with the damaged tracks at either end that have sectors found only in this zone.
fn widened(mut run: Range<usize>, first_free: usize, patterns: &[Pattern], usual: &Pattern) -> Range<usize> {
    let zone = &patterns[run.start];
    let belongs = |at: usize| patterns[at].beyond(zone) == 0 && patterns[at].beyond(usual) > 0;
    while run.start > first_free && belongs(run.start - 1) {
        run.start -= 1;
    }
    while run.end < patterns.len() && belongs(run.end) {
        run.end += 1;
    }
    run
}

/// Whether `shape` is the one that `boot` describes, but for up to two sectors lost from its end.
pub(super) fn fits_boot(shape: &Shape, boot: Boot) -> bool {
    let claimed = sectors_of_boot(boot);
    shape.is_ibm() && shape.sectors.len() + 2 >= claimed.len() && claimed.starts_with(&shape.sectors)
}

pub(super) fn sectors_of_boot(boot: Boot) -> Vec<(u8, usize)> {
    (1..=boot.sectors).map(|number| (number, boot.size)).collect()
}
