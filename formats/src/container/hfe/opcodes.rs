//! The stream of version 3, in which the bytes from F0 up are opcodes. Here the first cell of a byte is its
//! top bit.

use std::mem;

use fluxlock_codec::{Bitstream, CellWriter, Cells, Nanos};

pub(super) const NOP: u8 = 0xF0;
/// An index pulse.
const INDEX: u8 = 0xF1;
/// The next byte gives the time of a cell from here on.
const RATE: u8 = 0xF2;
/// The next byte says how many cells to drop from the byte after it.
const SKIP: u8 = 0xF3;
/// Eight weak cells.
const WEAK: u8 = 0xF4;

/// The operand of [`RATE`] counts periods of 36 MHz.
const UNIT_NS: f64 = 1000.0 / 36.0;

/// The track in `bytes`. Its cells last `cell` until an opcode says otherwise.
pub(super) fn parse(bytes: &[u8], cell: Nanos) -> Bitstream {
    let mut stream = Bitstream::new(Cells::default(), cell);
    stream.pulses.clear();
    let mut cells = CellWriter::default();
    let mut skipped = 0;
    let mut bytes = bytes.iter().copied();
    while let Some(byte) = bytes.next() {
        let at = cells.len();
        match byte {
            NOP => {}
            INDEX => stream.pulses.push(at),
            RATE => {
                if let Some(units @ 1..) = bytes.next() {
                    change_cell(&mut stream, at, Nanos(f64::from(units) * UNIT_NS));
                }
            }
            SKIP => skipped = u32::from(bytes.next().unwrap_or(0) & 7),
            WEAK => {
                cells.push(0, 8 - mem::take(&mut skipped));
                match stream.weak.last_mut() {
                    Some(last) if last.end == at => last.end = cells.len(),
                    _ => stream.weak.push(at..cells.len()),
                }
            }
            // An unknown opcode is passed over. After a skip such a byte is data, since its dropped cells
            // may be anything.
            _ if byte > NOP && skipped == 0 => {}
            _ => cells.push(byte.into(), 8 - mem::take(&mut skipped)),
        }
    }
    stream.cells = cells.finish();
    tidy(&mut stream);
    stream
}

fn change_cell(stream: &mut Bitstream, at: usize, cell: Nanos) {
    let current = stream.changes.last().map_or(stream.cell, |&(_, cell)| cell);
    if at == 0 {
        stream.cell = cell;
    } else if cell != current {
        stream.changes.push((at, cell));
    }
}

/// Brings the pulses and weak stretches of a parsed track into the form that a [`Bitstream`] promises.
fn tidy(stream: &mut Bitstream) {
    let len = stream.cells.len();
    // A track that is weak from end to end stands for one that was never captured.
    if stream.weak.first() == Some(&(0..len)) {
        stream.weak.clear();
    }
    stream.pulses.iter_mut().for_each(|pulse| *pulse %= len.max(1));
    stream.pulses.sort_unstable();
    stream.pulses.dedup();
    if stream.pulses.is_empty() {
        stream.pulses.push(0);
    }
}

/// A cell before which the row of data bytes must be broken, and the opcode that goes there, if any.
struct Break {
    cell: usize,
    opcode: Vec<u8>,
}

pub(super) fn build(stream: &Bitstream) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(stream.cells.len() / 8 + 64);
    let mut start = 0;
    for Break { cell, opcode } in breaks(stream) {
        add_cells(&mut bytes, stream, start, cell);
        bytes.extend(opcode);
        start = cell;
    }
    add_cells(&mut bytes, stream, start, stream.cells.len());
    bytes
}

/// The pulses, the changes of rate and the ends of the weak stretches, in order.
fn breaks(stream: &Bitstream) -> Vec<Break> {
    let mut breaks = Vec::new();
    for &cell in &stream.pulses {
        breaks.push(Break { cell, opcode: vec![INDEX] });
    }
    for &(cell, time) in [(0, stream.cell)].iter().chain(&stream.changes) {
        // The operand must not look like an opcode.
        let units = (time.0 / UNIT_NS).round().clamp(1.0, f64::from(NOP - 1));
        breaks.push(Break { cell, opcode: vec![RATE, units as u8] });
    }
    for weak in &stream.weak {
        breaks.extend([weak.start, weak.end].map(|cell| Break { cell, opcode: Vec::new() }));
    }
    breaks.retain(|at| at.cell < stream.cells.len());
    breaks.sort_by_key(|at| at.cell);
    breaks
}

/// Adds the cells from `start` to `end`, which are either all weak or all steady.
fn add_cells(bytes: &mut Vec<u8>, stream: &Bitstream, start: usize, end: usize) {
    let is_weak = start < end && stream.weak.iter().any(|weak| weak.contains(&start));
    let mut at = start;
    while at < end {
        let mut count = (end - at).min(8) as u32;
        // Eight cells that start with four transitions would be read as an opcode.
        if count == 8 && !is_weak && stream.cells.get(at, 4) == 0xF {
            count = 7;
        }
        if count < 8 {
            bytes.extend([SKIP, 8 - count as u8]);
        }
        bytes.push(if is_weak { WEAK } else { stream.cells.get(at, count) as u8 });
        at += count as usize;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_opcode_as_the_specification_gives_it() {
        let mut stream = Bitstream::new(Cells::from_bytes(b"\x44\xFF\x00\x92"), Nanos(72.0 * UNIT_NS));
        stream.weak.push(16..24);
        stream.pulses.push(28);
        let bytes = b"\xF1\xF2\x48\x44\xF3\x01\x7F\xF3\x07\x01\xF4\xF3\x04\x09\xF1\xF3\x04\x02";
        assert_eq!(build(&stream), bytes);
        assert_eq!(parse(bytes, Nanos(1.0)), stream);
    }
}
