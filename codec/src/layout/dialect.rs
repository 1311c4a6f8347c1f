//! Dialects: variants of a layout that are worked out from a track which the layout itself cannot read.

use alloc::sync::Arc;

use super::{Field, Ibm, Layout, Site};
use crate::{Cells, Encoding};

/// A dialect with odd marks that reads `cells`, a floppy's track on which no known layout found data.
pub(crate) fn with_odd_marks(encoding: Encoding, cells: &Cells, site: &Site<'_>) -> Option<Arc<dyn Layout>> {
    // Only the marks of MFM have sync bytes, which controllers can treat in different ways.
    if encoding != Encoding::Mfm {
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
    if layout.sector_size().is_some() {
        return None;
    }
    Some(Arc::new(Ibm::learn_true_size(layout.encoding(), cells, fields)?))
}
