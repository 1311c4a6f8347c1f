//! Holding a track against the definition of its format. Every breach is a warning, since the data
//! may read all the same.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use super::Measurements;
use super::gaps::byte_micros;
use super::sheet::{Bound, Sheet};
use super::spacing::{Distance, Spacing, lower_median};
use super::structure::{found, numbers, sector_holes, standard_preamble};
use super::tolerance::{SPLICE_BYTES, Tolerance, percent};
use super::{Authority, Limit, Rule, Verdict};
use crate::drive::Figure;
use crate::layout::{Field, FieldKind, Hole, Site};
use crate::{Speed, Status, Track};

/// How far the index may lie from where another drive saw it, in microseconds (CDC 9409, section 8.2.1.1).
const INDEX_TOLERANCE: f64 = 1000.0;

/// What a format defines of one track. Whatever is `None` is left open, and is not checked.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Blueprint {
    /// The format's name, as findings cite it.
    pub name: String,
    /// Its data rate and spindle speed.
    pub speed: Speed,
    /// The bytes from the index, or from a sector hole, to the first mark.
    pub lead: Option<f64>,
    /// The bytes from the end of an ID to its data mark.
    pub id_to_data: Option<f64>,
    /// The bytes from the end of a sector to the first mark of the next.
    pub data_to_next: Option<f64>,
    /// The fewest zeros before a mark. It is `None` for IBM tracks, whose layout sets that itself.
    pub sync: Option<f64>,
    /// Whether the track starts with an index mark.
    pub index_mark: Option<bool>,
    /// The mark of every data field.
    pub data_mark: Option<u8>,
    /// The sectors' numbers, in the order in which they pass the head.
    pub order: Option<Vec<u8>>,
}

impl Blueprint {
    /// Writes `model`, and takes every figure from the result. `None` if it cannot be written.
    pub fn of(name: &str, model: &Track) -> Option<Self> {
        let layout = model.layout.as_ref()?;
        let stream = model.encode()?;
        let first = model.sectors.first()?;
        let hole = [Hole { cell: 0, number: Some(0) }];
        let holes = if layout.holes().is_some() { &hole[..] } else { &[] };
        let all = layout.parse(&stream.cells, &Site::new(model.place, holes));
        let fields: Vec<&Field> = all.iter().filter(|field| field.kind != FieldKind::Index).collect();
        let bytes = |cells: usize| cells as f64 / layout.encoding().cells_per_byte() as f64;
        let gap_after = |kind: FieldKind| {
            let pair = fields.windows(2).find(|pair| pair[0].kind == kind)?;
            Some(bytes(pair[1].cells.start.checked_sub(pair[0].cells.end)?))
        };
        let fewest_zeros = fields.iter().map(|field| field.preamble).min();
        // A layout with a standard framing has marks, and sets the length of its preambles itself.
        let has_framing = layout.framing().is_some();
        Some(Self {
            name: name.into(),
            speed: model.speed?,
            lead: fields.first().map(|field| bytes(field.cells.start)),
            id_to_data: gap_after(FieldKind::Id),
            data_to_next: gap_after(FieldKind::Data),
            sync: if has_framing || layout.holes().is_some() { None } else { fewest_zeros.map(f64::from) },
            index_mark: has_framing.then_some(fields.len() < all.len()),
            data_mark: has_framing.then_some(first.mark),
            order: Some(model.sectors.iter().map(|sector| sector.id.sector).collect()),
        })
    }

    /// A limit that this format sets. `detail` follows its name where the limit is cited.
    fn bound(&self, limit: Limit, detail: &str) -> Bound {
        Bound::new(limit, Authority::Format, format!("{}{detail}", self.name), Verdict::Warn)
    }

    /// The side of `defined`, give or take `slack`, that `measured` lies on. All are in bytes.
    fn around(&self, measured: f64, defined: f64, slack: f64) -> Bound {
        let slack = libm::ceil(slack);
        let limit = if measured <= defined {
            Limit::AtLeast(defined - slack)
        } else {
            Limit::AtMost(defined + slack)
        };
        self.bound(limit, &format!(", which has {defined} bytes"))
    }

    pub(super) fn judge(&self, sheet: &mut Sheet<'_>, track: &Track, measurements: &Measurements) {
        if found(track).next().is_none() {
            return;
        }
        self.judge_lead(sheet, track, &measurements.spacing);
        self.judge_id_gaps(sheet, track, &measurements.spacing);
        self.judge_sector_gaps(sheet, track, &measurements.spacing);
        self.judge_marks(sheet, track, measurements);
        self.judge_order(sheet, track, measurements);
        self.judge_length(sheet, measurements);
    }

    /// Judges how many bits a turn holds.
    fn judge_length(&self, sheet: &mut Sheet<'_>, measurements: &Measurements) {
        if let Some(cells) = measurements.timing.cells_per_turn() {
            // The disk may have been formatted in any drive, so the named one's tolerance does not apply.
            let tolerance = Tolerance::widest();
            let excess = percent(cells / self.speed.cells_per_turn() as f64);
            let limit = if excess < 0.0 {
                Limit::AtLeast(-tolerance.fewer_bits)
            } else {
                Limit::AtMost(tolerance.more_bits)
            };
            let bound = self.bound(limit, &format!(", with the speed tolerance of {}", tolerance.manual));
            sheet.measure(Rule::FormatBitsPerTurn, None, excess, bound);
        }
        sheet.note_unmeasured(&[Rule::FormatBitsPerTurn]);
    }

