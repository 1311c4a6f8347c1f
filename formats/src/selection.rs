//! Which tracks to read, in Greaseweazle's `--tracks` syntax.

use std::collections::BTreeSet;
use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;

use fluxlock_codec::Place;

use crate::{Error, Result};

/// A choice of tracks, and where they lie in a file.
///
/// ```
/// let selection: fluxlock_formats::Selection = "c=0-3,7:h=0:step=2".parse()?;
/// assert_eq!(selection.to_string(), "c=0-3,7:h=0:step=2");
/// # Ok::<(), fluxlock_formats::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Selection {
    pub(crate) cylinders: Option<BTreeSet<u16>>,
    pub(crate) heads: Option<BTreeSet<u16>>,
    /// File cylinders to so many of the disk's.
    pub(crate) step: Option<(u16, u16)>,
    pub(crate) offsets: [i16; 2],
    swap: bool,
    /// The user gave it, and it was not detected.
    pub(crate) was_asked: bool,
}

impl Selection {
    /// Every head of `places` on every cylinder of `places`, lying where this selection puts them.
    pub(crate) fn narrowed_to(&self, places: &[Place]) -> Self {
        Self {
            cylinders: Some(places.iter().map(|place| place.cylinder).collect()),
            heads: Some(places.iter().map(|place| place.head.into()).collect()),
            was_asked: false,
            ..self.clone()
        }
    }

    /// Every track of a disk that takes `steps` of the file for every so many `cylinders`.
    pub(crate) fn stepping(steps: u16, cylinders: u16) -> Self {
        Self { step: (steps != cylinders).then_some((steps, cylinders)), ..Self::default() }
    }

    /// Every track of a disk whose sides start at these steps of the file.
    pub(crate) fn shifted(offsets: [i16; 2]) -> Self {
        Self { offsets, ..Self::default() }
    }

    /// Whether it says where tracks lie, and not only which are wanted.
    pub(crate) fn moves(&self) -> bool {
        self.step.is_some() || self.offsets != [0; 2] || self.swap
    }

    pub(crate) fn contains(&self, place: Place) -> bool {
        let has = |set: &Option<BTreeSet<u16>>, value| set.as_ref().is_none_or(|set| set.contains(&value));
        has(&self.cylinders, place.cylinder) && has(&self.heads, place.head.into())
    }

    fn offset(&self, head: u8) -> i64 {
        self.offsets.get(usize::from(head)).map_or(0, |&offset| offset.into())
    }

    /// Where the disk's track `place` lies in the file; `None` if the drive could not reach it.
    pub(crate) fn in_file(&self, place: Place) -> Option<Place> {
        let (times, over) = self.step.unwrap_or((1, 1));
        let steps = i64::from(place.cylinder) * i64::from(times);
        if times < over && steps % i64::from(over) != 0 {
            return None;
        }
        let cylinder = steps / i64::from(over) + self.offset(place.head);
        Some(Place::new(cylinder.try_into().ok()?, place.head ^ u8::from(self.swap)))
    }

    /// Which of the disk's tracks lies at `place` in the file, if any.
    pub(crate) fn on_disk(&self, place: Place) -> Option<Place> {
        let (times, over) = self.step.unwrap_or((1, 1));
        let head = place.head ^ u8::from(self.swap);
        let cylinder = (i64::from(place.cylinder) - self.offset(head)) * i64::from(over) / i64::from(times);
        Some(Place::new(cylinder.try_into().ok()?, head)).filter(|&found| self.in_file(found) == Some(place))
    }
}

/// Evenly spaced numbers: `9`, `0-7` or `20-40/2`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Run {
    first: u16,
    last: u16,
    stride: u16,
}

impl Run {
    pub(crate) fn over(numbers: RangeInclusive<u16>) -> Self {
        Self { first: *numbers.start(), last: *numbers.end(), stride: 1 }
    }

    pub(crate) fn parse(text: &str) -> Option<Self> {
        let (range, stride) = text.split_once('/').unwrap_or((text, "1"));
        let (first, last) = range.split_once('-').unwrap_or((range, range));
        let number = |text: &str| text.trim().parse::<u16>().ok().filter(|&number| number < 4096);
        Some(Self { first: number(first)?, last: number(last)?, stride: number(stride)? })
            .filter(|run| run.first <= run.last && run.stride > 0)
    }

    pub(crate) fn contains(self, number: u16) -> bool {
        (self.first..=self.last).contains(&number) && (number - self.first).is_multiple_of(self.stride)
    }
}

/// `0-7,9,20-40/2`.
fn numbers(list: &str) -> Option<BTreeSet<u16>> {
    let runs: Vec<Run> = list.split(',').map(Run::parse).collect::<Option<_>>()?;
    let last = runs.iter().map(|run| run.last).max()?;
    Some((0..=last).filter(|&number| runs.iter().any(|run| run.contains(number))).collect())
}

/// The reverse of [`numbers`].
pub(crate) fn list(numbers: impl IntoIterator<Item = u16>) -> String {
    let numbers: Vec<u16> = numbers.into_iter().collect();
    let runs = numbers.chunk_by(|a, b| a.checked_add(1) == Some(*b)).map(|run| match run {
        [first, .., last] => format!("{first}-{last}"),
        _ => run.iter().map(u16::to_string).collect(),
    });
    runs.collect::<Vec<_>>().join(",")
}

impl FromStr for Selection {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let mut selection = Self { was_asked: true, ..Self::default() };
        for item in text.split(':') {
            let (key, value) = item.split_once('=').unwrap_or((item, ""));
            let step = |text: &str| text.parse().ok().filter(|step| (1..=16).contains(step));
            let understood = match key {
                "c" => numbers(value).map(|set| selection.cylinders = Some(set)),
                "h" => numbers(value).map(|set| selection.heads = Some(set)),
                "step" => {
                    let (times, over) = value.split_once('/').unwrap_or((value, "1"));
                    step(times).zip(step(over)).map(|step| selection.step = Some(step))
                }
                "h0.off" | "h1.off" => {
                    value.parse().ok().map(|offset| selection.offsets[usize::from(key == "h1.off")] = offset)
                }
                "hswap" => value.is_empty().then(|| selection.swap = true),
                _ => None,
            };
            understood.ok_or_else(|| {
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
        let set = |key: &str, set: &Option<BTreeSet<u16>>| Some(format!("{key}={}", list(set.clone()?)));
        let offset =
            |head: usize| (self.offsets[head] != 0).then(|| format!("h{head}.off={:+}", self.offsets[head]));
        let step =
            self.step.map(
                |(times, over)| {
                    if over == 1 { format!("step={times}") } else { format!("step={times}/{over}") }
                },
            );
        let items = [
            set("c", &self.cylinders),
            set("h", &self.heads),
            step,
            offset(0),
            offset(1),
            self.swap.then(|| "hswap".into()),
        ];
        f.write_str(&items.into_iter().flatten().collect::<Vec<_>>().join(":"))
    }
}
