//! What was noticed about a disk, one short line for each thing.

use fluxlock_formats::codec::{Place, Sector, Status, Track};
use fluxlock_formats::{Disk, Format, NameBasis};

use super::{counted, ranges, some_of};

const NOTES_SHOWN: usize = 10;
const NAMES_SHOWN: usize = 6;

/// A drive that is further than this share from the disk's own rate turned at another speed.
const OTHER_SPEED: f64 = 0.08;

/// The geometry, and whatever else was noticed.
pub(crate) fn facts(disk: &Disk) -> Vec<String> {
    let mut facts = Vec::new();
    if let Some(format) = disk.format() {
        facts.push(format.to_string());
        facts.extend(names_that_fit(format));
        facts.extend(part_of_disk(format));
    }
    facts.extend(of_the_drive(disk));
    facts.extend(of_tracks(disk));
    facts.extend(of_sectors(disk));
    facts.extend(disk.notes().iter().take(NOTES_SHOWN).cloned());
    facts
}

fn names_that_fit(format: &Format) -> Option<String> {
    if format.name_basis() != NameBasis::Assumed {
        return None;
    }
    let names = format.name().into_iter().map(String::from).chain(format.other_names().iter().cloned());
    Some(format!("this is the geometry of {}", some_of(names, NAMES_SHOWN)))
}

fn part_of_disk(format: &Format) -> Option<String> {
    match *format.cylinders() {
        [] | [0, ..] => None,
        [only] => Some(format!("part of a disk: cylinder {only}")),
        [first, .., last] => Some(format!("part of a disk: cylinders {first} to {last}")),
    }
}

fn of_the_drive(disk: &Disk) -> Vec<String> {
    let mut facts = Vec::new();
    if disk.step() > 1 {
        facts.push(format!("double-stepped: the disk's cylinders are {} apart in the file", disk.step()));
    }
    if let Some((measured, proper)) = disk.tracks().iter().find_map(|track| track.measured.zip(track.speed))
        && (measured.rate.0 / proper.rate.0 - 1.0).abs() > OTHER_SPEED
    {
        facts.push(format!(
            "read at {:.0} kbit/s and {:.0} rpm, and made for {} kbit/s",
            measured.rate.0, measured.rpm.0, proper.rate.0
        ));
    }
    if let Some(holes) = disk.tracks().iter().find_map(|track| track.holes) {
        facts.push(format!("{holes} sector holes"));
    }
    facts
}

fn of_tracks(disk: &Disk) -> Vec<String> {
    let fact = |places: Vec<Place>, what: &str| {
        (!places.is_empty())
            .then(|| format!("{} {what}: {}", counted(places.len(), "track"), ranges::tracks(places)))
    };
    let those = |test: &dyn Fn(&Track) -> bool| {
        disk.tracks().iter().filter(|track| test(track)).map(|track| track.place).collect::<Vec<_>>()
    };
    let is_outside = |track: &Track| {
        let has_no_shape = |place| disk.format().and_then(|format| format.shape(place)).is_none();
        disk.place_on_disk(track.place).is_some_and(has_no_shape)
            && track.sectors.iter().any(|sector| sector.status != Status::Missing)
    };
    let foreign = disk.foreign_tracks().next().and_then(|first| {
        let peaks: Vec<String> = first.peaks.iter().map(|peak| format!("{:.2}", peak.0 / 1000.0)).collect();
        let likeness = if first.gcr { " (it looks like GCR)" } else { "" };
        let what = format!("in no known layout{likeness}, with intervals of {} us", peaks.join(", "));
        fact(disk.foreign_tracks().map(|track| track.place).collect(), &what)
    });
    let outside = fact(those(&is_outside), "with sectors outside the format");
    let unplaced =
        fact(those(&|track| track.unplaced.iter().any(|field| field.intact)), "with sound data under no ID");
    let has_misnumbered = |track: &Track| track.sectors.iter().any(|sector| track.is_misnumbered(sector));
    let misnumbered =
        fact(those(&has_misnumbered), "with a sector whose header gives the number of another hole");
    [foreign, outside, unplaced, misnumbered].into_iter().flatten().collect()
}

fn of_sectors(disk: &Disk) -> Vec<String> {
    type Test = fn(&Sector) -> bool;
    let kinds: [(&str, Test); 6] = [
        ("with two readings that differ though both have a right checksum", |sector| sector.conflict),
        ("counted as bad though the checksum is right, since the flux leaves the data unsure", |sector| {
            sector.unsure
        }),
        (
            "whose data is longer or shorter than the ID says, and is read at its true length",
            has_other_length,
        ),
        ("with weak bits", |sector| !sector.weak.is_empty()),
        ("with a deleted mark", Sector::is_deleted),
        ("with the bad-block flag", |sector| sector.flagged),
    ];
    let fact = |(what, applies): (&str, Test)| {
        let of_track = |track: &Track| {
            let sectors = track.sectors.iter().filter(|sector| applies(sector));
            sectors.map(|sector| (track.place, sector.id.sector)).collect::<Vec<_>>()
        };
        let sectors: Vec<(Place, u8)> = disk.tracks().iter().flat_map(of_track).collect();
        (!sectors.is_empty())
            .then(|| format!("{} {what}: {}", counted(sectors.len(), "sector"), ranges::sectors(sectors)))
    };
    kinds.into_iter().filter_map(fact).collect()
}

/// Sizes that are no power of two belong to layouts without a size code.
fn has_other_length(sector: &Sector) -> bool {
    sector.status.is_right()
        && sector.size >= 128
        && sector.size.is_power_of_two()
        && sector.size != sector.id.size()
}
