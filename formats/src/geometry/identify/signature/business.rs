//! CP/M machines, North Star and DEC.

use super::{Evidence, View, is_printable, little};
use crate::geometry::arrangement::dec_sector;
use crate::vote::is_uniform;

/// CP/M's mark for an unused entry, which is also what a fresh disk is filled with.
const CPM_UNUSED: u8 = 0xE5;

const CPM_ENTRY: usize = 32;
const CPM_USERS: u8 = 16;
const MOST_RECORDS_IN_AN_EXTENT: u8 = 128;

/// Whether `sector` is part of a CP/M directory, with at least one file.
fn is_cpm_directory(sector: &[u8; 512]) -> bool {
    let is_file = |entry: &[u8]| {
        // The top bits of the name are attributes.
        let name: Vec<u8> = entry[1..12].iter().map(|byte| byte & 0x7F).collect();
        let (user, records) = (entry[0], entry[15]);
        user < CPM_USERS && records <= MOST_RECORDS_IN_AN_EXTENT && name[0] != b' ' && is_printable(&name)
    };
    let mut entries = sector.chunks_exact(CPM_ENTRY);
    entries.clone().any(is_file) && entries.all(|entry| entry[0] == CPM_UNUSED || is_file(entry))
}

/// A Kaypro's boot sector is a jump to itself, and then tells the ROM where to load the system. A disk
/// without a system has only the place of its directory to show, on the second track.
pub(super) fn kaypro(view: &View<'_>) -> Option<Evidence> {
    if let &[0x18, 0xFE, 0x00 | 0x80, 0x80..=0xFF] = view.sector(0, 0, 0)? {
        return Some(Evidence::Confirmed);
    }
    let is_directory = |nth: usize| view.nth(nth).and_then(<[u8]>::first_chunk).is_some_and(is_cpm_directory);
    let starts_there = is_directory(view.per_track()) && !(0..view.per_track()).any(is_directory);
    // Too many other machines share the size of the 80-cylinder disk.
    (starts_there && view.cylinders() == 40).then_some(Evidence::Hinted)
}

/// The first sector ends with a label such as `LGSSDD`: the size of the disk, its sides and its density.
pub(super) fn cromemco(view: &View<'_>) -> Option<Evidence> {
    let label = &view.sector::<128>(0, 0, 0)?[0x78..0x7E];
    // CDOS says large or small, and Cromix the same with a C.
    let sizes: [&[u8]; 2] = if view.cylinders() > 40 { [b"LG", b"CL"] } else { [b"SM", b"CS"] };
    let sides = if view.heads() == 1 { b"SS" } else { b"DS" };
    let density = if view.size() == 128 { b"SD" } else { b"DD" };
    (sizes.contains(&&label[..2]) && label[2..4] == *sides && label[4..] == *density)
        .then_some(Evidence::Confirmed)
}

/// North Star's systems fill side 0 going in and then side 1 coming out, so the outer tracks of side 0
/// are used first and those of side 1 last. That tells the two orders of an image apart, unless the disk
/// is full.
pub(super) fn north_star(view: &View<'_>) -> Option<Evidence> {
    let is_blank = |cylinder: usize, head: usize| {
        (0..view.per_track()).all(|index| view.part(cylinder, head, index).is_some_and(is_uniform))
    };
    const OUTER_CYLINDERS: usize = 3;
    (0..OUTER_CYLINDERS)
        .all(|cylinder| is_blank(cylinder, 1) && !is_blank(cylinder + 1, 0))
        .then_some(Evidence::Likely)
}

/// The home block of RT-11 or Files-11, or the directory of RT-11, on an 8-inch disk.
pub(super) fn dec(view: &View<'_>) -> Option<Evidence> {
    const BLOCK: usize = 512;
    const SYSTEM_NAME_IN_HOME_BLOCK: usize = BLOCK + 0x1F0;
    const DIRECTORY_BLOCK: usize = 6;
    const MOST_SEGMENTS: usize = 31;
    let at = |offset: usize| {
        let nth = offset.checked_div(view.size())?;
        view.part(1, 0, dec_sector(1, nth))?.get(offset % view.size()..)?.first_chunk::<10>()
    };
    let names_system =
        at(SYSTEM_NAME_IN_HOME_BLOCK).is_some_and(|name| name.starts_with(b"DEC") && is_printable(name));
    // The files start after the directory, whose segments have two blocks each.
    let has_directory = at(DIRECTORY_BLOCK * BLOCK).is_some_and(|header| {
        let (segments, first_file_block) = (little(&header[..2]), little(&header[8..]));
        (1..=MOST_SEGMENTS).contains(&segments) && first_file_block == DIRECTORY_BLOCK + 2 * segments
    });
    (names_system || has_directory).then_some(Evidence::Confirmed)
}
