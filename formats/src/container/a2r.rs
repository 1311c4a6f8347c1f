//! Applesauce flux, versions 2 and 3: a row of chunks, which hold any number of captures of each track.

use std::collections::BTreeMap;
use std::ops::Range;

use fluxlock_codec::{Flux, Nanos, Place};

use super::ticks::Timeline;
use super::{
    Context, Kind, MOST_READS, Opened, Reader, Score, Stored, Turns, WORK_PER_RECORD, no_such_track,
};
use crate::header::Header;
use crate::input::{Cursor, Source};
use crate::limits::Budget;
use crate::{Error, Level, Recording, Result};

pub(super) static A2R: Kind = Kind {
    description: "Applesauce flux",
    extensions: &["a2r"],
    score: |probe| Score::Magic.when(matches!(probe.head, [b'A', b'2', b'R', b'2' | b'3', 0xFF, ..])),
    ..Kind::new("a2r", Level::Flux, open)
};

const FIRST_CHUNK: u64 = 8;

/// So many bytes are enough for the header of any chunk, with the fields that are read from it.
const CHUNK_HEAD_BYTES: u64 = 48;

/// So many are enough for the header of any capture, with 255 pulses.
const CAPTURE_HEAD_BYTES: u64 = 1100;

/// In version 3, so many bytes of a chunk go before its captures.
const CAPTURES_AT: u64 = 16;

const VERSION_2_TICK: Nanos = Nanos(125.0);
const LONGEST_COMMENT: u64 = 0xFFFF;

/// The drive type whose locations count quarter tracks. Those of the others count sides.
const QUARTER_TRACK_DRIVE: u8 = 1;

/// The capture type that holds bits and no timing.
const BITS: u8 = 2;

/// A byte of flux with this value is no transition, but adds to the next interval.
const CONTINUED: u8 = 0xFF;

/// One read of one track.
struct Capture {
    /// Where its flux lies in the file.
    data: Range<u64>,
    tick: Nanos,
    pulses: Vec<u32>,
}

/// What comes before the flux of a capture.
struct CaptureHeader {
    location: u16,
    has_timing: bool,
    len: u32,
    pulses: Vec<u32>,
}

/// Reads a [`CaptureHeader`] of one version; `None` at the mark that ends the captures.
type ReadHeader = fn(&mut Cursor<'_>) -> Result<Option<CaptureHeader>>;

fn version_2_header(cursor: &mut Cursor<'_>) -> Result<Option<CaptureHeader>> {
    let location = match cursor.u8()? {
        0xFF => return Ok(None),
        location => location.into(),
    };
    let has_timing = cursor.u8()? != BITS;
    let len = cursor.u32()?;
    Ok(Some(CaptureHeader { location, has_timing, len, pulses: vec![cursor.u32()?] }))
}

/// A raw capture is marked `C`. A solved track, which has been cut to one turn, is marked `T`.
fn version_3_header(cursor: &mut Cursor<'_>) -> Result<Option<CaptureHeader>> {
    let offset = cursor.offset();
    let is_solved = match cursor.u8()? {
        b'X' => return Ok(None),
        b'C' => false,
        b'T' => true,
        _ => return Err(Error::malformed(format_args!("offset {offset} holds no capture"))),
    };
    let has_timing = is_solved || cursor.u8()? != BITS;
    let location = cursor.u16()?;
    if is_solved {
        // How far the track reaches into its neighbours, and reserved bytes.
        cursor.take(8)?;
    }
    let count = cursor.u8()?;
    let pulses = cursor.u32s(count.into())?;
    Ok(Some(CaptureHeader { location, has_timing, len: cursor.u32()?, pulses }))
}

fn open(context: &Context<'_>) -> Result<Opened> {
    let mut parser = Parser {
        source: context.source,
        budget: context.budget,
        tracks: BTreeMap::new(),
        header: Header::default(),
        counts_quarter_tracks: false,
        has_holes: false,
        passed_over: 0,
    };
    let outcome = parser.read_chunks();
    let Parser { tracks, header, has_holes, passed_over, .. } = parser;
    let places = tracks.keys().copied().collect();
    let reader = A2rReader { source: context.source.clone(), tracks, has_holes };
    let mut opened = Opened::new(places, reader).keep_partial(outcome)?;
    opened.header = header;
    if passed_over > 0 {
        opened
            .notes
            .push(format!("{passed_over} captures between tracks, or without timing, are not read").into());
    }
    Ok(opened)
}

/// Collects what the chunks of a file say.
struct Parser<'a> {
    source: &'a Source,
    budget: &'a Budget,
    tracks: BTreeMap<Place, Vec<Capture>>,
    header: Header,
    counts_quarter_tracks: bool,
    has_holes: bool,
    /// The number of captures that are not read.
    passed_over: usize,
}

