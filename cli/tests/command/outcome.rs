//! The last line of the output says the same as the exit code, and no line before it says otherwise.

use fluxlock_formats::codec::{Place, Status};
use fluxlock_testdata::{disk, files, flux, nine_sectors, sectors, write};

use crate::{Bench, Run};

fn last_line(run: &Run) -> &str {
    run.out.lines().last().unwrap()
}

#[test]
fn the_last_line_is_the_outcome() {
    let bench = Bench::worn();
    bench.put("sound.scp", &write(&disk("ibm.360", 3, 1), "scp"));
    for command in
        ["info FILE", "convert FILE a.img --force", "convert FILE a.imd --force", "plot FILE a.png --force"]
    {
        let sound = bench.run(&command.replace("FILE", "sound.scp"));
        assert!(sound.code == 0 && last_line(&sound).starts_with("Whole: "), "{}{}", sound.out, sound.err);
        let worn = bench.run(&command.replace("FILE", "worn.scp"));
        assert_eq!((worn.code, last_line(&worn)), (1, "Not whole: 3 of 90 sectors are lost"));
    }
}

#[test]
fn a_sound_disk_that_loses_a_sector_in_the_output_is_not_all_good() {
    let mut tracks: Vec<_> = (0..6).map(|cylinder| nine_sectors(Place::new(cylinder, 0))).collect();
    tracks[3].sectors.extend(sectors(Place::new(3, 0), [200], 128));
    let bench = Bench::new();
    bench.put("key.scp", &files::scp(tracks.iter().map(|track| (track.place, flux(track, 1)))));
    let run = bench.run("convert key.scp a.img");
    assert_eq!((run.code, last_line(&run)), (1, "Not whole: a.img leaves out 1 sector that the disk has"));
    assert!(!run.out.contains("all good"), "{}", run.out);
}

#[test]
fn a_cut_off_file_is_not_all_good() {
    let bench = Bench::new();
    let file = write(&disk("ibm.360", 4, 1), "imd");
    bench.put("cut.imd", &file[..file.len() - 4000]);
    let run = bench.run("info cut.imd");
    assert!(run.code == 1 && !run.out.contains("all good") && last_line(&run).contains("the file is faulty"));
}

#[test]
fn only_a_capture_is_to_be_captured_again() {
    let bench = Bench::worn();
    assert!(bench.run("convert worn.scp worn.imd").out.contains("Capture again: --tracks c=1:h=0"));
    let run = bench.run("info worn.imd");
    assert!(run.code == 1 && !run.out.contains("Capture again"), "{}", run.out);
}

#[test]
fn long_lists_fold_into_ranges() {
    let mut tracks: Vec<_> = (0..40).map(|cylinder| nine_sectors(Place::new(cylinder, 0))).collect();
    let bench = Bench::new();
    bench.put("sound.scp", &files::scp(tracks.iter().map(|track| (track.place, flux(track, 1)))));
    for track in &mut tracks[10..30] {
        track.sectors[3..5].iter_mut().for_each(|sector| sector.status = Status::Missing);
    }
    bench.put("holes.scp", &files::scp(tracks.iter().map(|track| (track.place, flux(track, 1)))));
    let run = bench.run("convert holes.scp a.img --effort fast");
    assert!(run.out.contains("tracks 10-29.0 sectors 4-5 from offset 47616\n"), "{}", run.out);
    let run = bench.run("diff sound.scp holes.scp --effort fast");
    assert!(run.out.starts_with("40 sectors, only in sound.scp: 10-29.0/4-5\n"), "{}", run.out);
}
