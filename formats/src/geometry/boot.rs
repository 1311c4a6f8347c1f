//! The geometry that a FAT boot sector claims.

use crate::input::Cursor;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Boot {
    pub cylinders: u16,
    pub heads: u8,
    pub sectors: u8,
    pub size: usize,
}

impl Boot {
    /// From the first two sectors of a disk. DOS 1 wrote no figures, only a media byte in the second.
    pub(crate) fn read(start: &[u8]) -> Option<Self> {
        let dos1 = |heads, sectors| Some(Self { cylinders: 40, heads, sectors, size: 512 });
        Self::from_figures(start).or_else(|| match start.get(512..515)? {
            [0xFE, 0xFF, 0xFF] => dos1(1, 8),
            [0xFC, 0xFF, 0xFF] => dos1(1, 9),
            [0xFF, 0xFF, 0xFF] if start.first() == Some(&0xEB) => dos1(2, 8),
            [0xFD, 0xFF, 0xFF] => dos1(2, 9),
            _ => None,
        })
    }

    pub(crate) fn from_figures(sector: &[u8]) -> Option<Self> {
        let word = |at: usize| Cursor::new(sector.get(at..)?, 0).u16().ok();
        let (size, total, sectors, heads) = (word(0x0B)?, word(0x13)?, word(0x18)?, word(0x1A)?);
        if !(size.is_power_of_two()
            && (128..=4096).contains(&size)
            && (1..=2).contains(&heads)
            && (1..=48).contains(&sectors))
        {
            return None;
        }
        let cylinders = total.div_ceil(sectors * heads);
        (1..=86).contains(&cylinders).then_some(Self {
            cylinders,
            heads: heads as u8,
            sectors: sectors as u8,
            size: size.into(),
        })
    }

    pub(crate) fn bytes(self) -> u64 {
        u64::from(self.cylinders) * u64::from(self.heads) * u64::from(self.sectors) * self.size as u64
    }
}
