//! Single sectors and rates, as the containers of IBM sectors store them.
//!
//! These containers give the rate as the controller's *setting*, in kbit/s. MFM moves data at that rate,
//! and FM at half of it.

use fluxlock_codec::{Place, Sector, SectorId, Speed, Status, Track};

use super::filler::is_filler;

pub(super) const DATA_MARK: u8 = 0xFB;
pub(super) const DELETED_MARK: u8 = 0xF8;

/// The size code of 16 KiB. A controller takes any larger code for this one.
pub(super) const LARGEST_SIZE_CODE: u8 = 7;

// The settings of a controller.
pub(super) const DOUBLE_DENSITY: f64 = 250.0;
/// A double-density disk in a drive that turns at 360 rpm.
pub(super) const DOUBLE_DENSITY_AT_360_RPM: f64 = 300.0;
pub(super) const HIGH_DENSITY: f64 = 500.0;
pub(super) const EXTRA_DENSITY: f64 = 1000.0;

/// The controller's setting for `track`.
pub(super) fn setting(track: &Track) -> f64 {
    let Some(speed) = track.speed else { return DOUBLE_DENSITY };
    let density = track.encoding().map_or(1.0, |encoding| encoding.density());
    nearest_setting(speed.rate.0 / density)
}

/// Whether a [main speed](crate::output::TrackSource::main_speed) is that of high density or more.
pub(super) fn is_high_density(speed: Speed) -> bool {
    nearest_setting(speed.rate.0) >= HIGH_DENSITY
}

fn nearest_setting(rate: f64) -> f64 {
    match rate {
        ..=280.0 => DOUBLE_DENSITY,
        ..=400.0 => DOUBLE_DENSITY_AT_360_RPM,
        ..=800.0 => HIGH_DENSITY,
        _ => EXTRA_DENSITY,
    }
}

/// The ID whose four bytes are these.
pub(super) fn id([cylinder, head, sector, size_code]: [u8; 4]) -> SectorId {
    let mut id = SectorId::new(Place::new(cylinder.into(), head), sector, 0);
    id.size_code = size_code;
    id
}

pub(super) fn id_bytes(id: SectorId) -> [u8; 4] {
    [id.cylinder as u8, id.head, id.sector, id.size_code]
}

/// What a container's flags say about a data field.
#[derive(Clone, Copy)]
pub(super) struct DataFlags {
    pub is_deleted: bool,
    pub has_error: bool,
}

/// A sector of which only the ID was read.
pub(super) fn without_data(id: SectorId) -> Sector {
    let mut sector = Sector::missing(id, id.size());
    sector.status = Status::NoData;
    sector
}

pub(super) fn with_data(id: SectorId, data: Vec<u8>, flags: DataFlags) -> Sector {
    // Other programs turn the filler of a raw image into a sector, and some call it good.
    if is_filler(&data) {
        return without_data(id);
    }
    let mut sector = Sector::new(id, data);
    sector.status = if flags.has_error { Status::Bad } else { Status::Good };
    sector.mark = if flags.is_deleted { DELETED_MARK } else { DATA_MARK };
    sector
}

/// As [`with_data`], for a container that may store more or fewer bytes than `id` states. A sector that is
/// stored only in part is bad, and zeros stand for the rest.
pub(super) fn with_stored_data(id: SectorId, stored: &[u8], flags: DataFlags) -> Sector {
    if let Some(data) = stored.get(..id.size()) {
        return with_data(id, data.to_vec(), flags);
    }
    let mut data = stored.to_vec();
    data.resize(id.size(), 0);
    let mut sector = with_data(id, data, DataFlags { has_error: true, ..flags });
    if sector.status == Status::Bad {
        sector.held = Some(stored.len());
    }
    sector
}

/// The bytes of `sector` that were read, without the zeros that stand for the rest.
pub(super) fn held_data(sector: &Sector) -> &[u8] {
    sector.held.and_then(|held| sector.data.get(..held)).unwrap_or(&sector.data)
}
