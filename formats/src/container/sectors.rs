//! What the containers of IBM sectors share.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use fluxlock_codec::layout::{Ibm, Layout, Rx02};
use fluxlock_codec::{Encoding, Place, Rate, Sector, SectorId, Speed, Status, Track, Unplaced};

use super::header::TrackRecords;
use super::{Opened, Recording};
use crate::LossKind;
use crate::input::Source;
use crate::write::{Job, found};

/// What stands in a raw image for a sector that was not read. Greaseweazle's is known too.
pub(super) const FILLER: &[u8; 16] = b"[MISSING SECTOR]";
const GREASEWEAZLE_FILLER: &[u8; 16] = b"-=[BAD SECTOR]=-";

pub(super) fn is_filler(data: &[u8]) -> bool {
    data.len() >= FILLER.len()
        && [FILLER, GREASEWEAZLE_FILLER]
            .iter()
            .any(|filler| data.chunks(16).all(|chunk| filler.starts_with(chunk)))
}

pub(super) fn filler(size: usize) -> Vec<u8> {
    FILLER.iter().copied().cycle().take(size).collect()
}

pub(super) fn id([cylinder, head, sector, size_code]: [u8; 4]) -> SectorId {
    let mut id = SectorId::new(Place::new(cylinder.into(), head), sector, 0);
    id.size_code = size_code;
    id
}

pub(super) fn id_bytes(id: SectorId) -> [u8; 4] {
    [id.cylinder as u8, id.head, id.sector, id.size_code]
}

/// A sector as a container's flags describe it. Without `data` it is an ID alone.
pub(super) fn sector(id: SectorId, data: Option<Vec<u8>>, deleted: bool, error: bool) -> Sector {
    let mut sector = Sector::missing(id, id.size());
    // Other programs turn the filler of a raw image into a sector, and some call it good.
    sector.status = Status::NoData;
    if let Some(data) = data.filter(|data| !is_filler(data)) {
        sector = Sector::new(id, data);
        sector.status = if error { Status::Bad } else { Status::Good };
        sector.mark = if deleted { 0xF8 } else { 0xFB };
    }
    sector
}

/// As [`sector`], for a container that may store more or fewer bytes than `id` states. A sector that
/// is stored in part is bad.
pub(super) fn stored_sector(id: SectorId, stored: Option<&[u8]>, deleted: bool, error: bool) -> Sector {
    let held = stored.map(<[u8]>::len).filter(|&len| len < id.size());
    let data = stored.map(|stored| {
        let mut data = stored[..stored.len().min(id.size())].to_vec();
        data.resize(id.size(), 0);
        data
    });
    let mut sector = sector(id, data, deleted, error || held.is_some());
    if sector.status == Status::Bad {
        sector.held = held;
    }
    sector
}

/// The bytes of `sector` that were read, without the zeros that stand for the rest.
pub(super) fn held_data(sector: &Sector) -> &[u8] {
    sector.held.and_then(|held| sector.data.get(..held)).unwrap_or(&sector.data)
}

/// What a container lists of one track.
#[derive(Default)]
pub(super) struct Listing {
    /// The controller's rate setting in kbit/s, if the container gives it.
    setting: Option<f64>,
    sectors: Vec<(Encoding, Sector)>,
    /// Data without a usable ID, each with the number of sectors that come before it.
    nameless: Vec<(usize, Sector)>,
    bad_ids: usize,
    /// The data fields are those of a DEC RX02.
    pub is_rx02: bool,
    /// Where the file stores the track, if those bytes can be copied.
    pub record: Option<Range<usize>>,
}

impl Listing {
    pub(super) fn new(setting: Option<f64>) -> Self {
        Self { setting, ..Self::default() }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.sectors.is_empty()
    }

    pub(super) fn has(&self, sector: &Sector) -> bool {
        self.sectors.iter().any(|(_, known)| known == sector)
    }

