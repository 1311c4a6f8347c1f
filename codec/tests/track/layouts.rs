//! What every layout must do. These tests loop over the registry, so a new layout is tested unasked.

use fluxlock_codec::verify::{Evidence, Inspection, Verdict};
use fluxlock_codec::{Bitstream, Effort, Flux, Place, Speed, Track};
use fluxlock_testdata::{Wear, flux, sectors};

use crate::{DEFINITIONS, decode_at, decoder, right};

/// An outer and an inner track, which a layout with zones records at different speeds.
const PLACES: [Place; 2] = [Place::new(7, 0), Place::new(32, 0)];

/// A track of random data in each layout, at each of [`PLACES`].
fn tracks() -> Vec<Track> {
    let mut tracks = Vec::new();
    for layout in DEFINITIONS.all_layouts() {
        let usual = Speed::new(250.0 * layout.encoding().density(), 300.0);
        // Eight sectors fit on any track that has no holes to say how many it holds.
        let count = layout.holes().unwrap_or(8);
        for place in PLACES {
            let sectors = sectors(place, 0..count, layout.sector_size().unwrap_or(256));
            tracks.push(Track::new(place, layout.clone(), layout.speed_at(place).unwrap_or(usual), sectors));
        }
    }
    tracks
}

fn label(track: &Track) -> String {
    format!("{} at {}", track.layout.as_ref().unwrap().name(), track.place)
}

/// Two turns of `track`, with the jitter of a healthy capture.
fn captured(track: &Track) -> Flux {
    Wear { jitter: 0.03, ..Wear::default() }.apply(&flux(track, 2), track.speed.unwrap().rate.cell(), 2)
}

fn assert_reads_as(read: &Track, written: &Track) {
    assert_eq!(right(read, written), written.sectors.len(), "{}", label(written));
    assert_eq!((read.encoding(), read.speed), (written.encoding(), written.speed), "{}", label(written));
}

fn decode_cells(place: Place, cells: &Bitstream) -> Track {
    decoder(Effort::Fast).decode_bitstream(place, cells, None)
}

#[test]
fn every_layout_is_detected_in_flux_with_its_speed() {
    for written in tracks() {
        assert_reads_as(&decode_at(written.place, captured(&written)), &written);
    }
}

#[test]
fn every_layout_is_detected_in_stored_cells() {
    for written in tracks() {
        assert_reads_as(&decode_cells(written.place, &written.encode().unwrap()), &written);
    }
}

#[test]
fn every_layout_keeps_its_sectors_in_the_turn_that_is_cut_from_a_capture() {
    for written in tracks() {
        let capture = captured(&written);
        let read = decode_at(written.place, capture.clone());
        let mut turn = read.best_turn(&capture, written.speed.unwrap().rate.cell());
        assert!(read.splice_into(&mut turn, false).is_empty(), "{}", label(&written));
        assert_reads_as(&decode_cells(written.place, &turn), &written);
    }
}

#[test]
fn every_layout_passes_verify_as_it_is_written() {
    for written in tracks() {
        let capture = captured(&written);
        let read = decode_at(written.place, capture.clone());
        let expected: Vec<_> = written.sectors.iter().map(|sector| sector.id).collect();
        let mut inspection = Inspection::new(None);
        inspection.add_track(written.place, &read, &expected, Evidence::Flux(&capture));
        let worst = inspection.finish().remove(0);
        assert_ne!(worst.verdict, Verdict::Fail, "{}: {worst:?}", label(&written));
    }
}
