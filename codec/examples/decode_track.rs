//! Decodes one track from a slice of timings, as a capture device gives them.

mod capture;

use fluxlock_codec::{Decoder, Flux, Nanos, Place};

fn main() {
    let flux = Flux::from_intervals(Nanos(25.0), &capture::timings(2));
    let track = Decoder::default().decode(Place::new(0, 0), &[flux]);
    for sector in &track.sectors {
        println!("sector {}: {} bytes, {}", sector.id.sector, sector.size, sector.status.name());
    }
    assert!(track.whole);
}
