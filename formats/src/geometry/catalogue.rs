//! Every named format, layout and drive.

use std::path::Path;
use std::sync::Arc;

use fluxlock_codec::drive::Drive;
use fluxlock_codec::layout::{Described, Layout};
use fluxlock_codec::{DefinitionError, Definitions};
use serde::Deserialize;
use toml::Spanned;

use super::Format;
use super::diskdefs::{self, Disks, Unusable};
use super::identify::Traits;
use super::spec::{FormatSpec, KnownLayouts};
use crate::input::text;
use crate::{Error, Result, parallel};

/// The most formats that one file may define. Each of them is tried whenever a raw image is opened.
const MOST_FORMATS: usize = 4096;

/// The most steps that a walk over every sector of a file's formats may take; see [`Format::walk_steps`].
const MOST_WALK_STEPS: u64 = 50_000_000;

/// The error for an unknown name suggests the formats that start with the same few letters.
const LETTERS_OF_A_FAMILY: usize = 3;
const MOST_SUGGESTIONS: usize = 14;

/// The formats in a file of definitions. The codec reads its other tables, and refuses any unknown one.
#[derive(Deserialize)]
struct File {
    #[serde(default)]
    format: Vec<Spanned<FormatSpec>>,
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
    /// The layouts that the caller has written as code.
    added_layouts: Vec<Arc<dyn Layout>>,
    formats: Vec<Format>,
    /// The names that stand for detection, as `ibm.scan` does.
    scans: Vec<Format>,
    /// The disks of a `diskdefs.cfg` that cannot be used. That is an error only when one is asked for.
    unusable: Vec<Unusable>,
}

impl Catalogue {
    /// What comes with the crate.
    pub fn builtin() -> Self {
        const TEXT: &str = include_str!("../../data/formats.toml");
        // Every command starts here, so the two texts are parsed side by side.
        let (definitions, file) = parallel::beside(Definitions::builtin, || parse(TEXT));
        let formats =
            file.and_then(|file| compile(file, TEXT, KnownLayouts { definitions: &definitions, added: &[] }));
        debug_assert!(formats.is_ok(), "{formats:?}");
        Self {
            definitions,
            added_layouts: Vec::new(),
            formats: formats.unwrap_or_default(),
            scans: vec![Format::scan(diskdefs::SCAN)],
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
        let added = &self.added_layouts;
        let disks = if diskdefs::recognise(text) {
            let mut disks = diskdefs::read(text, folder, KnownLayouts { definitions: &definitions, added })?;
            disks.formats.iter_mut().for_each(|format| self.keep_identity(format));
            disks
        } else {
            definitions.add(text)?;
            let formats = compile(parse(text)?, text, KnownLayouts { definitions: &definitions, added })?;
            Disks { formats, unusable: Vec::new() }
        };
        let walk_steps: u64 = disks.formats.iter().map(Format::walk_steps).sum();
        if disks.formats.len() > MOST_FORMATS || walk_steps > MOST_WALK_STEPS {
            return Err(Error::malformed("it has too many formats, or too many large ones; split the file"));
        }
        self.put_first(disks);
        self.definitions = definitions;
        Ok(())
    }

    /// Puts `disks` ahead of the known ones, and in place of those with the same names.
    fn put_first(&mut self, Disks { formats, unusable }: Disks) {
        self.formats.retain(|old| formats.iter().all(|new| new.name != old.name));
        self.unusable.retain(|old| formats.iter().all(|new| new.name() != Some(&old.name)));
        let (scans, formats): (Vec<_>, Vec<_>) =
            formats.into_iter().partition(|format| format.traits.is_scan);
        self.formats.splice(..0, formats);
        self.scans.splice(..0, scans);
        self.unusable.splice(..0, unusable);
    }

    /// Adds a `layout` that the caller has written as code. Tracks are tried with it first, and the
    /// definitions that are [added](Self::add) later can name it.
    pub fn add_layout(&mut self, layout: Arc<dyn Layout>) {
        self.added_layouts.retain(|known| known.name() != layout.name());
        self.added_layouts.push(layout);
    }

    pub(crate) fn added_layouts(&self) -> &[Arc<dyn Layout>] {
        &self.added_layouts
    }

    /// Adds a `layout` that was learnt from a disk, ahead of the other described ones.
    pub(crate) fn add_learnt_layout(&mut self, layout: Arc<Described>) {
        self.definitions.insert(layout);
    }

    /// A `diskdefs.cfg` has no keys for identifying a disk. So a `format` from there that only repeats a
    /// known one takes over that one's description, extensions and signature.
    fn keep_identity(&self, format: &mut Format) {
        let is_repeated = |known: &&Format| known.name == format.name && known.holds_the_same(format);
        if let Some(known) = self.formats.iter().find(is_repeated) {
            format.description = known.description.clone();
            format.extensions = known.extensions.clone();
            format.usual = known.usual;
            format.rare = known.rare;
            format.traits = Traits { states_order: false, ..known.traits.clone() };
        }
    }

    /// Where a raw image of `format` keeps the volume number that its sector IDs carry. A format that does
    /// not say follows the other formats of its layout.
    pub(crate) fn volume_at(&self, format: &Format) -> Option<u64> {
        let layout = format.main_shape()?.layout.name();
        let relatives =
            self.formats.iter().filter(|other| other.shapes().any(|shape| shape.layout.name() == layout));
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
        // If a disk is unusable only for its type of track, a built-in format of its name will do.
        let is_meant =
            |disk: &&Unusable| disk.name.eq_ignore_ascii_case(name) && (disk.is_mistake || known.is_err());
        match self.unusable.iter().find(is_meant) {
            Some(disk) => Err(Error::misuse(format_args!("the disk `{name}` cannot be used: {}", disk.why))),
            None => known,
        }
    }

    fn known(&self, name: &str) -> Result<&Format> {
        let answers = |format: &&Format| {
            format.name.iter().chain(&format.aliases).any(|known| known.eq_ignore_ascii_case(name))
        };
        self.formats.iter().chain(&self.scans).find(answers).ok_or_else(|| self.no_such_format(name))
    }

    fn no_such_format(&self, name: &str) -> Error {
        let family: String = name.to_lowercase().chars().take(LETTERS_OF_A_FAMILY).collect();
        let names = self.formats.iter().filter_map(Format::name);
        let alike: Vec<&str> =
            names.filter(|known| known.starts_with(&family)).take(MOST_SUGGESTIONS).collect();
        let hint = if alike.is_empty() { String::new() } else { format!("; there are {}", alike.join(", ")) };
        Error::misuse(format_args!("there is no format `{name}`{hint}"))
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
        format.name = Some(name.into());
        format.description = "Whatever is detected".into();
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
fn compile(file: File, text: &str, layouts: KnownLayouts<'_>) -> Result<Vec<Format>, DefinitionError> {
    let compile = |spec: Spanned<FormatSpec>| {
        let offset = spec.span().start;
        spec.into_inner().compile(layouts).map_err(|why| DefinitionError::at(text, offset, why))
    };
    file.format.into_iter().map(compile).collect()
}
