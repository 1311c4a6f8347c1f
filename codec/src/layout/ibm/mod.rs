//! IBM 3740 (FM) and System/34 (MFM) soft-sector tracks.

pub(crate) mod dialect;
mod parse;
mod rx02;
mod standard;
mod write;

use alloc::vec::Vec;

use crc::{CRC_16_IBM_3740, Crc, Table};

pub use rx02::Rx02;
pub(crate) use standard::Controller;
use standard::{SYSTEM_34, Standard};
pub use write::Gaps;

use super::{Check, Field, Framing, Layout, Site};
use crate::model::cells::spread;
use crate::{Bitstream, CellWriter, Cells, Encoding, Sector, Speed};

static CRC: Crc<u16, Table<16>> = Crc::<u16, Table<16>>::new(&CRC_16_IBM_3740);

/// The marks of data fields are this and the three after it.
const LOWEST_DATA_MARK: u8 = 0xF8;
const INDEX_MARK: u8 = 0xFC;
const ID_MARK: u8 = 0xFE;

/// The lengths that a data field may have, whatever its ID says.
const SIZES: [usize; 7] = [128, 256, 512, 1024, 2048, 4096, 8192];

/// A1 with the clock between bits 3 and 2 left out.
const MFM_SYNC: u64 = 0x4489;
/// C2 with the clock between bits 4 and 3 left out.
const MFM_INDEX_SYNC: u64 = 0x5224;

/// The 48 cells of three `sync` bytes in a row.
const fn thrice(sync: u64) -> u64 {
    sync << 32 | sync << 16 | sync
}

/// The cells of an FM mark, whose clocks are C7, or D7 for the index.
const fn fm_mark(mark: u8) -> u64 {
    let clocks = if mark == INDEX_MARK { 0xD7 } else { 0xC7 };
    spread(clocks) << 1 | spread(mark as u32)
}

/// The CRC of a field that starts with `syncs` bytes of A1 and then `mark`.
fn crc(syncs: u8, mark: u8, bytes: &[u8]) -> u16 {
    let mut digest = CRC.digest();
    digest.update(&[0xA1; 3][..usize::from(syncs)]);
    digest.update(&[mark]);
    digest.update(bytes);
    digest.finalize()
}

/// The check of a field whose `bytes` end with its stored CRC. See [`crc()`].
fn crc_check(syncs: u8, mark: u8, bytes: &[u8]) -> Option<Check> {
    let (covered, &stored) = bytes.split_last_chunk()?;
    Some(Check {
        stored: u16::from_be_bytes(stored).into(),
        computed: crc(syncs, mark, covered).into(),
        bits: 16,
    })
}

/// The soft-sector layout of nearly all floppies.
///
/// ```
/// use fluxlock_codec::layout::{FieldKind, Ibm, Layout, Site};
/// use fluxlock_codec::{Encoding, Place, Sector, SectorId, Speed};
///
/// let (ibm, place) = (Ibm::new(Encoding::Mfm), Place::new(0, 0));
/// let sector = Sector::new(SectorId::new(place, 1, 512), vec![0; 512]);
/// let track = ibm.write_track(&[sector], Speed::new(250.0, 300.0));
/// let fields = ibm.parse(&track.cells, &Site::new(place, &[]));
/// assert_eq!(fields[1].kind, FieldKind::Id);
/// assert_eq!(fields[1].check.map(|check| check.stored), Some(0xCA6F));
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Ibm {
    encoding: Encoding,
    gaps: Gaps,
    /// For a controller whose marks are not the standard ones.
    odd_marks: Option<OddMarks>,
    /// For a track whose IDs give the wrong size.
    true_size: Option<TrueSize>,
}

/// How many A1 bytes the CRCs of an odd controller cover. Its marks may have only one true sync byte.
#[derive(Clone, Copy, Debug, PartialEq)]
struct OddMarks {
    id_syncs: u8,
    data_syncs: u8,
}

/// The length that data fields have, by their CRCs, after IDs with a size code that says otherwise.
#[derive(Clone, Copy, Debug, PartialEq)]
struct TrueSize {
    size_code: u8,
    bytes: usize,
}

impl Ibm {
    /// The layout in `encoding`, written with standard gaps that shrink if the track is full.
    ///
    /// IBM defined it in FM and MFM only. For any other encoding this gives the layout in MFM.
    pub fn new(encoding: Encoding) -> Self {
        let encoding = Standard::of(encoding).unwrap_or(&SYSTEM_34).encoding;
        Self { encoding, gaps: Gaps::default(), odd_marks: None, true_size: None }
    }

    /// The same, written with `gaps`.
    #[must_use]
    pub fn with_gaps(self, gaps: Gaps) -> Self {
        Self { gaps, ..self }
    }

    fn standard(&self) -> &'static Standard {
        Standard::of(self.encoding).unwrap_or(&SYSTEM_34)
    }

    /// The A1 bytes under the CRC of a field with this mark.
    fn covered_syncs(&self, mark: u8) -> u8 {
        match self.odd_marks {
            None => self.standard().syncs(),
            Some(odd) if mark == ID_MARK => odd.id_syncs,
            Some(odd) => odd.data_syncs,
        }
    }
}

impl Controller {
    /// The chip's figures for tracks in `layout`, if it was made for layouts of that kind.
    pub(crate) fn for_layout(layout: &dyn Layout) -> Option<&'static Self> {
        Some(&Standard::followed_by(layout)?.controller)
    }
}

impl Layout for Ibm {
    fn name(&self) -> &str {
        if self.odd_marks.is_some() { "ibm-mfm-odd-marks" } else { self.standard().name }
    }

    fn encoding(&self) -> Encoding {
        self.encoding
    }

    fn framing(&self) -> Option<Framing> {
        Some(self.standard().framing())
    }

    fn is_standard(&self) -> bool {
        self.odd_marks.is_none()
    }

    fn registered_name(&self) -> &str {
        self.standard().name
    }

    fn is_known_by_one_id(&self) -> bool {
        true
    }

    fn parse(&self, cells: &Cells, _: &Site<'_>) -> Vec<Field> {
        self.fields(cells)
    }

    fn write_sector(&self, out: &mut CellWriter, sector: &Sector) {
        self.write_fields(out, sector, self.gaps.after_id);
    }

    fn write_track(&self, sectors: &[Sector], speed: Speed) -> Bitstream {
        self.write_turn(sectors, speed)
    }
}
