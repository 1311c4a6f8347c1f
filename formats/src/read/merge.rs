//! Joining several captures of one disk.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use fluxlock_codec::{Effort, Flux, Place, Sector, Status, Track};

use super::passes::{cut_short, decoder, expected, hint, right_sectors};
use super::{Naming, ReadOptions, geometry, placed};
use crate::disk::Notes;
use crate::{Disk, Error, Recording, Result, Selection, parallel};

impl Disk {
    /// Joins readings of one disk, from any containers and speeds. Each sector is the best that any
    /// of them has, and one that is bad in all is tried again from their flux together. The order of
    /// `disks` decides only how [`Sector::source`] numbers them.
    ///
    /// # Errors
    /// If they are plainly different disks, or a file can no longer be read.
    pub fn merge(disks: Vec<Self>, options: &ReadOptions) -> Result<Self> {
        for (at, disk) in disks.iter().enumerate() {
            if disk.images.len() != 1 {
                return Err(Error::misuse(
                    "a merged disk cannot be merged again; merge all the captures at once",
                ));
            }
            for (before, other) in disks[..at].iter().enumerate() {
                if let Some(why) = why_different(other, disk) {
                    return Err(Error::unsupported(format_args!(
                        "captures {} and {} are of different disks: {why}",
                        before + 1,
                        at + 1
                    )));
                }
            }
        }
        let places: BTreeSet<Place> = disks
            .iter()
            .flat_map(|disk| disk.tracks.iter().filter_map(|track| disk.place_on_disk(track.place)))
            .collect();
        let (mut tracks, mut origins) = (Vec::new(), BTreeMap::new());
        for place in places {
            let mut versions: Vec<(usize, Track)> = disks
                .iter()
                .enumerate()
                .filter_map(|(at, disk)| Some((at, found_only(disk.track(place)?, at))))
                .collect();
            versions.sort_by(|a, b| rank(&a.1).cmp(&rank(&b.1)));
            let Some((at, best)) = versions.first() else { continue };
            origins.insert(place, (*at, best.place));
            tracks.push(join(place, &versions));
        }
        let whole_disk = ReadOptions { tracks: Selection::default(), ..options.clone() };
        let given = options
            .format
            .as_ref()
            .or(disks.iter().filter(|disk| disk.format_given).find_map(Disk::format))
            .cloned();
        // The tracks are at their places on the disk by now, as those of an image are.
        let (_, format) = geometry(&tracks, crate::Level::Image, &whole_disk, given.as_ref());
        if let Some(format) = format.as_ref().filter(|_| options.effort > Effort::Fast) {
            disks.iter().for_each(Disk::rest);
            tracks = recover_together(&disks, &tracks, format, options)?;
        }
        let each = |text: fn(&Disk) -> &[String]| {
            let numbered = disks.iter().zip(1..).flat_map(|(disk, number)| {
                text(disk).iter().map(move |text| format!("capture {number}: {text}"))
            });
            numbered.collect::<Vec<_>>()
        };
        let cut = cut_short(&tracks);
        let mut notes = Notes::default();
        notes.extend([each(Disk::faults), each(Disk::notes), Vec::from_iter(cut)].concat());
        let mut merged = Self {
            tracks,
            origins,
            selection: Selection::default(),
            format,
            format_given: given.is_some(),
            naming: Naming::default(),
            undecoded: BTreeSet::new(),
            defects: options.defects.clone(),
            catalogue: options.catalogue.clone(),
            faults: Vec::new(),
            // Another capture may make up for a faulty file; if not, sectors are missing.
            notes,
            images: disks.into_iter().flat_map(|disk| disk.images).collect(),
        };
        merged.fit_to_format()?;
        Ok(merged)
    }
}

