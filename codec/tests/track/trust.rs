//! A sector that passes its check is called right only if the flux bears it out.

use std::f64::consts::TAU;

use fastrand::Rng;
use fluxlock_codec::{
    Bitstream, CellWriter, Effort, Encoding, Flux, Nanos, Precompensation, Sector, Speed, Status, Track,
};
use fluxlock_testdata::{DOUBLE_DENSITY, TICK, Wear, erase, flux, ibm, nine_sectors, remap, sectors};

use crate::{DEFINITIONS, PLACE, decode, decoder, described, right};

const EFFORTS: [Effort; 3] = [Effort::Fast, Effort::Normal, Effort::Deep];

/// The ticks in a turn at 300 rpm.
const TURN: u32 = 8_000_000;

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

/// Three turns of `track` with this much `jitter`, in cells, that is the same on every turn.
fn with_lasting_jitter(track: &Track, jitter: f64, seed: u64) -> Flux {
    let ticks = jitter * track.speed.unwrap().rate.cell().0 / TICK.0;
    remap(&flux(track, 3), |_, _, time| {
        let mut random = Rng::with_seed(Rng::with_seed(seed << 32 | u64::from(time % TURN)).u64(..));
        let normal = (-2.0 * (1.0 - random.f64()).ln()).sqrt() * (TAU * random.f64()).cos();
        Some((f64::from(time) + ticks * normal).round() as u32)
    })
}

#[test]
fn jitter_that_repeats_fools_an_8_bit_check_but_not_the_verdict() {
    for (layout, jitter) in [("northstar-mfm", 0.135), ("heath-h17", 0.14)] {
        let written = described(layout, PLACE, 10);
        let (mut called_right, mut fooled) = (0, 0);
        for seed in 0..120 {
            let read = decoder(Effort::Fast).decode(PLACE, &[with_lasting_jitter(&written, jitter, seed)]);
            called_right += right(&read, &written);
            let is_wrong = |sector: &&Sector| sector.data != written.sector(sector.id.sector).unwrap().data;
            fooled += read.sectors.iter().filter(|sector| sector.unsure).filter(is_wrong).count();
        }
        assert!(called_right > 200 && fooled > 0, "{layout}: {called_right} right, {fooled} caught");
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
