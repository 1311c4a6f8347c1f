//! sigrok sessions: a logic analyser's view of one track, as read pulses or as NRZ data and clock.

use std::collections::BTreeMap;
use std::io::Write;

use fluxlock_codec::{Decoder, Effort, Flux, Nanos, Place};
use zip::write::SimpleFileOptions;

use super::{Context, Kind, Level, Opened};
use crate::geometry::detect::{commonest, named_cylinder};
use crate::image::{MOST_CYLINDERS, MOST_HEADS};
use crate::input::{Contents, Member, zip_members};
use crate::write::{Job, Sink};
use crate::{Error, LossKind, Recording, Result};

pub(super) static SIGROK: Kind = Kind {
    name: "sigrok",
    description: "sigrok capture of one track: read as pulses or NRZ, written as NRZ",
    extensions: &["sr"],
    level: Level::Flux,
    holds_comment: false,
    // Any other zip has been opened as an archive by now.
    recognise: |probe| probe.head.starts_with(b"PK\x03\x04"),
    open,
    write: Some(write),
};

/// Samples in one bit of written NRZ.
const SAMPLES_PER_BIT: usize = 4;

pub(crate) fn is_session(members: &[Member]) -> bool {
    ["version", "metadata"].iter().all(|name| members.iter().any(|member| member.name == *name))
}

/// The samples at which one line changes, and its level before the first.
#[derive(Clone, Default)]
struct Line {
    starts_high: bool,
    changes: Vec<u32>,
}

impl Line {
    fn edges(&self, rising: bool) -> Vec<u32> {
        self.changes.iter().copied().skip(usize::from(self.starts_high == rising)).step_by(2).collect()
    }
}

fn open(context: &Context<'_>) -> Result<Opened> {
    let members = zip_members(context.source, context.budget)?;
    let metadata = members
        .iter()
        .find(|member| member.name == "metadata")
        .ok_or_else(|| Error::malformed("it has no metadata"))?
        .head(1 << 16)?;
    let metadata = String::from_utf8_lossy(&metadata);
    let value = |key: &str| {
        metadata
            .lines()
            .filter_map(|line| line.split_once('='))
            .find(|pair| pair.0.trim() == key)
            .map(|pair| pair.1.trim())
    };
    let hz = value("samplerate")
        .and_then(hertz)
        .ok_or_else(|| Error::malformed("its metadata gives no sample rate"))?;
    let unit = value("unitsize")
        .map_or(Some(1), |unit| unit.parse().ok())
        .filter(|unit| (1..=8).contains(unit))
        .ok_or_else(|| Error::malformed("its metadata gives no unit size from 1 to 8"))?;
    let prefix = value("capturefile").unwrap_or("logic-1");
    let number = |member: &Member| {
        member.name.strip_prefix(prefix).and_then(|rest| {
            if rest.is_empty() { Some(0) } else { rest.strip_prefix('-')?.parse::<u32>().ok() }
        })
    };
    let chunks: BTreeMap<u32, &Member> =
        members.iter().filter_map(|member| Some((number(member)?, member))).collect();
    let flux = to_flux(&lines(context, chunks.into_values(), unit)?, Nanos(1e9 / hz))
        .ok_or_else(|| Error::malformed("none of its lines ever changes"))?;

    // Only the IDs can say which track it is.
    context.budget.work(8 * flux.times().len() as u64)?;
    let decoder = Decoder::new(context.options.catalogue.definitions()).with_effort(Effort::Fast);
    let track = decoder.decode(Place::default(), std::slice::from_ref(&flux));
    let place = Place::new(
        named_cylinder(&track).unwrap_or(0).min(MOST_CYLINDERS - 1),
        commonest(track.sectors.iter().map(|sector| sector.id.head)).unwrap_or(0).min(MOST_HEADS - 1),
    );
    Ok(Opened::new(vec![place], BTreeMap::from([(place, Recording::Flux(vec![flux]))])))
}

/// `200 MHz`.
fn hertz(text: &str) -> Option<f64> {
    let number = text.trim_end_matches(|c: char| c.is_ascii_alphabetic() || c == ' ');
    let scale = ["", "k", "m", "g"].iter().position(|prefix| {
        text[number.len()..].trim().to_ascii_lowercase().trim_end_matches("hz") == *prefix
    })?;
    Some(number.parse::<f64>().ok()? * 1000f64.powi(scale as i32)).filter(|hz| (1e3..1e12).contains(hz))
}

fn lines<'a>(
    context: &Context<'_>,
    chunks: impl Iterator<Item = &'a Member>,
    unit: usize,
) -> Result<Vec<Line>> {
    let mut lines = vec![Line::default(); 8 * unit];
    let (mut now, mut level, mut allowed) = (0u32, None, 0);
    for chunk in chunks {
        let Contents { source, fault: cut } = chunk.open(context.budget)?;
        cut.map_or(Ok(()), |cut| Err(Error::malformed(cut)))?;
        let step = (unit as u64) << 20;
        for offset in (0..source.len().div_ceil(step)).map(|block| block * step) {
            for bytes in source.bytes(offset, step)?.chunks_exact(unit) {
                let sample = bytes.iter().rev().fold(0u64, |sample, &byte| sample << 8 | u64::from(byte));
                let before = *level.get_or_insert_with(|| {
                    lines
                        .iter_mut()
                        .enumerate()
                        .for_each(|(bit, line)| line.starts_high = sample >> bit & 1 == 1);
                    sample
                });
                let mut changed = before ^ sample;
                while changed != 0 {
                    lines[changed.trailing_zeros() as usize].changes.push(now);
                    changed &= changed - 1;
                }
                (now, level) = (now.saturating_add(1), Some(sample));
            }
            let count = lines.iter().map(|line| line.changes.len() as u64 / 2).sum();
            context.budget.more_transitions(std::mem::replace(&mut allowed, count), count)?;
        }
    }
    lines.sort_by_key(|line| std::cmp::Reverse(line.changes.len()));
    Ok(lines)
}

