//! What one track shows of its geometry: of what kind it is, and whether it may have lost sectors.

use fluxlock_codec::{Encoding, Track};

use super::QUORUM;
use super::pattern::Pattern;
use crate::Shape;
use crate::vote::{commonest, found_sectors};

/// The bytes of a sector beside its payload, at the least: syncs, marks, ID and checks.
const SECTOR_OVERHEAD: usize = 30;

/// The data rate from which octaves are counted, in kbit/s. The usual rates are powers of two times this.
const OCTAVE_ZERO: f64 = 250.0;

/// What makes two tracks the same kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct TrackKind<'a> {
    layout: &'a str,
    /// The commonest size of its sectors.
    pub size: usize,
    /// The data rate, to the nearest octave.
    pub octave: i32,
}

impl<'a> TrackKind<'a> {
    /// `None` for a track without sectors.
    pub(super) fn of(track: &'a Track) -> Option<Self> {
        Some(Self {
            size: commonest(track.sectors.iter().map(|sector| sector.size))?,
            layout: track.layout.as_ref()?.name(),
            octave: (track.speed?.rate.0 / OCTAVE_ZERO).log2().round() as i32,
        })
    }
}

/// Whether nothing on `track` hints at a sector besides those found.
pub(super) fn is_intact(track: &Track) -> bool {
    let size = found_sectors(track).map(|sector| sector.size).min().unwrap_or(0);
    let has_no_scraps = track.bad_ids == 0 && track.unplaced.is_empty();
    has_no_scraps && (track.all_found || has_room(track, size) == Some(false))
}

/// Whether two sectors have one number, as after copy protection or a format that was cut short.
pub(super) fn has_duplicates(track: &Track) -> bool {
    Pattern::of_track(track).len() < found_sectors(track).count()
}

/// Whether `track` reads without a fault and lacks sectors of `shape`, which it cannot have lost:
/// it has none of that shape's sectors, or no room for more.
pub(crate) fn is_formatted_otherwise(track: &Track, shape: &Shape) -> bool {
    let (has, should_have) = (Pattern::of_track(track), Pattern::of_shape(shape));
    let is_sound = has.len() > 0 && found_sectors(track).all(|sector| sector.status.is_right());
    let is_full = || has_room(track, should_have.mean_size()) == Some(false);
    should_have.beyond(&has) > 0 && is_sound && (has.shared_with(&should_have) == 0 || is_full())
}

/// Whether more than a quarter of `tracks` are damaged. Then damage is the likeliest cause of any other
/// difference among them.
pub(crate) fn are_worn<'a>(tracks: impl Iterator<Item = &'a Track> + Clone) -> bool {
    let formatted = tracks.filter(|track| found_sectors(track).next().is_some());
    let damaged = formatted.clone().filter(|track| !track.whole).count();
    damaged >= QUORUM && damaged * 4 > formatted.count()
}

/// Whether at least half of the sectors on `track` are right. A wrong layout gets fewer by chance.
pub(super) fn is_mostly_right(track: &Track) -> bool {
    let right = found_sectors(track).filter(|sector| sector.status.is_right()).count();
    right > 0 && right * 2 >= found_sectors(track).count()
}

/// Whether some stretch of `track` between two sectors could hold another of `size` bytes. `None` if
/// the source does not say where the sectors lie.
pub(super) fn has_room(track: &Track, size: usize) -> Option<bool> {
    let mut spans = found_sectors(track).map(|sector| sector.angle.clone()).collect::<Option<Vec<_>>>()?;
    spans.sort_by(|a, b| a.start.total_cmp(&b.start));
    let across_index = spans.first()?.start + 1.0 - spans.last()?.end;
    let widest = spans.windows(2).map(|pair| pair[1].start - pair[0].end).fold(across_index, f32::max);
    Some(widest * track.speed?.cells_per_turn() as f32 >= cells_of_sector(size, track.encoding()?) as f32)
}

/// The distance from the start of each sector to that of the next, in turns.
pub(super) fn pitches(track: &Track) -> Vec<f32> {
    let starts: Vec<f32> =
        found_sectors(track).filter_map(|sector| Some(sector.angle.as_ref()?.start)).collect();
    starts.windows(2).map(|pair| pair[1] - pair[0]).collect()
}

/// The median of the track's [`pitches`].
pub(super) fn usual_pitch(track: &Track) -> Option<f32> {
    let mut pitches = pitches(track);
    pitches.sort_by(f32::total_cmp);
    pitches.get(pitches.len() / 2).copied()
}

/// The fewest cells that a sector of `size` bytes takes.
pub(super) fn cells_of_sector(size: usize, encoding: Encoding) -> usize {
    (size + SECTOR_OVERHEAD) * encoding.cells_per_byte()
}
