//! Reading DMK, as a controller would read each track.

use std::ops::Range;

use crc::{CRC_16_IBM_3740, Crc};
use fluxlock_codec::{Encoding, Place, Sector, SectorId, Status};

use super::{FM_ONCE, HEADER, IS_MFM, LONGEST, ONE_SIDE, PROTECTED, RX02, TABLE};
use crate::container::header::Settings;
use crate::container::sectors::{self, Listing, Tracks};
use crate::container::{Context, Opened};
use crate::limits::Budget;
use crate::{Error, Result};

static CRC: Crc<u16> = Crc::<u16>::new(&CRC_16_IBM_3740);

const ID_MARK: u8 = 0xFE;
/// The mark, four bytes and the CRC.
const ID_BYTES: usize = 7;
const MFM_SYNC: [u8; 3] = [0xA1; 3];
const RX02_DATA_MARK: u8 = 0xFD;
const RX02_DELETED_MARK: u8 = 0xF9;

/// An ID that lies further into a track than this shows that the track is of high density.
const DOUBLE_DENSITY_REACH: usize = 6600;

pub(super) fn open(context: &Context<'_>) -> Result<Opened> {
    let bytes = context.whole()?;
    let (&header, body) =
        bytes.split_first_chunk::<HEADER>().ok_or_else(|| Error::malformed("the header is cut off"))?;
    let [protection, cylinders, low, high, flags, ..] = header;
    let len = usize::from(u16::from_le_bytes([low, high])).max(TABLE + 1);
    let heads = if flags & ONE_SIDE != 0 { 1 } else { 2 };
    let count = usize::from(cylinders) * heads;
    let mut tracks = Tracks::default();
    for (at, bytes) in body.chunks(len).take(count).enumerate() {
        let track = StoredTrack {
            bytes,
            fm_stride: if flags & FM_ONCE != 0 { 1 } else { 2 },
            is_rx02: flags & RX02 != 0,
        };
        let mut listing = track.read(context.budget)?;
        listing.record = Some(HEADER + at * len..HEADER + at * len + bytes.len());
        tracks.add(Place::new((at / heads) as u16, (at % heads) as u8), listing);
    }
    let cut =
        format!("the file has {} of the {} bytes that its header gives", bytes.len(), HEADER + count * len);
    let outcome = if body.len() < count * len { Err(Error::malformed(cut)) } else { Ok(()) };
    let mut opened = tracks.opened(context.source).despite(outcome)?;
    opened.header.write_protected = protection == PROTECTED;
    opened.header.settings = Settings::Dmk(header);
    opened.header.has_gaps = true;
    Ok(opened)
}

/// The table of IDs, and then the bytes of one turn.
struct StoredTrack<'a> {
    bytes: &'a [u8],
    /// How often each byte of FM is stored.
    fm_stride: usize,
    is_rx02: bool,
}

/// A data field, and the bytes of the track that it covers.
struct DataField {
    sector: Sector,
    span: Range<usize>,
}

