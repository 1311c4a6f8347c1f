//! The text that stands in an image for a sector that was not read.

const FILLER: &[u8; 16] = b"[MISSING SECTOR]";
const GREASEWEAZLE_FILLER: &[u8; 16] = b"-=[BAD SECTOR]=-";

/// Whether `data` is filler, either ours or Greaseweazle's.
pub(super) fn is_filler(data: &[u8]) -> bool {
    let repeats = |text: &[u8]| data.chunks(text.len()).all(|chunk| text.starts_with(chunk));
    data.len() >= FILLER.len() && (repeats(FILLER) || repeats(GREASEWEAZLE_FILLER))
}

pub(super) fn filler(size: usize) -> Vec<u8> {
    FILLER.iter().copied().cycle().take(size).collect()
}
