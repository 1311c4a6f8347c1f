//! Writing transition files and emulator files.

use byteorder::{LE, WriteBytesExt};
use fluxlock_codec::{Nanos, Place, Track};

use super::{
    CRC, CRC_BYTES, EMULATOR_FILE, END, GessweinSettings, MAGIC, RECORD_HEADER_BYTES, THREE_BYTES,
    TRACK_MARKER, TRANSITION_FILE, TWO_BYTES,
};
use crate::container::ticks::{NEGLIGIBLE_TRANSITIONS, Recounted, recount};
use crate::input::CharacterSet;
use crate::output::{Dimensions, Output, Sink, is_rigid};
use crate::{Error, Level, LossKind, Result};

const TICK: Nanos = Nanos(5.0);
const TICK_HZ: u32 = 200_000_000;
const LONGEST_INTERVAL: u32 = 0xFF_FFFF;

/// Captured tracks run a little over, and all tracks of an emulator file must have one length. So that
/// length is this fraction more than a turn: 1/60.
const SPARE_DIVISOR: usize = 60;

/// A track may lose so many cells of its last gap without that being named.
const NEGLIGIBLE_CELLS: usize = 64;

/// The cells of zeros, with which a missing or short track is filled.
const BLANK: u8 = 0xAA;

pub(super) fn transitions(output: &Output<'_>, out: &mut dyn Sink) -> Result<()> {
    let Dimensions { cylinders, heads } = output.plan.dimensions();
    let figures = [RECORD_HEADER_BYTES, cylinders as u32, heads as u32, TICK_HZ];
    out.write_all(&with_checksum(header(output, TRANSITION_FILE, &figures)?))?;
    output.stream_tracks(
        |place, track| flux_record(output, place, track),
        |_, record| Ok(out.write_all(&record)?),
    )?;
    Ok(out.write_all(&with_checksum(words([END, END, 0])))?)
}

/// The record of one track in a transition file; empty if it has no flux.
fn flux_record(output: &Output<'_>, place: Place, track: &Track) -> Result<Vec<u8>> {
    let Some(flux) = output.source.flux(track, TICK, output.options.turns.unwrap_or(1))? else {
        return Ok(Vec::new());
    };
    let Recounted { times, pulses } = recount(&flux, TICK);
    // A record starts at the index, unless that would cost the only reading of some sectors.
    let start = if pulses.len() > 1 { pulses[0] } else { 0 };
    let skipped = times.partition_point(|&time| time < start);
    if skipped > NEGLIGIBLE_TRANSITIONS {
        output.ledger.lose_on_disk(LossKind::Turns);
    }
    let mut data = Vec::with_capacity(times.len());
    let mut previous = start;
    for &time in &times[skipped..] {
        match (time - previous).min(LONGEST_INTERVAL).to_le_bytes() {
            [low @ ..TWO_BYTES, 0, 0, _] => data.push(low),
            [low, high, 0, _] => data.extend([TWO_BYTES, low, high]),
            [low, middle, high, _] => data.extend([THREE_BYTES, low, middle, high]),
        }
        previous = time;
    }
    Ok(with_checksum([words([place.cylinder.into(), place.head.into(), data.len() as u32]), data].concat()))
}

