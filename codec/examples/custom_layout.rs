//! Adds a layout from outside the crate. Detection, retries and the choice among turns come with it.
//!
//! A layout as simple as this one could also be written in TOML; see `Definitions`.

use std::sync::Arc;

use fluxlock_codec::layout::{Check, Field, FieldKind, Layout, Site};
use fluxlock_codec::{
    CellWriter, Cells, Decoder, Encoding, Nanos, Place, Precompensation, Sector, SectorId, Speed, Track,
};

/// Zeros, a sync with a missing clock, the sector number, 256 bytes, and a 16-bit sum.
#[derive(Debug)]
struct Logger;

const SYNC: u64 = 0xAAAA_4891;
const RECORD: usize = 1 + 256 + 2;

fn sum(bytes: &[u8]) -> u64 {
    bytes.iter().fold(1u16, |sum, &byte| sum.rotate_left(1).wrapping_add(byte.into())).into()
}

impl Layout for Logger {
    fn name(&self) -> &str {
        "logger"
    }

    fn encoding(&self) -> Encoding {
        Encoding::Mfm
    }

    fn records_cylinder(&self) -> bool {
        false
    }

    fn parse(&self, cells: &Cells, site: &Site<'_>) -> Vec<Field> {
        let syncs = std::iter::successors(cells.find(SYNC, 32, 0..usize::MAX), |at| {
            cells.find(SYNC, 32, at + 32..usize::MAX)
        });
        let field = |at: usize| {
            let (record, illegal) = Encoding::Mfm.read(cells, at + 32, RECORD);
            let (covered, &stored) = record.split_last_chunk().filter(|_| record.len() == RECORD)?;
            let check = Check { stored: u16::from_be_bytes(stored).into(), computed: sum(covered), bits: 16 };
            let mut field = Field::new(FieldKind::Data, at + 16..at + 32 + 16 * RECORD, Some(check));
            (field.id, field.data, field.illegal) =
                (Some(SectorId::new(site.place, covered[0], 256)), covered[1..].to_vec(), illegal);
            Some(field)
        };
        syncs.filter_map(field).collect()
    }

    fn write_sector(&self, out: &mut CellWriter, sector: &Sector) {
        let covered = [&[sector.id.sector], &sector.data[..]].concat();
        Encoding::Mfm.write(out, &[0; 12]);
        out.push(SYNC, 32);
        Encoding::Mfm.write(out, &covered);
        Encoding::Mfm.write(out, &(sector.check_to_write(sum(&covered)) as u16).to_be_bytes());
    }
}

fn main() -> Result<(), &'static str> {
    let place = Place::new(0, 0);
    let written = Track::new(
        place,
        Arc::new(Logger),
        Speed::new(250.0, 300.0),
        (0..20)
            .map(|number| Sector::new(SectorId::new(place, number, 256), vec![number ^ 0x5A; 256]))
            .collect(),
    );
    let flux =
        written.encode().ok_or("the track has no layout")?.to_flux(Nanos(25.0), 2, Precompensation::NONE);

    let track = Decoder::default().with_layout(Arc::new(Logger)).decode(place, &[flux]);
    println!(
        "{} sectors in the layout {:?}",
        track.sectors.len(),
        track.layout.map(|layout| layout.name().to_owned())
    );
    assert!(
        track.sectors.iter().map(|sector| &sector.data).eq(written.sectors.iter().map(|sector| &sector.data))
    );
    Ok(())
}
