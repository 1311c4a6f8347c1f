//! Every named format, layout and drive.

use std::path::Path;

use fluxlock_codec::drive::Drive;
use fluxlock_codec::{DefinitionError, Definitions};
use serde::Deserialize;
use toml::Spanned;

use super::entry::Entry;
use super::identify::Traits;
use super::{Format, diskdefs};
use crate::input::text;
use crate::{Error, Result, parallel};

/// What one file may define. Each format is walked whenever a raw image is opened.
const MOST_FORMATS: usize = 4096;
const MOST_BULK: u64 = 50_000_000;

/// The codec has read the other tables, and refused any unknown one.
#[derive(Deserialize)]
struct File {
    #[serde(default)]
    format: Vec<Spanned<Entry>>,
}

/// The formats, layouts and drives that can be named or detected.
///
/// ```
/// let mut catalogue = fluxlock_formats::Catalogue::builtin();
/// catalogue.add(b"[[format]]\nname = 'mine'\ncylinders = 40\nheads = 1\nsectors = 5\nsize = 1024")?;
/// assert_eq!(catalogue.format("mine")?.raw_bytes(), 204_800);
/// # Ok::<(), fluxlock_formats::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Catalogue {
    definitions: Definitions,
    formats: Vec<Format>,
    /// The names that stand for detection, as `ibm.scan` does.
    scans: Vec<Format>,
    /// The disks of a `diskdefs.cfg` that cannot be used. That is an error only when one is asked for.
    unusable: Vec<diskdefs::Unusable>,
}

impl Catalogue {
    /// What comes with the crate.
    pub fn builtin() -> Self {
        const TEXT: &str = include_str!("../../data/formats.toml");
        // Every command starts here, so the two texts are parsed side by side.
        let (definitions, file) = parallel::beside(Definitions::builtin, || parse(TEXT));
        let formats = file.and_then(|file| compile(file, TEXT, &definitions));
        debug_assert!(formats.is_ok(), "{formats:?}");
        Self {
            definitions,
            formats: formats.unwrap_or_default(),
            scans: vec![Format::scan("ibm.scan")],
            unusable: Vec::new(),
        }
    }

    /// Adds the definitions in a TOML file or a Greaseweazle `diskdefs.cfg`, ahead of those already
    /// known. The text may be UTF-8 or UTF-16.
    ///
    /// # Errors
    /// At the first mistake, with its line. Nothing is added then.
    pub fn add(&mut self, bytes: &[u8]) -> Result<()> {
        self.add_text(&text::decode(bytes)?, None)
    }

    /// As [`add`](Self::add), from a file. A `diskdefs.cfg` may import the files beside it.
    ///
    /// # Errors
    /// Also if a file cannot be read.
    pub fn add_file(&mut self, path: impl AsRef<Path>) -> Result<()> {
        self.add_text(&text::decode(&text::read(path.as_ref())?)?, path.as_ref().parent())
    }

    fn add_text(&mut self, text: &str, folder: Option<&Path>) -> Result<()> {
        let mut definitions = self.definitions.clone();
        let (formats, unusable) = if diskdefs::recognise(text) {
            let (mut formats, unusable) = diskdefs::read(text, folder, &definitions)?;
            formats.iter_mut().for_each(|format| self.lend_identity(format));
            (formats, unusable)
        } else {
            definitions.add(text)?;
            (compile(parse(text)?, text, &definitions)?, Vec::new())
        };
        if formats.len() > MOST_FORMATS || formats.iter().map(Format::bulk).sum::<u64>() > MOST_BULK {
            return Err(Error::malformed("it has too many formats, or too many large ones; split the file"));
        }
        self.formats.retain(|old| formats.iter().all(|new| new.name != old.name));
        self.unusable.retain(|old| formats.iter().all(|new| new.name() != Some(&old.name)));
        let (scans, formats): (Vec<_>, Vec<_>) =
            formats.into_iter().partition(|format| format.traits.is_scan);
        self.formats.splice(..0, formats);
        self.scans.splice(..0, scans);
        self.unusable.splice(..0, unusable);
        self.definitions = definitions;
        Ok(())
    }

    /// The same, with `layout` ahead of the others.
    pub(crate) fn with_layout(&self, layout: std::sync::Arc<fluxlock_codec::layout::Described>) -> Self {
        let mut catalogue = self.clone();
        catalogue.definitions.insert(layout);
        catalogue
    }

