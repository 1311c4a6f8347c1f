//! Teledisk: tracks of sectors with run-length coded data, all perhaps compressed again.

mod lzhuf;
mod lzw;

use crc::{CRC_16_TELEDISK, Crc};
use fluxlock_codec::{Encoding, Place};

use super::header::CharacterSet;
use super::sectors::{self, Listing, Tracks};
use super::{Context, Kind, Level, Opened};
use crate::input::Cursor;
use crate::limits::Budget;
use crate::{Error, Result, date};

pub(super) static TD0: Kind = Kind {
    name: "td0",
    description: "Teledisk",
    extensions: &["td0"],
    level: Level::Track,
    holds_comment: true,
    recognise: |probe| {
        matches!(probe.head, [b'T', b'D', ..] | [b't', b'd', ..])
            && (probe.extension == "td0" || header_is_sound(probe.head))
    },
    open,
    write: None,
};

const HEADER: usize = 12;
const END: u8 = 0xFF;
const IS_FM: u8 = 0x80;
const HAS_COMMENT: u8 = 0x80;

const ERROR: u8 = 0x02;
const DELETED: u8 = 0x04;
const SKIPPED: u8 = 0x10;
const NO_DATA: u8 = 0x20;
const NO_ID: u8 = 0x40;

/// What stands for a sector that Teledisk skipped: the byte with which DOS formats a disk.
const UNUSED_FILL: u8 = 0xF6;

static CRC: Crc<u16> = Crc::<u16>::new(&CRC_16_TELEDISK);

fn header_is_sound(bytes: &[u8]) -> bool {
    bytes.get(..HEADER).is_some_and(|header| CRC.checksum(&header[..10]).to_le_bytes() == header[10..])
}

fn open(context: &Context<'_>) -> Result<Opened> {
    let bytes = context.whole()?;
    let [magic, _, volume, _, version, rate, _, stepping, ..] = Cursor::new(&bytes, 0).array::<HEADER>()?;
    if !header_is_sound(&bytes) {
        return Err(Error::malformed("the header has a wrong checksum"));
    }
    let packed = &bytes[HEADER..];
    let body = match (magic, version) {
        (b'T', _) => packed.to_vec(),
        (_, ..20) => lzw::unpack(packed, context.budget)?,
        _ => lzhuf::unpack(packed, context.budget)?,
    };
    let mut cursor = Cursor::new(&body, HEADER as u64);
    let (mut comment, mut created) = (Vec::new(), None);
    if stepping & HAS_COMMENT != 0 {
        let (_, len, [year, month, day, hour, minute, second]) =
            (cursor.u16()?, cursor.u16()?, cursor.array::<6>()?.map(u16::from));
        created = date::from_parts([1900 + year, 1 + month, day, hour, minute, second]);
        comment = cursor
            .take(len.into())?
            .split(|&byte| byte == 0)
            .collect::<Vec<_>>()
            .join(&b"\r\n"[..])
            .trim_ascii_end()
            .to_vec();
    }
    let mut found = Found::default();
    let outcome = loop {
        match read_track(&mut cursor, rate, &mut found, context.budget) {
            Ok(true) => {}
            outcome => break outcome.map(|_| ()),
        }
    };
    let mut opened = found.tracks.opened(context.source).despite(outcome)?;
    opened.header.character_set = CharacterSet::Dos;
    opened.faults.extend(found.faults);
    if found.skipped > 0 {
        opened.notes.push(format!(
            "Teledisk did not store the sectors that DOS was not using ({} of them); they are filled with {UNUSED_FILL:02X}",
            found.skipped
        ));
    }
    opened.faults.extend(
        (volume > 0).then(|| {
            format!("this is volume {} of a set, and the others are not read", u16::from(volume) + 1)
        }),
    );
    (opened.comment, opened.date) = (comment, created);
    Ok(opened)
}

/// What the tracks so far have held.
#[derive(Default)]
struct Found {
    tracks: Tracks,
    faults: Vec<String>,
    /// The number of sound sectors whose data was not stored.
    skipped: usize,
}

/// Gives whether there was a track.
fn read_track(cursor: &mut Cursor<'_>, rate: u8, found: &mut Found, budget: &Budget) -> Result<bool> {
    if cursor.rest().first() == Some(&END) {
        return Ok(false);
    }
    let (offset, [count, cylinder, head, check]) = (cursor.offset(), cursor.array()?);
    if check != 0 && check != CRC.checksum(&[count, cylinder, head]) as u8 {
        return Err(Error::malformed(format_args!(
            "the track header at unpacked offset {offset} has a wrong checksum"
        )));
    }
    budget.work(200)?;
    let place = Place::new(cylinder.into(), head & 1);
    let encoding = if (rate | head) & IS_FM != 0 { Encoding::Fm } else { Encoding::Mfm };
    let mut read = Listing::new(Some([250.0, 300.0, 500.0, 1000.0][usize::from(rate & 3)]));
    let outcome = (0..count).try_for_each(|_| {
        let (id, [flags, check]) = (sectors::id(cursor.array()?), cursor.array()?);
        budget.sector(id.size())?;
        let has_data = flags & (SKIPPED | NO_DATA) == 0 && id.size_code <= 7;
        let mut data = has_data
            .then(|| {
                cursor
                    .u16()
                    .and_then(|len| cursor.take(len.into()))
                    .and_then(|block| expand(block, id.size()))
            })
            .transpose()?;
        let is_corrupt =
            data.as_ref().is_some_and(|data| data.len() != id.size() || CRC.checksum(data) as u8 != check);
        if is_corrupt && found.faults.len() < 100 {
            found
                .faults
                .push(format!("TD0 track {place}, sector {}: the file's own checksum is wrong", id.sector));
        }
        let is_unused = flags & (SKIPPED | NO_DATA | NO_ID | ERROR) == SKIPPED;
        if is_unused {
            data = Some(vec![UNUSED_FILL; id.size()]);
        }
        let sector = sectors::stored_sector(
            id,
            data.as_deref(),
            flags & DELETED != 0,
            flags & ERROR != 0 || is_corrupt,
        );
        // Teledisk invents an ID for data without one, and lists some sectors twice.
        if flags & NO_ID != 0 {
            read.push_without_id(sector);
        } else if !read.has(&sector) {
            found.skipped += usize::from(is_unused);
            read.push(encoding, sector);
        }
        Ok(())
    });
    found.tracks.add(place, read);
    outcome.map(|()| true).map_err(|error: Error| error.within(format_args!("track {place}")))
}

/// The data of a block that starts with its method. It stops once it has `size` bytes.
fn expand(block: &[u8], size: usize) -> Result<Vec<u8>> {
    let mut cursor = Cursor::new(block, 0);
    let method = cursor.u8()?;
    let mut data = Vec::with_capacity(size);
    while !cursor.is_empty() && data.len() < size {
        let (pattern, times) = match method {
            0 => (cursor.take(cursor.rest().len())?, 1),
            1 => cursor.u16().and_then(|times| Ok((cursor.take(2)?, usize::from(times))))?,
            2 => match cursor.array()? {
                [0, count] => (cursor.take(count.into())?, 1),
                [power, times] => (cursor.take(1 << power.min(15))?, times.into()),
            },
            _ => return Err(Error::malformed(format_args!("{method} is no method of coding a sector"))),
        };
        data.extend(pattern.iter().cycle().take((pattern.len() * times).min(size - data.len())));
    }
    Ok(data)
}
