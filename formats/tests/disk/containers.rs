//! Each container, in each dialect.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use fluxlock_formats::codec::{Encoding, Place, Sector, Speed, Status};
use fluxlock_formats::{ByteSource, Container, Disk, ErrorKind, Image, Level, LossKind, WriteOptions};
use fluxlock_testdata::{
    Sample, containers_of_tracks, disk, files, flux, ibm, nine_sectors, options, options_for, random, read,
    read_with, samples, sectors, write, write_with,
};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::{captured, kinds, losses, raw};

proptest! {
    #![proptest_config(Config { cases: 40, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn ids_order_marks_and_errors_survive_any_two_containers(
        numbers in Just((1..=9u8).collect::<Vec<_>>()).prop_shuffle(),
        flaws in prop::collection::vec(0..6u8, 9),
        fm: bool,
        route in prop::array::uniform2(prop::sample::select(containers_of_tracks())),
    ) {
        let place = Place::new(0, 0);
        let mut written = sectors(place, numbers, if fm { 256 } else { 512 });
        for (sector, flaw) in written.iter_mut().zip(flaws).skip(1) {
            match flaw {
                0 => sector.status = Status::Bad,
                1 => sector.mark = 0xF8,
                2 => (sector.id.cylinder, sector.id.head) = (200, 1),
                3 => (sector.status, sector.data) = (Status::NoData, Vec::new()),
                _ => {}
            }
        }
        let (encoding, rate) = if fm { (Encoding::Fm, 125.0) } else { (Encoding::Mfm, 250.0) };
        let first = captured([ibm(place, encoding, Speed::new(rate, 300.0), written.clone())]);
        let last = route.iter().fold(first, |disk, container| read("file", write(&disk, container.name())));
        let essence = |sector: &Sector| (sector.id, sector.status, sector.mark, sector.data.clone());
        prop_assert!(last.tracks()[0].sectors.iter().map(essence).eq(written.iter().map(essence)));
        prop_assert_eq!(last.tracks()[0].encoding(), Some(encoding));
    }
}

#[test]
fn every_floppy_format_goes_to_flux_and_cells_and_back() {
    let catalogue = options().catalogue;
    for name in catalogue
        .formats()
        .iter()
        .filter_map(|format| format.name())
        .filter(|name| !name.starts_with("finch"))
    {
        let written = disk(name, 2, 1);
        let is_extra_density = written.format().unwrap().main_shape().unwrap().speed().rate.0 > 500.0;
        for container in
            ["scp", "hfe"].into_iter().filter(|&container| container != "hfe" || !is_extra_density)
        {
            let file = write(&written, container);
            assert!(
                read("file", file.clone()).differences(&written).is_empty(),
                "{name} in {container}, detected"
            );
            assert!(
                raw(&read_with("file", file, &options_for(name, 2)).unwrap()) == raw(&written),
                "{name} in {container}"
            );
        }
    }
}

#[test]
fn hard_sector_images_keep_their_order_and_checksums() {
    for (format, container, bytes) in [
        ("northstar.mfm.ds", "nsi", 358_400),
        ("heath.40.ss", "h8d", 102_400),
        ("vector.mzos.ds", "vgi", 677_600),
        ("altair.8in", "altair", 337_568),
    ] {
        let written = disk(format, 0, 2);
        let file = write(&written, container);
        assert_eq!(file.len(), bytes);
        let again = read(&format!("disk.{}", container.replace("altair", "dsk")), file.clone());
        assert_eq!((again.format().unwrap().name(), again.differences(&written).len()), (Some(format), 0));
        if container == "nsi" {
            assert_eq!(file[35 * 5120..][..512], written.sector(Place::new(34, 1), 0).unwrap().data);
        }
    }
}

#[test]
fn every_container_is_recognised_and_gives_back_its_disk() {
    for container in Container::all() {
        for Sample { name, bytes, options, truth } in samples(container) {
            let mut files = vec![(name, bytes.clone())];
            // Only an image without a header needs its name.
            if container.level() != Level::Image {
                files.push(("misnamed.img".into(), files::gzip(&bytes)));
            }
            for (name, bytes) in files {
                let disk = read_with(&name, bytes, &options).unwrap();
                let found = disk.images()[0].container();
                assert_eq!(found.extensions(), container.extensions(), "{container:?} as {name}");
                assert!(disk.is_whole() && disk.differences(&truth).is_empty(), "{container:?} as {name}");
            }
        }
    }
}

#[test]
fn every_container_says_truly_whether_it_takes_ordinary_floppies() {
    let floppy = disk("ibm.360", 2, 1);
    for container in Container::all() {
        let is_written = write_with(&floppy, container.name(), &WriteOptions::default()).is_ok();
        assert_eq!(is_written, container.takes_ordinary_floppies(), "{container:?}");
    }
}

