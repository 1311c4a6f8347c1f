//! DMK: the bytes of each track as a controller reads them, with a table of where its IDs lie.

use crc::{CRC_16_IBM_3740, Crc};
use fluxlock_codec::layout::{FieldKind, Ibm, Layout, Site};
use fluxlock_codec::{Encoding, Place, Sector, Speed, Status, Track};

use super::sectors::{self, Tracks};
use super::{Context, Kind, Level, Opened, Probe};
use crate::limits::Budget;
use crate::write::{Holds, Job, Sink};
use crate::{Error, Result};

pub(super) static DMK: Kind = Kind {
    name: "dmk",
    description: "DMK, for TRS-80, Color Computer and MSX emulators",
    extensions: &["dmk"],
    level: Level::Track,
    holds_comment: false,
    recognise,
    open,
    write: Some(write),
};

const HEADER: usize = 16;
const TABLE: usize = 128;
const LONGEST: usize = 0x3FFF;
const IS_MFM: u16 = 0x8000;

const ONE_SIDE: u8 = 0x10;
const RX02: u8 = 0x20;
/// With either of these, FM bytes are stored once and not twice.
const FM_ONCE: u8 = 0xC0;

static CRC: Crc<u16> = Crc::<u16>::new(&CRC_16_IBM_3740);

/// It has no magic: the header must be plausible, and agree with the size or with the first ID.
fn recognise(probe: &Probe<'_>) -> bool {
    let &[
        0x00 | 0xFF,
        cylinders @ 1..=255,
        low,
        high,
        flags,
        _,
        _,
        _,
        _,
        _,
        _,
        _,
        0,
        0,
        0,
        0,
        first,
        second,
        ..,
    ] = probe.head
    else {
        return false;
    };
    let len = usize::from(u16::from_le_bytes([low, high]));
    let size = HEADER + len * usize::from(cylinders) * if flags & ONE_SIDE != 0 { 1 } else { 2 };
    let pointer = usize::from(u16::from_le_bytes([first, second])) & LONGEST;
    let has_id = pointer >= TABLE && probe.head.get(HEADER + pointer) == Some(&0xFE);
    (TABLE + 1..=LONGEST).contains(&len)
        && flags & 0x0F == 0
        && (size as u64 == probe.len || has_id || probe.extension == "dmk")
}

fn open(context: &Context<'_>) -> Result<Opened> {
    let bytes = context.whole()?;
    let (&[_, cylinders, low, high, flags, ..], body) =
        bytes.split_first_chunk::<HEADER>().ok_or_else(|| Error::malformed("the header is cut off"))?;
    if flags & RX02 != 0 {
        return Err(Error::unsupported("this DMK file is of an RX02 disk, in a form that is not published"));
    }
    let (len, heads) = (
        usize::from(u16::from_le_bytes([low, high])).max(TABLE + 1),
        if flags & ONE_SIDE != 0 { 1 } else { 2 },
    );
    let count = usize::from(cylinders) * heads;
    let mut tracks = Tracks::default();
    for (at, track) in body.chunks(len).take(count).enumerate() {
        let fm_stride = if flags & FM_ONCE != 0 { 1 } else { 2 };
        let sectors = read_track(track, fm_stride, context.budget)?;
        // A track longer than the disk needs is padded, so the IDs' reach says more than its length.
        let reach = pointers(track).last().map_or(0, |&(offset, encoding)| {
            offset * if encoding == Encoding::Fm { 2 / fm_stride } else { 1 }
        });
        tracks.add(
            Place::new((at / heads) as u16, (at % heads) as u8),
            Some(if reach > 6600 { 500.0 } else { 250.0 }),
            sectors,
        );
    }
    let cut =
        format!("the file has {} of the {} bytes that its header gives", bytes.len(), HEADER + count * len);
    tracks.opened().despite(if body.len() < count * len { Err(Error::malformed(cut)) } else { Ok(()) })
}

/// The offset and encoding of each ID.
fn pointers(track: &[u8]) -> Vec<(usize, Encoding)> {
    let mut pointers: Vec<(usize, Encoding)> = Vec::new();
    for pointer in track.as_chunks().0.iter().take(TABLE / 2).map(|&pair| u16::from_le_bytes(pair)) {
        let offset = usize::from(pointer) & LONGEST;
        if offset <= pointers.last().map_or(TABLE - 1, |last| last.0) {
            break;
        }
        pointers.push((offset, if pointer & IS_MFM != 0 { Encoding::Mfm } else { Encoding::Fm }));
    }
    pointers
}

