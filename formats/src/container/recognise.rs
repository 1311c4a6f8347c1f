//! Which container a file is in.

use super::{Container, Probe, kryoflux, raw, unread};
use crate::geometry::RawImage;
use crate::input::extension;
use crate::{Error, ErrorKind, ReadOptions, Result};

/// How much a file in a folder or an archive is like a disk image.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Likeness {
    None,
    /// It has the size or content of a raw image, or is in a container that cannot be read.
    Possible,
    /// It is in a known container, or has the extension of an image.
    Likely,
}

impl Container {
    /// The container of a file that starts with `head`. What is in no other is taken for raw.
    ///
    /// # Errors
    /// If it is in one that cannot be read.
    pub(crate) fn recognise(name: &str, head: &[u8], len: u64, options: &ReadOptions) -> Result<Self> {
        if let Some(container) = options.container {
            return Ok(container);
        }
        let probe = Probe { name, extension: &extension(name), head, len };
        let known = Self::of_probe(&probe);
        // A file with just the size of the given format is its raw image, whatever its first sector
        // happens to hold, unless the extension agrees that it is something else.
        let has_size_of_given = options.given_format().is_some_and(|format| format.raw_bytes() == len);
        let has_its_extension = |container: Self| container.extensions().contains(&probe.extension);
        if has_size_of_given && !known.is_some_and(has_its_extension) {
            return Ok(Self(&raw::RAW));
        }
        match (known, unread::name(&probe)) {
            (Some(container), _) => Ok(container),
            (None, Some(what)) => {
                Err(Error::unsupported(format_args!("it is {what}, a container that cannot be read yet")))
            }
            (None, None) => Ok(Self(&raw::RAW)),
        }
    }

    fn of_probe(probe: &Probe<'_>) -> Option<Self> {
        Self::all().find(|container| (container.0.recognise)(probe))
    }

    /// How much a file among others is like a disk image. `start` gives so many of its first bytes.
    pub(crate) fn likeness(
        name: &str,
        len: u64,
        start: impl Fn(u64) -> Vec<u8>,
        options: &ReadOptions,
    ) -> Likeness {
        let (extension, head) = (extension(name), start(super::HEAD));
        let probe = Probe { name, extension: &extension, head: &head, len };
        // Most `.bin` files are programs and ROMs.
        let is_of_container = extension != "bin"
            && Self::all().any(|container| container.extensions().contains(&probe.extension));
        let is_of_format = options.catalogue.formats().iter().any(|format| format.has_extension(&extension));
        if is_of_container || is_of_format || Self::of_probe(&probe).is_some() {
            return Likeness::Likely;
        }
        let has_size_of_given = options.given_format().is_some_and(|format| format.raw_bytes() == len);
        if has_size_of_given || unread::name(&probe).is_some() {
            return Likeness::Possible;
        }
        // Sectors come in multiples of 128 bytes, which spares a closer look at most other files.
        let could_be_sectors = len > 0 && len.is_multiple_of(128) && len <= RawImage::EXAMINED;
        if !could_be_sectors {
            return Likeness::None;
        }
        // An archive may hold thousands of files, so only the start of each is unpacked.
        let image = RawImage { len, bytes: &start(RawImage::GLANCE), extension: &extension };
        match options.catalogue.identify(&image, options.drive.as_ref()) {
            Err(error) if error.kind() != ErrorKind::Ambiguous => Likeness::None,
            _ => Likeness::Possible,
        }
    }

    /// Whether a file of this name stands for all the files of a KryoFlux set.
    pub(crate) fn is_in_set(name: &str, options: &ReadOptions) -> bool {
        kryoflux::parse_name(name).is_some()
            && options.container.is_none_or(|given| given == Self(&kryoflux::KRYOFLUX))
    }
}
