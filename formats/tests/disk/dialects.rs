//! Sound files that bend the rules of their containers.

use std::io::{Cursor, Write};

use fluxlock_formats::codec::{Place, Speed, Status};
use fluxlock_formats::{Disk, LossKind};
use fluxlock_testdata::listed::{self, Flaw, Listed};
use fluxlock_testdata::{disk, files, flux, nine_sectors, random, read, sectors, write};

use crate::{captured, kinds, losses};

#[test]
fn an_scp_header_that_says_one_side_is_checked_against_the_ids() {
    let places = (0..3).flat_map(|cylinder| [0, 1].map(|head| Place::new(cylinder, head)));
    // Some machines give both sides the head number 0.
    for head_in_ids in [1, 0] {
        let mut tracks: Vec<_> = places.clone().map(nine_sectors).collect();
        for sector in tracks.iter_mut().flat_map(|track| &mut track.sectors) {
            sector.id.head &= head_in_ids;
        }
        let mut file = files::scp(tracks.iter().map(|track| (track.place, flux(track, 1))));
        file[10] = 1;
        let disk = read("a.scp", file);
        assert_eq!((disk.step(), disk.counts().good), (1, 54));
        assert!(disk.differences(&captured(tracks)).is_empty() && disk.notes()[0].contains("one side"));
    }
}

#[test]
fn one_side_in_consecutive_entries_may_be_double_stepped() {
    let entry =
        |step: u16| (Place::new(step / 2, step as u8 % 2), flux(&nine_sectors(Place::new(step / 2, 0)), 1));
    let mut file = files::scp((0..8).map(entry));
    file[10] = 1;
    let disk = read("a.scp", file);
    assert_eq!((disk.step(), disk.counts().good), (2, 36));
}

#[test]
fn a_bad_id_and_its_data_are_kept_or_named() {
    let mut tracks = Listed::side(3);
    tracks[1].sectors[4].1 = Flaw::BadId;
    for (container, file, bad_ids) in [
        ("edsk", listed::dsk(&tracks, None), 1),
        ("d88", listed::d88(&tracks, b"", 0), 1),
        ("dmk", listed::dmk(&tracks), 1),
        ("td0", listed::td0(&tracks), 0),
    ] {
        let check = |disk: &Disk| {
            let track = &disk.tracks()[1];
            assert_eq!(
                (track.bad_ids, &track.unplaced[0].data),
                (bad_ids, &tracks[1].sectors[4].0.data),
                "{container}"
            );
        };
        let disk = read("file", file);
        check(&disk);
        let named = kinds(&losses(&disk, "imd"));
        assert!(named.contains(&LossKind::Unplaced) && named.contains(&LossKind::BadId) == (bad_ids > 0));
        if container != "td0" {
            assert_eq!(losses(&disk, container), [], "{container}");
            check(&read("file", write(&disk, container)));
        }
    }
}

#[test]
fn a_standard_dsk_holds_6k_of_an_8k_sector() {
    let mut tracks = Listed::side(3);
    tracks[1].sectors.truncate(1);
    let long = &mut tracks[1].sectors[0].0;
    (long.id.size_code, long.data) = (6, random(1, 0x1800));
    let data = long.data.clone();
    let mut disk = read("a.dsk", listed::dsk(&tracks, Some(0x1900)));
    for container in ["edsk", "d88", "dsk", "dsk"] {
        let sector = disk.tracks()[1].sector(1).unwrap();
        assert_eq!((sector.status, sector.held), (Status::Bad, Some(0x1800)));
        assert!(sector.data[..0x1800] == data && sector.data[0x1800..] == [0; 0x800]);
        disk = read("file", write(&disk, container));
    }
}

#[test]
fn a_sector_that_teledisk_skipped_is_sound() {
    let mut tracks = Listed::side(1);
    tracks[0].sectors[8].1 = Flaw::Unused;
    let disk = read("a.td0", listed::td0(&tracks));
    assert!(disk.is_whole() && disk.notes()[0].contains("not using (1 of them)"));
    assert_eq!(
        read("a.hfe", write(&disk, "hfe")).tracks()[0].sector(9).unwrap().right_data(),
        Some(&[0xF6; 512][..])
    );
}

#[test]
fn an_imd_may_name_the_utility_that_wrote_it() {
    let truth = disk("ibm.180", 2, 1);
    let file = [b"IMDU", &write(&truth, "imd")[3..]].concat();
    let disk = read("file", file);
    assert!(disk.is_whole() && disk.differences(&truth).is_empty() && disk.images()[0].comment().is_empty());
}

#[test]
fn the_rate_of_a_d88_follows_its_tracks_where_the_media_byte_cannot_be_true() {
    let speeds = |counts: [u8; 3]| {
        let tracks = (0..).zip(counts).map(|(cylinder, count)| Listed::sound(Place::new(cylinder, 0), count));
        let disk = read("a.d88", listed::d88(&tracks.collect::<Vec<_>>(), b"", 0));
        (disk.tracks()[1].speed.unwrap(), write(&disk, "d88")[0x1B])
    };
    assert_eq!(speeds([18, 18, 18]), (Speed::new(500.0, 300.0), 0x20));
    assert_eq!(speeds([9, 14, 9]), (Speed::new(250.0, 300.0), 0));
}

#[test]
fn a_dmk_of_an_rx02_disk() {
    let tracks: Vec<_> = (0..2).map(|cylinder| sectors(Place::new(cylinder, 0), 1..=26, 256)).collect();
    let payload: Vec<u8> = tracks.iter().flatten().flat_map(|sector| sector.data.clone()).collect();
    let disk = read("a.dmk", listed::rx02_dmk(&tracks));
    assert!(disk.is_whole() && write(&disk, "raw") == payload);
    for container in ["dmk", "scp", "hfe"] {
        let again = read("file", write(&disk, container));
        assert_eq!(again.tracks()[1].layout.as_ref().unwrap().name(), "dec-rx02", "{container}");
        assert!(again.differences(&disk).is_empty(), "{container}");
    }
    assert!(write(&read("a.imd", write(&disk, "imd")), "raw") == payload);
}

#[test]
fn a_sigrok_signal_may_be_on_any_channel() {
    // 8 MHz, which is five ticks of 25 ns to a sample.
    let flux = flux(&nine_sectors(Place::new(0, 0)), 1);
    for (channel, unit) in [(9, 2), (31, 4)] {
        let mut samples = vec![0u8; (flux.end() as usize / 5 + 2) * unit];
        for &time in flux.times() {
            samples[time as usize / 5 * unit + channel / 8] = 1 << (channel % 8);
        }
        let metadata = format!("[device 1]\ncapturefile=logic-1\nsamplerate=8 MHz\nunitsize={unit}\n");
        let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
        for (name, bytes) in
            [("version", &b"2"[..]), ("metadata", metadata.as_bytes()), ("logic-1-1", &samples)]
        {
            zip.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
            zip.write_all(bytes).unwrap();
        }
        assert_eq!(read("a.sr", zip.finish().unwrap().into_inner()).counts().good, 9, "channel {channel}");
    }
}
