//! Reading a set of streams.

use std::collections::BTreeMap;
use std::ops::{ControlFlow, Range};

use fluxlock_codec::{Flux, Nanos, Place};

use super::{
    END_OF_FILE, FLUX_3, INDEX, INFO, INVALID, NOP_1, NOP_3, OUT_OF_BAND, OVERFLOW, SAMPLE_HZ, STREAM_END,
    STREAM_INFO, parse_name,
};
use crate::container::ticks::{OVERLAP_DIVISOR, Timeline};
use crate::container::{Context, Opened, Reader, Stored, Turns, no_such_track};
use crate::input::{Contents, Cursor, Member, to_index};
use crate::limits::Budget;
use crate::{Error, Recording, Result};

/// Every stream has an out-of-band block within so many bytes of its start.
const FIRST_BLOCK_REACH: u64 = 4096;

/// Two pulses that are closer than so many seconds are sector holes.
const SHORTEST_TURN: f64 = 0.05;

const POSSIBLE_SAMPLE_HZ: Range<f64> = 1e5..1e10;

/// The result in a stream's end block if the device could not send its bytes fast enough.
const BUFFER_OVERRUN: u32 = 1;

struct SetReader(BTreeMap<Place, Member>);

pub(super) fn open(context: &Context<'_>) -> Result<Opened> {
    if !context.members.iter().any(starts_like_stream) {
        return Err(Error::malformed("no file of the set starts like a stream"));
    }
    let place = |file: &Member| parse_name(&file.name).map_or(Place::default(), |name| name.place);
    let files: BTreeMap<Place, Member> =
        context.members.iter().map(|file| (place(file), file.clone())).collect();
    Ok(Opened::new(files.keys().copied().collect(), SetReader(files)))
}

fn starts_like_stream(file: &Member) -> bool {
    let head = file.head(FIRST_BLOCK_REACH).unwrap_or_default();
    head.windows(4).any(|block| matches!(block, [OUT_OF_BAND, STREAM_INFO..=INFO, _, 0]))
}

impl Reader for SetReader {
    fn read(&self, place: Place, turns: Turns, budget: &Budget) -> Result<Stored> {
        let Contents { source, fault: archive_fault } =
            self.0.get(&place).ok_or_else(no_such_track)?.open(budget)?;
        budget.transitions(source.len())?;
        let mut stream = Stream::with_capacity(source.len());
        let outcome = stream.parse(&source.all_bytes()?, turns);
        let has_more = matches!(outcome, Ok(Parsed::FirstTurn));
        let fault = archive_fault.or(outcome.err().map(|error| error.to_string())).or(stream.fault.take());
        Ok(Stored { recording: Recording::Flux(vec![stream.into_flux()]), has_more, fault })
    }
}

/// How much of a stream has been parsed.
#[derive(Debug, PartialEq)]
enum Parsed {
    FirstTurn,
    All,
}

/// The state of a stream after a block that is not one byte for one transition. From there to the next such
/// block, positions and transitions go up in step.
#[derive(Clone, Copy, Default)]
struct Checkpoint {
    position: u64,
    transitions: usize,
    time: u64,
}

struct IndexBlock {
    /// The position of the interval in which the pulse came.
    position: u64,
    /// The ticks from the start of that interval to the pulse.
    ticks: u64,
}

/// A stream as far as it has been parsed. A *position* counts its bytes without the out-of-band blocks.
struct Stream {
    timeline: Timeline,
    sample_hz: f64,
    position: u64,
    checkpoints: Vec<Checkpoint>,
    indexes: Vec<IndexBlock>,
    /// Greaseweazle gives the position after the interval that holds the index, and not before it.
    is_greaseweazle: bool,
    fault: Option<String>,
}

impl Stream {
    fn with_capacity(transitions: u64) -> Self {
        Self {
            timeline: Timeline::with_capacity(transitions),
            sample_hz: SAMPLE_HZ,
            position: 0,
            checkpoints: Vec::new(),
            indexes: Vec::new(),
            is_greaseweazle: false,
            fault: None,
        }
    }

    fn parse(&mut self, bytes: &[u8], turns: Turns) -> Result<Parsed> {
        let mut cursor = Cursor::new(bytes, 0);
        let mut stop_at = u64::MAX;
        while self.timeline.now < stop_at {
            let plain = cursor.take(count_plain_bytes(cursor.rest()))?;
            self.timeline.extend(plain.iter().map(|&ticks| ticks.into()));
            self.position += plain.len() as u64;
            match cursor.rest().first() {
                None => return Err(Error::malformed("the stream is cut off before its end block")),
                Some(&OUT_OF_BAND) => {
                    if self.read_out_of_band(&mut cursor)?.is_break() {
                        return Ok(Parsed::All);
                    }
                    if turns == Turns::First && self.indexes.len() == 2 {
                        stop_at = self.end_of_first_turn().unwrap_or(u64::MAX);
                    }
                }
                Some(..OUT_OF_BAND) => self.read_long_block(&mut cursor)?,
                Some(_) => {}
            }
        }
        Ok(Parsed::FirstTurn)
    }

    /// The time a little after the second index; `None` if the first two pulses are sector holes.
    fn end_of_first_turn(&self) -> Option<u64> {
        let start = self.time_at(self.indexes.first()?.position);
        let end = self.time_at(self.indexes.get(1)?.position);
        let turn = end.saturating_sub(start);
        (turn as f64 > SHORTEST_TURN * self.sample_hz).then_some(end + turn / OVERLAP_DIVISOR)
    }

