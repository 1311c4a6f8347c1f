//! A raw image is known by its content, extension and size, and reads back as the disk that was written.

use std::io::{Cursor, Write};
use std::sync::Arc;

use fluxlock_formats::codec::{Place, Status};
use fluxlock_formats::{
    Catalogue, Container, Defects, Disk, ErrorKind, NameBasis, ReadOptions, WriteOptions,
};
use fluxlock_testdata::{disk, files, options, options_for, random, read, read_with, write};

use crate::raw;

/// An image whose sectors of `size` bytes each hold their own number, over and over.
fn numbered(len: usize, size: usize) -> Vec<u8> {
    (0..len / size).flat_map(|number| (number as u16).to_be_bytes().repeat(size / 2)).collect()
}

/// Which sector of a [`numbered`] image lies here.
fn number_at(disk: &Disk, cylinder: u16, head: u8, sector: u8) -> u16 {
    let data = &disk.sector(Place::new(cylinder, head), sector).unwrap().data;
    u16::from_be_bytes([data[100], data[101]])
}

fn with(mut image: Vec<u8>, offset: usize, bytes: &[u8]) -> Vec<u8> {
    image[offset..][..bytes.len()].copy_from_slice(bytes);
    image
}

fn name(disk: &Disk) -> Option<&str> {
    disk.format().unwrap().name()
}

fn geometry(disk: &Disk) -> String {
    disk.format().unwrap().to_string()
}

fn refusal(name: &str, bytes: Vec<u8>) -> (ErrorKind, String) {
    let error = read_with(name, bytes, &options()).unwrap_err();
    (error.kind(), error.to_string())
}

/// `disk` as a raw image with this extension, and the remarks on it.
fn raw_as(disk: &Disk, extension: &str) -> (Vec<u8>, Vec<String>) {
    let (mut out, mut writing) = (Cursor::new(Vec::new()), WriteOptions::default());
    writing.extension = Some(extension.into());
    let written = disk.write_with_remarks(Container::named("raw").unwrap(), &mut out, &writing).unwrap();
    (out.into_inner(), written.remarks.iter().map(ToString::to_string).collect())
}

fn defined(definitions: &str, format: &str) -> fluxlock_formats::Result<ReadOptions> {
    let mut options = options();
    Arc::make_mut(&mut options.catalogue).add(definitions.as_bytes())?;
    options.format = Some(options.catalogue.format(format)?.clone());
    Ok(options)
}

/// A FAT disk of `len` bytes with two sides, two tables of 9 sectors, and one sector to a cluster.
fn fat(len: usize, total: u16, per_track: u8, jump: &[u8]) -> Vec<u8> {
    let [low, high] = total.to_le_bytes();
    let figures = [0, 2, 1, 1, 0, 2, 224, 0, low, high, 0xF0, 9, 0, per_track, 0, 2, 0];
    let mut image = with(with(numbered(len, 512), 0, jump), 0x0B, &figures);
    image[0x40..0x80].fill(0x90);
    image[512..19 * 512].fill(0);
    with(with(image, 512, &[0xF0, 0xFF, 0xFF]), 10 * 512, &[0xF0, 0xFF, 0xFF])
}

/// The catalogue of a DFS side of `sectors`, with one file of `length` bytes at sector 2.
fn dfs_catalogue(sectors: u16, length: u16) -> Vec<u8> {
    let ([high, low], [short, long]) = (sectors.to_be_bytes(), length.to_le_bytes());
    let names = with(vec![0; 512], 0, b"TITLE   FILE   $");
    with(names, 0x105, &[8, high, low, 0, 0, 0, 0, short, long, 0, 2])
}

fn ti99(len: usize, per_track: u8, sides: u8) -> Vec<u8> {
    let [high, low] = ((len / 256) as u16).to_be_bytes();
    with(numbered(len, 256), 0x0A, &[high, low, per_track, b'D', b'S', b'K', b' ', 40, sides, 2])
}

