//! How far a checksum can be trusted. That depends on its arithmetic as well as its width.

/// The width from which noise passes a check too seldom to matter, in bits.
const WIDE_BITS: u8 = 16;

/// No CRC is trusted beyond this many bits, since the odds that it is weighed against are not that exact.
const MOST_CRC_BITS: u8 = 24;

/// No sum or XOR is trusted beyond this many bits. Damage is not random, and often strikes a few of
/// its columns again and again.
const MOST_SUM_BITS: u8 = 8;

/// The arithmetic of a check. It decides which errors cancel each other, and so go unseen.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Arithmetic {
    /// A cyclic redundancy check. Only errors that make a multiple of its polynomial cancel.
    Crc,
    /// An exclusive or, with or without rotation. Two errors in one column cancel.
    Xor,
    /// A sum that drops its carry. A bit that is gained cancels one that is lost.
    Sum,
    /// A sum that adds its carry back in.
    SumWithCarry,
    /// Anything else. Any two errors are assumed to cancel as often as under an 8-bit XOR.
    #[default]
    Unknown,
}

/// The width and arithmetic of one field's check.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Strength {
    pub bits: u8,
    pub arithmetic: Arithmetic,
}

impl Strength {
    /// Whether a field that passes is surely a field, and not noise or another layout.
    pub(crate) fn rules_out_noise(self) -> bool {
        self.bits >= WIDE_BITS
    }

    /// Whether it also catches a few scattered errors. Only a wide CRC does: under a sum or an XOR of
    /// any width, two errors can cancel.
    pub(crate) fn is_strong(self) -> bool {
        self.arithmetic == Arithmetic::Crc && self.rules_out_noise()
    }

    /// How often a reading with many errors passes.
    pub(crate) fn chance(self) -> f64 {
        let most = if self.arithmetic == Arithmetic::Crc { MOST_CRC_BITS } else { MOST_SUM_BITS };
        libm::exp2(-f64::from(self.bits.min(most)))
    }

    /// How often a reading with just two errors passes.
    pub(crate) fn chance_of_two_errors(self) -> f64 {
        if self.arithmetic == Arithmetic::Crc {
            return self.chance();
        }
        1.0 / f64::from(self.bits.clamp(1, MOST_SUM_BITS))
    }

    /// How far a reading is from passing: zero if it passes. The syndromes of separate errors add up.
    pub(crate) fn syndrome(self, check: super::Check) -> u64 {
        match self.modulus() {
            Some(modulus) => (check.computed % modulus + modulus - check.stored % modulus) % modulus,
            None => check.computed ^ check.stored,
        }
    }

    /// The syndrome of two errors together.
    pub(crate) fn add(self, first: u64, second: u64) -> u64 {
        match self.modulus() {
            Some(modulus) => (first + second) % modulus,
            None => first ^ second,
        }
    }

    /// What a sum wraps around at; `None` for a check that is no sum.
    fn modulus(self) -> Option<u64> {
        let range = 1u64 << self.bits.clamp(1, 62);
        match self.arithmetic {
            Arithmetic::Sum => Some(range),
            Arithmetic::SumWithCarry => Some(range - 1),
            Arithmetic::Crc | Arithmetic::Xor | Arithmetic::Unknown => None,
        }
    }
}
