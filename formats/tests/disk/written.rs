//! What we write must work in the tool or drive that it is for.

use fluxlock_formats::codec::{Bitstream, Encoding, Flux, Place, Speed, Status};
use fluxlock_formats::{Container, Disk, LossKind, Recording, WriteOptions};
use fluxlock_testdata::listed::{self, Flaw, Listed, WEAK_BYTES};
use fluxlock_testdata::{
    TICK, disk, files, flux, group_code, ibm, nine_sectors, options, options_for, random, read, read_with,
    sectors, write, write_with,
};

use crate::{captured, kinds, losses};

/// 200 ms in the ticks of an SCP file.
const TURN: u32 = 8_000_000;

fn word(file: &[u8], at: usize) -> u32 {
    u32::from_le_bytes(file[at..at + 4].try_into().unwrap())
}

/// The duration of each entry of a track in an SCP file.
fn durations(scp: &[u8], place: Place) -> Vec<u32> {
    let track = word(scp, 16 + 4 * (2 * usize::from(place.cylinder) + usize::from(place.head))) as usize;
    (0..usize::from(scp[5])).map(|entry| word(scp, track + 4 + 12 * entry)).collect()
}

fn cells(disk: &Disk, track: usize) -> Bitstream {
    match disk.recording(&disk.tracks()[track]).unwrap() {
        Some(Recording::Cells(stream)) => stream,
        _ => panic!("the file holds no cells"),
    }
}

fn contains(file: &[u8], text: &[u8]) -> bool {
    file.windows(text.len()).any(|bytes| bytes == text)
}

#[test]
fn weak_bytes_become_weak_cells_turns_that_differ_or_two_readings() {
    let mut tracks = Listed::side(2);
    tracks[1].sectors[1].1 = Flaw::Weak;
    let weak = read("a.dsk", listed::dsk(&tracks, None));
    let hfe = write(&weak, "hfe");
    assert!(hfe.starts_with(b"HXCHFEV3"));
    let marked = cells(&read("a.hfe", hfe), 1).weak;
    assert_eq!(marked.iter().map(|cells| cells.len()).collect::<Vec<_>>(), [16 * WEAK_BYTES.len()]);

    let from_flux = read("a.scp", write(&weak, "scp"));
    for again in [read("a.dsk", write(&from_flux, "edsk")), from_flux] {
        let sector = again.tracks()[1].sector(2).unwrap();
        assert!(sector.weak.iter().any(|weak| weak.contains(&116)) && again.differences(&weak).is_empty());
    }
    let mut one_turn = WriteOptions::default();
    one_turn.turns = Some(1);
    assert_eq!(kinds(&write_with(&weak, "scp", &one_turn).unwrap().1), [LossKind::WeakBits]);
}

#[test]
fn an_hfe_keeps_its_header() {
    let mut file = write(&disk("ibm.360", 1, 1), "hfe");
    // An Akai S950's interface, write protection and double steps.
    (file[0x10], file[0x14], file[0x15]) = (0x0C, 0, 0);
    let protected = read("a.hfe", file.clone());
    assert!(write(&protected, "hfe") == file && losses(&protected, "hfe").is_empty());
    assert_eq!(kinds(&losses(&protected, "scp")), [LossKind::WriteProtection, LossKind::Settings]);
    assert_eq!((write(&protected, "dmk")[0], write(&protected, "d88")[0x1A]), (0xFF, 0x10));
}

#[test]
fn an_scp_keeps_its_write_splices_and_disk_type() {
    let plain = files::scp([(Place::new(0, 0), flux(&nine_sectors(Place::new(0, 0)), 2))]);
    let mut block = b"EXTS\xAC\x02\0\0WRSP\xA4\x02\0\0\0\0\0\0".to_vec();
    block.extend(400_000u32.to_le_bytes());
    block.resize(0x564 - 0x2B0, 0);
    let mut file = [&plain[..0x2B0], &block, &plain[0x2B0..]].concat();
    file[4] = 0x30;
    file[16..20].copy_from_slice(&0x564u32.to_le_bytes());
    let spliced = read("a.scp", file.clone());
    let again = write(&spliced, "scp");
    assert!(again[4] == 0x30 && again[16..file.len()] == file[16..] && losses(&spliced, "scp").is_empty());
    assert_eq!(kinds(&losses(&spliced, "kryoflux")), [LossKind::Settings]);
}

