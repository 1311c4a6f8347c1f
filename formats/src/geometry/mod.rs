//! What a whole disk should hold, and the order in which a raw image stores it.
//!
//! A [`Format`] gives each track of a disk a [`Shape`]. It comes from one of three places:
//!
//! - the [`Catalogue`], which reads definitions in TOML ([`spec`]) or from Greaseweazle ([`diskdefs`]);
//! - the vote of a disk's decoded tracks ([`detect`]);
//! - the size, extension and content of a raw image ([`identify`]).
//!
//! [`arrangement`] and [`sparing`] say where each sector lies in a raw image, and [`export`] writes a
//! format down again. Every place here is a place on the disk, unless it says otherwise.

mod arrangement;
pub(crate) mod boot;
mod catalogue;
mod defects;
mod describe;
pub(crate) mod detect;
mod diskdefs;
mod export;
mod identify;
mod numbering;
mod placed;
mod shape;
mod sparing;
mod spec;
mod track_set;

use std::collections::BTreeSet;
use std::ops::Range;

use fluxlock_codec::{Place, Sector, SectorId};

pub(crate) use arrangement::{Arrangement, Extent};
pub use catalogue::Catalogue;
pub use defects::Defects;
pub(crate) use describe::name_tracks;
pub use identify::NameBasis;
pub(crate) use identify::{Fit, RawImage, Reading, is_generic_extension};
pub(crate) use numbering::{IdNumbering, volume_in_ids};
pub(crate) use placed::Placed;
pub use shape::Shape;
use shape::is_rigid;
pub(crate) use shape::is_same_density;
use sparing::Spares;
use track_set::TrackSet;

use crate::vote::commonest;

/// The numbers of cylinders that most floppies have.
const COMMON_CYLINDER_COUNTS: [u16; 5] = [35, 40, 70, 77, 80];

/// Many formats use up to this many cylinders more, since most drives can reach them.
const USUAL_OVERRUN: u16 = 3;

/// The order of the tracks in a raw image.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Order {
    /// Cylinder by cylinder, head 0 first.
    #[default]
    Alternate,
    /// Cylinder by cylinder, head 1 first.
    Swapped,
    /// All of side 0, then all of side 1.
    Sides,
    /// Side 0 going in, then side 1 coming out.
    OutAndBack,
}

/// The geometry of a disk: named in a [`Catalogue`], or detected.
#[derive(Clone, Debug)]
pub struct Format {
    pub(crate) name: Option<String>,
    pub(crate) name_basis: NameBasis,
    pub(crate) other_names: Vec<String>,
    pub(crate) aliases: Vec<String>,
    pub(crate) description: String,
    pub(crate) extensions: Vec<String>,
    pub(crate) cylinders: Vec<u16>,
    pub(crate) heads: Vec<u8>,
    pub(crate) order: Order,
    /// The last entry that covers a track gives its shape.
    pub(crate) shapes: Vec<(TrackSet, Shape)>,
    /// Detected tracks that do not hold their shape's sectors, and never did. Nothing is missing from them.
    pub(crate) odd_tracks: BTreeSet<Place>,
    /// IDs count tracks, not cylinders: twice the cylinder, plus the head.
    pub(crate) id_track: bool,
    /// Assumed for an `.img` file of its size.
    pub(crate) usual: bool,
    /// Not considered for a raw image unless its drive is named.
    pub(crate) rare: bool,
    pub(crate) spares: Spares,
    /// What tells its disks from others that have the same sectors.
    pub(crate) traits: identify::Traits,
}

/// The room for one sector in a raw image.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Slot {
    /// The track of the disk that holds the sector.
    pub place: Place,
    /// Its number.
    pub sector: u8,
    /// Its length.
    pub size: usize,
    /// Where it starts in the image.
    pub offset: u64,
    /// The bytes that it takes there, which some formats pad.
    pub room: usize,
}

impl Format {
    /// A format with only a geometry.
    pub(crate) fn unnamed(cylinders: Range<u16>, heads: Vec<u8>, shapes: Vec<(TrackSet, Shape)>) -> Self {
        Self {
            name: None,
            name_basis: NameBasis::Given,
            other_names: Vec::new(),
            aliases: Vec::new(),
            description: String::new(),
            extensions: Vec::new(),
            cylinders: cylinders.collect(),
            heads,
            order: Order::default(),
            shapes,
            odd_tracks: BTreeSet::new(),
            id_track: false,
            usual: false,
            rare: false,
            spares: Spares::default(),
            traits: identify::Traits::default(),
        }
    }

    /// Its name, such as `ibm.360`; `None` for a detected geometry that no catalogue entry has.
    pub fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    /// What its name rests on. State an [assumed](NameBasis::Assumed) name as no more than one of
    /// those that fit.
    pub fn name_basis(&self) -> NameBasis {
        self.name_basis
    }

    /// Beside an assumed name, the other formats that fit the disk as well.
    pub fn other_names(&self) -> &[String] {
        &self.other_names
    }

    /// One line on who used it.
    pub fn description(&self) -> &str {
        &self.description
    }

    /// The extensions that its raw images usually have.
    pub fn extensions(&self) -> &[String] {
        &self.extensions
    }

    /// The name of the container in which its machine's images are usually kept.
    pub(crate) fn container(&self) -> Option<&str> {
        self.traits.container.as_deref()
    }

    /// Whether it is a format of the IBM PC.
    pub(crate) fn is_for_pc(&self) -> bool {
        self.traits.signature == Some(identify::Signature::Pc)
    }

    /// Its cylinders, in order.
    pub fn cylinders(&self) -> &[u16] {
        &self.cylinders
    }

    /// Its heads, in order.
    pub fn heads(&self) -> &[u8] {
        &self.heads
    }

