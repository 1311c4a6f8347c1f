//! What each machine's system writes on a disk, and whether it agrees with a format.

mod acorn;
mod business;
mod home;
mod tandy;

use super::fat;
use super::view::View;
use crate::geometry::Order;

/// How far the content of a disk speaks for a format.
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
    /// For structures that have been found: whether the geometry that they state `agrees`.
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

impl Signature {
    pub(super) fn evidence(self, view: &View<'_>) -> Evidence {
        let evidence = match self {
            Self::Fat => Some(fat::evidence(view)),
            Self::Pc => fat::pc(view),
            Self::AtariSt => fat::atari_st(view),
            Self::Msx => fat::msx(view),
            Self::Dfs => acorn::dfs(view),
            Self::Adfs => acorn::adfs(view),
            Self::TrDos => home::tr_dos(view),
            Self::Mgt => home::mgt(view),
            Self::Ti99 => home::ti99(view),
            Self::Commodore => home::commodore(view),
            Self::Thomson => home::thomson(view),
            Self::DiskBasic => home::disk_basic(view),
            Self::Trsdos => tandy::trsdos(view),
            Self::CocoBasic => tandy::coco_basic(view),
            Self::Dragon => tandy::dragon(view),
            Self::Os9 => tandy::os9(view),
            Self::Kaypro => business::kaypro(view),
            Self::Cromemco => business::cromemco(view),
            Self::NorthStar => business::north_star(view),
            Self::Dec => business::dec(view),
        };
        evidence.unwrap_or_default()
    }

    /// Whether a short image still holds every sector that its file system uses; `None` if that is
    /// not known.
    pub(super) fn holds_all_in_use(self, view: &View<'_>) -> Option<bool> {
        match self {
            Self::Dfs => acorn::dfs_holds_all_in_use(view),
            Self::Adfs => acorn::adfs_holds_all_in_use(view),
            Self::TrDos => home::tr_dos_holds_all_in_use(view),
            Self::CocoBasic => tandy::coco_basic_holds_all_in_use(view),
            Self::Os9 => tandy::os9_holds_all_in_use(view),
            _ => None,
        }
    }

    /// Whether the machine's tools usually stop an image after the last sector in use, so that a short
    /// one needs no catalogue to vouch for it.
    pub(super) fn is_usually_trimmed(self) -> bool {
        matches!(self, Self::Dfs | Self::TrDos)
    }

    /// Whether its structures give the size of the disk, and so show that a file is short.
    pub(super) fn states_size(self) -> bool {
        !matches!(
            self,
            Self::Mgt
                | Self::Commodore
                | Self::Thomson
                | Self::DiskBasic
                | Self::Trsdos
                | Self::CocoBasic
                | Self::Kaypro
                | Self::NorthStar
                | Self::Dec
        )
    }

    /// The orders of sides that the machine's images come in, where its structures can tell them apart.
    pub(super) fn orders(self) -> &'static [Order] {
        match self {
            Self::Dfs | Self::Adfs | Self::Mgt | Self::Thomson => &[Order::Alternate, Order::Sides],
            Self::Commodore => &[Order::Swapped, Order::Alternate],
            Self::NorthStar => &[Order::Alternate, Order::OutAndBack],
            _ => &[],
        }
    }
}

fn is_printable(bytes: &[u8]) -> bool {
    bytes.iter().all(|byte| (0x20..0x7F).contains(byte))
}

/// A number stored with its lowest byte first.
pub(super) fn little(bytes: &[u8]) -> usize {
    bytes.iter().rev().fold(0, |value, &byte| value << 8 | usize::from(byte))
}

/// A number stored with its highest byte first.
fn big(bytes: &[u8]) -> usize {
    bytes.iter().fold(0, |value, &byte| value << 8 | usize::from(byte))
}
