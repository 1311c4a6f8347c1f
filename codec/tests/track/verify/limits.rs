//! Every limit of every drive: a capture just inside it and one just outside, in each of the drive's
//! modes, with one, two and three turns.

use fluxlock_codec::drive::{Figure, Mode};
use fluxlock_codec::verify::{Authority, Limit, Rule, Verdict};
use fluxlock_codec::{Encoding, Nanos, Place, Speed};

use super::page::{self, Row};
use super::plan::{CELL, Capture, HardPlan, Plan, Turn};
use super::{finding, findings};
use crate::DEFINITIONS;

const GAPS: [Rule; 4] = [Rule::PostIndexGap, Rule::IdGap, Rule::SectorGap, Rule::PreIndexGap];
const SLOTS: [Rule; 3] = [Rule::Preamble, Rule::UserBytes, Rule::Postamble];

/// A transition in the middle of the first sector's payload, in every [`Plan`].
const IN_PAYLOAD: usize = 2300;

/// The values just inside and just outside a limit, and how near to them the measurement must come.
struct Edge {
    inside: f64,
    outside: f64,
    precision: f64,
}

fn edge(rule: Rule, limit: Limit, plan: &Plan) -> Edge {
    let (value, outward) = match limit {
        Limit::AtMost(most) => (most, 1.0),
        Limit::AtLeast(least) => (least, -1.0),
    };
    let around = |step: f64, precision| Edge {
        inside: value - outward * step,
        outside: value + outward * step,
        precision,
    };
    match (rule, rule.unit()) {
        _ if GAPS.contains(&rule) => {
            let byte = byte_micros(plan);
            let inside = (value / byte).ceil() * byte;
            Edge { inside, outside: inside - byte, precision: 0.01 }
        }
        (Rule::TrackCapacity, _) => {
            let sizes = || fillings(plan).into_iter().map(|filling| filling.bytes);
            let inside = sizes().filter(|&bytes| bytes <= value).fold(0.0, f64::max);
            Edge {
                inside,
                outside: sizes().filter(|&bytes| bytes > value).fold(f64::MAX, f64::min),
                precision: 0.0,
            }
        }
        (Rule::Postamble, _) => around(0.5, 0.25),
        (Rule::Density, _) => around(value * 0.001, 3.0),
        (Rule::Precompensation, _) => around(15.0, 10.0),
        (Rule::IndexWander, _) => around(10.0, 2.0),
        (Rule::ShortInterval | Rule::MiddleInterval | Rule::LongInterval, _) => around(0.5, 0.2),
        (_, "ns") => around(value * 0.06, value * 0.05),
        (_, "%") => around(0.05, 0.02),
        _ => Edge { inside: value, outside: value + outward, precision: 0.0 },
    }
}

fn byte_micros(plan: &Plan) -> f64 {
    8000.0 / plan.speed.rate.0
}

/// One way to fill a track: so many sectors, with so many blocks of 128 bytes among them.
struct Filling {
    sectors: usize,
    blocks: usize,
    /// What they take with standard framing, and no gap 3.
    bytes: f64,
}

fn fillings(plan: &Plan) -> Vec<Filling> {
    let filling = |sectors, blocks, framing: usize| Filling {
        sectors,
        blocks,
        bytes: (blocks * 128 + sectors * framing) as f64,
    };
    if plan.is_finch() {
        return (1..60).map(|sectors| filling(sectors, 2 * sectors, 48)).collect();
    }
    let framing = if plan.encoding == Encoding::Fm { 33 } else { 62 };
    // Each sector has 128 or 256 bytes.
    (1..70)
        .flat_map(|sectors| (sectors..=2 * sectors).map(move |blocks| filling(sectors, blocks, framing)))
        .collect()
}

/// A hard-sector track in which `rule` measures `value`.
fn hard_track(row: &Row, mode: &Mode, value: f64) -> Turn {
    let scale = fm_bytes(mode);
    let holes: u8 = row.applies_to[..2].parse().unwrap();
    let mut plan = HardPlan {
        encoding: mode.encoding,
        speed: mode.speed(),
        numbers: (0..holes).collect(),
        is_blank: row.applies_to.contains("blank"),
        preamble: 24.0 * scale,
        record: if holes == 16 { 136 } else { 250 } * scale as usize,
    };
    match row.rule {
        Rule::Preamble => plan.preamble = value,
        Rule::UserBytes => plan.record = value as usize,
        _ => plan.preamble = plan.slot() - plan.record as f64 - value,
    }
    plan.turn()
}

/// The bytes of `mode` that last as long as one of FM.
fn fm_bytes(mode: &Mode) -> f64 {
    if mode.encoding == Encoding::Fm { 1.0 } else { 2.0 }
}

