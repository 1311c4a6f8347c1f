//! Times each stage on one track of a 1.44M disk: `cargo bench --bench stages`.

use std::sync::LazyLock;

use divan::Bencher;
use divan::counter::ItemsCount;
use fluxlock_formats::Catalogue;
use fluxlock_formats::codec::layout::{Ibm, Layout, Site};
use fluxlock_formats::codec::verify::{Evidence, Inspection};
use fluxlock_formats::codec::{
    Clocked, Decoder, Encoding, Flux, Gains, Nanos, Place, Precompensation, Speed, Track,
};
use fluxlock_testdata::{TICK, Wear, flux, ibm, sectors};

const PLACE: Place = Place::new(0, 0);
const CELL: Nanos = Nanos(1000.0);

static TRACK: LazyLock<Track> =
    LazyLock::new(|| ibm(PLACE, Encoding::Mfm, Speed::new(500.0, 300.0), sectors(PLACE, 1..=18, 512)));
static HEALTHY: LazyLock<Flux> =
    LazyLock::new(|| Wear { jitter: 0.06, ..Wear::default() }.apply(&flux(&TRACK, 1), CELL, 1));

fn main() {
    divan::main();
}

/// Counts one turn's transitions, so that the stages can be compared.
fn per_transition<'a, 'b>(bencher: Bencher<'a, 'b>) -> Bencher<'a, 'b> {
    bencher.counter(ItemsCount::new(HEALTHY.times().len()))
}

#[divan::bench]
fn catalogue() -> Catalogue {
    Catalogue::builtin()
}

#[divan::bench]
fn plo(bencher: Bencher) {
    per_transition(bencher).bench(|| Clocked::new(&HEALTHY, CELL, Gains::default()));
}

#[divan::bench]
fn parse(bencher: Bencher) {
    let clocked = Clocked::new(&HEALTHY, CELL, Gains::default());
    per_transition(bencher).bench(|| Ibm::new(Encoding::Mfm).parse(clocked.cells(), &Site::new(PLACE, &[])));
}

#[divan::bench]
fn detect_and_decode(bencher: Bencher) {
    let decoder = Decoder::default();
    per_transition(bencher).bench(|| decoder.decode_if_whole(PLACE, &HEALTHY));
}

#[divan::bench]
fn encode(bencher: Bencher) {
    per_transition(bencher)
        .bench(|| TRACK.encode().map(|stream| stream.to_flux(TICK, 1, Precompensation::NONE)));
}

#[divan::bench]
fn verify(bencher: Bencher) {
    let track = Decoder::default().decode(PLACE, std::slice::from_ref(&HEALTHY));
    per_transition(bencher)
        .bench(|| Inspection::new(None).add_track(PLACE, &track, &[], Evidence::Flux(&HEALTHY)));
}

#[divan::bench(sample_count = 5)]
fn recover_every_sector(bencher: Bencher) {
    let decoder = Decoder::default();
    let worn = [Wear { jitter: 0.08, peak_shift: 0.5, ..Wear::default() }.apply(&flux(&TRACK, 2), CELL, 1)];
    per_transition(bencher).bench(|| decoder.decode(PLACE, &worn));
}
