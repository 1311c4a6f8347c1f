//! Each side of a disk as it lies under the head, with sectors at their true angle.

use std::f64::consts::TAU;
use std::ops::Range;

use fluxlock_formats::Disk;
use fluxlock_formats::codec::{Place, Status, Track};

use super::canvas::{Canvas, Colour, INK, LINE, PAPER};
use super::{BAD, DOUBTFUL, FAINT, GOOD, GREY, MISSING, NO_DATA, RECOVERED, colour};

const PANEL: usize = 580;
const OUTER: f64 = 256.0;
const INNER: f64 = 96.0;

/// Steps of angle in which a track is painted.
const STEPS: usize = 2048;

pub(crate) struct Surface<'a> {
    disk: &'a Disk,
    heads: Vec<u8>,
    cylinders: Range<u16>,
}

impl<'a> Surface<'a> {
    pub(crate) fn new(disk: &'a Disk) -> Self {
        let mut heads: Vec<u8> = disk.tracks().iter().map(|track| track.place.head).collect();
        heads.sort_unstable();
        heads.dedup();
        heads.truncate(32);
        let cylinder = |track: Option<&Track>| track.map_or(0, |track| track.place.cylinder);
        Self {
            disk,
            heads,
            cylinders: cylinder(disk.tracks().first())..cylinder(disk.tracks().last()).saturating_add(1),
        }
    }

    fn pitch(&self) -> f64 {
        (OUTER - INNER) / self.cylinders.len().max(4) as f64
    }

    /// The centre, radius and width of a track's ring, under `titles` lines of title.
    pub(crate) fn ring(&self, place: Place, titles: usize) -> ((usize, usize), f64, f64) {
        let panel = self.heads.iter().position(|&head| head == place.head).unwrap_or(0);
        let centre = (panel % 2 * PANEL + PANEL / 2, 8 + titles * LINE + panel / 2 * PANEL + PANEL / 2);
        (
            centre,
            OUTER - (f64::from(place.cylinder.saturating_sub(self.cylinders.start)) + 0.5) * self.pitch(),
            self.pitch(),
        )
    }

    pub(crate) fn draw(&self, titles: &[String]) -> Canvas {
        let bottom = 8 + titles.len() * LINE + self.heads.len().div_ceil(2) * PANEL;
        let mut canvas = Canvas::new(if self.heads.len() > 1 { 2 * PANEL } else { 780 }, bottom + 3 * LINE);
        titles.iter().enumerate().for_each(|(line, title)| canvas.text(12, 8 + line * LINE, title));
        for &head in &self.heads {
            let ((x, y), ..) = self.ring(Place::new(0, head), titles.len());
            self.side(&mut canvas, head, x, y);
        }
        let legend = [
            (GOOD, "good"),
            (RECOVERED, "recovered"),
            (BAD, "bad"),
            (DOUBTFUL, "doubtful bytes"),
            (NO_DATA, "no data"),
            (MISSING, "missing"),
            (GREY, "unknown layout"),
            (FAINT, "blank"),
        ];
        canvas.legend(12, bottom, &legend);
        let is_true =
            self.disk.tracks().iter().flat_map(|track| &track.sectors).any(|sector| sector.angle.is_some());
        canvas.text(
            12,
            bottom + LINE + 4,
            if is_true {
                "Angles are in degrees after the index."
            } else {
                "The file holds no angles, so sectors are spread evenly in their order."
            },
        );
        canvas
    }

