//! No wrong sector is called right.

use fluxlock_formats::codec::{Flux, Nanos, Place, Status};
use fluxlock_formats::{Disk, WriteOptions};
use fluxlock_testdata::{
    TICK, Wear, capture, disk, files, flux, nine_sectors, options, options_for, read, read_with, write_with,
};

const FIRST: Place = Place::new(0, 0);

/// A capture of a North Star disk on which two transitions of sector 3 lie nearer to the next cell than
/// to their own, on every turn. The two errors cancel under its check.
fn fooled(seed: u64) -> Disk {
    let truth = disk("northstar.mfm.ss", 2, 1);
    let with = |byte: u8| {
        let mut track = truth.tracks()[0].clone();
        track.sectors[3].data[100] = byte;
        track.sectors[3].data[308] = byte;
        flux(&track, 3)
    };
    let (written, misread) = (with(0x90), with(0xB0));
    let lean = |(&from, &to): (&u32, &u32)| from + (to - from) * 3 / 5;
    let times = written.times().iter().zip(misread.times()).map(lean).collect();
    let leaning = Flux::from_times(TICK, times).with_pulses(written.pulses().to_vec());
    let file = capture(&truth, 3, |place, sound| {
        let flux = if place == FIRST { &leaning } else { &sound };
        Wear { jitter: 0.02, ..Wear::default() }.apply(flux, Nanos(2000.0), seed)
    });
    read_with("a.scp", file, &options_for("northstar.mfm.ss", 2)).unwrap()
}

#[test]
fn an_unsure_sector_stays_unsure_in_a_merge() {
    let merged =
        Disk::merge(vec![fooled(1), fooled(2), fooled(3)], &options_for("northstar.mfm.ss", 2)).unwrap();
    let sector = merged.sector(FIRST, 3).unwrap();
    assert_eq!((sector.status, sector.unsure, sector.data[100]), (Status::Bad, true, 0xB0));
    assert_eq!(merged.counts().good, 19);
}

#[test]
fn an_unsure_sector_is_not_right_after_it_is_written_and_read_back() {
    let disk = fooled(1);
    for container in ["scp", "hfe"] {
        for repair in [false, true] {
            let mut options = WriteOptions::default();
            options.repair = repair;
            let (file, _) = write_with(&disk, container, &options).unwrap();
            let again = read_with("b", file, &options_for("northstar.mfm.ss", 2)).unwrap();
            let sector = again.sector(FIRST, 3).unwrap();
            assert_eq!((sector.status, again.counts().good), (Status::Bad, 19), "{container}");
            assert!(sector.data == disk.sector(FIRST, 3).unwrap().data, "{container} must keep its bytes");
        }
    }
}

#[test]
fn a_lone_cylinder_whose_ids_name_its_neighbour_was_not_read() {
    let place = Place::new(7, 0);
    let slipped = files::scp([(place, flux(&nine_sectors(Place::new(8, 0)), 2))]);
    let disk = read("a.scp", slipped);
    assert!(!disk.is_whole());
    assert_eq!(disk.sector(place, 1).map(|sector| sector.status), Some(Status::Missing));

    // Three cylinders that do so show how the disk is numbered.
    let numbered = [7, 8, 9].map(|at| (Place::new(at, 0), flux(&nine_sectors(Place::new(at + 1, 0)), 2)));
    assert!(read_with("a.scp", files::scp(numbered), &options()).unwrap().is_whole());
}
