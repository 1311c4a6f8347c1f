//! The stream of version 3, in which bytes from F0 up are opcodes. Bytes are top bit first here.

use fluxlock_codec::{Bitstream, CellWriter, Nanos};

pub(super) const NOP: u8 = 0xF0;
const INDEX: u8 = 0xF1;
const RATE: u8 = 0xF2;
const SKIP: u8 = 0xF3;
const WEAK: u8 = 0xF4;

/// A rate's operand counts periods of 36 MHz.
const UNIT_NS: f64 = 1000.0 / 36.0;

pub(super) fn parse(bytes: &[u8], cell: Nanos) -> Bitstream {
    let mut stream = Bitstream::new(Default::default(), cell);
    stream.pulses.clear();
    let (mut cells, mut skipped, mut current) = (CellWriter::default(), 0, cell);
    let mut bytes = bytes.iter().copied();
    while let Some(byte) = bytes.next() {
        let at = cells.len();
        match byte {
            INDEX => stream.pulses.push(at),
            RATE => {
                match bytes.next().filter(|&units| units > 0).map(|units| Nanos(f64::from(units) * UNIT_NS)) {
                    Some(cell) if at == 0 => (stream.cell, current) = (cell, cell),
                    Some(cell) if cell != current => {
                        stream.changes.push((at, cell));
                        current = cell;
                    }
                    _ => {}
                }
            }
            SKIP => skipped = u32::from(bytes.next().unwrap_or(0) & 7),
            WEAK => {
                cells.push(0, 8 - std::mem::take(&mut skipped));
                match stream.weak.last_mut() {
                    Some(last) if last.end == at => last.end = cells.len(),
                    _ => stream.weak.push(at..cells.len()),
                }
            }
            // After a skip, the dropped cells may be anything.
            NOP.. if skipped == 0 || byte == NOP => {}
            _ => cells.push(byte.into(), 8 - std::mem::take(&mut skipped)),
        }
    }
    // A track that is weak from end to end stands for one that was never captured.
    if stream.weak.first() == Some(&(0..cells.len())) {
        stream.weak.clear();
    }
    stream.pulses.iter_mut().for_each(|pulse| *pulse %= cells.len().max(1));
    stream.pulses.sort_unstable();
    stream.pulses.dedup();
    if stream.pulses.is_empty() {
        stream.pulses.push(0);
    }
    stream.cells = cells.finish();
    stream
}

pub(super) fn build(stream: &Bitstream) -> Vec<u8> {
    let len = stream.cells.len();
    let rate = |cell: Nanos| vec![RATE, (cell.0 / UNIT_NS).round().clamp(1.0, 239.0) as u8];
    let pulses = stream.pulses.iter().map(|&at| (at, vec![INDEX]));
    let rates = [(0, stream.cell)]
        .into_iter()
        .chain(stream.changes.iter().copied())
        .map(|(at, cell)| (at, rate(cell)));
    let edges = stream.weak.iter().flat_map(|weak| [weak.start, weak.end]).map(|at| (at, Vec::new()));
    let mut events: Vec<(usize, Vec<u8>)> =
        pulses.chain(rates).chain(edges).filter(|event| event.0 < len).collect();
    events.sort_by_key(|event| event.0);
    let (mut bytes, mut at) = (Vec::with_capacity(len / 8 + 64), 0);
    for (until, opcode) in events.into_iter().chain([(len, Vec::new())]) {
        let is_weak = at < until && stream.weak.iter().any(|weak| weak.contains(&at));
        while at < until {
            let mut count = (until - at).min(8) as u32;
            // Eight cells that start with four transitions would be read as an opcode.
            count -= u32::from(count == 8 && !is_weak && stream.cells.get(at, 4) == 0xF);
            if count < 8 {
                bytes.extend([SKIP, 8 - count as u8]);
            }
            bytes.push(if is_weak { WEAK } else { stream.cells.get(at, count) as u8 });
            at += count as usize;
        }
        bytes.extend(opcode);
    }
    bytes
}

#[cfg(test)]
mod tests {
    use fluxlock_codec::Cells;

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
