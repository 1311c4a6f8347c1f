//! ImageDisk: a text header, then each track's sector map and data records.

use fluxlock_codec::{Encoding, Place, Sector, Status, Track};

use super::header::CharacterSet;
use super::sectors::{self, Listing, Tracks};
use super::{Context, Kind, Level, Opened};
use crate::input::Cursor;
use crate::limits::Budget;
use crate::write::{Holds, Job, Sink};
use crate::{Error, LossKind, Result, date};

pub(super) static IMD: Kind = Kind {
    name: "imd",
    description: "ImageDisk",
    extensions: &["imd"],
    level: Level::Track,
    holds_comment: true,
    // ImageDisk's utilities put their own names, such as IMDU, into the files that they write.
    recognise: |probe| {
        matches!(probe.head, [b'I', b'M', b'D', b' ', ..] | [b'I', b'M', b'D', b'A'..=b'Z', b' ', ..])
    },
    open,
    write: Some(write),
};

const END_OF_COMMENT: u8 = 0x1A;
const HAS_CYLINDER_MAP: u8 = 0x80;
const HAS_HEAD_MAP: u8 = 0x40;
const HAS_SIZE_TABLE: u8 = 0xFF;

/// A record's type, less one, is a set of these.
const FILLED: u8 = 1;
const DELETED: u8 = 2;
const ERROR: u8 = 4;

fn open(context: &Context<'_>) -> Result<Opened> {
    let bytes = context.whole()?;
    let end = bytes
        .iter()
        .position(|&byte| byte == END_OF_COMMENT)
        .ok_or_else(|| Error::malformed("the comment has no end"))?;
    let mut cursor = Cursor::new(&bytes[end + 1..], end as u64 + 1);
    let mut tracks = Tracks::default();
    let mut outcome = Ok(());
    while !cursor.is_empty() && outcome.is_ok() {
        let offset = cursor.offset();
        // Old transfer programs pad a file with the end-of-text byte.
        if cursor.rest().iter().all(|&byte| byte == END_OF_COMMENT) {
            break;
        }
        outcome = read_track(&mut cursor, &mut tracks, context.budget)
            .map_err(|error| error.within(format_args!("the track at offset {offset}")));
    }
    let mut opened = tracks.opened(context.source).despite(outcome)?;
    opened.header.character_set = CharacterSet::Dos;
    (opened.date, opened.comment) = split_header(&bytes[4.min(end)..end]);
    Ok(opened)
}

/// The date on the first line, and the comment. A first line of free text is part of the comment.
fn split_header(text: &[u8]) -> (Option<i64>, Vec<u8>) {
    let first = text.split_inclusive(|&byte| byte == b'\n').next().unwrap_or_default();
    let stamp = String::from_utf8_lossy(first).split_once(": ").and_then(|(_, stamp)| date::numbers(stamp));
    let date = stamp.and_then(|[day, month, year, hour, minute, second]| {
        date::from_parts([year, month.max(1), day, hour, minute, second])
    });
    (date, text[if date.is_some() { first.len() } else { 0 }..].trim_ascii_end().to_vec())
}

fn read_track(cursor: &mut Cursor<'_>, tracks: &mut Tracks, budget: &Budget) -> Result<()> {
    let [mode, cylinder, head, count, size_code] = cursor.array()?;
    let (place, count) = (Place::new(cylinder.into(), head & 0x0F), usize::from(count));
    let (encoding, setting) = match mode {
        _ if count == 0 => (Encoding::Mfm, 250.0),
        0..=5 => (
            if mode < 3 { Encoding::Fm } else { Encoding::Mfm },
            [500.0, 300.0, 250.0][usize::from(mode % 3)],
        ),
        6 => (Encoding::Fm, 1000.0),
        7 => (Encoding::Mfm, 1000.0),
        0x80..=0x82 => (Encoding::Mfm, [500.0, 300.0, 250.0][usize::from(mode & 3)]),
        _ => return Err(Error::malformed(format_args!("{mode} is no mode"))),
    };
    if count > 0 && size_code > 7 && size_code != HAS_SIZE_TABLE {
        return Err(Error::malformed(format_args!("{size_code} is no size code")));
    }
    let numbers = cursor.take(count)?;
    let mut map = |flag: u8| cursor.take(if head & flag != 0 { count } else { 0 });
    let (cylinders, heads) = (map(HAS_CYLINDER_MAP)?, map(HAS_HEAD_MAP)?);
    let size =
        |_| if size_code == HAS_SIZE_TABLE { cursor.u16().map(usize::from) } else { Ok(128 << size_code) };
    let sizes: Vec<usize> = (0..count).map(size).collect::<Result<_>>()?;
    let mut read = Listing::new(Some(setting));
    let outcome = numbers.iter().zip(sizes).enumerate().try_for_each(|(at, (&number, size))| {
        budget.sector(size)?;
        let mut id = fluxlock_codec::SectorId::new(place, number, size);
        (id.cylinder, id.head) = (
            cylinders.get(at).map_or(id.cylinder, |&own| own.into()),
            heads.get(at).copied().unwrap_or(id.head),
        );
        if size != id.size() {
            return Err(Error::malformed(format_args!(
                "sector {number} has {size} bytes, which no size code gives"
            )));
        }
        let (flags, data) = match cursor.u8()? {
            0 => (0, None),
            kind @ 1..=8 if (kind - 1) & FILLED != 0 => (kind - 1, Some(vec![cursor.u8()?; size])),
            kind @ 1..=8 => (kind - 1, Some(cursor.take(size)?.to_vec())),
            kind => {
                return Err(Error::malformed(format_args!(
                    "{kind} at offset {} is no record type",
                    cursor.offset() - 1
                )));
            }
        };
        read.push(encoding, sectors::sector(id, data, flags & DELETED != 0, flags & ERROR != 0));
        Ok(())
    });
    if outcome.is_ok() || !read.is_empty() {
        tracks.add(place, read);
    }
    outcome
}

