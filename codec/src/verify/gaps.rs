//! The rules on the room between fields, and between fields and holes.
//!
//! A gap is measured in bytes of the fields beside it, and given in time at the nominal rate. So it
//! describes the disk, whatever the speed of the drive that read it.

use alloc::collections::BTreeMap;
use alloc::vec::Vec;

use super::ledger::{Bound, Sheet};
use super::structure::standard_sync;
use super::{Limit, Rule, Verdict};
use crate::decode::Capture;
use crate::drive::Figure;
use crate::encoding::BYTE;
use crate::layout::{Field, FieldKind};
use crate::{Track, TurnReading};

const SOFT: [Rule; 4] = [Rule::PostIndexGap, Rule::IdGap, Rule::SectorGap, Rule::PreIndexGap];
const HARD: [Rule; 5] =
    [Rule::HoleSpacing, Rule::Preamble, Rule::UserBytes, Rule::Postamble, Rule::HeaderHole];

pub(super) struct Gaps<'a> {
    track: &'a Track,
    holes: Option<u8>,
    /// Each turn's measurement in bytes, by rule and sector.
    bytes: BTreeMap<(Rule, u8), Vec<f64>>,
    /// How far each sector's number is ahead of its hole's.
    offsets: BTreeMap<u8, u8>,
}

impl<'a> Gaps<'a> {
    pub(super) fn new(track: &'a Track) -> Self {
        Self {
            track,
            holes: track.layout.as_ref().and_then(|layout| layout.holes()),
            bytes: BTreeMap::new(),
            offsets: BTreeMap::new(),
        }
    }

    pub(super) fn add(&mut self, sheet: &Sheet<'_>, capture: &Capture<'_>, turn: &TurnReading<'_>) {
        let fields: Vec<(&Field, u8)> = turn
            .fields
            .iter()
            .filter(|field| !field.cut)
            .filter_map(|field| Some((field, field.id?.sector)))
            .filter(|(field, _)| field.intact || field.kind == FieldKind::Data)
            .collect();
        let time = |cell: usize| turn.clocked.time_of(cell);
        let sum = |of: &dyn Fn(&Field) -> f64| fields.iter().map(|(field, _)| of(field)).sum::<f64>();
        let byte = sum(&|field| time(field.cells.end) - time(field.cells.start))
            / sum(&|field| field.cells.len() as f64)
            * BYTE as f64;
        let sync = standard_sync(self.track).or(sheet.value(Figure::SyncBytes)).unwrap_or(0.0);
        let sync_start =
            |field: &Field| time(field.cells.start) - sync.min(f64::from(field.preamble) + 1.0) * byte;
        let mut note = |rule: Rule, number: u8, ticks: f64| {
            self.bytes.entry((rule, number)).or_default().push(ticks / byte)
        };

        if let Some(count) = self.holes {
            let Some(holes) = &capture.holes else { return };
            for sector in fields.chunk_by(|a, b| a.0.hole == b.0.hole) {
                let ((first, number), (last, _)) = (sector[0], sector[sector.len() - 1]);
                let (start, end) = (time(first.cells.start), time(last.cells.end));
                let Some(&(hole, own)) =
                    holes.marks.get(holes.marks.partition_point(|mark| mark.0 <= start).wrapping_sub(1))
                else {
                    continue;
                };
                note(Rule::Preamble, number, start - hole);
                note(Rule::UserBytes, number, end - start);
                note(Rule::Postamble, number, hole + holes.slot - end);
                self.offsets.extend(
                    own.filter(|_| first.intact)
                        .map(|own| (number, (number % count + count - own % count) % count)),
                );
            }
            return;
        }
        for pair in fields.windows(2) {
            let rule = if pair[0].0.kind == FieldKind::Id && pair[1].0.kind == FieldKind::Data {
                Rule::IdGap
            } else {
                Rule::SectorGap
            };
            if rule == Rule::IdGap || pair[0].0.kind == FieldKind::Data {
                note(rule, pair[0].1, sync_start(pair[1].0) - time(pair[0].0.cells.end));
            }
        }
        let has_index = !capture.flux.pulses().is_empty() && capture.holes.is_none() && turn.whole;
        if let (true, Some(&(first, number)), Some(&(last, last_number))) =
            (has_index, fields.first(), fields.last())
        {
            note(Rule::PostIndexGap, number, sync_start(first) - turn.turn.start);
            note(Rule::PreIndexGap, last_number, turn.turn.time(1.0) - time(last.cells.end));
        }
    }

