//! The caller's own words for whatever a text tells the user to do.
//!
//! A text may advise setting an option, or asking for more detail. Only the caller knows whether that means
//! a flag, a keyword argument or a button, so it supplies those words.

use std::fmt::{self, Display};

use fluxlock_formats::codec::Place;
use fluxlock_formats::{Message, Remedy};

/// Something in the caller's program that a text refers the user to.
///
/// It displays as the name that it has in these libraries.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Mention<'a> {
    /// One option, or several that are to be used together.
    Remedies(&'a [Remedy]),
    /// The choice of a drive, as in "give a ... that it suits".
    Drive,
    /// The choice of a container, as the heading over their names.
    Container,
    /// The JSON, which has every item of a list that the text cuts short.
    Json,
    /// The way to see all the findings of a verification.
    AllFindings,
    /// The way to draw the timing of this track.
    TimingPlot(Place),
}

impl Display for Mention<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Remedies(remedies) => {
                f.write_str(&remedies.iter().map(Remedy::to_string).collect::<Vec<_>>().join(" and "))
            }
            Self::Drive => f.write_str("drive"),
            Self::Container => f.write_str("container"),
            Self::Json => f.write_str("the JSON"),
            Self::AllFindings => f.write_str("the option `all`"),
            Self::TimingPlot(_) => f.write_str("timing_png"),
        }
    }
}

/// The words for each [`Mention`]. By default they are the ones that it displays as.
///
/// ```
/// use fluxlock_formats::{Catalogue, Remedy};
/// use fluxlock_report::{FormatList, Mention, Wording};
///
/// let menus = Wording::new(|mention| match mention {
///     Mention::Remedies([Remedy::Format(_)]) => "the Format menu".into(),
///     other => other.to_string(),
/// });
/// let text = FormatList::new(&Catalogue::builtin(), menus).text();
/// assert!(text.to_string().contains("As without the Format menu"));
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Wording(fn(Mention<'_>) -> String);

impl Wording {
    /// `name` returns a phrase that can stand as a noun in a sentence.
    pub const fn new(name: fn(Mention<'_>) -> String) -> Self {
        Self(name)
    }

    /// The text of an error, a note or a remark, with each of its remedies in these words.
    pub fn message(self, message: &Message) -> String {
        message.worded(|remedies| self.name(Mention::Remedies(remedies)))
    }

    pub(crate) fn name(self, mention: Mention<'_>) -> String {
        (self.0)(mention)
    }

    pub(crate) fn remedy(self, remedy: Remedy) -> String {
        self.name(Mention::Remedies(&[remedy]))
    }
}

impl Default for Wording {
    fn default() -> Self {
        Self::new(|mention| mention.to_string())
    }
}
