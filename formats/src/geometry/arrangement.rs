//! Where each sector of a format lies in a raw image. The format gives the usual order, but some
//! extensions and some emulators have their own.

use std::collections::BTreeMap;

use fluxlock_codec::Place;

use super::{Format, Order, Shape, Slot};

/// An extension whose files keep the two sides of one family of disks in a fixed order.
struct FixedOrder {
    extensions: &'static [&'static str],
    order: Order,
    /// The sectors on a track and their size. Other disks borrow such extensions (`.fd` also stands
    /// for any floppy disk), and keep their own order.
    tracks: &'static [(usize, usize)],
}

const ACORN_TRACKS: &[(usize, usize)] = &[(10, 256), (16, 256), (18, 256)];

const FIXED_ORDERS: &[FixedOrder] = &[
    FixedOrder { extensions: &["ssd"], order: Order::Sides, tracks: ACORN_TRACKS },
    FixedOrder { extensions: &["dsd", "adl", "trd"], order: Order::Alternate, tracks: ACORN_TRACKS },
    FixedOrder { extensions: &["fd"], order: Order::Sides, tracks: &[(16, 128), (16, 256)] },
    FixedOrder { extensions: &["mgt"], order: Order::Alternate, tracks: &[(10, 512)] },
    FixedOrder {
        extensions: &["d81", "d1m", "d2m", "d4m"],
        order: Order::Swapped,
        tracks: &[(10, 512), (10, 1024), (20, 1024)],
    },
    FixedOrder {
        extensions: &["v9t9"],
        order: Order::OutAndBack,
        tracks: &[(9, 256), (16, 256), (18, 256), (36, 256)],
    },
];

/// The sectors on a track of DEC's RX01 and RX02.
const DEC_SECTORS: usize = 26;

/// DEC's drivers start each cylinder this many sectors after the one before.
const DEC_SKEW: usize = 6;

/// Which of a disk's sectors an image holds. DEC's systems do not use cylinder 0 of an 8-inch disk, so
/// their images come in three forms.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Extent {
    /// Every track, each by rising sector number.
    #[default]
    Whole,
    /// The same, from cylinder 1.
    FromCylinder1,
    /// From cylinder 1, in the order of the system's blocks.
    DecBlocks,
}

/// How one raw image stores the sectors of its format.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Arrangement {
    pub order: Order,
    pub extent: Extent,
}

impl Format {
    /// The order of sides that `extension` fixes for a disk of this format, if it fixes one.
    pub(crate) fn order_fixed_by(&self, extension: &str) -> Option<Order> {
        let sectors = &self.main_shape()?.sectors;
        let &(_, size) = sectors.first()?;
        let track = (sectors.len(), size);
        let applies =
            |fixed: &&FixedOrder| fixed.extensions.contains(&extension) && fixed.tracks.contains(&track);
        FIXED_ORDERS.iter().find(applies).map(|fixed| fixed.order)
    }

    /// The order of its sides in a raw image that has this extension, for reading and writing alike.
    pub(crate) fn order_in(&self, extension: &str) -> Order {
        // A definition that claims the extension has said for itself what the order is.
        if self.has_extension(extension) && self.traits.states_order {
            return self.order;
        }
        self.order_fixed_by(extension).unwrap_or(self.order)
    }

    pub(crate) fn has_extension(&self, extension: &str) -> bool {
        self.extensions.iter().any(|known| known.eq_ignore_ascii_case(extension))
    }
}

impl Arrangement {
    /// The arrangement of a complete image of `format` that has this extension.
    pub(crate) fn usual(format: &Format, extension: &str) -> Self {
        Self { order: format.order_in(extension), extent: Extent::Whole }
    }

    /// Whether the image starts with track 0.0.
    pub(crate) fn starts_at_first_track(self) -> bool {
        self.extent == Extent::Whole && self.order != Order::Swapped
    }

    fn holds(self, place: Place) -> bool {
        self.extent == Extent::Whole || place.cylinder > 0
    }

    /// The length of a complete image.
    pub(crate) fn bytes(self, format: &Format) -> u64 {
        if self.extent == Extent::Whole {
            return format.raw_bytes();
        }
        format.tracks().filter(|(place, _)| self.holds(*place)).map(|(_, shape)| shape.track_bytes()).sum()
    }

    /// Where each track starts, for a format without spares.
    pub(crate) fn track_starts(self, format: &Format) -> BTreeMap<Place, u64> {
        let mut starts = Vec::new();
        let mut offset = 0;
        for (place, shape) in format.tracks_in(self.order) {
            if self.holds(place) {
                starts.push((place, offset));
                offset += shape.track_bytes();
            }
        }
        starts.into_iter().collect()
    }

    /// The offset of a sector from the start of its track. `index` counts from the lowest sector number.
    pub(crate) fn offset_in_track(self, place: Place, shape: &Shape, index: usize) -> u64 {
        let position = match self.extent {
            Extent::DecBlocks => {
                (0..DEC_SECTORS).find(|&nth| dec_sector(place.cylinder, nth) == index).unwrap_or(index)
            }
            Extent::Whole | Extent::FromCylinder1 => index,
        };
        shape.sectors.iter().take(position).map(|&(_, size)| shape.room(size) as u64).sum()
    }

    /// Every sector that the image holds. `flagged` says which have moved to spares.
    pub(crate) fn slots(self, format: &Format, flagged: impl Fn(Place, u8) -> bool) -> Vec<Slot> {
        let slots = format.slots(self.order, flagged);
        if self.extent == Extent::Whole {
            return slots;
        }
        let starts = self.track_starts(format);
        let moved = |slot: Slot| {
            let shape = format.shape(slot.place)?;
            let index = shape.sectors.iter().position(|&(number, _)| number == slot.sector)?;
            let offset = starts.get(&slot.place)? + self.offset_in_track(slot.place, shape, index);
            Some(Slot { offset, ..slot })
        };
        slots.into_iter().filter_map(moved).collect()
    }
}

/// The index of the `nth` sector that DEC's drivers use on this cylinder. They take every second one.
pub(crate) fn dec_sector(cylinder: u16, nth: usize) -> usize {
    let second_pass = usize::from(nth >= DEC_SECTORS / 2);
    (2 * nth + second_pass + DEC_SKEW * usize::from(cylinder.saturating_sub(1))) % DEC_SECTORS
}
