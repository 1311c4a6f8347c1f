//! What each machine's system writes on a disk, and whether that agrees with a format.
//!
//! To add a system, give [`Signature`] a variant and describe it in [`Signature::system`]. Nothing else
//! tests which system a disk has.

mod acorn;
mod business;
mod home;
mod tandy;

use super::fat;
use super::view::View;
use crate::Format;
use crate::geometry::{Extent, Order};

/// How far the content of a disk speaks for a format. Ordered from least to most.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Evidence {
    #[default]
    None,
    /// There are traces of the machine, but they give no geometry, or not quite this one.
    Hinted,
    /// The geometry agrees as far as the disk states it.
    Likely,
    /// The machine's own structures are there, and agree with the format.
    Confirmed,
}

impl Evidence {
    /// The evidence of structures that have been found, by whether the geometry that they state `agrees`.
    pub(super) fn found(agrees: bool) -> Self {
        if agrees { Self::Confirmed } else { Self::Hinted }
    }
}

/// The `signature` key of a format. `docs/definitions.md` says what each looks at.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Signature {
    Fat,
    Pc,
    AtariSt,
    Msx,
    Dfs,
    Adfs,
    TrDos,
    Mgt,
    Ti99,
    Commodore,
    Thomson,
    DiskBasic,
    Trsdos,
    CocoBasic,
    Dragon,
    Os9,
    Kaypro,
    Cromemco,
    NorthStar,
    Dec,
}

/// All that identification knows about one machine's disk system.
#[derive(Clone, Copy)]
pub(super) struct System {
    /// Looks for its structures; `None` if they are not there.
    look: fn(&View<'_>) -> Option<Evidence>,
    /// Whether a short image still holds every sector that is in use; `None` if that is not known.
    pub holds_all_in_use: fn(&View<'_>) -> Option<bool>,
    /// Its tools usually stop an image after the last sector in use, so a short one needs no directory to
    /// vouch for it.
    pub is_usually_trimmed: bool,
    /// Its structures give the size of the disk, and so can show that a file is short.
    pub states_size: bool,
    /// The orders of sides that its images come in, if its structures can tell them apart.
    pub orders: &'static [Order],
    /// The parts of a disk that its images may hold, the usual one first.
    pub extents: &'static [Extent],
}

const ALTERNATE_OR_SIDES: &[Order] = &[Order::Alternate, Order::Sides];

impl Signature {
    fn system(self) -> System {
        match self {
            Self::Fat => System::with_size(|view| Some(fat::evidence(view))),
            Self::Pc => System::with_size(fat::pc),
            Self::AtariSt => System::with_size(fat::atari_st),
            Self::Msx => System::with_size(fat::msx),
            Self::Dfs => System {
                holds_all_in_use: acorn::dfs_holds_all_in_use,
                is_usually_trimmed: true,
                orders: ALTERNATE_OR_SIDES,
                ..System::with_size(acorn::dfs)
            },
            Self::Adfs => System {
                holds_all_in_use: acorn::adfs_holds_all_in_use,
                orders: ALTERNATE_OR_SIDES,
                ..System::with_size(acorn::adfs)
            },
            Self::TrDos => System {
                holds_all_in_use: home::tr_dos_holds_all_in_use,
                is_usually_trimmed: true,
                ..System::with_size(home::tr_dos)
            },
            Self::Mgt => System { orders: ALTERNATE_OR_SIDES, ..System::without_size(home::mgt) },
            Self::Ti99 => System::with_size(home::ti99),
            Self::Commodore => System {
                orders: &[Order::Swapped, Order::Alternate],
                ..System::without_size(home::commodore)
            },
            Self::Thomson => System { orders: ALTERNATE_OR_SIDES, ..System::without_size(home::thomson) },
            Self::DiskBasic => System::without_size(home::disk_basic),
            Self::Trsdos => System::without_size(tandy::trsdos),
            Self::CocoBasic => System {
                holds_all_in_use: tandy::coco_basic_holds_all_in_use,
                ..System::without_size(tandy::coco_basic)
            },
            Self::Dragon => System::with_size(tandy::dragon),
            Self::Os9 => {
                System { holds_all_in_use: tandy::os9_holds_all_in_use, ..System::with_size(tandy::os9) }
            }
            Self::Kaypro => System::without_size(business::kaypro),
            Self::Cromemco => System::with_size(business::cromemco),
            Self::NorthStar => System {
                orders: &[Order::Alternate, Order::OutAndBack],
                ..System::without_size(business::north_star)
            },
            Self::Dec => System {
                extents: &[Extent::Whole, Extent::FromCylinder1, Extent::DecBlocks],
                ..System::without_size(business::dec)
            },
        }
    }
}

impl System {
    /// The system of `format`. One without a signature can be known only by a FAT boot sector, which states
    /// the size.
    pub(super) fn of(format: &Format) -> Self {
        format.traits.signature.map_or(Self::with_size(|_| None), Signature::system)
    }

    /// How far the disk in `view` shows this system.
    pub(super) fn evidence(self, view: &View<'_>) -> Evidence {
        (self.look)(view).unwrap_or_default()
    }

    fn with_size(look: fn(&View<'_>) -> Option<Evidence>) -> Self {
        Self {
            look,
            holds_all_in_use: |_| None,
            is_usually_trimmed: false,
            states_size: true,
            orders: &[],
            extents: &[Extent::Whole],
        }
    }

    fn without_size(look: fn(&View<'_>) -> Option<Evidence>) -> Self {
        Self { states_size: false, ..Self::with_size(look) }
    }
}

fn is_printable(bytes: &[u8]) -> bool {
    bytes.iter().all(|byte| (b' '..=b'~').contains(byte))
}

/// A number stored with its lowest byte first.
pub(super) fn little(bytes: &[u8]) -> usize {
    bytes.iter().rev().fold(0, |value, &byte| value << 8 | usize::from(byte))
}

/// A number stored with its highest byte first.
fn big(bytes: &[u8]) -> usize {
    bytes.iter().fold(0, |value, &byte| value << 8 | usize::from(byte))
}