fn why_different(first: &Disk, second: &Disk) -> Option<String> {
    let (mut shared, mut differing, mut tracks, mut unlike) = (0, 0, 0, 0);
    for track in &first.tracks {
        let Some(other) = first.place_on_disk(track.place).and_then(|place| second.track(place)) else {
            continue;
        };
        let right = |track: &'_ Track| {
            track.sectors.iter().filter(|sector| sector.status.is_right()).cloned().collect::<Vec<_>>()
        };
        let (ours, theirs) = (right(track), right(other));
        if let (Some(a), Some(b)) = (ours.first(), theirs.first()) {
            tracks += 1;
            unlike += usize::from(
                theirs.iter().all(|sector| sector.size != a.size)
                    && ours.iter().all(|sector| sector.size != b.size)
                    || track.encoding() != other.encoding(),
            );
        }
        for sector in &ours {
            let twins = || {
                theirs.iter().filter(|other| other.id.sector == sector.id.sector && other.size == sector.size)
            };
            let same = twins().any(|other| other.data == sector.data);
            // Any two disks agree in the sectors that were only ever formatted.
            if twins().next().is_some() && !(same && sector.data.windows(2).all(|pair| pair[0] == pair[1])) {
                shared += 1;
                differing += usize::from(!same);
            }
        }
    }
    let speed = |disk: &Disk| {
        disk.format().and_then(|format| format.main_shape()).map(|shape| shape.speed.cells_per_turn() as f64)
    };
    if unlike * 2 > tracks || speed(first).zip(speed(second)).is_some_and(|(a, b)| (a / b).ln().abs() > 0.3) {
        return Some("their tracks are laid out differently".into());
    }
    (differing >= 3 && differing * 5 > shared)
        .then(|| format!("{differing} of the {shared} sectors that both read well differ"))
}

fn found_only(track: &Track, source: usize) -> Track {
    let mut track = track.clone();
    track.sectors.retain(|sector| sector.status != Status::Missing);
    track.sectors.iter_mut().for_each(|sector| sector.source = Some(source));
    track
}

/// Better first. Ties are settled by content, so that the order of the inputs does not matter.
fn rank(track: &Track) -> impl Ord {
    let content: Vec<(Status, &[u8])> =
        track.sectors.iter().map(|sector| (sector.status, &sector.data[..])).collect();
    (
        track.measured.is_none() || track.sectors.is_empty(),
        Reverse(right_sectors(track)),
        Reverse(track.sectors.len()),
        content,
        track.measured.map(|speed| speed.rate.0.to_bits()),
    )
}

fn is_twin(a: &Sector, b: &Sector, by_cylinder: bool) -> bool {
    a.id.sector == b.id.sector && a.size == b.size && (!by_cylinder || a.id.cylinder == b.id.cylinder)
}

/// The best version of a track, with each sector replaced by the best of its readings.
fn join(place: Place, versions: &[(usize, Track)]) -> Track {
    let mut track = versions[0].1.clone();
    track.place = place;
    let by_cylinder = track.layout.as_ref().is_some_and(|layout| layout.records_cylinder());
    let mut readings: Vec<Vec<&Sector>> = versions[0].1.sectors.iter().map(|sector| vec![sector]).collect();
    for (_, other) in &versions[1..] {
        let known =
            |sector: &Sector| readings.iter().find(|readings| is_twin(readings[0], sector, by_cylinder));
        let turned = other
            .sectors
            .iter()
            .find_map(|sector| Some(known(sector)?[0].angle.as_ref()?.start - sector.angle.as_ref()?.start))
            .unwrap_or(0.0);
        let mut after = 0;
        for sector in &other.sectors {
            let is_free = |at: &usize| {
                is_twin(readings[*at][0], sector, by_cylinder)
                    && readings[*at].iter().all(|known| known.source != sector.source)
            };
            let same_data =
                (0..readings.len()).filter(is_free).find(|&at| readings[at][0].data == sector.data);
            match same_data.or((0..readings.len()).find(is_free)) {
                Some(at) => {
                    readings[at].push(sector);
                    after = at + 1;
                }
                None => {
                    let mut new = sector.clone();
                    new.angle = new.angle.map(|angle| {
                        (angle.start + turned).rem_euclid(1.0)
                            ..(angle.start + turned).rem_euclid(1.0) + angle.end - angle.start
                    });
                    track.sectors.insert(after, new);
                    readings.insert(after, vec![sector]);
                    after += 1;
                }
            }
        }
    }
    for (sector, readings) in track.sectors.iter_mut().zip(readings) {
        if let Some(best) = Sector::best_of(&readings) {
            let id = sector.id;
            let angle = sector.angle.take();
            *sector = best;
            sector.id = id;
            sector.angle = angle;
        }
    }
    if track.sectors.iter().all(|sector| sector.angle.is_some()) {
        track.sectors.sort_by(|a, b| {
            a.angle
                .as_ref()
                .map_or(0.0, |at| at.start)
                .total_cmp(&b.angle.as_ref().map_or(0.0, |at| at.start))
        });
    }
    track.all_found = versions.iter().any(|(_, version)| version.all_found);
    track.whole = track.all_found && track.sectors.iter().all(|sector| sector.status.is_right());
    track
}

