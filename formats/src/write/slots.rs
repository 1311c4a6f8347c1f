//! A disk as an image: one slot for each sector of its format, and all that has no slot named as lost.

use std::collections::HashSet;
use std::ptr;

use fluxlock_codec::{Place, Sector, Status, Track};

use super::sectors::{found, has_system_bytes, name_lost_fields};
use super::stepping::has_own_sectors_between;
use crate::geometry::Order;
use crate::output::{FilledSlot, Ledger, Plan};
use crate::{Disk, Format, Loss, LossKind, Shape, Slot};

/// Puts the sectors of a disk into the slots of an image.
pub(super) struct SlotFiller<'a> {
    pub disk: &'a Disk,
    pub format: &'a Format,
    /// The length of each record, if the image holds records with their checksums and not bare payloads.
    pub record_bytes: Option<usize>,
    pub ledger: &'a Ledger,
}

impl<'a> SlotFiller<'a> {
    /// Every slot of an image whose sides are in `order`.
    pub(super) fn fill(&self, order: Order, plan: &Plan<'_>) -> Vec<FilledSlot<'a>> {
        // Sectors are told apart by their addresses, since two on one track may be equal in every way.
        let mut used: HashSet<*const Sector> = HashSet::new();
        let mut filled = Vec::new();
        for (index, slot) in (0u64..).zip(self.disk.slots_in(order)) {
            let sector = self.disk.sector(slot.place, slot.sector);
            used.extend(sector.map(ptr::from_ref));
            let sector = sector.filter(|sector| sector.status.has_data());
            let offset = self.record_bytes.map_or(slot.offset, |bytes| index * bytes as u64);
            self.name_losses_in(slot, sector, offset);
            filled.push(FilledSlot { slot, sector });
        }
        for track in self.disk.tracks() {
            if self.disk.place_on_disk(track.place).is_some() || has_own_sectors_between(self.disk, track) {
                name_lost_fields(self.disk, track, self.ledger);
                self.name_unused_sectors(track, &used);
            }
        }
        // A format that was given says the order again when the image is read.
        let is_in_order = |track| found(track).is_sorted_by_key(|sector| sector.id.sector);
        if !self.disk.format_given && !plan.tracks().all(is_in_order) {
            self.ledger.lose_on_disk(LossKind::Order);
        }
        filled
    }

    /// Names what `slot`, which lies at `offset` in the file, does not hold of `sector`.
    fn name_losses_in(&self, slot: Slot, sector: Option<&Sector>, offset: u64) {
        let track = self.disk.track(slot.place);
        // A track that the input has no place for is named by its place on the disk.
        let place = Some(track.map_or(slot.place, |track| track.place));
        let lose =
            |kind| self.ledger.record(Loss { kind, place, sector: Some(slot.sector), offset: Some(offset) });
        let (Some(sector), Some(track), Some(shape)) = (sector, track, self.format.shape(slot.place)) else {
            return lose(LossKind::Filled);
        };
        let keeps_records = self.record_bytes.is_some();
        if sector.status == Status::Recovered {
            self.ledger.lose_on_sector(LossKind::Recovery, track, sector);
        }
        if !keeps_records && has_system_bytes(track, sector) {
            self.ledger.lose_on_sector(LossKind::Record, track, sector);
        }
        if !keeps_records && sector.status == Status::Bad {
            lose(LossKind::ErrorFlag);
        }
        if sector.mark != shape.mark {
            lose(LossKind::Mark);
        }
        if !sector.weak.is_empty() {
            lose(LossKind::WeakBits);
        }
        if self.has_other_id(slot, shape, sector) {
            lose(LossKind::Id);
        }
        if sector.flagged {
            lose(LossKind::Flag);
        }
    }

    /// Whether the ID of `sector` differs from the one that it will get when the image is read.
    fn has_other_id(&self, slot: Slot, shape: &Shape, sector: &Sector) -> bool {
        let expected = self.format.id(slot.place, shape, slot.sector, slot.size);
        shape.layout.records_cylinder() && sector.id.cylinder != expected.cylinder
            || shape.layout.is_standard() && sector.id.head != expected.head
    }

    /// Names the sectors of `track` that went into no slot.
    fn name_unused_sectors(&self, track: &Track, used: &HashSet<*const Sector>) {
        let is_used = |sector: &Sector| used.contains(&ptr::from_ref(sector));
        for sector in found(track).filter(|sector| !is_used(sector) && !self.is_spare(track, sector)) {
            let kind = if found(track).any(|other| is_used(other) && other.id.sector == sector.id.sector) {
                LossKind::Duplicate
            } else if self.is_surplus(track, sector) {
                LossKind::Surplus
            } else {
                LossKind::LeftOut
            };
            self.ledger.lose_on_sector(kind, track, sector);
        }
    }

    fn shape_of(&self, track: &Track) -> Option<&'a Shape> {
        self.format.shape(self.disk.place_on_disk(track.place)?)
    }

    /// Whether a sector without a slot is one of the format's own. It is then a spare that is not in use,
    /// or a defective sector that a spare stands in for.
    fn is_spare(&self, track: &Track, sector: &Sector) -> bool {
        self.format.has_spares()
            && self
                .shape_of(track)
                .is_some_and(|shape| shape.sectors.contains(&(sector.id.sector, sector.size)))
    }

    /// Whether `sector` lies on a track beyond the format, and holds nothing that the disk would miss. It is
    /// then left from an earlier formatting, or was read by a head that had reached its stop.
    fn is_surplus(&self, track: &Track, sector: &Sector) -> bool {
        let Some(data) = sector.right_data() else { return false };
        if self.shape_of(track).is_some() {
            return false;
        }
        let named = Place::new(sector.id.cylinder, track.place.head);
        let original = self.disk.sector(named, sector.id.sector);
        let is_repeat =
            self.format.shape(named).is_some() && original.and_then(Sector::right_data) == Some(data);
        is_repeat || data.iter().all(|&byte| byte == data[0])
    }
}