    pub(super) fn push(&mut self, encoding: Encoding, sector: Sector) {
        self.sectors.push((encoding, sector));
    }

    /// Adds a sector whose ID has a wrong CRC. Such an ID cannot name the data that follows it.
    pub(super) fn push_bad_id(&mut self, sector: Sector) {
        self.bad_ids += 1;
        self.push_without_id(sector);
    }

    /// Adds the data of `sector`, if it has any, as a field that belongs to no ID.
    pub(super) fn push_without_id(&mut self, sector: Sector) {
        if !sector.data.is_empty() {
            self.nameless.push((self.sectors.len(), sector));
        }
    }

    fn encoding(&self) -> Option<Encoding> {
        self.sectors.iter().map(|(encoding, _)| *encoding).max()
    }

    /// The bytes of MFM that its good sectors take up. A byte of FM takes two.
    fn payload(&self) -> usize {
        let good = self.sectors.iter().filter(|(_, sector)| sector.status == Status::Good);
        good.map(|(encoding, sector)| sector.size * if *encoding == Encoding::Fm { 2 } else { 1 }).sum()
    }

    /// The rate setting of the track, on a disk whose middling track has `usual_payload`.
    ///
    /// A stated setting is overruled where the data cannot fit it: IMD has no mode for 1 Mbit/s, and many
    /// D88 files have a wrong media byte. One overfull track is more likely to be copy protection.
    fn true_setting(&self, usual_payload: usize) -> f64 {
        let (own, stated) = (self.payload(), self.setting.unwrap_or(250.0));
        if own > 2 * HIGH_DENSITY_PAYLOAD || own.min(usual_payload) > HIGH_DENSITY_PAYLOAD {
            return 1000.0;
        }
        let is_high = match self.setting {
            Some(_) => usual_payload > DOUBLE_DENSITY_PAYLOAD + OVERFULL_PAYLOAD,
            None => usual_payload > DOUBLE_DENSITY_PAYLOAD || own > 2 * DOUBLE_DENSITY_PAYLOAD,
        };
        if is_high { stated.max(500.0) } else { stated }
    }

    fn track(mut self, place: Place, usual_payload: usize) -> Track {
        let (nameless, bad_ids) = (std::mem::take(&mut self.nameless), self.bad_ids);
        // The file gives no positions, so each field is taken to have an equal share of the turn.
        let share = 1.0 / (self.sectors.len() + nameless.len()) as f32;
        let unplaced = nameless.into_iter().enumerate().map(|(number, (sectors_before, sector))| {
            let start = (number + sectors_before) as f32 * share;
            Unplaced::new(start..start + share, held_data(&sector).to_vec(), sector.status == Status::Good)
        });
        let mut track = match self.encoding() {
            Some(encoding) => self.track_of_sectors(place, encoding, usual_payload),
            None => Track::blank(place),
        };
        (track.unplaced, track.bad_ids) = (unplaced.collect(), bad_ids);
        if bad_ids > 0 || !track.unplaced.is_empty() {
            (track.all_found, track.whole) = (false, false);
        }
        track
    }

    fn track_of_sectors(self, place: Place, encoding: Encoding, usual_payload: usize) -> Track {
        let setting = self.true_setting(usual_payload);
        let own = |(own, mut sector): (Encoding, Sector)| {
            sector.encoding = (own != encoding).then_some(own);
            sector
        };
        let sectors: Vec<Sector> = self.sectors.into_iter().map(own).collect();
        let rx02 = Rx02::default();
        if let (true, Some(speed)) = (self.is_rx02, rx02.speed()) {
            return Track::new(place, Arc::new(rx02), speed, sectors);
        }
        let density = if encoding == Encoding::Fm { 0.5 } else { 1.0 };
        let speed = Speed::guess(encoding, Rate(setting * density), &sectors);
        Track::new(place, Arc::new(Ibm::new(encoding)), speed, sectors)
    }
}