#[test]
fn a_disk_in_an_encoding_that_is_not_read_is_named_and_not_taken_for_another() {
    let intel_boot = [0x3E, 0x42, 0xD3, 0x79, 0x3E, 0x30, 0xD3, 0x7A];
    for (file, image, machine) in [
        ("a.adf", vec![0; 901_120], "Amiga"),
        ("a.img", with(vec![0; 901_120], 0, b"DOS\x01"), "Amiga"),
        ("a.dsk", vec![0; 143_360], "Apple II"),
        ("a.img", with(vec![0; 143_360], 0xB00, &[0, 0, 3, 0, 0xF4]), "Apple II"),
        ("a.po", vec![0; 819_200], "Apple II"),
        ("a.dsk", with(with(vec![0; 819_200], 0x400, b"BD"), 0x416, &[2]), "Macintosh"),
        ("a.d64", vec![0; 174_848], "Commodore"),
        ("a.dsk", vec![0xE5; 512_512], "Intel"),
        ("a.img", with(vec![0; 512_512], 9, &intel_boot), "Intel"),
        ("a.img", fat(1_884_160, 3680, 23, &[0xEB, 0x3C]), "XDF"),
    ] {
        let (kind, message) = refusal(file, image);
        assert!(kind == ErrorKind::Ambiguous && message.contains(machine), "{file}: {message}");
    }
    for (file, len, format) in [
        ("a.st", 901_120, "atarist.880"),
        ("a.img", 143_360, "micropolis.48tpi.ss"),
        ("a.img", 512_512, "dec.rx02"),
    ] {
        assert_eq!(name(&read(file, random(1, len))), Some(format));
    }
    let given = read_with("a.adf", vec![0; 901_120], &options_for("atarist.880", 0)).unwrap();
    assert_eq!(given.counts().good, 1760);
}

#[test]
fn a_given_format_wins_over_the_size_of_a_north_star_image() {
    let mine =
        defined("[[format]]\nname='mine'\ncylinders=35\nheads=2\nsectors=10\nsize=512", "mine").unwrap();
    for file in ["a.ima", "a.other"] {
        let disk = read_with(file, numbered(358_400, 512), &mine).unwrap();
        assert_eq!([number_at(&disk, 0, 1, 1), number_at(&disk, 34, 0, 10)], [10, 689]);
    }
}

#[test]
fn a_north_star_disk_reads_back_under_any_extension() {
    let truth = read("a.nsi", numbered(358_400, 512));
    assert_eq!(number_at(&truth, 0, 1, 0), 690);
    for extension in ["img", "bin", "dsk"] {
        let again = read(&format!("a.{extension}"), raw_as(&truth, extension).0);
        assert!(again.differences(&truth).is_empty(), "{extension}");
    }
    assert!(raw_as(&truth, "other").1[0].contains("`container` as raw"));
    // A disk that is partly full shows the order of an `.nsi` that has been renamed.
    let mut renamed = numbered(358_400, 512);
    renamed[20 * 5120..].fill(b' ');
    assert_eq!(number_at(&read("a.dsk", renamed), 1, 0, 0), 10);
}

#[test]
fn a_boot_sector_gives_the_tracks_and_the_file_gives_the_cylinders() {
    for (cylinders, stated, per_track, speed) in [
        (83, 83, 20, "500 kbit/s, 300 rpm"),
        (81, 81, 18, "500 kbit/s, 300 rpm"),
        (82, 80, 18, "500 kbit/s, 300 rpm"),
        (82, 80, 10, "250 kbit/s, 300 rpm"),
        (81, 82, 9, "250 kbit/s, 300 rpm"),
        (82, 82, 15, "500 kbit/s, 360 rpm"),
    ] {
        let image = fat(
            cylinders * usize::from(per_track) * 1024,
            stated * 2 * u16::from(per_track),
            per_track,
            &[0x60, 0x38],
        );
        for file in ["a.img", "a.st"] {
            let disk = read(file, image.clone());
            assert_eq!(geometry(&disk), format!("{cylinders} x 2 x {per_track} x 512, MFM {speed}"));
            assert!(disk.is_whole() && raw(&disk) == image);
            assert_ne!(disk.format().unwrap().name_basis(), NameBasis::Assumed);
        }
    }
    assert_eq!(geometry(&read("a.st", vec![0; 839_680])), "82 x 2 x 10 x 512, MFM 250 kbit/s, 300 rpm");
}

