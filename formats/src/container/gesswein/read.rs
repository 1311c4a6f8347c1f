//! Reading transition files and emulator files.

use std::collections::BTreeMap;
use std::ops::Range;

use fluxlock_codec::{Bitstream, Cells, Nanos, Place};

use super::{
    CRC, CRC_BYTES, EMULATOR_FILE, END, GessweinSettings, RECORD_HEADER_BYTES, THREE_BYTES, TRACK_MARKER,
    TWO_BYTES,
};
use crate::container::ticks::Timeline;
use crate::container::{Context, MOST_READS, Opened, Reader, Stored, Turns, WORK_PER_RECORD, no_such_track};
use crate::input::{Cursor, ENFORCE_CHECKSUMS, Source, to_index};
use crate::limits::Budget;
use crate::output::Dimensions;
use crate::{Error, Recording, Result};

/// So many bytes are enough for a header with its two strings.
const LONGEST_HEADER: u64 = 1 << 17;

const SLOWEST_CLOCK_HZ: u32 = 100_000;

struct Head {
    first_record: u64,
    /// The length of every track's cells, in an emulator file.
    cell_bytes: Option<u64>,
    /// The length of a tick or of a cell.
    unit: Nanos,
    comment: Vec<u8>,
    settings: GessweinSettings,
}

pub(super) fn open(context: &Context<'_>) -> Result<Opened> {
    let head = Head::read(context.source)?;
    let mut reader = GessweinReader {
        source: context.source.clone(),
        tracks: BTreeMap::new(),
        unit: head.unit,
        cell_bytes: head.cell_bytes,
    };
    let outcome = reader.find_records(head.first_record, context.budget);
    let mut opened = Opened::new(reader.tracks.keys().copied().collect(), reader).keep_partial(outcome)?;
    opened.header.comment = head.comment;
    opened.header.settings = Some(Box::new(head.settings));
    Ok(opened)
}

impl Head {
    fn read(source: &Source) -> Result<Self> {
        let bytes = source.bytes(0, LONGEST_HEADER)?;
        let mut cursor = Cursor::new(&bytes, 0);
        let [.., minor, major, file_type] = cursor.array::<12>()?;
        if major > 2 {
            return Err(Error::unsupported(format_args!(
                "this Gesswein file is of version {major}, and only 1 and 2 are known"
            )));
        }
        let first_record = cursor.u32()?.into();
        let cell_bytes = if file_type == EMULATOR_FILE { Some(cursor.u32()?.into()) } else { None };
        // The length of a record's header, and the numbers of cylinders and heads, show in the records.
        cursor.take(12)?;
        let hz = cursor.u32()?;
        if hz < SLOWEST_CLOCK_HZ {
            return Err(Error::malformed(format_args!("the header gives a clock of {hz} Hz")));
        }
        // Each later version added a field. None of them is needed to read the tracks.
        let command_line = if major == 2 || file_type != EMULATOR_FILE { string(&mut cursor) } else { &[] };
        let comment = if major == 2 { string(&mut cursor).to_vec() } else { Vec::new() };
        let start_time = if major == 2 && minor >= 2 { cursor.u32().unwrap_or(0) } else { 0 };
        let settings =
            GessweinSettings { options: other_options(&String::from_utf8_lossy(command_line)), start_time };
        Ok(Self { first_record, cell_bytes, unit: Nanos(1e9 / f64::from(hz)), comment, settings })
    }
}

/// A string that starts with its length and ends in a zero; empty if it is cut off.
fn string<'a>(cursor: &mut Cursor<'a>) -> &'a [u8] {
    let bytes = cursor.take_u32_counted().unwrap_or_default();
    bytes.split(|&byte| byte == 0).next().unwrap_or_default()
}

/// The words of `mfm_util`'s command line, without the counts of heads and cylinders.
fn other_options(command_line: &str) -> Vec<String> {
    let mut options = Vec::new();
    let mut words = command_line.split_whitespace();
    while let Some(word) = words.next() {
        if matches!(word, "--heads" | "--cylinders") {
            words.next();
        } else {
            options.push(word.to_owned());
        }
    }
    options
}

struct GessweinReader {
    source: Source,
    /// Where the data of each record lies, without its header and checksum.
    tracks: BTreeMap<Place, Vec<Range<u64>>>,
    unit: Nanos,
    cell_bytes: Option<u64>,
}

