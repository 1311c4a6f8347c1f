//! Each gate of the verdict, with a reading just inside it and one just outside.

use alloc::vec;

use super::*;
use crate::Place;
use crate::layout::{Arithmetic, Check, FieldKind};

const CRC: Strength = Strength { bits: 16, arithmetic: Arithmetic::Crc };
const XOR: Strength = Strength { bits: 8, arithmetic: Arithmetic::Xor };
const WIDE_XOR: Strength = Strength { bits: 32, arithmetic: Arithmetic::Xor };

/// A field of the one byte `data` that passes its check.
fn field(strength: Strength, data: u8) -> Field {
    let check = Check { stored: 0, computed: 0, bits: strength.bits };
    let field = Field::new(FieldKind::Data, 0..64, Some(check));
    Field { arithmetic: strength.arithmetic, data: vec![data], ..field }
}

/// That field, read at the first PLO setting on `turns`, with these `odds` against it on each.
fn reading(strength: Strength, data: u8, turns: &[usize], odds: f64) -> Reading {
    let mut doubt = Doubt::default();
    turns.iter().for_each(|_| doubt.add(odds));
    let turns = turns.iter().map(|&turn| TurnId { capture: 0, turn }).collect();
    Reading { field: field(strength, data), turns, is_first_try: true, is_exact: false, doubt }
}

fn is_right(reading: Reading) -> bool {
    verdict(&[reading]).right.is_some()
}

#[test]
fn the_limit_on_the_odds_goes_by_the_strength_of_the_check() {
    for (strength, limit) in [(CRC, 0.002), (XOR, 0.001), (WIDE_XOR, 0.001)] {
        assert!(is_right(reading(strength, 1, &[0], 0.99 * limit)));
        assert!(!is_right(reading(strength, 1, &[0], 1.01 * limit)));
    }
}

#[test]
fn turns_that_agree_do_not_lessen_the_doubt() {
    assert!(!is_right(reading(XOR, 1, &[0, 1, 2, 3, 4], 0.002)));
}

#[test]
fn illegal_cells_are_tolerated_only_under_a_crc_at_the_first_setting() {
    let with = |strength, illegal: usize, is_first_try| {
        let mut reading = Reading { is_first_try, ..reading(strength, 1, &[0], 0.0) };
        reading.field.illegal = vec![0; illegal];
        is_right(reading)
    };
    assert!(with(CRC, 2, true) && !with(CRC, 3, true) && !with(CRC, 1, false));
    assert!(!with(XOR, 1, true) && !with(WIDE_XOR, 1, true));
}

#[test]
fn under_a_weak_check_one_turn_is_not_believed_against_another() {
    let against_a_failure = |strength, turns: &[usize]| {
        let mut failed = reading(strength, 2, &[9], 0.0);
        failed.field.intact = false;
        verdict(&[reading(strength, 1, turns, 0.0), failed]).right.is_some()
    };
    assert!(!against_a_failure(XOR, &[0]) && against_a_failure(XOR, &[0, 1]));
    assert!(against_a_failure(CRC, &[0]));
}

#[test]
fn one_turn_settles_a_weak_check_only_if_its_flux_is_clean() {
    assert!(verdict(&[reading(XOR, 1, &[0], 0.0)]).is_final);
    assert!(!verdict(&[reading(XOR, 1, &[0], 1e-5)]).is_final);
}

#[test]
fn of_two_readings_that_pass_the_commoner_wins_and_a_tie_has_no_winner() {
    let tied = verdict(&[reading(CRC, 1, &[0], 0.0), reading(CRC, 2, &[1], 0.0)]);
    assert_eq!((tied.right, tied.conflict), (None, true));
    let won = verdict(&[reading(CRC, 1, &[0], 0.0), reading(CRC, 2, &[1, 2], 0.0)]);
    assert_eq!((won.right, won.conflict), (Some(1), true));
}

#[test]
fn a_correction_that_could_well_be_chance_is_not_believed() {
    let corrected = |confidence| {
        let mut reading = reading(CRC, 1, &[0], 0.0);
        reading.field.recovery = Some(Recovery { method: Method::Burst, confidence });
        is_right(reading)
    };
    assert!(corrected(0.999) && !corrected(0.99));
}

#[test]
fn a_weak_id_needs_legal_cells_and_good_odds() {
    assert!(believes_id(&field(XOR, 1), || 0.0) && !believes_id(&field(XOR, 1), || 0.01));
    assert!(!believes_id(&Field { illegal: vec![3], ..field(XOR, 1) }, || 0.0));
}

#[test]
fn recovery_searches_only_under_a_strong_check() {
    assert_eq!([CRC, XOR, WIDE_XOR].map(least_probability), [1.0 / 128.0, 0.9, 0.9]);
}

fn judge(passed: &mut Passed, field: &Field, odds_against: f64, has_witness: bool) -> bool {
    passed.judge(&Candidate { odds_against, has_witness, ..candidate(field) }).is_some()
}

