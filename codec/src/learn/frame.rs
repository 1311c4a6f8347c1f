//! Finding where records begin and end, and the CRC that guards them.
//!
//! A CRC is linear. So take it over a record from a start of zero, and XOR the stored check: what is
//! left, the remainder, is the same for every record of that length, whatever start the controller used.
//! One pass for each polynomial therefore tries every length and every start at once.

use alloc::vec;
use alloc::vec::Vec;
use core::ops::RangeInclusive;

use super::sample::{PREAMBLE_BYTES, Sample, Spot};
use super::{FEWEST_SECTORS, by_frequency, commonest, mostly, spread};
use crate::code::BYTE;
use crate::layout::{CheckSpec, Crc, stored_value};

/// The width and polynomial of each CRC that controllers of the time are known to use.
const POLYNOMIALS: [(u8, u64); 8] = [
    (16, 0x1021),      // CCITT, and IBM's floppies
    (16, 0x8005),      // CRC-16
    (24, 0x02_4409),   // Shugart SA1400 and DTC
    (32, 0x140A_0445), // Western Digital
    (32, 0x00A0_0805), // a Fire code: DEC, SMC and Xebec
    (32, 0x0104_C981), // OMTI and Vector Graphic
    (32, 0x4104_4185), // Adaptec and Seagate
    (32, 0x04C1_1DB7), // Ethernet
];

/// Software computes these too, and may take the bits or store the bytes in either order.
const POLYNOMIALS_IN_ANY_ORDER: [u64; 3] = [0x1021, 0x8005, 0x04C1_1DB7];

/// The different syncs that are followed up, commonest first.
const MOST_SYNCS: usize = 3;

/// A sync that comes this many times less often than the commonest is not followed up.
const RAREST_SYNC: usize = 8;

/// The longest record that is looked for, in bytes: 4,096 of data, with an address and a check.
pub(super) const LONGEST_RECORD: usize = 4128;

/// The most bytes at the start of a record that its CRC may leave out.
pub(super) const MOST_UNCHECKED: usize = 5;

/// The records of one sync that are tried at every length. The rest only confirm what these suggest.
const PROBES: usize = 32;

/// Probes are told apart by this many bytes, so that blank sectors do not crowd out the others.
const PROBE_KEY_BYTES: usize = 64;

/// So many pairs of probes must agree before all the records are asked.
const FEWEST_PAIRS: usize = 3;

/// The base-2 logarithm of the number of guesses that a disk can meet; a test counts them.
const GUESSES_LOG2: f64 = 27.0;

/// The base-2 logarithm of the greatest chance of a false belief that is accepted for a disk.
const CHANCE_LOG2: f64 = -40.0;

/// The sizes of a payload that are tried where all the payloads are alike.
const USUAL_SIZES: [usize; 6] = [128, 256, 512, 1024, 2048, 4096];

/// A pattern that fills a blank sector repeats within this many bytes.
const LONGEST_FILL_PATTERN: usize = 16;

/// One kind of record: its length, its check, and the examples that pass it.
#[derive(Clone)]
pub(super) struct Frame {
    /// Bytes from the start of the sync to the end of the check.
    pub len: usize,
    pub check: CheckSpec,
    pub records: Vec<Record>,
}

/// One record, from the first cell of its sync.
#[derive(Clone)]
pub(super) struct Record {
    pub spot: Spot,
    pub bytes: Vec<u8>,
}

impl Frame {
    /// Whether its records are only the ends of those of `whole`. Zeros in an address look like a preamble,
    /// and under a CRC that starts from zero, what follows them passes by itself.
    fn is_tail_of(&self, whole: &Self) -> bool {
        let is_tail = |record: &Record| {
            let before = whole.records.partition_point(|other| other.spot < record.spot);
            whole.records[..before].last().is_some_and(|other| {
                let (end, other_end) =
                    (record.spot.cell + self.len * BYTE, other.spot.cell + whole.len * BYTE);
                other.spot.track == record.spot.track && end.abs_diff(other_end) <= BYTE
            })
        };
        self.len + PREAMBLE_BYTES <= whole.len && mostly(self.records.iter().map(is_tail))
    }

    pub(super) fn by_track(&self) -> impl Iterator<Item = &[Record]> {
        self.records.chunk_by(|a, b| a.spot.track == b.spot.track)
    }

