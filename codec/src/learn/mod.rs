//! Learning from a disk what its drive's manual leaves to the controller: the sync, the address, the
//! sector size, the CRC, and the number of the first sector. `docs/layouts.md` gives the method.
//!
//! Decode the disk first. [`tracks_to_study`] then names a few tracks, or none if the known layouts
//! explain the disk, and [`layout`] learns from their flux.
//!
//! Inside, `sample` clocks those tracks and finds each preamble, `frame` finds the lengths and CRCs of the
//! records that follow, `address` what their first bytes mean, and `placement` where they lie. `draft` puts a
//! definition together, which is kept only if it reads more sectors than the known layouts do.
//!
//! ```
//! use fluxlock_codec::{Decoder, Definitions, Nanos, Place, Precompensation, Sector, SectorId, Track, learn};
//! use fluxlock_codec::layout::Layout;
//!
//! // A track from a controller that keeps 400 bytes in a sector.
//! let mut theirs = Definitions::builtin();
//! theirs.add("[[layout]]\nname = 'theirs'\nbase = 'finch'\nsize = 400\npitch = 480")?;
//! let (layout, place) = (theirs.layout("theirs").unwrap(), Place::new(0, 0));
//! let sectors = (0..28).map(|number| Sector::new(SectorId::new(place, number, 400), vec![number; 400]));
//! let track = Track::new(place, layout.clone(), layout.speed().unwrap(), sectors.collect());
//! let flux = track.encode().unwrap().to_flux(Nanos(5.0), 1, Precompensation::NONE);
//!
//! let known = Definitions::builtin();
//! assert_eq!(learn::tracks_to_study(&[Decoder::new(&known).decode(place, &[flux.clone()])]), [place]);
//! assert_eq!(learn::layout(&known, &[(place, flux)]).map(|learnt| learnt.size()), Some(400));
//! # Ok::<(), fluxlock_codec::DefinitionError>(())
//! ```

mod address;
mod blank;
mod crcs;
mod draft;
mod frame;
mod placement;
mod sample;
mod study;

use alloc::sync::Arc;
use alloc::vec::Vec;

pub use study::tracks_to_study;
use study::{MOST_TRACKS, is_explained, numbers_read, shifted_numbering};

use crate::layout::{Described, Layout};
use crate::{Decoder, Definitions, Effort, Flux, Place, Track};

/// A layout is believed only if it reads at least this many sectors.
const FEWEST_SECTORS: usize = 8;

/// A layout that reads the `captures` of some tracks where those that are `known` do not.
///
/// It is either a known layout with another first sector number, or a new one called `learnt`. Only
/// the first twelve captures are looked at.
pub fn layout(known: &Definitions, captures: &[(Place, Flux)]) -> Option<Arc<Described>> {
    let captures = &captures[..captures.len().min(MOST_TRACKS)];
    let decoder = Decoder::new(known).with_effort(Effort::Fast);
    let mut before = decode(&decoder, captures);
    let mut renumbered = None;
    if let Some((layout, tracks)) = renumber(&decoder, captures, &before) {
        renumbered = Some(layout);
        before = tracks;
    }
    if mostly(before.iter().map(is_explained)) {
        return renumbered;
    }
    // A new layout must read half as much again as the known ones, which may only lack worn sectors.
    let needed = FEWEST_SECTORS.max(sectors_read(&before) * 3 / 2 + 1);
    let is_better = |draft: &Arc<Described>| {
        sectors_read(&decode(&decoder.clone().with_layout(draft.clone()), captures)) >= needed
    };
    let drafts = sample::each_encoding(known, captures).filter_map(|sample| draft::layout(&sample, known));
    drafts.map(Arc::new).find(is_better).or(renumbered)
}

/// The layout of `tracks` made to count from their lowest number, and the tracks as it reads them. `None`
/// unless it then reads more, and finds the last sector on most of them.
fn renumber(
    decoder: &Decoder,
    captures: &[(Place, Flux)],
    tracks: &[Track],
) -> Option<(Arc<Described>, Vec<Track>)> {
    let renumbered = Arc::new(shifted_numbering(tracks)?);
    let last = renumbered.first_sector() + (renumbered.holes()? - 1);
    let after = decode(&decoder.clone().with_layout(renumbered.clone()), captures);
    let formatted = after.iter().filter(|track| !track.sectors.is_empty()).count();
    let with_last = after.iter().filter(|track| numbers_read(track).contains(&last)).count();
    let needed = FEWEST_SECTORS.max(sectors_read(tracks) + 1);
    if sectors_read(&after) < needed || 2 * with_last <= formatted {
        return None;
    }
    Some((renumbered, after))
}

fn decode(decoder: &Decoder, captures: &[(Place, Flux)]) -> Vec<Track> {
    captures.iter().map(|(place, flux)| decoder.decode(*place, core::slice::from_ref(flux))).collect()
}

fn sectors_read(tracks: &[Track]) -> usize {
    tracks.iter().map(|track| numbers_read(track).len()).sum()
}

/// Each of `values` once, with how often it came, commonest first.
fn by_frequency<T: Ord + Clone>(values: impl IntoIterator<Item = T>) -> Vec<(T, usize)> {
    let mut values: Vec<T> = values.into_iter().collect();
    values.sort_unstable();
    let mut counted: Vec<_> = values.chunk_by(T::eq).map(|run| (run[0].clone(), run.len())).collect();
    counted.sort_by_key(|(_, count)| core::cmp::Reverse(*count));
    counted
}

fn commonest<T: Ord + Clone>(values: impl IntoIterator<Item = T>) -> Option<T> {
    by_frequency(values).into_iter().next().map(|(value, _)| value)
}

/// The middle one of `values`, or the lower of the middle two.
fn median(values: impl IntoIterator<Item = usize>) -> Option<usize> {
    let mut values: Vec<usize> = values.into_iter().collect();
    values.sort_unstable();
    values.get(values.len().saturating_sub(1) / 2).copied()
}

/// Whether at least three in four of `answers` are yes. Damage and leftovers may spoil the rest.
fn mostly(answers: impl IntoIterator<Item = bool>) -> bool {
    let mut yes = 0;
    let mut all = 0;
    for answer in answers {
        yes += usize::from(answer);
        all += 1;
    }
    all > 0 && 4 * yes >= 3 * all
}

/// Up to `count` of `items`, evenly spaced from the first to the last.
fn spread<T>(items: &[T], count: usize) -> impl Iterator<Item = &T> {
    let count = count.min(items.len());
    (0..count).map(move |nth| &items[nth * (items.len() - 1) / (count - 1).max(1)])
}
