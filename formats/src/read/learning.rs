//! Asking the disk for its layout, when those of the catalogue do not read it.

use std::sync::Arc;

use fluxlock_codec::layout::{Described, Layout, Provenance};
use fluxlock_codec::{Flux, Place, Track, learn};

use crate::{Catalogue, Image, Level, Recording, Result};

/// The work of learning, for each transition of a track that is studied: it is decoded up to five times.
const WORK_PER_TRANSITION: u64 = 24;

/// The layout of `image`, if it is not one that `catalogue` has. `tracks` are those of the first pass.
pub(super) fn layout(
    image: &Image,
    tracks: &[Track],
    catalogue: &Catalogue,
) -> Result<Option<Arc<Described>>> {
    if image.container().level() > Level::Cells {
        return Ok(None);
    }
    let mut captures: Vec<(Place, Flux)> = Vec::new();
    for place in learn::tracks_to_study(tracks) {
        // Learning is an extra, so it has a count of work of its own, and gives up where that runs out.
        if captures.is_empty() {
            image.budget.rest();
        }
        let flux = match image.readable(place)? {
            Some(Recording::Cells(stream)) => Some(stream.replay()),
            other => other.as_ref().and_then(Recording::longest_read).cloned(),
        };
        let Some(flux) = flux else { continue };
        if image.budget.work(flux.times().len() as u64 * WORK_PER_TRANSITION).is_err() {
            break;
        }
        captures.push((place, flux));
    }
    if captures.is_empty() {
        return Ok(None);
    }
    image.budget.rest();
    Ok(learn::layout(catalogue.definitions(), &captures))
}

/// What to tell the user of a learnt `layout`, which `is_used` unless a format was given.
pub(super) fn note(layout: &Described, is_used: bool) -> String {
    let fact = if layout.provenance() == Provenance::Learnt {
        format!("its layout was learnt from the disk: {}", layout.description())
    } else {
        format!("its sectors are numbered from {}", layout.first_sector())
    };
    if is_used {
        format!("{fact}; `info --layout toml` prints the definition")
    } else {
        format!("the format that was given does not fit; without it, {fact}")
    }
}
