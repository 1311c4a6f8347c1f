//! Measuring tracks, and holding each figure against its limit. `docs/verify.md` lists the rules.
//!
//! An [`Inspection`] reads every turn of a track once (`measurements`), and each group of rules then judges
//! what that shows. A rule writes its figures on the track's `Sheet`, which holds them against their limits,
//! and a `Ledger` gathers the results of all tracks into one [`Finding`] for each rule and verdict.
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

mod controller;
mod fields;
mod finding;
mod format;
mod gaps;
mod ledger;
mod measurements;
mod pulses;
mod rule;
mod sheet;
mod shifts;
mod slots;
mod spacing;
mod structure;
mod timing;
mod tolerance;

use alloc::string::String;
use alloc::vec::Vec;

pub use finding::{Authority, Finding, Limit, Spot, Verdict};
pub use format::Blueprint;
use ledger::Ledger;
use measurements::Measurements;
pub use rule::{Cause, Rule, Subject};
use sheet::{Bound, Sheet};

use crate::drive::{Drive, Figure, Mode};
use crate::layout::Layout;
use crate::{Bitstream, Flux, Place, SectorId, Speed, Track};

/// The rules that a file of bare payloads could not fail.
const ASSUMED_OF_PAYLOADS: [Rule; 10] = [
    Rule::DataCrc,
    Rule::IdCrc,
    Rule::Marks,
    Rule::DuplicateSector,
    Rule::MislabelledSector,
    Rule::DefectiveTracks,
    Rule::SoundAreas,
    Rule::FormatDataMark,
    Rule::FormatOrder,
    Rule::ControllerSectors,
];

/// What a track was decoded from, which decides what can be measured.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Evidence<'a> {
    /// A capture of flux, in which everything can be measured.
    Flux(&'a Flux),
    /// Stored cells, which show structure and gaps but no timing.
    Cells(&'a Bitstream),
    /// A list of sectors, which shows their IDs, marks and checks.
    Sectors,
    /// Only the payloads of sectors, as in a raw image. IDs, marks and checks are assumed, and so prove nothing.
    Payloads,
}

/// What the rules of the whole disk need to know of one track.
#[derive(Clone, Copy, Debug)]
struct TrackFacts {
    place: Place,
    is_defective: bool,
    is_double_stepped: bool,
    has_only_payloads: bool,
}

/// The findings against one format's definition.
#[derive(Clone, Debug)]
struct FormatLedger {
    name: String,
    ledger: Ledger,
}

/// The findings on some of a disk's tracks. Several, made on separate threads, can be joined.
#[derive(Clone, Debug)]
pub struct Inspection<'a> {
    drive: Option<&'a Drive>,
    ledger: Ledger,
    /// The findings against each format that the disk may have.
    formats: Vec<FormatLedger>,
    tracks: Vec<TrackFacts>,
}

impl<'a> Inspection<'a> {
    /// An inspection against `drive`. Without one, the rules of a drive are measured but have no limits.
    pub fn new(drive: Option<&'a Drive>) -> Self {
        Self { drive, ledger: Ledger::default(), formats: Vec::new(), tracks: Vec::new() }
    }

    fn sheet(&mut self, place: Place, mode: Option<&'a Mode>) -> Sheet<'_> {
        Sheet { ledger: &mut self.ledger, drive: self.drive, mode, place }
    }

    /// The drive's mode for `track`, if that was made for the speed `proper`. A drive with two speeds is
    /// judged at the one of the capture.
    fn mode_for(&self, track: &Track, proper: Option<Speed>) -> Option<&'a Mode> {
        let proper = proper?;
        let rpm = track.measured.map_or(proper.rpm.0, |measured| measured.rpm.0);
        self.drive?.mode_for(track.encoding()?, Speed::new(proper.rate.0 * rpm / proper.rpm.0, rpm))
    }

    fn ledger_of_format(&mut self, name: &str) -> &mut Ledger {
        let known = self.formats.iter().position(|format| format.name == name);
        let at = known.unwrap_or_else(|| {
            self.formats.push(FormatLedger { name: name.into(), ledger: Ledger::default() });
            self.formats.len() - 1
        });
        &mut self.formats[at].ledger
    }

    /// Measures the track at `place`, which should have the sectors `expected`.
    pub fn add_track(&mut self, place: Place, track: &Track, expected: &[SectorId], evidence: Evidence<'_>) {
        self.add_track_of_format(place, track, expected, evidence, &[]);
    }

