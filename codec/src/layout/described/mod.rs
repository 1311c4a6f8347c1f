//! Layouts that are written in TOML and not as code.
//!
//! A sector is one record, or an ID record and a data record. Each has a preamble, a sync, a row of fields
//! and a check. `spec` is the TOML form, which is compiled into `record`s; `parse` and `write` use those.

mod check;
mod crc;
mod parse;
mod part;
mod record;
mod spec;
mod sync;
mod text;
mod write;

use alloc::string::String;
use alloc::vec::Vec;

pub(crate) use check::stored_value;
pub(crate) use crc::Crc;
use record::Record;
pub(crate) use spec::{CheckSpec, Postamble, RecordSpec, Spec};

use super::{Arithmetic, Field, Layout, Site};
use crate::{Bitstream, CellWriter, Cells, Encoding, Place, Sector, SectorId, Speed, Status};

/// Where a [`Described`] layout comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Provenance {
    /// It comes with the crate, so its name is enough to refer to it.
    BuiltIn,
    /// A caller defined it.
    Defined,
    /// It was learnt from a disk.
    Learnt,
}

/// A hard-sector or rigid layout, read from TOML by [`Definitions`](crate::Definitions).
#[derive(Clone, Debug)]
pub struct Described {
    pub(crate) spec: Spec,
    pub(crate) provenance: Provenance,
    name: String,
    encoding: Encoding,
    speed: Speed,
    size: usize,
    /// The ID record, unless the data record is the only one.
    id: Option<Record>,
    /// The forms that a data record can take.
    data: Vec<Record>,
}

impl Described {
    /// One line on what it is.
    pub fn description(&self) -> &str {
        self.spec.description.as_deref().unwrap_or_default()
    }

    /// Where it comes from.
    pub fn provenance(&self) -> Provenance {
        self.provenance
    }

    /// Its definition under `name`, as a `[[layout]]` that [`Definitions::add`](crate::Definitions::add) reads.
    pub fn to_toml(&self, name: &str) -> String {
        self.spec.to_toml(name)
    }

    /// The same layout of hard sectors, under the same name, with headers that count from `first`.
    ///
    /// # Errors
    /// The reason, if its records hold no sector number or the last number would pass 255.
    pub fn numbered_from(&self, first: u8) -> Result<Self, String> {
        self.check_first(first)?;
        let mut renumbered = self.clone();
        renumbered.spec.first = Some(first);
        Ok(renumbered)
    }

    /// Says why its hard sectors cannot be numbered from `first`, if they cannot.
    fn check_first(&self, first: u8) -> Result<(), String> {
        let Some(holes) = self.holes() else {
            return Err("`first` needs `holes`; without them, the format gives the numbers".into());
        };
        if first > 0 && !self.records_sector() {
            return Err("its records hold no sector number, so the holes number them from 0".into());
        }
        if first.checked_add(holes - 1).is_none() {
            return Err("its sector numbers pass 255".into());
        }
        Ok(())
    }

    /// Whether one of its hard sectors is numbered `number`.
    fn has_number(&self, number: u8) -> bool {
        number
            .checked_sub(self.first_sector())
            .is_some_and(|nth| self.holes().is_none_or(|holes| nth < holes))
    }

    /// The bytes in a sector's payload.
    pub fn size(&self) -> usize {
        self.size
    }

    /// Whether its syncs keep all their clocks, so that its data bits alone, as NRZ, say everything.
    pub fn is_plain_data(&self) -> bool {
        self.id.iter().chain(&self.data).all(|record| !record.sync.drops_clocks)
    }

    /// The sector that the whole data `record` holds, as images of records store them.
    pub fn read_record(&self, place: Place, hole: u8, record: &[u8]) -> Sector {
        let id = SectorId::new(place, hole, self.size);
        match self.read_data(record, id) {
            Some(read) => Sector {
                status: if read.intact { Status::Good } else { Status::Bad },
                stored_check: (!read.intact).then_some(read.check.stored),
                record: record.to_vec(),
                ..Sector::new(read.id, read.payload)
            },
            None => Sector::missing(id, self.size),
        }
    }

