//! Writing HFE as emulators want it: with true codes for the encodings, each long cell stored as two short
//! ones, and every track a whole turn long.

use std::collections::BTreeMap;
use std::io::SeekFrom;

use byteorder::{LE, WriteBytesExt};
use fluxlock_codec::{Bitstream, Encoding, Nanos, Place, Rate, Track};

use super::cylinder::{Packer, Side, is_plain};
use super::{
    BLOCK, GENERIC_SHUGART, HfeSettings, MAGIC_1, MAGIC_3, MOST_BYTES, NO, PC_DOUBLE_DENSITY,
    PC_HIGH_DENSITY, UNKNOWN, USUAL_RATE, Version, YES,
};
use crate::container::sectors::is_high_density;
use crate::output::{Output, Sink};
use crate::vote::commonest;
use crate::{Error, Format, Level, Result, parallel};

/// The header's codes for the encodings of decoded tracks.
const ENCODING_CODES: [(Encoding, u8); 2] = [(Encoding::Mfm, IBM_MFM), (Encoding::Fm, IBM_FM)];
const IBM_MFM: u8 = 0;
const IBM_FM: u8 = 2;

/// On a disk in no known layout, cells that are longer than this are stored doubled, as those of FM are.
const LONGEST_UNDOUBLED_CELL: Nanos = Nanos(3000.0);

/// The cells in a turn of a disk that shows none: those of double density.
const USUAL_TURN: usize = 100_000;

type Streams = BTreeMap<Place, Bitstream>;

/// Writes the given `version`, or else the earliest that holds the disk.
pub(super) fn write(output: &Output<'_>, version: Option<Version>, out: &mut dyn Sink) -> Result<()> {
    let mut streams = all_cells(output)?;
    let rate = file_rate(output, &streams);
    streams.values_mut().for_each(|stream| double_long_cells(stream, rate.cell()));
    let packer = Packer {
        version: version.unwrap_or_else(|| earliest_version(output, &streams, rate.cell())),
        cell: rate.cell(),
        turn: cells_per_turn(output, &streams)?,
        ledger: output.ledger,
    };

    // The list of cylinders starts in the second block, and is filled in at the end.
    let cylinders: Vec<u16> = (0..output.plan.dimensions().cylinders as u16).collect();
    let mut next_block = 1 + (4 * cylinders.len()).div_ceil(BLOCK);
    let mut head = header(output, packer.version, rate)?;
    head.resize(next_block * BLOCK, 0xFF);
    out.write_all(&head)?;

    let side = |place: Place| {
        Some(Side { track: output.plan.track_at(place)?, stream: streams.get(&place)?.clone() })
    };
    let mut list = Vec::new();
    parallel::stream(
        &cylinders,
        |&cylinder| Ok(packer.pack([0, 1].map(|head| side(Place::new(cylinder, head))))),
        |_, packed| {
            list.write_u16::<LE>(next_block as u16)?;
            list.write_u16::<LE>(2 * packed.side_bytes as u16)?;
            next_block += packed.blocks.len() / BLOCK;
            Ok(out.write_all(&packed.blocks)?)
        },
    )?;
    out.seek(SeekFrom::Start(BLOCK as u64))?;
    Ok(out.write_all(&list)?)
}

/// The cells of every track that has any. The rate and the version depend on all of them.
fn all_cells(output: &Output<'_>) -> Result<Streams> {
    let streams =
        output.map_tracks(|place, track| Ok(output.source.cells(track)?.map(|stream| (place, stream))))?;
    Ok(streams.into_iter().flatten().filter(|(_, stream)| !stream.cells.is_empty()).collect())
}

/// The rate for the header. If no track was decoded, it is the commonest, rounded to 5 kbit/s.
fn file_rate(output: &Output<'_>, streams: &Streams) -> Rate {
    let stored_rate = |stream: &Bitstream| {
        let scale = if stream.cell.0 > LONGEST_UNDOUBLED_CELL.0 { 2.0 } else { 1.0 };
        (Rate::of_cell(stream.cell).0 * scale / 5.0).round() * 5.0
    };
    let rate = match output.source.main_speed() {
        Some(speed) => speed.rate.0,
        None => commonest(streams.values().map(stored_rate)).unwrap_or(USUAL_RATE),
    };
    // The header has 16 bits for it.
    Rate(rate.clamp(10.0, 60_000.0))
}

