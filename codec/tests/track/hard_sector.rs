//! Hard-sector and rigid layouts.

use fluxlock_codec::layout::Layout;
use fluxlock_codec::{Effort, Flux, Method, Place, Sector, SectorId, Status};
use fluxlock_testdata::{Wear, erase, flux, lasting_noise, remap};

use crate::{DEFINITIONS, PLACE, decode, decoder, described, right};

#[test]
fn every_described_layout_is_detected_and_read() {
    for layout in DEFINITIONS.layouts() {
        let count = layout.holes().unwrap_or(17);
        let written = described(layout.name(), PLACE, count);
        let worn = Wear { jitter: 0.05, ..Wear::default() }.apply(
            &flux(&written, 2),
            layout.speed().unwrap().rate.cell(),
            2,
        );
        let read = decode(worn);
        assert_eq!(right(&read, &written), count.into(), "{}", layout.name());
        // The ECC is one of the forms that a Micropolis record may take.
        assert_eq!(read.layout.unwrap().name(), layout.name().replace("vector-ecc", "micropolis"));
    }
}

#[test]
fn records_have_the_published_checksums() {
    let record = |layout: &str, place, number, data: Vec<u8>| {
        DEFINITIONS
            .layout(layout)
            .unwrap()
            .write_record(&Sector::new(SectorId::new(place, number, 256), data))
    };
    assert_eq!(record("micropolis", Place::new(0, 0), 0, vec![0xE5; 256])[269], 0xE4);
    assert_eq!(
        record("vector-ecc", Place::new(1, 0), 2, (0..=255).collect())[269..],
        *b"\x02\xC9\x18\x0F\x7F\xAA"
    );
}

/// The part of `flux` from the pulse `first` on, with `pulses` of them.
fn from_hole(flux: &Flux, first: usize, pulses: usize) -> Flux {
    let kept = &flux.pulses()[first..first + pulses];
    let times = flux.times().iter().filter(|time| (kept[0]..kept[pulses - 1]).contains(time));
    Flux::from_times(flux.tick(), times.map(|time| time - kept[0]).collect())
        .with_pulses(kept.iter().map(|pulse| pulse - kept[0]).collect())
}

#[test]
fn holes_are_numbered_from_any_start_despite_a_missed_or_doubled_pulse() {
    // Nothing but the holes says which sector is which.
    let written = described("northstar-mfm", PLACE, 10);
    let whole = flux(&written, 4);
    for first in 0..11 {
        assert_eq!(right(&decode(from_hole(&whole, first, 14)), &written), 10, "from pulse {first}");
        let part = from_hole(&whole, first, 24);
        let (mut missed, mut doubled) = (part.pulses().to_vec(), part.pulses().to_vec());
        missed.remove(5);
        doubled.push(doubled[5] + 8000);
        for pulses in [missed, doubled] {
            assert_eq!(
                right(&decode(part.clone().with_pulses(pulses)), &written),
                10,
                "from pulse {first}, with a fault"
            );
        }
    }
}

#[test]
fn one_pulse_a_turn_at_sector_0_or_at_the_index_hole() {
    let written = described("northstar-fm", PLACE, 10);
    for first in [0, 10] {
        let part = from_hole(&flux(&written, 4), first, 23);
        let pulses = part.pulses().iter().copied().step_by(11).collect();
        assert_eq!(right(&decode(part.with_pulses(pulses)), &written), 10, "from pulse {first}");
    }
}

#[test]
fn without_an_index_hole_unnumbered_sectors_are_not_guessed() {
    let written = described("northstar-mfm", PLACE, 10);
    assert_eq!(right(&decode(from_hole(&flux(&written, 2), 2, 7)), &written), 0);
}

#[test]
fn a_soft_format_on_hard_sector_media() {
    let written = fluxlock_testdata::nine_sectors(PLACE);
    let holes = flux(&described("micropolis", PLACE, 16), 2).pulses().to_vec();
    let read = decode(flux(&written, 2).with_pulses(holes));
    assert_eq!((right(&read, &written), read.holes), (9, Some(16)));
}

#[test]
fn a_blank_stretch_does_not_pass_an_8_bit_checksum() {
    let written = described("northstar-mfm", PLACE, 10);
    let read = decode(erase(&flux(&written, 2), 0.306..0.399));
    assert_eq!((right(&read, &written), read.sector(3).unwrap().status), (9, Status::Bad));
}

#[test]
fn noise_never_passes_an_8_bit_checksum_even_if_it_repeats() {
    let written = described("altair", PLACE, 32);
    let clean = flux(&written, 2);
    let is_in_mid_sector = |angle: f64| (0.5..0.53).contains(&(angle * 32.0).fract());
    for seed in 0..24 {
        assert_eq!(right(&decode(lasting_noise(&clean, is_in_mid_sector, seed)), &written), 0);
    }
}

#[test]
fn a_burst_on_a_rigid_disk_is_corrected_and_marked() {
    let written = described("finch-ecc", PLACE, 23);
    let damaged =
        remap(&flux(&written, 1), |_, angle, time| (!(0.5..0.50005).contains(&angle)).then_some(time));
    let read = decoder(Effort::Fast).decode(PLACE, &[damaged]);
    let recovered: Vec<_> =
        read.sectors.iter().filter_map(|sector| Some((sector.id.sector, sector.recovery?.method))).collect();
    assert_eq!((right(&read, &written), recovered), (23, vec![(11, Method::Burst)]));
}
