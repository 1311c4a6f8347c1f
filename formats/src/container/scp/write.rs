//! Writing SCP in the one form that every reader takes.

use std::io::SeekFrom;

use byteorder::{LE, WriteBytesExt};
use fluxlock_codec::drive::Figure;
use fluxlock_codec::{Place, Track};

use super::extras::{FOOTER_ID, splices_block};
use super::revolutions::{Divider, Division};
use super::{
    HAS_FOOTER, INDEX_CUED, NORMALISED, REVOLUTION_BYTES, RPM_360, ScpSettings, TABLE_END, TABLE_ENTRIES,
    THIRD_PARTY, TICK, TPI_96, TRACK_HEADER_BYTES, is_360_rpm, table_entry,
};
use crate::container::ticks::{NEGLIGIBLE_TRANSITIONS, Recounted, recount};
use crate::input::CharacterSet;
use crate::output::{MOST_CYLINDERS_AT_48_TPI, Output, Sink, is_rigid};
use crate::{Error, LossKind, Message, Remedy, Result};

/// The disk type that names no machine.
const OTHER_DISK: u8 = 0x80;

/// The versions of the application, the hardware, the firmware and the format (2.4), as the footer has them.
const VERSIONS: [u8; 4] = [0x01, 0x00, 0x00, 0x24];

pub(super) fn write(output: &Output<'_>, out: &mut dyn Sink) -> Result<()> {
    if output.source.main_speed().is_some_and(is_rigid) {
        return Err(Error::unsupported(
            "SCP's 25 ns ticks are too coarse for a rigid disk; write a transition file (.tr)",
        ));
    }
    let settings = output.metadata.keep_settings::<ScpSettings>();
    let divider = Divider { output, is_from_scp: settings.is_some() };
    let writer = ScpWriter { output, settings, divider, division: divider.division()? };

    // The header and the table are filled in at the end.
    out.write_all(&[0; TABLE_END])?;
    let mut body = Body { out, offset: TABLE_END as u64, checksum: 0 };
    body.add(&Block::new(writer.extension_block()))?;
    let mut table = [0u32; TABLE_ENTRIES];
    output.stream_tracks(
        |place, track| Ok(writer.track_bytes(place, track)?.map(Block::new)),
        |place, block| {
            if let Some(block) = block {
                table[table_entry(place)] = body.add(&block)?;
            }
            Ok(())
        },
    )?;
    writer.write_footer(&mut body)?;
    writer.remark_on_holes();
    let head = writer.header_and_table(table, body.checksum)?;
    out.seek(SeekFrom::Start(0))?;
    Ok(out.write_all(&head)?)
}

struct ScpWriter<'a> {
    output: &'a Output<'a>,
    /// Those of the input, if that is an SCP file.
    settings: Option<&'a ScpSettings>,
    divider: Divider<'a>,
    division: Division,
}

