//! FluxEngine's `.flux`: a Protocol Buffers message of tracks, each with reads in a 12 MHz bytecode.
//!
//! The few fields are walked by hand, because a decoder of whole messages would hold the whole file.

use std::collections::BTreeMap;
use std::ops::Range;

use fluxlock_codec::{Flux, Nanos, Place};

use super::ticks::Timeline;
use super::{
    Context, Kind, MOST_READS, Opened, Probe, Reader, Score, Stored, Turns, WORK_PER_RECORD, no_such_track,
};
use crate::input::{Cursor, Source};
use crate::limits::Budget;
use crate::{Error, Level, Recording, Result};

pub(super) static FLUXENGINE: Kind = Kind {
    description: "FluxEngine flux",
    extensions: &["flux"],
    score,
    ..Kind::new("fluxengine", Level::Flux, open)
};

/// The first field of the message, whose value is always the same.
const MAGIC: &[u8] = b"\x08\xF8\xEA\xB1\xB3\x04";
const SQLITE_MAGIC: &[u8] = b"SQLite format 3";
const TICK: Nanos = Nanos(1000.0 / 12.0);

// The numbers of the file's fields.
const VERSION_FIELD: u64 = 2;
const TRACK_FIELD: u64 = 3;

// The numbers of a track's fields.
const CYLINDER_FIELD: u64 = 1;
const HEAD_FIELD: u64 = 2;
const READ_FIELD: u64 = 3;

// A byte of the bytecode is a number of ticks, and says what happens after them.
const TICKS: u8 = 0x3F;
const HOLE: u8 = 0x40;
const TRANSITION: u8 = 0x80;

/// The old form is recognised only so that its user can be told what to do.
fn score(probe: &Probe<'_>) -> Score {
    let is_old_form = probe.extension == "flux" && probe.head.starts_with(SQLITE_MAGIC);
    Score::Magic.when(probe.head.starts_with(MAGIC) || is_old_form)
}

fn open(context: &Context<'_>) -> Result<Opened> {
    if context.source.starts_with(SQLITE_MAGIC)? {
        return Err(Error::unsupported(
            "this is FluxEngine's old SQLite form; its upgrade-flux-file makes the current one",
        ));
    }
    let mut reader = FluxEngineReader { source: context.source.clone(), tracks: BTreeMap::new(), version: 1 };
    let outcome = visit_fields(context, 0..context.source.len(), |number, value| {
        match (number, value) {
            (VERSION_FIELD, Value::Number(version @ 1..=2)) => reader.version = version,
            (VERSION_FIELD, _) => {
                return Err(Error::unsupported("this FluxEngine file is of a version after 2"));
            }
            (TRACK_FIELD, Value::Bytes(message)) => reader.add_track(context, message)?,
            _ => {}
        }
        Ok(())
    });
    Opened::new(reader.tracks.keys().copied().collect(), reader).keep_partial(outcome)
}

/// The value of a field.
enum Value {
    Number(u64),
    /// Where a string or an inner message lies in the file.
    Bytes(Range<u64>),
    /// A number of fixed width, which none of the known fields is.
    Other,
}

/// Hands the number and the value of each field of the `message` to `visit`.
fn visit_fields(
    context: &Context<'_>,
    message: Range<u64>,
    mut visit: impl FnMut(u64, Value) -> Result<()>,
) -> Result<()> {
    /// A field starts with at most two numbers, of at most ten bytes each.
    const FIELD_HEAD_BYTES: u64 = 20;

    let mut offset = message.start;
    while offset < message.end {
        context.budget.work(WORK_PER_RECORD)?;
        let head = context.source.bytes(offset, FIELD_HEAD_BYTES)?;
        let mut cursor = Cursor::new(&head, offset.min(context.source.len()));
        // The low three bits of the key say how the value is stored.
        let key = varint(&mut cursor)?;
        let (value, bytes_left) = match key & 7 {
            0 => (Value::Number(varint(&mut cursor)?), 0),
            1 => (Value::Other, 8),
            2 => {
                let len = varint(&mut cursor)?;
                (Value::Bytes(cursor.offset()..cursor.offset().saturating_add(len)), len)
            }
            5 => (Value::Other, 4),
            _ => return Err(Error::malformed(format_args!("offset {offset} holds no field"))),
        };
        offset = cursor.offset().saturating_add(bytes_left);
        visit(key >> 3, value)?;
    }
    if offset > context.source.len() {
        let missing = offset - context.source.len();
        return Err(Error::malformed(format_args!(
            "the last track runs {missing} bytes past the end of the file"
        )));
    }
    Ok(())
}

/// A number that is stored seven bits to a byte, lowest first. The top bit says that more follow.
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

struct FluxEngineReader {
    source: Source,
    /// Where the reads of each track lie in the file.
    tracks: BTreeMap<Place, Vec<Range<u64>>>,
    version: u64,
}

impl FluxEngineReader {
    /// Adds the track in `message`, with as many reads as come before any fault.
    fn add_track(&mut self, context: &Context<'_>, message: Range<u64>) -> Result<()> {
        let mut place = Place::default();
        let mut reads = Vec::new();
        let outcome = visit_fields(context, message, |number, value| {
            match (number, value) {
                (CYLINDER_FIELD, Value::Number(cylinder)) => {
                    place.cylinder = cylinder.try_into().unwrap_or(u16::MAX)
                }
                (HEAD_FIELD, Value::Number(head)) => place.head = head.try_into().unwrap_or(u8::MAX),
                (READ_FIELD, Value::Bytes(read)) if reads.len() < MOST_READS => reads.push(read),
                _ => {}
            }
            Ok(())
        });
        if !reads.is_empty() {
            self.tracks.insert(place, reads);
        }
        outcome
    }
}

impl Reader for FluxEngineReader {
    fn read(&self, place: Place, _: Turns, budget: &Budget) -> Result<Stored> {
        let ranges = self.tracks.get(&place).ok_or_else(no_such_track)?;
        budget.transitions(ranges.iter().map(|range| self.source.held(range)).sum())?;
        let mut reads = Vec::new();
        for range in ranges {
            let bytes = self.source.range(range)?;
            // Most transitions take two bytes.
            budget.work(bytes.len() as u64 / 2)?;
            // Version 1 keeps all the reads in one field, with a zero between each two.
            let bytecodes =
                bytes.split(|&byte| self.version == 1 && byte == 0).filter(|read| !read.is_empty());
            reads.extend(bytecodes.take(MOST_READS - reads.len()).map(flux));
        }
        Ok(Recording::Flux(reads).into())
    }
}

fn flux(bytecode: &[u8]) -> Flux {
    let mut timeline = Timeline::with_capacity(bytecode.len() as u64);
    let mut pulses = Vec::new();
    for &byte in bytecode {
        timeline.now += u64::from(byte & TICKS);
        if byte & TRANSITION != 0 {
            timeline.transition(0);
        }
        if byte & HOLE != 0 {
            pulses.push(timeline.now);
        }
    }
    // The hardware starts on a hole, but seldom records it. That hole is put back if the first recorded one
    // comes after the usual spacing, to within 2 %.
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
