//! Teledisk: a header, perhaps a comment, and tracks of sectors whose data is run-length coded. All that
//! follows the header may be compressed once more, by [`lzw`] or by [`lzhuf`].

mod lzhuf;
mod lzw;
mod tracks;

use crc::{CRC_16_TELEDISK, Crc};
use tracks::TrackParser;

use super::{Context, Kind, Opened, Probe, Score};
use crate::date::CalendarTime;
use crate::input::{CharacterSet, Cursor, ENFORCE_CHECKSUMS};
use crate::{Error, Level, Result};

pub(super) static TD0: Kind =
    Kind { description: "Teledisk", extensions: &["td0"], score, ..Kind::new("td0", Level::Track, open) };

const HEADER_BYTES: usize = 12;
const PLAIN_MAGIC: &[u8] = b"TD";
const PACKED_MAGIC: &[u8] = b"td";

/// Teledisk 2.0 changed from LZW to LZHUF.
const FIRST_LZHUF_VERSION: u8 = 20;

/// A flag in the header's byte for the stepping.
const HAS_COMMENT: u8 = 0x80;

static CRC: Crc<u16> = Crc::<u16>::new(&CRC_16_TELEDISK);

/// Two letters are too little to go by, so the header's checksum or the extension must agree.
fn score(probe: &Probe<'_>) -> Score {
    let has_magic = probe.head.starts_with(PLAIN_MAGIC) || probe.head.starts_with(PACKED_MAGIC);
    Score::Magic
        .when(has_magic && (probe.extension == "td0" || probe.head.first_chunk().is_some_and(is_intact)))
}

fn is_intact(header: &[u8; HEADER_BYTES]) -> bool {
    let [fields @ .., low, high] = *header;
    !ENFORCE_CHECKSUMS || CRC.checksum(&fields) == u16::from_le_bytes([low, high])
}

fn open(context: &Context<'_>) -> Result<Opened> {
    let bytes = context.all_bytes()?;
    let header = Cursor::new(&bytes, 0).array::<HEADER_BYTES>()?;
    if !is_intact(&header) {
        return Err(Error::malformed("the header has a wrong checksum"));
    }
    let [_, _, volume, _, version, rate, _, stepping, ..] = header;
    let stored = &bytes[HEADER_BYTES..];
    let body = if header.starts_with(PLAIN_MAGIC) {
        stored.to_vec()
    } else if version < FIRST_LZHUF_VERSION {
        lzw::unpack(stored, context.budget)?
    } else {
        lzhuf::unpack(stored, context.budget)?
    };

    let mut cursor = Cursor::new(&body, HEADER_BYTES as u64);
    let comment = if stepping & HAS_COMMENT != 0 { Comment::read(&mut cursor)? } else { Comment::default() };
    let mut opened = TrackParser::new(rate, context.budget).open(cursor, context.source)?;
    if volume > 0 {
        let number = u16::from(volume) + 1;
        opened.faults.push(format!("this is volume {number} of a set, and the others are not read"));
    }
    opened.header.comment = comment.text;
    opened.header.character_set = CharacterSet::Dos;
    opened.header.date = comment.date;
    Ok(opened)
}

#[derive(Default)]
struct Comment {
    text: Vec<u8>,
    date: Option<i64>,
}

impl Comment {
    fn read(cursor: &mut Cursor<'_>) -> Result<Self> {
        let _checksum = cursor.u16()?;
        let len = cursor.u16()?;
        let [year, month, day, hour, minute, second] = cursor.array()?;
        let date = CalendarTime {
            year: 1900 + u16::from(year),
            month: month.saturating_add(1),
            day,
            hour,
            minute,
            second,
        };
        let lines: Vec<&[u8]> = cursor.take(len.into())?.split(|&byte| byte == 0).collect();
        Ok(Self { text: lines.join(&b"\r\n"[..]).trim_ascii_end().to_vec(), date: date.to_seconds() })
    }
}
