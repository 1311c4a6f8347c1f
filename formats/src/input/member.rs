//! Files that have been listed, in a folder or an archive, but not opened yet.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use super::zipped::{self, ZippedFile};
use super::{Contents, Source, names};
use crate::Result;
use crate::limits::Budget;

/// A file that has not been opened yet.
#[derive(Clone, Debug)]
pub(crate) struct Member {
    pub name: String,
    /// Its size as it is stored, before any unpacking.
    pub stored_bytes: u64,
    location: Location,
}

#[derive(Clone, Debug)]
enum Location {
    Path(PathBuf),
    Zipped(ZippedFile),
    Open(Source),
}

impl Member {
    /// The file at `path`.
    pub(crate) fn at(path: &Path) -> Result<Self> {
        let name = names::decode(path.file_name().unwrap_or_default().as_encoded_bytes());
        Ok(Self { name, stored_bytes: path.metadata()?.len(), location: Location::Path(path.to_owned()) })
    }

    /// A file called `name` whose bytes are at hand already.
    pub(crate) fn of(name: &str, source: Source) -> Self {
        Self { name: name.to_owned(), stored_bytes: source.len(), location: Location::Open(source) }
    }

    /// Where it lies in the file system, unless it is in an archive or in memory.
    pub(crate) fn path(&self) -> Option<&Path> {
        match &self.location {
            Location::Path(path) => Some(path),
            Location::Zipped(_) | Location::Open(_) => None,
        }
    }

    /// Opens the file, and unpacks it if it is in a zip.
    pub(crate) fn open(&self, budget: &Budget) -> Result<Contents> {
        match &self.location {
            Location::Path(path) => Ok(Contents { source: Source::open(path)?, fault: None }),
            Location::Open(source) => Ok(Contents { source: source.clone(), fault: None }),
            Location::Zipped(file) => file.unpack(budget),
        }
    }

    /// Its first `count` bytes, without unpacking the rest.
    pub(crate) fn head(&self, count: u64) -> Result<Vec<u8>> {
        match &self.location {
            Location::Path(path) => Ok(Source::open(path)?.bytes(0, count)?.into_owned()),
            Location::Open(source) => Ok(source.bytes(0, count)?.into_owned()),
            Location::Zipped(file) => file.head(count),
        }
    }

    /// Its size once it is unpacked.
    pub(crate) fn len(&self) -> u64 {
        match &self.location {
            Location::Path(_) | Location::Open(_) => self.stored_bytes,
            Location::Zipped(file) => file.unpacked_bytes,
        }
    }
}

/// The files in a zip, sorted by name.
pub(crate) fn zip_members(source: &Source, budget: &Budget) -> Result<Vec<Member>> {
    let mut files = zipped::list(source, budget)?;
    files.sort_by(|a, b| a.name.cmp(&b.name));

    // The same name may be there in two character sets, and each must still be a disk of its own.
    let mut taken = HashSet::new();
    let mut members = Vec::new();
    for (index, file) in files.into_iter().enumerate() {
        let mut name = file.name.clone();
        while !taken.insert(name.clone()) {
            name = format!("{index}-{name}");
        }
        members.push(Member { name, stored_bytes: file.packed_bytes, location: Location::Zipped(file) });
    }
    Ok(members)
}

/// The files directly in `folder` whose names are `wanted`, sorted by name.
pub(crate) fn folder_members(folder: &Path, wanted: impl Fn(&str) -> bool) -> Result<Vec<Member>> {
    let mut members = Vec::new();
    for entry in folder.read_dir()? {
        let entry = entry?;
        let name = names::decode(entry.file_name().as_encoded_bytes());
        if wanted(&name) && !names::is_resource_fork(&name) && entry.path().is_file() {
            members.push(Member::at(&entry.path())?);
        }
    }
    members.sort_by(|a, b| a.name.cmp(&b.name));
    Ok(members)
}
