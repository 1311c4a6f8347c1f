//! A whole disk against its format and a drive, and writing as a drive's manual asks.

use std::io::Cursor;

use fluxlock_formats::codec::verify::{Finding, Rule, Verdict};
use fluxlock_formats::codec::{Nanos, Place};
use fluxlock_formats::{Container, Disk, WriteOptions};
use fluxlock_testdata::{capture, disk, options, options_for, read, read_with, write, write_with};

fn for_drive(name: &str, precompensation: Option<f64>) -> WriteOptions {
    let mut writing = WriteOptions::default();
    writing.drive = Some(options().catalogue.drive(name).unwrap().clone());
    writing.precompensation = precompensation.map(Nanos);
    writing.turns = Some(1);
    writing
}

/// `disk` as an SCP file, and the remarks on it in one text.
fn written(disk: &Disk, options: &WriteOptions) -> (Vec<u8>, String) {
    let mut out = Cursor::new(Vec::new());
    let written = disk.write_with_remarks(Container::named("scp").unwrap(), &mut out, options).unwrap();
    (out.into_inner(), written.remarks.iter().map(|remark| format!("{remark}\n")).collect())
}

fn finding(disk: &Disk, drive: Option<&str>, rule: Rule) -> Finding {
    let catalogue = options().catalogue;
    let found = disk.verify(drive.map(|name| catalogue.drive(name).unwrap()), None).unwrap();
    found.into_iter().find(|finding| finding.rule == rule).unwrap()
}

#[test]
fn a_floppy_is_no_finch() {
    for format in ["ibm.1440", "ibm.360"] {
        let floppy = disk(format, 1, 1);
        assert!(floppy.fits(options().catalogue.drive("cdc-9410").unwrap()).is_err());
        assert_eq!(finding(&floppy, Some("cdc-9410"), Rule::Mode).verdict, Verdict::Fail);
    }
}

#[test]
fn the_9409_gets_the_gaps_of_its_figures_with_the_write_gate_byte() {
    for (format, gaps) in [("cdc9409.fm", [16.0, 11.0, 27.0]), ("cdc9409.mfm", [32.0, 22.0, 54.0])] {
        let disk = read("a.scp", written(&disk(format, 1, 1), &for_drive("cdc-9409", None)).0);
        let bytes = |rule| finding(&disk, Some("cdc-9409"), rule).bytes.unwrap().round();
        assert_eq!([Rule::PostIndexGap, Rule::IdGap, Rule::SectorGap].map(bytes), gaps);
    }
}

#[test]
fn precompensation_that_departs_from_the_manual_is_named() {
    let remarks = |drive, nanos| written(&disk("ibm.720", 1, 1), &for_drive(drive, Some(nanos))).1;
    assert!(
        remarks("mitsubishi-m4854", 400.0)
            .contains("150 ns that the manual recommends at most (Mitsubishi M4854, section 4.6)")
    );
    assert!(remarks("cdc-9409", 100.0).contains("not the 250 ns"));
    assert!(remarks("teac-fd35f", 900.0).contains("cut from 900 to 600 ns"));
    assert!(!remarks("mitsubishi-m4854", 150.0).contains("Precompensation"));
    assert!(!remarks("cdc-9409", 250.0).contains("Precompensation"));
}

#[test]
fn hard_sectors_that_break_the_drives_table_are_named() {
    let remarks = |format| written(&disk(format, 1, 1), &for_drive("cdc-9409", None)).1;
    assert!(remarks("northstar.mfm.ss").contains("rule preamble, with 32 bytes against 46"));
    assert!(!remarks("cdc9409.hs10.zeroes").contains("breaks"));
}

#[test]
fn the_basf_is_precompensated_from_the_centre_track_inward() {
    let (scp, remarks) = written(&disk("atarist.360", 41, 1), &for_drive("basf-6138", Some(200.0)));
    assert!(remarks.contains("only from cylinder 40 inward"), "{remarks}");
    for (cylinder, shift) in [(39, 0.0), (40, -200.0)] {
        let mut options = options();
        options.tracks = format!("c={cylinder}").parse().unwrap();
        let track = read_with("a.scp", scp.clone(), &options).unwrap();
        assert!((finding(&track, None, Rule::PeakShift).measured.unwrap() - shift).abs() < 4.0);
    }
}

