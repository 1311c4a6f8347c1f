//! A track built from a fuzzer's bytes, so that the true content of each sector is known.

use std::sync::LazyLock;

use fluxlock_formats::codec::{Encoding, Flux, Place, Sector, SectorId, Speed, Status};
use fluxlock_formats::{Container, Level, WriteOptions};
use fluxlock_testdata::{Wear, disk, erase, flux, ibm, noise, random, write_with};

/// Every container that lists or records the sectors of an IBM floppy, so that a new one is fuzzed unasked.
pub(crate) static CONTAINERS: LazyLock<Vec<Container>> = LazyLock::new(|| {
    let floppy = disk("ibm.180", 1, 0);
    Container::all()
        .filter(|container| container.level() != Level::Image)
        .filter(|container| write_with(&floppy, container.name(), &WriteOptions::default()).is_ok())
        .collect()
});

/// The track on which the sectors lie.
pub(crate) const PLACE: Place = Place::new(0, 0);

/// The most sectors that every container can list on one track.
const MOST_SECTORS: usize = 29;

/// The bytes of ID, marks and gaps that each sector needs beside its payload.
const OVERHEAD: usize = 80;

/// What the bytes of an input ask for.
///
/// The first byte chooses the encoding and the number of turns, and the next three choose containers.
/// After those, each four bytes give a sector's number, size, flags and payload.
pub(crate) struct Recipe {
    pub sectors: Vec<Sector>,
    /// The containers to take the track through.
    pub route: [Container; 3],
    encoding: Encoding,
    speed: Speed,
    turns: u8,
}

impl Recipe {
    /// `None` unless the bytes give at least one good sector.
    pub(crate) fn parse(bytes: &[u8]) -> Option<Self> {
        const RECORDINGS: [(Encoding, usize); 3] =
            [(Encoding::Mfm, 250), (Encoding::Fm, 125), (Encoding::Mfm, 500)];
        let (&[kind, route @ ..], rest) = bytes.split_first_chunk::<4>()?;
        let (encoding, kbits) = RECORDINGS[usize::from(kind) % RECORDINGS.len()];

        // A turn holds 25 bytes for each kbit/s, of which the gaps at the index need some.
        let mut room = kbits * 22;
        let mut sectors = Vec::new();
        for sector in rest.as_chunks().0.iter().take(MOST_SECTORS).map(sector) {
            let Some(left) = room.checked_sub(sector.size + OVERHEAD) else { break };
            room = left;
            sectors.push(sector);
        }
        // Two neighbours with one ID and no data cannot be told from one ID that moved between turns.
        sectors.dedup_by_key(|sector| sector.id);
        if !sectors.iter().any(|sector| sector.status == Status::Good) {
            return None;
        }
        Some(Self {
            sectors,
            route: route.map(|choice| CONTAINERS[usize::from(choice) % CONTAINERS.len()]),
            encoding,
            speed: Speed::new(kbits as f64, 300.0),
            turns: 1 + kind / 128,
        })
    }

    /// The track as it was written.
    pub(crate) fn flux(&self) -> Flux {
        flux(&ibm(PLACE, self.encoding, self.speed, self.sectors.clone()), self.turns)
    }

    /// The track after wear. The four bytes give its jitter, its peak shift, and the start and length of a
    /// stretch that is erased if that length is even, and turned into noise if it is odd.
    pub(crate) fn worn_flux(&self, [jitter, peak_shift, start, length]: [u8; 4]) -> Flux {
        let share = |byte: u8| f64::from(byte) / 255.0;
        let wear =
            Wear { jitter: 0.2 * share(jitter), peak_shift: 0.3 * share(peak_shift), ..Wear::default() };
        let worn = wear.apply(&self.flux(), self.speed.rate.cell(), start.into());
        let angles = share(start)..share(start) + 0.01 * share(length);
        if length.is_multiple_of(2) { erase(&worn, angles) } else { noise(&worn, angles, length.into()) }
    }
}

fn sector(&[number, size, flags, seed]: &[u8; 4]) -> Sector {
    let size = 128 << (size % 4);
    let is_random = flags & 1 == 0;
    let is_deleted = flags & 2 != 0;
    let status = [Status::Good, Status::Good, Status::Bad, Status::NoData][usize::from(flags >> 2 & 3)];
    let claimed_place = Place::new((flags >> 6).into(), 0);

    let data = if is_random { random(seed.into(), size) } else { vec![seed; size] };
    let mut sector = Sector::new(SectorId::new(claimed_place, number, size), data);
    sector.status = status;
    if status == Status::NoData {
        sector.data.clear();
    } else if is_deleted {
        sector.mark = 0xF8;
    }
    sector
}
