//! David Gesswein's files for MFM rigid disks: transition files hold flux, and emulator files cells.

use std::collections::BTreeMap;

use byteorder::{LE, WriteBytesExt};
use crc::{Algorithm, Crc, Table};
use fluxlock_codec::{Bitstream, Cells, Nanos, Place, Track};

use super::ticks::{Timeline, recount};
use super::{Context, Kind, Level, Opened, Probe, Reader, Stored, Turns, absent};
use crate::input::{Cursor, Source};
use crate::limits::Budget;
use crate::write::{Job, Sink};
use crate::{Error, LossKind, Recording, Result};

pub(super) static TRANSITIONS: Kind = Kind {
    name: "tr",
    description: "Gesswein transition file: rigid flux",
    extensions: &["tr", "tran", "trans"],
    level: Level::Flux,
    holds_comment: true,
    recognise: |probe| is_of_type(probe, OF_FLUX),
    open,
    write: Some(write_transitions),
};

pub(super) static EMULATOR: Kind = Kind {
    name: "emu",
    description: "Gesswein emulator file: rigid cells",
    extensions: &["emu"],
    level: Level::Cells,
    recognise: |probe| is_of_type(probe, OF_CELLS),
    write: Some(write_emulator),
    ..TRANSITIONS
};

const MAGIC: &[u8] = b"\xEEMFM\r\n\x1A\0";
const OF_FLUX: u8 = 1;
const OF_CELLS: u8 = 2;
const TRACK_MARKER: u32 = 0x1234_5678;
const TRACK_HEADER: u32 = 12;
const TICK: Nanos = Nanos(5.0);

static CRC: Crc<u32, Table<16>> = Crc::<u32, Table<16>>::new(&Algorithm {
    width: 32,
    poly: 0x140A_0445,
    init: 0xFFFF_FFFF,
    refin: false,
    refout: false,
    xorout: 0,
    check: 0xD839_40B8,
    residue: 0,
});

fn is_of_type(probe: &Probe<'_>, kind: u8) -> bool {
    probe.head.starts_with(MAGIC) && probe.head.get(11) == Some(&kind)
}

struct Gesswein {
    source: Source,
    /// The offset and data length of each record.
    tracks: BTreeMap<Place, Vec<(u64, u64)>>,
    /// The length of a tick or a cell.
    unit: Nanos,
    has_cells: bool,
}

fn open(context: &Context<'_>) -> Result<Opened> {
    let source = context.source;
    let head = source.bytes(0, 1 << 17)?;
    let mut cursor = Cursor::new(&head, 0);
    let [.., major, kind] = cursor.array::<12>()?;
    if major > 2 {
        return Err(Error::unsupported(format_args!(
            "this Gesswein file is of version {major}, and only 1 and 2 are known"
        )));
    }
    let has_cells = kind == OF_CELLS;
    let first = cursor.u32()?;
    let track_bytes = if has_cells { Some(u64::from(cursor.u32()?)) } else { None };
    let (_, hz) = (cursor.take(12)?, cursor.u32()?);
    if hz < 100_000 {
        return Err(Error::malformed(format_args!("the header gives a clock of {hz} Hz")));
    }
    let mut string = || cursor.u32().and_then(|len| cursor.take(len as usize)).unwrap_or_default();
    let note = if has_cells && major < 2 { &[] } else { [string(), string()][1] };
    let mut file = Gesswein {
        source: source.clone(),
        tracks: BTreeMap::new(),
        unit: Nanos(1e9 / f64::from(hz)),
        has_cells,
    };
    let outcome = file.walk(first.into(), track_bytes, context.budget);
    let mut opened = Opened::new(file.tracks.keys().copied().collect(), file).despite(outcome)?;
    opened.comment = note.split(|&byte| byte == 0).next().filter(|_| major == 2).unwrap_or_default().to_vec();
    Ok(opened)
}

