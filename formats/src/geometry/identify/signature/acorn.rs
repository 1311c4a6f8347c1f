//! Acorn's DFS and ADFS.

use std::ops::Range;

use super::{Evidence, View, little};

/// Both systems count in sectors of this size, whatever the disk has.
const UNIT: usize = 256;

/// The catalogue in the first two sectors of a DFS side. Each side is a volume of its own.
struct DfsCatalogue {
    /// The sectors on the side, as stated. Some tools leave this 0.
    sectors: usize,
    /// The bytes from the start of the side to the end of the last file.
    used: usize,
}

/// The catalogue takes the first two units of a side.
const CATALOGUE_UNITS: usize = 2;

/// Each file has this many bytes in both of the catalogue's units. The first such entry is the disk's own.
const DFS_ENTRY: usize = 8;

/// These bits of the disk's options are always clear.
const UNUSED_OPTIONS: u8 = 0xCC;

impl DfsCatalogue {
    fn at(view: &View<'_>, cylinder: usize, head: usize) -> Option<Self> {
        let names = view.sector::<UNIT>(cylinder, head, 0)?;
        let details = view.sector::<UNIT>(cylinder, head, 1)?;
        let &[_, _, _, _, _, list_bytes, options, size_low, ..] = details;
        let list_bytes = usize::from(list_bytes);
        if !list_bytes.is_multiple_of(DFS_ENTRY) || options & UNUSED_OPTIONS != 0 {
            return None;
        }
        let sectors = little(&[size_low, options & 3]);
        let mut used = CATALOGUE_UNITS * UNIT;
        for offset in (DFS_ENTRY..=list_bytes).step_by(DFS_ENTRY) {
            // One byte holds the top two bits of several numbers.
            let &[_, _, _, _, length_low, length_middle, top_bits, start_low] =
                details[offset..].first_chunk()?;
            let start = little(&[start_low, top_bits & 3]);
            let length = little(&[length_low, length_middle, top_bits >> 4 & 3]);
            if length > 0 {
                let starts_with_a_control_code = names[offset] & 0x7F < b' ';
                if start < CATALOGUE_UNITS || starts_with_a_control_code {
                    return None;
                }
                used = used.max(start * UNIT + length);
            }
        }
        let catalogue = Self { sectors, used };
        let has_usual_size = [35, 40, 80].iter().any(|cylinders| cylinders * view.per_track() == sectors);
        (has_usual_size || catalogue.has_files() && used <= sectors * UNIT).then_some(catalogue)
    }

    fn has_files(&self) -> bool {
        self.used > CATALOGUE_UNITS * UNIT
    }
}

pub(super) fn dfs(view: &View<'_>) -> Option<Evidence> {
    let front = DfsCatalogue::at(view, 0, 0)?;
    let is_its_size = |catalogue: &DfsCatalogue| catalogue.sectors == view.cylinders() * view.per_track();
    if !is_its_size(&front) {
        return Some(Evidence::Hinted);
    }
    if view.heads() == 1 {
        // If the next track is a catalogue too, the image probably has two sides.
        let has_second = DfsCatalogue::at(view, 1, 0).is_some_and(|next| is_its_size(&next));
        return Some(Evidence::found(!has_second));
    }
    let has_back = DfsCatalogue::at(view, 0, 1).is_some_and(|back| is_its_size(&back));
    // Acorn's CP/M disks repeat their catalogue half way through the image, which is no second side.
    let title_and_first_file = |head: usize| view.sector::<16>(0, head, 0);
    let is_copy = front.has_files() && title_and_first_file(0) == title_and_first_file(1);
    Some(if has_back && !is_copy { Evidence::Confirmed } else { Evidence::Likely })
}

pub(super) fn dfs_holds_all_in_use(view: &View<'_>) -> Option<bool> {
    let holds_side = |head: usize| {
        let last_byte = DfsCatalogue::at(view, 0, head)?.used - 1;
        let nth = last_byte / UNIT;
        let sector = view.part(nth.checked_div(view.per_track())?, head, nth % view.per_track());
        Some(sector.is_some_and(|sector| sector.len() > last_byte % UNIT))
    };
    Some(holds_side(0)? && holds_side(1).unwrap_or(true))
}

/// Where the old kind of map gives the size of the disk in its first unit, and the length of its list of
/// free spaces in its second.
const OLD_MAP_SIZE: Range<usize> = 0xFC..0xFF;
const OLD_MAP_LIST_BYTES: usize = 0xFE;

