//! Disks and damage made for tests, benchmarks and samples. Everything follows from a seed.

pub mod controller;
pub mod files;
pub mod listed;
mod lzhuf;
mod samples;
mod wear;

use std::io::Cursor;
use std::sync::Arc;

use fluxlock_formats::codec::layout::Ibm;
use fluxlock_formats::codec::{
    Encoding, Flux, Nanos, Place, Precompensation, Sector, SectorId, Speed, Track,
};
use fluxlock_formats::{Container, Disk, Image, Loss, ReadOptions, WriteOptions};
pub use samples::{Sample, containers_of_tracks, samples};
pub use wear::{Wear, erase, lasting_noise, noise, remap};

/// The tick of an SCP file.
pub const TICK: Nanos = Nanos(25.0);

/// The speed of a double-density floppy in MFM.
pub const DOUBLE_DENSITY: Speed = Speed::new(250.0, 300.0);

/// A format, a layout and a drive, as a user would define them.
pub const DEFINITIONS: &[u8] = include_bytes!("../definitions.toml");

/// Disks in the form of Greaseweazle's `diskdefs.cfg`.
pub const DISKDEFS: &[u8] = include_bytes!("../diskdefs.cfg");

/// `count` random bytes.
pub fn random(seed: u64, count: usize) -> Vec<u8> {
    let mut bytes = vec![0; count];
    fastrand::Rng::with_seed(seed).fill(&mut bytes);
    bytes
}

/// Sectors of random data with these numbers, different on every track.
pub fn sectors(place: Place, numbers: impl IntoIterator<Item = u8>, size: usize) -> Vec<Sector> {
    let seed = |number: u8| u64::from(place.cylinder) << 16 | u64::from(place.head) << 8 | u64::from(number);
    numbers
        .into_iter()
        .map(|number| Sector::new(SectorId::new(place, number, size), random(seed(number), size)))
        .collect()
}

/// An IBM track of `sectors`.
pub fn ibm(place: Place, encoding: Encoding, speed: Speed, sectors: Vec<Sector>) -> Track {
    Track::new(place, Arc::new(Ibm::new(encoding)), speed, sectors)
}

/// A track of a 360K disk.
pub fn nine_sectors(place: Place) -> Track {
    ibm(place, Encoding::Mfm, DOUBLE_DENSITY, sectors(place, 1..=9, 512))
}

/// Perfect flux for `track`, in 25 ns ticks, or 5 ns for a rigid disk.
pub fn flux(track: &Track, turns: u8) -> Flux {
    let stream = track.encode().expect("the track has a layout");
    stream.to_flux(if stream.cell.0 < 200.0 { Nanos(5.0) } else { TICK }, turns, Precompensation::NONE)
}

/// Two turns of a track in a group code, which is not decoded, with intervals of one to three cells.
/// The index falls among data that never repeats within the turn.
pub fn group_code(seed: u64) -> Flux {
    const TURN_CELLS: u32 = 50_003;
    const CELL_TICKS: u32 = 160;
    let mut rng = fastrand::Rng::with_seed(seed);
    let cells = std::iter::successors(Some(2), |cell| Some(cell + rng.u32(1..=3)));
    let mut once: Vec<u32> = cells.take_while(|&cell| cell < TURN_CELLS).collect();
    once.push(TURN_CELLS);
    let times =
        [0, TURN_CELLS].iter().flat_map(|start| once.iter().map(move |cell| (start + cell) * CELL_TICKS));
    Flux::from_times(TICK, times.collect())
        .with_pulses([0, 1, 2].map(|turn| turn * TURN_CELLS * CELL_TICKS).into())
}

/// The default options.
pub fn options() -> ReadOptions {
    ReadOptions::default()
}

/// Options that name `format`, and the first `cylinders` of it if that is not 0.
pub fn options_for(format: &str, cylinders: u16) -> ReadOptions {
    let mut options = options();
    options.format = Some(options.catalogue.format(format).expect("the format is known").clone());
    if cylinders > 0 {
        options.tracks = format!("c=0-{}", cylinders - 1).parse().expect("the tracks are well formed");
    }
    options
}

/// The disk in a file called `name`.
pub fn read_with(name: &str, bytes: Vec<u8>, options: &ReadOptions) -> fluxlock_formats::Result<Disk> {
    Disk::read(Image::from_bytes(name, bytes, options)?, options)
}

/// The disk in a file, with everything detected.
pub fn read(name: &str, bytes: Vec<u8>) -> Disk {
    read_with(name, bytes, &options()).unwrap_or_else(|error| panic!("{name}: {error}"))
}

/// A disk of random data in a named format, cut down to `cylinders` if that is not 0.
pub fn disk(format: &str, cylinders: u16, seed: u64) -> Disk {
    let options = options_for(format, cylinders);
    let bytes = options.format.as_ref().map_or(0, |format| format.raw_bytes());
    read_with("random.img", random(seed, bytes as usize), &options)
        .expect("a raw image of the right size opens")
}

/// `disk` as a file, and what that loses.
pub fn write_with(
    disk: &Disk,
    container: &str,
    options: &WriteOptions,
) -> fluxlock_formats::Result<(Vec<u8>, Vec<Loss>)> {
    let mut out = Cursor::new(Vec::new());
    let losses = disk.write(Container::named(container)?, &mut out, options)?;
    Ok((out.into_inner(), losses))
}

/// `disk` as a file.
pub fn write(disk: &Disk, container: &str) -> Vec<u8> {
    write_with(disk, container, &WriteOptions::default())
        .unwrap_or_else(|error| panic!("{container}: {error}"))
        .0
}

/// An SCP file of `disk`, whose flux has been through `change`.
pub fn capture(disk: &Disk, turns: u8, change: impl Fn(Place, Flux) -> Flux) -> Vec<u8> {
    files::scp(disk.tracks().iter().map(|track| (track.place, change(track.place, flux(track, turns)))))
}

/// A 360K disk with a scratch across side 0 and a worn patch at the hub of side 1.
pub fn scratched() -> Vec<u8> {
    capture(&disk("ibm.360", 0, 1), 2, |place, flux| {
        let cylinder = f64::from(place.cylinder);
        let jitter = if place.head == 1 { 0.03 + 0.022 * (cylinder - 33.0).max(0.0) } else { 0.03 };
        let flux = Wear { jitter, ..Wear::default() }.apply(&flux, Nanos(2000.0), place.cylinder.into());
        let angle = 0.27 + 0.0035 * cylinder;
        if place.head == 0 && (6..31).contains(&place.cylinder) {
            noise(&flux, angle..angle + 0.006, 1)
        } else {
            flux
        }
    })
}
