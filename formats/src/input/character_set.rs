//! The character sets of the comments in disk images.

use std::borrow::Cow;

use encoding_rs::SHIFT_JIS;
use yore::code_pages::CP437;

/// How a container's usual writers store text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum CharacterSet {
    #[default]
    Utf8,
    /// Code page 437, in which the DOS programs ImageDisk and Teledisk wrote.
    Dos,
    ShiftJis,
}

impl CharacterSet {
    /// The text in `bytes`. Valid UTF-8 is taken as that, since newer programs write it into any container.
    pub(crate) fn decode(self, bytes: &[u8]) -> Cow<'_, str> {
        match (str::from_utf8(bytes), self) {
            (Ok(text), _) => text.into(),
            (Err(_), Self::ShiftJis) => SHIFT_JIS.decode_without_bom_handling(bytes).0,
            (Err(_), _) => CP437.decode(bytes),
        }
    }

    /// The bytes of `text`. If this set lacks one of its characters, all of it stays in UTF-8.
    pub(crate) fn encode(self, text: &str) -> Vec<u8> {
        let encoded = match self {
            Self::Utf8 => None,
            Self::Dos => CP437.encode(text).ok(),
            Self::ShiftJis => match SHIFT_JIS.encode(text) {
                (bytes, _, false) => Some(bytes),
                (_, _, true) => None,
            },
        };
        encoded.map_or_else(|| text.into(), Cow::into_owned)
    }
}
