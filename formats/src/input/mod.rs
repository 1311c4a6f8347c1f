//! Getting at the bytes of a file, wherever they are kept.
//!
//! A [`Source`] is an open file that any thread can read at any offset. A [`Member`] is a file that has
//! only been listed, in a folder or an archive. Parsers take bytes through a [`Cursor`], which checks
//! every length.

mod character_set;
mod cursor;
mod gzip;
mod member;
mod names;
mod source;
pub(crate) mod table;
pub(crate) mod text;
mod unpack;
mod zipped;

pub(crate) use character_set::CharacterSet;
pub(crate) use cursor::Cursor;
pub(crate) use gzip::{GZIP_MAGIC, gunzip};
pub(crate) use member::{Member, folder_members, zip_members};
pub use source::ByteSource;
pub(crate) use source::Source;
pub(crate) use unpack::Contents;
pub(crate) use zipped::ZIP_MAGIC;

/// Whether the checksums with which containers and archives guard their own headers and blocks are
/// tested. A fuzzer cannot guess a checksum, so it would never reach the code behind one. The checksums
/// of sectors are always tested.
pub(crate) const ENFORCE_CHECKSUMS: bool = !cfg!(fuzzing);

/// Whether a file that starts with `head` is a gzip or a zip.
pub(crate) fn is_archive(head: &[u8]) -> bool {
    head.starts_with(GZIP_MAGIC) || head.starts_with(ZIP_MAGIC)
}

/// The part of a name after its last dot, in lower case.
pub(crate) fn extension(name: &str) -> String {
    name.rsplit_once('.').map_or(String::new(), |(_, extension)| extension.to_ascii_lowercase())
}

/// A length or offset from a file, as an index into memory. One that is too large for this target becomes
/// the largest index, which lies past the end of any slice, instead of wrapping round into it.
pub(crate) fn to_index(value: u64) -> usize {
    usize::try_from(value).unwrap_or(usize::MAX)
}
