//! Recovery gains on simulated damage, and never guesses.

use fluxlock_codec::{Effort, Encoding, Flux, Hint, Method, Speed, Status, Track};
use fluxlock_testdata::{DOUBLE_DENSITY, Wear, erase, flux, ibm, nine_sectors, noise, sectors};

use crate::{PLACE, decode, decoder, described, right};

fn hint(like: &Track) -> Option<Hint> {
    Hint::new(&decode(flux(like, 1)), like.sectors.iter().map(|sector| sector.id).collect())
}

fn read(effort: Effort, flux: &Flux, like: &Track) -> Track {
    decoder(effort).decode_with(PLACE, std::slice::from_ref(flux), hint(like).as_ref())
}

#[test]
fn fm_high_density_and_hard_sectors_all_gain() {
    let single = ibm(PLACE, Encoding::Fm, Speed::new(125.0, 300.0), sectors(PLACE, 1..=10, 256));
    let high = ibm(PLACE, Encoding::Mfm, Speed::new(500.0, 300.0), sectors(PLACE, 1..=18, 512));
    for written in [
        single,
        high,
        described("northstar-mfm", PLACE, 10),
        described("micropolis", PLACE, 16),
        described("heath-h17", PLACE, 10),
    ] {
        let peak_shift = if written.encoding() == Some(Encoding::Fm) { 0.25 } else { 0.45 };
        let wear = Wear { jitter: 0.07, peak_shift, asymmetry: 0.15, flutter: 0.01, ..Wear::default() };
        let worn = wear.apply(&flux(&written, 3), written.speed.unwrap().rate.cell(), 3);
        let [fast, normal] =
            [Effort::Fast, Effort::Normal].map(|effort| right(&read(effort, &worn, &written), &written));
        let (name, all) = (written.layout.as_ref().unwrap().name(), written.sectors.len());
        assert!(fast < all / 2 && normal >= all - 1, "{name}: {fast} and {normal} of {all}");
    }
}

#[test]
fn turns_are_joined_where_no_one_of_them_reads() {
    let written = nine_sectors(PLACE);
    let read = read(
        Effort::Normal,
        &Wear { jitter: 0.25, ..Wear::default() }.apply(&flux(&written, 5), DOUBLE_DENSITY.rate.cell(), 4),
        &written,
    );
    assert!(right(&read, &written) >= 7, "{:?}", crate::statuses(&read));
    assert!(
        read.sectors
            .iter()
            .filter_map(|sector| sector.recovery)
            .any(|recovery| recovery.method == Method::JoinedTurns && recovery.confidence > 0.99)
    );
}

/// `track` without the IDs of the sectors in these places.
fn without_ids(track: &Track, places: &[usize]) -> Flux {
    let starts: Vec<f64> = decode(flux(track, 1))
        .sectors
        .iter()
        .map(|sector| sector.angle.as_ref().unwrap().start.into())
        .collect();
    places.iter().fold(
        Wear { jitter: 0.02, ..Wear::default() }.apply(&flux(track, 2), DOUBLE_DENSITY.rate.cell(), 1),
        |flux, &at| erase(&flux, starts[at] - 0.002..starts[at] + 0.002),
    )
}

#[test]
fn lost_ids_are_placed_by_the_order_of_another_track() {
    let interleaved =
        ibm(PLACE, Encoding::Mfm, DOUBLE_DENSITY, sectors(PLACE, [1, 6, 2, 7, 3, 8, 4, 9, 5], 512));
    let read = read(Effort::Normal, &without_ids(&interleaved, &[0, 3, 4]), &interleaved);
    assert_eq!(right(&read, &interleaved), 9);
    assert_eq!(read.sector(7).unwrap().recovery.unwrap().method, Method::Placed);
}

#[test]
fn data_stays_unplaced_where_the_order_leaves_doubt() {
    let shuffled =
        ibm(PLACE, Encoding::Mfm, DOUBLE_DENSITY, sectors(PLACE, [4, 1, 9, 3, 2, 8, 5, 7, 6], 512));
    let read = read(Effort::Deep, &without_ids(&shuffled, &[3, 4]), &nine_sectors(PLACE));
    assert_eq!((right(&read, &shuffled), read.unplaced.iter().filter(|field| field.intact).count()), (7, 2));
}

#[test]
fn a_sector_written_with_a_wrong_checksum_stays_bad_and_as_read() {
    let mut written = nine_sectors(PLACE);
    written.sectors.iter_mut().for_each(|sector| sector.status = Status::Bad);
    let worn =
        Wear { jitter: 0.06, ..Wear::default() }.apply(&flux(&written, 3), DOUBLE_DENSITY.rate.cell(), 5);
    let read = read(Effort::Deep, &worn, &nine_sectors(PLACE));
    assert!(
        read.sectors
            .iter()
            .map(|sector| (sector.status, &sector.data))
            .eq(written.sectors.iter().map(|sector| (Status::Bad, &sector.data)))
    );
}

#[test]
fn pure_noise_yields_nothing() {
    for like in [nine_sectors(PLACE), described("northstar-mfm", PLACE, 10)] {
        for seed in 0..3 {
            let read = read(
                Effort::Deep,
                &noise(&noise(&flux(&like, 2), 0.0..1.0, seed), 0.0..1.0, seed + 9),
                &like,
            );
            assert!(
                read.sectors.iter().all(|sector| !sector.status.is_right())
                    && read.unplaced.iter().all(|field| !field.intact)
            );
        }
    }
}