    /// What the track at `place` should hold; `None` if it is outside the format.
    pub fn shape(&self, place: Place) -> Option<&Shape> {
        let is_inside =
            self.cylinders.binary_search(&place.cylinder).is_ok() && self.heads.contains(&place.head);
        if is_inside { self.shape_anywhere(place) } else { None }
    }

    /// The shape that a track would have if the format reached as far as `place`.
    pub(crate) fn shape_anywhere(&self, place: Place) -> Option<&Shape> {
        self.shapes.iter().rfind(|(tracks, _)| tracks.contains(place)).map(|(_, shape)| shape)
    }

    /// The shape that most tracks on the first side have. Of equals, it is the one nearer the hub.
    pub fn main_shape(&self) -> Option<&Shape> {
        let head = *self.heads.first()?;
        // Identifying a disk asks this of every known format, and most have one shape.
        if let [(tracks, _)] = &self.shapes[..]
            && *tracks == TrackSet::all()
        {
            return self.shape(Place::new(*self.cylinders.first()?, head));
        }
        let shapes =
            || self.cylinders.iter().rev().filter_map(|&cylinder| self.shape(Place::new(cylinder, head)));
        let main = commonest(shapes().map(std::ptr::from_ref))?;
        shapes().find(|&shape| std::ptr::eq(shape, main))
    }

    /// The size of its raw image.
    pub fn raw_bytes(&self) -> u64 {
        let bytes = |shape| {
            self.spares.data_sectors(shape).iter().map(|&(_, size)| shape.room(size) as u64).sum::<u64>()
        };
        // Opening a raw image asks every known format for its size, so like tracks are summed only once.
        if let [(tracks, shape)] = &self.shapes[..]
            && *tracks == TrackSet::all()
            && !self.has_spares()
        {
            return (self.cylinders.len() * self.heads.len()) as u64 * bytes(shape);
        }
        let data_tracks: Vec<&Shape> =
            self.tracks().filter(|(place, _)| !self.is_spare(*place)).map(|(_, shape)| shape).collect();
        data_tracks.chunk_by(|a, b| std::ptr::eq(*a, *b)).map(|run| run.len() as u64 * bytes(run[0])).sum()
    }

    /// Whether it ends where disks usually do, or the few cylinders further that a drive can reach.
    pub(crate) fn ends_at_a_common_count(&self) -> bool {
        let count = self.cylinders.last().map_or(0, |last| last.saturating_add(1));
        COMMON_CYLINDER_COUNTS.iter().any(|&common| (common..=common + USUAL_OVERRUN).contains(&count))
    }

    /// The steps that a walk over all its sectors may take.
    pub(super) fn walk_steps(&self) -> u64 {
        let per_track: usize =
            self.shapes.iter().map(|(tracks, shape)| tracks.item_count() + shape.sectors.len()).sum();
        per_track as u64 * (self.cylinders.len() * self.heads.len()) as u64
    }

    /// Every shape that some of its tracks may have.
    pub(crate) fn shapes(&self) -> impl Iterator<Item = &Shape> {
        self.shapes.iter().map(|(_, shape)| shape)
    }

    /// The places of its tracks, by cylinder and then head.
    pub(crate) fn places(&self) -> impl Iterator<Item = Place> {
        self.tracks().map(|(place, _)| place)
    }

    /// Its tracks, by cylinder and then head.
    pub(crate) fn tracks(&self) -> impl Iterator<Item = (Place, &Shape)> {
        let places = self
            .cylinders
            .iter()
            .flat_map(|&cylinder| self.heads.iter().map(move |&head| Place::new(cylinder, head)));
        places.filter_map(|place| Some((place, self.shape_anywhere(place)?)))
    }

    /// Its tracks, as an image in `order` stores them.
    pub(crate) fn tracks_in(&self, order: Order) -> Vec<(Place, &Shape)> {
        let mut tracks: Vec<_> = self.tracks().collect();
        tracks.sort_by_key(|(place, _)| {
            let (cylinder, head) = (i32::from(place.cylinder), i32::from(place.head));
            match order {
                Order::Alternate => (cylinder, head),
                Order::Swapped => (cylinder, -head),
                Order::Sides => (head, cylinder),
                Order::OutAndBack => (head, if head % 2 == 1 { -cylinder } else { cylinder }),
            }
        });
        tracks
    }

    /// The ID that a sector at `place` is written with.
    pub(crate) fn id(&self, place: Place, shape: &Shape, sector: u8, size: usize) -> SectorId {
        let cylinder = if self.id_track {
            place.cylinder.saturating_mul(2) | u16::from(place.head)
        } else {
            place.cylinder
        };
        SectorId::new(Place::new(cylinder, shape.id_head.unwrap_or(place.head)), sector, size)
    }

    /// The good sector `number` that holds `data`, as this format writes it at `place`.
    pub(crate) fn sector(&self, place: Place, shape: &Shape, number: u8, data: Vec<u8>) -> Sector {
        let mut sector = Sector::new(self.id(place, shape, number, data.len()), data);
        sector.mark = shape.mark;
        sector
    }

    /// Whether `other` has the same sectors on each of this format's tracks.
    pub(crate) fn is_part_of(&self, other: &Self) -> bool {
        self.tracks()
            .all(|(place, shape)| other.shape(place).is_some_and(|other| shape.holds_the_same(other, place)))
    }

    /// Whether the two have the same tracks, with the same sectors. Their gaps and orders may differ.
    pub(crate) fn holds_the_same(&self, other: &Self) -> bool {
        self.cylinders == other.cylinders
            && self.heads == other.heads
            && self.is_part_of(other)
            && other.is_part_of(self)
    }
}
