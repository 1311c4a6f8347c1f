//! The words of a record's `fields`, and the bits that each stands for.

use core::ops::Range;

/// A field may name the bits of a value below this one.
const VALUE_BITS: u32 = 16;

/// What a part holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Value {
    Constant(u32),
    Cylinder,
    Head,
    Sector,
    Volume,
    SizeCode,
    /// The flag of a bad block.
    Flag,
}

impl Value {
    fn named(name: &str) -> Option<Self> {
        match name {
            "cylinder" => Some(Self::Cylinder),
            "head" => Some(Self::Head),
            "sector" => Some(Self::Sector),
            "volume" => Some(Self::Volume),
            "size-code" => Some(Self::SizeCode),
            "flag" => Some(Self::Flag),
            _ => None,
        }
    }
}

/// Some bits of a record other than the payload and checks.
#[derive(Clone, Debug)]
pub(super) struct Part {
    /// Which bits of the record they are.
    pub bits: Range<usize>,
    pub value: Value,
    /// The lowest bit of the value that is stored.
    pub low: u32,
    /// What the value is multiplied by before it is stored.
    pub factor: u32,
    pub inverted: bool,
    /// Whether it is only written, and neither read nor checked.
    pub loose: bool,
}

impl Part {
    /// The constant `value`, in the first `width` bits of a record.
    pub(super) fn constant(value: u32, width: usize) -> Self {
        Self {
            bits: 0..width,
            value: Value::Constant(value),
            low: 0,
            factor: 1,
            inverted: false,
            loose: false,
        }
    }

    /// One word of `fields`, of the form `~!name*count[high:low]`, and how often it repeats. The count repeats
    /// a constant, and multiplies any other value.
    pub(super) fn parse(word: &str) -> Option<(Self, u32)> {
        let (loose, word) = strip_sign(word, '~');
        let (inverted, word) = strip_sign(word, '!');
        let (word, span) = match word.strip_suffix(']') {
            Some(rest) => rest.split_once('[').map(|(name, span)| (name, Some(span)))?,
            None => (word, None),
        };
        let (name, count) = match word.split_once('*') {
            Some((name, count)) => (name, count.parse::<u8>().ok()?.into()),
            None => (word, 1),
        };
        if span.is_none()
            && !inverted
            && let Some((value, width)) = parse_constant(name)
        {
            return Some((Self { loose, ..Self::constant(value, width) }, count));
        }
        let value = Value::named(name)?;
        let whole_value = if value == Value::Flag { "0" } else { "7:0" };
        let span = span.unwrap_or(whole_value);
        let (high, low) = span.split_once(':').unwrap_or((span, span));
        let high: u32 = high.parse().ok()?;
        let low: u32 = low.parse().ok()?;
        // A multiple cannot be read back, so it must be loose.
        if low > high || high >= VALUE_BITS || count != 1 && !loose {
            return None;
        }
        Some((Self { bits: 0..(high - low + 1) as usize, value, low, factor: count, inverted, loose }, 1))
    }

    /// Whether the `record` has this part's constant, if it is one that is checked.
    pub(super) fn holds_in(&self, record: &[u8]) -> bool {
        match self.value {
            Value::Constant(value) if !self.loose => value == self.read(record),
            _ => true,
        }
    }

    /// The bits of its value that it holds in `record`, each where it belongs in that value.
    pub(super) fn read(&self, record: &[u8]) -> u32 {
        let bit = |at: usize| record.get(at / 8).map_or(0, |byte| u32::from(byte >> (7 - at % 8) & 1));
        let stored = self.bits.clone().fold(0, |value, at| value << 1 | bit(at));
        (stored ^ self.inversion()) << self.low
    }

    /// Puts its bits of `value` into `record`, which has zeros there.
    pub(super) fn write(&self, record: &mut [u8], value: u32) {
        let stored = value.wrapping_mul(self.factor) >> self.low ^ self.inversion();
        for (shift, at) in self.bits.clone().rev().enumerate() {
            record[at / 8] |= ((stored >> shift & 1) as u8) << (7 - at % 8);
        }
    }

    /// The mask of the bits that are stored inverted.
    fn inversion(&self) -> u32 {
        if self.inverted { u32::MAX >> (32 - self.bits.len()) } else { 0 }
    }
}

/// Whether `word` starts with `sign`, and the rest of it.
fn strip_sign(word: &str, sign: char) -> (bool, &str) {
    word.strip_prefix(sign).map_or((false, word), |rest| (true, rest))
}

/// `0xFB` or `0b101`, as its value and as many bits as it has digits for.
pub(super) fn parse_constant(text: &str) -> Option<(u32, usize)> {
    let (digits, radix, bits_per_digit) = match text.split_at_checked(2)? {
        ("0x", digits) => (digits, 16, 4),
        ("0b", digits) => (digits, 2, 1),
        _ => return None,
    };
    let value = u32::from_str_radix(digits, radix).ok()?;
    let width = digits.len() * bits_per_digit;
    (width <= 32).then_some((value, width))
}
