//! Finds the geometry of a disk by a vote of all its tracks, so that no one damaged or leftover track
//! decides it. `docs/detection.md` gives the rules as a user sees them.
//!
//! | Module | Answers |
//! |---|---|
//! | [`step`] | where the disk's cylinders lie in the file |
//! | [`signs`], [`pattern`] | what one track shows |
//! | [`family`] | which tracks were recorded alike, and so may vote together |
//! | [`sectors`] | which sectors such tracks should hold |
//! | [`side`], [`zones`] | which tracks of a side have a shape of their own |
//! | [`extent`] | which sides and cylinders belong to the disk |
//! | [`order`] | the interleave, the skews and gap 3 |
//!
//! The shares and counts by which these modules decide are judgements, not derived figures.

mod extent;
mod family;
mod order;
mod pattern;
mod sectors;
mod side;
mod signs;
mod step;
mod zones;

use std::collections::BTreeMap;

use extent::{first_cylinder, is_stray_side, last_cylinder, take_in_blank_end};
use fluxlock_codec::Place;
use order::learn_order;
use side::Side;
use signs::TrackKind;
pub(crate) use signs::{are_worn, is_formatted_otherwise};
pub(crate) use step::placement;

use super::boot::Boot;
use super::{COMMON_CYLINDER_COUNTS, Catalogue, Format, Placed, Shape, TrackSet, identify};
use crate::vote::named_cylinder;

/// With fewer tracks than this on a side, a vote says little.
const QUORUM: usize = 4;

/// The first so many tracks decide a side's main shape. Later ones may be left from an older format.
const VOTING_TRACKS: usize = 35;

/// A boot sector may cut off up to this many cylinders, which a formatter added beyond its count.
const MOST_CYLINDERS_BEYOND_BOOT: u16 = 4;

/// The format of `tracks`, which are in order; `None` if none has sectors.
pub(crate) fn format(tracks: &[Placed<'_>], catalogue: &Catalogue) -> Option<Format> {
    let formatted: Vec<Placed<'_>> =
        tracks.iter().copied().filter(|placed| TrackKind::of(placed.track).is_some()).collect();
    let boot = boot_sector(&formatted);
    let sides = sides(&formatted, boot, catalogue)?;
    let last = sides.values().map(last_cylinder).max()?;
    let cylinders = first_cylinder(tracks, last)..last.saturating_add(1);

    let front = sides.values().next()?;
    let shapes = sides.iter().flat_map(|(&head, side)| shapes_of(side, head, front, last)).collect();
    let mut format = Format::unnamed(cylinders, sides.keys().copied().collect(), shapes);
    format.odd_tracks = sides.values().flat_map(Side::odd_tracks).collect();
    format.id_track = ids_count_tracks(&formatted);
    take_in_blank_end(&mut format, tracks, catalogue);

    let boot = boot.filter(|boot| sides.values().all(|side| boot.fits(side.main_shape())));
    if let Some(boot) = boot {
        obey_boot(&mut format, boot, tracks);
    }
    learn_order(&mut format, &formatted);
    Some(identify::name(format, boot, &formatted, catalogue))
}

/// The zones of each side that belongs to the disk, by head.
fn sides<'a>(
    formatted: &[Placed<'a>],
    boot: Option<Boot>,
    catalogue: &Catalogue,
) -> Option<BTreeMap<u8, Side<'a>>> {
    let mut by_head: BTreeMap<u8, Vec<Placed<'a>>> = BTreeMap::new();
    for &placed in formatted {
        by_head.entry(placed.on_disk.head).or_default().push(placed);
    }
    // The front is the first of the sides that have the most tracks. Later sides are held against it.
    let most = by_head.values().map(Vec::len).max()?;
    let (&front_head, front) = by_head.iter().find(|(_, tracks)| tracks.len() == most)?;
    let mut sides = BTreeMap::new();
    for (&head, tracks) in &by_head {
        if head <= front_head || !is_stray_side(tracks, front) {
            sides.insert(head, Side::new(tracks, boot, catalogue)?);
        }
    }
    Some(sides)
}

/// The entries of [`Format::shapes`] for one side, on a disk whose last cylinder is `last`.
fn shapes_of(side: &Side<'_>, head: u8, front: &Side<'_>, last: u16) -> Vec<(TrackSet, Shape)> {
    // A side that was formatted on its own, in another way, may also end at a count of its own.
    let own_last = last_cylinder(side);
    let is_like_front = side.main_shape().sectors == front.main_shape().sectors;
    let ends_early = !is_like_front && own_last < last && COMMON_CYLINDER_COUNTS.contains(&(own_last + 1));
    let whole_side =
        if ends_early { TrackSet::part_of_side(0..=own_last, head) } else { TrackSet::side(head) };
    let zones = side.zones().into_iter().filter(|zone| !ends_early || *zone.cylinders.start() <= own_last);
    let mut shapes = vec![(whole_side, side.main_shape().clone())];
    shapes.extend(zones.map(|zone| (TrackSet::part_of_side(zone.cylinders, head), zone.shape.clone())));
    shapes
}

/// Whether the IDs give twice the cylinder plus the head. Only side 1 can show that, so a quarter of all
/// tracks is half of those that have a say.
fn ids_count_tracks(formatted: &[Placed<'_>]) -> bool {
    let counts_tracks = |placed: &&Placed<'_>| {
        placed.on_disk.head == 1
            && named_cylinder(placed.track).map(u32::from) == Some(2 * u32::from(placed.cylinder()) + 1)
    };
    formatted.iter().filter(counts_tracks).count() * 4 > formatted.len()
}

/// The geometry that the first two sectors of the disk claim, if they are right and are those of FAT.
fn boot_sector(formatted: &[Placed<'_>]) -> Option<Boot> {
    let first = formatted.first().filter(|placed| placed.on_disk == Place::new(0, 0))?;
    let sectors: Vec<&[u8]> =
        [1, 2].into_iter().map_while(|number| first.track.sector(number)?.right_data()).collect();
    Boot::read(&sectors.concat())
}

/// Lets a boot sector that fits the `tracks` settle the last sectors of each, and the last cylinders.
fn obey_boot(format: &mut Format, boot: Boot, tracks: &[Placed<'_>]) {
    for (_, shape) in format.shapes.iter_mut().filter(|(_, shape)| boot.fits(shape)) {
        shape.sectors = boot.sector_list();
    }
    let found = format.cylinders.len() as u16;
    let is_believed = if found >= boot.cylinders {
        (1..=MOST_CYLINDERS_BEYOND_BOOT).contains(&(found - boot.cylinders))
    } else {
        // Cylinders that were never captured are not counted as lost.
        tracks.iter().any(|placed| placed.cylinder() == boot.cylinders - 1)
    };
    if is_believed {
        format.cylinders = (0..boot.cylinders).collect();
    }
}
