//! Which container a file is in.

use super::{Container, Probe, kryoflux, raw, unread};
use crate::geometry::RawImage;
use crate::input::extension;
use crate::{Error, ErrorKind, ReadOptions, Result};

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

    /// Whether a file among others is meant as a disk image: it is in a container, has the extension of
    /// an image, or has the size and content of a known format. `start` gives its first bytes.
    pub(crate) fn is_likely(
        name: &str,
        len: u64,
        start: impl Fn(u64) -> Vec<u8>,
        options: &ReadOptions,
    ) -> bool {
        let (extension, head) = (extension(name), start(super::HEAD));
        let probe = Probe { name, extension: &extension, head: &head, len };
        let formats = options.catalogue.formats();
        // Most `.bin` files are programs and ROMs.
        let has_extension = extension != "bin"
            && Self::all().any(|container| container.extensions().contains(&probe.extension))
            || formats.iter().any(|format| format.has_extension(&extension));
        if has_extension || Self::of_probe(&probe).is_some() || unread::name(&probe).is_some() {
            return true;
        }
        if options.given_format().is_some_and(|format| format.raw_bytes() == len) {
            return true;
        }
        // Sectors come in multiples of 128 bytes, and that spares a closer look at most other files.
        if len == 0 || !len.is_multiple_of(128) || len > RawImage::EXAMINED {
            return false;
        }
        let image = RawImage { len, bytes: &start(len), extension: &extension };
        match options.catalogue.identify(&image, options.drive.as_ref()) {
            Ok(_) => true,
            Err(error) => error.kind() == ErrorKind::Ambiguous,
        }
    }

    /// Whether a file of this name stands for all the files of a KryoFlux set.
    pub(crate) fn is_in_set(name: &str, options: &ReadOptions) -> bool {
        kryoflux::parse_name(name).is_some()
            && options.container.is_none_or(|given| given == Self(&kryoflux::KRYOFLUX))
    }
}
