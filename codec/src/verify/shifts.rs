//! The rules on where pulses lie in their windows.

use super::pulses::Pulses;
use super::sheet::{Bound, Sheet};
use super::timing::Timing;
use super::{Authority, Limit, Rule, Verdict};
use crate::drive::Figure;
use crate::{Encoding, Nanos, Speed};

const RULES: [Rule; 11] = [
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
    Rule::Precompensation,
];

/// On this outer part of the cylinders, pulses lie so far apart that reading shifts them little.
const OUTER_PART: f64 = 0.25;

/// The peak shift that reading may add there, in nanoseconds. Four real 250 kbit/s captures show up
/// to 61 ns on their first three cylinders, and up to 145 ns further in.
const OUTER_PEAK_SHIFT: f64 = 100.0;

/// Less noise than this, in cells, comes from no head. The same four captures have shifts of 0.02 or more.
const QUIETEST_READ: f64 = 0.005;

/// The part of a precompensation that is allowed to look like noise, since it tilts the fitted lines.
const FIT_ERROR: f64 = 0.1;

/// Precompensation is given to this many nanoseconds, so that the ticks of a file do not show in it.
const PRECOMPENSATION_STEP: f64 = 10.0;

/// Says that the rules of `encoding` cannot be measured, unless they are somewhere.
pub(super) fn note_unmeasured(sheet: &mut Sheet<'_>, encoding: Option<Encoding>) {
    sheet.note_unmeasured(&RULES);
    if encoding.is_some_and(|encoding| encoding.code().run_lengths() > 2) {
        sheet.note_unmeasured(&[Rule::MiddleInterval]);
    }
}

/// Applies these rules. Shifts are given at the `nominal` rate. The capture's ticks last `tick`.
pub(super) fn judge(sheet: &mut Sheet<'_>, timing: &Timing, encoding: Encoding, nominal: Speed, tick: Nanos) {
    let cell = nominal.rate.cell().0;
    for (key, turns) in &timing.fields {
        let field = FieldTurns { sector: Some(key.sector), turns };
        field.judge_intervals(sheet, encoding);
        if encoding.code().has_clock_cells {
            field.judge_clock_and_data(sheet, cell);
        }
        field.judge_window(sheet, cell);
    }
    let count = timing.sum(|pulses| pulses.count as f64);
    for (rule, shift) in [
        (Rule::RmsJitter, libm::sqrt(timing.sum(|pulses| pulses.squares) / count)),
        (Rule::PeakShift, peak_shift(timing)),
        (Rule::Asymmetry, timing.sum(|pulses| pulses.alternating.abs()) / count),
    ] {
        sheet.measure(rule, None, libm::round(shift * cell), Bound::none());
    }
    judge_precompensation(sheet, -peak_shift(timing) * cell, is_as_written(timing, tick.0 / cell));
}

/// The mean shift of a pulse away from a close neighbour, in cells.
fn peak_shift(timing: &Timing) -> f64 {
    timing.sum_of_intact(|pulses| pulses.shift_of_crowded) / timing.sum_of_intact(|pulses| pulses.crowded)
}

/// Whether no head has read the flux, so that its only shifts are its precompensation and the rounding
/// to its ticks. A `tick` is given in cells.
fn is_as_written(timing: &Timing, tick: f64) -> bool {
    let shift = peak_shift(timing);
    let explained = timing.sum_of_intact(|pulses| pulses.crowded) * shift * shift;
    let unexplained = (timing.sum_of_intact(|pulses| pulses.squares) - explained).max(0.0);
    let noise = libm::sqrt(unexplained / timing.sum_of_intact(|pulses| pulses.count as f64));
    noise < (tick / 2.0).min(QUIETEST_READ) + FIT_ERROR * shift.abs()
}

/// The rule for intervals of `run` cells, which is a legal run of `encoding`.
fn interval_rule(encoding: Encoding, run: u32) -> Rule {
    if run == encoding.code().shortest_run {
        Rule::ShortInterval
    } else if run == encoding.code().longest_run {
        Rule::LongInterval
    } else {
        Rule::MiddleInterval
    }
}

