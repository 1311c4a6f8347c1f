//! Writing one turn as three lines: NRZ data, its clock, and the index.

use std::io::{self, Write};
use std::ops::Range;

use fluxlock_codec::layout::Layout;
use fluxlock_codec::{Cells, Nanos};
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use super::{METADATA_FILE, VERSION_FILE};
use crate::output::{Output, Sink};
use crate::{Error, LossKind, Remedy, Result};

const SAMPLES_PER_BIT: usize = 4;

/// The bits during which the index line is high. The first is left out, so that the pulse has an edge.
const INDEX_BITS: Range<usize> = 1..9;

/// So many bits of the next turn are added, so that its index pulse shows.
const OVERLAP_BITS: usize = 16;

pub(super) fn write(output: &Output<'_>, out: &mut dyn Sink) -> Result<()> {
    let [planned] = output.plan.entries() else {
        let refusal = Error::unsupported("a sigrok file holds one track; choose it with ");
        return Err(refusal.then(Remedy::Tracks(None)).then(", such as c=0:h=0"));
    };
    if !planned.track.layout.as_deref().is_some_and(fits_nrz) {
        return Err(Error::unsupported(
            "NRZ has no missing clocks, so it can hold only a rigid layout without them, such as the Finch's",
        ));
    }
    output.ledger.lose_on_disk(LossKind::Timing);
    let Some(stream) = output.source.cells_from_sectors(planned.track) else {
        return Err(Error::unsupported("the track has no sectors"));
    };
    let files = [
        (VERSION_FILE, b"2".to_vec()),
        (METADATA_FILE, metadata(stream.cell).into_bytes()),
        ("logic-1-1", samples(&stream.cells)),
    ];
    let mut zip = ZipWriter::new(out);
    for (name, bytes) in files {
        zip.start_file(name, SimpleFileOptions::default()).map_err(io::Error::from)?;
        zip.write_all(&bytes)?;
    }
    zip.finish().map_err(io::Error::from)?;
    Ok(())
}

/// Whether the data bits alone show where the sectors of `layout` are.
fn fits_nrz(layout: &dyn Layout) -> bool {
    layout.holes().is_none() && layout.described().is_some_and(|described| described.is_plain_data())
}

fn metadata(cell: Nanos) -> String {
    let hz = (SAMPLES_PER_BIT as f64 * 0.5e9 / cell.0).round();
    format!(
        "[global]\nsigrok version=0.5.2\n\n[device 1]\ncapturefile=logic-1\ntotal probes=3\nsamplerate={hz}\n\
         total analog=0\nprobe1=data\nprobe2=clock\nprobe3=index\nunitsize=1\n"
    )
}

/// The samples for `cells`, of which each two are a clock and a data bit.
fn samples(cells: &Cells) -> Vec<u8> {
    let bits = cells.len() / 2;
    let mut samples = Vec::new();
    for bit in (0..bits).cycle().take(bits + OVERLAP_BITS) {
        let data = cells.get(2 * bit + 1, 1) as u8;
        let index = u8::from(INDEX_BITS.contains(&bit));
        for phase in 0..SAMPLES_PER_BIT {
            let clock = u8::from(phase >= SAMPLES_PER_BIT / 2);
            samples.push(data | clock << 1 | index << 2);
        }
    }
    samples
}
