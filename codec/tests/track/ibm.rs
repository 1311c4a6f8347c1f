//! Soft-sector tracks, plain and odd.

use fluxlock_codec::layout::{FieldKind, Ibm, Layout, Site};
use fluxlock_codec::{
    Bitstream, CellWriter, Effort, Encoding, Flux, Nanos, Precompensation, Speed, Status, Track,
};
use fluxlock_testdata::{
    DOUBLE_DENSITY, TICK, Wear, erase, flux, ibm, nine_sectors, noise, random, remap, sectors,
};

use crate::{PLACE, decode, decoder, right, statuses};

fn angle(track: &Track, number: u8) -> std::ops::Range<f64> {
    let angle = decode(flux(track, 1)).sector(number).unwrap().angle.clone().unwrap();
    angle.start.into()..angle.end.into()
}

#[test]
fn every_standard_rate_at_either_spindle_speed() {
    for (encoding, rate, rpm, count, size) in [
        (Encoding::Fm, 125.0, 300.0, 10, 256),
        (Encoding::Fm, 250.0, 360.0, 26, 128),
        (Encoding::Mfm, 250.0, 300.0, 5, 1024),
        (Encoding::Mfm, 500.0, 360.0, 15, 512),
        (Encoding::Mfm, 500.0, 300.0, 1, 8192),
        (Encoding::Mfm, 1000.0, 300.0, 36, 512),
    ] {
        let speed = Speed::new(rate, rpm);
        let written = ibm(PLACE, encoding, speed, sectors(PLACE, 1..=count, size));
        let worn = Wear { jitter: 0.05, flutter: 0.01, ..Wear::default() }.apply(
            &flux(&written, 1),
            speed.rate.cell(),
            1,
        );
        for stretch in [1.0, rpm / (660.0 - rpm), 1.04] {
            let read = decoder(Effort::Fast).decode(PLACE, &[worn.clone().stretched(stretch)]);
            assert_eq!(
                (right(&read, &written), read.encoding(), read.speed),
                (count.into(), Some(encoding), Some(speed)),
                "{speed:?} x {stretch}"
            );
        }
    }
}

#[test]
fn fields_lie_where_ibm_put_them_with_published_crcs() {
    let mut track = nine_sectors(fluxlock_codec::Place::new(0, 0));
    track.sectors[0].data.fill(0xF6);
    let fields = Ibm::new(Encoding::Mfm).parse(&track.encode().unwrap().cells, &Site::new(PLACE, &[]));
    let first: Vec<_> = fields[..3]
        .iter()
        .map(|field| {
            (field.kind, field.cells.start / 16, field.preamble, field.check.map(|check| check.stored))
        })
        .collect();
    assert_eq!(
        first,
        [
            (FieldKind::Index, 92, 12, None),
            (FieldKind::Id, 158, 12, Some(0xCA6F)),
            (FieldKind::Data, 202, 12, Some(0x2BF6))
        ]
    );
}

#[test]
fn a_sector_across_the_index_of_a_single_turn() {
    let written = nine_sectors(PLACE);
    let cells = written.encode().unwrap().cells;
    for cut in [2600, 3300, 7001, 50_000] {
        let mut turned = CellWriter::default();
        turned.append(&cells, cut..cells.len());
        turned.append(&cells, 0..cut);
        let stream = Bitstream::new(turned.finish(), Nanos(2000.0));
        assert_eq!(
            right(&decode(stream.to_flux(TICK, 1, Precompensation::NONE)), &written),
            9,
            "flux cut at {cut}"
        );
        assert_eq!(
            right(&decoder(Effort::Fast).decode_bitstream(PLACE, &stream, None), &written),
            9,
            "cells cut at {cut}"
        );
    }
}

#[test]
fn a_single_turn_that_ends_early_does_not_repeat_its_sectors() {
    let read = decode(erase(&flux(&nine_sectors(PLACE), 1), 0.4..1.0));
    assert_eq!(statuses(&read), [(1, Status::Good), (2, Status::Good), (3, Status::Good), (4, Status::Bad)]);
}

