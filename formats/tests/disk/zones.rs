//! Disks whose tracks are not all alike. Odd is not damaged, and damage is never taken for a zone.

use std::ops::{Range, RangeInclusive};

use fluxlock_formats::codec::{Encoding, Flux, Place, Speed, Status, Track};
use fluxlock_formats::{Disk, LossKind};
use fluxlock_testdata::{
    DOUBLE_DENSITY, TICK, disk, files, flux, ibm, nine_sectors, noise, options, options_for, random, read,
    read_with, sectors, write,
};

use crate::{captured, kinds, losses, raw};

fn zone(cylinders: Range<u16>, numbers: RangeInclusive<u8>, size: usize) -> Vec<Track> {
    let track = |place| ibm(place, Encoding::Mfm, DOUBLE_DENSITY, sectors(place, numbers.clone(), size));
    cylinders.map(|cylinder| track(Place::new(cylinder, 0))).collect()
}

fn single_density(place: Place) -> Track {
    ibm(place, Encoding::Fm, Speed::new(125.0, 300.0), sectors(place, 0..=9, 256))
}

/// The disk as flux, and as an IMD file, which says nothing of where its sectors lie.
fn both_ways(tracks: &[Track]) -> [Disk; 2] {
    let from_flux = captured(tracks.to_vec());
    [read("a.imd", write(&from_flux, "imd")), from_flux]
}

/// Every sector's data, track by track and in the order of their numbers.
fn joined(tracks: &[Track]) -> Vec<u8> {
    let of_track = |track: &Track| {
        let mut sectors = track.sectors.clone();
        sectors.sort_by_key(|sector| sector.id.sector);
        sectors.into_iter().flat_map(|sector| sector.data)
    };
    tracks.iter().flat_map(of_track).collect()
}

fn costs_data(disk: &Disk, container: &str) -> bool {
    losses(disk, container).iter().any(|loss| loss.kind.costs_data())
}

#[track_caller]
fn assert_all_written(tracks: &[Track]) {
    for disk in both_ways(tracks) {
        let format = disk.format().unwrap();
        assert!(disk.is_whole() && !costs_data(&disk, "raw"), "{format}: {:?}", disk.counts());
        assert!(raw(&disk) == joined(tracks), "{format}");
    }
}

#[test]
fn zones_may_have_any_length_size_and_numbering() {
    let renumbered = [zone(0..5, 1..=10, 512), zone(5..12, 21..=30, 512)].concat();
    assert_all_written(&renumbered);
    assert_eq!(
        captured(renumbered).format().unwrap().to_string(),
        "12 x 1 x 10 x 512, MFM 250 kbit/s, 300 rpm; tracks 0-4.0: sectors numbered 1-10"
    );
    assert_all_written(&[zone(0..6, 1..=9, 512), zone(6..7, 1..=5, 1024), zone(7..12, 1..=9, 512)].concat());
    assert_all_written(
        &[zone(0..8, 1..=9, 512), zone(8..10, 1..=10, 512), zone(10..16, 1..=9, 512)].concat(),
    );
    assert_all_written(
        &[zone(0..4, 1..=16, 256), zone(4..9, 0..=4, 1024), zone(9..13, 65..=73, 512)].concat(),
    );
}

#[test]
fn zones_may_have_fewer_sectors_towards_the_hub() {
    assert_all_written(
        &[zone(0..7, 1..=10, 512), zone(7..12, 1..=9, 512), zone(12..16, 1..=8, 512)].concat(),
    );
}

#[test]
fn a_zone_may_run_across_a_common_cylinder_count() {
    assert_all_written(&[zone(0..30, 1..=9, 512), zone(30..38, 1..=5, 1024)].concat());
    assert_all_written(&[zone(0..35, 1..=9, 512), zone(35..40, 1..=5, 1024)].concat());
}

#[test]
fn one_renumbered_track_loses_nothing() {
    for numbers in [0..=8, 65..=73] {
        assert_all_written(
            &[zone(0..5, 1..=9, 512), zone(5..6, numbers, 512), zone(6..10, 1..=9, 512)].concat(),
        );
    }
}

#[test]
fn the_second_side_has_zones_of_its_own() {
    let track = |place: Place| match (place.cylinder, place.head) {
        (3..=6, 1) => single_density(place),
        _ => nine_sectors(place),
    };
    let tracks: Vec<Track> =
        (0..12).flat_map(|cylinder| [0, 1].map(|head| track(Place::new(cylinder, head)))).collect();
    assert_all_written(&tracks);
}

#[test]
fn a_number_that_the_formatter_skipped_is_not_missing() {
    let mut tracks = zone(0..6, 0..=15, 256);
    tracks.iter_mut().for_each(|track| track.sectors.extend(sectors(track.place, [17], 128)));
    assert_all_written(&tracks);
}

