//! The tracks to which one part of a format applies.

use std::ops::RangeInclusive;

use fluxlock_codec::Place;

use crate::selection::Series;

/// Every look-up of a track walks over the items, so a definition may not have more than this.
const MOST_ITEMS: usize = 512;

/// Some of a disk's tracks: `*`, `0.0`, `1-79.1`, or a list of such items.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct TrackSet(Vec<Item>);

/// `None` stands for all cylinders, or for all heads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Item {
    cylinders: Option<Series>,
    head: Option<u8>,
}

impl TrackSet {
    pub(crate) fn all() -> Self {
        Self(vec![Item { cylinders: None, head: None }])
    }

    pub(crate) fn side(head: u8) -> Self {
        Self(vec![Item { cylinders: None, head: Some(head) }])
    }

    pub(crate) fn part_of_side(cylinders: RangeInclusive<u16>, head: u8) -> Self {
        Self(vec![Item { cylinders: Some(Series::over(cylinders)), head: Some(head) }])
    }

    pub(crate) fn parse(text: &str) -> Option<Self> {
        let items: Vec<Item> = text.split(',').map(|item| Item::parse(item.trim())).collect::<Option<_>>()?;
        (items.len() <= MOST_ITEMS).then_some(Self(items))
    }

    pub(crate) fn item_count(&self) -> usize {
        self.0.len()
    }

    pub(crate) fn contains(&self, place: Place) -> bool {
        self.0.iter().any(|item| {
            item.head.is_none_or(|head| head == place.head)
                && item.cylinders.is_none_or(|cylinders| cylinders.contains(place.cylinder))
        })
    }
}

impl Item {
    fn parse(text: &str) -> Option<Self> {
        let (cylinders, head) = match text.split_once('.') {
            Some((cylinders, head)) => (cylinders, Some(head.parse().ok()?)),
            None => (text, None),
        };
        let cylinders = if cylinders == "*" { None } else { Some(Series::parse(cylinders)?) };
        Some(Self { cylinders, head })
    }
}