    fn side(&self, canvas: &mut Canvas, head: u8, centre_x: usize, centre_y: usize) {
        // Where tracks are finer than pixels, a ring shows the worst of them.
        let rings = self.cylinders.len().min((OUTER - INNER) as usize);
        let mut painted = vec![vec![FAINT; STEPS]; rings];
        let severity = |colour: &Colour| {
            [FAINT, PAPER, GREY, GOOD, RECOVERED, NO_DATA, BAD, DOUBTFUL, MISSING]
                .iter()
                .position(|known| known == colour)
        };
        for track in self.disk.tracks().iter().filter(|track| track.place.head == head) {
            let ring =
                usize::from(track.place.cylinder - self.cylinders.start) * rings / self.cylinders.len();
            for (old, new) in painted.get_mut(ring).into_iter().flatten().zip(paint(track)) {
                *old = std::cmp::max_by_key(*old, new, severity);
            }
        }
        let width = self.pitch() * self.cylinders.len() as f64 / rings as f64;
        for (x, y) in (0..=2 * OUTER as usize).flat_map(|y| (0..=2 * OUTER as usize).map(move |x| (x, y))) {
            let (right, up) = (x as f64 - OUTER, OUTER - y as f64);
            let inward = (OUTER - right.hypot(up)) / width;
            if let Some(ring) = painted
                .get(inward as usize)
                .filter(|_| inward >= 0.0 && (width < 3.5 || inward.fract() * width > 0.7))
            {
                canvas.dot(
                    centre_x + x - OUTER as usize,
                    centre_y + y - OUTER as usize,
                    ring[((right.atan2(up) / TAU).rem_euclid(1.0) * STEPS as f64) as usize % STEPS],
                );
            }
        }
        let reach = OUTER as usize;
        canvas.rectangle(centre_x, centre_y - reach - 8, 1, 8, INK);
        canvas.centred(centre_x, centre_y - reach - 26, "index");
        canvas.text(centre_x + reach + 5, centre_y - 8, "90");
        canvas.centred(centre_x, centre_y + reach + 4, "180");
        canvas.text(centre_x - reach - 26, centre_y - 8, "270");
        canvas.centred(centre_x, centre_y - 28, &format!("Head {head}"));
        canvas.centred(centre_x, centre_y - 4, &format!("cylinder {} outside,", self.cylinders.start));
        canvas.centred(centre_x, centre_y + 14, &format!("{} inside", self.cylinders.end - 1));
    }
}

/// The colour of a track at each step of angle.
fn paint(track: &Track) -> Vec<Colour> {
    if track.sectors.is_empty() {
        return vec![if track.peaks.is_empty() { FAINT } else { GREY }; STEPS];
    }
    let mut ring = vec![PAPER; STEPS];
    let mut arc = |turns: Range<f32>, colour: Colour| {
        let start = (turns.start.rem_euclid(1.0) * STEPS as f32) as usize;
        (start..=start + ((turns.end - turns.start).clamp(0.0, 1.0) * STEPS as f32) as usize)
            .for_each(|step| ring[step % STEPS] = colour);
    };
    let mut arcs: Vec<_> = track.sectors.iter().zip(angles(track)).collect();
    // Found sectors go over the guessed places of missing ones.
    arcs.sort_by_key(|(sector, _)| sector.status != Status::Missing);
    for (sector, turns) in arcs {
        arc(turns.clone(), colour(sector.status));
        let at = |byte: usize| {
            turns.end
                - (turns.end - turns.start) * (sector.size + 2).saturating_sub(byte) as f32
                    / (sector.size + 48) as f32
        };
        sector.doubtful.iter().for_each(|bytes| arc(at(bytes.start)..at(bytes.end), DOUBTFUL));
    }
    ring
}

/// Where each sector lies. Those without an angle share the room between their neighbours.
fn angles(track: &Track) -> Vec<Range<f32>> {
    let mut angles: Vec<Range<f32>> = Vec::new();
    for run in track.sectors.chunk_by(|a, b| a.angle.is_none() && b.angle.is_none()) {
        let (from, next) =
            (angles.last().map_or(0.0, |before| before.end), track.sectors.get(angles.len() + run.len()));
        let share = (next.and_then(|next| next.angle.as_ref()).map_or(1.0, |next| next.start) - from)
            .max(0.0)
            / run.len() as f32;
        angles.extend(run.iter().zip(0u16..).map(|(sector, at)| {
            sector
                .angle
                .clone()
                .unwrap_or(from + share * (f32::from(at) + 0.06)..from + share * (f32::from(at) + 0.94))
        }));
    }
    angles
}
