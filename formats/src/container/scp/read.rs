//! Opening an SCP file, in every dialect.
//!
//! The file's checksum is not tested. That would take a pass over turns that are never needed, and many
//! writers leave it wrong.

use std::collections::BTreeMap;

use fluxlock_codec::Place;

use super::extras::{Footer, read_footer, read_splices};
use super::flux::{Revolution, SHORTEST_TURN, ScpReader};
use super::{
    EXTENDED, HAS_FOOTER, HEADER_BYTES, INDEX_CUED, REVOLUTION_BYTES, ScpSettings, TABLE_END, TABLE_ENTRIES,
    TRACK_HEADER_BYTES,
};
use crate::container::{Context, Doubt, Opened};
use crate::input::{Cursor, Source};
use crate::{Error, Result};

/// No drive reaches so many cylinders, so a table that is used this far must count two sides.
const BEYOND_ANY_DRIVE: usize = 90;

/// The header of a file and its table of tracks.
struct Head {
    disk_type: u8,
    revolutions: u8,
    flags: u8,
    /// The head, if the header says that the file has only one.
    only_head: Option<u8>,
    /// The length of a tick of the flux, in units of 25 ns.
    resolution: u64,
    /// The offset of each track, by the number of its entry in the table.
    offsets: BTreeMap<usize, u64>,
}

/// How the entries of the table stand for places.
#[derive(Clone, Copy)]
enum Numbering {
    /// Two entries to a cylinder, even if only one of them is used.
    TwoSides,
    /// One entry to a cylinder, as old programs stored a single side.
    OneSide { head: u8 },
}

impl Numbering {
    fn place(self, entry: usize) -> Place {
        match self {
            Self::TwoSides => Place::new(entry as u16 / 2, entry as u8 % 2),
            Self::OneSide { head } => Place::new(entry as u16, head),
        }
    }
}

pub(super) fn open(context: &Context<'_>) -> Result<Opened> {
    let source = context.source;
    let head = Head::read(source)?;
    let mut opened = head.open(source, Numbering::TwoSides)?;

    // If the header says one side and the table uses the entries of both, either the file is from an old
    // program or its header is wrong. Only the tracks can say which.
    let uses_side = |side: usize| head.offsets.keys().any(|entry| entry % 2 == side);
    if let Some(only_head) = head.only_head
        && uses_side(0)
        && uses_side(1)
    {
        opened.notes.push("the SCP header says one side, but the tracks are of two; both are read".into());
        if opened.places.iter().all(|place| 2 * usize::from(place.cylinder) < BEYOND_ANY_DRIVE) {
            let if_one_side = Box::new(head.open(source, Numbering::OneSide { head: only_head })?);
            opened.doubt = Some(Doubt::Sides { if_one_side });
        }
    }
    Ok(opened)
}

impl Head {
    fn read(source: &Source) -> Result<Self> {
        let bytes = source.bytes(0, TABLE_END as u64)?;
        let mut cursor = Cursor::new(&bytes, 0);
        let [_, _, _, _, disk_type, revolutions, _, _, flags, width, heads, resolution, ..] =
            cursor.array::<HEADER_BYTES>()?;
        if flags & EXTENDED != 0 {
            return Err(Error::unsupported(
                "this SCP file is of a tape or a hard disk, in a form that is not published",
            ));
        }
        if !matches!(width, 0 | 16) {
            return Err(Error::unsupported(format_args!(
                "this SCP file has flux words of {width} bits, and only 16 are known"
            )));
        }
        Ok(Self {
            disk_type,
            revolutions,
            flags,
            only_head: if matches!(heads, 1 | 2) { Some(heads - 1) } else { None },
            resolution: u64::from(resolution) + 1,
            offsets: read_table(&mut cursor).map_err(|error| error.within("the track table"))?,
        })
    }

