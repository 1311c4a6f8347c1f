//! The rules on speed, and on where pulses lie in their windows.

use alloc::collections::BTreeMap;
use alloc::vec::Vec;

use super::ledger::{Bound, Sheet};
use super::pulses::Pulses;
use super::{Limit, Rule, Verdict};
use crate::decode::Capture;
use crate::drive::Figure;
use crate::layout::FieldKind;
use crate::{Encoding, Track, TurnReading};

pub(super) const RULES: [Rule; 16] = [
    Rule::IndexPeriod,
    Rule::Speed,
    Rule::InstantSpeed,
    Rule::DataRate,
    Rule::BitsPerTurn,
    Rule::Density,
    Rule::ShortInterval,
    Rule::LongInterval,
    Rule::ClockJitter,
    Rule::DataJitter,
    Rule::RmsJitter,
    Rule::WindowMargin,
    Rule::PeakShift,
    Rule::Asymmetry,
    Rule::EarlyStrobe,
    Rule::LateStrobe,
];

#[derive(Default)]
pub(super) struct Timing {
    /// Each turn's pulses, by sector number and by whether the field is the data.
    fields: BTreeMap<(u8, bool), Vec<Pulses>>,
    /// The length of each whole turn, in ticks.
    periods: Vec<f64>,
    /// The worst speed within a turn, as a part of the mean, and the sector where it was.
    instant: Option<(f64, u8)>,
}

fn percent(ratio: f64) -> f64 {
    (ratio - 1.0) * 100.0
}

impl Timing {
    pub(super) fn add(&mut self, turn: &TurnReading<'_>, encoding: Encoding) {
        self.periods.extend(turn.whole.then_some(turn.turn.period));
        let (mut ids, mut speeds) = (Vec::new(), Vec::new());
        for field in
            turn.fields.iter().filter(|field| !field.cut && (field.intact || field.kind == FieldKind::Data))
        {
            let (Some(id), Some(pulses)) =
                (field.id, Pulses::measure(&turn.clocked, field, encoding.runs().0))
            else {
                continue;
            };
            self.fields.entry((id.sector, field.kind == FieldKind::Data)).or_default().push(pulses);
            match field.kind {
                FieldKind::Id => ids.push((pulses.cell(), id.sector)),
                _ if field.intact => speeds.extend(
                    [pulses.cell_range.0, pulses.cell_range.1].map(|cell| (pulses.cell() / cell, id.sector)),
                ),
                _ => {}
            }
        }
        // Each data field may have been written at a speed of its own, but the IDs all at one.
        let mean = ids.iter().map(|id| id.0).sum::<f64>() / ids.len() as f64;
        speeds.extend(ids.into_iter().map(|(cell, number)| (mean / cell, number)));
        self.instant = speeds
            .into_iter()
            .chain(self.instant)
            .max_by(|a, b| (a.0 - 1.0).abs().total_cmp(&(b.0 - 1.0).abs()));
    }

    pub(super) fn judge(self, sheet: &mut Sheet<'_>, track: &Track, capture: &Capture<'_>, is_timed: bool) {
        let (Some(encoding), Some(nominal)) =
            (track.encoding(), sheet.mode.map(|mode| mode.speed()).or(track.speed))
        else {
            return;
        };
        let tick = capture.flux.tick().0;
        let span = self
            .fields
            .values()
            .flatten()
            .fold((0.0, 0.0), |sum, pulses| (sum.0 + pulses.span.0, sum.1 + pulses.span.1));
        let cell = span.0 / span.1;
        if capture.timed && !self.periods.is_empty() {
            let period = self.periods.iter().sum::<f64>() / self.periods.len() as f64;
            judge_length(sheet, period / cell, nominal.cells_per_turn() as f64);
            // With no drive to judge it by, a capture is held to the nearer of the two floppy speeds.
            let turn = [nominal.rpm.turn().0, 200e6, 166.667e6].into_iter().take(if sheet.drive.is_some() {
                1
            } else {
                3
            });
            let turn = turn
                .min_by(|a, b| (a - period * tick).abs().total_cmp(&(b - period * tick).abs()))
                .unwrap_or(1.0);
            if is_timed {
                for own in self.periods.iter().map(|own| percent(own * tick / turn)) {
                    sheet.measure(
                        Rule::IndexPeriod,
                        None,
                        own,
                        sheet.around(own, Figure::IndexTolerance, Figure::IndexTolerance, 0.0),
                    );
                }
                let speed = percent(turn / (period * tick));
                sheet.measure(
                    Rule::Speed,
                    None,
                    speed,
                    sheet.around(speed, Figure::SpeedSlow, Figure::SpeedFast, 0.0),
                );
            }
        }
        if !is_timed {
            sheet.unmeasured(Rule::MiddleInterval);
            return;
        }
        let rate = percent(nominal.rate.cell().0 / (cell * tick));
        sheet.measure(
            Rule::DataRate,
            None,
            rate,
            sheet.around(rate, Figure::RateTolerance, Figure::RateTolerance, 0.0),
        );
        if let Some((speed, number)) = self.instant.map(|(speed, number)| (percent(speed), number)) {
            sheet.measure(
                Rule::InstantSpeed,
                Some(number),
                speed,
                sheet.around(speed, Figure::InstantSpeed, Figure::InstantSpeed, 0.0),
            );
        }
        self.judge_pulses(sheet, encoding, nominal.rate.cell().0);
    }

