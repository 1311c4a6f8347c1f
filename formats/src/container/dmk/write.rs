//! Writing DMK.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::iter;
use std::sync::Arc;

use fluxlock_codec::layout::{FieldKind, Ibm, Layout, Site};
use fluxlock_codec::{Encoding, Place, Sector, Speed, Track};

use super::{Density, Head, ID_BYTES, LONGEST_TRACK, ONE_SIDE, PROTECTED, TABLE_BYTES};
use crate::output::{Output, Sink};
use crate::{Error, LossKind, Result};

/// About what a sector takes besides its payload, in bytes. It only serves to share out a mixed track.
const ROUGH_FRAMING: usize = 100;

pub(super) fn write(output: &Output<'_>, out: &mut dyn Sink) -> Result<()> {
    // Tracks that are copied need the flags under which they were stored, so new ones follow those too.
    let mut head = output.metadata.keep_settings::<Head>().copied().unwrap_or_default();
    if output.source.main_speed().is_some_and(|speed| !fits(head, speed, Density::DOUBLE.encoding)) {
        return Err(Error::unsupported(format_args!(
            "this disk's tracks are longer than the {LONGEST_TRACK} bytes of a DMK track"
        )));
    }
    let tracks = output.map_tracks(|place, track| {
        Ok((place, output.source.own_record(track)?.unwrap_or_else(|| track_bytes(output, head, track))))
    })?;
    let mut tracks: BTreeMap<Place, Vec<u8>> = tracks.into_iter().collect();
    let longest = tracks.values().map(Vec::len).max().unwrap_or(0).max(TABLE_BYTES + 1);

    let dimensions = output.plan.dimensions();
    head.protection = if output.metadata.is_write_protected() { PROTECTED } else { 0 };
    head.cylinders = dimensions.cylinders as u8;
    head.track_bytes = longest as u16;
    head.flags = if dimensions.heads == 1 { head.flags | ONE_SIDE } else { head.flags & !ONE_SIDE };
    out.write_all(&head.to_bytes())?;
    for place in dimensions.places() {
        let mut bytes = tracks.remove(&place).unwrap_or_default();
        // A short track is padded with more of its last gap.
        bytes.resize(longest, bytes.last().copied().unwrap_or(0));
        out.write_all(&bytes)?;
    }
    Ok(())
}

/// Whether a turn in `encoding` at `speed` fits into a track of the file.
fn fits(head: Head, speed: Speed, encoding: Encoding) -> bool {
    TABLE_BYTES + speed.cells_per_turn() / encoding.cells_per_byte() * head.stride(encoding) <= LONGEST_TRACK
}

/// The table and the bytes of one track; empty if it has no sectors.
fn track_bytes(output: &Output<'_>, head: Head, track: &Track) -> Vec<u8> {
    let sectors: Vec<Sector> = output.source.sectors(track).into_iter().map(Cow::into_owned).collect();
    let (Some(encoding), Some(mut speed)) = (track.encoding(), track.speed) else { return Vec::new() };
    if sectors.is_empty() {
        return Vec::new();
    }
    let encoding = Density::for_encoding(encoding).encoding;
    while !fits(head, speed, encoding) {
        output.ledger.lose_on_track(LossKind::Layout, track);
        speed.rate.0 /= 2.0;
    }
    let mut fitted = Track::new(track.place, Arc::new(Ibm::new(encoding)), speed, sectors);
    output.source.fit_to_turn(&mut fitted, speed);

    // Each run of sectors in one encoding is laid out by itself, in its share of the turn.
    let room = |run: &[Sector]| {
        let of_sector = |sector: &Sector| {
            (sector.size + ROUGH_FRAMING) * sector.encoding.unwrap_or(encoding).cell_scale()
        };
        run.iter().map(of_sector).sum::<usize>() as f64
    };
    let mut builder =
        TrackBuilder { head, place: track.place, bytes: vec![0; TABLE_BYTES], pointers: Vec::new() };
    for run in fitted.sectors.chunk_by(|a, b| a.encoding == b.encoding) {
        let density = Density::for_encoding(run[0].encoding.unwrap_or(encoding));
        let rate = speed.rate.0 * room(run) / room(&fitted.sectors)
            * (density.encoding.density() / encoding.density());
        builder.add(run, density, Speed::new(rate, speed.rpm.0));
    }
    let mut bytes = builder.finish();
    if bytes.len() > LONGEST_TRACK {
        output.ledger.lose_on_track(LossKind::TrackCut, track);
        bytes.truncate(LONGEST_TRACK);
    }
    bytes
}

struct TrackBuilder {
    head: Head,
    place: Place,
    /// The room for the table, and the bytes so far.
    bytes: Vec<u8>,
    pointers: Vec<u16>,
}

impl TrackBuilder {
    /// Adds `sectors` with their gaps, as many bytes as one turn at `speed` has.
    fn add(&mut self, sectors: &[Sector], density: Density, speed: Speed) {
        let encoding = density.encoding;
        let stride = self.head.stride(encoding);
        let layout = Ibm::new(encoding);
        let cells = layout.write_track(sectors, speed).cells;
        for field in layout.parse(&cells, &Site::new(self.place, &[])) {
            if field.kind == FieldKind::Id {
                let mark = field.cells.end / encoding.cells_per_byte() - ID_BYTES;
                let offset = self.bytes.len() + mark * stride;
                if offset < LONGEST_TRACK {
                    self.pointers.push(offset as u16 | density.pointer_flag);
                }
            }
        }
        let (bytes, _) = encoding.read(&cells, 0, cells.len() / encoding.cells_per_byte());
        self.bytes.extend(bytes.into_iter().flat_map(|byte| iter::repeat_n(byte, stride)));
    }

    fn finish(mut self) -> Vec<u8> {
        for (entry, pointer) in self.bytes[..TABLE_BYTES].as_chunks_mut().0.iter_mut().zip(self.pointers) {
            *entry = pointer.to_le_bytes();
        }
        self.bytes
    }
}
