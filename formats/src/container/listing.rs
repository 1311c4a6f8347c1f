//! From the sectors that a file lists to tracks, with the layout and speed that they must have had.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use fluxlock_codec::layout::{Ibm, Layout};
use fluxlock_codec::{Encoding, Place, Rate, Sector, Speed, Status, Track, Unplaced};

use super::Opened;
use super::sectors::{DOUBLE_DENSITY, EXTRA_DENSITY, HIGH_DENSITY, held_data};
use crate::Recording;
use crate::header::TrackRecords;
use crate::input::Source;

/// The most payload that a turn at 300 rpm holds at 250 and at 500 kbit/s, in bytes of MFM.
const DOUBLE_DENSITY_PAYLOAD: usize = 6200;
const HIGH_DENSITY_PAYLOAD: usize = 13_000;

/// A slow drive fits this much more on a double-density track. The least that is usual at high density,
/// 26 sectors of 256 bytes, is still more than that.
const OVERFULL_PAYLOAD: usize = 300;

/// A track that is listed several times keeps at most so many sectors, as one listing would.
const MOST_SECTORS: usize = 255;

/// What a file lists of one track.
#[derive(Default)]
pub(super) struct Listing {
    /// The controller's setting in kbit/s, if the file gives it.
    setting: Option<f64>,
    sectors: Vec<ListedSector>,
    without_id: Vec<DataWithoutId>,
    bad_ids: usize,
    /// The layout, if the file says that it is not plain IBM.
    pub layout: Option<Arc<dyn Layout>>,
    /// Where the file stores the track, if those bytes can be copied.
    pub record: Option<Range<usize>>,
}

#[derive(PartialEq)]
struct ListedSector {
    encoding: Encoding,
    sector: Sector,
}

struct DataWithoutId {
    /// The number of listed sectors that come before it.
    sectors_before: usize,
    sector: Sector,
}

impl Listing {
    pub(super) fn new(setting: Option<f64>) -> Self {
        Self { setting, ..Self::default() }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.sectors.is_empty()
    }

    pub(super) fn has(&self, sector: &Sector) -> bool {
        self.sectors.iter().any(|listed| listed.sector == *sector)
    }

    pub(super) fn push(&mut self, encoding: Encoding, sector: Sector) {
        self.sectors.push(ListedSector { encoding, sector });
    }

    /// Adds a sector whose ID has a wrong CRC. Such an ID cannot name the data that follows it.
    pub(super) fn push_bad_id(&mut self, sector: Sector) {
        self.bad_ids += 1;
        self.push_without_id(sector);
    }

    /// Adds the data of `sector`, if it has any, as a field that belongs to no ID.
    pub(super) fn push_without_id(&mut self, sector: Sector) {
        if !sector.data.is_empty() {
            self.without_id.push(DataWithoutId { sectors_before: self.sectors.len(), sector });
        }
    }

    /// Adds what a `second` listing of the same track has besides.
    fn join(&mut self, mut second: Self) {
        if !second.is_empty() {
            self.setting = second.setting;
        }
        second.sectors.retain(|listed| !self.sectors.contains(listed));
        self.sectors.append(&mut second.sectors);
        self.sectors.truncate(MOST_SECTORS);
        self.without_id.append(&mut second.without_id);
        self.bad_ids += second.bad_ids;
        self.record = None;
    }

    /// The room that its good sectors take up, in bytes of MFM.
    fn payload(&self) -> usize {
        let good = self.sectors.iter().filter(|listed| listed.sector.status == Status::Good);
        good.map(|listed| listed.sector.size * listed.encoding.cell_scale()).sum()
    }

