//! Writing DMK.

use std::borrow::Cow;

use fluxlock_codec::layout::{FieldKind, Ibm, Layout, Site};
use fluxlock_codec::{Encoding, Sector, Speed, Track};

use super::{DMK, HEADER, IS_MFM, LONGEST, ONE_SIDE, PROTECTED, TABLE};
use crate::container::header::Settings;
use crate::container::sectors;
use crate::write::{Holds, Job, Sink};
use crate::{Error, LossKind, Result};

pub(super) fn write(job: &Job<'_>, out: &mut dyn Sink) -> Result<()> {
    let job = &job.within("DMK", 255, 2)?;
    let (cylinders, heads) = job.extent();
    if job.main_speed().is_some_and(|speed| !fits(speed, Encoding::Mfm)) {
        return Err(Error::unsupported(format_args!(
            "this disk's tracks are longer than the {LONGEST} bytes of a DMK track"
        )));
    }
    let mut tracks = vec![Vec::new(); cylinders * heads];
    job.each(
        |_, track| Ok(job.record_of(track, DMK.name)?.unwrap_or_else(|| track_bytes(job, track))),
        |place, bytes| {
            tracks[usize::from(place.cylinder) * heads + usize::from(place.head)] = bytes;
            Ok(())
        },
    )?;
    let len = tracks.iter().map(Vec::len).max().unwrap_or(0).max(TABLE + 1);
    // Tracks that are copied need the flags under which they were stored.
    let mut header = match *job.settings() {
        Settings::Dmk(header) => header,
        _ => [0; HEADER],
    };
    header[0] = if job.keep_write_protection() { PROTECTED } else { 0 };
    header[1] = cylinders as u8;
    header[2..4].copy_from_slice(&(len as u16).to_le_bytes());
    header[4] = header[4] & !ONE_SIDE | if heads == 1 { ONE_SIDE } else { 0 };
    out.write_all(&header)?;
    for mut track in tracks {
        track.resize(len, track.last().copied().unwrap_or(0));
        out.write_all(&track)?;
    }
    Ok(())
}

/// How often each byte is stored.
fn stride(encoding: Encoding) -> usize {
    if encoding == Encoding::Fm { 2 } else { 1 }
}

fn fits(speed: Speed, encoding: Encoding) -> bool {
    TABLE + speed.cells_per_turn() / 16 * stride(encoding) <= LONGEST
}

/// The table and bytes of one track.
fn track_bytes(job: &Job<'_>, track: &Track) -> Vec<u8> {
    job.account_track(track, Holds { all_marks: true, mixed_encodings: true, ..Holds::default() });
    let sectors: Vec<Sector> =
        sectors::writable(job, track, TABLE / 2).into_iter().map(Cow::into_owned).collect();
    let (Some(encoding), Some(mut speed)) = (track.encoding(), track.speed) else { return Vec::new() };
    if sectors.is_empty() {
        return Vec::new();
    }
    while !fits(speed, encoding) {
        job.lose(LossKind::Layout, track, None);
        speed.rate.0 /= 2.0;
    }
    let mut fitted = Track::new(track.place, std::sync::Arc::new(Ibm::new(encoding)), speed, sectors);
    job.fit_to_turn(&mut fitted, speed);

    let mut bytes = vec![0; TABLE];
    let mut pointers = Vec::new();
    // A stretch of each encoding is laid out by itself, in its share of the turn.
    let share = |run: &[Sector]| {
        let room = |sector: &Sector| (sector.size + 100) * if sector.encoding.is_some() { 2 } else { 1 };
        run.iter().map(room).sum::<usize>() as f64
    };
    for run in fitted.sectors.chunk_by(|a, b| a.encoding == b.encoding) {
        let own = run[0].encoding.unwrap_or(encoding);
        let rate =
            speed.rate.0 * share(run) / share(&fitted.sectors) * if own == encoding { 1.0 } else { 0.5 };
        let layout = Ibm::new(own);
        let cells = layout.write_track(run, Speed::new(rate, speed.rpm.0)).cells;
        let fields = layout.parse(&cells, &Site::new(track.place, &[]));
        for field in fields.iter().filter(|field| field.kind == FieldKind::Id) {
            let offset = bytes.len() + (field.cells.end / 16 - 7) * stride(own);
            if offset < LONGEST {
                pointers.push(offset as u16 | if own == Encoding::Mfm { IS_MFM } else { 0 });
            }
        }
        let (read, _) = own.read(&cells, 0, cells.len() / 16);
        bytes.extend(read.into_iter().flat_map(|byte| std::iter::repeat_n(byte, stride(own))));
    }
    for (entry, pointer) in bytes[..TABLE].chunks_exact_mut(2).zip(pointers) {
        entry.copy_from_slice(&pointer.to_le_bytes());
    }
    if bytes.len() > LONGEST {
        job.lose(LossKind::TrackCut, track, None);
        bytes.truncate(LONGEST);
    }
    bytes
}