#[test]
fn a_trimmed_image_is_padded_and_one_that_is_cut_off_is_not() {
    let image = with(numbered(11_008, 256), 0, &dfs_catalogue(800, 10_000));
    let trimmed = read("a.ssd", image.clone());
    assert!(trimmed.is_whole() && trimmed.counts().good == 800);
    assert!(raw(&trimmed) == with(vec![0; 204_800], 0, &image));
    let given = read_with("a.ssd", image.clone(), &options_for("acorn.dfs.ss80", 0)).unwrap();
    assert!(given.is_whole() && raw(&given) == raw(&trimmed));
    assert!(read("a.ssd", image[..10_512].to_vec()).is_whole());
    let cut = read("a.ssd", image[..10_000].to_vec());
    assert_eq!((cut.counts().good, cut.counts().missing, cut.faults().len()), (39, 761, 1));

    assert_eq!(read("a.ssd", dfs_catalogue(400, 0)).counts().good, 400);
    // This length is a whole number of tracks by chance.
    assert_eq!(read("a.ssd", with(vec![0; 44 * 2560], 0, &dfs_catalogue(800, 0))).counts().good, 800);

    // The first free sector is on track 2, and the type says two sides of 80 cylinders.
    let tr_dos = with(vec![0; 3 * 4096], 0x8E1, &[5, 2, 0x16, 1, 0, 0, 0x10]);
    assert_eq!(read("a.trd", tr_dos.clone()).counts().good, 2560);
    assert!(!read("a.trd", tr_dos[..8192].to_vec()).is_whole());

    let pc = fat(1_474_560, 2880, 18, &[0xEB, 0x3C]);
    assert_eq!(read("a.img", pc[..40_960].to_vec()).counts().good, 2880);
    // Cluster 100 is in use.
    let cut = read("a.img", with(pc[..40_960].to_vec(), 512 + 150, &[0xFF, 0x0F]));
    assert_eq!((cut.counts().good, cut.counts().missing), (80, 2800));
}

#[test]
fn the_first_sectors_show_the_machine() {
    let kaypro = |len| with(numbered(len, 128), 0, &[0x18, 0xFE, 0x00, 0xE4]);
    let dragon = with(vec![0; 368_640], 20 * 9216 + 0xFC, &[40, 36, !40, !36]);
    let os9 = with(vec![0; 184_320], 0, &[0, 2, 0xD0, 18, 0, 90, 0, 1, 0, 0, 2, 0, 0, 0xFF, 0, 0, 2, 0, 18]);
    let adfs = with(with(vec![0; 655_360], 0xFC, &[0, 0x0A]), 0x201, b"Hugo");
    let two_catalogues = with(
        with(vec![0; 409_600], 0, &dfs_catalogue(800, 1)),
        2560,
        &with(dfs_catalogue(800, 2), 0, b"OTHER"),
    );
    for (image, format) in [
        (ti99(368_640, 18, 2), "ti99.dsdd"),
        (ti99(184_320, 18, 1), "ti99.ssdd"),
        (ti99(184_320, 9, 2), "ti99.dssd"),
        (with(vec![0; 625_920], 0x78, b"LGSSDD"), "cromemco.8in.ssdd"),
        (kaypro(204_800), "kaypro.ssdd.40"),
        (kaypro(409_728), "kaypro.dsdd.40"),
        (with(vec![0; 204_800], 0, &[0x00, 0xFE, 17]), "trs80.model1.80"),
        (dragon, "dragon.40ds"),
        (os9, "coco.os9.40ss"),
        (adfs, "acorn.adfs.640"),
        (two_catalogues, "acorn.dfs.ds80"),
        (with(vec![0; 819_200], 39 * 10_240, &[40, 3, b'D']), "commodore.1581"),
        (fat(737_280, 1440, 9, &[0xEB, 0x3C]), "ibm.720"),
        (fat(737_280, 1440, 9, &[0xEB, 0xFE]), "msx.2dd"),
        (fat(737_280, 1440, 9, &[0x60, 0x38]), "atarist.720"),
    ] {
        for file in ["a.dsk", "a.img"] {
            let disk = read(file, image.clone());
            let from_tracks = read("a.imd", write(&disk, "imd"));
            for disk in [disk, from_tracks] {
                assert_eq!(
                    (name(&disk), disk.format().unwrap().name_basis()),
                    (Some(format), NameBasis::Shown)
                );
                assert!(disk.is_whole() && image.starts_with(&raw(&disk)), "{format}");
            }
        }
    }
    assert_eq!(name(&read("a.jv1", vec![0; 204_800])), Some("trs80.model1.80"));
}

