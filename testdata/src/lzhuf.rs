//! An encoder for LZHUF, Teledisk's later compression, which the product can only unpack.
//!
//! The data becomes a row of symbols, each a literal byte or a copy from the last 4 KiB, under a Huffman
//! code that adapts after every symbol. The tree is kept in another form than the product's, so that the
//! two do not share a mistake.

use std::collections::HashMap;

const HISTORY: usize = 4096;
const SHORTEST_COPY: usize = 3;
const LONGEST_COPY: usize = 60;

/// The symbols below this are literal bytes. The others give the length of a copy.
const FIRST_COPY: usize = 256;
const SYMBOLS: usize = FIRST_COPY + LONGEST_COPY - SHORTEST_COPY + 1;
const ROOT: usize = 2 * SYMBOLS - 2;

/// When the root has this weight, all weights are halved.
const HEAVIEST: u32 = 0x8000;

pub(crate) fn pack(bytes: &[u8]) -> Vec<u8> {
    // The history starts full of spaces, and a copy may reach into them.
    let text = [&[b' '; HISTORY], bytes].concat();
    let mut last_seen: HashMap<&[u8], usize> = HashMap::from([(&text[..SHORTEST_COPY], HISTORY - 1)]);
    let mut tree = Tree::new();
    let mut bits = Vec::new();
    let mut at = HISTORY;
    while at < text.len() {
        let earlier = text.get(at..at + SHORTEST_COPY).and_then(|start| last_seen.get(start));
        let from = earlier.copied().unwrap_or(0);
        let same =
            text[from..].iter().zip(&text[at..]).take(LONGEST_COPY).take_while(|(a, b)| a == b).count();
        let is_copy = same >= SHORTEST_COPY && at - from <= HISTORY;
        if is_copy {
            tree.encode(FIRST_COPY + same - SHORTEST_COPY, &mut bits);
            encode_distance(at - from - 1, &mut bits);
        } else {
            tree.encode(text[at].into(), &mut bits);
        }
        for _ in 0..if is_copy { same } else { 1 } {
            if let Some(start) = text.get(at..at + SHORTEST_COPY) {
                last_seen.insert(start, at);
            }
            at += 1;
        }
    }
    bits.resize(bits.len().next_multiple_of(8), false);
    bits.chunks(8).map(|byte| byte.iter().fold(0, |value, &bit| value << 1 | u8::from(bit))).collect()
}

/// Adds a prefix code for the top six bits of `distance`, and then its low six bits as they are.
fn encode_distance(distance: usize, bits: &mut Vec<bool>) {
    let mut push =
        |value: usize, count: usize| bits.extend((0..count).rev().map(|bit| value >> bit & 1 == 1));
    match distance >> 6 {
        0 => push(0b000, 3),
        top @ 1..=3 => push(0b0010 + top - 1, 4),
        top @ 4..=11 => push(0b01010 + top - 4, 5),
        top @ 12..=23 => push(0b100100 + top - 12, 6),
        top @ 24..=47 => push(0b1100000 + top - 24, 7),
        top => push(0b11110000 + top - 48, 8),
    }
    push(distance, 6);
}

#[derive(Clone, Copy, PartialEq)]
enum Node {
    Leaf(usize),
    /// The parent of the nodes at this even position and the next.
    Branch(usize),
}

/// The nodes with their weights, lightest first.
struct Tree(Vec<(u32, Node)>);

impl Tree {
    fn new() -> Self {
        Self::over((0..SYMBOLS).map(|symbol| (1, Node::Leaf(symbol))).collect())
    }

    fn over(mut nodes: Vec<(u32, Node)>) -> Self {
        for pair in (0..ROOT).step_by(2) {
            let weight = nodes[pair].0 + nodes[pair + 1].0;
            let at = nodes.iter().rposition(|node| node.0 <= weight).map_or(0, |lighter| lighter + 1);
            nodes.insert(at, (weight, Node::Branch(pair)));
        }
        Self(nodes)
    }

    fn position(&self, wanted: Node) -> usize {
        self.0.iter().rposition(|node| node.1 == wanted).expect("every node is in the tree")
    }

    fn parent(&self, at: usize) -> usize {
        self.position(Node::Branch(at & !1))
    }

    /// Adds the path from the root to `symbol`, and then counts the symbol.
    fn encode(&mut self, symbol: usize, bits: &mut Vec<bool>) {
        let start = bits.len();
        let mut at = self.position(Node::Leaf(symbol));
        while at != ROOT {
            bits.push(at % 2 == 1);
            at = self.parent(at);
        }
        bits[start..].reverse();
        self.count(symbol);
    }

    fn count(&mut self, symbol: usize) {
        if self.0[ROOT].0 == HEAVIEST {
            let leaves = self.0.iter().filter(|node| matches!(node.1, Node::Leaf(_)));
            *self = Self::over(leaves.map(|&(weight, leaf)| (weight.div_ceil(2), leaf)).collect());
        }
        let mut at = self.position(Node::Leaf(symbol));
        while at != ROOT {
            self.0[at].0 += 1;
            let mut last_lighter = at;
            while last_lighter + 1 < ROOT && self.0[last_lighter + 1].0 < self.0[at].0 {
                last_lighter += 1;
            }
            self.0.swap(at, last_lighter);
            at = self.parent(last_lighter);
        }
        self.0[ROOT].0 += 1;
    }
}
