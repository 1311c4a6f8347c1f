//! What the rest of a disk says about a damaged track.

use alloc::sync::Arc;
use alloc::vec::Vec;

use super::pass::Setting;
use crate::layout::Layout;
use crate::{Sector, SectorId, Speed, Status, Track};

/// What the rest of a disk says about a damaged track.
#[derive(Clone, Debug)]
pub struct Hint {
    pub(super) layout: Arc<dyn Layout>,
    /// The speed at which the other track was read.
    pub(super) speed: Speed,
    slot_offset: Option<f64>,
    /// The other track's sector numbers, in the order in which they pass the head. It is empty unless that
    /// track has just the expected sectors.
    pub(super) order: Vec<u8>,
    /// The angles at which the other track's sectors start.
    pub(super) angles: Vec<f64>,
    /// The bytes in one of its sectors.
    pub(super) size: Option<usize>,
    /// The IDs that the damaged track should have.
    pub(super) expected: Vec<SectorId>,
}

impl Hint {
    /// The track is laid out like `other`, and should hold the sectors `expected`. `None` if
    /// `other` has no layout.
    pub fn new(other: &Track, expected: Vec<SectorId>) -> Option<Self> {
        let found: Vec<&Sector> =
            other.sectors.iter().filter(|sector| sector.status != Status::Missing).collect();
        let is_found = |id: &SectorId| found.iter().any(|sector| sector.id.sector == id.sector);
        let has_just_the_expected = expected.len() == found.len() && expected.iter().all(is_found);
        let mut order = Vec::new();
        let mut angles = Vec::new();
        for sector in found {
            let Some(angle) = &sector.angle else { continue };
            angles.push(f64::from(angle.start));
            if has_just_the_expected {
                order.push(sector.id.sector);
            }
        }
        Some(Self {
            layout: other.layout.clone()?,
            speed: other.measured.or(other.speed)?,
            slot_offset: other.clocking.and_then(|clocking| clocking.slot_offset),
            order,
            angles,
            size: other.sectors.first().map(|sector| sector.size),
            expected,
        })
    }

    /// The setting that read the other track.
    pub(super) fn setting(&self) -> Setting {
        Setting {
            layout: Arc::clone(&self.layout),
            cell: self.speed.rate.cell(),
            slot_offset: self.slot_offset,
        }
    }

    /// The layouts to try: its own, and those of `known` in another encoding, since a track may mix two.
    pub(super) fn likely_layouts(&self, known: &[Arc<dyn Layout>]) -> Vec<Arc<dyn Layout>> {
        let is_partner = |other: &&Arc<dyn Layout>| {
            other.encoding() != self.layout.encoding() && other.holes() == self.layout.holes()
        };
        core::iter::once(&self.layout).chain(known.iter().filter(is_partner)).cloned().collect()
    }
}
