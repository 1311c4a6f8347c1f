//! Reading transition files and emulator files.

use std::collections::BTreeMap;

use fluxlock_codec::{Bitstream, Cells, Nanos, Place};

use super::{CRC, OF_CELLS, TRACK_HEADER, TRACK_MARKER};
use crate::container::header::{GessweinSettings, Settings};
use crate::container::ticks::Timeline;
use crate::container::{Context, Opened, Reader, Stored, Turns, absent};
use crate::image::{MOST_CYLINDERS, MOST_HEADS};
use crate::input::{Cursor, Source};
use crate::limits::Budget;
use crate::{Error, Recording, Result};

struct Gesswein {
    source: Source,
    /// The offset and data length of each record.
    tracks: BTreeMap<Place, Vec<(u64, u64)>>,
    /// The length of a tick or a cell.
    unit: Nanos,
    has_cells: bool,
}

pub(super) fn open(context: &Context<'_>) -> Result<Opened> {
    let source = context.source;
    let head = source.bytes(0, 1 << 17)?;
    let mut cursor = Cursor::new(&head, 0);
    let [.., minor, major, kind] = cursor.array::<12>()?;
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
    let (command_line, note) = if has_cells && major < 2 { (&[][..], &[][..]) } else { (string(), string()) };
    let text = |string: &[u8]| string.split(|&byte| byte == 0).next().unwrap_or_default().to_vec();
    // The start time came with version 2.2.
    let start_time = if (major, minor) >= (2, 2) { cursor.u32().unwrap_or(0) } else { 0 };
    let mut file = Gesswein {
        source: source.clone(),
        tracks: BTreeMap::new(),
        unit: Nanos(1e9 / f64::from(hz)),
        has_cells,
    };
    let outcome = file.walk(first.into(), track_bytes, context.budget);
    let mut opened = Opened::new(file.tracks.keys().copied().collect(), file).despite(outcome)?;
    if major == 2 {
        opened.comment = text(note);
    }
    let command_line = String::from_utf8_lossy(&text(command_line)).into_owned();
    opened.header.settings = Settings::Gesswein(GessweinSettings { command_line, start_time });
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
            if cylinder >= MOST_CYLINDERS.into() || head >= MOST_HEADS.into() {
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_documented_intervals() {
        assert_eq!(intervals(b"\x28\x3C\xFE\x2C\x01").times, [40, 100, 400]);
    }
}