/// The pulses of one field, on each turn.
struct FieldTurns<'a> {
    sector: Option<u8>,
    turns: &'a [Pulses],
}

impl FieldTurns<'_> {
    /// The least that any turn gives for a figure. A fault of the disk shows on every turn, so each figure is
    /// taken from the best one.
    fn least(&self, figure: impl Fn(&Pulses) -> Option<f32>) -> f64 {
        self.turns.iter().filter_map(figure).map(f64::from).fold(f64::INFINITY, f64::min)
    }

    fn judge_intervals(&self, sheet: &mut Sheet<'_>, encoding: Encoding) {
        for run in encoding.legal_runs() {
            let percent = self.least(|pulses| pulses.worst_interval(run)) / f64::from(run) * 100.0;
            let bound = sheet.at_most(Figure::IntervalTolerance);
            sheet.measure(interval_rule(encoding, run), self.sector, percent, bound);
        }
    }

    /// Judges the shifts of clock and data pulses apart. A cell nominally lasts `cell` nanoseconds.
    fn judge_clock_and_data(&self, sheet: &mut Sheet<'_>, cell: f64) {
        let clock = libm::round(self.least(|pulses| Some(pulses.worst_clock_shift())) * cell);
        sheet.measure(Rule::ClockJitter, self.sector, clock, sheet.at_most(Figure::ClockShift));
        let data = libm::round(self.least(|pulses| Some(pulses.worst_data_shift())) * cell);
        sheet.measure(Rule::DataJitter, self.sector, data, sheet.at_most(Figure::DataShift));
    }

    /// Judges how much of their window the pulses leave free. It nominally lasts `cell` nanoseconds.
    fn judge_window(&self, sheet: &mut Sheet<'_>, cell: f64) {
        let margin = (1.0 - self.least(|pulses| Some(pulses.earliest + pulses.latest))).max(0.0);
        // A drive's window margin is measured on a test disk before it is shipped, so for other disks it is
        // only a warning.
        let bound = sheet.at_least(Figure::WindowMargin).warning();
        sheet.measure(Rule::WindowMargin, self.sector, libm::round(margin * cell), bound);

        let source = "the window margin of TEAC FD-35F, section 1-6".into();
        let none = Bound::new(Limit::AtMost(0.0), Authority::Layout, source, Verdict::Warn);
        let early = self.least(|pulses| Some(pulses.missed_if_early as f32));
        sheet.measure(Rule::EarlyStrobe, self.sector, early, none.clone());
        let late = self.least(|pulses| Some(pulses.missed_if_late as f32));
        sheet.measure(Rule::LateStrobe, self.sector, late, none);
    }
}

/// Judges a precompensation of `nanos`.
///
/// Reading pushes close pulses apart, against precompensation. So too much of it always shows, but too
/// little shows only where the push is small.
fn judge_precompensation(sheet: &mut Sheet<'_>, nanos: f64, is_as_written: bool) {
    let nanos = libm::round(nanos / PRECOMPENSATION_STEP) * PRECOMPENSATION_STEP;
    let stated = sheet.value(Figure::Precompensation).unwrap_or(0.0);
    // The manuals give no tolerance. An amount passes if it is nearer to theirs than to none or double.
    let slack = stated / 2.0;
    let bound = if stated == 0.0 {
        sheet.at_most(Figure::MostPrecompensation)
    } else if nanos > stated {
        sheet.bound(Figure::Precompensation, |_| Limit::AtMost(stated + slack))
    } else {
        let cylinders = sheet.value(Figure::Cylinders).unwrap_or(0.0);
        let is_outer = f64::from(sheet.place.cylinder) < OUTER_PART * cylinders;
        let shows_too_little = is_as_written || is_outer && slack >= OUTER_PEAK_SHIFT;
        if !shows_too_little && nanos < stated - slack {
            return;
        }
        sheet.bound(Figure::Precompensation, |_| Limit::AtLeast(stated - slack))
    };
    sheet.measure(Rule::Precompensation, None, nanos, bound.warning());
}
