//! Disks that a program changes. No output may hold what a changed track held before.

use fluxlock_formats::codec::{Place, Status};
use fluxlock_formats::{Container, Disk, ErrorKind, Image, Recording};
use fluxlock_testdata::{
    capture, containers_of_tracks, disk, erase, files, flux, nine_sectors, options, options_for, random,
    read, read_with, write,
};

use crate::raw;

const PLACE: Place = Place::new(1, 0);
const NEW_DATA: [u8; 512] = [0x5A; 512];

/// The intervals of the track at `place` in a file of flux.
fn intervals(file: Vec<u8>, place: Place) -> Vec<u32> {
    let recording = Image::from_bytes("file", file, &options()).unwrap().recording(place).unwrap();
    let flux = recording.as_ref().and_then(Recording::longest_read).unwrap();
    flux.times().windows(2).map(|pair| pair[1] - pair[0]).collect()
}

#[test]
fn a_changed_sector_comes_back_through_any_two_containers() {
    let original = disk("ibm.180", 2, 1);
    let mut expected = raw(&original);
    expected[(9 + 3) * 512..][..512].copy_from_slice(&NEW_DATA);
    for from in containers_of_tracks().into_iter().map(Container::name) {
        let mut changed = read("in", write(&original, from));
        changed.set_sector_data(PLACE, 4, &NEW_DATA).unwrap();
        assert!(changed.recording(changed.track(PLACE).unwrap()).unwrap().is_none());
        for to in containers_of_tracks().into_iter().map(Container::name) {
            let again = read("out", write(&changed, to));
            assert!(again.is_whole() && raw(&again) == expected, "{from} to {to}");
        }
    }
}

#[test]
fn the_other_tracks_keep_their_flux() {
    let file = capture(&disk("ibm.180", 2, 1), 2, |_, flux| flux.stretched(1.01));
    let mut changed = read("in.scp", file);
    let before = write(&changed, "scp");
    changed.set_sector_data(PLACE, 4, &NEW_DATA).unwrap();
    assert!(intervals(write(&changed, "scp"), Place::new(0, 0)) == intervals(before, Place::new(0, 0)));
}

#[test]
fn damage_stays_until_the_sector_is_restored() {
    let truth = disk("ibm.180", 5, 1);
    let scratched =
        capture(&truth, 1, |place, flux| if place == PLACE { erase(&flux, 0.30..0.42) } else { flux });
    let mut damaged = read("in.scp", scratched);
    let lost = |disk: &Disk| -> Vec<u8> {
        (1..=9).filter(|&number| !disk.sector(PLACE, number).unwrap().status.is_right()).collect()
    };
    let lost_at_first = lost(&damaged);
    assert!(damaged.counts().bad > 0 && damaged.counts().missing > 0);

    for &number in &lost_at_first {
        assert_eq!(damaged.set_sector_data(PLACE, number, &NEW_DATA).unwrap_err().kind(), ErrorKind::Misuse);
    }
    let true_data = |number: u8| &truth.sector(PLACE, number).unwrap().data;
    damaged.set_sector_data(PLACE, 9, true_data(9)).unwrap();
    assert_eq!(lost(&read("out", write(&damaged, "scp"))), lost_at_first);

    for number in lost_at_first {
        damaged.restore_sector(PLACE, number, true_data(number)).unwrap();
    }
    assert!(damaged.is_whole() && damaged.to_capture_again().is_none());
    assert!(raw(&read("out", write(&damaged, "scp"))) == raw(&truth));
}