#[test]
fn a_geometry_alone_shows_no_name() {
    let by_size = read("a.img", random(1, 737_280));
    for disk in [read("a.imd", write(&by_size, "imd")), by_size] {
        let format = disk.format().unwrap();
        assert_eq!((format.name(), format.name_basis()), (Some("ibm.720"), NameBasis::Assumed));
        assert!(format.other_names().contains(&"atarist.720".into()));
    }
    let basis = |name| read("a.imd", write(&disk(name, 0, 1), "imd")).format().unwrap().name_basis();
    assert_eq!([basis("occ1.dd"), basis("cpc.data")], [NameBasis::Assumed, NameBasis::Shown]);
}

#[test]
fn a_size_alone_names_no_rare_machine_and_none_against_an_extension() {
    for (file, len, format) in [("a.img", 829_440, "commodore.cmd.fd2000.dd"), ("a.d81", 256_256, "dec.rx01")]
    {
        let (kind, message) = refusal(file, random(1, len));
        assert!(kind == ErrorKind::Ambiguous && message.contains(format), "{message}");
    }
    assert_eq!(name(&read("a.xdf", random(1, 1_474_560))), Some("ibm.1440"));
}

#[test]
fn a_boot_sector_of_another_disk_does_not_outweigh_the_size() {
    // It says 40 cylinders and one side.
    let copied = with(fat(327_680, 320, 8, &[0xEB, 0x3C]), 0x1A, &[1]);
    assert_eq!(name(&read("a.img", copied)), Some("ibm.320"));
    // A double-density TRS-80 disk starts as those of the Model I do, and is not one that is cut off.
    assert_eq!(refusal("a.dsk", with(vec![0; 184_320], 0, &[0x00, 0xFE, 20])).0, ErrorKind::Ambiguous);
}

#[test]
fn any_container_refuses_a_file_that_is_not_its_own() {
    for (container, len) in
        Container::all().flat_map(|container| [0, 1, 20, 700, 5000].map(|len| (container, len)))
    {
        let mut options = options();
        options.container = Some(container);
        for bytes in [vec![0; len], vec![0xFF; len], random(1, len)] {
            let read = read_with("a", bytes, &options);
            assert!(!read.is_ok_and(|disk| disk.is_whole()), "{container:?}, {len}");
        }
    }
}

#[test]
fn bytes_beyond_a_format_are_a_fault_unless_the_content_shows_that_they_are_no_header() {
    let disk = read_with("a.img", random(1, 204_928), &options_for("kaypro.ssdd.40", 0)).unwrap();
    assert_eq!(disk.faults(), ["the file has 204928 bytes, and its format 204800"]);
}

#[test]
fn an_rx01_image_may_lack_cylinder_0_or_be_in_the_order_of_blocks() {
    for options in [options(), options_for("dec.rx01", 0)] {
        let physical = read_with("a.dsk", numbered(252_928, 128), &options).unwrap();
        assert_eq!([number_at(&physical, 1, 0, 1), number_at(&physical, 76, 0, 26)], [0, 1975]);
        assert!(physical.is_whole() && raw(&physical)[3328..] == numbered(252_928, 128));

        let blocks =
            read_with("a.dsk", with(numbered(252_928, 128), 1008, b"DECRT11A    "), &options).unwrap();
        let numbers = [(1, 1), (1, 3), (1, 2), (2, 7), (2, 1)]
            .map(|(cylinder, sector)| number_at(&blocks, cylinder, 0, sector));
        assert_eq!(numbers, [0, 1, 13, 26, 36]);
    }
}