impl ScpWriter<'_> {
    fn header_and_table(&self, table: [u32; TABLE_ENTRIES], body_checksum: u32) -> Result<Vec<u8>> {
        let Some(last_entry) = table.iter().rposition(|&offset| offset != 0) else {
            return Err(Error::unsupported("no track has any flux"));
        };
        let table = Block::new(table.map(u32::to_le_bytes).concat());
        let disk_type = self.settings.map_or(OTHER_DISK, |settings| settings.disk_type);
        let has_one_side = self.output.plan.dimensions().heads == 1;

        let mut head = b"SCP\0".to_vec();
        head.extend([disk_type, self.division.revolutions, 0, last_entry as u8, self.flags()]);
        // The zeros stand for words of 16 bits, and for ticks of 25 ns.
        head.extend([0, u8::from(has_one_side), 0]);
        head.write_u32::<LE>(body_checksum.wrapping_add(table.checksum))?;
        head.extend(table.bytes);
        Ok(head)
    }

    fn flags(&self) -> u8 {
        let stated = |flag: u8| self.settings.map(|settings| settings.flags & flag != 0);
        let is_96_tpi = match &self.output.options.drive {
            Some(drive) => {
                let reach =
                    drive.figure(None, Figure::Cylinders).map_or(usize::MAX, |count| count.value as usize);
                self.output.plan.dimensions().cylinders.max(reach) > MOST_CYLINDERS_AT_48_TPI
            }
            None => stated(TPI_96).unwrap_or(true),
        };
        let is_fast =
            self.output.source.main_speed().map(|speed| is_360_rpm(speed.rpm.0)).or(stated(RPM_360));
        let flag_if = |is_set: bool, flag: u8| if is_set { flag } else { 0 };
        THIRD_PARTY
            | HAS_FOOTER
            | flag_if(self.division.is_cued, INDEX_CUED)
            | flag_if(is_96_tpi, TPI_96)
            | flag_if(is_fast == Some(true), RPM_360)
            | flag_if(stated(NORMALISED) == Some(true), NORMALISED)
    }

    /// The block that lists the input's write splices; empty if there are none.
    fn extension_block(&self) -> Vec<u8> {
        let Some(settings) = self.settings.filter(|settings| !settings.splices.is_empty()) else {
            return Vec::new();
        };
        // Writing from a splice takes the flux of a second turn, and a reversed track has its splice elsewhere.
        if self.division.revolutions < 2 || self.output.original.is_reversed {
            self.output.ledger.lose_on_disk(LossKind::Settings);
            return Vec::new();
        }
        let mut splices = [0u32; TABLE_ENTRIES];
        for planned in self.output.plan.entries() {
            if let Some(&ticks) = settings.splices.get(&planned.track.place)
                && !self.output.source.is_changed(planned.track)
            {
                let stretched = f64::from(ticks) * self.output.source.stretch(planned.track);
                splices[table_entry(planned.place)] = stretched.round() as u32;
            }
        }
        splices_block(splices)
    }

    fn write_footer(&self, body: &mut Body<'_>) -> Result<()> {
        let metadata = &self.output.metadata;
        let [maker, model, serial, user] =
            self.settings.map(|settings| settings.strings.clone()).unwrap_or_default();
        let comment = metadata.comment_within(CharacterSet::Utf8, u16::MAX.into());
        let mut footer = Vec::new();
        for text in [maker, model, serial, user, b"fluxlock".to_vec(), comment] {
            let string = Block::new([&(text.len() as u16).to_le_bytes(), &text[..], &[0]].concat());
            footer.write_u32::<LE>(if text.is_empty() { 0 } else { body.add(&string)? })?;
        }
        // The dates of creation and of the last change.
        footer.write_i64::<LE>(metadata.date())?;
        footer.write_i64::<LE>(metadata.date())?;
        footer.extend(VERSIONS);
        footer.extend(FOOTER_ID);
        body.add(&Block::new(footer))?;
        Ok(())
    }

    fn remark_on_holes(&self) {
        if self.output.plan.tracks().any(|track| self.divider.revolutions_per_turn(track) > 1) {
            let remark = Message::from(
                "This SCP has an entry for each sector hole, as a capture does. To write it to a disk with \
                 `gw write`, or to open it in SAMdisk, convert with ",
            );
            self.output.ledger.remark(remark.then(Remedy::WholeTurns).then("."));
        }
    }

    /// The header and flux of the track that goes to `place`; `None` if it has no flux.
    fn track_bytes(&self, place: Place, track: &Track) -> Result<Option<Vec<u8>>> {
        let revolutions = usize::from(self.division.revolutions);
        let mut turns = revolutions.div_ceil(self.divider.revolutions_per_turn(track)) as u8;
        if track.holes.is_some() {
            // The last revolution ends at a hole of the turn after it.
            turns = turns.saturating_add(1);
        }
        let Some(flux) = self.output.source.flux(track, TICK, turns)? else { return Ok(None) };
        let Recounted { times, pulses } = recount(&flux, TICK);
        let Some(&last) = times.last() else { return Ok(None) };
        let mut bounds = if pulses.len() > 1 { pulses } else { self.divider.timed_bounds(track, last) };
        bounds.truncate(revolutions + 1);

        let kept = transitions_between(&times, bounds[0], bounds[bounds.len() - 1]).len();
        if !self.output.source.makes_flux(track) && times.len() - kept > NEGLIGIBLE_TRANSITIONS {
            self.name_lost_turns(track, bounds.len() - 1);
        }
        Ok((kept > 0).then(|| encode_track(table_entry(place), revolutions, &bounds, &times)))
    }

    fn name_lost_turns(&self, track: &Track, revolutions_kept: usize) {
        self.output.ledger.lose_on_disk(LossKind::Turns);
        // One turn cannot show which bits are weak.
        if revolutions_kept < 2 && track.sectors.iter().any(|sector| !sector.weak.is_empty()) {
            self.output.ledger.lose_on_track(LossKind::WeakBits, track);
        }
    }
}

