//! What is odd about a disk's geometry without being damage, in sentences for its notes.

use std::collections::BTreeSet;

use fluxlock_codec::{Effort, Place, Status, Track};

use super::ReadOptions;
use super::passes::{decode, decoder, right_sectors};
use crate::geometry::name_tracks;
use crate::selection::list;
use crate::{Disk, Format, Result};

/// So many undecoded tracks of a side are tried backwards.
const PROBES: usize = 3;

impl Disk {
    pub(super) fn remarks(&self, options: &ReadOptions) -> Result<Vec<String>> {
        let mut remarks = Vec::new();
        if let Some(format) = &self.format {
            remarks.extend(self.remark_on_placement());
            remarks.extend(self.remark_on_blank_end(format));
            remarks.extend(self.remark_on_odd_tracks(format));
            remarks.extend(self.remark_on_wrong_format(format));
            remarks.extend(self.remark_on_cylinder_numbers(format));
        }
        remarks.extend(self.remarks_on_backward_sides(options)?);
        Ok(remarks)
    }

    fn remark_on_placement(&self) -> Option<String> {
        if self.selection.was_asked {
            return None;
        }
        if self.selection.step == Some((1, 2)) {
            return Some(
                "the IDs name only even cylinders: this is an 80-track disk that was read in a 40-track \
                 drive, and its odd cylinders are absent. Read it in an 80-track drive, or give --tracks \
                 step=1 if it is numbered so by design"
                    .into(),
            );
        }
        let (head, offset) = self.selection.offsets.iter().enumerate().find(|(_, offset)| **offset != 0)?;
        let way = if *offset > 0 { "later" } else { "earlier" };
        Some(format!(
            "the tracks of side {head} lie {} steps {way} in the file than their IDs say, and are placed by their IDs",
            offset.abs()
        ))
    }

    /// A short disk is no loss, but the user may know better.
    fn remark_on_blank_end(&self, format: &Format) -> Option<String> {
        let last = *format.cylinders.last()?;
        let places =
            || self.tracks.iter().filter_map(|track| Some((self.place_on_disk(track.place)?, track)));
        let beyond = || places().filter(|(place, _)| place.cylinder > last);
        let is_blank = |track: &Track| track.sectors.is_empty() && !self.undecoded.contains(&track.place);
        let end = beyond().map(|(place, _)| place.cylinder).max()?;
        let is_short = format.name.is_none() && !self.format_given && !self.selection.was_asked;
        (is_short && !format.ends_at_a_common_count() && beyond().all(|(_, track)| is_blank(track))).then(|| {
            format!(
                "a short disk: the file has no sectors on cylinders {}, which are taken as never formatted",
                list(last + 1..=end)
            )
        })
    }

    fn remark_on_odd_tracks(&self, format: &Format) -> Option<String> {
        let odd: Vec<Place> =
            format.odd_tracks.iter().copied().filter(|&place| format.shape(place).is_some()).collect();
        let verb = if odd.len() == 1 { "is" } else { "are" };
        (!odd.is_empty()).then(|| {
            format!("{} {verb} formatted unlike the rest, with no sign of damage", name_tracks(&odd))
        })
    }

    fn remark_on_wrong_format(&self, format: &Format) -> Option<String> {
        let unlike: Vec<Place> = format
            .tracks()
            .map(|(place, _)| place)
            .filter(|&place| self.is_of_another_format(place))
            .collect();
        (!unlike.is_empty()).then(|| {
            format!(
                "the format that was given does not fit {}: the sectors there are sound, but are not the \
                 ones that it expects. Without --format, the disk's own geometry is used",
                name_tracks(&unlike)
            )
        })
    }

    fn remark_on_cylinder_numbers(&self, format: &Format) -> Option<String> {
        let names_another = |place: &Place| {
            self.track(*place).is_some_and(|track| {
                let is_recorded = track.layout.as_ref().is_some_and(|layout| layout.records_cylinder());
                let mut found =
                    track.sectors.iter().filter(|sector| sector.status != Status::Missing).peekable();
                is_recorded
                    && found.peek().is_some()
                    && found.all(|sector| i32::from(sector.id.cylinder) != self.naming.cylinder(*place))
            })
        };
        let has_lost = |place: &Place| {
            self.track(*place)
                .is_some_and(|track| track.sectors.iter().any(|sector| sector.status == Status::Missing))
        };
        let (slipped, renumbered): (Vec<Place>, Vec<Place>) =
            format.tracks().map(|(place, _)| place).filter(names_another).partition(has_lost);
        let sentences = [
            (slipped, "the head may have been on that one, so their data does not stand for this one"),
            (renumbered, "the data is kept where it lies"),
        ];
        let sentences: Vec<String> = sentences
            .iter()
            .filter(|(places, _)| !places.is_empty())
            .map(|(places, verdict)| {
                format!("the IDs on {} name another cylinder: {verdict}", name_tracks(places))
            })
            .collect();
        (!sentences.is_empty()).then(|| sentences.join("; "))
    }

    /// The back of a "flippy" disk was written with the disk turned over, so head 1 reads it backwards.
    fn remarks_on_backward_sides(&self, options: &ReadOptions) -> Result<Vec<String>> {
        let heads: BTreeSet<u8> = self.undecoded.iter().map(|place| place.head).collect();
        let mut remarks = Vec::new();
        for head in heads {
            if self.reads_backwards(head, options)? {
                let advice = if options.reverse { "without --reverse, and with" } else { "with --reverse" };
                remarks.push(format!(
                    "side {head} holds a disk of its own that runs the other way, as the back of a flippy \
                     does: read it {advice} --tracks h={head}"
                ));
            }
        }
        Ok(remarks)
    }

    fn reads_backwards(&self, head: u8, options: &ReadOptions) -> Result<bool> {
        let suspects: Vec<&Track> =
            self.foreign_tracks().filter(|track| track.place.head == head && !track.gcr).collect();
        let decoder = decoder(options, None).with_effort(Effort::Fast);
        for track in suspects.iter().step_by(suspects.len().div_ceil(PROBES).max(1)) {
            let Some(recording) = self.stored(track)? else { continue };
            if right_sectors(&decode(&decoder, track.place, &recording.reversed(), None)) > 1 {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
