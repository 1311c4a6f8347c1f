//! `manifest.jsonl`: one line for each disk, added as it is finished, so that a run can go on.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use serde::{Deserialize, Serialize};

use super::plan::Item;
use crate::failure::{About, Failure, Result};
use crate::output::Target;
use crate::terminal::{json_line, name_of};

pub(super) const NAME: &str = "manifest.jsonl";
const VERSION: u32 = 1;

#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Outcome {
    Whole,
    Incomplete,
    #[default]
    Failed,
}

/// `docs/json.md` describes each key.
#[derive(Debug, Default, Deserialize, Serialize)]
#[serde(default)]
pub(super) struct Entry {
    version: u32,
    input: String,
    member: Option<String>,
    bytes: u64,
    modified_ns: u64,
    pub sha256: Option<String>,
    settings: String,
    pub outcome: Outcome,
    pub error: Option<String>,
    pub container: Option<String>,
    pub format: Option<String>,
    pub geometry: Option<String>,
    pub counts: serde_json::Value,
    pub capture_again: Option<String>,
    pub faults: Vec<String>,
    pub output: Option<String>,
    pub output_sha256: Option<String>,
    pub losses: BTreeMap<String, usize>,
}

impl Entry {
    pub(super) fn new(item: &Item, settings: &str) -> Self {
        let modified_ns =
            item.modified.duration_since(SystemTime::UNIX_EPOCH).map_or(0, |since| since.as_nanos() as u64);
        let (input, member) = key(item);
        Self {
            version: VERSION,
            input,
            member,
            bytes: item.bytes,
            modified_ns,
            settings: settings.into(),
            ..Self::default()
        }
    }

    pub(super) fn name(&self) -> String {
        self.member.as_ref().map_or(self.input.clone(), |member| format!("{} ({member})", self.input))
    }
}

type Key = (String, Option<String>);

fn key(item: &Item) -> Key {
    (name_of(&item.relative), item.member.clone())
}

pub(super) struct Manifest {
    path: PathBuf,
    /// Locked for as long as the run lasts.
    file: File,
    entries: BTreeMap<Key, Entry>,
}

impl Manifest {
    pub(super) fn open(folder: &Path) -> Result<Self> {
        let path = folder.join(NAME);
        let mut file = File::options().read(true).append(true).create(true).open(&path).about(&path)?;
        if matches!(file.try_lock(), Err(std::fs::TryLockError::WouldBlock)) {
            return Err(Failure::file(&path, "another batch is writing to this folder"));
        }
        let mut bytes = Vec::new();
        file.read_to_end(&mut bytes).about(&path)?;
        let mut manifest = Self { path, file, entries: BTreeMap::new() };
        let mut end = 0;
        for (number, line) in (1..).zip(bytes.split_inclusive(|&byte| byte == b'\n')) {
            match serde_json::from_slice::<Entry>(line.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(line)) {
                // A kill may have cut the last line short. Its disk is done again.
                _ if !line.ends_with(b"\n") && b"{\"version\"".starts_with(&line[..line.len().min(10)]) => {
                    manifest.file.set_len(end).about(&manifest.path)?
                }
                Ok(entry) if entry.version == VERSION => manifest.keep(entry),
                Ok(entry) => {
                    return Err(Failure::file(
                        &manifest.path,
                        format_args!(
                            "line {number} is of version {}, and this program knows {VERSION}",
                            entry.version
                        ),
                    ));
                }
                Err(_) if line.trim_ascii().is_empty() => {}
                Err(error) => {
                    return Err(Failure::file(
                        &manifest.path,
                        format_args!("line {number} is no manifest entry: {error}"),
                    ));
                }
            }
            end += line.len() as u64;
        }
        Ok(manifest)
    }

    fn keep(&mut self, mut entry: Entry) {
        let key = (entry.input.clone(), entry.member.clone());
        // A later failure leaves the earlier output where it is, and still ours.
        if let Some(old) = self.entries.remove(&key).filter(|_| entry.output.is_none()) {
            (entry.output, entry.output_sha256) = (old.output, old.output_sha256);
        }
        self.entries.insert(key, entry);
    }

    pub(super) fn path(&self) -> &Path {
        &self.path
    }

    pub(super) fn entry(&self, item: &Item) -> Option<&Entry> {
        self.entries.get(&key(item))
    }

    pub(super) fn outputs(&self) -> impl Iterator<Item = &str> {
        self.entries.values().filter_map(|entry| entry.output.as_deref())
    }

    pub(super) fn has_written(&self, item: &Item) -> bool {
        self.entry(item).is_some_and(|entry| entry.output == Some(name_of(&item.output)))
    }

    pub(super) fn is_done(&self, item: &Item, settings: &str) -> bool {
        let new = Entry::new(item, settings);
        let is_same = |old: &Entry| {
            old.outcome != Outcome::Failed
                && (old.bytes, old.modified_ns, &old.settings) == (new.bytes, new.modified_ns, &new.settings)
        };
        self.entry(item).is_some_and(is_same)
            && self.has_written(item)
            && self.path.with_file_name(&item.output).is_file()
    }

    pub(super) fn add(&mut self, entry: Entry) -> Result<()> {
        self.file.write_all(json_line(&entry).as_bytes()).about(&self.path)?;
        self.keep(entry);
        Ok(())
    }

    /// Leaves one line for each disk, in order, however many runs and threads wrote them.
    pub(super) fn tidy(&mut self) -> Result<()> {
        let text: String = self.entries.values().map(json_line).collect();
        Target::new(&self.path, true, &[])?.stage_bytes(text.as_bytes())?.commit()
    }
}
