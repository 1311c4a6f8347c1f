//! The geometry of a disk, by the vote of all its tracks, so that no one damaged or leftover track
//! decides it.

mod extent;
mod family;
mod order;
mod pattern;
mod sectors;
mod step;
mod zones;

use std::collections::BTreeMap;

use extent::{first_cylinder, is_stray_side, last_cylinder, take_in_blank_end};
use fluxlock_codec::{Place, Sector, Speed, Track};
use order::learn_order;
pub(crate) use pattern::{are_worn, is_formatted_otherwise};
pub(crate) use step::placement;
use zones::{Side, fits_boot, sectors_of_boot};

use super::boot::Boot;
use super::{Catalogue, Format, Shape, TrackSet, identify};
pub(crate) use crate::vote::{commonest, named_cylinder};

/// Cylinder counts in common use.
pub(crate) const COMMON_COUNTS: [u16; 5] = [35, 40, 70, 77, 80];

/// With fewer tracks than this on a side, a vote says little.
const QUORUM: usize = 4;

/// A track, and where it lies on the disk as opposed to the file.
pub(crate) type Placed<'a> = (Place, &'a Track);

/// What makes two tracks the same kind: layout, sector size, and rate in octaves.
pub(crate) fn kind(track: &Track) -> Option<(&str, usize, i32)> {
    let size = commonest(track.sectors.iter().map(|sector| sector.size))?;
    Some((track.layout.as_ref()?.name(), size, (track.speed?.rate.0 / 250.0).log2().round() as i32))
}

/// Whether `speed` is that of a rigid disk.
pub(crate) fn is_rigid(speed: Speed) -> bool {
    speed.rpm.0 > 1000.0
}

/// The format of `tracks`, which are in order; `None` if none has sectors.
pub(crate) fn format(tracks: &[super::Placed<'_>], catalogue: &Catalogue) -> Option<Format> {
    let tracks: Vec<Placed<'_>> = tracks.iter().map(|placed| (placed.on_disk, placed.track)).collect();
    let tracks = &tracks;
    let formatted: Vec<Placed<'_>> =
        tracks.iter().copied().filter(|(_, track)| kind(track).is_some()).collect();
    let boot = boot_of(&formatted);
    let sides = sides(&formatted, boot, catalogue)?;
    let last = sides.values().map(last_cylinder).max()?;
    let cylinders = first_cylinder(tracks, last)..last.saturating_add(1);

    let front = sides.values().next()?;
    let shapes = sides.iter().flat_map(|(&head, side)| shapes_of(side, head, front, last)).collect();
    let mut format = Format::unnamed(cylinders, sides.keys().copied().collect(), shapes);
    format.odd_tracks = sides.values().flat_map(Side::odd_tracks).collect();
    // Some machines number tracks, not cylinders, in their IDs.
    format.id_track = formatted
        .iter()
        .filter(|(place, track)| place.head == 1 && named_cylinder(track) == Some(2 * place.cylinder + 1))
        .count()
        * 4
        > formatted.len();
    take_in_blank_end(&mut format, tracks, catalogue);
    let captured = |cylinder: u16| tracks.iter().any(|(place, _)| place.cylinder == cylinder);
    let boot = boot.filter(|&boot| sides.values().all(|side| fits_boot(side.main_shape(), boot)));
    if let Some(boot) = boot {
        obey_boot(&mut format, boot, captured);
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
    formatted.iter().for_each(|&placed| by_head.entry(placed.0.head).or_default().push(placed));
    let fullest = by_head.values().map(Vec::len).max()?;
    let front = by_head.values().find(|side| side.len() == fullest)?.clone();
    by_head
        .into_iter()
        .filter(|(head, side)| *head <= front[0].0.head || !is_stray_side(side, &front))
        .map(|(head, side)| Some((head, Side::new(side, boot, catalogue)?)))
        .collect()
}

/// The entries of [`Format::shapes`] for one side, on a disk whose last cylinder is `last`.
fn shapes_of(side: &Side<'_>, head: u8, front: &Side<'_>, last: u16) -> Vec<(TrackSet, Shape)> {
    // A side that was formatted on its own, in another way, may also end at a count of its own.
    let own_last = last_cylinder(side);
    let is_like_front = side.main_shape().sectors == front.main_shape().sectors;
    let ends_early = !is_like_front && own_last < last && COMMON_COUNTS.contains(&(own_last + 1));
    let whole_side =
        if ends_early { TrackSet::part_of_side(0..=own_last, head) } else { TrackSet::side(head) };
    let zones = side.zones().into_iter().filter(|zone| !ends_early || *zone.cylinders.start() <= own_last);
    let mut shapes = vec![(whole_side, side.main_shape().clone())];
    shapes.extend(zones.map(|zone| (TrackSet::part_of_side(zone.cylinders, head), zone.shape.clone())));
    shapes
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

/// Lets a boot sector that fits the tracks settle their edges.
fn obey_boot(format: &mut Format, boot: Boot, captured: impl Fn(u16) -> bool) {
    for (_, shape) in format.shapes.iter_mut().filter(|(_, shape)| fits_boot(shape, boot)) {
        shape.sectors = sectors_of_boot(boot);
    }
    let found = format.cylinders.len() as u16;
    if (found > boot.cylinders && found - boot.cylinders <= 4)
        || (found < boot.cylinders && captured(boot.cylinders - 1))
    {
        format.cylinders = (0..boot.cylinders).collect();
    }
}
