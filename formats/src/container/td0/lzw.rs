//! Teledisk's earlier compression: blocks of 12-bit LZW codes, each with a fresh dictionary.

use std::ops::Range;

use crate::limits::Budget;
use crate::{Error, Result};

const CODES: usize = 4096;

pub(super) fn unpack(mut packed: &[u8], budget: &Budget) -> Result<Vec<u8>> {
    let mut out = Vec::new();
    while let Some((&len, rest)) = packed.split_first_chunk() {
        let nibbles = usize::from(u16::from_le_bytes(len));
        let (block, rest) = rest.split_at(nibbles.div_ceil(2).min(rest.len()));
        packed = rest;
        // Each entry is a stretch of the output: the string before, and the first byte after it.
        let mut entries: Vec<Range<usize>> = Vec::new();
        let mut previous: Option<usize> = None;
        let before = out.len();
        for at in (0..nibbles / 3).take(CODES).map(|code| 3 * code) {
            let Some(&[low, high]) = block.get(at / 2..at / 2 + 2) else { break };
            let code = usize::from(u16::from_le_bytes([low, high]) >> (4 * (at % 2))) % CODES;
            entries
                .extend(previous.filter(|_| entries.len() < CODES - 256).map(|start| start..out.len() + 1));
            previous = Some(out.len());
            match code.checked_sub(256).map(|entry| entries.get(entry)) {
                None => out.push(code as u8),
                Some(Some(entry)) => entry.clone().for_each(|from| out.push(out[from])),
                Some(None) => {
                    return Err(Error::malformed(format_args!(
                        "the packed data is corrupt after {} bytes",
                        out.len()
                    )));
                }
            }
        }
        budget.expanded(out.len() - before, out.len())?;
    }
    Ok(out)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Limits;

    #[test]
    fn a_code_may_name_the_entry_being_made() {
        // 061 062 100 102: a, b, ab, aba.
        let unpacked =
            unpack(b"\x0C\x00\x61\x20\x06\x00\x21\x10", &Budget::new(Limits::default(), 0).unwrap());
        assert_eq!(unpacked.unwrap(), b"abababa");
    }
}
