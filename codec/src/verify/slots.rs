//! The rules on hard sectors, each of which must fit the slot between two holes.

use alloc::vec::Vec;

use super::sheet::{Bound, Sheet};
use super::spacing::{Distance, Spacing};
use super::{Authority, Limit, Rule, Verdict};
use crate::Encoding;
use crate::clock::holes::Holes;
use crate::drive::Slot;

pub(super) const RULES: [Rule; 5] =
    [Rule::HoleSpacing, Rule::Preamble, Rule::UserBytes, Rule::Postamble, Rule::HeaderHole];

/// No manual that survives limits the time between two holes, so this is only measured.
pub(super) fn measure_holes(sheet: &mut Sheet<'_>, holes: &Holes) {
    let slots = || holes.marks.windows(2).map(|pair| (pair[1].0 - pair[0].0, pair[0].1));
    let mean = slots().map(|(ticks, _)| ticks).sum::<f64>() / slots().count() as f64;
    for (ticks, number) in slots() {
        sheet.measure(Rule::HoleSpacing, number, (ticks / mean - 1.0) * 100.0, Bound::none());
    }
}

/// Holds the parts of each sector against the drive's slot for a disk with this many `holes`.
pub(super) fn judge_room(sheet: &mut Sheet<'_>, spacing: &Spacing, holes: u8, encoding: Encoding) {
    // How the postamble was written decides which column of the manual's table applies.
    let is_blank = !spacing.has_written_postambles();
    let slots = sheet.drive.iter().flat_map(|drive| &drive.slots).filter(|slot| slot.holes == holes);
    let slot = slots.min_by_key(|slot| slot.blank != is_blank);
    // The manuals count a slot in bytes of FM, which take twice as long as those of MFM.
    let scale = encoding.density() / Encoding::Fm.density();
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
    let ahead = |&(hole, number): &(u8, u8)| i32::from(number) - i32::from(hole);
    let step = |header: &(u8, u8)| ahead(header).rem_euclid(holes.max(1).into());
    let votes = |usual: &i32| spacing.headers.iter().filter(|header| step(header) == *usual).count();
    // Of two steps that are as common, the smaller is taken for the right one.
    let steps = spacing.headers.iter().map(step);
    let Some(usual) = steps.max_by_key(|step| (votes(step), -step)) else { return };
    let (in_step, astray): (Vec<_>, Vec<_>) =
        spacing.headers.iter().copied().partition(|header| step(header) == usual);
    let numbers = |headers: Vec<(u8, u8)>| headers.into_iter().map(|(_, number)| Some(number));
    sheet.count(Rule::HeaderHole, Verdict::Fail, numbers(astray));
    // If the numbers start again in the middle of the turn, the track is skewed, probably by design.
    if in_step.windows(2).any(|pair| ahead(&pair[0]) != ahead(&pair[1])) {
        sheet.count(Rule::HeaderHole, Verdict::Warn, numbers(in_step));
    }
}
