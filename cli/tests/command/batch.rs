//! `batch`, on a folder with disks of several kinds and some files that are not disks.

use fluxlock_testdata::{disk, files, write};
use serde_json::Value;

use crate::{Bench, repository};

fn archive() -> Bench {
    let bench = Bench::worn();
    bench.put("in/box/worn.scp", &bench.get("worn.scp"));
    bench.put("in/box/disk.hfe", &write(&disk("ibm.180", 2, 1), "hfe"));
    bench.put("in/box/Disk.scp.gz", &files::gzip(&write(&disk("ibm.180", 2, 2), "scp")));
    bench.put("in/set.zip", &write(&disk("ibm.180", 2, 3), "kryoflux"));
    bench.put("in/broken.scp", b"SCP, and no more");
    bench.put("in/notes.txt", b"not a disk");
    assert_eq!(bench.run("convert in/set.zip in/streams --to kryoflux").code, 0);
    bench
}

fn manifest(bench: &Bench, folder: &str) -> Vec<Value> {
    String::from_utf8(bench.get(format!("{folder}/manifest.jsonl")))
        .unwrap()
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}

#[test]
fn it_goes_on_past_a_bad_file_and_ends_with_what_to_capture_again() {
    let bench = archive();
    let run = bench.run("batch in out --to imd");
    assert_eq!(
        (run.code, bench.files("out").join(" ").as_str()),
        (1, "box/Disk.scp.gz.imd box/disk.hfe.imd box/worn.imd manifest.jsonl set.imd streams.imd")
    );
    insta::assert_snapshot!(run.out.replace('\\', "/"));
    assert_eq!(bench.run("diff in/box/Disk.scp.gz out/box/Disk.scp.gz.imd").code, 0);
}

#[test]
fn it_resumes_without_redoing_finished_disks() {
    let bench = archive();
    bench.run("batch in whole --to imd");
    bench.run("batch in out --to imd");
    // Leave the folder as a kill would: with a line cut short, outputs that are not listed, and a temporary file.
    let lines = bench.get("out/manifest.jsonl");
    let kept = lines.split_inclusive(|&byte| byte == b'\n').take(2).map(<[u8]>::len).sum::<usize>();
    bench.put("out/manifest.jsonl", &lines[..kept + 40]);
    bench.put("out/box/.fluxlock-abc.tmp", b"part");
    std::fs::remove_file(bench.path("out/set.imd")).unwrap();
    let modified = || bench.path("out/box/disk.hfe.imd").metadata().unwrap().modified().unwrap();
    let before = modified();

    assert!(bench.run("batch in out --to imd").out.starts_with("6 disks (2 from an earlier run)"));
    assert_eq!((modified(), bench.files("out")), (before, bench.files("whole")));
    assert!(
        bench
            .files("out")
            .iter()
            .all(|name| bench.get(format!("out/{name}")) == bench.get(format!("whole/{name}")))
    );
}

#[test]
fn a_file_that_it_did_not_write_is_not_replaced() {
    let bench = archive();
    bench.put("out/set.imd", b"mine");
    bench.run("batch in out --to imd");
    assert_eq!(bench.get("out/set.imd"), b"mine");
    assert!(
        manifest(&bench, "out")
            .iter()
            .any(|entry| entry["input"] == "set.zip" && entry["outcome"] == "failed")
    );
    assert_eq!(bench.run("batch in in --to imd").code, 2);
}

#[test]
fn a_manifest_of_version_1_opens_whole() {
    let bench = Bench::new();
    let stored = std::fs::read(repository().join("testdata/manifest-1.jsonl")).unwrap();
    bench.put("in/notes.txt", b"");
    bench.put("out/manifest.jsonl", &stored);
    assert_eq!(bench.run("batch in out --to imd").code, 0);
    assert_eq!(bench.get("out/manifest.jsonl"), stored);
}
