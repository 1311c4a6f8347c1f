//! Putting a definition together from what a sample shows.

use alloc::format;
use alloc::string::String;
use alloc::vec;
use alloc::vec::Vec;
use core::ops::{Range, RangeInclusive};

use super::address::{Address, LONGEST_ADDRESS, TrackAddresses};
use super::crcs::MOST_UNCHECKED;
use super::frame::{self, Frame, SeenRecord};
use super::placement::{Placement, extents};
use super::sample::{Sample, TrackCell};
use super::{blank, commonest, median, mostly};
use crate::layout::{CheckSpec, Described, Layout, Provenance, RecordSpec, Spec};
use crate::{Definitions, Encoding};

/// The bytes of an ID record, with its sync and check.
const ID_LENGTHS: RangeInclusive<usize> = 4..=16;

/// The fewest bytes in a record of data.
const SHORTEST_DATA: usize = 32;

/// The data's sync lies within this many bytes after its ID.
const LONGEST_ID_GAP: usize = 96;

/// A sync has up to three bytes, as IBM's has in MFM.
const LONGEST_SYNC: usize = 3;

/// A gap after an ID of up to this many bytes is all preamble. A longer one begins with a pad byte.
const ID_GAP_WITHOUT_PAD: u8 = 4;

/// The data's sync is looked for within half of the usual gap either way, and this many bytes later.
const DATA_WINDOW_MARGIN: u16 = 8;

/// The most frames of one search that are followed up. Others are the same frame with part of its gap.
const MOST_FRAMES: usize = 3;

/// The layout that the records of `sample` show, if they show one.
pub(super) fn layout(sample: &Sample, known: &Definitions) -> Option<Described> {
    let starts = sample.starts();
    let mut ids = frame::find(sample, &starts, ID_LENGTHS, 0);
    for frame in &mut ids {
        // Under a CRC that starts from zero, the beginning of an empty sector passes for an ID.
        frame.records.retain(|record| record.bytes[1..].iter().any(|&byte| byte != 0));
    }
    if let Some(id) = best_frame(sample, &ids) {
        let data_starts: Vec<TrackCell> = id
            .records
            .iter()
            .flat_map(|record| starts_after(sample, &starts, record.start, id.len))
            .collect();
        // An ID and its data could also pass one CRC together, so they are never tried as one record.
        if 2 * data_starts.len() > id.records.len() {
            return with_ids(sample, id, &data_starts, known);
        }
    }
    with_one_record(sample, &starts, known)
}

/// A layout in which an `id` record goes before each record of data.
fn with_ids(
    sample: &Sample,
    id: &Frame,
    data_starts: &[TrackCell],
    known: &Definitions,
) -> Option<Described> {
    // The data ends before the next ID, whose CRC would otherwise be taken for its own.
    let room = |start: &TrackCell| {
        let next = id.records.get(id.records.partition_point(|record| record.start < *start))?.start;
        (next.track == start.track).then(|| sample.whole_bytes(next.cell - start.cell))
    };
    let room = median(data_starts.iter().filter_map(room))?;
    let data = frame::find(sample, data_starts, SHORTEST_DATA..=room, 0).into_iter().next();
    let data = data.or_else(|| blank::data_frame(sample, data_starts, room, id))?;
    assemble(sample, Some(id), &data, known)
}

/// The first of `frames` in which the sectors are numbered, or else the first. The frames differ by a few
/// bits, and where the checks leave the end in doubt, only the right one has numbers that fill their byte.
fn best_frame<'a>(sample: &Sample, frames: &'a [Frame]) -> Option<&'a Frame> {
    let is_numbered = |frame: &&Frame| {
        let slots = frame.by_track().map(<[_]>::len).max().unwrap_or(0).max(sample.holes.unwrap_or(0).into());
        first_parts(sample, frame, slots).is_some_and(|parts| parts.address.sector.is_some())
    };
    frames.iter().take(MOST_FRAMES).find(is_numbered).or(frames.first())
}

/// The cells at which the data of the ID at `id` could start. A write splice may make a false one first.
fn starts_after(
    sample: &Sample,
    starts: &[TrackCell],
    id: TrackCell,
    id_len: usize,
) -> impl Iterator<Item = TrackCell> {
    let end = TrackCell { cell: id.cell + sample.cells_in(id_len), ..id };
    let last = TrackCell { cell: end.cell + sample.cells_in(LONGEST_ID_GAP), ..id };
    starts[starts.partition_point(|&start| start < end)..]
        .iter()
        .copied()
        .take_while(move |&start| start < last)
        .take(2)
}

