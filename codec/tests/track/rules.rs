//! Each rule of `verify`, just inside and just outside its limit, on flux built for it.

use std::sync::Arc;

use fluxlock_codec::layout::{Gaps, Ibm};
use fluxlock_codec::verify::{Evidence, Finding, Inspection, Rule, Verdict};
use fluxlock_codec::{
    Definitions, Effort, Encoding, Flux, Nanos, Place, Precompensation, Speed, Status, Track,
};
use fluxlock_testdata::{DOUBLE_DENSITY, TICK, Wear, erase, flux, ibm, nine_sectors, remap, sectors};

use crate::{DEFINITIONS, PLACE, decoder, described};

const CDC: &str = "cdc-9409";
const TEAC: &str = "teac-fd35f";
const MITSUBISHI: &str = "mitsubishi-m4854";
const FINCH: &str = "cdc-9410";
const SINGLE_DENSITY: Speed = Speed::new(125.0, 300.0);

fn inspect(rule: Rule, drive: &str, written: &Track, flux: Flux) -> Finding {
    // Made anew, so that it counts as a capture and not as stored cells.
    let flux = Flux::from_times(flux.tick(), flux.times().to_vec()).with_pulses(flux.pulses().to_vec());
    let decoder = decoder(Effort::Fast).with_layout(written.layout.clone().unwrap());
    let track = decoder.decode(written.place, std::slice::from_ref(&flux));
    let mut inspection = Inspection::new(DEFINITIONS.drive(drive));
    let expected: Vec<_> = written.sectors.iter().map(|sector| sector.id).collect();
    inspection.add_track(written.place, &track, &expected, Evidence::Flux(&flux));
    inspection
        .finish()
        .into_iter()
        .find(|finding| finding.rule == rule)
        .unwrap_or_else(|| panic!("no finding for {rule:?}"))
}

/// `measure` must give back each of two values, pass the first and come to `breach` on the second.
fn edge(inside: f64, outside: f64, tolerance: f64, breach: Verdict, measure: impl Fn(f64) -> Finding) {
    for (value, verdict) in [(inside, Verdict::Pass), (outside, breach)] {
        let finding = measure(value);
        assert!(
            (finding.measured.unwrap() - value).abs() <= tolerance && finding.verdict == verdict,
            "{value}: {finding:?}"
        );
    }
}

/// `rule` must count one fault in `damage`, and none without it.
fn counted(rule: Rule, breach: Verdict, drive: &str, written: &Track, damage: Flux) {
    edge(0.0, 1.0, 0.0, breach, |faults| {
        inspect(rule, drive, written, if faults > 0.0 { damage.clone() } else { flux(written, 2) })
    });
}

#[test]
fn structure() {
    let written = nine_sectors(PLACE);
    let changed = |change: fn(&mut Vec<fluxlock_codec::Sector>)| {
        let mut track = written.clone();
        change(&mut track.sectors);
        flux(&track, 2)
    };
    counted(Rule::DataCrc, Verdict::Fail, CDC, &written, changed(|sectors| sectors[2].status = Status::Bad));
    counted(Rule::Marks, Verdict::Fail, CDC, &written, changed(|sectors| sectors[2].status = Status::NoData));
    counted(
        Rule::MissingSector,
        Verdict::Fail,
        CDC,
        &written,
        changed(|sectors| sectors[2].status = Status::Missing),
    );
    counted(Rule::DuplicateSector, Verdict::Fail, CDC, &written, changed(|sectors| sectors[2].id.sector = 9));
    counted(
        Rule::MislabelledSector,
        Verdict::Fail,
        CDC,
        &written,
        changed(|sectors| sectors[2].id.cylinder = 8),
    );
    counted(Rule::Geometry, Verdict::Fail, CDC, &written, changed(|sectors| sectors[2].id.sector = 77));
    // The first ID's sector number is byte 164 of 6,250, and its data starts at byte 206.
    counted(
        Rule::IdCrc,
        Verdict::Fail,
        CDC,
        &written,
        erase(&flux(&written, 2), 164.1 / 6250.0..165.1 / 6250.0),
    );
    counted(
        Rule::Repeatability,
        Verdict::Warn,
        CDC,
        &written,
        remap(&flux(&written, 2), |turn, angle, time| {
            (turn == 0 || !(0.05..0.051).contains(&angle)).then_some(time)
        }),
    );
    let mut zeros = written.clone();
    zeros.sectors[0].data.fill(0);
    counted(
        Rule::IllegalCells,
        Verdict::Fail,
        CDC,
        &zeros,
        erase(&flux(&zeros, 2), 300.01 / 6250.0..300.13 / 6250.0),
    );
    edge(11.0, 10.0, 0.0, Verdict::Warn, |bytes| {
        inspect(
            Rule::SyncLength,
            CDC,
            &written,
            erase(&flux(&written, 2), 146.0 / 6250.0..(158.0 - bytes) / 6250.0),
        )
    });
    let high = ibm(PLACE, Encoding::Mfm, Speed::new(500.0, 300.0), written.sectors.clone());
    counted(Rule::Mode, Verdict::Fail, CDC, &written, flux(&high, 2));
}

