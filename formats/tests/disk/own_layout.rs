//! Whole disks in a layout that the caller has written as code.

#[path = "../../examples/own_layout/logger.rs"]
mod logger;

use std::sync::Arc;

use fluxlock_formats::codec::{Effort, Nanos, Place, Track};
use fluxlock_formats::{Catalogue, Disk, ReadOptions};
use fluxlock_testdata::{DOUBLE_DENSITY, Wear, capture, options, read, read_with, sectors, write};
use logger::Logger;

use crate::raw;

fn with_logger() -> ReadOptions {
    options().with_layout(Arc::new(Logger))
}

fn logged(cylinders: u16) -> Disk {
    let track = |cylinder| {
        let place = Place::new(cylinder, 0);
        Track::new(place, Arc::new(Logger), DOUBLE_DENSITY, sectors(place, 1..=20, 256))
    };
    Disk::from_tracks((0..cylinders).map(track), &options()).unwrap()
}

#[test]
fn a_disk_is_read_from_flux_and_from_cells() {
    let truth = logged(4);
    for container in ["scp", "hfe"] {
        let disk = read_with("file", write(&truth, container), &with_logger()).unwrap();
        assert_eq!(disk.format().unwrap().to_string(), "4 x 1 x 20 x 256, logger, MFM 250 kbit/s, 300 rpm");
        assert!(disk.is_whole() && disk.notes().is_empty() && raw(&disk) == raw(&truth), "{container}");
    }
}

#[test]
fn the_layout_stays_with_the_options_that_it_was_added_to() {
    let file = write(&logged(1), "hfe");
    assert!(read_with("file", file.clone(), &with_logger()).unwrap().is_whole());
    let without = read("file", file);
    assert!(without.tracks()[0].layout.as_ref().is_none_or(|layout| layout.name() != "logger"));
}

#[test]
fn worn_sectors_are_recovered() {
    let truth = logged(3);
    let wear = Wear { jitter: 0.08, peak_shift: 0.3, ..Wear::default() };
    let worn = capture(&truth, 2, |place, flux| wear.apply(&flux, Nanos(2000.0), place.cylinder.into()));
    let read_at = |effort| read_with("worn.scp", worn.clone(), &with_logger().with_effort(effort)).unwrap();

    assert!(!read_at(Effort::Fast).is_whole());
    let recovered = read_at(Effort::Normal);
    assert!(recovered.counts().recovered > 0, "{:?}", recovered.counts());
    assert!(recovered.is_whole() && raw(&recovered) == raw(&truth), "{:?}", recovered.counts());
}

#[test]
fn a_format_can_name_the_layout() {
    let definition = b"[[format]]\nname = 'log'\nlayout = 'logger'\ncylinders = 4\nheads = 1\nsectors = 20";
    let mut catalogue = Catalogue::builtin();
    assert!(catalogue.add(definition).unwrap_err().to_string().contains("there is no layout `logger`"));
    catalogue.add_layout(Arc::new(Logger));
    catalogue.add(definition).unwrap();
    let options = ReadOptions::new(Arc::new(catalogue));

    let image =
        read_with("log.img", raw(&logged(4)), &options.clone().with_format_named("log").unwrap()).unwrap();
    let disk = read_with("log.scp", write(&image, "scp"), &options).unwrap();
    assert_eq!(disk.format().unwrap().name(), Some("log"));
    assert!(disk.differences(&logged(4)).is_empty());
}
