//! What a disk is, in a few lines.

use std::path::Path;

use fluxlock_formats::codec::Sector;
use fluxlock_formats::{Counts, Disk, Level, NameBasis};

pub(crate) use super::facts::facts;
use super::{byte_ranges, counted, map, say};
use crate::terminal::{name_of, safe, text_of};

const COMMENT_LINES: usize = 6;

/// All but the outcome, which follows it and either `is_whole` or not.
pub(crate) fn summary(path: &Path, disk: &Disk, is_whole: bool) -> String {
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
        say!(text, "{}", counts(disk.counts(), is_whole));
    }
    let is_a_capture = disk.images().iter().any(|image| image.container().level() == Level::Flux);
    if is_a_capture && let Some(tracks) = disk.to_capture_again() {
        say!(text, "Capture again: --tracks {tracks}");
    }
    text
}

/// The format's name where the disk shows it or the user gave it, and otherwise no more than is known.
pub(crate) fn title(disk: &Disk) -> String {
    let Some(format) = disk.format() else {
        return match disk.foreign_tracks().next() {
            Some(_) => "not IBM FM or MFM, nor any other known layout".into(),
            None => "no sectors: it is blank, badly worn, or in a layout that is not known".into(),
        };
    };
    match (format.name(), format.description()) {
        (None, _) => "an unnamed format".into(),
        (Some(_), _) if format.name_basis() == NameBasis::Assumed => {
            format!("{} KiB, known by its geometry alone", format.raw_bytes() / 1024)
        }
        (Some(name), "") => name.to_owned(),
        (Some(name), description) => format!("{name} ({description})"),
    }
}

/// The sectors by status. They are "all good" only beside an outcome that `is_whole`.
pub(crate) fn counts(counts: Counts, is_whole: bool) -> String {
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
        if is_whole && counts.good == counts.total() { "all good".into() } else { parts.join(", ") }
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
        sector.unsure.then(|| "the checksum is right, but the data is unsure".into()),
        sector.conflict.then(|| "readings conflict".into()),
        (!sector.doubtful.is_empty()).then(|| format!("doubtful bytes {}", byte_ranges(&sector.doubtful))),
        (!sector.weak.is_empty()).then(|| format!("weak bytes {}", byte_ranges(&sector.weak))),
    ];
    remarks.into_iter().flatten().collect::<Vec<_>>().join("; ")
}
