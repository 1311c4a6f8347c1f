//! The rules that hold whatever the drive: of the layout, the format and the standard controller.

use std::sync::Arc;

use fluxlock_codec::layout::{Gaps, Ibm};
use fluxlock_codec::verify::{Blueprint, Evidence, Finding, Inspection, Rule, Verdict};
use fluxlock_codec::{Effort, Encoding, Flux, Nanos, Place, Precompensation, Speed, Status, Track};
use fluxlock_testdata::{DOUBLE_DENSITY, TICK, Wear, erase, flux, ibm, nine_sectors, remap, sectors};

use super::plan::{CELL, HardPlan, Plan};
use super::{finding, findings};
use crate::{DEFINITIONS, PLACE, decoder};

const CDC: &str = "cdc-9409";
const SINGLE_DENSITY: Speed = Speed::new(125.0, 300.0);

fn inspect(drive: &str, written: &Track, flux: Flux) -> Vec<Finding> {
    // Made anew, so that it counts as a capture and not as stored cells.
    let flux = Flux::from_times(flux.tick(), flux.times().to_vec()).with_pulses(flux.pulses().to_vec());
    let decoder = decoder(Effort::Fast).with_layout(written.layout.clone().unwrap());
    let track = decoder.decode(written.place, std::slice::from_ref(&flux));
    let mut inspection = Inspection::new(DEFINITIONS.drive(drive));
    let expected: Vec<_> = written.sectors.iter().map(|sector| sector.id).collect();
    inspection.add_track(written.place, &track, &expected, Evidence::Flux(&flux));
    inspection.finish()
}

/// `rule` must count one fault in `damage`, and none without it.
fn counted(rule: Rule, breach: Verdict, drive: &str, written: &Track, damage: Flux) {
    for (flux, verdict, count) in [(flux(written, 2), Verdict::Pass, 0.0), (damage, breach, 1.0)] {
        let found = finding(rule, inspect(drive, written, flux));
        assert_eq!((found.verdict, found.measured), (verdict, Some(count)), "{found:?}");
    }
}

#[test]
fn each_fault_of_structure_is_counted_once() {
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
}

fn double_density() -> Plan {
    Plan::new(Encoding::Mfm, DOUBLE_DENSITY)
}

/// The format that a new [`Plan`] in MFM keeps to.
fn blueprint() -> Blueprint {
    let mut gaps = Gaps::default();
    gaps.index_mark = false;
    gaps.after_index = Some(80);
    gaps.after_data = Some(60);
    let layout = Arc::new(Ibm::new(Encoding::Mfm).with_gaps(gaps));
    Blueprint::of("test", &Track::new(PLACE, layout, DOUBLE_DENSITY, sectors(PLACE, 1..=6, 256))).unwrap()
}

/// With no drive, `rule` must pass when `change` is given `inside`, and warn when it is given `outside`.
fn warns_between(rule: Rule, base: &Plan, [inside, outside]: [usize; 2], change: impl Fn(&mut Plan, usize)) {
    for turns in 1..=3 {
        for (value, verdict) in [(inside, Verdict::Pass), (outside, Verdict::Warn)] {
            let mut plan = base.clone();
            change(&mut plan, value);
            let found = finding(rule, findings(None, &[plan.turn().captured(turns)], &[blueprint()]));
            assert!(found.verdict == verdict && found.limit.is_some(), "{value}, {turns} turns: {found:?}");
        }
    }
}

#[test]
fn a_track_is_held_to_its_format() {
    let plan = double_density();
    // 1 ms is 31.25 bytes.
    for edge in [[48, 47], [112, 113]] {
        warns_between(Rule::FormatIndexGap, &plan, edge, |plan, bytes| plan.lead = bytes);
    }
    // 4.2 % of 34 bytes, and one more, are 2.4.
    for edge in [[19, 18], [25, 26]] {
        warns_between(Rule::FormatIdGap, &plan, edge, |plan, bytes| plan.id_gap = bytes);
    }
    // 4.2 % of 290 bytes, and one more, are 13.2.
    for edge in [[46, 45], [74, 75]] {
        warns_between(Rule::FormatSectorGap, &plan, edge, |plan, bytes| plan.sector_gap = bytes);
    }
    for edge in [[959, 957], [1039, 1041]] {
        warns_between(Rule::FormatBitsPerTurn, &plan, edge, |plan, part| plan.density = part as f64 / 1000.0);
    }
    warns_between(Rule::SyncLength, &plan, [11, 10], |plan, bytes| plan.sync = bytes);
    warns_between(Rule::FormatDataMark, &plan, [0xFB, 0xF8], |plan, mark| plan.data_mark = mark as u8);
    warns_between(Rule::FormatOrder, &plan, [2, 3], |plan, other| plan.sectors.swap(2, other));
    warns_between(Rule::FormatOrder, &plan, [0, 1], |plan, skew| plan.sectors.rotate_left(skew));

    let with_index_mark = Blueprint::of("ibm", &nine_sectors(PLACE)).unwrap();
    for (blueprint, verdict) in [(blueprint(), Verdict::Pass), (with_index_mark, Verdict::Warn)] {
        let found = finding(Rule::FormatIndexMark, findings(None, &[plan.turn().captured(2)], &[blueprint]));
        assert_eq!(found.verdict, verdict);
    }
}

