//! A track as cells or as flux, whatever it was read from.
//!
//! Flux and cells are copied where they can be, since they hold more than the sectors do. Otherwise one turn
//! is clocked and mended, and only as a last resort is a track laid out anew from its sectors.

use std::ptr;

use fluxlock_codec::layout::Gaps;
use fluxlock_codec::{Bitstream, Flux, Nanos, Sector, Speed, Status, Track};

use super::overfull::{MOST_TURNS, SQUEEZE, fit_to_turn};
use super::sectors::{found, has_sectors, name_lost_fields};
use super::speeds::Speeds;
use super::{gaps, precompensation, stepping};
use crate::output::Ledger;
use crate::{Disk, Error, Level, LossKind, Recording, Result, Shape, WriteOptions};

/// Work, for each cell, of writing a track out.
const WORK_PER_CELL: usize = 2;

/// Making flux costs a unit of work for each transition, of which there is about one in so many cells.
const CELLS_PER_TRANSITION: usize = 2;

/// The cell of a blank track on a disk that shows no speed. It is that of double density.
const USUAL_CELL: Nanos = Nanos(2000.0);

/// Makes the cells and the flux of tracks.
pub(super) struct Synthesiser<'a> {
    pub disk: &'a Disk,
    pub options: &'a WriteOptions,
    pub speeds: Speeds<'a>,
    pub ledger: &'a Ledger,
}

