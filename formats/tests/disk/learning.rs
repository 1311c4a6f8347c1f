//! Layouts that are learnt from the disk, and the definitions that are printed for a disk.

use std::sync::Arc;

use fluxlock_formats::codec::layout::{Ibm, Layout};
use fluxlock_formats::codec::{
    Cells, Decoder, Definitions, Effort, Encoding, Flux, Nanos, Place, Sector, Speed, Status, Track, learn,
};
use fluxlock_formats::{Catalogue, Disk, ReadOptions};
use fluxlock_testdata::controller::{Bytes, Controller, Crc};
use fluxlock_testdata::{
    DOUBLE_DENSITY, Wear, disk, erase, flux, ibm, noise, options, options_for, random, read, read_with,
    sectors, write,
};

use crate::{captured, raw};

/// What formatting leaves in every sector.
const BLANKS: [Option<Bytes>; 2] = [Some(|_, _| vec![0]), Some(|_, _| vec![0xE5])];

/// What a test program writes.
const OWN_ADDRESS: Bytes = |place, number| vec![place.cylinder as u8, place.head, number];

fn places(cylinders: u16, heads: u8) -> Vec<Place> {
    (0..cylinders).flat_map(|cylinder| (0..heads).map(move |head| Place::new(cylinder, head))).collect()
}

fn with(definition: &str) -> ReadOptions {
    let mut options = options();
    let catalogue = Arc::make_mut(&mut options.catalogue);
    catalogue.add(definition.as_bytes()).unwrap_or_else(|error| panic!("{error}\n{definition}"));
    options.format = Some(options.catalogue.format("mine").unwrap().clone());
    options
}

fn definition_of(disk: &Disk) -> String {
    disk.format_to_define().unwrap().to_toml("mine").unwrap()
}

/// The cells of the records that the layout of `track` finds in `flux`, from each sync to its check.
fn cells_of_records(track: &Track, flux: &Flux) -> Vec<Cells> {
    let mut records = Vec::new();
    track.read_turns(flux, |turn| {
        let intact = turn.fields.iter().filter(|field| field.intact);
        records.extend(intact.map(|field| turn.clocked.cells().slice(field.cells.clone())));
    });
    records.truncate(track.sectors.len());
    records
}

/// Reads a capture with no help, and writes its raw image back with the definition that is printed.
/// Gives that definition.
#[track_caller]
fn learns(controller: &Controller, places: &[Place]) -> String {
    let cell = controller.speed.rate.cell();
    let wear = |place: Place, flux: Flux| {
        Wear { jitter: 0.03, ..Wear::default() }.apply(&flux, cell, place.cylinder.into())
    };
    let disk = read("capture", controller.capture(places, wear));
    assert!(disk.format().is_some(), "nothing is learnt of {controller:?}");
    let definition = definition_of(&disk);
    assert!(disk.is_whole(), "{:?}\n{definition}", disk.counts());
    assert!(raw(&disk) == controller.image(places), "{definition}");

    let written = read_with("a.img", controller.image(places), &with(&definition)).unwrap();
    let last = *places.last().unwrap();
    let (theirs, ours) = (disk.track(last).unwrap(), flux(written.track(last).unwrap(), 2));
    let original = cells_of_records(theirs, &controller.flux(last, 2));
    assert!(!original.is_empty() && cells_of_records(theirs, &ours) == original, "{definition}");
    definition
}

fn cdc_in_mfm() -> Controller {
    Controller {
        encoding: Encoding::Mfm,
        speed: DOUBLE_DENSITY,
        preamble: 48,
        sync: &[0xA1],
        sync_cells: Some(0x4489),
        header: |place, number| vec![0xFB, place.cylinder as u8, number],
        size: 256,
        ..Controller::cdc()
    }
}

#[test]
fn the_witness_has_the_published_check_values() {
    let x25 = Crc { xor: 0xFFFF, reflected: true, ..Crc::IBM };
    let values = [Crc::IBM, x25, Crc::WD].map(|crc| crc.of(b"123456789"));
    assert_eq!(values, [&[0x29, 0xB1][..], &[0x90, 0x6E], &[0xD8, 0x39, 0x40, 0xB8]]);
}