#[test]
fn a_number_that_a_scratch_took_from_every_track_is_missing() {
    let mut tracks = zone(0..6, 1..=9, 512);
    tracks.iter_mut().for_each(|track| track.sectors[4].status = Status::Missing);
    for disk in both_ways(&tracks) {
        assert_eq!((disk.counts().missing, raw(&disk).len()), (6, 6 * 4608));
    }
}

#[test]
fn a_scratch_across_the_last_sector_makes_no_zone() {
    let mut tracks = zone(0..20, 1..=9, 512);
    tracks[8..14].iter_mut().for_each(|track| track.sectors[8].status = Status::Missing);
    for disk in both_ways(&tracks) {
        assert_eq!((disk.counts().missing, raw(&disk).len()), (6, 20 * 4608));
    }
}

#[test]
fn a_damaged_track_keeps_the_length_of_its_zone() {
    let sound = [zone(0..10, 1..=9, 512), zone(10..15, 1..=10, 512), zone(15..25, 1..=9, 512)].concat();
    let mut tracks = sound.clone();
    tracks[12].sectors[9].status = Status::Missing;
    for disk in both_ways(&tracks) {
        assert_eq!(disk.counts().missing, 1);
        assert!(raw(&disk).ends_with(&joined(&sound[13..])) && raw(&disk).len() == joined(&sound).len());
    }
}

#[test]
fn a_small_boot_sector_is_kept() {
    let mut tracks = zone(0..8, 1..=9, 512);
    let place = Place::new(0, 0);
    tracks[0].sectors =
        [sectors(place, [1], 256), sectors(place, 2..=9, 512), sectors(place, [10], 256)].concat();
    assert_all_written(&tracks);
}

#[test]
fn an_odd_track_does_not_move_the_sectors_of_a_fat_disk() {
    let mut tracks = zone(0..40, 1..=9, 512);
    tracks[0].sectors[0].data[0x0B..0x1C]
        .copy_from_slice(b"\x00\x02\x01\x01\x00\x02\x40\x00\x68\x01\xFC\x02\x00\x09\x00\x01\x00");
    tracks[20] = zone(20..21, 1..=5, 1024).remove(0);
    for disk in both_ways(&tracks) {
        assert!(disk.is_whole() && !costs_data(&disk, "imd"));
        assert!(disk.notes().iter().any(|note| note.starts_with("track 20.0 is formatted unlike the rest")));
        assert!(raw(&disk)[21 * 4608..] == joined(&tracks[21..]));
        assert!(kinds(&losses(&disk, "raw")).starts_with(&[LossKind::Filled, LossKind::LeftOut]));
    }
}

#[test]
fn a_full_track_with_one_number_twice_has_lost_nothing() {
    let mut tracks = zone(0..8, 1..=10, 512);
    tracks[3].sectors[9].id.sector = 9;
    for disk in both_ways(&tracks) {
        assert!(disk.is_whole() && raw(&disk)[4 * 5120..] == joined(&tracks[4..]));
        assert!(kinds(&losses(&disk, "raw")).starts_with(&[LossKind::Filled, LossKind::Duplicate]));
    }
}

#[test]
fn a_short_disk_is_whole() {
    // An EDSK of 40 tracks, of which the last 16 have size 0 and so are not formatted.
    let mut file = write(&captured(zone(0..24, 0xC1..=0xC9, 512)), "edsk");
    file[0x30] = 40;
    let short = read("a.dsk", file);
    assert_eq!((short.is_whole(), short.counts().total()), (true, 24 * 9));
    assert!(!costs_data(&short, "imd") && !costs_data(&short, "raw"));
}

#[test]
fn a_capture_whose_last_tracks_are_noise_has_lost_them() {
    let tracks = zone(0..40, 1..=9, 512).into_iter().map(|track| {
        let own = flux(&track, 1);
        (track.place, if track.place.cylinder < 37 { own } else { noise(&own, 0.0..1.0, 1) })
    });
    let mut options = options();
    options.effort = fluxlock_formats::codec::Effort::Fast;
    assert_eq!(read_with("a", files::scp(tracks), &options).unwrap().counts().missing, 27);
}

#[test]
fn a_two_sided_heath_image_is_not_double_stepped() {
    let heath = disk("heath.40.ds", 0, 1);
    let image = read_with("a.h8d", write(&heath, "h8d"), &options_for("heath.40.ds", 0)).unwrap();
    for again in [image, read("a.scp", write(&heath, "scp"))] {
        assert!(again.step() == 1 && raw(&again) == raw(&heath));
    }
}