/// A layout whose one record holds the data, and any address too.
fn with_one_record(sample: &Sample, starts: &[TrackCell], known: &Definitions) -> Option<Described> {
    // A sector may take two slots, as when a disk with 32 holes is used for 16 sectors.
    let longest = 2 * sample.bytes_per_turn() / usize::from(sample.holes.unwrap_or(8).max(1));
    // Leaving out the first byte is no other guess, since the sync never changes.
    let most_unchecked = if sample.holes.is_some() { MOST_UNCHECKED } else { 0 };
    let frames = (0..=most_unchecked)
        .filter(|&unchecked| unchecked != 1)
        .map(|unchecked| frame::find(sample, starts, SHORTEST_DATA..=longest, unchecked))
        .find(|frames| !frames.is_empty())?;
    assemble(sample, None, best_frame(sample, &frames)?, known)
}

/// A record's sync, and the meaning of the bytes after it.
struct RecordParts<'a> {
    frame: &'a Frame,
    lsb_first: bool,
    sync_len: usize,
    sync_cells: Option<u64>,
    /// The bytes between the sync and the check.
    body_len: usize,
    address: Address,
    /// Whether its first byte after the sync tells this kind of record from others.
    has_mark: bool,
}

impl<'a> RecordParts<'a> {
    fn new(sample: &Sample, frame: &'a Frame, lsb_first: bool, slots: usize) -> Option<Self> {
        let starts_of_records = || frame.records.iter().map(|record| record.start);
        let last_odd_byte = (0..LONGEST_SYNC)
            .rfind(|&nth| mostly(starts_of_records().map(|start| sample.drops_a_clock(start, nth))));
        let sync_len = last_odd_byte.map_or(1, |nth| nth + 1);
        let cells = commonest(starts_of_records().map(|start| sample.pattern(start, sync_len)));
        let body_len = frame.len.checked_sub(sync_len + frame.check_bytes())?;
        let len = body_len.min(LONGEST_ADDRESS);
        let addresses = addresses(sample, frame, sync_len..sync_len + len, lsb_first);
        // In a code with few syncs, such as MFM, a mark follows the sync to say what the record is.
        let first_byte = |record: &SeenRecord| record.bytes[sync_len];
        let usual = commonest(frame.records.iter().map(first_byte))?;
        let is_constant = frame.records.iter().all(|record| first_byte(record) == usual);
        Some(Self {
            frame,
            lsb_first,
            sync_len,
            sync_cells: last_odd_byte.and(cells),
            body_len,
            address: Address::new(&addresses, len, slots),
            has_mark: last_odd_byte.is_some()
                && sample.encoding.code().has_few_syncs
                && is_constant
                && usual != 0,
        })
    }

    /// The bytes of a data record that stand before its payload.
    ///
    /// Sizes are mostly powers of two, so the bytes beyond one are taken for an address if they can be.
    /// Otherwise the address ends with its last named byte. A byte in doubt stays in the payload.
    fn address_len(&self, follows_an_id: bool) -> usize {
        let beyond_power = self.body_len - (1 << self.body_len.max(1).ilog2());
        let address = &self.address;
        if follows_an_id {
            let fits = beyond_power <= address.first_unexplained.unwrap_or(LONGEST_ADDRESS);
            return if fits { beyond_power } else { self.has_mark.into() };
        }
        // A sector number beside a cylinder is part of an address, whatever size that leaves.
        let needed = match &address.sector {
            Some(sector) if address.names_cylinder => sector.column + 1,
            _ => 0,
        };
        if (needed..=address.longest()).contains(&beyond_power) {
            return beyond_power;
        }
        address.shortest().max(needed).max(self.has_mark.into())
    }

    /// The record with `address_len` bytes of address, and then the words `rest`. With `is_strict`, a
    /// record whose constant bytes differ is refused. Otherwise only a mark is checked.
    fn spec(&self, address_len: usize, is_strict: bool, rest: &str) -> RecordSpec {
        let sync = in_order(&self.frame.records[0].bytes[..self.sync_len], self.lsb_first);
        let mut words =
            self.address.words(address_len, if is_strict { address_len } else { self.has_mark.into() });
        words.push(rest.into());
        // The check was found on the bits as they pass the head. Mirroring each byte mirrors it too.
        let mut check = self.frame.check.clone();
        check.reflected ^= self.lsb_first;
        check.low_byte_first ^= self.lsb_first;
        RecordSpec {
            sync: format!("0x{}", sync.iter().map(|byte| format!("{byte:02X}")).collect::<String>()),
            sync_cells: self.sync_cells,
            fields: words.join(" "),
            checks: vec![check],
            ..RecordSpec::default()
        }
    }
}