#[test]
fn hard_sectors_may_count_from_any_number() {
    let from = |first: u8| Controller { numbers: (first..first + 16).collect(), ..Controller::cdc() };
    let definition = learns(&from(1), &places(1, 1));
    assert!(definition.contains("layout = \"cdc-9409-16-zeroes\"") && definition.contains("first = 1"));
    assert!(!definition.contains("[[layout]]"));
    assert!(learns(&from(0x41), &places(3, 1)).contains("first = 65"));
}

#[test]
fn a_sector_0_that_is_lost_from_every_track_is_not_taken_for_another_numbering() {
    let disk = read("a", Controller::cdc().capture(&places(3, 1), |_, flux| erase(&flux, 0.001..0.06)));
    assert_eq!(disk.sector(Place::new(1, 0), 0).map(|sector| sector.status), Some(Status::Missing));
    assert_eq!((disk.counts().good, disk.counts().total()), (45, 48));
}

#[test]
fn only_headers_can_count_from_1() {
    let text = "[[format]]\nname = 'a'\ncylinders = 35\nheads = 1\nlayout = 'northstar-fm'\nfirst = 1";
    let error = Catalogue::builtin().add(text.as_bytes()).unwrap_err().to_string();
    assert!(error.contains("the holes number them from 0"), "{error}");
}

#[test]
fn a_given_format_is_obeyed_and_the_other_numbering_is_named() {
    let capture = Controller { numbers: (1..=16).collect(), ..Controller::cdc() }
        .capture(&places(2, 1), |_, flux| flux);
    let disk = read_with("a", capture, &options_for("cdc9409.hs16.zeroes", 2)).unwrap();
    assert!(!disk.is_whole() && disk.notes().iter().any(|note| note.contains("numbered from 1")));
}

#[test]
fn the_mark_and_the_encoding_of_hard_sectors() {
    let mark_fe = Controller { sync: &[0xFE], sync_cells: Some(0xF57E), ..Controller::cdc() };
    let definition = learns(&mark_fe, &places(3, 2));
    assert!(
        definition.contains("sync-cells = 0xF57E") && definition.contains("\"cylinder sector data check\"")
    );
    learns(&Controller { preamble: 8, fill: None, ..mark_fe.clone() }, &places(1, 1));
    learns(
        &Controller { numbers: (1..=10).collect(), size: 256, fill: Some(0xFF), ..mark_fe },
        &places(2, 1),
    );
    learns(&cdc_in_mfm(), &places(3, 1));
    learns(
        &Controller { sync: &[0xA1; 3], numbers: (1..=10).collect(), size: 512, ..cdc_in_mfm() },
        &places(2, 2),
    );
    let plain =
        Controller { sync: &[0xFB], sync_cells: None, header: Controller::cdc().header, ..cdc_in_mfm() };
    learns(&plain, &places(2, 1));
    let eight_inch = Speed::new(250.0, 360.0);
    learns(
        &Controller { speed: eight_inch, numbers: (0..32).collect(), preamble: 16, ..Controller::cdc() },
        &places(2, 1),
    );
}

#[test]
fn the_address_of_hard_sectors() {
    let headers: [Bytes; 5] = [
        |place, number| vec![number, place.cylinder as u8],
        |place, number| vec![place.cylinder as u8, place.head, number],
        |place, number| vec![place.cylinder as u8, place.head << 7 | number],
        |place, number| vec![place.cylinder as u8 | place.head << 7, 0x55, number, 0, 0],
        |_, _| Vec::new(),
    ];
    for header in headers {
        learns(&Controller { header, ..Controller::cdc() }, &places(4, 2));
    }
    let interleaved = (0..16).map(|slot| slot / 2 + slot % 2 * 8).collect();
    learns(&Controller { numbers: interleaved, ..cdc_in_mfm() }, &places(2, 1));
    let id = |place: Place, number| vec![place.cylinder as u8, number];
    let two_records = Controller {
        id: Some((id, Crc::IBM)),
        header: |_, _| Vec::new(),
        sync: &[0x16],
        ..Controller::cdc()
    };
    learns(&Controller { sync_cells: None, ..two_records }, &places(2, 1));
}

