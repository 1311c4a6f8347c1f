//! Finds the zones inside one family of tracks: runs that were formatted with more, fewer or other
//! sectors than the rest, as opposed to having lost some.

use std::ops::Range;

use fluxlock_codec::Track;

use super::QUORUM;
use super::pattern::Pattern;
use super::signs::{has_duplicates, has_room, is_intact, usual_pitch};
use crate::Shape;
use crate::geometry::Placed;
use crate::vote::found_sectors;

/// A zone goes on across up to this many tracks in a row that have lost some of its sectors.
const LONGEST_LAPSE: usize = 2;

/// Sectors were formatted at another pitch if it is this many times the usual one. Less may come from a
/// change in the drive's speed, and more from sectors that are lost between them.
const OTHER_PITCH: Range<f32> = 1.04..1.5;

/// What the side as a whole says about how readily a zone should be believed.
#[derive(Clone, Copy)]
pub(super) struct SideFacts {
    /// A boot sector describes the main shape, so a file system counts on every track's length.
    pub has_fixed_offsets: bool,
    /// Many of its tracks are damaged, so one that holds less has probably lost the rest.
    pub is_worn: bool,
    pub track_count: usize,
}

pub(super) struct FamilyZone<'a> {
    /// The indices of its tracks in the family.
    pub members: Range<usize>,
    /// Those of its tracks that have lost no sector.
    pub complete_tracks: Vec<Placed<'a>>,
}

/// The zones among the tracks of a `family`, most of which have the `usual` shape.
pub(super) fn zones_in_family<'a>(
    family: &[Placed<'a>],
    usual: &Shape,
    side: SideFacts,
) -> Vec<FamilyZone<'a>> {
    // The holes fix the number of sectors on every track.
    if usual.layout.holes().is_some() {
        return Vec::new();
    }
    let usual = Pattern::of_shape(usual);
    let patterns: Vec<Pattern> = family.iter().map(|placed| Pattern::of_track(placed.track)).collect();
    let usual_track = patterns.iter().position(|pattern| *pattern == usual).map(|index| family[index].track);
    let usual_pitch = usual_track.and_then(usual_pitch);

    let mut zones: Vec<FamilyZone<'a>> = Vec::new();
    for (start, pattern) in patterns.iter().enumerate() {
        let first_free = zones.last().map_or(0, |zone| zone.members.end);
        if start < first_free || *pattern == usual {
            continue;
        }
        let run = run_from(&patterns, start);
        let have_fewer = |others: &[Pattern]| others.iter().all(|other| other.len() < pattern.len());
        let candidate = Candidate {
            tracks: run
                .clone()
                .filter(|&index| patterns[index] == *pattern)
                .map(|index| family[index])
                .collect(),
            pattern,
            usual: &usual,
            usual_pitch,
            is_first: have_fewer(&patterns[..run.start]),
            is_last: have_fewer(&patterns[run.end..]),
            side,
        };
        if candidate.is_zone() {
            let members = widened(run, first_free, &patterns, &usual);
            zones.push(FamilyZone { members, complete_tracks: candidate.tracks });
        }
    }
    zones
}

/// Neighbouring tracks of a family that have the same sectors, and might be a zone.
struct Candidate<'a, 'p> {
    tracks: Vec<Placed<'a>>,
    pattern: &'p Pattern,
    /// The sectors of the rest of the family, and the distance between them.
    usual: &'p Pattern,
    usual_pitch: Option<f32>,
    /// Any tracks of the family that come before them have fewer sectors still.
    is_first: bool,
    /// Any tracks of the family that come after them have fewer sectors still.
    is_last: bool,
    side: SideFacts,
}

