//! KryoFlux streams: one file for each track, of intervals mixed with out-of-band blocks.

use std::collections::BTreeMap;
use std::io::Write;

use fluxlock_codec::{Flux, Nanos, Place};
use zip::write::SimpleFileOptions;

use super::ticks::{Timeline, recount};
use super::{Context, Kind, Level, Opened, Reader, Stored, Turns, absent};
use crate::input::{Cursor, Member};
use crate::limits::Budget;
use crate::write::{Job, Sink};
use crate::{Error, Recording, Result};

pub(super) static KRYOFLUX: Kind = Kind {
    name: "kryoflux",
    description: "KryoFlux streams: a folder, or a zip",
    extensions: &["zip"],
    level: Level::Flux,
    holds_comment: false,
    recognise: |probe| {
        parse_name(probe.name).is_some()
            || probe.extension == "raw"
                && matches!(probe.head, [OUT_OF_BAND, STREAM_INFO | INDEX | INFO, 1..=255, 0, ..])
    },
    open,
    write: Some(write_zip),
};

const SAMPLE_HZ: f64 = 168_192_000.0 / 7.0;

const NOP_1: u8 = 0x08;
const NOP_3: u8 = 0x0A;
const OVERFLOW: u8 = 0x0B;
const FLUX_3: u8 = 0x0C;
const OUT_OF_BAND: u8 = 0x0D;

const STREAM_INFO: u8 = 1;
const INDEX: u8 = 2;
const STREAM_END: u8 = 3;
const INFO: u8 = 4;
const END_OF_FILE: u8 = 0x0D;

/// The prefix and place in a name like `track39.1.raw`.
pub(crate) fn parse_name(name: &str) -> Option<(&str, Place)> {
    let (prefix, end) = name.split_at_checked(name.len().checked_sub(8)?)?;
    match end.to_ascii_lowercase().as_bytes() {
        &[tens @ b'0'..=b'9', units @ b'0'..=b'9', b'.', head @ (b'0' | b'1'), b'.', b'r', b'a', b'w'] => {
            Some((prefix, Place::new(u16::from(tens - b'0') * 10 + u16::from(units - b'0'), head - b'0')))
        }
        _ => None,
    }
}

/// The sets among stream files, each named by its prefix.
pub(crate) fn sets(streams: Vec<Member>) -> Vec<(String, Vec<Member>)> {
    let mut sets: BTreeMap<String, Vec<Member>> = BTreeMap::new();
    for stream in streams {
        sets.entry(parse_name(&stream.name).map_or("", |name| name.0).to_owned()).or_default().push(stream);
    }
    sets.into_iter().collect()
}

struct Set(BTreeMap<Place, Member>);

fn open(context: &Context<'_>) -> Result<Opened> {
    let place = |member: &Member| parse_name(&member.name).map_or(Place::default(), |name| name.1);
    let set: BTreeMap<Place, Member> =
        context.members.iter().map(|member| (place(member), member.clone())).collect();
    if !context.members.iter().any(|member| {
        member
            .head(4096)
            .is_ok_and(|(head, _)| head.windows(4).any(|block| matches!(block, [OUT_OF_BAND, 1..=4, _, 0])))
    }) {
        return Err(Error::malformed("no file of the set starts like a stream"));
    }
    Ok(Opened::new(set.keys().copied().collect(), Set(set)))
}

impl Reader for Set {
    fn read(&self, place: Place, turns: Turns, budget: &Budget) -> Result<Stored> {
        let (source, cut) = self.0.get(&place).ok_or_else(absent)?.open(budget)?;
        budget.transitions(source.len())?;
        let bytes = source.bytes(0, u64::MAX)?;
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

pub(crate) fn write_streams(
    job: &Job<'_>,
    mut take: impl FnMut(&str, &[u8]) -> std::io::Result<()> + Send,
) -> Result<()> {
    job.extent_within("a KryoFlux set", 100, 2)?;
    let tick = Nanos(1e9 / SAMPLE_HZ);
    // Some readers lose the first turn of a stream that starts at the index.
    let make = |_, track: &_| {
        Ok(job.flux(track, tick, job.options.turns.unwrap_or(3))?.map(|flux| stream_of(&flux, tick)))
    };
    job.each(make, |place, stream| {
        Ok(stream
            .map_or(Ok(()), |stream| take(&format!("{:02}.{}.raw", place.cylinder, place.head), &stream))?)
    })
}

fn write_zip(job: &Job<'_>, out: &mut dyn Sink) -> Result<()> {
    let mut zip = zip::ZipWriter::new(out);
    let options = SimpleFileOptions::default().compression_level(Some(1));
    write_streams(job, |name, stream| {
        zip.start_file(format!("track{name}"), options)?;
        zip.write_all(stream)
    })?;
    zip.finish().map_err(std::io::Error::from)?;
    Ok(())
}

fn stream_of(flux: &Flux, tick: Nanos) -> Vec<u8> {
    let (times, pulses) = recount(flux, tick);
    let mut out = Vec::with_capacity(times.len() + 512);
    let block = |out: &mut Vec<u8>, kind: u8, payload: &[u8]| {
        out.extend([OUT_OF_BAND, kind, payload.len() as u8, 0]);
        out.extend(payload);
        4 + payload.len()
    };
    let words = |words: &[u32]| words.iter().flat_map(|word| word.to_le_bytes()).collect::<Vec<u8>>();
    let info = format!("name=fluxlock, sck={SAMPLE_HZ:.7}, ick={:.7}\0", SAMPLE_HZ / 8.0);
    let mut out_of_band = block(&mut out, INFO, info.as_bytes()) + block(&mut out, STREAM_INFO, &[0; 8]);
    // Readers want some flux before the first index and after the last.
    out.extend([96; 8].iter().filter(|_| pulses.first() == Some(&0)));
    let end = times.last().max(pulses.last()).map_or(0, |&end| end.saturating_add(96));
    let mut pulses = pulses.into_iter().peekable();
    let mut before = 0;
    for time in times.iter().copied().chain([end]) {
        while let Some(pulse) = pulses.next_if(|&pulse| pulse < time) {
            let position = (out.len() - out_of_band) as u32;
            out_of_band +=
                block(&mut out, INDEX, &words(&[position, pulse.saturating_sub(before), pulse / 8]));
        }
        let ticks = time - before;
        out.resize(out.len() + (ticks >> 16) as usize, OVERFLOW);
        match (ticks as u16).to_be_bytes() {
            [0, low] if low > OUT_OF_BAND => out.push(low),
            [high @ ..NOP_1, low] => out.extend([high, low]),
            [high, low] => out.extend([FLUX_3, high, low]),
        }
        before = time;
    }
    let position = (out.len() - out_of_band) as u32;
    block(&mut out, STREAM_END, &words(&[position, 0]));
    out.extend([OUT_OF_BAND; 7]);
    out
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
