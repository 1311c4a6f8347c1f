//! What `batch` prints at the end.

use std::path::Path;

use super::entry::{Entry, Outcome};
use crate::terminal::name_of;

/// This many skipped files are named. The rest are only counted.
const SKIPPED_SHOWN: usize = 8;

/// The result of a run, with the disks that earlier runs finished.
pub(super) struct Summary<'a> {
    pub entries: Vec<&'a Entry>,
    /// How many of the entries are from an earlier run.
    pub earlier: usize,
    /// The files that were not taken for disks.
    pub skipped: Vec<String>,
    pub manifest: &'a Path,
}

impl Summary<'_> {
    /// Whether every disk was converted whole.
    pub(super) fn is_whole(&self) -> bool {
        self.count(Outcome::Whole) == self.entries.len()
    }

    /// The totals, the disks that need attention, and last the outcome. The lines are not escaped yet.
    pub(super) fn lines(&self) -> Vec<String> {
        let mut lines = vec![self.totals()];
        lines.extend(self.skipped_files());
        lines.push(format!("Manifest: {}", name_of(self.manifest)));
        self.push_failures(&mut lines);
        self.push_incomplete(&mut lines);
        lines.extend([String::new(), self.outcome()]);
        lines
    }

    fn entries_that(&self, outcome: Outcome) -> impl Iterator<Item = &Entry> {
        self.entries.iter().copied().filter(move |entry| entry.outcome == outcome)
    }

    fn count(&self, outcome: Outcome) -> usize {
        self.entries_that(outcome).count()
    }

    fn totals(&self) -> String {
        let mut disks = counted(self.entries.len(), "disk");
        if self.earlier > 0 {
            disks += &format!(" ({} from an earlier run)", self.earlier);
        }
        format!(
            "{disks}: {} whole, {} incomplete, {} not converted",
            self.count(Outcome::Whole),
            self.count(Outcome::Incomplete),
            self.count(Outcome::Failed)
        )
    }

    fn skipped_files(&self) -> Option<String> {
        let count = self.skipped.len();
        if count == 0 {
            return None;
        }
        let mut names = self.skipped[..count.min(SKIPPED_SHOWN)].join(", ");
        if count > SKIPPED_SHOWN {
            names += &format!(" and {} more", count - SKIPPED_SHOWN);
        }
        Some(format!("{} skipped as no disk image: {names}", counted(count, "file")))
    }

    fn push_failures(&self, lines: &mut Vec<String>) {
        let reason = |entry: &Entry| entry.error.clone().unwrap_or_else(|| entry.name());
        push_list(lines, "Not converted", self.entries_that(Outcome::Failed).map(reason).collect());
    }

    /// Lists the incomplete disks by what their owner can do about them.
    fn push_incomplete(&self, lines: &mut Vec<String>) {
        let mut lacking = Vec::new();
        let mut damaged = Vec::new();
        let mut to_capture = Vec::new();
        for entry in self.entries_that(Outcome::Incomplete) {
            let name = entry.name();
            if let Some(tracks) = &entry.capture_again {
                to_capture.push(format!("{name}  --tracks {tracks}"));
            } else if entry.lost_sectors() > 0 {
                damaged.push(format!("{name}: {}", counted(entry.lost_sectors(), "sector")));
            } else {
                lacking.push(format!("{name}: {}", what_it_lacks(entry)));
            }
        }
        push_list(lines, "The file is damaged, or the output lacks something", lacking);
        push_list(lines, "Have bad or missing sectors", damaged);
        push_list(lines, "Need another capture", to_capture);
    }

    /// The last line, which says in words what the exit code says.
    fn outcome(&self) -> String {
        if self.entries.is_empty() {
            return "Nothing to do: no disk image was found.".into();
        }
        let disks = counted(self.entries.len(), "disk");
        match (self.count(Outcome::Incomplete), self.count(Outcome::Failed)) {
            (0, 0) => format!("Done: {disks} converted whole."),
            (incomplete, 0) => format!("Incomplete: {incomplete} of {disks} converted with losses."),
            (0, failed) => format!("Incomplete: {failed} of {disks} not converted."),
            (incomplete, failed) => format!(
                "Incomplete: {incomplete} of {disks} converted with losses, and {failed} not converted."
            ),
        }
    }
}

/// Adds `items` under their `title`, unless there are none.
fn push_list(lines: &mut Vec<String>, title: &str, items: Vec<String>) {
    if !items.is_empty() {
        lines.extend([String::new(), format!("{title}:")]);
        lines.extend(items.iter().map(|item| format!("  {item}")));
    }
}

/// Why a disk that has lost no sector is incomplete.
fn what_it_lacks(entry: &Entry) -> String {
    if let Some(fault) = entry.faults.first() {
        fault.clone()
    } else if entry.losses.is_empty() {
        "`fluxlock info` shows what is wrong".into()
    } else {
        format!("losses: {}", entry.losses.keys().cloned().collect::<Vec<_>>().join(", "))
    }
}

/// Such as `1 disk` or `2 disks`.
fn counted(count: usize, thing: &str) -> String {
    format!("{count} {thing}{}", if count == 1 { "" } else { "s" })
}
