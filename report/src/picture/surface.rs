//! Each side of a disk as it lies under the head, with every sector at its true angle.
//!
//! Each head gets a square panel, two to a row. A track is first painted as a list of colours, one for each
//! step of angle. Each pixel of the panel then looks up its ring and its step. Lengths are in pixels.

use std::f64::consts::TAU;
use std::ops::Range;

use fluxlock_formats::Disk;
use fluxlock_formats::codec::{Place, Sector, Status, Track};

use super::canvas::{Canvas, LINE_HEIGHT, Size};
use super::palette::{
    self, BAD, Colour, DOUBTFUL, FAINT, GOOD, GREY, INK, MISSING, NO_DATA, PAPER, RECOVERED,
};

/// The side of one head's panel.
const PANEL: usize = 580;

/// The radii of the rim and of the innermost track.
const OUTER_RADIUS: usize = 256;
const INNER_RADIUS: usize = 96;

/// A picture of one side is wider than its panel, to hold the legend.
const WIDTH_FOR_ONE_HEAD: usize = 780;

const TOP_MARGIN: usize = 8;
const LEFT_MARGIN: usize = 12;

/// A file may claim any number of heads. Only this many are drawn, which bounds the size of the picture.
const MOST_HEADS: usize = 32;

/// A capture of fewer cylinders than this is drawn as if it had this many, so that its tracks look like rings.
const FEWEST_RINGS: usize = 4;

/// Rings that are at least `NARROWEST_PARTED_RING` wide are parted by a white line of `PARTING`.
const NARROWEST_PARTED_RING: f64 = 3.5;
const PARTING: f64 = 0.7;

/// The steps of angle in which a track is painted. That is more than the rim has pixels.
const STEPS: usize = 2048;

/// A sector's arc runs from its ID field to the end of its checksum. To place a payload byte within it, these
/// are taken as the bytes before and after the payload. They are those of an IBM sector; for any other
/// layout the error is a few pixels.
const BYTES_BEFORE_PAYLOAD: usize = 46;
const BYTES_AFTER_PAYLOAD: usize = 2;

/// A sector without a known angle is drawn over this part of its share of the track, to leave a gap.
const PART_OF_SHARE: Range<f32> = 0.06..0.94;

/// Where several tracks share a ring, the colour that comes later here is the one that is shown.
const BY_SEVERITY: [Colour; 9] = [FAINT, PAPER, GREY, GOOD, RECOVERED, NO_DATA, BAD, DOUBTFUL, MISSING];

const LEGEND: [(Colour, &str); 8] = [
    (GOOD, "good"),
    (RECOVERED, "recovered"),
    (BAD, "bad"),
    (DOUBTFUL, "doubtful bytes"),
    (NO_DATA, "no data"),
    (MISSING, "missing"),
    (GREY, "unknown layout"),
    (FAINT, "blank"),
];

#[derive(Clone, Copy)]
pub(crate) struct Point {
    pub x: usize,
    pub y: usize,
}

/// Where one track lies in the picture.
pub(crate) struct Ring {
    pub centre: Point,
    /// The radius of the middle of the ring.
    pub radius: f64,
    pub width: f64,
}

/// The plan of the picture of one disk.
pub(crate) struct Surface<'a> {
    disk: &'a Disk,
    /// The lines of text above the panels.
    titles: &'a [String],
    heads: Vec<u8>,
    cylinders: Range<u16>,
}

impl<'a> Surface<'a> {
    pub(crate) fn new(disk: &'a Disk, titles: &'a [String]) -> Self {
        let mut heads: Vec<u8> = disk.tracks().iter().map(|track| track.place.head).collect();
        heads.sort_unstable();
        heads.dedup();
        heads.truncate(MOST_HEADS);
        let first = disk.tracks().first().map_or(0, |track| track.place.cylinder);
        let last = disk.tracks().last().map_or(0, |track| track.place.cylinder);
        Self { disk, titles, heads, cylinders: first..last.saturating_add(1) }
    }

