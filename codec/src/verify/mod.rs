//! Measuring tracks, and holding each figure against its limit. `docs/verify.md` lists the rules.
//!
//! ```
//! use fluxlock_codec::verify::{Evidence, Inspection, Rule, Verdict};
//! use fluxlock_codec::{Definitions, Place, Sector, SectorId, Track};
//!
//! let (definitions, place) = (Definitions::builtin(), Place::new(0, 0));
//! let mut track = Track::blank(place);
//! track.sectors.push(Sector::missing(SectorId::new(place, 1, 512), 512));
//! let mut inspection = Inspection::new(definitions.drive("cdc-9409"));
//! inspection.add_track(place, &track, &[track.sectors[0].id], Evidence::Sectors);
//! let worst = &inspection.finish()[0];
//! assert_eq!((worst.rule, worst.verdict), (Rule::MissingSector, Verdict::Fail));
//! ```

mod gaps;
mod ledger;
mod pulses;
mod rule;
mod structure;
mod timing;

use alloc::vec::Vec;

use ledger::{Bound, Ledger, Sheet};
pub use rule::{Finding, Limit, Rule, Spot, Subject, Verdict};

use crate::drive::{Drive, Figure};
use crate::layout::Layout;
use crate::{Bitstream, Flux, Place, SectorId, Speed, Status, Track};

/// What a track was decoded from, which decides what can be measured.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Evidence<'a> {
    /// Everything can be.
    Flux(&'a Flux),
    /// Structure and gaps, but no timing.
    Cells(&'a Bitstream),
    /// Only the sectors themselves.
    Sectors,
}

/// The findings on some of a disk's tracks. Several, made on separate threads, can be joined.
#[derive(Clone, Debug)]
pub struct Inspection<'a> {
    drive: Option<&'a Drive>,
    ledger: Ledger,
    /// Each track of the format, and whether it is defective.
    tracks: Vec<(Place, bool)>,
}

impl<'a> Inspection<'a> {
    /// An inspection against `drive`. Without one, only the structure has limits.
    pub fn new(drive: Option<&'a Drive>) -> Self {
        Self { drive, ledger: Ledger::default(), tracks: Vec::new() }
    }

    fn sheet(&mut self, place: Place, track: Option<&Track>) -> Sheet<'_> {
        let mode = self.drive.zip(track).and_then(|(drive, track)| {
            let (encoding, proper) = (track.encoding()?, track.speed?);
            // A drive with two speeds is judged at the one that the capture was made at.
            let rpm = track.measured.map_or(proper.rpm.0, |measured| measured.rpm.0);
            drive.mode_for(encoding, Speed::new(proper.rate.0 * rpm / proper.rpm.0, rpm))
        });
        Sheet { ledger: &mut self.ledger, drive: self.drive, mode, place }
    }

    /// Measures the track at `place`, which should have the sectors `expected`.
    pub fn add_track(&mut self, place: Place, track: &Track, expected: &[SectorId], evidence: Evidence<'_>) {
        let is_defective =
            track.sectors.iter().any(|sector| sector.flagged || !structure::reads_plainly(sector));
        self.tracks.push((place, is_defective));
        let mut sheet = self.sheet(place, Some(track));
        structure::judge(&mut sheet, track, expected, is_defective);
        let replayed;
        let flux = match evidence {
            Evidence::Flux(flux) => Some(flux),
            Evidence::Cells(stream) => {
                replayed = stream.replay();
                Some(&replayed)
            }
            Evidence::Sectors => None,
        };
        let is_timed = matches!(evidence, Evidence::Flux(_));
        let (mut fields, mut gaps, mut timing) =
            (structure::Fields::default(), gaps::Gaps::new(track), timing::Timing::default());
        if let Some((flux, encoding)) = flux.filter(|_| track.setting.is_some()).zip(track.encoding()) {
            let capture = track.capture(flux);
            track.read_turns_of(&capture, crate::Gains::default(), &mut |turn| {
                fields.add(&sheet, track, &turn);
                gaps.add(&sheet, &capture, &turn);
                timing.add(&turn, encoding);
            });
            gaps.judge_holes(&mut sheet, &capture);
            timing.judge(&mut sheet, track, &capture, is_timed);
        }
        fields.judge(&mut sheet, track, is_timed);
        gaps.judge(&mut sheet);
        timing::RULES.iter().for_each(|&rule| sheet.unmeasured(rule));
    }

    /// Checks the track against the layout and speed of a named format.
    pub fn add_layout(&mut self, place: Place, track: &Track, layout: &dyn Layout, speed: Speed) {
        let other_rate = track.speed.is_some_and(|own| {
            (own.cells_per_turn() as f64 / speed.cells_per_turn() as f64 - 1.0).abs() > 0.08
        });
        if other_rate || track.layout.as_ref().is_some_and(|own| own.name() != layout.name()) {
            self.add_outside(place, track, true);
        }
    }

    /// Notes a track that the format does not have. Sectors on it fail if the format was `named`, and
    /// are a warning if it was only detected.
    pub fn add_outside(&mut self, place: Place, track: &Track, named: bool) {
        let found = track.sectors.iter().filter(|sector| sector.status != Status::Missing);
        let verdict = if named { Verdict::Fail } else { Verdict::Warn };
        self.sheet(place, None).count(Rule::Geometry, verdict, found.map(|sector| Some(sector.id.sector)));
    }

    /// Takes in the findings of `other`.
    pub fn join(&mut self, other: Self) {
        self.ledger.join(other.ledger);
        self.tracks.extend(other.tracks);
    }

    /// Adds the rules of the whole disk, and gives one finding for each rule and verdict, worst first.
    pub fn finish(mut self) -> Vec<Finding> {
        let tracks = core::mem::take(&mut self.tracks);
        let last =
            |of: fn(Place) -> f64| tracks.iter().map(|(place, _)| of(*place) + 1.0).fold(0.0, f64::max);
        let mut sheet = self.sheet(Place::default(), None);
        if tracks.is_empty() {
            sheet.whole_disk(Rule::Geometry, 0.0, Bound::own(Limit::AtLeast(1.0), Verdict::Fail), Vec::new());
        }
        sheet.whole_disk(
            Rule::Cylinders,
            last(|place| place.cylinder.into()),
            sheet.at_most(Figure::Cylinders),
            Vec::new(),
        );
        sheet.whole_disk(
            Rule::Heads,
            last(|place| place.head.into()),
            sheet.at_most(Figure::Heads),
            Vec::new(),
        );
        let defective = |head: Option<u8>| -> Vec<Spot> {
            let on_surface = tracks
                .iter()
                .filter(|(place, defective)| *defective && head.is_none_or(|head| head == place.head));
            on_surface.map(|&(place, _)| Spot { place, sector: None }).collect()
        };
        let (spots, bound) = match sheet.at_most(Figure::DefectiveTracksPerSurface) {
            bound @ Bound { limit: Some(_), .. } => {
                ((0..32).map(|head| defective(Some(head))).max_by_key(Vec::len).unwrap_or_default(), bound)
            }
            _ => (defective(None), sheet.at_most(Figure::DefectiveTracks)),
        };
        sheet.whole_disk(Rule::DefectiveTracks, spots.len() as f64, bound, spots);
        self.ledger.finish()
    }
}
