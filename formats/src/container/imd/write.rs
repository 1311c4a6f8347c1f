//! Writing IMD.

use std::borrow::Cow;

use fluxlock_codec::{Place, Sector, Status, Track};

use super::{
    DELETED, END_OF_COMMENT, ERROR, FILLED, HAS_CYLINDER_MAP, HAS_HEAD_MAP, HAS_SIZE_TABLE, MODES, NO_DATA,
    USUAL_MODE,
};
use crate::container::sectors::{self, HIGH_DENSITY, LARGEST_SIZE_CODE};
use crate::date::CalendarTime;
use crate::input::CharacterSet;
use crate::output::{Output, Sink};
use crate::{LossKind, Result};

/// The size code of 8 KiB. ImageDisk knows no larger one, so such sectors need a table of sizes.
const LARGEST_PLAIN_SIZE_CODE: u8 = 6;

pub(super) fn write(output: &Output<'_>, out: &mut dyn Sink) -> Result<()> {
    out.write_all(&header(output))?;
    output.stream_tracks(
        |place, track| Ok(track_record(output, place, track)),
        |_, record| Ok(out.write_all(&record)?),
    )
}

fn header(output: &Output<'_>) -> Vec<u8> {
    let CalendarTime { year, month, day, hour, minute, second } =
        CalendarTime::from_seconds(output.metadata.date());
    let mut header =
        format!("IMD 1.18: {day:02}/{month:02}/{year:04} {hour:02}:{minute:02}:{second:02}\r\n").into_bytes();
    let mut comment = output.metadata.comment(CharacterSet::Dos);
    if comment.contains(&END_OF_COMMENT) {
        output.ledger.lose_on_disk(LossKind::Comment);
        comment.retain(|&byte| byte != END_OF_COMMENT);
    }
    if !comment.is_empty() {
        header.extend(comment);
        header.extend(b"\r\n");
    }
    header.push(END_OF_COMMENT);
    header
}

fn track_record(output: &Output<'_>, place: Place, track: &Track) -> Vec<u8> {
    let sectors = output.source.sectors(track);
    if track.sectors.is_empty() {
        return Vec::new();
    }
    let mut record = track_header(output, place, track, &sectors);
    for sector in &sectors {
        if sector.id.size_code > LARGEST_SIZE_CODE {
            output.ledger.lose_on_sector(LossKind::Id, track, sector);
        }
        add_sector(&mut record, sector);
    }
    record
}

fn track_header(output: &Output<'_>, place: Place, track: &Track, sectors: &[Cow<'_, Sector>]) -> Vec<u8> {
    let mut head_and_flags = place.head;
    let mut maps: Vec<u8> = sectors.iter().map(|sector| sector.id.sector).collect();
    if sectors.iter().any(|sector| sector.id.cylinder as u8 != place.cylinder as u8) {
        head_and_flags |= HAS_CYLINDER_MAP;
        maps.extend(sectors.iter().map(|sector| sector.id.cylinder as u8));
    }
    if sectors.iter().any(|sector| sector.id.head != place.head) {
        head_and_flags |= HAS_HEAD_MAP;
        maps.extend(sectors.iter().map(|sector| sector.id.head));
    }
    let mut size_code = sectors.first().map_or(0, |sector| sector.id.size_code);
    if size_code > LARGEST_PLAIN_SIZE_CODE || sectors.iter().any(|sector| sector.id.size_code != size_code) {
        output.ledger.lose_on_track(LossKind::MixedSizes, track);
        size_code = HAS_SIZE_TABLE;
        maps.extend(sectors.iter().flat_map(|sector| (sector.size as u16).to_le_bytes()));
    }
    [&[mode_code(track), place.cylinder as u8, head_and_flags, sectors.len() as u8, size_code], &maps[..]]
        .concat()
}

/// The nearest of ImageDisk's own modes.
fn mode_code(track: &Track) -> u8 {
    let encoding = track.encoding().unwrap_or(USUAL_MODE.encoding);
    let setting = sectors::setting(track).min(HIGH_DENSITY);
    MODES.iter().find(|mode| mode.encoding == encoding && mode.setting == setting).unwrap_or(&USUAL_MODE).code
}

fn add_sector(record: &mut Vec<u8>, sector: &Sector) {
    let Some(&first) = sector.data.first() else { return record.push(NO_DATA) };
    let mut flags = 0;
    if sector.is_deleted() {
        flags |= DELETED;
    }
    if sector.status == Status::Bad {
        flags |= ERROR;
    }
    if sector.data.iter().all(|&byte| byte == first) {
        record.extend([1 + (flags | FILLED), first]);
    } else {
        record.push(1 + flags);
        record.extend(&sector.data);
    }
}
