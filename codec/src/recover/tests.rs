//! Recovery on its own: flux and a specimen go in, with no decoder around it.

use alloc::vec;
use alloc::vec::Vec;

use fastrand::Rng;

use super::constants::effort::{DEEP, NORMAL};
use super::*;
use crate::layout::{Field, Ibm};
use crate::model::turn::Turn;
use crate::{Bitstream, CellWriter, Encoding, Flux, Method, Nanos, Precompensation, Recovery, Sector};

const PLACE: Place = Place::new(3, 0);
const SIZE: usize = 256;
const CELL_TICKS: f64 = 100.0;

/// The least probability of a try under a CRC-16.
const LEAST_PROBABILITY: f64 = 1.0 / 128.0;

fn id(sector: u8) -> SectorId {
    SectorId::new(PLACE, sector, SIZE)
}

/// Some turns of a short track that holds only sector 5.
struct Bench {
    layout: Ibm,
    payload: Vec<u8>,
    /// The sector as it was written.
    written: Specimen,
    /// The cells before it, and in the whole turn.
    lead_in: usize,
    turn_cells: usize,
    turns: Vec<Flux>,
}

impl Bench {
    /// `jitter` is a standard deviation in cells, and is new on each turn.
    fn new(encoding: Encoding, turns: u64, jitter: f64) -> Self {
        let layout = Ibm::new(encoding);
        let mut random = Rng::with_seed(1);
        let payload: Vec<u8> = (0..SIZE).map(|_| random.u8(..)).collect();
        let sector = Sector::new(id(5), payload.clone());
        let mut out = CellWriter::default();
        encoding.fill(&mut out, 0x4E, 100);
        let lead_in = out.len();
        layout.write_sector(&mut out, &sector);
        encoding.fill(&mut out, 0x4E, 100);
        let turn_cells = out.len();
        let clean =
            Bitstream::new(out.finish(), Nanos(CELL_TICKS)).to_flux(Nanos(1.0), 1, Precompensation::NONE);
        let turns = (0..turns).map(|seed| shaken(&clean, jitter, seed)).collect();
        let written = Specimen::new(&layout, PLACE, &sector).unwrap();
        Self { layout, payload, written, lead_in, turn_cells, turns }
    }

    fn views(&self) -> Vec<TurnView<'_>> {
        let turn = Turn { start: 0.0, period: self.turn_cells as f64 * CELL_TICKS };
        let view = |(number, flux)| TurnView { capture: 0, number, flux, turn, cell_ticks: CELL_TICKS };
        self.turns.iter().enumerate().map(view).collect()
    }

    fn angle_of(&self, field: &Field) -> f64 {
        (self.lead_in + field.cells.start) as f64 / self.turn_cells as f64
    }

    /// Windows that hold the start of `field`, but not in their middle.
    fn windows_near(&self, field: &Field) -> Vec<Window<'_>> {
        let window = |view| Window { view, angle: self.angle_of(field) + view.arc(20), slack: view.arc(60) };
        self.views().into_iter().map(window).collect()
    }

    fn samples(&self) -> Vec<Vec<f32>> {
        vec![self.views()[0].intervals(0.1..0.9)]
    }

    fn recoverer(&self, plan: SearchPlan, work: u64) -> Recoverer<'_> {
        Recoverer::fitted(&self.layout, PLACE, plan, &self.samples(), &Work::new(work))
    }

    /// Searches for the data, knowing nothing of the payload. Gives the result, and the number of tries.
    fn search(
        &self,
        recoverer: &Recoverer<'_>,
        least_probability: f64,
        most_tries: usize,
        mut judge: impl FnMut(&Candidate<'_>) -> Option<Recovery>,
    ) -> (Option<Inferred>, usize) {
        let specimen = &recoverer.specimen(id(5), SIZE).unwrap();
        let windows = self.windows_near(self.written.data.as_ref().unwrap());
        let mut tries = Tries::default();
        let request = FieldRequest { specimen, windows, least_probability, tries: &mut tries, most_tries };
        (recoverer.search_field(request, &mut judge), tries.count())
    }
}

fn shaken(flux: &Flux, jitter: f64, seed: u64) -> Flux {
    let mut random = Rng::with_seed(seed);
    // The sum of twelve uniform numbers is near enough to a Gaussian, and has a variance of 1.
    let mut normal = || (0..12).map(|_| random.f64()).sum::<f64>() - 6.0;
    let times = flux.times().iter().map(|&time| (f64::from(time) + normal() * jitter * CELL_TICKS) as u32);
    Flux::from_times(flux.tick(), times.collect())
}

fn accept(candidate: &Candidate<'_>) -> Option<Recovery> {
    Some(Recovery { method: candidate.method, confidence: 1.0 })
}