    /// A `diskdefs.cfg` cannot say how a disk is known. One that repeats a known format keeps that.
    fn lend_identity(&self, format: &mut Format) {
        let is_repeated = |known: &&Format| known.name == format.name && known.holds_the_same(format);
        if let Some(known) = self.formats.iter().find(is_repeated) {
            (format.description, format.extensions) = (known.description.clone(), known.extensions.clone());
            (format.usual, format.rare) = (known.usual, known.rare);
            format.traits = Traits { states_order: false, ..known.traits.clone() };
        }
    }

    /// Where a raw image of `format` keeps the volume number that its sector IDs carry. A format that does
    /// not say follows the other formats of its layout.
    #[allow(dead_code)]
    pub(crate) fn volume_at(&self, format: &Format) -> Option<u64> {
        let layout = format.main_shape()?.layout.name();
        let relatives = self
            .formats
            .iter()
            .filter(|other| other.shapes.iter().any(|(_, shape)| shape.layout.name() == layout));
        std::iter::once(format).chain(relatives).find_map(|format| format.traits.volume_at)
    }

    /// Its layouts and drives.
    pub fn definitions(&self) -> &Definitions {
        &self.definitions
    }

    /// Every format.
    pub fn formats(&self) -> &[Format] {
        &self.formats
    }

    /// The format called `name`. `ibm.scan`, which is not among the [`formats`](Self::formats), has no
    /// tracks: reading with it detects the geometry.
    ///
    /// # Errors
    /// If there is none; the message names some that are like it.
    pub fn format(&self, name: &str) -> Result<&Format> {
        let known = self.known(name);
        // A disk in another encoding may have a built-in format of its name, which then serves.
        let is_meant = |disk: &&diskdefs::Unusable| {
            disk.name.eq_ignore_ascii_case(name) && (disk.is_mistake || known.is_err())
        };
        match self.unusable.iter().find(is_meant) {
            Some(disk) => Err(Error::misuse(format_args!("the disk `{name}` cannot be used: {}", disk.why))),
            None => known,
        }
    }

    fn known(&self, name: &str) -> Result<&Format> {
        let answers = |format: &&Format| {
            format.name.iter().chain(&format.aliases).any(|known| known.eq_ignore_ascii_case(name))
        };
        self.formats.iter().chain(&self.scans).find(answers).ok_or_else(|| {
            let family: String = name.to_lowercase().chars().take(3).collect();
            let alike: Vec<&str> = self
                .formats
                .iter()
                .filter_map(Format::name)
                .filter(|known| known.starts_with(&family))
                .take(14)
                .collect();
            let hint =
                if alike.is_empty() { String::new() } else { format!("; there are {}", alike.join(", ")) };
            Error::misuse(format_args!("there is no format `{name}`{hint}"))
        })
    }

    /// The drive called `name`.
    ///
    /// # Errors
    /// If there is none; the message names those that there are.
    pub fn drive(&self, name: &str) -> Result<&Drive> {
        self.definitions.drive(name).ok_or_else(|| {
            let names: Vec<&str> =
                self.definitions.drives().iter().map(|drive| drive.name.as_str()).collect();
            Error::misuse(format_args!("there is no drive `{name}`; there are {}", names.join(", ")))
        })
    }
}

impl Format {
    /// A format that stands for whatever the disk turns out to have.
    pub(super) fn scan(name: &str) -> Self {
        let mut format = Self::unnamed(0..0, Vec::new(), Vec::new());
        (format.name, format.description) = (Some(name.into()), "Whatever is detected".into());
        format.traits.is_scan = true;
        format
    }
}

fn parse(text: &str) -> Result<File, DefinitionError> {
    toml::from_str(text).map_err(|error| {
        DefinitionError::at(text, error.span().map_or(0, |span| span.start), error.message())
    })
}

/// The formats of `file`, which was parsed from `text`.
fn compile(file: File, text: &str, definitions: &Definitions) -> Result<Vec<Format>, DefinitionError> {
    let compile = |entry: Spanned<Entry>| {
        let offset = entry.span().start;
        entry.into_inner().compile(definitions).map_err(|why| DefinitionError::at(text, offset, why))
    };
    file.format.into_iter().map(compile).collect()
}