impl GessweinReader {
    fn find_records(&mut self, mut offset: u64, budget: &Budget) -> Result<()> {
        loop {
            budget.work(WORK_PER_RECORD)?;
            let header = self.source.bytes(offset, RECORD_HEADER_BYTES.into())?;
            let words = Cursor::new(&header, offset.min(self.source.len())).u32s(3)?;
            let no_track = || Error::malformed(format_args!("offset {offset} holds no track"));
            let (cylinder, head, len) = match (self.cell_bytes, &words[..]) {
                (Some(len), &[TRACK_MARKER, cylinder, head]) => (cylinder, head, len),
                (None, &[cylinder, head, len]) => (cylinder, head, len.into()),
                _ => return Err(no_track()),
            };
            if cylinder == END {
                return Ok(());
            }
            let place = possible_place(cylinder, head).ok_or_else(no_track)?;
            let start = offset + u64::from(RECORD_HEADER_BYTES);
            let records = self.tracks.entry(place).or_default();
            if records.len() < MOST_READS {
                records.push(start..start + len);
            }
            offset = start + len + if self.cell_bytes.is_some() { 0 } else { CRC_BYTES.into() };
        }
    }

    /// Cells are stored in little-endian words, each with its first cell in the top bit.
    fn read_cells(&self, data: &Range<u64>, budget: &Budget) -> Result<Stored> {
        budget.transitions(8 * self.source.held(data))?;
        let mut bytes = self.source.range(data)?.into_owned();
        bytes.truncate(bytes.len() / 4 * 4);
        bytes.chunks_exact_mut(4).for_each(<[u8]>::reverse);
        Ok(Recording::Cells(Bitstream::new(Cells::from_bytes(&bytes), self.unit)).into())
    }

    fn read_flux(&self, records: &[Range<u64>], budget: &Budget) -> Result<Stored> {
        budget.transitions(records.iter().map(|data| self.source.held(data)).sum())?;
        let mut reads = Vec::new();
        let mut fault = None;
        for data in records {
            let offset = data.start - u64::from(RECORD_HEADER_BYTES);
            let record = self.source.range(&(offset..data.end + u64::from(CRC_BYTES)))?;
            let (covered, checksum) = record.split_at(to_index(data.end - offset).min(record.len()));
            // A record that is cut off has no checksum, and was named as a fault when the file was opened.
            if let Ok(checksum) = checksum.try_into()
                && ENFORCE_CHECKSUMS
                && CRC.checksum(covered) != u32::from_le_bytes(checksum)
            {
                fault = Some(format!("the record at offset {offset} has a wrong checksum"));
            }
            let data = covered.get(RECORD_HEADER_BYTES as usize..).unwrap_or_default();
            reads.push(intervals(data).finish(self.unit, [0]));
        }
        Ok(Stored { recording: Recording::Flux(reads), has_more: false, fault })
    }
}

impl Reader for GessweinReader {
    fn read(&self, place: Place, _: Turns, budget: &Budget) -> Result<Stored> {
        let records = self.tracks.get(&place).ok_or_else(no_such_track)?;
        if self.cell_bytes.is_some() {
            self.read_cells(records.first().ok_or_else(no_such_track)?, budget)
        } else {
            self.read_flux(records, budget)
        }
    }
}

fn possible_place(cylinder: u32, head: u32) -> Option<Place> {
    let place = Place::new(cylinder.try_into().ok()?, head.try_into().ok()?);
    Dimensions::LARGEST.contains(place).then_some(place)
}

fn intervals(mut data: &[u8]) -> Timeline {
    let mut timeline = Timeline::with_capacity(data.len() as u64);
    loop {
        // Nearly all intervals are single bytes, which are added a few thousand at a time.
        let plain = data.iter().take(4096).take_while(|&&byte| byte < TWO_BYTES).count();
        timeline.extend(data[..plain].iter().map(|&ticks| ticks.into()));
        let (ticks, rest) = match data[plain..] {
            [TWO_BYTES, low, high, ref rest @ ..] => ([low, high, 0, 0], rest),
            [THREE_BYTES, low, middle, high, ref rest @ ..] => ([low, middle, high, 0], rest),
            [byte @ ..TWO_BYTES, ref rest @ ..] => ([byte, 0, 0, 0], rest),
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