#[test]
fn a_capture_without_an_index_is_cut_into_entries_of_a_turn() {
    let place = Place::new(0, 0);
    let mut timed = files::scp([(place, flux(&nine_sectors(place), 3))]);
    timed[8] = 0;
    let times =
        flux(&nine_sectors(place), 3).times().iter().copied().filter(|&time| time < TURN / 2 * 5).collect();
    let uncut = files::fluxengine(&[(place, Flux::from_times(TICK, times))]);
    for file in [timed, uncut] {
        let disk = read("file", file);
        let (scp, losses) = write_with(&disk, "scp", &WriteOptions::default()).unwrap();
        assert_eq!((durations(&scp, place), scp[8] & 1, losses), (vec![TURN; 3], 0, vec![]));
        assert_eq!(read("a.scp", scp).counts().good, 9);
        let streams = disk
            .write_files(Container::named("kryoflux").unwrap(), None, &WriteOptions::default(), |_, _| Ok(()))
            .unwrap();
        assert!(streams.remarks[0].to_string().contains("no index"));
    }
}

#[test]
fn a_first_entry_of_half_a_turn_does_not_start_at_the_index() {
    let place = Place::new(0, 0);
    let whole = flux(&nine_sectors(place), 3);
    let times = whole.times().iter().filter(|&&time| time > TURN / 2).map(|time| time - TURN / 2).collect();
    let partial = Flux::from_times(TICK, times).with_pulses(vec![0, TURN / 2, TURN / 2 * 3, TURN / 2 * 5]);
    let disk = read("a.scp", files::scp([(place, partial)]));
    for container in ["hfe", "imd", "scp"] {
        let again = read("file", write(&disk, container));
        assert!(again.tracks()[0].sectors.iter().map(|sector| sector.id.sector).eq(1..=9), "{container}");
    }
    assert_eq!(durations(&write(&disk, "scp"), place), [TURN; 2]);
}

#[test]
fn hard_sector_flux_can_have_whole_turns() {
    let mut whole_turns = WriteOptions::default();
    whole_turns.whole_turns = true;
    for format in ["northstar.mfm.ss", "micropolis.100tpi.ss", "heath.40.ss"] {
        let made = disk(format, 2, 1);
        let with_holes = read("a.scp", write(&made, "scp"));
        for source in [&made, &with_holes] {
            let (scp, losses) = write_with(source, "scp", &whole_turns).unwrap();
            let durations = durations(&scp, Place::new(1, 0));
            assert!(
                durations.len() >= 2 && durations.iter().all(|turn| turn.abs_diff(TURN) < 100),
                "{durations:?}"
            );
            assert!(kinds(&losses).contains(&LossKind::Holes));
            assert!(read("a.scp", scp).differences(&made).is_empty(), "{format}");
        }
    }
}

/// Three tracks. The second starts with a bad sector of 8K, of which `stored` bytes are in the file, and
/// then has `others` sound ones.
fn with_long_sector(stored: usize, others: usize) -> Disk {
    let mut tracks = Listed::side(3);
    let mut long = tracks[1].sectors[0].0.clone();
    (long.id.sector, long.id.size_code, long.data) = (10, 6, random(10, stored));
    tracks[1].sectors.truncate(others);
    tracks[1].sectors.insert(0, (long, Flaw::BadData));
    read("a.dsk", listed::dsk(&tracks, None))
}

#[test]
fn an_8k_sector_is_cut_at_the_turn() {
    for (stored, named) in [(6144, vec![]), (8192, vec![LossKind::SectorCut])] {
        let disk = with_long_sector(stored, 0);
        let scp = write(&disk, "scp");
        assert_eq!((durations(&scp, Place::new(1, 0)), kinds(&losses(&disk, "scp"))), (vec![TURN; 2], named));
        let again = read("a.scp", scp);
        let [before, after] = [&disk, &again].map(|disk| disk.tracks()[1].sector(10).unwrap());
        assert!(after.status == Status::Bad && after.data[..6144] == before.data[..6144]);
    }
}

#[test]
fn a_long_sector_overlaps_those_after_it() {
    let disk = with_long_sector(8192, 9);
    let again = read("a.hfe", write(&disk, "hfe"));
    assert_eq!((cells(&again, 1).cells.len(), again.counts().good, again.counts().bad), (100_000, 27, 1));
    let named: Vec<_> = losses(&disk, "hfe").iter().map(|loss| (loss.kind, loss.sector)).collect();
    assert_eq!(named, [(LossKind::SectorCut, Some(10))]);
}

