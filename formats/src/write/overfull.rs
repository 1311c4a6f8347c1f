//! Fitting the sectors of an IBM track into one turn.
//!
//! A container of sectors lists what a controller read, and that can add up to more than a turn. On a
//! copy-protected disk an ID claims more bytes than were written, so the controller reads on through
//! the sectors that follow and finds a wrong CRC. Such a sector is written short again here.
//!
//! All lengths are in bytes of the track's own encoding.

use fluxlock_codec::layout::{Ibm, Layout};
use fluxlock_codec::{Encoding, Sector, Speed, Status, Track};

use super::gaps::SHORTEST_GAP_3;
use super::sectors::least_valuable;
use crate::LossKind;
use crate::output::Ledger;

/// A track of up to this many turns is written with shorter cells, as a slow drive would write it.
pub(super) const SQUEEZE: f64 = 1.06;

/// A track that cannot be squeezed may last up to this many turns.
pub(super) const MOST_TURNS: usize = 2;

/// The most bytes that a track may grow to, as HFE and DMK store them. Both hold a little more.
const MOST_STORED_BYTES: usize = 16_000;

/// The gap after the index, on a track that is full.
const INDEX_GAP: usize = 16;

/// Shortens bad sectors, and at worst leaves sectors out, until `track` can be written at `speed`.
/// If the right sectors alone need more than a turn they get a longer one, since their data matters most.
pub(super) fn fit_to_turn(track: &mut Track, speed: Speed, ledger: &Ledger) {
    let Some(encoding) = track.encoding() else { return };
    let length = |track: &Track| length_if_cut(track, encoding, usize::MAX);
    let turn = speed.cells_per_turn() / encoding.cells_per_byte();
    if length(track) <= turn {
        return;
    }
    drop_what_was_not_read(track);

    let squeezed = (turn as f64 * SQUEEZE) as usize - 1;
    let outlasts_turn = |sector: &Sector| sector.status == Status::Bad && sector.id.size() > turn;
    if length(track) <= squeezed && !track.sectors.iter().any(outlasts_turn) {
        return;
    }
    let shortest = length_if_cut(track, encoding, 0);
    let room = if shortest <= turn {
        turn
    } else if shortest <= squeezed {
        squeezed
    } else {
        (MOST_TURNS * turn).min(MOST_STORED_BYTES / encoding.cell_scale()).max(squeezed)
    };
    cut_bad_sectors(track, longest_cut(track, encoding, room), ledger);
    while length(track) > room
        && let Some(index) = least_valuable(track.sectors.iter())
    {
        let sector = track.sectors.remove(index);
        ledger.lose_on_sector(LossKind::LeftOut, track, &sector);
    }
    if length(track) > squeezed {
        ledger.lose_on_track(LossKind::LongTrack, track);
    }
}

/// Removes the missing sectors, and the zeros that stand for bytes which the input does not have.
fn drop_what_was_not_read(track: &mut Track) {
    track.sectors.retain(|sector| sector.status != Status::Missing);
    for sector in &mut track.sectors {
        if let Some(held) = sector.held {
            shorten(sector, held);
        }
    }
}

/// The most data that each bad sector can keep if the track is to fit in `room`, found by bisection.
fn longest_cut(track: &Track, encoding: Encoding, room: usize) -> usize {
    let (mut fits, mut too_long) = (0, room + 1);
    while too_long - fits > 1 {
        let middle = fits.midpoint(too_long);
        if length_if_cut(track, encoding, middle) <= room { fits = middle } else { too_long = middle }
    }
    fits
}

fn cut_bad_sectors(track: &mut Track, bytes: usize, ledger: &Ledger) {
    for index in 0..track.sectors.len() {
        let sector = &track.sectors[index];
        if sector.status == Status::Bad && sector.data.len() > bytes {
            ledger.lose_on_sector(LossKind::SectorCut, track, sector);
            shorten(&mut track.sectors[index], bytes);
        }
    }
}

fn shorten(sector: &mut Sector, bytes: usize) {
    sector.data.truncate(bytes);
    sector.size = sector.data.len();
}

/// The bytes that a track in `encoding` needs, if its bad sectors are cut to `cut` bytes of data.
fn length_if_cut(track: &Track, encoding: Encoding, cut: usize) -> usize {
    let bytes = |sector: &Sector| {
        let payload = match sector.status {
            Status::NoData => 0,
            Status::Bad => sector.size.min(cut),
            _ => sector.size,
        };
        // On a track of mixed density, each byte of the coarser encoding takes the room of several. One
        // more is allowed for the change between the two.
        let own = sector.encoding.unwrap_or(encoding);
        let scale = own.cell_scale() / encoding.cell_scale();
        if scale > 1 { scale * (least_framing(own) + payload) + 1 } else { least_framing(encoding) + payload }
    };
    INDEX_GAP + track.sectors.iter().map(bytes).sum::<usize>()
}

/// The bytes that a sector takes besides its payload, with the shortest gap after it.
fn least_framing(encoding: Encoding) -> usize {
    Ibm::new(encoding).framing().map_or(0, |framing| framing.overhead) + SHORTEST_GAP_3
}
