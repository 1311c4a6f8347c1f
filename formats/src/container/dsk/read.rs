//! Reading DSK and extended DSK.

use std::ops::Range;

use fluxlock_codec::{Encoding, Place, Status};

use super::{
    BLOCK, CRC_ERROR, DELETED, Dialect, ENCODING_CODES, ENTRY_BYTES, EXTENDED_MAGIC, MOST_TRACKS, NO_MARK,
    SETTING_CODES, SIZE_CODE_OF_8K, STORED_OF_8K, SURE_MAGIC_BYTES, TRACK_HEADER_BYTES, USUAL_ENCODING,
    header_bytes,
};
use crate::container::listing::{Listing, Listings};
use crate::container::sectors::{self, DataFlags, LARGEST_SIZE_CODE};
use crate::container::{Context, Opened};
use crate::input::Cursor;
use crate::limits::Budget;
use crate::{Error, Result};

/// The bytes of the file's magic and of the name of its writer.
const NAMES_BYTES: usize = 0x30;

/// The start of an optional list of the sectors' positions, after the last track.
const POSITIONS_MAGIC: &[u8] = b"Offset-Info";

/// Some weak bytes read the same by chance, so two that differ are joined if they are at most this far apart.
const WEAK_REACH: usize = 4;

/// The header of a file.
struct Head {
    dialect: Dialect,
    heads: usize,
    /// The length of each track, by cylinder and then by head.
    track_bytes: Vec<usize>,
}

impl Head {
    fn read(bytes: &[u8]) -> Result<Self> {
        let mut cursor = Cursor::new(bytes, 0);
        let is_extended = cursor.take(NAMES_BYTES)?.starts_with(&EXTENDED_MAGIC[..SURE_MAGIC_BYTES]);
        let cylinders = usize::from(cursor.u8()?);
        // Some writers keep a flag of their own in the top bit.
        let heads = usize::from(cursor.u8()? & 0x7F);
        let standard_bytes = usize::from(cursor.u16()?);
        let blocks = cursor.take(MOST_TRACKS)?;
        let count = cylinders * heads;
        if !(1..=2).contains(&heads) || is_extended && count > MOST_TRACKS {
            return Err(Error::malformed(format_args!(
                "the header gives {cylinders} cylinders and {heads} sides"
            )));
        }
        Ok(if is_extended {
            let track_bytes = blocks[..count].iter().map(|&blocks| usize::from(blocks) * BLOCK).collect();
            Self { dialect: Dialect::Extended, heads, track_bytes }
        } else {
            Self { dialect: Dialect::Standard, heads, track_bytes: vec![standard_bytes; count] }
        })
    }
}

pub(super) fn open(context: &Context<'_>) -> Result<Opened> {
    let bytes = context.all_bytes()?;
    let head = Head::read(&bytes)?;
    let mut parser = Parser {
        bytes: &bytes,
        dialect: head.dialect,
        budget: context.budget,
        listings: Listings::default(),
        has_gaps: false,
    };
    let mut end = BLOCK;
    let outcome = head.track_bytes.iter().enumerate().try_for_each(|(index, &len)| {
        let place = Place::new((index / head.heads) as u16, (index % head.heads) as u8);
        let start = end;
        end += len;
        parser.read_track(place, start..end).map_err(|error| error.within(format_args!("track {place}")))
    });
    let mut opened = parser.listings.into_opened(context.source).keep_partial(outcome)?;
    opened.header.has_gaps = parser.has_gaps;
    opened.header.has_positions = bytes.get(end..).is_some_and(|rest| rest.starts_with(POSITIONS_MAGIC));
    Ok(opened)
}

struct TrackHeader<'a> {
    setting: Option<f64>,
    encoding: Encoding,
    /// In a standard DSK, this gives the room of every sector.
    size_code: u8,
    entries: &'a [[u8; ENTRY_BYTES]],
}