#[test]
fn numbers_that_run_on_to_side_1_are_followed_only_in_the_order_of_the_holes() {
    let header = |place: Place, number| vec![place.cylinder as u8, 1 + number + 16 * place.head];
    let (controller, places) = (Controller { header, ..Controller::cdc() }, places(3, 2));
    let disk = read("a", controller.capture(&places, |_, flux| flux));
    assert!(raw(&disk) == controller.image(&places));
    assert!(disk.notes().iter().any(|note| note.contains("not understood")), "{:?}", disk.notes());

    let interleaved = (0..16).map(|slot| slot / 2 + slot % 2 * 8).collect();
    let controller =
        Controller { numbers: interleaved, sync: &[0xFE], sync_cells: Some(0xF57E), ..controller };
    assert!(read("a", controller.capture(&places, |_, flux| flux)).format().is_none());
}

#[test]
fn the_usual_crc_variants() {
    let ibm = Crc::IBM;
    let arc = Crc { polynomial: 0x8005, start: 0, reflected: true, low_byte_first: true, ..ibm };
    let zip =
        Crc { polynomial: 0x04C1_1DB7, xor: 0xFFFF_FFFF, reflected: true, low_byte_first: true, ..Crc::WD };
    for crc in [
        Crc { start: 0, ..ibm },
        Crc { start: 0x1D0F, ..ibm },
        Crc { from: 1, ..ibm },
        Crc { from: 3, ..ibm },
        Crc { xor: 0xFFFF, ..ibm },
        Crc { low_byte_first: true, ..ibm },
        Crc { polynomial: 0x8005, start: 0, from: 1, ..ibm },
        Crc { reflected: true, low_byte_first: true, xor: 0xFFFF, ..ibm },
        arc,
        zip,
    ] {
        learns(&Controller { crc, ..Controller::cdc() }, &places(2, 1));
    }
    let serial_port =
        Controller { lsb_first: true, sync: &[0x16], sync_cells: None, crc: arc, ..Controller::cdc() };
    assert!(learns(&serial_port, &places(2, 1)).contains("lsb-first = true"));
}

#[test]
fn the_size_and_the_sync_of_a_finch() {
    let definition =
        learns(&Controller { numbers: (0..23).collect(), size: 512, ..Controller::finch() }, &places(2, 1));
    assert!(definition.contains("size = 512") && definition.contains("sectors = 23"), "{definition}");
    let definition = learns(&Controller { sync: &[0x0D], ..Controller::finch() }, &places(2, 3));
    assert!(definition.contains("sync = \"0x0D\"") && definition.contains("flag"), "{definition}");
    learns(
        &Controller { numbers: (1..=12).collect(), size: 1024, crc: Crc::WD, ..Controller::finch() },
        &places(1, 1),
    );
    learns(&Controller { numbers: (0..28).collect(), size: 400, ..Controller::finch() }, &places(1, 1));
}

#[test]
fn a_short_sector_before_a_gap_of_zeros_does_not_pass_for_a_long_one() {
    // The CRC of the known layout passes over the true check and the zeros after it.
    learns(&Controller { size: 240, ..Controller::finch() }, &places(2, 1));
    learns(&Controller { numbers: (0..10).collect(), ..Controller::cdc() }, &places(2, 1));
}

#[test]
fn a_disk_that_was_only_formatted() {
    // This CRC would also pass if each record were read from one bit later.
    let crc = Crc { start: 0, ..Crc::IBM };
    let id = Controller::finch().id.map(|(bytes, _)| (bytes, crc));
    learns(&Controller { sync: &[0x58], id, crc, pattern: BLANKS[1], ..Controller::finch() }, &places(1, 1));
    for pattern in BLANKS {
        learns(&Controller { sync: &[0x0D], pattern, ..Controller::finch() }, &places(2, 1));
        learns(&Controller { pattern, ..cdc_in_mfm() }, &places(2, 1));
    }
}

#[test]
fn no_payload_is_taken_for_an_address() {
    let pattern = Some(OWN_ADDRESS);
    learns(&Controller { pattern, ..cdc_in_mfm() }, &places(3, 2));
    learns(&Controller { pattern, sync: &[0x0D], ..Controller::finch() }, &places(2, 2));
    // The first bytes of these odd sizes are constant in most sectors, but not in all.
    let pattern: Option<Bytes> = Some(|place, number| match number % 5 {
        0 => random(u64::from(place.cylinder) << 8 | u64::from(number), 64),
        _ => vec![0xE5],
    });
    learns(&Controller { pattern, size: 260, ..cdc_in_mfm() }, &places(4, 1));
    learns(&Controller { pattern, size: 260, ..Controller::finch() }, &places(2, 1));
}