/// The `bytes` of each record of `frame` that may hold its address, track by track.
fn addresses(sample: &Sample, frame: &Frame, bytes: Range<usize>, lsb_first: bool) -> Vec<TrackAddresses> {
    let of_track = |records: &[SeenRecord]| {
        // A capture without an index may show a sector more than once.
        let is_new = |at: &usize| records[..*at].iter().all(|before| before.bytes != records[*at].bytes);
        let row = |at: usize| in_order(&records[at].bytes[bytes.clone()], lsb_first);
        let rows = (0..records.len()).filter(is_new).map(row).collect();
        TrackAddresses { place: sample.tracks[records[0].start.track].place, rows }
    };
    frame.by_track().map(of_track).collect()
}

/// `bytes` as the controller means them, given in the order in which their bits pass the head.
fn in_order(bytes: &[u8], lsb_first: bool) -> Vec<u8> {
    bytes.iter().map(|&byte| if lsb_first { byte.reverse_bits() } else { byte }).collect()
}

/// The parts of the record that names the sector. Only its numbers can show the order of the bits.
fn first_parts<'a>(sample: &Sample, frame: &'a Frame, slots: usize) -> Option<RecordParts<'a>> {
    let usual = RecordParts::new(sample, frame, false, slots)?;
    if usual.address.sector.is_some() {
        return Some(usual);
    }
    let mirrored = RecordParts::new(sample, frame, true, slots)?;
    Some(if mirrored.address.sector.is_some() { mirrored } else { usual })
}

/// The records of a sector, as a definition gives them.
struct SectorRecords {
    id: Option<RecordSpec>,
    data: RecordSpec,
}

impl SectorRecords {
    /// One record, which has `address_len` bytes before its payload.
    fn single(data: &RecordParts<'_>, address_len: usize, placement: &Placement) -> Self {
        let data = RecordSpec {
            preamble: placement.preamble,
            window: placement.window,
            pad: placement.pad,
            ..data.spec(address_len, false, "data check")
        };
        Self { id: None, data }
    }

    /// An ID record, and a data record that has `address_len` bytes before its payload.
    fn with_id(
        id: &RecordParts<'_>,
        data: &RecordParts<'_>,
        address_len: usize,
        placement: &Placement,
    ) -> Self {
        let id_pad = u8::from(placement.id_gap > ID_GAP_WITHOUT_PAD);
        let gap = u16::from(placement.id_gap);
        let id = RecordSpec {
            preamble: placement.preamble,
            window: placement.window,
            pad: id_pad,
            ..id.spec(id.body_len, false, "check")
        };
        let data = RecordSpec {
            preamble: placement.id_gap - id_pad,
            window: Some([gap / 2, gap + gap / 2 + DATA_WINDOW_MARGIN]),
            pad: placement.pad,
            // Bytes that were constant in the sample could be payload elsewhere. So they are checked, and
            // such a sector fails instead of losing them unseen.
            ..data.spec(address_len, true, "data check")
        };
        Self { id: Some(id), data }
    }

    /// Such as `MFM, sync 0x0D, 512 bytes a sector, 16-bit CRC 0x1021`.
    fn description(&self, encoding: Encoding, size: u16) -> String {
        let sync = &self.id.as_ref().unwrap_or(&self.data).sync;
        let check = &self.data.checks[0];
        let bits = check.bits.unwrap_or_default();
        let polynomial = check.polynomial.unwrap_or_default();
        let digits = usize::from(bits / 4);
        format!("{encoding}, sync {sync}, {size} bytes a sector, {bits}-bit CRC 0x{polynomial:0digits$X}")
    }
}