impl Synthesiser<'_> {
    /// Whether flux is made for the track, and not copied from a capture.
    pub(super) fn makes_flux(&self, track: &Track) -> bool {
        let needs_repair =
            self.options.repair && found(track).any(|sector| sector.status == Status::Recovered);
        let has_capture = self.disk.level() == Level::Flux && !self.disk.is_changed(track);
        !has_capture || self.is_retimed(track) || self.is_joined(track) || needs_repair
    }

    /// Whether the sector holes of `track` are taken out of its flux.
    pub(super) fn drops_holes(&self, track: &Track) -> bool {
        self.options.whole_turns && track.holes.is_some()
    }

    /// The track's capture, or else `turns` turns of new flux that are counted in `tick`s.
    pub(super) fn flux(&self, track: &Track, tick: Nanos, turns: u8) -> Result<Option<Flux>> {
        let flux = match self.disk.stored(track)? {
            Some(Recording::Flux(reads)) if !self.makes_flux(track) => self.copied_flux(track, reads),
            recording => {
                if matches!(recording, Some(Recording::Flux(_))) {
                    self.ledger.lose_on_track(LossKind::Timing, track);
                }
                let Some(stream) = self.cells_from(track, recording)? else { return Ok(None) };
                Some(self.new_flux(track, &stream, tick, turns)?)
            }
        };
        if !self.drops_holes(track) {
            return Ok(flux);
        }
        self.ledger.lose_on_disk(LossKind::Holes);
        Ok(flux.map(Flux::without_sector_holes))
    }

    /// The longest of the captured `reads`, at the disk's proper speed.
    fn copied_flux(&self, track: &Track, reads: Vec<Flux>) -> Option<Flux> {
        if reads.len() > 1 {
            self.ledger.lose_on_disk(LossKind::Turns);
        }
        self.name_unsure_sectors(track);
        let longest = reads.into_iter().max_by_key(|flux| flux.times().len())?;
        Some(longest.stretched(self.speeds.stretch(track)))
    }

    fn new_flux(&self, track: &Track, stream: &Bitstream, tick: Nanos, turns: u8) -> Result<Flux> {
        // Flux shows weak bits only as turns that differ.
        if turns < 2 && !stream.weak.is_empty() {
            self.ledger.lose_on_track(LossKind::WeakBits, track);
        }
        self.disk.spend((stream.cells.len() / CELLS_PER_TRANSITION).saturating_mul(turns.into()))?;
        let cylinder = stepping::drive_cylinder(self.disk, track, self.options.double_step);
        let precompensation = precompensation::for_track(track, cylinder, self.options, self.ledger);
        Ok(stream.to_flux(tick, turns.max(1), precompensation))
    }

    /// One turn of cells; `None` for a track that was never captured and has no sectors.
    pub(super) fn cells(&self, track: &Track) -> Result<Option<Bitstream>> {
        self.cells_from(track, self.disk.stored(track)?)
    }

    fn cells_from(&self, track: &Track, recording: Option<Recording>) -> Result<Option<Bitstream>> {
        let stream = match recording {
            Some(capture @ Recording::Flux(_)) => match capture.longest_read() {
                Some(flux) => Some(self.mended(track, track.best_turn(flux, self.blank_cell(track)))?),
                None => None,
            },
            Some(Recording::Cells(stored)) if self.must_mend(track, &stored) => {
                Some(self.mended(track, track.best_turn_of_cells(&stored, self.blank_cell(track)))?)
            }
            Some(Recording::Cells(stored)) => Some(self.copied_cells(track, stored)),
            Some(Recording::Sectors(_)) | None => self.encoded(track)?,
        };
        self.disk.spend(stream.as_ref().map_or(0, |stream| stream.cells.len()) * WORK_PER_CELL)?;
        Ok(stream)
    }

    /// The `stored` cells, at the disk's proper speed.
    fn copied_cells(&self, track: &Track, mut stored: Bitstream) -> Bitstream {
        self.name_unsure_sectors(track);
        let factor = match (self.speeds.of(track), track.measured) {
            (Some(speed), Some(measured)) => measured.rate.0 / speed.rate.0,
            _ => self.speeds.stretch(track),
        };
        stored.cell.0 *= factor;
        for (_, cell) in &mut stored.changes {
            cell.0 *= factor;
        }
        stored
    }

    /// Whether stored cells cannot be passed on as they are.
    fn must_mend(&self, track: &Track, stored: &Bitstream) -> bool {
        let Some(layout) = &track.layout else { return false };
        let lacks_holes = layout.holes().is_some() && stored.pulses.len() <= 1;
        lacks_holes || self.is_retimed(track) || self.is_joined(track)
    }

    /// Whether the track's timing is made anew, as if a drive were writing it.
    fn is_retimed(&self, track: &Track) -> bool {
        track.layout.is_some() && (self.options.drive.is_some() || self.options.precompensation.is_some())
    }

    /// Whether the track has sectors from another capture than the one that its flux is taken from.
    fn is_joined(&self, track: &Track) -> bool {
        let image = self.disk.source_of(track);
        image.is_some() && found(track).any(|sector| sector.source != image)
    }

    /// The cell, as it was captured, at which to clock `track` if it shows none of its own.
    fn blank_cell(&self, track: &Track) -> Nanos {
        let cell = self.speeds.main.map_or(USUAL_CELL, |speed| speed.rate.cell());
        Nanos(cell.0 / self.speeds.stretch(track))
    }

    /// The best turn of a capture, at the proper speed and with the sectors from other turns spliced in.
    /// If that would misrepresent a sector, the track is laid out anew instead.
    fn mended(&self, track: &Track, mut turn: Bitstream) -> Result<Bitstream> {
        turn.cell = match self.speeds.of(track) {
            Some(speed) => speed.rate.cell(),
            None => Nanos(turn.cell.0 * self.speeds.stretch(track)),
        };
        let repair = self.options.repair || self.is_joined(track);
        let unspliced = track.splice_into(&mut turn, repair);
        let loses_sector = unspliced.iter().any(|sector| must_be_spliced(sector, repair));
        if loses_sector || track.sectors.iter().any(could_pass_for_good) {
            self.ledger.lose_on_track(LossKind::Timing, track);
            return Ok(self.encoded(track)?.unwrap_or(turn));
        }
        for sector in found(track).filter(|sector| sector.status == Status::Recovered) {
            let is_unspliced = unspliced.iter().any(|other| ptr::eq(*other, sector));
            let kind = if is_unspliced { LossKind::Unrepaired } else { LossKind::Recovery };
            self.ledger.lose_on_sector(kind, track, sector);
        }
        self.name_unmarked_weak_bytes(track, &turn);
        Ok(turn)
    }

    /// One turn that is laid out from the track's sectors; `None` if it has none.
    fn encoded(&self, track: &Track) -> Result<Option<Bitstream>> {
        name_lost_fields(self.disk, track, self.ledger);
        let Some(speed) = self.speeds.of(track) else { return Ok(None) };
        if !has_sectors(track) {
            return Ok(None);
        }
        let (track, speed) = self.laid_out(track.clone(), speed);
        check_payload_fits(&track, speed)?;
        for sector in found(&track).filter(|sector| sector.status == Status::Recovered) {
            self.ledger.lose_on_sector(LossKind::Recovery, &track, sector);
        }
        let Some(mut stream) = track.encode() else { return Ok(None) };
        self.name_unmarked_weak_bytes(&track, &stream);
        let turns = stream.cells.len() as f64 / speed.cells_per_turn() as f64;
        if (1.0..SQUEEZE).contains(&turns) {
            stream.cell.0 /= turns;
        }
        Ok(Some(stream))
    }

    /// `track` with the layout, gaps and sectors that are to be written, and the speed for them. A format
    /// that was given decides these, so that the sectors of a raw image come out as its machine wrote them.
    fn laid_out(&self, mut track: Track, mut speed: Speed) -> (Track, Speed) {
        let mut gaps = Gaps::default();
        match self.matching_shape(&track) {
            Some(shape) if self.disk.format_given => {
                if !shape.describes(&track) {
                    speed = shape.speed;
                }
                track.layout = Some(shape.layout.clone());
                gaps = shape.gaps;
            }
            Some(_) => {}
            // A missing sector keeps its room only on a track that is otherwise as its format says.
            None => track.sectors.retain(|sector| sector.status != Status::Missing),
        }
        if let Some(drive) = &self.options.drive {
            gaps::use_drive_gaps(&mut track, drive, speed, gaps);
        }
        track.speed = Some(speed);
        if track.layout.as_ref().is_some_and(|layout| layout.is_standard()) {
            fit_to_turn(&mut track, speed, self.ledger);
        }
        (track, speed)
    }

    /// The format's shape for `track`, if the track has just the sectors of that shape.
    fn matching_shape(&self, track: &Track) -> Option<&Shape> {
        let shape = self.disk.format()?.shape(self.disk.place_on_disk(track.place)?)?;
        let is_in_shape = |sector: &Sector| shape.sectors.contains(&(sector.id.sector, sector.size));
        (track.sectors.len() == shape.sectors.len() && found(track).all(is_in_shape)).then_some(shape)
    }

    /// Names the unsure sectors of a track whose flux or cells are copied. They keep their right
    /// checksums, so the next reader may well call them good.
    fn name_unsure_sectors(&self, track: &Track) {
        for sector in found(track).filter(|sector| sector.unsure) {
            self.ledger.lose_on_sector(LossKind::Unsure, track, sector);
        }
    }

    /// Names the weak bytes of `track`, if its layout could not mark them in `stream`.
    fn name_unmarked_weak_bytes(&self, track: &Track, stream: &Bitstream) {
        if stream.weak.is_empty() {
            for sector in found(track).filter(|sector| !sector.weak.is_empty()) {
                self.ledger.lose_on_sector(LossKind::WeakBits, track, sector);
            }
        }
    }
}