#[test]
fn a_48_tpi_disk_can_be_double_stepped_for_a_96_tpi_drive() {
    let original = disk("ibm.180", 0, 1);
    let mut writing = for_drive("mitsubishi-m4854", None);
    assert!(written(&original, &writing).1.contains("`double_step`"));
    assert!(!written(&original, &for_drive("cdc-9409", None)).1.contains("`double_step`"));

    writing.double_step = true;
    for container in ["scp", "hfe"] {
        let stepped = read("a", write_with(&original, container, &writing).unwrap().0);
        let last = stepped.tracks().iter().find(|track| track.place == Place::new(78, 0)).unwrap();
        assert_eq!((stepped.step(), last.sectors[0].id.cylinder), (2, 39));
        assert_eq!(write(&stepped, "raw"), write(&original, "raw"));
    }
    assert!(write_with(&original, "imd", &writing).is_err());
    let refusal = write_with(&disk("ibm.720", 41, 1), "scp", &writing).unwrap_err().to_string();
    assert!(refusal.contains("double-stepped, it needs 81 cylinders"), "{refusal}");
}

#[test]
fn every_format_keeps_to_its_own_definition() {
    let catalogue = options().catalogue;
    for format in catalogue.formats() {
        let name = format.name().unwrap();
        if format.cylinders().first() != Some(&0) {
            continue;
        }
        let is_rigid = format.main_shape().unwrap().speed().rpm.0 > 1000.0;
        let Ok((file, _)) =
            write_with(&disk(name, 2, 1), if is_rigid { "tr" } else { "scp" }, &WriteOptions::default())
        else {
            continue;
        };
        let found = read_with("a", file, &options_for(name, 2)).unwrap().verify(None, None).unwrap();
        let of_format = || found.iter().filter(|finding| finding.rule.name().starts_with("format-"));
        assert!(of_format().any(|finding| finding.limit.is_some()), "{name}");
        of_format().for_each(|finding| assert!(finding.verdict <= Verdict::Pass, "{name}: {finding:?}"));
    }
}

#[test]
fn the_given_or_detected_format_is_held_against_its_definition() {
    // The Atari's tracks are skewed and have no index mark, but hold the same sectors as the PC's.
    let atari = capture(&disk("atarist.720", 0, 1), 1, |_, flux| flux);
    let as_pc = read_with("a.scp", atari.clone(), &options_for("ibm.720", 2)).unwrap();
    for rule in [Rule::FormatIndexMark, Rule::FormatOrder] {
        assert_eq!(finding(&as_pc, None, rule).verdict, Verdict::Warn);
    }
    let order = finding(&read("a.scp", atari), None, Rule::FormatOrder);
    assert_eq!((order.verdict, order.source.as_str()), (Verdict::Pass, "atarist.720"));
}

#[test]
fn what_a_manual_lacks_is_said() {
    let disk = read("a.scp", write(&disk("ibm.720", 1, 1), "scp"));
    for (drive, rule, verdict, source) in [
        ("basf-6138", Rule::Density, Verdict::NotMeasurable, "BASF 6138 gives no track radii"),
        ("shugart-sa460", Rule::Density, Verdict::NotMeasurable, "Shugart SA410/460 gives no track radii"),
        ("basf-6138", Rule::BitsPerTurn, Verdict::Pass, "BASF 6138 gives no speed tolerance"),
        ("mitsubishi-m4854", Rule::BitsPerTurn, Verdict::Pass, "Mitsubishi M4854 gives no speed tolerance"),
    ] {
        let found = finding(&disk, Some(drive), rule);
        assert_eq!((found.verdict, found.limit, found.source.as_str()), (verdict, None, source));
    }
}

#[test]
fn a_file_passes_no_rule_that_it_could_not_fail() {
    let raw = disk("ibm.360", 1, 1);
    let imd = read("a.imd", write(&raw, "imd"));
    assert_eq!(finding(&raw, None, Rule::DataCrc).verdict, Verdict::NotMeasurable);
    assert_eq!(finding(&imd, None, Rule::DataCrc).verdict, Verdict::Pass);
    for rule in [Rule::PostIndexGap, Rule::IndexPeriod, Rule::RewriteMargin] {
        assert_eq!(finding(&imd, Some("cdc-9409"), rule).verdict, Verdict::NotMeasurable);
    }
}
