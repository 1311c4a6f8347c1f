//! Sentences for the user that may advise changing an option.
//!
//! The library does not know how its caller offers options: as flags, keyword arguments or buttons.
//! So a message holds each option as a [`Remedy`], and the caller may put its own words in that place.

use std::fmt;

/// Something that the user could set or look up, to get past an error or to read a disk better.
///
/// It displays as the name that it has in this library.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Remedy {
    /// [`ReadOptions::format`](crate::ReadOptions::format), with the format's name if it is known.
    Format(Option<String>),
    /// [`ReadOptions::container`](crate::ReadOptions::container), with the container's name.
    Container(&'static str),
    /// [`ReadOptions::member`](crate::ReadOptions::member).
    Member,
    /// [`ReadOptions::tracks`](crate::ReadOptions::tracks), with the text of a
    /// [`Selection`](crate::Selection) if a certain one is meant.
    Tracks(Option<String>),
    /// [`ReadOptions::reverse`](crate::ReadOptions::reverse).
    Reverse,
    /// One of the [`Limits`](crate::Limits), by the name that [`Limits::set`](crate::Limits::set) takes.
    Limit(&'static str),
    /// A file of definitions for [`Catalogue::add`](crate::Catalogue::add).
    Definitions,
    /// [`WriteOptions::turns`](crate::WriteOptions::turns).
    Turns,
    /// [`WriteOptions::whole_turns`](crate::WriteOptions::whole_turns).
    WholeTurns,
    /// [`WriteOptions::double_step`](crate::WriteOptions::double_step).
    DoubleStep,
    /// [`WriteOptions::repair`](crate::WriteOptions::repair).
    Repair,
    /// The list of known formats, from [`Catalogue::formats`](crate::Catalogue::formats).
    ListFormats,
    /// The disk's own definition, from [`Format::to_toml`](crate::Format::to_toml).
    ExportFormat,
}

impl fmt::Display for Remedy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Format(None) => f.write_str("the option `format`"),
            Self::Format(Some(name)) => write!(f, "the option `format` as {name}"),
            Self::Container(name) => write!(f, "the option `container` as {name}"),
            Self::Member => f.write_str("the option `member`"),
            Self::Tracks(None) => f.write_str("the option `tracks`"),
            Self::Tracks(Some(selection)) => write!(f, "the option `tracks` as {selection}"),
            Self::Reverse => f.write_str("the option `reverse`"),
            Self::Limit(name) => write!(f, "the option `limits.{}`", name.replace('-', "_")),
            Self::Definitions => f.write_str("a definition"),
            Self::Turns => f.write_str("the option `turns`"),
            Self::WholeTurns => f.write_str("the option `whole_turns`"),
            Self::DoubleStep => f.write_str("the option `double_step`"),
            Self::Repair => f.write_str("the option `repair`"),
            Self::ListFormats => f.write_str("the catalogue"),
            Self::ExportFormat => f.write_str("`Format::to_toml`"),
        }
    }
}

/// The text of an error, a note or a remark, with the [`Remedy`] that it advises, if any.
///
/// It may quote text from a file, so escape it before showing it.
///
/// ```
/// use fluxlock_formats::{Image, ReadOptions, Remedy};
///
/// let mut options = ReadOptions::default();
/// options.limits.file_bytes = 1000;
/// let error = Image::from_bytes("blank.img", vec![0; 368_640], &options).unwrap_err();
/// let message = error.message();
/// assert!(message.remedies().eq([&Remedy::Limit("file-bytes")]));
/// assert!(message.to_string().ends_with("raise it with the option `limits.file_bytes`"));
/// assert!(message.worded(|_| "the slider".into()).ends_with("raise it with the slider"));
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Message {
    phrases: Vec<Phrase>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Phrase {
    Text(String),
    /// Remedies that are to be used together.
    Remedies(Vec<Remedy>),
}

impl Message {
    /// The same message, followed by more text or by a remedy.
    pub(crate) fn then(mut self, more: impl Into<Self>) -> Self {
        for phrase in more.into().phrases {
            match (self.phrases.last_mut(), phrase) {
                (Some(Phrase::Text(text)), Phrase::Text(more)) => text.push_str(&more),
                (Some(Phrase::Remedies(remedies)), Phrase::Remedies(more)) => remedies.extend(more),
                (_, phrase) => self.phrases.push(phrase),
            }
        }
        self
    }

    /// Every remedy that the message names, in order.
    pub fn remedies(&self) -> impl Iterator<Item = &Remedy> {
        self.phrases.iter().flat_map(|phrase| match phrase {
            Phrase::Text(_) => &[][..],
            Phrase::Remedies(remedies) => remedies,
        })
    }

    /// The text, in the caller's own words for the remedies. `name` is given one remedy, or several
    /// that are to be used together, and returns a phrase that can stand as a noun.
    pub fn worded(&self, name: impl Fn(&[Remedy]) -> String) -> String {
        let mut worded = String::new();
        for phrase in &self.phrases {
            match phrase {
                Phrase::Text(text) => worded.push_str(text),
                Phrase::Remedies(remedies) => worded.push_str(&name(remedies)),
            }
        }
        worded
    }
}

impl fmt::Display for Message {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name =
            |remedies: &[Remedy]| remedies.iter().map(Remedy::to_string).collect::<Vec<_>>().join(" and ");
        f.write_str(&self.worded(name))
    }
}

impl From<String> for Message {
    fn from(text: String) -> Self {
        Self { phrases: vec![Phrase::Text(text)] }
    }
}

impl From<&str> for Message {
    fn from(text: &str) -> Self {
        text.to_owned().into()
    }
}

impl From<Remedy> for Message {
    fn from(remedy: Remedy) -> Self {
        Self { phrases: vec![Phrase::Remedies(vec![remedy])] }
    }
}