#[test]
fn of_several_formats_the_closest_is_cited() {
    let other = Blueprint::of("other", &nine_sectors(PLACE)).unwrap();
    let found = findings(None, &[double_density().turn().captured(1)], &[other, blueprint()]);
    assert_eq!(found[0].verdict, Verdict::Pass);
    assert_eq!(finding(Rule::FormatSectorGap, found).source, "test, which has 60 bytes");
}

#[test]
fn a_track_is_held_to_the_standard_controller() {
    let (single, double) = (Plan::new(Encoding::Fm, SINGLE_DENSITY), double_density());
    // A rewrite of 256 bytes covers 309.5 in MFM, where the next ID comes 308 and gap 3 after this one.
    // In FM the two figures are 288.6 and 282.
    for (plan, sync, reach, stale, margin) in
        [(&double, [7, 6], [27, 28], [7, 6], [10, 9]), (&single, [3, 2], [23, 24], [5, 4], [11, 10])]
    {
        warns_between(Rule::ControllerSync, plan, sync, |plan, bytes| plan.sync = bytes);
        warns_between(Rule::ControllerReach, plan, reach, |plan, bytes| plan.id_gap = bytes);
        warns_between(Rule::RewriteStaleMark, plan, stale, |plan, bytes| plan.id_gap = bytes);
        warns_between(Rule::RewriteMargin, plan, margin, |plan, bytes| plan.sector_gap = bytes);
        warns_between(Rule::ControllerSectors, plan, [1024, 2048], |plan, size| {
            plan.sectors = vec![(1, size)]
        });
    }
}

#[test]
fn an_index_inside_the_last_sector_fails_with_any_number_of_turns() {
    let mut plan = double_density();
    plan.leave_before_index(10);
    // The index falls in the payload, in the sync before it, and in gap 2.
    for overlap in [25, 268, 285] {
        let mut turn = plan.turn();
        let late = f64::from(overlap + 10) * 16.0 * CELL;
        turn.times.iter_mut().for_each(|time| *time = (*time + late) % turn.period);
        turn.times.sort_by(f64::total_cmp);
        for turns in 1..=4 {
            let found = findings(DEFINITIONS.drive(CDC), &[turn.captured(turns)], &[]);
            assert_ne!(finding(Rule::Repeatability, found.clone()).verdict, Verdict::Warn);
            let gap = finding(Rule::PreIndexGap, found);
            assert_eq!((gap.verdict, gap.bytes), (Verdict::Fail, Some(-f64::from(overlap))), "{turns} turns");
        }
    }
}

#[test]
fn headers_must_keep_step_with_their_holes_from_whatever_number() {
    let judged = |numbers: Vec<u8>| {
        let (encoding, speed) = (Encoding::Fm, SINGLE_DENSITY);
        let plan = HardPlan { encoding, speed, numbers, is_blank: false, preamble: 24.0, record: 132 };
        let found = findings(DEFINITIONS.drive(CDC), &[plan.turn().captured(2)], &[]);
        assert_eq!(finding(Rule::HoleSpacing, found.clone()).limit, None);
        let found = finding(Rule::HeaderHole, found);
        (found.verdict, found.measured.unwrap())
    };
    assert_eq!(judged((0..16).collect()), (Verdict::Pass, 0.0));
    assert_eq!(judged((1..=16).collect()), (Verdict::Pass, 0.0));
    assert_eq!(judged((5..16).chain(0..5).collect()), (Verdict::Warn, 16.0));
    // The header at hole 4 claims the number that the one at hole 9 rightly has.
    assert_eq!(judged((0..16).map(|hole| if hole == 4 { 9 } else { hole }).collect()), (Verdict::Fail, 1.0));
}

