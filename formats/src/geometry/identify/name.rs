//! The name of a format that was detected from a disk's tracks.

use super::signature::{Evidence, System};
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

/// Gives `format` the name of a known one with the same sectors: the one whose signature the `tracks`
/// have, or else the first. `boot` is a boot sector that fits the tracks.
pub(crate) fn name(
    mut format: Format,
    boot: Option<Boot>,
    tracks: &[Placed<'_>],
    catalogue: &Catalogue,
) -> Format {
    let fitting = fitting_formats(&format, boot, catalogue);
    let has_signature =
        |known: &&Format| System::of(known).evidence(&View::of_tracks(known, tracks)) >= Evidence::Likely;
    let signed = fitting.iter().copied().find(has_signature);
    let Some(known) = signed.or_else(|| fitting.iter().copied().find(|known| can_be_assumed(known))) else {
        return format;
    };
    format.name = known.name.clone();
    format.description = known.description.clone();
    format.order = known.order;
    format.extensions = known.extensions.clone();
    format.traits = known.traits.clone();

    let others = fitting.iter().filter(|other| other.name != known.name);
    let other_names: Vec<String> = others.filter_map(|other| other.name.clone()).collect();
    let has_own_layout = known.main_shape().is_some_and(|shape| !shape.is_standard());
    if signed.is_some() || other_names.is_empty() && (has_own_layout || has_odd_ids(known)) {
        format.name_basis = NameBasis::Shown;
    } else {
        format.name_basis = NameBasis::Assumed;
        format.other_names = other_names;
    }
    format
}

/// The known formats that have the sectors of `format`. If there are none, a capture of only a part of a
/// disk may still be known by its `boot` sector.
fn fitting_formats<'a>(format: &Format, boot: Option<Boot>, catalogue: &'a Catalogue) -> Vec<&'a Format> {
    let detectable = catalogue.formats().iter().filter(|known| is_detectable(known));
    let same: Vec<&Format> = detectable.clone().filter(|known| format.holds_the_same(known)).collect();
    match boot {
        Some(boot) if same.is_empty() => detectable
            .filter(|known| known.heads.len() == usize::from(boot.heads) && known.raw_bytes() == boot.bytes())
            .filter(|known| format.is_part_of(known))
            .collect(),
        _ => same,
    }
}

/// Whether a wrong guess of `format` would do no harm. An unusual order of sides would scramble the image
/// of any other machine's disk, unless the IDs themselves show that order.
fn can_be_assumed(format: &Format) -> bool {
    format.order == Order::Alternate || format.order == Order::Swapped && has_odd_ids(format)
}

/// Spares and padding belong to an image, and the tracks do not show them.
fn is_detectable(format: &Format) -> bool {
    !format.has_spares() && format.shapes.iter().all(|(_, shape)| shape.stored_size.is_none())
}

/// Whether its IDs number sectors from neither 0 nor 1, or say head 1 on side 0.
fn has_odd_ids(format: &Format) -> bool {
    format.tracks().take(2).any(|(place, shape)| {
        shape.sectors.first().is_some_and(|&(number, _)| number > 1)
            || place.head == 0 && shape.id_head == Some(1)
    })
}

impl Catalogue {
    /// The names of the other formats that have the same sectors as `format`.
    pub(super) fn others_like(&self, format: &Format) -> Vec<String> {
        let others =
            self.formats().iter().filter(|other| other.name != format.name && format.holds_the_same(other));
        others.filter_map(|other| other.name.clone()).collect()
    }
}
