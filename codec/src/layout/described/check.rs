//! The checksums and CRCs of described layouts, and burst correction.

use alloc::string::String;
use alloc::vec::Vec;
use core::ops::Range;

use super::Crc;
use super::spec::{CheckKind, CheckSpec};
use crate::layout::{Arithmetic, Check};

/// One check within a record.
#[derive(Clone, Debug)]
pub(super) struct Checker {
    kind: CheckKind,
    pub bits: u8,
    polynomial: u64,
    start: u64,
    /// The bits of the result that are inverted before it is stored.
    xor: u64,
    low_byte_first: bool,
    crc: Option<Crc>,
    /// The byte of the record at which it is stored.
    pub at: usize,
    /// The bytes of the record that it is computed from.
    pub covers: Vec<Range<usize>>,
    /// The longest burst to correct, in bits.
    longest_burst: u8,
}

/// A correction that was made.
pub(super) struct Burst {
    /// The byte of the record at which it ends.
    pub byte: usize,
    /// The chance that a hopeless record would have looked as correctable.
    pub risk: f64,
}

/// Says what is wrong with the keys of `spec`, which has this many `bits`, if they do not go together.
fn validate(spec: &CheckSpec, bits: u8) -> Result<(), &'static str> {
    let is_crc = spec.kind == CheckKind::Crc;
    let most_bits = if is_crc { 64 } else { 8 };
    if !(8..=most_bits).contains(&bits) || !bits.is_multiple_of(8) {
        return Err("a CRC has 8 to 64 `bits` in whole bytes, and any other check has 8");
    }
    if is_crc && spec.polynomial.unwrap_or(0) & 1 == 0 {
        return Err("a CRC needs a `polynomial`, which is odd");
    }
    if spec.correct > 0 && (!is_crc || bits < 24 || spec.correct >= bits / 2 || spec.covers.is_some()) {
        return Err("`correct` needs a CRC of 24 bits or more without `covers`, and less than half its bits");
    }
    if (spec.reflected || spec.low_byte_first || spec.xor.is_some()) && !is_crc {
        return Err("`reflected`, `low-byte-first` and `xor` are for a CRC");
    }
    if spec.correct > 0 && (spec.reflected || spec.low_byte_first) {
        return Err("`correct` cannot go with `reflected` or `low-byte-first`");
    }
    Ok(())
}

/// The sum of `bytes`, with each carry added in with the next byte. The last carry is in bit 8.
fn sum_with_carry(start: u8, bytes: impl Iterator<Item = u8>) -> u16 {
    bytes.fold(u16::from(start), |sum, byte| (sum & 0xFF) + (sum >> 8) + u16::from(byte))
}

impl Checker {
    /// The check that `spec` defines, stored at the byte `at` of its record.
    pub(super) fn compile(spec: &CheckSpec, at: usize) -> Result<Self, String> {
        let is_crc = spec.kind == CheckKind::Crc;
        let bits = spec.bits.unwrap_or(if is_crc { 16 } else { 8 });
        validate(spec, bits)?;
        let mask = u64::MAX >> (64 - bits);
        let polynomial = spec.polynomial.unwrap_or(0);
        let covers = match &spec.covers {
            Some(covers) => {
                covers.iter().map(|&[first, last]| usize::from(first)..usize::from(last) + 1).collect()
            }
            None => core::iter::once(usize::from(spec.from)..at).collect(),
        };
        Ok(Self {
            kind: spec.kind,
            bits,
            polynomial: polynomial & mask,
            start: spec.start.unwrap_or(0) & mask,
            xor: spec.xor.unwrap_or(0) & mask,
            low_byte_first: spec.low_byte_first,
            crc: is_crc.then(|| Crc::new(bits, polynomial, spec.reflected)),
            at,
            covers,
            longest_burst: spec.correct,
        })
    }

    pub(super) fn arithmetic(&self) -> Arithmetic {
        match self.kind {
            CheckKind::Crc => Arithmetic::Crc,
            CheckKind::Sum => Arithmetic::Sum,
            CheckKind::SumWithCarry => Arithmetic::SumWithCarry,
            CheckKind::XorRotate | CheckKind::Mzos => Arithmetic::Xor,
        }
    }

    /// The bytes of the record in which it is stored.
    pub(super) fn bytes(&self) -> Range<usize> {
        self.at..self.at + usize::from(self.bits / 8)
    }

    /// The bytes of `record` that it is computed from.
    fn covered(&self, record: &[u8]) -> impl Iterator<Item = u8> {
        self.covers.iter().flat_map(|range| record.get(range.clone()).unwrap_or_default()).copied()
    }

    /// Whether it is a sum with carry whose last addition in `record` carries. That carry is never stored.
    pub(super) fn drops_a_carry(&self, record: &[u8]) -> bool {
        self.kind == CheckKind::SumWithCarry && sum_with_carry(self.start as u8, self.covered(record)) > 0xFF
    }

    /// The value that it should have in `record`.
    pub(super) fn compute(&self, record: &[u8]) -> u64 {
        let bytes = self.covered(record);
        let start = self.start as u8;
        match self.kind {
            CheckKind::Crc => self.crc.as_ref().map_or(0, |crc| crc.of(self.start, bytes)) ^ self.xor,
            CheckKind::Sum => bytes.fold(start, u8::wrapping_add).into(),
            CheckKind::SumWithCarry => (sum_with_carry(start, bytes) & 0xFF).into(),
            CheckKind::XorRotate => bytes.fold(start, |sum, byte| (sum ^ byte).rotate_left(1)).into(),
            CheckKind::Mzos => bytes.fold(start, |sum, byte| sum ^ byte).rotate_left(1).into(),
        }
    }