    /// Where the track at `place` is drawn.
    pub(crate) fn ring(&self, place: Place) -> Ring {
        let tracks_from_rim = f64::from(place.cylinder.saturating_sub(self.cylinders.start));
        let width = self.track_pitch();
        let radius = OUTER_RADIUS as f64 - (tracks_from_rim + 0.5) * width;
        Ring { centre: self.centre(place.head), radius, width }
    }

    pub(crate) fn draw(&self) -> Canvas {
        let width = if self.heads.len() > 1 { 2 * PANEL } else { WIDTH_FOR_ONE_HEAD };
        let legend_top = self.panels_top() + self.heads.len().div_ceil(2) * PANEL;
        let mut canvas = Canvas::new(Size { width, height: legend_top + 3 * LINE_HEIGHT });
        for (line, title) in self.titles.iter().enumerate() {
            canvas.text(LEFT_MARGIN, TOP_MARGIN + line * LINE_HEIGHT, title);
        }
        for &head in &self.heads {
            self.draw_rings(&mut canvas, head);
            self.draw_labels(&mut canvas, head);
        }
        canvas.legend(LEFT_MARGIN, legend_top, &LEGEND);
        canvas.text(LEFT_MARGIN, legend_top + LINE_HEIGHT + 4, self.note_on_angles());
        canvas
    }

    /// The distance from one track to the next.
    fn track_pitch(&self) -> f64 {
        (OUTER_RADIUS - INNER_RADIUS) as f64 / self.cylinders.len().max(FEWEST_RINGS) as f64
    }

    fn panels_top(&self) -> usize {
        TOP_MARGIN + self.titles.len() * LINE_HEIGHT
    }

    fn centre(&self, head: u8) -> Point {
        let panel = self.heads.iter().position(|&known| known == head).unwrap_or(0);
        Point { x: panel % 2 * PANEL + PANEL / 2, y: self.panels_top() + panel / 2 * PANEL + PANEL / 2 }
    }

    fn note_on_angles(&self) -> &'static str {
        let mut sectors = self.disk.tracks().iter().flat_map(|track| &track.sectors);
        if sectors.any(|sector| sector.angle.is_some()) {
            "Angles are in degrees after the index."
        } else {
            "The file holds no angles, so sectors are spread evenly in their order."
        }
    }

    /// The colours of each ring of one side, from the rim inward. A ring is at least one pixel wide, so on a
    /// rigid disk it stands for several tracks, and shows the worst of them.
    fn paint_rings(&self, head: u8) -> Vec<Vec<Colour>> {
        let ring_count = self.cylinders.len().min(OUTER_RADIUS - INNER_RADIUS);
        let mut rings = vec![vec![FAINT; STEPS]; ring_count];
        let severity = |colour: &Colour| BY_SEVERITY.iter().position(|known| known == colour);
        for track in self.disk.tracks().iter().filter(|track| track.place.head == head) {
            let tracks_from_rim = usize::from(track.place.cylinder - self.cylinders.start);
            let index = (tracks_from_rim * ring_count).checked_div(self.cylinders.len());
            let Some(ring) = index.and_then(|index| rings.get_mut(index)) else { continue };
            for (old, new) in ring.iter_mut().zip(paint_track(track)) {
                *old = std::cmp::max_by_key(*old, new, severity);
            }
        }
        rings
    }

    fn draw_rings(&self, canvas: &mut Canvas, head: u8) {
        let rings = self.paint_rings(head);
        let ring_width = self.track_pitch() * self.cylinders.len() as f64 / rings.len() as f64;
        let centre = self.centre(head);
        let rim = OUTER_RADIUS as f64;
        for y in 0..=2 * OUTER_RADIUS {
            for x in 0..=2 * OUTER_RADIUS {
                let right = x as f64 - rim;
                let up = rim - y as f64;
                let rings_from_rim = (rim - right.hypot(up)) / ring_width;
                let is_parting =
                    ring_width >= NARROWEST_PARTED_RING && rings_from_rim.fract() * ring_width <= PARTING;
                if rings_from_rim < 0.0 || is_parting {
                    continue;
                }
                let Some(ring) = rings.get(rings_from_rim as usize) else { continue };
                // The index is at the top, and angles grow clockwise.
                let angle = (right.atan2(up) / TAU).rem_euclid(1.0);
                let colour = ring[(angle * STEPS as f64) as usize % STEPS];
                canvas.dot(centre.x + x - OUTER_RADIUS, centre.y + y - OUTER_RADIUS, colour);
            }
        }
    }

    /// Writes the angles around the rim, and the head and its cylinders in the hub.
    fn draw_labels(&self, canvas: &mut Canvas, head: u8) {
        let Point { x, y } = self.centre(head);
        canvas.rectangle(x, y - OUTER_RADIUS - 8, 1, 8, INK);
        canvas.centred_text(x, y - OUTER_RADIUS - 26, "index");
        canvas.text(x + OUTER_RADIUS + 5, y - 8, "90");
        canvas.centred_text(x, y + OUTER_RADIUS + 4, "180");
        canvas.text(x - OUTER_RADIUS - 26, y - 8, "270");
        canvas.centred_text(x, y - 28, &format!("Head {head}"));
        canvas.centred_text(x, y - 4, &format!("cylinder {} outside,", self.cylinders.start));
        canvas.centred_text(x, y + 14, &format!("{} inside", self.cylinders.end - 1));
    }
}

