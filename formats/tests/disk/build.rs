//! Disks that a program makes in memory.

use fluxlock_formats::codec::{Place, Sector, Speed, Status, Track};
use fluxlock_formats::{Disk, ErrorKind, Slot};
use fluxlock_testdata::{nine_sectors, options, options_for, random, read, read_with, write};

use crate::raw;

fn part_of(image: &[u8], slot: Slot) -> Vec<u8> {
    image[slot.offset as usize..][..slot.size].to_vec()
}

#[test]
fn a_disk_from_sectors_is_the_one_that_its_raw_image_gives() {
    // These have zones, an odd mark, a volume number in the IDs, records, and spares.
    for name in
        ["ibm.180", "ibm.system34.256", "trs80.model1", "heath.40.ss", "altair.mini", "finch.spared.1"]
    {
        let options = options_for(name, 0);
        let format = options.format.as_ref().unwrap();
        let image = random(1, format.raw_bytes() as usize);
        let built = Disk::from_sectors(format, &options, |slot| Some(part_of(&image, slot))).unwrap();
        assert!(built.is_whole() && built.images().is_empty() && raw(&built) == image, "{name}");

        let opened = read_with("disk.img", image, &options).unwrap();
        let sectors = |track: &Track| track.sectors.clone();
        assert!(built.tracks().iter().map(sectors).eq(opened.tracks().iter().map(sectors)), "{name}");
    }
}

#[test]
fn a_sector_without_data_is_missing_and_moves_no_other() {
    let options = options_for("ibm.180", 0);
    let format = options.format.as_ref().unwrap();
    let image = random(1, format.raw_bytes() as usize);
    let data_of = |slot: Slot| (slot.offset != 1024).then(|| part_of(&image, slot));
    let built = Disk::from_sectors(format, &options, data_of).unwrap();

    assert_eq!((built.counts().good, built.counts().missing, built.is_whole()), (359, 1, false));
    assert!(raw(&built)[1536..] == image[1536..]);
    let again = read("disk.hfe", write(&built, "hfe"));
    assert_eq!(again.sector(Place::new(0, 0), 3).unwrap().status, Status::Missing);
}

#[test]
fn a_disk_from_tracks_is_written_at_every_level_and_its_bad_sector_stays_bad() {
    let mut tracks: Vec<Track> = (0..3).rev().map(|cylinder| nine_sectors(Place::new(cylinder, 0))).collect();
    tracks[1].sectors[4].status = Status::Bad;
    let built = Disk::from_tracks(tracks, &options()).unwrap();
    assert_eq!((built.counts().good, built.counts().bad), (26, 1));
    assert!(!built.track(Place::new(1, 0)).unwrap().whole);

    for container in ["scp", "kryoflux", "hfe", "imd", "edsk", "d88", "dmk"] {
        let again = read("file", write(&built, container));
        assert!(again.differences(&built).is_empty(), "{container}");
    }
}

#[test]
fn tracks_that_contradict_themselves_are_refused() {
    let spoilers: [fn(&mut Track); 9] = [
        |track| track.layout = None,
        |track| track.speed = Some(Speed::new(f64::NAN, 300.0)),
        |track| track.place.cylinder = u16::MAX,
        |track| track.sectors[0].data.truncate(100),
        |track| track.sectors[0].id.size_code = 3,
        |track| track.sectors[0].status = Status::NoData,
        |track| track.sectors[0].weak.push(500..600),
        |track| track.sectors[0].angle = Some(0.0..f32::INFINITY),
        |track| track.sectors[0] = Sector::missing(track.sectors[0].id, usize::MAX),
    ];
    let sound = nine_sectors(Place::new(0, 0));
    for (index, spoil) in spoilers.into_iter().enumerate() {
        let mut track = sound.clone();
        spoil(&mut track);
        assert_eq!(Disk::from_tracks([track], &options()).unwrap_err().kind(), ErrorKind::Misuse, "{index}");
    }
    let twice = Disk::from_tracks([sound.clone(), sound], &options()).unwrap_err();
    assert_eq!(twice.to_string(), "two tracks have the place 0.0");
}

#[test]
fn data_of_the_wrong_length_is_refused() {
    let options = options();
    let build =
        |name: &str| Disk::from_sectors(options.catalogue.format(name)?, &options, |_| Some(vec![0; 256]));
    assert_eq!(
        build("ibm.180").unwrap_err().to_string(),
        "track 0.0: sector 1 takes 512 bytes, and was given 256"
    );
    assert_eq!(build("ibm.scan").unwrap_err().kind(), ErrorKind::Misuse);
}
