//! D88, from Japanese machines: a table of tracks, and a header before each sector.

use std::io::SeekFrom;

use byteorder::{LE, WriteBytesExt};
use fluxlock_codec::{Encoding, Place, Status, Track};

use super::sectors::{self, Tracks};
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

const HIGH_DENSITY: u8 = 0x20;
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
    let (name, [.., media], size) = (cursor.take(17)?, cursor.array::<11>()?, cursor.u32()? as usize);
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
    let mut opened = tracks.opened().despite(outcome)?;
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
    let mut read = Vec::new();
    let outcome =
        (0..count).try_for_each(|_| {
            let (id, [_, _, density, deleted, status, ..]) =
                (sectors::id(cursor.array()?), cursor.array::<10>()?);
            let data = cursor.u16().and_then(|len| cursor.take(len.into()))?;
            budget.sector(id.size())?;
            let has_data = !data.is_empty() && status & 0xF0 != NO_DATA;
            let (data, is_short) = sectors::sized(id, data);
            let sector = sectors::sector(
                id,
                has_data.then_some(data),
                deleted == DELETED || status & 0xF0 == DELETED,
                status & 0xF0 > DELETED || is_short,
            );
            // An ID that is absent or wrong cannot name a sector.
            read.extend((!matches!(status & 0xF0, ID_ERROR | NO_ID)).then_some((
                if density & SINGLE_DENSITY != 0 { Encoding::Fm } else { Encoding::Mfm },
                sector,
            )));
            Ok(())
        });
    tracks.add(place, Some(setting), read);
    outcome
}

fn write(job: &Job<'_>, out: &mut dyn Sink) -> Result<()> {
    let (cylinders, _) = job.extent_within("D88", ENTRIES / 2, 2)?;
    job.account_tracks(Holds { mixed_encodings: true, ..Holds::default() });
    let mut table = [0u32; ENTRIES];
    let mut size = HEADER as u32;
    out.write_all(&[0; HEADER])?;
    job.each(
        |_, track| track_bytes(track),
        |place, bytes| {
            table[usize::from(place.cylinder) * 2 + usize::from(place.head)] =
                if bytes.is_empty() { 0 } else { size };
            size = size.saturating_add(bytes.len() as u32);
            Ok(out.write_all(&bytes)?)
        },
    )?;
    let mut header = job.comment()[..job.comment().len().min(NAME_BYTES)].to_vec();
    if header.len() < job.comment().len() {
        job.lose_everywhere(LossKind::Comment);
    }
    header.resize(0x1B, 0);
    let is_high = job.tracks.iter().any(|(_, track)| sectors::setting(track) > 400.0);
    header.push(if is_high {
        HIGH_DENSITY
    } else if cylinders > 44 {
        0x10
    } else {
        0
    });
    [size].iter().chain(&table).try_for_each(|&word| header.write_u32::<LE>(word))?;
    out.seek(SeekFrom::Start(0))?;
    out.write_all(&header).map_err(Error::from)
}

fn track_bytes(track: &Track) -> Result<Vec<u8>> {
    let sectors = sectors::writable(track, 255)?;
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
        bytes.extend(sectors::id_bytes(sector.id));
        bytes.extend([sectors.len() as u8, 0, density, deleted, status, 0, 0, 0, 0, 0]);
        bytes.write_u16::<LE>(sector.data.len() as u16)?;
        bytes.extend(&sector.data);
    }
    Ok(bytes)
}
