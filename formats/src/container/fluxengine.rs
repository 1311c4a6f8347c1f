//! FluxEngine's `.flux`: a Protocol Buffers message of tracks, each with reads in a 12 MHz bytecode.
//!
//! The few fields are walked by hand, because a decoder of whole messages would hold the whole file.

use std::collections::BTreeMap;
use std::ops::Range;

use fluxlock_codec::{Flux, Nanos, Place};

use super::ticks::Timeline;
use super::{Context, Kind, Level, Opened, Reader, Stored, Turns, absent};
use crate::input::{Cursor, Source};
use crate::limits::Budget;
use crate::{Error, Recording, Result};

pub(super) static FLUXENGINE: Kind = Kind {
    name: "fluxengine",
    description: "FluxEngine flux",
    extensions: &["flux"],
    level: Level::Flux,
    holds_comment: false,
    recognise: |probe| {
        probe.head.starts_with(b"\x08\xF8\xEA\xB1\xB3\x04")
            || probe.extension == "flux" && probe.head.starts_with(SQLITE)
    },
    open,
    write: None,
};

const SQLITE: &[u8] = b"SQLite format 3";
const TICK: Nanos = Nanos(1000.0 / 12.0);
const MOST_READS: usize = 32;

const TRANSITION: u8 = 0x80;
const HOLE: u8 = 0x40;

enum Value {
    Number(u64),
    Bytes(Range<u64>),
}

fn varint(cursor: &mut Cursor<'_>) -> Result<u64> {
    let mut value = 0;
    for shift in (0..64).step_by(7) {
        let byte = cursor.u8()?;
        value |= u64::from(byte & 0x7F) << shift;
        if byte < 0x80 {
            return Ok(value);
        }
    }
    Err(Error::malformed(format_args!("the number before offset {} is too long", cursor.offset())))
}

/// Hands each field of the message in `range` to `visit`, with its number.
fn fields(
    context: &Context<'_>,
    mut range: Range<u64>,
    visit: &mut dyn FnMut(u64, Value) -> Result<()>,
) -> Result<()> {
    while !range.is_empty() {
        context.budget.work(200)?;
        let head = context.source.bytes(range.start, 20)?;
        let mut cursor = Cursor::new(&head, range.start.min(context.source.len()));
        let key = varint(&mut cursor)?;
        let len = match key & 7 {
            0 => visit(key >> 3, Value::Number(varint(&mut cursor)?)).map(|()| 0)?,
            1 => 8,
            2 => varint(&mut cursor)?,
            5 => 4,
            _ => return Err(Error::malformed(format_args!("offset {} holds no field", range.start))),
        };
        range.start = cursor.offset().saturating_add(len);
        if key & 7 == 2 {
            visit(key >> 3, Value::Bytes(cursor.offset()..range.start))?;
        }
    }
    if range.start > context.source.len() {
        return Err(Error::malformed(format_args!(
            "the last track runs {} bytes past the end of the file",
            range.start - context.source.len()
        )));
    }
    Ok(())
}

struct FluxEngine {
    source: Source,
    tracks: BTreeMap<Place, Vec<Range<u64>>>,
    version: u64,
}

fn open(context: &Context<'_>) -> Result<Opened> {
    if context.source.bytes(0, 16)?.starts_with(SQLITE) {
        return Err(Error::unsupported(
            "this is FluxEngine's old SQLite form; its upgrade-flux-file makes the current one",
        ));
    }
    let mut file = FluxEngine { source: context.source.clone(), tracks: BTreeMap::new(), version: 1 };
    let outcome = fields(context, 0..context.source.len(), &mut |number, value| match (number, value) {
        (2, Value::Number(version @ 1..=2)) => {
            file.version = version;
            Ok(())
        }
        (2, _) => Err(Error::unsupported("this FluxEngine file is of a version after 2")),
        (3, Value::Bytes(track)) => {
            let (mut place, mut reads) = (Place::default(), Vec::new());
            let outcome = fields(context, track, &mut |number, value| {
                match (number, value) {
                    (1, Value::Number(cylinder)) => place.cylinder = cylinder.min(0xFFFF) as u16,
                    (2, Value::Number(head)) => place.head = head.min(0xFF) as u8,
                    (3, Value::Bytes(read)) if reads.len() < MOST_READS => reads.push(read),
                    _ => {}
                }
                Ok(())
            });
            file.tracks.extend((!reads.is_empty()).then_some((place, reads)));
            outcome
        }
        _ => Ok(()),
    });
    Opened::new(file.tracks.keys().copied().collect(), file).despite(outcome)
}

impl Reader for FluxEngine {
    fn read(&self, place: Place, _: Turns, budget: &Budget) -> Result<Stored> {
        let ranges = self.tracks.get(&place).ok_or_else(absent)?;
        // Most transitions take two bytes.
        budget.transitions(
            ranges.iter().map(|range| range.end.min(self.source.len()).saturating_sub(range.start)).sum(),
        )?;
        let mut reads = Vec::new();
        for range in ranges {
            let bytes = self.source.bytes(range.start, range.end - range.start)?;
            budget.work(bytes.len() as u64 / 2)?;
            reads.extend(
                bytes
                    .split(|&byte| byte == 0 && self.version == 1)
                    .filter(|read| !read.is_empty())
                    .take(MOST_READS)
                    .map(flux),
            );
        }
        reads.truncate(MOST_READS);
        Ok(Recording::Flux(reads).into())
    }
}

fn flux(bytecode: &[u8]) -> Flux {
    let (mut timeline, mut pulses) = (Timeline::with_capacity(bytecode.len()), Vec::new());
    for &byte in bytecode {
        timeline.now += u64::from(byte & 0x3F);
        if byte & TRANSITION != 0 {
            timeline.transition(0);
        }
        if byte & HOLE != 0 {
            pulses.push(timeline.now);
        }
    }
    // The hardware starts on a hole and seldom records it. If the others say that it did, it is put back.
    if let [first, second, third, ..] = pulses[..]
        && first.abs_diff((second - first).max(third - second)) < first / 50
    {
        pulses.insert(0, 0);
    }
    timeline.finish(TICK, pulses)
}

#[cfg(test)]
mod tests {
    #[test]
    fn bytes_from_a_real_capture() {
        let flux = super::flux(b"\x4D\x3F\xA0\x3F\x3F\xBA");
        assert_eq!((flux.pulses(), flux.times()), (&[13][..], &[108, 292][..]));
    }
}
