//! What the command takes a file for, alone and in a batch.

use std::io::{Cursor, Write};

use fluxlock_formats::codec::Nanos;
use fluxlock_testdata::{Wear, capture, disk, random, write};

use crate::Bench;

fn zip(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in members {
        zip.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        zip.write_all(bytes).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

#[test]
fn what_cannot_be_read_is_named_and_nothing_is_written() {
    let bench = Bench::new();
    bench.put("a.adf", &vec![0; 901_120]);
    bench.put("a.mfi", b"MAMEFLOPPYIMAGE\0");
    for (file, code, word) in [("a.adf", 2, "Amiga"), ("a.mfi", 3, "MAME MFI")] {
        let run = bench.run(&format!("convert {file} out.hfe"));
        assert!(run.code == code && run.err.contains(word), "{}", run.err);
        assert!(!bench.path("out.hfe").exists());
    }
}

#[test]
fn from_names_the_container() {
    let bench = Bench::new();
    let image = [b"SCP", &random(1, 368_637)[..]].concat();
    bench.put("a.img", &image);
    assert!(bench.run("info a.img").err.contains("--from raw"));
    assert_eq!(bench.run("convert a.img b.img --from raw").code, 0);
    assert!(bench.get("b.img") == image);
    assert_eq!(bench.run("info a.img --from nothing").code, 2);
}

#[test]
fn names_in_shift_jis_stay_apart() {
    let images = [random(1, 163_840), random(2, 163_840)];
    let mut archive = zip(&[("disk@1.img", &images[0]), ("disk@2.img", &images[1])]);
    // The zip crate writes only UTF-8, so the names are changed afterwards.
    for (ascii, shift_jis) in [(b"disk@1", b"disk\x82\xA0"), (b"disk@2", b"disk\x82\xA2")] {
        while let Some(at) = archive.windows(6).position(|name| name == ascii) {
            archive[at..at + 6].copy_from_slice(shift_jis);
        }
    }
    let bench = Bench::new();
    bench.put("in/set.zip", &archive);
    assert_eq!(bench.run("batch in out --to raw").code, 0);
    assert!(
        bench.get("out/set.zip/diskあ.img") == images[0] && bench.get("out/set.zip/diskい.img") == images[1]
    );
}

#[test]
fn a_batch_knows_disks_by_content_and_counts_what_it_skips() {
    let bench = Bench::new();
    bench.put("in/os8.rx01", &random(1, 256_256));
    bench.put("in/no-extension", &random(2, 1_474_560));
    bench.put("in/notes.txt", b"not a disk");
    bench.put("in/box.zip", &zip(&[("a.imd", &write(&disk("ibm.180", 2, 1), "imd")), ("README", b"text")]));
    let run = bench.run("batch in out --to imd");
    assert_eq!(bench.files("out"), ["box.imd", "manifest.jsonl", "no-extension.imd", "os8.imd"]);
    assert!(run.out.contains("2 files skipped as no disk image: notes.txt, box.zip (README)"), "{}", run.out);
    assert_eq!((run.code, run.out.lines().last()), (0, Some("Done: 3 disks converted whole.")));

    bench.put("in/game.woz", b"WOZ2\xFF\n\r\n");
    let run = bench.run("batch in out --to imd");
    assert_eq!((run.code, run.out.lines().last()), (1, Some("Incomplete: 1 of 4 disks not converted.")));
}

#[test]
fn a_batch_converts_again_when_a_limit_or_a_flag_of_reading_changes() {
    let bench = Bench::new();
    let wear = Wear { jitter: 0.03, peak_shift: 0.5, ..Wear::default() };
    bench.put(
        "in/worn.scp",
        &capture(&disk("ibm.180", 2, 1), 2, |_, flux| wear.apply(&flux, Nanos(2000.0), 1)),
    );
    // The lowest limit that lets the file be read leaves too little for recovery.
    let with_limit =
        |millions: u32| bench.run(&format!("batch in out --to imd --limit work={millions}000000")).out;
    let lowest = (1..50).find(|&millions| with_limit(millions).contains("0 not converted")).unwrap();
    assert!(with_limit(lowest).starts_with("1 disk (1 from an earlier run): 0 whole, 1 incomplete"));
    assert!(bench.run("batch in out --to imd --limit work=4000000000").out.starts_with("1 disk: 1 whole"));
    for flag in ["", " --from scp", " --from scp --reverse"] {
        assert!(bench.run(&format!("batch in out --to imd{flag}")).out.starts_with("1 disk: "), "{flag}");
    }
}
