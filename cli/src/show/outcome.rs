//! The last line of a command, which says in words what its exit code says.

use fluxlock_formats::codec::Place;
use fluxlock_formats::{Disk, Loss, LossKind};

use super::counted;
use crate::terminal::{BAD, GOOD, safe};

/// The outcome of reading `disk`. It is whole exactly if [`Disk::is_whole`].
pub(crate) fn of_reading(disk: &Disk) -> String {
    if disk.is_whole() {
        return whole(&match disk.foreign_tracks().count() {
            0 => "nothing is lost".into(),
            foreign => {
                format!("no sector is lost, but {} outside the format not decoded", are(foreign, "track"))
            }
        });
    }
    not_whole(&shortfalls_of_disk(disk))
}

/// The outcome of writing `disk` as the file `name`, with `losses`.
pub(crate) fn of_writing(disk: &Disk, name: &str, losses: &[Loss], is_whole: bool) -> String {
    if is_whole {
        return whole(&match disk.format() {
            Some(_) => format!("{name} holds every sector of the disk"),
            None => format!("{name} holds the recording, which was not decoded and so not checked"),
        });
    }
    let mut reasons = if disk.is_whole() { Vec::new() } else { shortfalls_of_disk(disk) };
    let count = |kinds: &[LossKind]| losses.iter().filter(|loss| kinds.contains(&loss.kind)).count();
    let left_out = count(&[LossKind::LeftOut, LossKind::Duplicate, LossKind::Unplaced]);
    let foreign = count(&[LossKind::ForeignTrack]);
    if left_out > 0 {
        reasons.push(format!("{name} leaves out {} that the disk has", counted(left_out, "sector")));
    }
    if foreign > 0 && disk.is_whole() {
        reasons.push(format!("{name} leaves out {}", counted(foreign, "undecoded track")));
    }
    if reasons.is_empty() {
        let costly = losses.iter().find(|loss| loss.kind.costs_data());
        reasons.extend(costly.map(|loss| format!("in {name}, {}", loss.kind.meaning())));
    }
    not_whole(&reasons)
}

/// The outcome of showing so many sectors of one track, of which `lost` are not right.
pub(crate) fn of_track(place: Place, shown: usize, lost: usize) -> String {
    match (shown, lost) {
        (0, _) => not_whole(&[format!("no sector was found on track {place}")]),
        (_, 0) => whole(&format!("{} right", are(shown, "sector"))),
        _ => not_whole(&[sectors_lost(lost, shown)]),
    }
}

fn sectors_lost(lost: usize, total: usize) -> String {
    format!("{lost} of {} {} lost", counted(total, "sector"), if lost == 1 { "is" } else { "are" })
}

fn shortfalls_of_disk(disk: &Disk) -> Vec<String> {
    let (counts, foreign) = (disk.counts(), disk.foreign_tracks().count());
    let mut reasons = Vec::new();
    if counts.lost() > 0 {
        reasons.push(sectors_lost(counts.lost(), counts.total()));
    }
    if foreign > 0 {
        reasons.push(format!("{} in a layout that fluxlock cannot decode", are(foreign, "track")));
    } else if counts.total() == 0 {
        reasons.push("no sector was found".into());
    }
    if let Some(fault) = disk.faults().first() {
        reasons.push(format!("the file is faulty ({fault})"));
    }
    reasons
}

/// `1 track is`, `2 tracks are`.
fn are(count: usize, thing: &str) -> String {
    format!("{} {}", counted(count, thing), if count == 1 { "is" } else { "are" })
}

fn whole(text: &str) -> String {
    format!("{GOOD}Whole{GOOD:#}: {}\n", safe(text))
}

fn not_whole(reasons: &[String]) -> String {
    format!("{BAD}Not whole{BAD:#}: {}\n", safe(&reasons.join("; ")))
}
