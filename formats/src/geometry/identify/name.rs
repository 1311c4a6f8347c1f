//! The name of a format that was detected from a disk's tracks.

use crate::geometry::boot::Boot;
use crate::geometry::detect::Placed;
use crate::geometry::{Catalogue, Format, Order};

/// What the name of a [`Format`] rests on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum NameBasis {
    /// The caller chose the format, or it is a catalogue's own entry.
    #[default]
    Given,
    /// The disk shows it, by what its first sectors say or by sectors that only this format has.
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

/// Gives `format` the name of the first catalogue entry with the same sectors. An entry that stores
/// them in an unusual order is taken only if its IDs give it away.
pub(crate) fn name(
    mut format: Format,
    boot: Option<Boot>,
    _tracks: &[Placed<'_>],
    catalogue: &Catalogue,
) -> Format {
    let knowable = |known: &&Format| {
        let plain = known.order == Order::Alternate
            || known.order == Order::Swapped
                && known.shapes.iter().any(|(_, shape)| shape.id_head == Some(1));
        plain && !known.has_spares() && known.shapes.iter().all(|(_, shape)| shape.stored_size.is_none())
    };
    let whole = |known: &&Format| format.holds_the_same(known);
    let part = |known: &&Format| {
        boot.is_some_and(|boot| {
            known.raw_bytes() == boot.bytes() && known.heads.len() == usize::from(boot.heads)
        }) && format.is_part_of(known)
    };
    let candidates = || catalogue.formats().iter().filter(knowable);
    if let Some(known) = candidates().find(whole).or_else(|| candidates().find(part)) {
        (format.name, format.description, format.order) =
            (known.name.clone(), known.description.clone(), known.order);
        format.extensions = known.extensions.clone();
        let others = candidates().filter(|other| other.name != known.name && known.holds_the_same(other));
        format.other_names = others.filter_map(|other| other.name.clone()).collect();
        format.name_basis = if format.other_names.is_empty() { NameBasis::Shown } else { NameBasis::Assumed };
    }
    format
}
