//! Working out a disk's layout from its flux, when no layout of the catalogue reads it.

use std::sync::Arc;

use fluxlock_codec::layout::{Described, Layout, Provenance};
use fluxlock_codec::{Flux, Place, Track, learn};

use super::passes::right_sectors;
use crate::{Catalogue, Image, Level, Message, Recording, Remedy, Result};

/// The work of learning, for each transition of a track that is studied: it is decoded up to five times.
const WORK_PER_TRANSITION: u64 = 24;

/// The layout of `image`, if it is not one that `catalogue` has. `tracks` are those of the first pass.
pub(super) fn layout(
    image: &Image,
    tracks: &[Track],
    catalogue: &Catalogue,
) -> Result<Option<Arc<Described>>> {
    let has_cells = matches!(image.container().level(), Level::Flux | Level::Cells);
    if !has_cells || tracks.iter().any(|track| is_read_by_an_added_layout(track, catalogue)) {
        return Ok(None);
    }
    let places = learn::tracks_to_study(tracks);
    if places.is_empty() {
        return Ok(None);
    }
    // Learning is an extra, so it has a count of work of its own, and gives up where that runs out.
    image.budget.reset_work();
    let captures = load(image, &places)?;
    image.budget.reset_work();
    if captures.is_empty() {
        return Ok(None);
    }
    Ok(learn::layout(catalogue.definitions(), &captures))
}

/// The learner knows nothing of the layouts that the caller has added as code, and would invent them again.
fn is_read_by_an_added_layout(track: &Track, catalogue: &Catalogue) -> bool {
    let Some(layout) = &track.layout else { return false };
    catalogue.added_layouts().iter().any(|added| added.name() == layout.name()) && right_sectors(track) > 0
}

/// The flux of as many of the tracks at `places` as the limits allow to be studied.
fn load(image: &Image, places: &[Place]) -> Result<Vec<(Place, Flux)>> {
    let mut captures = Vec::new();
    for &in_file in places {
        let flux = match image.readable(in_file)? {
            Some(Recording::Cells(stream)) => Some(stream.replay()),
            other => other.as_ref().and_then(Recording::longest_read).cloned(),
        };
        let Some(flux) = flux else { continue };
        if image.budget.work(flux.times().len() as u64 * WORK_PER_TRANSITION).is_err() {
            break;
        }
        captures.push((in_file, flux));
    }
    Ok(captures)
}

/// What to tell the user of a learnt `layout`, which `is_used` unless a format was given.
pub(super) fn note(layout: &Described, is_used: bool) -> Message {
    let fact = if layout.provenance() == Provenance::Learnt {
        format!("its layout was learnt from the disk: {}", layout.description())
    } else {
        format!("its sectors are numbered from {}", layout.first_sector())
    };
    if is_used {
        Message::from(fact).then("; ").then(Remedy::ExportFormat).then(" prints the definition")
    } else {
        format!("the format that was given does not fit; without it, {fact}").into()
    }
}