    fn open(&self, source: &Source, numbering: Numbering) -> Result<Opened> {
        let mut tracks = BTreeMap::new();
        let mut faults = Vec::new();
        for (&entry, &offset) in &self.offsets {
            let place = numbering.place(entry);
            match TrackHeader::read(source, offset, entry, self.revolutions) {
                Ok(header) => {
                    faults.extend(header.cut.map(|cut| format!("track {place}, {cut}")));
                    tracks.insert(place, header.revolutions);
                }
                Err(error) => faults.push(format!("track {place}: {error}")),
            }
        }
        if tracks.is_empty() {
            return Err(Error::malformed(faults.first().map_or("the track table is empty", String::as_str)));
        }
        let places = tracks.keys().copied().collect();
        let is_cued = self.flags & INDEX_CUED != 0;
        let mut opened = Opened::new(
            places,
            ScpReader { source: source.clone(), tracks, resolution: self.resolution, is_cued },
        );
        opened.faults = faults.iter().map(|fault| format!("SCP {fault}")).collect();

        let footer = if self.flags & HAS_FOOTER != 0 { read_footer(source) } else { None };
        let Footer { strings, comment, created } = footer.unwrap_or_default();
        let splices = self.splices(source, numbering);
        opened.header.comment = comment;
        opened.header.date = created;
        opened.header.settings =
            Some(Box::new(ScpSettings { disk_type: self.disk_type, flags: self.flags, splices, strings }));
        Ok(opened)
    }

    fn splices(&self, source: &Source, numbering: Numbering) -> BTreeMap<Place, u32> {
        let first_track = self.offsets.values().copied().min().unwrap_or(0);
        let by_entry = read_splices(source, first_track).unwrap_or_default().into_iter().enumerate();
        by_entry
            .filter(|&(_, ticks)| ticks != 0)
            .map(|(entry, ticks)| (numbering.place(entry), ticks))
            .collect()
    }
}

/// The entries that are in use. Some files have a short table, which ends where the first track starts.
fn read_table(cursor: &mut Cursor<'_>) -> Result<BTreeMap<usize, u64>> {
    let mut offsets = BTreeMap::new();
    let mut first_track = u64::MAX;
    for entry in 0..TABLE_ENTRIES {
        if cursor.offset() + 4 > first_track {
            break;
        }
        let offset = u64::from(cursor.u32()?);
        if offset != 0 {
            first_track = first_track.min(offset);
            offsets.insert(entry, offset);
        }
    }
    Ok(offsets)
}

/// The revolutions that the file holds of one track.
struct TrackHeader {
    revolutions: Vec<Revolution>,
    /// Says which revolution the end of the file cuts off, if any.
    cut: Option<String>,
}

impl TrackHeader {
    /// Reads the header at `offset`, which should be that of the table's `entry` and list `count` revolutions.
    fn read(source: &Source, offset: u64, entry: usize, count: u8) -> Result<Self> {
        let bytes =
            source.bytes(offset, (TRACK_HEADER_BYTES + REVOLUTION_BYTES * usize::from(count)) as u64)?;
        if bytes.is_empty() {
            return Err(Error::malformed("it lies past the end of the file"));
        }
        let mut cursor = Cursor::new(&bytes, offset);
        if cursor.array()? != [b'T', b'R', b'K', entry as u8] {
            return Err(Error::malformed(format_args!("offset {offset} does not hold its header")));
        }
        let mut revolutions: Vec<Revolution> = Vec::new();
        for number in 1..=count {
            let duration = u64::from(cursor.u32()?);
            let words = u64::from(cursor.u32()?);
            let start = offset + u64::from(cursor.u32()?);
            // Revolutions that share their flux are one read, and must not outvote another.
            let is_repeat =
                words > 0 && revolutions.iter().any(|earlier| earlier.offset == start && earlier.words > 0);
            if duration == 0 || is_repeat {
                continue;
            }
            let held = words.min(source.len().saturating_sub(start) / 2);
            revolutions.push(Revolution { duration, words: held, offset: start });
            if held < words {
                let missing = 2 * (words - held);
                let cut = format!("revolution {number}: flux runs {missing} bytes past the end of the file");
                return Ok(Self { revolutions, cut: Some(cut) });
            }
        }
        // Every track lists the same number of revolutions, so some writers add empty ones.
        while revolutions.last().is_some_and(|last| last.words == 0 && last.duration > SHORTEST_TURN) {
            revolutions.pop();
        }
        Ok(Self { revolutions, cut: None })
    }
}