impl Parser<'_> {
    fn read_chunks(&mut self) -> Result<()> {
        let mut offset = FIRST_CHUNK;
        while offset < self.source.len() {
            offset = self.read_chunk(offset)?;
        }
        if self.tracks.is_empty() { Err(Error::malformed("it holds no flux")) } else { Ok(()) }
    }

    /// Reads the chunk at `offset`, and gives the offset of the next.
    fn read_chunk(&mut self, offset: u64) -> Result<u64> {
        self.budget.work(WORK_PER_RECORD)?;
        let head = self.source.bytes(offset, CHUNK_HEAD_BYTES)?;
        let mut cursor = Cursor::new(&head, offset);
        let id = cursor.array::<4>()?;
        let len = u64::from(cursor.u32()?);
        let body = cursor.offset()..cursor.offset() + len;
        match &id {
            b"INFO" => self.read_info(&mut cursor, len)?,
            b"META" => {
                let text = self.source.bytes(body.start, len.min(LONGEST_COMMENT))?;
                self.header.comment = text.trim_ascii_end().to_vec();
            }
            b"STRM" => self.read_captures(body.clone(), VERSION_2_TICK, version_2_header)?,
            b"RWCP" | b"SLVD" => {
                let _version = cursor.u8()?;
                let tick = Nanos(f64::from(cursor.u32()?) / 1000.0);
                self.read_captures(body.start + CAPTURES_AT..body.end, tick, version_3_header)?;
            }
            _ => {}
        }
        Ok(body.end)
    }

    /// The fields are the version, the writer's name, the drive type, the write protection, whether the
    /// tracks are synchronised, and the number of sector holes. An older file lacks the last ones.
    fn read_info(&mut self, cursor: &mut Cursor<'_>, len: u64) -> Result<()> {
        let [.., drive_type] = cursor.array::<34>()?;
        self.counts_quarter_tracks = drive_type == QUARTER_TRACK_DRIVE;
        self.header.write_protected = len > 34 && cursor.u8()? == 1;
        self.has_holes = len > 36 && cursor.array::<2>()?[1] > 0;
        Ok(())
    }

    fn read_captures(&mut self, range: Range<u64>, tick: Nanos, read_header: ReadHeader) -> Result<()> {
        let mut offset = range.start;
        while offset < range.end {
            self.budget.work(WORK_PER_RECORD)?;
            let head = self.source.bytes(offset, CAPTURE_HEAD_BYTES)?;
            let mut cursor = Cursor::new(&head, offset.min(self.source.len()));
            let Some(header) = read_header(&mut cursor)? else { break };
            let data = cursor.offset()..cursor.offset() + u64::from(header.len);
            offset = data.end;

            let place = self.place(header.location);
            let is_between_tracks = self.counts_quarter_tracks && header.location % 4 != 0;
            let has_room = self.tracks.get(&place).is_none_or(|captures| captures.len() < MOST_READS);
            if header.has_timing && !is_between_tracks && has_room {
                self.tracks.entry(place).or_default().push(Capture { data, tick, pulses: header.pulses });
            } else {
                self.passed_over += 1;
            }
            if offset > self.source.len() {
                let missing = offset - self.source.len();
                return Err(Error::malformed(format_args!(
                    "track {place} runs {missing} bytes past the end of the file"
                )));
            }
        }
        Ok(())
    }

    fn place(&self, location: u16) -> Place {
        if self.counts_quarter_tracks {
            Place::new(location / 4, 0)
        } else {
            Place::new(location / 2, location as u8 % 2)
        }
    }
}

struct A2rReader {
    source: Source,
    tracks: BTreeMap<Place, Vec<Capture>>,
    has_holes: bool,
}

impl Reader for A2rReader {
    fn read(&self, place: Place, turns: Turns, budget: &Budget) -> Result<Stored> {
        let all = self.tracks.get(&place).ok_or_else(no_such_track)?;
        let wanted = if turns == Turns::First { &all[..1] } else { &all[..] };
        budget.transitions(wanted.iter().map(|capture| self.source.held(&capture.data)).sum())?;
        let reads = wanted.iter().map(|capture| self.flux(capture)).collect::<Result<_>>()?;
        Ok(Stored { recording: Recording::Flux(reads), has_more: wanted.len() < all.len(), fault: None })
    }
}

impl A2rReader {
    fn flux(&self, capture: &Capture) -> Result<Flux> {
        let bytes = self.source.range(&capture.data)?;
        let mut timeline = Timeline::with_capacity(bytes.len() as u64);
        for &ticks in bytes.iter() {
            if ticks == CONTINUED {
                timeline.now += u64::from(ticks)
            } else {
                timeline.transition(ticks.into())
            }
        }
        // A capture starts on a pulse, which is not listed.
        let start = (!capture.pulses.is_empty() || self.has_holes).then_some(0);
        let pulses = start.into_iter().chain(capture.pulses.iter().map(|&pulse| pulse.into()));
        Ok(timeline.finish(capture.tick, pulses))
    }
}
