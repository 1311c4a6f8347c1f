//! What stands in for a capture device in the examples.

use std::sync::Arc;

use fluxlock_codec::layout::Ibm;
use fluxlock_codec::{Encoding, Nanos, Place, Precompensation, Sector, SectorId, Speed, Track};

/// The ticks of 25 ns from one transition to the next, on `turns` turns of a 360K disk's first track.
pub(crate) fn timings(turns: u8) -> Vec<u32> {
    let place = Place::new(0, 0);
    let sectors = (1..=9).map(|number| Sector::new(SectorId::new(place, number, 512), vec![number; 512]));
    let track =
        Track::new(place, Arc::new(Ibm::new(Encoding::Mfm)), Speed::new(250.0, 300.0), sectors.collect());
    let flux = track.encode().map(|cells| cells.to_flux(Nanos(25.0), turns, Precompensation::NONE));
    flux.iter().flat_map(|flux| flux.times().windows(2)).map(|pair| pair[1] - pair[0]).collect()
}
