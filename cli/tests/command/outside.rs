//! Other programs' readers, and real files. These are ignored by default; `.ci/run` runs those whose
//! needs it can meet.

use std::path::PathBuf;

use fluxlock_testdata::{disk, random, write};

use crate::{Bench, repository};

fn corpus(path: &str) -> PathBuf {
    repository().join("../shared/corpus").join(path)
}

/// Writes a random disk as the file `name`, and runs the shell command `read`. That must turn it into an
/// `out.img` with the same bytes.
fn read_back(format: &str, container: &str, name: &str, read: &str) {
    let bench = Bench::new();
    let written = disk(format, 0, 1);
    bench.put("in.img", &write(&written, "raw"));
    assert_eq!(bench.run(&format!("convert in.img {name} --format {format} --to {container}")).code, 0);
    let run = bench.run_program("sh", ["-c", read]);
    assert!(
        bench.path("out.img").exists() && bench.get("out.img") == bench.get("in.img"),
        "{format} in {container}: {}{}",
        run.out,
        run.err
    );
}

#[test]
#[ignore = "needs libdsk-utils"]
fn debian_dsktrans_reads_what_we_write() {
    for (container, driver) in [("imd", "imd"), ("edsk", "edsk"), ("dsk", "dsk")] {
        for (format, theirs) in [("ibm.720", "ibm720"), ("ibm.1440", "ibm1440"), ("acorn.dfs.ss", "bbc100")] {
            read_back(
                format,
                container,
                "disk",
                &format!("dsktrans -itype {driver} -otype raw -format {theirs} disk out.img"),
            );
        }
    }
}

#[test]
#[ignore = "needs mame-tools"]
fn debian_floptool_reads_what_we_write() {
    for (format, container) in [
        ("ibm.720", "hfe"),
        ("ibm.1440", "hfe"),
        ("ibm.360", "imd"),
        ("ibm.1200", "imd"),
        ("ibm.720", "d88"),
        ("ibm.720", "dmk"),
    ] {
        read_back(format, container, "disk", &format!("floptool flopconvert {container} pc disk out.img"));
    }
}

#[test]
#[ignore = "needs Greaseweazle"]
fn greaseweazle_reads_what_we_write() {
    for format in ["ibm.360", "dec.rx01"] {
        for (container, name) in [
            ("scp", "a.scp"),
            ("hfe1", "a.hfe"),
            ("hfe3", "a.hfe"),
            ("imd", "a.imd"),
            ("kryoflux", "track00.0.raw"),
            ("dmk", "a.dmk"),
        ] {
            read_back(format, container, name, &format!("gw convert --format {format} {name} out.img"));
        }
    }
    read_back("dec.rx02", "scp", "a.scp", "gw convert --format dec.rx02 a.scp out.img");
    for format in ["northstar.fm.ss", "northstar.mfm.ss", "micropolis.100tpi.ss"] {
        for name in ["a.scp", "a.hfe"] {
            read_back(format, &name[2..], name, &format!("gw convert --format {format} {name} out.img"));
        }
    }
    let bench = Bench::new();
    bench.put("in.img", &random(1, 406_528));
    let definitions = repository().join("testdata/definitions.toml");
    bench.run_program(
        "fluxlock",
        [
            "convert",
            "in.img",
            "a.scp",
            "--definitions",
            definitions.to_str().unwrap(),
            "--format",
            "typesetter",
        ],
    );
    bench.put("own.cfg", bench.run("info a.scp --layout diskdefs").out.as_bytes());
    bench.run_program("gw", "convert --diskdefs own.cfg --format a a.scp out.img".split(' '));
    assert!(bench.get("out.img") == bench.get("in.img"));
}

#[test]
#[ignore = "needs Greaseweazle"]
fn greaseweazle_reads_our_scp_of_whole_turns_and_of_a_capture_without_an_index() {
    let mut without_index = fluxlock_testdata::capture(&disk("ibm.180", 2, 1), 3, |_, flux| flux);
    // Byte 8 of an SCP holds its flags, one of which says that the flux starts at the index.
    without_index[8] = 0;
    for (format, file, flags) in [
        ("ibm.180", without_index, ""),
        ("northstar.mfm.ss", write(&disk("northstar.mfm.ss", 2, 1), "scp"), " --whole-turns"),
    ] {
        let bench = Bench::new();
        bench.put("in.scp", &file);
        assert_eq!(bench.run(&format!("convert in.scp a.scp{flags}")).code, 0);
        let run =
            bench.run_program("gw", ["convert", "--format", format, "--tracks", "c=0-1", "a.scp", "out.img"]);
        assert!(
            bench.get("out.img").starts_with(&write(&disk(format, 2, 1), "raw")),
            "{format}: {}",
            run.err
        );
    }
}

