//! Finding where the tracks of a file lie, when only their sector IDs can say.
//!
//! A container never decodes. It states its [`Doubt`], and a few of its tracks are decoded here.

use std::collections::BTreeMap;

use fluxlock_codec::{Decoder, Effort, Place, Sector, Track};

use crate::container::{Context, Doubt, Opened, Turns};
use crate::output::Dimensions;
use crate::vote::{commonest, named_cylinder};
use crate::{ErrorKind, Recording, Result};

/// The work, for each transition, of decoding a track of which nothing is known yet.
const WORK_PER_TRANSITION: u64 = 8;

/// To count the sides of a file, the two tracks of so many cylinders are decoded.
const CYLINDERS_TRIED: usize = 5;

/// `opened`, with its tracks where their IDs show them to be.
pub(super) fn settle(mut opened: Opened, context: &Context<'_>) -> Result<Opened> {
    match opened.doubt.take() {
        None => Ok(opened),
        Some(Doubt::Place) => moved_to_named_place(opened, context),
        Some(Doubt::Sides { if_one_side }) => {
            Ok(if has_two_sides(&opened, context)? { opened } else { *if_one_side })
        }
    }
}

fn moved_to_named_place(mut opened: Opened, context: &Context<'_>) -> Result<Opened> {
    let Some(&stated) = opened.places.first() else { return Ok(opened) };
    let recording = opened.reader.read(stated, Turns::All, context.budget)?.recording;
    let track = decode(stated, &recording, context)?;
    let cylinder = named_cylinder(&track).unwrap_or(0);
    let head = commonest(track.sectors.iter().map(|sector| sector.id.head)).unwrap_or(0);
    let place = Place::new(
        cylinder.min(Dimensions::LARGEST.cylinders as u16 - 1),
        head.min(Dimensions::LARGEST.heads as u8 - 1),
    );
    opened.places = vec![place];
    opened.reader = Box::new(BTreeMap::from([(place, recording)]));
    Ok(opened)
}

/// Whether the tracks that `opened` takes for the two sides of a cylinder are that, and not two cylinders.
fn has_two_sides(opened: &Opened, context: &Context<'_>) -> Result<bool> {
    let track_at = |place: Place| match opened.reader.read(place, Turns::First, context.budget) {
        Ok(stored) => decode(place, &stored.recording, context),
        Err(error) if error.kind() == ErrorKind::Malformed => Ok(Track::blank(place)),
        Err(error) => Err(error),
    };
    let pairs: Vec<&[Place]> =
        opened.places.windows(2).filter(|pair| pair[0].cylinder == pair[1].cylinder).collect();
    let (mut votes_for_one, mut votes_for_two) = (0, 0);
    for pair in pairs.iter().step_by(pairs.len().div_ceil(CYLINDERS_TRIED).max(1)) {
        let (front, back) = (track_at(pair[0])?, track_at(pair[1])?);
        match (named_cylinder(&front), named_cylinder(&back)) {
            (Some(first), Some(second)) if first != second => votes_for_one += 1,
            (Some(_), Some(_)) if has_own_sectors(&back, &front) => votes_for_two += 1,
            _ => {}
        }
    }
    Ok(votes_for_two > votes_for_one)
}

/// Whether `track` has a right sector that `beside` lacks. The same cylinder in the IDs is not enough: half
/// a step beside a wide track, a head reads some of that track's sectors again.
fn has_own_sectors(track: &Track, beside: &Track) -> bool {
    let is_repeat = |sector: &Sector| {
        let is_same =
            |other: &Sector| other.id == sector.id && (other.data == sector.data || !other.status.is_right());
        beside.sectors.iter().any(is_same)
    };
    track.sectors.iter().any(|sector| sector.status.is_right() && !is_repeat(sector))
}

fn decode(place: Place, recording: &Recording, context: &Context<'_>) -> Result<Track> {
    let decoder = Decoder::new(context.hints.catalogue.definitions()).with_effort(Effort::Fast);
    match recording {
        Recording::Flux(reads) => {
            let transitions: u64 = reads.iter().map(|flux| flux.times().len() as u64).sum();
            context.budget.work(WORK_PER_TRANSITION * transitions)?;
            Ok(decoder.decode(place, reads))
        }
        Recording::Cells(stream) => Ok(decoder.decode_bitstream(place, stream, None)),
        Recording::Sectors(track) => Ok(track.clone()),
    }
}