#[test]
fn the_steps_beside_a_changed_track_do_not_keep_its_old_data() {
    // An 80-track drive reads each track of a 40-track disk from the next step too.
    let steps = (0..10).map(|step| (Place::new(step, 0), flux(&nine_sectors(Place::new(step / 2, 0)), 1)));
    let mut changed = read("in.scp", files::scp(steps));
    assert_eq!(changed.step(), 2);
    let old_data = changed.sector(PLACE, 4).unwrap().data.clone();
    changed.set_sector_data(PLACE, 4, &NEW_DATA).unwrap();

    for container in ["scp", "hfe", "imd"] {
        let again = read("out", write(&changed, container));
        assert_eq!(again.sector(PLACE, 4).unwrap().right_data(), Some(&NEW_DATA[..]), "{container}");
        let mut sectors = again.tracks().iter().flat_map(|track| &track.sectors);
        assert!(sectors.all(|sector| sector.data != old_data), "{container}");
    }
}

#[test]
fn a_merged_disk_can_be_changed_but_a_changed_one_cannot_be_merged() {
    let truth = disk("ibm.180", 2, 1);
    let captured = |turns: u8| read("in.scp", capture(&truth, turns, |_, flux| flux));
    let mut merged = Disk::merge(vec![captured(1), captured(2)], &options()).unwrap();
    merged.set_sector_data(PLACE, 4, &NEW_DATA).unwrap();
    for container in ["scp", "hfe"] {
        let again = read("out", write(&merged, container));
        assert_eq!(again.sector(PLACE, 4).unwrap().right_data(), Some(&NEW_DATA[..]), "{container}");
    }

    let mut changed = captured(1);
    changed.set_sector_data(PLACE, 4, &NEW_DATA).unwrap();
    assert_eq!(Disk::merge(vec![changed, captured(2)], &options()).unwrap_err().kind(), ErrorKind::Misuse);
}

#[test]
fn a_replaced_track_lacks_what_the_format_expects_and_it_does_not_have() {
    let mut changed = read("in.scp", write(&disk("ibm.180", 5, 1), "scp"));
    let mut track = nine_sectors(PLACE);
    track.sectors.remove(2);
    changed.set_track(PLACE, track.clone()).unwrap();
    assert_eq!(changed.sector(PLACE, 3).unwrap().status, Status::Missing);

    let again = read("out", write(&changed, "scp"));
    assert_eq!((again.counts().good, again.counts().missing), (44, 1));
    assert_eq!(again.sector(PLACE, 4).unwrap().data, track.sector(4).unwrap().data);
}

#[test]
fn a_refused_change_leaves_the_disk_as_it_was() {
    let mut disk = read("in.scp", write(&disk("ibm.180", 2, 1), "scp"));
    let before = write(&disk, "scp");
    let mut without_layout = nine_sectors(PLACE);
    without_layout.layout = None;
    assert!(disk.set_sector_data(PLACE, 4, &[0; 511]).is_err());
    assert!(disk.set_sector_data(PLACE, 10, &NEW_DATA).is_err());
    assert!(disk.restore_sector(Place::new(50, 0), 1, &NEW_DATA).is_err());
    assert!(disk.set_track(PLACE, without_layout).is_err());
    assert!(write(&disk, "scp") == before);
}

#[test]
fn a_changed_record_keeps_the_bytes_beside_its_payload() {
    // An Altair's system keeps the link to a file's next sector in bytes 5 and 6, under the checksum.
    const RECORD: usize = 137;
    const LINK: [u8; 2] = [11, 22];
    let mut image = write(&disk("altair.mini", 0, 1), "altair");
    let record = 10 * 16 * RECORD..(10 * 16 + 1) * RECORD;
    image[record.start + 5..][..2].copy_from_slice(&LINK);
    image[record.start + 4] = image[record.start + 4].wrapping_add(LINK[0] + LINK[1]);

    let options = options_for("altair.mini", 0);
    let mut changed = read_with("in.dsk", image, &options).unwrap();
    let data = random(2, 128);
    changed.set_sector_data(Place::new(10, 0), 0, &data).unwrap();
    let written = write(&changed, "altair");
    assert_eq!(written[record.clone()][5..7], LINK);
    let again = read_with("out.dsk", written, &options).unwrap();
    assert_eq!(again.sector(Place::new(10, 0), 0).unwrap().right_data(), Some(&data[..]));
}
