//! Writing streams.

use fluxlock_codec::{Flux, Nanos, Track};

use super::{FLUX_3, INDEX, INFO, NOP_1, OUT_OF_BAND, OVERFLOW, SAMPLE_HZ, STREAM_END, STREAM_INFO};
use crate::Result;
use crate::container::file_set::TakeFile;
use crate::container::ticks::{Recounted, recount};
use crate::output::Output;

const TICK: Nanos = Nanos(1e9 / SAMPLE_HZ);

/// The index clock runs so many times slower than the sample clock.
const TICKS_PER_INDEX_TICK: u32 = 8;

/// One more than is needed, since some readers lose the first turn of a stream that starts at the index.
const USUAL_TURNS: u8 = 3;

/// Readers want some flux before the first index and after the last, so intervals of 4 us are added there.
const PADDING_TICKS: u8 = 96;
const LEAD_IN: [u8; 8] = [PADDING_TICKS; 8];

/// The block that ends the file, and the three bytes that a KryoFlux sends after it.
const TRAILER: [u8; 7] = [OUT_OF_BAND; 7];

pub(super) fn write_streams(output: &Output<'_>, prefix: &str, take: &mut TakeFile<'_>) -> Result<()> {
    output.stream_tracks(
        |_, track| track_stream(output, track),
        |place, stream| {
            if let Some(stream) = stream {
                take(&format!("{prefix}{:02}.{}.raw", place.cylinder, place.head), &stream)?;
            }
            Ok(())
        },
    )
}

fn track_stream(output: &Output<'_>, track: &Track) -> Result<Option<Vec<u8>>> {
    let turns = output.options.turns.unwrap_or(USUAL_TURNS);
    let Some(flux) = output.source.flux(track, TICK, turns)? else { return Ok(None) };
    if flux.pulses().is_empty() && !flux.times().is_empty() {
        output.ledger.remark(
            "The capture has no index, and Greaseweazle cannot read streams without one. It can read an SCP of \
             this disk.",
        );
    }
    Ok(Some(encode(&flux)))
}

fn encode(flux: &Flux) -> Vec<u8> {
    let Recounted { times, pulses } = recount(flux, TICK);
    let mut stream = StreamBuilder { bytes: Vec::with_capacity(times.len() + 512), out_of_band_bytes: 0 };
    let index_hz = SAMPLE_HZ / f64::from(TICKS_PER_INDEX_TICK);
    stream.add_block(INFO, format!("name=fluxlock, sck={SAMPLE_HZ:.7}, ick={index_hz:.7}\0").as_bytes());
    stream.add_block(STREAM_INFO, &[0; 8]);
    if pulses.first() == Some(&0) {
        stream.bytes.extend(LEAD_IN);
    }

    let end = times.last().max(pulses.last()).map_or(0, |&end| end.saturating_add(PADDING_TICKS.into()));
    let mut pulses = pulses.into_iter().peekable();
    let mut previous = 0;
    for time in times.iter().copied().chain([end]) {
        while let Some(pulse) = pulses.next_if(|&pulse| pulse < time) {
            let fields = [stream.position(), pulse.saturating_sub(previous), pulse / TICKS_PER_INDEX_TICK];
            stream.add_block(INDEX, fields.map(u32::to_le_bytes).as_flattened());
        }
        stream.add_interval(time - previous);
        previous = time;
    }
    stream.add_block(STREAM_END, [stream.position(), 0].map(u32::to_le_bytes).as_flattened());
    stream.bytes.extend(TRAILER);
    stream.bytes
}

struct StreamBuilder {
    bytes: Vec<u8>,
    out_of_band_bytes: usize,
}

impl StreamBuilder {
    /// The bytes so far, without the out-of-band blocks.
    fn position(&self) -> u32 {
        (self.bytes.len() - self.out_of_band_bytes) as u32
    }

    /// Adds an out-of-band block.
    fn add_block(&mut self, kind: u8, payload: &[u8]) {
        let [low, high] = (payload.len() as u16).to_le_bytes();
        let header = [OUT_OF_BAND, kind, low, high];
        self.bytes.extend(header);
        self.bytes.extend(payload);
        self.out_of_band_bytes += header.len() + payload.len();
    }

    fn add_interval(&mut self, ticks: u32) {
        self.bytes.resize(self.bytes.len() + (ticks >> 16) as usize, OVERFLOW);
        match (ticks as u16).to_be_bytes() {
            [0, low] if low > OUT_OF_BAND => self.bytes.push(low),
            [high @ ..NOP_1, low] => self.bytes.extend([high, low]),
            [high, low] => self.bytes.extend([FLUX_3, high, low]),
        }
    }
}