/// A candidate beyond doubt, which another of two turns has given too.
fn candidate(field: &Field) -> Candidate<'_> {
    Candidate {
        field,
        method: Method::Sequence,
        probability: 0.95,
        odds_against: 0.0,
        has_witness: true,
        turns_searched: 2,
    }
}

#[test]
fn a_recovered_reading_needs_good_odds_and_under_a_weak_check_a_second_turn() {
    assert!(judge(&mut Passed::default(), &field(CRC, 1), 1e-4, false));
    assert!(!judge(&mut Passed::default(), &field(CRC, 1), 1e-2, true));
    assert!(judge(&mut Passed::default(), &field(XOR, 1), 1e-4, true));
    assert!(!judge(&mut Passed::default(), &field(XOR, 1), 1e-4, false));
}

#[test]
fn recovery_does_not_forget_the_doubt_or_the_rival_that_the_plo_found() {
    let unsure = [reading(XOR, 1, &[0, 1], 0.1)];
    assert!(!judge(&mut Passed::among(&unsure), &field(XOR, 1), 1e-4, true));
    assert!(!judge(&mut Passed::among(&unsure), &field(XOR, 2), 1e-9, true));
    let discredited = [reading(XOR, 1, &[0, 1], 2.0)];
    assert!(judge(&mut Passed::among(&discredited), &field(XOR, 2), 1e-9, true));
}

#[test]
fn captures_that_agree_on_an_unsure_reading_leave_it_unsure() {
    let good = |data| Sector::new(SectorId::new(Place::new(0, 0), 1, 1), vec![data]);
    let bad = Sector { status: Status::Bad, ..good(0) };
    let unsure = Sector { status: Status::Bad, unsure: true, ..good(1) };
    assert_eq!(Sector::best_of(&[&bad, &unsure, &unsure, &unsure]), Some(unsure.clone()));
    assert_eq!(Sector::best_of(&[&unsure, &unsure, &good(2)]), Some(good(2)));
    let tied = Sector::best_of(&[&good(1), &good(2)]).unwrap();
    assert_eq!((tied.status, tied.unsure, tied.conflict), (Status::Bad, true, true));
}

#[test]
fn a_capture_of_one_turn_needs_no_witness() {
    let field = field(XOR, 1);
    assert!(
        Passed::default()
            .judge(&Candidate { has_witness: false, turns_searched: 1, ..candidate(&field) })
            .is_some()
    );
}

#[test]
fn a_corrected_candidate_must_lie_on_a_likely_path() {
    let field =
        Field { recovery: Some(Recovery { method: Method::Burst, confidence: 0.9999 }), ..field(CRC, 1) };
    let is_accepted =
        |probability| Passed::default().judge(&Candidate { probability, ..candidate(&field) }).is_some();
    assert!(is_accepted(0.51) && !is_accepted(0.49));
}

#[test]
fn the_tries_of_a_search_let_noise_pass_a_crc_once_in_400_times_at_most() {
    assert_eq!([Effort::Normal, Effort::Deep].map(most_tries), [128, 160]);
    assert!(most_tries(Effort::Deep) as f64 * CRC.chance() < 1.0 / 400.0);
}

#[test]
fn stored_cells_and_a_second_turn_excuse_illegal_cells_under_a_crc() {
    let flawed = |turns: &[usize], is_exact| {
        let mut reading = Reading { is_exact, ..reading(CRC, 1, turns, 0.0) };
        reading.field.illegal = vec![0; 9];
        is_right(reading)
    };
    assert!(flawed(&[0], true) && flawed(&[0, 1], false) && !flawed(&[0], false));
}

#[test]
fn only_a_strong_check_on_clean_cells_goes_unweighed() {
    assert!(!must_weigh(&field(CRC, 1), false));
    assert!(must_weigh(&field(CRC, 1), true) && must_weigh(&field(WIDE_XOR, 1), false));
    assert!(must_weigh(&Field { illegal: vec![3], ..field(CRC, 1) }, false));
}

#[test]
fn a_field_that_passes_on_noise_is_bad_and_not_unsure() {
    let is_called_unsure = |illegal: usize| {
        let mut reading = reading(XOR, 1, &[0], 0.0);
        reading.field.illegal = vec![0; illegal];
        let outcome = outcome(&[reading], None);
        assert_eq!(outcome.status, Status::Bad);
        outcome.unsure
    };
    assert!(is_called_unsure(16) && !is_called_unsure(17));
}

#[test]
fn what_recovery_infers_is_right_only_if_it_was_accepted() {
    let status = |recovery| {
        let inferred =
            Inferred { field: field(CRC, 1), recovery, doubtful: Vec::new(), capture: None, angle: 0.0 };
        outcome(&[], Some(&inferred)).status
    };
    assert_eq!(status(Some(Recovery { method: Method::Search, confidence: 0.9999 })), Status::Recovered);
    assert_eq!(status(None), Status::Bad);
    assert_eq!(outcome(&[], None).status, Status::NoData);
}

