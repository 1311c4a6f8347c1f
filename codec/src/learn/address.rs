//! What the bytes after a sync mean: which bits hold the sector, the cylinder and the head.

use alloc::format;
use alloc::string::String;
use alloc::vec;
use alloc::vec::Vec;
use core::ops::RangeInclusive;

use super::{by_frequency, commonest, mostly};
use crate::Place;

/// The most bytes of a record, besides its sync and check, that are not payload.
pub(super) const LONGEST_ADDRESS: usize = 16;

/// Sector numbers that are further apart than this are not of one row. A spare may be numbered 254.
const WIDEST_STEP: u8 = 4;

/// Bits of the cylinder and of the head that are looked for.
const CYLINDER_BITS: u32 = 12;
const HEAD_BITS: u32 = 4;

/// The first bytes after the sync of each record on one track.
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
}

/// What one bit of an address holds.
#[derive(Clone, Copy, PartialEq)]
enum Bit {
    /// A bit of the field that a definition calls `name`.
    Of { name: &'static str, bit: u32, inverted: bool },
    /// Nothing that we can name. This is its usual value.
    Other(bool),
}

/// The meaning of the bytes after a sync.
pub(super) struct Address {
    /// For each byte, its bits from the lowest up.
    bytes: Vec<[Bit; 8]>,
    /// Whether each byte varies as no part of an address does.
    is_payload: Vec<bool>,
    /// The byte that holds the sector number, and the numbers in use.
    pub sector: Option<(usize, RangeInclusive<u8>)>,
    pub names_cylinder: bool,
    /// The first byte with a bit that changes, and that we cannot name.
    pub first_puzzle: Option<usize>,
    /// The first byte that numbers the sectors in a way that we cannot name, and not in their order.
    pub first_shuffle: Option<usize>,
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
            first_puzzle: None,
            first_shuffle: None,
        };
        address.find_sector(tracks, slots);
        address.find_cylinder(tracks);
        let heads: Vec<u16> = tracks.iter().map(|track| track.place.head.into()).collect();
        address.find_bits(tracks, "head", 0..HEAD_BITS, &heads);
        for column in 0..len {
            // A number that we cannot name, such as one that runs on from side to side, is no payload.
            let counts = |track: &TrackAddresses| numbers_in_a_row(track.column(column), slots).is_some();
            let is_steady = tracks.iter().all(|track| by_frequency(track.column(column)).len() == 1);
            let is_a_number = address.sector.is_none() && mostly(tracks.iter().map(counts));
            address.is_payload[column] = !(address.is_named(column) || is_steady || is_a_number);
            let rises = |track: &TrackAddresses| track.column(column).is_sorted();
            if is_a_number && !mostly(tracks.iter().map(rises)) {
                address.first_shuffle.get_or_insert(column);
            }
        }
        address.first_puzzle = (0..len).find(|&column| address.has_unnamed_change(tracks, column));
        address
    }

    /// The sector number is the first byte, or the low bits of one, that differs in each record of a
    /// track, and runs through the same row of numbers on every track.
    fn find_sector(&mut self, tracks: &[TrackAddresses], slots: usize) {
        let mut guesses =
            (0..self.bytes.len()).flat_map(|column| (3..=8).rev().map(move |width| (column, width)));
        let found = guesses.find_map(|(column, width)| {
            let mask = low_bits(width);
            let tells_apart = |track: &TrackAddresses| {
                let different = by_frequency(track.column(column).map(|byte| byte & mask)).len();
                let has_one_top = by_frequency(track.column(column).map(|byte| byte & !mask)).len() == 1;
                8 * different >= 7 * track.rows.len() && has_one_top
            };
            let all = tracks.iter().flat_map(|track| track.column(column)).map(|byte| byte & mask);
            let numbers = numbers_in_a_row(all, slots)?;
            mostly(tracks.iter().map(tells_apart)).then_some((column, width, numbers))
        });
        if let Some((column, width, numbers)) = found {
            self.name_low_bits(column, width, "sector");
            self.sector = Some((column, numbers));
        }
    }

    /// The cylinder's low bits fill a byte, or all but its top. Higher ones may be anywhere.
    fn find_cylinder(&mut self, tracks: &[TrackAddresses]) {
        let Some(some) = tracks.first().map(|track| track.place.cylinder) else { return };
        // On one cylinder alone, some constant would fit nearly any way of counting.
        let is_one_cylinder = tracks.iter().all(|track| track.place.cylinder == some);
        if is_one_cylinder && some == 0 {
            return;
        }
        let countings: [fn(Place) -> u16; 5] = [
            |place| place.cylinder,
            // A 48 tpi disk in a 96 tpi drive.
            |place| place.cylinder / 2,
            |place| place.cylinder.wrapping_add(1),
            |place| place.cylinder.wrapping_sub(1),
            |place| place.cylinder.wrapping_mul(2) | u16::from(place.head & 1),
        ];
        for counting in &countings[..if is_one_cylinder { 1 } else { countings.len() }] {
            let cylinders: Vec<u16> = tracks.iter().map(|track| counting(track.place)).collect();
            let varies = cylinders.iter().any(|&cylinder| cylinder != cylinders[0]);
            let holds_it = |&(column, width): &(usize, u32)| {
                let mask = low_bits(width);
                let fits = |(track, &cylinder): (&TrackAddresses, &u16)| {
                    track.is_steady(column, mask) && (track.usual(column) ^ cylinder as u8) & mask == 0
                };
                let misfits = tracks.iter().zip(&cylinders).filter(|&pair| !fits(pair)).count();
                !self.is_named(column) && misfits <= tracks.len() / 6 && (varies || is_one_cylinder)
            };
            let mut guesses =
                (0..self.bytes.len()).flat_map(|column| (6..=8).rev().map(move |width| (column, width)));
            if let Some((column, width)) = guesses.find(holds_it) {
                self.name_low_bits(column, width, "cylinder");
                self.names_cylinder = true;
                return self.find_bits(tracks, "cylinder", width..CYLINDER_BITS, &cylinders);
            }
        }
    }

    /// Names each bit that changes from track to track just as one of the `bits` of their `values` does.
    fn find_bits(
        &mut self,
        tracks: &[TrackAddresses],
        name: &'static str,
        bits: core::ops::Range<u32>,
        values: &[u16],
    ) {
        for bit in bits {
            let wanted: Vec<bool> = values.iter().map(|value| value >> bit & 1 == 1).collect();
            if wanted.iter().all(|&one| one == wanted[0]) {
                continue;
            }
            let follows = |&(column, at, inverted): &(usize, usize, bool)| {
                let fits = |(track, &one): (&TrackAddresses, &bool)| {
                    track.is_steady(column, 1 << at)
                        && (track.usual(column) >> at & 1 == 1) == (one != inverted)
                };
                matches!(self.bytes[column][at], Bit::Other(_)) && tracks.iter().zip(&wanted).all(fits)
            };
            let places = (0..self.bytes.len()).flat_map(|column| (0..8).map(move |at| (column, at)));
            let mut guesses = places.flat_map(|(column, at)| [(column, at, false), (column, at, true)]);
            if let Some((column, at, inverted)) = guesses.find(follows) {
                self.bytes[column][at] = Bit::Of { name, bit, inverted };
            }
        }
    }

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
            words.extend(highest_first.chunk_by(is_same_word).map(|run| word(run, loose)));
        }
        words
    }
}

fn is_same_word(higher: &Bit, lower: &Bit) -> bool {
    match (*higher, *lower) {
        (Bit::Other(_), Bit::Other(_)) => true,
        (_, Bit::Of { name, bit, inverted }) => *higher == Bit::Of { name, bit: bit + 1, inverted },
        _ => false,
    }
}

/// Such as `sector`, `!cylinder[9:8]`, `~0x00` or `~0b101`.
fn word(run: &[Bit], loose: &str) -> String {
    let width = run.len();
    let Bit::Of { name, bit: high, inverted } = run[0] else {
        let value = run.iter().fold(0u8, |value, bit| value << 1 | u8::from(*bit == Bit::Other(true)));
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
    let row = counted.chunk_by(|a, b| b.0 - a.0 <= WIDEST_STEP).max_by_key(|row| total(row))?;
    let numbers = row.first()?.0..=row.last()?.0;
    let is_dense = row.len() > 1 && 2 * row.len() > numbers.len();
    (is_dense && numbers.len() <= slots && 8 * total(row) >= 7 * total(&counted)).then_some(numbers)
}
