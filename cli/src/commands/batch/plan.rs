//! Finding the disks in a tree, and giving each an output of its own.

use std::collections::{HashMap, HashSet};
use std::path::{Component, Path, PathBuf};
use std::time::SystemTime;

use fluxlock_formats::{Container, Image, ReadOptions};
use walkdir::WalkDir;

use super::manifest::{self, Manifest};
use crate::output::is_leftover;
use crate::terminal::name_of;

/// One disk to convert.
pub(super) struct Item {
    pub path: PathBuf,
    /// From the top of the tree.
    pub relative: PathBuf,
    pub member: Option<String>,
    pub bytes: u64,
    pub modified: SystemTime,
    /// From the top of the output folder.
    pub output: PathBuf,
}

/// What a tree holds.
pub(super) struct Plan {
    pub items: Vec<Item>,
    /// The names of the files that are taken for no disk.
    pub skipped: Vec<String>,
}

pub(super) fn plan(
    tree: &Path,
    out: &Path,
    container: Container,
    manifest: &Manifest,
    options: &ReadOptions,
) -> Plan {
    let leftovers = WalkDir::new(out).into_iter().flatten().filter(|entry| is_leftover(entry.path()));
    leftovers.for_each(|entry| _ = std::fs::remove_file(entry.path()));
    let is_output = |path: &Path| path.is_dir() && same_file::is_same_file(path, out).unwrap_or(false);
    let (mut items, mut skipped) = (Vec::new(), Vec::new());
    for entry in
        WalkDir::new(tree).sort_by_file_name().into_iter().filter_entry(|entry| !is_output(entry.path()))
    {
        // What cannot be looked into is listed all the same, so that it is reported as failed.
        let (path, is_readable) = match &entry {
            Ok(entry) => (entry.path(), true),
            Err(error) => (error.path().unwrap_or(tree), false),
        };
        let is_file = !path.is_dir();
        if is_readable && is_file && !Image::is_likely(path, options) {
            continue;
        }
        let relative = path.strip_prefix(tree).unwrap_or(path);
        for name in Image::other_files(path, options).unwrap_or_default() {
            skipped.push(if is_file {
                format!("{} ({name})", name_of(relative))
            } else {
                name_of(&relative.join(name))
            });
        }
        let names = Image::members(path, options).unwrap_or_default();
        let members = if names.len() > 1 {
            names.into_iter().map(Some).collect()
        } else {
            Vec::from_iter((is_file || !is_readable || names.len() == 1).then_some(None))
        };
        items.extend(members.into_iter().map(|member| item(tree, path, member)));
    }
    name_outputs(&mut items, container.extensions().first().unwrap_or(&"img"), manifest);
    Plan { items, skipped }
}

fn item(tree: &Path, path: &Path, member: Option<String>) -> Item {
    let files = WalkDir::new(path)
        .max_depth(1)
        .into_iter()
        .flatten()
        .filter_map(|entry| entry.path().metadata().ok())
        .filter(|file| file.is_file());
    let (bytes, modified) = files.fold((0, SystemTime::UNIX_EPOCH), |(bytes, latest), file| {
        (bytes + file.len(), latest.max(file.modified().unwrap_or(latest)))
    });
    let relative = path
        .strip_prefix(tree)
        .ok()
        .filter(|relative| !relative.as_os_str().is_empty())
        .unwrap_or(Path::new("."));
    Item {
        path: path.to_owned(),
        relative: relative.to_owned(),
        member,
        bytes,
        modified,
        output: PathBuf::new(),
    }
}

/// The item's whole name, which no other has. A member cannot climb out of its archive's folder.
fn long_name(item: &Item) -> PathBuf {
    let member = item.member.as_deref().unwrap_or_default().replace('\\', "/");
    let parts = item
        .relative
        .components()
        .chain(Path::new(&member).components())
        .filter(|part| matches!(part, Component::Normal(_)));
    Some(parts.collect::<PathBuf>()).filter(|name| !name.as_os_str().is_empty()).unwrap_or("disk".into())
}

fn short_name(item: &Item) -> PathBuf {
    let name = long_name(item);
    let is_packed = name
        .extension()
        .is_some_and(|extension| ["gz", "zip"].iter().any(|packed| extension.eq_ignore_ascii_case(packed)));
    let name = if is_packed { name.with_extension("") } else { name };
    let has_extension = !item.path.is_dir()
        && name.extension().is_some_and(|extension| {
            extension.len() <= 5 && !extension.as_encoded_bytes().iter().all(u8::is_ascii_digit)
        });
    if has_extension { name.with_extension("") } else { name }
}

/// `disk.imd` for `disk.scp`, or `disk.scp.imd` if another input would have that name too. Names that
/// differ only in case count as the same, since they are on many file systems.
fn name_outputs(items: &mut [Item], extension: &str, manifest: &Manifest) {
    let key = |path: &Path| name_of(path).to_lowercase();
    let mut wanted: HashMap<String, usize> = HashMap::new();
    items.iter().for_each(|item| *wanted.entry(key(&short_name(item))).or_default() += 1);
    let folders =
        items.iter().flat_map(|item| long_name(item).ancestors().skip(1).map(key).collect::<Vec<_>>());
    let mut taken: HashSet<String> =
        folders.chain(manifest.outputs().map(str::to_lowercase)).chain([manifest::NAME.into()]).collect();
    for item in items {
        let (short, long) = (short_name(item), long_name(item));
        let numbered = (2..1000).map(|number| long.with_added_extension(number.to_string()));
        let names = || {
            [short.clone(), long.clone()]
                .into_iter()
                .chain(numbered.clone())
                .map(|name| name.with_added_extension(extension))
        };
        let earlier = manifest
            .entry(item)
            .and_then(|entry| entry.output.as_deref())
            .filter(|output| output.ends_with(extension));
        let kept = earlier.and_then(|earlier| names().find(|name| name_of(name) == earlier));
        let is_shared = wanted.get(&key(&short)).is_some_and(|&count| count > 1);
        item.output = kept
            .or_else(|| names().skip(is_shared.into()).find(|name| !taken.contains(&key(name))))
            .unwrap_or(long);
        taken.insert(key(&item.output));
    }
}
