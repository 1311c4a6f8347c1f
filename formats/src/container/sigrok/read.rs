//! Reading the samples of a session.

use std::collections::BTreeMap;
use std::ops::Range;

use fluxlock_codec::{Nanos, Place};

use super::METADATA_FILE;
use super::lines::{Line, to_flux};
use crate::container::{Context, Doubt, Opened};
use crate::input::{Contents, Member, zip_members};
use crate::limits::Budget;
use crate::{Error, Recording, Result};

const LONGEST_METADATA: u64 = 1 << 16;
const POSSIBLE_SAMPLE_HZ: Range<f64> = 1e3..1e12;

/// So many samples are held in memory at a time.
const SAMPLES_PER_STEP: u64 = 1 << 20;

pub(super) fn open(context: &Context<'_>) -> Result<Opened> {
    let files = zip_members(context.source, context.budget)?;
    let Some(metadata) = files.iter().find(|file| file.name == METADATA_FILE) else {
        return Err(Error::malformed("it has no metadata"));
    };
    let session = Session::parse(&String::from_utf8_lossy(&metadata.head(LONGEST_METADATA)?))?;
    let chunks: BTreeMap<u32, &Member> =
        files.iter().filter_map(|file| Some((session.chunk_number(&file.name)?, file))).collect();
    let mut sampler = Sampler::new(session.sample_bytes);
    for chunk in chunks.into_values() {
        sampler.add_chunk(chunk, context.budget)?;
    }
    let flux = to_flux(sampler.lines, session.tick)
        .ok_or_else(|| Error::malformed("none of its lines ever changes"))?;
    let mut opened = Opened::of_recordings(BTreeMap::from([(Place::default(), Recording::Flux(vec![flux]))]));
    opened.doubt = Some(Doubt::Place);
    Ok(opened)
}

/// What the metadata says about the samples.
struct Session {
    /// The time from one sample to the next.
    tick: Nanos,
    sample_bytes: usize,
    /// What the names of the chunks start with.
    prefix: String,
}

impl Session {
    fn parse(metadata: &str) -> Result<Self> {
        let value = |wanted: &str| {
            let mut pairs = metadata.lines().filter_map(|line| line.split_once('='));
            pairs.find(|(key, _)| key.trim() == wanted).map(|(_, value)| value.trim())
        };
        let Some(hz) = value("samplerate").and_then(parse_hertz) else {
            return Err(Error::malformed("its metadata gives no sample rate"));
        };
        let Ok(sample_bytes @ 1..=8) = value("unitsize").unwrap_or("1").parse() else {
            return Err(Error::malformed("its metadata gives no unit size from 1 to 8"));
        };
        Ok(Self {
            tick: Nanos(1e9 / hz),
            sample_bytes,
            prefix: value("capturefile").unwrap_or("logic-1").to_owned(),
        })
    }

    /// The number of the chunk called `name`. An old session has just one, whose name has no number.
    fn chunk_number(&self, name: &str) -> Option<u32> {
        match name.strip_prefix(&self.prefix)? {
            "" => Some(0),
            rest => rest.strip_prefix('-')?.parse().ok(),
        }
    }
}

/// The frequency in a text such as `200 MHz`.
fn parse_hertz(text: &str) -> Option<f64> {
    let number = text.trim_end_matches(|letter: char| letter.is_ascii_alphabetic() || letter == ' ');
    let scale = match text[number.len()..].trim().to_ascii_lowercase().trim_end_matches("hz") {
        "" => 1.0,
        "k" => 1e3,
        "m" => 1e6,
        "g" => 1e9,
        _ => return None,
    };
    let hz = number.parse::<f64>().ok()? * scale;
    POSSIBLE_SAMPLE_HZ.contains(&hz).then_some(hz)
}

/// Turns samples into the changes of each line.
struct Sampler {
    sample_bytes: usize,
    lines: Vec<Line>,
    samples_seen: u32,
    previous: Option<u64>,
    /// The pulses that have been counted against the limits.
    pulses_allowed: u64,
}

impl Sampler {
    fn new(sample_bytes: usize) -> Self {
        let lines = vec![Line::default(); 8 * sample_bytes];
        Self { sample_bytes, lines, samples_seen: 0, previous: None, pulses_allowed: 0 }
    }

    fn add_chunk(&mut self, chunk: &Member, budget: &Budget) -> Result<()> {
        let Contents { source, fault } = chunk.open(budget)?;
        if let Some(fault) = fault {
            return Err(Error::malformed(fault));
        }
        let step = SAMPLES_PER_STEP * self.sample_bytes as u64;
        for index in 0..source.len().div_ceil(step) {
            for bytes in source.bytes(index * step, step)?.chunks_exact(self.sample_bytes) {
                self.add_sample(bytes.iter().rev().fold(0, |sample, &byte| sample << 8 | u64::from(byte)));
            }
            let pulses = self.lines.iter().map(|line| line.changes.len() as u64 / 2).sum();
            budget.more_transitions(self.pulses_allowed, pulses)?;
            self.pulses_allowed = pulses;
        }
        Ok(())
    }

    fn add_sample(&mut self, sample: u64) {
        if self.previous.is_none() {
            for (bit, line) in self.lines.iter_mut().enumerate() {
                line.starts_high = sample >> bit & 1 == 1;
            }
        }
        let mut changed = self.previous.unwrap_or(sample) ^ sample;
        while changed != 0 {
            self.lines[changed.trailing_zeros() as usize].changes.push(self.samples_seen);
            changed &= changed - 1;
        }
        self.previous = Some(sample);
        self.samples_seen = self.samples_seen.saturating_add(1);
    }
}
