//! The rules on sectors and fields, whatever their timing.

use alloc::collections::BTreeMap;

use super::ledger::{Bound, Sheet};
use super::{Limit, Rule, Verdict};
use crate::drive::Figure;
use crate::encoding::BYTE;
use crate::layout::{FieldKind, Specimen};
use crate::{Encoding, Method, Sector, SectorId, Status, Track, TurnReading};

fn method(sector: &Sector) -> Option<Method> {
    sector.recovery.map(|recovery| recovery.method)
}

/// Whether the controller that wrote it would read it without help.
pub(super) fn reads_plainly(sector: &Sector) -> bool {
    sector.status == Status::Good || method(sector) == Some(Method::OddMarks)
}

/// Whether the track is IBM's, whose syncs have a standard length and start with a write splice.
pub(super) fn standard_sync(track: &Track) -> Option<f64> {
    let layout = track.layout.as_ref().filter(|layout| layout.speed().is_none())?;
    Some(if layout.encoding() == Encoding::Fm { 6.0 } else { 12.0 })
}

pub(super) fn judge(sheet: &mut Sheet<'_>, track: &Track, expected: &[SectorId], is_defective: bool) {
    let found = || track.sectors.iter().filter(|sector| sector.status != Status::Missing);
    let numbers = |is_fault: &dyn Fn(&Sector) -> bool| {
        found()
            .filter(|sector| is_fault(sector))
            .map(|sector| Some(sector.id.sector))
            .collect::<alloc::vec::Vec<_>>()
    };
    let wanted = |sector: &Sector| {
        expected.iter().find(|id| id.sector == sector.id.sector && id.size() == sector.id.size())
    };

    // A drive that allows for defects lets them be flagged or corrected, and counts their tracks.
    let allowance = sheet.bound(Figure::CorrectableBurst, |_| Limit::AtMost(0.0));
    let is_allowed = |sector: &Sector| {
        allowance.limit.is_some() && (sector.flagged || method(sector) == Some(Method::Burst))
    };
    let fails = |sector: &Sector| {
        sector.status != Status::NoData && !reads_plainly(sector) && method(sector) != Some(Method::Placed)
    };
    sheet.count(Rule::DataCrc, Verdict::Fail, numbers(&|sector| fails(sector) && !is_allowed(sector)));
    sheet.count_against(
        Rule::DataCrc,
        Bound { breach: Verdict::Warn, ..allowance.clone() },
        numbers(&|sector| fails(sector) && is_allowed(sector)),
    );
    sheet.count(
        Rule::IdCrc,
        Verdict::Fail,
        numbers(&|sector| method(sector) == Some(Method::Placed))
            .into_iter()
            .chain((0..track.bad_ids).map(|_| None)),
    );
    sheet.count(
        Rule::Marks,
        Verdict::Fail,
        numbers(&|sector| sector.status == Status::NoData || method(sector) == Some(Method::OddMarks)),
    );
    sheet.count(Rule::Marks, Verdict::Warn, track.unplaced.iter().filter(|field| field.intact).map(|_| None));

    let lacks = |id: &&SectorId| found().all(|sector| wanted(sector) != Some(id));
    sheet.count(Rule::MissingSector, Verdict::Fail, expected.iter().filter(lacks).map(|id| Some(id.sector)));
    let is_twin = |sector: &Sector| {
        found()
            .take_while(|other| !core::ptr::eq(*other, sector))
            .any(|other| other.id.sector == sector.id.sector)
    };
    sheet.count(Rule::DuplicateSector, Verdict::Fail, numbers(&is_twin));
    sheet.count(Rule::Geometry, Verdict::Fail, numbers(&|sector| wanted(sector).is_none()));
    let records_cylinder = track.layout.as_ref().is_some_and(|layout| layout.records_cylinder());
    let mislabelled = |sector: &Sector| {
        wanted(sector).is_some_and(|id| {
            records_cylinder && (id.cylinder, id.head) != (sector.id.cylinder, sector.id.head)
        })
    };
    sheet.count(Rule::MislabelledSector, Verdict::Fail, numbers(&mislabelled));

    let is_edge = sheet.place.cylinder == 0
        || sheet.value(Figure::Cylinders) == Some(f64::from(sheet.place.cylinder) + 1.0);
    if sheet.value(Figure::SoundAfterIndex).is_some() {
        sheet.count_against(
            Rule::SoundAreas,
            sheet.bound(Figure::SoundAfterIndex, |_| Limit::AtMost(0.0)),
            (is_edge && is_defective).then_some(None),
        );
    }
    let Some(layout) = track.layout.as_deref() else { return };
    if let Some(drive) = sheet.drive {
        let source = drive.cite_section(drive.modes.first().map_or("", |mode| &mode.section));
        sheet.count_against(
            Rule::Mode,
            Bound { source, ..Bound::own(Limit::AtMost(0.0), Verdict::Fail) },
            sheet.mode.is_none().then_some(None),
        );
    }
    let framing = found().next().and_then(|first| {
        Some(
            (Specimen::blank(layout, track.place, first.id, first.size)?.cells.len() / BYTE)
                .saturating_sub(first.size + 2),
        )
    });
    let bytes: usize = found().map(|sector| sector.size + framing.unwrap_or(0)).sum();
    sheet.measure(Rule::TrackCapacity, None, bytes as f64, sheet.at_most(Figure::TrackBytes));
}

