//! The name of a format that was detected from a disk's tracks.

use super::signature::Evidence;
use super::view::View;
use crate::geometry::Placed;
use crate::geometry::boot::Boot;
use crate::geometry::{Catalogue, Format, Order};

/// What the name of a [`Format`] rests on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum NameBasis {
    /// The caller chose the format, or it is a catalogue's own entry.
    #[default]
    Given,
    /// The disk shows it, by what its first sectors say or by a layout or sector IDs that only this
    /// format has.
    Shown,
    /// The disk has this format's geometry, but nothing on it shows that it is of this machine.
    Assumed,
}

impl NameBasis {
    /// One word in lower case, such as `shown`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Given => "given",
            Self::Shown => "shown",
            Self::Assumed => "assumed",
        }
    }
}

/// Gives `format` the name of a catalogue entry with the same sectors: the one whose signature the
/// `tracks` have, or else the first. `boot` is a boot sector that fits the tracks.
pub(crate) fn name(
    mut format: Format,
    boot: Option<Boot>,
    tracks: &[Placed<'_>],
    catalogue: &Catalogue,
) -> Format {
    let is_whole = |known: &&Format| format.holds_the_same(known);
    let is_stated_by_boot = |known: &&Format| {
        let has_its_size =
            |boot: Boot| known.heads.len() == usize::from(boot.heads) && known.raw_bytes() == boot.bytes();
        boot.is_some_and(has_its_size) && format.is_part_of(known)
    };
    let detectable = || catalogue.formats().iter().filter(|known| is_detectable(known));
    let mut fitting: Vec<&Format> = detectable().filter(is_whole).collect();
    if fitting.is_empty() {
        fitting = detectable().filter(is_stated_by_boot).collect();
    }
    let has_signature = |known: &Format| {
        let evidence =
            known.traits.signature.map(|signature| signature.evidence(&View::of_tracks(known, tracks)));
        evidence >= Some(Evidence::Likely)
    };
    let signed = fitting.iter().find(|known| has_signature(known));
    // An unusual order of sides would scramble the image of any other machine's disk.
    let is_safe = |known: &&&Format| {
        known.order == Order::Alternate || known.order == Order::Swapped && has_odd_ids(known)
    };
    let Some(&known) = signed.or_else(|| fitting.iter().find(is_safe)) else { return format };

    (format.name, format.description) = (known.name.clone(), known.description.clone());
    (format.order, format.extensions) = (known.order, known.extensions.clone());
    format.traits = known.traits.clone();
    let others: Vec<String> = fitting
        .iter()
        .filter(|other| other.name != known.name)
        .filter_map(|other| other.name.clone())
        .collect();
    let has_own_layout = known.main_shape().is_some_and(|shape| !shape.is_standard());
    if signed.is_some() || others.is_empty() && (has_own_layout || has_odd_ids(known)) {
        format.name_basis = NameBasis::Shown;
    } else {
        (format.name_basis, format.other_names) = (NameBasis::Assumed, others);
    }
    format
}

/// Spares and padding belong to an image, and the tracks do not show them.
fn is_detectable(format: &Format) -> bool {
    !format.has_spares() && format.shapes.iter().all(|(_, shape)| shape.stored_size.is_none())
}

/// Whether its IDs number sectors from neither 0 nor 1, or say head 1 on side 0.
fn has_odd_ids(format: &Format) -> bool {
    format.tracks().take(2).any(|(place, shape)| {
        shape.sectors.first().is_some_and(|sector| sector.0 > 1)
            || place.head == 0 && shape.id_head == Some(1)
    })
}

impl Catalogue {
    /// The names of the other entries that have the same sectors as `format`.
    pub(super) fn others_like(&self, format: &Format) -> Vec<String> {
        let others =
            self.formats().iter().filter(|other| other.name != format.name && format.holds_the_same(other));
        others.filter_map(|other| other.name.clone()).collect()
    }
}
