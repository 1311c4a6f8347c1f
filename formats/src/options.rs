//! What a caller can say about how to read an image.

use std::sync::{Arc, LazyLock};

use fluxlock_codec::Effort;
use fluxlock_codec::drive::Drive;
use fluxlock_codec::layout::Layout;

use crate::{Catalogue, Container, Defects, Format, Limits, Progress, Result, Selection};

/// How to open and read an image. By default everything is detected.
///
/// Set the fields, or chain the `with_` methods:
///
/// ```
/// use fluxlock_formats::codec::Effort;
/// use fluxlock_formats::{Disk, Image, ReadOptions};
///
/// let options = ReadOptions::default()
///     .with_format_named("acorn.dfs.ss")?
///     .with_tracks("c=0-9".parse()?)
///     .with_effort(Effort::Deep);
/// let disk = Disk::read(Image::from_bytes("blank.img", vec![0xE5; 102_400], &options)?, &options)?;
/// assert_eq!(disk.counts().good, 100);
/// # Ok::<(), fluxlock_formats::Error>(())
/// ```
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
    /// Which disk of a zip or folder to open; see [`Image::members`](crate::Image::members).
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

    /// Reads the disk as `format`.
    #[must_use]
    pub fn with_format(self, format: Format) -> Self {
        Self { format: Some(format), ..self }
    }

    /// Reads the disk as the format that the catalogue calls `name`.
    ///
    /// # Errors
    /// If there is none.
    pub fn with_format_named(self, name: &str) -> Result<Self> {
        let format = self.catalogue.format(name)?.clone();
        Ok(self.with_format(format))
    }

    /// Takes the file to be in `container`.
    #[must_use]
    pub fn with_container(self, container: Container) -> Self {
        Self { container: Some(container), ..self }
    }

    /// Reads only `tracks`.
    #[must_use]
    pub fn with_tracks(self, tracks: Selection) -> Self {
        Self { tracks, ..self }
    }

    /// Sets how hard to try on damaged tracks.
    #[must_use]
    pub fn with_effort(self, effort: Effort) -> Self {
        Self { effort, ..self }
    }

    /// Sets the most that the file may cost.
    #[must_use]
    pub fn with_limits(self, limits: Limits) -> Self {
        Self { limits, ..self }
    }

    /// Tells `report` how many tracks are done, and how many there are; see [`Progress`].
    #[must_use]
    pub fn with_progress(self, report: impl Fn(usize, usize) + Send + Sync + 'static) -> Self {
        Self { progress: Some(Progress::new(report)), ..self }
    }

    /// Also knows a `layout` that the caller has written as code; see [`Catalogue::add_layout`]. The
    /// `own_layout` example reads and converts a whole disk in this way.
    #[must_use]
    pub fn with_layout(mut self, layout: Arc<dyn Layout>) -> Self {
        Arc::make_mut(&mut self.catalogue).add_layout(layout);
        self
    }

    /// The format that was given, unless it only asks for detection.
    pub(crate) fn given_format(&self) -> Option<&Format> {
        self.format.as_ref().filter(|format| !format.traits.is_scan)
    }
}