#[test]
fn every_set_of_files_is_read_from_its_folder_and_from_any_one_file() {
    for container in Container::all().filter(|container| container.spans_files()) {
        let truth = disk("ibm.360", 2, 1);
        let folder = tempfile::tempdir().unwrap();
        let mut paths = Vec::new();
        let save = |name: &str, bytes: &[u8]| {
            paths.push(folder.path().join(name));
            std::fs::write(folder.path().join(name), bytes)
        };
        truth.write_files(container, Some("disk"), &WriteOptions::default(), save).unwrap();
        for path in [folder.path(), &paths[3]] {
            let disk = Disk::open(path, &options()).unwrap();
            assert!(
                disk.images()[0].files() == paths && disk.differences(&truth).is_empty(),
                "{container:?}"
            );
        }

        // Whole disks that are only named like the files of a set must not be taken for the first of them.
        paths.iter().for_each(|path| std::fs::write(path, write(&truth, "imd")).unwrap());
        assert_eq!(Disk::open(&paths[3], &options()).unwrap_err().kind(), ErrorKind::Malformed);
    }
}

#[test]
fn teledisk_lzhuf_with_copies_and_more_symbols_than_its_tree_counts() {
    // The random sectors make over 32,768 literals, at which the weights are halved. The others are copies:
    // from the spaces that the history starts with, from the byte before, and from 3K back.
    let mut tracks: Vec<_> = (0..14).map(|cylinder| nine_sectors(Place::new(cylinder, 0))).collect();
    for track in &mut tracks {
        track.sectors[0].data.fill(b' ');
        track.sectors[4].data.fill(0xE5);
        track.sectors[8].data = track.sectors[2].data.clone();
    }
    let packed = files::td0_lzhuf(&tracks);
    assert!(packed.len() < files::td0(&tracks, false).len() * 3 / 4);
    let disk = read("file", packed.clone());
    assert!(disk.is_whole() && disk.differences(&captured(tracks)).is_empty());

    let cut = read("file", packed[..packed.len() / 2].to_vec());
    assert!(!cut.is_whole() && cut.counts().good >= 6 * 9);
}

/// A file that counts the bytes which are read from it.
struct CountedFile {
    bytes: Vec<u8>,
    bytes_read: Arc<AtomicUsize>,
}

impl ByteSource for CountedFile {
    fn size(&self) -> u64 {
        self.bytes.len() as u64
    }

    fn read_exact_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<()> {
        self.bytes_read.fetch_add(buffer.len(), Ordering::Relaxed);
        buffer.copy_from_slice(&self.bytes[offset as usize..][..buffer.len()]);
        Ok(())
    }
}

#[test]
fn writing_scp_from_scp_loads_each_track_once() {
    let bytes = write(&disk("ibm.360", 2, 1), "scp");
    let len = bytes.len();
    let bytes_read = Arc::new(AtomicUsize::new(0));
    let image =
        Image::from_source("a.scp", CountedFile { bytes, bytes_read: Arc::clone(&bytes_read) }, &options());
    let disk = Disk::read(image.unwrap(), &options()).unwrap();
    bytes_read.store(0, Ordering::Relaxed);
    assert_eq!(write(&disk, "scp").len(), len);
    assert!(bytes_read.load(Ordering::Relaxed) <= len);
}

#[test]
fn a_new_track_in_a_dmk_follows_the_flag_under_which_the_others_are_stored() {
    const TABLE: usize = 128;
    let twice = write(&disk("acorn.dfs.ss", 2, 1), "dmk");
    let track_bytes = usize::from(u16::from_le_bytes([twice[2], twice[3]]));
    // The same file, with each byte of single density stored once.
    let mut once = twice[..16].to_vec();
    once[2..4].copy_from_slice(&((TABLE + (track_bytes - TABLE) / 2) as u16).to_le_bytes());
    once[4] |= 0x40;
    for track in twice[16..].chunks(track_bytes) {
        for &pointer in track[..TABLE].as_chunks().0 {
            let offset = u16::from_le_bytes(pointer);
            once.extend(if offset == 0 { 0 } else { offset.midpoint(TABLE as u16) }.to_le_bytes());
        }
        once.extend(track[TABLE..].iter().step_by(2));
    }
    let mut disk = read("a.dmk", once);
    disk.set_sector_data(Place::new(1, 0), 3, &[0x55; 256]).unwrap();
    let again = read("a.dmk", write(&disk, "dmk"));
    assert!(again.counts().good == 20 && again.differences(&disk).is_empty());
}

fn word(file: &[u8], at: usize) -> usize {
    u32::from_le_bytes(file[at..at + 4].try_into().unwrap()) as usize
}

