//! Choosing the tracks to write and their places, and refusing a disk that cannot be written.

use fluxlock_codec::Track;

use super::sectors::{any_found, has_sectors, name_left_out, name_lost_fields};
use super::{drive, stepping};
use crate::output::{Dimensions, Ledger, Plan, PlannedTrack};
use crate::{Container, Disk, Error, Level, LossKind, Remedy, Result, WriteOptions};

/// Tracks beyond a container's reach are taken for odd ones, and are left out, if there is at most one of
/// them for this many that it holds.
const TRACKS_FOR_EACH_LEFT_OUT: usize = 10;

/// The plan for writing `disk` into `container`. Whatever it leaves out is named in `ledger`.
pub(super) fn for_container<'a>(
    disk: &'a Disk,
    container: Container,
    options: &WriteOptions,
    ledger: &Ledger,
) -> Result<Plan<'a>> {
    let level = container.level();
    let mut plan = choose_tracks(disk, level, options, ledger)?;
    if !level.has_timing() && !any_found(disk) {
        return Err(Error::unsupported(
            "no sectors were found, so only a container of flux or cells, such as SCP or HFE, can hold this disk",
        ));
    }
    if options.double_step {
        plan = stepping::double_stepped(&plan, level)?;
    }
    if let Some(drive) = &options.drive {
        if level.has_timing() && !options.double_step {
            stepping::remark_on_adjacent_cylinders(&plan, drive, ledger);
        }
        drive::fit(disk, &mut plan, drive, options.double_step)?;
        if level.has_timing() {
            drive::remark_on_slots(disk, &plan, drive, ledger);
        }
    }
    let writer = container.writer()?;
    if let Some(room) = writer.holds.tracks {
        fit_container(disk, &mut plan, writer.title, room, ledger)?;
    }
    name_lost_detail(disk, level, ledger);
    Ok(plan)
}

/// The disk's own tracks, at their places on the disk.
pub(super) fn on_disk<'a>(disk: &'a Disk) -> Result<Plan<'a>> {
    let planned = |track: &'a Track| Some(PlannedTrack { place: disk.place_on_disk(track.place)?, track });
    non_empty(disk.tracks().iter().filter_map(planned).collect())
}

/// Every track that was read, at its place in the input.
fn as_in_input(disk: &Disk) -> Result<Plan<'_>> {
    non_empty(disk.tracks().iter().map(|track| PlannedTrack { place: track.place, track }).collect())
}

fn non_empty(entries: Vec<PlannedTrack<'_>>) -> Result<Plan<'_>> {
    if entries.is_empty() {
        return Err(Error::unsupported("there are no tracks to write"));
    }
    Ok(Plan::new(entries))
}

/// A double-stepped capture also has the tracks between the disk's own. They are kept if flux is simply
/// being copied, or if they hold sectors of their own. An output for a drive has no place for them.
fn choose_tracks<'a>(
    disk: &'a Disk,
    level: Level,
    options: &WriteOptions,
    ledger: &Ledger,
) -> Result<Plan<'a>> {
    let between: Vec<&Track> =
        disk.tracks().iter().filter(|track| stepping::has_own_sectors_between(disk, track)).collect();
    if options.drive.is_some() || options.double_step {
        between.iter().for_each(|track| name_left_out(track, ledger));
        return on_disk(disk);
    }
    let is_copy =
        level == Level::Flux && disk.level() == Level::Flux && !disk.selection.was_asked && !options.repair;
    if is_copy || !between.is_empty() { as_in_input(disk) } else { on_disk(disk) }
}

/// Leaves out the few tracks that lie beyond the `room` of the container called `title`. A disk that is
/// simply too large is refused.
fn fit_container(
    disk: &Disk,
    plan: &mut Plan<'_>,
    title: &str,
    room: Dimensions,
    ledger: &Ledger,
) -> Result<()> {
    let needed = plan.dimensions();
    let is_recorded = |track: &Track| has_sectors(track) || !track.peaks.is_empty();
    let beyond: Vec<&Track> = plan
        .entries()
        .iter()
        .filter(|planned| !room.contains(planned.place) && is_recorded(planned.track))
        .map(|planned| planned.track)
        .collect();
    plan.retain(|planned| room.contains(planned.place));

    let kept = plan.entries().len();
    if kept == 0 || beyond.len() > kept.div_ceil(TRACKS_FOR_EACH_LEFT_OUT) {
        let refusal = Error::unsupported(format_args!(
            "{title} holds {} cylinders and {} heads, and this disk has {} and {}; ",
            room.cylinders, room.heads, needed.cylinders, needed.heads
        ));
        return Err(refusal.then(Remedy::Tracks(None)).then(" can choose some"));
    }
    for track in beyond {
        name_left_out(track, ledger);
        name_lost_fields(disk, track, ledger);
        if !track.peaks.is_empty() {
            ledger.lose_on_track(LossKind::ForeignTrack, track);
        }
    }
    Ok(())
}

/// Names the detail that the input has and an output of `level` will lack, whatever its container. A track
/// that was changed is laid out anew, so it lacks its own timing at any level.
fn name_lost_detail(disk: &Disk, level: Level, ledger: &Ledger) {
    if disk.level().has_timing() && level.has_timing() {
        for track in disk.tracks().iter().filter(|track| disk.is_changed(track)) {
            ledger.lose_on_track(LossKind::Timing, track);
        }
    }
    let flux_becomes_cells = disk.level() == Level::Flux && level == Level::Cells;
    if flux_becomes_cells {
        ledger.lose_on_disk(LossKind::Turns);
        disk.foreign_tracks().for_each(|track| ledger.lose_on_track(LossKind::Unchecked, track));
    } else if !level.has_timing() {
        if disk.level().has_timing() {
            ledger.lose_on_disk(LossKind::Timing);
        }
        disk.foreign_tracks().for_each(|track| ledger.lose_on_track(LossKind::ForeignTrack, track));
    }
}