/// Changes the layout of the track until `rule` measures `value`, if the layout is what it measures.
fn lay_out(plan: &mut Plan, row: &Row, mode: &Mode, value: f64) {
    let stated = |figure| row.drive().figure(Some(mode), figure).unwrap().value;
    let bytes = (value / byte_micros(plan)).round() as usize;
    let is_fault = value > 0.0;
    match row.rule {
        Rule::Cylinders => plan.place.cylinder = value as u16 - 1,
        Rule::Heads => plan.place.head = value as u8 - 1,
        Rule::Mode if plan.is_finch() && is_fault => {
            *plan = Plan::new(Encoding::Mfm, Speed::new(500.0, 300.0))
        }
        Rule::Mode if !plan.is_finch() => plan.density = if is_fault { 1.085 } else { 1.075 },
        Rule::TrackCapacity => {
            let filling = fillings(plan).into_iter().find(|filling| filling.bytes == value).unwrap();
            let size = |at: usize| if at < filling.blocks - filling.sectors { 256 } else { 128 };
            plan.sectors = (0..filling.sectors).map(|at| (at as u8 + 1, size(at))).collect();
            // Short gaps make the room that the standard ones would not leave.
            plan.lead = 12;
            plan.id_gap = 2;
            plan.sector_gap = 2;
        }
        Rule::DataCrc => {
            plan.has_bad_sector = is_fault;
            plan.has_flag = true;
        }
        Rule::SoundAreas => {
            plan.has_bad_sector = true;
            // Cylinder 604 is the last, which must be sound.
            plan.place.cylinder = if is_fault { 604 } else { 603 };
        }
        Rule::Pad => plan.lacks_pad = is_fault,
        Rule::SyncLength => plan.sync = value as usize,
        Rule::PostIndexGap => plan.lead = bytes,
        Rule::IdGap => plan.id_gap = bytes,
        Rule::SectorGap => plan.sector_gap = bytes,
        Rule::PreIndexGap => plan.leave_before_index(bytes),
        Rule::BitsPerTurn => plan.density = 1.0 + value / 100.0,
        Rule::Density => {
            plan.place = Place::new(stated(Figure::Cylinders) as u16 - 1, 1);
            plan.density = value / stated(Figure::BitDensity);
        }
        _ => {}
    }
}

/// Changes the timing of the turn until `rule` measures `value`, if timing is what it measures.
fn retime(turn: &mut Turn, plan: &Plan, rule: Rule, value: f64) {
    let ratio = 1.0 + value / 100.0;
    let ticks = value / turn.tick.0;
    let first = |is_wanted: &dyn Fn(usize) -> bool| (IN_PAYLOAD..).find(|&at| is_wanted(at)).unwrap();
    match rule {
        Rule::IndexPeriod => turn.tick = Nanos(turn.tick.0 * ratio),
        Rule::Speed | Rule::DataRate => turn.tick = Nanos(turn.tick.0 / ratio),
        // The drive that reads the gaps turns fast, which must not shorten them.
        _ if GAPS.contains(&rule) => turn.tick = Nanos(turn.tick.0 * 0.99),
        Rule::InstantSpeed => {
            // The speed changes around the first ID, and that moves the mean of all the IDs a little.
            let ids = plan.sectors.len() as f64;
            let saved = 1.0 - (ids - 1.0) / (ids * ratio - 1.0);
            let (start, length) = (plan.lead as f64 * 16.0 * CELL, 24.0 * 16.0 * CELL);
            turn.times.iter_mut().for_each(|time| *time -= saved * (*time - start).clamp(0.0, length));
            turn.period -= saved * length;
        }
        Rule::ClockJitter | Rule::DataJitter => {
            let at = first(&|at| (turn.times[at] / CELL) as u32 % 2 == u32::from(rule == Rule::DataJitter));
            turn.times[at] += ticks;
        }
        Rule::ShortInterval | Rule::MiddleInterval | Rule::LongInterval => {
            let cells = match (rule, plan.encoding) {
                (Rule::ShortInterval, Encoding::Fm) => 1,
                (Rule::ShortInterval, _) | (_, Encoding::Fm) => 2,
                (Rule::MiddleInterval, _) => 3,
                _ => 4,
            };
            // Two pulses share the error, or one would leave its window. The first pulls the PLO its way.
            let at = first(&|at| turn.cells_before(at) == cells);
            let error = f64::from(cells) * CELL * value / 100.0;
            turn.times[at - 1] -= 0.55 * error;
            turn.times[at] += 0.45 * error;
        }
        Rule::WindowMargin => {
            turn.times[IN_PAYLOAD] += (CELL - ticks) / 2.0;
            turn.times[IN_PAYLOAD + 41] -= (CELL - ticks) / 2.0;
        }
        Rule::Precompensation => turn.precompensate(value),
        _ => {}
    }
}

