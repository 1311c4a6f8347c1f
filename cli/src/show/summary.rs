//! What a disk is, in a few lines.

use std::path::Path;

use fluxlock_formats::codec::{Sector, Status, Track};
use fluxlock_formats::{Counts, Disk};

use super::{byte_ranges, counted, map, say, some_of};
use crate::terminal::{name_of, safe, text_of};

const COMMENT_LINES: usize = 6;

/// The whole summary, after a first line that names the input.
pub(crate) fn summary(path: &Path, disk: &Disk) -> String {
    let containers = disk
        .images()
        .iter()
        .map(|image| image.container().name().to_uppercase())
        .collect::<Vec<_>>()
        .join(" + ");
    let mut text = format!("{}: {containers}, {}\n", safe(&name_of(path)), safe(&title(disk)));
    for line in facts(disk) {
        say!(text, "  {}", safe(&line));
    }
    let comment = disk.images().first().map_or(String::new(), |image| text_of(image.comment()));
    for line in comment.lines().filter(|line| !line.trim().is_empty()).take(COMMENT_LINES) {
        say!(text, "  comment: {}", safe(&line.chars().take(200).collect::<String>()));
    }
    if disk.format().is_some() {
        text += &map::map(disk);
        say!(text, "{}", counts(disk.counts()));
    }
    if let Some(tracks) = disk.to_capture_again() {
        say!(text, "Capture again: --tracks {tracks}");
    }
    text
}

pub(crate) fn title(disk: &Disk) -> String {
    match disk.format().map(|format| (format.name(), format.description())) {
        Some((Some(name), "")) => name.to_owned(),
        Some((Some(name), description)) => format!("{name} ({description})"),
        Some((None, _)) => "an unnamed format".into(),
        None if disk.tracks().iter().any(|track| !track.peaks.is_empty()) => {
            "not IBM FM or MFM, nor any other known layout".into()
        }
        None => "no sectors: it is blank, or only noise".into(),
    }
}

/// The geometry, and whatever else was noticed.
pub(crate) fn facts(disk: &Disk) -> Vec<String> {
    let mut facts = Vec::from_iter(disk.format().map(|format| format.to_string()));
    let tracks = |wanted: &dyn Fn(&Track) -> bool| {
        disk.tracks().iter().filter(|track| wanted(track)).collect::<Vec<_>>()
    };
    let listed = |tracks: &[&Track]| some_of(tracks.iter().map(|track| track.place.to_string()), 6);
    if let Some((first, last)) = disk
        .format()
        .and_then(|format| format.cylinders().first().zip(format.cylinders().last()))
        .filter(|(first, _)| **first > 0)
    {
        facts.push(if first == last {
            format!("part of a disk: cylinder {first}")
        } else {
            format!("part of a disk: cylinders {first} to {last}")
        });
    }
    if disk.step() > 1 {
        facts.push(format!("double-stepped: the disk's cylinders are {} apart in the file", disk.step()));
    }
    if let Some((measured, proper)) = disk
        .tracks()
        .iter()
        .find_map(|track| track.measured.zip(track.speed))
        .filter(|(measured, proper)| (measured.rate.0 / proper.rate.0 - 1.0).abs() > 0.08)
    {
        facts.push(format!(
            "read at {:.0} kbit/s and {:.0} rpm, and made for {} kbit/s",
            measured.rate.0, measured.rpm.0, proper.rate.0
        ));
    }
    if let Some(holes) = disk.tracks().iter().find_map(|track| track.holes) {
        facts.push(format!("{holes} sector holes"));
    }
    let foreign = disk.foreign_tracks().collect::<Vec<_>>();
    if let Some(first) = foreign.first() {
        let peaks =
            first.peaks.iter().map(|peak| format!("{:.2}", peak.0 / 1000.0)).collect::<Vec<_>>().join(", ");
        facts.push(format!(
            "{} in no known layout{}, with intervals of {peaks} us: {}",
            counted(foreign.len(), "track"),
            if first.gcr { " (it looks like GCR)" } else { "" },
            listed(&foreign)
        ));
    }
    let is_found = |sector: &Sector| sector.status != Status::Missing;
    let outside = tracks(&|track| {
        disk.place_on_disk(track.place)
            .is_some_and(|place| disk.format().and_then(|format| format.shape(place)).is_none())
            && track.sectors.iter().any(is_found)
    });
    if !outside.is_empty() {
        facts.push(format!(
            "{} with sectors outside the format: {}",
            counted(outside.len(), "track"),
            listed(&outside)
        ));
    }
    type Test = fn(&Sector) -> bool;
    let sector_facts: [(&str, Test); 4] = [
        ("with two readings that differ though both have a right checksum", |sector| sector.conflict),
        ("with weak bits", |sector| !sector.weak.is_empty()),
        ("with a deleted mark", Sector::is_deleted),
        ("with the bad-block flag", |sector| sector.flagged),
    ];
    for (what, applies) in sector_facts {
        let sectors = disk.tracks().iter().flat_map(|track| {
            track
                .sectors
                .iter()
                .filter(move |sector| applies(sector))
                .map(|sector| format!("{}/{}", track.place, sector.id.sector))
        });
        let sectors: Vec<String> = sectors.collect();
        if !sectors.is_empty() {
            facts.push(format!("{} {what}: {}", counted(sectors.len(), "sector"), some_of(sectors, 6)));
        }
    }
    let unplaced = tracks(&|track| track.unplaced.iter().any(|field| field.intact));
    if !unplaced.is_empty() {
        facts.push(format!(
            "{} with sound data under no ID: {}",
            counted(unplaced.len(), "track"),
            listed(&unplaced)
        ));
    }
    facts.extend(disk.notes().iter().take(10).cloned());
    facts
}

pub(crate) fn counts(counts: Counts) -> String {
    let parts = [
        (counts.good, "good"),
        (counts.recovered, "recovered"),
        (counts.bad, "bad"),
        (counts.no_data, "without data"),
        (counts.missing, "missing"),
    ];
    let parts: Vec<String> =
        parts.iter().filter(|part| part.0 > 0).map(|(count, what)| format!("{count} {what}")).collect();
    format!(
        "{}: {}",
        counted(counts.total(), "sector"),
        if counts.good == counts.total() { "all good".into() } else { parts.join(", ") }
    )
}

/// What there is to say about a sector besides its status.
pub(crate) fn remarks(sector: &Sector) -> String {
    let remarks = [
        sector.recovery.map(|recovery| {
            format!("by {}, confidence {:.6}", recovery.method.name(), recovery.confidence.min(0.999_999))
        }),
        sector.is_deleted().then(|| "deleted".into()),
        sector.flagged.then(|| "flagged".into()),
        sector.conflict.then(|| "readings conflict".into()),
        (!sector.doubtful.is_empty()).then(|| format!("doubtful bytes {}", byte_ranges(&sector.doubtful))),
        (!sector.weak.is_empty()).then(|| format!("weak bytes {}", byte_ranges(&sector.weak))),
    ];
    remarks.into_iter().flatten().collect::<Vec<_>>().join("; ")
}
