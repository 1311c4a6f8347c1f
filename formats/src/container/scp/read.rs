//! Reading SCP, in every dialect. The checksum is not tested: it would take a pass over turns that
//! are never needed, and many writers leave it wrong.

use std::collections::BTreeMap;

use fluxlock_codec::{Nanos, Place};

use super::{ENTRIES, EXTENDED, EXTENSION, FOOTER_BYTES, HAS_FOOTER, INDEX_CUED, TICK, TIMERS, sides};
use crate::container::header::{ScpSettings, Settings};
use crate::container::ticks::Timeline;
use crate::container::{Context, Opened, Reader, Stored, Turns, absent};
use crate::input::{Cursor, Source};
use crate::limits::Budget;
use crate::{Error, Recording, Result};

/// Revolutions shorter than this, 50 ms, are the gaps between sector holes.
const SHORTEST_TURN: u64 = 2_000_000;

/// A first entry that differs from the next by more than this share is not a turn from index to index.
const SPEED_VARIATION: f64 = 0.07;

struct Revolution {
    duration: u64,
    words: u64,
    offset: u64,
}

struct Scp {
    source: Source,
    tracks: BTreeMap<Place, Vec<Revolution>>,
    /// 25 ns units in a tick.
    resolution: u64,
    cued: bool,
}

pub(super) fn open(context: &Context<'_>) -> Result<Opened> {
    let source = context.source;
    let head = source.bytes(0, EXTENSION)?;
    let mut cursor = Cursor::new(&head, 0);
    let [_, _, _, _, disk_type, revolutions, _, _, flags, width, heads, resolution, ..] =
        cursor.array::<16>()?;
    if flags & EXTENDED != 0 {
        return Err(Error::unsupported(
            "this SCP file is of a tape or a hard disk, in a form that is not published",
        ));
    }
    if !matches!(width, 0 | 16) {
        return Err(Error::unsupported(format_args!(
            "this SCP file has flux words of {width} bits, and only 16 are known"
        )));
    }
    // A short table ends where the first track starts.
    let (mut offsets, mut end) = (Vec::new(), u64::MAX);
    while offsets.len() < ENTRIES && cursor.offset() + 4 <= end {
        let offset = u64::from(cursor.u32().map_err(|error| error.within("the track table"))?);
        end = if offset == 0 { end } else { end.min(offset) };
        offsets.push(offset);
    }
    let mut file = Scp {
        source: source.clone(),
        tracks: BTreeMap::new(),
        resolution: u64::from(resolution) + 1,
        cued: flags & INDEX_CUED != 0,
    };
    let as_two_sides = |entry: usize| Place::new(entry as u16 / 2, entry as u8 % 2);
    let entries: Vec<usize> = (0..offsets.len()).filter(|&entry| offsets[entry] != 0).collect();
    let mut faults = file.find_tracks(&entries, &offsets, revolutions, as_two_sides);
    let mut notes = Vec::new();
    let mut is_legacy = false;
    if matches!(heads, 1 | 2) && [0, 1].iter().all(|&parity| entries.iter().any(|entry| entry % 2 == parity))
    {
        let places: Vec<Place> = file.tracks.keys().copied().collect();
        is_legacy = !sides::are_two(context, &file, &places)?;
        if !is_legacy {
            notes.push("the SCP header says one side, but the tracks are of two; both are read".to_owned());
        }
    }
    let place_of =
        |entry: usize| if is_legacy { Place::new(entry as u16, heads - 1) } else { as_two_sides(entry) };
    if is_legacy {
        faults = file.find_tracks(&entries, &offsets, revolutions, place_of);
    }
    if file.tracks.is_empty() {
        return Err(Error::malformed(
            faults.first().map_or("the track table is empty", |fault| fault.trim_start_matches("SCP ")),
        ));
    }
    let mut opened = Opened::new(file.tracks.keys().copied().collect(), file);
    (opened.faults, opened.notes) = (faults, notes);
    let splices = write_splices(source, end).unwrap_or_default().into_iter().enumerate();
    let splices =
        splices.filter(|&(_, ticks)| ticks != 0).map(|(entry, ticks)| (place_of(entry), ticks)).collect();
    let mut settings = ScpSettings { disk_type, flags, splices, ..ScpSettings::default() };
    if flags & HAS_FOOTER != 0
        && let Some(Footer { strings: [maker, model, serial, user, _, comment], created }) = footer(source)
    {
        settings.strings = [maker, model, serial, user];
        (opened.comment, opened.date) = (comment, (created > 0).then_some(created));
    }
    opened.header.settings = Settings::Scp(settings);
    Ok(opened)
}

