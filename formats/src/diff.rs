//! Comparing two disks, sector by sector.

use std::collections::BTreeMap;

use fluxlock_codec::{Place, Sector, Status};

use crate::Disk;
use crate::geometry::Placed;

/// How two sectors differ.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DifferenceKind {
    /// The second disk lacks it.
    OnlyInFirst,
    /// The first disk lacks it.
    OnlyInSecond,
    /// Their payloads differ.
    Data,
    /// The same bytes, but only one disk has them with a right checksum.
    Status,
    /// The same bytes under different data marks.
    Mark,
}

impl DifferenceKind {
    /// `only-in-first`, `only-in-second`, `data`, `status` or `mark`.
    pub fn name(self) -> &'static str {
        match self {
            Self::OnlyInFirst => "only-in-first",
            Self::OnlyInSecond => "only-in-second",
            Self::Data => "data",
            Self::Status => "status",
            Self::Mark => "mark",
        }
    }
}

/// One sector in which two disks differ.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Difference<'a> {
    /// The place of its track on the disk.
    pub place: Place,
    /// Its number.
    pub number: u8,
    /// How they differ.
    pub kind: DifferenceKind,
    /// As the first disk has it.
    pub first: Option<&'a Sector>,
    /// As the second disk has it.
    pub second: Option<&'a Sector>,
}

/// The sectors that each of two disks has under one place and number. There is usually one on each, but
/// copy protection may put several with one number on a track.
#[derive(Default)]
struct Namesakes<'a> {
    firsts: Vec<&'a Sector>,
    seconds: Vec<&'a Sector>,
}

impl Disk {
    /// The sectors in which `other` differs, in order. Gaps, interleave and stepping do not count.
    pub fn differences<'a>(&'a self, other: &'a Self) -> Vec<Difference<'a>> {
        let mut all: BTreeMap<(Place, u8), Namesakes<'a>> = BTreeMap::new();
        for (on_disk, sector) in found_sectors(self) {
            all.entry((on_disk, sector.id.sector)).or_default().firsts.push(sector);
        }
        for (on_disk, sector) in found_sectors(other) {
            all.entry((on_disk, sector.id.sector)).or_default().seconds.push(sector);
        }
        let mut differences = Vec::new();
        for ((place, number), namesakes) in all {
            let Namesakes { firsts, seconds } = namesakes.without_equal_pairs();
            for index in 0..firsts.len().max(seconds.len()) {
                let (first, second) = (firsts.get(index).copied(), seconds.get(index).copied());
                let kind = match (first, second) {
                    (Some(first), Some(second)) => compare(first, second),
                    (Some(_), None) => Some(DifferenceKind::OnlyInFirst),
                    (None, _) => Some(DifferenceKind::OnlyInSecond),
                };
                differences.extend(kind.map(|kind| Difference { place, number, kind, first, second }));
            }
        }
        differences
    }
}

/// Every sector that was found on `disk`, with its place on the disk.
fn found_sectors(disk: &Disk) -> impl Iterator<Item = (Place, &Sector)> {
    Placed::all(&disk.tracks, &disk.selection).into_iter().flat_map(|Placed { on_disk, track }| {
        let found = track.sectors.iter().filter(|sector| sector.status != Status::Missing);
        found.map(move |sector| (on_disk, sector))
    })
}

impl Namesakes<'_> {
    /// Sectors of one number may come in either order, so those that are equal are paired off first.
    fn without_equal_pairs(self) -> Self {
        let mut unpaired = Self { firsts: Vec::new(), seconds: self.seconds };
        for first in self.firsts {
            if let Some(index) = unpaired.seconds.iter().position(|second| compare(first, second).is_none()) {
                unpaired.seconds.remove(index);
            } else {
                unpaired.firsts.push(first);
            }
        }
        unpaired
    }
}

/// How two sectors differ; `None` if they are equal.
fn compare(first: &Sector, second: &Sector) -> Option<DifferenceKind> {
    if first.data != second.data && !differ_only_by_chance(first, second) {
        Some(DifferenceKind::Data)
    } else if first.status.is_right() != second.status.is_right() {
        Some(DifferenceKind::Status)
    } else if first.mark != second.mark {
        Some(DifferenceKind::Mark)
    } else {
        None
    }
}

/// Whether two bad sectors agree in every byte that is not weak, and that both files hold.
fn differ_only_by_chance(first: &Sector, second: &Sector) -> bool {
    let is_unknown = |sector: &Sector, offset: usize| {
        sector.held.is_some_and(|held| offset >= held)
            || sector.weak.iter().any(|weak| weak.contains(&offset))
    };
    let may_agree = |offset: usize| {
        first.data[offset] == second.data[offset] || is_unknown(first, offset) || is_unknown(second, offset)
    };
    first.status == Status::Bad
        && second.status == Status::Bad
        && first.data.len() == second.data.len()
        && (0..first.data.len()).all(may_agree)
}