/// Stores each cell of `stream` as two, for as long as that brings it nearer to `cell` and it still fits.
fn double_long_cells(stream: &mut Bitstream, cell: Nanos) {
    while stream.cell.0 > 1.5 * cell.0 && 2 * stream.cells.len() <= 8 * MOST_BYTES {
        *stream = stream.doubled();
    }
}

fn earliest_version(output: &Output<'_>, streams: &Streams, cell: Nanos) -> Version {
    // Version 1 pads each track to whole bytes, and to the length of the other side. In an unknown
    // layout, that padding could fall into a sector.
    let needs_exact_lengths = output.original.level == Level::Flux && output.original.has_foreign_tracks;
    let are_all_plain = streams.values().all(|stream| is_plain(stream, cell));
    if are_all_plain && !needs_exact_lengths { Version::One } else { Version::Three }
}

/// The cells in a turn. If no track was decoded, it is the commonest length, in whole thousands.
fn cells_per_turn(output: &Output<'_>, streams: &Streams) -> Result<usize> {
    let turn = match output.source.main_speed() {
        Some(speed) => speed.cells_per_turn(),
        None => {
            commonest(streams.values().map(|stream| stream.cells.len() / 1000 * 1000)).unwrap_or(USUAL_TURN)
        }
    };
    if turn > 8 * MOST_BYTES {
        return Err(Error::unsupported(format_args!(
            "this disk has {turn} cells on a track, and HFE holds {}; write SCP instead",
            8 * MOST_BYTES
        )));
    }
    Ok(turn.max(1000))
}

fn header(output: &Output<'_>, version: Version, rate: Rate) -> Result<Vec<u8>> {
    let stated = output.metadata.keep_settings::<HfeSettings>();
    let decoded = commonest(output.plan.tracks().filter_map(encoding_code));
    // Some writers call any track IBM MFM, so the two IBM codes give way to what was decoded.
    let encoding = match stated.and_then(|stated| stated.encoding) {
        Some(other) if !matches!(other, IBM_MFM | IBM_FM) => other,
        ibm => decoded.or(ibm).unwrap_or(IBM_MFM),
    };
    let interface = stated.and_then(|stated| stated.interface).unwrap_or_else(|| usual_interface(output));
    let write_allowed = if output.metadata.is_write_protected() { NO } else { YES };
    // Cylinders that are spread out already must not be stepped twice again.
    let double_step = stated.is_some_and(|stated| stated.double_step) && !output.options.double_step;
    let single_step = if double_step { NO } else { YES };
    let dimensions = output.plan.dimensions();

    let mut header = if version == Version::One { MAGIC_1 } else { MAGIC_3 }.to_vec();
    header.extend([0, dimensions.cylinders as u8, dimensions.heads as u8, encoding]);
    header.write_u16::<LE>(rate.0 as u16)?;
    header.write_u16::<LE>(stated.map_or(0, |stated| stated.rpm))?;
    // The second byte is reserved, and the block of the list of cylinders follows it.
    header.extend([interface, 1]);
    header.write_u16::<LE>(1)?;
    header.extend([write_allowed, single_step]);
    // Each side of cylinder 0 may have an encoding of its own.
    for head in 0..2 {
        header.extend(match output.plan.track_at(Place::new(0, head)).and_then(encoding_code) {
            Some(own) if Some(own) != decoded => [0, own],
            _ => [UNKNOWN; 2],
        });
    }
    Ok(header)
}

fn encoding_code(track: &Track) -> Option<u8> {
    let encoding = track.encoding()?;
    ENCODING_CODES.iter().find(|(known, _)| *known == encoding).map(|&(_, code)| code)
}

fn usual_interface(output: &Output<'_>) -> u8 {
    if !output.original.format.is_some_and(Format::is_for_pc) {
        GENERIC_SHUGART
    } else if output.source.main_speed().is_some_and(is_high_density) {
        PC_HIGH_DENSITY
    } else {
        PC_DOUBLE_DENSITY
    }
}
