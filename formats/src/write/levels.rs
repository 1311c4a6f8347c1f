//! A track as cells or as flux, whatever it was read from.

use fluxlock_codec::{Bitstream, Encoding, Flux, Nanos, Sector, Speed, Status, Track};

use super::overfull::SQUEEZE;
use super::{Job, LossKind, found};
use crate::geometry::detect::commonest;
use crate::geometry::is_ibm;
use crate::{Error, Recording, Result};

/// A disk read this much faster or slower than it was made for was read in the wrong kind of drive.
const WRONG_SPEED: f64 = 0.08;

/// Work, for each cell, of writing a track out.
const WORK_PER_CELL: usize = 2;

impl Job<'_> {
    /// The speed at which `track` is written.
    pub(crate) fn speed(&self, track: &Track) -> Option<Speed> {
        let proper = track.speed?;
        let mode = self.options.drive.as_ref().and_then(|drive| drive.mode_for(track.encoding()?, proper));
        Some(
            mode.map(|mode| mode.speed())
                .or(track.measured.filter(|_| self.options.as_captured))
                .unwrap_or(proper),
        )
    }

    /// The speed of most tracks, in the terms of MFM, whose cells are the shortest.
    pub(crate) fn main_speed(&self) -> Option<Speed> {
        let as_mfm = |track: &Track| {
            let speed = self.speed(track)?;
            Some(Speed::new(
                (speed.rate.0 * if track.encoding()? == Encoding::Fm { 2.0 } else { 1.0 }).round(),
                speed.rpm.0.round(),
            ))
        };
        commonest(self.tracks.iter().take(200).filter_map(|(_, track)| as_mfm(track)))
    }

    /// What every time of a capture is multiplied by, to bring the disk to its proper speed.
    pub(crate) fn stretch(&self, track: &Track) -> f64 {
        let of = |track: &Track| Some(track.measured?.rpm.0 / self.speed(track)?.rpm.0);
        let same_source = |other: &&Track| self.disk.source_of(other) == self.disk.source_of(track);
        let stretch = of(track)
            .or_else(|| self.tracks.iter().map(|(_, other)| *other).filter(same_source).find_map(of))
            .unwrap_or(1.0);
        if (stretch - 1.0).abs() > WRONG_SPEED && (0.1..10.0).contains(&stretch) { stretch } else { 1.0 }
    }

    /// One turn of cells; `None` for a track that was never captured and has no sectors.
    pub(crate) fn cells(&self, track: &Track) -> Result<Option<Bitstream>> {
        self.cells_of(track, self.disk.stored(track)?)
    }

    fn cells_of(&self, track: &Track, recording: Option<Recording>) -> Result<Option<Bitstream>> {
        let stream = match recording {
            Some(flux @ Recording::Flux(_)) => {
                flux.longest_read().map(|flux| self.clocked(track, flux)).transpose()?
            }
            Some(Recording::Cells(stored)) if self.must_clock(track, &stored) => {
                Some(self.clocked(track, &stored.replay())?)
            }
            Some(Recording::Cells(mut stored)) => {
                self.account_copy(track);
                let factor = self
                    .speed(track)
                    .zip(track.measured)
                    .map_or(self.stretch(track), |(speed, measured)| measured.rate.0 / speed.rate.0);
                stored.cell.0 *= factor;
                stored.changes.iter_mut().for_each(|change| change.1.0 *= factor);
                Some(stored)
            }
            _ => self.encoded(track)?,
        };
        self.disk.spend(stream.as_ref().map_or(0, |stream| stream.cells.len()) * WORK_PER_CELL)?;
        Ok(stream)
    }

    /// Names the unsure sectors of a track whose flux or cells are copied. They keep their right
    /// checksums, so the next reader may well call them good.
    fn account_copy(&self, track: &Track) {
        for sector in found(track).filter(|sector| sector.unsure) {
            self.lose(LossKind::Unsure, track, Some(sector));
        }
    }

    /// Whether stored cells cannot be passed on as they are.
    fn must_clock(&self, track: &Track, stored: &Bitstream) -> bool {
        let lacks_holes =
            track.layout.as_ref().is_some_and(|layout| layout.holes().is_some()) && stored.pulses.len() <= 1;
        track.layout.is_some() && (lacks_holes || self.is_rewritten(track) || self.is_joined(track))
    }

    /// Whether the track's timing is made anew, as if it were being written.
    fn is_rewritten(&self, track: &Track) -> bool {
        track.layout.is_some() && (self.options.drive.is_some() || self.options.precompensation.is_some())
    }

    /// Whether it has sectors from another capture than the one that its flux is taken from.
    fn is_joined(&self, track: &Track) -> bool {
        let origin = self.disk.source_of(track);
        origin.is_some() && found(track).any(|sector| sector.source != origin)
    }

    fn clocked(&self, track: &Track, flux: &Flux) -> Result<Bitstream> {
        let stretch = self.stretch(track);
        let mut stream = track
            .best_turn(flux, Nanos(self.main_speed().map_or(2000.0, |speed| speed.rate.cell().0) / stretch));
        stream.cell = self.speed(track).map_or(Nanos(stream.cell.0 * stretch), |speed| speed.rate.cell());
        let repair = self.options.repair || self.is_joined(track);
        let unread = track.splice_into(&mut stream, repair);
        // A right sector that cannot be spliced in is worth more than the track's own gaps. So is the
        // wrong checksum that keeps a doubtful sector from being called good.
        let must_be_written = |sector: &&Sector| {
            sector.status == Status::Good || sector.unsure || repair && sector.status.is_right()
        };
        let may_pass = |sector: &Sector| {
            sector.conflict && !sector.status.is_right() || sector.unsure && sector.encoding.is_some()
        };
        if unread.iter().any(must_be_written) || track.sectors.iter().any(may_pass) {
            self.lose(LossKind::Timing, track, None);
            return Ok(self.encoded(track)?.unwrap_or(stream));
        }
        for sector in found(track).filter(|sector| sector.status == Status::Recovered) {
            let is_unread = unread.iter().any(|other| std::ptr::eq(*other, sector));
            self.lose(if is_unread { LossKind::Unrepaired } else { LossKind::Recovery }, track, Some(sector));
        }
        self.account_weak_bytes(track, &stream);
        Ok(stream)
    }

    /// Names the weak bytes of `track`, if its layout could not mark them in `stream`.
    fn account_weak_bytes(&self, track: &Track, stream: &Bitstream) {
        if stream.weak.is_empty() {
            for sector in found(track).filter(|sector| !sector.weak.is_empty()) {
                self.lose(LossKind::WeakBits, track, Some(sector));
            }
        }
    }

    /// The track's sectors, laid out by its format where that was given.
    fn encoded(&self, track: &Track) -> Result<Option<Bitstream>> {
        self.account_fields(track);
        let Some(speed) = self.speed(track).filter(|_| found(track).next().is_some()) else {
            return Ok(None);
        };
        let mut track = track.clone();
        let shape = self.disk.place_on_disk(track.place).and_then(|place| self.disk.format()?.shape(place));
        let fits = shape.filter(|shape| {
            found(&track).all(|sector| shape.sectors.contains(&(sector.id.sector, sector.size)))
                && track.sectors.len() == shape.sectors.len()
        });
        let mut speed = speed;
        match fits {
            Some(shape) if self.disk.format_given => {
                if !shape.describes(&track) {
                    speed = shape.speed;
                }
                track.layout = Some(shape.layout.clone());
            }
            Some(_) => {}
            None => track.sectors.retain(|sector| sector.status != Status::Missing),
        }
        self.use_drive_gaps(&mut track, speed, fits.filter(|_| self.disk.format_given));
        track.speed = Some(speed);
        if track.layout.as_deref().is_some_and(is_ibm) {
            self.fit_to_turn(&mut track, speed);
        }
        let turn = speed.cells_per_turn();
        let payload: usize = track
            .sectors
            .iter()
            .filter(|sector| sector.status != Status::NoData)
            .map(|sector| sector.size)
            .sum();
        if payload * 16 > 2 * turn {
            return Err(Error::unsupported(format_args!(
                "its sectors have {payload} bytes, and one turn holds {}",
                turn / 16
            )));
        }
        for sector in found(&track).filter(|sector| sector.status == Status::Recovered) {
            self.lose(LossKind::Recovery, &track, Some(sector));
        }
        Ok(track.encode().map(|mut stream| {
            self.account_weak_bytes(&track, &stream);
            let excess = stream.cells.len() as f64 / turn as f64;
            if (1.0..SQUEEZE).contains(&excess) {
                stream.cell.0 /= excess;
            }
            stream
        }))
    }

    /// Whether flux is made for the track, and not copied from a capture.
    pub(crate) fn makes_flux(&self, track: &Track) -> bool {
        let recovered = found(track).any(|sector| sector.status == Status::Recovered);
        self.disk.level() > crate::Level::Flux
            || self.disk.is_changed(track)
            || self.is_rewritten(track)
            || self.is_joined(track)
            || self.options.repair && recovered
    }

    /// The track's flux: its capture, or else `turns` turns counted in `tick`s.
    pub(crate) fn flux(&self, track: &Track, tick: Nanos, turns: u8) -> Result<Option<Flux>> {
        let flux = match self.disk.stored(track)? {
            Some(ref capture @ Recording::Flux(ref reads)) if !self.makes_flux(track) => {
                if reads.len() > 1 {
                    self.lose_everywhere(LossKind::Turns);
                }
                self.account_copy(track);
                capture.longest_read().map(|flux| flux.clone().stretched(self.stretch(track)))
            }
            recording => {
                if matches!(recording, Some(Recording::Flux(_))) {
                    self.lose(LossKind::Timing, track, None);
                }
                let Some(stream) = self.cells_of(track, recording)? else { return Ok(None) };
                // Flux shows weak bits only as turns that differ.
                if turns < 2 && !stream.weak.is_empty() {
                    self.lose(LossKind::WeakBits, track, None);
                }
                self.disk.spend(stream.cells.len() / 2 * usize::from(turns))?;
                Some(stream.to_flux(tick, turns.max(1), self.precompensation(track)))
            }
        };
        if !self.options.whole_turns || track.holes.is_none() {
            return Ok(flux);
        }
        self.lose_everywhere(LossKind::Holes);
        Ok(flux.map(Flux::without_sector_holes))
    }
}
