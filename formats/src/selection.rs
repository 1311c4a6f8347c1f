//! Which tracks to read, and where they lie in a file, in the syntax that Greaseweazle uses for that.

use std::collections::BTreeSet;
use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;

use fluxlock_codec::Place;

use crate::{Error, Result};

/// No disk has a cylinder or head with so high a number.
const NUMBER_LIMIT: u16 = 4096;

/// The most steps to a cylinder, or cylinders to a step, that can be asked for.
const LARGEST_STEP: u16 = 16;

/// A choice of tracks, and where they lie in a file.
///
/// It is parsed from items that are joined by colons:
///
/// | Item | Meaning |
/// |---|---|
/// | `c=0-39,41` | only these cylinders; `0-78/2` is every second one |
/// | `h=0` | only these heads |
/// | `step=2` | the file has two cylinders for each of the disk's; `step=1/2` is the reverse |
/// | `h1.off=-4` | the tracks of side 1 lie four cylinders earlier in the file; likewise `h0.off` |
/// | `hswap` | the file has the two sides swapped |
///
/// ```
/// let selection: fluxlock_formats::Selection = "c=0-3,7:h=0:step=2".parse()?;
/// assert_eq!(selection.to_string(), "c=0-3,7:h=0:step=2");
/// # Ok::<(), fluxlock_formats::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Selection {
    /// `None` stands for all, here and in `heads`.
    pub(crate) cylinders: Option<BTreeSet<u16>>,
    pub(crate) heads: Option<BTreeSet<u16>>,
    pub(crate) step: Option<Step>,
    /// For each side of the disk, the cylinder of the file at which it starts.
    pub(crate) offsets: [i16; 2],
    swaps_heads: bool,
    /// The user gave it, and it was not detected.
    pub(crate) was_asked: bool,
}

/// So many cylinders of a file span so many of its disk.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Step {
    pub in_file: u16,
    pub on_disk: u16,
}

impl Step {
    const SINGLE: Self = Self { in_file: 1, on_disk: 1 };
    /// A 48 tpi disk in a 96 tpi drive, which takes two steps to each cylinder.
    pub(crate) const DOUBLE: Self = Self { in_file: 2, on_disk: 1 };
    /// A 96 tpi disk in a 48 tpi drive, which finds only the even cylinders.
    pub(crate) const HALF: Self = Self { in_file: 1, on_disk: 2 };

    /// From `2` or `1/2`.
    fn parse(text: &str) -> Option<Self> {
        let number = |text: &str| text.parse().ok().filter(|number| (1..=LARGEST_STEP).contains(number));
        let (in_file, on_disk) = text.split_once('/').unwrap_or((text, "1"));
        Some(Self { in_file: number(in_file)?, on_disk: number(on_disk)? })
    }
}

impl Selection {
    /// Every track of a disk that lies in its file at this `step`.
    pub(crate) fn stepping(step: Step) -> Self {
        Self { step: Some(step), ..Self::default() }
    }

    /// Every track of a disk whose sides start at these cylinders of the file.
    pub(crate) fn shifted(offsets: [i16; 2]) -> Self {
        Self { offsets, ..Self::default() }
    }

    /// Every head of `places` on every cylinder of `places`, lying where this selection puts them.
    pub(crate) fn narrowed_to(&self, places: &[Place]) -> Self {
        Self {
            cylinders: Some(places.iter().map(|place| place.cylinder).collect()),
            heads: Some(places.iter().map(|place| place.head.into()).collect()),
            was_asked: false,
            ..self.clone()
        }
    }

    /// Whether it says where tracks lie, and not only which are wanted.
    pub(crate) fn moves(&self) -> bool {
        self.step.is_some() || self.offsets != [0; 2] || self.swaps_heads
    }

    pub(crate) fn contains(&self, place: Place) -> bool {
        self.has_cylinder(place.cylinder) && self.has_head(place.head)
    }

    pub(crate) fn has_cylinder(&self, cylinder: u16) -> bool {
        self.cylinders.as_ref().is_none_or(|cylinders| cylinders.contains(&cylinder))
    }

    pub(crate) fn has_head(&self, head: u8) -> bool {
        self.heads.as_ref().is_none_or(|heads| heads.contains(&head.into()))
    }

    /// Where one of the disk's tracks lies in the file; `None` if the drive could not reach it.
    pub(crate) fn in_file(&self, on_disk: Place) -> Option<Place> {
        let step = self.step.unwrap_or(Step::SINGLE);
        let scaled = i64::from(on_disk.cylinder) * i64::from(step.in_file);
        let lies_between_steps = step.in_file < step.on_disk && scaled % i64::from(step.on_disk) != 0;
        if lies_between_steps {
            return None;
        }
        let cylinder = scaled / i64::from(step.on_disk) + self.offset(on_disk.head);
        Some(Place::new(cylinder.try_into().ok()?, self.swapped(on_disk.head)))
    }

