//! The two passes of the decoder over one image.

use std::cmp::Reverse;

use fluxlock_codec::{Decoder, Effort, Hint, Place, SectorId, Track};

use super::{Naming, Progress, ReadOptions, is_of_shape, placed};
use crate::container::Turns;
use crate::geometry::detect::named_cylinder;
use crate::{ErrorKind, Format, Image, Level, Recording, Result, Selection, Shape, parallel};

/// Where the PLO finds nothing on a whole disk, recovery looks at this many tracks.
const PROBES: usize = 4;

/// Work, for each transition, of every turn at every PLO setting.
const RETRY_WORK: usize = 6;

/// The usual work of fitting a channel to a track, and of recovering one byte of a sector.
const TRACK_RECOVERY_WORK: usize = 6_000_000;
const BYTE_RECOVERY_WORK: usize = 5_000;

/// A track to decode again, what is known of it, and the work that its recovery is likely to take.
struct Retry {
    at: usize,
    hint: Option<Hint>,
    likely_work: u64,
}

pub(super) struct Passes<'a> {
    image: &'a Image,
    options: &'a ReadOptions,
    decoder: Decoder,
    pub tracks: Vec<Track>,
    pub faults: Vec<String>,
}

pub(super) fn decoder(options: &ReadOptions, given: Option<&Format>) -> Decoder {
    let preferred = given.iter().flat_map(|format| &format.shapes).filter(|(_, shape)| !shape.is_ibm());
    let decoder = Decoder::new(options.catalogue.definitions()).with_effort(options.effort);
    preferred.fold(decoder, |decoder, (_, shape)| decoder.with_layout(shape.layout.clone()))
}

pub(super) fn right_sectors(track: &Track) -> usize {
    track.sectors.iter().filter(|sector| sector.status.is_right()).count()
}

impl<'a> Passes<'a> {
    pub(super) fn new(image: &'a Image, options: &'a ReadOptions, given: Option<&Format>) -> Self {
        Self { image, options, decoder: decoder(options, given), tracks: Vec::new(), faults: Vec::new() }
    }

    /// The PLO alone, and only as many turns as each track needs.
    pub(super) fn first(&mut self) -> Result<()> {
        let asked = &self.options.tracks;
        let wanted = |place: &Place| asked.on_disk(*place).is_some_and(|place| asked.contains(place));
        let places: Vec<Place> = self.image.places().iter().copied().filter(wanted).collect();
        let quick = self.decoder.clone().with_effort(Effort::Fast);
        let tick = Progress::counter(self.options.progress.as_ref(), places.len());
        let read = parallel::map(&places, |&place| {
            let read = self.quickly(&quick, place);
            tick();
            match read {
                Err(error) if error.kind() == ErrorKind::Malformed => {
                    Ok((Track::blank(place), Some(error.to_string())))
                }
                read => read,
            }
        })?;
        for (track, fault) in read {
            self.tracks.push(track);
            self.faults.extend(fault);
        }
        if self.options.effort > Effort::Fast && self.tracks.iter().all(|track| right_sectors(track) == 0) {
            let mut probes: Vec<usize> =
                (0..self.tracks.len()).filter(|&at| self.is_worth_a_look(at)).collect();
            probes.sort_by_key(|&at| {
                (self.tracks[at].sectors.is_empty(), self.tracks[at].peaks.is_empty(), at % 11)
            });
            self.again(probes.into_iter().take(PROBES).map(|at| self.retry(at, None, None)).collect())?;
        }
        Ok(())
    }

    fn is_worth_a_look(&self, at: usize) -> bool {
        !self.tracks[at].gcr || self.options.effort == Effort::Deep
    }

    fn quickly(&self, decoder: &Decoder, place: Place) -> Result<(Track, Option<String>)> {
        let Some(mut stored) = self.image.stored(place, Turns::First)? else {
            return Ok((Track::blank(place), None));
        };
        let mut whole = None;
        if let (true, Recording::Flux(reads)) = (stored.has_more, &stored.recording) {
            whole = reads.first().and_then(|flux| decoder.decode_if_whole(place, flux));
            if whole.is_none() {
                stored = self.image.stored(place, Turns::All)?.unwrap_or(stored);
            }
        }
        let fault = stored.fault.map(|fault| format!("track {place}: {fault}"));
        if let Recording::Sectors(track) = stored.recording {
            return Ok((track, fault));
        }
        let track = whole.unwrap_or_else(|| decode(decoder, place, &stored.recording, None));
        if !track.whole {
            self.image.budget.work((transitions(&stored.recording) * RETRY_WORK) as u64)?;
        }
        track.sectors.iter().try_for_each(|sector| self.image.budget.sector(sector.size))?;
        Ok((track, fault))
    }