impl<'a> TrackHeader<'a> {
    /// Reads a header, and leaves `cursor` at the track's data.
    fn read(cursor: &mut Cursor<'a>) -> Result<Self> {
        let start = cursor.offset();
        let magic = cursor.array::<16>()?;
        if !magic.starts_with(b"Track-Info") {
            return Err(Error::malformed(format_args!("offset {start} does not hold its header")));
        }
        let [_, _, mut setting, mut encoding, size_code, count, _, _] = cursor.array()?;
        // Early versions of SAMdisk put these two into the padding of the magic.
        if setting == 0 && encoding == 0 {
            setting = magic[0x0D];
            encoding = magic[0x0E];
        }
        let entries = cursor.take(ENTRY_BYTES * usize::from(count))?;
        if count > 0 {
            cursor.take(header_bytes(count.into()) - TRACK_HEADER_BYTES - entries.len())?;
        }
        let (_, encoding) =
            ENCODING_CODES.into_iter().find(|&(code, _)| code == encoding).unwrap_or(USUAL_ENCODING);
        let setting =
            SETTING_CODES.into_iter().find(|&(code, _)| code == setting).map(|(_, setting)| setting);
        Ok(Self { setting, encoding, size_code, entries: entries.as_chunks().0 })
    }

    /// The bytes that a standard DSK stores of each sector, on a track with `room` for their data.
    fn standard_length(&self, room: usize) -> usize {
        let length = 128 << self.size_code.min(LARGEST_SIZE_CODE);
        if self.size_code >= SIZE_CODE_OF_8K && length * self.entries.len() > room {
            STORED_OF_8K
        } else {
            length
        }
    }
}

struct Parser<'a> {
    bytes: &'a [u8],
    dialect: Dialect,
    budget: &'a Budget,
    listings: Listings,
    /// Some sector is stored with the CRC and the gap that follow it.
    has_gaps: bool,
}

impl Parser<'_> {
    fn read_track(&mut self, place: Place, range: Range<usize>) -> Result<()> {
        // Blank tracks at the end of a file may be left out, or have a short header.
        if range.is_empty() || range.len() == BLOCK && self.bytes.len() < range.start + TRACK_HEADER_BYTES {
            self.listings.add(place, Listing::default());
            return Ok(());
        }
        let start = range.start.min(self.bytes.len());
        let mut cursor = Cursor::new(&self.bytes[start..], start as u64);
        let header = TrackHeader::read(&mut cursor)?;
        // A sector's data never runs on into the next track.
        let mut room = range.len().saturating_sub(header_bytes(header.entries.len()));
        let standard_length = header.standard_length(room);
        let mut listing = Listing::new(header.setting);
        let outcome = header.entries.iter().try_for_each(|&entry| {
            let [.., low, high] = entry;
            let length = match self.dialect {
                Dialect::Standard => standard_length,
                Dialect::Extended => u16::from_le_bytes([low, high]).into(),
            };
            let stored = cursor.take(length.min(room))?;
            room -= stored.len();
            self.add_sector(&mut listing, header.encoding, entry, stored)
        });
        if outcome.is_ok() {
            listing.record = Some(range);
        }
        self.listings.add(place, listing);
        outcome
    }

    fn add_sector(
        &mut self,
        listing: &mut Listing,
        encoding: Encoding,
        entry: [u8; ENTRY_BYTES],
        stored: &[u8],
    ) -> Result<()> {
        let [cylinder, head, number, size_code, status_1, status_2, ..] = entry;
        let id = sectors::id([cylinder, head, number, size_code]);
        self.budget.sector(id.size())?;
        let flags = DataFlags { is_deleted: status_2 & DELETED != 0, has_error: status_2 & CRC_ERROR != 0 };
        let mut sector = if status_2 & NO_MARK != 0 || stored.is_empty() {
            sectors::without_data(id)
        } else {
            sectors::with_stored_data(id, stored, flags)
        };
        // More bytes than the ID states are either further readings of a bad sector, or the gap after it.
        if self.dialect == Dialect::Extended && stored.len() > id.size() {
            if sector.status == Status::Bad && stored.len().is_multiple_of(id.size()) {
                sector.weak = weak_bytes(stored, id.size());
            } else {
                self.has_gaps = true;
            }
        }
        // The first register flags any wrong CRC, and the second only that of the data.
        if status_1 & CRC_ERROR != 0 && !flags.has_error {
            listing.push_bad_id(sector);
        } else {
            listing.push(encoding, sector);
        }
        Ok(())
    }
}

/// The stretches in which several `readings` of `size` bytes differ.
fn weak_bytes(readings: &[u8], size: usize) -> Vec<Range<usize>> {
    let differs = |&at: &usize| readings.iter().skip(at).step_by(size).any(|&byte| byte != readings[at]);
    let differing: Vec<usize> = (0..size).filter(differs).collect();
    differing.chunk_by(|a, b| b - a <= WEAK_REACH).map(|run| run[0]..run[run.len() - 1] + 1).collect()
}