fn read_track(track: &[u8], fm_stride: usize, budget: &Budget) -> Result<Vec<(Encoding, Sector)>> {
    let ring = track.get(TABLE..).unwrap_or_default();
    let mut sectors = Vec::new();
    for (offset, encoding) in pointers(track).into_iter().filter(|&(offset, _)| offset < track.len()) {
        let (stride, syncs, reach): (_, &[u8], _) =
            if encoding == Encoding::Fm { (fm_stride, &[], 30) } else { (1, &[0xA1; 3], 60) };
        // Some writers point one byte off in FM.
        let Some(start) = [offset, offset + 1, offset - 1]
            .into_iter()
            .find(|&at| at >= TABLE && track.get(at) == Some(&0xFE))
        else {
            continue;
        };
        let bytes = |from: usize, count: usize| -> Vec<u8> {
            (from..from + count).map(|at| ring[(start - TABLE + at * stride) % ring.len()]).collect()
        };
        let is_sound = |field: &[u8]| CRC.checksum(&[syncs, field].concat()) == 0;
        let head = bytes(0, 7 + reach);
        if !is_sound(&head[..7]) {
            continue;
        }
        let id = sectors::id([head[1], head[2], head[3], head[4]]);
        budget.sector(id.size())?;
        let before = if encoding == Encoding::Fm { 0x00 } else { 0xA1 };
        let mark = (8..head.len()).find(|&at| head[at - 1] == before && matches!(head[at], 0xF8..=0xFB));
        let field = mark.map(|at| bytes(at, 1 + id.size() + 2));
        let mut sector = sectors::sector(
            id,
            field.as_ref().map(|field| field[1..=id.size()].to_vec()),
            false,
            field.as_ref().is_some_and(|field| !is_sound(field)),
        );
        if let Some([mark, .., high, low]) = field.as_deref() {
            sector.mark = *mark;
            sector.stored_check =
                (sector.status == Status::Bad).then_some(u16::from_be_bytes([*high, *low]).into());
        }
        sectors.push((encoding, sector));
    }
    Ok(sectors)
}

fn write(job: &Job<'_>, out: &mut dyn Sink) -> Result<()> {
    let (cylinders, heads) = job.extent_within("DMK", 255, 2)?;
    job.account_tracks(Holds { all_marks: true, mixed_encodings: true, ..Holds::default() });
    let mut tracks = vec![Vec::new(); cylinders * heads];
    job.each(
        |_, track| track_bytes(track),
        |place, bytes| {
            tracks[usize::from(place.cylinder) * heads + usize::from(place.head)] = bytes;
            Ok(())
        },
    )?;
    let len = tracks.iter().map(Vec::len).max().unwrap_or(0).max(TABLE + 1);
    let [low, high] = (len as u16).to_le_bytes();
    out.write_all(&[
        0,
        cylinders as u8,
        low,
        high,
        if heads == 1 { ONE_SIDE } else { 0 },
        0,
        0,
        0,
        0,
        0,
        0,
        0,
        0,
        0,
        0,
        0,
    ])?;
    for mut track in tracks {
        track.resize(len, track.last().copied().unwrap_or(0));
        out.write_all(&track)?;
    }
    Ok(())
}

/// The table and bytes of one track. FM bytes are stored twice.
fn track_bytes(track: &Track) -> Result<Vec<u8>> {
    let sectors: Vec<Sector> = sectors::writable(track, TABLE / 2)?.into_iter().cloned().collect();
    let (Some(encoding), Some(speed)) = (track.encoding().filter(|_| !sectors.is_empty()), track.speed)
    else {
        return Ok(Vec::new());
    };
    let too_long =
        || Error::unsupported(format_args!("it is longer than the {LONGEST} bytes of a DMK track"));
    if sectors.iter().map(|sector| sector.data.len()).sum::<usize>() > LONGEST
        || speed.cells_per_turn() > 16 * LONGEST
    {
        return Err(too_long());
    }
    let mut bytes = vec![0; TABLE];
    let mut ids = 0;
    // A stretch of each encoding is laid out by itself, in its share of the turn.
    let share = |run: &[Sector]| {
        run.iter()
            .map(|sector| (sector.size + 100) * if sector.encoding.is_some() { 2 } else { 1 })
            .sum::<usize>() as f64
    };
    for run in sectors.chunk_by(|a, b| a.encoding == b.encoding) {
        let own = run[0].encoding.unwrap_or(encoding);
        let rate = speed.rate.0 * share(run) / share(&sectors) * if own == encoding { 1.0 } else { 0.5 };
        let layout = Ibm::new(own);
        let cells = layout.write_track(run, Speed::new(rate, speed.rpm.0)).cells;
        let stride = if own == Encoding::Fm { 2 } else { 1 };
        for field in layout
            .parse(&cells, &Site::new(track.place, &[]))
            .iter()
            .filter(|field| field.kind == FieldKind::Id)
            .take(TABLE / 2 - ids)
        {
            let offset = bytes.len() + (field.cells.end / 16 - 7) * stride;
            bytes[2 * ids..][..2].copy_from_slice(
                &(offset as u16 | if own == Encoding::Mfm { IS_MFM } else { 0 }).to_le_bytes(),
            );
            ids += 1;
        }
        bytes.extend(
            own.read(&cells, 0, cells.len() / 16)
                .0
                .into_iter()
                .flat_map(|byte| std::iter::repeat_n(byte, stride)),
        );
    }
    if bytes.len() > LONGEST { Err(too_long()) } else { Ok(bytes) }
}
