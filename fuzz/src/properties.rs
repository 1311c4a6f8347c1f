//! Targets that hold the program to its promises.

use std::sync::LazyLock;

use fluxlock_formats::codec::{Sector, Status};
use fluxlock_formats::{Disk, LossKind, WriteOptions};
use fluxlock_testdata::{files, read, read_with, write_with};

use crate::files::options_with_recovery;
use crate::recipe::{PLACE, Recipe};

fn found(disk: &Disk) -> impl Iterator<Item = &Sector> {
    disk.tracks().iter().flat_map(|track| &track.sectors).filter(|sector| sector.status != Status::Missing)
}

/// Every sector comes back from a container as it was written, unless a loss says that its size did not fit.
pub(crate) fn round_trip(bytes: &[u8]) -> bool {
    let Some(recipe) = Recipe::parse(bytes) else { return false };
    let disk = read("a.scp", files::scp([(PLACE, recipe.flux())]));
    let container = recipe.route[0].name();
    let (file, losses) = write_with(&disk, container, &WriteOptions::default()).unwrap();
    if losses.iter().any(|loss| loss.kind == LossKind::Size) {
        return true;
    }
    let again = read("b", file);
    let essence = |sector: &Sector| (sector.id, sector.status, sector.mark, sector.data.clone());
    assert!(
        found(&again).map(essence).eq(recipe.sectors.iter().map(essence)),
        "through {container}: {:?}",
        found(&again).map(|sector| (sector.id, sector.status, &sector.angle)).collect::<Vec<_>>()
    );
    true
}

/// No sector is called right unless it was written so, with those bytes: not when worn flux is recovered, and
/// not after any of three conversions. The first four bytes give the wear, and the rest are a recipe.
pub(crate) fn bad_stays_bad(bytes: &[u8]) -> bool {
    let Some((&wear, bytes)) = bytes.split_first_chunk() else { return false };
    let Some(recipe) = Recipe::parse(bytes) else { return false };
    let assert_is_true = |disk: &Disk| {
        for right in found(disk).filter(|sector| sector.status.is_right()) {
            let is_its_source =
                |sector: &Sector| sector.id == right.id && sector.right_data() == Some(&right.data);
            let container = disk.images()[0].container();
            assert!(recipe.sectors.iter().any(is_its_source), "{:?} in {container:?} is made up", right.id);
        }
    };
    let options = options_with_recovery();
    let mut writing = WriteOptions::default();
    writing.repair = true;

    let Ok(mut disk) = read_with("a.scp", files::scp([(PLACE, recipe.worn_flux(wear))]), &options) else {
        return false;
    };
    assert_is_true(&disk);
    let has_right_sectors = found(&disk).any(|sector| sector.status.is_right());
    for container in recipe.route {
        // Wear may have left nothing that can be written or read.
        let written = write_with(&disk, container.name(), &writing);
        let Ok(again) = written.and_then(|(file, _)| read_with("b", file, &options)) else { break };
        assert_is_true(&again);
        disk = again;
    }
    has_right_sectors
}

/// One thread and three write the same files, also when recovery shares its work among damaged tracks.
pub(crate) fn threads(data: &[u8]) -> bool {
    static POOLS: LazyLock<[rayon::ThreadPool; 2]> = LazyLock::new(|| {
        [1, 3].map(|count| rayon::ThreadPoolBuilder::new().num_threads(count).build().unwrap())
    });
    let convert = || {
        let disk = read_with("a", data.to_vec(), &options_with_recovery()).ok()?;
        Some(["imd", "hfe"].map(|container| write_with(&disk, container, &WriteOptions::default()).ok()))
    };
    let [one, many] = POOLS.each_ref().map(|pool| pool.install(convert));
    assert!(one == many);
    one.is_some()
}
