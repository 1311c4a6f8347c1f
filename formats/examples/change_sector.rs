//! Builds a blank disk, changes one sector and writes the result:
//! `cargo run --example change_sector -- out.hfe`.
//!
//! A disk from `Disk::open` is changed in the same way.

use std::fs::File;
use std::io::BufWriter;

use fluxlock_formats::codec::Place;
use fluxlock_formats::{Container, Disk, ReadOptions, WriteOptions};

/// The byte that DOS formats a disk with.
const BLANK: u8 = 0xF6;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let path = std::env::args().nth(1).ok_or("give the name of a file to write")?;
    let options = ReadOptions::default();
    let format = options.catalogue.format("ibm.360")?;
    let mut disk = Disk::from_sectors(format, &options, |slot| Some(vec![BLANK; slot.size]))?;

    let mut data = b"Hello from track 1".to_vec();
    data.resize(512, 0);
    disk.set_sector_data(Place::new(1, 0), 1, &data)?;

    let container =
        Container::for_output(&path, Some(&disk), &options.catalogue).ok_or("its extension is not known")?;
    let mut file = BufWriter::new(File::create_new(&path)?);
    let losses = disk.write(container, &mut file, &WriteOptions::default())?;
    println!("wrote {} sectors to {path}, with {} losses", disk.counts().good, losses.len());
    Ok(())
}
