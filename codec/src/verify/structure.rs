//! The rules on a track's sectors, which need no cells and no timing.

use alloc::vec::Vec;

use super::sheet::{Bound, Sheet};
use super::{Authority, Limit, Rule, Verdict};
use crate::code::BYTE;
use crate::drive::Figure;
use crate::layout::Specimen;
use crate::{Encoding, Method, Sector, SectorId, Status, Track};

/// The bytes that [`Specimen`] adds after its sector.
const SPECIMEN_TAIL: usize = 2;

pub(super) fn method(sector: &Sector) -> Option<Method> {
    sector.recovery.map(|recovery| recovery.method)
}

/// Whether the controller that wrote it would read it without help.
fn reads_plainly(sector: &Sector) -> bool {
    sector.status == Status::Good || method(sector) == Some(Method::OddMarks)
}

pub(super) fn is_defective(track: &Track) -> bool {
    track.sectors.iter().any(|sector| sector.flagged || !reads_plainly(sector))
}

/// The length of a sync field in bytes, if the track is IBM's.
pub(super) fn standard_sync(track: &Track) -> Option<f64> {
    let layout = track.layout.as_ref().filter(|layout| layout.speed().is_none())?;
    Some(if layout.encoding() == Encoding::Fm { 6.0 } else { 12.0 })
}

pub(super) fn found(track: &Track) -> impl Iterator<Item = &Sector> {
    track.sectors.iter().filter(|sector| sector.status != Status::Missing)
}

/// The track's first sector, as its layout would write it.
fn specimen(track: &Track) -> Option<Specimen> {
    let first = found(track).next()?;
    Specimen::blank(track.layout.as_deref()?, track.place, first.id, first.size)
}

/// The numbers of the sectors that were found and have a fault.
pub(super) fn numbers(track: &Track, is_fault: impl Fn(&Sector) -> bool) -> Vec<Option<u8>> {
    found(track).filter(|sector| is_fault(sector)).map(|sector| Some(sector.id.sector)).collect()
}

pub(super) fn judge(sheet: &mut Sheet<'_>, track: &Track, expected: &[SectorId]) {
    judge_checks(sheet, track);
    judge_names(sheet, track, expected);
    judge_fit(sheet, track);
}

/// Whether each field is there, and reads right.
fn judge_checks(sheet: &mut Sheet<'_>, track: &Track) {
    let was_placed = |sector: &Sector| method(sector) == Some(Method::Placed);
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

    let bad_ids = numbers(track, was_placed).into_iter().chain((0..track.bad_ids).map(|_| None));
    sheet.count(Rule::IdCrc, Verdict::Fail, bad_ids);

    let lacks_mark =
        |sector: &Sector| sector.status == Status::NoData || method(sector) == Some(Method::OddMarks);
    sheet.count(Rule::Marks, Verdict::Fail, numbers(track, lacks_mark));
    sheet.count(Rule::Marks, Verdict::Warn, track.unplaced.iter().filter(|field| field.intact).map(|_| None));
}

/// Whether the sectors are those `expected`, once each.
fn judge_names(sheet: &mut Sheet<'_>, track: &Track, expected: &[SectorId]) {
    let wanted = |sector: &Sector| {
        let is_its_size = |id: &SectorId| id.size() == sector.id.size() || id.size() == sector.size;
        expected.iter().find(|id| id.sector == sector.id.sector && is_its_size(id))
    };
    let missing = expected.iter().filter(|&id| found(track).all(|sector| wanted(sector) != Some(id)));
    sheet.count(Rule::MissingSector, Verdict::Fail, missing.map(|id| Some(id.sector)));

    let mut is_seen = [false; 256];
    let twins =
        found(track).filter(|sector| core::mem::replace(&mut is_seen[usize::from(sector.id.sector)], true));
    sheet.count(Rule::DuplicateSector, Verdict::Fail, twins.map(|sector| Some(sector.id.sector)));
    sheet.count(Rule::Geometry, Verdict::Fail, numbers(track, |sector| wanted(sector).is_none()));

    if track.layout.as_ref().is_some_and(|layout| layout.records_cylinder()) {
        let is_mislabelled = |sector: &Sector| {
            wanted(sector).is_some_and(|id| (id.cylinder, id.head) != (sector.id.cylinder, sector.id.head))
        };
        sheet.count(Rule::MislabelledSector, Verdict::Fail, numbers(track, is_mislabelled));
    }
    sheet.unmeasured(&[Rule::MislabelledSector]);
}

/// Whether the drive could hold the track.
fn judge_fit(sheet: &mut Sheet<'_>, track: &Track) {
    if sheet.value(Figure::SoundAfterIndex).is_some() {
        let cylinder = f64::from(sheet.place.cylinder);
        let is_edge = cylinder == 0.0 || sheet.value(Figure::Cylinders) == Some(cylinder + 1.0);
        let none = sheet.bound(Figure::SoundAfterIndex, |_| Limit::AtMost(0.0));
        sheet.count_against(Rule::SoundAreas, none, (is_edge && is_defective(track)).then_some(None));
    }
    if track.layout.is_none() {
        return;
    }
    if let Some(drive) = sheet.drive {
        let source = drive.cite_section(drive.modes.first().map_or("", |mode| &mode.section));
        let none = Bound::new(Limit::AtMost(0.0), Authority::Drive, source, Verdict::Fail);
        sheet.count_against(Rule::Mode, none, sheet.mode.is_none().then_some(None));
    }
    let framing = specimen(track).zip(found(track).next()).map_or(0, |(specimen, first)| {
        (specimen.cells.len() / BYTE).saturating_sub(first.size + SPECIMEN_TAIL)
    });
    let bytes: usize = found(track).map(|sector| sector.size + framing).sum();
    sheet.measure(Rule::TrackCapacity, None, bytes as f64, sheet.at_most(Figure::TrackBytes));
}