impl Candidate<'_, '_> {
    /// Whether the tracks were formatted as they are.
    fn is_zone(&self) -> bool {
        let has_right_extras = |placed: &Placed<'_>| {
            found_sectors(placed.track).all(|sector| self.usual.contains(sector) || sector.status.is_right())
        };
        if self.witnesses() == 0 || !self.tracks.iter().any(has_right_extras) {
            false
        } else if self.pattern.bytes() == self.usual.bytes() {
            // Such a zone moves no offset, so it needs little proof.
            self.pattern.is_consecutive() || self.witnesses() >= 2 && !self.side.has_fixed_offsets
        } else if self.side.has_fixed_offsets {
            false
        } else if self.pattern.beyond(self.usual) > 0 {
            self.is_zone_with_other_sectors()
        } else {
            self.is_zone_with_fewer_sectors()
        }
    }

    /// How many of the tracks show no sign of loss or of copy protection.
    fn witnesses(&self) -> usize {
        self.tracks.iter().filter(|placed| is_intact(placed.track) && !has_duplicates(placed.track)).count()
    }

    fn is_zone_with_other_sectors(&self) -> bool {
        let is_consecutive = self.pattern.is_consecutive();
        let has_all_usual = self.usual.beyond(self.pattern) == 0;
        // One extra sector on one track is a mark of copy protection, unless it is the boot track.
        let needs_one_track =
            is_consecutive && (self.pattern.beyond(self.usual) >= 2 || self.tracks[0].cylinder() == 0);
        needs_one_track || self.witnesses() >= 2 && (has_all_usual || is_consecutive)
    }

    /// A scratch also takes the same sectors from several tracks, so fewer sectors need more proof.
    fn is_zone_with_fewer_sectors(&self) -> bool {
        let rooms: Vec<Option<bool>> =
            self.tracks.iter().map(|placed| self.has_room_for_usual(placed.track)).collect();
        let is_sound = !self.side.is_worn && self.tracks.iter().all(|placed| placed.track.whole);
        if rooms.contains(&Some(true)) || !self.pattern.is_consecutive() || !is_sound {
            return false;
        }
        let witnesses = self.witnesses();
        let is_shown_full = rooms.contains(&Some(false));
        let lacks_only_one = self.usual.beyond(self.pattern) == 1;
        if is_shown_full || self.is_first && !lacks_only_one {
            witnesses >= 2
        } else if self.is_first || !lacks_only_one {
            witnesses >= QUORUM
        } else {
            // One sector is just what a scratch takes, so the zone must be the last quarter of the side.
            self.is_last && witnesses >= QUORUM.max(self.side.track_count / 4)
        }
    }

    /// Whether `track` could have held another of the usual sectors; `None` if it has no timing.
    fn has_room_for_usual(&self, track: &Track) -> Option<bool> {
        // Sectors at another pitch were formatted so, whatever room they leave.
        if let (Some(own), Some(usual)) = (usual_pitch(track), self.usual_pitch)
            && OTHER_PITCH.contains(&(own / usual))
        {
            return Some(false);
        }
        has_room(track, self.usual.mean_size())
    }
}

/// The tracks from `start` to the last that has the same pattern, across short lapses.
fn run_from(patterns: &[Pattern], start: usize) -> Range<usize> {
    let mut last = start;
    for (index, pattern) in patterns.iter().enumerate().skip(start + 1) {
        if pattern.beyond(&patterns[start]) > 0 || index - last > LONGEST_LAPSE + 1 {
            break;
        }
        if *pattern == patterns[start] {
            last = index;
        }
    }
    start..last + 1
}

/// `run`, with the damaged tracks at either end that have sectors found only in this zone. The tracks
/// before `first_free` belong to an earlier zone.
fn widened(mut run: Range<usize>, first_free: usize, patterns: &[Pattern], usual: &Pattern) -> Range<usize> {
    let zone = &patterns[run.start];
    let belongs = |index: usize| patterns[index].beyond(zone) == 0 && patterns[index].beyond(usual) > 0;
    while run.start > first_free && belongs(run.start - 1) {
        run.start -= 1;
    }
    while run.end < patterns.len() && belongs(run.end) {
        run.end += 1;
    }
    run
}