#[test]
fn the_whole_disk() {
    let whole = |rule, drive, places: Vec<(Place, bool)>| {
        let mut inspection = Inspection::new(DEFINITIONS.drive(drive));
        for (place, flagged) in places {
            let mut track = nine_sectors(place);
            track.sectors[0].flagged = flagged;
            inspection.add_track(place, &track, &[], Evidence::Sectors);
        }
        inspection.finish().into_iter().find(|finding| finding.rule == rule).unwrap()
    };
    let flagged =
        |count: f64| (1..=count as u16).map(|cylinder| (Place::new(cylinder, 0), true)).collect::<Vec<_>>();
    edge(40.0, 41.0, 0.0, Verdict::Fail, |count| {
        whole(Rule::Cylinders, CDC, vec![(Place::new(count as u16 - 1, 0), false)])
    });
    edge(1.0, 2.0, 0.0, Verdict::Fail, |count| {
        whole(Rule::Heads, "shugart-sa410", vec![(Place::new(0, count as u8 - 1), false)])
    });
    edge(2.0, 3.0, 0.0, Verdict::Fail, |count| whole(Rule::DefectiveTracks, CDC, flagged(count)));
    edge(7.0, 8.0, 0.0, Verdict::Fail, |count| {
        whole(Rule::DefectiveTracks, FINCH, [flagged(count), vec![(Place::new(9, 1), true)]].concat())
    });
    edge(0.0, 1.0, 0.0, Verdict::Fail, |count| {
        whole(Rule::SoundAreas, FINCH, vec![(Place::new(603 + count as u16, 0), true)])
    });
    assert_eq!(whole(Rule::PostIndexGap, CDC, flagged(1.0)).verdict, Verdict::NotMeasurable);
    assert_eq!(whole(Rule::IndexPeriod, CDC, flagged(1.0)).verdict, Verdict::NotMeasurable);
    // Each sector takes 62 bytes besides its payload.
    edge(6250.0, 6251.0, 0.0, Verdict::Fail, |bytes| {
        let mut track = ibm(PLACE, Encoding::Mfm, DOUBLE_DENSITY, sectors(PLACE, 1..=6, 1024));
        track.sectors[5].size = bytes as usize - 5 * 1024 - 6 * 62;
        let mut inspection = Inspection::new(DEFINITIONS.drive(CDC));
        inspection.add_track(PLACE, &track, &[], Evidence::Sectors);
        inspection.finish().into_iter().find(|finding| finding.rule == Rule::TrackCapacity).unwrap()
    });
}

#[test]
fn gaps() {
    // A byte of MFM takes 32 us.
    let gap = |rule, set: fn(&mut Gaps, u16)| {
        move |micros: f64| {
            let mut gaps = Gaps::default();
            (gaps.index_mark, gaps.after_index, gaps.after_data) = (false, Some(40), Some(60));
            set(&mut gaps, (micros / 32.0) as u16);
            let written = Track::new(
                PLACE,
                Arc::new(Ibm::new(Encoding::Mfm).with_gaps(gaps)),
                DOUBLE_DENSITY,
                sectors(PLACE, 1..=9, 512),
            );
            // The drive that reads it turns fast, which must not shorten the gaps.
            let finding = inspect(rule, CDC, &written, flux(&written, 2).stretched(0.97));
            assert_eq!(finding.bytes, Some(micros / 32.0));
            finding
        }
    };
    edge(
        1024.0,
        992.0,
        0.0,
        Verdict::Fail,
        gap(Rule::PostIndexGap, |gaps, bytes| gaps.after_index = Some(bytes)),
    );
    edge(512.0, 480.0, 0.0, Verdict::Fail, gap(Rule::IdGap, |gaps, bytes| gaps.after_id = Some(bytes)));
    edge(
        1664.0,
        1632.0,
        0.0,
        Verdict::Fail,
        gap(Rule::SectorGap, |gaps, bytes| gaps.after_data = Some(bytes)),
    );
    edge(
        7200.0,
        7168.0,
        0.0,
        Verdict::Fail,
        gap(Rule::PreIndexGap, |gaps, bytes| gaps.after_index = Some(6250 - 9 * 574 - 8 * 60 - bytes)),
    );
}

