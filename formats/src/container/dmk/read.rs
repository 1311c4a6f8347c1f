//! Reading DMK, as a controller would read each track.

use std::ops::Range;
use std::sync::Arc;

use crc::{CRC_16_IBM_3740, Crc};
use fluxlock_codec::layout::Rx02;
use fluxlock_codec::{Place, Sector, SectorId, Status};

use super::{Density, HEADER_BYTES, Head, ID_BYTES, ID_MARK, LONGEST_TRACK, PROTECTED, RX02, TABLE_BYTES};
use crate::container::listing::{Listing, Listings};
use crate::container::sectors::{self, DATA_MARK, DELETED_MARK, DOUBLE_DENSITY, DataFlags, HIGH_DENSITY};
use crate::container::{Context, Opened};
use crate::limits::Budget;
use crate::{Error, Result};

static CRC: Crc<u16> = Crc::<u16>::new(&CRC_16_IBM_3740);

const RX02_DATA_MARK: u8 = 0xFD;
const RX02_DELETED_MARK: u8 = 0xF9;

/// An ID that lies further into a track than so many bytes shows that the track is of high density.
const DOUBLE_DENSITY_REACH: usize = 6600;

/// A data field without an ID is tried at each size up to this code's, 1 KiB.
const LARGEST_SIZE_CODE_TRIED: u8 = 3;

/// The work of trying one such field at all those sizes.
const WORK_PER_TRY: u64 = 4096;

pub(super) fn open(context: &Context<'_>) -> Result<Opened> {
    let bytes = context.all_bytes()?;
    let (&header, body) =
        bytes.split_first_chunk().ok_or_else(|| Error::malformed("the header is cut off"))?;
    let head = Head::parse(header);
    let track_bytes = usize::from(head.track_bytes).max(TABLE_BYTES + 1);
    let mut listings = Listings::default();
    for (index, bytes) in body.chunks(track_bytes).take(head.tracks()).enumerate() {
        let mut listing = StoredTrack { bytes, head, budget: context.budget }.read()?;
        let start = HEADER_BYTES + index * track_bytes;
        listing.record = Some(start..start + bytes.len());
        listings.add(Place::new((index / head.heads()) as u16, (index % head.heads()) as u8), listing);
    }
    let stated = HEADER_BYTES + head.tracks() * track_bytes;
    let outcome = if bytes.len() < stated {
        Err(Error::malformed(format_args!(
            "the file has {} of the {stated} bytes that its header gives",
            bytes.len()
        )))
    } else {
        Ok(())
    };
    let mut opened = listings.into_opened(context.source).keep_partial(outcome)?;
    opened.header.write_protected = head.protection == PROTECTED;
    opened.header.settings = Some(Box::new(head));
    opened.header.has_gaps = true;
    Ok(opened)
}

/// The table of IDs, and then the bytes of one turn. Offsets count from the start of the table.
struct StoredTrack<'a> {
    bytes: &'a [u8],
    head: Head,
    budget: &'a Budget,
}

/// An entry of the table.
#[derive(Clone, Copy)]
struct Pointer {
    offset: usize,
    density: Density,
}

/// A data field, and the offset at which it ends.
struct DataField {
    sector: Sector,
    end: usize,
}

