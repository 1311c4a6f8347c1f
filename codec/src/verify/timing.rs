//! The rules on speed: of the drive that read a track, and of the one that wrote it.

use alloc::collections::BTreeMap;
use alloc::vec::Vec;

use super::fields::{FieldKey, is_measurable};
use super::pulses::Pulses;
use super::sheet::{Bound, Sheet};
use super::tolerance::percent;
use super::{Limit, Rule};
use crate::drive::Figure;
use crate::model::speed::FLOPPY_TURNS;
use crate::{Encoding, Nanos, Speed, TurnReading};

pub(super) const RULES: [Rule; 6] =
    [Rule::IndexPeriod, Rule::Speed, Rule::InstantSpeed, Rule::DataRate, Rule::BitsPerTurn, Rule::Density];

const MM_PER_INCH: f64 = 25.4;

/// The timing of one track, over all its turns.
#[derive(Default)]
pub(super) struct Timing {
    /// Each field's pulses, on each turn.
    pub fields: BTreeMap<FieldKey, Vec<Pulses>>,
    /// The length of each full turn in ticks, if the turns were timed.
    periods: Vec<f64>,
    /// The speed within a turn that was furthest from the mean.
    worst_speed: Option<LocalSpeed>,
}

/// How fast the disk turned at one sector.
#[derive(Clone, Copy)]
struct LocalSpeed {
    /// The speed there, over the mean.
    ratio: f64,
    sector: u8,
}

impl LocalSpeed {
    fn error(self) -> f64 {
        (self.ratio - 1.0).abs()
    }
}

impl Timing {
    /// Takes in one turn. `is_timed` says that the length of the turn was measured, and not assumed.
    pub(super) fn add(&mut self, turn: &TurnReading<'_>, encoding: Encoding, is_timed: bool) {
        if turn.is_complete && is_timed {
            self.periods.push(turn.turn.period);
        }
        let mut ids = Vec::new();
        let mut speeds = Vec::new();
        for field in turn.fields.iter().filter(|field| is_measurable(field)) {
            let Some(key) = FieldKey::of(field) else { continue };
            let Some(pulses) = Pulses::measure(&turn.clocked, field, encoding.code().shortest_run) else {
                continue;
            };
            self.fields.entry(key).or_default().push(pulses);
            if !key.is_data {
                ids.push((pulses.cell(), key.sector));
            } else if field.intact {
                let speed = |cell: f64| LocalSpeed { ratio: pulses.cell() / cell, sector: key.sector };
                speeds.extend([pulses.shortest_cell, pulses.longest_cell].map(speed));
            }
        }
        // Each data field may have been written at a speed of its own, so it is compared only with itself.
        // The IDs were all written in one pass, so they are compared with each other.
        let mean = ids.iter().map(|(cell, _)| cell).sum::<f64>() / ids.len() as f64;
        speeds.extend(ids.into_iter().map(|(cell, sector)| LocalSpeed { ratio: mean / cell, sector }));
        speeds.extend(self.worst_speed);
        self.worst_speed = speeds.into_iter().max_by(|a, b| a.error().total_cmp(&b.error()));
    }

    /// The sum of something over the pulses of every field and turn.
    pub(super) fn sum(&self, of: impl Fn(&Pulses) -> f64) -> f64 {
        self.fields.values().flatten().map(of).sum()
    }

    /// The same over the fields that read right.
    pub(super) fn sum_of_intact(&self, of: impl Fn(&Pulses) -> f64) -> f64 {
        self.sum(|pulses| if pulses.is_intact { of(pulses) } else { 0.0 })
    }

    /// The mean cell, in ticks.
    pub(super) fn cell(&self) -> f64 {
        self.sum_of_intact(|pulses| pulses.span_ticks) / self.sum_of_intact(|pulses| pulses.span_cells)
    }

    /// The mean turn, in ticks.
    fn period(&self) -> Option<f64> {
        (!self.periods.is_empty()).then(|| self.periods.iter().sum::<f64>() / self.periods.len() as f64)
    }

    /// The cells that a turn holds. They depend on the drive that wrote the track, and on no other.
    pub(super) fn cells_per_turn(&self) -> Option<f64> {
        let cells = self.period()? / self.cell();
        cells.is_finite().then_some(cells)
    }