/// The most payload that a turn at 300 rpm holds at 250 and at 500 kbit/s, in bytes of MFM.
const DOUBLE_DENSITY_PAYLOAD: usize = 6200;
const HIGH_DENSITY_PAYLOAD: usize = 13_000;
/// A slow drive fits this much more on a double-density track. 26 sectors of 256 bytes, the least
/// that is usual at high density, are beyond it.
const OVERFULL_PAYLOAD: usize = 300;

/// The tracks of a container that is parsed whole.
#[derive(Default)]
pub(super) struct Tracks(BTreeMap<Place, Listing>);

impl Tracks {
    /// Adds a track. One that comes twice is joined.
    pub(super) fn add(&mut self, place: Place, mut listing: Listing) {
        let Some(known) = self.0.get_mut(&place) else {
            self.0.insert(place, listing);
            return;
        };
        if !listing.is_empty() {
            known.setting = listing.setting;
        }
        listing.sectors.retain(|new| !known.sectors.contains(new));
        known.sectors.append(&mut listing.sectors);
        known.sectors.truncate(255);
        known.nameless.append(&mut listing.nameless);
        known.bad_ids += listing.bad_ids;
        known.record = None;
    }

    /// The tracks, as those of the file `source`.
    pub(super) fn opened(self, source: &Source) -> Opened {
        let mut payloads: Vec<usize> =
            self.0.values().map(Listing::payload).filter(|&bytes| bytes > 0).collect();
        payloads.sort_unstable();
        let usual_payload = payloads.get(payloads.len().saturating_sub(1) / 2).copied().unwrap_or(0);
        let ranges =
            self.0.iter().filter_map(|(place, listing)| Some((*place, listing.record.clone()?))).collect();
        let tracks: BTreeMap<Place, Recording> = self
            .0
            .into_iter()
            .map(|(place, listing)| (place, Recording::Sectors(listing.track(place, usual_payload))))
            .collect();
        let mut opened = Opened::new(tracks.keys().copied().collect(), tracks);
        opened.header.records = Some(TrackRecords { source: source.clone(), ranges });
        opened
    }
}

/// The controller's rate setting for the track, in kbit/s. FM moves data at half of it.
pub(super) fn setting(track: &Track) -> f64 {
    track
        .speed
        .map_or(250.0, |speed| speed.rate.0 * if track.encoding() == Some(Encoding::Fm) { 2.0 } else { 1.0 })
}

/// The sectors of `track` as a container of IBM sectors can take them: at most `most`, each of the
/// size that its ID states. Whatever that costs is named.
pub(super) fn writable<'a>(job: &Job<'_>, track: &'a Track, most: usize) -> Vec<Cow<'a, Sector>> {
    let mut sectors: Vec<Cow<'a, Sector>> = Vec::new();
    for sector in found(track) {
        if sector.size == sector.id.size() {
            sectors.push(Cow::Borrowed(sector));
        } else if let Some(resized) = with_true_size_code(sector) {
            job.lose(LossKind::Size, track, Some(sector));
            sectors.push(Cow::Owned(resized));
        } else {
            job.lose(LossKind::LeftOut, track, Some(sector));
        }
    }
    while sectors.len() > most {
        // Sectors without right data go first, and then the last.
        let worst = (0..sectors.len()).max_by_key(|&at| !sectors[at].status.is_right()).unwrap_or(0);
        job.lose(LossKind::LeftOut, track, Some(&sectors.remove(worst)));
    }
    sectors
}

/// `sector` under the least size code that holds its data, padded with zeros to that size.
fn with_true_size_code(sector: &Sector) -> Option<Sector> {
    let mut sector = sector.clone();
    sector.id.size_code = (0..=7).find(|code| 128 << code >= sector.size)?;
    sector.size = sector.id.size();
    if sector.status < Status::NoData {
        sector.data.resize(sector.size, 0);
    }
    Some(sector)
}
