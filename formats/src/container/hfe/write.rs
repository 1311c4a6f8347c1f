//! Writing HFE for emulators: true encoding bytes, FM doubled, and every track a whole turn long.

use std::collections::BTreeMap;
use std::io::SeekFrom;

use byteorder::{LE, WriteBytesExt};
use fluxlock_codec::{Bitstream, Cells, Encoding, Nanos, Place, Rate, Track};

use super::{BLOCK, HALF, MAGIC_1, MAGIC_3, NO, UNKNOWN, YES, opcodes, reverse_bits};
use crate::container::header::Settings;
use crate::geometry::detect::commonest;
use crate::write::{Job, Sink};
use crate::{Error, Level, LossKind, Result, parallel};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Version {
    One,
    Three,
}

/// The length field has 16 bits for both sides.
const MOST_BYTES: usize = 0x7FFF;

/// A track whose cells are within this of the disk's is stored as if they were the same.
const SAME_RATE: f64 = 0.065;

/// What an unformatted track is filled with: a steady tone, which holds no mark.
const BLANK: u8 = 0x11;

// Codes of the header.
const IBM_MFM: u8 = 0;
const IBM_FM: u8 = 2;
const GENERIC_SHUGART: u8 = 7;

pub(super) fn write(job: &Job<'_>, version: Option<Version>, out: &mut dyn Sink) -> Result<()> {
    let job = &job.within("HFE", 255, 2)?;
    let (cylinders, heads) = job.extent();
    let streams = job.all(|place, track| Ok(job.cells(track)?.map(|stream| (place, stream))))?;
    let mut streams: BTreeMap<Place, Bitstream> =
        streams.into_iter().flatten().filter(|(_, stream)| !stream.cells.is_empty()).collect();
    // In a disk of unknown encoding, cells of 3 us and more are stored doubled, as FM is.
    let own_rate =
        |stream: &Bitstream| Rate::of_cell(stream.cell).0 * if stream.cell.0 > 3000.0 { 2.0 } else { 1.0 };
    let rate = job
        .main_speed()
        .map(|speed| speed.rate.0)
        .or(commonest(streams.values().map(|stream| (own_rate(stream) / 5.0).round() * 5.0)))
        .unwrap_or(250.0)
        .clamp(10.0, 60_000.0);
    let cell = Rate(rate).cell();
    let is_near = |stream: &Bitstream, cell: f64| (stream.cell.0 / cell - 1.0).abs() < SAME_RATE;
    for stream in streams.values_mut() {
        while stream.cell.0 > 1.5 * cell.0 && stream.cells.len() <= 4 * MOST_BYTES {
            *stream = stream.doubled();
        }
    }
    let plain = |stream: &Bitstream| {
        is_near(stream, cell.0)
            && stream.changes.is_empty()
            && stream.weak.is_empty()
            && stream.pulses.len() <= 1
    };
    // Version 1 pads each track to whole bytes, and to the length of the other side. In an unknown
    // layout, that padding could fall into a sector.
    let needs_exact_lengths = job.disk.level() == Level::Flux && job.disk.foreign_tracks().next().is_some();
    let fits_version_1 = streams.values().all(plain) && !needs_exact_lengths;
    let version = version.unwrap_or(if fits_version_1 { Version::One } else { Version::Three });
    let turn = job
        .main_speed()
        .map(|speed| speed.cells_per_turn())
        .or(commonest(streams.values().map(|stream| stream.cells.len() / 1000 * 1000)))
        .unwrap_or(100_000)
        .max(1000);
    if turn > 8 * MOST_BYTES {
        return Err(Error::unsupported(format_args!(
            "this disk has {turn} cells on a track, and HFE holds {}; write SCP instead",
            8 * MOST_BYTES
        )));
    }

    let numbers: Vec<usize> = (0..cylinders).collect();
    let make = |&cylinder: &usize| {
        let side = |head: usize| {
            let stream = streams.get(&Place::new(cylinder as u16, head as u8))?;
            let track = job.track_at(cylinder, head)?;
            Some(match version == Version::One && !plain(stream) {
                true => (track, flatten(job, track, stream, cell, is_near(stream, cell.0))),
                false => (track, stream.clone()),
            })
        };
        let (len, blocks) = cylinder_blocks([0, 1].map(side), version, cell, turn);
        if len <= MOST_BYTES {
            return Ok((len, blocks));
        }
        let cut = |head| side(head).map(|(track, stream)| (track, cut_to_fit(job, track, stream, version)));
        Ok(cylinder_blocks([0, 1].map(cut), version, cell, turn))
    };

    let mut block = 1 + (4 * cylinders).div_ceil(BLOCK);
    let mut head = header(job, version, cylinders, heads, rate as u16)?;
    head.resize(block * BLOCK, 0xFF);
    out.write_all(&head)?;
    let mut list = Vec::new();
    parallel::stream(&numbers, make, |_, (len, bytes)| {
        list.write_u16::<LE>(block as u16)?;
        list.write_u16::<LE>(2 * len as u16)?;
        block += bytes.len() / BLOCK;
        Ok(out.write_all(&bytes)?)
    })?;
    out.seek(SeekFrom::Start(BLOCK as u64))?;
    Ok(out.write_all(&list)?)
}