#[test]
fn scp_dialects() {
    let tracks = [0, 1, 2].map(|cylinder| nine_sectors(Place::new(cylinder, 0)));
    let truth = captured(tracks.clone());
    let plain = files::scp(tracks.iter().map(|track| (track.place, flux(track, 3))));
    let first = word(&plain, 16);
    let changed = |change: &dyn Fn(&mut Vec<u8>)| {
        let mut file = plain.clone();
        change(&mut file);
        file
    };
    let mut legacy = files::scp(
        tracks.iter().zip(0..).map(|(track, entry)| (Place::new(entry / 2, entry as u8 % 2), flux(track, 2))),
    );
    legacy[10] = 1;
    let mut coarse = files::scp(tracks.iter().map(|track| (track.place, flux(track, 2).stretched(0.5))));
    coarse[11] = 1;
    for (dialect, file) in [
        ("legacy single-sided", legacy),
        ("coarse resolution", coarse),
        ("wrong checksum", changed(&|file| file[12] ^= 1)),
        ("not index-cued", changed(&|file| file[8] = 0)),
        ("empty last revolution", changed(&|file| file[first + 28..first + 36].fill(0))),
        ("shared revolutions", changed(&|file| file.copy_within(first + 4..first + 16, first + 16))),
        ("short table", {
            let mut file = [&plain[..16 + 4 * 6], &plain[16 + 4 * 168..]].concat();
            [16, 24, 32].into_iter().for_each(|at| {
                file[at..at + 4].copy_from_slice(&((word(&plain, at) - 4 * 162) as u32).to_le_bytes())
            });
            file
        }),
    ] {
        let disk = read("file", file);
        assert!(disk.is_whole() && disk.differences(&truth).is_empty(), "{dialect}");
    }
}

#[test]
fn written_headers_follow_the_rules_of_other_readers() {
    let scp = write(&disk("ibm.1200", 2, 1), "scp");
    assert_eq!(scp[..12], *b"SCP\x00\x80\x02\x00\x03\xA7\0\0\0");
    assert_eq!(word(&scp, 12), scp[16..].iter().map(|&byte| usize::from(byte)).sum::<usize>() & 0xFFFF_FFFF);
    assert!(scp.ends_with(b"FPCS") && word(&scp, word(&scp, 16) + 4).abs_diff(6_666_667) < 40);

    let hfe = write(&disk("ibm.system34.256", 2, 1), "hfe");
    assert_eq!(hfe[..0x1A], *b"HXCPICFE\x00\x02\x02\x00\xF4\x01\0\0\x07\x01\x01\x00\xFF\xFF\x00\x02\xFF\xFF");
    assert_eq!(hfe[512..516], [2, 0, 0xC4, 0xA2]);
    // A doubled FM ID mark, and an MFM sync.
    assert!(
        [&b"\xAA\x88\xA8\x2A"[..], b"\x22\x91\x22\x91"]
            .iter()
            .all(|mark| hfe.windows(4).any(|bytes| bytes == *mark))
    );

    let imd = write(&read_with("a.img", vec![0xE5; 4608], &options_for("ibm.180", 1)).unwrap(), "imd");
    assert_eq!(
        imd,
        [
            &b"IMD 1.18: 01/01/1970 00:00:00\r\n\x1A\x05\x00\x00\x09\x02\x01\x02\x03\x04\x05\x06\x07\x08\x09"
                [..],
            &b"\x02\xE5".repeat(9)
        ]
        .concat()
    );
}

#[test]
fn flux_is_copied_untouched_and_a_comment_and_date_survive() {
    let worn = fluxlock_testdata::Wear { jitter: 0.05, ..Default::default() }.apply(
        &flux(&nine_sectors(Place::new(0, 0)), 3),
        fluxlock_formats::codec::Nanos(2000.0),
        1,
    );
    let capture = files::scp([(Place::new(0, 0), worn)]);
    assert!(write(&read("a", capture.clone()), "scp")[16..capture.len()] == capture[16..]);

    let imd = [
        &b"IMD 1.18: 24/12/1999 18:30:05\r\nK\xF6ln\r\nside A\r\n"[..],
        &write(&disk("ibm.180", 1, 1), "imd")[31..],
    ]
    .concat();
    assert_eq!(write(&read("b", write(&read("a", imd.clone()), "scp")), "imd"), imd);
}

#[test]
fn a_cut_off_file_gives_the_tracks_that_it_has() {
    let truth = disk("ibm.360", 6, 3);
    for container in containers_of_tracks().into_iter().filter(|container| !container.spans_files()) {
        let container = container.name();
        let file = write(&truth, container);
        let cut: Disk = read("file", file[..file.len() * 3 / 5].to_vec());
        assert!(!cut.is_whole() && !cut.faults().is_empty() && cut.counts().good >= 54, "{container}");
        assert!(!kinds(&losses(&cut, "raw")).contains(&LossKind::Duplicate), "{container}");
        assert!(raw(&cut)[..3 * 9216] == raw(&truth)[..3 * 9216], "{container}");
        for len in [0, 3, 9, 17, 40, 300] {
            assert!(
                read_with("file", file[..len].to_vec(), &options()).map_or(true, |disk| !disk.is_whole()),
                "{container} of {len} bytes"
            );
        }
    }
    assert_eq!(
        read_with("notes.txt", random(1, 1234), &options()).unwrap_err().kind(),
        ErrorKind::Unrecognised
    );
}