/// Some bytes of the file, with their share of its checksum. That is summed by the thread that made them.
struct Block {
    bytes: Vec<u8>,
    checksum: u32,
}

impl Block {
    fn new(bytes: Vec<u8>) -> Self {
        // A vector holds twice as many sums of 16 bits as of 32, and 256 bytes cannot overflow one.
        let sum_of = |chunk: &[u8]| chunk.iter().map(|&byte| u16::from(byte)).sum::<u16>();
        let checksum = bytes.chunks(256).fold(0u32, |sum, chunk| sum.wrapping_add(sum_of(chunk).into()));
        Self { bytes, checksum }
    }
}

/// The part of the file that follows the table.
struct Body<'a> {
    out: &'a mut dyn Sink,
    offset: u64,
    checksum: u32,
}

impl Body<'_> {
    /// Writes `block`, and gives its offset.
    fn add(&mut self, block: &Block) -> Result<u32> {
        let offset = self.offset.try_into().map_err(|_| {
            Error::unsupported("an SCP file cannot pass 4 GiB; write fewer turns with ").then(Remedy::Turns)
        })?;
        self.out.write_all(&block.bytes)?;
        self.offset += block.bytes.len() as u64;
        self.checksum = self.checksum.wrapping_add(block.checksum);
        Ok(offset)
    }
}

/// The `times` after `start`, up to and including `end`.
fn transitions_between(times: &[u32], start: u32, end: u32) -> &[u32] {
    let first_after = |bound: u32| times.partition_point(|&time| time <= bound);
    &times[first_after(start)..first_after(end)]
}

/// A track with a revolution between each two `bounds`. Its header has room for `revolutions`, and those
/// that the track lacks are left as zeros.
fn encode_track(entry: usize, revolutions: usize, bounds: &[u32], times: &[u32]) -> Vec<u8> {
    let header_bytes = TRACK_HEADER_BYTES + REVOLUTION_BYTES * revolutions;
    let mut bytes = Vec::with_capacity(header_bytes + 2 * times.len());
    bytes.extend([b'T', b'R', b'K', entry as u8]);
    bytes.resize(header_bytes, 0);
    let mut previous = bounds[0];
    for (index, pair) in bounds.windows(2).enumerate() {
        let offset = bytes.len();
        for chunk in transitions_between(times, pair[0], pair[1]).chunks(1024) {
            previous = add_words(&mut bytes, previous, chunk);
        }
        let duration = pair[1] - pair[0];
        let words = (bytes.len() - offset) / 2;
        let fields = [duration, words as u32, offset as u32].map(u32::to_le_bytes);
        bytes[TRACK_HEADER_BYTES + REVOLUTION_BYTES * index..][..REVOLUTION_BYTES]
            .copy_from_slice(fields.as_flattened());
    }
    bytes
}

/// Adds the intervals from the transition at `previous` through `times`, of which there is at least one.
/// Gives the time of the last transition as it was written.
fn add_words(bytes: &mut Vec<u8>, previous: u32, times: &[u32]) -> u32 {
    let first = times[0].saturating_sub(previous);
    let later = || times.iter().zip(&times[1..]).map(|(a, b)| b - a);
    // One word holds 1 to 65,535 ticks. Subtracting 1 wraps a zero round, so one maximum tests both ends.
    let longest = later().fold(first.wrapping_sub(1), |longest, ticks| longest.max(ticks.wrapping_sub(1)));
    if longest >= 0xFFFF {
        return add_any_words(bytes, previous, times);
    }
    bytes.extend((first as u16).to_be_bytes());
    let start = bytes.len();
    bytes.resize(start + 2 * (times.len() - 1), 0);
    for (word, ticks) in bytes[start..].as_chunks_mut().0.iter_mut().zip(later()) {
        *word = (ticks as u16).to_be_bytes();
    }
    times[times.len() - 1]
}

/// As [`add_words`], the slow way, for intervals of any length.
fn add_any_words(bytes: &mut Vec<u8>, mut previous: u32, times: &[u32]) -> u32 {
    for &time in times {
        let mut ticks = time.saturating_sub(previous);
        // No word stands for a multiple of 65,536, so such a transition comes one tick late.
        if ticks.is_multiple_of(0x1_0000) {
            ticks += 1;
        }
        bytes.resize(bytes.len() + 2 * (ticks >> 16) as usize, 0);
        bytes.extend((ticks as u16).to_be_bytes());
        previous = previous.saturating_add(ticks);
    }
    previous
}