/// Whether writing `sector` matters more than keeping the track's own gaps. A right sector does, and so
/// does the wrong checksum that keeps an unsure sector from being called good.
fn must_be_spliced(sector: &Sector, repair: bool) -> bool {
    sector.status == Status::Good || sector.unsure || repair && sector.status.is_right()
}

/// Whether a doubtful `sector` could read as good from the one turn that is kept. That turn may hold one of
/// two readings that conflict, and a sector in another encoding than the track's is never spliced.
fn could_pass_for_good(sector: &Sector) -> bool {
    sector.conflict && !sector.status.is_right() || sector.unsure && sector.encoding.is_some()
}

/// Refuses a track whose payloads alone would last far longer than a turn.
fn check_payload_fits(track: &Track, speed: Speed) -> Result<()> {
    let Some(encoding) = track.encoding() else { return Ok(()) };
    let written = track.sectors.iter().filter(|sector| sector.status != Status::NoData);
    let payload: usize = written.map(|sector| sector.size).sum();
    if payload.saturating_mul(encoding.cells_per_byte()) > MOST_TURNS * speed.cells_per_turn() {
        return Err(Error::unsupported(format_args!(
            "its sectors have {payload} bytes, and one turn holds {}",
            speed.cells_per_turn() / encoding.cells_per_byte()
        )));
    }
    Ok(())
}
