//! Small, valid inputs from our own encoders.

use std::io::{Cursor, Read};

use fluxlock_formats::codec::{CellWriter, Encoding, Flux, Nanos, Place, Sector, SectorId, Status, Track};
use fluxlock_formats::{Disk, WriteOptions};
use fluxlock_testdata::controller::{Controller, Crc};
use fluxlock_testdata::{DOUBLE_DENSITY, Wear, disk, files, flux, ibm, random, read, remap, sectors, write};

use crate::recipe::CONTAINERS;
use crate::tracks::{LAYOUTS, TICK};

type Seeds = Vec<Vec<u8>>;

fn track(place: Place) -> Track {
    let mut sectors = sectors(place, 1..=4, 128);
    sectors[1].mark = 0xF8;
    sectors[3].status = Status::Bad;
    ibm(place, Encoding::Mfm, DOUBLE_DENSITY, sectors)
}

/// `flux` without the long gap after its last sector, which would only make the seed big.
fn short(flux: &Flux, end: f64) -> Flux {
    remap(flux, |_, angle, time| (angle < end).then_some(time))
}

fn captures() -> [(Place, Flux); 2] {
    [Place::new(0, 0), Place::new(1, 0)].map(|place| (place, short(&flux(&track(place), 1), 0.17)))
}

fn small_disk() -> Disk {
    read("a.scp", files::scp(captures()))
}

pub(crate) fn written(containers: &[&str]) -> Seeds {
    let hard = disk("northstar.fm.ss", 1, 0);
    let holes = files::scp([(Place::new(0, 0), short(&flux(&hard.tracks()[0], 1), 0.3))]);
    let mut seeds: Seeds = containers.iter().map(|container| write(&small_disk(), container)).collect();
    seeds.extend(containers.contains(&"scp").then_some(holes));
    seeds.extend(containers.contains(&"hfe3").then(|| write(&hard, "hfe3")));
    seeds
}

pub(crate) fn kryoflux() -> Seeds {
    let mut seeds = Vec::new();
    let keep = |_: &str, stream: &[u8]| {
        seeds.push(stream.to_vec());
        Ok(())
    };
    small_disk().write_streams(&WriteOptions::default(), keep).unwrap();
    seeds.truncate(1);
    seeds
}

pub(crate) fn a2r() -> Seeds {
    vec![files::a2r(2, &captures()), files::a2r(3, &captures())]
}

pub(crate) fn fluxengine() -> Seeds {
    vec![files::fluxengine(&captures()[..1])]
}

pub(crate) fn gesswein() -> Seeds {
    ["tr", "emu"].map(|container| write(&disk("finch.1", 1, 0), container)[..9000].to_vec()).into()
}

pub(crate) fn sigrok() -> Seeds {
    let mut zip = zip::ZipArchive::new(Cursor::new(write(&disk("finch.1", 1, 0), "sigrok"))).unwrap();
    let mut seed = Vec::new();
    zip.by_name("metadata").unwrap().read_to_end(&mut seed).unwrap();
    zip.by_name("logic-1-1").unwrap().take(30_000).read_to_end(&mut seed).unwrap();
    vec![seed]
}

pub(crate) fn td0() -> Seeds {
    let tracks = [track(Place::new(0, 0))];
    vec![files::td0(&tracks, false), files::td0(&tracks, true), files::td0_lzhuf(&tracks)]
}

pub(crate) fn raw() -> Seeds {
    let records =
        |name: u8, format, container| [&[name, 255][..], &write(&disk(format, 1, 0), container)].concat();
    vec![
        [&[0, 0][..], &random(0, 3000)].concat(),
        records(3, "vector.mzos.ss", "vgi"),
        records(4, "altair.8in", "altair"),
    ]
}

pub(crate) fn archives() -> Seeds {
    let (imd, streams) = (write(&small_disk(), "imd"), kryoflux());
    let zip = crate::files::zip(&[("disk.imd.gz", &files::gzip(&imd)), ("readme.txt", b"text")]);
    vec![files::gzip(&imd), files::gzip(&zip), zip, crate::files::zip(&[("set/track00.0.raw", &streams[0])])]
}

