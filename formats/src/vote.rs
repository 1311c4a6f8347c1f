//! Taking the value that most sectors or tracks agree on, so that a few damaged ones do not decide.

use std::cmp::Reverse;

use fluxlock_codec::Track;

/// Values are compared one by one, so only this many different ones are counted. That keeps a vote
/// quick on a hostile file in which every value differs.
const MOST_DIFFERENT_VALUES: usize = 256;

/// The commonest value. Of several that are equally common, it is the one that came first.
pub(crate) fn commonest<T: PartialEq>(values: impl IntoIterator<Item = T>) -> Option<T> {
    let mut counts: Vec<(T, usize)> = Vec::new();
    for value in values {
        if let Some((_, count)) = counts.iter_mut().find(|(known, _)| *known == value) {
            *count += 1;
        } else if counts.len() < MOST_DIFFERENT_VALUES {
            counts.push((value, 1));
        }
    }
    counts.into_iter().min_by_key(|(_, count)| Reverse(*count)).map(|(value, _)| value)
}

/// Whether the sector IDs of the track's layout hold a cylinder number.
pub(crate) fn records_cylinder(track: &Track) -> bool {
    track.layout.as_ref().is_some_and(|layout| layout.records_cylinder())
}

/// The cylinder that most of the track's IDs name; `None` if they name none.
pub(crate) fn named_cylinder(track: &Track) -> Option<u16> {
    if !records_cylinder(track) {
        return None;
    }
    commonest(track.sectors.iter().map(|sector| sector.id.cylinder))
}
