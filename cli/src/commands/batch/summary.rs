//! What `batch` prints when it is done.

use std::path::Path;

use super::manifest::{Entry, Outcome};
use crate::show::{counted, say, some_of};
use crate::terminal::{name_of, safe};

/// The skipped files that are named. The rest are only counted.
const SKIPPED_SHOWN: usize = 8;

/// The result of a run, with the disks that earlier runs finished.
pub(super) struct Summary<'a> {
    pub entries: Vec<&'a Entry>,
    /// How many of the entries are from an earlier run.
    pub earlier: usize,
    /// The files that were taken for no disk.
    pub skipped: Vec<String>,
    pub manifest: &'a Path,
}

impl Summary<'_> {
    /// Whether the command has succeeded.
    pub(super) fn is_whole(&self) -> bool {
        self.with(Outcome::Whole).count() == self.entries.len()
    }

    fn with(&self, outcome: Outcome) -> impl Iterator<Item = &&Entry> {
        self.entries.iter().filter(move |entry| entry.outcome == outcome)
    }

    pub(super) fn text(&self) -> String {
        let [whole, incomplete, failed] =
            [Outcome::Whole, Outcome::Incomplete, Outcome::Failed].map(|outcome| self.with(outcome).count());
        let earlier =
            if self.earlier > 0 { format!(" ({} from an earlier run)", self.earlier) } else { String::new() };
        let disks = counted(self.entries.len(), "disk");
        let mut text =
            format!("{disks}{earlier}: {whole} whole, {incomplete} incomplete, {failed} not converted\n");
        if !self.skipped.is_empty() {
            let names = some_of(self.skipped.iter().cloned(), SKIPPED_SHOWN);
            say!(text, "{} skipped as no disk image: {}", counted(self.skipped.len(), "file"), safe(&names));
        }
        say!(text, "Manifest: {}", safe(&name_of(self.manifest)));

        let (mut damaged, mut lacking, mut again) = (Vec::new(), Vec::new(), Vec::new());
        for entry in self.with(Outcome::Incomplete) {
            match (&entry.capture_again, lost_sectors(entry)) {
                (Some(tracks), _) => again.push(format!("{}  --tracks {tracks}", entry.name())),
                (None, 0) => lacking.push(format!("{}: {}", entry.name(), what_it_lacks(entry))),
                (None, lost) => damaged.push(format!("{}: {}", entry.name(), counted(lost, "sector"))),
            }
        }
        let failures =
            self.with(Outcome::Failed).map(|entry| entry.error.clone().unwrap_or_else(|| entry.name()));
        for (title, lines) in [
            ("Not converted", failures.collect()),
            ("The file is damaged, or the output lacks something", lacking),
            ("Have bad or missing sectors", damaged),
            ("Need another capture", again),
        ] {
            if !lines.is_empty() {
                say!(text, "\n{title}:");
                lines.iter().for_each(|line| say!(text, "  {}", safe(line)));
            }
        }
        say!(text, "\n{}", self.outcome(incomplete, failed));
        text
    }

    /// The last line, which says in words what the exit code says.
    fn outcome(&self, incomplete: usize, failed: usize) -> String {
        let disks = counted(self.entries.len(), "disk");
        match (self.entries.len(), incomplete, failed) {
            (0, ..) => "Nothing to do: no disk image was found.".into(),
            (_, 0, 0) => format!("Done: {disks} converted whole."),
            (_, _, 0) => format!("Incomplete: {incomplete} of {disks} converted with losses."),
            (_, 0, _) => format!("Incomplete: {failed} of {disks} not converted."),
            _ => format!(
                "Incomplete: {incomplete} of {disks} converted with losses, and {failed} not converted."
            ),
        }
    }
}

fn lost_sectors(entry: &Entry) -> usize {
    ["bad", "no_data", "missing"].iter().filter_map(|status| entry.counts[status].as_u64()).sum::<u64>()
        as usize
}

/// Why a disk that has lost no sector is incomplete.
fn what_it_lacks(entry: &Entry) -> String {
    match entry.faults.first() {
        Some(fault) => fault.clone(),
        None if entry.losses.is_empty() => "`fluxlock info` shows what is wrong".into(),
        None => format!("losses: {}", entry.losses.keys().cloned().collect::<Vec<_>>().join(", ")),
    }
}
