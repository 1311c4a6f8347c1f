//! A sector that passes its check is called right only if the flux bears it out.

use fluxlock_codec::{
    Bitstream, CellWriter, Effort, Encoding, Flux, Nanos, Place, Precompensation, Sector, Speed, Status,
    Track,
};
use fluxlock_testdata::{DOUBLE_DENSITY, TICK, Wear, erase, flux, ibm, nine_sectors, sectors};

use crate::{DEFINITIONS, PLACE, decode, decoder, described, right};

const EFFORTS: [Effort; 3] = [Effort::Fast, Effort::Normal, Effort::Deep];

/// `track`, with `bytes` at these offsets in the payload of its fourth sector.
fn holding(track: &Track, bytes: &[(usize, u8)]) -> Track {
    let mut track = track.clone();
    for &(offset, byte) in bytes {
        track.sectors[3].data[offset] = byte;
    }
    track
}

/// Three turns of `truth`, in which each transition lies this `share` of the way to where `other` has it.
fn leaning(truth: &Track, other: &Track, share: f64) -> Flux {
    let (from, to) = (flux(truth, 3), flux(other, 3));
    assert_eq!(from.times().len(), to.times().len(), "the tracks must differ only by moved transitions");
    let between =
        |(&from, &to): (&u32, &u32)| (f64::from(from) * (1.0 - share) + f64::from(to) * share).round() as u32;
    let times = from.times().iter().zip(to.times()).map(between).collect();
    let leaning = Flux::from_times(TICK, times).with_pulses(from.pulses().to_vec());
    Wear { jitter: 0.01, ..Wear::default() }.apply(&leaning, DOUBLE_DENSITY.rate.cell(), 1)
}

fn assert_unsure(sector: &Sector, bytes_of: &Track) {
    assert_eq!((sector.status, sector.unsure), (Status::Bad, true));
    assert!(sector.data == bytes_of.sectors[3].data, "it must keep the bytes that passed");
}

// In MFM, the bits 1001 become 1011 when one transition is a cell late.

#[test]
fn two_errors_that_cancel_on_every_turn_are_not_called_right() {
    // North Star's check rotates with each byte, so bytes eight apart share their columns. Under the
    // sum of Micropolis, a bit that is gained cancels one that is lost.
    for (layout, count, truth, other) in [
        ("northstar-mfm", 10, [(100, 0x90), (308, 0x90)], [(100, 0xB0), (308, 0xB0)]),
        ("micropolis", 16, [(10, 0x90), (200, 0xB0)], [(10, 0xB0), (200, 0x90)]),
    ] {
        let track = described(layout, PLACE, count);
        let (truth, other) = (holding(&track, &truth), holding(&track, &other));
        for effort in EFFORTS {
            let read = decoder(effort).decode(PLACE, &[leaning(&truth, &other, 0.6)]);
            assert_eq!(right(&read, &truth), usize::from(count) - 1, "{layout} at {effort:?}");
            assert_unsure(&read.sectors[3], &other);
        }
        assert_eq!(right(&decode(leaning(&truth, &other, 0.15)), &truth), count.into());
    }
}

#[test]
fn a_bit_that_changes_places_with_its_neighbour_is_not_called_right() {
    // Heath's check rotates with each byte, so the last bit of one byte shares its column with the first of
    // the next. In FM the bit changes places when its pulse and the next clock pulse are both a cell late.
    let track = described("heath-h17", PLACE, 10);
    let truth = holding(&track, &[(100, 0x80), (101, 0x00)]);
    let other = holding(&track, &[(100, 0x00), (101, 0x01)]);
    for effort in EFFORTS {
        let read = decoder(effort).decode(PLACE, &[leaning(&truth, &other, 0.6)]);
        assert_eq!(right(&read, &truth), 9, "at {effort:?}");
        assert_unsure(&read.sectors[3], &other);
    }
    assert_eq!(right(&decode(leaning(&truth, &other, 0.15)), &truth), 10);
}

