//! The optional parts of a file: the extension block, with its write splices, and the footer. Whatever is
//! wrong with them is passed over, since the flux does not depend on them.

use super::{TABLE_END, TABLE_ENTRIES};
use crate::input::{Cursor, Source};

const EXTENSION_ID: &[u8; 4] = b"EXTS";
const SPLICES_ID: &[u8; 4] = b"WRSP";
const LARGEST_EXTENSION: u64 = 1 << 16;

const FOOTER_BYTES: u64 = 48;
pub(super) const FOOTER_ID: &[u8; 4] = b"FPCS";

/// The write splice of each entry of the table, if an extension block before `first_track` lists them.
pub(super) fn read_splices(source: &Source, first_track: u64) -> Option<Vec<u32>> {
    let room = first_track.checked_sub(TABLE_END as u64)?;
    let bytes = source.bytes(TABLE_END as u64, room.min(LARGEST_EXTENSION)).ok()?;
    let block = Cursor::new(bytes.strip_prefix(EXTENSION_ID)?, 0).take_u32_counted().ok()?;
    let mut chunks = Cursor::new(block, 0);
    loop {
        let id = chunks.array::<4>().ok()?;
        let body = chunks.take_u32_counted().ok()?;
        if &id == SPLICES_ID {
            // A word of flags comes first.
            return Cursor::new(body.get(4..)?, 0).u32s(TABLE_ENTRIES).ok();
        }
    }
}

/// An extension block that lists `splices`.
pub(super) fn splices_block(splices: [u32; TABLE_ENTRIES]) -> Vec<u8> {
    let chunk = |id: &[u8], body: &[u8]| [id, &(body.len() as u32).to_le_bytes(), body].concat();
    let flags_and_splices = [&[0; 4], splices.map(u32::to_le_bytes).as_flattened()].concat();
    chunk(EXTENSION_ID, &chunk(SPLICES_ID, &flags_and_splices))
}

#[derive(Default)]
pub(super) struct Footer {
    /// The drive's maker, model and serial number, and the user's name.
    pub strings: [Vec<u8>; 4],
    pub comment: Vec<u8>,
    /// In seconds since 1970.
    pub created: Option<i64>,
}

pub(super) fn read_footer(source: &Source) -> Option<Footer> {
    let bytes = source.bytes(source.len().checked_sub(FOOTER_BYTES)?, FOOTER_BYTES).ok()?;
    if !bytes.ends_with(FOOTER_ID) {
        return None;
    }
    let mut cursor = Cursor::new(&bytes, 0);
    let offsets: [u32; 6] = cursor.u32s(6).ok()?.try_into().ok()?;
    let [maker, model, serial, user, _application, comment] = offsets.map(|offset| string_at(source, offset));
    let created = cursor.i64().ok()?;
    Some(Footer { strings: [maker, model, serial, user], comment, created: (created > 0).then_some(created) })
}

/// The string at `offset`, which starts with its length. An offset of 0 stands for none.
fn string_at(source: &Source, offset: u32) -> Vec<u8> {
    if offset == 0 {
        return Vec::new();
    }
    let bytes = source.bytes(offset.into(), 2 + u64::from(u16::MAX)).unwrap_or_default();
    Cursor::new(&bytes, 0).take_u16_counted().unwrap_or_default().to_vec()
}