#[test]
fn marks_duplicates_false_ids_and_errors_are_kept() {
    let mut odd = sectors(PLACE, [1, 2, 3, 3, 5, 6, 7, 8], 256);
    odd[0].mark = 0xF8;
    odd[1].mark = 0xF9;
    odd[4].mark = 0xFA;
    odd[3].data.reverse();
    odd[5].id.cylinder = 255;
    odd[6].status = Status::Bad;
    odd[7].status = Status::NoData;
    odd[7].data.clear();
    for (encoding, rate) in [(Encoding::Mfm, 250.0), (Encoding::Fm, 125.0)] {
        let read = decode(flux(&ibm(PLACE, encoding, Speed::new(rate, 300.0), odd.clone()), 2));
        let essence =
            |sector: &fluxlock_codec::Sector| (sector.id, sector.mark, sector.status, sector.data.clone());
        assert!(read.sectors.iter().map(essence).eq(odd.iter().map(essence)), "{encoding}");
    }
}

#[test]
fn data_without_an_id_is_unplaced_and_never_goes_to_the_sector_before() {
    let mut written = nine_sectors(PLACE);
    let (fourth, fifth) = (angle(&written, 4), angle(&written, 5));
    let read = decoder(Effort::Fast)
        .decode(PLACE, &[erase(&flux(&written, 2), fourth.start + 0.004..fifth.start + 0.002)]);
    assert_eq!(read.sector(4).unwrap().status, Status::NoData);
    assert!(read.sector(5).is_none() && !read.whole);
    assert_eq!((read.unplaced[0].intact, &read.unplaced[0].data), (true, &written.sectors.remove(4).data));
}

#[test]
fn each_sector_comes_from_whichever_turn_reads_it_and_is_spliced_into_one() {
    let written = nine_sectors(PLACE);
    let damaged = remap(&flux(&written, 3), |turn, angle, time| {
        (angle < 0.1 + 0.3 * turn as f64 || angle > 0.101 + 0.3 * turn as f64).then_some(time)
    });
    let read = decode(damaged.clone());
    assert!(read.sectors.iter().all(|sector| sector.status == Status::Good));
    let mut stream = read.best_turn(&damaged, Nanos(2000.0));
    assert_eq!(right(&decoder(Effort::Fast).decode_bitstream(PLACE, &stream, None), &written), 8);
    assert!(read.splice_into(&mut stream, false).is_empty());
    assert_eq!(right(&decoder(Effort::Fast).decode_bitstream(PLACE, &stream, None), &written), 9);
}

#[test]
fn two_right_readings_that_differ_are_a_conflict() {
    let (usual, mut changed) = (nine_sectors(PLACE), nine_sectors(PLACE));
    changed.sectors[2].data[9] ^= 1;
    let turns = |tracks: &[&Track]| {
        let times = tracks.iter().zip(0..).flat_map(|(track, turn)| {
            flux(track, 1).times().iter().map(|time| time + turn * 8_000_000).collect::<Vec<_>>()
        });
        Flux::from_times(TICK, times.collect())
            .with_pulses((0..=tracks.len() as u32).map(|turn| turn * 8_000_000).collect())
    };
    let third = |tracks: &[&Track]| decoder(Effort::Deep).decode(PLACE, &[turns(tracks)]).sectors.remove(2);
    let (tie, outvoted) = (third(&[&changed, &usual]), third(&[&changed, &usual, &usual]));
    assert_eq!((tie.conflict, tie.status), (true, Status::Bad));
    assert_eq!(
        (outvoted.conflict, outvoted.status, &outvoted.data),
        (true, Status::Good, &usual.sectors[2].data)
    );
}

