//! What containers of sectors leave out.

use std::collections::HashSet;

use fluxlock_codec::{Place, Sector, Status, Track};

use super::{Job, Loss, LossKind};
use crate::geometry::{Order, Slot, is_ibm};
use crate::{Error, Format, Result};

/// What a container of tracks keeps besides IDs, order, errors and the deleted mark.
#[derive(Clone, Copy, Default)]
pub(crate) struct Holds {
    /// The marks F9 and FA.
    pub all_marks: bool,
    /// FM and MFM on one track.
    pub mixed_encodings: bool,
    /// 1 Mbit/s.
    pub extra_density: bool,
    /// Several readings of a sector, which show its weak bytes.
    pub weak_bytes: bool,
}

/// The sectors that are on the track, as opposed to expected of it.
pub(crate) fn found(track: &Track) -> impl Iterator<Item = &Sector> + Clone {
    track.sectors.iter().filter(|sector| sector.status != Status::Missing)
}

impl Job<'_> {
    /// Names what a container of IBM tracks loses of `track`.
    pub(crate) fn account_track(&self, track: &Track, holds: Holds) {
        self.account_fields(track);
        let fastest = if holds.extra_density { 1100.0 } else { 550.0 };
        let too_fast = track.speed.is_some_and(|speed| speed.rate.0 > fastest);
        let mixed = !holds.mixed_encodings && found(track).any(|sector| sector.encoding.is_some());
        if too_fast || mixed || track.layout.as_deref().is_some_and(|layout| !is_ibm(layout)) {
            self.lose(LossKind::Layout, track, None);
        }
        for sector in found(track) {
            self.account_sector(track, sector, false);
            for (lost, kind) in [
                (!holds.all_marks && !matches!(sector.mark, 0xF8 | 0xFB), LossKind::Mark),
                (!holds.weak_bytes && !sector.weak.is_empty(), LossKind::WeakBits),
                (sector.id.cylinder > 255 || sector.id.volume != 0, LossKind::Id),
                (sector.flagged, LossKind::Flag),
            ] {
                if lost {
                    self.lose(kind, track, Some(sector));
                }
            }
        }
    }

    /// Names the fields that belong to no sector. They are lost whenever a track is made from its sectors.
    pub(crate) fn account_fields(&self, track: &Track) {
        // Beyond a disk's last track, Teledisk often finds a stretch of gap that it takes for data.
        let is_in_format =
            |place: Place| self.disk.format().is_none_or(|format| format.shape(place).is_some());
        let is_in_use =
            found(track).next().is_some() || self.disk.place_on_disk(track.place).is_some_and(is_in_format);
        for field in &track.unplaced {
            self.lose(
                if field.intact && is_in_use { LossKind::Unplaced } else { LossKind::Fragment },
                track,
                None,
            );
        }
        if track.bad_ids > 0 {
            self.lose(LossKind::BadId, track, None);
        }
    }

    fn account_sector(&self, track: &Track, sector: &Sector, keeps_records: bool) {
        let layout = || track.layout.as_ref()?.described();
        let has_more = !keeps_records
            && !sector.record.is_empty()
            && sector.status.is_right()
            && layout().is_some_and(|layout| {
                let mut bare = Sector::new(sector.id, sector.data.clone());
                bare.status = sector.status;
                layout.write_record(&bare) != sector.record
            });
        for (lost, kind) in
            [(sector.status == Status::Recovered, LossKind::Recovery), (has_more, LossKind::Record)]
        {
            if lost {
                self.lose(kind, track, Some(sector));
            }
        }
    }

    /// Whether `sector` lies on a track beyond `format`, and holds nothing that the disk would miss. It is
    /// then left from an earlier formatting, or was read by a head that had reached its stop.
    fn is_surplus(&self, format: &Format, track: &Track, sector: &Sector) -> bool {
        let is_in_format = |place: Place| format.shape(place).is_some();
        let Some(data) = sector.right_data() else { return false };
        if self.disk.place_on_disk(track.place).is_some_and(is_in_format) {
            return false;
        }
        let named = Place::new(sector.id.cylinder, track.place.head);
        let original = self.disk.sector(named, sector.id.sector);
        let is_repeat =
            is_in_format(named) && original.is_some_and(|original| original.right_data() == Some(data));
        is_repeat || data.iter().all(|&byte| byte == data[0])
    }

    pub(crate) fn format(&self) -> Result<&Format> {
        self.disk
            .format()
            .ok_or_else(|| Error::unsupported("the disk has no geometry; give one with --format"))
    }

    /// The sector for each slot of an image in `order`, or `None` where there is no data. Names all
    /// that such an image loses. An image of whole records, `record_bytes` long, keeps their checksums.
    pub(crate) fn fill_slots(
        &self,
        order: Order,
        record_bytes: Option<usize>,
    ) -> Result<Vec<(Slot, Option<&Sector>)>> {
        let format = self.format()?;
        let mut used: HashSet<*const Sector> = HashSet::new();
        let mut filled = Vec::new();
        for (at, slot) in self.disk.slots_in(order).into_iter().enumerate() {
            let track = self.disk.track(slot.place);
            let sector = self.disk.sector(slot.place, slot.sector);
            used.extend(sector.map(std::ptr::from_ref));
            let offset = record_bytes.map_or(slot.offset, |bytes| (at * bytes) as u64);
            let lose = |kind| {
                self.record(Loss {
                    kind,
                    // A track that the input has no place for is named by its place on the disk.
                    place: Some(track.map_or(slot.place, |track| track.place)),
                    sector: Some(slot.sector),
                    offset: Some(offset),
                })
            };
            let sector = sector.filter(|sector| sector.status < Status::NoData);
            filled.push((slot, sector));
            let (Some(sector), Some(track), Some(shape)) = (sector, track, format.shape(slot.place)) else {
                lose(LossKind::Filled);
                continue;
            };
            self.account_sector(track, sector, record_bytes.is_some());
            let id = format.id(slot.place, shape, slot.sector, slot.size);
            for (lost, kind) in [
                (sector.status == Status::Bad && record_bytes.is_none(), LossKind::ErrorFlag),
                (sector.mark != shape.mark, LossKind::Mark),
                (!sector.weak.is_empty(), LossKind::WeakBits),
                (
                    shape.layout.records_cylinder() && sector.id.cylinder != id.cylinder
                        || shape.is_ibm() && sector.id.head != id.head,
                    LossKind::Id,
                ),
                (sector.flagged, LossKind::Flag),
            ] {
                if lost {
                    lose(kind);
                }
            }
        }
        for track in self
            .disk
            .tracks
            .iter()
            .filter(|track| self.disk.place_on_disk(track.place).is_some() || self.holds_its_own(track))
        {
            self.account_fields(track);
            let is_spared = |sector: &Sector| {
                format.has_spares()
                    && self
                        .disk
                        .place_on_disk(track.place)
                        .and_then(|place| format.shape(place))
                        .is_some_and(|shape| shape.sectors.contains(&(sector.id.sector, sector.size)))
            };
            let is_used = |sector: &Sector| used.contains(&std::ptr::from_ref(sector));
            for sector in found(track).filter(|sector| !is_used(sector) && !is_spared(sector)) {
                let twin = found(track).any(|other| is_used(other) && other.id.sector == sector.id.sector);
                let kind = if twin {
                    LossKind::Duplicate
                } else if self.is_surplus(format, track, sector) {
                    LossKind::Surplus
                } else {
                    LossKind::LeftOut
                };
                self.lose(kind, track, Some(sector));
            }
        }
        let in_order = |track: &Track| found(track).is_sorted_by_key(|sector| sector.id.sector);
        if !self.disk.format_given && !self.tracks.iter().all(|(_, track)| in_order(track)) {
            self.lose_everywhere(LossKind::Order);
        }
        Ok(filled)
    }
}