    /// As [`add_track`](Self::add_track), and also holds the track against the definition of its format.
    /// Where several formats have the same sectors, give a blueprint of each: the findings will be those
    /// of the one that the whole disk keeps to best.
    pub fn add_track_of_format(
        &mut self,
        place: Place,
        track: &Track,
        expected: &[SectorId],
        evidence: Evidence<'_>,
        blueprints: &[Blueprint],
    ) {
        self.tracks.push(TrackFacts {
            place,
            is_defective: structure::is_defective(track),
            is_double_stepped: place.cylinder > 0 && track.place.cylinder / 2 == place.cylinder,
            has_only_payloads: matches!(evidence, Evidence::Payloads),
        });
        let drive = self.drive;
        let guessed = self.mode_for(track, track.speed);
        let measurements = Measurements::take(&self.sheet(place, guessed), track, evidence);
        // Shifted pulses can mislead the decoder about the rate, but not the fields that read right.
        let mode = guessed.or_else(|| self.mode_for(track, measurements.speed(track)));
        let mut sheet = self.sheet(place, mode);
        structure::judge(&mut sheet, track, expected);
        measurements.judge(&mut sheet, track);
        for blueprint in blueprints {
            let ledger = self.ledger_of_format(&blueprint.name);
            blueprint.judge(&mut Sheet { ledger, drive, mode, place }, track, &measurements);
        }
    }

    /// Checks the track against the layout and speed of a named format.
    pub fn add_layout(&mut self, place: Place, track: &Track, layout: &dyn Layout, speed: Speed) {
        let has_other_rate = track.speed.is_some_and(|own| !own.has_track_length_of(speed));
        let has_other_layout = track.layout.as_ref().is_some_and(|own| own.name() != layout.name());
        if has_other_rate || has_other_layout {
            self.add_outside(place, track, true);
        }
    }

    /// Notes a track that the format does not have. Sectors on it fail if the format was `named`, and
    /// are a warning if it was only detected.
    pub fn add_outside(&mut self, place: Place, track: &Track, named: bool) {
        let verdict = if named { Verdict::Fail } else { Verdict::Warn };
        self.sheet(place, None).count(Rule::Geometry, verdict, structure::numbers(track, |_| true));
    }

    /// Takes in the findings of `other`.
    pub fn join(&mut self, other: Self) {
        self.ledger.join(other.ledger);
        for FormatLedger { name, ledger } in other.formats {
            self.ledger_of_format(&name).join(ledger);
        }
        self.tracks.extend(other.tracks);
    }

    /// Adds the rules of the whole disk, and gives one finding for each rule and verdict, worst first.
    pub fn finish(mut self) -> Vec<Finding> {
        let tracks = core::mem::take(&mut self.tracks);
        let mut sheet = self.sheet(Place::default(), None);
        if tracks.is_empty() {
            let at_least_one = Bound::of_layout(Limit::AtLeast(1.0), Verdict::Fail);
            sheet.measure_over(Rule::Geometry, 0.0, at_least_one, Vec::new());
        } else {
            judge_extent(&mut sheet, &tracks);
            judge_defects(&mut sheet, &tracks);
        }
        if let Some(closest) = self.formats.into_iter().min_by_key(|format| format.ledger.faults()) {
            self.ledger.join(closest.ledger);
        }
        if tracks.iter().all(|track| track.has_only_payloads) {
            ASSUMED_OF_PAYLOADS.into_iter().for_each(|rule| self.ledger.withdraw_pass(rule));
        }
        self.ledger.finish()
    }
}

/// Judges whether the drive reaches every one of `tracks`.
fn judge_extent(sheet: &mut Sheet<'_>, tracks: &[TrackFacts]) {
    let cylinders = tracks.iter().map(|track| f64::from(track.place.cylinder) + 1.0).fold(0.0, f64::max);
    let heads = tracks.iter().map(|track| f64::from(track.place.head) + 1.0).fold(0.0, f64::max);
    let mut reach = sheet.at_most(Figure::Cylinders);
    if tracks.iter().any(|track| track.is_double_stepped) {
        reach = sheet.at_most(Figure::DoubleStepCylinders).or(reach);
    }
    sheet.measure_over(Rule::Cylinders, cylinders, reach, Vec::new());
    sheet.measure_over(Rule::Heads, heads, sheet.at_most(Figure::Heads), Vec::new());
}

/// Counts the defective `tracks`. If the drive limits those on one surface, only the worst surface counts.
fn judge_defects(sheet: &mut Sheet<'_>, tracks: &[TrackFacts]) {
    let defective = tracks.iter().filter(|track| track.is_defective);
    let mut spots: Vec<Spot> = defective.map(|track| Spot { place: track.place, sector: None }).collect();
    let per_surface = sheet.at_most(Figure::DefectiveTracksPerSurface);
    if per_surface.limit.is_some() {
        spots.sort_by_key(|spot| spot.place.head);
        let surfaces = spots.chunk_by(|a, b| a.place.head == b.place.head);
        spots = surfaces.max_by_key(|surface| surface.len()).unwrap_or_default().to_vec();
    }
    let bound = per_surface.or(sheet.at_most(Figure::DefectiveTracks));
    sheet.measure_over(Rule::DefectiveTracks, spots.len() as f64, bound, spots);
}
