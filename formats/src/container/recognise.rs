//! Choosing a container from the table: for a file that is read, and for one that is to be written.

use std::cmp::Reverse;

use super::{Claim, Container, Destination, HEAD_BYTES, Hints, Probe, Score, unread};
use crate::geometry::RawImage;
use crate::input::Member;
use crate::{Error, ErrorKind, Result};

/// The size of every sector is a multiple of this.
const SMALLEST_SECTOR: u64 = 128;

impl Container {
    /// The container with the best score for a file. A file that none knows is taken for a raw image.
    ///
    /// # Errors
    /// If it is in a container that cannot be read.
    pub(crate) fn recognise(probe: &Probe<'_>, hints: &Hints<'_>) -> Result<Self> {
        let best = Self::with_best_score(probe);
        // A file with just the size of the given format is its raw image, whatever its first sector
        // happens to hold, unless the extension agrees that it is something else.
        let has_own_extension = best.is_some_and(|container| container.has_extension(&probe.extension));
        if hints.has_size_of_format(probe.len) && !has_own_extension {
            return Ok(Self::RAW);
        }
        if let Some(container) = best {
            return Ok(container);
        }
        match unread::name(probe) {
            Some(what) => {
                Err(Error::unsupported(format_args!("it is {what}, a container that cannot be read yet")))
            }
            None => Ok(Self::RAW),
        }
    }

    fn with_best_score(probe: &Probe<'_>) -> Option<Self> {
        Self::best_by(|container| (container.0.score)(probe), Score::None)
    }

    /// The container with the strongest claim on an output.
    pub(crate) fn with_best_claim(destination: &Destination<'_>) -> Option<Self> {
        let claim = |container: Self| {
            let listed =
                if container.has_extension(destination.extension) { Claim::Extension } else { Claim::None };
            (container.0.claim)(destination).max(listed)
        };
        Self::best_by(claim, Claim::None)
    }

    /// The first container with the highest `rank`, if that is above `nothing`.
    fn best_by<T: Ord>(rank: impl Fn(Self) -> T, nothing: T) -> Option<Self> {
        let best = Self::all().min_by_key(|&container| Reverse(rank(container)))?;
        (rank(best) > nothing).then_some(best)
    }

    /// The container that a zip of `files` is one file of, if it is not an archive.
    pub(crate) fn built_on_zip(files: &[Member]) -> Option<Self> {
        Self::all().find(|container| (container.0.is_own_zip)(files))
    }
}

/// Whether any container but raw knows the file, including those that cannot be read.
pub(super) fn is_known(probe: &Probe<'_>) -> bool {
    Container::with_best_score(probe).is_some() || unread::name(probe).is_some()
}

/// How much a file in a folder or an archive is like a disk image.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Likeness {
    None,
    /// It has the size or content of a raw image, or is in a container that cannot be read.
    Possible,
    /// It is in a known container, or has the extension of an image.
    Likely,
}

impl Likeness {
    /// Judges a file of `len` bytes. `head` gives as many of its first bytes as are asked for.
    pub(crate) fn of(name: &str, len: u64, head: impl Fn(u64) -> Vec<u8>, hints: &Hints<'_>) -> Self {
        let start = head(HEAD_BYTES);
        let probe = Probe::new(name, &start, len);
        if is_extension_of_images(&probe.extension, hints) || Container::with_best_score(&probe).is_some() {
            return Self::Likely;
        }
        if hints.has_size_of_format(len) || unread::name(&probe).is_some() {
            return Self::Possible;
        }
        // This spares a closer look at most other files.
        let could_be_sectors = len > 0 && len.is_multiple_of(SMALLEST_SECTOR) && len <= RawImage::EXAMINED;
        if !could_be_sectors {
            return Self::None;
        }
        // An archive may hold thousands of files, so only the start of each is unpacked.
        let image = RawImage { len, bytes: &head(RawImage::GLANCE), extension: &probe.extension };
        match hints.catalogue.identify(&image, hints.drive) {
            Err(error) if error.kind() != ErrorKind::Ambiguous => Self::None,
            _ => Self::Possible,
        }
    }
}

fn is_extension_of_images(extension: &str, hints: &Hints<'_>) -> bool {
    // Most `.bin` files are programs and ROMs.
    let is_of_container =
        extension != "bin" && Container::all().any(|container| container.has_extension(extension));
    is_of_container || hints.catalogue.formats().iter().any(|format| format.has_extension(extension))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn best(name: &str, head: &[u8], len: u64) -> Option<&'static str> {
        Container::with_best_score(&Probe::new(name, head, len)).map(Container::name)
    }

    #[test]
    fn content_counts_for_more_than_the_extension_and_that_for_more_than_the_size() {
        assert_eq!(best("disk", &[0; 64], 358_400), Some("nsi"));
        assert_eq!(best("disk.h8d", &[0; 64], 358_400), Some("h8d"));
        assert_eq!(best("disk.nsi", &[0xFF; 2048], 275 * 16 * 77), Some("vgi"));
        assert_eq!(best("track00.0.raw", b"IMD 1.18", 358_400), Some("imd"));
        assert_eq!(best("disk.img", &[0; 64], 368_640), None);
    }

    #[test]
    fn each_entry_of_the_table_is_complete_and_found_by_its_name() {
        for container in Container::all() {
            assert!(
                !container.description().is_empty() && !container.extensions().is_empty(),
                "{container:?}"
            );
            assert!(
                std::ptr::eq(Container::named(container.name()).unwrap().0, container.0),
                "{container:?}"
            );
        }
    }
}
