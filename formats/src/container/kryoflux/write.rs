//! Writing streams, one by one or into a zip.

use std::io::Write;

use fluxlock_codec::{Flux, Nanos};
use zip::write::SimpleFileOptions;

use super::{FLUX_3, INDEX, INFO, NOP_1, OUT_OF_BAND, OVERFLOW, SAMPLE_HZ, STREAM_END, STREAM_INFO};
use crate::Result;
use crate::container::ticks::recount;
use crate::write::{Job, Sink};

pub(crate) fn write_streams(
    job: &Job<'_>,
    mut take: impl FnMut(&str, &[u8]) -> std::io::Result<()> + Send,
) -> Result<()> {
    let job = &job.within("a KryoFlux set", 100, 2)?;
    let tick = Nanos(1e9 / SAMPLE_HZ);
    // Some readers lose the first turn of a stream that starts at the index.
    let make = |_, track: &_| {
        let Some(flux) = job.flux(track, tick, job.options.turns.unwrap_or(3))? else { return Ok(None) };
        if flux.pulses().is_empty() && !flux.times().is_empty() {
            job.remark("The capture has no index, and Greaseweazle cannot read streams without one. It can read an SCP of this disk.");
        }
        Ok(Some(stream_of(&flux, tick)))
    };
    job.each(make, |place, stream| {
        Ok(stream
            .map_or(Ok(()), |stream| take(&format!("{:02}.{}.raw", place.cylinder, place.head), &stream))?)
    })
}

pub(super) fn write_zip(job: &Job<'_>, out: &mut dyn Sink) -> Result<()> {
    let mut zip = zip::ZipWriter::new(out);
    let options = SimpleFileOptions::default().compression_level(Some(1));
    write_streams(job, |name, stream| {
        zip.start_file(format!("track{name}"), options)?;
        zip.write_all(stream)
    })?;
    zip.finish().map_err(std::io::Error::from)?;
    Ok(())
}

fn stream_of(flux: &Flux, tick: Nanos) -> Vec<u8> {
    let (times, pulses) = recount(flux, tick);
    let mut out = Vec::with_capacity(times.len() + 512);
    let block = |out: &mut Vec<u8>, kind: u8, payload: &[u8]| {
        out.extend([OUT_OF_BAND, kind, payload.len() as u8, 0]);
        out.extend(payload);
        4 + payload.len()
    };
    let words = |words: &[u32]| words.iter().flat_map(|word| word.to_le_bytes()).collect::<Vec<u8>>();
    let info = format!("name=fluxlock, sck={SAMPLE_HZ:.7}, ick={:.7}\0", SAMPLE_HZ / 8.0);
    let mut out_of_band = block(&mut out, INFO, info.as_bytes()) + block(&mut out, STREAM_INFO, &[0; 8]);
    // Readers want some flux before the first index and after the last.
    out.extend([96; 8].iter().filter(|_| pulses.first() == Some(&0)));
    let end = times.last().max(pulses.last()).map_or(0, |&end| end.saturating_add(96));
    let mut pulses = pulses.into_iter().peekable();
    let mut before = 0;
    for time in times.iter().copied().chain([end]) {
        while let Some(pulse) = pulses.next_if(|&pulse| pulse < time) {
            let position = (out.len() - out_of_band) as u32;
            out_of_band +=
                block(&mut out, INDEX, &words(&[position, pulse.saturating_sub(before), pulse / 8]));
        }
        let ticks = time - before;
        out.resize(out.len() + (ticks >> 16) as usize, OVERFLOW);
        match (ticks as u16).to_be_bytes() {
            [0, low] if low > OUT_OF_BAND => out.push(low),
            [high @ ..NOP_1, low] => out.extend([high, low]),
            [high, low] => out.extend([FLUX_3, high, low]),
        }
        before = time;
    }
    let position = (out.len() - out_of_band) as u32;
    block(&mut out, STREAM_END, &words(&[position, 0]));
    out.extend([OUT_OF_BAND; 7]);
    out
}