/// The colour of a track at each step of angle.
fn paint_track(track: &Track) -> Vec<Colour> {
    if track.sectors.is_empty() {
        let is_blank = track.peaks.is_empty();
        return vec![if is_blank { FAINT } else { GREY }; STEPS];
    }
    let mut ring = vec![PAPER; STEPS];
    let mut arcs: Vec<(&Sector, Range<f32>)> = track.sectors.iter().zip(sector_arcs(track)).collect();
    // The arc of a missing sector is only a guess, so it is painted first and found sectors go over it.
    arcs.sort_by_key(|(sector, _)| sector.status != Status::Missing);
    for (sector, arc) in arcs {
        paint_arc(&mut ring, arc.clone(), palette::of_status(sector.status));
        for bytes in &sector.doubtful {
            let doubtful = angle_of_byte(sector, &arc, bytes.start)..angle_of_byte(sector, &arc, bytes.end);
            paint_arc(&mut ring, doubtful, DOUBTFUL);
        }
    }
    ring
}

/// Paints the steps of `ring` that `arc` covers. The arc may cross the index.
fn paint_arc(ring: &mut [Colour], arc: Range<f32>, colour: Colour) {
    let first = (arc.start.rem_euclid(1.0) * STEPS as f32) as usize;
    let length = ((arc.end - arc.start).clamp(0.0, 1.0) * STEPS as f32) as usize;
    for step in first..=first + length {
        ring[step % STEPS] = colour;
    }
}

/// The angle of one `byte` of the payload of a sector that covers `arc`.
fn angle_of_byte(sector: &Sector, arc: &Range<f32>, byte: usize) -> f32 {
    let bytes_to_end = (sector.size + BYTES_AFTER_PAYLOAD).saturating_sub(byte);
    let bytes_in_arc = BYTES_BEFORE_PAYLOAD + sector.size + BYTES_AFTER_PAYLOAD;
    arc.end - (arc.end - arc.start) * bytes_to_end as f32 / bytes_in_arc as f32
}

/// The arc of each sector. Sectors without a known angle share the room between their neighbours evenly.
fn sector_arcs(track: &Track) -> Vec<Range<f32>> {
    let mut arcs: Vec<Range<f32>> = Vec::new();
    // A group is either one sector with an angle, or all the sectors in a row that have none.
    for group in track.sectors.chunk_by(|a, b| a.angle.is_none() && b.angle.is_none()) {
        if let Some(known) = &group[0].angle {
            arcs.push(known.clone());
            continue;
        }
        let next = track.sectors.get(arcs.len() + group.len());
        let start = arcs.last().map_or(0.0, |previous| previous.end);
        let end = next.and_then(|next| next.angle.as_ref()).map_or(1.0, |next| next.start);
        let share = (end - start).max(0.0) / group.len() as f32;
        for index in 0..group.len() {
            let at = |part: f32| start + share * (index as f32 + part);
            arcs.push(at(PART_OF_SHARE.start)..at(PART_OF_SHARE.end));
        }
    }
    arcs
}
