//! A drive's limits on the gaps of a soft-sector track.

use super::sheet::Sheet;
use super::spacing::{Distance, Spacing};
use super::{Limit, Rule};
use crate::drive::Figure;
use crate::{Encoding, Speed};

/// The microseconds of one byte.
pub(super) fn byte_micros(encoding: Encoding, speed: Speed) -> f64 {
    encoding.byte_time(speed.rate).0 / 1000.0
}

/// Judges each gap by the time that it takes at the `nominal` rate, since the manuals give times.
pub(super) fn judge(sheet: &mut Sheet<'_>, spacing: &Spacing, encoding: Encoding, nominal: Speed) {
    let byte_micros = byte_micros(encoding, nominal);
    // An index that may come this much early or late must not fall inside a sector.
    let clear_of_index = sheet.at_least(Figure::IndexOffset).warning();
    for (rule, distance, bound) in [
        (
            Rule::PostIndexGap,
            Distance::PostIndexGap,
            sheet.at_least(Figure::PostIndexGap).or(clear_of_index.clone()),
        ),
        (Rule::IdGap, Distance::IdGap, sheet.at_least(Figure::IdGap)),
        (Rule::SectorGap, Distance::SectorGap, sheet.at_least(Figure::SectorGap)),
        (Rule::PreIndexGap, Distance::PreIndexGap, sheet.at_least(Figure::PreIndexGap).or(clear_of_index)),
    ] {
        for (number, bytes) in spacing.usual(distance) {
            sheet.measure_gap(rule, Some(number), bytes * byte_micros, Some(bytes), bound.clone());
        }
        sheet.note_unmeasured(&[rule]);
    }
    judge_index_wander(sheet, spacing, byte_micros);
}

/// Judges how far the index moves against the first field, from turn to turn.
fn judge_index_wander(sheet: &mut Sheet<'_>, spacing: &Spacing, byte_micros: f64) {
    // One turn's index may be as early as the figure allows, and another's as late.
    let wander = sheet.bound(Figure::IndexOffset, |either_way| Limit::AtMost(2.0 * either_way));
    for (_, turns) in spacing.turns(Distance::IndexToField).filter(|(_, turns)| turns.len() > 1) {
        let latest = turns.iter().copied().fold(f64::MIN, f64::max);
        let earliest = turns.iter().copied().fold(f64::MAX, f64::min);
        let micros = libm::round((latest - earliest) * byte_micros);
        sheet.measure(Rule::IndexWander, None, micros, wander.clone());
    }
    sheet.note_unmeasured(&[Rule::IndexWander]);
}
