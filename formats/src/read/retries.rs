//! The tracks that are to be decoded again, and how the work that the limits allow is shared among them.

use fluxlock_codec::{Hint, Track};

use crate::{Level, Shape};

/// The usual work of fitting a model of the channel to a track.
const TRACK_RECOVERY_WORK: usize = 6_000_000;

/// The usual work of recovering one byte of a sector.
const BYTE_RECOVERY_WORK: usize = 5_000;

/// One turn of the densest floppy holds this many bytes, so no track is taken to lack more.
const MOST_LACKING_BYTES: usize = 25_000;

/// A track to decode again.
pub(super) struct Retry {
    /// Its index among the tracks of the file.
    pub index: usize,
    pub hint: Option<Hint>,
    pub likely_work: u64,
}

/// The work that recovery is likely to take on `track`, which should have `shape` if that is known. The
/// file holds it at `level`.
pub(super) fn likely_work(track: &Track, shape: Option<&Shape>, level: Level) -> u64 {
    if level != Level::Flux {
        // Stored cells have no channel to fit, and take next to nothing.
        return 1;
    }
    let expected = shape.map_or(&[][..], |shape| &shape.sectors);
    let unseen =
        expected.iter().filter(|&&(number, _)| track.sector(number).is_none()).map(|&(_, size)| size);
    let failed = track.sectors.iter().filter(|sector| !sector.status.is_right()).map(|sector| sector.size);
    let lacking_bytes = unseen.chain(failed).sum::<usize>().min(MOST_LACKING_BYTES);
    (TRACK_RECOVERY_WORK + lacking_bytes * BYTE_RECOVERY_WORK) as u64
}

/// Each of `retries` with its share of the `allowed` work, in proportion to what it is likely to need.
///
/// If there is not enough for all, it goes to those that need least. The shares are settled before any
/// track is decoded, so that the order of threads cannot change the result.
pub(super) fn share_work(mut retries: Vec<Retry>, allowed: u64) -> Vec<(Retry, u64)> {
    retries.sort_by_key(|retry| retry.likely_work);
    let mut needed = 0;
    let mut served = 0;
    for retry in &retries {
        if needed + retry.likely_work > allowed {
            break;
        }
        needed += retry.likely_work;
        served += 1;
    }
    let with_share = |(retry, position): (Retry, u64)| {
        let share = if position < served {
            allowed / needed * retry.likely_work + allowed % needed / served
        } else {
            0
        };
        (retry, share)
    };
    retries.into_iter().zip(0..).map(with_share).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shares(needs: &[u64], allowed: u64) -> Vec<(usize, u64)> {
        let retries =
            needs.iter().enumerate().map(|(index, &likely_work)| Retry { index, hint: None, likely_work });
        share_work(retries.collect(), allowed)
            .into_iter()
            .map(|(retry, share)| (retry.index, share))
            .collect()
    }

    #[test]
    fn work_is_shared_by_need_and_goes_to_the_cheapest_tracks_first() {
        assert_eq!(shares(&[30, 10], 400), [(1, 100), (0, 300)]);
        assert_eq!(shares(&[30, 10, 20], 40), [(1, 15), (2, 25), (0, 0)]);
        assert_eq!(shares(&[30], 29), [(0, 0)]);
    }
}
