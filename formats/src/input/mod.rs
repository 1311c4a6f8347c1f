//! Getting at the bytes of a file, wherever they are kept.

mod archive;
mod cursor;
mod names;
mod source;
pub(crate) mod table;
pub(crate) mod text;

pub(crate) use archive::{Member, folder_members, gunzip, zip_members};
pub(crate) use cursor::Cursor;
pub(crate) use source::Source;

/// The part of a name after its last dot, in lower case.
pub(crate) fn extension(name: &str) -> String {
    name.rsplit_once('.').map_or(String::new(), |(_, extension)| extension.to_ascii_lowercase())
}
