//! Applesauce flux, versions 2 and 3: chunks that hold any number of captures of each track.

use std::collections::BTreeMap;

use fluxlock_codec::{Nanos, Place};

use super::ticks::Timeline;
use super::{Context, Kind, Level, Opened, Reader, Stored, Turns, absent};
use crate::input::{Cursor, Source};
use crate::limits::Budget;
use crate::{Error, Recording, Result};

pub(super) static A2R: Kind = Kind {
    name: "a2r",
    description: "Applesauce flux",
    extensions: &["a2r"],
    level: Level::Flux,
    holds_comment: true,
    recognise: |probe| matches!(probe.head, [b'A', b'2', b'R', b'2' | b'3', 0xFF, ..]),
    open,
    write: None,
};

/// The drive type whose locations count quarter tracks.
const QUARTER_TRACKS: u8 = 1;
/// The capture type that holds bits and no timing.
const BITS: u8 = 2;
const MOST_CAPTURES: usize = 32;

struct Capture {
    offset: u64,
    len: u64,
    tick: Nanos,
    pulses: Vec<u32>,
}

struct A2r {
    source: Source,
    tracks: BTreeMap<Place, Vec<Capture>>,
    drive_type: u8,
    has_holes: bool,
    write_protected: bool,
    comment: Vec<u8>,
    passed_over: usize,
}

fn open(context: &Context<'_>) -> Result<Opened> {
    let mut file = A2r {
        source: context.source.clone(),
        tracks: BTreeMap::new(),
        drive_type: 0,
        has_holes: false,
        write_protected: false,
        comment: Vec::new(),
        passed_over: 0,
    };
    let outcome = file.chunks(context.budget);
    let (comment, passed_over) = (std::mem::take(&mut file.comment), file.passed_over);
    let write_protected = file.write_protected;
    let mut opened = Opened::new(file.tracks.keys().copied().collect(), file).despite(outcome)?;
    opened.comment = comment;
    opened.header.write_protected = write_protected;
    if passed_over > 0 {
        opened.notes.push(format!("{passed_over} captures between tracks, or without timing, are not read"));
    }
    Ok(opened)
}

impl A2r {
    fn chunks(&mut self, budget: &Budget) -> Result<()> {
        let source = self.source.clone();
        let mut offset = 8;
        while offset < source.len() {
            budget.work(200)?;
            let head = source.bytes(offset, 48)?;
            let mut cursor = Cursor::new(&head, offset);
            let (id, len) = (cursor.array::<4>()?, u64::from(cursor.u32()?));
            let end = offset + 8 + len;
            match &id {
                b"INFO" => {
                    self.drive_type = cursor.array::<34>()?[33];
                    self.write_protected = len > 34 && cursor.u8()? == 1;
                    self.has_holes = len > 36 && cursor.array::<2>()?[1] > 0;
                }
                b"META" => {
                    self.comment = source.bytes(offset + 8, len.min(0xFFFF))?.trim_ascii_end().to_vec()
                }
                b"STRM" => self.captures(&id, offset + 8, end, Nanos(125.0), budget)?,
                b"RWCP" | b"SLVD" => {
                    let picoseconds = cursor.u8().and_then(|_| cursor.u32())?;
                    self.captures(&id, offset + 24, end, Nanos(f64::from(picoseconds) / 1000.0), budget)?;
                }
                _ => {}
            }
            offset = end;
        }
        if self.tracks.is_empty() { Err(Error::malformed("it holds no flux")) } else { Ok(()) }
    }

    fn captures(
        &mut self,
        chunk: &[u8; 4],
        mut offset: u64,
        end: u64,
        tick: Nanos,
        budget: &Budget,
    ) -> Result<()> {
        let source = self.source.clone();
        while offset < end {
            budget.work(200)?;
            let head = source.bytes(offset, 1100)?;
            let mut cursor = Cursor::new(&head, offset.min(source.len()));
            let (location, kind, len, pulses) = match (chunk, cursor.u8()?) {
                (b"STRM", 0xFF) | (b"RWCP" | b"SLVD", b'X') => break,
                (b"STRM", location) => (location.into(), cursor.u8()?, cursor.u32()?, vec![cursor.u32()?]),
                (_, mark @ (b'C' | b'T')) => {
                    let kind = if mark == b'C' { cursor.u8()? } else { 0 };
                    let location = cursor.u16()?;
                    cursor.take(if mark == b'T' { 8 } else { 0 })?;
                    let count = cursor.u8()?;
                    let pulses = cursor.u32s(count.into())?;
                    (location, kind, cursor.u32()?, pulses)
                }
                _ => return Err(Error::malformed(format_args!("offset {offset} holds no capture"))),
            };
            let capture = Capture { offset: cursor.offset(), len: len.into(), tick, pulses };
            offset = capture.offset + capture.len;
            let place = if self.drive_type == QUARTER_TRACKS {
                Place::new(location / 4, 0)
            } else {
                Place::new(location / 2, location as u8 % 2)
            };
            let is_between = self.drive_type == QUARTER_TRACKS && location % 4 != 0;
            if kind == BITS
                || is_between
                || self.tracks.get(&place).is_some_and(|captures| captures.len() >= MOST_CAPTURES)
            {
                self.passed_over += 1;
            } else {
                self.tracks.entry(place).or_default().push(capture);
            }
            if offset > source.len() {
                return Err(Error::malformed(format_args!(
                    "track {place} runs {} bytes past the end of the file",
                    offset - source.len()
                )));
            }
        }
        Ok(())
    }
}

impl Reader for A2r {
    fn read(&self, place: Place, turns: Turns, budget: &Budget) -> Result<Stored> {
        let all = self.tracks.get(&place).ok_or_else(absent)?;
        let wanted = if turns == Turns::First { &all[..1] } else { &all[..] };
        budget.transitions(wanted.iter().map(|capture| capture.len.min(self.source.len())).sum())?;
        let read = |capture: &Capture| {
            let bytes = self.source.bytes(capture.offset, capture.len)?;
            let mut timeline = Timeline::with_capacity(bytes.len());
            for &ticks in bytes.iter() {
                if ticks == 0xFF { timeline.now += 0xFF } else { timeline.transition(ticks.into()) }
            }
            // A capture starts on a pulse, which is not listed.
            let start = (!capture.pulses.is_empty() || self.has_holes).then_some(0);
            Ok(timeline.finish(
                capture.tick,
                start.into_iter().chain(capture.pulses.iter().map(|&pulse| pulse.into())),
            ))
        };
        Ok(Stored {
            recording: Recording::Flux(wanted.iter().map(read).collect::<Result<_>>()?),
            has_more: wanted.len() < all.len(),
            fault: None,
        })
    }
}
