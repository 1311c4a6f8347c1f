//! Whether a standard controller could read an IBM track, and rewrite one of its sectors.
//!
//! The standard is Western Digital's FD179X, whose data sheet states each figure that this needs.

use alloc::format;

use super::Measurements;
use super::sheet::{Bound, Sheet};
use super::spacing::Distance;
use super::structure::{found, method, numbers};
use super::tolerance::{SPLICE_BYTES, Tolerance};
use super::{Authority, Limit, Rule, Verdict};
use crate::layout::Controller;
use crate::{Method, Sector, Speed, Track};

/// The chip works at up to 500 kbit/s. This leaves room for formats that are written a little fast.
const FASTEST_KBPS: f64 = 550.0;

/// The sizes that it can read ("Non-IBM formats").
const SIZES: [usize; 4] = [128, 256, 512, 1024];

/// The bytes that it writes after a payload: the CRC, and one more ("Write Sector").
const TRAILER: f64 = 3.0;

/// A limit that the data sheet states under `heading`.
fn bound(limit: Limit, heading: &str) -> Bound {
    Bound::new(limit, Authority::Controller, format!("Western Digital FD179X, {heading}"), Verdict::Warn)
}

/// Does nothing for a track of a kind that the chip was not made for.
pub(super) fn judge(sheet: &mut Sheet<'_>, track: &Track, measurements: &Measurements, nominal: Speed) {
    let Some(chip) = track.layout.as_deref().and_then(Controller::for_layout) else { return };
    if nominal.rate.0 > FASTEST_KBPS {
        return;
    }
    judge_reading(sheet, track, measurements, chip);
    judge_rewriting(sheet, track, measurements, chip, nominal);
    sheet.note_unmeasured(&[
        Rule::ControllerSync,
        Rule::ControllerReach,
        Rule::RewriteMargin,
        Rule::RewriteStaleMark,
    ]);
}

/// Judges whether the chip could find and read each sector.
fn judge_reading(sheet: &mut Sheet<'_>, track: &Track, measurements: &Measurements, chip: &Controller) {
    let is_unreadable = |sector: &Sector| {
        !SIZES.contains(&sector.size)
            || sector.size != sector.id.size()
            || method(sector) == Some(Method::OddMarks)
    };
    let none = bound(Limit::AtMost(0.0), "Non-IBM formats");
    sheet.count_against(Rule::ControllerSectors, none, numbers(track, is_unreadable));

    // As for `sync-length`, the first of the zeros may hold a write splice.
    let least = bound(Limit::AtLeast(chip.least_sync - SPLICE_BYTES), "Non-IBM formats");
    for (number, zeros) in measurements.fields.zeros() {
        sheet.measure(Rule::ControllerSync, Some(number), zeros, least.clone());
    }
    let reach = bound(Limit::AtMost(chip.reach), "Read Sector");
    for (number, bytes) in measurements.spacing.usual(Distance::IdToData) {
        sheet.measure(Rule::ControllerReach, Some(number), bytes + chip.mark, reach.clone());
    }
}

/// Judges whether the chip could write each sector anew, without harm to the next or a mark left over.
fn judge_rewriting(
    sheet: &mut Sheet<'_>,
    track: &Track,
    measurements: &Measurements,
    chip: &Controller,
    nominal: Speed,
) {
    let none = bound(Limit::AtMost(0.0), "Write Sector");
    for (number, bytes) in measurements.spacing.usual(Distance::IdToData) {
        let is_stale = bytes + chip.mark <= chip.write_delay;
        sheet.measure(Rule::RewriteStaleMark, Some(number), u8::from(is_stale).into(), none.clone());
    }
    // The new field covers more of the track's own bytes if the track is dense, or the drive turns fast.
    let tolerance = Tolerance::of(sheet);
    let density =
        measurements.timing.cells_per_turn().map_or(1.0, |cells| cells / nominal.cells_per_turn() as f64);
    let stretch = density * (1.0 + tolerance.fewer_bits / 100.0);
    let heading = format!("Write Sector, with the speed tolerance of {}", tolerance.manual);
    let least = bound(Limit::AtLeast(chip.least_sync), &heading);
    for (number, room) in measurements.spacing.usual(Distance::IdToNextId) {
        let Some(sector) = found(track).find(|sector| sector.id.sector == number) else { continue };
        let written = chip.write_delay + chip.sync + chip.mark + sector.size as f64 + TRAILER;
        sheet.measure(
            Rule::RewriteMargin,
            Some(number),
            libm::floor(room - written * stretch),
            least.clone(),
        );
    }
}