fn header(job: &Job<'_>, version: Version, cylinders: usize, heads: usize, rate: u16) -> Result<Vec<u8>> {
    let code = |encoding: Encoding| if encoding == Encoding::Fm { IBM_FM } else { IBM_MFM };
    let decoded = commonest(job.tracks.iter().filter_map(|(_, track)| track.encoding())).map(code);
    let stated = match job.settings() {
        Settings::Hfe(settings) => Some(settings),
        _ => None,
    };
    if stated.is_some() {
        job.keep(LossKind::Settings);
    }
    // Some writers call any track IBM MFM, so the two IBM codes give way to what was decoded.
    let encoding = match stated.and_then(|stated| stated.encoding) {
        Some(other) if !matches!(other, IBM_MFM | IBM_FM) => other,
        ibm => decoded.or(ibm).unwrap_or(IBM_MFM),
    };
    let is_pc = job
        .disk
        .format()
        .and_then(|format| format.name())
        .is_some_and(|name| name.starts_with("ibm.") && !name.contains("system34"));
    let usual_interface = if is_pc { u8::from(rate > 400) } else { GENERIC_SHUGART };
    let interface = stated.and_then(|stated| stated.interface).unwrap_or(usual_interface);
    let write_allowed = if job.keep_write_protection() { NO } else { YES };
    // Cylinders that are spread out already must not be stepped twice again.
    let double_step = stated.is_some_and(|stated| stated.double_step) && !job.options.double_step;
    let single_step = if double_step { NO } else { YES };

    let mut header = if version == Version::One { MAGIC_1 } else { MAGIC_3 }.to_vec();
    header.extend([0, cylinders as u8, heads as u8, encoding]);
    header.write_u16::<LE>(rate)?;
    header.write_u16::<LE>(stated.map_or(0, |stated| stated.rpm))?;
    header.extend([interface, 1, 1, 0, write_allowed, single_step]);
    // Each side of cylinder 0 may have an encoding of its own.
    for head in 0..2 {
        let own =
            job.track_at(0, head).and_then(Track::encoding).map(code).filter(|&own| Some(own) != decoded);
        header.extend(own.map_or([UNKNOWN; 2], |own| [0, own]));
    }
    Ok(header)
}

/// `stream`, without as much of its end as one side of a cylinder cannot hold.
fn cut_to_fit(job: &Job<'_>, track: &Track, mut stream: Bitstream, version: Version) -> Bitstream {
    loop {
        let bytes = match version {
            Version::One => stream.cells.len().div_ceil(8),
            Version::Three => opcodes::build(&stream).len(),
        };
        if bytes <= MOST_BYTES {
            return stream;
        }
        if track.layout.is_some() || !track.peaks.is_empty() {
            job.lose(LossKind::TrackCut, track, None);
        }
        let share = MOST_BYTES as f64 / bytes as f64;
        let kept = (stream.cells.len() as f64 * share) as usize;
        stream.cells = stream.cells.slice(0..kept.saturating_sub(8));
    }
}

/// `stream` as version 1 can hold it: in even cells of the disk's length, without holes or weak bits.
fn flatten(job: &Job<'_>, track: &Track, stream: &Bitstream, cell: Nanos, is_near: bool) -> Bitstream {
    let uneven = !is_near || !stream.changes.is_empty();
    for (lost, kind) in [
        (stream.pulses.len() > 1, LossKind::Holes),
        (!stream.weak.is_empty(), LossKind::WeakBits),
        (uneven, LossKind::Layout),
    ] {
        if lost {
            job.lose(kind, track, None);
        }
    }
    // The cells are kept even where they then pass at the wrong rate. Fitting their transitions to the
    // disk's cells would move each by up to half a cell, and no sector would read.
    Bitstream::new(stream.cells.clone(), cell)
}

/// The bytes of one side, and the blocks that hold both.
fn cylinder_blocks(
    mut sides: [Option<(&Track, Bitstream)>; 2],
    version: Version,
    cell: Nanos,
    turn: usize,
) -> (usize, Vec<u8>) {
    let cells = sides
        .iter()
        .flatten()
        .map(|(_, stream)| stream.cells.len())
        .max()
        .unwrap_or(turn)
        .next_multiple_of(8);
    let mut bytes = sides.each_mut().map(|side| match (side, version) {
        (Some((track, stream)), Version::One) => {
            track.lengthen(stream, cells);
            stream.cells.to_bytes()
        }
        (Some((_, stream)), Version::Three) => opcodes::build(stream),
        (None, Version::One) => vec![BLANK; cells / 8],
        (None, Version::Three) => {
            // The index and rate opcodes take three bytes.
            let blank = vec![BLANK; (cells.min(turn) / 8).min(MOST_BYTES - 3)];
            opcodes::build(&Bitstream::new(Cells::from_bytes(&blank), cell))
        }
    });
    let len = bytes[0].len().max(bytes[1].len());
    for side in &mut bytes {
        // Some readers take the padding of the last block for track, so it goes on with the gap.
        let gap =
            side.last_chunk::<2>().copied().filter(|_| version == Version::One).unwrap_or([opcodes::NOP; 2]);
        side.extend(gap.into_iter().cycle().take(len.next_multiple_of(HALF) - side.len()));
        reverse_bits(side);
    }
    let halves = bytes[0].chunks(HALF).zip(bytes[1].chunks(HALF)).flat_map(|(front, back)| [front, back]);
    (len, halves.collect::<Vec<_>>().concat())
}