    /// `cell` is in nanoseconds at the nominal rate.
    fn judge_pulses(&self, sheet: &mut Sheet<'_>, encoding: Encoding, cell: f64) {
        let classes: &[(Rule, usize)] = match encoding {
            Encoding::Fm => &[(Rule::ShortInterval, 1), (Rule::LongInterval, 2)],
            Encoding::Mfm => &[(Rule::ShortInterval, 2), (Rule::MiddleInterval, 3), (Rule::LongInterval, 4)],
        };
        for (&(number, _), turns) in &self.fields {
            // What belongs to the disk shows on every turn, so each field is judged on its best.
            let least = |of: &dyn Fn(&Pulses) -> Option<f32>| {
                turns.iter().filter_map(of).map(f64::from).fold(f64::INFINITY, f64::min)
            };
            let sector = Some(number);
            for &(rule, cells) in classes {
                sheet.measure(
                    rule,
                    sector,
                    least(&|pulses| pulses.intervals[cells]) / cells as f64 * 100.0,
                    sheet.at_most(Figure::IntervalTolerance),
                );
            }
            sheet.measure(
                Rule::ClockJitter,
                sector,
                libm::round(least(&|pulses| Some(pulses.worst[0])) * cell),
                sheet.at_most(Figure::ClockShift),
            );
            sheet.measure(
                Rule::DataJitter,
                sector,
                libm::round(least(&|pulses| Some(pulses.worst[1])) * cell),
                sheet.at_most(Figure::DataShift),
            );
            let margin = (1.0 - least(&|pulses| Some(pulses.earliest + pulses.latest))).max(0.0);
            sheet.measure(
                Rule::WindowMargin,
                sector,
                libm::round(margin * cell),
                sheet.at_least(Figure::WindowMargin),
            );
            for (rule, side) in [(Rule::EarlyStrobe, 0), (Rule::LateStrobe, 1)] {
                sheet.measure(
                    rule,
                    sector,
                    least(&|pulses| Some(pulses.strobed[side] as f32)),
                    Bound::own(Limit::AtMost(0.0), Verdict::Warn),
                );
            }
        }
        let sum = |of: fn(&Pulses) -> f64| self.fields.values().flatten().map(of).sum::<f64>();
        let count = sum(|pulses| pulses.count as f64);
        for (rule, shift) in [
            (Rule::RmsJitter, libm::sqrt(sum(|pulses| pulses.squares) / count)),
            (Rule::PeakShift, sum(|pulses| pulses.peak_shift.0) / sum(|pulses| pulses.peak_shift.1)),
            (Rule::Asymmetry, sum(|pulses| pulses.alternating.abs()) / count),
        ] {
            sheet.measure(rule, None, libm::round(shift * cell), Bound::none());
        }
    }
}

/// A turn holds more bits if the writing drive turned slowly, or its clock ran fast.
fn judge_length(sheet: &mut Sheet<'_>, cells: f64, nominal: f64) {
    let clock = sheet.value(Figure::WriteAccuracy).unwrap_or(0.0);
    let length = percent(cells / nominal);
    sheet.measure(
        Rule::BitsPerTurn,
        None,
        length,
        sheet.around(length, Figure::SpeedFast, Figure::SpeedSlow, clock),
    );
    if let Some(radius) = sheet.drive.and_then(|drive| drive.radius(sheet.place)) {
        let slow = sheet.value(Figure::SpeedSlow);
        let mut bound = sheet.bound(Figure::BitDensity, |nominal| {
            Limit::AtMost(libm::round(nominal * (1.0 + (slow.unwrap_or(0.0) + clock) / 100.0)))
        });
        // Without a speed tolerance, the manual does not say how much denser a track may be.
        bound.breach = if slow.is_some() { Verdict::Fail } else { Verdict::Warn };
        sheet.measure(
            Rule::Density,
            None,
            libm::round(cells / 2.0 / (core::f64::consts::TAU * radius / 25.4)),
            bound,
        );
    }
}
