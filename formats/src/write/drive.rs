//! Whether a drive can hold a disk, by the figures in its manual.

use fluxlock_codec::drive::{Drive, Figure};
use fluxlock_codec::verify::{Evidence, Inspection, Limit, Rule, Verdict};
use fluxlock_codec::{Decoder, Encoding, Nanos, Precompensation, Speed, Track};

use super::gaps::{LeastGaps, SHORTEST_GAP_3, standard_framing};
use super::sectors::{found, has_sectors};
use crate::output::{Dimensions, Ledger, Plan, PlannedTrack};
use crate::{Disk, Error, Result};

/// The tick of flux that is made only to be measured. It is that of an SCP file.
const TRIAL_TICK: Nanos = Nanos(25.0);

/// Refuses a `plan` that `drive` cannot hold, and drops the empty tracks beyond the drive's reach.
pub(super) fn fit(disk: &Disk, plan: &mut Plan<'_>, drive: &Drive, is_double_stepped: bool) -> Result<()> {
    let count = |figure| drive.figure(None, figure).map_or(0, |stated| stated.value as usize);
    let reach = Dimensions { cylinders: count(Figure::Cylinders), heads: count(Figure::Heads) };
    // On a disk without a format, a track without sectors need not be empty.
    if disk.format().is_some() {
        plan.retain(|planned| reach.contains(planned.place) || has_sectors(planned.track));
    }
    let needed = plan.dimensions();
    if needed.cylinders > reach.cylinders {
        let verb = if is_double_stepped { "double-stepped, it needs" } else { "it has" };
        let why = format!("{verb} {} cylinders, and the drive {}", needed.cylinders, reach.cylinders);
        return Err(refusal(drive, &why, Figure::Cylinders));
    }
    if needed.heads > reach.heads {
        let why = format!("it needs {} heads, and the drive has {}", needed.heads, reach.heads);
        return Err(refusal(drive, &why, Figure::Heads));
    }
    plan.tracks().try_for_each(|track| check_track(drive, track))
}

/// Refuses a track that `drive` has no mode for, or no room for.
fn check_track(drive: &Drive, track: &Track) -> Result<()> {
    let (Some(layout), Some(speed)) = (&track.layout, track.speed) else { return Ok(()) };
    let encoding = layout.encoding();
    let Some(mode) = drive.mode_for(encoding, speed) else {
        let modes: Vec<String> =
            drive.modes.iter().map(|mode| describe(mode.encoding, mode.speed())).collect();
        let why = format!(
            "track {} is {}, and the drive records {}",
            track.place,
            describe(encoding, speed),
            modes.join(", ")
        );
        return Err(refusal(drive, &why, Figure::TrackBytes));
    };
    let needed = if let Some(framing) = standard_framing(layout.as_ref()) {
        let least = LeastGaps::of(drive, encoding, mode.speed());
        let beside_payload = framing.overhead + least.between_sectors.max(SHORTEST_GAP_3);
        let sectors: usize = found(track).map(|sector| sector.size + beside_payload).sum();
        // The gap before the index takes the place of the last sector's gap 3.
        (least.after_index + sectors + least.before_index).saturating_sub(least.between_sectors)
    } else {
        layout.write_track(&track.sectors, mode.speed()).cells.len() / encoding.cells_per_byte()
    };
    let room = mode.speed().cells_per_turn() / encoding.cells_per_byte();
    if needed > room {
        let why = format!(
            "track {} needs {needed} bytes with the least gaps, and a track holds {room}",
            track.place
        );
        return Err(refusal(drive, &why, Figure::TrackBytes));
    }
    Ok(())
}

/// The error that says why `drive` cannot hold a disk, and where its manual states `figure`.
fn refusal(drive: &Drive, why: &str, figure: Figure) -> Error {
    let source =
        drive.figure(None, figure).map_or(String::new(), |stated| format!(" ({})", drive.cite(stated)));
    Error::unsupported(format_args!("the {} cannot hold this disk: {why}{source}", drive.name))
}

fn describe(encoding: Encoding, speed: Speed) -> String {
    format!("{encoding} {} kbit/s at {} rpm", speed.rate.0, speed.rpm.0)
}

/// A hard-sector layout is written as its own controller expects it. This says so if the drive's manual
/// divides the room between two holes differently, which shows when one track is written and verified.
pub(super) fn remark_on_slots(disk: &Disk, plan: &Plan<'_>, drive: &Drive, ledger: &Ledger) {
    let is_in_manual = |planned: &&PlannedTrack<'_>| {
        let holes = planned.track.layout.as_ref().and_then(|layout| layout.holes());
        drive.slots.iter().any(|slot| Some(slot.holes) == holes)
    };
    let Some(&PlannedTrack { place, track }) = plan.entries().iter().find(is_in_manual) else { return };
    let (Some(layout), Some(cells)) = (&track.layout, track.encode()) else { return };

    let decoder = Decoder::new(disk.catalogue.definitions()).with_layout(layout.clone());
    let flux = cells.to_flux(TRIAL_TICK, 1, Precompensation::NONE);
    let trial = decoder.decode(track.place, std::slice::from_ref(&flux));
    let mut inspection = Inspection::new(Some(drive));
    inspection.add_track(place, &trial, &[], Evidence::Flux(&flux));

    for finding in inspection.finish() {
        if matches!(finding.rule, Rule::Preamble | Rule::UserBytes | Rule::Postamble)
            && finding.verdict == Verdict::Fail
            && let Some(measured) = finding.measured
            && let Some(Limit::AtLeast(limit) | Limit::AtMost(limit)) = finding.limit
        {
            ledger.remark(format!(
                "The layout {} breaks the drive's rule {}, with {measured} bytes against {limit} ({}).",
                layout.name(),
                finding.rule.name(),
                finding.source
            ));
        }
    }
}
