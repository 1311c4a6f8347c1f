//! Small files that ask for a great deal.

use fluxlock_formats::codec::{Decoder, Flux, Nanos, Place};
use fluxlock_formats::{Catalogue, ErrorKind, Image, Remedy};
use fluxlock_testdata::{TICK, Wear, disk, files, flux, options, read, read_with, write};

#[test]
fn each_limit_names_itself() {
    let file = files::gzip(&write(&disk("ibm.360", 2, 1), "scp"));
    for name in ["file-bytes", "unpacked-bytes", "tracks", "track-transitions", "sector-bytes", "work"] {
        let mut options = options();
        options.limits.set(name, 3).unwrap();
        let refusal = read_with("a.scp.gz", file.clone(), &options).unwrap_err();
        assert_eq!(refusal.kind(), ErrorKind::Limit);
        assert!(refusal.message().remedies().eq([&Remedy::Limit(name)]), "{refusal}");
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

#[test]
fn a_small_file_cannot_hold_a_huge_track_but_may_be_allowed_to() {
    let flux = Flux::from_intervals(TICK, &vec![160; 14_000_000]);
    let file = files::gzip(&files::scp([(Place::new(0, 0), flux.clone().with_pulses(vec![0, flux.end()]))]));
    let mut options = options();
    let recording = |options: &_| Image::from_bytes("a", file.clone(), options)?.recording(Place::new(0, 0));
    assert_eq!(recording(&options).unwrap_err().kind(), ErrorKind::Limit);
    options.limits.work *= 2;
    assert_eq!(recording(&options).unwrap().unwrap().longest_read().unwrap().times().len(), 14_000_000);
}

#[test]
fn the_files_of_a_zip_cannot_share_their_bytes() {
    let mut zip = write(&disk("ibm.360", 1, 1), "kryoflux");
    let entries: Vec<usize> = (0..zip.len()).filter(|&at| zip[at..].starts_with(b"PK\x01\x02")).collect();
    let most = zip.len() as u32 * 3 / 4;
    entries.iter().for_each(|at| zip[at + 20..][..4].copy_from_slice(&most.to_le_bytes()));
    let refusal = read_with("a.zip", zip, &options()).unwrap_err();
    assert_eq!(refusal.to_string(), "the files in the zip claim more bytes than it has");
}

#[test]
fn recovery_that_runs_out_of_work_says_so_and_calls_nothing_wrong_right() {
    let written = disk("ibm.360", 1, 1);
    let wear = Wear { jitter: 0.08, peak_shift: 0.5, ..Wear::default() };
    let flux = wear.apply(&flux(&written.tracks()[0], 2), Nanos(2000.0), 1);
    let place = Place::new(0, 0);
    let right = [0, 300_000, 3_000_000, 10_000_000, u64::MAX].map(|work| {
        let track = Decoder::default().with_recovery_work(work).decode(place, std::slice::from_ref(&flux));
        let right: Vec<_> = track.sectors.iter().filter(|sector| sector.status.is_right()).collect();
        assert!(
            right.iter().all(|sector| sector.data == written.sector(place, sector.id.sector).unwrap().data)
        );
        assert_eq!(track.out_of_work, right.len() < 9, "{work}");
        right.len()
    });
    assert!(right.is_sorted() && right[0] < 9 && right[4] == 9, "{right:?}");

    let mut options = options();
    options.limits.work = 3_000_000;
    let disk = read_with("a", files::scp([(place, flux)]), &options).unwrap();
    let remedies = disk.note_messages().iter().flat_map(|note| note.remedies());
    assert!(remedies.eq([&Remedy::Limit("work")]), "{:?}", disk.notes());
}

#[test]
fn a_file_of_definitions_cannot_ask_for_too_much() {
    let numbered = |count: usize, text: &str| {
        (0..count).map(|at| text.replace('#', &at.to_string())).collect::<String>()
    };
    for (text, cause) in [
        (
            numbered(101, "[[layout]]\nname='a#'\nbase='finch'\n"),
            "line 301: layout `a100`: one file may have 100 layouts",
        ),
        (
            numbered(99, "[[format]]\nname='a#'\ncylinders=2048\nheads=16\nsectors=36\nsize=512\n"),
            "too many large ones",
        ),
        (
            format!("disk a\ncyls=1\nheads=1\n{}end", numbered(600, "tracks * ibm.fm\nend\n")),
            "more than 512 `tracks`",
        ),
    ] {
        let refusal = Catalogue::builtin().add(text.as_bytes()).unwrap_err().to_string();
        assert!(refusal.contains(cause), "{refusal}");
    }
}

#[test]
fn a_track_beyond_any_disk_is_a_fault() {
    let tracks = disk("ibm.360", 1, 1);
    let mut file = files::fluxengine(&[(Place::new(0, 0), flux(&tracks.tracks()[0], 1))]);
    // A track message with cylinder 65535, head 1 and one transition.
    file.extend(b"\x1A\x09\x08\xFF\xFF\x03\x10\x01\x1A\x01\xA0");
    let disk = read("a.flux", file);
    assert_eq!(disk.faults(), ["track 65535.1 lies beyond any disk, and is left out"]);
    assert_eq!(disk.counts().good, 9);
}

#[test]
fn stored_cells_with_a_bad_sector_on_every_track_do_not_run_out_of_work() {
    let scratched = fluxlock_testdata::capture(&disk("ibm.180", 0, 1), 1, |_, flux| {
        fluxlock_testdata::erase(&flux, 0.07..0.071)
    });
    let mut options = options();
    options.effort = fluxlock_formats::codec::Effort::Fast;
    let hfe = write(&read_with("a", scratched, &options).unwrap(), "hfe1");
    (options.effort, options.limits.work) = (Default::default(), 100_000_000);
    let disk = read_with("a", hfe, &options).unwrap();
    assert_eq!((disk.counts().bad, disk.notes()), (40, &[][..]));
}
