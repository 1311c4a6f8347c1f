//! Opens any image and prints one sector: `cargo run --example read_sector -- disk.scp`.

use fluxlock_formats::codec::Place;
use fluxlock_formats::{Disk, Image, ReadOptions};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let path = std::env::args_os().nth(1).ok_or("give a disk image")?;
    let options = ReadOptions::default();
    let disk = Disk::read(Image::open(path, &options)?, &options)?;
    let sector = disk.sector(Place::new(0, 0), 1).ok_or("track 0.0 has no sector 1")?;
    println!("{}: {:02X?}", sector.status.name(), sector.data);
    Ok(())
}
