//! Fitting the sectors of an IBM track into one turn.
//!
//! A container of sectors lists what a controller read, and that can add up to more than a turn. On a
//! copy-protected disk an ID claims more bytes than were written, so the controller reads on through
//! the sectors that follow and finds a wrong CRC. Such a sector is written short again here.

use fluxlock_codec::{Encoding, Sector, Speed, Status, Track};

use super::{Job, LossKind};

/// A track up to this much too long is written with shorter cells, as a slow drive would write it.
pub(super) const SQUEEZE: f64 = 1.06;

/// The most bytes of MFM that a track is let grow to. HFE and DMK both hold a little more.
const LONGEST_TRACK: usize = 16_000;

/// The bytes of the gap after the index, on a track that is full.
const LEAD: usize = 16;

/// The bytes that a sector takes besides its payload: syncs, marks, ID, CRCs, gap 2 and the least gap 3.
const MFM_FRAMING: usize = 64;
const FM_FRAMING: usize = 35;

impl Job<'_> {
    /// Shortens bad sectors, and at worst leaves sectors out, until `track` can be written at `speed`.
    /// Right sectors that need more than a turn get a longer one, since their data matters most.
    pub(crate) fn fit_to_turn(&self, track: &mut Track, speed: Speed) {
        let turn = speed.cells_per_turn() / 16;
        if length(track, usize::MAX) <= turn {
            return;
        }
        track.sectors.retain(|sector| sector.status != Status::Missing);
        for sector in &mut track.sectors {
            // These zeros only stand for bytes that the input does not have.
            if let Some(held) = sector.held {
                shorten(sector, held);
            }
        }
        let squeezed = (turn as f64 * SQUEEZE) as usize - 1;
        let stored_twice = if track.encoding() == Some(Encoding::Fm) { 2 } else { 1 };
        let longest = (2 * turn).min(LONGEST_TRACK / stored_twice).max(squeezed);
        let outlasts_turn = |sector: &Sector| sector.status == Status::Bad && sector.id.size() > turn;
        if length(track, usize::MAX) <= squeezed && !track.sectors.iter().any(outlasts_turn) {
            return;
        }
        let least = length(track, 0);
        let room = [turn, squeezed].into_iter().find(|&room| least <= room).unwrap_or(longest);
        self.cut_bad_sectors(track, room);
        self.leave_out_sectors(track, room);
        if length(track, usize::MAX) > squeezed {
            self.lose(LossKind::LongTrack, track, None);
        }
    }

    /// Cuts the longest bad sectors to one length: the greatest with which the track fits in `room` bytes.
    fn cut_bad_sectors(&self, track: &mut Track, room: usize) {
        let (mut fits, mut too_long) = (0, room + 1);
        while too_long - fits > 1 {
            let middle = fits.midpoint(too_long);
            if length(track, middle) <= room { fits = middle } else { too_long = middle }
        }
        for at in 0..track.sectors.len() {
            if track.sectors[at].status == Status::Bad && track.sectors[at].data.len() > fits {
                self.lose(LossKind::SectorCut, track, Some(&track.sectors[at]));
                shorten(&mut track.sectors[at], fits);
            }
        }
    }

    /// Leaves sectors out until the rest fit in `room` bytes: those without right data first, then the last.
    fn leave_out_sectors(&self, track: &mut Track, room: usize) {
        while length(track, usize::MAX) > room {
            let worst = track.sectors.iter().enumerate().max_by_key(|(_, sector)| !sector.status.is_right());
            let Some((at, _)) = worst else { return };
            let sector = track.sectors.remove(at);
            self.lose(LossKind::LeftOut, track, Some(&sector));
        }
    }
}

fn shorten(sector: &mut Sector, bytes: usize) {
    sector.data.truncate(bytes);
    sector.size = sector.data.len();
}

/// The bytes that `track` needs, if no bad sector has more than `most_if_bad` bytes of data.
fn length(track: &Track, most_if_bad: usize) -> usize {
    let bytes = |sector: &Sector| {
        let payload = match sector.status {
            Status::NoData => 0,
            Status::Bad => sector.size.min(most_if_bad),
            _ => sector.size,
        };
        match (track.encoding(), sector.encoding) {
            (Some(Encoding::Fm), _) => FM_FRAMING + payload,
            // A byte of FM on an MFM track takes the room of two.
            (_, Some(Encoding::Fm)) => 2 * (FM_FRAMING + payload) + 1,
            _ => MFM_FRAMING + payload,
        }
    };
    LEAD + track.sectors.iter().map(bytes).sum::<usize>()
}