    /// Reads again each track that falls short of `format`. Gives whether there was any.
    pub(super) fn second(&mut self, selection: &Selection, format: Option<&Format>) -> Result<bool> {
        let Some(format) = format.filter(|_| self.image.container().level() <= Level::Cells) else {
            return Ok(false);
        };
        let naming = Naming::learn(&placed(&self.tracks, selection), format);
        let deep = self.options.effort == Effort::Deep;
        let mut jobs = Vec::new();
        for (at, track) in self.tracks.iter().enumerate().filter(|(at, _)| self.is_worth_a_look(*at)) {
            let place = selection.on_disk(track.place);
            let shape = place.and_then(|place| format.shape_anywhere(place).or(format.main_shape()));
            let (Some(place), Some(shape)) = (place, shape) else {
                // Between the disk's tracks, only a recording of their own is worth any effort.
                let own = named_cylinder(track) == Some(track.place.cylinder) && track.place.cylinder > 1;
                jobs.extend((own && !track.whole).then(|| self.retry(at, None, None)));
                continue;
            };
            let rival = shape.layout.holes().is_some() && track.encoding() == Some(shape.layout.encoding());
            let has = |&(number, _): &(u8, usize)| track.sector(number).is_some();
            if !is_of_shape(track, shape) && !rival && track.sectors.len() > 1 {
                jobs.extend((deep || !track.whole).then(|| self.retry(at, None, None)));
            } else if deep || !(track.whole && is_of_shape(track, shape) && shape.sectors.iter().all(has)) {
                let expected = expected(format, &naming, place, shape, track);
                jobs.push(self.retry(at, hint(&self.tracks, track.place, shape, expected), Some(shape)));
            }
        }
        let any = !jobs.is_empty();
        self.again(jobs)?;
        Ok(any)
    }

    fn retry(&self, at: usize, hint: Option<Hint>, shape: Option<&Shape>) -> Retry {
        let track = &self.tracks[at];
        let unseen = shape
            .iter()
            .flat_map(|shape| &shape.sectors)
            .filter(|(number, _)| track.sector(*number).is_none())
            .map(|sector| sector.1);
        let failed =
            track.sectors.iter().filter(|sector| !sector.status.is_right()).map(|sector| sector.size);
        let lacking = unseen.chain(failed).sum::<usize>().min(25_000);
        // Stored cells have no channel to fit, and take next to nothing.
        let is_flux = self.image.container().level() == Level::Flux;
        let likely_work = if is_flux { TRACK_RECOVERY_WORK + lacking * BYTE_RECOVERY_WORK } else { 1 };
        Retry { at, hint, likely_work: likely_work as u64 }
    }

    fn again(&mut self, mut retries: Vec<Retry>) -> Result<()> {
        // If the limit allows recovery on only some tracks, it is on those that need least.
        retries.sort_by_key(|retry| retry.likely_work);
        let allowed = self.image.budget.recovery_work(self.options.effort);
        let sums = retries.iter().scan(0, |sum, retry| {
            *sum += retry.likely_work;
            Some(*sum)
        });
        let sums: Vec<u64> = sums.take_while(|&sum| sum <= allowed).collect();
        // Each track's share is settled here, so that the order of threads cannot change it.
        let share = |retry: &Retry| {
            sums.last()
                .map_or(0, |total| allowed / total * retry.likely_work + allowed % total / sums.len() as u64)
        };
        let tick = Progress::counter(self.options.progress.as_ref(), retries.len());
        let numbered: Vec<(usize, &Retry)> = retries.iter().enumerate().collect();
        let read = parallel::map(&numbered, |&(number, retry)| {
            let work = if number < sums.len() { share(retry) } else { 0 };
            let read = self.reread(&self.decoder.clone().with_recovery_work(work), retry);
            tick();
            read
        })?;
        for (retry, (new, out_of_work)) in retries.iter().zip(read) {
            let track = &mut self.tracks[retry.at];
            if let Some(new) = new {
                *track = new;
            }
            track.out_of_work = out_of_work;
        }
        Ok(())
    }

