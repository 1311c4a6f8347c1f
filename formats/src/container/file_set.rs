//! Containers that keep each track in a file of its own.

use std::io::{self, Write};

use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use super::Container;
use crate::Result;
use crate::output::{Output, Sink};

/// Takes the name and the bytes of each file that is written.
pub(super) type TakeFile<'a> = dyn FnMut(&str, &[u8]) -> io::Result<()> + Send + 'a;

/// How the files of a set are named and written. The files of one disk share the start of their names,
/// which is called the prefix.
pub(crate) struct FileSet {
    /// What its files are called, for a user whose folder has none.
    pub example: &'static str,
    pub usual_prefix: &'static str,
    /// The prefix of a file's name, if that is the name of a file in such a set.
    pub prefix_of: fn(&str) -> Option<&str>,
    /// See [`Container::file_prefix`].
    pub prefix_for_output: fn(&str) -> Option<String>,
    /// Writes each track, under a name that starts with the given prefix.
    pub write: fn(&Output<'_>, &str, &mut TakeFile<'_>) -> Result<()>,
}

impl FileSet {
    /// Writes the whole set as one zip.
    pub(super) fn write_zip(&self, output: &Output<'_>, out: &mut dyn Sink) -> Result<()> {
        let mut zip = ZipWriter::new(out);
        // Flux packs little better at the slower levels.
        let options = SimpleFileOptions::default().compression_level(Some(1));
        (self.write)(output, self.usual_prefix, &mut |name, bytes| {
            zip.start_file(name, options)?;
            zip.write_all(bytes)
        })?;
        zip.finish().map_err(io::Error::from)?;
        Ok(())
    }
}

/// What all the files of one set have in common.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct SetName {
    pub prefix: String,
    container: &'static str,
}

impl SetName {
    /// The set that a file called `name` belongs to, if any. A container that was `given` is the only one
    /// that is asked.
    pub(crate) fn of(name: &str, given: Option<Container>) -> Option<Self> {
        let container = Container::of_set(name, given)?;
        let prefix = (container.file_set()?.prefix_of)(name)?;
        Some(Self { prefix: prefix.to_owned(), container: container.name() })
    }
}

impl Container {
    /// The container whose sets have files called `name`. If one was `given`, no other is asked.
    pub(crate) fn of_set(name: &str, given: Option<Self>) -> Option<Self> {
        Self::all()
            .filter(|&container| given.is_none_or(|given| given == container))
            .find(|container| container.file_set().is_some_and(|set| (set.prefix_of)(name).is_some()))
    }
}
