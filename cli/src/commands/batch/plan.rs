//! Finding the disks in a tree of folders.

use std::path::{Path, PathBuf};
use std::time::SystemTime;

use fluxlock_formats::{Image, ReadOptions};
use walkdir::WalkDir;

use crate::output::{is_same_file, is_temporary};
use crate::terminal::name_of;

/// One disk to convert.
pub(super) struct Item {
    /// A file, or a folder that holds a disk as a set of files.
    pub path: PathBuf,
    /// The same path from the top of the tree.
    pub relative_path: PathBuf,
    /// Which disk of a zip or folder it is, if there are several.
    pub member: Option<String>,
    /// The size of the file, or of all the files in the folder.
    pub bytes: u64,
    /// When the file, or the newest file in the folder, was last changed.
    pub modified: SystemTime,
    /// The path of its output from the top of the output folder. It is empty until the outputs are named.
    pub output: PathBuf,
}

impl Item {
    fn new(tree: &Path, path: &Path, member: Option<String>) -> Self {
        let mut bytes = 0;
        let mut modified = SystemTime::UNIX_EPOCH;
        for entry in WalkDir::new(path).max_depth(1).into_iter().flatten() {
            if let Ok(file) = entry.path().metadata()
                && file.is_file()
            {
                bytes += file.len();
                modified = modified.max(file.modified().unwrap_or(modified));
            }
        }
        let relative_path = match path.strip_prefix(tree) {
            Ok(relative) if !relative.as_os_str().is_empty() => relative.to_owned(),
            _ => PathBuf::from("."),
        };
        Self { path: path.to_owned(), relative_path, member, bytes, modified, output: PathBuf::new() }
    }
}

/// What a tree holds.
#[derive(Default)]
pub(super) struct Plan {
    pub items: Vec<Item>,
    /// The names of the files that were not taken for disks.
    pub skipped: Vec<String>,
}

/// Removes what a run that was killed left behind in the output folder.
pub(super) fn remove_temporary_files(output_folder: &Path) {
    for entry in WalkDir::new(output_folder).into_iter().flatten() {
        if is_temporary(entry.path()) {
            _ = std::fs::remove_file(entry.path());
        }
    }
}

/// Finds the disks under `tree`, in the order of their names. The output folder is left out if it lies there.
pub(super) fn search(tree: &Path, output_folder: &Path, options: &ReadOptions) -> Plan {
    let is_output_folder = |path: &Path| path.is_dir() && is_same_file(path, output_folder);
    let mut plan = Plan::default();
    let walk = WalkDir::new(tree).sort_by_file_name().into_iter();
    for entry in walk.filter_entry(|entry| !is_output_folder(entry.path())) {
        match entry {
            Ok(entry) if entry.path().is_dir() || Image::is_likely(entry.path(), options) => {
                plan.add(tree, entry.path(), options);
            }
            // The search of its folder has listed this file as skipped.
            Ok(_) => {}
            // What cannot be looked into is planned all the same, so that it is reported as not converted.
            Err(error) => plan.items.push(Item::new(tree, error.path().unwrap_or(tree), None)),
        }
    }
    plan
}

impl Plan {
    /// Adds the disks in a file or directly in a folder, and lists whatever else it holds as skipped.
    fn add(&mut self, tree: &Path, path: &Path, options: &ReadOptions) {
        let is_folder = path.is_dir();
        let relative = path.strip_prefix(tree).unwrap_or(path);
        for name in Image::other_files(path, options).unwrap_or_default() {
            let skipped = if is_folder {
                name_of(&relative.join(name))
            } else {
                format!("{} ({name})", name_of(relative))
            };
            self.skipped.push(skipped);
        }
        let members = Image::members(path, options).unwrap_or_default();
        if members.len() > 1 {
            self.items.extend(members.into_iter().map(|member| Item::new(tree, path, Some(member))));
        } else if !is_folder || !members.is_empty() {
            self.items.push(Item::new(tree, path, None));
        }
    }
}
