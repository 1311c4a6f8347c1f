//! What the extension of a raw image says about its format. Every extension here is in lower case.

use crate::Format;

/// The extensions that say only "some raw image".
const PLAIN: [&str; 4] = ["img", "ima", "raw", "bin"];

/// The extension that many machines have, but not all.
const SHARED: &str = "dsk";

/// The extensions that exist only to state the order of the sides, so that no content overrules them.
const BINDING: [&str; 1] = ["dsd"];

/// A file with the first extension may also hold a format that has the second. An `.ssd` is meant for one
/// side, but may have a second after it.
const RELATED: [(&str, &str); 1] = [("ssd", "dsd")];

/// How an extension speaks for a format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Claim {
    /// It is generic, or it belongs to other formats.
    None,
    /// It belongs to a close relative of the format.
    Related,
    Own,
}

impl Claim {
    pub(super) fn of(extension: &str, format: &Format) -> Self {
        if is_generic_extension(extension) {
            Self::None
        } else if format.has_extension(extension) {
            Self::Own
        } else if RELATED.iter().any(|&(first, second)| first == extension && format.has_extension(second)) {
            Self::Related
        } else {
            Self::None
        }
    }
}

/// Whether files with this extension may be of any machine.
pub(crate) fn is_generic_extension(extension: &str) -> bool {
    is_plain(extension) || extension == SHARED
}

pub(super) fn is_plain(extension: &str) -> bool {
    PLAIN.contains(&extension)
}

/// Whether this is the extension that many machines share, and `format` is of one of those.
pub(super) fn is_shared_by(extension: &str, format: &Format) -> bool {
    extension == SHARED && format.has_extension(SHARED)
}

pub(super) fn binds_the_order(extension: &str) -> bool {
    BINDING.contains(&extension)
}
