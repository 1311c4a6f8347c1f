//! The Amstrad CPC's DSK and extended DSK: each track's IDs and controller status, then its data.

use std::collections::BTreeMap;

use fluxlock_codec::{Encoding, Place, Sector, Status, Track};

use super::sectors::{self, Tracks};
use super::{Context, Kind, Level, Opened};
use crate::input::Cursor;
use crate::limits::Budget;
use crate::write::{Holds, Job, Sink};
use crate::{Error, Result};

pub(super) static EDSK: Kind = Kind {
    name: "edsk",
    description: "Extended CPC DSK",
    extensions: &["edsk", "dsk"],
    level: Level::Track,
    holds_comment: false,
    recognise: |probe| probe.head.starts_with(&EXTENDED[..8]),
    open,
    write: Some(|job, out| write(job, true, out)),
};

pub(super) static DSK: Kind = Kind {
    name: "dsk",
    description: "CPC DSK, with tracks of one size",
    extensions: &["dsk"],
    recognise: |probe| probe.head.starts_with(&STANDARD[..8]),
    write: Some(|job, out| write(job, false, out)),
    ..EDSK
};

const STANDARD: &[u8; 34] = b"MV - CPCEMU Disk-File\r\nDisk-Info\r\n";
const EXTENDED: &[u8; 34] = b"EXTENDED CPC DSK File\r\nDisk-Info\r\n";
const TRACK: &[u8; 16] = b"Track-Info\r\n\0\0\0\0";
const BLOCK: usize = 256;
const MOST_TRACKS: usize = 204;

// Bits of the uPD765's status registers 1 and 2.
const CRC_ERROR: u8 = 0x20;
const NO_MARK: u8 = 0x01;
const DELETED: u8 = 0x40;

fn open(context: &Context<'_>) -> Result<Opened> {
    let bytes = context.whole()?;
    let mut cursor = Cursor::new(&bytes, 0);
    let is_extended = cursor.take(0x30)?.starts_with(&EXTENDED[..8]);
    let (cylinders, heads, size) =
        (usize::from(cursor.u8()?), usize::from(cursor.u8()? & 0x7F), usize::from(cursor.u16()?));
    let sizes = cursor.take(MOST_TRACKS)?;
    if !(1..=2).contains(&heads) || is_extended && cylinders * heads > MOST_TRACKS {
        return Err(Error::malformed(format_args!(
            "the header gives {cylinders} cylinders and {heads} sides"
        )));
    }
    let (mut tracks, mut offset) = (Tracks::default(), BLOCK);
    let outcome = (0..cylinders * heads).try_for_each(|at| {
        let place = Place::new((at / heads) as u16, (at % heads) as u8);
        let size = if is_extended { usize::from(sizes[at]) * BLOCK } else { size };
        let start = offset.min(bytes.len());
        offset += size;
        // Blank tracks at the end may be left out, or have a short header.
        if size == 0 || size == BLOCK && bytes.len() < start + 0x18 {
            tracks.add(place, None, Vec::new());
            return Ok(());
        }
        read_track(
            Cursor::new(&bytes[start..], start as u64),
            place,
            is_extended,
            &mut tracks,
            context.budget,
        )
        .map_err(|error| error.within(format_args!("track {place}")))
    });
    tracks.opened().despite(outcome)
}

fn read_track(
    mut cursor: Cursor<'_>,
    place: Place,
    is_extended: bool,
    tracks: &mut Tracks,
    budget: &Budget,
) -> Result<()> {
    let (offset, head) = (cursor.offset(), cursor.array::<16>()?);
    if !head.starts_with(&TRACK[..10]) {
        return Err(Error::malformed(format_args!("offset {offset} does not hold its header")));
    }
    let [_, _, rate, coding, size_code, count, _, _] = cursor.array()?;
    // Early SAMdisk put these two among the padding.
    let (rate, coding) = if (rate, coding) == (0, 0) { (head[0x0D], head[0x0E]) } else { (rate, coding) };
    let entries = cursor.take(8 * usize::from(count))?;
    cursor.take(if count == 0 {
        0
    } else {
        (0x18 + entries.len()).next_multiple_of(BLOCK) - 0x18 - entries.len()
    })?;
    let mut read = Vec::new();
    let outcome =
        entries.as_chunks::<8>().0.iter().try_for_each(|&[c, h, r, n, status1, status2, low, high]| {
            let id = sectors::id([c, h, r, n]);
            budget.sector(id.size())?;
            let stored = cursor.take(if is_extended {
                u16::from_le_bytes([low, high]).into()
            } else {
                128 << size_code.min(7)
            })?;
            let (data, is_short) = sectors::sized(id, stored);
            let has_data = status2 & NO_MARK == 0 && !stored.is_empty();
            let mut sector = sectors::sector(
                id,
                has_data.then_some(data),
                status2 & DELETED != 0,
                status2 & CRC_ERROR != 0 || is_short,
            );
            if is_extended && sector.status == Status::Bad && stored.len().is_multiple_of(id.size()) {
                sector.weak = differing(stored, id.size());
            }
            let id_is_wrong = status1 & CRC_ERROR != 0 && status2 & CRC_ERROR == 0;
            read.extend(
                (!id_is_wrong).then_some((if coding == 1 { Encoding::Fm } else { Encoding::Mfm }, sector)),
            );
            Ok(())
        });
    tracks.add(place, [250.0, 500.0, 1000.0].get(usize::from(rate).wrapping_sub(1)).copied(), read);
    outcome
}

