//! IBM 3740 (FM) and System/34 (MFM) soft-sector tracks.

mod parse;
mod rx02;
mod write;

use alloc::collections::BTreeSet;
use alloc::vec::Vec;

use crc::{CRC_16_IBM_3740, Crc, Table};

pub use rx02::Rx02;
pub use write::Gaps;

use super::{Field, FieldKind, Framing, Layout, Site};
use crate::{Bitstream, CellWriter, Cells, Encoding, Sector, Speed};

static CRC: Crc<u16, Table<16>> = Crc::<u16, Table<16>>::new(&CRC_16_IBM_3740);

const INDEX_MARK: u8 = 0xFC;
const ID_MARK: u8 = 0xFE;

/// The lengths that a data field may have, whatever its ID says.
const SIZES: [usize; 7] = [128, 256, 512, 1024, 2048, 4096, 8192];

/// One damaged sector may pass its CRC at another size by chance, but this many do not.
const WITNESSES_OF_SIZE: usize = 2;

/// A1 with the clock between bits 3 and 2 left out.
const MFM_SYNC: u64 = 0x4489;
/// C2 with the clock between bits 4 and 3 left out.
const MFM_INDEX_SYNC: u64 = 0x5224;

/// The cells of an FM mark, whose clocks are C7, or D7 for the index.
const fn fm_mark(mark: u8) -> u64 {
    let clocks = if mark == INDEX_MARK { 0xD7 } else { 0xC7 };
    crate::model::cells::spread(clocks) << 1 | crate::model::cells::spread(mark as u32)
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
    /// For a track whose IDs give the wrong size.
    true_size: Option<TrueSize>,
}

/// The length that data fields have, by their CRCs, after IDs with a size code that says otherwise.
#[derive(Clone, Copy, Debug, PartialEq)]
struct TrueSize {
    size_code: u8,
    bytes: usize,
}

impl Ibm {
    /// The layout in `encoding`, written with standard gaps that shrink if the track is full.
    pub fn new(encoding: Encoding) -> Self {
        Self { encoding, gaps: Gaps::default(), odd: None, true_size: None }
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
        let (_, id) = best(&|syncs| with(syncs, 3), FieldKind::Id).filter(|best| best.0 >= 4)?;
        let (_, data) = best(&|syncs| with(id, syncs), FieldKind::Data).filter(|best| best.0 >= 4)?;
        Some(with(id, data))
    }

    /// The layout under which the data among `cells` has right CRCs, if none of `fields`, which were
    /// parsed from them, has one at the size that its ID gives.
    pub(crate) fn learn_true_size(encoding: Encoding, cells: &Cells, fields: &[Field]) -> Option<Self> {
        let named_data = |field: &&Field| field.kind == FieldKind::Data && field.id.is_some();
        let passes_as_named =
            |field: &Field| field.intact && field.id.is_some_and(|id| id.size() == field.data.len());
        let size_code = fields.iter().find(named_data)?.id?.size_code;
        if fields.iter().filter(named_data).any(passes_as_named) {
            return None;
        }
        let passing = |bytes: usize| {
            let layout = Self { true_size: Some(TrueSize { size_code, bytes }), ..Self::new(encoding) };
            let fields = layout.fields(cells);
            let sound = fields
                .iter()
                .filter(named_data)
                .filter(|field| field.intact && field.illegal.is_empty() && field.data.len() == bytes);
            // The cells reach into the next turn, so one sector may stand among them twice.
            let ids: BTreeSet<_> = sound.map(|field| field.id).collect();
            (ids.len(), layout)
        };
        let (count, layout) = SIZES.into_iter().map(passing).max_by_key(|(count, _)| *count)?;
        (count >= WITNESSES_OF_SIZE).then_some(layout)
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

    fn framing(&self) -> Option<Framing> {
        Some(write::framing(self.encoding))
    }

    fn is_standard(&self) -> bool {
        self.odd.is_none()
    }

    fn registered_name(&self) -> &str {
        if self.odd.is_some() { "ibm-mfm" } else { self.name() }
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