impl StoredTrack<'_> {
    fn read(&self) -> Result<Listing> {
        let pointers = self.pointers();
        let mut listing = Listing::new(Some(self.setting(&pointers)));
        let mut read_up_to = TABLE_BYTES;
        let mut density = Density::DOUBLE;
        for pointer in pointers {
            let Some(start) = self.id_mark_near(pointer.offset) else { continue };
            density = pointer.density;
            self.add_data_without_id(&mut listing, read_up_to..start, density)?;
            read_up_to = read_up_to.max(self.add_sector(&mut listing, start, density)?);
        }
        self.add_data_without_id(&mut listing, read_up_to..self.bytes.len(), density)?;
        Ok(listing)
    }

    /// The entries of the table. It ends at the first that does not lie further on.
    fn pointers(&self) -> Vec<Pointer> {
        let mut pointers: Vec<Pointer> = Vec::new();
        for &pair in self.bytes.as_chunks().0.iter().take(TABLE_BYTES / 2) {
            let word = u16::from_le_bytes(pair);
            let offset = usize::from(word) & LONGEST_TRACK;
            if offset < pointers.last().map_or(TABLE_BYTES, |last| last.offset + 1) {
                break;
            }
            pointers.push(Pointer { offset, density: Density::of_pointer(word) });
        }
        pointers
    }

    /// The controller's setting. A track may be padded, so its last ID says more than its length does.
    fn setting(&self, pointers: &[Pointer]) -> f64 {
        let Some(last) = pointers.last() else { return DOUBLE_DENSITY };
        let reach = last.offset * last.density.encoding.cell_scale() / self.stride(last.density);
        if reach > DOUBLE_DENSITY_REACH { HIGH_DENSITY } else { DOUBLE_DENSITY }
    }

    /// Some writers point one byte off in single density.
    fn id_mark_near(&self, offset: usize) -> Option<usize> {
        let is_mark = |&at: &usize| at >= TABLE_BYTES && self.bytes.get(at) == Some(&ID_MARK);
        [offset, offset + 1, offset - 1].into_iter().find(is_mark)
    }

    /// Adds the sector whose ID mark is at `start`, and gives the offset at which it ends.
    fn add_sector(&self, listing: &mut Listing, start: usize, density: Density) -> Result<usize> {
        let id_field = self.take(start, ID_BYTES, self.stride(density));
        let id = sectors::id([id_field[1], id_field[2], id_field[3], id_field[4]]);
        let id_end = start + ID_BYTES * self.stride(density);
        if !has_right_crc(density, &id_field) {
            // Its size cannot be trusted, so its data is left to be found as a field without an ID.
            listing.push_bad_id(Sector::missing(id, 0));
            return Ok(id_end);
        }
        self.budget.sector(id.size())?;
        let Some(mark) = self.data_mark_after(id_end, density) else {
            listing.push(density.encoding, sectors::without_data(id));
            return Ok(id_end);
        };
        let field = self.data_field(id, mark, density);
        if field.sector.size > id.size() {
            listing.layout = Some(Arc::new(Rx02::default()));
        }
        listing.push(density.encoding, field.sector);
        Ok(field.end)
    }

    fn stride(&self, density: Density) -> usize {
        self.head.stride(density.encoding)
    }

    fn has_rx02_flag(&self) -> bool {
        self.head.flags & RX02 != 0
    }

    /// The byte at `offset`. Past the end of the turn, the track starts again.
    fn byte(&self, offset: usize) -> u8 {
        self.bytes[TABLE_BYTES + (offset - TABLE_BYTES) % (self.bytes.len() - TABLE_BYTES)]
    }

    fn take(&self, start: usize, count: usize, stride: usize) -> Vec<u8> {
        (0..count).map(|index| self.byte(start + index * stride)).collect()
    }

    fn is_data_mark(&self, offset: usize, density: Density) -> bool {
        let byte = self.byte(offset);
        let is_mark =
            matches!(byte, DELETED_MARK..=DATA_MARK) || self.has_rx02_flag() && byte == RX02_DATA_MARK;
        is_mark && self.byte(offset - self.stride(density)) == density.before_mark
    }

    /// The offset of the data mark that belongs to an ID which ends at `id_end`.
    fn data_mark_after(&self, id_end: usize, density: Density) -> Option<usize> {
        let mut offsets = (1..density.reach).map(|bytes| id_end + bytes * self.stride(density));
        offsets.find(|&offset| self.is_data_mark(offset, density))
    }

    fn data_field(&self, id: SectorId, mark_offset: usize, density: Density) -> DataField {
        let mark = self.byte(mark_offset);
        // Behind a mark in single density, an RX02 field has twice the bytes that its ID states.
        let is_rx02 = self.has_rx02_flag()
            && density.encoding == Density::SINGLE.encoding
            && matches!(mark, RX02_DATA_MARK | RX02_DELETED_MARK);
        let size = if is_rx02 { 2 * id.size() } else { id.size() };
        let stride = if is_rx02 { 1 } else { self.stride(density) };
        let start = mark_offset + self.stride(density);
        let field = [vec![mark], self.take(start, size + 2, stride)].concat();

        let flags = DataFlags { is_deleted: false, has_error: !has_right_crc(density, &field) };
        let mut sector = sectors::with_data(id, field[1..=size].to_vec(), flags);
        sector.size = size;
        sector.mark = if mark == RX02_DATA_MARK { DATA_MARK } else { mark };
        if sector.status == Status::Bad {
            sector.stored_check = Some(u16::from_be_bytes([field[size + 1], field[size + 2]]).into());
        }
        DataField { sector, end: start + (size + 2) * stride }
    }

    /// Adds each data field within `gap` that has a right CRC at one of the usual sizes.
    fn add_data_without_id(&self, listing: &mut Listing, gap: Range<usize>, density: Density) -> Result<()> {
        let mut offset = gap.start + self.stride(density);
        while offset < gap.end {
            // The first test is only there to pass over the bytes of a gap quickly.
            if self.bytes[offset] < DELETED_MARK || !self.is_data_mark(offset, density) {
                offset += 1;
                continue;
            }
            self.budget.work(WORK_PER_TRY)?;
            let of_size = |size_code| self.data_field(sectors::id([0, 0, 0, size_code]), offset, density);
            let is_intact = |field: &DataField| field.sector.status == Status::Good && field.end <= gap.end;
            match (0..=LARGEST_SIZE_CODE_TRIED).map(of_size).find(is_intact) {
                Some(field) => {
                    offset = field.end;
                    listing.push_without_id(field.sector);
                }
                None => offset += 1,
            }
        }
        Ok(())
    }
}

/// Whether `field`, which runs from its mark to its CRC, is intact.
fn has_right_crc(density: Density, field: &[u8]) -> bool {
    CRC.checksum(&[density.sync, field].concat()) == 0
}
