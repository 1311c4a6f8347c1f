//! Finding where records begin and end, and the CRC that guards them.
//!
//! A CRC is linear. So take it over a record from a start of zero, and XOR the stored check: what is
//! left, the remainder, is the same for every record of that length, whatever start the controller used.
//! One pass for each polynomial therefore tries every length and every start at once.

use alloc::vec;
use alloc::vec::Vec;
use core::ops::RangeInclusive;

use super::crcs::{CrcVariant, Preset, variants};
use super::sample::{PREAMBLE_BYTES, Sample, TrackCell};
use super::{FEWEST_SECTORS, by_frequency, commonest, mostly, spread};
use crate::layout::CheckSpec;

/// The most different syncs that are followed up, commonest first.
const MOST_SYNCS: usize = 3;

/// A sync that comes this many times less often than the commonest is not followed up.
const RAREST_SYNC: usize = 8;

/// The longest record that is looked for, in bytes: 4,096 of data, with an address and a check.
pub(super) const LONGEST_RECORD: usize = 4128;

/// Probes are the records of one sync that are tried at every length, and there are at most this many.
/// The rest only confirm what these suggest.
const PROBES: usize = 32;

/// Probes are told apart by this many bytes, so that blank sectors do not crowd out the others.
const PROBE_KEY_BYTES: usize = 64;

/// So many pairs of probes must agree before all the records are asked.
const FEWEST_PAIRS: usize = 3;

/// The base-2 logarithm of the number of guesses that a disk can meet; a test counts them.
const GUESSES_LOG2: f64 = 27.0;

/// The base-2 logarithm of the greatest chance of a false belief that is accepted for a disk.
const CHANCE_LOG2: f64 = -40.0;

/// One kind of record: its length, its check, and the examples that pass it.
#[derive(Clone)]
pub(super) struct Frame {
    /// Bytes from the start of the sync to the end of the check.
    pub len: usize,
    pub check: CheckSpec,
    pub records: Vec<SeenRecord>,
}

/// One record, from the first cell of its sync.
#[derive(Clone)]
pub(super) struct SeenRecord {
    pub start: TrackCell,
    pub bytes: Vec<u8>,
}

impl Frame {
    /// Whether its records are only the ends of those of `longer`. Zeros in an address look like a preamble,
    /// and under a CRC that starts from zero, what follows them passes by itself.
    fn is_tail_of(&self, longer: &Self, sample: &Sample) -> bool {
        let is_tail = |record: &SeenRecord| {
            let before = longer.records.partition_point(|other| other.start < record.start);
            longer.records[..before].last().is_some_and(|other| {
                let end = record.start.cell + sample.cells_in(self.len);
                let other_end = other.start.cell + sample.cells_in(longer.len);
                other.start.track == record.start.track && end.abs_diff(other_end) <= sample.cells_in(1)
            })
        };
        self.len + PREAMBLE_BYTES <= longer.len && mostly(self.records.iter().map(is_tail))
    }

    pub(super) fn by_track(&self) -> impl Iterator<Item = &[SeenRecord]> {
        self.records.chunk_by(|a, b| a.start.track == b.start.track)
    }

    pub(super) fn check_bytes(&self) -> usize {
        usize::from(self.check.bits.unwrap_or_default() / 8)
    }
}

/// Records that begin with the same sync byte.
pub(super) struct SyncGroup {
    /// The zero bits at the top of that byte, which cannot be told from the preamble.
    leading_zeros: usize,
    pub records: Vec<SeenRecord>,
}

/// The first `len` bytes of the records at `starts`, for each way of dividing their bits into bytes.
pub(super) fn groups<'a>(
    sample: &'a Sample,
    starts: &'a [TrackCell],
    len: usize,
) -> impl Iterator<Item = SyncGroup> + 'a {
    (0..8).flat_map(move |leading_zeros| groups_with(sample, starts, len, leading_zeros))
}

/// The groups of the commonest syncs, if a sync byte begins with `leading_zeros` zero bits.
fn groups_with(sample: &Sample, starts: &[TrackCell], len: usize, leading_zeros: usize) -> Vec<SyncGroup> {
    let cells_of_zeros = leading_zeros * sample.encoding.cells_per_bit();
    let earlier = |start: &TrackCell| TrackCell { cell: start.cell - cells_of_zeros, ..*start };
    let sync_at = |start: TrackCell| sample.pattern(start, 1);
    let syncs = by_frequency(starts.iter().map(earlier).map(sync_at));
    let fewest = FEWEST_SECTORS.max(syncs.first().map_or(0, |&(_, count)| count / RAREST_SYNC));
    let mut groups = Vec::new();
    for (sync, _) in syncs.into_iter().take(MOST_SYNCS).filter(|&(_, count)| count >= fewest) {
        let alike = starts.iter().map(earlier).filter(|&start| sync_at(start) == sync);
        let records = alike.map(|start| SeenRecord { start, bytes: sample.bytes(start, len) }).collect();
        groups.push(SyncGroup { leading_zeros, records });
    }
    groups
}