/// Decodes each track that is still damaged from all its flux at once.
fn recover_together(
    disks: &[Disk],
    tracks: &[Track],
    format: &crate::Format,
    options: &ReadOptions,
) -> Result<Vec<Track>> {
    let images = disks.iter().flat_map(|disk| &disk.images);
    let allowed =
        images.fold(0u64, |sum, image| sum.saturating_add(image.budget.recovery_work(options.effort)));
    let damaged = tracks.iter().filter(|track| !track.whole).count().max(1);
    let decoder = decoder(options, Some(format)).with_recovery_work(allowed / damaged as u64);
    let naming = Naming::learn(&placed(tracks, &Selection::default()), format);
    parallel::map(tracks, |track| {
        let mut track = track.clone();
        let lacks =
            |&(number, _): &(u8, usize)| track.sector(number).is_none_or(|sector| !sector.status.is_right());
        let Some(shape) = format.shape(track.place).filter(|shape| shape.sectors.iter().any(lacks)) else {
            return Ok(track);
        };
        let mut reads: Vec<(usize, Flux)> = Vec::new();
        for (source, disk) in disks.iter().enumerate() {
            if let Some(Recording::Flux(own)) =
                disk.track(track.place).map(|own| disk.stored(own)).transpose()?.flatten()
            {
                reads.extend(own.into_iter().map(|flux| (source, flux)));
            }
        }
        reads.sort_by(|a, b| a.1.times().cmp(b.1.times()));
        // The same file twice is no second opinion.
        reads.dedup_by(|a, b| a.1.times() == b.1.times());
        if reads.iter().all(|read| read.0 == reads[0].0) {
            return Ok(track);
        }
        let (sources, reads): (Vec<usize>, Vec<Flux>) = reads.into_iter().unzip();
        let hint = hint(tracks, track.place, shape, expected(format, &naming, track.place, shape, &track));
        let mut together = decoder.decode_with(track.place, &reads, hint.as_ref());
        let out_of_work = together.out_of_work;
        let is_news = |sector: &Sector| {
            sector.status.is_right()
                && track.sector(sector.id.sector).is_none_or(|old| !old.status.is_right() && !old.conflict)
        };
        together.sectors.retain(|sector| is_news(sector) || track.sector(sector.id.sector).is_some());
        let found: Vec<Sector> = together.sectors.iter().filter(|sector| is_news(sector)).cloned().collect();
        if !found.is_empty() {
            // The rest are there only to show how this reading is turned against the other.
            together
                .sectors
                .iter_mut()
                .filter(|sector| !found.contains(sector))
                .for_each(|sector| sector.status = Status::Missing);
            together.sectors.iter_mut().for_each(|sector| sector.source = Some(usize::MAX));
            let versions = if track.layout.is_some() {
                [(0, track.clone()), (1, together)]
            } else {
                [(1, together), (0, track.clone())]
            };
            track = join(track.place, &versions);
            for sector in track.sectors.iter_mut().filter(|sector| sector.source == Some(usize::MAX)) {
                sector.source = found
                    .iter()
                    .find(|new| new.id.sector == sector.id.sector)
                    .and_then(|new| sources.get(new.source?).copied());
            }
            track.sectors.retain(|sector| sector.status != Status::Missing);
        }
        track.out_of_work = out_of_work;
        Ok(track)
    })
}