    /// The setting of the track, on a disk whose median track has `usual_payload`.
    ///
    /// A stated setting is overruled where the data cannot fit it: IMD has no mode for 1 Mbit/s, and many
    /// D88 files have a wrong media byte. A single overfull track is more likely to be copy protection.
    fn true_setting(&self, usual_payload: usize) -> f64 {
        let payload = self.payload();
        if payload > 2 * HIGH_DENSITY_PAYLOAD || payload.min(usual_payload) > HIGH_DENSITY_PAYLOAD {
            return EXTRA_DENSITY;
        }
        let needs_high_density = match self.setting {
            Some(_) => usual_payload > DOUBLE_DENSITY_PAYLOAD + OVERFULL_PAYLOAD,
            None => usual_payload > DOUBLE_DENSITY_PAYLOAD || payload > 2 * DOUBLE_DENSITY_PAYLOAD,
        };
        let stated = self.setting.unwrap_or(DOUBLE_DENSITY);
        if needs_high_density { stated.max(HIGH_DENSITY) } else { stated }
    }

    fn into_track(self, place: Place, usual_payload: usize) -> Track {
        let unplaced = self.unplaced_fields();
        let bad_ids = self.bad_ids;
        let mut track = self.into_track_of_sectors(place, usual_payload);
        if bad_ids > 0 || !unplaced.is_empty() {
            track.set_all_found(false);
        }
        track.unplaced = unplaced;
        track.bad_ids = bad_ids;
        track
    }

    /// The file gives no positions, so each field is taken to have an equal share of the turn.
    fn unplaced_fields(&self) -> Vec<Unplaced> {
        let share = 1.0 / (self.sectors.len() + self.without_id.len()) as f32;
        let field = |(index, data): (usize, &DataWithoutId)| {
            let start = (index + data.sectors_before) as f32 * share;
            let is_intact = data.sector.status == Status::Good;
            Unplaced::new(start..start + share, held_data(&data.sector).to_vec(), is_intact)
        };
        self.without_id.iter().enumerate().map(field).collect()
    }

    fn into_track_of_sectors(self, place: Place, usual_payload: usize) -> Track {
        let Some(encoding) = Encoding::finest(self.sectors.iter().map(|listed| listed.encoding)) else {
            return Track::blank(place);
        };
        let rate = Rate(self.true_setting(usual_payload) * encoding.density());
        let mut sectors = Vec::new();
        for ListedSector { encoding: own, mut sector } in self.sectors {
            sector.encoding = (own != encoding).then_some(own);
            sectors.push(sector);
        }
        let layout = self.layout.unwrap_or_else(|| Arc::new(Ibm::new(encoding)));
        let speed = layout.speed_at(place).unwrap_or_else(|| Speed::guess(encoding, rate, &sectors));
        Track::new(place, layout, speed, sectors)
    }
}

/// The listings of all the tracks of a file.
#[derive(Default)]
pub(super) struct Listings(BTreeMap<Place, Listing>);

impl Listings {
    /// Adds a track. If it comes twice, the two are joined.
    pub(super) fn add(&mut self, place: Place, listing: Listing) {
        match self.0.get_mut(&place) {
            Some(first) => first.join(listing),
            None => _ = self.0.insert(place, listing),
        }
    }

    /// The open file `source`, whose tracks these are.
    pub(super) fn into_opened(self, source: &Source) -> Opened {
        let usual_payload = self.median_payload();
        let mut ranges = BTreeMap::new();
        let mut tracks = BTreeMap::new();
        for (place, listing) in self.0 {
            if let Some(range) = &listing.record {
                ranges.insert(place, range.clone());
            }
            tracks.insert(place, Recording::Sectors(listing.into_track(place, usual_payload)));
        }
        let mut opened = Opened::of_recordings(tracks);
        opened.header.records = Some(TrackRecords { source: source.clone(), ranges });
        opened
    }

    /// The median over the tracks that have good sectors.
    fn median_payload(&self) -> usize {
        let mut payloads: Vec<usize> =
            self.0.values().map(Listing::payload).filter(|&bytes| bytes > 0).collect();
        payloads.sort_unstable();
        payloads.get(payloads.len().saturating_sub(1) / 2).copied().unwrap_or(0)
    }
}