pub(crate) fn definitions() -> Seeds {
    let files: [&[u8]; 4] = [
        fluxlock_testdata::DEFINITIONS,
        fluxlock_testdata::DISKDEFS,
        b"212 1 150\n3 0\n",
        b"c=0-39/2:h=0:step=2:h1.off=-4",
    ];
    files.map(<[u8]>::to_vec).into()
}

pub(crate) fn intervals(jitter: f64) -> Seeds {
    let flux = Wear { jitter, ..Wear::default() }.apply(&captures()[0].1, Nanos(2000.0), 1);
    let ticks = flux
        .times()
        .windows(2)
        .map(|pair| (f64::from(pair[1] - pair[0]) * flux.tick().0 / TICK.0).round() as u8);
    let turn: Vec<u8> = [0].into_iter().chain(ticks).chain([255; 3]).collect();
    vec![[&turn[..], &[0]].concat(), [&turn[..], &turn, &[0]].concat()]
}

pub(crate) fn cells() -> Seeds {
    let definitions = fluxlock_testdata::options().catalogue.definitions().clone();
    let seed = |(number, layout): (u8, &std::sync::Arc<dyn fluxlock_formats::codec::layout::Layout>)| {
        let size = definitions.layout(layout.name()).map_or(256, |described| described.size());
        let mut cells = CellWriter::default();
        layout.write_sector(
            &mut cells,
            &Sector::new(SectorId::new(Place::new(0, 0), 1, size), random(0, size)),
        );
        [vec![number], cells.finish().to_bytes(), vec![0xAA; 4]].concat()
    };
    (0..).zip(LAYOUTS.iter()).map(seed).collect()
}

pub(crate) fn unknown_layouts() -> Seeds {
    let one_record = Controller { sync: &[0xFE], sync_cells: Some(0xF57E), ..Controller::cdc() };
    let id = |place: Place, number| vec![place.cylinder as u8, number];
    let two_records =
        Controller { id: Some((id, Crc::IBM)), header: |_, _| Vec::new(), ..one_record.clone() };
    let from_1 = Controller { numbers: (1..=16).collect(), ..Controller::cdc() };
    let seed = |(holes, controller): (u8, &Controller)| {
        let mut cells = CellWriter::default();
        controller.cells(Place::new(3, 0)).into_iter().for_each(|cell| cells.push(cell.into(), 1));
        [vec![holes], cells.finish().to_bytes()].concat()
    };
    [(16, &one_record), (0, &one_record), (16, &two_records), (16, &from_1)].map(seed).into()
}

/// One recipe that starts with each container. Their sectors are good, deleted and bad, without data, and blank.
pub(crate) fn recipes() -> Seeds {
    const SECTORS: [[u8; 4]; 4] =
        [[1, 2, 0, 1], [2, 1, 0b1010, 2], [2, 0, 0b0100_1100, 3], [4, 0, 0b1001, 0xE5]];
    let recipe =
        |first: u8| [&[first.wrapping_mul(35), first, first + 3, first + 6], SECTORS.as_flattened()].concat();
    (0..CONTAINERS.len() as u8).map(recipe).collect()
}

/// The recipes, each after four bytes of wear that put its sectors near the limit of a plain PLO.
pub(crate) fn worn_recipes() -> Seeds {
    let worn = |(number, recipe): (u8, Vec<u8>)| [vec![140, 40, 52 + number, 20 + number], recipe].concat();
    (0..).zip(recipes()).map(worn).collect()
}

/// Three tracks, so worn that each needs recovery.
pub(crate) fn worn_capture() -> Vec<u8> {
    let wear = Wear { jitter: 0.15, ..Wear::default() };
    files::scp((0..3).map(|cylinder| {
        let place = Place::new(cylinder, 0);
        (place, wear.apply(&short(&flux(&track(place), 1), 0.17), Nanos(2000.0), cylinder.into()))
    }))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::files::options_with_recovery;

    #[test]
    fn the_worn_capture_reaches_recovery_on_several_tracks() {
        let disk = fluxlock_testdata::read_with("a.scp", worn_capture(), &options_with_recovery()).unwrap();
        let was_recovered =
            |track: &&Track| track.sectors.iter().any(|sector| sector.status == Status::Recovered);
        assert!(disk.tracks().iter().filter(was_recovered).count() > 1);
    }
}
