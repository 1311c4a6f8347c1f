//! Writing DSK and extended DSK.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::iter;

use fluxlock_codec::{Place, Sector, Status, Track};

use super::{
    BLOCK, CRC_ERROR, DELETED, Dialect, ENCODING_CODES, ENTRY_BYTES, EXTENDED_MAGIC, NO_MARK, SETTING_CODES,
    SIZE_CODE_OF_8K, STANDARD_MAGIC, STORED_OF_8K, TRACK_MAGIC, USUAL_ENCODING, header_bytes,
};
use crate::container::sectors::{self, LARGEST_SIZE_CODE};
use crate::output::{Dimensions, Ledger, Output, Sink};
use crate::{LossKind, Result};

/// The length of a track is stored as a byte that counts blocks.
const LONGEST_TRACK: usize = 255 * BLOCK;

/// The byte with which an emulator would fill the sectors if it formatted the track again.
const FORMAT_FILL: u8 = 0xE5;

pub(super) fn write(output: &Output<'_>, dialect: Dialect, out: &mut dyn Sink) -> Result<()> {
    let tracks = output.map_tracks(|place, track| {
        let mut bytes =
            output.source.own_record(track)?.unwrap_or_else(|| track_bytes(output, track, dialect));
        // A track's header gives its place, which may not be the one that it had in the input.
        if let Some(stated) = bytes.get_mut(TRACK_MAGIC.len()..TRACK_MAGIC.len() + 2) {
            stated.copy_from_slice(&[place.cylinder as u8, place.head]);
        }
        Ok((place, bytes))
    })?;
    let mut tracks: BTreeMap<Place, Vec<u8>> = tracks.into_iter().collect();
    let longest = tracks.values().map(Vec::len).max().unwrap_or(0);

    let dimensions = output.plan.dimensions();
    out.write_all(&header(dialect, dimensions, &tracks, longest))?;
    for place in dimensions.places() {
        let mut bytes =
            tracks.remove(&place).unwrap_or_else(|| track_bytes(output, &Track::blank(place), dialect));
        match dialect {
            Dialect::Standard => bytes.resize(longest, 0),
            Dialect::Extended => bytes.resize(bytes.len().next_multiple_of(BLOCK), 0),
        }
        out.write_all(&bytes)?;
    }
    Ok(())
}

fn header(
    dialect: Dialect,
    dimensions: Dimensions,
    tracks: &BTreeMap<Place, Vec<u8>>,
    longest: usize,
) -> Vec<u8> {
    let mut header = if dialect == Dialect::Extended { EXTENDED_MAGIC } else { STANDARD_MAGIC }.to_vec();
    header.extend(b"fluxlock\0\0\0\0\0\0");
    header.extend([dimensions.cylinders as u8, dimensions.heads as u8]);
    match dialect {
        Dialect::Standard => header.extend((longest as u16).to_le_bytes()),
        Dialect::Extended => {
            let blocks = |place| tracks.get(&place).map_or(0, |bytes| bytes.len().div_ceil(BLOCK) as u8);
            header.extend([0, 0]);
            header.extend(dimensions.places().map(blocks));
        }
    }
    header.resize(BLOCK, 0);
    header
}

/// The header and the data of a track. An extended DSK stores nothing of one without sectors.
fn track_bytes(output: &Output<'_>, track: &Track, dialect: Dialect) -> Vec<u8> {
    let listed = output.source.sectors(track);
    if listed.is_empty() && dialect == Dialect::Extended {
        return Vec::new();
    }
    let room = LONGEST_TRACK - header_bytes(listed.len());
    let mut size_code =
        listed.iter().map(|sector| sector.id.size_code.min(LARGEST_SIZE_CODE)).max().unwrap_or(0);
    let stored = match dialect {
        Dialect::Extended => extended_data(track, &listed, room, output.ledger),
        Dialect::Standard => {
            while (128 << size_code) * listed.len() > room {
                size_code -= 1;
            }
            standard_data(&listed, size_code)
        }
    };

    let mut bytes = TRACK_MAGIC.to_vec();
    bytes.extend([track.place.cylinder as u8, track.place.head, setting_code(track), encoding_code(track)]);
    bytes.extend([size_code, listed.len() as u8, gap_3(track, &listed), FORMAT_FILL]);
    for (sector, data) in listed.iter().zip(&stored) {
        let is_cut = data.len() < sectors::held_data(sector).len();
        if is_cut {
            output.ledger.lose_on_sector(LossKind::SectorCut, track, sector);
        }
        let stated_length = if dialect == Dialect::Extended { data.len() as u16 } else { 0 };
        bytes.extend(entry(sector, is_cut, stated_length));
    }
    bytes.resize(header_bytes(listed.len()), 0);
    bytes.extend(stored.concat());
    bytes.resize(bytes.len().next_multiple_of(BLOCK), 0);
    bytes
}

