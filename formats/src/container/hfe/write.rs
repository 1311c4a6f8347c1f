//! Writing HFE for emulators: true encoding bytes, FM doubled, and every track a whole turn long.

use std::collections::BTreeMap;
use std::io::SeekFrom;

use byteorder::{LE, WriteBytesExt};
use fluxlock_codec::{Bitstream, CellWriter, Cells, Encoding, Nanos, Place, Precompensation, Rate, Track};

use super::{BLOCK, HALF, MAGIC_1, MAGIC_3, opcodes, reverse_bits};
use crate::geometry::detect::commonest;
use crate::write::{Job, Sink};
use crate::{Error, LossKind, Result, parallel};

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

pub(super) fn write(job: &Job<'_>, version: Option<Version>, out: &mut dyn Sink) -> Result<()> {
    let (cylinders, heads) = job.extent_within("HFE", 255, 2)?;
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
    for stream in streams.values_mut().filter(|stream| stream.cell.0 > 1.5 * cell.0) {
        *stream = stream.doubled();
    }
    let plain = |stream: &Bitstream| {
        is_near(stream, cell.0)
            && stream.changes.is_empty()
            && stream.weak.is_empty()
            && stream.pulses.len() <= 1
    };
    let version = version.unwrap_or(if streams.values().all(plain) { Version::One } else { Version::Three });
    let turn = job
        .main_speed()
        .map(|speed| speed.cells_per_turn())
        .or(commonest(streams.values().map(|stream| stream.cells.len() / 1000 * 1000)))
        .unwrap_or(100_000)
        .max(1000);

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
        cylinder_blocks([side(0), side(1)], version, cell, turn)
            .map_err(|error| error.within(format_args!("cylinder {cylinder}")))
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
    let code = |encoding: Encoding| if encoding == Encoding::Fm { 2 } else { 0 };
    let encoding = commonest(job.tracks.iter().filter_map(|(_, track)| track.encoding())).map_or(0, code);
    let is_pc = job
        .disk
        .format()
        .and_then(|format| format.name())
        .is_some_and(|name| name.starts_with("ibm.") && !name.contains("system34"));
    let interface = if is_pc { u8::from(rate > 400) } else { 7 };
    let mut header = if version == Version::One { MAGIC_1 } else { MAGIC_3 }.to_vec();
    header.extend([0, cylinders as u8, heads as u8, encoding]);
    header.write_u16::<LE>(rate)?;
    header.extend([0, 0, interface, 1, 1, 0, 0xFF, 0xFF]);
    for head in 0..2 {
        let own = job.track_at(0, head).and_then(Track::encoding).map(code).filter(|&own| own != encoding);
        header.extend(own.map_or([0xFF, 0xFF], |own| [0, own]));
    }
    Ok(header)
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
    if !uneven {
        return Bitstream::new(stream.cells.clone(), cell);
    }
    let mut cells = CellWriter::default();
    for &time in stream
        .to_flux(cell, 1, Precompensation::NONE)
        .times()
        .iter()
        .take_while(|&&time| time as usize <= 16 * MOST_BYTES)
    {
        while cells.len() + 1 < time as usize {
            cells.push(0, (time as usize - cells.len() - 1).min(64) as u32);
        }
        cells.push(1, 1);
    }
    Bitstream::new(cells.finish(), cell)
}

/// The bytes of one side, and the blocks that hold both.
fn cylinder_blocks(
    mut sides: [Option<(&Track, Bitstream)>; 2],
    version: Version,
    cell: Nanos,
    turn: usize,
) -> Result<(usize, Vec<u8>)> {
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
            opcodes::build(&Bitstream::new(Cells::from_bytes(&vec![BLANK; cells.min(turn) / 8]), cell))
        }
    });
    let len = bytes[0].len().max(bytes[1].len());
    if len > MOST_BYTES {
        return Err(Error::unsupported(format_args!(
            "it has {cells} cells on a track, and HFE holds {}; write SCP instead",
            8 * MOST_BYTES
        )));
    }
    for side in &mut bytes {
        // Some readers take the padding of the last block for track, so it goes on with the gap.
        let gap =
            side.last_chunk::<2>().copied().filter(|_| version == Version::One).unwrap_or([opcodes::NOP; 2]);
        side.extend(gap.into_iter().cycle().take(len.next_multiple_of(HALF) - side.len()));
        reverse_bits(side);
    }
    Ok((
        len,
        bytes[0]
            .chunks(HALF)
            .zip(bytes[1].chunks(HALF))
            .flat_map(|(front, back)| [front, back])
            .collect::<Vec<_>>()
            .concat(),
    ))
}
