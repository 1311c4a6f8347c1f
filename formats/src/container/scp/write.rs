//! Writing SCP in the one form that every reader takes.

use std::io::SeekFrom;

use byteorder::{LE, WriteBytesExt};
use fluxlock_codec::{Flux, Place, Track};

use super::{ENTRIES, HAS_FOOTER, INDEX_CUED, RPM_360, TABLE, THIRD_PARTY, TICK, TPI_96};
use crate::container::ticks::recount;
use crate::write::{Job, Sink};
use crate::{Error, LossKind, Result, parallel};

/// With two turns, a sector that crosses the index stays readable.
const USUAL_TURNS: u8 = 2;

pub(super) fn write(job: &Job<'_>, out: &mut dyn Sink) -> Result<()> {
    let (cylinders, heads) = job.extent_within("SCP", ENTRIES / 2, 2)?;
    if job.main_speed().is_some_and(|speed| speed.rate.0 > 2000.0) {
        return Err(Error::unsupported(
            "SCP's 25 ns ticks are too coarse for a rigid disk; write a transition file (.tr)",
        ));
    }
    let (revolutions, cued) = plan(job)?;
    let mut table = [0u32; ENTRIES];
    let mut body = Body { out, offset: TABLE + 4 * ENTRIES as u64, sum: 0 };
    body.out.write_all(&[0; TABLE as usize + 4 * ENTRIES])?;
    let make = |place: Place, track: &Track| {
        let turns = usize::from(revolutions).div_ceil(per_turn(track)) as u8;
        let Some(flux) = job.flux(track, TICK, turns.saturating_add(u8::from(per_turn(track) > 1)))? else {
            return Ok(None);
        };
        let block = track_block(job, entry(place), &flux, revolutions, !job.makes_flux(track));
        Ok(block.map(|block| (sum(&block), block)))
    };
    job.each(make, |place, block| {
        let Some((sum, block)) = block else { return Ok(()) };
        table[usize::from(entry(place))] = body.add(&block, sum)?;
        Ok(())
    })?;

    let mut string = |text: &[u8]| {
        let text = &text[..text.len().min(0xFFFF)];
        let bytes = [&(text.len() as u16).to_le_bytes(), text, &[0]].concat();
        if text.is_empty() { Ok(0) } else { body.add(&bytes, sum(&bytes)) }
    };
    let mut footer = Vec::new();
    for offset in [0, 0, 0, 0, string(b"fluxlock")?, string(job.comment())?] {
        footer.write_u32::<LE>(offset)?;
    }
    footer.write_i64::<LE>(job.date())?;
    footer.write_i64::<LE>(job.date())?;
    footer.extend(b"\x01\x00\x00\x24FPCS");
    body.add(&footer, sum(&footer))?;

    let last = table
        .iter()
        .rposition(|&offset| offset != 0)
        .ok_or_else(|| Error::unsupported("no track has any flux"))?;
    let table: Vec<u8> = table.iter().flat_map(|offset| offset.to_le_bytes()).collect();
    let tpi_48 = cylinders <= 44
        && job.options.drive.as_ref().is_some_and(|drive| {
            drive
                .figure(None, fluxlock_codec::drive::Figure::Cylinders)
                .is_some_and(|count| count.value <= 44.0)
        });
    let fast = job.main_speed().is_some_and(|speed| speed.rpm.0 > 330.0);
    let flags = THIRD_PARTY
        | HAS_FOOTER
        | if cued { INDEX_CUED } else { 0 }
        | if tpi_48 { 0 } else { TPI_96 }
        | if fast { RPM_360 } else { 0 };
    body.out.seek(SeekFrom::Start(0))?;
    body.out.write_all(&[
        b'S',
        b'C',
        b'P',
        0,
        0x80,
        revolutions,
        0,
        last as u8,
        flags,
        0,
        u8::from(heads == 1),
        0,
    ])?;
    body.out.write_u32::<LE>(body.sum.wrapping_add(sum(&table)))?;
    Ok(body.out.write_all(&table)?)
}

struct Body<'a> {
    out: &'a mut dyn Sink,
    offset: u64,
    sum: u32,
}

impl Body<'_> {
    /// Writes `bytes`, whose sum is `sum`, and gives their offset.
    fn add(&mut self, bytes: &[u8], sum: u32) -> Result<u32> {
        let offset = self.offset.try_into().map_err(|_| {
            Error::unsupported("an SCP file cannot pass 4 GiB; write fewer turns with --turns")
        })?;
        self.out.write_all(bytes)?;
        (self.offset, self.sum) = (self.offset + bytes.len() as u64, self.sum.wrapping_add(sum));
        Ok(offset)
    }
}

