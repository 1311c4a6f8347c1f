//! What the bytes after a sync mean: which bits hold the sector, the cylinder and the head.

use alloc::format;
use alloc::string::String;
use alloc::vec;
use alloc::vec::Vec;
use core::ops::{Range, RangeInclusive};

use super::{by_frequency, commonest, mostly};
use crate::Place;

/// The most bytes of a record, besides its sync and check, that are not payload.
pub(super) const LONGEST_ADDRESS: usize = 16;

/// Sector numbers that are further apart than this are not of one row. A spare may be numbered 254.
const WIDEST_STEP: u8 = 4;

/// Bits of the cylinder and of the head that are looked for.
const CYLINDER_BITS: u32 = 12;
const HEAD_BITS: u32 = 4;

/// The fewest bits of one byte that are taken for a sector number, and for the low bits of a cylinder.
const FEWEST_SECTOR_BITS: u32 = 3;
const FEWEST_CYLINDER_BITS: u32 = 6;

/// The ways in which a controller may number the track at a place, the plain one first.
const COUNTINGS: [fn(Place) -> u16; 5] = [
    |place| place.cylinder,
    // A 48 tpi disk in a 96 tpi drive.
    |place| place.cylinder / 2,
    |place| place.cylinder.wrapping_add(1),
    |place| place.cylinder.wrapping_sub(1),
    // The tracks of both sides in one row.
    |place| place.cylinder.wrapping_mul(2) | u16::from(place.head & 1),
];

/// The first bytes after the sync of each record on one track. A record is a row, and a byte a column.
pub(super) struct TrackAddresses {
    pub place: Place,
    pub rows: Vec<Vec<u8>>,
}

impl TrackAddresses {
    fn column(&self, column: usize) -> impl Iterator<Item = u8> {
        self.rows.iter().map(move |row| row[column])
    }

    fn usual(&self, column: usize) -> u8 {
        commonest(self.column(column)).unwrap_or(0)
    }

    /// Whether the bits of `mask` are the same in most of its records. A few may have a flag set.
    fn is_steady(&self, column: usize, mask: u8) -> bool {
        let usual = commonest(self.column(column).map(|byte| byte & mask));
        mostly(self.column(column).map(|byte| Some(byte & mask) == usual))
    }

    /// Whether the bits of `mask` differ in at least seven of eight records, and the other bits in none.
    fn tells_records_apart(&self, column: usize, mask: u8) -> bool {
        let values = |mask: u8| by_frequency(self.column(column).map(|byte| byte & mask)).len();
        8 * values(mask) >= 7 * self.rows.len() && values(!mask) == 1
    }
}

/// What one bit of an address holds.
#[derive(Clone, Copy, PartialEq)]
enum Bit {
    /// A bit of the field that a definition calls `name`.
    Of { name: &'static str, bit: u32, inverted: bool },
    /// Nothing that we can name. This is its usual value.
    Other(bool),
}

/// The byte of an address that holds the sector number.
pub(super) struct SectorByte {
    pub column: usize,
    /// The numbers in use.
    pub numbers: RangeInclusive<u8>,
}

/// The meaning of the bytes after a sync.
pub(super) struct Address {
    /// For each byte, its bits from the lowest up.
    bytes: Vec<[Bit; 8]>,
    /// Whether each byte varies as no part of an address does.
    is_payload: Vec<bool>,
    pub sector: Option<SectorByte>,
    pub names_cylinder: bool,
    /// The first byte with a bit that changes, and that we cannot name.
    pub first_unexplained: Option<usize>,
    /// The first byte that numbers the sectors in a way that we cannot name, and not in their order.
    pub first_shuffled_number: Option<usize>,
}

impl Address {
    /// The meaning of the first `len` bytes of the rows. A track has at most `slots` sectors.
    pub(super) fn new(tracks: &[TrackAddresses], len: usize, slots: usize) -> Self {
        let usual_bits = |column| {
            let usual = commonest(tracks.iter().map(|track| track.usual(column))).unwrap_or(0);
            core::array::from_fn(|bit| Bit::Other(usual >> bit & 1 == 1))
        };
        let bytes = (0..len).map(usual_bits).collect();
        let mut address = Self {
            bytes,
            is_payload: vec![false; len],
            sector: None,
            names_cylinder: false,
            first_unexplained: None,
            first_shuffled_number: None,
        };
        address.find_sector(tracks, slots);
        address.find_cylinder(tracks);
        let heads: Vec<u16> = tracks.iter().map(|track| track.place.head.into()).collect();
        address.find_bits(tracks, "head", 0..HEAD_BITS, &heads);
        (0..len).for_each(|column| address.classify(tracks, column, slots));
        address.first_unexplained = (0..len).find(|&column| address.has_unnamed_change(tracks, column));
        address
    }

