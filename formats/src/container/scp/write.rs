//! Writing SCP in the one form that every reader takes.

use std::io::SeekFrom;

use byteorder::{LE, WriteBytesExt};
use fluxlock_codec::drive::Figure;
use fluxlock_codec::{Flux, Place, Track};

use super::{ENTRIES, HAS_FOOTER, INDEX_CUED, NORMALISED, RPM_360, TABLE, THIRD_PARTY, TICK, TIMERS, TPI_96};
use crate::container::header::{CharacterSet, ScpSettings, Settings};
use crate::container::ticks::recount;
use crate::write::{Job, Sink};
use crate::{Error, LossKind, Result, parallel};

/// With two turns, a sector that crosses the index stays readable.
const USUAL_TURNS: u8 = 2;

/// The disk type that names no machine.
const OTHER_DISK: u8 = 0x80;

pub(super) fn write(job: &Job<'_>, out: &mut dyn Sink) -> Result<()> {
    let job = &job.within("SCP", ENTRIES / 2, 2)?;
    if job.main_speed().is_some_and(|speed| speed.rate.0 > 2000.0) {
        return Err(Error::unsupported(
            "SCP's 25 ns ticks are too coarse for a rigid disk; write a transition file (.tr)",
        ));
    }
    let settings = match job.settings() {
        Settings::Scp(settings) => Some(settings),
        _ => None,
    };
    if settings.is_some() {
        job.keep(LossKind::Settings);
    }
    let plan = plan(job)?;
    let mut table = [0u32; ENTRIES];
    let mut body = Body { out, offset: TABLE + 4 * ENTRIES as u64, sum: 0 };
    body.out.write_all(&[0; TABLE as usize + 4 * ENTRIES])?;
    let extension = settings.map_or(Vec::new(), |settings| extension_block(job, settings, plan));
    body.add(&extension, sum(&extension))?;
    let make = |place: Place, track: &Track| {
        let turns = usize::from(plan.revolutions).div_ceil(per_turn(job, track)) as u8;
        // The last entry of a hard-sector track ends at a hole of the turn after it.
        let Some(flux) = job.flux(track, TICK, turns.saturating_add(u8::from(track.holes.is_some())))? else {
            return Ok(None);
        };
        let block = track_block(job, track, entry(place), &flux, plan.revolutions);
        Ok(block.map(|block| (sum(&block), block)))
    };
    job.each(make, |place, block| {
        let Some((sum, block)) = block else { return Ok(()) };
        table[usize::from(entry(place))] = body.add(&block, sum)?;
        Ok(())
    })?;
    write_footer(job, settings, &mut body)?;
    if job.tracks.iter().any(|(_, track)| per_turn(job, track) > 1) {
        job.remark(
            "This SCP has an entry for each sector hole, as a capture does. To write it to a disk with `gw write`, or to open it in SAMdisk, convert with --whole-turns.",
        );
    }

    let last = table
        .iter()
        .rposition(|&offset| offset != 0)
        .ok_or_else(|| Error::unsupported("no track has any flux"))?;
    let table: Vec<u8> = table.iter().flat_map(|offset| offset.to_le_bytes()).collect();
    let disk_type = settings.map_or(OTHER_DISK, |settings| settings.disk_type);
    let one_side = u8::from(job.extent().1 == 1);
    body.out.seek(SeekFrom::Start(0))?;
    body.out.write_all(b"SCP\0")?;
    body.out.write_all(&[
        disk_type,
        plan.revolutions,
        0,
        last as u8,
        flags(job, settings, plan),
        0,
        one_side,
        0,
    ])?;
    body.out.write_u32::<LE>(body.sum.wrapping_add(sum(&table)))?;
    Ok(body.out.write_all(&table)?)
}

fn flags(job: &Job<'_>, settings: Option<&ScpSettings>, plan: Plan) -> u8 {
    let stated = |flag: u8| settings.map(|settings| settings.flags & flag != 0);
    let is_96_tpi = match &job.options.drive {
        Some(drive) => {
            job.extent().0 > 44
                || drive.figure(None, Figure::Cylinders).is_none_or(|count| count.value > 44.0)
        }
        None => stated(TPI_96).unwrap_or(true),
    };
    let is_fast = job.main_speed().map(|speed| speed.rpm.0 > 330.0).or(stated(RPM_360));
    let flags = [
        (plan.cued, INDEX_CUED),
        (is_96_tpi, TPI_96),
        (is_fast == Some(true), RPM_360),
        (stated(NORMALISED) == Some(true), NORMALISED),
    ];
    flags
        .into_iter()
        .filter(|(is_set, _)| *is_set)
        .fold(THIRD_PARTY | HAS_FOOTER, |all, (_, flag)| all | flag)
}

/// The block that lists the input's write splices; empty if there are none.
fn extension_block(job: &Job<'_>, settings: &ScpSettings, plan: Plan) -> Vec<u8> {
    if settings.splices.is_empty() {
        return Vec::new();
    }
    // Writing from a splice takes the flux of a second turn, and a reversed track has its splice elsewhere.
    if plan.revolutions < 2 || job.disk.images.iter().any(|image| image.reverse) {
        job.lose_everywhere(LossKind::Settings);
        return Vec::new();
    }
    let mut splices = [0u32; ENTRIES];
    for (place, track) in &job.tracks {
        if let Some(&ticks) = settings.splices.get(&track.place) {
            splices[usize::from(entry(*place))] = (f64::from(ticks) * job.stretch(track)).round() as u32;
        }
    }
    let chunk = |id: &[u8], body: &[u8]| [id, &(body.len() as u32).to_le_bytes(), body].concat();
    let flags_and_splices = [&[0; 4], splices.map(u32::to_le_bytes).as_flattened()].concat();
    chunk(b"EXTS", &chunk(b"WRSP", &flags_and_splices))
}