/// The old map counts units in numbers of this many bytes.
const ADDRESS: usize = 3;

/// A directory has a header, and then its entries.
const DIRECTORY_HEADER: usize = 5;
const ADFS_ENTRY: usize = 26;

/// Where an entry gives the first unit of its file or directory.
const ENTRY_START: Range<usize> = 22..25;

/// Where the newer formats keep their disc record: in the map, or in this unit of the boot block.
const RECORD_IN_MAP: usize = 4;
const BOOT_BLOCK_UNIT: usize = 0xD;
const RECORD_IN_BOOT_BLOCK: usize = 0xC0;

/// The `nth` 256 bytes of an ADFS disk. With small sectors it fills side 0 before side 1.
fn adfs_unit<'a>(view: &View<'a>, nth: usize) -> Option<&'a [u8; UNIT]> {
    if view.size() == UNIT {
        let track = nth.checked_div(view.per_track())?;
        return view.sector(
            track.checked_rem(view.cylinders())?,
            track / view.cylinders(),
            nth % view.per_track(),
        );
    }
    let per_sector = view.size() / UNIT;
    view.nth(nth.checked_div(per_sector)?)?.get(nth % per_sector * UNIT..)?.first_chunk()
}

fn is_directory(start: &[u8; UNIT]) -> bool {
    matches!(&start[1..DIRECTORY_HEADER], b"Hugo" | b"Nick")
}

/// The root directory of a disk with the old kind of map, which stands just after that map.
/// The map has two units, and with large sectors it is padded to four.
fn old_root<'a>(view: &View<'a>) -> Option<&'a [u8; UNIT]> {
    adfs_unit(view, if view.size() == UNIT { 2 } else { 4 }).filter(|root| is_directory(root))
}

pub(super) fn adfs(view: &View<'_>) -> Option<Evidence> {
    let Some(root) = old_root(view) else { return new_map(view) };
    let stated = little(&adfs_unit(view, 0)?[OLD_MAP_SIZE]);
    // Directories are found only if the sides are taken in the right order.
    let is_lost_directory = |entry: &[u8]| {
        // The top bits of the name are attributes, and the fourth marks a directory.
        let has_directory_bit = entry[3] & 0x80 != 0;
        has_directory_bit
            && adfs_unit(view, little(&entry[ENTRY_START])).is_some_and(|start| !is_directory(start))
    };
    let mut entries = root[DIRECTORY_HEADER..].chunks_exact(ADFS_ENTRY).take_while(|entry| entry[0] != 0);
    let has_lost_directory = view.size() == UNIT && entries.any(is_lost_directory);
    Some(Evidence::found(stated * UNIT == view.total() * view.size() && !has_lost_directory))
}

/// The disc record of the newer formats, which is in the map or else in the boot block.
fn new_map(view: &View<'_>) -> Option<Evidence> {
    let agrees = |record: &[u8]| {
        let (log2_of_size, per_track, disk_bytes) = (record[0], record[1], little(&record[16..20]));
        1usize.checked_shl(log2_of_size.into()) == Some(view.size())
            && usize::from(per_track) == view.per_track()
            && disk_bytes == view.total() * view.size()
    };
    let in_map = adfs_unit(view, 0).is_some_and(|map| agrees(&map[RECORD_IN_MAP..]));
    let in_boot_block =
        adfs_unit(view, BOOT_BLOCK_UNIT).is_some_and(|block| agrees(&block[RECORD_IN_BOOT_BLOCK..]));
    (in_map || in_boot_block).then_some(Evidence::Confirmed)
}

pub(super) fn adfs_holds_all_in_use(view: &View<'_>) -> Option<bool> {
    old_root(view)?;
    // The old map lists the starts of the free spaces in one unit, and their lengths in the next.
    let (starts, lengths) = (adfs_unit(view, 0)?, adfs_unit(view, 1)?);
    let total = view.total() * view.size() / UNIT;
    let mut spaces = starts
        .chunks_exact(ADDRESS)
        .zip(lengths.chunks_exact(ADDRESS))
        .take(usize::from(lengths[OLD_MAP_LIST_BYTES]) / ADDRESS);
    let at_end = spaces.find(|(start, length)| little(start) + little(length) >= total);
    let used = at_end.map_or(total, |(start, _)| little(start).min(total));
    Some((0..used).all(|nth| adfs_unit(view, nth).is_some()))
}
