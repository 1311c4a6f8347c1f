//! Packing the two sides of a cylinder into blocks.

use fluxlock_codec::{Bitstream, Cells, Nanos, Track};

use super::{HALF_BLOCK, MOST_BYTES, Version, opcodes, reverse_bits};
use crate::LossKind;
use crate::output::Ledger;

/// A track whose cells are within this share of the file's is stored as if they were the same.
const SAME_RATE: f64 = 0.065;

/// What an unformatted track is filled with: a steady tone, which holds no mark.
const BLANK: u8 = 0x11;

/// The index and rate opcodes at the start of a track of version 3 take so many bytes.
const OPENING_BYTES: usize = 3;

/// Whether version 1 can hold `stream` as it is, in a file whose cells last `cell`.
pub(super) fn is_plain(stream: &Bitstream, cell: Nanos) -> bool {
    has_steady_rate(stream, cell) && stream.weak.is_empty() && stream.pulses.len() <= 1
}

fn has_steady_rate(stream: &Bitstream, cell: Nanos) -> bool {
    (stream.cell.0 / cell.0 - 1.0).abs() < SAME_RATE && stream.changes.is_empty()
}

/// One side of a cylinder.
#[derive(Clone)]
pub(super) struct Side<'a> {
    pub track: &'a Track,
    pub stream: Bitstream,
}

/// A cylinder as the file stores it.
pub(super) struct Packed {
    pub side_bytes: usize,
    pub blocks: Vec<u8>,
}

pub(super) struct Packer<'a> {
    pub version: Version,
    /// The time of a cell, as the header gives it.
    pub cell: Nanos,
    /// The cells in a turn, for a side that has none of its own.
    pub turn: usize,
    pub ledger: &'a Ledger,
}

impl Packer<'_> {
    pub(super) fn pack(&self, mut sides: [Option<Side<'_>>; 2]) -> Packed {
        if self.version == Version::One {
            sides.iter_mut().flatten().for_each(|side| self.flatten(side));
        }
        let packed = self.interleave(sides.clone());
        if packed.side_bytes <= MOST_BYTES {
            return packed;
        }
        sides.iter_mut().flatten().for_each(|side| self.cut_to_fit(side));
        self.interleave(sides)
    }

    /// Reduces `side` to what version 1 holds: even cells at the file's rate, without holes or weak bits.
    fn flatten(&self, side: &mut Side<'_>) {
        let Side { track, stream } = side;
        if is_plain(stream, self.cell) {
            return;
        }
        if stream.pulses.len() > 1 {
            self.ledger.lose_on_track(LossKind::Holes, track);
        }
        if !stream.weak.is_empty() {
            self.ledger.lose_on_track(LossKind::WeakBits, track);
        }
        if !has_steady_rate(stream, self.cell) {
            self.ledger.lose_on_track(LossKind::Layout, track);
        }
        // The cells are kept even where they then pass at the wrong rate. Fitting their transitions to the
        // file's cells would move each by up to half a cell, and no sector would read.
        *stream = Bitstream::new(stream.cells.clone(), self.cell);
    }

    /// Takes as much off the end of `side` as a cylinder has no room for.
    fn cut_to_fit(&self, side: &mut Side<'_>) {
        let Side { track, stream } = side;
        loop {
            let bytes = match self.version {
                Version::One => stream.cells.len().div_ceil(8),
                Version::Three => opcodes::build(stream).len(),
            };
            if bytes <= MOST_BYTES {
                return;
            }
            if track.layout.is_some() || !track.peaks.is_empty() {
                self.ledger.lose_on_track(LossKind::TrackCut, track);
            }
            let share = MOST_BYTES as f64 / bytes as f64;
            let kept = (stream.cells.len() as f64 * share) as usize;
            stream.cells = stream.cells.slice(0..kept.saturating_sub(8));
        }
    }

    fn interleave(&self, sides: [Option<Side<'_>>; 2]) -> Packed {
        let longest = sides.iter().flatten().map(|side| side.stream.cells.len()).max();
        let cells = longest.unwrap_or(self.turn).next_multiple_of(8);
        let [mut front, mut back] = sides.map(|side| self.side_bytes(side, cells));
        let side_bytes = front.len().max(back.len());
        for bytes in [&mut front, &mut back] {
            self.pad(bytes, side_bytes.next_multiple_of(HALF_BLOCK));
            reverse_bits(bytes);
        }
        let mut blocks = Vec::with_capacity(2 * front.len());
        for (of_front, of_back) in front.chunks(HALF_BLOCK).zip(back.chunks(HALF_BLOCK)) {
            blocks.extend(of_front);
            blocks.extend(of_back);
        }
        Packed { side_bytes, blocks }
    }

    /// The bytes of `side`, on a cylinder whose longer side has `cells`.
    fn side_bytes(&self, side: Option<Side<'_>>, cells: usize) -> Vec<u8> {
        match (side, self.version) {
            (Some(Side { track, mut stream }), Version::One) => {
                track.lengthen(&mut stream, cells);
                stream.cells.to_bytes()
            }
            (Some(side), Version::Three) => opcodes::build(&side.stream),
            (None, Version::One) => vec![BLANK; cells / 8],
            (None, Version::Three) => {
                let blank = vec![BLANK; (cells.min(self.turn) / 8).min(MOST_BYTES - OPENING_BYTES)];
                opcodes::build(&Bitstream::new(Cells::from_bytes(&blank), self.cell))
            }
        }
    }

    fn pad(&self, bytes: &mut Vec<u8>, len: usize) {
        // Some readers take the padding of the last block for a part of the track, so in version 1 it
        // carries on the gap.
        let padding = match (self.version, bytes.last_chunk::<2>()) {
            (Version::One, Some(&gap)) => gap,
            _ => [opcodes::NOP; 2],
        };
        bytes.extend(padding.into_iter().cycle().take(len - bytes.len()));
    }
}
