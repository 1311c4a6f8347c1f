//! Writing for one drive: what it refuses, and the gaps that it wants.

use std::sync::Arc;

use fluxlock_codec::drive::{Drive, Figure};
use fluxlock_codec::layout::{Gaps, Ibm};
use fluxlock_codec::{Encoding, Speed, Track};

use super::{Job, LossKind, found};
use crate::geometry::is_ibm;
use crate::{Error, Result, Shape};

/// The bytes of an IBM sector besides its payload and gap 3, and those of its sync field.
fn framing(encoding: Encoding) -> (usize, usize) {
    if encoding == Encoding::Fm { (33, 6) } else { (62, 12) }
}

/// The least gaps of `drive` in bytes, without sync fields: after the index, between sectors, and
/// before the index.
fn least_gaps(drive: &Drive, encoding: Encoding, speed: Speed) -> [usize; 3] {
    let mode = drive.mode_for(encoding, speed);
    let bytes = |figure| {
        drive.figure(mode, figure).map_or(0, |micros| (micros.value * speed.rate.0 / 8000.0).ceil() as usize)
    };
    [Figure::PostIndexGap, Figure::SectorGap, Figure::PreIndexGap].map(bytes)
}

impl Job<'_> {
    /// Refuses a disk that `drive` cannot hold, and drops the empty tracks beyond its reach.
    pub(super) fn fit_to(&mut self, drive: &Drive) -> Result<()> {
        let refuse = |why: String, figure| {
            let source = drive
                .figure(None, figure)
                .map_or(String::new(), |stated| format!(" ({})", drive.cite(stated)));
            Err(Error::unsupported(format_args!("the {} cannot hold this disk: {why}{source}", drive.name)))
        };
        let count = |figure| drive.figure(None, figure).map_or(0, |stated| stated.value as usize);
        let (cylinders, heads) = (count(Figure::Cylinders), count(Figure::Heads));
        for track in self.disk.tracks.iter().filter(|track| self.holds_its_own(track)) {
            found(track).for_each(|sector| self.lose(LossKind::LeftOut, track, Some(sector)));
        }
        let has_sectors = self.disk.format.is_some();
        self.tracks.retain(|(place, track)| {
            !has_sectors
                || found(track).next().is_some()
                || usize::from(place.cylinder) < cylinders && usize::from(place.head) < heads
        });
        let extent = self.extent();
        if extent.0 > cylinders {
            return refuse(
                format!("it has {} cylinders, and the drive {cylinders}", extent.0),
                Figure::Cylinders,
            );
        }
        if extent.1 > heads {
            return refuse(format!("it needs {} heads, and the drive has {heads}", extent.1), Figure::Heads);
        }
        for (_, track) in &self.tracks {
            let (Some(layout), Some(speed)) = (&track.layout, track.speed) else { continue };
            let encoding = layout.encoding();
            let Some(mode) = drive.mode_for(encoding, speed) else {
                let modes: Vec<String> = drive
                    .modes
                    .iter()
                    .map(|mode| {
                        format!(
                            "{} {} kbit/s at {} rpm",
                            mode.encoding,
                            mode.speed().rate.0,
                            mode.speed().rpm.0
                        )
                    })
                    .collect();
                let why = format!(
                    "track {} is {encoding} {} kbit/s at {} rpm, and the drive records {}",
                    track.place,
                    speed.rate.0,
                    speed.rpm.0,
                    modes.join(", ")
                );
                return refuse(why, Figure::TrackBytes);
            };
            let room = mode.speed().cells_per_turn() / 16;
            let [first, between, last] = least_gaps(drive, encoding, mode.speed());
            let needed = match is_ibm(layout.as_ref()) {
                true => (found(track)
                    .map(|sector| sector.size + framing(encoding).0 + between.max(2))
                    .sum::<usize>()
                    + first
                    + last)
                    .saturating_sub(between),
                false => layout.write_track(&track.sectors, mode.speed()).cells.len() / 16,
            };
            if needed > room {
                return refuse(
                    format!(
                        "track {} needs {needed} bytes with the least gaps, and a track holds {room}",
                        track.place
                    ),
                    Figure::TrackBytes,
                );
            }
        }
        Ok(())
    }

    /// Gives an IBM track the gaps that the drive's manual recommends, and none shorter than it allows.
    pub(super) fn use_drive_gaps(&self, track: &mut Track, speed: Speed, shape: Option<&Shape>) {
        let (Some(drive), Some(layout)) =
            (&self.options.drive, track.layout.as_deref().filter(|layout| is_ibm(*layout)))
        else {
            return;
        };
        let encoding = layout.encoding();
        let recommended = |figure| Some(drive.figure(drive.mode_for(encoding, speed), figure)?.value as u16);
        let [first, between, last] = least_gaps(drive, encoding, speed);
        let mut gaps = shape.map_or(Gaps::default(), |shape| shape.gaps);
        let fields: usize = track.sectors.iter().map(|sector| sector.size + framing(encoding).0).sum();
        let spare = (speed.cells_per_turn() / 16).saturating_sub(fields + last);
        if let Some(gap) = recommended(Figure::RecommendedGap1) {
            (gaps.index_mark, gaps.after_index, gaps.after_index_mark) =
                (false, Some(gap.max(first as u16)), None);
            gaps.after_id = recommended(Figure::RecommendedGap2);
            let most = spare.saturating_sub(gap.into()) / track.sectors.len().saturating_sub(1).max(1);
            let wanted =
                gaps.after_data.map_or(usize::MAX, usize::from).min(most).min(7 * framing(encoding).1 + 32);
            gaps.after_data = Some(wanted.max(between) as u16);
        } else if speed.cells_per_turn() < track.speed.map_or(0, Speed::cells_per_turn) {
            gaps.after_data = None;
        }
        track.layout = Some(Arc::new(Ibm::new(encoding).with_gaps(gaps)));
    }
}