#[test]
fn an_altair_minidisk_is_read_with_its_checksums() {
    let record = |nth: usize| {
        let (cylinder, data) = (0x80 + (nth / 16) as u8, random(nth as u64, 128));
        let sum = data.iter().fold(0u8, |sum, &byte| sum.wrapping_add(byte));
        if nth < 4 * 16 {
            [&[cylinder, 0, 1][..], &data, &[0xFF, sum, 0, 0, 0, 0]].concat()
        } else {
            [&[cylinder, (nth % 16) as u8, 0, 0, sum, 0, 0][..], &data, &[0xFF, 0]].concat()
        }
    };
    let image: Vec<u8> = (0..560).flat_map(record).collect();
    let disk = read("a.dsk", [&image[..], &[0x1A; 80]].concat());
    assert_eq!((name(&disk), disk.counts().good), (Some("altair.mini"), 560));
    assert!(write(&read("a.scp", write(&disk, "scp")), "altair") == image);
    assert_eq!(read("a.dsk", with(image.clone(), 5000, &[!image[5000]])).counts().bad, 1);
}

#[test]
fn a_container_that_cannot_be_read_is_named_even_with_a_format() {
    let atr = with(vec![0; 92_176], 0, &[0x96, 0x02, 0x80, 0x16, 0x80, 0]);
    let mut given = options_for("atari.90", 0);
    for options in [options(), given.clone()] {
        let error = read_with("a.atr", atr.clone(), &options).unwrap_err();
        assert!(error.kind() == ErrorKind::Unsupported && error.to_string().contains("ATR"));
    }
    given.container = Some(Container::named("raw").unwrap());
    assert_eq!(read_with("a.atr", atr, &given).unwrap().counts().good, 720);

    let table: Vec<u8> =
        (0..40).flat_map(|cylinder| (0..18).flat_map(move |sector| [cylinder, sector, 0x80])).collect();
    assert!(refusal("a.dsk", with(vec![0xFF; 193_024], 0, &table)).1.contains("JV3"));
    assert!(refusal("a", with(vec![0; 4096], 0, b"WOZ2\xFF\n\r\n")).1.contains("WOZ"));
}

#[test]
fn a_raw_image_may_start_like_a_container() {
    let mut as_raw = options();
    as_raw.container = Some(Container::named("raw").unwrap());
    for magic in [&b"SCP"[..], b"IMD ", b"PK\x03\x04", b"\x1F\x8B\x08", b"2IMG"] {
        let image = with(random(1, 368_640), 0, magic);
        for options in [as_raw.clone(), options_for("ibm.360", 0)] {
            assert!(raw(&read_with("a.img", image.clone(), &options).unwrap()) == image);
            assert!(raw(&read_with("a.img.gz", files::gzip(&image), &options).unwrap()) == image);
        }
    }
}

#[test]
fn the_extension_of_an_output_sets_the_order_of_its_sides() {
    for (format, extension, side_1_at) in [
        ("luxor.640", "fd", 327_680),
        ("acorn.dfs.ds80", "ssd", 204_800),
        ("acorn.dfs.ds80", "dsd", 2560),
        ("commodore.1581", "d81", 0),
        ("ibm.720", "fd", 4608),
    ] {
        let captured = read("a.imd", write(&disk(format, 0, 1), "imd"));
        let (image, _) = raw_as(&captured, extension);
        let slot =
            captured.slots_for(extension).into_iter().find(|slot| slot.place == Place::new(0, 1)).unwrap();
        assert_eq!(slot.offset, side_1_at as u64);
        assert!(image[side_1_at..].starts_with(&captured.sector(slot.place, slot.sector).unwrap().data));
        let options = if format == "ibm.720" { options_for(format, 0) } else { options() };
        let again = read_with(&format!("a.{extension}"), image, &options).unwrap();
        assert!(again.differences(&captured).is_empty(), "{format} as {extension}");
    }
}

#[test]
fn a_second_catalogue_shows_the_order_of_a_dfs_image_unless_it_is_a_copy() {
    let image = |back: &[u8]| with(with(numbered(409_600, 256), 0, &dfs_catalogue(800, 1)), 204_800, back);
    let (copy, other) = (dfs_catalogue(800, 1), with(dfs_catalogue(800, 1), 0, b"OTHER"));
    for (file, back, number) in [("a.img", &other, 10), ("a.img", &copy, 20), ("a.dsd", &other, 20)] {
        assert_eq!(number_at(&read(file, image(back)), 1, 0, 0), number);
    }
}

