//! Which files of a folder or an archive are disks, and which of them is meant.

use std::collections::BTreeMap;
use std::path::Path;

use super::open::hints;
use crate::container::{Likeness, SetName};
use crate::input::{
    Contents, GZIP_MAGIC, Member, Source, ZIP_MAGIC, folder_members, gunzip, is_archive, zip_members,
};
use crate::limits::Budget;
use crate::{Container, Error, ErrorKind, ReadOptions, Remedy, Result};

/// An error lists at most this many disks to choose from.
const MOST_NAMES_LISTED: usize = 20;

/// One disk among other files: a single file, or a set.
pub(super) struct DiskFiles {
    /// The name by which [`ReadOptions::member`] chooses it.
    pub name: String,
    files: Vec<Member>,
}

/// What a file is packed in.
pub(super) enum Wrapping {
    None,
    /// It is a zip, but not an archive: this container is built on one.
    ZipOf(Container),
    /// It is a zip or gzip. These are the files of the wanted disk, and what is wrong with the archive.
    Archive {
        files: Vec<Member>,
        fault: Option<String>,
    },
}

/// Takes one layer of packing off the file called `name`, if it has any.
pub(super) fn unwrap(
    name: &str,
    source: &Source,
    options: &ReadOptions,
    budget: &Budget,
) -> Result<Wrapping> {
    if source.starts_with(GZIP_MAGIC)? {
        let Contents { source: inner, fault } = gunzip(source, budget)?;
        let name = name.trim_end_matches(".gz").trim_end_matches(".GZ");
        return Ok(Wrapping::Archive { files: vec![Member::of(name, inner)], fault });
    }
    if !source.starts_with(ZIP_MAGIC)? {
        return Ok(Wrapping::None);
    }
    let files = zip_members(source, budget)?;
    if let Some(container) = Container::built_on_zip(&files) {
        return Ok(Wrapping::ZipOf(container));
    }
    let mut disks = disks(files, options);
    // Beside one plain disk, files that only might be disks need no choice.
    let is_likely =
        |disk: &DiskFiles| disk.files.first().is_some_and(|file| likeness(file, options) == Likeness::Likely);
    if options.member.is_none() && disks.len() > 1 && disks.iter().filter(|disk| is_likely(disk)).count() == 1
    {
        disks.retain(is_likely);
    }
    Ok(Wrapping::Archive { files: choose(disks, options.member.as_deref())?, fault: None })
}

/// The file at `path`, or every file of the set that it stands for.
pub(super) fn at_path(path: &Path, options: &ReadOptions) -> Result<Vec<Member>> {
    if path.is_dir() {
        return set_in_folder(path, options);
    }
    let member = Member::at(path)?;
    let Some(set) = SetName::of(&member.name, options.container) else { return Ok(vec![member]) };
    let folder = match path.parent() {
        Some(folder) if !folder.as_os_str().is_empty() => folder,
        _ => Path::new("."),
    };
    folder_members(folder, |name| SetName::of(name, options.container).as_ref() == Some(&set))
}

fn set_in_folder(folder: &Path, options: &ReadOptions) -> Result<Vec<Member>> {
    let files = folder_members(folder, |name| SetName::of(name, None).is_some())?;
    if files.is_empty() {
        let kinds: Vec<&str> =
            Container::all().filter_map(Container::file_set).map(|set| set.example).collect();
        return Err(Error::new(
            ErrorKind::Unrecognised,
            format_args!("the folder holds no {}", kinds.join(", and no ")),
        ));
    }
    choose(sets(files), options.member.as_deref())
}

/// The files in the zip at `path`. Any other file has none, and nor has a container that is built on a zip.
pub(super) fn in_zip(path: &Path, options: &ReadOptions) -> Result<Vec<Member>> {
    let source = Source::open(path)?;
    let budget = Budget::new(options.limits, source.len())?;
    if !source.starts_with(ZIP_MAGIC)? {
        return Ok(Vec::new());
    }
    let files = zip_members(&source, &budget)?;
    Ok(if Container::built_on_zip(&files).is_some() { Vec::new() } else { files })
}

/// Each disk among `files`. A file that is alone is always taken for one.
pub(super) fn disks(files: Vec<Member>, options: &ReadOptions) -> Vec<DiskFiles> {
    let is_alone = files.len() == 1;
    let (in_sets, singles): (Vec<_>, Vec<_>) =
        files.into_iter().partition(|file| is_in_set(&file.name, options));
    let mut disks = sets(in_sets);
    for file in singles {
        if is_alone || is_disk(&file, options) {
            disks.push(DiskFiles { name: file.name.clone(), files: vec![file] });
        }
    }
    disks
}

/// Groups the files of sets. Each set is named by what the names of its files start with.
fn sets(files: Vec<Member>) -> Vec<DiskFiles> {
    let mut sets: BTreeMap<SetName, Vec<Member>> = BTreeMap::new();
    for file in files {
        if let Some(set) = SetName::of(&file.name, None) {
            sets.entry(set).or_default().push(file);
        }
    }
    sets.into_iter().map(|(set, files)| DiskFiles { name: set.prefix, files }).collect()
}

pub(super) fn is_in_set(name: &str, options: &ReadOptions) -> bool {
    SetName::of(name, options.container).is_some()
}

pub(super) fn is_disk(file: &Member, options: &ReadOptions) -> bool {
    likeness(file, options) != Likeness::None
}

fn likeness(file: &Member, options: &ReadOptions) -> Likeness {
    // A file that cannot be read is judged by its name and size, and fails when it is opened.
    let head = |count: u64| file.head(count).unwrap_or_default();
    if is_archive(&head(ZIP_MAGIC.len() as u64)) {
        return Likeness::Likely;
    }
    Likeness::of(&file.name, file.len(), head, &hints(options))
}

/// The files of the disk that is `wanted`, or of the only disk.
fn choose(mut disks: Vec<DiskFiles>, wanted: Option<&str>) -> Result<Vec<Member>> {
    if disks.is_empty() {
        return Err(Error::new(ErrorKind::Unrecognised, "it holds no disk image"));
    }
    let chosen = match wanted {
        Some(wanted) => disks.iter().position(|disk| disk.name == wanted),
        None if disks.len() == 1 => Some(0),
        None => None,
    };
    if let Some(index) = chosen {
        return Ok(disks.swap_remove(index).files);
    }
    let names: Vec<&str> = disks.iter().take(MOST_NAMES_LISTED).map(|disk| disk.name.as_str()).collect();
    let refusal = Error::new(ErrorKind::Ambiguous, "choose one of its disks with ");
    Err(refusal.then(Remedy::Member).then(format!(": {}", names.join(", "))))
}
