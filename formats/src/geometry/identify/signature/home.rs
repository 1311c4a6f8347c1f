//! Home computers that have one disk system each.

use super::{Evidence, View, big, is_printable};

/// What a TR-DOS disk says of itself, near the end of its ninth sector.
struct TrDosDescription {
    cylinders: usize,
    heads: usize,
    /// The sectors before the first free one.
    used: usize,
}

impl TrDosDescription {
    fn of(view: &View<'_>) -> Option<Self> {
        const OFFSET: usize = 0xE1;
        const TR_DOS_ID: u8 = 0x10;
        let sector = view.sector::<256>(0, 0, 8)?;
        let &[free_sector, free_track, disk_type, _, _, _, TR_DOS_ID] = sector[OFFSET..].first_chunk()?
        else {
            return None;
        };
        let (cylinders, heads) = match disk_type {
            0x16 => (80, 2),
            0x17 => (40, 2),
            0x18 => (80, 1),
            0x19 => (40, 1),
            _ => return None,
        };
        Some(Self {
            cylinders,
            heads,
            used: usize::from(free_track) * view.per_track() + usize::from(free_sector),
        })
    }
}

pub(super) fn tr_dos(view: &View<'_>) -> Option<Evidence> {
    let stated = TrDosDescription::of(view)?;
    Some(Evidence::found(stated.cylinders == view.cylinders() && stated.heads == view.heads()))
}

pub(super) fn tr_dos_holds_all_in_use(view: &View<'_>) -> Option<bool> {
    Some(view.holds_first(TrDosDescription::of(view)?.used))
}

/// The +D, DISCiPLE and SAM Coupé. An entry of the directory counts a file's sectors and marks them in
/// a map, and each sector ends with the track and number of the next.
pub(super) fn mgt(view: &View<'_>) -> Option<Evidence> {
    let entry = view.sector::<256>(0, 0, 0)?;
    let name = &entry[1..11];
    let count = big(&entry[11..13]);
    let first_link = [entry[13], entry[14]];
    let marked: u32 = entry[15..210].iter().map(|byte| byte.count_ones()).sum();
    if count == 0 || marked as usize != count || !is_printable(name) {
        return None;
    }
    let follow = |[track, number]: [u8; 2]| {
        // The top bit of a track's number is its side.
        let (cylinder, head) = (track & 0x7F, track >> 7);
        view.sector::<512>(cylinder.into(), head.into(), number.checked_sub(1)?.into())?.last_chunk().copied()
    };
    let last_link = (0..count).try_fold(first_link, |link, _| follow(link));
    Some(Evidence::found(last_link == Some([0, 0])))
}

/// The volume information block of the TI-99/4A.
pub(super) fn ti99(view: &View<'_>) -> Option<Evidence> {
    let block = view.sector::<20>(0, 0, 0)?;
    let total = big(&block[0x0A..0x0C]);
    let per_track = usize::from(block[0x0C]);
    let magic = &block[0x0D..0x10];
    let sides = usize::from(block[0x12]);
    if magic != b"DSK" || per_track != view.per_track() {
        return None;
    }
    // The first disk manager left the number of sides 0, and knew only 40-track drives.
    let has_its_sides = if sides == 0 { view.cylinders() <= 40 } else { sides == view.heads() };
    Some(Evidence::found(has_its_sides && total == view.total()))
}

/// The header of a 1581 disk, on its track 40. It points to the directory, which is at sector 3 of that
/// track, and has the version `D`.
pub(super) fn commodore(view: &View<'_>) -> Option<Evidence> {
    (view.sector(39, 1, 0)? == &[40, 3, b'D']).then_some(Evidence::Confirmed)
}

/// An allocation table has these entries for a block that is kept for the system, and for a free one.
const RESERVED: u8 = 0xFE;
const FREE: u8 = 0xFF;

/// The allocation table of a Thomson disk. After a zero it has an entry for each half of a track, and
/// those of its own track are reserved.
pub(super) fn thomson(view: &View<'_>) -> Option<Evidence> {
    const CYLINDER: usize = 20;
    // An entry names the file's next block, or gives the sectors in its last.
    let is_entry = |entry: &u8| matches!(*entry, 0..=0x9F | 0xC1..=0xC8 | RESERVED | FREE);
    let has_table = |head: usize| {
        let Some([0, entries @ ..]) = view.sector::<81>(CYLINDER, head, 1) else { return false };
        entries[2 * CYLINDER..][..2] == [RESERVED; 2] && entries.iter().all(is_entry)
    };
    // Each side is a disk of its own.
    has_table(0)
        .then(|| if (1..view.heads()).all(has_table) { Evidence::Confirmed } else { Evidence::Likely })
}

/// Microsoft's Disk BASIC on Japanese machines keeps three copies of its allocation table in the last
/// sectors of one track. Each track has two clusters, and those of that track are reserved.
pub(super) fn disk_basic(view: &View<'_>) -> Option<Evidence> {
    const CYLINDER: usize = 18;
    const CLUSTERS: usize = 160;
    let has_tables = |head: usize| {
        let [first, second, third] = [13, 14, 15].map(|index| view.sector::<CLUSTERS>(CYLINDER, head, index));
        let own_track = 2 * CYLINDER + head;
        let is_table = |table: &[u8; CLUSTERS]| table[2 * own_track] == RESERVED && table.contains(&FREE);
        first == second && second == third && first.is_some_and(is_table)
    };
    (0..view.heads()).any(has_tables).then_some(Evidence::Confirmed)
}