    /// The whole data record of `sector`: the one that was read, if it still says the same. If only the
    /// payload of a right sector has been changed, the bytes beside that are kept.
    pub fn write_record(&self, sector: &Sector) -> Vec<u8> {
        let mut payload = sector.data.clone();
        payload.resize(self.size, 0);
        self.invert(&mut payload);
        let form = self.form_for(sector.id);
        if let Some(read) = self.read_data(&sector.record, sector.id)
            && read.intact == sector.status.is_right()
            && read.id.sector == sector.id.sector
        {
            if read.payload == sector.data {
                return sector.record.clone();
            }
            if read.intact && read.id == sector.id && form.matches(&sector.record) {
                return form.with_payload(sector.record.clone(), sector, &payload);
            }
        }
        form.build(sector, &payload)
    }

    /// Whether every check on its data is a CRC.
    pub(crate) fn has_only_crcs(&self) -> bool {
        self.data.iter().flat_map(|form| &form.checks).all(|check| check.arithmetic() == Arithmetic::Crc)
    }

    /// Whether the check on the data of `sector` is zero.
    pub(crate) fn has_zero_check(&self, sector: &Sector) -> bool {
        let read = self.read_data(&self.write_record(sector), sector.id);
        read.is_some_and(|read| read.check.stored == 0)
    }

    /// The ID at `place` for which it would write just this ID `record`.
    pub(crate) fn id_that_writes(&self, place: Place, record: &[u8]) -> Option<SectorId> {
        let form = self.id.as_ref().filter(|form| form.matches(record))?;
        let read = form.read(record, SectorId::new(place, 0, self.size));
        (form.build_id(read.id, read.flagged) == record).then_some(read.id)
    }

    /// The form of data record that is written on the sector's cylinder.
    fn form_for(&self, id: SectorId) -> &Record {
        self.data.iter().find(|form| form.is_written_on(id.cylinder)).unwrap_or(&self.data[0])
    }

    /// Turns a payload into the bytes that are recorded, or those back into the payload.
    fn invert(&self, payload: &mut [u8]) {
        if self.spec.invert == Some(true) {
            payload.iter_mut().for_each(|byte| *byte = !*byte);
        }
    }

    /// The record that a sector starts with.
    fn first_record(&self) -> &Record {
        self.id.as_ref().unwrap_or(&self.data[0])
    }

    /// Whether a record holds the sector number. If not, the holes number the sectors.
    pub(crate) fn records_sector(&self) -> bool {
        self.id.iter().chain(&self.data).any(Record::names_sector)
    }
}

impl Layout for Described {
    fn name(&self) -> &str {
        &self.name
    }

    fn encoding(&self) -> Encoding {
        self.encoding
    }

    fn speed(&self) -> Option<Speed> {
        Some(self.speed)
    }

    fn sector_size(&self) -> Option<usize> {
        Some(self.size)
    }

    fn holes(&self) -> Option<u8> {
        self.spec.holes
    }

    fn first_sector(&self) -> u8 {
        self.spec.first.unwrap_or(0)
    }

    fn described(&self) -> Option<&Described> {
        Some(self)
    }

    fn records_cylinder(&self) -> bool {
        self.id.iter().chain(&self.data).any(Record::names_cylinder)
    }

    fn parse(&self, cells: &Cells, site: &Site<'_>) -> Vec<Field> {
        if self.holes().is_some() {
            self.fields_after_holes(cells, site)
        } else {
            self.fields_anywhere(cells, site)
        }
    }

    fn write_sector(&self, out: &mut CellWriter, sector: &Sector) {
        if let Some(id) = &self.id {
            id.write(out, &id.build_id(sector.id, sector.flagged));
        }
        if sector.status.has_data() {
            self.form_for(sector.id).write(out, &self.write_record(sector));
        }
    }

    fn write_track(&self, sectors: &[Sector], speed: Speed) -> Bitstream {
        match self.holes() {
            Some(holes) => self.write_after_holes(sectors, speed, holes),
            None => self.write_at_pitch(sectors, speed),
        }
    }
}