impl Scp {
    /// Reads the track header of each of the table's `entries`, and gives what is wrong with them.
    fn find_tracks(
        &mut self,
        entries: &[usize],
        offsets: &[u64],
        revolutions: u8,
        place_of: impl Fn(usize) -> Place,
    ) -> Vec<String> {
        self.tracks.clear();
        let mut faults = Vec::new();
        for &entry in entries {
            let place = place_of(entry);
            match track_header(&self.source, offsets[entry], entry, revolutions) {
                Ok((revolutions, cut)) => {
                    faults.extend(cut.map(|cut| format!("SCP track {place}, {cut}")));
                    self.tracks.insert(place, revolutions);
                }
                Err(error) => faults.push(format!("SCP track {place}: {error}")),
            }
        }
        faults
    }
}

/// The write splice of each entry, if an extension block before `first_track` lists them.
fn write_splices(source: &Source, first_track: u64) -> Option<Vec<u32>> {
    const LARGEST_BLOCK: u64 = 1 << 16;
    let bytes = source.bytes(EXTENSION, first_track.checked_sub(EXTENSION)?.min(LARGEST_BLOCK)).ok()?;
    let mut cursor = Cursor::new(bytes.strip_prefix(b"EXTS")?, 0);
    let mut chunks = Cursor::new(cursor.u32().and_then(|len| cursor.take(len as usize)).ok()?, 0);
    loop {
        let id = chunks.array::<4>().ok()?;
        let body = chunks.u32().and_then(|len| chunks.take(len as usize)).ok()?;
        if &id == b"WRSP" {
            // A word of flags comes first.
            return Cursor::new(body.get(4..)?, 0).u32s(ENTRIES).ok();
        }
    }
}

/// The revolutions that the file holds, and which one it cuts off.
fn track_header(
    source: &Source,
    offset: u64,
    entry: usize,
    count: u8,
) -> Result<(Vec<Revolution>, Option<String>)> {
    let bytes = source.bytes(offset, 4 + 12 * u64::from(count))?;
    if bytes.is_empty() {
        return Err(Error::malformed("it lies past the end of the file"));
    }
    let mut cursor = Cursor::new(&bytes, offset);
    if cursor.array()? != [b'T', b'R', b'K', entry as u8] {
        return Err(Error::malformed(format_args!("offset {offset} does not hold its header")));
    }
    let mut revolutions: Vec<Revolution> = Vec::new();
    for number in 1..=count {
        let (duration, words, start) =
            (u64::from(cursor.u32()?), u64::from(cursor.u32()?), offset + u64::from(cursor.u32()?));
        // Entries that share their flux are one read, and must not outvote another.
        if duration == 0
            || words > 0 && revolutions.iter().any(|earlier| earlier.offset == start && earlier.words > 0)
        {
            continue;
        }
        let held = words.min(source.len().saturating_sub(start) / 2);
        revolutions.push(Revolution { duration, words: held, offset: start });
        if held < words {
            return Ok((
                revolutions,
                Some(format!(
                    "revolution {number}: flux runs {} bytes past the end of the file",
                    2 * (words - held)
                )),
            ));
        }
    }
    while revolutions.last().is_some_and(|last| last.words == 0 && last.duration > SHORTEST_TURN) {
        revolutions.pop();
    }
    Ok((revolutions, None))
}

struct Footer {
    /// The drive's maker, model and serial number, the user, the application and the comment.
    strings: [Vec<u8>; 6],
    /// Seconds since 1970.
    created: i64,
}