/// The layout whose records have these frames. `None` if it could not number its sectors rightly.
fn assemble(sample: &Sample, id: Option<&Frame>, data: &Frame, known: &Definitions) -> Option<Described> {
    let placement = Placement::measure(sample, &extents(sample, id, data))?;
    let first = first_parts(sample, id.unwrap_or(data), placement.slots)?;
    let data = RecordParts::new(sample, data, first.lsb_first, placement.slots)?;
    let address_len = data.address_len(id.is_some());
    let size = u16::try_from(data.body_len - address_len).ok()?;

    let first_len = if id.is_some() { first.body_len } else { address_len };
    let is_in_address = |column: usize| column < first_len;
    let sector = first.address.sector.as_ref().filter(|sector| is_in_address(sector.column));
    if id.is_some() && sector.is_none() {
        // An ID that does not number its sector counts in a way that we do not know, such as by blocks.
        return None;
    }
    if first.address.first_shuffled_number.is_some_and(is_in_address) {
        // The holes would number these sectors, and so put them in the wrong order.
        return None;
    }

    let records = match id {
        Some(_) => SectorRecords::with_id(&first, &data, address_len, &placement),
        None => SectorRecords::single(&data, address_len, &placement),
    };
    let spec = Spec {
        name: "learnt".into(),
        description: Some(records.description(sample.encoding, size)),
        encoding: Some(sample.encoding),
        rate: Some(sample.speed.rate.0),
        rpm: Some(sample.speed.rpm.0),
        holes: placement.holes,
        first: placement.holes.zip(sector).map(|(holes, sector)| first_number(&sector.numbers, holes)),
        size: Some(size),
        lsb_first: first.lsb_first.then_some(true),
        invert: is_inverted(sample, &data.frame.check, known).then_some(true),
        fill: (placement.fill != 0).then_some(placement.fill),
        postamble: placement.postamble,
        lead: placement.lead,
        pitch: placement.pitch,
        id: records.id,
        data: Some(vec![records.data]),
        ..Spec::default()
    };
    let has_unexplained_bits = first.address.first_unexplained.is_some_and(is_in_address);
    let mut layout = with_known_address(sample, &spec, &first, known)
        .or_else(|| with_own_address(spec, has_unexplained_bits))?;
    layout.provenance = Provenance::Learnt;
    Some(layout)
}

/// The layout with its address as it was learnt. Its description says so if some of that is not understood.
fn with_own_address(mut spec: Spec, has_unexplained_bits: bool) -> Option<Described> {
    if has_unexplained_bits && let Some(description) = &mut spec.description {
        description.push_str(", and address bits that are not understood");
    }
    spec.compile().ok()
}

/// Whether the payload is recorded inverted. No disk can show that, but a controller that we know does it
/// for every size of sector, and is known by its speed and its polynomial.
fn is_inverted(sample: &Sample, check: &CheckSpec, known: &Definitions) -> bool {
    known.layouts().iter().any(|layout| {
        let mut checks = layout.spec.data.iter().flatten().flat_map(|form| &form.checks);
        layout.spec.invert == Some(true)
            && layout.speed() == Some(sample.speed)
            && checks.any(|own| own.polynomial == check.polynomial)
    })
}

/// Where a row of `holes` numbers starts, of which `seen` are known. If some at either end were lost from
/// every track, it starts at 0 or 1 if it can.
fn first_number(seen: &RangeInclusive<u8>, holes: u8) -> u8 {
    let earliest = seen.end().saturating_sub(holes - 1);
    if earliest <= 1 { earliest } else { *seen.start() }
}

/// The layout with the ID fields of a known one, if those give back the IDs that were seen. They also
/// name the bits that the sample cannot show, such as the flag of a bad block.
fn with_known_address(
    sample: &Sample,
    spec: &Spec,
    id: &RecordParts<'_>,
    known: &Definitions,
) -> Option<Described> {
    let own = spec.id.as_ref()?;
    let column = id.address.sector.as_ref()?.column;
    known.layouts().iter().filter_map(|other| other.spec.id.as_ref()).find_map(|other| {
        let borrowed = RecordSpec { fields: other.fields.clone(), ..own.clone() };
        let layout = Spec { id: Some(borrowed), ..spec.clone() }.compile().ok()?;
        let is_true = |record: &SeenRecord| {
            let place = sample.tracks[record.start.track].place;
            let bytes = in_order(&record.bytes, id.lsb_first);
            layout.id_that_writes(place, &bytes).is_some_and(|read| {
                (read.cylinder, read.head, read.sector)
                    == (place.cylinder, place.head, bytes[id.sync_len + column])
            })
        };
        id.frame.records.iter().all(is_true).then_some(layout)
    })
}
