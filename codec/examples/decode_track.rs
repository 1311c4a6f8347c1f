//! Decodes one track from a slice of timings, as a capture device gives them.

use fluxlock_codec::{Decoder, Flux, Nanos, Place};

fn main() {
    let place = Place::new(0, 0);
    // Ticks of 25 ns from one transition to the next.
    let captured = fluxlock_testdata::flux(&fluxlock_testdata::nine_sectors(place), 2);
    let timings: Vec<u32> = captured.times().windows(2).map(|pair| pair[1] - pair[0]).collect();

    let track = Decoder::default().decode(place, &[Flux::from_intervals(Nanos(25.0), &timings)]);
    for sector in &track.sectors {
        println!("sector {}: {} bytes, {}", sector.id.sector, sector.size, sector.status.name());
    }
    assert!(track.whole);
}
