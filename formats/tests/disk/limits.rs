//! Small files that ask for a great deal.

use fluxlock_formats::ErrorKind;
use fluxlock_formats::codec::{Flux, Place};
use fluxlock_testdata::{TICK, disk, files, options, read, read_with, write};

#[test]
fn each_limit_names_itself_and_its_flag() {
    let file = files::gzip(&write(&disk("ibm.360", 2, 1), "scp"));
    for name in ["file-bytes", "unpacked-bytes", "tracks", "track-transitions", "sector-bytes", "work"] {
        let mut options = options();
        options.limits.set(name, 3).unwrap();
        let refusal = read_with("a.scp.gz", file.clone(), &options).unwrap_err();
        assert!(
            refusal.kind() == ErrorKind::Limit && refusal.to_string().ends_with(&format!("--limit {name}=N")),
            "{refusal}"
        );
    }
}

#[test]
fn fill_records_cannot_ask_for_gigabytes() {
    let track =
        |cylinder: u8| [vec![3, cylinder, 0, 255, 6], (0..255).collect(), [2, 0xE5].repeat(255)].concat();
    let imd = [b"IMD \x1A".to_vec(), (0..=255).flat_map(track).collect()].concat();
    assert_eq!(read_with("a.imd", imd, &options()).unwrap_err().kind(), ErrorKind::Limit);
}

#[test]
fn a_gap_of_a_minute_makes_a_track_of_ordinary_size() {
    let flux = Flux::from_intervals(TICK, &[160, 240, 2_400_000_000, 160]);
    let disk = read("a", files::scp([(Place::new(0, 0), flux.clone().with_pulses(vec![0, flux.end()]))]));
    assert!(write(&disk, "hfe").len() < 70_000);
}

#[test]
fn a_hundred_turns_are_ordinary() {
    let written = disk("ibm.1440", 1, 1);
    let mut options = options();
    options.effort = fluxlock_formats::codec::Effort::Deep;
    assert!(
        read_with("a", fluxlock_testdata::capture(&written, 100, |_, flux| flux), &options)
            .unwrap()
            .is_whole()
    );
}