    /// The track read anew, if that is better, and whether recovery ran out of work.
    fn reread(&self, decoder: &Decoder, retry: &Retry) -> Result<(Option<Track>, bool)> {
        let old = &self.tracks[retry.at];
        let Some(recording) = self.image.readable(old.place)? else { return Ok((None, false)) };
        self.image.budget.work((transitions(&recording) * RETRY_WORK) as u64)?;
        let new = decode(decoder, old.place, &recording, retry.hint.as_ref());
        new.sectors
            .iter()
            .skip(old.sectors.len())
            .try_for_each(|sector| self.image.budget.sector(sector.size))?;
        // Under an 8-bit checksum, a few sectors pass by chance in the wrong layout.
        let overruled =
            retry.hint.is_some() && old.layout.as_ref().is_some_and(|layout| layout.holes().is_some());
        // More turns and more models may cast doubt on a sector that the first pass called right.
        let was_right = |number: u8| old.sector(number).is_some_and(|sector| sector.status.is_right());
        let contradicted =
            new.sectors.iter().any(|sector| sector.conflict || sector.unsure && was_right(sector.id.sector));
        let is_better = !new.sectors.is_empty()
            && (overruled || contradicted || right_sectors(&new) >= right_sectors(old));
        let out_of_work = new.out_of_work;
        Ok((is_better.then_some(new), out_of_work))
    }
}

/// A note, if recovery ran out of work on any of `tracks`.
pub(super) fn cut_short(tracks: &[Track]) -> Option<String> {
    let count = tracks.iter().filter(|track| track.out_of_work && !track.whole).count();
    (count > 0).then(|| {
        format!("recovery was cut short on {count} of the tracks, since the file is small for so much work; raise --limit work=N")
    })
}

/// The IDs that `track` should have, under the cylinder that it names itself if it names any.
pub(super) fn expected(
    format: &Format,
    naming: &Naming,
    place: Place,
    shape: &Shape,
    track: &Track,
) -> Vec<SectorId> {
    let named = named_cylinder(track);
    let id = |&(number, size): &(u8, usize)| {
        let mut id = naming.id(format, place, shape, number, size);
        id.cylinder = named.unwrap_or(id.cylinder);
        id
    };
    shape.sectors.iter().map(id).collect()
}

/// What the best and nearest track of that shape says about the one at `place`.
pub(super) fn hint(tracks: &[Track], place: Place, shape: &Shape, expected: Vec<SectorId>) -> Option<Hint> {
    let at = tracks.partition_point(|track| track.place < place);
    let near = &tracks[at.saturating_sub(200)..(at + 200).min(tracks.len())];
    let rank = |track: &&Track| {
        let found = track.sectors.iter().filter(|sector| sector.angle.is_some()).count().min(expected.len());
        (Reverse(found), track.place.head != place.head, track.place.cylinder.abs_diff(place.cylinder))
    };
    let like =
        near.iter().filter(|track| track.measured.is_some() && is_of_shape(track, shape)).min_by_key(rank);
    let nominal = Track::new(place, shape.layout.clone(), shape.speed, Vec::new());
    Hint::new(like.unwrap_or(&nominal), expected)
}

pub(super) fn decode(decoder: &Decoder, place: Place, recording: &Recording, hint: Option<&Hint>) -> Track {
    match recording {
        Recording::Flux(reads) => decoder.decode_with(place, reads, hint),
        Recording::Cells(stream) => decoder.decode_bitstream(place, stream, hint),
        Recording::Sectors(track) => track.clone(),
    }
}

fn transitions(recording: &Recording) -> usize {
    match recording {
        Recording::Flux(reads) => reads.iter().map(|flux| flux.times().len()).sum(),
        Recording::Cells(stream) => stream.cells.len() / 2,
        Recording::Sectors(_) => 0,
    }
}
