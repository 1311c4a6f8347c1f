//! What is odd about a disk without being damage, in sentences for its notes.

use std::collections::BTreeSet;

use fluxlock_codec::{Effort, Place, Status, Track};

use super::passes::{decode, decoder, right_sectors};
use crate::geometry::{Placed, name_tracks};
use crate::selection::{Step, list};
use crate::vote::records_cylinder;
use crate::{Disk, Format, Message, ReadOptions, Remedy, Result};

/// So many undecoded tracks of a side are tried backwards.
const BACKWARD_PROBES: usize = 3;

/// A remark, if recovery ran out of work on any of `tracks`.
pub(super) fn on_lack_of_work(tracks: &[Track]) -> Option<Message> {
    let count = tracks.iter().filter(|track| track.out_of_work && !track.whole).count();
    if count == 0 {
        return None;
    }
    let fact =
        format!("recovery was cut short on {count} of the tracks, since the file is small for so much work");
    Some(Message::from(fact).then("; raise ").then(Remedy::Limit("work")))
}

impl Disk {
    /// The remarks on a disk that has been fitted to its format.
    pub(super) fn remarks(&self, options: &ReadOptions) -> Result<Vec<Message>> {
        let mut remarks = Vec::new();
        if let Some(format) = &self.format {
            remarks.extend(self.remark_on_placement());
            remarks.extend(self.remark_on_blank_end(format));
            remarks.extend(remark_on_odd_tracks(format));
            remarks.extend(self.remark_on_wrong_format(format));
            remarks.extend(self.remark_on_cylinder_numbers(format));
        }
        let undecoded_sides: BTreeSet<u8> = self.undecoded.iter().map(|in_file| in_file.head).collect();
        for head in undecoded_sides {
            if self.reads_backwards(head, options)? {
                remarks.push(remark_on_backward_side(head, options));
            }
        }
        Ok(remarks)
    }

    fn remark_on_placement(&self) -> Option<Message> {
        if self.selection.was_asked {
            return None;
        }
        if self.selection.step == Some(Step::HALF) {
            let fact = "the IDs name only even cylinders: this is an 80-track disk that was read in a \
                        40-track drive, and its odd cylinders are absent";
            let remark = Message::from(fact)
                .then(". Read it in an 80-track drive, or give ")
                .then(Remedy::Tracks(Some("step=1".into())))
                .then(" if it is numbered so by design");
            return Some(remark);
        }
        let (head, offset) =
            self.selection.offsets.into_iter().enumerate().find(|&(_, offset)| offset != 0)?;
        let steps = offset.abs();
        let way = if offset > 0 { "later" } else { "earlier" };
        let fact =
            format!("the tracks of side {head} lie {steps} steps {way} in the file than their IDs say");
        Some(Message::from(fact).then(", and are placed by their IDs"))
    }

    /// A disk that ends early is not counted as damaged, but the user may know that it should go on.
    fn remark_on_blank_end(&self, format: &Format) -> Option<Message> {
        let is_length_known = format.name.is_some()
            || self.format_given
            || self.selection.was_asked
            || format.ends_at_a_common_count();
        if is_length_known {
            return None;
        }
        let last = *format.cylinders.last()?;
        let mut beyond = Placed::all(&self.tracks, &self.selection);
        beyond.retain(|placed| placed.cylinder() > last);
        let is_blank = |track: &Track| track.sectors.is_empty() && !self.undecoded.contains(&track.place);
        if !beyond.iter().all(|placed| is_blank(placed.track)) {
            return None;
        }
        let cylinders = list(last + 1..=beyond.last()?.cylinder());
        let fact = format!("a short disk: the file has no sectors on cylinders {cylinders}");
        Some(Message::from(fact).then(", which are taken as never formatted"))
    }

    fn remark_on_wrong_format(&self, format: &Format) -> Option<Message> {
        let unlike: Vec<Place> =
            format.places().filter(|&on_disk| self.is_of_another_format(on_disk)).collect();
        if unlike.is_empty() {
            return None;
        }
        let remark =
            Message::from(format!("the format that was given does not fit {}", name_tracks(&unlike)))
                .then(": the sectors there are sound, but are not the ones that it expects. Without ")
                .then(Remedy::Format(None))
                .then(", the disk's own geometry is used");
        Some(remark)
    }

    fn remark_on_cylinder_numbers(&self, format: &Format) -> Option<Message> {
        let (mut slipped, mut renumbered) = (Vec::new(), Vec::new());
        for on_disk in format.places() {
            let Some(track) = self.track(on_disk) else { continue };
            if !self.names_another_cylinder(Placed { on_disk, track }) {
                continue;
            }
            // The sectors of a slipped track have not been given its slots, which are therefore missing.
            if track.sectors.iter().any(|sector| sector.status == Status::Missing) {
                slipped.push(on_disk);
            } else {
                renumbered.push(on_disk);
            }
        }
        let mut sentences = Vec::new();
        for (places, verdict) in [
            (slipped, "the head may have been on that one, so their data does not stand for this one"),
            (renumbered, "the data is kept where it lies"),
        ] {
            if !places.is_empty() {
                sentences
                    .push(format!("the IDs on {} name another cylinder: {verdict}", name_tracks(&places)));
            }
        }
        (!sentences.is_empty()).then(|| sentences.join("; ").into())
    }

    /// Whether the track has sectors, and none of their IDs names the cylinder that it lies on.
    fn names_another_cylinder(&self, Placed { on_disk, track }: Placed<'_>) -> bool {
        let mut found = track.sectors.iter().filter(|sector| sector.status != Status::Missing).peekable();
        records_cylinder(track)
            && found.peek().is_some()
            && found.all(|sector| i32::from(sector.id.cylinder) != self.numbering.cylinder(on_disk))
    }

    /// Whether the undecoded tracks of a side have sectors when they are read the other way. The back of
    /// a "flippy" disk was written with the disk turned over, so head 1 reads it backwards.
    fn reads_backwards(&self, head: u8, options: &ReadOptions) -> Result<bool> {
        let suspects: Vec<&Track> =
            self.foreign_tracks().filter(|track| track.place.head == head && !track.gcr).collect();
        let decoder = decoder(options, None).with_effort(Effort::Fast);
        for track in suspects.iter().step_by(suspects.len().div_ceil(BACKWARD_PROBES).max(1)) {
            let Some(recording) = self.stored(track)? else { continue };
            if right_sectors(&decode(&decoder, track.place, &recording.reversed(), None)) > 1 {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

fn remark_on_odd_tracks(format: &Format) -> Option<Message> {
    let odd: Vec<Place> =
        format.odd_tracks.iter().copied().filter(|&on_disk| format.shape(on_disk).is_some()).collect();
    let verb = match odd.len() {
        0 => return None,
        1 => "is",
        _ => "are",
    };
    Some(format!("{} {verb} formatted unlike the rest, with no sign of damage", name_tracks(&odd)).into())
}

fn remark_on_backward_side(head: u8, options: &ReadOptions) -> Message {
    let reversal = if options.reverse {
        Message::from("without ").then(Remedy::Reverse).then(", and with ")
    } else {
        Message::from("with ").then(Remedy::Reverse)
    };
    Message::from(format!("side {head} holds a disk of its own that runs the other way"))
        .then(", as the back of a flippy does: read it ")
        .then(reversal)
        .then(Remedy::Tracks(Some(format!("h={head}"))))
}