    /// Judges the drive that wrote the track.
    pub(super) fn judge_writer(&self, sheet: &mut Sheet<'_>, nominal: Speed, encoding: Encoding) {
        if let Some(cells) = self.cells_per_turn() {
            judge_bits_per_turn(sheet, cells, nominal);
            judge_density(sheet, cells, encoding);
        }
    }

    /// Judges the drive that made a capture whose ticks last `tick`. `is_hard` says that it has hard sectors.
    pub(super) fn judge_reader(&self, sheet: &mut Sheet<'_>, nominal: Speed, tick: Nanos, is_hard: bool) {
        self.judge_turns(sheet, nominal, tick, is_hard);
        let rate = percent(nominal.rate.cell().0 / (self.cell() * tick.0));
        let bound = sheet.around(rate, Figure::RateTolerance, Figure::RateTolerance, 0.0);
        sheet.measure(Rule::DataRate, None, rate, bound);
        if let Some(LocalSpeed { ratio, sector }) = self.worst_speed {
            let bound = sheet.around(percent(ratio), Figure::InstantSpeed, Figure::InstantSpeed, 0.0);
            sheet.measure(Rule::InstantSpeed, Some(sector), percent(ratio), bound);
        }
    }

    /// Judges the length of each turn, and their mean.
    fn judge_turns(&self, sheet: &mut Sheet<'_>, nominal: Speed, tick: Nanos, is_hard: bool) {
        let Some(period) = self.period() else { return };
        let proper = proper_turn(sheet, nominal, period * tick.0);
        for own in self.periods.iter().map(|own| percent(own * tick.0 / proper)) {
            // The manuals state the index period for soft-sector disks only.
            let bound = if is_hard {
                Bound::none()
            } else {
                sheet.around(own, Figure::IndexTolerance, Figure::IndexTolerance, 0.0)
            };
            sheet.measure(Rule::IndexPeriod, None, own, bound);
        }
        let speed = percent(proper / (period * tick.0));
        let bound = sheet.around(speed, Figure::SpeedSlow, Figure::SpeedFast, 0.0);
        sheet.measure(Rule::Speed, None, speed, bound.or(sheet.lacking("speed tolerance")));
    }
}

/// Judges a turn of so many `cells`. It holds more if the drive turned slowly, or its write clock ran fast.
fn judge_bits_per_turn(sheet: &mut Sheet<'_>, cells: f64, nominal: Speed) {
    let clock = sheet.value(Figure::WriteAccuracy).unwrap_or(0.0);
    let length = percent(cells / nominal.cells_per_turn() as f64);
    let bound = sheet.around(length, Figure::SpeedFast, Figure::SpeedSlow, clock);
    sheet.measure(Rule::BitsPerTurn, None, length, bound.or(sheet.lacking("speed tolerance")));
}

/// Judges the bits per inch of a turn of so many `cells`, at the radius of its track.
fn judge_density(sheet: &mut Sheet<'_>, cells: f64, encoding: Encoding) {
    let Some(radius) = sheet.drive.and_then(|drive| drive.radius(sheet.place)) else {
        return sheet.unmeasured_without(Rule::Density, "track radii");
    };
    let clock = sheet.value(Figure::WriteAccuracy).unwrap_or(0.0);
    let slow = sheet.value(Figure::SpeedSlow);
    let densest = 1.0 + (slow.unwrap_or(0.0) + clock) / 100.0;
    let bound = sheet.bound(Figure::BitDensity, |nominal| Limit::AtMost(libm::round(nominal * densest)));
    // Without a speed tolerance, the manual does not say how much denser a track may be.
    let bound = if slow.is_some() { bound } else { bound.warning() };
    let inches = core::f64::consts::TAU * radius / MM_PER_INCH;
    let bits = cells * 8.0 / encoding.cells_per_byte() as f64;
    sheet.measure(Rule::Density, None, libm::round(bits / inches), bound);
}

/// How long a turn of the reading drive should last, in nanoseconds. If no drive is named, a floppy
/// drive of either speed may have read the disk, and the one nearer to `measured` is taken.
fn proper_turn(sheet: &Sheet<'_>, nominal: Speed, measured: f64) -> f64 {
    let own = nominal.rpm.turn().0;
    if sheet.drive.is_some() {
        return own;
    }
    let nearer =
        |best: f64, turn: f64| if (turn - measured).abs() < (best - measured).abs() { turn } else { best };
    FLOPPY_TURNS.into_iter().map(|turn| turn.0).fold(own, nearer)
}