#[test]
fn a_jittered_field_is_found_and_read_in_every_code() {
    for encoding in [Encoding::Mfm, Encoding::Fm] {
        let bench = Bench::new(encoding, 1, 0.13);
        let (inferred, _) = bench.search(&bench.recoverer(NORMAL, u64::MAX), LEAST_PROBABILITY, 128, accept);
        let inferred = inferred.unwrap();
        assert!(inferred.recovery.is_some() && inferred.field.data == bench.payload, "{encoding}");
        let error = inferred.angle - bench.angle_of(bench.written.data.as_ref().unwrap());
        assert!(error.abs() < bench.views()[0].arc(4), "{encoding}: {error}");
    }
}

#[test]
fn turns_that_fail_alone_are_read_when_joined() {
    let bench = Bench::new(Encoding::Mfm, 5, 0.26);
    let (inferred, _) = bench.search(&bench.recoverer(NORMAL, u64::MAX), LEAST_PROBABILITY, 128, accept);
    let inferred = inferred.unwrap();
    assert_eq!(inferred.recovery.unwrap().method, Method::JoinedTurns);
    assert!(inferred.field.data == bench.payload);
}

#[test]
fn only_the_caller_accepts_a_reading() {
    let bench = Bench::new(Encoding::Mfm, 1, 0.05);
    let mut least_odds = f64::INFINITY;
    let (inferred, _) =
        bench.search(&bench.recoverer(NORMAL, u64::MAX), LEAST_PROBABILITY, 128, |candidate| {
            least_odds = least_odds.min(candidate.odds_against);
            None
        });
    let inferred = inferred.unwrap();
    assert!(least_odds < 1e-4 && inferred.recovery.is_none() && inferred.field.data == bench.payload);
}

#[test]
fn a_turn_is_never_its_own_witness() {
    let has_witness = |turns| {
        let bench = Bench::new(Encoding::Mfm, turns, 0.05);
        let mut has_witness = false;
        bench.search(&bench.recoverer(DEEP, u64::MAX), LEAST_PROBABILITY, 128, |candidate| {
            has_witness |= candidate.has_witness;
            None
        });
        has_witness
    };
    assert!(!has_witness(1) && has_witness(2));
}

#[test]
fn the_tries_stop_at_their_cap_and_at_the_least_probability() {
    let bench = Bench::new(Encoding::Mfm, 3, 0.2);
    let recoverer = bench.recoverer(DEEP, u64::MAX);
    let tries =
        |least_probability, most_tries| bench.search(&recoverer, least_probability, most_tries, |_| None).1;
    assert_eq!([10, 128].map(|most_tries| tries(1e-12, most_tries)), [10, 128]);
    assert_eq!(tries(1.1, 128), 0);
}

#[test]
fn a_search_without_work_finds_nothing() {
    let bench = Bench::new(Encoding::Mfm, 1, 0.05);
    assert!(bench.search(&bench.recoverer(NORMAL, 1000), LEAST_PROBABILITY, 128, accept).0.is_none());
}

#[test]
fn the_true_id_scores_best_and_a_data_field_does_not_pass_for_one() {
    let bench = Bench::new(Encoding::Mfm, 2, 0.15);
    let recoverer = bench.recoverer(NORMAL, u64::MAX);
    let ids: Vec<SectorId> = (1..=9).map(id).collect();
    let scores = recoverer.score_ids(&bench.windows_near(&bench.written.first), &ids, SIZE).unwrap();
    let (best, cost) = scores.ranking[0];
    assert!(best == id(5) && cost < scores.other_track_cost);

    let at_data =
        recoverer.score_ids(&bench.windows_near(bench.written.data.as_ref().unwrap()), &ids, SIZE).unwrap();
    assert!(at_data.ranking.iter().all(|&(_, other)| other > cost / 2.0));
}

#[test]
fn a_whole_turn_is_searched_for_ids() {
    let bench = Bench::new(Encoding::Mfm, 1, 0.12);
    let found = bench.recoverer(NORMAL, u64::MAX).search_for_ids(&bench.views());
    assert!(!found.is_empty());
    for one in found {
        assert_eq!(one.field.id, Some(id(5)));
        assert!((one.angle - bench.angle_of(&bench.written.first)).abs() < bench.views()[0].arc(16));
    }
}

#[test]
fn noise_is_told_from_a_worn_recording() {
    let work = Work::new(u64::MAX);
    assert!(!is_noise(Encoding::Mfm, &Bench::new(Encoding::Mfm, 1, 0.2).samples(), &work));
    let mut random = Rng::with_seed(1);
    let noise = (0..1000).map(|_| 0.3 + 8.0 * random.f32()).collect();
    assert!(is_noise(Encoding::Mfm, &[noise], &work));
}
