//! Whatever goes wrong, inputs and older outputs stay whole, and no partial file has the output's name.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::PermissionsExt;
use std::process::{Child, Stdio};

use fluxlock_testdata::{disk, random, write};

use crate::Bench;

fn with_an_older_output() -> Bench {
    let bench = Bench::new();
    bench.put("disk.img", &random(1, 1_474_560));
    bench.put("out.scp", b"older");
    bench
}

#[test]
fn a_full_disk_leaves_the_older_output() {
    let bench = with_an_older_output();
    let script = format!(
        "trap '' XFSZ; ulimit -f 100; exec '{}' convert disk.img out.scp --force",
        env!("CARGO_BIN_EXE_fluxlock")
    );
    let run = bench.run_program("sh", ["-c", &script]);
    assert!(run.code == 3 && run.err.starts_with("error: out.scp: "), "{}", run.err);
    assert_eq!((bench.get("out.scp"), bench.files("").len()), (b"older".to_vec(), 2));
}

#[test]
fn a_read_only_folder_is_reported() {
    let bench = with_an_older_output();
    std::fs::set_permissions(bench.path(""), PermissionsExt::from_mode(0o555)).unwrap();
    // Permissions do not stop the superuser, who is given a file system that takes no new files instead.
    let output = if std::fs::write(bench.path("probe"), b"").is_ok() { "/proc/out.scp" } else { "out.scp" };
    assert_eq!(bench.run(&format!("convert disk.img {output} --force")).code, 3);
    assert_eq!(bench.get("out.scp"), b"older");
    std::fs::set_permissions(bench.path(""), PermissionsExt::from_mode(0o755)).unwrap();
}

/// Starts a long conversion, and returns once its temporary file has appeared.
fn in_mid_write(bench: &Bench) -> Child {
    let mut child = bench
        .command("fluxlock")
        .args("convert disk.img out.scp --force --turns 60".split(' '))
        .spawn()
        .unwrap();
    while bench.files("").len() < 3 {
        assert!(child.try_wait().unwrap().is_none(), "it ended before it could be stopped");
    }
    child
}

#[test]
fn an_interrupt_or_a_kill_in_mid_write_leaves_the_older_output() {
    for (signal, files_left) in [("INT", 2), ("TERM", 2), ("KILL", 3)] {
        let bench = with_an_older_output();
        let mut child = in_mid_write(&bench);
        bench.run_program("sh", ["-c", &format!("kill -{signal} {}", child.id())]);
        assert!(!child.wait().unwrap().success());
        assert_eq!(
            (bench.get("out.scp"), bench.files("").len()),
            (b"older".to_vec(), files_left),
            "{signal}"
        );
    }
}

#[test]
fn a_closed_pipe_is_no_failure() {
    let bench = with_an_older_output();
    let mut child = bench
        .command("fluxlock")
        .args("convert disk.img new.imd --json".split(' '))
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    drop(child.stdout.take());
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty());
    assert_eq!(bench.run("diff disk.img new.imd").code, 0);
}

#[test]
fn an_output_that_is_the_input_under_another_name_is_refused() {
    let bench = with_an_older_output();
    std::fs::hard_link(bench.path("disk.img"), bench.path("hard.imd")).unwrap();
    std::os::unix::fs::symlink("disk.img", bench.path("soft.imd")).unwrap();
    for arguments in [
        "convert disk.img hard.imd",
        "convert disk.img soft.imd",
        "convert disk.img ./disk.img",
        "plot disk.img soft.imd",
        "report disk.img hard.imd",
        "convert disk.img a.img --mapfile=soft.imd",
    ] {
        assert_eq!(bench.run(&format!("{arguments} --force")).code, 3, "{arguments}");
    }
    assert!(bench.get("disk.img") == random(1, 1_474_560));
}

#[test]
fn escape_codes_do_not_reach_the_terminal_and_any_name_works() {
    let bench = Bench::new();
    let name = OsStr::from_bytes(b"\x1B[2J\xFF\xC2\x9B.imd");
    bench.put(
        name,
        &[
            &b"IMD 1.18: 01/01/2000 00:00:00\r\n\x1B]0;owned\x07\xC2\x9B"[..],
            &write(&disk("ibm.180", 1, 1), "imd")[31..],
        ]
        .concat(),
    );
    let with = |before: &'static str, after: &'static [u8]| {
        [OsStr::new(before), name].into_iter().chain((!after.is_empty()).then(|| OsStr::from_bytes(after)))
    };
    for (arguments, code) in [
        (with("info", b""), 0),
        (with("info", b"--json"), 0),
        (with("convert", b"\xFE\x1B.img"), 0),
        (with("convert", b"\x1B.xyz"), 2),
        (with("info", b"\x1Bextra"), 2),
    ] {
        let run = bench.run_program("fluxlock", arguments);
        assert!(run.code == code && !(run.out + &run.err).contains(['\x1B', '\x07', '\u{9B}']));
    }
    assert_eq!(bench.get(OsStr::from_bytes(b"\xFE\x1B.img")).len(), 4608);
}
