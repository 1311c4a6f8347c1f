//! Writing DSK and extended DSK.

use std::borrow::Cow;
use std::collections::BTreeMap;

use fluxlock_codec::{Encoding, Place, Sector, Status, Track};

use super::{
    BLOCK, CRC_ERROR, DELETED, DSK, EDSK, EXTENDED, MOST_TRACKS, NO_MARK, STANDARD, STORED_OF_8K, TRACK,
    header_bytes,
};
use crate::container::sectors;
use crate::write::{Holds, Job, Sink};
use crate::{LossKind, Result};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Dialect {
    /// All tracks have one length, and all sectors of a track have one.
    Standard,
    Extended,
}

/// The length of a track is stored as a byte that counts blocks.
const LONGEST_TRACK: usize = 255 * BLOCK;

/// The sectors that the first block of a track can list. A standard DSK has no second.
const MOST_STANDARD_SECTORS: usize = 29;

/// Where a track's header gives its cylinder and head.
const PLACE: usize = 0x10;

pub(super) fn write(job: &Job<'_>, dialect: Dialect, out: &mut dyn Sink) -> Result<()> {
    let is_extended = dialect == Dialect::Extended;
    let job = &job.within("DSK", MOST_TRACKS / 2, 2)?;
    let (cylinders, heads) = job.extent();
    let blocks = job.all(|place, track| {
        let copy = job.record_of(track, if is_extended { EDSK.name } else { DSK.name })?;
        let mut block = copy.unwrap_or_else(|| track_block(job, track, dialect));
        if let Some(own) = block.get_mut(PLACE..PLACE + 2) {
            own.copy_from_slice(&[place.cylinder as u8, place.head]);
        }
        Ok((place, block))
    })?;
    let mut blocks: BTreeMap<Place, Vec<u8>> = blocks.into_iter().collect();
    let longest = blocks.values().map(Vec::len).max().unwrap_or(0);
    let places = || (0..cylinders * heads).map(|at| Place::new((at / heads) as u16, (at % heads) as u8));

    let mut header = if is_extended { EXTENDED } else { STANDARD }.to_vec();
    header.extend(b"fluxlock\0\0\0\0\0\0");
    header.extend([cylinders as u8, heads as u8]);
    if is_extended {
        header.extend([0, 0]);
        header.extend(
            places().map(|place| blocks.get(&place).map_or(0, |block| block.len().div_ceil(BLOCK) as u8)),
        );
    } else {
        header.extend((longest as u16).to_le_bytes());
    }
    header.resize(BLOCK, 0);
    out.write_all(&header)?;
    for place in places() {
        let mut block =
            blocks.remove(&place).unwrap_or_else(|| track_block(job, &Track::blank(place), dialect));
        block.resize(if is_extended { block.len().next_multiple_of(BLOCK) } else { longest }, 0);
        out.write_all(&block)?;
    }
    Ok(())
}

fn track_block(job: &Job<'_>, track: &Track, dialect: Dialect) -> Vec<u8> {
    let is_extended = dialect == Dialect::Extended;
    job.account_track(track, Holds { extra_density: true, weak_bytes: is_extended, ..Holds::default() });
    let sectors = sectors::writable(job, track, if is_extended { 255 } else { MOST_STANDARD_SECTORS });
    if sectors.is_empty() && is_extended {
        return Vec::new();
    }
    let room = LONGEST_TRACK - header_bytes(sectors.len());
    let mut size_code = sectors.iter().map(|sector| sector.id.size_code.min(7)).max().unwrap_or(0);
    while !is_extended && (128 << size_code) * sectors.len() > room {
        size_code -= 1;
    }
    let stored = if is_extended {
        extended_data(job, track, &sectors, room)
    } else {
        standard_data(&sectors, size_code)
    };

    let setting = sectors::setting(track);
    let rate = 1 + u8::from(setting > 400.0) + u8::from(setting > 800.0);
    let coding = if track.encoding() == Some(Encoding::Fm) { 1 } else { 2 };
    let mut block = TRACK.to_vec();
    block.extend([track.place.cylinder as u8, track.place.head, rate, coding]);
    block.extend([size_code, sectors.len() as u8, gap_3(track, &sectors), 0xE5]);
    for (sector, data) in sectors.iter().zip(&stored) {
        let is_cut = data.len() < sectors::held_data(sector).len();
        if is_cut {
            job.lose(LossKind::SectorCut, track, Some(sector));
        }
        let error = match sector.status {
            Status::NoData => NO_MARK,
            status if status == Status::Bad || is_cut => CRC_ERROR,
            _ => 0,
        };
        block.extend(sectors::id_bytes(sector.id));
        block.extend([error, error | if sector.is_deleted() { DELETED } else { 0 }]);
        block.extend((if is_extended { data.len() as u16 } else { 0 }).to_le_bytes());
    }
    block.resize(header_bytes(sectors.len()), 0);
    block.extend(stored.concat());
    block.resize(block.len().next_multiple_of(BLOCK), 0);
    block
}

/// The gap between sectors with which an emulator would format the track again.
fn gap_3(track: &Track, sectors: &[Cow<'_, Sector>]) -> u8 {
    const INDEX_GAPS: usize = 160;
    const FRAMING: usize = 62;
    const USUAL_GAP: usize = 0x52;
    let turn = track.speed.map_or(6250, |speed| speed.cells_per_turn() / 16);
    let fields: usize = sectors.iter().map(|sector| sector.size + FRAMING).sum();
    (turn.saturating_sub(INDEX_GAPS + fields) / sectors.len().max(1)).clamp(1, USUAL_GAP) as u8
}

/// The data of each sector, padded or cut to the length that the track's `size_code` gives.
fn standard_data(sectors: &[Cow<'_, Sector>], size_code: u8) -> Vec<Vec<u8>> {
    let length = match sectors {
        [only] if size_code == 6 && sectors::held_data(only).len() <= STORED_OF_8K => STORED_OF_8K,
        _ => 128 << size_code,
    };
    let padded = |sector: &Cow<'_, Sector>| {
        sector.data.iter().copied().chain(std::iter::repeat(0)).take(length).collect()
    };
    sectors.iter().map(padded).collect()
}

/// The data of each sector, in `room` bytes altogether. A weak sector is stored as two readings that
/// differ in its weak bytes.
fn extended_data(job: &Job<'_>, track: &Track, sectors: &[Cow<'_, Sector>], room: usize) -> Vec<Vec<u8>> {
    let mut stored: Vec<Vec<u8>> = sectors.iter().map(|sector| sectors::held_data(sector).to_vec()).collect();
    let total = |stored: &[Vec<u8>]| stored.iter().map(Vec::len).sum::<usize>();
    while total(&stored) > room {
        let longest = stored.iter().map(Vec::len).max().unwrap_or(0);
        stored.iter_mut().for_each(|data| data.truncate(longest / 2));
    }
    for (at, sector) in sectors.iter().enumerate().filter(|(_, sector)| !sector.weak.is_empty()) {
        if stored[at].len() < sector.size || total(&stored) + sector.size > room {
            job.lose(LossKind::WeakBits, track, Some(sector));
            continue;
        }
        let is_weak = |byte: usize| sector.weak.iter().any(|weak| weak.contains(&byte));
        let second_reading =
            sector.data.iter().enumerate().map(|(byte, &value)| if is_weak(byte) { !value } else { value });
        stored[at].extend(second_reading);
    }
    stored
}
