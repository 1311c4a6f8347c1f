//! What the containers of IBM sectors share.

use std::collections::BTreeMap;
use std::sync::Arc;

use fluxlock_codec::layout::Ibm;
use fluxlock_codec::{Encoding, Place, Rate, Sector, SectorId, Speed, Status, Track};

use super::{Opened, Recording};
use crate::write::found;
use crate::{Error, Result};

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

/// `data` at the size that `id` states, and whether that left part of it unread.
pub(super) fn sized(id: SectorId, data: &[u8]) -> (Vec<u8>, bool) {
    let mut whole = data[..data.len().min(id.size())].to_vec();
    whole.resize(id.size(), 0);
    (whole, data.len() < id.size())
}

/// The tracks of a container that is parsed whole.
#[derive(Default)]
pub(super) struct Tracks(BTreeMap<Place, Listed>);

#[derive(Default)]
struct Listed {
    setting: Option<f64>,
    sectors: Vec<(Encoding, Sector)>,
}

impl Tracks {
    /// Adds sectors, each with its encoding, read with the controller set to `setting` kbit/s, or to
    /// whatever holds them if that is not known. A track that comes twice is joined.
    pub(super) fn add(&mut self, place: Place, setting: Option<f64>, mut sectors: Vec<(Encoding, Sector)>) {
        let track = self.0.entry(place).or_default();
        if !sectors.is_empty() {
            track.setting = setting;
        }
        sectors.retain(|new| !track.sectors.contains(new));
        track.sectors.append(&mut sectors);
        track.sectors.truncate(255);
    }

    pub(super) fn opened(self) -> Opened {
        let tracks =
            self.0.into_iter().map(|(place, listed)| (place, Recording::Sectors(listed.track(place))));
        let tracks: BTreeMap<Place, Recording> = tracks.collect();
        Opened::new(tracks.keys().copied().collect(), tracks)
    }
}

impl Listed {
    fn track(self, place: Place) -> Track {
        let Some(encoding) = self.sectors.iter().map(|sector| sector.0).max() else {
            return Track::blank(place);
        };
        let own = |(own, mut sector): (Encoding, Sector)| {
            sector.encoding = Some(own).filter(|&own| own != encoding);
            sector
        };
        let sectors: Vec<Sector> = self.sectors.into_iter().map(own).collect();
        let density = if encoding == Encoding::Fm { 0.5 } else { 1.0 };
        let good = sectors.iter().filter(|sector| sector.status == Status::Good);
        let payload = good.map(|sector| sector.size).sum::<usize>() as f64 / density;
        // IMD has no mode for 1 Mbit/s, and DSK need not give any.
        let setting = match self.setting {
            _ if payload > 13_000.0 => 1000.0,
            Some(setting) => setting,
            None if payload > 6200.0 => 500.0,
            None => 250.0,
        };
        let speed = Speed::guess(encoding, Rate(setting * density), &sectors);
        Track::new(place, Arc::new(Ibm::new(encoding)), speed, sectors)
    }
}

/// The controller's rate setting for the track, in kbit/s. FM moves data at half of it.
pub(super) fn setting(track: &Track) -> f64 {
    track
        .speed
        .map_or(250.0, |speed| speed.rate.0 * if track.encoding() == Some(Encoding::Fm) { 2.0 } else { 1.0 })
}

/// The sectors of `track`, if a container of IBM sectors that holds `most` on a track can take them.
pub(super) fn writable(track: &Track, most: usize) -> Result<Vec<&Sector>> {
    let sectors: Vec<&Sector> = found(track).collect();
    if sectors.len() > most {
        return Err(Error::unsupported(format_args!(
            "it has {} sectors, and the container holds {most}",
            sectors.len()
        )));
    }
    match sectors.iter().find(|sector| sector.size != sector.id.size()) {
        Some(odd) => Err(Error::unsupported(format_args!(
            "the container cannot hold a sector of {} bytes under the size code {}",
            odd.size, odd.id.size_code
        ))),
        None => Ok(sectors),
    }
}
