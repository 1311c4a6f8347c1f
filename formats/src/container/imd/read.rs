//! Reading IMD.

use fluxlock_codec::{Place, Sector, SectorId};

use super::{
    DELETED, END_OF_COMMENT, ERROR, FILLED, HAS_CYLINDER_MAP, HAS_HEAD_MAP, HAS_SIZE_TABLE, MODES, Mode,
    NO_DATA, USUAL_MODE,
};
use crate::container::listing::{Listing, Listings};
use crate::container::sectors::{self, DataFlags, LARGEST_SIZE_CODE};
use crate::container::{Context, Opened};
use crate::date::CalendarTime;
use crate::input::{CharacterSet, Cursor};
use crate::limits::Budget;
use crate::{Error, Result};

/// The letters `IMD`, and a space or a fourth letter.
const MAGIC_BYTES: usize = 4;

pub(super) fn open(context: &Context<'_>) -> Result<Opened> {
    let bytes = context.all_bytes()?;
    let Some(text_end) = bytes.iter().position(|&byte| byte == END_OF_COMMENT) else {
        return Err(Error::malformed("the comment has no end"));
    };
    let mut listings = Listings::default();
    let outcome =
        read_tracks(Cursor::new(&bytes[text_end + 1..], text_end as u64 + 1), &mut listings, context.budget);
    let mut opened = listings.into_opened(context.source).keep_partial(outcome)?;

    // The first line should give the date. If it holds free text instead, that is part of the comment.
    let text = bytes.get(MAGIC_BYTES..text_end).unwrap_or_default();
    let first_line = text.split_inclusive(|&byte| byte == b'\n').next().unwrap_or_default();
    opened.header.date = parse_date(&String::from_utf8_lossy(first_line));
    let comment = if opened.header.date.is_some() { &text[first_line.len()..] } else { text };
    opened.header.comment = comment.trim_ascii_end().to_vec();
    opened.header.character_set = CharacterSet::Dos;
    Ok(opened)
}

/// The date in a line such as `1.18: 24/12/1999 18:30:05`.
fn parse_date(line: &str) -> Option<i64> {
    let (_version, stamp) = line.split_once(": ")?;
    let numbers: Vec<u16> = stamp
        .split(|letter: char| !letter.is_ascii_digit())
        .filter_map(|digits| digits.parse().ok())
        .collect();
    let &[day, month, year, hour, minute, second] = numbers.first_chunk()?;
    let byte = |number: u16| u8::try_from(number).ok();
    let time = CalendarTime {
        year,
        // Some writers count months from 0.
        month: byte(month)?.max(1),
        day: byte(day)?,
        hour: byte(hour)?,
        minute: byte(minute)?,
        second: byte(second)?,
    };
    time.to_seconds()
}

fn read_tracks(mut cursor: Cursor<'_>, listings: &mut Listings, budget: &Budget) -> Result<()> {
    // Old transfer programs pad a file with the byte that ends a text.
    while cursor.rest().iter().any(|&byte| byte != END_OF_COMMENT) {
        let offset = cursor.offset();
        read_track(&mut cursor, listings, budget)
            .map_err(|error| error.within(format_args!("the track at offset {offset}")))?;
    }
    Ok(())
}

fn read_track(cursor: &mut Cursor<'_>, listings: &mut Listings, budget: &Budget) -> Result<()> {
    let header = TrackHeader::read(cursor)?;
    let mut listing = Listing::new(Some(header.mode.setting));
    let outcome = header.sectors.iter().try_for_each(|&(id, size)| {
        budget.sector(size)?;
        if size != id.size() {
            let number = id.sector;
            return Err(Error::malformed(format_args!(
                "sector {number} has {size} bytes, which no size code gives"
            )));
        }
        listing.push(header.mode.encoding, read_sector(cursor, id)?);
        Ok(())
    });
    if outcome.is_ok() || !listing.is_empty() {
        listings.add(header.place, listing);
    }
    outcome
}

/// All that comes before the data of a track.
struct TrackHeader {
    place: Place,
    mode: Mode,
    /// The ID and the stated size of each sector.
    sectors: Vec<(SectorId, usize)>,
}

impl TrackHeader {
    fn read(cursor: &mut Cursor<'_>) -> Result<Self> {
        let [mode, cylinder, head_and_flags, count, size_code] = cursor.array()?;
        let place = Place::new(cylinder.into(), head_and_flags & 0x0F);
        // The mode and the size of an empty track may be anything.
        if count == 0 {
            return Ok(Self { place, mode: USUAL_MODE, sectors: Vec::new() });
        }
        let Some(&mode) = MODES.iter().find(|known| known.code == mode) else {
            return Err(Error::malformed(format_args!("{mode} is no mode")));
        };
        if size_code > LARGEST_SIZE_CODE && size_code != HAS_SIZE_TABLE {
            return Err(Error::malformed(format_args!("{size_code} is no size code")));
        }
        let numbers = cursor.take(count.into())?;
        let mut optional_map =
            |flag: u8| cursor.take(if head_and_flags & flag != 0 { count.into() } else { 0 });
        let cylinders = optional_map(HAS_CYLINDER_MAP)?;
        let heads = optional_map(HAS_HEAD_MAP)?;

        let mut sectors = Vec::new();
        for (index, &number) in numbers.iter().enumerate() {
            let size = if size_code == HAS_SIZE_TABLE { cursor.u16()?.into() } else { 128 << size_code };
            let named = Place::new(
                cylinders.get(index).map_or(place.cylinder, |&own| own.into()),
                heads.get(index).copied().unwrap_or(place.head),
            );
            sectors.push((SectorId::new(named, number, size), size));
        }
        Ok(Self { place, mode, sectors })
    }
}

fn read_sector(cursor: &mut Cursor<'_>, id: SectorId) -> Result<Sector> {
    let offset = cursor.offset();
    let flags = match cursor.u8()? {
        NO_DATA => return Ok(sectors::without_data(id)),
        kind @ 1..=8 => kind - 1,
        kind => return Err(Error::malformed(format_args!("{kind} at offset {offset} is no record type"))),
    };
    let data =
        if flags & FILLED != 0 { vec![cursor.u8()?; id.size()] } else { cursor.take(id.size())?.to_vec() };
    Ok(sectors::with_data(
        id,
        data,
        DataFlags { is_deleted: flags & DELETED != 0, has_error: flags & ERROR != 0 },
    ))
}
