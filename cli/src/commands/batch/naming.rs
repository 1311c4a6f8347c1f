//! Giving each disk of a batch an output of its own.
//!
//! `disk.scp` becomes `disk.imd`. If another input would get that name too, it becomes `disk.scp.imd`, and
//! if even that is taken, `disk.scp.2.imd`.

use std::collections::{HashMap, HashSet};
use std::ffi::OsStr;
use std::path::{Component, Path, PathBuf};

use fluxlock_formats::Container;

use super::manifest::{self, Manifest};
use super::plan::Item;
use crate::terminal::name_of;

/// Whatever follows the last dot of a name is taken for its extension only if it has at most this many bytes.
const LONGEST_EXTENSION: usize = 5;

/// The highest number that is tried to tell two names apart.
const HIGHEST_NUMBER: usize = 999;

/// Sets the output of each item. One that an earlier run wrote keeps its name.
pub(super) fn name_outputs(items: &mut [Item], container: Container, manifest: &Manifest) {
    let extension = container.extensions().first().unwrap_or(&"img");
    let mut short_name_counts: HashMap<String, usize> = HashMap::new();
    let mut taken: HashSet<String> = manifest.outputs().map(str::to_lowercase).collect();
    taken.insert(manifest::FILE_NAME.into());
    for item in items.iter() {
        *short_name_counts.entry(folded(&short_name(item))).or_default() += 1;
        // An output must not have the name of a folder that another output needs.
        taken.extend(long_name(item).ancestors().skip(1).map(folded));
    }
    for item in items {
        let is_short_name_shared =
            short_name_counts.get(&folded(&short_name(item))).is_some_and(|&count| count > 1);
        let first_free = || {
            let mut names = possible_names(item, extension).skip(usize::from(is_short_name_shared));
            names.find(|name| !taken.contains(&folded(name)))
        };
        let output = earlier_name(item, extension, manifest).or_else(first_free);
        item.output = output.unwrap_or_else(|| long_name(item));
        taken.insert(folded(&item.output));
    }
}

/// The name in lower case. Names that differ only in case count as the same, as they do on many file systems.
fn folded(name: &Path) -> String {
    name_of(name).to_lowercase()
}

/// The names that the output of `item` may have, the best first.
fn possible_names(item: &Item, extension: &str) -> impl Iterator<Item = PathBuf> {
    let numbered =
        (2..=HIGHEST_NUMBER).map(|number| long_name(item).with_added_extension(number.to_string()));
    let stems = [short_name(item), long_name(item)].into_iter().chain(numbered);
    stems.map(move |stem| stem.with_added_extension(extension))
}

/// The name that an earlier run gave the output. Only a possible name is accepted, so that an edited manifest
/// cannot send the output elsewhere.
fn earlier_name(item: &Item, extension: &str, manifest: &Manifest) -> Option<PathBuf> {
    let earlier = manifest.entry(item)?.output.as_deref()?;
    if !earlier.ends_with(extension) {
        return None;
    }
    possible_names(item, extension).find(|name| name_of(name) == earlier)
}

/// The path of the input, followed by that of its member. A `..` or a root in the member's name is dropped,
/// so that its output cannot land outside the output folder.
fn long_name(item: &Item) -> PathBuf {
    let member = item.member.as_deref().unwrap_or_default().replace('\\', "/");
    let parts = item.relative_path.components().chain(Path::new(&member).components());
    let name: PathBuf = parts.filter(|part| matches!(part, Component::Normal(_))).collect();
    if name.as_os_str().is_empty() { "disk".into() } else { name }
}

/// The long name without `.gz` or `.zip`, and then without the extension of its container.
fn short_name(item: &Item) -> PathBuf {
    let is_archive = |end: &OsStr| end.eq_ignore_ascii_case("gz") || end.eq_ignore_ascii_case("zip");
    // The end of a name such as `DOS 3.30` is a version, and must stay.
    let is_extension = |end: &OsStr| {
        end.len() <= LONGEST_EXTENSION && !end.as_encoded_bytes().iter().all(u8::is_ascii_digit)
    };
    let mut name = long_name(item);
    if name.extension().is_some_and(is_archive) {
        name = name.with_extension("");
    }
    if !item.path.is_dir() && name.extension().is_some_and(is_extension) {
        name = name.with_extension("");
    }
    name
}
