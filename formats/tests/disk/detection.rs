//! The disk says what it is.

use fluxlock_formats::codec::{Encoding, Flux, Place, Speed, Status, Track};
use fluxlock_formats::{ErrorKind, LossKind};
use fluxlock_testdata::{
    DOUBLE_DENSITY, TICK, capture, disk, files, flux, ibm, nine_sectors, noise, options, random, read,
    read_with, sectors, write,
};

use crate::{captured, kinds, losses, raw};

fn side(cylinders: std::ops::Range<u16>) -> impl Iterator<Item = Track> {
    cylinders.map(|cylinder| nine_sectors(Place::new(cylinder, 0)))
}

#[test]
fn a_disk_read_at_the_wrong_speed_is_written_at_its_proper_one() {
    let truth = disk("ibm.360", 0, 1);
    let fast = read("a", capture(&truth, 1, |_, flux| flux.stretched(300.0 / 360.0)));
    assert_eq!(fast.format().unwrap().name(), Some("ibm.360"));
    for container in ["scp", "hfe"] {
        let measured = read("b", write(&fast, container)).tracks()[5].measured.unwrap();
        assert_eq!((measured.rate.0.round(), measured.rpm.0.round()), (250.0, 300.0), "{container}");
    }
    assert_eq!(write(&fast, "imd")[32], 5);
}

#[test]
fn forty_tracks_in_an_eighty_track_drive() {
    let truth = disk("ibm.180", 0, 2);
    let tracks = truth.tracks().iter().flat_map(|track| {
        let (own, cylinder) = (flux(track, 1), 2 * track.place.cylinder);
        // Between two tracks the head finds noise, or most of a neighbour.
        let between = noise(&own, if cylinder % 4 == 0 { 0.0..1.0 } else { 0.3..0.5 }, 1);
        [(Place::new(cylinder, 0), own), (Place::new(cylinder + 1, 0), between)]
    });
    let mut options = options();
    options.effort = fluxlock_formats::codec::Effort::Fast;
    let stepped = read_with("a", files::scp(tracks), &options).unwrap();
    assert_eq!(
        (stepped.step(), stepped.is_whole(), stepped.format().unwrap().name()),
        (2, true, Some("ibm.180"))
    );
    assert!(raw(&stepped) == raw(&truth));
    assert_eq!(write(&stepped, "hfe")[9], 40);
}

#[test]
fn lost_sectors_and_old_leftovers_do_not_change_the_geometry() {
    let mut tracks: Vec<Track> = side(0..40).collect();
    tracks[0].sectors[0].status = Status::Missing;
    tracks[39].sectors[8].status = Status::Missing;
    tracks.remove(20);
    tracks.extend((40..42).map(|cylinder| {
        ibm(
            Place::new(cylinder, 0),
            Encoding::Mfm,
            DOUBLE_DENSITY,
            sectors(Place::new(cylinder, 0), 1..=5, 1024),
        )
    }));
    let disk = captured(tracks);
    assert_eq!((disk.format().unwrap().name(), disk.counts().missing), (Some("ibm.180"), 11));
    assert_eq!(disk.to_capture_again().unwrap().to_string(), "c=0,20,39:h=0");
    assert_eq!(raw(&disk)[21 * 4608..][..512], nine_sectors(Place::new(21, 0)).sectors[0].data);
}

#[test]
fn a_boot_track_that_lost_its_last_sector_keeps_its_length() {
    let truth = disk("ibm.system34.256", 5, 3);
    let mut tracks = truth.tracks().to_vec();
    tracks[0].sectors[25].status = Status::Missing;
    let disk = captured(tracks);
    for disk in [read("a", write(&disk, "imd")), disk] {
        assert!(disk.counts().missing == 1 && raw(&disk)[26 * 128..] == raw(&truth)[26 * 128..]);
    }
}

