//! Teledisk's earlier compression: blocks of 12-bit LZW codes, each block with a fresh dictionary.

use std::ops::Range;

use crate::limits::Budget;
use crate::{Error, Result};

/// The number of different codes, which is also the most that a block holds.
const CODES: usize = 4096;

/// The codes below this are literal bytes, and the others name entries of the dictionary.
const FIRST_ENTRY: usize = 256;

const NIBBLES_PER_CODE: usize = 3;

pub(super) fn unpack(mut packed: &[u8], budget: &Budget) -> Result<Vec<u8>> {
    let mut out = Vec::new();
    // Each block starts with its length in nibbles.
    while let Some((&len, rest)) = packed.split_first_chunk() {
        let nibbles = usize::from(u16::from_le_bytes(len));
        let (block, rest) = rest.split_at(nibbles.div_ceil(2).min(rest.len()));
        packed = rest;
        let before = out.len();
        let count = (nibbles / NIBBLES_PER_CODE).min(CODES);
        expand((0..count).map_while(|index| code_at(block, index)), &mut out)?;
        budget.expanded(out.len() - before, out.len())?;
    }
    Ok(out)
}

/// The code with this `index` in `block`. Its nibbles are stored lowest first.
fn code_at(block: &[u8], index: usize) -> Option<usize> {
    let nibble = NIBBLES_PER_CODE * index;
    let word = u16::from_le_bytes(*block.get(nibble / 2..)?.first_chunk()?);
    Some(usize::from(word >> (4 * (nibble % 2))) % CODES)
}

/// Adds what the `codes` of one block stand for to `out`.
fn expand(codes: impl Iterator<Item = usize>, out: &mut Vec<u8>) -> Result<()> {
    // Each entry is a stretch of the output: what one code gave, and the first byte after that.
    let mut entries: Vec<Range<usize>> = Vec::new();
    let mut previous_start = None;
    for code in codes {
        if let Some(start) = previous_start
            && entries.len() < CODES - FIRST_ENTRY
        {
            entries.push(start..out.len() + 1);
        }
        previous_start = Some(out.len());
        if code < FIRST_ENTRY {
            out.push(code as u8);
        } else if let Some(entry) = entries.get(code - FIRST_ENTRY) {
            // The newest entry ends in a byte that this copy makes, so it goes byte by byte.
            entry.clone().for_each(|from| out.push(out[from]));
        } else {
            return Err(Error::malformed(format_args!(
                "the packed data is corrupt after {} bytes",
                out.len()
            )));
        }
    }
    Ok(())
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
