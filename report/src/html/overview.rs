//! The top of the page: the verdict in a sentence, and a list of facts about the disk.

use fluxlock_formats::Disk;

use super::escape;
use crate::Wording;
use crate::summary::{facts, words};

/// Only the start of a long comment is shown: this many lines, each cut to this many characters.
const COMMENT_LINES: usize = 200;
const COMMENT_WIDTH: usize = 500;

const FAULTS_SHOWN: usize = 50;

pub(super) fn section(disk: &Disk, sha256: &str, wording: Wording) -> String {
    let class = if disk.is_whole() { "good" } else { "bad" };
    let mut html = format!("<p class=\"verdict {class}\" id=\"verdict\">{}</p>\n<dl>\n", verdict(disk));
    let container = disk.images().first().map_or("", |image| image.container().description());
    let comment = words::comment(disk).unwrap_or_default();
    let comment_lines = comment.lines().take(COMMENT_LINES).map(|line| format!("{line:.COMMENT_WIDTH$}"));
    let capture_again = words::tracks_to_capture_again(disk, wording).map(|tracks| code(&tracks));
    let entries = [
        ("Sectors", words::counts(disk.counts(), disk.is_whole())),
        ("Format", lines([words::title(disk)].into_iter().chain(facts::of_disk(disk, wording)))),
        ("Container", container.into()),
        ("Comment", lines(comment_lines)),
        ("Faults", lines(disk.faults().iter().take(FAULTS_SHOWN).cloned())),
        ("Capture again", capture_again.unwrap_or_default()),
        ("SHA-256 of input", code(sha256)),
        ("Made by", concat!("fluxlock ", env!("CARGO_PKG_VERSION")).into()),
    ];
    for (term, value) in entries {
        if !value.is_empty() {
            html += &format!("<dt>{term}<dd>{value}\n");
        }
    }
    html + "</dl>\n"
}

fn verdict(disk: &Disk) -> String {
    let counts = disk.counts();
    if disk.is_whole() {
        "Every sector is right.".into()
    } else if counts.total() == 0 {
        "No sectors were found.".into()
    } else if counts.lost() == 0 {
        "The file is damaged.".into()
    } else {
        format!("{} of {} sectors are lost.", counts.lost(), counts.total())
    }
}

fn lines(lines: impl Iterator<Item = String>) -> String {
    lines.map(|line| escape(&line)).collect::<Vec<_>>().join("<br>")
}

fn code(text: &str) -> String {
    format!("<code>{}</code>", escape(text))
}
