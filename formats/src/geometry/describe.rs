//! A format's geometry in one line.

use std::fmt;

use fluxlock_codec::Place;

use super::{Format, Shape};
use crate::selection::list;

/// More kinds of track than this are counted and not spelt out, to keep the line readable.
const MOST_KINDS_SHOWN: usize = 4;

/// Tracks are called a side only on a disk with at least this many cylinders.
const FEWEST_CYLINDERS_OF_A_SIDE: usize = 3;

/// The tracks that differ from the main shape in the same way.
struct Exception {
    text: String,
    places: Vec<Place>,
}

/// Such as `40 x 2 x 9 x 512, MFM 250 kbit/s, 300 rpm`, followed by the zones that differ.
impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(main) = self.main_shape() else { return f.write_str("no tracks") };
        write!(f, "{} x {} x {main}", self.cylinders.len(), self.heads.len())?;
        let exceptions = self.exceptions(main);
        for Exception { text, places } in exceptions.iter().take(MOST_KINDS_SHOWN) {
            write!(f, "; {}: {text}", self.name_of_tracks(places))?;
        }
        match exceptions.len().saturating_sub(MOST_KINDS_SHOWN) {
            0 => Ok(()),
            1 => f.write_str("; and 1 more kind of track"),
            more => write!(f, "; and {more} more kinds of track"),
        }
    }
}

impl Format {
    /// The tracks that differ from the `main` shape, grouped by how they are described.
    fn exceptions(&self, main: &Shape) -> Vec<Exception> {
        let main_text = main.to_string();
        let difference = |shape: &Shape| {
            let text = shape.to_string();
            if text != main_text {
                return Some(text);
            }
            let numbers = list(shape.sectors.iter().map(|&(number, _)| number.into()));
            (shape.sectors != main.sectors).then(|| format!("sectors numbered {numbers}"))
        };
        let differences: Vec<Option<String>> = self.shapes().map(difference).collect();
        let mut exceptions: Vec<Exception> = Vec::new();
        for place in self.places() {
            let index = self.shapes.iter().rposition(|(tracks, _)| tracks.contains(place));
            let Some(text) = index.and_then(|index| differences[index].as_ref()) else { continue };
            match exceptions.iter_mut().find(|known| known.text == *text) {
                Some(known) => known.places.push(place),
                None => exceptions.push(Exception { text: text.clone(), places: vec![place] }),
            }
        }
        exceptions
    }

    /// `side 1` if `places` are all of one side, or all but one track, and otherwise as [`name_tracks`] gives them.
    fn name_of_tracks(&self, places: &[Place]) -> String {
        let head = places[0].head;
        let is_a_side = self.heads.len() > 1
            && places.iter().all(|place| place.head == head)
            && places.len() + 1 >= self.cylinders.len().max(FEWEST_CYLINDERS_OF_A_SIDE);
        if is_a_side { format!("side {head}") } else { name_tracks(places) }
    }
}

/// Such as `track 0.0`, `tracks 1-4.1`, or `cylinders 0-4,9` where several heads have the same ones.
pub(crate) fn name_tracks(places: &[Place]) -> String {
    if let [only] = places {
        return format!("track {only}");
    }
    let mut heads: Vec<u8> = places.iter().map(|place| place.head).collect();
    heads.sort_unstable();
    heads.dedup();
    let cylinders_of =
        |head: u8| list(places.iter().filter(|place| place.head == head).map(|place| place.cylinder));
    let lists: Vec<String> = heads.iter().map(|&head| cylinders_of(head)).collect();
    if heads.len() > 1 && lists.iter().all(|cylinders| *cylinders == lists[0]) {
        let noun = if places.len() == heads.len() { "cylinder" } else { "cylinders" };
        return format!("{noun} {}", lists[0]);
    }
    let runs = heads
        .iter()
        .zip(&lists)
        .flat_map(|(head, cylinders)| cylinders.split(',').map(move |run| format!("{run}.{head}")));
    format!("tracks {}", runs.collect::<Vec<_>>().join(", "))
}
