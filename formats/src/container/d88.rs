//! D88, from Japanese machines: a table of tracks, and a header before each sector.

use std::io::SeekFrom;

use byteorder::{LE, WriteBytesExt};
use fluxlock_codec::{Encoding, Place, Status, Track};

use super::header::{CharacterSet, Settings};
use super::sectors::{self, Listing, Tracks};
use super::{Context, Kind, Level, Opened, Probe};
use crate::input::Cursor;
use crate::limits::Budget;
use crate::write::{Holds, Job, Sink};
use crate::{Error, LossKind, Result};

pub(super) static D88: Kind = Kind {
    name: "d88",
    description: "D88, for NEC, Sharp and Fujitsu machines",
    extensions: &["d88", "d77", "1dd", "88d", "d68", "d98"],
    level: Level::Track,
    holds_comment: true,
    recognise,
    open,
    write: Some(write),
};

const TABLE: usize = 0x20;
const ENTRIES: usize = 164;
const HEADER: usize = TABLE + 4 * ENTRIES;
const NAME_BYTES: usize = 16;

const PROTECTED: u8 = 0x10;

// Media bytes. Those for one side are 0x30 and 0x40.
const FORTY_TRACKS: u8 = 0x00;
const EIGHTY_TRACKS: u8 = 0x10;
const HIGH_DENSITY: u8 = 0x20;

// What the header of a sector can say.
const SINGLE_DENSITY: u8 = 0x40;
const DELETED: u8 = 0x10;
const ID_ERROR: u8 = 0xA0;
const DATA_ERROR: u8 = 0xB0;
const NO_ID: u8 = 0xE0;
const NO_DATA: u8 = 0xF0;

/// It has no magic, but its first track always follows the table.
fn recognise(probe: &Probe<'_>) -> bool {
    let Some(words) = probe.head.get(0x18..).and_then(|rest| Cursor::new(rest, 0).u32s(162).ok()) else {
        return false;
    };
    let first = words[2..].iter().copied().filter(|&offset| offset != 0).min();
    matches!(words[0] >> 24, 0x00 | 0x10 | 0x20 | 0x30 | 0x40)
        && matches!(first, Some(0x2A0 | 0x2B0))
        && (0x2B0..1 << 24).contains(&words[1])
}

fn open(context: &Context<'_>) -> Result<Opened> {
    let bytes = context.whole()?;
    let mut cursor = Cursor::new(&bytes, 0);
    let (name, [.., protection, media], size) =
        (cursor.take(17)?, cursor.array::<11>()?, cursor.u32()? as usize);
    let mut offsets = cursor.u32s(160)?;
    if !offsets.contains(&0x2A0) {
        offsets.extend(cursor.u32s(ENTRIES - 160)?);
    }
    let used: Vec<(usize, usize)> = offsets
        .iter()
        .map(|&offset| offset as usize)
        .enumerate()
        .filter(|&(_, offset)| (1..size).contains(&offset))
        .collect();
    // One-sided disks index the table by cylinder in some files, and as two-sided ones do in others.
    let by_cylinder = media >= 0x30 && used.iter().any(|(entry, _)| entry % 2 == 1);
    let (mut tracks, mut outcome) = (Tracks::default(), Ok(()));
    for (entry, offset) in used {
        let place = if by_cylinder {
            Place::new(entry as u16, 0)
        } else {
            Place::new(entry as u16 / 2, entry as u8 % 2)
        };
        let cursor = Cursor::new(bytes.get(offset..).unwrap_or_default(), offset.min(bytes.len()) as u64);
        let setting = if media == HIGH_DENSITY { 500.0 } else { 250.0 };
        outcome = outcome.and(
            read_track(cursor, place, setting, &mut tracks, context.budget)
                .map_err(|error| error.within(format_args!("track {place}"))),
        );
    }
    let mut opened = tracks.opened(context.source).despite(outcome)?;
    opened.header.write_protected = protection != 0;
    opened.header.character_set = CharacterSet::ShiftJis;
    opened.header.settings = Settings::D88(media);
    opened.comment = name.split(|&byte| byte == 0).next().unwrap_or_default().trim_ascii_end().to_vec();
    if bytes.len() >= size + HEADER {
        opened.faults.push(format!("only the first disk is read; another starts at offset {size}"));
    }
    Ok(opened)
}

