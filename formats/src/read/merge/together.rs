//! Decoding a track from the flux of all its captures at once. That can recover a sector which is bad
//! in each of them, since their noise differs.

use fluxlock_codec::{Flux, Place, Sector, Status, Track};

use super::join::join;
use crate::geometry::Placed;
use crate::read::hints::Hints;
use crate::read::passes::decoder;
use crate::{Disk, Format, ReadOptions, Recording, Result, Selection, Shape, parallel};

/// All the flux that the captures hold of one track.
struct PooledFlux {
    reads: Vec<Flux>,
    /// For each of `reads`, the index of the capture that it comes from.
    sources: Vec<usize>,
}

/// The joined `tracks` of `disks`, with whatever more their flux gives when it is decoded together.
pub(super) fn recover_together(
    disks: &[Disk],
    tracks: &[Track],
    format: &Format,
    options: &ReadOptions,
) -> Result<Vec<Track>> {
    let decoder = decoder(options, Some(format)).with_recovery_work(work_per_track(disks, tracks, options));
    let hints = Hints::new(tracks, &Selection::default(), format);
    parallel::map(tracks, |track| {
        let on_disk = track.place;
        let Some(shape) = format.shape(on_disk).filter(|shape| lacks_a_sector(track, shape)) else {
            return Ok(track.clone());
        };
        let pooled = PooledFlux::of(disks, on_disk)?;
        if !pooled.has_several_sources() {
            return Ok(track.clone());
        }
        let hint = hints.for_track(Placed { on_disk, track }, shape);
        let mut together = decoder.decode_with(on_disk, &pooled.reads, hint.as_ref());
        for sector in &mut together.sectors {
            // The decoder counts the reads that it was given, and a merged disk counts captures.
            sector.source = sector.source.and_then(|read| pooled.sources.get(read).copied());
        }
        Ok(with_gains(track, together))
    })
}

/// The recovery work that all the captures allow, shared evenly among the damaged tracks.
fn work_per_track(disks: &[Disk], tracks: &[Track], options: &ReadOptions) -> u64 {
    let images = disks.iter().flat_map(|disk| &disk.images);
    let allowed = images.map(|image| image.budget.recovery_work(options.effort)).fold(0, u64::saturating_add);
    let damaged = tracks.iter().filter(|track| !track.whole).count();
    allowed / damaged.max(1) as u64
}

fn lacks_a_sector(track: &Track, shape: &Shape) -> bool {
    shape
        .sectors
        .iter()
        .any(|&(number, _)| track.sector(number).is_none_or(|sector| !sector.status.is_right()))
}

impl PooledFlux {
    fn of(disks: &[Disk], on_disk: Place) -> Result<Self> {
        let mut pooled: Vec<(usize, Flux)> = Vec::new();
        for (source, disk) in disks.iter().enumerate() {
            let Some(track) = disk.track(on_disk) else { continue };
            if let Some(Recording::Flux(reads)) = disk.stored(track)? {
                pooled.extend(reads.into_iter().map(|flux| (source, flux)));
            }
        }
        // Sorting by content keeps the order of the inputs from mattering. A file that is given twice
        // is kept once, or it would confirm itself.
        pooled.sort_by(|(_, a), (_, b)| a.times().cmp(b.times()));
        pooled.dedup_by(|(_, a), (_, b)| a.times() == b.times());
        let (sources, reads) = pooled.into_iter().unzip();
        Ok(Self { reads, sources })
    }

    fn has_several_sources(&self) -> bool {
        self.sources.windows(2).any(|pair| pair[0] != pair[1])
    }
}

/// The `joined` track, with the right sectors of `together` that it lacks.
///
/// Its other sectors are left alone. `together` was decoded from the same flux, so it is no second opinion
/// on them, and it cannot settle a conflict between the captures.
fn with_gains(joined: &Track, mut together: Track) -> Track {
    let is_gain = |sector: &Sector| {
        let is_open = |old: &Sector| !old.status.is_right() && !old.conflict;
        sector.status.is_right() && joined.sector(sector.id.sector).is_none_or(is_open)
    };
    let mut track = joined.clone();
    if together.sectors.iter().any(is_gain) {
        // The sectors that both have stay in, so that `join` can line the two versions up. They are marked
        // as missing, so that they win nothing.
        together.sectors.retain(|sector| is_gain(sector) || joined.sector(sector.id.sector).is_some());
        for sector in together.sectors.iter_mut().filter(|sector| !is_gain(sector)) {
            sector.status = Status::Missing;
        }
        track = if joined.layout.is_some() { join(joined, [&together]) } else { join(&together, [joined]) };
        track.sectors.retain(|sector| sector.status != Status::Missing);
    }
    track.out_of_work = together.out_of_work;
    track
}
