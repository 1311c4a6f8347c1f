//! The words of a record's `fields`, and the bits that each stands for.

use core::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Value {
    Constant(u32),
    Cylinder,
    Head,
    Sector,
    Volume,
    SizeCode,
    Flag,
}

/// Some bits of a record other than the payload and checks.
#[derive(Clone, Debug)]
pub(super) struct Part {
    pub bits: Range<usize>,
    pub value: Value,
    /// The lowest bit of the value that is stored.
    pub low: u32,
    pub times: u32,
    pub inverted: bool,
    /// Written, but not read or checked.
    pub loose: bool,
}

impl Part {
    pub(super) fn holds_in(&self, bytes: &[u8]) -> bool {
        self.loose || !matches!(self.value, Value::Constant(value) if value != bits(bytes, &self.bits))
    }

    pub(super) fn inversion(&self) -> u32 {
        if self.inverted { u32::MAX >> (32 - self.bits.len()) } else { 0 }
    }
}

pub(super) fn bits(bytes: &[u8], range: &Range<usize>) -> u32 {
    range.clone().fold(0, |value, bit| {
        value << 1 | bytes.get(bit / 8).map_or(0, |byte| u32::from(byte >> (7 - bit % 8) & 1))
    })
}

/// `0xFB` or `0b101`, as its value and as many bits as it has digits for.
pub(super) fn constant(text: &str) -> Option<(u32, usize)> {
    let (digits, radix, width) = match text.split_at_checked(2)? {
        ("0x", digits) => (digits, 16, 4),
        ("0b", digits) => (digits, 2, 1),
        _ => return None,
    };
    Some((u32::from_str_radix(digits, radix).ok()?, digits.len() * width)).filter(|constant| constant.1 <= 32)
}

/// One word of `fields`, and how often it repeats.
pub(super) fn part(token: &str) -> Option<(Part, u32)> {
    let (loose, token) = token.strip_prefix('~').map_or((false, token), |rest| (true, rest));
    let (inverted, token) = token.strip_prefix('!').map_or((false, token), |rest| (true, rest));
    let (token, span) = match token.strip_suffix(']') {
        Some(rest) => rest.split_once('[').map(|(name, span)| (name, Some(span)))?,
        None => (token, None),
    };
    let (name, times) = match token.split_once('*') {
        Some((name, times)) => (name, times.parse::<u8>().ok()?.into()),
        None => (token, 1),
    };
    if let Some((value, width)) = constant(name).filter(|_| span.is_none() && !inverted) {
        return Some((
            Part { bits: 0..width, value: Value::Constant(value), low: 0, times: 1, inverted, loose },
            times,
        ));
    }
    let value = match name {
        "cylinder" => Value::Cylinder,
        "head" => Value::Head,
        "sector" => Value::Sector,
        "volume" => Value::Volume,
        "size-code" => Value::SizeCode,
        "flag" => Value::Flag,
        _ => return None,
    };
    let span = span.unwrap_or(if value == Value::Flag { "0" } else { "7:0" });
    let (high, low) = span.split_once(':').unwrap_or((span, span));
    let (high, low): (u32, u32) = (high.parse().ok()?, low.parse().ok()?);
    // A multiple cannot be read back, so it is only ever written.
    (low <= high && high < 16 && (times == 1 || loose))
        .then(|| (Part { bits: 0..(high - low + 1) as usize, value, low, times, inverted, loose }, 1))
}
