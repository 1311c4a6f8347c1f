//! Double stepping: a 48 tpi disk in a drive whose tracks lie twice as close.

use std::ops::RangeInclusive;

use fluxlock_codec::drive::{Drive, Figure};
use fluxlock_codec::{Place, Sector, Status, Track};

use crate::output::{Ledger, Plan};
use crate::{Disk, Error, Level, Message, Remedy, Result};

/// The track density, in tpi, of a drive that takes two steps for each cylinder of a 48 tpi disk.
const DOUBLE_TRACK_DENSITY: f64 = 96.0;

/// The cylinders that 48 tpi formats have: 35 or 40, and a few more on some disks.
const CYLINDERS_AT_48_TPI: RangeInclusive<usize> = 35..=43;

/// The same tracks on every second cylinder of a container of `level`.
pub(super) fn double_stepped<'a>(plan: &Plan<'a>, level: Level) -> Result<Plan<'a>> {
    if !level.has_timing() {
        return Err(Error::misuse("only flux or cells, such as SCP or HFE, can be double-stepped"));
    }
    let mut entries = plan.entries().to_vec();
    for planned in &mut entries {
        let Some(cylinder) = planned.place.cylinder.checked_mul(2) else {
            return Err(Error::unsupported("the disk has too many cylinders to be double-stepped"));
        };
        planned.place.cylinder = cylinder;
    }
    Ok(Plan::new(entries))
}

/// Says so if the tracks probably should have been double-stepped for `drive`.
pub(super) fn remark_on_adjacent_cylinders(plan: &Plan<'_>, drive: &Drive, ledger: &Ledger) {
    let is_96_tpi = drive.figure(None, Figure::DoubleStepCylinders).is_some()
        || drive.figure(None, Figure::TrackDensity).is_some_and(|tpi| tpi.value == DOUBLE_TRACK_DENSITY);
    let cylinders = plan.dimensions().cylinders;
    if is_96_tpi && CYLINDERS_AT_48_TPI.contains(&cylinders) {
        let remark = Message::from(format!(
            "The {} is a 96 tpi drive, and these {cylinders} cylinders lie on adjacent tracks of it. \
             For a 48 tpi disk, give ",
            drive.name
        ));
        ledger.remark(remark.then(Remedy::DoubleStep).then("."));
    }
}

/// The cylinder of the drive on which `track` is written.
pub(super) fn drive_cylinder(disk: &Disk, track: &Track, double_step: bool) -> u16 {
    let cylinder = disk.place_on_disk(track.place).unwrap_or(track.place).cylinder;
    if double_step { cylinder.saturating_mul(2) } else { cylinder }
}

/// Whether `track` lies between two tracks of a double-stepped disk, and yet has a good sector that
/// neither of them has. Usually the head reads only their edges there.
pub(super) fn has_own_sectors_between(disk: &Disk, track: &Track) -> bool {
    let Place { cylinder, head } = track.place;
    if disk.place_on_disk(track.place).is_some() {
        return false;
    }
    let neighbours: Vec<&Track> = [cylinder.checked_sub(1), cylinder.checked_add(1)]
        .into_iter()
        .filter_map(|beside| disk.track(disk.place_on_disk(Place::new(beside?, head))?))
        .collect();
    let is_from_neighbour = |sector: &Sector| {
        neighbours.iter().flat_map(|neighbour| &neighbour.sectors).any(|other| is_reading_of(sector, other))
    };
    track.sectors.iter().any(|sector| sector.status == Status::Good && !is_from_neighbour(sector))
}

/// Whether the good `sector` could be another reading of `other`. If that is damaged, its data says nothing.
fn is_reading_of(sector: &Sector, other: &Sector) -> bool {
    let has_same_data = other.id.sector == sector.id.sector && other.data == sector.data;
    has_same_data || other.id == sector.id && !other.status.is_right()
}