/// Three turns of `track`, in which the last transition before the sync of every third sector is `cells` late.
fn with_late_preambles(track: &Track, cells: f64) -> Flux {
    const PREAMBLE_RUNS: usize = 200;
    let clean = flux(track, 3);
    let cell = DOUBLE_DENSITY.rate.cell().0 / TICK.0;
    let runs: Vec<u32> =
        clean.times().windows(2).map(|pair| (f64::from(pair[1] - pair[0]) / cell).round() as u32).collect();
    let ends_preamble =
        |&at: &usize| runs[at] == 3 && runs[at - PREAMBLE_RUNS..at].iter().all(|&run| run == 2);
    let mut times = clean.times().to_vec();
    for (count, at) in (PREAMBLE_RUNS..runs.len()).filter(ends_preamble).enumerate() {
        if (count % track.sectors.len()).is_multiple_of(3) {
            times[at] += (cells * cell) as u32;
        }
    }
    let late = Flux::from_times(TICK, times).with_pulses(clean.pulses().to_vec());
    Wear { jitter: 0.01, ..Wear::default() }.apply(&late, DOUBLE_DENSITY.rate.cell(), 1)
}

#[test]
fn a_record_that_is_read_one_bit_early_is_not_called_right() {
    // The sync of Micropolis is all ones, so one late transition makes it start a bit sooner. A sum with
    // carry hardly notices that every byte is shifted.
    // On an odd cylinder the shifted record would name an impossible sector, so an even one is used.
    let place = Place::new(12, 0);
    let written = described("micropolis", place, 16);
    for cells in [0.55, 1.0] {
        for effort in EFFORTS {
            let read = decoder(effort).decode(place, &[with_late_preambles(&written, cells)]);
            assert!(right(&read, &written) >= 10, "{cells} cells late, at {effort:?}");
            assert!(read.sectors.iter().any(|sector| sector.unsure), "no shifted record passed its check");
        }
    }
}

#[test]
fn two_doubtful_transitions_whose_errors_would_not_cancel_cost_nothing() {
    let track = described("northstar-mfm", PLACE, 10);
    let truth = holding(&track, &[(100, 0x90), (309, 0x90)]);
    let mut other = holding(&track, &[(100, 0xB0), (309, 0xB0)]);
    // It keeps the check byte of the truth.
    let record = DEFINITIONS.layout("northstar-mfm").unwrap().write_record(&truth.sectors[3]);
    other.sectors[3].status = Status::Bad;
    other.sectors[3].stored_check = record.last().map(|&check| check.into());
    let read = decoder(Effort::Fast).decode(PLACE, &[leaning(&truth, &other, 0.4)]);
    assert_eq!(right(&read, &truth), 10);
}

#[test]
fn four_errors_in_the_shape_of_the_polynomial_do_not_pass_a_crc() {
    // The two differ by 0x1_1021, shifted by three bits.
    let track = nine_sectors(PLACE);
    let truth = holding(&track, &[(100, 0x26), (101, 0x64), (102, 0xA6)]);
    let other = holding(&track, &[(100, 0x2E), (101, 0xE5), (102, 0xAE)]);
    let worn = leaning(&truth, &other, 0.54);
    assert_unsure(&decoder(Effort::Deep).decode(PLACE, std::slice::from_ref(&worn)).sectors[3], &other);
    // At any effort, damage elsewhere on the track is cause enough to look.
    for effort in EFFORTS {
        let read = decoder(effort).decode(PLACE, &[erase(&worn, 0.70..0.71)]);
        assert_eq!(right(&read, &truth), 7);
        assert_unsure(&read.sectors[3], &other);
    }
}

#[test]
fn lasting_jitter_is_the_same_on_every_turn() {
    let clean = flux(&described("northstar-mfm", PLACE, 10), 3);
    let worn = Wear { lasting_jitter: 0.1, ..Wear::default() }.apply(&clean, DOUBLE_DENSITY.rate.cell(), 1);
    let shifts: Vec<u32> =
        worn.times().iter().zip(clean.times()).map(|(worn, clean)| worn.wrapping_sub(*clean)).collect();
    let turns: Vec<&[u32]> = shifts.chunks(shifts.len() / 3).collect();
    assert!(turns[0] == turns[1] && turns[0] == turns[2]);
    assert!(turns[0].iter().filter(|&&shift| shift != 0).count() > turns[0].len() / 2);
}