    /// The value that it has in `record`, beside the one that it should have.
    pub(super) fn check(&self, record: &[u8]) -> Check {
        let stored = stored_value(record.get(self.bytes()).unwrap_or_default(), self.low_byte_first);
        Check { stored, computed: self.compute(record), bits: self.bits }
    }

    /// Stores `value` in `record`.
    pub(super) fn store(&self, record: &mut [u8], value: u64) {
        let bytes = &mut record[self.bytes()];
        bytes.copy_from_slice(&value.to_le_bytes()[..bytes.len()]);
        if !self.low_byte_first {
            bytes.reverse();
        }
    }

    /// Mends a single burst that lies at or after the byte `first`.
    ///
    /// An error pattern E that ends p bits before the end leaves the syndrome E·x^p, so dividing by
    /// x until what remains is short gives both E and p.
    pub(super) fn correct(&self, record: &mut [u8], first: usize) -> Option<Burst> {
        let check = self.check(record);
        let mut syndrome = check.stored ^ check.computed;
        if self.longest_burst == 0 || syndrome == 0 {
            return None;
        }
        let end = self.bytes().end;
        let length = end.checked_sub(first)? * 8;
        let divisor = self.polynomial >> 1 | 1 << (self.bits - 1);
        let is_a_burst = |syndrome: u64| syndrome & 1 == 1 && syndrome >> self.longest_burst == 0;
        let mut from_end = 0;
        while from_end < length && !is_a_burst(syndrome) {
            syndrome = syndrome >> 1 ^ if syndrome & 1 == 1 { divisor } else { 0 };
            from_end += 1;
        }
        let width = syndrome.ilog2() as usize + 1;
        if from_end + width > length {
            return None;
        }
        for bit in (0..width).filter(|bit| syndrome >> bit & 1 == 1).map(|bit| from_end + bit) {
            *record.get_mut(end - 1 - bit / 8)? ^= 1 << (bit % 8);
        }
        let risk = length as f64 * libm::exp2(width as f64 - 1.0 - f64::from(self.bits));
        Some(Burst { byte: end - 1 - from_end / 8, risk })
    }
}

/// The value of a check that is stored as `bytes`.
#[inline]
pub(crate) fn stored_value(bytes: &[u8], low_byte_first: bool) -> u64 {
    let append = |value: u64, &byte: &u8| value << 8 | u64::from(byte);
    if low_byte_first { bytes.iter().rev().fold(0, append) } else { bytes.iter().fold(0, append) }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn checker(text: &str, at: usize) -> Checker {
        Checker::compile(&toml::from_str(text).unwrap(), at).unwrap()
    }

    const WD: &str = "kind = 'crc'\nbits = 32\npolynomial = 0x140A0445\nstart = 0xFFFFFFFF\ncorrect = 11";

    #[test]
    fn published_check_values() {
        for (text, value) in [
            ("kind = 'xor-rotate'", 0x2A),
            ("kind = 'sum-with-carry'", 0xDE),
            ("kind = 'mzos'", 0x62),
            ("kind = 'sum'", 0xDD),
            ("kind = 'crc'\npolynomial = 0x1021\nstart = 0xFFFF", 0x29B1),
            ("kind = 'crc'\nbits = 24\npolynomial = 0x024409", 0x51_24A0),
            ("kind = 'crc'\nbits = 32\npolynomial = 0x0104C981", 0x2B87_1C8B),
            // CRC-16/ARC, X-25 and GENIBUS, and the CRC-32 of zip files.
            ("kind = 'crc'\npolynomial = 0x8005\nreflected = true", 0xBB3D),
            ("kind = 'crc'\npolynomial = 0x1021\nstart = 0xFFFF\nxor = 0xFFFF\nreflected = true", 0x906E),
            ("kind = 'crc'\npolynomial = 0x1021\nstart = 0xFFFF\nxor = 0xFFFF", 0xD64E),
            (
                "kind = 'crc'\nbits = 32\npolynomial = 0x04C11DB7\nstart = 0xFFFFFFFF\nxor = 0xFFFFFFFF\nreflected = true",
                0xCBF4_3926,
            ),
            (WD, 0xD839_40B8),
        ] {
            assert_eq!(checker(text, 9).compute(b"123456789"), value, "{text}");
        }
        assert_eq!(checker("kind = 'sum-with-carry'", 2).compute(b"\xFF\x01"), 0);
        assert_eq!(checker("kind = 'sum-with-carry'", 3).compute(b"\xFF\x01\x00"), 1);
    }

    #[test]
    fn bursts_of_eleven_bits_are_corrected_and_of_twelve_are_not() {
        let mut sound = [b"\xA1\xF8", &[0; 512][..], b"\x15\xCF\xE3\xA9"].concat();
        let ecc = checker(WD, 514);
        for at in [2, 300, 513, 516] {
            let mut record = sound.clone();
            record[at] ^= 0b101;
            record[at + 1] ^= 0x5B;
            assert_eq!(ecc.correct(&mut record, 2).map(|burst| burst.byte), Some(at + 1));
            assert_eq!(record, sound);
        }
        sound[100] ^= 0b1001;
        sound[101] ^= 0x5B;
        assert!(ecc.correct(&mut sound, 2).is_none());
    }
}
