//! Text files that users write, from whichever editor.

use std::path::Path;

use super::Source;
use crate::{Error, Result};

/// No file of definitions comes near this.
const LARGEST: u64 = 1 << 20;

pub(crate) fn read(path: &Path) -> Result<Vec<u8>> {
    Ok(Source::open(path)?.bytes(0, LARGEST + 1)?.into_owned())
}

/// UTF-8 or UTF-16, with or without a byte order mark, and with any line ends.
pub(crate) fn decode(bytes: &[u8]) -> Result<String> {
    if bytes.len() as u64 > LARGEST {
        return Err(Error::malformed("it is over 1 MiB, which is too long for a file of definitions"));
    }
    let wide = |unit: fn([u8; 2]) -> u16| {
        String::from_utf16_lossy(&bytes.as_chunks().0.iter().map(|&pair| unit(pair)).collect::<Vec<_>>())
    };
    let text = match bytes {
        [0xFF, 0xFE, ..] | [1..=255, 0, ..] => wide(u16::from_le_bytes),
        [0xFE, 0xFF, ..] | [0, 1..=255, ..] => wide(u16::from_be_bytes),
        // An older code page can only have been used in comments and descriptions.
        _ => String::from_utf8(bytes.to_vec())
            .unwrap_or_else(|_| bytes.iter().copied().map(char::from).collect()),
    };
    Ok(text
        .trim_start_matches('\u{FEFF}')
        .trim_end_matches('\u{1A}')
        .replace("\r\n", "\n")
        .replace('\r', "\n"))
}

/// Each line that says anything, with its number, and without its `#` comment.
pub(crate) fn statements(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let lines = text.lines().map(|line| line.split('#').next().unwrap_or_default().trim());
    (1..).zip(lines).filter(|(_, line)| !line.is_empty())
}
