//! What a caller can say about how to read an image.

use std::sync::{Arc, LazyLock};

use fluxlock_codec::Effort;
use fluxlock_codec::drive::Drive;

use crate::{Catalogue, Container, Defects, Format, Limits, Progress, Selection};

/// How to open and read an image. By default everything is detected.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The formats, layouts and drives that are known.
    pub catalogue: Arc<Catalogue>,
    /// The container of the file, in place of the one that its content suggests. A zip or gzip is
    /// still unpacked first.
    pub container: Option<Container>,
    /// The format, in place of the detected one.
    pub format: Option<Format>,
    /// A drive whose own formats are preferred for a raw image.
    pub drive: Option<Drive>,
    /// The tracks to read.
    pub tracks: Selection,
    /// Reads each track of flux or cells backwards. The second side of a flippy disk needs this: it was
    /// written with the disk turned over, so it passes the head of a two-sided drive the wrong way.
    pub reverse: bool,
    /// How hard to try on damaged tracks.
    pub effort: Effort,
    /// Which disk of a zip or folder to open; see [`Image::members`].
    pub member: Option<String>,
    /// A rigid disk's known defects.
    pub defects: Defects,
    /// The most that the file may cost.
    pub limits: Limits,
    /// Where to report progress.
    pub progress: Option<Progress>,
}

impl Default for ReadOptions {
    fn default() -> Self {
        static BUILTIN: LazyLock<Arc<Catalogue>> = LazyLock::new(|| Arc::new(Catalogue::builtin()));
        Self::new(Arc::clone(&BUILTIN))
    }
}

impl ReadOptions {
    /// The defaults, with `catalogue` in place of the built-in one.
    pub fn new(catalogue: Arc<Catalogue>) -> Self {
        Self {
            catalogue,
            container: None,
            format: None,
            drive: None,
            tracks: Selection::default(),
            reverse: false,
            effort: Effort::default(),
            member: None,
            defects: Defects::default(),
            limits: Limits::default(),
            progress: None,
        }
    }

    /// The format that was given, unless it only asks for detection.
    pub(crate) fn given_format(&self) -> Option<&Format> {
        self.format.as_ref().filter(|format| !format.traits.is_scan)
    }
}
