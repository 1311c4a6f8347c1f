//! Writing for one drive: what it refuses, and the gaps that it wants.

use std::sync::Arc;

use fluxlock_codec::drive::{Drive, Figure};
use fluxlock_codec::layout::{Gaps, Ibm};
use fluxlock_codec::verify::{Evidence, Inspection, Limit, Rule, Verdict};
use fluxlock_codec::{Decoder, Encoding, Nanos, Precompensation, Speed, Track};

use super::{Job, LossKind, found};
use crate::geometry::is_ibm;
use crate::{Error, Result, Shape};

/// The cells of one byte, in FM and MFM alike.
const BYTE_CELLS: usize = 16;

/// The tick of flux that is made only to be measured. It is that of an SCP file.
const TRIAL_TICK: Nanos = Nanos(25.0);

/// The shortest gap 3 that the IBM writer leaves, in bytes.
const SHORTEST_GAP_3: usize = 2;

/// The bytes of an IBM sector besides its payload and gap 3.
fn framing(encoding: Encoding) -> usize {
    if encoding == Encoding::Fm { 33 } else { 62 }
}

/// The longest gap 3 that is written where the format names none, in bytes. More would gain nothing.
fn longest_gap_3(encoding: Encoding) -> usize {
    if encoding == Encoding::Fm { 74 } else { 116 }
}

/// The least gaps that a drive allows, in bytes and without their sync fields.
struct LeastGaps {
    after_index: usize,
    between_sectors: usize,
    before_index: usize,
}

impl LeastGaps {
    fn of(drive: &Drive, encoding: Encoding, speed: Speed) -> Self {
        let mode = drive.mode_for(encoding, speed);
        let bytes = |figure| {
            let micros = drive.figure(mode, figure).map_or(0.0, |stated| stated.value);
            (micros * speed.rate.0 / 8000.0).ceil() as usize
        };
        Self {
            after_index: bytes(Figure::PostIndexGap),
            between_sectors: bytes(Figure::SectorGap),
            before_index: bytes(Figure::PreIndexGap),
        }
    }
}

/// The error that says why `drive` cannot hold a disk, and where its manual states `figure`.
fn refusal(drive: &Drive, why: &str, figure: Figure) -> Error {
    let source =
        drive.figure(None, figure).map_or(String::new(), |stated| format!(" ({})", drive.cite(stated)));
    Error::unsupported(format_args!("the {} cannot hold this disk: {why}{source}", drive.name))
}

fn recording(encoding: Encoding, speed: Speed) -> String {
    format!("{encoding} {} kbit/s at {} rpm", speed.rate.0, speed.rpm.0)
}

/// Refuses a track that `drive` has no mode for, or no room for.
fn fit_track(drive: &Drive, track: &Track) -> Result<()> {
    let (Some(layout), Some(speed)) = (&track.layout, track.speed) else { return Ok(()) };
    let encoding = layout.encoding();
    let Some(mode) = drive.mode_for(encoding, speed) else {
        let modes: Vec<String> =
            drive.modes.iter().map(|mode| recording(mode.encoding, mode.speed())).collect();
        let why = format!(
            "track {} is {}, and the drive records {}",
            track.place,
            recording(encoding, speed),
            modes.join(", ")
        );
        return Err(refusal(drive, &why, Figure::TrackBytes));
    };
    let needed = if is_ibm(layout.as_ref()) {
        let least = LeastGaps::of(drive, encoding, mode.speed());
        let beside_payload = framing(encoding) + least.between_sectors.max(SHORTEST_GAP_3);
        let sectors: usize = found(track).map(|sector| sector.size + beside_payload).sum();
        // The gap before the index takes the place of the last sector's gap 3.
        (least.after_index + sectors + least.before_index).saturating_sub(least.between_sectors)
    } else {
        layout.write_track(&track.sectors, mode.speed()).cells.len() / BYTE_CELLS
    };
    let room = mode.speed().cells_per_turn() / BYTE_CELLS;
    if needed > room {
        let why = format!(
            "track {} needs {needed} bytes with the least gaps, and a track holds {room}",
            track.place
        );
        return Err(refusal(drive, &why, Figure::TrackBytes));
    }
    Ok(())
}

