//! The geometry of a disk, by the vote of all its tracks, so that no one damaged or leftover track
//! decides it.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use fluxlock_codec::{Encoding, Place, Sector, Track};

use super::boot::Boot;
use super::{Catalogue, Format, Order, Shape, Tracks};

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

/// 2 if the tracks are those of a 48 tpi disk in a 96 tpi drive, else 1.
pub(crate) fn step(tracks: &[Track], catalogue: &Catalogue) -> u16 {
    let formatted = || tracks.iter().filter(|track| !track.sectors.is_empty());
    let Some(head) = formatted().map(|track| track.place.head).min() else { return 1 };
    let side = || formatted().filter(|track| track.place.head == head && track.place.cylinder > 0);
    let even = || side().filter(|track| track.place.cylinder % 2 == 0);
    let halved = even().filter(|track| named_cylinder(track) == Some(track.place.cylinder / 2)).count();
    // One track that names half its cylinder may be a slip of the head.
    if halved * 2 > even().count()
        && (halved > 1 || tracks.iter().any(|track| track.place.cylinder == 0) || even().count() == 1)
    {
        return 2;
    }
    // Where IDs name no cylinder, or count both sides, only the tracks between can tell.
    let Some(layout) =
        side().find_map(|track| track.layout.as_ref()).filter(|layout| layout.holes().is_some())
    else {
        return 1;
    };
    let odd_captured =
        tracks.iter().filter(|track| track.place.head == head && track.place.cylinder % 2 == 1).count();
    let odd_own = side()
        .filter(|track| {
            track.place.cylinder % 2 == 1 && named_cylinder(track).is_none_or(|named| named % 2 == 1)
        })
        .count();
    let of_layout =
        |format: &&Format| format.main_shape().is_some_and(|shape| shape.layout.name() == layout.name());
    let most = catalogue.formats().iter().filter(of_layout).map(|format| format.cylinders.len()).max();
    let too_many = most.is_some_and(|most| {
        !layout.records_cylinder() && side().any(|track| usize::from(track.place.cylinder) > most * 3 / 2)
    });
    if too_many || even().count() >= QUORUM && odd_captured >= QUORUM && odd_own * 10 <= even().count() {
        2
    } else {
        1
    }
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
    let first = tracks.first()?.0.cylinder.min(last);
    // A few absent tracks at the start are holes. Many mean a capture of some other part of the disk.
    let first = if first < last + 1 - first { 0 } else { first };
    let usual_end =
        COMMON_COUNTS.into_iter().find(|&count| count > last).filter(|&count| captured(count - 1));
    let end = usual_end.unwrap_or_else(|| {
        tracks
            .last()
            .map(|(place, _)| place.cylinder + 1)
            .filter(|&end| end < COMMON_COUNTS[0])
            .unwrap_or(last + 1)
    });
    let mut format = Format::unnamed(first..end, heads, shapes);
    format.id_track = formatted
        .iter()
        .filter(|(place, track)| place.head == 1 && named_cylinder(track) == Some(2 * place.cylinder + 1))
        .count()
        * 4
        > formatted.len();
    let boot = boot_of(&formatted).filter(|&boot| obey_boot(&mut format, boot, captured));
    learn_order(&mut format, &formatted);
    Some(name(format, boot, catalogue))
}

fn has(shape: &Shape, sector: &Sector) -> bool {
    shape.sectors.contains(&(sector.id.sector, sector.size))
}

