//! One track, through the public API.
#![allow(clippy::unwrap_used, clippy::panic, reason = "a test's helpers may stop it")]

mod drives;
mod hard_sector;
mod ibm;
mod layouts;
mod recovery;
mod trust;
mod verify;

use std::sync::LazyLock;

use fluxlock_codec::{Decoder, Definitions, Effort, Flux, Place, Sector, Status, Track};

const PLACE: Place = Place::new(7, 0);

static DEFINITIONS: LazyLock<Definitions> = LazyLock::new(Definitions::builtin);

fn decoder(effort: Effort) -> Decoder {
    Decoder::new(&DEFINITIONS).with_effort(effort)
}

fn decode(flux: Flux) -> Track {
    decode_at(PLACE, flux)
}

fn decode_at(place: Place, flux: Flux) -> Track {
    decoder(Effort::Normal).decode(place, &[flux])
}

fn statuses(track: &Track) -> Vec<(u8, Status)> {
    track.sectors.iter().map(|sector| (sector.id.sector, sector.status)).collect()
}

/// How many sectors of `read` are called right. Panics if one of them is not as `written`.
fn right(read: &Track, written: &Track) -> usize {
    let is_true = |sector: &Sector| {
        written.sectors.iter().any(|other| other.id.sector == sector.id.sector && other.data == sector.data)
    };
    let right = read.sectors.iter().filter(|sector| sector.status.is_right());
    right
        .inspect(|sector| assert!(is_true(sector), "sector {} is wrong, and called right", sector.id.sector))
        .count()
}

/// A full track of random data in a described layout.
fn described(name: &str, place: Place, count: u8) -> Track {
    let layout = DEFINITIONS.layout(name).unwrap().clone();
    let sectors = fluxlock_testdata::sectors(place, 0..count, layout.size());
    let speed = fluxlock_codec::layout::Layout::speed(&*layout).unwrap();
    Track::new(place, layout, speed, sectors)
}
