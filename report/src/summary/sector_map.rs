//! The sector map: one character for each track, and then one for each sector of the damaged tracks.

use std::collections::BTreeSet;

use fluxlock_formats::codec::{Place, Sector, Status};
use fluxlock_formats::{Disk, Format};

use crate::text::phrases::counted;
use crate::text::{Text, Tone, ranges};
use crate::track::worst_status;
use crate::{Mention, Wording};

/// Any floppy fits in one row of the map. A rigid disk needs several.
const CYLINDERS_IN_ROW: usize = 90;

/// The ruler above a row gives the number of every tenth cylinder.
const RULER_STEP: usize = 10;

const DAMAGED_TRACKS_SHOWN: usize = 16;

/// The map of a disk in `format`, with a key if anything is wrong.
pub(super) fn draw(disk: &Disk, format: &Format, wording: Wording) -> Text {
    let undecoded = disk.foreign_tracks().filter_map(|track| disk.place_on_disk(track.place)).collect();
    let map = SectorMap { disk, format, undecoded, wording };
    let damaged: Vec<Place> = map.places().filter(|&place| map.is_damaged(place)).collect();

    let mut text = Text::default();
    text.newline();
    let has_one_row = format.cylinders().len() <= CYLINDERS_IN_ROW;
    for cylinders in format.cylinders().chunks(CYLINDERS_IN_ROW) {
        // Of the many rows of a rigid disk, only those with damage are worth the space.
        if has_one_row || damaged.iter().any(|place| cylinders.contains(&place.cylinder)) {
            map.row(&mut text, cylinders);
        }
    }
    let has_undecoded = map.places().any(|place| map.undecoded.contains(&place));
    if has_undecoded || !damaged.is_empty() {
        text.newline();
        map.damaged_tracks(&mut text, &damaged);
        let undecoded_key = if has_undecoded { ", ? not decoded" } else { "" };
        text.line(format_args!("(. good, r recovered, B bad, N no data, - missing{undecoded_key})"));
        text.newline();
    }
    text
}

/// What the map is drawn from. Its places are those of the disk, and not of the file.
struct SectorMap<'a> {
    disk: &'a Disk,
    format: &'a Format,
    undecoded: BTreeSet<Place>,
    wording: Wording,
}

impl SectorMap<'_> {
    fn places(&self) -> impl Iterator<Item = Place> {
        let heads = self.format.heads();
        let of_cylinder = move |&cylinder| heads.iter().map(move |&head| Place::new(cylinder, head));
        self.format.cylinders().iter().flat_map(of_cylinder)
    }

    fn worst_status(&self, place: Place) -> Option<Status> {
        match self.disk.track(place) {
            Some(track) => worst_status(track),
            // The format has a track here that the drive did not reach.
            None if self.format.shape(place).is_some() => Some(Status::Missing),
            None => None,
        }
    }

    fn is_damaged(&self, place: Place) -> bool {
        self.worst_status(place).is_some_and(|worst| worst != Status::Good)
    }

    fn sectors(&self, place: Place) -> &[Sector] {
        self.disk.track(place).map_or(&[], |track| &track.sectors)
    }

    /// Adds a ruler for `cylinders`, and under it a line for each head.
    fn row(&self, text: &mut Text, cylinders: &[u16]) {
        let ruler: String =
            cylinders.iter().step_by(RULER_STEP).map(|cylinder| format!("{cylinder:<RULER_STEP$}")).collect();
        text.line(format_args!("cylinder {}", ruler.trim_end()));
        for &head in self.format.heads() {
            text.push(Tone::Plain, format_args!("head {head:<3} "));
            for &cylinder in cylinders {
                let place = Place::new(cylinder, head);
                match self.worst_status(place) {
                    Some(status) => push_symbol(text, status),
                    None if self.undecoded.contains(&place) => text.push(Tone::Doubtful, '?'),
                    None => text.push(Tone::Plain, ' '),
                }
            }
            text.newline();
        }
    }

    /// Adds a line for each of the `damaged` tracks. Those on which nothing was found share one line.
    fn damaged_tracks(&self, text: &mut Text, damaged: &[Place]) {
        let is_empty =
            |place: Place| self.sectors(place).iter().all(|sector| sector.status == Status::Missing);
        let (empty, others): (Vec<Place>, Vec<Place>) = damaged.iter().partition(|&&place| is_empty(place));
        for &place in others.iter().take(DAMAGED_TRACKS_SHOWN) {
            self.sectors_of_track(text, place);
        }
        if others.len() > DAMAGED_TRACKS_SHOWN {
            let more = counted(others.len() - DAMAGED_TRACKS_SHOWN, "more track");
            text.line(format_args!("and {more}; {} has them all", self.wording.name(Mention::Json)));
        }
        if !empty.is_empty() {
            let tracks = counted(empty.len(), "track");
            text.line(format_args!("every sector is missing on {tracks}: {}", ranges::tracks(empty)));
        }
    }

    /// Adds a line with a symbol for each sector of the track, in the order of their numbers.
    fn sectors_of_track(&self, text: &mut Text, place: Place) {
        let mut sectors: Vec<&Sector> = self.sectors(place).iter().collect();
        sectors.sort_by_key(|sector| (sector.id.sector, sector.status));
        let first = sectors.first().map_or(0, |sector| sector.id.sector);
        text.push(Tone::Plain, format_args!("track {:<5} from sector {first}: ", place.to_string()));
        for sector in sectors {
            push_symbol(text, sector.status);
        }
        text.newline();
    }
}

fn push_symbol(text: &mut Text, status: Status) {
    match status {
        Status::Good => text.push(Tone::Good, '.'),
        Status::Recovered => text.push(Tone::Doubtful, 'r'),
        Status::Bad => text.push(Tone::Bad, 'B'),
        Status::NoData => text.push(Tone::Bad, 'N'),
        _ => text.push(Tone::Bad, '-'),
    }
}