/// A side with only a few tracks, or with another spacing, or that a one-headed drive read twice.
fn is_stray_side(side: &[Placed<'_>], front: &[Placed<'_>]) -> bool {
    let facing = |place: Place| {
        front.binary_search_by_key(&place.cylinder, |other| other.0.cylinder).ok().map(|at| front[at].1)
    };
    let same = |a: &Sector, b: &Sector| {
        a.id == b.id && (a.data == b.data || !a.status.is_right() || !b.status.is_right())
    };
    let copied = side.iter().all(|&(place, track)| {
        facing(place)
            .is_some_and(|other| track.sectors.iter().all(|a| other.sectors.iter().any(|b| same(a, b))))
    });
    let varied = side
        .iter()
        .flat_map(|(_, track)| &track.sectors)
        .any(|sector| sector.data.windows(2).any(|pair| pair[0] != pair[1]));
    let spaced = |side: &[Placed<'_>]| {
        side.iter()
            .filter(|(place, track)| place.cylinder > 1 && named_cylinder(track) == Some(place.cylinder))
            .count()
            * 2
            > side.len()
    };
    let out_of_step =
        front.iter().any(|(place, track)| *place != track.place) && spaced(front) && !spaced(side);
    let like_front = kind(main_tracks(side)[0].1) == kind(main_tracks(front)[0].1)
        && side.iter().any(|(place, track)| track.sectors.iter().any(|sector| sector.id.head == place.head));
    front.len() >= QUORUM && (side.len() * 2 < front.len() && !like_front || out_of_step || copied && varied)
}

/// The tracks of the kind that the side has most of, not counting its first and its far end, where
/// a boot track and the leftovers of an older format lie.
fn main_tracks<'a>(side: &[Placed<'a>]) -> Vec<Placed<'a>> {
    let voters = || side.iter().filter(|(place, _)| side.len() == 1 || place.cylinder > 0).take(35);
    let main = commonest(voters().map(|(_, track)| kind(track))).flatten();
    side.iter().copied().filter(|(_, track)| kind(track) == main).collect()
}

/// Beyond it lie tracks that repeat an earlier cylinder, or hold only scraps.
fn last_cylinder(main: &[Placed<'_>], shape: &Shape) -> u16 {
    let offset =
        |(place, track): &Placed<'_>| Some(i32::from(named_cylinder(track)?) - i32::from(place.cylinder));
    let usual = commonest(main.iter().take(35).map(offset)).flatten();
    let steady =
        main.iter().take(35).filter(|placed| offset(placed) == usual).count() * 2 > main.len().min(35);
    let real = |placed: &&Placed<'_>| {
        let scraps =
            placed.1.sectors.iter().filter(|sector| has(shape, sector)).count() * 2 < shape.sectors.len();
        !(steady && offset(placed) != usual || scraps && COMMON_COUNTS.contains(&placed.0.cylinder))
    };
    main.iter().rfind(real).or(main.last()).map_or(0, |(place, _)| place.cylinder)
}