    /// Reads an interval of several bytes, an overflow, or padding.
    fn read_long_block(&mut self, cursor: &mut Cursor<'_>) -> Result<()> {
        let start = cursor.offset();
        match cursor.u8()? {
            nop @ NOP_1..=NOP_3 => _ = cursor.take(usize::from(nop - NOP_1))?,
            OVERFLOW => self.timeline.now += 0x1_0000,
            FLUX_3 => self.timeline.transition(u16::from_be_bytes(cursor.array()?).into()),
            high => self.timeline.transition(u16::from_be_bytes([high, cursor.u8()?]).into()),
        }
        self.position += cursor.offset() - start;
        self.checkpoints.push(Checkpoint {
            position: self.position,
            transitions: self.timeline.times.len(),
            time: self.timeline.now,
        });
        Ok(())
    }

    /// Reads an out-of-band block, and breaks if it ends the file.
    fn read_out_of_band(&mut self, cursor: &mut Cursor<'_>) -> Result<ControlFlow<()>> {
        let offset = cursor.offset();
        let [_, kind] = cursor.array()?;
        if kind == END_OF_FILE {
            return Ok(ControlFlow::Break(()));
        }
        let mut block = Cursor::new(cursor.take_u16_counted()?, offset + 4);
        match kind {
            INVALID => {
                return Err(Error::malformed(format_args!("the block at offset {offset} is marked invalid")));
            }
            INDEX => {
                self.indexes.push(IndexBlock { position: block.u32()?.into(), ticks: block.u32()?.into() })
            }
            STREAM_INFO | STREAM_END => {
                let position = block.u32()?;
                let result = block.u32()?;
                if position != self.position as u32 || kind == STREAM_END && result == BUFFER_OVERRUN {
                    self.fault.get_or_insert_with(|| {
                        format!("bytes of the stream were lost before offset {offset}")
                    });
                }
            }
            INFO => self.read_info(&String::from_utf8_lossy(block.rest()), offset)?,
            _ => {}
        }
        let is_last = kind == STREAM_END && cursor.is_empty();
        Ok(if is_last { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
    }

    /// Takes the writer and the sample clock from `text`, a list such as `name=KryoFlux, sck=24027428.57`.
    fn read_info(&mut self, text: &str, offset: u64) -> Result<()> {
        self.is_greaseweazle |= text.contains("name=Greaseweazle");
        let clock = |pair: &str| pair.trim().strip_prefix("sck=")?.parse::<f64>().ok();
        if let Some(hz) = text.split([',', '\0']).find_map(clock) {
            if !POSSIBLE_SAMPLE_HZ.contains(&hz) {
                return Err(Error::malformed(format_args!(
                    "the block at offset {offset} gives an impossible sample clock"
                )));
            }
            self.sample_hz = hz;
        }
        Ok(())
    }

    /// The ticks in all the blocks that lie before `position`.
    fn time_at(&self, position: u64) -> u64 {
        let times = &self.timeline.times;
        let next = self.checkpoints.partition_point(|checkpoint| checkpoint.position <= position);
        let last = self.checkpoints[..next].last().copied().unwrap_or_default();
        let plain_end = self.checkpoints.get(next).map_or(times.len(), |checkpoint| checkpoint.transitions);
        let transitions = last.transitions.saturating_add(to_index(position - last.position)).min(plain_end);
        if transitions > last.transitions { times[transitions - 1].into() } else { last.time }
    }

    fn pulse(&self, index: &IndexBlock) -> u64 {
        let mut interval_start = self.time_at(index.position);
        if self.is_greaseweazle {
            let times = &self.timeline.times;
            let earlier = times.partition_point(|&time| u64::from(time) < interval_start);
            interval_start = times[..earlier].last().map_or(0, |&time| time.into());
        }
        interval_start + index.ticks
    }

    fn into_flux(self) -> Flux {
        let pulses: Vec<u64> = self.indexes.iter().map(|index| self.pulse(index)).collect();
        self.timeline.finish(Nanos(1e9 / self.sample_hz), pulses)
    }
}

/// How many of the first `bytes` are intervals by themselves, up to a few thousand.
fn count_plain_bytes(bytes: &[u8]) -> usize {
    const CHUNK: usize = 32;
    let bytes = &bytes[..bytes.len().min(4096)];
    // Each chunk is tested without an early exit, so that it compiles to vector code.
    let is_plain = |chunk: &&[u8; CHUNK]| chunk.iter().copied().fold(u8::MAX, u8::min) > OUT_OF_BAND;
    let in_chunks = bytes.as_chunks::<CHUNK>().0.iter().take_while(is_plain).count() * CHUNK;
    in_chunks + bytes[in_chunks..].iter().take_while(|&&byte| byte > OUT_OF_BAND).count()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_documented_blocks_and_an_index_inside_an_overflow() {
        let intervals = b"\x60\x01\x20\x0B\x0C\x12\x34\x09\xFF";
        let index = b"\x0D\x02\x0C\x00\x04\0\0\0\x10\0\0\0\0\0\0\0";
        let mut stream = Stream::with_capacity(0);
        let parsed = stream.parse(&[&intervals[..], index, b"\x0D\x0D\x0D\x0D"].concat(), Turns::All);
        assert_eq!(parsed.unwrap(), Parsed::All);
        let flux = stream.into_flux();
        assert_eq!(flux.times(), [96, 96 + 288, 96 + 288 + 70_196]);
        assert_eq!(flux.pulses(), [96 + 288 + 65_536 + 16]);
    }
}
