//! The two passes of the decoder over one image: a quick one over every track, and a thorough one over
//! those that fall short.

use fluxlock_codec::{Decoder, Effort, Hint, Place, Track};

use super::hints::Hints;
use super::retries::{Retry, likely_work, share_work};
use super::survey::DiskSurvey;
use crate::container::Turns;
use crate::geometry::Placed;
use crate::vote::{has_sector_holes, named_cylinder};
use crate::{ErrorKind, Format, Image, Level, Progress, ReadOptions, Recording, Result, Shape, parallel};

/// Where the PLO finds nothing on a whole disk, recovery is tried on this many tracks.
const PROBES: usize = 4;

/// The probes lie this many tracks apart, so that one worn patch does not spoil them all. The number is
/// odd, so that on a disk with two sides they fall on both.
const PROBE_SPACING: usize = 11;

/// The work, for each transition, of trying every turn at every setting of the PLO.
const RETRY_WORK: u64 = 6;

/// The tracks of one image, as well as they have been read so far.
pub(super) struct Passes<'a> {
    image: &'a Image,
    options: &'a ReadOptions,
    decoder: Decoder,
    /// Sorted by their places in the file.
    pub tracks: Vec<Track>,
    /// What is wrong with the way in which the file stores them.
    pub faults: Vec<String>,
}

/// What the first pass makes of one track.
struct FirstLook {
    track: Track,
    fault: Option<String>,
}

impl<'a> Passes<'a> {
    /// Reads every track that is wanted with the PLO alone, and loads only as many turns as it needs.
    pub(super) fn first(image: &'a Image, options: &'a ReadOptions, given: Option<&Format>) -> Result<Self> {
        let mut passes =
            Self { image, options, decoder: decoder(options, given), tracks: Vec::new(), faults: Vec::new() };
        let asked = &options.tracks;
        let is_wanted =
            |&in_file: &Place| asked.on_disk(in_file).is_some_and(|on_disk| asked.contains(on_disk));
        let places: Vec<Place> = image.places().iter().copied().filter(is_wanted).collect();
        let quick = passes.decoder.clone().with_effort(Effort::Fast);
        let tick = Progress::counter(options.progress.as_ref(), places.len());
        let looks = parallel::map(&places, |&in_file| {
            let look = passes.first_look(&quick, in_file);
            tick();
            match look {
                // One track that the file holds wrongly does not stop the others from being read.
                Err(error) if error.kind() == ErrorKind::Malformed => {
                    Ok(FirstLook { track: Track::blank(in_file), fault: Some(error.to_string()) })
                }
                look => look,
            }
        })?;
        for FirstLook { track, fault } in looks {
            passes.tracks.push(track);
            passes.faults.extend(fault);
        }
        if options.effort > Effort::Fast && passes.tracks.iter().all(|track| right_sectors(track) == 0) {
            passes.probe()?;
        }
        Ok(passes)
    }

    fn first_look(&self, decoder: &Decoder, in_file: Place) -> Result<FirstLook> {
        let Some(mut stored) = self.image.stored(in_file, Turns::First)? else {
            return Ok(FirstLook { track: Track::blank(in_file), fault: None });
        };
        let mut from_first_turn = None;
        if let Recording::Flux(reads) = &stored.recording
            && stored.has_more
        {
            from_first_turn = reads.first().and_then(|flux| decoder.decode_if_whole(in_file, flux));
            if from_first_turn.is_none() {
                stored = self.image.stored(in_file, Turns::All)?.unwrap_or(stored);
            }
        }
        let fault = stored.fault.map(|fault| format!("track {in_file}: {fault}"));
        if let Recording::Sectors(track) = stored.recording {
            return Ok(FirstLook { track, fault });
        }
        let track = from_first_turn.unwrap_or_else(|| decode(decoder, in_file, &stored.recording, None));
        if !track.whole {
            self.image.budget.work(retry_work(&stored.recording))?;
        }
        track.sectors.iter().try_for_each(|sector| self.image.budget.sector(sector.size))?;
        Ok(FirstLook { track, fault })
    }

    /// Tries recovery on a few tracks of a disk that has shown no right sector. If it finds any, they
    /// give the format that guides the second pass.
    fn probe(&mut self) -> Result<()> {
        let mut probes: Vec<usize> =
            (0..self.tracks.len()).filter(|&index| self.is_worth_recovering(&self.tracks[index])).collect();
        // Tracks with sectors come first, and then those with any recording.
        probes.sort_by_key(|&index| {
            let track = &self.tracks[index];
            (track.sectors.is_empty(), track.peaks.is_empty(), index % PROBE_SPACING)
        });
        self.decode_again(probes.into_iter().take(PROBES).map(|index| self.unguided_retry(index)).collect())
    }

    /// A track that looks like a group code has no layout to be recovered by. Deep effort tries anyway.
    fn is_worth_recovering(&self, track: &Track) -> bool {
        !track.gcr || self.options.effort == Effort::Deep
    }

    /// Decodes again each track that falls short of the disk's format. Returns whether there was any.
    pub(super) fn second(&mut self, survey: &DiskSurvey) -> Result<bool> {
        let Some(format) = &survey.format else { return Ok(false) };
        if !matches!(self.level(), Level::Flux | Level::Cells) {
            return Ok(false);
        }
        let hints = Hints::new(&self.tracks, &survey.selection, format);
        let mut retries = Vec::new();
        for (index, track) in self.tracks.iter().enumerate() {
            if !self.is_worth_recovering(track) {
                continue;
            }
            if let Some(on_disk) = survey.selection.on_disk(track.place)
                && let Some(shape) = format.shape_anywhere(on_disk).or(format.main_shape())
            {
                retries.extend(self.retry_if_short(index, Placed { on_disk, track }, shape, &hints));
            } else if !track.whole && has_a_recording_of_its_own(track) {
                retries.push(self.unguided_retry(index));
            }
        }
        let has_retries = !retries.is_empty();
        self.decode_again(retries)?;
        Ok(has_retries)
    }

