//! FAT disks. Their boot sector states a geometry, which need not be in any catalogue, and its code
//! shows which machine wrote it.

use std::sync::Arc;

use fluxlock_codec::layout::Ibm;
use fluxlock_codec::{Encoding, Place, Rate, Sector, SectorId, Speed};

use super::signature::{Evidence, little};
use super::view::View;
use crate::geometry::boot::{Boot, DOS_1_SECTOR, SHORT_JUMP};
use crate::geometry::{Catalogue, Format, Order, Shape, TrackSet};

/// Copiers and formatters use up to this many cylinders more than the usual count.
pub(super) const MOST_MORE_CYLINDERS: u64 = 6;

/// The most data that a track holds at each rate, in bytes and kbit/s: 11, 21 and 42 sectors of 512
/// bytes, or as many longer ones as fit.
const CAPACITIES: [(usize, f64); 3] = [(5632, 250.0), (11_264, 500.0), (22_528, 1000.0)];

/// The sectors on a track that an XDF boot sector claims, for high and extra density. The disk really
/// has a few sectors of mixed sizes.
const XDF_SECTORS: [u8; 2] = [23, 46];

/// The cylinders, heads and sectors that each media byte stands for, on a disk whose boot sector has no
/// figures: those of DOS 1 and MSX-DOS 1.
const MEDIA: [(u8, [usize; 3]); 8] = [
    (0xF8, [80, 1, 9]),
    (0xF9, [80, 2, 9]),
    (0xFA, [80, 1, 8]),
    (0xFB, [80, 2, 8]),
    (0xFC, [40, 1, 9]),
    (0xFD, [40, 2, 9]),
    (0xFE, [40, 1, 8]),
    (0xFF, [40, 2, 8]),
];

/// The 8086's jump with a 16-bit distance.
const NEAR_JUMP: u8 = 0xE9;
const JUMP_TO_ITSELF: [u8; 2] = [SHORT_JUMP, 0xFE];
const BRANCH_68000: u8 = 0x60;

/// No version of the boot sector has figures beyond this offset.
const START_OF_CODE: usize = 0x40;

/// The bytes of an entry in the root directory.
const DIRECTORY_ENTRY: usize = 32;

/// No floppy has a longer allocation table, in sectors.
const LONGEST_TABLE: usize = 32;

/// The first two entries of the allocation table stand for no cluster.
const FIRST_CLUSTER: usize = 2;

/// Whether a PC's controller would find the sectors of `format` where FAT expects them.
fn can_hold_fat(format: &Format) -> bool {
    let is_plain = |shape: &Shape| {
        shape.is_standard()
            && shape.id_head.is_none()
            && shape.sectors.first().is_some_and(|&(number, _)| number == 1)
    };
    format.order == Order::Alternate && matches!(&format.shapes[..], [(_, shape)] if is_plain(shape))
}

/// How far the disk's own figures agree with its format.
pub(super) fn evidence(view: &View<'_>) -> Evidence {
    if !can_hold_fat(view.format) {
        return Evidence::None;
    }
    let Some(first) = view.part(0, 0, 0) else { return Evidence::None };
    if let Some(boot) = Boot::from_figures(first) {
        let track = (usize::from(boot.heads), usize::from(boot.sectors), boot.size);
        if track != (view.heads(), view.per_track(), view.size()) {
            return Evidence::None;
        }
        // A total that is far off means a boot sector from some other disk.
        let error = usize::from(boot.cylinders).abs_diff(view.cylinders());
        return if error as u64 > MOST_MORE_CYLINDERS { Evidence::None } else { Evidence::found(error == 0) };
    }
    let Some(&[media, 0xFF, 0xFF]) = view.sector(0, 0, 1) else { return Evidence::None };
    // An erased sector looks like the media byte FF, so that one needs boot code too.
    let is_credible = view.size() == DOS_1_SECTOR && (media != 0xFF || first.starts_with(&[SHORT_JUMP]));
    let geometry = [view.cylinders(), view.heads(), view.per_track()];
    if is_credible && MEDIA.contains(&(media, geometry)) { Evidence::Confirmed } else { Evidence::None }
}

/// The boot sector starts with an 8086 jump forwards.
pub(super) fn pc(view: &View<'_>) -> Option<Evidence> {
    let is_pc = matches!(view.sector(0, 0, 0)?, [SHORT_JUMP, 0..=0x7F] | [NEAR_JUMP, _]);
    // TOS writes such a jump too, for the sake of PCs, but no code for it to reach.
    let has_code = view.part(0, 0, 0)?.iter().skip(START_OF_CODE).any(|&byte| byte != 0);
    (is_pc && has_code).then(|| evidence(view))
}

