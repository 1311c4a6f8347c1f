//! Text files that users write, from whichever editor.

use std::path::Path;

use super::Source;
use crate::{Error, Result};

/// The most bytes that such a file may have. No real file of definitions comes near this.
const LARGEST: u64 = 1 << 20;

const BYTE_ORDER_MARK: char = '\u{FEFF}';
const DOS_END_OF_FILE: char = '\u{1A}';

/// The bytes of the file at `path`. Of one that is too long, enough is read for [`decode`] to refuse it.
pub(crate) fn read(path: &Path) -> Result<Vec<u8>> {
    Ok(Source::open(path)?.bytes(0, LARGEST + 1)?.into_owned())
}

/// The text of a file in UTF-8 or UTF-16, with or without a byte order mark. Every line end becomes `\n`.
pub(crate) fn decode(bytes: &[u8]) -> Result<String> {
    if bytes.len() as u64 > LARGEST {
        return Err(Error::malformed("it is over 1 MiB, which is too long for a file of definitions"));
    }
    let utf_16 = |to_unit: fn([u8; 2]) -> u16| {
        let units: Vec<u16> = bytes.as_chunks().0.iter().map(|&pair| to_unit(pair)).collect();
        String::from_utf16_lossy(&units)
    };
    // Without a byte order mark, UTF-16 shows in the zero byte of a first letter that is ASCII.
    let text = match bytes {
        [0xFF, 0xFE, ..] | [1..=255, 0, ..] => utf_16(u16::from_le_bytes),
        [0xFE, 0xFF, ..] | [0, 1..=255, ..] => utf_16(u16::from_be_bytes),
        // An older code page can only have been used in comments and descriptions.
        _ => String::from_utf8(bytes.to_vec())
            .unwrap_or_else(|_| bytes.iter().copied().map(char::from).collect()),
    };
    Ok(text
        .trim_start_matches(BYTE_ORDER_MARK)
        .trim_end_matches(DOS_END_OF_FILE)
        .replace("\r\n", "\n")
        .replace('\r', "\n"))
}

/// Each line that says anything, with its number, and without its `#` comment.
pub(crate) fn statements(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let lines = text.lines().map(|line| line.split('#').next().unwrap_or_default().trim());
    (1..).zip(lines).filter(|(_, line)| !line.is_empty())
}
