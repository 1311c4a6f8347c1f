//! Home computers that have one disk system each.

use super::{Evidence, View, big, is_printable};

/// The disk's description, in the ninth sector of a TR-DOS disk.
fn tr_dos_description<'a>(view: &View<'a>) -> Option<&'a [u8; 256]> {
    const ID: u8 = 0x10;
    view.sector(0, 0, 8).filter(|sector| sector[0xE7] == ID && (0x16..=0x19).contains(&sector[0xE3]))
}

pub(super) fn tr_dos(view: &View<'_>) -> Option<Evidence> {
    let stated = match tr_dos_description(view)?[0xE3] {
        0x16 => (80, 2),
        0x17 => (40, 2),
        0x18 => (80, 1),
        _ => (40, 1),
    };
    Some(Evidence::found(stated == (view.cylinders(), view.heads())))
}

pub(super) fn tr_dos_holds_all_in_use(view: &View<'_>) -> Option<bool> {
    let description = tr_dos_description(view)?;
    let (free_sector, free_track) = (usize::from(description[0xE1]), usize::from(description[0xE2]));
    Some(view.holds_first(free_track * view.per_track() + free_sector))
}

/// The +D, DISCiPLE and SAM Coupé. An entry of the directory counts a file's sectors and marks them in
/// a map, and each sector ends with the place of the next.
pub(super) fn mgt(view: &View<'_>) -> Option<Evidence> {
    let entry = view.sector::<256>(0, 0, 0)?;
    let count = big(&entry[11..13]);
    let marked: u32 = entry[15..210].iter().map(|byte| byte.count_ones()).sum();
    if count == 0 || marked as usize != count || !is_printable(&entry[1..11]) {
        return None;
    }
    // The top bit of a track's number is its side.
    let follow = |[track, sector]: [u8; 2]| {
        let data =
            view.sector::<512>((track & 0x7F).into(), (track >> 7).into(), sector.checked_sub(1)?.into())?;
        Some([data[510], data[511]])
    };
    let end = (0..count).try_fold([entry[13], entry[14]], |link, _| follow(link));
    Some(Evidence::found(end == Some([0, 0])))
}

/// The volume information block of the TI-99/4A.
pub(super) fn ti99(view: &View<'_>) -> Option<Evidence> {
    let block = view.sector::<20>(0, 0, 0).filter(|block| &block[0x0D..0x10] == b"DSK")?;
    // The first disk manager left the number of sides 0.
    let (per_track, sides) = (usize::from(block[0x0C]), usize::from(block[0x12]));
    if per_track != view.per_track() {
        return None;
    }
    let has_its_sides = if sides == 0 { view.cylinders() <= 40 } else { sides == view.heads() };
    Some(Evidence::found(has_its_sides && big(&block[0x0A..0x0C]) == view.total()))
}

/// The header of a 1581 disk, on its track 40. It points to the directory, and has the version `D`.
pub(super) fn commodore(view: &View<'_>) -> Option<Evidence> {
    (view.sector(39, 1, 0)? == &[40, 3, b'D']).then_some(Evidence::Confirmed)
}

/// The allocation table on track 20, which reserves the two blocks of that track.
pub(super) fn thomson(view: &View<'_>) -> Option<Evidence> {
    const RESERVED: u8 = 0xFE;
    let is_table = |head: usize| {
        view.sector::<81>(20, head, 1).is_some_and(|table| {
            let is_entry = |entry: &u8| matches!(entry, 0..=0x9F | 0xC1..=0xC8 | 0xFE | 0xFF);
            table[0] == 0 && table[41..43] == [RESERVED; 2] && table[1..].iter().all(is_entry)
        })
    };
    // Each side is a disk of its own.
    is_table(0).then(|| if (1..view.heads()).all(is_table) { Evidence::Confirmed } else { Evidence::Likely })
}

/// Microsoft's Disk BASIC on Japanese machines keeps three copies of its allocation table at the end of
/// one side of cylinder 18.
pub(super) fn disk_basic(view: &View<'_>) -> Option<Evidence> {
    const CLUSTERS: usize = 160;
    let has_tables = |head: usize| {
        let [first, second, third] = [13, 14, 15].map(|index| view.sector::<CLUSTERS>(18, head, index));
        // The directory's own track is marked as reserved, and FF marks a free cluster.
        let own = 4 * 18 + 2 * head;
        let is_table = |table: &[u8; CLUSTERS]| table[own] == 0xFE && table.contains(&0xFF);
        first == second && second == third && first.is_some_and(is_table)
    };
    (0..view.heads()).any(has_tables).then_some(Evidence::Confirmed)
}
