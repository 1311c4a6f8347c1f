//! Reading D88.

use fluxlock_codec::{Encoding, Place};

use super::{
    DELETED, HEADER_BYTES, ID_ERROR, Media, NAME_BYTES, NO_DATA, NO_ID, PROTECTION_AT, SINGLE_DENSITY,
    SINGLE_DENSITY_ENCODING, TABLE_AT, TABLE_ENTRIES,
};
use crate::Result;
use crate::container::listing::{Listing, Listings};
use crate::container::sectors::{self, DOUBLE_DENSITY, DataFlags, HIGH_DENSITY};
use crate::container::{Context, Opened, Probe, Score};
use crate::input::{CharacterSet, Cursor, to_index};
use crate::limits::Budget;

/// Older files have a table of only so many entries.
const SHORT_TABLE_ENTRIES: usize = 160;
const SHORT_HEADER_BYTES: u32 = (TABLE_AT + 4 * SHORT_TABLE_ENTRIES) as u32;

/// No floppy makes a file of this size.
const IMPLAUSIBLE_SIZE: u32 = 1 << 24;

struct Head<'a> {
    name: &'a [u8],
    write_protected: bool,
    media: Media,
    /// The bytes of this disk. Another may follow it in the same file.
    size: u32,
    offsets: Vec<u32>,
}

impl<'a> Head<'a> {
    fn read(bytes: &'a [u8]) -> Result<Self> {
        let mut cursor = Cursor::new(bytes, 0);
        let name = &cursor.take(PROTECTION_AT)?[..=NAME_BYTES];
        let [protection, media] = cursor.array()?;
        let size = cursor.u32()?;
        let mut offsets = cursor.u32s(SHORT_TABLE_ENTRIES)?;
        if !offsets.contains(&SHORT_HEADER_BYTES) {
            offsets.extend(cursor.u32s(TABLE_ENTRIES - SHORT_TABLE_ENTRIES)?);
        }
        Ok(Self { name, write_protected: protection != 0, media: Media(media), size, offsets })
    }

    /// The place and the offset of each track.
    fn tracks(&self) -> Vec<(Place, u32)> {
        let used = || (0u16..).zip(&self.offsets).filter(|(_, offset)| (1..self.size).contains(offset));
        // A disk of one side has one entry to a cylinder in some files, and two in others.
        let has_one_side = self.media.0 >= Media::FORTY_TRACKS_ONE_SIDE.0;
        let is_by_cylinder = has_one_side && used().any(|(entry, _)| entry % 2 == 1);
        let place = |entry: u16| {
            if is_by_cylinder { Place::new(entry, 0) } else { Place::new(entry / 2, entry as u8 % 2) }
        };
        used().map(|(entry, &offset)| (place(entry), offset)).collect()
    }
}

/// D88 has no magic, but its first track always follows the table.
pub(super) fn score(probe: &Probe<'_>) -> Score {
    let Ok(head) = Head::read(probe.head) else { return Score::None };
    let first_track = head.offsets[..SHORT_TABLE_ENTRIES].iter().copied().filter(|&offset| offset != 0).min();
    let follows_table =
        first_track.is_some_and(|offset| [SHORT_HEADER_BYTES, HEADER_BYTES as u32].contains(&offset));
    let is_known_media = matches!(
        head.media,
        Media::FORTY_TRACKS
            | Media::EIGHTY_TRACKS
            | Media::HIGH_DENSITY
            | Media::FORTY_TRACKS_ONE_SIDE
            | Media::EIGHTY_TRACKS_ONE_SIDE
    );
    let has_plausible_size = (HEADER_BYTES as u32..IMPLAUSIBLE_SIZE).contains(&head.size);
    Score::Structure.when(follows_table && is_known_media && has_plausible_size)
}

pub(super) fn open(context: &Context<'_>) -> Result<Opened> {
    let bytes = context.all_bytes()?;
    let head = Head::read(&bytes)?;
    let setting = if head.media == Media::HIGH_DENSITY { HIGH_DENSITY } else { DOUBLE_DENSITY };
    let mut listings = Listings::default();
    let mut first_error = None;
    // Each track has its own offset, so those after a malformed one can still be read.
    for (place, offset) in head.tracks() {
        let start = to_index(offset.into()).min(bytes.len());
        let cursor = Cursor::new(&bytes[start..], start as u64);
        if let Err(error) = read_track(cursor, place, setting, &mut listings, context.budget) {
            first_error.get_or_insert(error.within(format_args!("track {place}")));
        }
    }
    let mut opened = listings.into_opened(context.source).keep_partial(first_error.map_or(Ok(()), Err))?;
    let name = head.name.split(|&byte| byte == 0).next().unwrap_or_default();
    opened.header.comment = name.trim_ascii_end().to_vec();
    opened.header.character_set = CharacterSet::ShiftJis;
    opened.header.write_protected = head.write_protected;
    opened.header.settings = Some(Box::new(head.media));
    if context.source.len() >= u64::from(head.size) + HEADER_BYTES as u64 {
        opened.faults.push(format!("only the first disk is read; another starts at offset {}", head.size));
    }
    Ok(opened)
}

fn read_track(
    mut cursor: Cursor<'_>,
    place: Place,
    setting: f64,
    listings: &mut Listings,
    budget: &Budget,
) -> Result<()> {
    // Each sector's header has the number on the track after the ID. Some files have it big-endian.
    let [.., low, high] = cursor.clone().array::<6>()?;
    let count = low.max(high);
    let start = cursor.offset();
    let mut listing = Listing::new(Some(setting));
    let outcome = (0..count).try_for_each(|_| read_sector(&mut cursor, &mut listing, budget));
    if outcome.is_ok() {
        listing.record = Some(to_index(start)..to_index(cursor.offset()));
    }
    listings.add(place, listing);
    outcome
}

fn read_sector(cursor: &mut Cursor<'_>, listing: &mut Listing, budget: &Budget) -> Result<()> {
    let id = sectors::id(cursor.array()?);
    let [_, _, density, deleted, status, ..] = cursor.array::<10>()?;
    let data = cursor.take_u16_counted()?;
    budget.sector(id.size())?;

    let status = status & 0xF0;
    let flags = DataFlags {
        is_deleted: deleted == DELETED || status == DELETED,
        has_error: !matches!(status, 0 | DELETED | ID_ERROR | NO_ID),
    };
    let sector = if data.is_empty() || status == NO_DATA {
        sectors::without_data(id)
    } else {
        sectors::with_stored_data(id, data, flags)
    };
    let encoding = if density & SINGLE_DENSITY != 0 { SINGLE_DENSITY_ENCODING } else { Encoding::Mfm };
    match status {
        ID_ERROR => listing.push_bad_id(sector),
        NO_ID => listing.push_without_id(sector),
        _ => listing.push(encoding, sector),
    }
    Ok(())
}
