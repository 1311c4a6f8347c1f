//! What the command says of the files that it writes.

use fluxlock_testdata::{disk, write};

use crate::Bench;

#[test]
fn the_name_of_a_kryoflux_set_that_is_printed_exists() {
    let bench = Bench::new();
    bench.put("in.imd", &write(&disk("ibm.180", 2, 1), "imd"));
    for (folder, name, first) in [
        ("a", "mydisk01.raw", "mydisk01_00.0.raw"),
        ("b", "mydisk.raw", "mydisk00.0.raw"),
        ("c", "track00.0.raw", "track00.0.raw"),
    ] {
        let run = bench.run(&format!("convert in.imd {folder}/{name} --to kryoflux"));
        assert!(run.code == 0 && run.out.contains(first), "{}{}", run.out, run.err);
        assert_eq!(bench.files(folder)[0], first);
        assert_eq!(bench.run(&format!("diff in.imd {folder}/{first}")).code, 0);
    }
}

#[test]
fn an_scp_with_sector_holes_names_the_flag_for_whole_turns() {
    let bench = Bench::new();
    bench.put("in.scp", &write(&disk("northstar.mfm.ss", 2, 1), "scp"));
    let with_holes = bench.run("convert in.scp holes.scp");
    assert!(with_holes.code == 0 && with_holes.out.contains("--whole-turns"), "{}", with_holes.out);
    let whole = bench.run("convert in.scp whole.scp --whole-turns");
    assert!(whole.code == 0 && !whole.out.contains("--whole-turns"), "{}", whole.out);
    assert_eq!((bench.get("holes.scp")[5], bench.get("whole.scp")[5]), (33, 3));
}