/// The best that any turn shows of one field.
struct Best {
    illegal: usize,
    preamble: u8,
    failed: bool,
}

/// What the turns show of each field, by sector number and by whether it is the data.
#[derive(Default)]
pub(super) struct Fields {
    best: BTreeMap<(u8, bool), Best>,
    whole_turns: usize,
    /// The fewest illegal cells that a turn had in the area that must be sound.
    after_index: Option<usize>,
}

impl Fields {
    pub(super) fn add(&mut self, sheet: &Sheet<'_>, track: &Track, turn: &TurnReading<'_>) {
        for field in
            turn.fields.iter().filter(|field| !field.cut && (field.intact || field.kind == FieldKind::Data))
        {
            let Some(id) = field.id else { continue };
            let best = self.best.entry((id.sector, field.kind == FieldKind::Data)).or_insert(Best {
                illegal: usize::MAX,
                preamble: 0,
                failed: self.whole_turns > 0,
            });
            (best.illegal, best.preamble) =
                (best.illegal.min(field.illegal.len()), best.preamble.max(field.preamble));
        }
        if !turn.whole {
            return;
        }
        self.whole_turns += 1;
        for (&(number, is_data), best) in &mut self.best {
            let is_it = |field: &&crate::layout::Field| {
                field.id.is_some_and(|id| id.sector == number) && (field.kind == FieldKind::Data) == is_data
            };
            best.failed |= !turn.fields.iter().filter(is_it).any(|field| field.intact || field.cut);
        }
        if let (Some(bytes), Some(encoding), Some(first)) =
            (sheet.value(Figure::SoundAfterIndex), track.encoding(), turn.fields.first())
        {
            // Only fields count: gaps hold splices.
            let end = turn.clocked.cell_at(turn.turn.start) + bytes as usize * BYTE;
            let lead =
                encoding.read(turn.clocked.cells(), first.cells.start.saturating_sub(8 * BYTE), 8).1.len();
            let illegal =
                turn.fields.iter().flat_map(|field| &field.illegal).filter(|&&cell| cell < end).count()
                    + if first.cells.start < end { lead } else { 0 };
            self.after_index = Some(self.after_index.map_or(illegal, |fewest| fewest.min(illegal)));
        }
    }

    pub(super) fn judge(self, sheet: &mut Sheet<'_>, track: &Track, is_timed: bool) {
        let is_soft = track.layout.as_ref().is_none_or(|layout| layout.holes().is_none());
        let sync = match (standard_sync(track), sheet.at_least(Figure::SyncBytes)) {
            // The first byte of an IBM sync may hold the write splice.
            (Some(standard), Bound { limit: None, .. }) => {
                Bound::own(Limit::AtLeast(standard - 1.0), Verdict::Warn)
            }
            (Some(_), _) => Bound {
                breach: Verdict::Warn,
                ..sheet.bound(Figure::SyncBytes, |bytes| Limit::AtLeast(bytes - 1.0))
            },
            (None, stated) => stated,
        };
        for (&(number, _), best) in &self.best {
            let is_excused = track
                .sector(number)
                .is_some_and(|sector| sector.flagged || method(sector) == Some(Method::Burst));
            sheet.measure(
                Rule::IllegalCells,
                Some(number),
                if is_excused { 0.0 } else { best.illegal as f64 },
                Bound::own(Limit::AtMost(0.0), Verdict::Fail),
            );
            if is_soft {
                sheet.measure(Rule::SyncLength, Some(number), best.preamble.into(), sync.clone());
            }
        }
        if is_timed && self.whole_turns > 1 {
            let is_unsteady = |sector: &&Sector| {
                sector.status == Status::Good
                    && self.best.get(&(sector.id.sector, true)).is_none_or(|best| best.failed)
            };
            sheet.count(
                Rule::Repeatability,
                Verdict::Warn,
                track.sectors.iter().filter(is_unsteady).map(|sector| Some(sector.id.sector)),
            );
        }
        if self.after_index.is_some_and(|illegal| illegal > 0) {
            sheet.count_against(
                Rule::SoundAreas,
                sheet.bound(Figure::SoundAfterIndex, |_| Limit::AtMost(0.0)),
                [None],
            );
        }
        [Rule::IllegalCells, Rule::Repeatability]
            .into_iter()
            .chain(is_soft.then_some(Rule::SyncLength))
            .for_each(|rule| sheet.unmeasured(rule));
    }
}