    pub(super) fn check_bytes(&self) -> usize {
        usize::from(self.check.bits.unwrap_or_default() / 8)
    }
}

/// A CRC, but for its start.
struct Code {
    bits: u8,
    polynomial: u64,
    reflected: bool,
    low_byte_first: bool,
    crc: Crc,
}

/// The rest of a CRC's parameters.
#[derive(Clone, Copy)]
struct Preset {
    start: u64,
    xor: u64,
    /// The first byte that is covered.
    from: usize,
}

fn codes() -> Vec<Code> {
    let mut codes = Vec::new();
    for (bits, polynomial) in POLYNOMIALS {
        let orders = [(false, false), (true, true), (false, true), (true, false)];
        let count = if POLYNOMIALS_IN_ANY_ORDER.contains(&polynomial) { orders.len() } else { 1 };
        for &(reflected, low_byte_first) in &orders[..count] {
            let crc = Crc::new(bits, polynomial, reflected);
            codes.push(Code { bits, polynomial, reflected, low_byte_first, crc });
        }
    }
    codes
}

impl Code {
    fn width(&self) -> usize {
        usize::from(self.bits / 8)
    }

    fn stored(&self, record: &[u8]) -> u64 {
        stored_value(&record[record.len() - self.width()..], self.low_byte_first)
    }

    /// Zero if the whole `record` passes.
    fn remainder(&self, preset: Preset, record: &[u8]) -> u64 {
        let covered = record.get(preset.from..record.len() - self.width()).unwrap_or_default();
        self.crc.of(preset.start, covered.iter().copied()) ^ preset.xor ^ self.stored(record)
    }

    /// The presets that hardware has: all zeros or all ones, with or without the sync and the mark.
    fn usual_presets(&self) -> impl Iterator<Item = Preset> {
        let ones = u64::MAX >> (64 - self.bits);
        [(ones, 0), (0, 0), (ones, ones), (0, ones)]
            .into_iter()
            .flat_map(|(start, xor)| (0..=MOST_UNCHECKED).map(move |from| Preset { start, xor, from }))
    }

