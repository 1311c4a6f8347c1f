//! The names of files in archives and folders, which older systems did not write in UTF-8.

use encoding_rs::SHIFT_JIS;

/// A name as text. Different names stay different, so that no two disks are taken for one.
pub(super) fn decode(name: &[u8]) -> String {
    if let Ok(text) = str::from_utf8(name) {
        return text.to_owned();
    }
    // A Western name has its accented letters singly among plain ones. A Japanese name has high bytes next
    // to each other.
    let has_adjacent_high_bytes = name.windows(2).any(|pair| !pair[0].is_ascii() && !pair[1].is_ascii());
    if has_adjacent_high_bytes
        && let Some(text) = SHIFT_JIS.decode_without_bom_handling_and_without_replacement(name)
        && SHIFT_JIS.encode(&text).0 == name
    {
        return text.into_owned();
    }
    // The code page is unknown, so the bytes are spelt out as in a URL.
    let spelt =
        |&byte: &u8| if byte.is_ascii() { char::from(byte).to_string() } else { format!("%{byte:02X}") };
    name.iter().map(spelt).collect()
}

/// Whether `path` is one of the files in which macOS keeps what other systems have no place for.
pub(super) fn is_resource_fork(path: &str) -> bool {
    path.split('/').any(|part| part == "__MACOSX" || part.starts_with("._"))
}
