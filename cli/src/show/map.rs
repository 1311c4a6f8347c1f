//! The sector map: one character for each track, and then one for each sector of the damaged ones.

use std::collections::BTreeSet;

use fluxlock_formats::Disk;
use fluxlock_formats::codec::{Place, Status};

use super::{counted, ranges, say};
use crate::terminal::{BAD, DOUBTFUL, GOOD};

const WIDTH: usize = 90;
const DAMAGED_TRACKS_SHOWN: usize = 16;

fn symbol(status: Status) -> String {
    let (style, symbol) = match status {
        Status::Good => (GOOD, '.'),
        Status::Recovered => (DOUBTFUL, 'r'),
        Status::Bad => (BAD, 'B'),
        Status::NoData => (BAD, 'N'),
        _ => (BAD, '-'),
    };
    format!("{style}{symbol}{style:#}")
}

pub(super) fn map(disk: &Disk) -> String {
    let Some(format) = disk.format() else { return String::new() };
    let worst = |place: Place| match disk.track(place) {
        Some(track) => track.sectors.iter().map(|sector| sector.status).max(),
        // The format has a track here that the drive did not reach.
        None => format.shape(place).map(|_| Status::Missing),
    };
    let foreign: BTreeSet<Place> =
        disk.foreign_tracks().filter_map(|track| disk.place_on_disk(track.place)).collect();
    let of_track = |place: Place| match worst(place) {
        Some(status) => symbol(status),
        None if foreign.contains(&place) => format!("{DOUBTFUL}?{DOUBTFUL:#}"),
        None => " ".into(),
    };
    let places = || {
        format
            .cylinders()
            .iter()
            .flat_map(|&cylinder| format.heads().iter().map(move |&head| Place::new(cylinder, head)))
    };
    let damaged: Vec<Place> =
        places().filter(|&place| worst(place).is_some_and(|worst| worst > Status::Good)).collect();
    let mut text = String::from("\n");
    let rows = format.cylinders().chunks(WIDTH);
    // Of a rigid disk's many rows, only those with damage.
    for row in rows
        .clone()
        .filter(|row| rows.len() == 1 || damaged.iter().any(|place| row.contains(&place.cylinder)))
    {
        say!(
            text,
            "cylinder {}",
            row.chunks(10).map(|ten| format!("{:<10}", ten[0])).collect::<String>().trim_end()
        );
        for &head in format.heads() {
            say!(
                text,
                "head {head:<3} {}",
                row.iter().map(|&cylinder| of_track(Place::new(cylinder, head))).collect::<String>()
            );
        }
    }
    let has_foreign = places().any(|place| foreign.contains(&place));
    if damaged.is_empty() && !has_foreign {
        return text;
    }
    let foreign_key = if has_foreign { ", ? not decoded" } else { "" };
    let sectors = sectors_of(disk, &damaged);
    format!("{text}\n{sectors}(. good, r recovered, B bad, N no data, - missing{foreign_key})\n\n")
}

/// A line for each of the `damaged` tracks. Those that have nothing at all share one.
fn sectors_of(disk: &Disk, damaged: &[Place]) -> String {
    let statuses = |place: Place| {
        let sectors = disk.track(place).into_iter().flat_map(|track| &track.sectors);
        let mut statuses: Vec<(u8, Status)> =
            sectors.map(|sector| (sector.id.sector, sector.status)).collect();
        statuses.sort_unstable();
        statuses
    };
    let (empty, others): (Vec<Place>, Vec<Place>) = damaged
        .iter()
        .partition(|&&place| statuses(place).iter().all(|&(_, status)| status == Status::Missing));
    let mut text = String::new();
    for &place in others.iter().take(DAMAGED_TRACKS_SHOWN) {
        let statuses = statuses(place);
        let first = statuses.first().map_or(0, |&(number, _)| number);
        let symbols: String = statuses.into_iter().map(|(_, status)| symbol(status)).collect();
        say!(text, "track {:<5} from sector {first}: {symbols}", place.to_string());
    }
    if others.len() > DAMAGED_TRACKS_SHOWN {
        say!(text, "and {}; --json has them all", counted(others.len() - DAMAGED_TRACKS_SHOWN, "more track"));
    }
    if !empty.is_empty() {
        say!(text, "every sector is missing on {}: {}", counted(empty.len(), "track"), ranges::tracks(empty));
    }
    text
}