    /// Decides whether the byte at `column` is payload, once all that can be named has been.
    fn classify(&mut self, tracks: &[TrackAddresses], column: usize, slots: usize) {
        let is_steady = tracks.iter().all(|track| by_frequency(track.column(column)).len() == 1);
        // A number that we cannot name, such as one that runs on from side to side, is no payload.
        let counts = |track: &TrackAddresses| numbers_in_a_row(track.column(column), slots).is_some();
        let is_a_number = self.sector.is_none() && mostly(tracks.iter().map(counts));
        self.is_payload[column] = !(self.is_named(column) || is_steady || is_a_number);
        let rises = |track: &TrackAddresses| track.column(column).is_sorted();
        if is_a_number && !mostly(tracks.iter().map(rises)) {
            self.first_shuffled_number.get_or_insert(column);
        }
    }

    /// The sector number is the first byte, or the low bits of one, that differs in each record of a
    /// track, and runs through the same row of numbers on every track.
    fn find_sector(&mut self, tracks: &[TrackAddresses], slots: usize) {
        for column in 0..self.bytes.len() {
            for width in (FEWEST_SECTOR_BITS..=8).rev() {
                let mask = low_bits(width);
                let all = tracks.iter().flat_map(|track| track.column(column)).map(|byte| byte & mask);
                if let Some(numbers) = numbers_in_a_row(all, slots)
                    && mostly(tracks.iter().map(|track| track.tells_records_apart(column, mask)))
                {
                    self.name_low_bits(column, width, "sector");
                    self.sector = Some(SectorByte { column, numbers });
                    return;
                }
            }
        }
    }

    /// The cylinder's low bits fill a byte, or all but its top. Higher ones may be anywhere.
    fn find_cylinder(&mut self, tracks: &[TrackAddresses]) {
        let Some(first) = tracks.first().map(|track| track.place.cylinder) else { return };
        // On one cylinder alone, some constant would fit nearly any way of counting. So only the plain way
        // is tried, and not even that on cylinder 0.
        let is_one_cylinder = tracks.iter().all(|track| track.place.cylinder == first);
        if is_one_cylinder && first == 0 {
            return;
        }
        let countings = if is_one_cylinder { &COUNTINGS[..1] } else { &COUNTINGS[..] };
        for counting in countings {
            let cylinders: Vec<u16> = tracks.iter().map(|track| counting(track.place)).collect();
            let varies = cylinders.iter().any(|&cylinder| cylinder != cylinders[0]);
            if (varies || is_one_cylinder)
                && let Some((column, width)) = self.low_bits_holding(tracks, &cylinders)
            {
                self.name_low_bits(column, width, "cylinder");
                self.names_cylinder = true;
                self.find_bits(tracks, "cylinder", width..CYLINDER_BITS, &cylinders);
                return;
            }
        }
    }

    /// The first unnamed byte whose low bits are those of each track's number among `cylinders`, and how
    /// many bits those are. One track in six may differ.
    fn low_bits_holding(&self, tracks: &[TrackAddresses], cylinders: &[u16]) -> Option<(usize, u32)> {
        for column in (0..self.bytes.len()).filter(|&column| !self.is_named(column)) {
            for width in (FEWEST_CYLINDER_BITS..=8).rev() {
                let mask = low_bits(width);
                let misfits = tracks.iter().zip(cylinders).filter(|&(track, &cylinder)| {
                    !track.is_steady(column, mask) || (track.usual(column) ^ cylinder as u8) & mask != 0
                });
                if misfits.count() <= tracks.len() / 6 {
                    return Some((column, width));
                }
            }
        }
        None
    }

    /// Names each bit that changes from track to track just as one of the `bits` of their `values` does.
    fn find_bits(&mut self, tracks: &[TrackAddresses], name: &'static str, bits: Range<u32>, values: &[u16]) {
        for bit in bits {
            let wanted: Vec<bool> = values.iter().map(|value| value >> bit & 1 == 1).collect();
            if wanted.iter().any(|&is_set| is_set != wanted[0]) {
                self.name_bit(tracks, &wanted, name, bit);
            }
        }
    }

