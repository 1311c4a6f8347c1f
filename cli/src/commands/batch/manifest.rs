//! `manifest.jsonl`, which gets a line for each disk as soon as it is finished, so that a run can be resumed.

use std::collections::BTreeMap;
use std::fs::{File, TryLockError};
use std::io::{Read, Write};
use std::path::{Path, PathBuf};

use fluxlock_report::write_json;

use super::entry::{Entry, Outcome, VERSION};
use super::plan::Item;
use crate::failure::{About, Failure, Result};
use crate::output::Target;
use crate::terminal::name_of;

pub(super) const FILE_NAME: &str = "manifest.jsonl";

/// What every line that we write starts with.
const LINE_START: &[u8] = br#"{"version""#;

/// Some editors put this at the start of a file that they save.
const BYTE_ORDER_MARK: &[u8] = "\u{FEFF}".as_bytes();

/// What tells the disks of a batch apart.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Key {
    input: String,
    member: Option<String>,
}

pub(super) struct Manifest {
    path: PathBuf,
    /// It stays open and locked for as long as the run lasts.
    file: File,
    entries: BTreeMap<Key, Entry>,
}

impl Manifest {
    /// Opens and locks the manifest in `folder`, or starts a new one.
    pub(super) fn open(folder: &Path) -> Result<Self> {
        let path = folder.join(FILE_NAME);
        let file = File::options().read(true).append(true).create(true).open(&path).about(&path)?;
        // Any other error means that the file system has no locks, and the run goes on without one.
        if matches!(file.try_lock(), Err(TryLockError::WouldBlock)) {
            return Err(Failure::file(&path, "another batch is writing to this folder"));
        }
        let mut manifest = Self { path, file, entries: BTreeMap::new() };
        manifest.load()?;
        Ok(manifest)
    }

    fn load(&mut self) -> Result<()> {
        let mut bytes = Vec::new();
        self.file.read_to_end(&mut bytes).about(&self.path)?;
        for (number, line) in (1..).zip(bytes.split_inclusive(|&byte| byte == b'\n')) {
            if is_cut_short(line) {
                // The line is dropped, and so its disk is converted again.
                self.file.set_len((bytes.len() - line.len()) as u64).about(&self.path)?;
            } else if !line.trim_ascii().is_empty() {
                let entry =
                    parse(line).map_err(|why| Failure::file(&self.path, format!("line {number} {why}")))?;
                self.keep(entry);
            }
        }
        Ok(())
    }

    /// Puts `entry` in the place of any earlier one for the same disk.
    fn keep(&mut self, mut entry: Entry) {
        let key = Key { input: entry.input.clone(), member: entry.member.clone() };
        // A failure leaves the output of an earlier run in place, and we must still know that file for ours.
        if let Some(earlier) = self.entries.remove(&key)
            && entry.output.is_none()
        {
            entry.output = earlier.output;
            entry.output_sha256 = earlier.output_sha256;
        }
        self.entries.insert(key, entry);
    }

    pub(super) fn path(&self) -> &Path {
        &self.path
    }

    pub(super) fn entry(&self, item: &Item) -> Option<&Entry> {
        self.entries.get(&Key { input: name_of(&item.relative_path), member: item.member.clone() })
    }

    /// The name of every output that a run has written.
    pub(super) fn outputs(&self) -> impl Iterator<Item = &str> {
        self.entries.values().filter_map(|entry| entry.output.as_deref())
    }

    /// Whether an earlier run wrote the output of `item`, so that this one may replace it.
    pub(super) fn has_written(&self, item: &Item) -> bool {
        self.entry(item).is_some_and(|entry| entry.output == Some(name_of(&item.output)))
    }

    /// Whether an earlier run converted `item` as it is now, with these `settings`, and the output is still there.
    pub(super) fn is_done(&self, item: &Item, settings: &str) -> bool {
        let Some(earlier) = self.entry(item) else { return false };
        earlier.outcome != Outcome::Failed
            && earlier.has_same_source(&Entry::new(item, settings))
            && self.has_written(item)
            && self.path.with_file_name(&item.output).is_file()
    }

    /// Appends `entry` to the file, in one write.
    pub(super) fn add(&mut self, entry: Entry) -> Result<()> {
        let mut line = Vec::new();
        write_json(&mut line, &entry).about(&self.path)?;
        self.file.write_all(&line).about(&self.path)?;
        self.keep(entry);
        Ok(())
    }

    /// Rewrites the file with one line for each disk, in order, however many runs and threads added to it.
    pub(super) fn tidy(&self) -> Result<()> {
        let mut lines = Vec::new();
        for entry in self.entries.values() {
            write_json(&mut lines, entry).about(&self.path)?;
        }
        Target::new(&self.path, true, &[])?.write(&lines)
    }
}

/// Whether `line` is the start of one of ours, from a run that was killed while it wrote it.
fn is_cut_short(line: &[u8]) -> bool {
    !line.ends_with(b"\n") && (line.starts_with(LINE_START) || LINE_START.starts_with(line))
}

/// The error says what is wrong, in words that follow the number of the line.
fn parse(line: &[u8]) -> std::result::Result<Entry, String> {
    let json = line.strip_prefix(BYTE_ORDER_MARK).unwrap_or(line);
    let entry: Entry =
        serde_json::from_slice(json).map_err(|error| format!("is no manifest entry: {error}"))?;
    if entry.version != VERSION {
        return Err(format!("is of version {}, and this program knows {VERSION}", entry.version));
    }
    Ok(entry)
}
