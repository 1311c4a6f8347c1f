//! Dialects of IBM's layout, which are worked out from a track that the layout itself cannot read.

use alloc::collections::BTreeSet;
use alloc::sync::Arc;
use alloc::vec::Vec;

use super::standard::{MarkStyle, SYSTEM_34, Standard};
use super::{Ibm, OddMarks, SIZES, TrueSize};
use crate::layout::{Field, FieldKind, Layout, Site};
use crate::{Cells, Encoding};

/// A rule for the CRCs is believed once this many fields pass under it. Only a few rules are tried, so that
/// does not happen by chance.
const WITNESSES_OF_MARKS: usize = 4;

/// Another size is believed once this many sectors pass their CRCs at it. One alone could do so by chance.
const WITNESSES_OF_SIZE: usize = 2;

/// A dialect with odd marks that reads `cells`, a floppy's track on which no known layout found data.
pub(crate) fn with_odd_marks(encoding: Encoding, cells: &Cells, site: &Site<'_>) -> Option<Arc<dyn Layout>> {
    if Standard::of(encoding)?.mark_style != MarkStyle::AfterSyncs {
        return None;
    }
    Some(Arc::new(Ibm::learn_odd_marks(cells, site)?))
}

/// A dialect of `layout` that reads the data among `cells`, if their IDs give the wrong size. `fields` are
/// those that `layout` found there.
pub(crate) fn with_true_size(
    layout: &dyn Layout,
    cells: &Cells,
    fields: &[Field],
) -> Option<Arc<dyn Layout>> {
    let standard = Standard::followed_by(layout)?;
    Some(Arc::new(Ibm::learn_true_size(standard.encoding, cells, fields)?))
}

impl Ibm {
    /// The rules under which most fields among `cells` have right CRCs, if they are not the standard ones.
    pub(crate) fn learn_odd_marks(cells: &Cells, site: &Site<'_>) -> Option<Self> {
        let count_intact = |kind: FieldKind, odd: OddMarks| {
            let fields = Self::of_odd_marks(odd).parse(cells, site);
            fields.iter().filter(|field| field.kind == kind && field.intact && field.id.is_some()).count()
        };
        // The IDs go first, since a data field counts only under an ID that reads.
        let usual = SYSTEM_34.syncs();
        let id_syncs =
            best_syncs(|id_syncs| count_intact(FieldKind::Id, OddMarks { id_syncs, data_syncs: usual }))?;
        let data_syncs =
            best_syncs(|data_syncs| count_intact(FieldKind::Data, OddMarks { id_syncs, data_syncs }))?;
        Some(Self::of_odd_marks(OddMarks { id_syncs, data_syncs }))
    }

    fn of_odd_marks(odd: OddMarks) -> Self {
        Self { odd_marks: Some(odd), ..Self::new(Encoding::Mfm) }
    }

    /// The layout under which the data among `cells` has right CRCs, if none of `fields`, which were
    /// parsed from them, has one at the size that its ID gives.
    pub(crate) fn learn_true_size(encoding: Encoding, cells: &Cells, fields: &[Field]) -> Option<Self> {
        let is_named_data = |field: &&Field| field.kind == FieldKind::Data && field.id.is_some();
        let passes_as_named =
            |field: &Field| field.intact && field.id.is_some_and(|id| id.size() == field.data.len());
        let size_code = fields.iter().find(is_named_data)?.id?.size_code;
        if fields.iter().filter(is_named_data).any(passes_as_named) {
            return None;
        }
        let passing = |bytes: usize| {
            let layout = Self { true_size: Some(TrueSize { size_code, bytes }), ..Self::new(encoding) };
            let fields: Vec<Field> = layout.fields(cells);
            let sound = fields
                .iter()
                .filter(is_named_data)
                .filter(|field| field.intact && field.illegal.is_empty() && field.data.len() == bytes);
            // The cells reach into the next turn, so one sector may stand among them twice.
            let ids: BTreeSet<_> = sound.map(|field| field.id).collect();
            (ids.len(), layout)
        };
        let (count, layout) = SIZES.into_iter().map(passing).max_by_key(|(count, _)| *count)?;
        (count >= WITNESSES_OF_SIZE).then_some(layout)
    }
}

/// The number of sync bytes under the CRC at which most fields are intact, if enough of them are.
fn best_syncs(count_intact: impl Fn(u8) -> usize) -> Option<u8> {
    let (count, syncs) = (0..=SYSTEM_34.syncs()).map(|syncs| (count_intact(syncs), syncs)).max()?;
    (count >= WITNESSES_OF_MARKS).then_some(syncs)
}