/// The bytes in which several reads of `size` bytes differ.
fn differing(reads: &[u8], size: usize) -> Vec<std::ops::Range<usize>> {
    let bytes: Vec<usize> =
        (0..size).filter(|&at| reads.iter().skip(at).step_by(size).any(|&byte| byte != reads[at])).collect();
    bytes.chunk_by(|a, b| b - a <= 4).map(|run| run[0]..run[run.len() - 1] + 1).collect()
}

fn write(job: &Job<'_>, is_extended: bool, out: &mut dyn Sink) -> Result<()> {
    let (cylinders, heads) = job.extent_within("DSK", MOST_TRACKS / 2, 2)?;
    job.account_tracks(Holds { extra_density: true, ..Holds::default() });
    let mut blocks = BTreeMap::new();
    job.each(
        |place, track| track_block(place, track, is_extended),
        |place, block| {
            blocks.insert(place, block);
            Ok(())
        },
    )?;
    let longest = blocks.values().map(Vec::len).max().unwrap_or(0);
    let places = || (0..cylinders * heads).map(|at| Place::new((at / heads) as u16, (at % heads) as u8));
    let mut header = [
        if is_extended { EXTENDED } else { STANDARD },
        &b"fluxlock\0\0\0\0\0\0"[..],
        &[cylinders as u8, heads as u8],
    ]
    .concat();
    header.extend((if is_extended { 0 } else { longest as u16 }).to_le_bytes());
    header.extend(
        places()
            .filter(|_| is_extended)
            .map(|place| blocks.get(&place).map_or(0, |block| (block.len() / BLOCK) as u8)),
    );
    header.resize(BLOCK, 0);
    out.write_all(&header)?;
    for place in places() {
        let mut block = blocks
            .remove(&place)
            .map_or_else(|| track_block(place, &Track::blank(place), is_extended), Ok)?;
        block.resize(if is_extended { block.len() } else { longest }, 0);
        out.write_all(&block)?;
    }
    Ok(())
}

fn track_block(place: Place, track: &Track, is_extended: bool) -> Result<Vec<u8>> {
    let sectors = sectors::writable(track, if is_extended { 255 } else { 29 })?;
    if sectors.is_empty() && is_extended {
        return Ok(Vec::new());
    }
    let size_code = sectors.iter().map(|sector| sector.id.size_code.min(7)).max().unwrap_or(0);
    let stored = |sector: &Sector| if is_extended { sector.data.len() } else { 128 << size_code };
    let setting = sectors::setting(track);
    let (rate, coding) = (
        1 + u8::from(setting > 400.0) + u8::from(setting > 800.0),
        if track.encoding() == Some(Encoding::Fm) { 1 } else { 2 },
    );
    let room = track
        .speed
        .map_or(6250, |speed| speed.cells_per_turn() / 16)
        .saturating_sub(160 + sectors.iter().map(|sector| sector.size + 62).sum::<usize>());
    let gap = (room / sectors.len().max(1)).clamp(1, 0x52) as u8;
    let mut block = [
        &TRACK[..],
        &[place.cylinder as u8, place.head, rate, coding, size_code, sectors.len() as u8, gap, 0xE5],
    ]
    .concat();
    for sector in &sectors {
        let error = match sector.status {
            Status::Bad => CRC_ERROR,
            Status::NoData => NO_MARK,
            _ => 0,
        };
        block.extend(sectors::id_bytes(sector.id));
        block.extend([error, error | if sector.is_deleted() { DELETED } else { 0 }]);
        block.extend((if is_extended { stored(sector) as u16 } else { 0 }).to_le_bytes());
    }
    block.resize(block.len().next_multiple_of(BLOCK), 0);
    for sector in &sectors {
        block.extend(sector.data.iter().chain(std::iter::repeat(&0)).take(stored(sector)));
    }
    block.resize(block.len().next_multiple_of(BLOCK), 0);
    if block.len() > 0xFF00 {
        return Err(Error::unsupported(format_args!(
            "it needs {} bytes, and a DSK track holds 65280",
            block.len()
        )));
    }
    Ok(block)
}