/// `lines` come busiest first.
fn to_flux(lines: &[Line], tick: Nanos) -> Option<Flux> {
    let [busiest, second, ..] = lines else { return None };
    let pulses = busiest.edges(true);
    let mean = f64::from(pulses.last()? - pulses.first()?) / pulses.len() as f64;
    let steady = pulses
        .windows(2)
        .filter(|pair| (f64::from(pair[1] - pair[0]) - mean).abs() <= 1.0 + mean / 8.0)
        .count();
    let is_index = |line: &&Line| {
        let starts = line.edges(true);
        (1..=400).contains(&starts.len())
            && starts.windows(2).all(|pair| f64::from(pair[1] - pair[0]) * tick.0 > 2e6)
    };
    // An index pulse is short, so the line rests at the level that it has for longer.
    let index = lines[1..].iter().find(is_index).map_or(Vec::new(), |line| {
        let high_first =
            line.changes.get(1).is_some_and(|&end| f64::from(end - line.changes[0]) * tick.0 < 6e6);
        line.edges(high_first != line.starts_high)
    });
    if steady * 100 < pulses.len() * 99 || second.changes.len() < 64 {
        return Some(Flux::from_times(tick, pulses).with_pulses(index));
    }
    let doubled = |time: u32| time.saturating_mul(2);
    Some(
        Flux::from_times(Nanos(tick.0 / 2.0), nrz_to_mfm(busiest, second))
            .with_pulses(index.into_iter().map(doubled).collect()),
    )
}

/// The transitions, in half samples, that MFM would record for the bits of `data`.
fn nrz_to_mfm(clock: &Line, data: &Line) -> Vec<u32> {
    // Data is read on whichever edge of the clock lies further from its changes.
    let clearance = |edges: &Vec<u32>| -> u64 {
        let nearest = |&change: &u32| {
            let at = edges.partition_point(|&edge| edge < change);
            edges[at.saturating_sub(1)..(at + 1).min(edges.len())]
                .iter()
                .map(|&edge| u64::from(edge.abs_diff(change)))
                .min()
        };
        data.changes.iter().take(1000).filter_map(nearest).sum()
    };
    let edges = [clock.edges(false), clock.edges(true)].into_iter().max_by_key(clearance).unwrap_or_default();
    let (mut passed, mut before) = (0, false);
    let transition = |pair: &[u32]| {
        passed += data.changes[passed..].iter().take_while(|&&change| change <= pair[0]).count();
        let bit = data.starts_high != (passed % 2 == 1);
        match (std::mem::replace(&mut before, bit), bit) {
            (_, true) => Some(pair[0].saturating_add(pair[1])),
            (false, false) => Some(pair[0].saturating_mul(2)),
            (true, false) => None,
        }
    };
    edges.windows(2).filter_map(transition).collect()
}

/// One turn, with a little of the next, as lines 0 to 2: NRZ data, its clock, and the index.
fn write(job: &Job<'_>, out: &mut dyn Sink) -> Result<()> {
    let &[(_, track)] = &job.tracks[..] else {
        return Err(Error::unsupported(
            "a sigrok file holds one track; choose it with --tracks, such as c=0:h=0",
        ));
    };
    let has_marks = track.layout.as_deref().is_none_or(|layout| {
        layout.holes().is_some() || !layout.described().is_some_and(|layout| layout.is_plain_data())
    });
    if has_marks {
        return Err(Error::unsupported(
            "NRZ has no missing clocks, so it can hold only a rigid layout without them, such as the Finch's",
        ));
    }
    job.lose_everywhere(LossKind::Timing);
    job.account_fields(track);
    let Some(stream) = track.encode() else { return Err(Error::unsupported("the track has no sectors")) };
    let bits = stream.cells.len() / 2;
    let sample = |bit: usize, phase: usize| {
        let index = (1..9).contains(&(bit % bits));
        stream.cells.get(2 * (bit % bits) + 1, 1) as u8
            | u8::from(phase >= SAMPLES_PER_BIT / 2) << 1
            | u8::from(index) << 2
    };
    let samples: Vec<u8> =
        (0..bits + 16).flat_map(|bit| (0..SAMPLES_PER_BIT).map(move |phase| sample(bit, phase))).collect();
    let hz = (SAMPLES_PER_BIT as f64 * 0.5e9 / stream.cell.0).round();
    let metadata = format!(
        "[global]\nsigrok version=0.5.2\n\n[device 1]\ncapturefile=logic-1\ntotal probes=3\nsamplerate={hz}\ntotal analog=0\nprobe1=data\nprobe2=clock\nprobe3=index\nunitsize=1\n"
    );
    let mut zip = zip::ZipWriter::new(out);
    for (name, bytes) in [("version", &b"2"[..]), ("metadata", metadata.as_bytes()), ("logic-1-1", &samples)]
    {
        zip.start_file(name, SimpleFileOptions::default()).map_err(std::io::Error::from)?;
        zip.write_all(bytes)?;
    }
    zip.finish().map_err(std::io::Error::from)?;
    Ok(())
}