#[test]
fn zeros_in_sectors_and_addresses_do_not_mislead_under_a_crc_that_starts_from_zero() {
    let crc = Crc { polynomial: 0x8005, start: 0, from: 1, ..Crc::IBM };
    let pattern: Option<Bytes> = Some(|place, number| match number % 3 {
        0 => random(u64::from(place.cylinder) << 8 | u64::from(number), 100),
        _ => vec![0],
    });
    let id = Controller::finch().id.map(|(bytes, _)| (bytes, crc));
    learns(&Controller { crc, id, pattern, sync: &[0x5C], ..Controller::finch() }, &places(3, 2));
}

#[test]
fn a_capture_without_sector_holes_or_without_an_index() {
    let (controller, places) = (cdc_in_mfm(), places(2, 1));
    let one_pulse =
        |_, flux: Flux| flux.clone().with_pulses(flux.pulses().iter().copied().step_by(17).collect());
    assert!(raw(&read("a", controller.capture(&places, one_pulse))) == controller.image(&places));
    let no_index =
        Controller { sync: &[0x0D], ..Controller::finch() }.flux(places[0], 3).with_pulses(Vec::new());
    let learnt = learn::layout(&Definitions::builtin(), &[(places[0], no_index)]).unwrap();
    assert_eq!((learnt.size(), learnt.speed()), (256, Some(Controller::finch().speed)));
}

#[test]
fn the_high_bits_of_a_cylinder_are_found_wherever_they_are() {
    let id = |place: Place, number| {
        vec![0xFE, place.cylinder as u8, (place.cylinder >> 8 << 5) as u8 | place.head, number]
    };
    let crc = Crc { polynomial: 0x00A0_0805, start: 0x1234_5678, ..Crc::WD };
    let controller = Controller {
        speed: Speed::new(5000.0, 3600.0),
        numbers: (0..17).collect(),
        sync: &[0xA1],
        sync_cells: Some(0x4489),
        id: Some((id, crc)),
        header: |_, _| vec![0xF8],
        size: 512,
        crc,
        fill: Some(0x4E),
        ..Controller::finch()
    };
    let capture = |place| (place, controller.flux(place, 1));
    let sample: Vec<_> = (0..12).map(|nth| capture(Place::new(nth * 55, nth as u8 % 4))).collect();
    let layout = learn::layout(&Definitions::builtin(), &sample).unwrap();
    let text = layout.to_toml("a");
    assert!(text.contains("0xFE cylinder ~0b0 cylinder[9:8] ~0b000 head[1:0] sector check"), "{text}");
    assert!(text.contains("start = 0x12345678") && text.contains("fill = 0x4E"), "{text}");
}

#[test]
fn damage_stays_damage_in_a_learnt_layout_and_a_second_capture_mends_it() {
    let (controller, places) = (cdc_in_mfm(), places(3, 1));
    let scratched =
        |at: f64| read("a", controller.capture(&places, |_, flux| noise(&flux, at..at + 0.01, 1)));
    let (first, second) = (scratched(0.28), scratched(0.53));
    assert_eq!((first.counts().good, first.counts().bad), (45, 3));
    let merged = Disk::merge(vec![first, second], &options()).unwrap();
    assert!(merged.is_whole() && raw(&merged) == controller.image(&places));
}

#[test]
fn nothing_is_learnt_from_records_without_a_known_crc() {
    let known = Definitions::builtin();
    let learnt = |controller: Controller| {
        let sample: Vec<_> =
            places(2, 2).into_iter().map(|place| (place, controller.flux(place, 1))).collect();
        learn::layout(&known, &sample).map(|layout| layout.to_toml("a"))
    };
    for pattern in BLANKS.into_iter().chain([None, Some(OWN_ADDRESS)]) {
        for polynomial in [0x3D65, 0x0001] {
            let crc = Crc { polynomial, ..Crc::IBM };
            assert_eq!(learnt(Controller { crc, pattern, ..cdc_in_mfm() }), None);
        }
        // Its IDs are sound, so this is the nearest that a disk comes to a false belief.
        let crc = Crc { polynomial: 0x3D65, ..Crc::IBM };
        assert_eq!(learnt(Controller { crc, pattern, ..Controller::finch() }), None);
    }
}