pub(super) fn emulator(output: &Output<'_>, out: &mut dyn Sink) -> Result<()> {
    let Some(speed) = output.plan.tracks().find_map(|track| output.source.speed(track)) else {
        return Err(Error::unsupported("no track shows the disk's rate; write a transition file (.tr)"));
    };
    let spare = if output.original.level == Level::Flux { speed.cells_per_turn() / SPARE_DIVISOR } else { 0 };
    let track_bytes = (speed.cells_per_turn() + spare).div_ceil(32) * 4;
    let dimensions = output.plan.dimensions();
    output.source.spend(dimensions.tracks().saturating_mul(track_bytes))?;

    let cell_hz = (speed.rate.0 * 2000.0) as u32;
    let figures = [
        track_bytes as u32,
        RECORD_HEADER_BYTES,
        dimensions.cylinders as u32,
        dimensions.heads as u32,
        cell_hz,
    ];
    out.write_all(&header(output, EMULATOR_FILE, &figures)?)?;

    let mut write_record = |place: Place, mut data: Vec<u8>| -> Result<()> {
        data.resize(track_bytes, BLANK);
        out.write_all(&words([TRACK_MARKER, place.cylinder.into(), place.head.into()]))?;
        Ok(out.write_all(&data)?)
    };
    // Every place needs a record, so those that the disk lacks are blank.
    let mut places = dimensions.places();
    output.stream_tracks(
        |_, track| cell_data(output, track, track_bytes),
        |place, data| {
            for blank in places.by_ref().take_while(|&next| next != place) {
                write_record(blank, Vec::new())?;
            }
            write_record(place, data)
        },
    )?;
    places.try_for_each(|blank| write_record(blank, Vec::new()))?;
    Ok(out.write_all(&words([TRACK_MARKER, END, END]))?)
}

/// The cells of `track` as an emulator file stores them, lengthened to `track_bytes`.
fn cell_data(output: &Output<'_>, track: &Track, track_bytes: usize) -> Result<Vec<u8>> {
    let Some(mut stream) = output.source.cells(track)? else { return Ok(Vec::new()) };
    if stream.cells.len() > track_bytes * 8 + NEGLIGIBLE_CELLS {
        output.ledger.lose_on_track(LossKind::Turns, track);
    }
    if !stream.weak.is_empty() {
        output.ledger.lose_on_track(LossKind::WeakBits, track);
    }
    track.lengthen(&mut stream, track_bytes * 8);
    let mut data = stream.cells.to_bytes();
    data.chunks_exact_mut(4).for_each(<[u8]>::reverse);
    Ok(data)
}

/// A header of version 2.2, without any checksum. `figures` are the words that come before its strings.
fn header(output: &Output<'_>, file_type: u8, figures: &[u32]) -> Result<Vec<u8>> {
    if output.source.main_speed().is_some_and(|speed| !is_rigid(speed)) {
        return Err(Error::unsupported(
            "Gesswein files are for rigid disks, and this is a floppy; write SCP or HFE",
        ));
    }
    let settings = output.metadata.keep_settings::<GessweinSettings>();
    // `mfm_util` takes the size of the disk from these options, and not from the figures.
    let Dimensions { cylinders, heads } = output.plan.dimensions();
    let mut command_line = format!("--heads {heads} --cylinders {cylinders}");
    for option in settings.iter().flat_map(|settings| &settings.options) {
        command_line.extend([" ", option]);
    }
    let comment = output.metadata.comment_within(CharacterSet::Utf8, u16::MAX.into());

    let mut fields = Vec::new();
    figures.iter().try_for_each(|&figure| fields.write_u32::<LE>(figure))?;
    for string in [command_line.as_bytes(), &comment] {
        fields.write_u32::<LE>(string.len() as u32 + 1)?;
        fields.extend(string);
        fields.push(0);
    }
    fields.write_u32::<LE>(settings.map_or(0, |settings| settings.start_time))?;

    let mut header = [MAGIC, &[0, 2, 2, file_type]].concat();
    let checksum_bytes = if file_type == TRANSITION_FILE { CRC_BYTES } else { 0 };
    let first_record = (header.len() + size_of::<u32>() + fields.len()) as u32 + checksum_bytes;
    header.write_u32::<LE>(first_record)?;
    header.extend(fields);
    Ok(header)
}

fn with_checksum(mut bytes: Vec<u8>) -> Vec<u8> {
    bytes.extend(CRC.checksum(&bytes).to_le_bytes());
    bytes
}

fn words(words: [u32; 3]) -> Vec<u8> {
    words.map(u32::to_le_bytes).concat()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_documented_end_record() {
        assert_eq!(with_checksum(words([END, END, 0]))[12..], *b"\x33\xA5\x3E\xA5");
    }
}