/// The captures on which the row's rule measures `value`.
fn captures(row: &Row, mode: &Mode, value: f64, turns: u8) -> Vec<Capture> {
    if SLOTS.contains(&row.rule) {
        return vec![hard_track(row, mode, value).captured(turns)];
    }
    let mut plan = Plan::new(mode.encoding, mode.speed());
    if row.rule == Rule::DefectiveTracks {
        let mut places: Vec<Place> = (1..=value as u16).map(|cylinder| Place::new(cylinder, 0)).collect();
        if row.applies_to == "each surface" {
            places.push(Place::new(1, 1));
        }
        let defective = |place| Plan { place, has_bad_sector: true, ..plan.clone() }.turn().captured(turns);
        return places.into_iter().map(defective).collect();
    }
    lay_out(&mut plan, row, mode, value);
    let mut turn = plan.turn();
    retime(&mut turn, &plan, row.rule, value);
    let mut capture = turn.captured(turns);
    if row.applies_to == "double-stepped" {
        capture.step = 2;
    }
    if row.rule == Rule::IndexWander && turns > 1 {
        let mut pulses = capture.flux.pulses().to_vec();
        pulses[1] += (value * 1000.0 / turn.tick.0) as u32;
        capture.flux = capture.flux.with_pulses(pulses);
    }
    vec![capture]
}

/// What is wrong with the findings on either side of `limit`.
fn mistakes(row: &Row, mode: &Mode, limit: Limit, turns: u8) -> Vec<String> {
    let scale = if SLOTS.contains(&row.rule) { fm_bytes(mode) } else { 1.0 };
    let limit = match limit {
        Limit::AtMost(most) => Limit::AtMost(most * scale),
        Limit::AtLeast(least) => Limit::AtLeast(least * scale),
    };
    let edge = edge(row.rule, limit, &Plan::new(mode.encoding, mode.speed()));
    let mut mistakes = Vec::new();
    for (value, verdict) in [(edge.inside, Verdict::Pass), (edge.outside, row.breach)] {
        let found = finding(row.rule, findings(Some(row.drive()), &captures(row, mode, value, turns), &[]));
        let cited = format!("{}, section {}", row.drive().manual, row.section);
        let is_right = if row.rule == Rule::IndexWander && turns == 1 {
            found.verdict == Verdict::NotMeasurable
        } else {
            found.verdict == verdict
                && found.limit == Some(limit)
                && found.measured.is_some_and(|measured| (measured - value).abs() <= edge.precision)
                && (verdict == Verdict::Pass
                    || found.source == cited
                    || found.source.starts_with(&(cited + ",")))
        };
        if !is_right {
            let (verdict, measured, limit) = (found.verdict, found.measured, found.limit);
            mistakes.push(format!(
                "{} {:?} ({}) in {} {}, {turns} turns, at {value}: {verdict:?} {measured:?} {limit:?} {}",
                row.drive,
                row.rule,
                row.applies_to,
                mode.encoding,
                mode.speed().rate.0,
                found.source
            ));
        }
    }
    mistakes
}

fn every_limit_holds(turns: u8) {
    let mut all = Vec::new();
    for row in page::limits() {
        let modes: Vec<&Mode> = row.drive().modes.iter().filter(|mode| row.holds_in(mode)).collect();
        assert!(!modes.is_empty(), "{row:?} holds in no mode");
        for mode in modes {
            all.extend(row.limits.iter().flat_map(|&limit| mistakes(&row, mode, limit, turns)));
        }
    }
    assert!(all.is_empty(), "{}", all.join("\n"));
}

#[test]
fn every_limit_holds_with_one_turn() {
    every_limit_holds(1);
}

#[test]
fn every_limit_holds_with_two_turns() {
    every_limit_holds(2);
}

#[test]
fn every_limit_holds_with_three_turns() {
    every_limit_holds(3);
}

#[test]
fn no_drive_has_a_limit_that_the_page_leaves_out() {
    let rows = page::limits();
    for drive in DEFINITIONS.drives() {
        for mode in &drive.modes {
            let plan = Plan::new(mode.encoding, mode.speed());
            let mut captures = vec![plan.turn().captured(2)];
            if mode.speed().rpm.0 == 300.0 {
                let (encoding, speed, numbers) = (plan.encoding, plan.speed, (0..16).collect());
                let hard = HardPlan { encoding, speed, numbers, is_blank: true, preamble: 24.0, record: 132 };
                captures.push(hard.turn().captured(2));
            }
            for found in findings(Some(drive), &captures, &[]) {
                let is_its_row =
                    |row: &Row| row.drive == drive.name && row.rule == found.rule && row.holds_in(mode);
                let is_the_drives = found.authority == Some(Authority::Drive);
                assert!(!is_the_drives || rows.iter().any(is_its_row), "{}: {found:?}", drive.name);
            }
        }
    }
}
