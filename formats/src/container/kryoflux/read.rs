//! Reading a set of streams.

use std::collections::BTreeMap;

use fluxlock_codec::{Nanos, Place};

use super::{
    END_OF_FILE, FLUX_3, INDEX, INFO, NOP_1, NOP_3, OUT_OF_BAND, OVERFLOW, SAMPLE_HZ, STREAM_END,
    STREAM_INFO, parse_name,
};
use crate::container::ticks::Timeline;
use crate::container::{Context, Opened, Reader, Stored, Turns, absent};
use crate::input::{Contents, Cursor, Member};
use crate::limits::Budget;
use crate::{Error, Recording, Result};

struct Set(BTreeMap<Place, Member>);

pub(super) fn open(context: &Context<'_>) -> Result<Opened> {
    let place = |member: &Member| parse_name(&member.name).map_or(Place::default(), |name| name.1);
    let set: BTreeMap<Place, Member> =
        context.members.iter().map(|member| (place(member), member.clone())).collect();
    if !context.members.iter().any(|member| {
        member
            .head(4096)
            .is_ok_and(|head| head.windows(4).any(|block| matches!(block, [OUT_OF_BAND, 1..=4, _, 0])))
    }) {
        return Err(Error::malformed("no file of the set starts like a stream"));
    }
    Ok(Opened::new(set.keys().copied().collect(), Set(set)))
}

impl Reader for Set {
    fn read(&self, place: Place, turns: Turns, budget: &Budget) -> Result<Stored> {
        let Contents { source, fault: cut } = self.0.get(&place).ok_or_else(absent)?.open(budget)?;
        budget.transitions(source.len())?;
        let bytes = source.all_bytes()?;
        let mut stream =
            Stream { timeline: Timeline::with_capacity(bytes.len()), hz: SAMPLE_HZ, ..Stream::default() };
        let outcome = stream.parse(&bytes, turns);
        let fault = cut.or(outcome.as_ref().err().map(Error::to_string)).or(stream.fault.take());
        let pulses = stream.pulses();
        let flux = stream.timeline.finish(Nanos(1e9 / stream.hz), pulses);
        Ok(Stored { recording: Recording::Flux(vec![flux]), has_more: outcome.unwrap_or(false), fault })
    }
}

#[derive(Default)]
struct Stream {
    timeline: Timeline,
    hz: f64,
    /// The bytes so far, without out-of-band blocks.
    position: u64,
    /// After each block that is not one byte for one transition: the position, the number of
    /// transitions and the time.
    marks: Vec<(u64, usize, u64)>,
    /// The position and sample counter of each index.
    indexes: Vec<(u64, u64)>,
    /// Greaseweazle gives the position after the interval that holds the index, not before it.
    is_greaseweazle: bool,
    fault: Option<String>,
}

impl Stream {
    /// Gives whether it stopped before the end.
    fn parse(&mut self, bytes: &[u8], turns: Turns) -> Result<bool> {
        let mut cursor = Cursor::new(bytes, 0);
        let mut enough = u64::MAX;
        while self.timeline.now < enough {
            let plain = plain_bytes(cursor.rest());
            self.timeline.extend(cursor.take(plain)?.iter().map(|&ticks| ticks.into()));
            self.position += plain as u64;
            if cursor.rest().first().is_some_and(|&byte| byte > OUT_OF_BAND) {
                continue;
            }
            let before = cursor.offset();
            match cursor.u8().map_err(|_| Error::malformed("the stream is cut off before its end block"))? {
                high @ ..NOP_1 => self.timeline.transition(u64::from(high) << 8 | u64::from(cursor.u8()?)),
                nop @ NOP_1..=NOP_3 => _ = cursor.take(usize::from(nop - NOP_1))?,
                OVERFLOW => self.timeline.now += 0x1_0000,
                FLUX_3 => self.timeline.transition(u16::from_be_bytes(cursor.array()?).into()),
                _ => {
                    if self.out_of_band(&mut cursor)? {
                        return Ok(false);
                    }
                    if let (Turns::First, &[first, second]) = (turns, &self.indexes[..]) {
                        let (first, second) = (self.time_at(first.0), self.time_at(second.0));
                        let turn = second.saturating_sub(first);
                        enough = if turn as f64 > 0.05 * self.hz { second + turn / 14 } else { u64::MAX };
                    }
                    continue;
                }
            }
            self.position += cursor.offset() - before;
            self.marks.push((self.position, self.timeline.times.len(), self.timeline.now));
        }
        Ok(true)
    }

