//! Finding the rate, encoding and layout of a track by trying the likely ones on one turn.

use alloc::sync::Arc;
use alloc::vec::Vec;
use core::cmp::Reverse;

use super::Turn;
use super::capture::{Capture, Pass, Setting};
use crate::clock::histogram::Histogram;
use crate::layout::{Field, FieldKind, Ibm, Layout, Site, Specimen};
use crate::{Encoding, Gains, Nanos, Place, Rate};

/// A setting that found something, and what it found.
pub(super) struct Finding<'a> {
    pub setting: Setting,
    pub pass: Pass<'a>,
    score: Score,
}

/// Intact data fields, intact IDs, the width of the checks, and nearness to the layout's own preamble.
pub(super) type Score = (usize, usize, u8, Reverse<usize>);

pub(super) struct Survey<'a> {
    pub layouts: &'a [Arc<dyn Layout>],
    pub place: Place,
    /// The layout is known, so that one weak sign of it is enough.
    pub expected: bool,
    pub learn_odd_marks: bool,
}

impl Survey<'_> {
    /// The settings that read `turn`, best first. More than one means a track of mixed density.
    pub(super) fn run<'c>(
        &self,
        capture: &'c Capture<'_>,
        turn: Turn,
        gains: Gains,
        is_second_look: bool,
    ) -> Vec<Finding<'c>> {
        let histogram = Histogram::new(capture.flux.between(turn.start, turn.time(1.0)));
        let mut findings: Vec<Finding<'c>> = Vec::new();
        let mut candidates = histogram.candidates();
        if !is_second_look && histogram.is_gcr() {
            // A few IBM sectors may share the track, and then they share its shortest interval.
            candidates.truncate(2);
        }
        if is_second_look && !capture.flux.exact {
            candidates.splice(..0, capture.standard_cells(turn).into_iter().take(2));
        }
        for (encoding, ticks) in candidates {
            let cell = Nanos(ticks * capture.flux.tick().0);
            let settings: Vec<Setting> = self.settings(capture, encoding, cell).collect();
            if settings.is_empty() {
                continue;
            }
            let clocked = capture.clock(turn, 0.06, cell, gains);
            let mut best: Option<(Score, Setting, Vec<Field>)> = None;
            let mut consider = |setting: Setting| {
                let fields = capture.parse(&clocked, turn, &setting, self.place);
                // Hard-sector layouts are often alike but for their checks or preambles, so all are tried.
                // Data fields without an ID are no sectors, though IBM's parser finds them in such layouts.
                let done = setting.layout.holes().is_none()
                    && fields.iter().any(|field| field.intact && field.id.is_some())
                    && fields.iter().all(|field| field.check.is_none() || field.strength().rules_out_noise())
                    && fills_the_turn(&fields, clocked.cells().len());
                if let Some(score) = self
                    .score(&setting, &fields)
                    .filter(|score| best.as_ref().is_none_or(|best| *score > best.0))
                {
                    best = Some((score, setting, fields));
                }
                (done, best.as_ref().is_some_and(|best| best.0.0 > 0))
            };
            let (mut done, mut has_data) = (false, false);
            for setting in settings {
                (done, has_data) = consider(setting);
                if done {
                    break;
                }
            }
            if self.learn_odd_marks && !has_data && encoding == Encoding::Mfm && !capture.flux.is_rigid() {
                let odd = Ibm::learn_odd_marks(clocked.cells(), &Site::new(self.place, &[]));
                done = odd.is_some_and(|odd| {
                    consider(Setting { layout: Arc::new(odd), cell, slot_offset: None }).0
                });
            }
            let resized = match &best {
                Some((_, setting, fields)) if setting.layout.speed().is_none() => {
                    Ibm::learn_true_size(encoding, clocked.cells(), fields)
                }
                _ => None,
            };
            if let Some(layout) = resized {
                let setting = Setting { layout: Arc::new(layout), cell, slot_offset: None };
                let fields = capture.parse(&clocked, turn, &setting, self.place);
                best = self.score(&setting, &fields).map(|score| (score, setting, fields));
            }
            if let Some((score, setting, fields)) = best {
                done |= fills_the_turn(&fields, clocked.cells().len());
                findings.push(Finding { setting, pass: Pass { clocked, fields }, score });
            }
            if done {
                break;
            }
        }
        findings.sort_by_key(|finding| Reverse(finding.score));
        let partner = findings.iter().position(|other| {
            let (first, other_layout) = (&findings[0].setting.layout, &other.setting.layout);
            let same_family = first.holes() == other_layout.holes()
                && first.speed().is_some() == other_layout.speed().is_some();
            other.score.0 > 0 && same_family && first.encoding() != other_layout.encoding()
        });
        findings
            .into_iter()
            .enumerate()
            .filter(|(at, _)| *at == 0 || Some(*at) == partner)
            .map(|(_, finding)| finding)
            .collect()
    }

    /// The layouts that could be on a track of this encoding and cell time.
    pub(super) fn settings(
        &self,
        capture: &Capture<'_>,
        encoding: Encoding,
        cell: Nanos,
    ) -> impl Iterator<Item = Setting> {
        let (holes, timed) = (capture.holes.as_ref().map(|holes| holes.count), capture.timed);
        self.layouts
            .iter()
            .filter(move |layout| layout.encoding() == encoding && suits(layout.as_ref(), cell))
            .flat_map(move |layout| {
                let offsets: &[Option<f64>] = match (layout.holes(), holes) {
                    (None, _) => &[None],
                    (wanted, Some(_)) if wanted == holes => &[None],
                    // The one pulse is the hole of sector 0 in some files, and the index hole in others.
                    (_, None) if timed => &[Some(0.0), Some(0.5)],
                    _ => &[],
                };
                offsets.iter().map(move |&slot_offset| Setting {
                    layout: Arc::clone(layout),
                    cell,
                    slot_offset,
                })
            })
    }

    /// `None` if the fields could be chance.
    pub(super) fn score(&self, setting: &Setting, fields: &[Field]) -> Option<Score> {
        let sound = |kind| {
            let is_sound = move |field: &&Field| {
                field.intact && (field.strength().rules_out_noise() || field.illegal.is_empty())
            };
            fields.iter().filter(move |field| field.kind == kind && field.id.is_some()).filter(is_sound)
        };
        let (data, ids) = (sound(FieldKind::Data).count(), sound(FieldKind::Id).count());
        let first = sound(FieldKind::Id).chain(sound(FieldKind::Data)).next()?;
        let strengths = sound(FieldKind::Data).map(Field::strength);
        let widest = strengths.max_by_key(|strength| strength.bits).unwrap_or(first.strength());
        let is_narrow = !widest.rules_out_noise();
        let needed = match (setting.layout.holes(), setting.slot_offset) {
            _ if self.expected => 1,
            (Some(holes), Some(_)) if is_narrow => usize::from(holes) / 2,
            // Only a mark with missing clocks is rare enough to be believed alone.
            _ if setting.layout.speed().is_some() && data == 0 || is_narrow => 2,
            _ => 1,
        };
        let misplaced = first.hole.and_then(|hole| {
            let specimen = Specimen::blank(setting.layout.as_ref(), self.place, first.id?, first.data.len())?;
            Some((first.cells.start - hole.cell).abs_diff(specimen.first.cells.start))
        });
        (data.max(ids) >= needed).then_some((data, ids, widest.bits, Reverse(misplaced.unwrap_or(0))))
    }
}

/// Whether `layout` is used with cells of about this length, in a drive of either common speed.
pub(super) fn suits(layout: &dyn Layout, cell: Nanos) -> bool {
    let rate = Rate::of_cell(cell).0;
    match layout.speed() {
        Some(speed) if speed.rpm.0 > 1000.0 => (0.92..1.08).contains(&(rate / speed.rate.0)),
        Some(speed) => (0.76..1.3).contains(&(rate / speed.rate.0)),
        None => (40.0..1500.0).contains(&rate),
    }
}

/// Whether sectors of this layout take up so much of the turn that no other could do better.
pub(super) fn fills_the_turn(fields: &[Field], cells: usize) -> bool {
    let data = || fields.iter().filter(|field| field.kind == FieldKind::Data && field.intact);
    let widest_gap = fields
        .windows(2)
        .map(|pair| pair[1].cells.start.saturating_sub(pair[0].cells.end))
        .max()
        .unwrap_or(cells);
    let span = fields
        .last()
        .map_or(0, |last| last.cells.end)
        .saturating_sub(fields.first().map_or(0, |first| first.cells.start));
    data().map(|field| field.cells.len()).sum::<usize>() > cells / 2
        && widest_gap < cells / 12
        && span > cells / 8 * 7
}