#[test]
fn a_ti99_disk_sets_its_own_order() {
    let image = ti99(368_640, 18, 2);
    let captured = read("a.hfe", write(&read("a.dsk", image.clone()), "hfe"));
    assert_eq!([number_at(&captured, 39, 1, 0), number_at(&captured, 0, 1, 0)], [720, 1422]);
    assert!(raw_as(&captured, "dsk") == (image, Vec::new()));
}

#[test]
fn an_image_that_would_not_be_known_again_says_how_to_read_it() {
    let captured = read("a.imd", write(&disk("kaypro.dsdd.40", 0, 1), "imd"));
    assert!(raw_as(&captured, "img").1[0].contains("`format` as kaypro.dsdd.40"));
    assert!(raw_as(&read("a.imd", write(&disk("ibm.360", 0, 1), "imd")), "img").1.is_empty());
}

#[test]
fn a_d81_has_its_sides_swapped_under_a_diskdef_too() {
    let side =
        |head: u8| format!("tracks 0-79.{head} ibm.mfm\nsecs = 10\nbps = 512\nh = {}\nend\n", 1 - head);
    let text = format!("disk commodore.1581\ncyls = 80\nheads = 2\n{}{}end\n", side(0), side(1));
    let options = defined(&text, "commodore.1581").unwrap();
    let first = |file| number_at(&read_with(file, numbered(819_200, 512), &options).unwrap(), 0, 0, 1);
    assert_eq!([first("a.d81"), first("a.img")], [10, 0]);
    let unnamed = ReadOptions::new(options.catalogue.clone());
    assert_eq!(number_at(&read_with("a.d81", numbered(819_200, 512), &unnamed).unwrap(), 0, 0, 1), 10);
}

#[test]
fn a_slice_reads_back_where_it_was() {
    let whole = numbered(368_640, 512);
    for (tracks, place, number, count) in
        [("c=1-2", (2, 0), 36, 36), ("c=3,7:h=1", (7, 1), 135, 18), ("h=1", (5, 1), 99, 360)]
    {
        let mut options = options_for("ibm.360", 0);
        options.tracks = tracks.parse().unwrap();
        let slice = raw(&read_with("a.img", whole.clone(), &options).unwrap());
        assert_eq!(slice.len(), count * 512);
        let again = read_with("a.img", slice, &options).unwrap();
        assert!(again.is_whole() && again.counts().good == count, "{tracks}");
        assert_eq!(number_at(&again, place.0, place.1, 1), number);
    }
}

#[test]
fn ibm_scan_detects() {
    let file = write(&disk("occ1.dd", 3, 1), "imd");
    let own = defined("disk any\ncyls = 80\nheads = 2\ntracks * ibm.scan\nend\nend", "any").unwrap();
    for options in [options_for("ibm.scan", 0), own] {
        let disk = read_with("a.imd", file.clone(), &options).unwrap();
        assert_eq!((disk.counts().good, disk.counts().lost()), (15, 0));
    }
}

#[test]
fn a_star_in_a_diskdef_is_the_rest_and_only_the_disk_in_use_must_fit() {
    let text = "disk overfull\ncyls = 1\nheads = 1\ntracks * ibm.mfm\nsecs = 30\nbps = 512\nrate = 250\nend\nend\n\
        disk gcr\ncyls = 1\nheads = 1\ntracks * c64.gcr\nend\nend\n\
        disk my\ncyls = 3\nheads = 1\ntracks 0 ibm.mfm\nsecs = 8\nbps = 512\nend\ntracks 1,* ibm.mfm\nsecs = 9\nbps = 512\nend\nend";
    let disk = read_with("a.img", numbered(26 * 512, 512), &defined(text, "my").unwrap()).unwrap();
    assert!(disk.is_whole());
    assert_eq!([number_at(&disk, 1, 0, 1), number_at(&disk, 2, 0, 9)], [8, 25]);
    assert!(defined(text, "overfull").unwrap_err().to_string().contains("line 4: its sectors need"));
    assert!(defined(text, "gcr").unwrap_err().to_string().contains("c64.gcr"));
    assert!(Catalogue::builtin().add(b"disk a\ncyls = x\nend").is_err());
}

