//! The sector map: one character for each track, and then one for each sector of the damaged ones.

use fluxlock_formats::Disk;
use fluxlock_formats::codec::{Place, Status};

use super::say;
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
    let worst = |place: Place| disk.track(place)?.sectors.iter().map(|sector| sector.status).max();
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
                row.iter()
                    .map(|&cylinder| worst(Place::new(cylinder, head)).map_or(" ".into(), symbol))
                    .collect::<String>()
            );
        }
    }
    if damaged.is_empty() {
        return text;
    }
    text += "\n";
    for &place in damaged.iter().take(DAMAGED_TRACKS_SHOWN) {
        let mut sectors: Vec<_> = disk
            .track(place)
            .iter()
            .flat_map(|track| &track.sectors)
            .map(|sector| (sector.id.sector, sector.status))
            .collect();
        sectors.sort_unstable();
        let first = sectors.first().map_or(0, |sector| sector.0);
        say!(
            text,
            "track {:<5} from sector {first}: {}",
            place.to_string(),
            sectors.into_iter().map(|sector| symbol(sector.1)).collect::<String>()
        );
    }
    if damaged.len() > DAMAGED_TRACKS_SHOWN {
        say!(text, "and {} more tracks; --json has them all", damaged.len() - DAMAGED_TRACKS_SHOWN);
    }
    text + "(. good, r recovered, B bad, N no data, - missing)\n\n"
}