#[test]
fn the_plo_relocks_after_a_splice_at_another_phase_and_speed() {
    let written = nine_sectors(PLACE);
    let (start, end) = (angle(&written, 3).start + 0.005, angle(&written, 3).end + 0.001);
    let spliced = remap(&flux(&written, 1), |_, angle, time| {
        Some(if (start..end).contains(&angle) {
            time + 37 - ((angle - start) * 8e6 * 0.04) as u32
        } else {
            time
        })
    });
    assert_eq!(right(&decoder(Effort::Fast).decode(PLACE, &[spliced]), &written), 9);
}

#[test]
fn weak_bits_are_found_where_turns_differ() {
    let written = ibm(PLACE, Encoding::Mfm, DOUBLE_DENSITY, sectors(PLACE, 1..=9, 512));
    let end = angle(&written, 2).end;
    // Bytes 394 to 413 of the payload, at 6,250 bytes a turn.
    let read = decode(noise(&flux(&written, 3), end - 120.0 / 6250.0..end - 100.0 / 6250.0, 1));
    assert_eq!(
        statuses(&read).iter().filter(|sector| sector.1 != Status::Good).collect::<Vec<_>>(),
        [&(2, Status::Bad)]
    );
    let bad = read.sector(2).unwrap();
    assert_eq!(bad.data[..390], written.sectors[1].data[..390]);
    for ranges in [&bad.weak, &bad.doubtful] {
        assert!(ranges.iter().any(|range| range.contains(&404)) && ranges[0].start > 385, "{ranges:?}");
    }
}

#[test]
fn the_long_gap_of_a_track_without_an_index_may_lie_anywhere_but_a_lost_sector_is_no_gap() {
    let first_turn_settles = |numbers: &[u8], erased: std::ops::Range<f64>| {
        let sectors = sectors(PLACE, numbers.iter().copied(), 256);
        let track = ibm(PLACE, Encoding::Mfm, DOUBLE_DENSITY, sectors);
        let flux = erase(&flux(&track, 3), erased);
        let turned = flux.pulses().iter().map(|pulse| pulse + 4_000_000).take(3).collect();
        decoder(Effort::Fast).decode_if_whole(PLACE, &flux.with_pulses(turned)).is_some()
    };
    let numbers: Vec<u8> = (1..=15).collect();
    assert!(first_turn_settles(&numbers, 0.0..0.0));
    assert!(!first_turn_settles(&numbers, 0.0..0.083));
    assert!(!first_turn_settles(&[&numbers[..14], &[16]].concat(), 0.0..0.0));
}

#[test]
fn a_group_code_is_told_from_worn_fm_and_mfm() {
    let is_gcr = |flux: Flux| decoder(Effort::Fast).decode(PLACE, &[flux]).gcr;
    let runs = |choices: &[u32]| {
        let intervals: Vec<u32> =
            random(1, 30_000).iter().map(|&byte| choices[usize::from(byte) % choices.len()]).collect();
        Flux::from_intervals(TICK, &intervals)
    };
    let wear = |peak_shift, asymmetry| Wear { jitter: 0.04, peak_shift, asymmetry, ..Wear::default() };
    assert!(is_gcr(wear(0.0, 0.0).apply(&runs(&[160, 160, 160, 320, 320, 480]), Nanos(4000.0), 1)));
    for (peak_shift, asymmetry) in [(0.0, 0.0), (0.5, 0.0), (0.0, 0.25), (0.0, 0.5)] {
        assert!(!is_gcr(wear(peak_shift, asymmetry).apply(
            &runs(&[160, 160, 240, 240, 320]),
            Nanos(2000.0),
            1
        )));
        assert!(!is_gcr(wear(peak_shift, asymmetry).apply(&runs(&[160, 160, 320]), Nanos(4000.0), 1)));
    }
    assert!(!is_gcr(remap(&runs(&[160, 160, 320]), |_, _, time| (time / 160 % 7 != 0).then_some(time))));
    assert!(!is_gcr(flux(&nine_sectors(PLACE), 1)));
}
