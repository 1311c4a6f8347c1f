//! The words for a disk and its sectors that the text, the pictures and the HTML page share.
//! They are not escaped yet.

use fluxlock_formats::codec::Sector;
use fluxlock_formats::{Counts, Disk, NameBasis, Remedy};

use crate::Wording;
use crate::text::phrases::counted;
use crate::text::ranges;

/// The highest confidence that is shown, so that rounding never makes an estimate look certain.
const HIGHEST_CONFIDENCE: f64 = 0.999_999;

/// What the disk is. A format is named only if the disk shows it or the user gave it, since many machines
/// share one geometry.
pub(crate) fn title(disk: &Disk) -> String {
    let Some(format) = disk.format() else {
        return match disk.foreign_tracks().next() {
            Some(_) => "not IBM FM or MFM, nor any other known layout".into(),
            None => "no sectors: it is blank, badly worn, or in a layout that is not known".into(),
        };
    };
    let Some(name) = format.name() else { return "an unnamed format".into() };
    if format.name_basis() == NameBasis::Assumed {
        format!("{} KiB, known by its geometry alone", format.raw_bytes() / 1024)
    } else if format.description().is_empty() {
        name.to_owned()
    } else {
        format!("{name} ({})", format.description())
    }
}

/// The comment in the disk's first file. Bytes that are not UTF-8 are spelt out in hex.
pub(crate) fn comment(disk: &Disk) -> Option<String> {
    let mut text = String::new();
    for chunk in disk.images().first()?.comment().utf8_chunks() {
        text += chunk.valid();
        text.extend(chunk.invalid().iter().map(|byte| format!("\\x{byte:02X}")));
    }
    Some(text)
}

/// What was assumed or noticed while the disk was read.
pub(crate) fn notes(disk: &Disk, wording: Wording) -> impl Iterator<Item = String> {
    disk.note_messages().iter().map(move |note| wording.message(note))
}

/// The option that chooses the tracks which another capture could improve, if there are any.
pub(crate) fn tracks_to_capture_again(disk: &Disk, wording: Wording) -> Option<String> {
    let tracks = disk.to_capture_again()?;
    Some(wording.remedy(Remedy::Tracks(Some(tracks.to_string()))))
}

/// The sectors by status, such as `90 sectors: 87 good, 3 bad`. It says `all good` only if the outcome
/// `is_whole`, so that nobody stops reading there when something else was lost.
pub(crate) fn counts(counts: Counts, is_whole: bool) -> String {
    let total = counted(counts.total(), "sector");
    if is_whole && counts.good == counts.total() {
        return format!("{total}: all good");
    }
    let by_status = [
        (counts.good, "good"),
        (counts.recovered, "recovered"),
        (counts.bad, "bad"),
        (counts.no_data, "without data"),
        (counts.missing, "missing"),
    ];
    let present = by_status.into_iter().filter(|&(count, _)| count > 0);
    let parts: Vec<String> = present.map(|(count, status)| format!("{count} {status}")).collect();
    format!("{total}: {}", parts.join(", "))
}

/// What there is to say about a sector besides its status.
pub(crate) fn sector_remarks(sector: &Sector) -> String {
    let mut remarks = Vec::new();
    if let Some(recovery) = sector.recovery {
        let confidence = recovery.confidence.min(HIGHEST_CONFIDENCE);
        remarks.push(format!("by {}, confidence {confidence:.6}", recovery.method.name()));
    }
    if sector.is_deleted() {
        remarks.push("deleted".into());
    }
    if sector.flagged {
        remarks.push("flagged".into());
    }
    if sector.unsure {
        remarks.push("the checksum is right, but the data is unsure".into());
    }
    if sector.conflict {
        remarks.push("readings conflict".into());
    }
    if !sector.doubtful.is_empty() {
        remarks.push(format!("doubtful bytes {}", ranges::bytes(&sector.doubtful)));
    }
    if !sector.weak.is_empty() {
        remarks.push(format!("weak bytes {}", ranges::bytes(&sector.weak)));
    }
    remarks.join("; ")
}
