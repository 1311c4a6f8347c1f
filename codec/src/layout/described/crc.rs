//! A CRC of any polynomial, a byte at a time.
//!
//! The `crc` crate wants its polynomial for `'static`, and ours come from users' files and from disks.

use alloc::boxed::Box;

/// A polynomial and a bit order. The register is kept in the top bits of a word, whatever its width.
#[derive(Clone, Debug)]
pub(crate) struct Crc {
    bits: u8,
    polynomial: u64,
    /// Each byte enters low bit first, and the result is mirrored.
    reflected: bool,
    table: Box<[u64; 256]>,
}

impl Crc {
    pub(crate) fn new(bits: u8, polynomial: u64, reflected: bool) -> Self {
        let polynomial = polynomial << (64 - bits);
        let shift = |register: u64, _| register << 1 ^ if register >> 63 == 1 { polynomial } else { 0 };
        let table = Box::new(core::array::from_fn(|byte| (0..8).fold((byte as u64) << 56, shift)));
        Self { bits, polynomial, reflected, table }
    }

    /// The register after one more byte.
    #[inline]
    pub(crate) fn step(&self, register: u64, byte: u8) -> u64 {
        let byte = if self.reflected { byte.reverse_bits() } else { byte };
        register << 8 ^ self.table[usize::from((register >> 56) as u8 ^ byte)]
    }

    /// The check value that `register` stands for.
    #[inline]
    pub(crate) fn value(&self, register: u64) -> u64 {
        if self.reflected { register.reverse_bits() } else { register >> (64 - self.bits) }
    }

    /// The check value of `bytes`, with the register set to `start` before them.
    pub(crate) fn of(&self, start: u64, bytes: impl IntoIterator<Item = u8>) -> u64 {
        let register = start << (64 - self.bits);
        self.value(bytes.into_iter().fold(register, |register, byte| self.step(register, byte)))
    }

    /// The start for which `count` zero bytes give `value`. The register is run backwards to find it.
    pub(crate) fn start_for(&self, value: u64, count: usize) -> u64 {
        let lowest = 1 << (64 - self.bits);
        let mut register = if self.reflected { value.reverse_bits() } else { value << (64 - self.bits) };
        for _ in 0..8 * count {
            // The polynomial is odd, so the lowest bit shows whether the last shift added it.
            let was_added = register & lowest != 0;
            register = if was_added { (register ^ self.polynomial) >> 1 | 1 << 63 } else { register >> 1 };
        }
        register >> (64 - self.bits)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_start_is_found_from_its_effect() {
        for (bits, polynomial, start) in [(16, 0x1021, 0x551A), (32, 0x0104_C981, 0xD4D7_CA20)] {
            for reflected in [false, true] {
                let crc = Crc::new(bits, polynomial, reflected);
                assert_eq!(crc.start_for(crc.of(start, [0; 514]), 514), start);
            }
        }
    }
}