fn id(sector: u8) -> SectorId {
    SectorId::new(Place::new(5, 0), sector, 512)
}

/// The scores of an ID field that was located, for the sectors 1 and 2 and for sector 1 of another track.
fn scores(first: f32, second: f32, other_track_cost: f32) -> IdScores {
    IdScores { angles: vec![Some(0.1)], ranking: vec![(id(1), first), (id(2), second)], other_track_cost }
}

#[test]
fn a_damaged_id_must_lead_every_rival_by_12_nats() {
    assert_eq!(id_decided_by_flux(&scores(-100.0, -87.0, -87.0)), Some(id(1)));
    assert_eq!(id_decided_by_flux(&scores(-100.0, -89.0, -87.0)), None);
    assert_eq!(id_decided_by_flux(&scores(-100.0, -87.0, -89.0)), None);
    assert_eq!(id_decided_by_flux(&scores(-37.0, 0.0, 0.0)), Some(id(1)));
    assert_eq!(id_decided_by_flux(&scores(-35.0, 0.0, 0.0)), None);
}

#[test]
fn the_order_of_the_disk_stands_unless_the_flux_objects_but_a_habit_needs_its_support() {
    assert!(flux_allows_id(&scores(-100.0, -89.0, 0.0), id(2), OrderEvidence::OfTheDisk));
    assert!(!flux_allows_id(&scores(-100.0, -87.0, 0.0), id(2), OrderEvidence::OfTheDisk));
    assert!(flux_allows_id(&IdScores::default(), id(2), OrderEvidence::OfTheDisk));

    assert!(flux_allows_id(&scores(-100.0, -99.0, 0.0), id(1), OrderEvidence::UsualInterleave));
    assert!(!flux_allows_id(&scores(-100.0, -99.0, 0.0), id(2), OrderEvidence::UsualInterleave));
    assert!(!flux_allows_id(&IdScores::default(), id(1), OrderEvidence::UsualInterleave));
}

#[test]
fn an_id_from_a_search_must_be_expected_or_have_a_fellow() {
    let of_other_track = SectorId { cylinder: 6, ..id(2) };
    assert!(believes_searched_id(id(1), &[id(1)], [id(1)].into_iter()));
    assert!(believes_searched_id(id(1), &[], [id(1), id(2)].into_iter()));
    assert!(!believes_searched_id(id(1), &[id(2)], [id(1), id(1), of_other_track].into_iter()));
}

#[test]
fn a_later_decoding_wins_if_it_reads_as_much_or_casts_doubt() {
    let track = |sectors: &[Sector]| Track { sectors: sectors.to_vec(), ..Track::blank(Place::new(5, 0)) };
    let good = |number| Sector::new(id(number), vec![number]);
    let bad = Sector { status: Status::Bad, ..good(2) };
    let earlier = track(&[good(1), good(2)]);
    assert!(earlier.supersedes(&earlier));
    assert!(!track(&[good(1), bad.clone()]).supersedes(&earlier));
    assert!(track(&[good(1), Sector { unsure: true, ..bad }]).supersedes(&earlier));
}

/// Whether the fourth sector of a Micropolis track on cylinder 10 stays right, if it has this ID and `status`.
fn stays_right(cylinder: u16, number: u8, status: Status, is_weak: bool) -> bool {
    let place = Place::new(10, 0);
    let at_hole = |hole: u8| {
        let start = (f32::from(hole) + 0.1) / 16.0;
        Sector {
            angle: Some(start..start + 0.05),
            ..Sector::new(SectorId::new(place, hole, 256), vec![0; 256])
        }
    };
    let layout = crate::Definitions::builtin().layout("micropolis").unwrap().clone();
    let mut track =
        Track::new(place, layout, crate::Speed::new(250.0, 300.0), (0..16).map(at_hole).collect());
    track.sectors[3].id = SectorId::new(Place::new(cylinder, 0), number, 256);
    track.sectors[3].status = status;
    doubt_odd_ids(&mut track, &[is_weak; 16]);
    assert_eq!(track.sectors[3].unsure, !track.sectors[3].status.is_right());
    track.sectors[3].status.is_right()
}

#[test]
fn under_a_weak_check_a_cylinder_beyond_a_slip_of_the_head_is_doubted() {
    assert!(stays_right(12, 3, Status::Good, true));
    assert!(!stays_right(13, 3, Status::Good, true));
    assert!(stays_right(13, 3, Status::Good, false));
}

#[test]
fn under_a_weak_check_a_recovered_sector_must_name_its_own_hole() {
    assert!(stays_right(10, 3, Status::Recovered, true));
    assert!(!stays_right(10, 11, Status::Recovered, true));
    assert!(stays_right(10, 11, Status::Recovered, false));
    assert!(stays_right(10, 11, Status::Good, true));
}
