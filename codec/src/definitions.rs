//! Layouts and drives that are written in TOML.

use alloc::format;
use alloc::string::String;
use alloc::sync::Arc;
use alloc::vec::Vec;

use serde::Deserialize;
use serde::de::IgnoredAny;
use toml::Spanned;

use crate::drive::Drive;
use crate::layout::registry::coded_layouts;
use crate::layout::{Described, Layout, Provenance, Spec};

/// The most layouts in one file. Each is tried on every track that is not known yet, so many are slow.
const MOST_LAYOUTS: usize = 100;

/// A mistake in a file of definitions.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("line {line}: {message}")]
#[non_exhaustive]
pub struct DefinitionError {
    /// The line of the mistake, counted from 1.
    pub line: usize,
    /// What is wrong there.
    pub message: String,
}

impl DefinitionError {
    /// A mistake at the byte `offset` of `text`.
    pub fn at(text: &str, offset: usize, message: impl Into<String>) -> Self {
        Self {
            line: 1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count(),
            message: message.into(),
        }
    }
}

/// A file of definitions, as TOML gives it.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    #[serde(default)]
    layout: Vec<Spanned<Spec>>,
    #[serde(default)]
    drive: Vec<Spanned<Drive>>,
    /// Whole-disk formats share the file, and are read by `fluxlock-formats`.
    #[serde(rename = "format")]
    _format: Option<IgnoredAny>,
}

/// The registry of layouts and drives. It always knows the layouts that are code, such as IBM's.
///
/// ```
/// use fluxlock_codec::Definitions;
/// let mut definitions = Definitions::builtin();
/// definitions.add("[[layout]]\nname = 'mine'\nbase = 'finch'\nsize = 128")?;
/// assert_eq!(definitions.layout("mine").map(|layout| layout.size()), Some(128));
/// # Ok::<(), fluxlock_codec::DefinitionError>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Definitions {
    layouts: Vec<Arc<Described>>,
    drives: Vec<Drive>,
}

impl Definitions {
    /// The layouts and drives that come with the crate.
    pub fn builtin() -> Self {
        let mut all = Self::default();
        for text in [include_str!("../data/layouts.toml"), include_str!("../data/drives.toml")] {
            let added = all.add(text);
            debug_assert_eq!(added, Ok(()));
        }
        for layout in &mut all.layouts {
            Arc::make_mut(layout).provenance = Provenance::BuiltIn;
        }
        all
    }

    /// Adds each `[[layout]]` and `[[drive]]` in `text`, ahead of those already known.
    ///
    /// # Errors
    /// At the first mistake. Nothing is added then.
    pub fn add(&mut self, text: &str) -> Result<(), DefinitionError> {
        let file: File = toml::from_str(text).map_err(|error| {
            DefinitionError::at(text, error.span().map_or(0, |span| span.start), error.message())
        })?;
        let layouts = self.compile_layouts(file.layout, text)?;
        let drives = valid_drives(file.drive, text)?;
        self.layouts.retain(|old| layouts.iter().all(|new| new.name() != old.name()));
        self.layouts.splice(..0, layouts);
        self.drives.retain(|old| drives.iter().all(|new| new.name != old.name));
        self.drives.splice(..0, drives);
        Ok(())
    }

    /// The layouts that `specs` define. Each may be based on one before it, or on one that is known already.
    fn compile_layouts(
        &self,
        specs: Vec<Spanned<Spec>>,
        text: &str,
    ) -> Result<Vec<Arc<Described>>, DefinitionError> {
        let mut layouts: Vec<Arc<Described>> = Vec::new();
        for spanned in specs {
            let offset = spanned.span().start;
            let mut spec = spanned.into_inner();
            let name = spec.name.clone();
            let mistake = |why: String| DefinitionError::at(text, offset, format!("layout `{name}`: {why}"));
            if layouts.len() >= MOST_LAYOUTS {
                return Err(mistake(format!("one file may have {MOST_LAYOUTS} layouts")));
            }
            if let Some(wanted) = spec.base.clone() {
                let base = layouts.iter().chain(&self.layouts).find(|known| known.name() == wanted);
                let base = base.ok_or_else(|| mistake(format!("no layout `{wanted}` stands before it")))?;
                spec = spec.over(&base.spec);
            }
            layouts.push(Arc::new(spec.compile().map_err(mistake)?));
        }
        Ok(layouts)
    }

    /// Adds `layout` ahead of those already known, and in place of any with its name.
    pub fn insert(&mut self, layout: Arc<Described>) {
        self.layouts.retain(|old| old.name() != layout.name());
        self.layouts.insert(0, layout);
    }

    /// Every layout that is known: first those that are code, such as IBM's, and then the described ones.
    pub fn all_layouts(&self) -> Vec<Arc<dyn Layout>> {
        let mut all = coded_layouts();
        all.extend(self.layouts.iter().map(|layout| Arc::clone(layout) as Arc<dyn Layout>));
        all
    }

    /// The one of [`all_layouts`](Self::all_layouts) that is called `name`.
    pub fn find_layout(&self, name: &str) -> Option<Arc<dyn Layout>> {
        let coded = coded_layouts().into_iter().find(|layout| layout.name() == name);
        coded.or_else(|| Some(Arc::clone(self.layout(name)?) as Arc<dyn Layout>))
    }

    /// Every described layout.
    pub fn layouts(&self) -> &[Arc<Described>] {
        &self.layouts
    }

    /// The described layout called `name`.
    pub fn layout(&self, name: &str) -> Option<&Arc<Described>> {
        self.layouts.iter().find(|layout| layout.name().eq_ignore_ascii_case(name))
    }

    /// Every drive.
    pub fn drives(&self) -> &[Drive] {
        &self.drives
    }

    /// The drive called `name`.
    pub fn drive(&self, name: &str) -> Option<&Drive> {
        self.drives.iter().find(|drive| drive.name.eq_ignore_ascii_case(name))
    }
}

/// The `drives` of `text`, unless one of them has a mistake.
fn valid_drives(drives: Vec<Spanned<Drive>>, text: &str) -> Result<Vec<Drive>, DefinitionError> {
    for spanned in &drives {
        let drive = spanned.get_ref();
        if let Err(why) = drive.validate() {
            return Err(DefinitionError::at(
                text,
                spanned.span().start,
                format!("drive `{}`: {why}", drive.name),
            ));
        }
    }
    Ok(drives.into_iter().map(Spanned::into_inner).collect())
}
