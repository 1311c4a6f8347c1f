//! Whether two captures can be of one disk. Merging two disks would give a mixture that looks whole.

use fluxlock_codec::{Sector, Track};

use crate::Disk;
use crate::geometry::is_same_density;
use crate::vote::is_uniform;

/// A disk may have been written to between two captures. So they are of different disks only if at
/// least this many sectors differ, and more than one in [`SECTORS_PER_CHANGE`].
const FEWEST_DIFFERING: usize = 3;
const SECTORS_PER_CHANGE: usize = 5;

/// What the tracks and sectors that both captures read rightly have in common.
#[derive(Default)]
struct Comparison {
    tracks: usize,
    /// The tracks that have another encoding or sector size.
    unlike_tracks: usize,
    sectors: usize,
    differing_sectors: usize,
}

/// Why the two cannot be captures of one disk; `None` if they can.
pub(super) fn why_different(first: &Disk, second: &Disk) -> Option<String> {
    let mut comparison = Comparison::default();
    for track in &first.tracks {
        if let Some(other) = first.place_on_disk(track.place).and_then(|on_disk| second.track(on_disk)) {
            comparison.add(track, other);
        }
    }
    let Comparison { tracks, unlike_tracks, sectors, differing_sectors } = comparison;
    if unlike_tracks * 2 > tracks || differ_in_density(first, second) {
        Some("their tracks are laid out differently".into())
    } else if differing_sectors >= FEWEST_DIFFERING && differing_sectors * SECTORS_PER_CHANGE > sectors {
        Some(format!("{differing_sectors} of the {sectors} sectors that both read well differ"))
    } else {
        None
    }
}

/// The cells in a turn are compared, since they do not depend on the speed of the drive that read.
fn differ_in_density(first: &Disk, second: &Disk) -> bool {
    let cells_per_turn = |disk: &Disk| Some(disk.format()?.main_shape()?.speed.cells_per_turn() as f64);
    cells_per_turn(first).zip(cells_per_turn(second)).is_some_and(|(a, b)| !is_same_density(a, b))
}

impl Comparison {
    fn add(&mut self, first: &Track, second: &Track) {
        let (ours, theirs) = (right_sectors(first), right_sectors(second));
        let (Some(our_first), Some(their_first)) = (ours.first(), theirs.first()) else { return };
        let has_size = |sectors: &[&Sector], size: usize| sectors.iter().any(|sector| sector.size == size);
        let share_a_size = has_size(&theirs, our_first.size) || has_size(&ours, their_first.size);
        self.tracks += 1;
        if !share_a_size || first.encoding() != second.encoding() {
            self.unlike_tracks += 1;
        }
        for sector in ours {
            let is_counterpart =
                |other: &&&Sector| other.id.sector == sector.id.sector && other.size == sector.size;
            let mut counterparts = theirs.iter().filter(is_counterpart).peekable();
            if counterparts.peek().is_none() {
                continue;
            }
            if !counterparts.any(|other| other.data == sector.data) {
                self.sectors += 1;
                self.differing_sectors += 1;
            } else if !is_uniform(&sector.data) {
                // Any two disks agree in the sectors that were only ever formatted, so those do not count.
                self.sectors += 1;
            }
        }
    }
}

fn right_sectors(track: &Track) -> Vec<&Sector> {
    track.sectors.iter().filter(|sector| sector.status.is_right()).collect()
}