fn read_track(
    mut cursor: Cursor<'_>,
    place: Place,
    setting: f64,
    tracks: &mut Tracks,
    budget: &Budget,
) -> Result<()> {
    // Some files have the count big-endian.
    let count = cursor.clone().array::<6>().map(|[.., low, high]| low.max(high))?;
    let start = cursor.offset() as usize;
    let mut listing = Listing::new(Some(setting));
    let outcome = (0..count).try_for_each(|_| read_sector(&mut cursor, &mut listing, budget));
    if outcome.is_ok() {
        listing.record = Some(start..cursor.offset() as usize);
    }
    tracks.add(place, listing);
    outcome
}

fn read_sector(cursor: &mut Cursor<'_>, listing: &mut Listing, budget: &Budget) -> Result<()> {
    let id = sectors::id(cursor.array()?);
    let [_, _, density, deleted, status, ..] = cursor.array::<10>()?;
    let data = cursor.u16().and_then(|len| cursor.take(len.into()))?;
    budget.sector(id.size())?;
    let status = status & 0xF0;
    let has_data = !data.is_empty() && status != NO_DATA;
    let is_deleted = deleted == DELETED || status == DELETED;
    let has_data_error = !matches!(status, 0 | DELETED | ID_ERROR | NO_ID);
    let sector = sectors::stored_sector(id, has_data.then_some(data), is_deleted, has_data_error);
    match status {
        ID_ERROR => listing.push_bad_id(sector),
        NO_ID => listing.push_without_id(sector),
        _ => listing.push(if density & SINGLE_DENSITY != 0 { Encoding::Fm } else { Encoding::Mfm }, sector),
    }
    Ok(())
}

fn write(job: &Job<'_>, out: &mut dyn Sink) -> Result<()> {
    let job = &job.within("D88", ENTRIES / 2, 2)?;
    let media = media_byte(job);
    let mut table = [0u32; ENTRIES];
    let mut size = HEADER as u32;
    out.write_all(&[0; HEADER])?;
    job.each(
        |_, track| Ok(job.record_of(track, D88.name)?.unwrap_or_else(|| track_bytes(job, track, media))),
        |place, bytes| {
            table[usize::from(place.cylinder) * 2 + usize::from(place.head)] =
                if bytes.is_empty() { 0 } else { size };
            size = size.saturating_add(bytes.len() as u32);
            Ok(out.write_all(&bytes)?)
        },
    )?;
    let mut header = job.comment_within(CharacterSet::ShiftJis, NAME_BYTES);
    header.resize(0x1A, 0);
    header.extend([if job.keep_write_protection() { PROTECTED } else { 0 }, media]);
    [size].iter().chain(&table).try_for_each(|&word| header.write_u32::<LE>(word))?;
    out.seek(SeekFrom::Start(0))?;
    out.write_all(&header).map_err(Error::from)
}

/// The input's own media byte is kept, unless it gives the wrong density.
fn media_byte(job: &Job<'_>) -> u8 {
    if job.main_speed().is_some_and(|speed| speed.rate.0 > 400.0) {
        return HIGH_DENSITY;
    }
    let is_renumbered = job.tracks.iter().any(|(place, track)| *place != track.place);
    match *job.settings() {
        Settings::D88(media) if media != HIGH_DENSITY && !is_renumbered => media,
        _ if job.extent().0 > 44 => EIGHTY_TRACKS,
        _ => FORTY_TRACKS,
    }
}

fn track_bytes(job: &Job<'_>, track: &Track, media: u8) -> Vec<u8> {
    job.account_track(track, Holds { mixed_encodings: true, ..Holds::default() });
    // The file has one rate for all its tracks.
    let is_high = sectors::setting(track) > 400.0;
    if track.speed.is_some() && is_high != (media == HIGH_DENSITY) {
        job.lose(LossKind::Layout, track, None);
    }
    let sectors = sectors::writable(job, track, 255);
    let mut bytes = Vec::new();
    for sector in &sectors {
        let deleted = if sector.is_deleted() { DELETED } else { 0 };
        let status = match sector.status {
            Status::Bad => DATA_ERROR,
            Status::NoData => NO_DATA,
            _ => deleted,
        };
        let density =
            if sector.encoding.or(track.encoding()) == Some(Encoding::Fm) { SINGLE_DENSITY } else { 0 };
        let data = sectors::held_data(sector);
        bytes.extend(sectors::id_bytes(sector.id));
        bytes.extend([sectors.len() as u8, 0, density, deleted, status, 0, 0, 0, 0, 0]);
        bytes.extend((data.len() as u16).to_le_bytes());
        bytes.extend(data);
    }
    bytes
}