fn sum(bytes: &[u8]) -> u32 {
    // Sums of 16 bits fill a vector twice as well, and 256 bytes cannot overflow one.
    bytes
        .chunks(256)
        .fold(0, |sum, block| sum.wrapping_add(block.iter().map(|&byte| u16::from(byte)).sum::<u16>().into()))
}

fn entry(place: Place) -> u8 {
    place.cylinder as u8 * 2 + place.head
}

/// The entries in one turn of a track: one for each hole.
fn per_turn(track: &Track) -> usize {
    track.holes.map_or(1, |holes| usize::from(holes) + 1)
}

/// The entries that each track gets, and whether they all start at a pulse.
fn plan(job: &Job<'_>) -> Result<(u8, bool)> {
    let wanted = parallel::map(&job.tracks, |(_, track)| {
        let asked = job.options.turns.map(|turns| usize::from(turns.max(1)) * per_turn(track));
        if job.makes_flux(track) {
            // Greaseweazle finds the index among the holes only if a turn of them goes before it.
            let usual = usize::from(USUAL_TURNS + u8::from(per_turn(track) > 1)) * per_turn(track);
            return Ok((asked.unwrap_or(usual), true, true));
        }
        let pulses =
            job.flux(track, TICK, 1)?.filter(|flux| !flux.times().is_empty()).map(|flux| flux.pulses().len());
        Ok((
            pulses.map_or(0, |pulses| pulses.saturating_sub(1).max(1)).min(asked.unwrap_or(usize::MAX)),
            pulses.is_none_or(|pulses| pulses > 1),
            false,
        ))
    })?;
    job.disk.rest();
    let most = |made: bool| {
        wanted.iter().filter(|track| track.2 == made).map(|track| track.0).max().filter(|&most| most > 0)
    };
    Ok((most(false).or(most(true)).unwrap_or(1).min(255) as u8, wanted.iter().all(|track| track.1)))
}

/// A track's header and flux; `None` if it has no flux.
fn track_block(job: &Job<'_>, entry: u8, flux: &Flux, revolutions: u8, is_capture: bool) -> Option<Vec<u8>> {
    let (times, mut bounds) = recount(flux, TICK);
    let last = *times.last()?;
    if bounds.len() < 2 {
        bounds = vec![0, last.max(1)];
    }
    bounds.truncate(usize::from(revolutions) + 1);
    let after = |bound: u32| times.partition_point(|&time| time <= bound);
    let (start, end) = (after(bounds[0]), after(*bounds.last()?));
    if is_capture && start + (times.len() - end) > 16 {
        job.lose_everywhere(LossKind::Turns);
    }
    let header = 4 + 12 * usize::from(revolutions);
    let mut block = Vec::with_capacity(header + 2 * (end - start));
    block.extend([b'T', b'R', b'K', entry]);
    block.resize(header, 0);
    let mut before = bounds[0];
    for (at, pair) in bounds.windows(2).enumerate() {
        let offset = block.len();
        add_words(&mut block, &mut before, &times[after(pair[0])..after(pair[1])]);
        let fields = [pair[1] - pair[0], ((block.len() - offset) / 2) as u32, offset as u32];
        block[4 + 12 * at..][..12].copy_from_slice(fields.map(u32::to_le_bytes).as_flattened());
    }
    (end > start).then_some(block)
}

/// Adds the intervals from the transition `before` through `times`.
fn add_words(block: &mut Vec<u8>, before: &mut u32, times: &[u32]) {
    for times in times.chunks(1024) {
        let later = || times.iter().zip(&times[1..]).map(|(a, b)| b - a);
        let first = times[0].saturating_sub(*before);
        if later().fold(first.wrapping_sub(1), |most, ticks| most.max(ticks.wrapping_sub(1))) < 0xFFFF {
            let at = block.len() + 2;
            block.extend((first as u16).to_be_bytes());
            block.resize(at + 2 * (times.len() - 1), 0);
            block[at..]
                .as_chunks_mut()
                .0
                .iter_mut()
                .zip(later())
                .for_each(|(word, ticks)| *word = (ticks as u16).to_be_bytes());
            *before = times[times.len() - 1];
            continue;
        }
        for &time in times {
            // No word stands for a multiple of 65,536, so such a transition comes one tick late.
            let ticks = time.saturating_sub(*before);
            let ticks = ticks + u32::from(ticks.is_multiple_of(0x1_0000));
            block.resize(block.len() + 2 * (ticks >> 16) as usize, 0);
            block.extend((ticks as u16).to_be_bytes());
            *before = before.saturating_add(ticks);
        }
    }
}
