//! Writing D88.

use std::io::SeekFrom;

use byteorder::{LE, WriteBytesExt};
use fluxlock_codec::{Status, Track};

use super::{
    DATA_ERROR, DELETED, HEADER_BYTES, Media, NAME_BYTES, NO_DATA, PROTECTED, PROTECTION_AT, SINGLE_DENSITY,
    SINGLE_DENSITY_ENCODING, TABLE_ENTRIES,
};
use crate::container::sectors::{self, HIGH_DENSITY};
use crate::input::CharacterSet;
use crate::output::{MOST_CYLINDERS_AT_48_TPI, Output, Sink};
use crate::{LossKind, Result};

pub(super) fn write(output: &Output<'_>, out: &mut dyn Sink) -> Result<()> {
    let media = media(output);
    let mut table = [0u32; TABLE_ENTRIES];
    let mut size = HEADER_BYTES as u32;
    // The header is filled in at the end.
    out.write_all(&[0; HEADER_BYTES])?;
    output.stream_tracks(
        |_, track| Ok(output.source.own_record(track)?.unwrap_or_else(|| track_bytes(output, track, media))),
        |place, bytes| {
            if !bytes.is_empty() {
                table[usize::from(place.cylinder) * 2 + usize::from(place.head)] = size;
            }
            size = size.saturating_add(bytes.len() as u32);
            Ok(out.write_all(&bytes)?)
        },
    )?;

    let mut header = output.metadata.comment_within(CharacterSet::ShiftJis, NAME_BYTES);
    header.resize(PROTECTION_AT, 0);
    header.push(if output.metadata.is_write_protected() { PROTECTED } else { 0 });
    header.push(media.0);
    header.write_u32::<LE>(size)?;
    table.into_iter().try_for_each(|offset| header.write_u32::<LE>(offset))?;
    out.seek(SeekFrom::Start(0))?;
    Ok(out.write_all(&header)?)
}

/// The input's own media byte is kept, unless it gives the wrong density or the tracks have moved.
fn media(output: &Output<'_>) -> Media {
    if output.source.main_speed().is_some_and(sectors::is_high_density) {
        return Media::HIGH_DENSITY;
    }
    let has_moved = output.plan.entries().iter().any(|planned| planned.place != planned.track.place);
    match output.metadata.keep_settings::<Media>() {
        Some(&media) if media != Media::HIGH_DENSITY && !has_moved => media,
        _ if output.plan.dimensions().cylinders > MOST_CYLINDERS_AT_48_TPI => Media::EIGHTY_TRACKS,
        _ => Media::FORTY_TRACKS,
    }
}

fn track_bytes(output: &Output<'_>, track: &Track, media: Media) -> Vec<u8> {
    // The file has one rate for all its tracks.
    let is_high_density = sectors::setting(track) >= HIGH_DENSITY;
    if track.speed.is_some() && is_high_density != (media == Media::HIGH_DENSITY) {
        output.ledger.lose_on_track(LossKind::Layout, track);
    }
    let listed = output.source.sectors(track);
    let mut bytes = Vec::new();
    for sector in &listed {
        let deleted = if sector.is_deleted() { DELETED } else { 0 };
        let status = match sector.status {
            Status::Bad => DATA_ERROR,
            Status::NoData => NO_DATA,
            _ => deleted,
        };
        let encoding = sector.encoding.or(track.encoding());
        let density = if encoding == Some(SINGLE_DENSITY_ENCODING) { SINGLE_DENSITY } else { 0 };
        let data = sectors::held_data(sector);
        bytes.extend(sectors::id_bytes(sector.id));
        bytes.extend((listed.len() as u16).to_le_bytes());
        bytes.extend([density, deleted, status, 0, 0, 0, 0, 0]);
        bytes.extend((data.len() as u16).to_le_bytes());
        bytes.extend(data);
    }
    bytes
}