#[test]
fn padding_after_a_gzip_stream_is_passed_over() {
    let image = random(1, 368_640);
    let (first, second) = (files::gzip(&image[..1000]), files::gzip(&image[1000..]));
    for padding in [&[0; 512][..], &[0x1A; 3], &[0; 100_000]] {
        let disk = read("a.img.gz", [&first, padding, &second, padding].concat());
        assert!(disk.is_whole() && raw(&disk) == image);
    }
    let followed = read("a.img.gz", [&files::gzip(&image)[..], b"junk"].concat());
    assert!(followed.faults().len() == 1 && raw(&followed) == image);
}

#[test]
fn a_zip_may_use_bzip2() {
    let image = random(1, 368_640);
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let method = zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Bzip2);
    zip.start_file("a.img", method).unwrap();
    zip.write_all(&image).unwrap();
    assert!(raw(&read("a.zip", zip.finish().unwrap().into_inner())) == image);
}

/// The zip crate cannot write LZMA, so this one was made with Python's `zipfile`. It holds `a.img`,
/// which is 163,840 bytes of F6.
const LZMA_ZIP: &str = "\
    504b03043f0002000e008e5c985de45c5cdd6c0000000080020005000000612e696d67090405005d00008000007b6ffbbffe\
    a3b15ee5f83fb2aa2655f868704170150f8dfd1e4c1b8a42b719f4691871ae66238a8a4d2fa30dd97fa6e38c231153e05918\
    c5758ae277f8b6947f0c6ac0de744964e2e95c53b204d8f7440cab5f0d6d46e9c07253074bfffffb5d4000504b01023f033f\
    0002000e008e5c985de45c5cdd6c00000000800200050000000000000000000000800100000000612e696d67504b05060000\
    000001000100330000008f0000000000";

#[test]
fn a_zip_may_use_lzma_with_a_dictionary_of_ordinary_size() {
    let byte = |at: usize| u8::from_str_radix(&LZMA_ZIP[at..at + 2], 16).unwrap();
    let zip: Vec<u8> = (0..LZMA_ZIP.len()).step_by(2).map(byte).collect();
    assert!(raw(&read("a.zip", zip.clone())) == vec![0xF6; 163_840]);
    assert!(refusal("a.zip", with(zip, 40, &[0xFF; 4])).1.contains("dictionary"));
}

#[test]
fn a_defect_list_may_come_from_a_spreadsheet() {
    let truth = Defects::parse(b"3 0 12\n7 0 100\n9 1").unwrap();
    for text in [
        "Defects of drive 1\nCylinder;Head;Position\n\"3\";\"0\";\"12\"\n;;\n7;0;100\n9;1;",
        "sep=,\r\nNote,Position,Head,Cyl\r\n\"new, #2\",12,0,3\r\n,100,0,7\r\n,,1,9\r\n",
        ",3,0,12\n,7,0,100.0\n,9,1,",
        "\t3\t\t0\t12 # first\n\t7, 0, 100\n\t9\t1",
    ] {
        assert_eq!(Defects::parse(text.as_bytes()).unwrap(), truth, "{text}");
    }
    for (text, why) in [
        ("3,0,12\n,1,5", "line 2: the cylinder is empty"),
        ("3;;12", "line 1: the head is empty"),
        ("cylinder\thead\tposition\n\t1\t5", "line 2: the cylinder is empty"),
        ("3O 0 12\n7 0 1", "line 1: the cylinder is `3O`"),
        ("#REF!,0,12\n7,0,1", "line 1: the cylinder is `#REF!`"),
        ("3 0 210", "line 1: the position is `210`"),
        ("cylinder,head,sector\n1,1,5", "line 1: the column `sector`"),
    ] {
        let error = Defects::parse(text.as_bytes()).unwrap_err().to_string();
        assert!(error.starts_with(why), "{error}");
    }
    let mut options = options_for("finch.1", 4);
    options.defects = truth;
    let disk = read_with("a.img", random(1, 65_536), &options).unwrap();
    let flagged = disk.track(Place::new(3, 0)).unwrap().sectors.iter().filter(|sector| sector.flagged);
    assert!(flagged.map(|sector| (sector.id.sector, sector.status)).eq([(1, Status::Good)]));
}
