//! The geometry of a disk, by the vote of all its tracks, so that no one damaged or leftover track
//! decides it.

mod extent;
mod order;
mod sectors;
mod step;

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::ops::Range;

use extent::{is_stray_side, last_cylinder, main_tracks};
use fluxlock_codec::{Place, Sector, Track};
use order::learn_order;
use sectors::shape_of;
pub(crate) use step::step;

use super::boot::Boot;
use super::{Catalogue, Format, Shape, Tracks, identify};

/// The cylinders at the start of a disk that may have a shape of their own.
const LEADING: u16 = 3;

/// Cylinder counts in common use.
const COMMON_COUNTS: [u16; 5] = [35, 40, 70, 77, 80];

/// With fewer tracks than this on a side, a vote says little.
const QUORUM: usize = 4;

/// A track, and where it lies on the disk as opposed to the file.
pub(crate) type Placed<'a> = (Place, &'a Track);

/// The commonest value; of equals, the one seen first.
pub(crate) fn commonest<T: PartialEq>(values: impl IntoIterator<Item = T>) -> Option<T> {
    let mut counts: Vec<(T, usize)> = Vec::new();
    for value in values {
        match counts.iter().position(|(known, _)| *known == value) {
            Some(at) => counts[at].1 += 1,
            None if counts.len() < 256 => counts.push((value, 1)),
            None => {}
        }
    }
    counts.into_iter().min_by_key(|(_, count)| Reverse(*count)).map(|(value, _)| value)
}

/// The cylinder that most of the track's IDs name.
pub(crate) fn named_cylinder(track: &Track) -> Option<u16> {
    track.layout.as_ref().filter(|layout| layout.records_cylinder())?;
    commonest(track.sectors.iter().map(|sector| sector.id.cylinder))
}

/// What makes two tracks the same kind: layout, sector size, and rate in octaves.
pub(crate) fn kind(track: &Track) -> Option<(&str, usize, i32)> {
    let size = commonest(track.sectors.iter().map(|sector| sector.size))?;
    Some((track.layout.as_ref()?.name(), size, (track.speed?.rate.0 / 250.0).log2().round() as i32))
}

/// The format of `tracks`, which are in order; `None` if none has sectors.
pub(crate) fn format(tracks: &[Placed<'_>], catalogue: &Catalogue) -> Option<Format> {
    let formatted: Vec<Placed<'_>> =
        tracks.iter().copied().filter(|(_, track)| kind(track).is_some()).collect();
    let mut sides: BTreeMap<u8, Vec<Placed<'_>>> = BTreeMap::new();
    formatted.iter().for_each(|&placed| sides.entry(placed.0.head).or_default().push(placed));
    let (mut shapes, mut heads, mut last) = (Vec::new(), Vec::new(), 0);
    let fullest = sides.values().map(Vec::len).max()?;
    let front = sides.values().find(|side| side.len() == fullest)?.clone();
    for (&head, side) in &sides {
        if head > front[0].0.head && is_stray_side(side, &front) {
            continue;
        }
        let main = main_tracks(side);
        let shape = shape_of(&main, false, catalogue)?;
        last = last.max(last_cylinder(&main, &shape));
        let special = |&&(place, track): &&Placed<'_>| {
            let other_numbers = track.all_found
                && track.sectors.iter().filter(|sector| !has(&shape, sector)).count() * 2
                    > track.sectors.len();
            place.cylinder < LEADING && (kind(track) != kind(main[0].1) || other_numbers)
        };
        let own: Vec<_> = side
            .iter()
            .filter(special)
            .filter_map(|&placed| Some((Tracks::one(placed.0), shape_of(&[placed], true, catalogue)?)))
            .collect();
        shapes.push((Tracks::side(head), shape));
        shapes.extend(own);
        heads.push(head);
    }
    let captured = |cylinder: u16| tracks.iter().any(|(place, _)| place.cylinder == cylinder);
    let mut format = Format::unnamed(cylinders(tracks, last, captured)?, heads, shapes);
    // Some machines number tracks, not cylinders, in their IDs.
    format.id_track = formatted
        .iter()
        .filter(|(place, track)| place.head == 1 && named_cylinder(track) == Some(2 * place.cylinder + 1))
        .count()
        * 4
        > formatted.len();
    let boot = boot_of(&formatted).filter(|&boot| obey_boot(&mut format, boot, captured));
    learn_order(&mut format, &formatted);
    Some(identify::name(format, boot, &formatted, catalogue))
}

/// The disk's cylinders, if the `last` that has sectors is that. Blank ones that were `captured` up to
/// a common count are lost, not absent.
fn cylinders(tracks: &[Placed<'_>], last: u16, captured: impl Fn(u16) -> bool) -> Option<Range<u16>> {
    let first = tracks.first()?.0.cylinder.min(last);
    // A few absent tracks at the start are holes. Many mean a capture of some other part of the disk.
    let first = if first <= last - first { 0 } else { first };
    let usual_end =
        COMMON_COUNTS.into_iter().find(|&count| count > last).filter(|&count| captured(count - 1));
    let short_end = Some(tracks.last()?.0.cylinder.saturating_add(1)).filter(|&end| end < COMMON_COUNTS[0]);
    Some(first..usual_end.or(short_end).unwrap_or(last.saturating_add(1)))
}

fn has(shape: &Shape, sector: &Sector) -> bool {
    shape.sectors.contains(&(sector.id.sector, sector.size))
}

fn boot_of(tracks: &[Placed<'_>]) -> Option<Boot> {
    let (_, track) = tracks.first().filter(|(place, _)| *place == Place::new(0, 0))?;
    let sectors =
        [1, 2].into_iter().map_while(|number| track.sector(number).filter(|sector| sector.status.is_right()));
    Boot::read(&sectors.flat_map(|sector| sector.data.iter().copied()).collect::<Vec<_>>())
}

/// Lets a boot sector that fits the tracks settle their edges. Gives whether it fits.
fn obey_boot(format: &mut Format, boot: Boot, captured: impl Fn(u16) -> bool) -> bool {
    let claimed: Vec<(u8, usize)> = (1..=boot.sectors).map(|number| (number, boot.size)).collect();
    let near =
        |shape: &Shape| shape.sectors.len() + 2 >= claimed.len() && claimed.starts_with(&shape.sectors);
    if !format.shapes.iter().all(|(_, shape)| shape.is_ibm() && near(shape)) {
        return false;
    }
    format.shapes.iter_mut().for_each(|(_, shape)| shape.sectors = claimed.clone());
    let found = format.cylinders.len() as u16;
    if (found > boot.cylinders && found - boot.cylinders <= 4)
        || (found < boot.cylinders && captured(boot.cylinders - 1))
    {
        format.cylinders = (0..boot.cylinders).collect();
    }
    true
}