/// A `leading` track has no others to vote with, and every offset of the image depends on its length.
fn shape_of(tracks: &[Placed<'_>], leading: bool, catalogue: &Catalogue) -> Option<Shape> {
    let all = || tracks.iter().flat_map(|(_, track)| &track.sectors);
    let (layout, usual_size) = (tracks.first()?.1.layout.clone()?, kind(tracks.first()?.1)?.1);
    // Tracks that lack sectors look as if they turned faster, so the fullest have the say.
    let most = tracks.iter().map(|(_, track)| track.sectors.len()).max()?;
    let speed = commonest(
        tracks
            .iter()
            .filter(|(_, track)| track.measured.is_some() || track.sectors.len() + 1 >= most)
            .filter_map(|(_, track)| track.speed),
    )?;
    let numbers = layout.holes().map_or_else(|| voted_numbers(tracks), |holes| (0..holes).collect());
    let size = |number: u8| {
        commonest(all().filter(|sector| sector.id.sector == number).take(64).map(|sector| sector.size))
            .unwrap_or(usual_size)
    };
    let mut shape =
        Shape::new(layout, speed, numbers.into_iter().map(|number| (number, size(number))).collect());
    shape.id_head = commonest(all().map(|sector| sector.id.head)).filter(|&head| head != tracks[0].0.head);
    let proven = |(_, track): &Placed<'_>| track.all_found && track.measured.is_some();
    let is_proven = tracks.iter().any(proven);
    let is_known = known_shapes(&shape, catalogue).any(|known| known.sectors == shape.sectors);
    let is_doubtful = match leading {
        true => !(is_proven && is_known),
        false => !is_proven && (!is_known || tracks.len() < QUORUM) && tracks[0].1.measured.is_some(),
    };
    if shape.layout.holes().is_none() && is_doubtful {
        complete(&mut shape, tracks, is_proven, catalogue);
    }
    Some(shape)
}

/// The numbers that enough tracks have, without far outliers such as a spare numbered 254.
fn voted_numbers(tracks: &[Placed<'_>]) -> Vec<u8> {
    let votes = |whole_only: bool| {
        let mut votes = [0usize; 256];
        let voters = tracks.iter().filter(|(_, track)| track.all_found || !whole_only);
        for (_, track) in voters.clone() {
            let mut seen = [false; 256];
            track.sectors.iter().for_each(|sector| seen[usize::from(sector.id.sector)] = true);
            votes.iter_mut().zip(seen).for_each(|(votes, seen)| *votes += usize::from(seen));
        }
        (votes, voters.count())
    };
    let ((any, voters), (whole, whole_voters)) = (votes(false), votes(true));
    let best = any.iter().max().copied().unwrap_or(0).min(voters);
    let numbers: Vec<u8> = (0..=255)
        .filter(|&number| {
            any[usize::from(number)] * 3 >= best.max(1)
                || whole[usize::from(number)] * 2 > whole_voters.max(2)
        })
        .collect();
    let reach = if tracks.iter().any(|(_, track)| track.all_found) { 8 } else { 36 };
    let cluster = numbers
        .chunk_by(|a, b| b - a <= reach)
        .min_by_key(|cluster| Reverse(cluster.len()))
        .unwrap_or_default();
    let (Some(&low), Some(&high)) = (cluster.first(), cluster.last()) else { return Vec::new() };
    // A scratch can take one number from every track, but not a third of them.
    let sparse = whole_voters >= QUORUM && cluster.len() * 3 < usize::from(high - low) * 2;
    if sparse { numbers } else { (low..=high).collect() }
}

/// The catalogue's shapes that have the layout, the speed and at least the sectors of `shape`.
fn known_shapes<'a>(shape: &Shape, catalogue: &'a Catalogue) -> impl Iterator<Item = &'a Shape> + use<'a> {
    let shape = shape.clone();
    catalogue.formats().iter().flat_map(|format| &format.shapes).map(|(_, known)| known).filter(
        move |known| {
            known.layout.name() == shape.layout.name()
                && known.speed == shape.speed
                && shape.sectors.iter().all(|sector| known.sectors.contains(sector))
        },
    )
}

/// Adds the sectors that are lost from either end of every track: as many as the spacing leaves room
/// for, or the one or two that make it a known shape.
fn complete(shape: &mut Shape, tracks: &[Placed<'_>], is_proven: bool, catalogue: &Catalogue) {
    let (Some(&(low, size)), Some(&(high, _))) = (shape.sectors.first(), shape.sectors.last()) else {
        return;
    };
    let starts = |track: &Track| {
        track.sectors.iter().filter_map(|sector| Some(sector.angle.as_ref()?.start)).collect::<Vec<_>>()
    };
    let gaps =
        |(_, track): &Placed<'_>| starts(track).windows(2).map(|pair| pair[1] - pair[0]).collect::<Vec<_>>();
    let length = size as f32 * 16.0 / shape.speed.cells_per_turn() as f32;
    let mut gaps: Vec<f32> = tracks.iter().flat_map(gaps).filter(|&gap| gap > length).collect();
    gaps.sort_by(f32::total_cmp);
    let neighbours = gaps.partition_point(|gap| *gap < 1.5 * gaps[0]);
    let room =
        gaps.get(neighbours / 2).filter(|&&pitch| pitch < 2.0 * length).map(|pitch| (1.003 / pitch) as usize);
    let most = room.unwrap_or(if gaps.is_empty() && tracks[0].1.measured.is_none() {
        shape.sectors.len() + 2
    } else {
        64
    });
    let most = if is_proven { most.min(shape.sectors.len() + 1) } else { most };
    let known = known_shapes(shape, catalogue).filter(|known| known.sectors.len() <= most);
    // Most formats count from 1, so a sector 0 must be seen to be believed.
    let known = known.filter(|known| known.sectors.first().is_some_and(|first| first.0 > 0 || low == 0));
    match (known.min_by_key(|known| known.sectors.len().abs_diff(room.unwrap_or(0))), room) {
        (Some(known), _)
            if room.is_none_or(|room| {
                known.sectors.len() + 2 > room || low <= 1 && known.sectors.len() == shape.sectors.len()
            }) =>
        {
            shape.sectors = known.sectors.clone()
        }
        (_, Some(room))
            if !is_proven && shape.is_ibm() && room > shape.sectors.len() && usize::from(high) <= room =>
        {
            shape.sectors = (0..room as u8).map(|at| (low.min(1) + at, size)).collect();
        }
        _ => {}
    }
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

/// Finds the interleave, skews and gap 3 that give the order in which the sectors were seen.
fn learn_order(format: &mut Format, tracks: &[Placed<'_>]) {
    for (at, shape) in &mut format.shapes {
        let fits = |(place, track): &&Placed<'_>| {
            at.contains(*place)
                && track.sectors.len() == shape.sectors.len()
                && track.sectors.iter().all(|sector| has(shape, sector))
        };
        let samples: Vec<&Placed<'_>> = tracks.iter().filter(fits).take(8).collect();
        let count = shape.sectors.len();
        let slot = |track: &Track, nth: usize| {
            track
                .sectors
                .iter()
                .position(|sector| Some(sector.id.sector) == shape.sectors.get(nth).map(|wanted| wanted.0))
        };
        let ahead = |from: Option<usize>, to: Option<usize>| Some(((to? + count - from?) % count) as u8);
        let interleave =
            commonest(samples.iter().filter_map(|(_, track)| ahead(slot(track, 0), slot(track, 1))))
                .unwrap_or(1)
                .max(1);
        let neighbours = samples.windows(2).filter(|pair| pair[0].0.cylinder + 1 == pair[1].0.cylinder);
        let cylinder_skew =
            commonest(neighbours.filter_map(|pair| ahead(slot(pair[0].1, 0), slot(pair[1].1, 0))))
                .unwrap_or(0);
        let rest = samples.iter().filter(|(place, _)| place.head == 1).filter_map(|(place, track)| {
            ahead(Some(usize::from(place.cylinder) * usize::from(cylinder_skew) % count), slot(track, 0))
        });
        let head_skew = commonest(rest).unwrap_or(0);
        (shape.interleave, shape.cylinder_skew, shape.head_skew) = (interleave, cylinder_skew, head_skew);
        let preamble = if shape.layout.encoding() == Encoding::Fm { 6.0 } else { 12.0 };
        let gap = |pair: &[Sector]| {
            let turns = pair[1].angle.as_ref()?.start - pair[0].angle.as_ref()?.end;
            Some((turns * shape.speed.cells_per_turn() as f32 / 16.0 - preamble).clamp(2.0, 255.0).round()
                as u16)
        };
        let mut gaps: Vec<u16> =
            samples.iter().flat_map(|(_, track)| track.sectors.windows(2).filter_map(gap)).collect();
        gaps.sort_unstable();
        shape.gaps.after_data = gaps.get(gaps.len() / 2).copied().filter(|_| shape.is_ibm());
    }
}

/// Gives `format` the name of the first catalogue entry with the same sectors. An entry that stores
/// them in an unusual order is taken only if its IDs give it away.
fn name(mut format: Format, boot: Option<Boot>, catalogue: &Catalogue) -> Format {
    let knowable = |known: &&Format| {
        let plain = known.order == Order::Alternate
            || known.order == Order::Swapped
                && known.shapes.iter().any(|(_, shape)| shape.id_head == Some(1));
        plain && !known.has_spares() && known.shapes.iter().all(|(_, shape)| shape.stored_size.is_none())
    };
    let whole = |known: &&Format| format.holds_the_same(known);
    let part = |known: &&Format| {
        boot.is_some_and(|boot| {
            known.raw_bytes() == boot.bytes() && known.heads.len() == usize::from(boot.heads)
        }) && format.is_part_of(known)
    };
    let candidates = || catalogue.formats().iter().filter(knowable);
    if let Some(known) = candidates().find(whole).or_else(|| candidates().find(part)) {
        (format.name, format.description, format.order) =
            (known.name.clone(), known.description.clone(), known.order);
        format.extensions = known.extensions.clone();
    }
    format
}
