//! The list of what a written file does not hold.

use std::collections::BTreeMap;

use fluxlock_formats::Loss;
use fluxlock_formats::codec::Place;

use crate::text::phrases::{counted, noun};
use crate::text::{Text, ranges};
use crate::{Mention, Wording};

/// The offsets of one kind of loss in a raw image take at most this many lines.
const LINES_SHOWN: usize = 12;

/// An indented line for each kind of loss. `losses` must be sorted by kind, as a writer gives them.
pub(super) fn list(losses: &[Loss], wording: Wording) -> Text {
    let mut text = Text::default();
    for same_kind in losses.chunk_by(|a, b| a.kind == b.kind) {
        list_one_kind(&mut text, same_kind, wording);
    }
    text
}

fn list_one_kind(text: &mut Text, losses: &[Loss], wording: Wording) {
    let kind = losses[0].kind;
    let meaning = wording.message(&kind.message());
    let mut sectors = Vec::new();
    let mut tracks = Vec::new();
    for loss in losses {
        match (loss.place, loss.sector) {
            (Some(place), Some(number)) => sectors.push((place, number)),
            (Some(place), None) => tracks.push(place),
            (None, _) => {}
        }
    }
    let count = sectors.len() + tracks.len();
    if count == 0 {
        text.line(format_args!("  {meaning}"));
    } else if kind.costs_data() && losses.iter().all(|loss| loss.offset.is_some()) {
        text.line(format_args!("  {meaning} ({count}):"));
        list_offsets(text, losses, wording);
    } else {
        let mut lists = vec![ranges::sectors(sectors), ranges::tracks(tracks)];
        lists.retain(|list| !list.is_empty());
        text.line(format_args!("  {meaning} ({count}): {}", lists.join(", ")));
    }
}

/// Says where the lost sectors lie in a raw image.
fn list_offsets(text: &mut Text, losses: &[Loss], wording: Wording) {
    let offsets: BTreeMap<(Place, u8), u64> =
        losses.iter().filter_map(|loss| Some(((loss.place?, loss.sector?), loss.offset?))).collect();
    if offsets.len() > LINES_SHOWN {
        return list_folded_offsets(text, &offsets, wording);
    }
    for ((place, sector), offset) in offsets {
        text.line(format_args!("    track {place} sector {sector} at offset {offset}"));
    }
}

/// Gives one line to all the tracks that lose the same sectors, with the offset of the first.
fn list_folded_offsets(text: &mut Text, offsets: &BTreeMap<(Place, u8), u64>, wording: Wording) {
    let groups = ranges::group_tracks(offsets.keys().copied());
    for group in groups.iter().take(LINES_SHOWN) {
        let first_offset = offsets.range((group.places[0], 0)..).next().map_or(0, |(_, offset)| *offset);
        let is_one_sector = group.places.len() == 1 && group.sectors.len() == 1;
        text.line(format_args!(
            "    {} {} {} {} {} offset {first_offset}",
            noun(group.places.len(), "track"),
            ranges::tracks(group.places.iter().copied()),
            noun(group.sectors.len(), "sector"),
            ranges::numbers(&group.sectors),
            if is_one_sector { "at" } else { "from" },
        ));
    }
    let other_tracks: usize = groups.iter().skip(LINES_SHOWN).map(|group| group.places.len()).sum();
    if other_tracks > 0 {
        let more = counted(other_tracks, "more track");
        text.line(format_args!("    and on {more}; {} has every offset", wording.name(Mention::Json)));
    }
}