impl StoredTrack<'_> {
    fn read(&self, budget: &Budget) -> Result<Listing> {
        let pointers = self.pointers();
        // A track longer than the disk needs is padded, so the IDs' reach says more than its length.
        let reach = pointers.last().map_or(0, |&(offset, encoding)| {
            offset * if encoding == Encoding::Fm { 2 / self.fm_stride } else { 1 }
        });
        let mut listing = Listing::new(Some(if reach > DOUBLE_DENSITY_REACH { 500.0 } else { 250.0 }));
        let mut unread = TABLE;
        let mut last_encoding = None;
        for (offset, encoding) in pointers {
            // Some writers point one byte off in FM.
            let is_mark = |&at: &usize| at >= TABLE && self.bytes.get(at) == Some(&ID_MARK);
            let Some(start) = [offset, offset + 1, offset - 1].into_iter().find(is_mark) else { continue };
            self.add_data_without_id(&mut listing, unread..start, encoding, budget)?;
            last_encoding = Some(encoding);
            let id_field = self.take(start, ID_BYTES, self.stride(encoding));
            let id = sectors::id([id_field[1], id_field[2], id_field[3], id_field[4]]);
            let id_end = start + ID_BYTES * self.stride(encoding);
            unread = unread.max(id_end);
            if !is_sound(encoding, &id_field) {
                // Its size cannot be trusted, so its data is looked for as that of no ID.
                listing.push_bad_id(Sector::missing(id, 0));
                continue;
            }
            budget.sector(id.size())?;
            let Some(field) =
                self.data_mark(id_end, encoding).map(|mark| self.data_field(id, mark, encoding))
            else {
                listing.push(encoding, sectors::sector(id, None, false, false));
                continue;
            };
            listing.is_rx02 |= field.sector.size > id.size();
            unread = unread.max(field.span.end);
            listing.push(encoding, field.sector);
        }
        let encoding = last_encoding.unwrap_or(Encoding::Mfm);
        self.add_data_without_id(&mut listing, unread..self.bytes.len(), encoding, budget)?;
        Ok(listing)
    }

    /// The offset and encoding of each ID.
    fn pointers(&self) -> Vec<(usize, Encoding)> {
        let mut pointers: Vec<(usize, Encoding)> = Vec::new();
        for pointer in self.bytes.as_chunks().0.iter().take(TABLE / 2).map(|&pair| u16::from_le_bytes(pair)) {
            let offset = usize::from(pointer) & LONGEST;
            if offset <= pointers.last().map_or(TABLE - 1, |last| last.0) {
                break;
            }
            pointers.push((offset, if pointer & IS_MFM != 0 { Encoding::Mfm } else { Encoding::Fm }));
        }
        pointers
    }

    fn stride(&self, encoding: Encoding) -> usize {
        if encoding == Encoding::Fm { self.fm_stride } else { 1 }
    }

    /// The byte at `offset`. Past the end of the turn, the track starts again.
    fn byte(&self, offset: usize) -> u8 {
        self.bytes[TABLE + (offset - TABLE) % (self.bytes.len() - TABLE)]
    }

    fn take(&self, start: usize, count: usize, stride: usize) -> Vec<u8> {
        (0..count).map(|at| self.byte(start + at * stride)).collect()
    }

    fn is_data_mark(&self, offset: usize, encoding: Encoding) -> bool {
        let before = if encoding == Encoding::Fm { 0x00 } else { MFM_SYNC[0] };
        let byte = self.byte(offset);
        (matches!(byte, 0xF8..=0xFB) || self.is_rx02 && byte == RX02_DATA_MARK)
            && self.byte(offset - self.stride(encoding)) == before
    }

    /// The offset of the data mark that belongs to an ID which ends at `id_end`.
    fn data_mark(&self, id_end: usize, encoding: Encoding) -> Option<usize> {
        let reach = if encoding == Encoding::Fm { 30 } else { 60 };
        let mut offsets = (1..reach).map(|bytes| id_end + bytes * self.stride(encoding));
        offsets.find(|&offset| self.is_data_mark(offset, encoding))
    }

    fn data_field(&self, id: SectorId, mark_offset: usize, encoding: Encoding) -> DataField {
        let mark = self.byte(mark_offset);
        let is_double =
            self.is_rx02 && encoding == Encoding::Fm && matches!(mark, RX02_DATA_MARK | RX02_DELETED_MARK);
        let (size, stride) = if is_double { (2 * id.size(), 1) } else { (id.size(), self.stride(encoding)) };
        let start = mark_offset + self.stride(encoding);
        let field = [vec![mark], self.take(start, size + 2, stride)].concat();
        let mut sector =
            sectors::sector(id, Some(field[1..=size].to_vec()), false, !is_sound(encoding, &field));
        sector.size = size;
        sector.mark = if mark == RX02_DATA_MARK { 0xFB } else { mark };
        if sector.status == Status::Bad {
            sector.stored_check = Some(u16::from_be_bytes([field[size + 1], field[size + 2]]).into());
        }
        DataField { sector, span: mark_offset..start + (size + 2) * stride }
    }

    /// Adds each data field within `gap` that has a right CRC at one of the usual sizes.
    fn add_data_without_id(
        &self,
        listing: &mut Listing,
        gap: Range<usize>,
        encoding: Encoding,
        budget: &Budget,
    ) -> Result<()> {
        let mut offset = gap.start + self.stride(encoding);
        while offset < gap.end {
            if !matches!(self.bytes[offset], 0xF8..=RX02_DATA_MARK) || !self.is_data_mark(offset, encoding) {
                offset += 1;
                continue;
            }
            budget.work(4096)?;
            let of_size = |size_code| self.data_field(sectors::id([0, 0, 0, size_code]), offset, encoding);
            let is_whole =
                |field: &DataField| field.sector.status == Status::Good && field.span.end <= gap.end;
            match (0..=3).map(of_size).find(is_whole) {
                Some(field) => {
                    offset = field.span.end;
                    listing.push_without_id(field.sector);
                }
                None => offset += 1,
            }
        }
        Ok(())
    }
}

/// Whether `field`, from its mark to its CRC, has the right CRC.
fn is_sound(encoding: Encoding, field: &[u8]) -> bool {
    let syncs: &[u8] = if encoding == Encoding::Fm { &[] } else { &MFM_SYNC };
    CRC.checksum(&[syncs, field].concat()) == 0
}