#[test]
fn hard_sectors() {
    let with = |rule, preamble: f64, size: f64| {
        let mut definitions = Definitions::builtin();
        let record = "window = [1, 56]\nsync = '0xFB'\nfields = 'sector data check'\nchecks = [{ kind = 'crc', polynomial = 0x1021 }]";
        definitions.add(&format!("[[layout]]\nname = 'a'\nbase = 'cdc-9409-16-zeroes'\nsize = {size}\n[[layout.data]]\npreamble = {preamble}\n{record}")).unwrap();
        let written = Track::new(
            PLACE,
            definitions.layout("a").unwrap().clone(),
            SINGLE_DENSITY,
            sectors(PLACE, 0..16, size as usize),
        );
        inspect(rule, CDC, &written, flux(&written, 2))
    };
    edge(24.0, 23.0, 0.1, Verdict::Fail, |bytes| with(Rule::Preamble, bytes, 128.0));
    edge(148.0, 149.0, 0.1, Verdict::Fail, |bytes| with(Rule::UserBytes, 24.0, bytes - 4.0));
    edge(15.25, 14.25, 0.1, Verdict::Fail, |bytes| with(Rule::Postamble, 195.25 - 132.0 - bytes, 128.0));

    let written = described("cdc-9409-10-zeroes", PLACE, 10);
    edge(3.5, 3.7, 0.05, Verdict::Fail, |percent| {
        let whole = flux(&written, 2);
        let mut pulses = whole.pulses().to_vec();
        pulses[3] += (8000.0 * percent) as u32;
        pulses[4] += (4000.0 * percent) as u32;
        inspect(Rule::HoleSpacing, CDC, &written, whole.with_pulses(pulses))
    });
    let mut swapped = written.clone();
    swapped.sectors.swap(2, 3);
    edge(0.0, 2.0, 0.0, Verdict::Fail, |count| {
        inspect(Rule::HeaderHole, CDC, &written, flux(if count > 0.0 { &swapped } else { &written }, 2))
    });
}

#[test]
fn speed() {
    let written = nine_sectors(PLACE);
    let stretched =
        |rule, drive, factor: f64| inspect(rule, drive, &written, flux(&written, 2).stretched(factor));
    for sign in [1.0, -1.0] {
        edge(1.45 * sign, 1.55 * sign, 0.01, Verdict::Fail, |percent| {
            stretched(Rule::IndexPeriod, TEAC, 1.0 + percent / 100.0)
        });
    }
    edge(3.65, 3.75, 0.01, Verdict::Fail, |percent| {
        stretched(Rule::Speed, CDC, 1.0 / (1.0 + percent / 100.0))
    });
    edge(-3.45, -3.55, 0.01, Verdict::Fail, |percent| {
        stretched(Rule::Speed, CDC, 1.0 / (1.0 + percent / 100.0))
    });
    assert_eq!(stretched(Rule::BitsPerTurn, CDC, 1.05).measured, Some(0.0));
    let rigid = described("finch", PLACE, 32);
    edge(2.9, 3.1, 0.01, Verdict::Fail, |percent| {
        inspect(Rule::DataRate, FINCH, &rigid, flux(&rigid, 1).stretched(1.0 / (1.0 + percent / 100.0)))
    });
    edge(1.8, 2.2, 0.15, Verdict::Fail, |percent| {
        let mut finding = inspect(
            Rule::InstantSpeed,
            TEAC,
            &written,
            Wear { flutter: percent / 100.0, ..Wear::default() }.apply(&flux(&written, 2), Nanos(2000.0), 0),
        );
        finding.measured = finding.measured.map(f64::abs);
        finding
    });

    let written_fast = |rule, place, percent: f64| {
        let written = ibm(
            place,
            Encoding::Mfm,
            Speed::new(250.0 * (1.0 + percent / 100.0), 300.0),
            sectors(place, 1..=9, 512),
        );
        inspect(rule, CDC, &written, flux(&written, 2))
    };
    edge(3.9, 4.1, 0.01, Verdict::Fail, |percent| written_fast(Rule::BitsPerTurn, PLACE, percent));
    edge(-4.1, -4.3, 0.01, Verdict::Fail, |percent| written_fast(Rule::BitsPerTurn, PLACE, percent));
    edge(6105.0, 6117.0, 2.0, Verdict::Fail, |bpi| {
        written_fast(Rule::Density, Place::new(39, 1), (bpi / 5877.0 - 1.0) * 100.0)
    });
}

/// `written`, with one transition late by `nanos` on every turn: the first in sector 1's payload for
/// which `chosen` holds of its cell, and of the cells before and after it.
fn with_one_late(written: &Track, nanos: f64, chosen: impl Fn(u32, u32, u32) -> bool) -> Flux {
    let fine = written.encode().unwrap().to_flux(Nanos(5.0), 2, Precompensation::NONE);
    let cell = (written.speed.unwrap().rate.cell().0 / 5.0) as u32;
    let late = fine.times()[2000..]
        .windows(3)
        .find(|near| chosen(near[1] / cell - 1, (near[1] - near[0]) / cell, (near[2] - near[1]) / cell))
        .unwrap()[1];
    remap(&fine, |_, _, time| {
        Some(if time % 40_000_000 == late { time.wrapping_add_signed((nanos / 5.0) as i32) } else { time })
    })
}