/// The entry for `sector` in its track's header. One that `is_cut` is flagged as bad.
fn entry(sector: &Sector, is_cut: bool, stated_length: u16) -> [u8; ENTRY_BYTES] {
    let error = match sector.status {
        Status::NoData => NO_MARK,
        status if status == Status::Bad || is_cut => CRC_ERROR,
        _ => 0,
    };
    let deleted = if sector.is_deleted() { DELETED } else { 0 };
    let [cylinder, head, number, size_code] = sectors::id_bytes(sector.id);
    let [low, high] = stated_length.to_le_bytes();
    [cylinder, head, number, size_code, error, error | deleted, low, high]
}

/// The code of the fastest setting that is not above the track's.
fn setting_code(track: &Track) -> u8 {
    let own = sectors::setting(track);
    SETTING_CODES.into_iter().rfind(|&(_, setting)| setting <= own).map_or(0, |(code, _)| code)
}

fn encoding_code(track: &Track) -> u8 {
    let own = track.encoding();
    let (code, _) =
        ENCODING_CODES.into_iter().find(|&(_, encoding)| Some(encoding) == own).unwrap_or(USUAL_ENCODING);
    code
}

/// The gap between sectors with which an emulator would format the track again. The figures are those of
/// a uPD765 in double density, in bytes.
fn gap_3(track: &Track, listed: &[Cow<'_, Sector>]) -> u8 {
    const USUAL_TURN: usize = 6250;
    const INDEX_GAPS: usize = 160;
    const FRAMING: usize = 62;
    const USUAL_GAP: usize = 0x52;
    let turn = match (track.speed, track.encoding()) {
        (Some(speed), Some(encoding)) => speed.cells_per_turn() / encoding.cells_per_byte(),
        _ => USUAL_TURN,
    };
    let fields: usize = listed.iter().map(|sector| sector.size + FRAMING).sum();
    (turn.saturating_sub(INDEX_GAPS + fields) / listed.len().max(1)).clamp(1, USUAL_GAP) as u8
}

/// The data of each sector, padded or cut to the length that the track's `size_code` gives.
fn standard_data(listed: &[Cow<'_, Sector>], size_code: u8) -> Vec<Vec<u8>> {
    let length = match listed {
        [only] if size_code == SIZE_CODE_OF_8K && sectors::held_data(only).len() <= STORED_OF_8K => {
            STORED_OF_8K
        }
        _ => 128 << size_code,
    };
    let padded =
        |sector: &Cow<'_, Sector>| sector.data.iter().copied().chain(iter::repeat(0)).take(length).collect();
    listed.iter().map(padded).collect()
}

/// The data of each sector, in `room` bytes altogether. If that is too little, the longest are halved.
fn extended_data(track: &Track, listed: &[Cow<'_, Sector>], room: usize, ledger: &Ledger) -> Vec<Vec<u8>> {
    let mut stored: Vec<Vec<u8>> = listed.iter().map(|sector| sectors::held_data(sector).to_vec()).collect();
    let total = |stored: &[Vec<u8>]| stored.iter().map(Vec::len).sum::<usize>();
    while total(&stored) > room {
        let longest = stored.iter().map(Vec::len).max().unwrap_or(0);
        stored.iter_mut().for_each(|data| data.truncate(longest / 2));
    }
    for (index, sector) in listed.iter().enumerate().filter(|(_, sector)| !sector.weak.is_empty()) {
        if stored[index].len() < sector.size || total(&stored) + sector.size > room {
            ledger.lose_on_sector(LossKind::WeakBits, track, sector);
        } else {
            stored[index].extend(second_reading(sector));
        }
    }
    stored
}

/// The data of `sector` with its weak bytes inverted. Two readings that differ are how the file shows those.
fn second_reading(sector: &Sector) -> impl Iterator<Item = u8> {
    let is_weak = |offset: usize| sector.weak.iter().any(|weak| weak.contains(&offset));
    sector.data.iter().enumerate().map(move |(offset, &byte)| if is_weak(offset) { !byte } else { byte })
}
