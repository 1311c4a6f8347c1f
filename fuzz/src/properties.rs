//! Targets that hold the program to its promises.

use std::sync::LazyLock;

use fluxlock_formats::codec::{Encoding, Place, Sector, SectorId, Speed, Status};
use fluxlock_formats::{Disk, WriteOptions};
use fluxlock_testdata::{files, flux, ibm, random, read, read_with, write, write_with};

use crate::files::options;

const KEEP_ERRORS: [&str; 8] = ["scp", "hfe1", "hfe3", "imd", "edsk", "d88", "dmk", "kryoflux"];

/// One track from a recipe, and the containers to take it through. After a byte for the encoding and
/// three for the containers, each four bytes are a sector: number, size, flags and payload.
fn build(recipe: &[u8]) -> Option<(Vec<Sector>, Disk, [&'static str; 3])> {
    let (&[kind, route @ ..], rest) = recipe.split_first_chunk::<4>()?;
    let (encoding, rate) =
        [(Encoding::Mfm, 250.0), (Encoding::Fm, 125.0), (Encoding::Mfm, 500.0)][usize::from(kind % 3)];
    let mut room = rate as usize * 22;
    let sector = |&[number, size, flags, seed]: &[u8; 4]| {
        let size = 128 << (size % 4);
        room = room.checked_sub(size + 80)?;
        let data = if flags & 1 == 0 { random(seed.into(), size) } else { vec![seed; size] };
        let mut sector = Sector::new(SectorId::new(Place::new((flags >> 6).into(), 0), number, size), data);
        sector.mark = if flags & 2 == 0 { 0xFB } else { 0xF8 };
        sector.status =
            [Status::Good, Status::Good, Status::Bad, Status::NoData][usize::from(flags >> 2 & 3)];
        if sector.status == Status::NoData {
            (sector.data, sector.mark) = (Vec::new(), 0xFB);
        }
        Some(sector)
    };
    let mut sectors: Vec<Sector> = rest.as_chunks().0.iter().map_while(sector).take(29).collect();
    // Two IDs alone with one name, side by side, cannot be told from one that moved.
    sectors.dedup_by_key(|sector| sector.id);
    sectors.iter().find(|sector| sector.status == Status::Good)?;
    let track = ibm(Place::new(0, 0), encoding, Speed::new(rate, 300.0), sectors.clone());
    let disk = read("a.scp", files::scp([(track.place, flux(&track, 1 + kind / 128))]));
    Some((sectors, disk, route.map(|choice| KEEP_ERRORS[usize::from(choice) % KEEP_ERRORS.len()])))
}

fn found(disk: &Disk) -> impl Iterator<Item = &Sector> {
    disk.tracks().iter().flat_map(|track| &track.sectors).filter(|sector| sector.status != Status::Missing)
}

pub(crate) fn round_trip(recipe: &[u8]) -> bool {
    let Some((sectors, disk, route)) = build(recipe) else { return false };
    let again = read("b", write(&disk, route[0]));
    let essence = |sector: &Sector| (sector.id, sector.status, sector.mark, sector.data.clone());
    assert!(
        found(&again).map(essence).eq(sectors.iter().map(essence)),
        "through {}: {:?}",
        route[0],
        found(&again).map(|sector| (sector.id, sector.status, &sector.angle)).collect::<Vec<_>>()
    );
    true
}

pub(crate) fn bad_stays_bad(recipe: &[u8]) -> bool {
    let Some((sectors, disk, route)) = build(recipe) else { return false };
    let mut writing = WriteOptions::default();
    writing.repair = true;
    let last = route
        .iter()
        .fold(disk, |disk, container| read("b", write_with(&disk, container, &writing).unwrap().0));
    for right in found(&last).filter(|sector| sector.status.is_right()) {
        assert!(
            sectors.iter().any(|sector| sector.status == Status::Good
                && (sector.id, &sector.data) == (right.id, &right.data)),
            "through {route:?}"
        );
    }
    true
}

pub(crate) fn threads(data: &[u8]) -> bool {
    static POOLS: LazyLock<[rayon::ThreadPool; 2]> = LazyLock::new(|| {
        [1, 3].map(|count| rayon::ThreadPoolBuilder::new().num_threads(count).build().unwrap())
    });
    let convert = || {
        let disk = read_with("a", data.to_vec(), &options()).ok()?;
        Some((
            write_with(&disk, "imd", &WriteOptions::default()).ok(),
            write_with(&disk, "hfe", &WriteOptions::default()).ok(),
        ))
    };
    let [one, many] = POOLS.each_ref().map(|pool| pool.install(convert));
    assert!(one == many);
    one.is_some()
}