    /// Which of the disk's tracks lies at a place in the file; `None` if that is between two of them.
    pub(crate) fn on_disk(&self, in_file: Place) -> Option<Place> {
        let step = self.step.unwrap_or(Step::SINGLE);
        let head = self.swapped(in_file.head);
        let steps = i64::from(in_file.cylinder) - self.offset(head);
        let cylinder = steps * i64::from(step.on_disk) / i64::from(step.in_file);
        let nearest = Place::new(cylinder.try_into().ok()?, head);
        (self.in_file(nearest) == Some(in_file)).then_some(nearest)
    }

    fn offset(&self, head: u8) -> i64 {
        self.offsets.get(usize::from(head)).map_or(0, |&offset| offset.into())
    }

    fn swapped(&self, head: u8) -> u8 {
        if self.swaps_heads { head ^ 1 } else { head }
    }

    /// The same with one more `item`, such as `h=0`; `None` if that is not understood.
    fn with_item(mut self, item: &str) -> Option<Self> {
        match item.split_once('=').unwrap_or((item, "")) {
            ("c", value) => self.cylinders = Some(parse_list(value)?),
            ("h", value) => self.heads = Some(parse_list(value)?),
            ("step", value) => self.step = Some(Step::parse(value)?),
            ("h0.off", value) => self.offsets[0] = value.parse().ok()?,
            ("h1.off", value) => self.offsets[1] = value.parse().ok()?,
            ("hswap", "") => self.swaps_heads = true,
            _ => return None,
        }
        Some(self)
    }
}

impl FromStr for Selection {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let mut selection = Self { was_asked: true, ..Self::default() };
        for item in text.split(':') {
            selection = selection.with_item(item).ok_or_else(|| {
                Error::misuse(format_args!(
                    "`{item}` is not like c=0-39,41 or h=0 or step=2 or h1.off=-4 or hswap"
                ))
            })?;
        }
        Ok(selection)
    }
}

impl fmt::Display for Selection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut items = Vec::new();
        if let Some(cylinders) = &self.cylinders {
            items.push(format!("c={}", list(cylinders.iter().copied())));
        }
        if let Some(heads) = &self.heads {
            items.push(format!("h={}", list(heads.iter().copied())));
        }
        match self.step {
            Some(Step { in_file, on_disk: 1 }) => items.push(format!("step={in_file}")),
            Some(Step { in_file, on_disk }) => items.push(format!("step={in_file}/{on_disk}")),
            None => {}
        }
        for (head, offset) in self.offsets.into_iter().enumerate().filter(|&(_, offset)| offset != 0) {
            items.push(format!("h{head}.off={offset:+}"));
        }
        if self.swaps_heads {
            items.push("hswap".into());
        }
        f.write_str(&items.join(":"))
    }
}

/// Evenly spaced numbers: `9`, `0-7` or `20-40/2`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Series {
    first: u16,
    last: u16,
    stride: u16,
}

impl Series {
    pub(crate) fn over(numbers: RangeInclusive<u16>) -> Self {
        Self { first: *numbers.start(), last: *numbers.end(), stride: 1 }
    }

    pub(crate) fn parse(text: &str) -> Option<Self> {
        let (range, stride) = text.split_once('/').unwrap_or((text, "1"));
        let (first, last) = range.split_once('-').unwrap_or((range, range));
        let number = |text: &str| text.trim().parse::<u16>().ok().filter(|&number| number < NUMBER_LIMIT);
        let series = Self { first: number(first)?, last: number(last)?, stride: number(stride)? };
        (series.first <= series.last && series.stride > 0).then_some(series)
    }

    pub(crate) fn contains(self, number: u16) -> bool {
        (self.first..=self.last).contains(&number) && (number - self.first).is_multiple_of(self.stride)
    }
}

/// The numbers in a list such as `0-7,9,20-40/2`.
fn parse_list(text: &str) -> Option<BTreeSet<u16>> {
    let all: Vec<Series> = text.split(',').map(Series::parse).collect::<Option<_>>()?;
    let last = all.iter().map(|series| series.last).max()?;
    Some((0..=last).filter(|&number| all.iter().any(|series| series.contains(number))).collect())
}

/// Rising `numbers` as a list such as `0-7,9`.
pub(crate) fn list(numbers: impl IntoIterator<Item = u16>) -> String {
    let numbers: Vec<u16> = numbers.into_iter().collect();
    let items = numbers.chunk_by(|a, b| a.checked_add(1) == Some(*b)).map(|in_a_row| match in_a_row {
        [first, .., last] => format!("{first}-{last}"),
        _ => in_a_row[0].to_string(),
    });
    items.collect::<Vec<_>>().join(",")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_place_in_the_file_and_a_place_on_the_disk_lead_to_each_other() {
        let selection: Selection = "step=2:h1.off=-4:hswap".parse().unwrap();
        assert_eq!(selection.in_file(Place::new(5, 1)), Some(Place::new(6, 0)));
        assert_eq!(selection.on_disk(Place::new(6, 0)), Some(Place::new(5, 1)));
        assert_eq!(selection.on_disk(Place::new(7, 0)), None, "it lies between two tracks");
        assert_eq!(selection.in_file(Place::new(1, 1)), None, "it lies before the drive's first step");
        assert_eq!(Selection::stepping(Step::HALF).in_file(Place::new(3, 0)), None);
    }
}
