//! The rules on hard sectors, each of which must fit the slot between two holes.

use alloc::vec::Vec;

use super::sheet::{Bound, Sheet};
use super::spacing::{Distance, HoleHeader, Spacing};
use super::tolerance::percent;
use super::{Authority, Limit, Rule, Verdict};
use crate::Encoding;
use crate::clock::holes::Holes;
use crate::drive::Slot;
use crate::model::numbering::{skew, usual_skew};

pub(super) const RULES: [Rule; 5] =
    [Rule::HoleSpacing, Rule::Preamble, Rule::UserBytes, Rule::Postamble, Rule::HeaderHole];

/// No manual that survives limits the time between two holes, so this is only measured.
pub(super) fn measure_holes(sheet: &mut Sheet<'_>, holes: &Holes) {
    let slots = || holes.passed.windows(2).map(|pair| (pair[1].time - pair[0].time, pair[0].number));
    let mean = slots().map(|(ticks, _)| ticks).sum::<f64>() / slots().count() as f64;
    for (ticks, number) in slots() {
        sheet.measure(Rule::HoleSpacing, number, percent(ticks / mean), Bound::none());
    }
}

/// Holds the parts of each sector against the drive's slot for a disk with this many `holes`.
pub(super) fn judge_room(sheet: &mut Sheet<'_>, spacing: &Spacing, holes: u8, encoding: Encoding) {
    // How the postamble was written decides which column of the manual's table applies.
    let is_blank = !spacing.has_written_postambles();
    let slots = sheet.drive.iter().flat_map(|drive| &drive.slots).filter(|slot| slot.holes == holes);
    let slot = slots.min_by_key(|slot| slot.blank != is_blank);
    // The manuals count a slot in bytes of FM, which take twice as long as those of MFM.
    let scale = encoding.bytes_per_fm_byte();
    let bound = |limit: fn(f64) -> Limit, bytes: fn(&Slot) -> u16| {
        let (Some(drive), Some(slot)) = (sheet.drive, slot) else { return Bound::none() };
        let column = if slot.blank { ", blank postamble" } else { ", written postamble" };
        let source = drive.cite_section(&slot.section) + column;
        Bound::new(limit(f64::from(bytes(slot)) * scale), Authority::Drive, source, Verdict::Fail)
    };
    for (rule, distance, bound) in [
        (Rule::Preamble, Distance::HoleToField, bound(Limit::AtLeast, |slot| slot.preamble)),
        (Rule::UserBytes, Distance::HardSector, bound(Limit::AtMost, |slot| slot.user_bytes)),
        (Rule::Postamble, Distance::FieldToHole, bound(Limit::AtLeast, |slot| slot.postamble)),
    ] {
        for (number, bytes) in spacing.usual(distance) {
            sheet.measure(rule, Some(number), bytes, bound.clone());
        }
    }
}

/// Compares each header's number with its hole. The numbers may start anywhere, but must keep step.
pub(super) fn judge_headers(sheet: &mut Sheet<'_>, spacing: &Spacing, holes: u8) {
    let skew_of = |header: &HoleHeader| skew(header.number, header.hole, holes);
    let skews: Vec<u8> = spacing.headers.iter().map(skew_of).collect();
    if skews.is_empty() {
        return;
    }
    let (usual, _) = usual_skew(&skews, holes);
    let (in_step, astray): (Vec<HoleHeader>, Vec<HoleHeader>) =
        spacing.headers.iter().partition(|header| skew_of(header) == usual);
    sheet.count(Rule::HeaderHole, Verdict::Fail, astray.iter().map(|header| Some(header.number)));
    // If the numbers start again in the middle of the turn, the track is skewed, probably by design.
    let ahead = |header: &HoleHeader| i32::from(header.number) - i32::from(header.hole);
    if in_step.windows(2).any(|pair| ahead(&pair[0]) != ahead(&pair[1])) {
        sheet.count(Rule::HeaderHole, Verdict::Warn, in_step.iter().map(|header| Some(header.number)));
    }
}