impl Gesswein {
    fn walk(&mut self, mut offset: u64, track_bytes: Option<u64>, budget: &Budget) -> Result<()> {
        loop {
            budget.work(200)?;
            let head = self.source.bytes(offset, TRACK_HEADER.into())?;
            let words = Cursor::new(&head, offset.min(self.source.len())).u32s(3)?;
            let (cylinder, head, len) = match (track_bytes, &words[..]) {
                (Some(len), &[TRACK_MARKER, cylinder, head]) => (cylinder, head, len),
                (None, &[cylinder, head, len]) => (cylinder, head, len.into()),
                _ => (0, u32::MAX, 0),
            };
            if cylinder == u32::MAX {
                return Ok(());
            }
            if cylinder >= 4096 || head >= 32 {
                return Err(Error::malformed(format_args!("offset {offset} holds no track")));
            }
            let records = self.tracks.entry(Place::new(cylinder as u16, head as u8)).or_default();
            records.extend((records.len() < 32).then_some((offset, len)));
            offset += u64::from(TRACK_HEADER) + len + if self.has_cells { 0 } else { 4 };
        }
    }
}

impl Reader for Gesswein {
    fn read(&self, place: Place, _: Turns, budget: &Budget) -> Result<Stored> {
        let records = self.tracks.get(&place).ok_or_else(absent)?;
        budget.transitions(
            records.iter().map(|record| record.1.min(self.source.len())).sum::<u64>()
                * if self.has_cells { 8 } else { 1 },
        )?;
        let (mut reads, mut fault) = (Vec::new(), None);
        for &(offset, len) in records {
            let record = self.source.bytes(offset, u64::from(TRACK_HEADER) + len + 4)?;
            let (covered, stored) = record.split_at((TRACK_HEADER as usize + len as usize).min(record.len()));
            let data = covered.get(TRACK_HEADER as usize..).unwrap_or_default();
            if self.has_cells {
                let bytes: Vec<[u8; 4]> =
                    data.as_chunks().0.iter().map(|&word| u32::from_le_bytes(word).to_be_bytes()).collect();
                return Ok(Recording::Cells(Bitstream::new(
                    Cells::from_bytes(bytes.as_flattened()),
                    self.unit,
                ))
                .into());
            }
            if stored.len() == 4 && CRC.checksum(covered).to_le_bytes() != stored {
                fault = Some(format!("the record at offset {offset} has a wrong checksum"));
            }
            reads.push(intervals(data).finish(self.unit, [0]));
        }
        Ok(Stored { recording: Recording::Flux(reads), has_more: false, fault })
    }
}

fn intervals(mut data: &[u8]) -> Timeline {
    let mut timeline = Timeline::with_capacity(data.len());
    loop {
        let plain = data.iter().take(4096).take_while(|&&byte| byte < 0xFE).count();
        timeline.extend(data[..plain].iter().map(|&ticks| ticks.into()));
        let (ticks, rest) = match data[plain..] {
            [0xFE, low, high, ref rest @ ..] => ([low, high, 0, 0], rest),
            [0xFF, low, middle, high, ref rest @ ..] => ([low, middle, high, 0], rest),
            [byte @ ..0xFE, ref rest @ ..] => ([byte, 0, 0, 0], rest),
            _ => return timeline,
        };
        timeline.transition(u32::from_le_bytes(ticks).into());
        data = rest;
    }
}

/// The header up to its last field. `figures` are those that come before the strings.
fn header(job: &Job<'_>, kind: u8, figures: &[u32]) -> Result<Vec<u8>> {
    if job.main_speed().is_some_and(|speed| speed.rate.0 < 2000.0) {
        return Err(Error::unsupported(
            "Gesswein files are for rigid disks, and this is a floppy; write SCP or HFE",
        ));
    }
    let mut rest = Vec::new();
    figures.iter().try_for_each(|&figure| rest.write_u32::<LE>(figure))?;
    for string in [&[], &job.comment()[..job.comment().len().min(0xFFFF)]] {
        rest.write_u32::<LE>(string.len() as u32 + 1)?;
        rest.extend(string.iter().chain(&[0]));
    }
    rest.write_u32::<LE>(0)?;
    let first = 16 + rest.len() as u32 + if kind == OF_FLUX { 4 } else { 0 };
    Ok([MAGIC, &[0, 2, 2, kind], &first.to_le_bytes(), &rest].concat())
}

fn with_checksum(mut bytes: Vec<u8>) -> Vec<u8> {
    bytes.extend(CRC.checksum(&bytes).to_le_bytes());
    bytes
}

fn words(words: [u32; 3]) -> Vec<u8> {
    words.map(u32::to_le_bytes).concat()
}