/// The verdict aims at 1 wrong sector in 3,000, which takes far more sectors to show than a test can read.
/// This shows that the check alone is fooled often, and that the verdict catches nearly all of those.
#[test]
fn damage_that_repeats_fools_an_8_bit_check_but_not_the_verdict() {
    for (layout, lasting_jitter) in [("northstar-mfm", 0.13), ("heath-h17", 0.145)] {
        let written = described(layout, PLACE, 10);
        let clean = flux(&written, 3);
        let wear = Wear { lasting_jitter, jitter: 0.03, ..Wear::default() };
        let (mut called_right, mut wrongly_so, mut caught) = (0, 0, 0);
        for seed in 0..60 {
            let worn = wear.apply(&clean, written.speed.unwrap().rate.cell(), seed);
            for sector in decoder(Effort::Normal).decode(PLACE, &[worn]).sectors {
                let is_wrong = written.sector(sector.id.sector).is_none_or(|truth| truth.data != sector.data);
                called_right += usize::from(sector.status.is_right());
                wrongly_so += usize::from(is_wrong && sector.status.is_right());
                caught += usize::from(is_wrong && sector.unsure);
            }
        }
        assert!(
            called_right >= 100 && wrongly_so <= 1 && caught >= 5,
            "{layout}: {called_right} called right, {wrongly_so} wrongly, and {caught} caught"
        );
    }
}

/// A track of five FM sectors that hold `size` bytes, and whose IDs have `size_code`.
fn misnamed(size: usize, size_code: u8) -> Track {
    let mut sectors = sectors(PLACE, 0..5, size);
    sectors.iter_mut().for_each(|sector| sector.id.size_code = size_code);
    ibm(PLACE, Encoding::Fm, Speed::new(125.0, 300.0), sectors)
}

#[test]
fn where_every_id_gives_the_wrong_size_the_crc_gives_the_length() {
    for (size, size_code) in [(512, 0), (256, 2), (512, 0xFF)] {
        let written = misnamed(size, size_code);
        let read = decoder(Effort::Fast).decode(PLACE, &[flux(&written, 2)]);
        assert_eq!(right(&read, &written), 5, "{size} bytes under code {size_code}");
        assert!(read.sectors.iter().all(|sector| sector.id.size_code == size_code));

        let damaged = decode(erase(&flux(&written, 2), 0.48..0.481));
        assert_eq!(right(&damaged, &written), 4);
        assert!(damaged.sectors.iter().all(|sector| sector.size == size), "a bad one has that length too");
    }
}

#[test]
fn one_sector_may_be_longer_than_its_id_says() {
    let mut written = nine_sectors(PLACE);
    written.sectors[4].id.size_code = 1;
    assert_eq!(right(&decode(flux(&written, 2)), &written), 9);
}

#[test]
fn flux_made_from_cells_at_the_wrong_rate_reads_as_those_cells_do() {
    // A worn track with cells of 2 us, stored in cells of 1.3 us.
    let written = nine_sectors(PLACE);
    let worn =
        Wear { jitter: 0.08, ..Wear::default() }.apply(&flux(&written, 1), DOUBLE_DENSITY.rate.cell(), 2);
    let mut cells = CellWriter::default();
    for time in worn.times() {
        cells.push(1, (time / 52 + 1).saturating_sub(cells.len() as u32));
    }
    let stored = Bitstream::new(cells.finish(), Nanos(1300.0));
    let made = stored.to_flux(TICK, 2, Precompensation::NONE);
    let as_in_a_file = Flux::from_times(TICK, made.times().to_vec()).with_pulses(made.pulses().to_vec());

    let summary = |track: Track| -> Vec<_> {
        track.sectors.into_iter().map(|sector| (sector.id, sector.status, sector.data)).collect()
    };
    let from_cells = decoder(Effort::Normal).decode_bitstream(PLACE, &stored, None);
    assert!(!from_cells.whole && !from_cells.sectors.is_empty(), "{:?}", crate::statuses(&from_cells));
    assert!(summary(decode(as_in_a_file)) == summary(from_cells));
}