#[test]
fn nothing_is_learnt_from_noise_or_from_a_group_code() {
    let known = Definitions::builtin();
    let holes = Controller::cdc().flux(Place::new(0, 0), 1).pulses().to_vec();
    // Runs of cells as FM, MFM and GCR have them, with a preamble now and then, and then any at all.
    for (shortest, longest, cell) in [(1, 2, 160), (2, 4, 80), (1, 3, 160), (20, 255, 2)] {
        let track = |place: Place| {
            let runs = random(place.cylinder.into(), 160_000).into_iter().enumerate().map(|(nth, byte)| {
                cell * if nth % 2000 < 64 {
                    shortest.max(2)
                } else {
                    shortest + u32::from(byte) % (longest - shortest + 1)
                }
            });
            (place, Flux::from_intervals(Nanos(25.0), &runs.collect::<Vec<_>>()).with_pulses(holes.clone()))
        };
        assert!(learn::layout(&known, &places(12, 1).into_iter().map(track).collect::<Vec<_>>()).is_none());
    }
}

#[test]
fn a_few_sectors_are_not_enough() {
    let controller = cdc_in_mfm();
    let keeping = |sectors: f64| {
        let place = Place::new(0, 0);
        learn::layout(
            &Definitions::builtin(),
            &[(place, erase(&controller.flux(place, 2), sectors / 16.0..1.0))],
        )
    };
    assert!(keeping(7.0).is_none() && keeping(10.0).is_some());
}

#[test]
fn a_healthy_disk_of_a_known_layout_is_not_studied() {
    let decoder = Decoder::default().with_effort(Effort::Fast);
    let catalogue = options().catalogue;
    let described = catalogue.definitions().layouts().iter().map(|layout| {
        (
            layout.clone() as Arc<dyn Layout>,
            layout.speed().unwrap(),
            layout.holes().unwrap_or(17),
            layout.size(),
        )
    });
    let pc: Arc<dyn Layout> = Arc::new(Ibm::new(Encoding::Mfm));
    for (layout, speed, count, size) in described.chain([(pc, DOUBLE_DENSITY, 9, 512)]) {
        let decoded = |place| {
            let written = Track::new(place, layout.clone(), speed, sectors(place, 0..count, size));
            decoder.decode(place, &[flux(&written, 2)])
        };
        let tracks = [decoded(Place::new(0, 0)), Track::blank(Place::new(0, 1))];
        assert_eq!(learn::tracks_to_study(&tracks), [], "{}", layout.name());
    }
}

#[test]
fn every_layout_prints_a_definition_that_writes_the_same_cells() {
    let mut definitions = Definitions::builtin();
    for layout in Definitions::builtin().layouts() {
        definitions.add(&layout.to_toml("a \"copy\"\u{1B}")).unwrap();
        let copy = definitions.layout("a \"copy\"\u{1B}").unwrap();
        let sectors = sectors(Place::new(7, 0), 0..layout.holes().unwrap_or(17), layout.size());
        let cells = |layout: &dyn Layout| layout.write_track(&sectors, layout.speed().unwrap()).cells;
        assert!(cells(copy.as_ref()) == cells(layout.as_ref()), "{}", layout.name());
    }
}

#[test]
fn of_two_headers_with_one_number_the_one_at_its_own_hole_wins() {
    let truth = disk("micropolis.48tpi.ss", 3, 1);
    let place = Place::new(1, 0);
    let true_nine = truth.sector(place, 9).unwrap().data.clone();
    let misnumbered = |lose_the_true_one: bool| {
        let mut tracks = truth.tracks().to_vec();
        tracks[1].sectors[4].id.sector = 9;
        if lose_the_true_one {
            tracks[1].sectors[9].status = Status::Missing;
        }
        captured(tracks)
    };
    let disk = misnumbered(false);
    assert_eq!(disk.track(place).unwrap().sector(9).unwrap().data, true_nine);
    assert_eq!(raw(&disk)[(16 + 9) * 256..][..256], true_nine);
    assert_eq!(disk.sector(place, 4).unwrap().status, Status::Missing);
    let again = read("a", write(&disk, "scp"));
    assert_eq!(again.sector(place, 9).unwrap().data, true_nine);
    assert_eq!(misnumbered(true).sector(place, 9).unwrap().status, Status::Missing);

    // Two sectors that have only changed places are both kept.
    let mut swapped = truth.tracks().to_vec();
    swapped[1].sectors.swap(4, 9);
    assert!(raw(&captured(swapped)) == raw(&truth));
}

