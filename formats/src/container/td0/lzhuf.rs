//! Teledisk's later compression: copies from a 4 KiB history, under an adaptive Huffman code.

use crate::Result;
use crate::limits::Budget;

const SYMBOLS: usize = 314;
const SLOTS: usize = 2 * SYMBOLS - 1;
const ROOT: usize = SLOTS - 1;
const HISTORY: usize = 4096;

/// How many values of a distance's top six bits have each code length, from three bits up.
const CODES_OF_LENGTH: [usize; 6] = [1, 3, 8, 12, 24, 16];

#[derive(Clone, Copy)]
enum Content {
    Symbol(usize),
    /// The lower of two adjacent slots.
    Children(usize),
}

/// Slots in order of rising weight.
struct Tree {
    slots: Vec<(u32, Content)>,
    parents: [usize; SLOTS],
}

impl Tree {
    fn over(mut slots: Vec<(u32, Content)>) -> Self {
        for low in (0..SLOTS - 1).step_by(2) {
            let weight = slots[low].0 + slots[low + 1].0;
            slots.insert(slots.partition_point(|slot| slot.0 <= weight), (weight, Content::Children(low)));
        }
        let mut tree = Self { slots, parents: [ROOT; SLOTS] };
        (0..SLOTS).for_each(|slot| tree.adopt(slot));
        tree
    }

    fn adopt(&mut self, slot: usize) {
        if let Content::Children(low) = self.slots[slot].1 {
            self.parents[low..low + 2].fill(slot);
        }
    }

    fn next(&mut self, bits: &mut impl Iterator<Item = usize>) -> Option<usize> {
        let mut slot = ROOT;
        let symbol = loop {
            match self.slots[slot].1 {
                Content::Children(low) => slot = low + bits.next()?,
                Content::Symbol(symbol) => break symbol,
            }
        };
        if self.slots[ROOT].0 >= 0x8000 {
            let leaves = self.slots.iter().filter(|slot| matches!(slot.1, Content::Symbol(_)));
            *self = Self::over(leaves.map(|&(weight, content)| (weight.div_ceil(2), content)).collect());
            slot =
                self.slots.iter().position(|slot| matches!(slot.1, Content::Symbol(own) if own == symbol))?;
        }
        while slot != ROOT {
            self.slots[slot].0 += 1;
            let weight = self.slots[slot].0;
            let higher = slot + self.slots[slot + 1..ROOT].partition_point(|above| above.0 < weight);
            self.slots.swap(slot, higher);
            self.adopt(slot);
            self.adopt(higher);
            slot = self.parents[higher];
        }
        self.slots[ROOT].0 += 1;
        Some(symbol)
    }
}

fn distance(bits: &mut impl Iterator<Item = usize>) -> Option<usize> {
    let mut take =
        |count: usize, start: usize| (0..count).try_fold(start, |value, _| Some(value << 1 | bits.next()?));
    let (mut code, mut first_value) = (take(2, 0)?, 0);
    for count in CODES_OF_LENGTH {
        code = take(1, code)?;
        if code < count {
            return take(6, first_value + code);
        }
        (code, first_value) = (code - count, first_value + count);
    }
    None
}

/// The stream has no end code, so its padding may give a few stray bytes.
pub(super) fn unpack(packed: &[u8], budget: &Budget) -> Result<Vec<u8>> {
    let mut bits = packed.iter().flat_map(|&byte| (0..8).rev().map(move |bit| usize::from(byte >> bit & 1)));
    let mut tree = Tree::over((0..SYMBOLS).map(|symbol| (1, Content::Symbol(symbol))).collect());
    let mut out = vec![b' '; HISTORY];
    let mut checked = 0;
    while let Some(symbol) = tree.next(&mut bits) {
        if let Ok(byte) = u8::try_from(symbol) {
            out.push(byte);
        } else if let Some(distance) = distance(&mut bits) {
            (0..symbol - 253).for_each(|_| out.push(out[out.len() - 1 - distance]));
        }
        if out.len() > checked + (1 << 16) {
            budget.expanded(out.len() - checked, out.len())?;
            checked = out.len();
        }
    }
    Ok(out.split_off(HISTORY))
}
