//! Writing transition files and emulator files.

use byteorder::{LE, WriteBytesExt};
use fluxlock_codec::{Place, Track};

use super::{CRC, MAGIC, OF_CELLS, OF_FLUX, TICK, TRACK_HEADER, TRACK_MARKER};
use crate::container::header::{CharacterSet, Settings};
use crate::container::ticks::recount;
use crate::image::{MOST_CYLINDERS, MOST_HEADS};
use crate::write::{Job, Sink};
use crate::{Error, Level, LossKind, Result};

/// The header up to its last field. `figures` are those that come before the strings.
fn header(job: &Job<'_>, kind: u8, figures: &[u32]) -> Result<Vec<u8>> {
    if job.main_speed().is_some_and(|speed| speed.rate.0 < 2000.0) {
        return Err(Error::unsupported(
            "Gesswein files are for rigid disks, and this is a floppy; write SCP or HFE",
        ));
    }
    let mut rest = Vec::new();
    figures.iter().try_for_each(|&figure| rest.write_u32::<LE>(figure))?;
    // `mfm_util` takes the size of the disk from these options, and not from the figures.
    let (cylinders, heads) = job.extent();
    let mut command_line = format!("--heads {heads} --cylinders {cylinders}");
    let mut start_time = 0;
    if let Settings::Gesswein(settings) = job.settings() {
        job.keep(LossKind::Settings);
        settings.other_options().for_each(|word| command_line.extend([" ", word]));
        start_time = settings.start_time;
    }
    for string in [command_line.as_bytes(), &job.comment_within(CharacterSet::Utf8, 0xFFFF)] {
        rest.write_u32::<LE>(string.len() as u32 + 1)?;
        rest.extend(string.iter().chain(&[0]));
    }
    rest.write_u32::<LE>(start_time)?;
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

pub(super) fn transitions(job: &Job<'_>, out: &mut dyn Sink) -> Result<()> {
    let job = &job.within("a transition file", MOST_CYLINDERS.into(), MOST_HEADS.into())?;
    let (cylinders, heads) = job.extent();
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

pub(super) fn emulator(job: &Job<'_>, out: &mut dyn Sink) -> Result<()> {
    let job = &job.within("an emulator file", MOST_CYLINDERS.into(), MOST_HEADS.into())?;
    let (cylinders, heads) = job.extent();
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
        if !stream.weak.is_empty() {
            job.lose(LossKind::WeakBits, track, None);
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
    fn the_documented_end_record() {
        assert_eq!(with_checksum(words([u32::MAX, u32::MAX, 0]))[12..], *b"\x33\xA5\x3E\xA5");
    }
}