    fn spec(&self, preset: Preset) -> CheckSpec {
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

/// Records that begin with the same sync byte.
struct Group {
    /// The zero bits at the top of that byte, which cannot be told from the preamble.
    leading_zeros: usize,
    records: Vec<Record>,
}

/// The first `len` bytes of the records at `starts`, for each way of dividing their bits into bytes.
fn groups<'a>(sample: &'a Sample, starts: &'a [Spot], len: usize) -> impl Iterator<Item = Group> + 'a {
    (0..8).flat_map(move |leading_zeros| {
        let spots =
            move || starts.iter().map(move |&spot| Spot { cell: spot.cell - 2 * leading_zeros, ..spot });
        let sync = move |spot: Spot| sample.cells(spot).get(spot.cell, BYTE as u32);
        let syncs = by_frequency(spots().map(sync));
        let fewest = FEWEST_SECTORS.max(syncs.first().map_or(0, |&(_, count)| count / RAREST_SYNC));
        syncs.into_iter().take(MOST_SYNCS).filter(move |&(_, count)| count >= fewest).map(
            move |(cells, _)| {
                let alike = spots().filter(|&spot| sync(spot) == cells);
                let records = alike.map(|spot| Record { spot, bytes: sample.bytes(spot, len) }).collect();
                Group { leading_zeros, records }
            },
        )
    })
}

/// A frame that is beyond chance, and what ranks it among others.
struct Candidate {
    frame: Frame,
    different_checks: usize,
    has_usual_preset: bool,
    /// Its last bit, counted from its first bit that is a one.
    end: usize,
}

/// The frames of `lengths` that the records at `starts` show beyond chance, likeliest first. Their CRC
/// leaves out the first `unchecked` bytes, and perhaps more that never change.
pub(super) fn find(
    sample: &Sample,
    starts: &[Spot],
    lengths: RangeInclusive<usize>,
    unchecked: usize,
) -> Vec<Frame> {
    let (codes, longest) = (codes(), LONGEST_RECORD.min(*lengths.end()));
    let mut candidates = Vec::new();
    for group in groups(sample, starts, longest) {
        let probes = probes(&group.records);
        for code in &codes {
            let suggested = suggested_lengths(code, &probes, unchecked).filter(|len| lengths.contains(len));
            // Only the shortest length counts, since a constant gap after a record keeps up the agreement.
            candidates
                .extend(suggested.take(FEWEST_PAIRS).find_map(|len| confirm(code, &group, len, unchecked)));
        }
    }
    // A frame that is one bit short still fits the half of the records whose last bit is alike.
    let most = candidates.iter().map(|candidate| candidate.different_checks).max().unwrap_or(0);
    candidates.retain(|candidate| 4 * candidate.different_checks >= 3 * most);
    candidates.sort_by_key(|candidate| (!candidate.has_usual_preset, candidate.end));
    let frames: Vec<Frame> = candidates.into_iter().map(|candidate| candidate.frame).collect();
    frames.iter().filter(|frame| !frames.iter().any(|other| frame.is_tail_of(other))).cloned().collect()
}

/// Some different records, sorted so that those of one kind lie side by side.
fn probes(records: &[Record]) -> Vec<&[u8]> {
    let mut all: Vec<&[u8]> = records.iter().map(|record| &record.bytes[..]).collect();
    all.sort_unstable();
    let mut unlike = all.clone();
    unlike.dedup_by_key(|bytes| &bytes[..bytes.len().min(PROBE_KEY_BYTES)]);
    spread(if unlike.len() >= FEWEST_SECTORS { &unlike } else { &all }, PROBES).copied().collect()
}

/// The lengths at which several neighbours among `probes` have one remainder under different checks.
fn suggested_lengths(code: &Code, probes: &[&[u8]], unchecked: usize) -> impl Iterator<Item = usize> {
    let mut registers = vec![0; probes.len()];
    let longest = probes.first().map_or(0, |probe| probe.len());
    (unchecked + 1 + code.width()..=longest).filter(move |&len| {
        let (mut pairs, mut before) = (0, None);
        for (register, probe) in registers.iter_mut().zip(probes) {
            *register = code.crc.step(*register, probe[len - code.width() - 1]);
            let stored = code.stored(&probe[..len]);
            let remainder = code.crc.value(*register) ^ stored;
            pairs += usize::from(
                before.is_some_and(|(other, its_stored)| other == remainder && its_stored != stored),
            );
            before = Some((remainder, stored));
        }
        pairs >= FEWEST_PAIRS
    })
}

/// The frame of `len` bytes under `code`, if so many of the group's records agree that it is no chance.
fn confirm(code: &Code, group: &Group, len: usize, unchecked: usize) -> Option<Candidate> {
    let plain = Preset { start: 0, xor: 0, from: unchecked };
    let different = by_frequency(group.records.iter().map(|record| &record.bytes[..len]));
    let remainder = commonest(different.iter().map(|(bytes, _)| code.remainder(plain, bytes)))?;
    let agrees = |record: &&Record| code.remainder(plain, &record.bytes[..len]) == remainder;
    let records = cut_to(group.records.iter().filter(agrees), len);
    let different_checks = by_frequency(records.iter().map(|record| code.stored(&record.bytes))).len();
    if different_checks < FEWEST_SECTORS
        || chance_log2(different.len(), different_checks, code.bits) > CHANCE_LOG2
    {
        return None;
    }
    let passes = |preset: &Preset| records.iter().all(|record| code.remainder(*preset, &record.bytes) == 0);
    let usual = code.usual_presets().find(passes);
    let solved = Preset { start: code.crc.start_for(remainder, len - code.width() - unchecked), ..plain };
    Some(Candidate {
        frame: Frame { len, check: code.spec(usual.unwrap_or(solved)), records },
        different_checks,
        has_usual_preset: usual.is_some(),
        end: 8 * len - group.leading_zeros,
    })
}

fn cut_to<'a>(records: impl Iterator<Item = &'a Record>, len: usize) -> Vec<Record> {
    records.map(|record| Record { spot: record.spot, bytes: record.bytes[..len].to_vec() }).collect()
}

/// The base-2 logarithm of a bound on the chance that, under any guess at all, some `agreeing` of
/// `records` different records have one remainder of `bits` bits, though no such CRC guards them.
///
/// The first of them may have any remainder, and each of the others matches it once in 2 to the `bits`.
fn chance_log2(records: usize, agreeing: usize, bits: u8) -> f64 {
    let choices: f64 = (0..agreeing).map(|nth| libm::log2((records - nth) as f64 / (nth + 1) as f64)).sum();
    GUESSES_LOG2 + choices - f64::from(bits) * (agreeing - 1) as f64
}

/// The frame of the data records at `starts`, where too few differ for [`find`], as on a disk that was
/// only formatted. The frame `id` has proved the layout.
///
/// Records that are alike are one witness, so few guesses are allowed: a usual size, the IDs' own check or
/// a wide one with a usual preset, and an end where the fill pattern breaks off.
pub(super) fn of_blank_data(sample: &Sample, starts: &[Spot], longest: usize, id: &Frame) -> Option<Frame> {
    let codes = codes();
    let own = Preset { start: id.check.start?, xor: id.check.xor.unwrap_or(0), from: id.check.from.into() };
    let mut guesses: Vec<(&Code, Preset)> = Vec::new();
    for code in &codes {
        if code.spec(own) == id.check {
            guesses.insert(0, (code, own));
        }
        if code.bits > 16 {
            guesses.extend(code.usual_presets().map(|preset| (code, preset)));
        }
    }
    // A CRC that starts from zero also passes when a record is read from a bit too late. So the data is
    // taken to have the IDs' sync if it can, and otherwise such a CRC proves nothing.
    let mut groups: Vec<Group> = groups(sample, starts, longest.min(LONGEST_RECORD)).collect();
    let id_sync = id.records.first()?.bytes[0];
    let has_id_sync = |group: &Group| group.records[0].bytes.first() == Some(&id_sync);
    if groups.iter().any(has_id_sync) {
        groups.retain(has_id_sync);
    } else {
        guesses.retain(|(_, preset)| preset.start != 0);
    }
    // Before the payload stand a sync of one byte or of three, and perhaps a mark.
    let check_places = USUAL_SIZES.into_iter().flat_map(|size| [size + 1, size + 2, size + 4]);
    check_places
        .flat_map(|check_at| groups.iter().map(move |group| (check_at, group)))
        .filter_map(|(check_at, group)| blank_frame(group, check_at, &guesses))
        .find(|frame| frame.records.len() >= FEWEST_SECTORS && 2 * frame.records.len() > starts.len())
}

/// The first of `guesses` that the group's usual record passes, with a check at the byte `check_at`.
fn blank_frame(group: &Group, check_at: usize, guesses: &[(&Code, Preset)]) -> Option<Frame> {
    let usual = commonest(group.records.iter().filter_map(|record| record.bytes.get(..check_at + 2)))?;
    let fill = &usual[check_at - LONGEST_FILL_PATTERN - 1..check_at];
    if fill.windows(2).any(|pair| pair == &usual[check_at..]) {
        return None;
    }
    let example = group.records.iter().find(|record| record.bytes.starts_with(usual))?;
    guesses.iter().find_map(|&(code, preset)| {
        let len = check_at + code.width();
        let passes = |record: &&Record| {
            record.bytes.get(..len).is_some_and(|bytes| code.remainder(preset, bytes) == 0)
        };
        passes(&example).then(|| Frame {
            len,
            check: code.spec(preset),
            records: cut_to(group.records.iter().filter(passes), len),
        })
    })
}

#[cfg(test)]
mod tests {
    use super::super::sample::MOST_ENCODINGS;
    use super::*;

    #[test]
    fn the_bound_counts_every_guess() {
        // An ID, the data after it, and a lone record with each number of unchecked bytes.
        let searches = 2 + (MOST_UNCHECKED + 1);
        let guesses = MOST_ENCODINGS * searches * 8 * MOST_SYNCS * codes().len() * LONGEST_RECORD;
        assert!((guesses as f64).log2() < GUESSES_LOG2, "{guesses}");
    }

    #[test]
    fn a_whole_track_is_believed_and_a_few_sectors_among_many_are_not() {
        // There is one way to choose all eight records, and 64 choose 8 is 4,426,165,368.
        assert!((chance_log2(8, 8, 16) - (27.0 - 112.0)).abs() < 1e-9);
        assert!((chance_log2(64, 8, 16) - (27.0 + 4_426_165_368f64.log2() - 112.0)).abs() < 1e-9);
        assert!(chance_log2(10, 10, 16) < CHANCE_LOG2 && chance_log2(400, 8, 16) > CHANCE_LOG2);
    }
}
