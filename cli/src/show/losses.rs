//! What an output does not hold.

use std::collections::BTreeMap;

use fluxlock_formats::Loss;
use fluxlock_formats::codec::Place;

use super::{counted, ranges, say};

/// The holes or the bad sectors of a raw image take at most so many lines.
const LINES_SHOWN: usize = 12;

pub(crate) fn losses(losses: &[Loss]) -> String {
    let mut text = String::new();
    for group in losses.chunk_by(|a, b| a.kind == b.kind) {
        let meaning = group[0].kind.meaning();
        let sectors = || group.iter().filter_map(|loss| loss.place.zip(loss.sector));
        let tracks = || group.iter().filter(|loss| loss.sector.is_none()).filter_map(|loss| loss.place);
        let count = sectors().count() + tracks().count();
        if count == 0 {
            say!(text, "  {meaning}");
        } else if group[0].kind.costs_data() && group.iter().all(|loss| loss.offset.is_some()) {
            say!(text, "  {meaning} ({count}):");
            text += &with_offsets(group);
        } else {
            let lists = [ranges::sectors(sectors()), ranges::tracks(tracks())];
            let lists: Vec<String> = lists.into_iter().filter(|list| !list.is_empty()).collect();
            say!(text, "  {meaning} ({count}): {}", lists.join(", "));
        }
    }
    text
}

/// Where the lost sectors lie in a raw image. If there are many, tracks that lose the same ones share a line.
fn with_offsets(losses: &[Loss]) -> String {
    let offsets: BTreeMap<(Place, u8), u64> =
        losses.iter().filter_map(|loss| Some(((loss.place?, loss.sector?), loss.offset?))).collect();
    let mut text = String::new();
    if offsets.len() <= LINES_SHOWN {
        for ((place, sector), offset) in offsets {
            say!(text, "    track {place} sector {sector} at offset {offset}");
        }
        return text;
    }
    let blocks = ranges::blocks(offsets.keys().copied());
    for block in blocks.iter().take(LINES_SHOWN) {
        let first = block.places[0];
        let offset = offsets.range((first, 0)..).next().map_or(0, |(_, offset)| *offset);
        let tracks = if block.places.len() == 1 { "track" } else { "tracks" };
        let sectors = if block.sectors.len() == 1 { "sector" } else { "sectors" };
        let at = if block.places.len() * block.sectors.len() == 1 { "at" } else { "from" };
        say!(
            text,
            "    {tracks} {} {sectors} {} {at} offset {offset}",
            ranges::tracks(block.places.iter().copied()),
            ranges::numbers(&block.sectors)
        );
    }
    let others: usize = blocks.iter().skip(LINES_SHOWN).map(|block| block.places.len()).sum();
    if others > 0 {
        say!(text, "    and on {}; --json has every offset", counted(others, "more track"));
    }
    text
}
