//! The rules on a track's sectors, which need no cells and no timing.

use alloc::collections::BTreeSet;
use alloc::vec::Vec;

use super::sheet::{Bound, Sheet};
use super::{Authority, Limit, Rule, Verdict};
use crate::drive::Figure;
use crate::layout::Specimen;
use crate::{Method, Sector, SectorId, Status, Track};

/// How `sector` was recovered, if it was.
pub(super) fn method(sector: &Sector) -> Option<Method> {
    sector.recovery.map(|recovery| recovery.method)
}

/// Whether the controller that wrote it would read it without help.
fn reads_plainly(sector: &Sector) -> bool {
    sector.status == Status::Good || method(sector) == Some(Method::OddMarks)
}

/// Whether a sector of `track` is flagged, or does not read without help.
pub(super) fn is_defective(track: &Track) -> bool {
    track.sectors.iter().any(|sector| sector.flagged || !reads_plainly(sector))
}

/// The bytes of zeros before each mark, if the track's layout has a standard framing, as IBM's has.
pub(super) fn standard_preamble(track: &Track) -> Option<f64> {
    Some(track.layout.as_ref()?.framing()?.preamble as f64)
}

/// The sectors of `track` that are not missing.
pub(super) fn found(track: &Track) -> impl Iterator<Item = &Sector> {
    track.sectors.iter().filter(|sector| sector.status != Status::Missing)
}

/// The bytes that the track's layout writes for its first sector, besides the payload.
fn overhead(track: &Track) -> Option<usize> {
    let layout = track.layout.as_deref()?;
    let first = found(track).next()?;
    let specimen = Specimen::blank(layout, track.place, first.id, first.size)?;
    let bytes = specimen.cells.len() / layout.encoding().cells_per_byte();
    Some(bytes.saturating_sub(first.size + Specimen::TAIL_BYTES))
}

/// The numbers of the sectors that were found and have a fault.
pub(super) fn numbers(track: &Track, is_fault: impl Fn(&Sector) -> bool) -> Vec<Option<u8>> {
    found(track).filter(|sector| is_fault(sector)).map(|sector| Some(sector.id.sector)).collect()
}

/// Applies these rules to `track`, which should have the sectors `expected`.
pub(super) fn judge(sheet: &mut Sheet<'_>, track: &Track, expected: &[SectorId]) {
    judge_data_checks(sheet, track);
    judge_ids_and_marks(sheet, track);
    judge_names(sheet, track, expected);
    judge_sound_areas(sheet, track);
    judge_fit(sheet, track);
}

/// Whether its data read well, but its ID or mark did not.
fn was_placed(sector: &Sector) -> bool {
    method(sector) == Some(Method::Placed)
}

/// Judges whether each data field reads right.
fn judge_data_checks(sheet: &mut Sheet<'_>, track: &Track) {
    let fails =
        |sector: &Sector| sector.status != Status::NoData && !reads_plainly(sector) && !was_placed(sector);
    // A drive that allows for defects lets them be flagged or corrected, and counts their tracks.
    let allowance = sheet.bound(Figure::CorrectableBurst, |_| Limit::AtMost(0.0)).warning();
    let allows_defects = allowance.limit.is_some();
    let is_allowed =
        |sector: &Sector| allows_defects && (sector.flagged || method(sector) == Some(Method::Burst));
    sheet.count(Rule::DataCrc, Verdict::Fail, numbers(track, |sector| fails(sector) && !is_allowed(sector)));
    sheet.count_against(
        Rule::DataCrc,
        allowance,
        numbers(track, |sector| fails(sector) && is_allowed(sector)),
    );
}

/// Judges whether each ID reads right, and has a data mark after it.
fn judge_ids_and_marks(sheet: &mut Sheet<'_>, track: &Track) {
    let bad_ids = numbers(track, was_placed).into_iter().chain((0..track.bad_ids).map(|_| None));
    sheet.count(Rule::IdCrc, Verdict::Fail, bad_ids);

    let lacks_mark =
        |sector: &Sector| sector.status == Status::NoData || method(sector) == Some(Method::OddMarks);
    sheet.count(Rule::Marks, Verdict::Fail, numbers(track, lacks_mark));
    sheet.count(Rule::Marks, Verdict::Warn, track.unplaced.iter().filter(|field| field.intact).map(|_| None));
}

/// Judges whether the sectors are those `expected`, once each.
fn judge_names(sheet: &mut Sheet<'_>, track: &Track, expected: &[SectorId]) {
    let wanted = |sector: &Sector| {
        let is_its_size = |id: &SectorId| id.size() == sector.id.size() || id.size() == sector.size;
        expected.iter().find(|id| id.sector == sector.id.sector && is_its_size(id))
    };
    let missing = expected.iter().filter(|&id| found(track).all(|sector| wanted(sector) != Some(id)));
    sheet.count(Rule::MissingSector, Verdict::Fail, missing.map(|id| Some(id.sector)));

    let mut seen = BTreeSet::new();
    let twins = found(track).filter(|sector| !seen.insert(sector.id.sector));
    sheet.count(Rule::DuplicateSector, Verdict::Fail, twins.map(|sector| Some(sector.id.sector)));
    sheet.count(Rule::Geometry, Verdict::Fail, numbers(track, |sector| wanted(sector).is_none()));

    if track.layout.as_ref().is_some_and(|layout| layout.records_cylinder()) {
        let is_mislabelled = |sector: &Sector| {
            wanted(sector).is_some_and(|id| (id.cylinder, id.head) != (sector.id.cylinder, sector.id.head))
        };
        sheet.count(Rule::MislabelledSector, Verdict::Fail, numbers(track, is_mislabelled));
    }
    sheet.note_unmeasured(&[Rule::MislabelledSector]);
}

/// Judges the first and the last track, if the drive's manual promises that they have no defects.
fn judge_sound_areas(sheet: &mut Sheet<'_>, track: &Track) {
    if sheet.value(Figure::SoundAfterIndex).is_some() {
        let cylinder = f64::from(sheet.place.cylinder);
        let is_edge = cylinder == 0.0 || sheet.value(Figure::Cylinders) == Some(cylinder + 1.0);
        let none = sheet.bound(Figure::SoundAfterIndex, |_| Limit::AtMost(0.0));
        sheet.count_track(Rule::SoundAreas, none, is_edge && is_defective(track));
    }
}

/// Judges whether the drive could hold the track.
fn judge_fit(sheet: &mut Sheet<'_>, track: &Track) {
    if track.layout.is_none() {
        return;
    }
    if let Some(drive) = sheet.drive {
        let source = drive.cite_section(drive.modes.first().map_or("", |mode| &mode.section));
        let none = Bound::new(Limit::AtMost(0.0), Authority::Drive, source, Verdict::Fail);
        sheet.count_track(Rule::Mode, none, sheet.mode.is_none());
    }
    let overhead = overhead(track).unwrap_or(0);
    let bytes: usize = found(track).map(|sector| sector.size + overhead).sum();
    sheet.measure(Rule::TrackCapacity, None, bytes as f64, sheet.at_most(Figure::TrackBytes));
}

/// The number of holes that the track's layout is timed from, if it is hard-sectored.
pub(super) fn sector_holes(track: &Track) -> Option<u8> {
    track.layout.as_ref()?.holes()
}