#[test]
fn a_track_from_the_wrong_cylinder_does_not_fill_its_place() {
    let mut tracks: Vec<Track> = side(0..8).collect();
    tracks[5].sectors = tracks[4].sectors.clone();
    let slipped = captured(tracks);
    assert_eq!((slipped.counts().missing, slipped.is_whole()), (9, false));
    assert!(raw(&slipped)[5 * 4608..].starts_with(b"[MISSING SECTOR]"));
}

#[test]
fn a_partial_capture_gives_the_cylinders_that_it_has() {
    assert_eq!(captured(side(0..3)).format().unwrap().cylinders(), [0, 1, 2]);
    assert_eq!(captured(side(30..33)).format().unwrap().cylinders(), [30, 31, 32]);
}

#[test]
fn a_one_headed_drive_gives_one_side() {
    let twice = side(0..6)
        .flat_map(|track| [0, 1].map(|head| (Place::new(track.place.cylinder, head), flux(&track, 1))));
    assert_eq!(read("a", files::scp(twice)).format().unwrap().heads(), [0]);
}

#[test]
fn fm_and_mfm_on_one_track() {
    let place = Place::new(0, 0);
    let mut mixed = sectors(place, 1..=8, 256);
    mixed[..3].iter_mut().for_each(|sector| sector.encoding = Some(Encoding::Fm));
    let disk = captured([ibm(place, Encoding::Mfm, Speed::new(250.0, 300.0), mixed.clone())]);
    for disk in
        [read("a", write(&disk, "dmk")), read("a", write(&disk, "d88")), read("a", write(&disk, "hfe")), disk]
    {
        assert!(
            disk.tracks()[0]
                .sectors
                .iter()
                .take(8)
                .map(|sector| (sector.encoding, &sector.data))
                .eq(mixed.iter().map(|sector| (sector.encoding, &sector.data)))
        );
    }
}

#[test]
fn a_raw_image_is_known_by_its_size_boot_sector_and_extension() {
    let name = |file: &str, bytes: Vec<u8>| {
        read_with(file, bytes, &options()).map(|disk| disk.format().unwrap().name().map(String::from))
    };
    assert_eq!(name("a.img", random(1, 1_474_560)).unwrap().unwrap(), "ibm.1440");
    assert_eq!(name("a.d81", random(1, 819_200)).unwrap().unwrap(), "commodore.1581");
    let doubt = name("a.img", random(1, 819_200)).unwrap_err();
    assert!(
        doubt.kind() == ErrorKind::Ambiguous
            && ["ibm.800", "akai.800", "the option `format`"]
                .iter()
                .all(|word| doubt.to_string().contains(word))
    );
    let mut one_sided = vec![0; 368_640];
    one_sided[0x0B..0x1C]
        .copy_from_slice(b"\x00\x02\x02\x01\x00\x02\x70\x00\xD0\x02\xF8\x02\x00\x09\x00\x01\x00");
    assert_eq!(name("a.img", one_sided).unwrap().unwrap(), "atarist.360");
}

#[test]
fn a_foreign_disk_is_measured_and_still_converts() {
    let gcr: Vec<u32> = random(1, 25_000).iter().map(|byte| 160 * (1 + u32::from(byte % 3))).collect();
    let foreign = Flux::from_intervals(TICK, &gcr);
    let disk =
        read("a", files::scp([(Place::new(0, 0), foreign.clone().with_pulses(vec![0, foreign.end()]))]));
    assert!(disk.format().is_none() && !disk.is_whole());
    for container in ["scp", "hfe"] {
        let peaks: Vec<f64> = read("b", write(&disk, container)).tracks()[0]
            .peaks
            .iter()
            .map(|peak| (peak.0 / 100.0).round())
            .collect();
        assert_eq!(peaks, [40.0, 80.0, 120.0]);
    }
    assert_eq!(kinds(&losses(&disk, "hfe")), [LossKind::Turns, LossKind::Unchecked]);
}
