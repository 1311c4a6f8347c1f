//! Reading DSK and extended DSK.

use std::ops::Range;

use fluxlock_codec::{Encoding, Place, Status};

use super::{
    BLOCK, CRC_ERROR, DELETED, ENTRY, EXTENDED, MOST_TRACKS, NO_MARK, STORED_OF_8K, TRACK, TRACK_HEADER,
    header_bytes,
};
use crate::container::sectors::{self, Listing, Tracks};
use crate::container::{Context, Opened};
use crate::input::Cursor;
use crate::limits::Budget;
use crate::{Error, Result};

/// Starts an optional list of the sectors' positions, after the last track.
const OFFSETS: &[u8] = b"Offset-Info";

struct Dsk<'a> {
    bytes: &'a [u8],
    is_extended: bool,
    budget: &'a Budget,
    tracks: Tracks,
    /// Some sector is stored with the CRC and gap that follow it.
    has_gaps: bool,
}

pub(super) fn open(context: &Context<'_>) -> Result<Opened> {
    let bytes = context.whole()?;
    let mut cursor = Cursor::new(&bytes, 0);
    let is_extended = cursor.take(0x30)?.starts_with(&EXTENDED[..8]);
    let (cylinders, heads, size) =
        (usize::from(cursor.u8()?), usize::from(cursor.u8()? & 0x7F), usize::from(cursor.u16()?));
    let sizes = cursor.take(MOST_TRACKS)?;
    if !(1..=2).contains(&heads) || is_extended && cylinders * heads > MOST_TRACKS {
        return Err(Error::malformed(format_args!(
            "the header gives {cylinders} cylinders and {heads} sides"
        )));
    }
    let mut file = Dsk {
        bytes: &bytes,
        is_extended,
        budget: context.budget,
        tracks: Tracks::default(),
        has_gaps: false,
    };
    let mut offset = BLOCK;
    let outcome = (0..cylinders * heads).try_for_each(|at| {
        let place = Place::new((at / heads) as u16, (at % heads) as u8);
        let size = if is_extended { usize::from(sizes[at]) * BLOCK } else { size };
        let block = offset..offset + size;
        offset += size;
        // Blank tracks at the end may be left out, or have a short header.
        if size == 0 || size == BLOCK && bytes.len() < block.start + TRACK_HEADER {
            file.tracks.add(place, Listing::default());
            return Ok(());
        }
        file.read_track(place, block).map_err(|error| error.within(format_args!("track {place}")))
    });
    let mut opened = file.tracks.opened(context.source).despite(outcome)?;
    opened.header.has_gaps = file.has_gaps;
    opened.header.has_positions = bytes.get(offset..).is_some_and(|rest| rest.starts_with(OFFSETS));
    Ok(opened)
}

impl Dsk<'_> {
    fn read_track(&mut self, place: Place, block: Range<usize>) -> Result<()> {
        let start = block.start.min(self.bytes.len());
        let mut cursor = Cursor::new(&self.bytes[start..], start as u64);
        let head = cursor.array::<16>()?;
        if !head.starts_with(&TRACK[..10]) {
            return Err(Error::malformed(format_args!("offset {start} does not hold its header")));
        }
        let [_, _, rate, coding, size_code, count, _, _] = cursor.array()?;
        // Early SAMdisk put these two among the padding.
        let (rate, coding) = if (rate, coding) == (0, 0) { (head[0x0D], head[0x0E]) } else { (rate, coding) };
        let encoding = if coding == 1 { Encoding::Fm } else { Encoding::Mfm };
        let count = usize::from(count);
        let entries = cursor.take(ENTRY * count)?;
        if count > 0 {
            cursor.take(header_bytes(count) - TRACK_HEADER - entries.len())?;
        }
        // A sector's data never runs on into the next track.
        let mut room = block.len().saturating_sub(header_bytes(count));
        let mut standard_length = 128 << size_code.min(7);
        if size_code >= 6 && standard_length * count > room {
            standard_length = STORED_OF_8K;
        }
        let mut listing =
            Listing::new([250.0, 500.0, 1000.0].get(usize::from(rate).wrapping_sub(1)).copied());
        let outcome = entries.as_chunks::<ENTRY>().0.iter().try_for_each(|&entry| {
            let [.., low, high] = entry;
            let length =
                if self.is_extended { u16::from_le_bytes([low, high]).into() } else { standard_length };
            let stored = cursor.take(length.min(room))?;
            room -= stored.len();
            self.add_sector(&mut listing, encoding, entry, stored)
        });
        if outcome.is_ok() {
            listing.record = Some(block);
        }
        self.tracks.add(place, listing);
        outcome
    }

    fn add_sector(
        &mut self,
        listing: &mut Listing,
        encoding: Encoding,
        [cylinder, head, number, size_code, status1, status2, ..]: [u8; ENTRY],
        stored: &[u8],
    ) -> Result<()> {
        let id = sectors::id([cylinder, head, number, size_code]);
        self.budget.sector(id.size())?;
        let has_data = status2 & NO_MARK == 0 && !stored.is_empty();
        let (is_deleted, has_data_error) = (status2 & DELETED != 0, status2 & CRC_ERROR != 0);
        let mut sector = sectors::stored_sector(id, has_data.then_some(stored), is_deleted, has_data_error);
        if self.is_extended && stored.len() > id.size() {
            if sector.status == Status::Bad && stored.len().is_multiple_of(id.size()) {
                sector.weak = differing(stored, id.size());
            } else {
                self.has_gaps = true;
            }
        }
        if status1 & CRC_ERROR != 0 && !has_data_error {
            listing.push_bad_id(sector);
        } else {
            listing.push(encoding, sector);
        }
        Ok(())
    }
}

/// The bytes in which several reads of `size` bytes differ. Some weak bytes agree by chance, so short
/// stretches between two that differ count too.
fn differing(reads: &[u8], size: usize) -> Vec<Range<usize>> {
    let bytes: Vec<usize> =
        (0..size).filter(|&at| reads.iter().skip(at).step_by(size).any(|&byte| byte != reads[at])).collect();
    bytes.chunk_by(|a, b| b - a <= 4).map(|run| run[0]..run[run.len() - 1] + 1).collect()
}