#[test]
fn the_finch_must_be_sound_just_after_the_index() {
    for (lead, verdict) in [(70, Verdict::Pass), (30, Verdict::Fail)] {
        let mut turn = Plan { lead, ..Plan::new(Encoding::Mfm, Speed::new(6451.2, 3600.0)) }.turn();
        // One clock of the first sync field is lost.
        let lost = turn.times.partition_point(|&time| time < (lead + 5) as f64 * 16.0 * CELL);
        turn.times.remove(lost);
        let found = findings(DEFINITIONS.drive("cdc-9410"), &[turn.captured(2)], &[]);
        assert_eq!(finding(Rule::SoundAreas, found).verdict, verdict);
    }
}

#[test]
fn a_strobe_warns_of_a_pulse_in_the_outer_part_of_its_window() {
    for (rule, side) in [(Rule::EarlyStrobe, 1.0), (Rule::LateStrobe, -1.0)] {
        for (cells, verdict) in [(0.335, Verdict::Pass), (0.375, Verdict::Warn)] {
            let mut turn = double_density().turn();
            turn.times[2300] += side * cells * CELL;
            assert_eq!(finding(rule, findings(None, &[turn.captured(2)], &[])).verdict, verdict);
        }
    }
}

#[test]
fn shifts_without_a_limit_are_measured() {
    let written = nine_sectors(PLACE);
    for (rule, wear, nanos) in [
        (Rule::Asymmetry, Wear { asymmetry: 0.1, ..Wear::default() }, 200.0),
        (Rule::RmsJitter, Wear { jitter: 0.05, flutter: 0.01, ..Wear::default() }, 100.0),
    ] {
        let found = finding(rule, inspect(CDC, &written, wear.apply(&flux(&written, 2), Nanos(2000.0), 1)));
        assert!((found.measured.unwrap() - nanos).abs() < 3.0 && found.limit.is_none(), "{found:?}");
    }
}

#[test]
fn precompensation_is_judged_where_the_flux_can_show_it() {
    let verdict = |cylinder, nanos, jitter| {
        let mut turn = Plan { place: Place::new(cylinder, 0), ..double_density() }.turn();
        turn.precompensate(nanos);
        let mut capture = turn.captured(2);
        capture.flux = Wear { jitter, ..Wear::default() }.apply(&capture.flux, Nanos(2000.0), 1);
        let found = finding(Rule::Precompensation, findings(DEFINITIONS.drive(CDC), &[capture], &[]));
        assert!(found.measured.is_none_or(|measured| (measured - nanos).abs() < 30.0), "{nanos}: {found:?}");
        assert_eq!(found.limit.is_some(), found.measured.is_some(), "{nanos}: {found:?}");
        found.verdict
    };
    for (cylinder, jitter) in [(0, 0.0), (39, 0.0), (0, 0.03)] {
        let verdicts = [250.0, 0.0, -250.0, 500.0].map(|nanos| verdict(cylinder, nanos, jitter));
        assert_eq!(verdicts, [Verdict::Pass, Verdict::Warn, Verdict::Warn, Verdict::Warn]);
    }
    // On an inner track of a real capture, reading may have cancelled all of it.
    assert_eq!([0.0, 500.0].map(|nanos| verdict(39, nanos, 0.03)), [Verdict::NotMeasurable, Verdict::Warn]);
}

#[test]
fn much_precompensation_on_noise_free_flux_gives_no_warning() {
    // Some fill bytes have few of the shortest intervals, and shifted ones then mislead the PLO.
    for first in (0..=255u8).step_by(18) {
        let mut written = ibm(PLACE, Encoding::Mfm, Speed::new(500.0, 300.0), sectors(PLACE, 1..=18, 512));
        for sector in &mut written.sectors {
            sector.data.fill(first.wrapping_add(sector.id.sector - 1));
        }
        let shifted =
            written.encode().unwrap().to_flux(TICK, 2, Precompensation::new(Encoding::Mfm, Nanos(300.0)));
        let found = inspect("no drive", &written, shifted);
        for rule in [Rule::Repeatability, Rule::SyncLength] {
            assert_eq!(finding(rule, found.clone()).verdict, Verdict::Pass, "{rule:?} from {first:02X}");
        }
    }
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