/// A frame that is beyond chance, and what ranks it among others.
struct RankedFrame {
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
    starts: &[TrackCell],
    lengths: RangeInclusive<usize>,
    unchecked: usize,
) -> Vec<Frame> {
    let variants = variants();
    let longest = LONGEST_RECORD.min(*lengths.end());
    let mut candidates = Vec::new();
    for group in groups(sample, starts, longest) {
        let probes = probes(&group.records);
        for variant in &variants {
            let suggested =
                suggested_lengths(variant, &probes, unchecked).filter(|len| lengths.contains(len));
            // Only the shortest length counts, since a constant gap after a record keeps up the agreement.
            candidates.extend(
                suggested.take(FEWEST_PAIRS).find_map(|len| confirm(variant, &group, len, unchecked)),
            );
        }
    }
    // A frame that is one bit short still fits the half of the records whose last bit is alike.
    let most = candidates.iter().map(|candidate| candidate.different_checks).max().unwrap_or(0);
    candidates.retain(|candidate| 4 * candidate.different_checks >= 3 * most);
    candidates.sort_by_key(|candidate| (!candidate.has_usual_preset, candidate.end));
    let frames: Vec<Frame> = candidates.into_iter().map(|candidate| candidate.frame).collect();
    frames
        .iter()
        .filter(|frame| !frames.iter().any(|other| frame.is_tail_of(other, sample)))
        .cloned()
        .collect()
}

/// Some different records, sorted so that those of one kind lie side by side.
fn probes(records: &[SeenRecord]) -> Vec<&[u8]> {
    let mut all: Vec<&[u8]> = records.iter().map(|record| &record.bytes[..]).collect();
    all.sort_unstable();
    let mut unlike = all.clone();
    unlike.dedup_by_key(|bytes| &bytes[..bytes.len().min(PROBE_KEY_BYTES)]);
    spread(if unlike.len() >= FEWEST_SECTORS { &unlike } else { &all }, PROBES).copied().collect()
}

/// The lengths at which several neighbours among `probes` have one remainder under different checks.
fn suggested_lengths(
    variant: &CrcVariant,
    probes: &[&[u8]],
    unchecked: usize,
) -> impl Iterator<Item = usize> {
    let mut registers = vec![0; probes.len()];
    let longest = probes.first().map_or(0, |probe| probe.len());
    (unchecked + 1 + variant.width()..=longest).filter(move |&len| {
        let mut pairs = 0;
        let mut before = None;
        for (register, probe) in registers.iter_mut().zip(probes) {
            *register = variant.crc.step(*register, probe[len - variant.width() - 1]);
            let stored = variant.stored(&probe[..len]);
            let remainder = variant.crc.value(*register) ^ stored;
            if before.is_some_and(|(other, its_stored)| other == remainder && its_stored != stored) {
                pairs += 1;
            }
            before = Some((remainder, stored));
        }
        pairs >= FEWEST_PAIRS
    })
}

/// The frame of `len` bytes under `variant`, if so many of the group's records agree that it is no chance.
fn confirm(variant: &CrcVariant, group: &SyncGroup, len: usize, unchecked: usize) -> Option<RankedFrame> {
    let plain = Preset { start: 0, xor: 0, from: unchecked };
    let different = by_frequency(group.records.iter().map(|record| &record.bytes[..len]));
    let remainder = commonest(different.iter().map(|(bytes, _)| variant.remainder(plain, bytes)))?;
    let agrees = |record: &&SeenRecord| variant.remainder(plain, &record.bytes[..len]) == remainder;
    let records = cut_to(group.records.iter().filter(agrees), len);
    let different_checks = by_frequency(records.iter().map(|record| variant.stored(&record.bytes))).len();
    if different_checks < FEWEST_SECTORS
        || chance_log2(different.len(), different_checks, variant.bits) > CHANCE_LOG2
    {
        return None;
    }
    let passes =
        |preset: &Preset| records.iter().all(|record| variant.remainder(*preset, &record.bytes) == 0);
    let usual = variant.usual_presets().find(passes);
    let solved =
        Preset { start: variant.crc.start_for(remainder, len - variant.width() - unchecked), ..plain };
    Some(RankedFrame {
        frame: Frame { len, check: variant.spec(usual.unwrap_or(solved)), records },
        different_checks,
        has_usual_preset: usual.is_some(),
        end: 8 * len - group.leading_zeros,
    })
}

/// The first `len` bytes of each of `records`.
pub(super) fn cut_to<'a>(records: impl Iterator<Item = &'a SeenRecord>, len: usize) -> Vec<SeenRecord> {
    records.map(|record| SeenRecord { start: record.start, bytes: record.bytes[..len].to_vec() }).collect()
}

/// The base-2 logarithm of a bound on the chance that, under any guess at all, some `agreeing` of
/// `records` different records have one remainder of `bits` bits, though no such CRC guards them.
///
/// The first of them may have any remainder, and each of the others matches it once in 2 to the `bits`.
fn chance_log2(records: usize, agreeing: usize, bits: u8) -> f64 {
    let choices: f64 = (0..agreeing).map(|nth| libm::log2((records - nth) as f64 / (nth + 1) as f64)).sum();
    GUESSES_LOG2 + choices - f64::from(bits) * (agreeing - 1) as f64
}

#[cfg(test)]
mod tests {
    use super::super::crcs::MOST_UNCHECKED;
    use super::super::sample::MOST_ENCODINGS;
    use super::*;

    #[test]
    fn the_bound_counts_every_guess() {
        // An ID, the data after it, and a lone record with each number of unchecked bytes.
        let searches = 2 + (MOST_UNCHECKED + 1);
        let guesses = MOST_ENCODINGS * searches * 8 * MOST_SYNCS * variants().len() * LONGEST_RECORD;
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
