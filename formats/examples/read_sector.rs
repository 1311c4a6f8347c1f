//! Opens any image and prints one sector: `cargo run --example read_sector -- disk.scp`.

use fluxlock_formats::codec::Place;
use fluxlock_formats::{Disk, ReadOptions};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let path = std::env::args_os().nth(1).ok_or("give a disk image")?;
    let disk = Disk::open(path, &ReadOptions::default())?;
    let sector = disk.sector(Place::new(0, 0), 1).ok_or("track 0.0 has no sector 1")?;
    println!("{:02X?}", sector.right_data().ok_or(sector.status.name())?);
    Ok(())
}