#[test]
fn an_odd_track_never_stops_a_disk_from_being_written() {
    let place = Place::new(1, 0);
    let listing = |numbers, size| Listed {
        place,
        sectors: sectors(place, numbers, size).into_iter().map(|sector| (sector, Flaw::None)).collect(),
    };
    let mut wide = listing(1..=20, 128);
    wide.sectors[0].0.id.size_code = 8;
    let odd_tracks = [listing(1..=14, 512), listing(1..=100, 128), listing(1..=5, 16_384), wide];
    let mut disks = Vec::from(odd_tracks.map(|odd| {
        let mut tracks = Listed::side(4);
        tracks[1] = odd;
        read("a.d88", listed::d88(&tracks, b"", 0))
    }));
    let mut far = Listed::side(4);
    far.push(Listed::sound(Place::new(110, 0), 9));
    disks.push(read("a.td0", listed::td0(&far)));
    for (case, disk) in disks.iter().enumerate() {
        for container in
            Container::all().filter(|container| container.takes_ordinary_floppies()).map(Container::name)
        {
            let (file, losses) = write_with(disk, container, &WriteOptions::default())
                .unwrap_or_else(|error| panic!("case {case} in {container}: {error}"));
            let mut options = options();
            options.format = disk.format().filter(|_| container == "raw").cloned();
            let again = read_with("file", file, &options).unwrap();
            for difference in disk.differences(&again) {
                let is_named = losses.iter().any(|loss| {
                    loss.kind.costs_data()
                        && loss.place == Some(difference.place)
                        && loss.sector.is_none_or(|number| number == difference.number)
                });
                let was_right = difference.first.is_some_and(|sector| sector.status.is_right());
                assert!(
                    is_named || !was_right,
                    "case {case} in {container}: {}/{}",
                    difference.place,
                    difference.number
                );
            }
        }
    }
}

#[test]
fn a_disk_that_is_too_large_is_still_refused() {
    let tall = read("a.td0", listed::td0(&Listed::side(120)));
    assert!(
        write_with(&tall, "d88", &WriteOptions::default()).unwrap_err().to_string().contains("82 cylinders")
    );
}

#[test]
fn a_track_in_no_known_layout_closes_into_a_ring_without_a_seam() {
    let place = Place::new(0, 0);
    let true_turn = group_code(1);
    let intervals =
        |times: &[u32]| times.windows(2).map(|pair| (pair[1] - pair[0] + 80) / 160).collect::<Vec<u32>>();
    let expected = intervals(true_turn.times());
    let expected = &expected[expected.len() / 2 - 200..][..400];
    // An index that comes three cells late, and a capture of 1.2 turns with no index at all.
    let late = true_turn.clone().with_pulses(vec![0, true_turn.pulses()[1] + 480, true_turn.pulses()[2]]);
    let short =
        Flux::from_times(TICK, true_turn.times().iter().copied().filter(|&time| time < 9_600_000).collect());
    for file in [files::scp([(place, late)]), files::fluxengine(&[(place, short)])] {
        let disk = read("file", file);
        assert!(kinds(&losses(&disk, "hfe")).contains(&LossKind::Unchecked));
        let ring = cells(&read("a.hfe", write(&disk, "hfe")), 0);
        let replayed = ring.to_flux(TICK, 2, fluxlock_formats::codec::Precompensation::NONE);
        assert!(intervals(replayed.times()).windows(400).any(|found| found == expected));
    }
}

#[test]
fn a_gesswein_file_tells_mfm_util_the_size_of_the_disk() {
    let made = disk("finch.3", 2, 1);
    let emulated = read("a.emu", write(&made, "emu"));
    for disk in [&made, &emulated] {
        assert!(contains(&write(disk, "tr")[..200], b"--heads 3 --cylinders 2\0"));
    }
}

#[test]
fn a_comment_changes_its_character_set_with_its_container() {
    let imd = [
        &b"IMD 1.18: 01/01/2000 00:00:00\r\nf\x81r CP/M\r\n"[..],
        &write(&disk("ibm.180", 1, 1), "imd")[31..],
    ]
    .concat();
    let d88 = listed::d88(&Listed::side(1), b"\x83\x66\x83\x42\x83\x58\x83\x4E", 0);
    for (container, file, text) in [("imd", imd, "für CP/M"), ("d88", d88, "ディスク")] {
        let disk = read("file", file);
        let scp = read("a.scp", write(&disk, "scp"));
        assert_eq!(scp.images()[0].comment(), text.as_bytes());
        assert_eq!(read("file", write(&scp, container)).images()[0].comment(), disk.images()[0].comment());
    }
}

