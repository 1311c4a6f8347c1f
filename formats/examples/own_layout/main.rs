//! Writes and reads a whole disk in a layout that this crate does not know:
//! `cargo run --example own_layout`.

mod logger;

use std::io::Cursor;
use std::sync::Arc;

use fluxlock_formats::{Catalogue, Container, Disk, Image, ReadOptions, WriteOptions};
use logger::Logger;

const FORMAT: &str = "
[[format]]
name = 'logger.10'
layout = 'logger'
cylinders = 10
heads = 1
sectors = 20
";

fn main() -> fluxlock_formats::Result<()> {
    // Reading needs only `ReadOptions::with_layout`. A format gives the disk a name, and lets one be built.
    let mut catalogue = Catalogue::builtin();
    catalogue.add_layout(Arc::new(Logger));
    catalogue.add(FORMAT.as_bytes())?;
    let options = ReadOptions::new(Arc::new(catalogue));

    let format = options.catalogue.format("logger.10")?;
    let disk = Disk::from_sectors(format, &options, |slot| Some(vec![slot.sector; slot.size]))?;
    let mut scp = Cursor::new(Vec::new());
    disk.write(Container::named("scp")?, &mut scp, &WriteOptions::default())?;

    let read = Disk::read(Image::from_bytes("log.scp", scp.into_inner(), &options)?, &options)?;
    if let Some(format) = read.format() {
        println!("{}: {format}", format.name().unwrap_or("no name"));
    }
    println!("{} good sectors", read.counts().good);
    assert!(read.is_whole() && read.differences(&disk).is_empty());
    Ok(())
}
