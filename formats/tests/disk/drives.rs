//! Writing for a drive, and verifying against it.

use fluxlock_formats::WriteOptions;
use fluxlock_formats::codec::drive::Figure;
use fluxlock_formats::codec::verify::{Rule, Verdict};
use fluxlock_testdata::{disk, options, random, read, read_with, write_with};

fn for_drive(name: &str) -> WriteOptions {
    let mut writing = WriteOptions::default();
    writing.drive = Some(options().catalogue.drive(name).unwrap().clone());
    writing
}

#[test]
fn whatever_a_drive_accepts_verifies_clean_with_its_precompensation() {
    let catalogue = options().catalogue;
    for drive in catalogue.definitions().drives() {
        let common = [
            "ibm.180",
            "ibm.360",
            "ibm.720",
            "ibm.1200",
            "ibm.800",
            "acorn.dfs.ss",
            "occ1.dd",
            "coco.decb",
            "dec.rx01",
            "northstar.mfm.ss",
        ];
        for name in drive.formats.iter().map(String::as_str).chain(common) {
            let Ok((scp, _)) = write_with(
                &disk(name, 2, 1),
                if name.starts_with("finch") { "tr" } else { "scp" },
                &for_drive(&drive.name),
            ) else {
                assert!(common.contains(&name), "{} refuses its own {name}", drive.name);
                continue;
            };
            let written = read("a", scp);
            let findings = written.verify(Some(drive), None).unwrap();
            assert!(
                findings[0].verdict == Verdict::Pass
                    || name.starts_with("northstar") && drive.name == "cdc-9409",
                "{name} for {}: {:?}",
                drive.name,
                findings[0]
            );
            let shape = written.format().unwrap().main_shape().unwrap();
            let stated = drive
                .figure(drive.mode_for(shape.layout().encoding(), shape.speed()), Figure::Precompensation)
                .map_or(0.0, |stated| stated.value);
            let measured =
                findings.iter().find(|finding| finding.rule == Rule::PeakShift).unwrap().measured.unwrap();
            assert!((measured + stated).abs() <= 4.0, "{name} for {}: {measured}", drive.name);
        }
    }
}

#[test]
fn the_manuals_capacity_tables_follow_from_the_formats() {
    let catalogue = options().catalogue;
    for (name, bytes) in [
        ("cdc9409.fm", 163_840),
        ("cdc9409.mfm", 327_680),
        ("fd35f.fm", 327_680),
        ("fd35f.mfm", 655_360),
        ("sa410.fm.10", 204_800),
        ("sa410.mfm.10", 409_600),
        ("sa460.mfm.10", 819_200),
        ("m4854.hd.fm.26", 532_480),
        ("m4854.hd.mfm.26", 1_064_960),
        ("m4854.hd.fm.15", 614_400),
        ("m4854.hd.mfm.15", 1_228_800),
        ("m4854.hd.fm.8", 655_360),
        ("m4854.hd.mfm.8", 1_310_720),
        ("m4854.fm.16", 327_680),
        ("m4854.mfm.16", 655_360),
    ] {
        assert_eq!(catalogue.format(name).unwrap().raw_bytes(), bytes, "{name}");
    }
}

#[test]
fn the_drive_settles_the_format_of_a_raw_image() {
    let mut options = options();
    options.drive = for_drive("cdc-9409").drive;
    assert_eq!(
        read_with("a.img", random(1, 327_680), &options).unwrap().format().unwrap().name(),
        Some("cdc9409.mfm")
    );
}

#[test]
fn what_a_drive_cannot_hold_is_refused_with_the_figures() {
    for (format, cylinders, drive, figures) in [
        ("ibm.720", 0, "cdc-9409", "80 cylinders, and the drive 40"),
        ("ibm.360", 1, "shugart-sa410", "2 heads, and the drive has 1"),
        ("ibm.1440", 1, "teac-fd35f", "MFM 500 kbit/s at 300 rpm"),
        ("atarist.440", 1, "cdc-9409", "a track holds 6250"),
    ] {
        let refusal =
            write_with(&disk(format, cylinders, 1), "scp", &for_drive(drive)).unwrap_err().to_string();
        assert!(refusal.contains(figures), "{refusal}");
    }
}