    /// Gives whether the block ends the file.
    fn out_of_band(&mut self, cursor: &mut Cursor<'_>) -> Result<bool> {
        let (offset, kind) = (cursor.offset() - 1, cursor.u8()?);
        if kind == END_OF_FILE {
            return Ok(true);
        }
        let len = cursor.u16()?;
        let mut block = Cursor::new(cursor.take(len.into())?, offset + 4);
        match kind {
            0 => {
                return Err(Error::malformed(format_args!("the block at offset {offset} is marked invalid")));
            }
            INDEX => self.indexes.push((block.u32()?.into(), block.u32()?.into())),
            STREAM_INFO | STREAM_END => {
                let (position, result) = (block.u32()?, block.u32()?);
                if position != self.position as u32 || kind == STREAM_END && result == 1 {
                    self.fault.get_or_insert(format!("bytes of the stream were lost before offset {offset}"));
                }
                return Ok(kind == STREAM_END && cursor.is_empty());
            }
            INFO => {
                let text = String::from_utf8_lossy(block.rest());
                self.is_greaseweazle |= text.contains("name=Greaseweazle");
                let hz = text
                    .split([',', '\0'])
                    .find_map(|pair| pair.trim().strip_prefix("sck=")?.parse::<f64>().ok());
                if hz.is_some_and(|hz| !(1e5..1e10).contains(&hz)) {
                    return Err(Error::malformed(format_args!(
                        "the block at offset {offset} gives an impossible sample clock"
                    )));
                }
                self.hz = hz.unwrap_or(self.hz);
            }
            _ => {}
        }
        Ok(false)
    }

    /// The ticks in all blocks that start before `position`.
    fn time_at(&self, position: u64) -> u64 {
        let next = self.marks.partition_point(|mark| mark.0 <= position);
        let (from, count, now) = next.checked_sub(1).map_or((0, 0, 0), |at| self.marks[at]);
        let times = &self.timeline.times;
        let end =
            (count + (position - from) as usize).min(self.marks.get(next).map_or(times.len(), |mark| mark.1));
        end.checked_sub(1)
            .filter(|_| end > count)
            .and_then(|last| times.get(last))
            .map_or(now, |&time| time.into())
    }

    fn pulses(&self) -> Vec<u64> {
        let pulse = |&(position, counter): &(u64, u64)| {
            let time = self.time_at(position);
            let earlier =
                self.timeline.times.partition_point(|&other| u64::from(other) < time).checked_sub(1);
            counter
                + if self.is_greaseweazle {
                    earlier.map_or(0, |at| self.timeline.times[at].into())
                } else {
                    time
                }
        };
        self.indexes.iter().map(pulse).collect()
    }
}

/// How many of the first bytes are intervals by themselves, up to a few thousand.
fn plain_bytes(bytes: &[u8]) -> usize {
    let bytes = &bytes[..bytes.len().min(4096)];
    // Whole blocks are tested without an early exit, which makes vector code.
    let blocks = bytes
        .as_chunks::<32>()
        .0
        .iter()
        .take_while(|block| block.iter().copied().fold(0xFF, u8::min) > OUT_OF_BAND)
        .count()
        * 32;
    blocks + bytes[blocks..].iter().take_while(|&&byte| byte > OUT_OF_BAND).count()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_documented_blocks_and_an_index_inside_an_overflow() {
        let mut stream = Stream::default();
        let index = b"\x0D\x02\x0C\x00\x04\0\0\0\x10\0\0\0\0\0\0\0";
        assert!(
            !stream
                .parse(
                    &[b"\x60\x01\x20\x0B\x0C\x12\x34\x09\xFF", &index[..], b"\x0D\x0D\x0D\x0D"].concat(),
                    Turns::All
                )
                .unwrap()
        );
        assert_eq!(stream.timeline.times, [96, 96 + 288, 96 + 288 + 70_196]);
        assert_eq!(stream.pulses(), [96 + 288 + 65_536 + 16]);
    }
}