#[test]
fn eighty_tracks_in_a_forty_track_drive_lose_every_other() {
    let tracks: Vec<Track> = (0..40)
        .map(|step| {
            let mut track = single_density(Place::new(2 * step, 0));
            track.place.cylinder = step;
            track
        })
        .collect();
    let file = files::scp(tracks.iter().map(|track| (track.place, flux(track, 1))));
    let mut as_it_lies = options();
    as_it_lies.tracks = "step=1".parse().unwrap();
    let imd = write(&read_with("a", file.clone(), &as_it_lies).unwrap(), "imd");
    for disk in [read("a", file), read("a", imd)] {
        assert_eq!((disk.counts().good, disk.counts().missing, disk.is_whole()), (400, 400, false));
        assert!(disk.to_capture_again().is_none() && disk.notes()[0].contains("40-track drive"));
        assert!(raw(&disk)[2 * 2560..3 * 2560] == joined(&tracks[1..2]) && raw(&disk).len() == 80 * 2560);
    }
}

#[test]
fn tracks_that_lie_some_steps_off_are_placed_by_their_ids() {
    let sound = zone(0..40, 1..=9, 512);
    let moved = sound.iter().map(|track| (Place::new(track.place.cylinder + 4, 0), flux(track, 1)));
    let disk = read("a", files::scp(moved));
    assert!(disk.is_whole() && raw(&disk) == joined(&sound));
}

#[test]
fn a_lone_track_that_names_its_neighbour_is_not_taken_for_its_own() {
    let slipped = read("a", files::scp([(Place::new(7, 0), flux(&nine_sectors(Place::new(8, 0)), 1))]));
    assert_eq!((slipped.is_whole(), slipped.counts().missing), (false, 9));
}

#[test]
fn a_track_with_another_cylinder_number_and_its_own_data_is_kept() {
    let mut tracks = zone(0..10, 1..=9, 512);
    tracks[5].sectors.iter_mut().for_each(|sector| sector.id.cylinder = 6);
    assert_all_written(&tracks);
    assert!(captured(tracks).notes()[0].starts_with("the IDs on track 5.0 name another cylinder"));
}

#[test]
fn tracks_in_another_encoding_are_undecoded_and_not_lost() {
    let group_code = |seed| {
        let intervals: Vec<u32> =
            random(seed, 25_000).iter().map(|byte| 160 * (1 + u32::from(byte % 3))).collect();
        let flux = Flux::from_intervals(TICK, &intervals);
        let end = flux.end();
        flux.with_pulses(vec![0, end])
    };
    let tracks = zone(0..8, 1..=9, 512).into_iter().map(|track| match track.place.cylinder {
        3..=5 => (track.place, group_code(track.place.cylinder.into())),
        _ => (track.place, flux(&track, 1)),
    });
    let mixed = read("a", files::scp(tracks));
    assert_eq!((mixed.counts().lost(), mixed.foreign_tracks().count(), mixed.is_whole()), (0, 3, false));
    assert!(mixed.to_capture_again().is_none() && raw(&mixed).len() == 8 * 4608);
    assert!(kinds(&losses(&mixed, "imd")).contains(&LossKind::ForeignTrack));
}

#[test]
fn a_track_of_nothing_but_gap_is_lost() {
    let mut tracks = zone(0..8, 1..=9, 512);
    tracks[4].sectors.iter_mut().for_each(|sector| sector.status = Status::Missing);
    let wiped = captured(tracks);
    assert_eq!((wiped.counts().missing, wiped.foreign_tracks().count()), (9, 0));
}

#[test]
fn the_back_of_a_flippy_is_named_and_can_be_read() {
    let (front, back) = (zone(0..4, 1..=9, 512), zone(0..4, 1..=16, 256));
    let backwards = |track: &Track| {
        let forwards = flux(track, 1);
        let end = forwards.end();
        let times = forwards.times().iter().rev().map(|time| end - time).collect();
        (Place::new(track.place.cylinder, 1), Flux::from_times(TICK, times).with_pulses(vec![0, end]))
    };
    let file =
        files::scp(front.iter().map(|track| (track.place, flux(track, 1))).chain(back.iter().map(backwards)));
    let disk = read("a", file.clone());
    assert!(disk.notes()[0].ends_with("read it with the option `reverse` and the option `tracks` as h=1"));
    assert!(raw(&disk) == joined(&front));
    assert!(kinds(&losses(&disk, "raw")).contains(&LossKind::ForeignTrack));

    let mut options = options();
    (options.reverse, options.tracks) = (true, "h=1".parse().unwrap());
    assert!(raw(&read_with("a", file, &options).unwrap()) == joined(&back));
}

#[test]
fn a_format_that_does_not_fit_asks_for_no_other_capture() {
    let file = files::scp(zone(0..4, 1..=5, 1024).iter().map(|track| (track.place, flux(track, 1))));
    let disk = read_with("a", file, &options_for("ibm.180", 4)).unwrap();
    assert!(!disk.is_whole() && disk.to_capture_again().is_none());
    assert!(disk.notes()[0].starts_with("the format that was given does not fit tracks 0-3.0"));
}