impl Job<'_> {
    /// Refuses a disk that `drive` cannot hold, and drops the empty tracks beyond its reach.
    pub(super) fn fit_to(&mut self, drive: &Drive) -> Result<()> {
        let count = |figure| drive.figure(None, figure).map_or(0, |stated| stated.value as usize);
        let (cylinders, heads) = (count(Figure::Cylinders), count(Figure::Heads));
        if self.disk.format.is_some() {
            self.tracks.retain(|(place, track)| {
                let is_in_reach = usize::from(place.cylinder) < cylinders && usize::from(place.head) < heads;
                is_in_reach || found(track).next().is_some()
            });
        }
        let (needs_cylinders, needs_heads) = self.extent();
        if needs_cylinders > cylinders {
            let verb = if self.options.double_step { "double-stepped, it needs" } else { "it has" };
            let why = format!("{verb} {needs_cylinders} cylinders, and the drive {cylinders}");
            return Err(refusal(drive, &why, Figure::Cylinders));
        }
        if needs_heads > heads {
            let why = format!("it needs {needs_heads} heads, and the drive has {heads}");
            return Err(refusal(drive, &why, Figure::Heads));
        }
        self.tracks.iter().try_for_each(|(_, track)| fit_track(drive, track))
    }

    /// A hard-sector layout is written as its own controller expects it. Says so if the drive's manual
    /// divides the room between two holes differently.
    pub(super) fn remark_on_slots(&self, drive: &Drive) {
        let has_slot = |track: &Track| {
            let holes = track.layout.as_ref().and_then(|layout| layout.holes());
            drive.slots.iter().any(|slot| Some(slot.holes) == holes)
        };
        let Some(&(place, track)) = self.tracks.iter().find(|(_, track)| has_slot(track)) else { return };
        let (Some(layout), Some(cells)) = (&track.layout, track.encode()) else { return };
        let decoder = Decoder::new(self.disk.catalogue.definitions()).with_layout(layout.clone());
        let flux = cells.to_flux(TRIAL_TICK, 1, Precompensation::NONE);
        let trial = decoder.decode(track.place, std::slice::from_ref(&flux));
        let mut inspection = Inspection::new(Some(drive));
        inspection.add_track(place, &trial, &[], Evidence::Flux(&flux));
        for finding in inspection.finish() {
            let is_of_slot = matches!(finding.rule, Rule::Preamble | Rule::UserBytes | Rule::Postamble);
            if let (Some(measured), Some(Limit::AtLeast(limit) | Limit::AtMost(limit))) =
                (finding.measured, finding.limit)
                && is_of_slot
                && finding.verdict == Verdict::Fail
            {
                self.remark(format!(
                    "The layout {} breaks the drive's rule {}, with {measured} bytes against {limit} ({}).",
                    layout.name(),
                    finding.rule.name(),
                    finding.source
                ));
            }
        }
    }

    /// Names the sectors on tracks between the disk's own, for which a drive's output has no place.
    pub(super) fn lose_tracks_between(&self) {
        for track in self.disk.tracks.iter().filter(|track| self.holds_its_own(track)) {
            found(track).for_each(|sector| self.lose(LossKind::LeftOut, track, Some(sector)));
        }
    }

    /// Gives an IBM track the gaps that the drive's manual recommends, and none shorter than it allows.
    pub(super) fn use_drive_gaps(&self, track: &mut Track, speed: Speed, shape: Option<&Shape>) {
        let (Some(drive), Some(layout)) = (&self.options.drive, track.layout.as_deref()) else { return };
        if !is_ibm(layout) {
            return;
        }
        let encoding = layout.encoding();
        let recommended = |figure| Some(drive.figure(drive.mode_for(encoding, speed), figure)?.value as u16);
        let mut gaps = shape.map_or(Gaps::default(), |shape| shape.gaps);
        if let Some(gap_1) = recommended(Figure::RecommendedGap1) {
            let least = LeastGaps::of(drive, encoding, speed);
            gaps.index_mark = false;
            gaps.after_index = Some(gap_1.max(least.after_index as u16));
            gaps.after_index_mark = None;
            gaps.after_id = recommended(Figure::RecommendedGap2);

            let fields: usize = track.sectors.iter().map(|sector| sector.size + framing(encoding)).sum();
            let taken = usize::from(gap_1) + fields + least.before_index;
            let spare = (speed.cells_per_turn() / BYTE_CELLS).saturating_sub(taken);
            let most = (spare / track.sectors.len().saturating_sub(1).max(1)).min(longest_gap_3(encoding));
            let wanted = gaps.after_data.map_or(most, usize::from).min(most);
            gaps.after_data = Some(wanted.max(least.between_sectors) as u16);
        } else if speed.cells_per_turn() < track.speed.map_or(0, Speed::cells_per_turn) {
            // The drive's turn is shorter than the format's, so the writer must choose gap 3 anew.
            gaps.after_data = None;
        }
        track.layout = Some(Arc::new(Ibm::new(encoding).with_gaps(gaps)));
    }
}