fn write(job: &Job<'_>, out: &mut dyn Sink) -> Result<()> {
    let job = &job.within("IMD", 256, 2)?;
    let [year, month, day, hour, minute, second] = date::to_parts(job.date());
    write!(out, "IMD 1.18: {day:02}/{month:02}/{year:04} {hour:02}:{minute:02}:{second:02}\r\n")?;
    let mut comment = job.comment(CharacterSet::Dos);
    if comment.contains(&END_OF_COMMENT) {
        job.lose_everywhere(LossKind::Comment);
        comment.retain(|&byte| byte != END_OF_COMMENT);
    }
    out.write_all(&comment)?;
    out.write_all(if comment.is_empty() { b"\x1A" } else { b"\r\n\x1A" })?;
    job.each(|place, track| Ok(track_record(job, place, track)), |_, record| Ok(out.write_all(&record)?))
}

fn track_record(job: &Job<'_>, place: Place, track: &Track) -> Vec<u8> {
    job.account_track(track, Holds::default());
    if track.sectors.is_empty() {
        return Vec::new();
    }
    let sectors = sectors::writable(job, track, 255);
    let setting = sectors::setting(track);
    let mode = if track.encoding() == Some(Encoding::Fm) { 0 } else { 3 }
        + if setting > 400.0 {
            0
        } else if setting > 280.0 {
            1
        } else {
            2
        };
    let map = |of: fn(&Sector) -> u8, usual: u8| {
        Some(sectors.iter().map(|sector| of(sector)).collect::<Vec<u8>>())
            .filter(|map| map.iter().any(|&own| own != usual))
    };
    let (cylinders, heads) = (
        map(|sector| sector.id.cylinder as u8, place.cylinder as u8),
        map(|sector| sector.id.head, place.head),
    );
    let size_code = sectors.first().map_or(0, |sector| sector.id.size_code);
    let has_table = size_code > 6 || sectors.iter().any(|sector| sector.id.size_code != size_code);
    let flags =
        cylinders.as_ref().map_or(0, |_| HAS_CYLINDER_MAP) | heads.as_ref().map_or(0, |_| HAS_HEAD_MAP);
    let mut record = vec![
        mode,
        place.cylinder as u8,
        place.head | flags,
        sectors.len() as u8,
        if has_table { HAS_SIZE_TABLE } else { size_code },
    ];
    record.extend(sectors.iter().map(|sector| sector.id.sector));
    record.extend([cylinders, heads].into_iter().flatten().flatten());
    if has_table {
        job.lose(LossKind::MixedSizes, track, None);
        record.extend(sectors.iter().flat_map(|sector| (sector.size as u16).to_le_bytes()));
    }
    for sector in &sectors {
        if sector.id.size_code > 7 {
            job.lose(LossKind::Id, track, Some(sector));
        }
        let flags = if sector.is_deleted() { DELETED } else { 0 }
            | if sector.status == Status::Bad { ERROR } else { 0 };
        match sector.data.split_first() {
            None => record.push(0),
            Some((&first, rest)) if rest.iter().all(|&byte| byte == first) => {
                record.extend([1 + (flags | FILLED), first])
            }
            Some(_) => {
                record.push(1 + flags);
                record.extend(&sector.data);
            }
        }
    }
    record
}
