//! Adds a layout from outside the crate. Detection, retries, the choice among turns and recovery come with it.
//!
//! A layout as simple as this one could also be written in TOML; see `Definitions`.

use std::sync::Arc;

use crc::{CRC_16_IBM_3740, Crc};
use fluxlock_codec::layout::{Arithmetic, Check, Field, FieldKind, Layout, Site};
use fluxlock_codec::{
    CellWriter, Cells, Decoder, Encoding, Flux, Nanos, Place, Precompensation, Sector, SectorId, Speed,
    Status, Track,
};

/// The layout of an imaginary data logger. Each sector has a preamble of zeros, a sync with a missing
/// clock, and one record: the sector number, the payload and a CRC.
#[derive(Debug)]
struct Logger;

const ENCODING: Encoding = Encoding::Mfm;
const PREAMBLE_BYTES: u8 = 12;
const PAYLOAD_BYTES: usize = 256;
const RECORD_BYTES: usize = 1 + PAYLOAD_BYTES + 2;
const CRC: Crc<u16> = Crc::<u16>::new(&CRC_16_IBM_3740);

/// The cells of the sync byte: 0xA1, with one clock left out.
const SYNC: u64 = 0x4489;
const SYNC_CELLS: u32 = 16;

/// The cells of two zero bytes and the sync. Wear easily makes a false sync in a payload, but seldom one
/// that follows zeros.
const ZEROS_AND_SYNC: u64 = 0xAAAA_AAAA << SYNC_CELLS | SYNC;
const ZEROS_CELLS: u32 = 32;

/// The record whose sync starts at the cell `sync`, unless the cells end before it does.
fn read_field(cells: &Cells, sync: usize, place: Place) -> Option<Field> {
    let body = sync + SYNC_CELLS as usize;
    let (record, illegal) = ENCODING.read(cells, body, RECORD_BYTES);
    if record.len() < RECORD_BYTES {
        return None;
    }
    let (covered, &stored) = record.split_last_chunk()?;
    let check =
        Check { stored: u16::from_be_bytes(stored).into(), computed: CRC.checksum(covered).into(), bits: 16 };

    let end = body + RECORD_BYTES * ENCODING.cells_per_byte();
    let mut field = Field::new(FieldKind::Data, sync..end, Some(check));
    field.id = Some(SectorId::new(place, covered[0], PAYLOAD_BYTES));
    field.data = covered[1..].to_vec();
    field.illegal = illegal;
    // Recovery finds a damaged record by the cells that all records share: the preamble, and all up to `body`.
    field.preamble = PREAMBLE_BYTES;
    field.body = Some(body);
    // A checksum is trusted as a CRC only if the layout says that it is one.
    field.arithmetic = Arithmetic::Crc;
    Some(field)
}

impl Layout for Logger {
    fn name(&self) -> &str {
        "logger"
    }

    fn encoding(&self) -> Encoding {
        ENCODING
    }

    fn records_cylinder(&self) -> bool {
        false
    }

    fn parse(&self, cells: &Cells, site: &Site<'_>) -> Vec<Field> {
        let mut fields = Vec::new();
        let mut from = 0;
        while let Some(zeros) = cells.find(ZEROS_AND_SYNC, ZEROS_CELLS + SYNC_CELLS, from..usize::MAX) {
            let sync = zeros + ZEROS_CELLS as usize;
            fields.extend(read_field(cells, sync, site.place));
            from = sync + SYNC_CELLS as usize;
        }
        fields
    }

    fn write_sector(&self, out: &mut CellWriter, sector: &Sector) {
        let covered = [&[sector.id.sector], &sector.data[..]].concat();
        // A sector that is bad must stay bad, so it is written with a wrong CRC.
        let crc = sector.check_to_write(CRC.checksum(&covered).into()) as u16;
        ENCODING.write(out, &[0; PREAMBLE_BYTES as usize]);
        out.push(SYNC, SYNC_CELLS);
        ENCODING.write(out, &covered);
        ENCODING.write(out, &crc.to_be_bytes());
    }
}

/// `flux` with a spurious transition in one sector, as a speck of dirt makes.
fn with_a_speck(flux: &Flux) -> Flux {
    let mut times = flux.times().to_vec();
    // This lies in the first sector, which holds zeros, so the speck reads as a 1.
    let at = times.len() / 40;
    times.insert(at + 1, times[at].midpoint(times[at + 1]));
    Flux::from_times(flux.tick(), times).with_pulses(flux.pulses().to_vec())
}

fn main() -> Result<(), &'static str> {
    let place = Place::new(0, 0);
    let sector =
        |number: u8| Sector::new(SectorId::new(place, number, PAYLOAD_BYTES), vec![number; PAYLOAD_BYTES]);
    let written =
        Track::new(place, Arc::new(Logger), Speed::new(250.0, 300.0), (0..20).map(sector).collect());
    let flux =
        written.encode().ok_or("the track has no layout")?.to_flux(Nanos(25.0), 1, Precompensation::NONE);

    let track = Decoder::default().with_layout(Arc::new(Logger)).decode(place, &[with_a_speck(&flux)]);
    let layout = track.layout.as_ref().ok_or("no layout was found")?;
    let recovered = track.sectors.iter().filter(|sector| sector.status == Status::Recovered).count();
    println!(
        "{} sectors in the layout `{}`, {recovered} of them recovered",
        track.sectors.len(),
        layout.name()
    );

    assert_eq!(recovered, 1);
    assert!(track.sectors.iter().map(Sector::right_data).eq(written.sectors.iter().map(Sector::right_data)));
    Ok(())
}
