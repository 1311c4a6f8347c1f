//! Teledisk's later compression, LZHUF.
//!
//! The data is a row of symbols, each a literal byte or the length of a copy from the last 4 KiB. They are
//! stored under a Huffman code that adapts after every symbol. A copy is followed by its distance, under a
//! fixed code.

use crate::Result;
use crate::limits::Budget;

/// The symbols below this are literal bytes.
const FIRST_COPY: usize = 256;
const SHORTEST_COPY: usize = 3;
const SYMBOLS: usize = 314;
const HISTORY: usize = 4096;

const NODES: usize = 2 * SYMBOLS - 1;
const ROOT: usize = NODES - 1;

/// When the root has this weight, all weights are halved.
const HEAVIEST: u32 = 0x8000;

/// How many values of a distance's top six bits have each length of code, from three bits up.
const CODES_OF_LENGTH: [usize; 6] = [1, 3, 8, 12, 24, 16];

/// The limits are checked each time that this much has been unpacked.
const STEP_BYTES: usize = 1 << 16;

/// The stream has no end code, so its padding may give a few stray bytes at the end.
pub(super) fn unpack(packed: &[u8], budget: &Budget) -> Result<Vec<u8>> {
    let mut bits = packed.iter().flat_map(|&byte| (0..8).rev().map(move |bit| usize::from(byte >> bit & 1)));
    let mut tree =
        Tree::over((0..SYMBOLS).map(|symbol| Node { weight: 1, content: Content::Symbol(symbol) }).collect());
    // The history starts full of spaces, and a copy may reach into them.
    let mut out = vec![b' '; HISTORY];
    let mut checked = 0;
    while let Some(symbol) = tree.next_symbol(&mut bits) {
        if symbol < FIRST_COPY {
            out.push(symbol as u8);
        } else if let Some(distance) = read_distance(&mut bits) {
            for _ in 0..symbol - FIRST_COPY + SHORTEST_COPY {
                out.push(out[out.len() - 1 - distance]);
            }
        }
        if out.len() > checked + STEP_BYTES {
            budget.expanded(out.len() - checked, out.len())?;
            checked = out.len();
        }
    }
    Ok(out.split_off(HISTORY))
}

/// A prefix code gives the top six bits of a distance, and the low six follow as they are.
fn read_distance(bits: &mut impl Iterator<Item = usize>) -> Option<usize> {
    let mut append =
        |value: usize, count: usize| (0..count).try_fold(value, |value, _| Some(value << 1 | bits.next()?));
    let mut code = append(0, 2)?;
    let mut first_value = 0;
    for count in CODES_OF_LENGTH {
        code = append(code, 1)?;
        if code < count {
            return append(first_value + code, 6);
        }
        code -= count;
        first_value += count;
    }
    None
}

#[derive(Clone, Copy)]
struct Node {
    weight: u32,
    content: Content,
}

#[derive(Clone, Copy, PartialEq)]
enum Content {
    Symbol(usize),
    /// Its children are at this position and the next.
    Children(usize),
}

struct Tree {
    /// In order of rising weight.
    nodes: Vec<Node>,
    /// The position of the parent of each position.
    parents: [usize; NODES],
}

impl Tree {
    /// The tree whose leaves are `nodes`, which are in order of rising weight.
    fn over(mut nodes: Vec<Node>) -> Self {
        for first in (0..ROOT).step_by(2) {
            let weight = nodes[first].weight + nodes[first + 1].weight;
            let position = nodes.partition_point(|node| node.weight <= weight);
            nodes.insert(position, Node { weight, content: Content::Children(first) });
        }
        let mut tree = Self { nodes, parents: [ROOT; NODES] };
        (0..NODES).for_each(|position| tree.link_children(position));
        tree
    }

    fn link_children(&mut self, position: usize) {
        if let Content::Children(first) = self.nodes[position].content {
            self.parents[first..first + 2].fill(position);
        }
    }

    /// Reads one symbol, and adapts the code to it.
    fn next_symbol(&mut self, bits: &mut impl Iterator<Item = usize>) -> Option<usize> {
        let mut position = ROOT;
        let symbol = loop {
            match self.nodes[position].content {
                Content::Children(first) => position = first + bits.next()?,
                Content::Symbol(symbol) => break symbol,
            }
        };
        if self.nodes[ROOT].weight >= HEAVIEST {
            self.halve_weights();
            position = self.nodes.iter().position(|node| node.content == Content::Symbol(symbol))?;
        }
        self.count(position);
        Some(symbol)
    }

    fn halve_weights(&mut self) {
        let leaves = self.nodes.iter().filter(|node| matches!(node.content, Content::Symbol(_)));
        *self = Self::over(leaves.map(|&leaf| Node { weight: leaf.weight.div_ceil(2), ..leaf }).collect());
    }

    /// Adds 1 to the weight of a leaf and of its ancestors. Each changes places with the last node that is
    /// then lighter, which keeps the nodes in order.
    fn count(&mut self, mut position: usize) {
        while position != ROOT {
            self.nodes[position].weight += 1;
            let weight = self.nodes[position].weight;
            let last_lighter =
                position + self.nodes[position + 1..ROOT].partition_point(|node| node.weight < weight);
            self.nodes.swap(position, last_lighter);
            self.link_children(position);
            self.link_children(last_lighter);
            position = self.parents[last_lighter];
        }
        self.nodes[ROOT].weight += 1;
    }
}
