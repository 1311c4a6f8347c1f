//! A track as a list of sectors, and what such a list leaves out.

use std::borrow::Cow;

use fluxlock_codec::{Sector, Status, Track};

use crate::output::{Holds, Ledger};
use crate::{Disk, LossKind};

/// The fastest rates, in kbit/s, that count as high density and as extra density. They lie a tenth above
/// the nominal 500 and 1000.
const FASTEST_HIGH_DENSITY: f64 = 550.0;
const FASTEST_EXTRA_DENSITY: f64 = 1100.0;

/// The marks of ordinary and of deleted data, which every list of sectors can tell apart.
const USUAL_MARKS: [u8; 2] = [0xFB, 0xF8];

/// The size code of 16 KiB, the largest that a controller knows.
const LARGEST_SIZE_CODE: u8 = 7;

/// The sectors that are on the track, without those that are only expected there.
pub(super) fn found(track: &Track) -> impl Iterator<Item = &Sector> {
    track.sectors.iter().filter(|sector| sector.status != Status::Missing)
}

pub(super) fn has_sectors(track: &Track) -> bool {
    found(track).next().is_some()
}

pub(super) fn any_found(disk: &Disk) -> bool {
    disk.tracks().iter().any(has_sectors)
}

/// The index of the sector to leave out first: the last one without right data, or else the last of all.
pub(super) fn least_valuable<'a>(sectors: impl Iterator<Item = &'a Sector>) -> Option<usize> {
    sectors.enumerate().max_by_key(|(_, sector)| !sector.status.is_right()).map(|(index, _)| index)
}

/// The sectors of `track` for a container that `holds` so much, each of the size that its ID states. All
/// that this loses is named.
pub(super) fn list<'t>(disk: &Disk, track: &'t Track, holds: Holds, ledger: &Ledger) -> Vec<Cow<'t, Sector>> {
    name_lost_fields(disk, track, ledger);
    if !holds_layout(holds, track) {
        ledger.lose_on_track(LossKind::Layout, track);
    }
    let mut sectors = Vec::new();
    for sector in found(track) {
        name_lost_details(track, sector, holds, ledger);
        if sector.size == sector.id.size() {
            sectors.push(Cow::Borrowed(sector));
        } else if let Some(resized) = with_true_size_code(sector) {
            ledger.lose_on_sector(LossKind::Size, track, sector);
            sectors.push(Cow::Owned(resized));
        } else {
            ledger.lose_on_sector(LossKind::LeftOut, track, sector);
        }
    }
    while sectors.len() > holds.sectors
        && let Some(index) = least_valuable(sectors.iter().map(Cow::as_ref))
    {
        ledger.lose_on_sector(LossKind::LeftOut, track, &sectors.remove(index));
    }
    sectors
}

/// Whether the container can say how `track` was recorded.
fn holds_layout(holds: Holds, track: &Track) -> bool {
    let fastest = if holds.extra_density { FASTEST_EXTRA_DENSITY } else { FASTEST_HIGH_DENSITY };
    let holds_rate = track.speed.is_none_or(|speed| speed.rate.0 <= fastest);
    let holds_encodings = holds.mixed_encodings || found(track).all(|sector| sector.encoding.is_none());
    holds_rate && holds_encodings && track.layout.as_ref().is_none_or(|layout| layout.is_standard())
}

fn name_lost_details(track: &Track, sector: &Sector, holds: Holds, ledger: &Ledger) {
    let lose = |kind| ledger.lose_on_sector(kind, track, sector);
    if sector.status == Status::Recovered {
        lose(LossKind::Recovery);
    }
    if has_system_bytes(track, sector) {
        lose(LossKind::Record);
    }
    if !holds.all_marks && !USUAL_MARKS.contains(&sector.mark) {
        lose(LossKind::Mark);
    }
    if !holds.weak_bytes && !sector.weak.is_empty() {
        lose(LossKind::WeakBits);
    }
    // The ID of an IBM sector has one byte for the cylinder, and none for a volume.
    if sector.id.cylinder > u8::MAX.into() || sector.id.volume != 0 {
        lose(LossKind::Id);
    }
    if sector.flagged {
        lose(LossKind::Flag);
    }
}

/// Whether the record of `sector` holds bytes that could not be worked out again from its ID and payload.
pub(super) fn has_system_bytes(track: &Track, sector: &Sector) -> bool {
    let Some(layout) = track.layout.as_ref().and_then(|layout| layout.described()) else { return false };
    if sector.record.is_empty() || !sector.status.is_right() {
        return false;
    }
    let mut bare = Sector::new(sector.id, sector.data.clone());
    bare.status = sector.status;
    layout.write_record(&bare) != sector.record
}

/// `sector` under the least size code that holds its data, padded with zeros to that size.
fn with_true_size_code(sector: &Sector) -> Option<Sector> {
    let mut sector = sector.clone();
    sector.id.size_code = (0..=LARGEST_SIZE_CODE).find(|code| 128 << code >= sector.size)?;
    sector.size = sector.id.size();
    if sector.status.has_data() {
        sector.data.resize(sector.size, 0);
    }
    Some(sector)
}

/// Names every sector of a track that the output has no place for.
pub(super) fn name_left_out(track: &Track, ledger: &Ledger) {
    found(track).for_each(|sector| ledger.lose_on_sector(LossKind::LeftOut, track, sector));
}

/// Names the fields that belong to no sector. They are lost whenever a track is made from its sectors.
pub(super) fn name_lost_fields(disk: &Disk, track: &Track, ledger: &Ledger) {
    // Beyond a disk's last track, Teledisk often finds a stretch of gap that it takes for data.
    let is_in_format = disk
        .place_on_disk(track.place)
        .is_some_and(|place| disk.format().is_none_or(|format| format.shape(place).is_some()));
    let is_in_use = is_in_format || has_sectors(track);
    for field in &track.unplaced {
        let kind = if field.intact && is_in_use { LossKind::Unplaced } else { LossKind::Fragment };
        ledger.lose_on_track(kind, track);
    }
    if track.bad_ids > 0 {
        ledger.lose_on_track(LossKind::BadId, track);
    }
}
