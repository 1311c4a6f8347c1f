//! IBM 3740 (FM) and System/34 (MFM) soft-sector tracks.

mod parse;
mod rx02;
mod write;

use alloc::vec::Vec;

use crc::{CRC_16_IBM_3740, Crc, Table};

pub use rx02::Rx02;
pub use write::Gaps;

use super::{Field, Layout, Site};
use crate::{Bitstream, CellWriter, Cells, Encoding, Sector, Speed};

static CRC: Crc<u16, Table<16>> = Crc::<u16, Table<16>>::new(&CRC_16_IBM_3740);

const INDEX_MARK: u8 = 0xFC;
const ID_MARK: u8 = 0xFE;

/// A1 with the clock between bits 3 and 2 left out.
const MFM_SYNC: u64 = 0x4489;
/// C2 with the clock between bits 4 and 3 left out.
const MFM_INDEX_SYNC: u64 = 0x5224;

/// The cells of an FM mark, whose clocks are C7, or D7 for the index.
const fn fm_mark(mark: u8) -> u64 {
    let clocks = if mark == INDEX_MARK { 0xD7 } else { 0xC7 };
    crate::cells::spread(clocks) << 1 | crate::cells::spread(mark as u32)
}

/// The CRC of a field that starts with `syncs` bytes of A1 and then `mark`.
fn crc(syncs: u8, mark: u8, bytes: &[u8]) -> u16 {
    let mut digest = CRC.digest();
    digest.update(&[0xA1; 3][..usize::from(syncs)]);
    digest.update(&[mark]);
    digest.update(bytes);
    digest.finalize()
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
    /// For a controller with odd marks, the A1 bytes that the CRCs of its ID and data fields cover.
    /// Such marks may have only one true sync byte.
    odd: Option<(u8, u8)>,
}

impl Ibm {
    /// The layout in `encoding`, written with standard gaps that shrink if the track is full.
    pub fn new(encoding: Encoding) -> Self {
        Self { encoding, gaps: Gaps::default(), odd: None }
    }

    /// The same, written with `gaps`.
    #[must_use]
    pub fn with_gaps(self, gaps: Gaps) -> Self {
        Self { gaps, ..self }
    }

    /// The rules under which most fields among `cells` have right CRCs, if they are not the standard ones.
    pub(crate) fn learn_odd_marks(cells: &Cells, site: &Site<'_>) -> Option<Self> {
        let with = |id, data| Self { odd: Some((id, data)), ..Self::new(Encoding::Mfm) };
        let intact = |layout: &Self, kind| {
            layout
                .parse(cells, site)
                .iter()
                .filter(|field| field.kind == kind && field.intact && field.id.is_some())
                .count()
        };
        let best = |layout: &dyn Fn(u8) -> Self, kind| {
            (0..=3).map(|syncs| (intact(&layout(syncs), kind), syncs)).max()
        };
        // Four fields that agree cannot be chance, however many rules were tried.
        let (_, id) = best(&|syncs| with(syncs, 3), super::FieldKind::Id).filter(|best| best.0 >= 4)?;
        let (_, data) = best(&|syncs| with(id, syncs), super::FieldKind::Data).filter(|best| best.0 >= 4)?;
        Some(with(id, data))
    }

    /// The A1 bytes under the CRC of a field with this mark.
    fn covered_syncs(&self, encoding: Encoding, mark: u8) -> u8 {
        match (encoding, self.odd) {
            (Encoding::Fm, _) => 0,
            (_, None) => 3,
            (_, Some((id, _))) if mark == ID_MARK => id,
            (_, Some((_, data))) => data,
        }
    }
}

impl Layout for Ibm {
    fn name(&self) -> &str {
        match (self.encoding, self.odd) {
            (Encoding::Fm, _) => "ibm-fm",
            (_, None) => "ibm-mfm",
            (_, Some(_)) => "ibm-mfm-odd-marks",
        }
    }

    fn encoding(&self) -> Encoding {
        self.encoding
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
