//! One line of the manifest. `docs/json.md` describes each key, and every release must read what older ones wrote.

use std::collections::BTreeMap;
use std::time::SystemTime;

use fluxlock_formats::{Counts, Disk, Format, Loss};
use serde::{Deserialize, Serialize};

use super::plan::Item;
use crate::terminal::name_of;

/// The version of the manifest's format.
pub(super) const VERSION: u32 = 1;

/// How the conversion of one disk ended.
#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Outcome {
    /// The output holds all the data of the disk.
    Whole,
    /// The output was written, but something is lost.
    Incomplete,
    /// No output was written.
    #[default]
    Failed,
}

/// The record of one disk.
#[derive(Debug, Default, Deserialize, Serialize)]
#[serde(default)]
pub(super) struct Entry {
    pub version: u32,
    pub input: String,
    pub member: Option<String>,
    bytes: u64,
    modified_ns: u64,
    pub sha256: Option<String>,
    settings: String,
    pub outcome: Outcome,
    pub error: Option<String>,
    pub container: Option<String>,
    format: Option<String>,
    geometry: Option<String>,
    counts: Option<StoredCounts>,
    pub capture_again: Option<String>,
    pub faults: Vec<String>,
    pub output: Option<String>,
    pub output_sha256: Option<String>,
    /// How many losses there are of each kind.
    pub losses: BTreeMap<String, usize>,
}

/// The sectors by status.
#[derive(Debug, Default, Deserialize, Serialize)]
#[serde(default)]
struct StoredCounts {
    good: usize,
    recovered: usize,
    bad: usize,
    no_data: usize,
    missing: usize,
}

impl Entry {
    /// The entry of an `item` that has not been opened yet.
    pub(super) fn new(item: &Item, settings: &str) -> Self {
        let since_1970 = item.modified.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default();
        Self {
            version: VERSION,
            input: name_of(&item.relative_path),
            member: item.member.clone(),
            bytes: item.bytes,
            modified_ns: since_1970.as_nanos() as u64,
            settings: settings.into(),
            ..Self::default()
        }
    }

    pub(super) fn record_disk(&mut self, disk: &Disk) {
        let Counts { good, recovered, bad, no_data, missing, .. } = disk.counts();
        self.counts = Some(StoredCounts { good, recovered, bad, no_data, missing });
        self.format = disk.format().and_then(Format::name).map(String::from);
        self.geometry = disk.format().map(Format::to_string);
        self.capture_again = disk.to_capture_again().map(|tracks| tracks.to_string());
        self.faults = disk.faults().to_vec();
    }

    pub(super) fn record_losses(&mut self, losses: &[Loss]) {
        for loss in losses {
            *self.losses.entry(loss.kind.name().to_owned()).or_default() += 1;
        }
    }

    /// Whether `other` is of an input with the same size and date, converted with the same flags.
    pub(super) fn has_same_source(&self, other: &Self) -> bool {
        self.bytes == other.bytes && self.modified_ns == other.modified_ns && self.settings == other.settings
    }

    /// The figures may come from a file that was edited, so their sum is kept from overflowing.
    pub(super) fn lost_sectors(&self) -> usize {
        let Some(counts) = &self.counts else { return 0 };
        counts.bad.saturating_add(counts.no_data).saturating_add(counts.missing)
    }

    /// The input, with its member in brackets.
    pub(super) fn name(&self) -> String {
        match &self.member {
            Some(member) => format!("{} ({member})", self.input),
            None => self.input.clone(),
        }
    }
}
