//! The tracks of a Teledisk file, once it is unpacked.

use fluxlock_codec::{Encoding, Place};

use super::CRC;
use crate::container::listing::{Listing, Listings};
use crate::container::sectors::{
    self, DOUBLE_DENSITY, DOUBLE_DENSITY_AT_360_RPM, DataFlags, EXTRA_DENSITY, HIGH_DENSITY,
    LARGEST_SIZE_CODE,
};
use crate::container::{Opened, WORK_PER_RECORD};
use crate::input::{Cursor, ENFORCE_CHECKSUMS, Source};
use crate::limits::Budget;
use crate::{Error, Result};

/// The count of sectors that ends the tracks.
const END: u8 = 0xFF;

/// The controller's setting, by the low two bits of the file's byte for the rate.
const SETTINGS: [f64; 4] = [DOUBLE_DENSITY, DOUBLE_DENSITY_AT_360_RPM, HIGH_DENSITY, EXTRA_DENSITY];

/// A flag in that byte for the whole disk, or in a track's byte for the head.
const SINGLE_DENSITY: u8 = 0x80;

// The flags of a sector.
const ERROR: u8 = 0x02;
const DELETED: u8 = 0x04;
/// DOS was not using the sector, so its data is not stored.
const SKIPPED: u8 = 0x10;
const NO_DATA: u8 = 0x20;
/// The data had no ID, and Teledisk made one up.
const NO_ID: u8 = 0x40;

/// What stands for a skipped sector: the byte with which DOS formats a disk.
const UNUSED_FILL: u8 = 0xF6;

/// At most so many corrupt sectors are named as faults. All of them are marked bad.
const MOST_FAULTS: usize = 100;

pub(super) struct TrackParser<'a> {
    /// The header's byte for the rate.
    rate: u8,
    budget: &'a Budget,
    listings: Listings,
    faults: Vec<String>,
    /// The number of sound sectors whose data was not stored.
    skipped: usize,
}

impl<'a> TrackParser<'a> {
    pub(super) fn new(rate: u8, budget: &'a Budget) -> Self {
        Self { rate, budget, listings: Listings::default(), faults: Vec::new(), skipped: 0 }
    }

    /// Reads the tracks at `cursor`, as those of the file `source`.
    pub(super) fn open(mut self, mut cursor: Cursor<'_>, source: &Source) -> Result<Opened> {
        let mut outcome = Ok(());
        while outcome.is_ok() && cursor.rest().first() != Some(&END) {
            outcome = self.read_track(&mut cursor);
        }
        let mut opened = self.listings.into_opened(source).keep_partial(outcome)?;
        opened.faults.extend(self.faults);
        if self.skipped > 0 {
            let note = format!(
                "Teledisk did not store the sectors that DOS was not using ({} of them); they are filled with \
                 {UNUSED_FILL:02X}",
                self.skipped
            );
            opened.notes.push(note.into());
        }
        Ok(opened)
    }

    fn read_track(&mut self, cursor: &mut Cursor<'_>) -> Result<()> {
        let offset = cursor.offset();
        let [count, cylinder, head, check] = cursor.array()?;
        // Some writers leave the checksum at 0.
        if ENFORCE_CHECKSUMS && check != 0 && check != CRC.checksum(&[count, cylinder, head]) as u8 {
            return Err(Error::malformed(format_args!(
                "the track header at unpacked offset {offset} has a wrong checksum"
            )));
        }
        self.budget.work(WORK_PER_RECORD)?;
        let place = Place::new(cylinder.into(), head & 1);
        let encoding = if (self.rate | head) & SINGLE_DENSITY != 0 { Encoding::Fm } else { Encoding::Mfm };
        let mut listing = Listing::new(Some(SETTINGS[usize::from(self.rate & 3)]));
        let outcome = (0..count).try_for_each(|_| self.read_sector(cursor, place, encoding, &mut listing));
        self.listings.add(place, listing);
        outcome.map_err(|error| error.within(format_args!("track {place}")))
    }

    fn read_sector(
        &mut self,
        cursor: &mut Cursor<'_>,
        place: Place,
        encoding: Encoding,
        listing: &mut Listing,
    ) -> Result<()> {
        let id = sectors::id(cursor.array()?);
        let [flags, check] = cursor.array()?;
        self.budget.sector(id.size())?;
        let mut data_flags = DataFlags { is_deleted: flags & DELETED != 0, has_error: flags & ERROR != 0 };
        let is_unused = flags & (SKIPPED | NO_DATA | NO_ID | ERROR) == SKIPPED;
        let sector = if is_unused {
            sectors::with_data(id, vec![UNUSED_FILL; id.size()], data_flags)
        } else if flags & (SKIPPED | NO_DATA) != 0 || id.size_code > LARGEST_SIZE_CODE {
            sectors::without_data(id)
        } else {
            let data = expand(cursor.take_u16_counted()?, id.size())?;
            if data.len() != id.size() || CRC.checksum(&data) as u8 != check {
                data_flags.has_error = true;
                self.name_corrupt_sector(place, id.sector);
            }
            sectors::with_stored_data(id, &data, data_flags)
        };
        if flags & NO_ID != 0 {
            listing.push_without_id(sector);
        } else if !listing.has(&sector) {
            // The test is needed because Teledisk lists some sectors twice.
            self.skipped += usize::from(is_unused);
            listing.push(encoding, sector);
        }
        Ok(())
    }

    fn name_corrupt_sector(&mut self, place: Place, number: u8) {
        if self.faults.len() < MOST_FAULTS {
            self.faults.push(format!("TD0 track {place}, sector {number}: the file's own checksum is wrong"));
        }
    }
}

/// Up to `size` bytes of data from a `block`, whose first byte says how the rest is coded.
fn expand(block: &[u8], size: usize) -> Result<Vec<u8>> {
    let mut cursor = Cursor::new(block, 0);
    let method = cursor.u8()?;
    let mut data = Vec::with_capacity(size);
    while !cursor.is_empty() && data.len() < size {
        let run = Run::read(&mut cursor, method)?;
        let len = (run.pattern.len() * run.times).min(size - data.len());
        data.extend(run.pattern.iter().cycle().take(len));
    }
    Ok(data)
}

/// Some bytes that are repeated.
struct Run<'a> {
    pattern: &'a [u8],
    times: usize,
}

impl<'a> Run<'a> {
    fn read(cursor: &mut Cursor<'a>, method: u8) -> Result<Self> {
        match method {
            // The data as it is.
            0 => Ok(Self { pattern: cursor.take(cursor.rest().len())?, times: 1 }),
            // A count, and a pattern of two bytes.
            1 => {
                let times = cursor.u16()?.into();
                Ok(Self { pattern: cursor.take(2)?, times })
            }
            // Either some literal bytes, or a pattern whose length is a power of two.
            2 => match cursor.array()? {
                [0, count] => Ok(Self { pattern: cursor.take(count.into())?, times: 1 }),
                [power, times] => Ok(Self { pattern: cursor.take(1 << power.min(15))?, times: times.into() }),
            },
            _ => Err(Error::malformed(format_args!("{method} is no method of coding a sector"))),
        }
    }
}
