//! What was noticed about a disk, as one short line for each thing.

use fluxlock_formats::codec::{Place, Sector, Status, Track};
use fluxlock_formats::{Disk, Format, NameBasis};

use super::words;
use crate::Wording;
use crate::text::phrases::{counted, short_list};
use crate::text::ranges;
use crate::track::sectors_where;

/// The most notes from reading, and the most names of formats, that are listed.
const NOTES_SHOWN: usize = 10;
const NAMES_SHOWN: usize = 6;

/// The smallest sector that the size code of an ID field can stand for, in bytes.
const SMALLEST_CODED_SIZE: usize = 128;

/// The geometry, and then whatever else was noticed. The lines are not escaped yet.
pub(crate) fn of_disk(disk: &Disk, wording: Wording) -> Vec<String> {
    let mut facts = Vec::new();
    if let Some(format) = disk.format() {
        facts.push(format.to_string());
        facts.extend(names_that_fit(format));
        facts.extend(part_of_disk(format));
    }
    facts.extend(of_capture(disk));
    facts.extend(undecoded_tracks(disk));
    facts.extend(odd_tracks(disk));
    facts.extend(odd_sectors(disk));
    facts.extend(words::notes(disk, wording).take(NOTES_SHOWN));
    facts
}

/// The named formats that have the disk's geometry, if nothing on the disk chooses one of them.
fn names_that_fit(format: &Format) -> Option<String> {
    if format.name_basis() != NameBasis::Assumed {
        return None;
    }
    let names = format.name().map(String::from).into_iter().chain(format.other_names().iter().cloned());
    Some(format!("this is the geometry of {}", short_list(names, NAMES_SHOWN)))
}

/// The cylinders that were read, if they do not start at 0.
fn part_of_disk(format: &Format) -> Option<String> {
    match *format.cylinders() {
        [] | [0, ..] => None,
        [only] => Some(format!("part of a disk: cylinder {only}")),
        [first, .., last] => Some(format!("part of a disk: cylinders {first} to {last}")),
    }
}

/// The stepping, the speed and the sector holes that the capture shows.
fn of_capture(disk: &Disk) -> Vec<String> {
    let mut facts = Vec::new();
    if disk.step() > 1 {
        facts.push(format!("double-stepped: the disk's cylinders are {} apart in the file", disk.step()));
    }
    // A rate far from the proper one means that the drive turns at another speed, such as 360 rpm for 300.
    if let Some((measured, proper)) = disk.tracks().iter().find_map(|track| track.measured.zip(track.speed))
        && !measured.rate.is_near(proper.rate)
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

/// The tracks in no known layout. The intervals of the first one help the owner to tell what they are.
fn undecoded_tracks(disk: &Disk) -> Option<String> {
    let first = disk.foreign_tracks().next()?;
    let micros: Vec<String> = first.peaks.iter().map(|peak| format!("{:.2}", peak.0 / 1000.0)).collect();
    let likeness = if first.gcr { " (it looks like GCR)" } else { "" };
    let oddity = format!("in no known layout{likeness}, with intervals of {} us", micros.join(", "));
    list_tracks(disk.foreign_tracks(), &oddity)
}

fn odd_tracks(disk: &Disk) -> impl Iterator<Item = String> {
    let tracks = || disk.tracks().iter();
    let outside = tracks().filter(|track| has_sectors_outside_format(disk, track));
    let unplaced = tracks().filter(|track| track.unplaced.iter().any(|field| field.intact));
    let misnumbered =
        tracks().filter(|track| track.sectors.iter().any(|sector| track.is_misnumbered(sector)));
    let facts = [
        list_tracks(outside, "with sectors outside the format"),
        list_tracks(unplaced, "with sound data under no ID"),
        list_tracks(misnumbered, "with a sector whose header gives the number of another hole"),
    ];
    facts.into_iter().flatten()
}

fn has_sectors_outside_format(disk: &Disk, track: &Track) -> bool {
    let Some(place) = disk.place_on_disk(track.place) else { return false };
    let is_in_format = disk.format().is_some_and(|format| format.shape(place).is_some());
    !is_in_format && track.sectors.iter().any(|sector| sector.status != Status::Missing)
}

/// A line that counts and names the `tracks` with some `oddity`, if there are any.
fn list_tracks<'a>(tracks: impl Iterator<Item = &'a Track>, oddity: &str) -> Option<String> {
    let places: Vec<Place> = tracks.map(|track| track.place).collect();
    if places.is_empty() {
        return None;
    }
    Some(format!("{} {oddity}: {}", counted(places.len(), "track"), ranges::tracks(places)))
}

fn odd_sectors(disk: &Disk) -> Vec<String> {
    let mut facts = Vec::new();
    let mut list = |is_odd: fn(&Sector) -> bool, oddity: &str| {
        let sectors = sectors_where(disk, is_odd);
        if !sectors.is_empty() {
            facts.push(format!(
                "{} {oddity}: {}",
                counted(sectors.len(), "sector"),
                ranges::sectors(sectors)
            ));
        }
    };
    list(|sector| sector.conflict, "with two readings that differ though both have a right checksum");
    list(
        |sector| sector.unsure,
        "counted as bad though the checksum is right, since the flux leaves the data unsure",
    );
    list(
        differs_from_size_code,
        "whose data is longer or shorter than the ID says, and is read at its true length",
    );
    list(|sector| !sector.weak.is_empty(), "with weak bits");
    list(Sector::is_deleted, "with a deleted mark");
    list(|sector| sector.flagged, "with the bad-block flag");
    facts
}

/// Whether a right sector has another length than its ID states. A size that no code stands for belongs to
/// a layout without size codes, and is not odd.
fn differs_from_size_code(sector: &Sector) -> bool {
    let could_be_coded = sector.size >= SMALLEST_CODED_SIZE && sector.size.is_power_of_two();
    sector.status.is_right() && could_be_coded && sector.size != sector.id.size()
}
