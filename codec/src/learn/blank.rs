//! Finding the data records of a disk that was only formatted, on which they are all alike.

use alloc::vec::Vec;

use super::crcs::{CrcVariant, Preset, variants};
use super::frame::{Frame, LONGEST_RECORD, SeenRecord, SyncGroup, cut_to, groups};
use super::sample::{Sample, TrackCell};
use super::{FEWEST_SECTORS, commonest};

/// The sizes of a payload that are tried where all the payloads are alike.
const USUAL_SIZES: [usize; 6] = [128, 256, 512, 1024, 2048, 4096];

/// A pattern that fills a blank sector repeats within this many bytes.
const LONGEST_FILL_PATTERN: usize = 16;

/// A CRC of fewer bits than this would pass one of the guesses too often by chance.
const NARROWEST_GUESSED_CRC: u8 = 24;

/// The frame of the data records at `starts`, where too few differ for
/// [`find`](super::frame::find). The frame `id` has proved the layout.
///
/// Records that are alike prove no more than one of them does, so few guesses are allowed. The size must be a
/// usual one, the check must be one of [`check_guesses`], and the record must end where its fill pattern does.
pub(super) fn data_frame(sample: &Sample, starts: &[TrackCell], longest: usize, id: &Frame) -> Option<Frame> {
    let variants = variants();
    let mut guesses = check_guesses(&variants, id)?;
    // A CRC that starts from zero also passes when a record is read from a bit too late. So the data is
    // taken to have the IDs' sync if it can, and otherwise such a CRC proves nothing.
    let mut groups: Vec<SyncGroup> = groups(sample, starts, longest.min(LONGEST_RECORD)).collect();
    let id_sync = id.records.first()?.bytes[0];
    let has_id_sync = |group: &SyncGroup| group.records[0].bytes.first() == Some(&id_sync);
    if groups.iter().any(has_id_sync) {
        groups.retain(has_id_sync);
    } else {
        guesses.retain(|(_, preset)| preset.start != 0);
    }
    // Before the payload stand a sync of one byte or of three, and perhaps a mark.
    let check_offsets = USUAL_SIZES.into_iter().flat_map(|size| [size + 1, size + 2, size + 4]);
    check_offsets
        .flat_map(|check_at| groups.iter().map(move |group| (check_at, group)))
        .filter_map(|(check_at, group)| blank_frame(group, check_at, &guesses))
        .find(|frame| frame.records.len() >= FEWEST_SECTORS && 2 * frame.records.len() > starts.len())
}

/// The CRCs that the data may have: first that of the `id`, and then each wide one with a usual preset.
fn check_guesses<'a>(variants: &'a [CrcVariant], id: &Frame) -> Option<Vec<(&'a CrcVariant, Preset)>> {
    let own = Preset { start: id.check.start?, xor: id.check.xor.unwrap_or(0), from: id.check.from.into() };
    let mut guesses = Vec::new();
    for variant in variants {
        if variant.spec(own) == id.check {
            guesses.insert(0, (variant, own));
        }
        if variant.bits >= NARROWEST_GUESSED_CRC {
            guesses.extend(variant.usual_presets().map(|preset| (variant, preset)));
        }
    }
    Some(guesses)
}

/// The first of `guesses` that the group's usual record passes, with a check at the byte `check_at`.
fn blank_frame(group: &SyncGroup, check_at: usize, guesses: &[(&CrcVariant, Preset)]) -> Option<Frame> {
    let usual = commonest(group.records.iter().filter_map(|record| record.bytes.get(..check_at + 2)))?;
    let fill = &usual[check_at - LONGEST_FILL_PATTERN - 1..check_at];
    if fill.windows(2).any(|pair| pair == &usual[check_at..]) {
        return None;
    }
    let example = group.records.iter().find(|record| record.bytes.starts_with(usual))?;
    guesses.iter().find_map(|&(variant, preset)| {
        let len = check_at + variant.width();
        let passes = |record: &&SeenRecord| {
            record.bytes.get(..len).is_some_and(|bytes| variant.remainder(preset, bytes) == 0)
        };
        passes(&example).then(|| Frame {
            len,
            check: variant.spec(preset),
            records: cut_to(group.records.iter().filter(passes), len),
        })
    })
}
