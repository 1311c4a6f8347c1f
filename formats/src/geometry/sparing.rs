//! Which sector of the disk stands at each offset of its image, once spares replace flagged ones
//! (CDC 9410, section 11.0).

use std::collections::BTreeSet;
use std::path::Path;

use fluxlock_codec::Place;

use super::{Format, Order, Shape, Slot};
use crate::input::text;
use crate::{Error, Result};

/// Defect positions count in 210ths of a turn, which are 64 bytes (CDC 9410, section 9.1).
const POSITIONS: usize = 210;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Sparing {
    /// The sectors after a flagged one move along by one.
    #[default]
    Skip,
    /// A flagged sector moves to the next free spare, and the others stay.
    Replace,
}

/// The spares at the end of each track, and at the end of the disk.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Spares {
    pub sectors: u8,
    pub cylinders: u16,
    pub scheme: Sparing,
}

impl Spares {
    pub(super) fn data_sectors(self, shape: &Shape) -> &[(u8, usize)] {
        &shape.sectors[..shape.sectors.len().saturating_sub(self.sectors.into())]
    }

    /// The sectors that hold a track's data; `None` if too many are flagged.
    fn usable(self, shape: &Shape, flagged: impl Fn(u8) -> bool) -> Option<Vec<(u8, usize)>> {
        let data = self.data_sectors(shape);
        let skipped = if self.scheme == Sparing::Skip { 0 } else { data.len() };
        let mut free = shape.sectors[skipped..].iter().copied().filter(|sector| !flagged(sector.0));
        data.iter()
            .map(|&sector| if skipped > 0 && !flagged(sector.0) { Some(sector) } else { free.next() })
            .collect()
    }
}

impl Format {
    pub(crate) fn has_spares(&self) -> bool {
        self.spares.sectors > 0 || self.spares.cylinders > 0
    }

    pub(crate) fn is_spare(&self, place: Place) -> bool {
        self.cylinders.last().is_some_and(|&last| place.cylinder.saturating_add(self.spares.cylinders) > last)
    }

    /// Every sector of an image in `order`. A track with more flagged sectors than spares moves to
    /// the next sound spare track, or stays if none is left.
    pub(crate) fn slots(&self, order: Order, flagged: impl Fn(Place, u8) -> bool) -> Vec<Slot> {
        let usable =
            |place: Place, shape| Some((place, self.spares.usable(shape, |sector| flagged(place, sector))?));
        let (spare, primary): (Vec<_>, Vec<_>) =
            self.tracks_in(order).into_iter().partition(|(place, _)| self.is_spare(*place));
        let mut spare = spare.into_iter().filter_map(|(place, shape)| usable(place, shape));
        let (mut slots, mut offset) = (Vec::new(), 0);
        for (place, shape) in primary {
            let moved = usable(place, shape).or_else(|| spare.next());
            let (place, sectors) = moved.unwrap_or_else(|| (place, self.spares.data_sectors(shape).to_vec()));
            for (sector, size) in sectors {
                slots.push(Slot { place, sector, size, offset, room: shape.room(size) });
                offset += shape.room(size) as u64;
            }
        }
        slots
    }
}

/// A rigid disk's list of defects, as on its flag-track label.
///
/// ```
/// let mut options = fluxlock_formats::ReadOptions::default();
/// // Cylinder, head, and the position in units of 64 bytes.
/// options.defects = fluxlock_formats::Defects::parse(b"212 1 150")?;
/// # Ok::<(), fluxlock_formats::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Defects(BTreeSet<(Place, Option<u8>)>);

impl Defects {
    /// Reads one defect to a line: cylinder, head and position. Without a position, the whole track
    /// is bad. `#` starts a comment.
    ///
    /// # Errors
    /// At the first line that is not like that.
    pub fn parse(bytes: &[u8]) -> Result<Self> {
        let defect = |line: &str| {
            let numbers = line
                .split([' ', '\t', ','])
                .filter(|word| !word.is_empty())
                .map(|word| word.parse::<u16>().ok());
            match numbers.collect::<Option<Vec<_>>>()?[..] {
                [cylinder, head @ ..16] => Some((Place::new(cylinder, head as u8), None)),
                [cylinder, head @ ..16, position] if usize::from(position) < POSITIONS => {
                    Some((Place::new(cylinder, head as u8), Some(position as u8)))
                }
                _ => None,
            }
        };
        let text = text::decode(bytes)?;
        let defects = text::statements(&text).map(|(number, line)| {
            defect(line).ok_or_else(|| {
                Error::malformed(format_args!(
                    "line {number}: expected a cylinder, a head, and perhaps a position from 0 to 209"
                ))
            })
        });
        defects.collect::<Result<_>>().map(Self)
    }

    /// As [`parse`](Self::parse), from a file.
    ///
    /// # Errors
    /// Also if the file cannot be read.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::parse(&text::read(path.as_ref())?)
    }

    /// Whether a defect lies in the sector that is `slot` places after the index, on a track of
    /// `slots` sectors.
    fn hits(&self, place: Place, slot: usize, slots: usize) -> bool {
        let mut on_track = self.0.range((place, None)..=(place, Some(u8::MAX)));
        on_track.any(|(_, position)| {
            position.is_none_or(|position| slots.saturating_mul(position.into()) / POSITIONS == slot)
        })
    }

    /// The numbers of the sectors that defects lie in.
    pub(crate) fn sectors(&self, place: Place, shape: &Shape) -> Vec<u8> {
        if self.0.is_empty() {
            return Vec::new();
        }
        let order = shape.physical_order(place).into_iter().enumerate();
        order
            .filter(|(slot, _)| self.hits(place, *slot, shape.sectors.len()))
            .map(|(_, sector)| sector.0)
            .collect()
    }
}
