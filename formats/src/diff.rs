//! Comparing two disks, sector by sector.

use std::collections::BTreeMap;

use fluxlock_codec::{Place, Sector, Status};

use crate::Disk;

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
    /// Its track on the disk.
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

impl Disk {
    /// The sectors in which `other` differs, in order. Gaps, interleave and stepping do not count.
    pub fn differences<'a>(&'a self, other: &'a Self) -> Vec<Difference<'a>> {
        let mut both: BTreeMap<(Place, u8), [Vec<&Sector>; 2]> = BTreeMap::new();
        for (side, disk) in [self, other].into_iter().enumerate() {
            for track in &disk.tracks {
                let Some(place) = disk.place_on_disk(track.place) else { continue };
                for sector in track.sectors.iter().filter(|sector| sector.status != Status::Missing) {
                    both.entry((place, sector.id.sector)).or_default()[side].push(sector);
                }
            }
        }
        let mut differences = Vec::new();
        for ((place, number), [mut firsts, mut seconds]) in both {
            // Twins of one number may come in either order, so equal ones are paired off first.
            firsts.retain(|first| {
                seconds
                    .iter()
                    .position(|second| compare(first, second).is_none())
                    .map(|at| seconds.remove(at))
                    .is_none()
            });
            for at in 0..firsts.len().max(seconds.len()) {
                let (first, second) = (firsts.get(at).copied(), seconds.get(at).copied());
                let kind = match (first, second) {
                    (Some(first), Some(second)) => compare(first, second),
                    (Some(_), None) => Some(DifferenceKind::OnlyInFirst),
                    _ => Some(DifferenceKind::OnlyInSecond),
                };
                differences.extend(kind.map(|kind| Difference { place, number, kind, first, second }));
            }
        }
        differences
    }
}

fn compare(first: &Sector, second: &Sector) -> Option<DifferenceKind> {
    if first.data != second.data && !differ_only_by_chance(first, second) {
        Some(DifferenceKind::Data)
    } else if first.status.is_right() != second.status.is_right() {
        Some(DifferenceKind::Status)
    } else {
        (first.mark != second.mark).then_some(DifferenceKind::Mark)
    }
}

/// Whether two bad sectors agree in every byte that is not weak, and that both files hold.
fn differ_only_by_chance(first: &Sector, second: &Sector) -> bool {
    let is_open = |at: usize, sector: &Sector| {
        sector.held.is_some_and(|held| at >= held) || sector.weak.iter().any(|weak| weak.contains(&at))
    };
    let mut pairs = first.data.iter().zip(&second.data).enumerate();
    (first.status, second.status) == (Status::Bad, Status::Bad)
        && first.data.len() == second.data.len()
        && pairs.all(|(at, (a, b))| a == b || is_open(at, first) || is_open(at, second))
}