/// The boot sector starts with a 68000 branch.
pub(super) fn atari_st(view: &View<'_>) -> Option<Evidence> {
    (view.sector(0, 0, 0)? == &[BRANCH_68000]).then(|| evidence(view))
}

/// The boot sector starts with an 8086 jump to itself, since its code is for the Z80. Many games leave
/// out the figures.
pub(super) fn msx(view: &View<'_>) -> Option<Evidence> {
    let first = view.part(0, 0, 0).filter(|first| first.starts_with(&JUMP_TO_ITSELF))?;
    let least = if Boot::from_figures(first).is_none() { Evidence::Hinted } else { Evidence::None };
    Some(evidence(view).max(least))
}

/// Whether a short image still holds every cluster in use; `None` unless the tables of the file system
/// lie where the boot sector says, since boot sectors get copied between disks of different sizes.
pub(super) fn holds_all_in_use(image: &[u8]) -> Option<bool> {
    let boot = Boot::from_figures(image)?;
    let field = |offset: usize, len: usize| image.get(offset..offset + len).map(little);
    let per_cluster = field(0x0D, 1)?;
    let reserved = field(0x0E, 2)?;
    let copies = field(0x10, 1)?;
    let root_entries = field(0x11, 2)?;
    let table_sectors = field(0x16, 2)?;
    if per_cluster == 0 || !(1..=2).contains(&copies) || !(1..=LONGEST_TABLE).contains(&table_sectors) {
        return None;
    }
    let table = |copy: usize| {
        image.get((reserved + copy * table_sectors) * boot.size..)?.get(..table_sectors * boot.size)
    };
    let (first, last) = (table(0)?, table(copies - 1)?);
    // Each copy of the table starts with the same media byte, and then two bytes of FF.
    if first[1..3] != [0xFF; 2] || first[..3] != last[..3] {
        return None;
    }
    let data_start = (reserved + copies * table_sectors) * boot.size + root_entries * DIRECTORY_ENTRY;
    let cluster_bytes = per_cluster * boot.size;
    let clusters = (boot.bytes() as usize).saturating_sub(data_start) / cluster_bytes;
    let used =
        (0..clusters).rfind(|&nth| table_entry(first, FIRST_CLUSTER + nth) != 0).map_or(0, |last| last + 1);
    Some(image.len() >= data_start + used * cluster_bytes)
}

/// The 12-bit entry for `cluster` in an allocation `table`. It is 0 if the cluster is free.
fn table_entry(table: &[u8], cluster: usize) -> usize {
    let offset = cluster * 3 / 2;
    let pair = table.get(offset..offset + 2).map_or(0, little);
    if cluster.is_multiple_of(2) { pair & 0xFFF } else { pair >> 4 }
}

/// Whether `boot` is that of IBM's Extended Density Format.
pub(super) fn is_xdf(boot: Boot) -> bool {
    boot.size == 512 && XDF_SECTORS.contains(&boot.sectors)
}

/// A format of `cylinders` with the tracks that `boot` states, if a disk can have such tracks. Their
/// gaps are those of a known format with the same tracks, by preference one with this extension.
pub(super) fn format_of(
    boot: Boot,
    cylinders: u16,
    extension: &str,
    catalogue: &Catalogue,
) -> Option<Format> {
    let sectors = boot.sector_list();
    let has_such_tracks = |format: &&Format| {
        !format.rare
            && can_hold_fat(format)
            && format.main_shape().is_some_and(|shape| shape.sectors == sectors)
    };
    let alike = || catalogue.formats().iter().filter(has_such_tracks);
    let model = alike().find(|format| format.has_extension(extension)).or_else(|| alike().next());
    let shape = match model.and_then(Format::main_shape) {
        Some(shape) => shape.clone(),
        None => plain_shape(sectors.clone())?,
    };
    let mut format = Format::unnamed(0..cylinders, (0..boot.heads).collect(), vec![(TrackSet::all(), shape)]);
    format.extensions = model.map_or(Vec::new(), |model| model.extensions.clone());
    Some(format)
}

/// The track that a PC would write `sectors` on, at the lowest rate that holds them.
fn plain_shape(sectors: Vec<(u8, usize)>) -> Option<Shape> {
    let bytes: usize = sectors.iter().map(|&(_, size)| size).sum();
    let &(_, rate) = CAPACITIES.iter().find(|(capacity, _)| bytes <= *capacity)?;
    let blank =
        |&(number, size): &(u8, usize)| Sector::missing(SectorId::new(Place::new(0, 0), number, size), size);
    let speed = Speed::guess(Encoding::Mfm, Rate(rate), &sectors.iter().map(blank).collect::<Vec<_>>());
    Some(Shape::new(Arc::new(Ibm::new(Encoding::Mfm)), speed, sectors))
}