    /// Gives `name` and `bit` to the first unnamed bit that is as `wanted` on each track, or is the reverse.
    fn name_bit(&mut self, tracks: &[TrackAddresses], wanted: &[bool], name: &'static str, bit: u32) {
        for (column, byte) in self.bytes.iter_mut().enumerate() {
            for (at, meaning) in byte.iter_mut().enumerate() {
                let follows = |inverted: &bool| {
                    tracks.iter().zip(wanted).all(|(track, &is_set)| {
                        track.is_steady(column, 1 << at)
                            && (track.usual(column) >> at & 1 == 1) == (is_set != *inverted)
                    })
                };
                if matches!(meaning, Bit::Other(_))
                    && let Some(inverted) = [false, true].into_iter().find(follows)
                {
                    *meaning = Bit::Of { name, bit, inverted };
                    return;
                }
            }
        }
    }

    /// Whether a bit of the byte at `column` that has no name ever differs from its usual value.
    fn has_unnamed_change(&self, tracks: &[TrackAddresses], column: usize) -> bool {
        let differs = |byte: u8| {
            let mut bits = self.bytes[column].iter().enumerate();
            bits.any(|(at, bit)| *bit == Bit::Other(byte >> at & 1 == 0))
        };
        tracks.iter().any(|track| track.column(column).any(differs))
    }

    fn name_low_bits(&mut self, column: usize, width: u32, name: &'static str) {
        for bit in 0..width {
            self.bytes[column][bit as usize] = Bit::Of { name, bit, inverted: false };
        }
    }

    fn is_named(&self, column: usize) -> bool {
        self.bytes[column].iter().any(|bit| matches!(bit, Bit::Of { .. }))
    }

    /// The bytes from the first that could all belong to an address.
    pub(super) fn longest(&self) -> usize {
        self.is_payload.iter().take_while(|is_payload| !**is_payload).count()
    }

    /// The bytes from the first to the last that is named, short of any payload.
    pub(super) fn shortest(&self) -> usize {
        (0..self.longest()).rfind(|&column| self.is_named(column)).map_or(0, |column| column + 1)
    }

    /// The first `len` bytes as the words of a definition's `fields`. Bits without a name are written
    /// but not checked, unless they fill one of the first `checked` bytes.
    pub(super) fn words(&self, len: usize, checked: usize) -> Vec<String> {
        let mut words = Vec::new();
        for (column, bits) in self.bytes[..len].iter().enumerate() {
            let loose = if column < checked && !self.is_named(column) { "" } else { "~" };
            let highest_first: Vec<Bit> = bits.iter().rev().copied().collect();
            words.extend(highest_first.chunk_by(is_same_word).map(|bits| word(bits, loose)));
        }
        words
    }
}

/// Whether two neighbouring bits belong in one word of `fields`.
fn is_same_word(higher: &Bit, lower: &Bit) -> bool {
    match (*higher, *lower) {
        (Bit::Other(_), Bit::Other(_)) => true,
        (_, Bit::Of { name, bit, inverted }) => *higher == Bit::Of { name, bit: bit + 1, inverted },
        _ => false,
    }
}

/// The word for some `bits`, highest first, such as `sector`, `!cylinder[9:8]`, `~0x00` or `~0b101`.
fn word(bits: &[Bit], loose: &str) -> String {
    let width = bits.len();
    let Bit::Of { name, bit: high, inverted } = bits[0] else {
        let value = bits.iter().fold(0u8, |value, bit| value << 1 | u8::from(*bit == Bit::Other(true)));
        return if width == 8 {
            format!("{loose}0x{value:02X}")
        } else {
            format!("{loose}0b{value:0width$b}")
        };
    };
    let not = if inverted { "!" } else { "" };
    match (high, high + 1 - width as u32) {
        (7, 0) => format!("{not}{name}"),
        (high, low) if high == low => format!("{not}{name}[{high}]"),
        (high, low) => format!("{not}{name}[{high}:{low}]"),
    }
}

fn low_bits(width: u32) -> u8 {
    u8::MAX >> (8 - width)
}

/// The row of at most `slots` numbers that nearly all of `values` lie in, and fill more than half of.
fn numbers_in_a_row(values: impl Iterator<Item = u8>, slots: usize) -> Option<RangeInclusive<u8>> {
    let mut counted = by_frequency(values);
    counted.sort_unstable();
    let total = |row: &[(u8, usize)]| row.iter().map(|(_, count)| count).sum::<usize>();
    let row = counted
        .chunk_by(|(lower, _), (higher, _)| higher - lower <= WIDEST_STEP)
        .max_by_key(|row| total(row))?;
    let numbers = row.first()?.0..=row.last()?.0;
    let is_dense = row.len() > 1 && 2 * row.len() > numbers.len();
    (is_dense && numbers.len() <= slots && 8 * total(row) >= 7 * total(&counted)).then_some(numbers)
}