fn footer(source: &Source) -> Option<Footer> {
    let bytes = source
        .bytes(source.len().checked_sub(FOOTER_BYTES)?, FOOTER_BYTES)
        .ok()
        .filter(|bytes| bytes.ends_with(b"FPCS"))?;
    let mut cursor = Cursor::new(&bytes, 0);
    let offsets: [u32; 6] = cursor.u32s(6).ok()?.try_into().ok()?;
    let string = |offset: u32| {
        let bytes = source.bytes(offset.into(), if offset == 0 { 0 } else { 2 + 0xFFFF }).unwrap_or_default();
        let mut cursor = Cursor::new(&bytes, 0);
        cursor.u16().and_then(|len| cursor.take(len.into())).unwrap_or_default().to_vec()
    };
    Some(Footer { strings: offsets.map(string), created: cursor.i64().ok()? })
}

/// Whether the first of `revolutions` is not a whole turn, whatever the header says of the index.
fn starts_in_mid_turn(revolutions: &[Revolution]) -> bool {
    let differs = |a: &Revolution, b: &Revolution| {
        (a.duration as f64 / b.duration as f64 - 1.0).abs() > SPEED_VARIATION
    };
    match revolutions {
        [first, second] => {
            second.duration > SHORTEST_TURN && first.duration < second.duration && differs(first, second)
        }
        [first, second, third, ..] => {
            second.duration > SHORTEST_TURN && differs(first, second) && !differs(second, third)
        }
        _ => false,
    }
}

impl Reader for Scp {
    fn read(&self, place: Place, turns: Turns, budget: &Budget) -> Result<Stored> {
        let all = self.tracks.get(&place).ok_or_else(absent)?;
        let cued = self.cued && !starts_in_mid_turn(all);
        let has_more = turns == Turns::First && cued && all.len() > 1 && all[0].duration > SHORTEST_TURN;
        let wanted = |at: usize, revolution: &Revolution| match (has_more, at) {
            (false, _) | (_, 0) => revolution.words,
            // Enough of the next turn for a sector that crosses the index.
            (_, 1) => revolution.words / 14,
            _ => 0,
        };
        let words: u64 = all.iter().enumerate().map(|(at, revolution)| wanted(at, revolution)).sum();
        budget.transitions(words)?;
        let mut timeline = Timeline::with_capacity(words as usize);
        let mut first_turn = 0;
        for (at, revolution) in all.iter().enumerate() {
            add_words(&mut timeline, &self.source.bytes(revolution.offset, 2 * wanted(at, revolution))?);
            first_turn = if at == 0 { timeline.now } else { first_turn };
        }
        // Writers differ on whether the resolution scales the durations too.
        let unit = all
            .first()
            .filter(|first| {
                first.duration.abs_diff(first_turn * self.resolution)
                    < first.duration.abs_diff(first_turn) * self.resolution
            })
            .map_or(1, |_| self.resolution);
        let ends = all.iter().take(if has_more { 1 } else { all.len() }).scan(0, |end, revolution| {
            *end += revolution.duration;
            Some(*end / unit)
        });
        // Without an index cue, the entries are either cut by a timer or start at any angle.
        let by_timer = !self.cued
            && all.len() > 1
            && all
                .iter()
                .all(|revolution| TIMERS.iter().any(|&timer| revolution.duration.abs_diff(timer.into()) < 3));
        let one_turn = all.len() == 1
            && TIMERS.map(u64::from).iter().any(|&turn| all[0].duration.abs_diff(turn) < turn / 25);
        let start = (cued || one_turn).then_some(0);
        let pulses =
            start.into_iter().chain(ends).filter(|_| !by_timer && (start.is_some() || all.len() > 1));
        let flux = timeline.finish(Nanos(TICK.0 * self.resolution as f64), pulses);
        Ok(Stored { recording: Recording::Flux(vec![flux]), has_more, fault: None })
    }
}

fn add_words(timeline: &mut Timeline, bytes: &[u8]) {
    for words in bytes.as_chunks::<2>().0.chunks(1024) {
        let intervals = words.iter().map(|&word| u16::from_be_bytes(word));
        // A zero is no transition, but 65,536 ticks more. Most blocks have none, and take the quick way.
        if intervals.clone().fold(u16::MAX, u16::min) > 0 {
            timeline.extend(intervals);
            continue;
        }
        for ticks in intervals {
            if ticks == 0 { timeline.now += 0x1_0000 } else { timeline.transition(ticks.into()) }
        }
    }
}
