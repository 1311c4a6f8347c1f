//! Two simulated captures of the sample disk, as if it were dirty and worn. The tests of the manual use them too.

use fluxlock_formats::codec::{Flux, Nanos, Place};
use fluxlock_testdata::{Wear, erase, files, flux, read};

const SAMPLE: &[u8] = include_bytes!("../../../testdata/sample.scp.gz");

/// `gw read` captures this many turns unless it is told otherwise.
const TURNS: u8 = 3;

/// The length of a cell on a double-density disk.
const CELL: Nanos = Nanos(2000.0);

/// The tracks under a speck of dirt.
const DIRTY: [Place; 2] = [Place::new(12, 0), Place::new(13, 0)];

/// The track nearest the hub, where the transitions are closest together and wear shows first.
const WORN: Place = Place::new(39, 1);

/// The name and the bytes of each capture.
pub(crate) fn all() -> [(&'static str, Vec<u8>); 2] {
    let disk = read("sample.scp.gz", SAMPLE.to_vec());
    let mut first = Vec::new();
    let mut again = Vec::new();
    for track in disk.tracks() {
        let perfect = flux(track, TURNS);
        if DIRTY.contains(&track.place) {
            again.push((track.place, after_cleaning(track.place, &perfect)));
        }
        first.push((track.place, as_found(track.place, perfect)));
    }
    [("first.scp", files::scp(first)), ("again.scp", files::scp(again))]
}

/// The dirt hides a few bytes of sector 5 on both tracks. The worn track has a strong peak shift.
fn as_found(place: Place, perfect: Flux) -> Flux {
    if DIRTY.contains(&place) {
        erase(&perfect, 0.457..0.458)
    } else if place == WORN {
        Wear { jitter: 0.03, peak_shift: 0.56, ..Wear::default() }.apply(&perfect, CELL, 1)
    } else {
        perfect
    }
}

/// Cleaning has moved some of the dirt to sector 8 of one track, so neither capture is whole by itself.
fn after_cleaning(place: Place, perfect: &Flux) -> Flux {
    if place == DIRTY[1] { erase(perfect, 0.772..0.773) } else { perfect.clone() }
}