fn write_footer(job: &Job<'_>, settings: Option<&ScpSettings>, body: &mut Body<'_>) -> Result<()> {
    let [maker, model, serial, user] = settings.map(|settings| settings.strings.clone()).unwrap_or_default();
    let comment = job.comment_within(CharacterSet::Utf8, 0xFFFF);
    let mut footer = Vec::new();
    for text in [maker, model, serial, user, b"fluxlock".to_vec(), comment] {
        let string = [&(text.len() as u16).to_le_bytes(), &text[..], &[0]].concat();
        footer.write_u32::<LE>(if text.is_empty() { 0 } else { body.add(&string, sum(&string))? })?;
    }
    footer.write_i64::<LE>(job.date())?;
    footer.write_i64::<LE>(job.date())?;
    footer.extend(b"\x01\x00\x00\x24FPCS");
    body.add(&footer, sum(&footer)).map(|_| ())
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

/// The entries in one turn of a track: one for each hole, unless whole turns are wanted.
fn per_turn(job: &Job<'_>, track: &Track) -> usize {
    match track.holes {
        Some(holes) if !job.options.whole_turns => usize::from(holes) + 1,
        _ => 1,
    }
}

/// What all tracks of the file share.
#[derive(Clone, Copy)]
struct Plan {
    /// The entries that each track gets.
    revolutions: u8,
    /// Every track starts at a pulse.
    cued: bool,
}

/// What one track asks of the [`Plan`].
struct Need {
    entries: usize,
    cued: bool,
    is_capture: bool,
}

fn plan(job: &Job<'_>) -> Result<Plan> {
    let needs = parallel::map(&job.tracks, |(_, track)| need(job, track))?;
    job.disk.reset_work();
    // Flux that is made can have any number of turns, so the captures decide if there are any.
    let most = |is_capture: bool| {
        let needs = needs.iter().filter(|need| need.is_capture == is_capture);
        needs.map(|need| need.entries).max().filter(|&most| most > 0)
    };
    let revolutions = most(true).or(most(false)).unwrap_or(1).min(255) as u8;
    Ok(Plan { revolutions, cued: needs.iter().all(|need| need.cued) })
}

fn need(job: &Job<'_>, track: &Track) -> Result<Need> {
    let per_turn = per_turn(job, track);
    let asked = job.options.turns.map(|turns| usize::from(turns.max(1)) * per_turn);
    if job.makes_flux(track) {
        // Greaseweazle finds the index among the holes only if a turn of them goes before it.
        let usual = usize::from(USUAL_TURNS + u8::from(per_turn > 1)) * per_turn;
        return Ok(Need { entries: asked.unwrap_or(usual), cued: true, is_capture: false });
    }
    let Some(flux) = job.flux(track, TICK, USUAL_TURNS)?.filter(|flux| !flux.times().is_empty()) else {
        return Ok(Need { entries: 0, cued: true, is_capture: true });
    };
    let cued = flux.pulses().len() > 1;
    let bounds = if cued {
        flux.pulses().len()
    } else {
        timed_bounds(job, track, (f64::from(flux.end()) * flux.tick().0 / TICK.0) as u32).len()
    };
    Ok(Need { entries: (bounds - 1).min(asked.unwrap_or(usize::MAX)), cued, is_capture: true })
}

/// Where the entries of a capture without an index start and end, if its last transition is at `end`.
///
/// Other programs take each entry for one turn, so they are cut by a timer, as a SuperCard Pro cuts them.
fn timed_bounds(job: &Job<'_>, track: &Track, end: u32) -> Vec<u32> {
    let mut timers = TIMERS;
    if track.speed.is_some_and(|speed| speed.rpm.0 > 330.0) {
        timers.reverse();
    }
    let entries = |timer: u32| f64::from(end) / f64::from(timer);
    // The flux of an SCP file has been cut by a timer before, and is cut by the same one again.
    let is_from_scp = matches!(job.settings(), Settings::Scp(_));
    let divides = |&timer: &u32| is_from_scp && (entries(timer) - entries(timer).round()).abs() < 0.01;
    let timer = timers.into_iter().find(divides).unwrap_or(timers[0]);
    if entries(timer) < 1.04 {
        return vec![0, end.max(1)];
    }
    let count = (entries(timer) - 0.01).ceil() as u32;
    (0..=count).map_while(|entry| entry.checked_mul(timer)).collect()
}

/// A track's header and flux; `None` if it has no flux.
fn track_block(job: &Job<'_>, track: &Track, entry: u8, flux: &Flux, revolutions: u8) -> Option<Vec<u8>> {
    let (times, mut bounds) = recount(flux, TICK);
    let last = *times.last()?;
    if bounds.len() < 2 {
        bounds = timed_bounds(job, track, last);
    }
    bounds.truncate(usize::from(revolutions) + 1);
    let after = |bound: u32| times.partition_point(|&time| time <= bound);
    let (start, end) = (after(bounds[0]), after(*bounds.last()?));
    if !job.makes_flux(track) && start + (times.len() - end) > 16 {
        job.lose_everywhere(LossKind::Turns);
        // One turn cannot show which bits are weak.
        if bounds.len() < 3 && track.sectors.iter().any(|sector| !sector.weak.is_empty()) {
            job.lose(LossKind::WeakBits, track, None);
        }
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
