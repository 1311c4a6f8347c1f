//! The geometry that a FAT boot sector claims.

use std::ops::RangeInclusive;

use super::Shape;

/// The offsets of the 16-bit figures in the BIOS parameter block.
const SECTOR_SIZE: usize = 0x0B;
const TOTAL_SECTORS: usize = 0x13;
const SECTORS_PER_TRACK: usize = 0x18;
const HEADS: usize = 0x1A;

/// The most cylinders that a floppy drive reaches.
pub(super) const MOST_CYLINDERS: u16 = 86;

/// The other figures that a floppy can have.
const SIZES: RangeInclusive<u16> = 128..=4096;
const HEAD_COUNTS: RangeInclusive<u16> = 1..=2;
const SECTOR_COUNTS: RangeInclusive<u16> = 1..=48;

/// The size of a sector on a disk whose boot sector has no figures.
pub(super) const DOS_1_SECTOR: usize = 512;

/// The 8086's short jump, with which boot code starts.
pub(super) const SHORT_JUMP: u8 = 0xEB;

/// A boot sector still fits tracks that have all lost this many sectors from their end.
const MOST_LOST_SECTORS: usize = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Boot {
    pub cylinders: u16,
    pub heads: u8,
    pub sectors: u8,
    pub size: usize,
}

impl Boot {
    /// From the first two sectors of a disk.
    pub(crate) fn read(start: &[u8]) -> Option<Self> {
        Self::from_figures(start).or_else(|| Self::from_media_byte(start))
    }

    /// From the BIOS parameter block in the first `sector`, if a floppy can have its figures.
    pub(crate) fn from_figures(sector: &[u8]) -> Option<Self> {
        let word = |offset: usize| Some(u16::from_le_bytes(*sector.get(offset..)?.first_chunk()?));
        let (size, sectors, heads) = (word(SECTOR_SIZE)?, word(SECTORS_PER_TRACK)?, word(HEADS)?);
        let is_possible = size.is_power_of_two()
            && SIZES.contains(&size)
            && HEAD_COUNTS.contains(&heads)
            && SECTOR_COUNTS.contains(&sectors);
        if !is_possible {
            return None;
        }
        let cylinders = word(TOTAL_SECTORS)?.div_ceil(sectors * heads);
        let boot = Self { cylinders, heads: heads as u8, sectors: sectors as u8, size: size.into() };
        (1..=MOST_CYLINDERS).contains(&cylinders).then_some(boot)
    }

    /// DOS 1 wrote no figures, only a media byte at the start of the second sector.
    fn from_media_byte(start: &[u8]) -> Option<Self> {
        let &[media, 0xFF, 0xFF] = start.get(DOS_1_SECTOR..)?.first_chunk()? else { return None };
        let (heads, sectors) = match media {
            0xFC => (1, 9),
            0xFD => (2, 9),
            0xFE => (1, 8),
            // An erased sector looks like this media byte, so it needs boot code too.
            0xFF if start[0] == SHORT_JUMP => (2, 8),
            _ => return None,
        };
        Some(Self { cylinders: 40, heads, sectors, size: DOS_1_SECTOR })
    }

    /// The size of the disk.
    pub(crate) fn bytes(self) -> u64 {
        u64::from(self.cylinders) * u64::from(self.heads) * u64::from(self.sectors) * self.size as u64
    }

    /// The number and size of each sector on a track.
    pub(super) fn sector_list(self) -> Vec<(u8, usize)> {
        (1..=self.sectors).map(|number| (number, self.size)).collect()
    }

    /// Whether it describes `shape`, apart from a few sectors that may be lost from the end of that.
    pub(super) fn fits(self, shape: &Shape) -> bool {
        let claimed = self.sector_list();
        shape.is_standard()
            && shape.sectors.len() + MOST_LOST_SECTORS >= claimed.len()
            && claimed.starts_with(&shape.sectors)
    }
}