    pub(super) fn judge_holes(&self, sheet: &mut Sheet<'_>, capture: &Capture<'_>) {
        let Some(holes) = &capture.holes else { return };
        let gaps = || holes.marks.windows(2).map(|pair| (pair[1].0 - pair[0].0, pair[0].1));
        let mean = gaps().map(|gap| gap.0).sum::<f64>() / gaps().count() as f64;
        for (gap, number) in gaps() {
            let percent = (gap / mean - 1.0) * 100.0;
            sheet.measure(
                Rule::HoleSpacing,
                number,
                percent,
                sheet.around(percent, Figure::IndexTolerance, Figure::IndexTolerance, 0.0),
            );
        }
    }

    pub(super) fn judge(mut self, sheet: &mut Sheet<'_>) {
        self.bytes.values_mut().for_each(|turns| turns.sort_by(f64::total_cmp));
        // A transition marks the end of its cell, and the index is no finer than that.
        let usual = |turns: &Vec<f64>| libm::round(turns[turns.len() / 2] * 4.0) / 4.0;
        let nominal = sheet
            .mode
            .map(|mode| mode.speed())
            .or(self.track.speed)
            .map_or(0.0, |speed| 8000.0 / speed.rate.0);
        let preambles: Vec<f64> = self
            .bytes
            .iter()
            .filter(|(key, _)| key.0 == Rule::Preamble)
            .map(|(_, turns)| usual(turns))
            .collect();
        let preamble = preambles.iter().sum::<f64>() / preambles.len() as f64;
        let slots =
            sheet.drive.into_iter().flat_map(|drive| drive.slots.iter().map(move |slot| (drive, slot)));
        let distance = |slot: &crate::drive::Slot| (f64::from(slot.preamble) - preamble).abs();
        let slot = slots
            .filter(|(_, slot)| Some(slot.holes) == self.holes)
            .min_by(|a, b| distance(a.1).total_cmp(&distance(b.1)));
        // The manuals count a slot in bytes of FM, which take twice as long as those of MFM.
        let scale = self.track.encoding().map_or(1.0, |encoding| 2.0 * encoding.density());
        for (&(rule, number), turns) in &self.bytes {
            let bytes = usual(turns);
            if let Some(&figure) = rule.figures().first() {
                sheet.measure_gap(rule, Some(number), bytes * nominal, Some(bytes), sheet.at_least(figure));
                continue;
            }
            let bound = slot.map_or_else(Bound::none, |(drive, slot)| {
                let limit = match rule {
                    Rule::Preamble => Limit::AtLeast(f64::from(slot.preamble) * scale),
                    Rule::UserBytes => Limit::AtMost(f64::from(slot.user_bytes) * scale),
                    _ => Limit::AtLeast(f64::from(slot.postamble) * scale),
                };
                Bound { limit: Some(limit), source: drive.cite_section(&slot.section), breach: Verdict::Fail }
            });
            sheet.measure(rule, Some(number), bytes, bound);
        }
        if let Some(&first) = self.offsets.values().next() {
            // A track that is turned as a whole is skewed by design.
            let verdict = if self.offsets.values().all(|&offset| offset == first) {
                Verdict::Warn
            } else {
                Verdict::Fail
            };
            sheet.count(
                Rule::HeaderHole,
                verdict,
                self.offsets.iter().filter(|(_, offset)| **offset != 0).map(|(&number, _)| Some(number)),
            );
        }
        if self.track.layout.is_some() {
            if self.holes.is_some() { &HARD[..] } else { &SOFT[..] }
                .iter()
                .for_each(|&rule| sheet.unmeasured(rule));
        }
    }
}