#[test]
fn other_programs_files_refuse_what_they_cannot_say() {
    let format = |change: fn(&mut Sector)| {
        let track = |place| {
            let mut sectors = sectors(place, 1..=9, 512);
            sectors.iter_mut().for_each(change);
            ibm(place, Encoding::Mfm, DOUBLE_DENSITY, sectors)
        };
        captured(places(3, 1).into_iter().map(track)).format_to_define().unwrap()
    };
    let head_2 = format(|sector| sector.id.head = 2);
    assert!(head_2.to_img_cfg().unwrap_err().to_string().contains("IDs that name head 2"));
    assert!(head_2.to_diskdefs("a").unwrap().contains("h = 2"));
    let directory = format(|sector| sector.mark = if sector.id.cylinder == 1 { 0xFA } else { 0xFB });
    for refusal in [directory.to_img_cfg(), directory.to_diskdefs("a")] {
        assert!(refusal.unwrap_err().to_string().contains("the data mark FA, as on track 1.0"));
    }
    let written =
        read_with("a.img", random(1, 27 * 512), &with(&directory.to_toml("mine").unwrap())).unwrap();
    assert_eq!(
        written.tracks().iter().map(|track| track.sectors[0].mark).collect::<Vec<_>>(),
        [0xFB, 0xFA, 0xFB]
    );
}

#[test]
fn the_definition_of_a_disk_with_zones_writes_the_same_disk() {
    let track = |place: Place| match (place.cylinder, place.head) {
        (0, 0) => ibm(place, Encoding::Fm, Speed::new(125.0, 300.0), sectors(place, 1..=16, 128)),
        (..=5, _) => ibm(place, Encoding::Mfm, DOUBLE_DENSITY, sectors(place, 1..=9, 512)),
        (_, 0) => ibm(place, Encoding::Mfm, DOUBLE_DENSITY, sectors(place, 21..=29, 512)),
        _ => ibm(place, Encoding::Mfm, DOUBLE_DENSITY, sectors(place, 0..5, 1024)),
    };
    let disk = captured(places(12, 2).into_iter().map(track));
    let contents = |disk: &Disk| -> Vec<_> {
        let sectors = disk.tracks().iter().flat_map(|track| &track.sectors);
        sectors.map(|sector| (sector.id, sector.data.clone())).collect()
    };
    for text in [definition_of(&disk), disk.format().unwrap().to_diskdefs("mine").unwrap()] {
        let written = read_with("a.img", raw(&disk), &with(&text)).unwrap();
        assert!(contents(&read("a", write(&written, "scp"))) == contents(&disk), "{text}");
    }
}

#[test]
fn a_definition_can_give_a_sync_that_follows_no_zeros() {
    let text = "[[layout]]\nname = 'a'\nencoding = 'mfm'\nrate = 250\nrpm = 300\nsize = 256\n[[layout.data]]\n\
        preamble = 6\npreamble-byte = 0xFF\nsync = '0xF89B'\nsync-cells = 0x55424945\n\
        fields = 'sector data check'\nchecks = [{ kind = 'crc', polynomial = 0x1021 }]";
    let mut definitions = Definitions::builtin();
    definitions.add(text).unwrap();
    let (layout, place) = (definitions.layout("a").unwrap().clone(), Place::new(0, 0));
    let written = Track::new(place, layout, DOUBLE_DENSITY, sectors(place, 0..12, 256));
    assert_eq!(written.encode().unwrap().cells.get(4 * 16, 64), 0x5555_5555_5542_4945);
    let read = Decoder::new(&definitions).decode(place, &[flux(&written, 2)]);
    assert!(read.sectors.iter().map(Sector::right_data).eq(written.sectors.iter().map(Sector::right_data)));
}
