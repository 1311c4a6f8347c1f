//! The last line of a text, which says in words whether anything was lost.

use fluxlock_formats::Disk;

use crate::text::phrases::{counted, is_or_are};
use crate::text::{Text, Tone};

/// The outcome of reading `disk`. It says `Whole` exactly if [`Disk::is_whole`] does.
pub(super) fn of_reading(disk: &Disk) -> Text {
    if !disk.is_whole() {
        return not_whole(&reasons_not_whole(disk));
    }
    match disk.foreign_tracks().count() {
        0 => whole("nothing is lost"),
        undecoded => whole(&format!(
            "no sector is lost, but {} {} outside the format not decoded",
            counted(undecoded, "track"),
            is_or_are(undecoded)
        )),
    }
}

/// Why `disk` is not whole, as one clause for each reason.
pub(crate) fn reasons_not_whole(disk: &Disk) -> Vec<String> {
    let counts = disk.counts();
    let undecoded = disk.foreign_tracks().count();
    let mut reasons = Vec::new();
    if counts.lost() > 0 {
        reasons.push(sectors_lost(counts.lost(), counts.total()));
    }
    if undecoded > 0 {
        let tracks = counted(undecoded, "track");
        reasons.push(format!("{tracks} {} in a layout that fluxlock cannot decode", is_or_are(undecoded)));
    } else if counts.total() == 0 {
        reasons.push("no sector was found".into());
    }
    if let Some(fault) = disk.faults().first() {
        reasons.push(format!("the file is faulty ({fault})"));
    }
    reasons
}

/// Such as `3 of 90 sectors are lost`.
pub(crate) fn sectors_lost(lost: usize, total: usize) -> String {
    format!("{lost} of {} {} lost", counted(total, "sector"), is_or_are(lost))
}

pub(crate) fn whole(statement: &str) -> Text {
    labelled(Tone::Good, "Whole", statement)
}

pub(crate) fn not_whole(reasons: &[String]) -> Text {
    labelled(Tone::Bad, "Not whole", &reasons.join("; "))
}

/// One line with a `label` in the given tone, and then a plain `statement`.
pub(crate) fn labelled(tone: Tone, label: &str, statement: &str) -> Text {
    let mut text = Text::default();
    text.push(tone, label);
    text.line(format_args!(": {statement}"));
    text
}