    /// Judges the distance from the index, or from each sector hole, to the first mark.
    fn judge_lead(&self, sheet: &mut Sheet<'_>, track: &Track, spacing: &Spacing) {
        let (Some(defined), Some(encoding)) = (self.lead, track.encoding()) else { return };
        let distance =
            if sector_holes(track).is_some() { Distance::HoleToField } else { Distance::IndexToField };
        let is_complete = is_complete(track);
        let leads = spacing.usual(distance).filter(|&(_, bytes)| is_complete || bytes <= defined);
        let slack = INDEX_TOLERANCE / byte_micros(encoding, self.speed);
        self.hold_gaps(sheet, track, DefinedGap { rule: Rule::FormatIndexGap, defined, slack }, leads);
    }

    fn judge_id_gaps(&self, sheet: &mut Sheet<'_>, track: &Track, spacing: &Spacing) {
        if let Some(defined) = self.id_to_data
            && sector_holes(track).is_none()
        {
            let gap = DefinedGap { rule: Rule::FormatIdGap, defined, slack: drift_of_rewrite(defined) };
            self.hold_gaps(sheet, track, gap, spacing.usual(Distance::IdToData));
        }
    }

    fn judge_sector_gaps(&self, sheet: &mut Sheet<'_>, track: &Track, spacing: &Spacing) {
        let Some(defined) = self.data_to_next else { return };
        let gaps: Vec<(u8, f64)> = spacing.usual(Distance::DataToNext).collect();
        // One gap may be long because the track was not written from the index. So a long gap is judged
        // only if it is the track's median.
        let median = if is_complete(track) { lower_median(gaps.clone(), |&(_, bytes)| bytes) } else { None };
        let judged =
            gaps.into_iter().filter(|&(number, bytes)| bytes <= defined || Some((number, bytes)) == median);
        let size = found(track).map(|sector| sector.size).max().unwrap_or(0);
        let slack = drift_of_rewrite(self.id_to_data.unwrap_or(0.0) + size as f64);
        self.hold_gaps(sheet, track, DefinedGap { rule: Rule::FormatSectorGap, defined, slack }, judged);
    }

    /// Holds each of `measured`, which are a sector's number and a distance in bytes, against `gap`.
    fn hold_gaps(
        &self,
        sheet: &mut Sheet<'_>,
        track: &Track,
        gap: DefinedGap,
        measured: impl Iterator<Item = (u8, f64)>,
    ) {
        // Gaps are shown as definitions give them, without the sync field that follows.
        let sync = standard_preamble(track).unwrap_or(0.0);
        for (number, bytes) in measured {
            let bound = self.around(bytes - sync, gap.defined - sync, gap.slack);
            sheet.measure(gap.rule, Some(number), bytes - sync, bound);
        }
        sheet.note_unmeasured(&[gap.rule]);
    }

    fn judge_marks(&self, sheet: &mut Sheet<'_>, track: &Track, measurements: &Measurements) {
        // A drive that states a sync length has been held to it already.
        if let (Some(defined), None) = (self.sync, sheet.value(Figure::SyncBytes)) {
            let least = self.around(0.0, defined, SPLICE_BYTES);
            for (number, zeros) in measurements.fields.zeros() {
                sheet.measure(Rule::SyncLength, Some(number), zeros, least.clone());
            }
        }
        if let Some(defined) = self.index_mark {
            if let Some(has_mark) = measurements.spacing.index_mark {
                let none = self
                    .bound(Limit::AtMost(0.0), if defined { ", which has one" } else { ", which has none" });
                sheet.count_track(Rule::FormatIndexMark, none, has_mark != defined);
            }
            sheet.note_unmeasured(&[Rule::FormatIndexMark]);
        }
        if let Some(defined) = self.data_mark {
            let none = self.bound(Limit::AtMost(0.0), &format!(", which has {defined:02X}"));
            let others = numbers(track, |sector| sector.status.is_right() && sector.mark != defined);
            sheet.count_against(Rule::FormatDataMark, none, others);
        }
    }

    fn judge_order(&self, sheet: &mut Sheet<'_>, track: &Track, measurements: &Measurements) {
        let Some(order) = &self.order else { return };
        // Sectors that are absent, surplus or doubled are the business of other rules.
        let mut seen: Vec<u8> = Vec::new();
        for number in found(track).map(|sector| sector.id.sector) {
            if order.contains(&number) && !seen.contains(&number) {
                seen.push(number);
            }
        }
        let mut defined: Vec<u8> = order.iter().copied().filter(|number| seen.contains(number)).collect();
        // Without an index, nothing shows which sector comes first.
        let has_index = measurements.spacing.turns(Distance::IndexToField).next().is_some();
        if !has_index && let Some(first) = defined.iter().position(|number| Some(number) == seen.first()) {
            defined.rotate_left(first);
        }
        let none = self.bound(Limit::AtMost(0.0), "");
        sheet.count_track(Rule::FormatOrder, none, seen != defined);
    }
}

/// A distance that a format defines, and how far it may be out either way. Both are in bytes.
#[derive(Clone, Copy)]
struct DefinedGap {
    rule: Rule,
    defined: f64,
    slack: f64,
}

/// Whether every sector of `track` is good. One that was not found would seem to be part of a gap.
fn is_complete(track: &Track) -> bool {
    track.sectors.iter().all(|sector| sector.status == Status::Good)
}

/// How many bytes longer or shorter a stretch of so many `bytes` may be, once another drive has rewritten it.
fn drift_of_rewrite(bytes: f64) -> f64 {
    bytes * Tolerance::widest().fewer_bits / 100.0 + SPLICE_BYTES
}