#[test]
fn a_raw_image_fills_the_tracks_that_were_not_reached_or_not_decoded() {
    let filled = |disk: &Disk| {
        let (image, losses) = write_with(disk, "raw", &WriteOptions::default()).unwrap();
        let offsets =
            losses.iter().filter(|loss| loss.kind == LossKind::Filled).filter_map(|loss| loss.offset);
        let offsets: Vec<u64> = offsets.collect();
        assert!(offsets.iter().all(|&offset| image[offset as usize..].starts_with(b"[MISSING SECTOR]")));
        (image.len(), offsets, kinds(&losses))
    };
    let tracks = (0..3).map(|cylinder| Place::new(cylinder, 0));
    let undecoded = files::scp(tracks.map(|place| match place.cylinder {
        1 => (place, group_code(1)),
        _ => (place, flux(&nine_sectors(place), 2)),
    }));
    let (len, offsets, named) = filled(&read_with("a.scp", undecoded, &options_for("ibm.180", 3)).unwrap());
    assert!(len == 27 * 512 && offsets.into_iter().eq((9..18).map(|at| at * 512)));
    assert!(named.contains(&LossKind::ForeignTrack));

    // An 80-track disk, read in a 40-track drive.
    let half = captured((0..40).map(|step| {
        let sectors = sectors(Place::new(2 * step, 0), 0..10, 256);
        ibm(Place::new(step, 0), Encoding::Fm, Speed::new(125.0, 300.0), sectors)
    }));
    let (len, offsets, _) = filled(&half);
    assert_eq!((len, offsets.len(), offsets[0]), (204_800, 400, 2560));
}

#[test]
fn blank_or_repeated_sectors_beyond_the_format_cost_no_data() {
    let named = |change: fn(&mut Listed)| {
        let mut tracks = Listed::side(41);
        change(&mut tracks[40]);
        kinds(&losses(
            &read_with("a.dsk", listed::dsk(&tracks, None), &options_for("ibm.180", 0)).unwrap(),
            "raw",
        ))
    };
    assert_eq!(named(|_| {}), [LossKind::LeftOut]);
    assert_eq!(
        named(|last| last.sectors.iter_mut().for_each(|listed| listed.0.data.fill(0xE5))),
        [LossKind::Surplus]
    );
    assert_eq!(named(|last| last.sectors = Listed::sound(Place::new(39, 0), 9).sectors), [LossKind::Surplus]);
}

#[test]
fn data_without_an_id_beyond_the_last_track_costs_no_data() {
    let mut tracks = Listed::side(41);
    tracks[40].sectors.truncate(1);
    tracks[40].sectors[0].1 = Flaw::NoId;
    assert_eq!(kinds(&losses(&read("a.td0", listed::td0(&tracks)), "imd")), [LossKind::Fragment]);
}

#[test]
fn hfe_version_1_keeps_the_sectors_of_a_track_at_another_rate() {
    let mixed = captured((0..3).map(|cylinder| {
        let (place, is_odd) = (Place::new(cylinder, 0), cylinder == 1);
        let speed = Speed::new(if is_odd { 500.0 } else { 250.0 }, 300.0);
        ibm(place, Encoding::Mfm, speed, sectors(place, 1..=if is_odd { 18 } else { 9 }, 512))
    }));
    assert!(kinds(&losses(&mixed, "hfe1")).contains(&LossKind::Layout));
    assert!(read("a.hfe", write(&mixed, "hfe1")).differences(&mixed).is_empty());
}

#[test]
fn many_sectors_that_each_claim_more_than_a_turn_all_come_back() {
    let mut tracks = Listed::side(3);
    let short = sectors(Place::new(1, 0), 1..=28, 128).into_iter();
    tracks[1].sectors = short.map(|sector| (sector, Flaw::None)).collect();
    for (sector, flaw) in &mut tracks[1].sectors[..27] {
        (sector.id.size_code, *flaw) = (7, Flaw::BadData);
    }
    let disk = read("a.dsk", listed::dsk(&tracks, None));
    for container in ["hfe", "scp", "dmk"] {
        let (file, losses) = write_with(&disk, container, &WriteOptions::default()).unwrap();
        assert!(losses.is_empty() && read("file", file).differences(&disk).is_empty(), "{container}");
    }
}