#[test]
fn pulses() {
    let (double, single) =
        (nine_sectors(PLACE), ibm(PLACE, Encoding::Fm, SINGLE_DENSITY, sectors(PLACE, 1..=9, 256)));
    edge(780.0, 860.0, 30.0, Verdict::Fail, |nanos| {
        inspect(Rule::ClockJitter, CDC, &single, with_one_late(&single, nanos, |cell, _, _| cell % 2 == 0))
    });
    edge(390.0, 430.0, 15.0, Verdict::Fail, |nanos| {
        inspect(Rule::DataJitter, CDC, &single, with_one_late(&single, nanos, |cell, _, _| cell % 2 == 1))
    });
    edge(19.5, 20.5, 0.2, Verdict::Fail, |percent| {
        inspect(
            Rule::ShortInterval,
            MITSUBISHI,
            &double,
            with_one_late(&double, percent * 40.0, |_, before, _| before == 2),
        )
    });
    edge(19.5, 20.5, 0.2, Verdict::Fail, |percent| {
        inspect(
            Rule::LongInterval,
            MITSUBISHI,
            &single,
            with_one_late(&single, percent * 80.0, |_, before, _| before == 2),
        )
    });
    // No one shift within a window can put an interval of three cells a fifth out, so two share it.
    edge(19.5, 20.5, 0.3, Verdict::Fail, |percent| {
        let late = with_one_late(&double, percent * 30.0, |_, before, _| before == 3);
        let moved = late.times().iter().position(|time| time % 400 != 0).unwrap();
        let before = late.times()[moved - 1];
        inspect(
            Rule::MiddleInterval,
            MITSUBISHI,
            &double,
            remap(&late, |_, _, time| {
                Some(time - u32::from(time % 40_000_000 == before) * (percent * 6.0) as u32)
            }),
        )
    });
    for (rule, sign) in [(Rule::EarlyStrobe, 1.0), (Rule::LateStrobe, -1.0)] {
        edge(0.0, 1.0, 0.0, Verdict::Warn, |count| {
            inspect(
                rule,
                TEAC,
                &double,
                with_one_late(&double, sign * (670.0 + 80.0 * count), |_, _, _| true),
            )
        });
    }
    let worn =
        |rule, wear: Wear| inspect(rule, TEAC, &double, wear.apply(&flux(&double, 2), Nanos(2000.0), 1));
    edge(640.0, 560.0, 25.0, Verdict::Fail, |margin| {
        let late = with_one_late(&double, 700.0, |_, _, _| true);
        let early = late.times()[2500];
        inspect(
            Rule::WindowMargin,
            TEAC,
            &double,
            remap(&late, |_, _, time| {
                Some(time - u32::from(time % 40_000_000 == early) * ((1300.0 - margin) / 5.0) as u32)
            }),
        )
    });
    assert!(
        (worn(Rule::Asymmetry, Wear { asymmetry: 0.1, ..Wear::default() }).measured.unwrap() - 200.0).abs()
            < 3.0
    );
    assert!(
        (worn(Rule::RmsJitter, Wear { jitter: 0.05, flutter: 0.01, ..Wear::default() }).measured.unwrap()
            - 100.0)
            .abs()
            < 3.0
    );
    let precompensated =
        double.encode().unwrap().to_flux(TICK, 2, Precompensation::new(Encoding::Mfm, Nanos(250.0)));
    assert!((inspect(Rule::PeakShift, CDC, &double, precompensated).measured.unwrap() + 250.0).abs() < 3.0);
}

#[test]
fn precompensation_follows_the_9409_pattern_table() {
    let mut cells = fluxlock_codec::CellWriter::default();
    Encoding::Mfm.write(&mut cells, &[0b0101_1010, 0b0001_0100, 0b1010_1010]);
    let stream = fluxlock_codec::Bitstream::new(cells.finish(), Nanos(2000.0));
    let shifted = stream.to_flux(Nanos(1.0), 1, Precompensation::new(Encoding::Mfm, Nanos(250.0)));
    let shifts: Vec<(usize, i64)> = stream
        .cells
        .transitions()
        .zip(shifted.times())
        .map(|(cell, &time)| (cell, i64::from(time) - 2000 * (cell as i64 + 1)))
        .filter(|shift| shift.1 != 0)
        .collect();
    // Late in 011, early in 110, late in 1000 and early in 0001.
    assert_eq!(shifts, [(7, 250), (9, -250), (16, 250), (20, -250)]);
}
