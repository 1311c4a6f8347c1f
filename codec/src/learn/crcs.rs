//! The CRCs that a controller may have used.

use alloc::vec::Vec;

use crate::layout::{CheckSpec, Crc, stored_value};

/// The width and polynomial of each CRC that controllers of the time are known to use.
const POLYNOMIALS: [(u8, u64); 8] = [
    (16, 0x1021),      // CCITT, and IBM's floppies
    (16, 0x8005),      // CRC-16
    (24, 0x02_4409),   // Shugart SA1400 and DTC
    (32, 0x140A_0445), // Western Digital
    (32, 0x00A0_0805), // a Fire variant: DEC, SMC and Xebec
    (32, 0x0104_C981), // OMTI and Vector Graphic
    (32, 0x4104_4185), // Adaptec and Seagate
    (32, 0x04C1_1DB7), // Ethernet
];

/// Software computes these too, and may take the bits or store the bytes in either order.
const POLYNOMIALS_IN_ANY_ORDER: [u64; 3] = [0x1021, 0x8005, 0x04C1_1DB7];

/// The most bytes at the start of a record that its CRC may leave out.
pub(super) const MOST_UNCHECKED: usize = 5;

/// A polynomial, with an order of bits and of bytes. A [`Preset`] makes a complete CRC of it.
pub(super) struct CrcVariant {
    pub bits: u8,
    polynomial: u64,
    reflected: bool,
    low_byte_first: bool,
    pub crc: Crc,
}

/// The rest of a CRC's parameters.
#[derive(Clone, Copy)]
pub(super) struct Preset {
    pub start: u64,
    pub xor: u64,
    /// The first byte that is covered.
    pub from: usize,
}

/// Every variant that is tried.
pub(super) fn variants() -> Vec<CrcVariant> {
    let mut variants = Vec::new();
    for (bits, polynomial) in POLYNOMIALS {
        let orders = [(false, false), (true, true), (false, true), (true, false)];
        let count = if POLYNOMIALS_IN_ANY_ORDER.contains(&polynomial) { orders.len() } else { 1 };
        for &(reflected, low_byte_first) in &orders[..count] {
            let crc = Crc::new(bits, polynomial, reflected);
            variants.push(CrcVariant { bits, polynomial, reflected, low_byte_first, crc });
        }
    }
    variants
}

impl CrcVariant {
    /// The bytes of its check.
    pub(super) fn width(&self) -> usize {
        usize::from(self.bits / 8)
    }

    /// The check at the end of `record`.
    pub(super) fn stored(&self, record: &[u8]) -> u64 {
        stored_value(&record[record.len() - self.width()..], self.low_byte_first)
    }

    /// The computed check of `record`, XORed with the stored one. It is zero if the record passes.
    pub(super) fn remainder(&self, preset: Preset, record: &[u8]) -> u64 {
        let covered = record.get(preset.from..record.len() - self.width()).unwrap_or_default();
        self.crc.of(preset.start, covered.iter().copied()) ^ preset.xor ^ self.stored(record)
    }

    /// The presets that hardware has: all zeros or all ones, with or without the sync and the mark.
    pub(super) fn usual_presets(&self) -> impl Iterator<Item = Preset> {
        let ones = u64::MAX >> (64 - self.bits);
        [(ones, 0), (0, 0), (ones, ones), (0, ones)]
            .into_iter()
            .flat_map(|(start, xor)| (0..=MOST_UNCHECKED).map(move |from| Preset { start, xor, from }))
    }

    /// The check as a definition gives it.
    pub(super) fn spec(&self, preset: Preset) -> CheckSpec {
        CheckSpec {
            bits: Some(self.bits),
            polynomial: Some(self.polynomial),
            start: Some(preset.start),
            xor: (preset.xor != 0).then_some(preset.xor),
            reflected: self.reflected,
            low_byte_first: self.low_byte_first,
            from: preset.from as u16,
            ..CheckSpec::default()
        }
    }
}
