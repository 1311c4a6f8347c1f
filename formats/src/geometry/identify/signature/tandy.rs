//! The TRS-80, the Color Computer and the Dragon.

use super::{Evidence, View, big, is_printable};

/// The cylinder of the directory under Disk BASIC.
const COCO_DIRECTORY: usize = 17;

/// Disk BASIC allocates half a track at a time, and leaves out the directory's track.
const COCO_GRANULES: usize = 68;
const COCO_FREE: u8 = 0xFF;

/// The boot sector of the Model I starts with a no-op and a comparison, whose operand is the
/// cylinder of the directory.
pub(super) fn trsdos(view: &View<'_>) -> Option<Evidence> {
    let &[0x00, 0xFE, directory] = view.sector(0, 0, 0)? else { return None };
    (1..view.cylinders()).contains(&usize::from(directory & 0x7F)).then_some(Evidence::Confirmed)
}

/// The table of granules. Each is free, or the last of its file, or names the next.
fn coco_table<'a>(view: &View<'a>) -> Option<&'a [u8; COCO_GRANULES]> {
    let table = view.sector(COCO_DIRECTORY, 0, 1)?;
    let is_last = |entry: &u8| (0xC0..=0xC9).contains(entry);
    let is_entry =
        |entry: &u8| *entry == COCO_FREE || is_last(entry) || usize::from(*entry) < 2 * view.cylinders();
    // A deleted file's name starts with 0.
    let has_name = is_printable(&view.sector::<11>(COCO_DIRECTORY, 0, 2)?[1..]);
    (table.iter().all(is_entry) && table.iter().any(is_last) && has_name).then_some(table)
}

pub(super) fn coco_basic(view: &View<'_>) -> Option<Evidence> {
    coco_table(view).map(|_| Evidence::Confirmed)
}

pub(super) fn coco_basic_holds_all_in_use(view: &View<'_>) -> Option<bool> {
    let last = coco_table(view)?.iter().rposition(|&entry| entry != COCO_FREE)?;
    // The granules after the directory lie two further on than their numbers say.
    let granules = last + 1 + if last / 2 >= COCO_DIRECTORY { 2 } else { 0 };
    Some(view.holds_first(granules * view.per_track() / 2))
}

/// The first sector of cylinder 20 ends with the cylinders, the sectors in each, and their complements.
pub(super) fn dragon(view: &View<'_>) -> Option<Evidence> {
    let &[.., cylinders, sectors, not_cylinders, not_sectors] = view.sector::<256>(20, 0, 0)?;
    let is_sound = cylinders == !not_cylinders && sectors == !not_sectors;
    (is_sound && usize::from(sectors) == view.heads() * view.per_track())
        .then(|| Evidence::found(usize::from(cylinders) == view.cylinders()))
}

/// What the first sector of an OS-9 disk says.
struct Os9Identification {
    total: usize,
    /// The sectors in a cluster.
    per_cluster: usize,
}

impl Os9Identification {
    /// `None` unless the sector agrees with the tracks of `view`. It states their sectors twice.
    fn of(view: &View<'_>) -> Option<Self> {
        let sector = view.sector::<0x13>(0, 0, 0)?;
        let total = big(&sector[..3]);
        let per_track = [usize::from(sector[3]), big(&sector[0x11..])];
        let per_cluster = big(&sector[6..8]);
        let heads = 1 + usize::from(sector[0x10] & 1);
        let agrees =
            per_track == [view.per_track(); 2] && heads == view.heads() && per_cluster.is_power_of_two();
        agrees.then_some(Self { total, per_cluster })
    }
}

pub(super) fn os9(view: &View<'_>) -> Option<Evidence> {
    Some(Evidence::found(Os9Identification::of(view)?.total == view.total()))
}

pub(super) fn os9_holds_all_in_use(view: &View<'_>) -> Option<bool> {
    const SECTOR: usize = 256;
    let per_cluster = Os9Identification::of(view)?.per_cluster;
    // The map starts in the second sector, and has one bit for each cluster.
    let is_used = |cluster: usize| {
        let byte = cluster / 8;
        Some(view.nth(1 + byte / SECTOR)?.get(byte % SECTOR)? & 0x80 >> (cluster % 8) != 0)
    };
    let last = (0..view.total() / per_cluster).rfind(|&cluster| is_used(cluster).unwrap_or(true))?;
    Some(view.holds_first((last + 1) * per_cluster))
}