    /// The retry for a track that should have `shape`, unless it has nothing to gain from one.
    fn retry_if_short(
        &self,
        index: usize,
        placed: Placed<'_>,
        shape: &Shape,
        hints: &Hints<'_>,
    ) -> Option<Retry> {
        let track = placed.track;
        let is_deep = self.options.effort == Effort::Deep;
        // Hard-sector layouts have weak checks, so a worn track may have passed for a relative of its own.
        let may_be_mistaken =
            shape.layout.holes().is_some() && track.encoding() == Some(shape.layout.encoding());
        let is_of_another_kind = !shape.describes(track) && !may_be_mistaken && track.sectors.len() > 1;
        if is_of_another_kind {
            return (is_deep || !track.whole).then(|| self.unguided_retry(index));
        }
        let is_complete = track.whole
            && shape.describes(track)
            && shape.sectors.iter().all(|&(number, _)| track.sector(number).is_some());
        if is_complete && !is_deep {
            return None;
        }
        let likely_work = likely_work(track, Some(shape), self.level());
        Some(Retry { index, hint: hints.for_track(placed, shape), likely_work })
    }

    /// A retry without a hint, for a track about which the format says nothing.
    fn unguided_retry(&self, index: usize) -> Retry {
        Retry { index, hint: None, likely_work: likely_work(&self.tracks[index], None, self.level()) }
    }

    fn level(&self) -> Level {
        self.image.container().level()
    }

    fn decode_again(&mut self, retries: Vec<Retry>) -> Result<()> {
        let retries = share_work(retries, self.image.budget.recovery_work(self.options.effort));
        let tick = Progress::counter(self.options.progress.as_ref(), retries.len());
        let decoded = parallel::map(&retries, |(retry, work)| {
            let track = self.decode_anew(retry, *work);
            tick();
            track
        })?;
        for ((retry, _), new) in retries.iter().zip(decoded) {
            let track = &mut self.tracks[retry.index];
            let Some(new) = new else {
                track.out_of_work = false;
                continue;
            };
            // Under an 8-bit checksum a few sectors pass by chance in the wrong layout. So there the
            // layout of the hint wins, even if it reads fewer.
            let is_overruled = retry.hint.is_some() && has_sector_holes(track) && !new.sectors.is_empty();
            if is_overruled || new.supersedes(track) {
                *track = new;
            } else {
                track.out_of_work = new.out_of_work;
            }
        }
        Ok(())
    }

    /// Decodes a track from all its turns, with up to `work` for recovery; `None` if the file holds it
    /// wrongly.
    fn decode_anew(&self, retry: &Retry, work: u64) -> Result<Option<Track>> {
        let old = &self.tracks[retry.index];
        let Some(recording) = self.image.readable(old.place)? else { return Ok(None) };
        self.image.budget.work(retry_work(&recording))?;
        let decoder = self.decoder.clone().with_recovery_work(work);
        let new = decode(&decoder, old.place, &recording, retry.hint.as_ref());
        let mut further_sectors = new.sectors.iter().skip(old.sectors.len());
        further_sectors.try_for_each(|sector| self.image.budget.sector(sector.size))?;
        Ok(Some(new))
    }
}

/// Whether a track between two of the disk's was written there, and is not the edge of a neighbour. Its
/// IDs then name its own step, which on step 1 the neighbour's do too.
fn has_a_recording_of_its_own(track: &Track) -> bool {
    track.place.cylinder > 1 && named_cylinder(track) == Some(track.place.cylinder)
}

/// A decoder for every layout of the catalogue, which prefers the caller's own and those of a `given` format.
pub(super) fn decoder(options: &ReadOptions, given: Option<&Format>) -> Decoder {
    let mut decoder = Decoder::new(options.catalogue.definitions()).with_effort(options.effort);
    for layout in options.catalogue.added_layouts() {
        decoder = decoder.with_layout(layout.clone());
    }
    // The standard layouts are tried first in any case.
    for shape in given.into_iter().flat_map(Format::shapes).filter(|shape| !shape.is_standard()) {
        decoder = decoder.with_layout(shape.layout.clone());
    }
    decoder
}

/// The track that `recording` holds, at whatever level that is.
pub(super) fn decode(decoder: &Decoder, in_file: Place, recording: &Recording, hint: Option<&Hint>) -> Track {
    match recording {
        Recording::Flux(reads) => decoder.decode_with(in_file, reads, hint),
        Recording::Cells(stream) => decoder.decode_bitstream(in_file, stream, hint),
        Recording::Sectors(track) => track.clone(),
    }
}

pub(super) fn right_sectors(track: &Track) -> usize {
    track.sectors.iter().filter(|sector| sector.status.is_right()).count()
}

fn retry_work(recording: &Recording) -> u64 {
    let transitions: usize = match recording {
        Recording::Flux(reads) => reads.iter().map(|flux| flux.times().len()).sum(),
        // About every second cell has one.
        Recording::Cells(stream) => stream.cells.len() / 2,
        Recording::Sectors(_) => 0,
    };
    transitions as u64 * RETRY_WORK
}
