//! What `verify` tells an owner.

use std::sync::Arc;

use fluxlock_formats::codec::layout::{Gaps, Ibm};
use fluxlock_formats::codec::{Encoding, Flux, Place, Track};
use fluxlock_testdata::{DOUBLE_DENSITY, capture, disk, files, flux, sectors};

use crate::{Bench, Run};

/// A folder whose `a.scp` has one track, with `gap_3` bytes after each sector. `speed` is how fast it was
/// read, where 1 is the proper speed.
fn one_track(gap_3: u16, speed: f64) -> Bench {
    let mut gaps = Gaps::default();
    gaps.after_data = Some(gap_3);
    let place = Place::new(0, 0);
    let layout = Arc::new(Ibm::new(Encoding::Mfm).with_gaps(gaps));
    let track = Track::new(place, layout, DOUBLE_DENSITY, sectors(place, 1..=9, 512));
    let bench = Bench::new();
    bench.put("a.scp", &files::scp([(place, flux(&track, 2).stretched(1.0 / speed))]));
    bench
}

/// The last line, which must agree with the exit code.
fn outcome(run: &Run) -> &str {
    let last = run.out.lines().last().unwrap();
    assert!(last.starts_with(["PASS: ", "FAIL: "][run.code as usize]), "exit {}: {}", run.code, run.out);
    last
}

#[test]
fn a_pass_says_how_little_had_a_limit() {
    let bench = one_track(3, 1.2);
    let run = bench.run("verify a.scp --drive basf-6138");
    let json = bench.run("verify a.scp --drive basf-6138 --json").json();
    let held =
        json["findings"].as_array().unwrap().iter().filter(|finding| !finding["limit"].is_null()).count();
    assert_eq!(json["rules_held"], held);
    let start =
        format!("PASS: {held} rules were held against a limit, 4 of them from the manual of the basf-6138.");
    assert!(outcome(&run).starts_with(&start), "{}", run.out);
    for words in [
        "long-term-speed 20 %",
        "sector-gap 96 us (3 bytes)",
        "WARN rewrite-margin",
        "could read every track, but could not safely rewrite every sector",
        "density, since BASF 6138 gives no track radii",
    ] {
        assert!(run.out.contains(words), "{words}: {}", run.out);
    }
    assert!(!run.out.contains("Within limits"));

    let all = bench.run("verify a.scp --drive basf-6138 --all");
    let (within, measured) = all.out.split_once("Measured, with no limit").unwrap();
    assert!(
        within.contains("  heads ")
            && !within.contains("long-term-speed")
            && measured.contains("  long-term-speed ")
    );
    assert_eq!(outcome(&all), outcome(&run));
}

#[test]
fn a_disk_that_fails_and_reads_is_said_to_do_both() {
    let bench = Bench::new();
    bench.put("a.scp", &capture(&disk("coco.decb", 12, 1), 1, |_, flux| flux));
    let run = bench.run("verify a.scp --drive cdc-9409");
    assert!(outcome(&run).starts_with("FAIL") && outcome(&run).ends_with("All the data reads: 216 sectors."));
    for words in
        ["FAIL sector-gap: 768 us", "cylinders 0-11 of head 0", "the drive or controller that wrote it"]
    {
        assert!(run.out.contains(words), "{words}: {}", run.out);
    }
    bench.run("report a.scp a.html --drive cdc-9409");
    assert!(String::from_utf8(bench.get("a.html")).unwrap().contains(outcome(&run)));
}

#[test]
fn what_comes_close_is_shown_and_a_fast_reader_is_blamed() {
    let close = one_track(80, 1.035).run("verify a.scp --drive cdc-9409");
    assert!(
        outcome(&close).starts_with("PASS") && close.out.contains("CLOSE long-term-speed: 3.5 %"),
        "{}",
        close.out
    );
    let fast = one_track(80, 1.05).run("verify a.scp --drive cdc-9409");
    assert!(outcome(&fast).contains("The disk fails none, but the capture fails 2"), "{}", fast.out);
    assert!(fast.out.contains("Likely cause: the drive that read it"));
}

#[test]
fn a_gap_that_overlaps_says_so() {
    let bench = Bench::new();
    // The index comes 12 ms early, which is inside the last sector.
    let early = capture(&disk("ibm.360", 1, 1), 3, |_, flux| {
        let mut times: Vec<u32> = flux.times().iter().map(|time| (time + 480_000) % flux.end()).collect();
        times.sort_unstable();
        Flux::from_times(flux.tick(), times).with_pulses(flux.pulses().to_vec())
    });
    bench.put("a.scp", &early);
    let run = bench.run("verify a.scp --drive cdc-9409");
    assert!(run.out.contains("FAIL pre-index-gap: overlaps by 3"), "{}", run.out);
}

#[test]
fn lost_data_and_a_damaged_file_fail_in_words_too() {
    let bench = Bench::worn();
    assert!(outcome(&bench.run("verify worn.scp")).contains("Not all the data reads"));
    let whole = fluxlock_testdata::write(&disk("ibm.360", 2, 1), "imd");
    bench.put("cut.imd", &[&whole[..], &[5, 2]].concat());
    let run = bench.run("verify cut.imd");
    assert!(outcome(&run).starts_with("FAIL") && run.out.contains("FAIL the file: "), "{}", run.out);
}
