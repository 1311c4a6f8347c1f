//! Acorn's DFS and ADFS.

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

impl DfsCatalogue {
    fn at(view: &View<'_>, cylinder: usize, head: usize) -> Option<Self> {
        let names = view.sector::<UNIT>(cylinder, head, 0)?;
        let details = view.sector::<UNIT>(cylinder, head, 1)?;
        let (list_bytes, options) = (usize::from(details[5]), details[6]);
        if !list_bytes.is_multiple_of(8) || options & 0xCC != 0 {
            return None;
        }
        let sectors = little(&[details[7], options & 3]);
        let mut used = 2 * UNIT;
        for at in (8..=list_bytes).step_by(8) {
            let (name, file) = (&names[at..at + 7], &details[at..at + 8]);
            let start = little(&[file[7], file[6] & 3]);
            let length = little(&[file[4], file[5], file[6] >> 4 & 3]);
            if length > 0 {
                if start < 2 || name[0] & 0x7F < 0x20 {
                    return None;
                }
                used = used.max(start * UNIT + length);
            }
        }
        let has_usual_size = [35, 40, 80].iter().any(|cylinders| cylinders * view.per_track() == sectors);
        let is_consistent = list_bytes > 0 && used > 2 * UNIT && used <= sectors * UNIT;
        (has_usual_size || is_consistent).then_some(Self { sectors, used })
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
    let is_copy = front.used > 2 * UNIT && title_and_first_file(0) == title_and_first_file(1);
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
    matches!(&start[1..5], b"Hugo" | b"Nick")
}

/// The root directory of a disk with the old kind of map, which stands just after that map.
fn old_root<'a>(view: &View<'a>) -> Option<&'a [u8; UNIT]> {
    adfs_unit(view, if view.size() == UNIT { 2 } else { 4 }).filter(|root| is_directory(root))
}

pub(super) fn adfs(view: &View<'_>) -> Option<Evidence> {
    let Some(root) = old_root(view) else { return new_map(view) };
    let stated = little(&adfs_unit(view, 0)?[0xFC..0xFF]);
    // Directories are found only if the sides are taken in the right order.
    let is_lost_directory = |entry: &[u8]| {
        let has_directory_bit = entry[3] & 0x80 != 0;
        has_directory_bit && adfs_unit(view, little(&entry[22..25])).is_some_and(|start| !is_directory(start))
    };
    let mut entries = root[5..].chunks_exact(26).take_while(|entry| entry[0] != 0);
    let has_lost_directory = view.size() == UNIT && entries.any(is_lost_directory);
    Some(Evidence::found(stated * UNIT == view.total() * view.size() && !has_lost_directory))
}

/// The disc record of the newer formats, which is in the map or else in the boot block.
fn new_map(view: &View<'_>) -> Option<Evidence> {
    let agrees = |record: &[u8]| {
        1usize.checked_shl(record[0].into()) == Some(view.size())
            && usize::from(record[1]) == view.per_track()
            && little(&record[16..20]) == view.total() * view.size()
    };
    let in_map = adfs_unit(view, 0).is_some_and(|map| agrees(&map[4..]));
    let in_boot_block = adfs_unit(view, 0xD).is_some_and(|block| agrees(&block[0xC0..]));
    (in_map || in_boot_block).then_some(Evidence::Confirmed)
}

pub(super) fn adfs_holds_all_in_use(view: &View<'_>) -> Option<bool> {
    old_root(view)?;
    // The old map lists the starts of the free spaces in one unit, and their lengths in the next.
    let (starts, lengths) = (adfs_unit(view, 0)?, adfs_unit(view, 1)?);
    let total = view.total() * view.size() / UNIT;
    let mut spaces = starts.chunks_exact(3).zip(lengths.chunks_exact(3)).take(usize::from(lengths[0xFE]) / 3);
    let at_end = spaces.find(|(start, length)| little(start) + little(length) >= total);
    let used = at_end.map_or(total, |(start, _)| little(start).min(total));
    Some((0..used).all(|nth| adfs_unit(view, nth).is_some()))
}