fn write_transitions(job: &Job<'_>, out: &mut dyn Sink) -> Result<()> {
    let (cylinders, heads) = job.extent_within("a transition file", 4096, 32)?;
    out.write_all(&with_checksum(header(
        job,
        OF_FLUX,
        &[TRACK_HEADER, cylinders as u32, heads as u32, 200_000_000],
    )?))?;
    let make = |place: Place, track: &Track| {
        let Some(flux) = job.flux(track, TICK, job.options.turns.unwrap_or(1))? else {
            return Ok(Vec::new());
        };
        let (times, pulses) = recount(&flux, TICK);
        // A record starts at the index, unless that would cost the only reading of some sectors.
        let start = pulses.first().copied().filter(|_| pulses.len() > 1).unwrap_or(0);
        let skipped = times.partition_point(|&time| time < start);
        if skipped > 16 {
            job.lose_everywhere(LossKind::Turns);
        }
        let mut record = words([place.cylinder.into(), place.head.into(), 0]);
        let mut before = start;
        for &time in &times[skipped..] {
            match (time - std::mem::replace(&mut before, time)).min(0xFF_FFFF).to_le_bytes() {
                [low @ ..0xFE, 0, 0, _] => record.push(low),
                [low, high, 0, _] => record.extend([0xFE, low, high]),
                [low, middle, high, _] => record.extend([0xFF, low, middle, high]),
            }
        }
        let len = record.len() as u32 - TRACK_HEADER;
        record[8..12].copy_from_slice(&len.to_le_bytes());
        Ok(with_checksum(record))
    };
    job.each(make, |_, record| Ok(out.write_all(&record)?))?;
    Ok(out.write_all(&with_checksum(words([u32::MAX, u32::MAX, 0])))?)
}

fn write_emulator(job: &Job<'_>, out: &mut dyn Sink) -> Result<()> {
    let (cylinders, heads) = job.extent_within("an emulator file", 4096, 32)?;
    let speed =
        job.tracks.iter().find_map(|(_, track)| job.speed(track)).ok_or_else(|| {
            Error::unsupported("no track shows the disk's rate; write a transition file (.tr)")
        })?;
    // Real tracks run a little over, and all must have one length.
    let spare = if job.disk.level() == Level::Flux { speed.cells_per_turn() / 60 } else { 0 };
    let bytes = (speed.cells_per_turn() + spare).div_ceil(32) * 4;
    job.disk.spend(cylinders * heads * bytes)?;
    out.write_all(&header(
        job,
        OF_CELLS,
        &[bytes as u32, TRACK_HEADER, cylinders as u32, heads as u32, (speed.rate.0 * 2000.0) as u32],
    )?)?;
    let make = |_, track: &Track| {
        let Some(mut stream) = job.cells(track)? else { return Ok(Vec::new()) };
        if stream.cells.len() > bytes * 8 + 64 {
            job.lose(LossKind::Turns, track, None);
        }
        track.lengthen(&mut stream, bytes * 8);
        let mut data = stream.cells.to_bytes();
        data.as_chunks_mut::<4>().0.iter_mut().for_each(|word| word.reverse());
        Ok(data)
    };
    let mut next = 0;
    let mut write_up_to = |number: usize, mut data: Vec<u8>| {
        for at in next..=number {
            let mut data = if at == number { std::mem::take(&mut data) } else { Vec::new() };
            data.resize(bytes, 0xAA);
            out.write_all(&words([TRACK_MARKER, (at / heads) as u32, (at % heads) as u32]))?;
            out.write_all(&data)?;
        }
        next = next.max(number + 1);
        Ok(())
    };
    job.each(make, |place, data| {
        write_up_to(usize::from(place.cylinder) * heads + usize::from(place.head), data)
    })?;
    write_up_to(cylinders * heads - 1, Vec::new())?;
    Ok(out.write_all(&words([TRACK_MARKER, u32::MAX, u32::MAX]))?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_documented_intervals_and_end_record() {
        assert_eq!(intervals(b"\x28\x3C\xFE\x2C\x01").times, [40, 100, 400]);
        assert_eq!(with_checksum(words([u32::MAX, u32::MAX, 0]))[12..], *b"\x33\xA5\x3E\xA5");
    }
}