#[test]
#[ignore = "needs the corpus"]
fn corpus_files_convert_to_their_twins() {
    for (input, twin, format) in [
        ("flux/pc-360k-kryoflux/sector_test_kryoflux_360k.zip", "sector_test_360k.img", ""),
        ("bitstream/pc-360k-hfe/sector_test_360k.hfe", "sector_test_360k.img", ""),
        ("bitstream/pc-360k-hfe/Transylvania.hfe", "Transylvania.img", ""),
        ("bitstream/ti99-hfe/rsssd_dsk.hfe.gz", "rsssd.dsk", ""),
        ("bitstream/ti99-hfe/rdsdd_dsk.hfe.gz", "rdsdd.dsk", "ti99.dsdd"),
        ("bitstream/ti99-hfe/rdssd80t_dsk.hfe.gz", "rdssd80t.dsk", "ti99.dssd80"),
        ("sector/imd-with-raw-twins/BLANK.IMD", "BLANK.IMG", ""),
        ("sector/imd-with-raw-twins/DIAG_2.04.IMD", "DIAG_2.04.IMG", ""),
        ("sector/imd-with-raw-twins/VEDIT86_1.36.IMD", "VEDIT86_1.36.IMG", ""),
        ("sector/pc-imd/sector_test_360k.imd", "sector_test_360k.img", ""),
        ("sector/pc-imd/sector_test_360k.td0", "sector_test_360k.img", ""),
        ("sector/pc-imd/sector_test_1200k.imd", "sector_test_1200k.img", ""),
        ("sector/pc-imd/Transylvania.imd", "Transylvania.img", ""),
        ("sector/pc-imd/Transylvania.td0", "Transylvania.img", ""),
        ("hard-sector/northstar-fluxengine/northstar87-synthetic.flux", "northstar87-synthetic.nsi", ""),
        ("hard-sector/northstar-fluxengine/northstar175-synthetic.flux", "northstar175-synthetic.nsi", ""),
        (
            "hard-sector/northstar-dos/nsdos.synth-gw.hfe",
            "North_Star_DOS_BASIC_2_2_1_DQ_System_Disk_PN03066A.nsi",
            "",
        ),
        ("hard-sector/vector-mzos/mzos.synth-gw.hfe", "Vector_Word_Processing_Demonstration_8-56.vgi", ""),
        ("hard-sector/micropolis-315/micropolis315.synth-gw.hfe", "micropolis315.img", ""),
        ("hard-sector/heath-h17/hdos-1.5.synth-hxc.hfe", "hdos-1.5.h8d", ""),
        ("rigid/emu-synth/wd-17x512.emu", "wd-17x512.img", ""),
        ("rigid/emu-synth/sa1400-32x256.emu", "sa1400-32x256.img", ""),
    ] {
        let bench = Bench::new();
        let input = corpus(input);
        let mut arguments = vec!["convert", input.to_str().unwrap(), twin];
        if !format.is_empty() {
            arguments.extend(["--format", format]);
        }
        bench.run_program("fluxlock", arguments);
        assert!(bench.get(twin) == bench.get(input.with_file_name(twin)), "{twin}");
    }
}

#[test]
#[ignore = "needs the corpus"]
fn corpus_twins_in_other_containers_have_the_same_sectors() {
    for (first, second, differences) in [
        ("sector/pc-hd-imd/1.2M.imd", "1.2M.td0", 0),
        ("sector/pc-hd-imd/1.44M.imd", "1.44M.td0", 2),
        ("flux/fm77av-sampled/2019FM77AVDemo-4MHz.scp", "2019FM77AVDemo.d77", 0),
        ("flux/coco-mfm-scp/Space Invaders_SS.35T.scp.zip", "Space Invaders_SS.35T.dmk", 0),
        (
            "flux/atari8-fm-scp/WORKING DISKETTE (DOS 3)_SS.40T.Apple.scp.zip",
            "WORKING DISKETTE (DOS 3)_SS.40T.18S.IBM.imd",
            2,
        ),
    ] {
        let found = Bench::new()
            .run_program(
                "fluxlock",
                ["diff".into(), corpus(first), corpus(first).with_file_name(second), "--json".into()],
            )
            .json();
        assert_eq!(found["differences"].as_array().unwrap().len(), differences, "{second}");
    }
}

#[test]
#[ignore = "needs the corpus"]
fn corpus_damage_is_recovered() {
    let counts = |path: &str| {
        Bench::new().run_program("fluxlock", ["info".into(), corpus(path), "--json".into()]).json()["counts"]
            .take()
    };
    let right = |name| {
        ["good", "recovered"]
            .map(|status| counts(&format!("damaged/{name}.scp"))[status].as_u64().unwrap())
            .iter()
            .sum::<u64>()
    };
    // One more passes its CRC, but is unsure: sector 14 of `smeared-73`, where another turn gives a wrong
    // reading that passes too. Two channel models were tuned on these tracks, so this only guards against loss.
    assert!(["smeared-73", "noisy-36", "false-mark-02", "edge-mark-76"].map(right).iter().sum::<u64>() >= 54);
    assert_eq!(counts("rigid/st506-sigrok/hdd_mfm_AMS1100M4.sr")["recovered"], 1);
    assert_eq!(counts("bitstream/robotron-hfe/udos_ds77_k5601_fremdsync.hfe")["recovered"], 4004);
}

#[test]
#[ignore = "needs the corpus"]
fn corpus_batch_killed_halfway_gives_the_outputs_of_one_run() {
    let bench = Bench::new();
    let arguments = |out: &str| ["batch".into(), corpus(""), out.into(), "--to".into(), "imd".into()];
    bench.run_program("fluxlock", arguments("whole"));
    let mut child = bench.command("fluxlock").args(arguments("out")).spawn().unwrap();
    while bench.files("out").len() < bench.files("whole").len() / 2 {}
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(bench.run_program("fluxlock", arguments("out")).out.contains("from an earlier run"));
    assert_eq!(bench.files("out"), bench.files("whole"));
    assert!(
        bench
            .files("out")
            .iter()
            .all(|name| bench.get(format!("out/{name}")) == bench.get(format!("whole/{name}")))
    );
}
