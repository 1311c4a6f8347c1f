//! One turn of cells that stands for a whole capture: the best turn, with the sectors that read
//! well only on another spliced in. Everything else stays as it was written.

use alloc::vec::Vec;
use core::cmp::Reverse;

use crate::clock::histogram::Histogram;
use crate::code::BYTE;
use crate::decode::{Capture, Turn, apart};
use crate::layout::{Field, FieldKind, Hole, Layout, Site, Specimen};
use crate::{
    Bitstream, CellWriter, Cells, Clocked, Encoding, Flux, Gains, Nanos, Sector, Status, Track, TurnReading,
};

/// The bytes of preamble that go in with a spliced field.
const SPLICED_PREAMBLE: usize = 4;

impl Track {
    /// The cells of the turn of `flux` on which most sectors read, at the track's proper speed.
    ///
    /// A track without a layout is clocked at whatever rate fits it, and a blank one at `blank_cell`.
    pub fn best_turn(&self, flux: &Flux, blank_cell: Nanos) -> Bitstream {
        let capture = self.capture(flux);
        let tick = flux.tick().0;
        let (turn, cell, mut gains) = match &self.setting {
            Some(setting) => {
                let mut best = None;
                self.read_turns_of(&capture, Gains::default(), &mut |reading: TurnReading<'_>| {
                    let intact = reading.fields.iter().filter(|field| field.intact).count();
                    let rank = (reading.whole, intact, Reverse(reading.number));
                    if best.is_none_or(|(best, _)| rank > best) {
                        best = Some((rank, reading.turn));
                    }
                });
                (best.map(|(_, turn)| turn), setting.cell, Gains::default())
            }
            None => (
                None,
                Histogram::new(flux.times()).common_cell().map_or(blank_cell, |ticks| Nanos(ticks * tick)),
                Gains::default(),
            ),
        };
        if self.setting.is_none() && self.peaks.is_empty() {
            // There is no clock in noise to follow.
            gains = Gains::new(0.0, 0.0);
        }
        let turn = turn.unwrap_or(capture.turns[capture.first_whole_turn()]);
        let cell = Nanos(cell.0.max(turn.period * tick / 1e6));
        let is_unknown = self.setting.is_none() && !self.peaks.is_empty() && capture.holes.is_none();
        if is_unknown && let Some(ring) = crate::write::ring::closed(&capture, turn, cell) {
            return ring;
        }
        let clocked = Clocked::of_times(
            capture.flux.between(turn.time(-0.01), turn.time(1.01)),
            flux.tick(),
            cell,
            gains,
            1 << 20,
        );
        let mut stream = cut(&capture, &clocked, turn, cell);
        if let (Some(offset), Some(holes)) =
            (self.setting.as_ref().and_then(|setting| setting.slot_offset), self.holes)
        {
            // The capture had one pulse a turn, so the holes are put where the sectors show them.
            let slots = (0..holes).map(f64::from).chain([f64::from(holes) - 0.5]);
            let len = stream.cells.len() as f64;
            stream.pulses =
                slots.map(|slot| ((slot + offset) / f64::from(holes) * len % len) as usize).collect();
            stream.pulses.sort_unstable();
        }
        stream.cell = self.speed.map_or(cell, |speed| speed.rate.cell());
        stream
    }

    /// Makes `stream`, which holds this track, read as the track does, and marks its weak bits.
    /// Recovered sectors are written only with `repair`.
    ///
    /// Gives the sectors that still read otherwise: those whose fields overlap, and the recovered
    /// ones that were left.
    pub fn splice_into(&self, stream: &mut Bitstream, repair: bool) -> Vec<&Sector> {
        let Some(layout) = self.layout.as_deref().filter(|_| !stream.cells.is_empty()) else {
            return Vec::new();
        };
        let own = || {
            self.sectors.iter().filter(|sector| sector.encoding.is_none() && sector.status < Status::NoData)
        };
        let mut ring = Ring::read(self, layout, stream);
        let wrong: Vec<&Sector> = own().filter(|sector| !ring.reads_as(sector)).collect();
        let before = stream.cells.clone();
        for sector in wrong.iter().filter(|sector| repair || sector.status != Status::Recovered) {
            ring.overwrite(self, layout, sector, &mut stream.cells);
        }
        if stream.cells != before {
            let after = Ring::read(self, layout, stream);
            let harmed = |sector: &Sector| ring.reads_as(sector) && !after.reads_as(sector);
            if own().any(harmed) {
                stream.cells = before;
            } else {
                ring = after;
            }
        }
        if stream.weak.is_empty() {
            stream.weak = own()
                .flat_map(|sector| ring.weak_cells(sector))
                .filter(|weak| weak.end <= ring.len)
                .collect();
        }
        own().filter(|sector| !ring.reads_as(sector)).collect()
    }

    /// Lengthens `stream` to `cells` in the gap before the index, or before a sector that crosses it.
    pub fn lengthen(&self, stream: &mut Bitstream, cells: usize) {
        let len = stream.cells.len();
        let Some(extra) = cells.checked_sub(len).filter(|&extra| extra > 0) else { return };
        let crossing =
            self.sectors.iter().filter_map(|sector| sector.angle.as_ref()).find(|angle| angle.end > 0.999);
        let preamble = if self.encoding() == Some(Encoding::Fm) { 8 } else { 14 };
        let at = crossing.map_or(len, |angle| {
            ((f64::from(angle.start) * len as f64) as usize).saturating_sub(preamble * BYTE).min(len)
        });
        // Two bytes of gap, repeated, are legal cells in whatever encoding the gap has.
        let gap = stream.cells.get(at.saturating_sub(2 * BYTE), 32);
        let mut out = CellWriter::default();
        out.append(&stream.cells, 0..at);
        for done in (0..extra).step_by(32) {
            let count = (extra - done).min(32) as u32;
            out.push(gap >> (32 - count), count);
        }
        out.append(&stream.cells, at..len);
        stream.cells = out.finish();
        let weak = stream.weak.iter_mut().flat_map(|weak| [&mut weak.start, &mut weak.end]);
        let places =
            weak.chain(&mut stream.pulses).chain(stream.changes.iter_mut().map(|change| &mut change.0));
        places.filter(|place| **place > at).for_each(|place| *place = place.saturating_add(extra));
    }
}

/// The cells of `turn`, blank where the flux has no transitions.
fn cut(capture: &Capture<'_>, clocked: &Clocked<'_>, turn: Turn, cell: Nanos) -> Bitstream {
    let cell_ticks = cell.0 / capture.flux.tick().0;
    let first = clocked.times.first().map_or(turn.time(1.0), |&time| f64::from(time));
    // A transition lies at the end of its cell.
    let lead = (((first - turn.start) / cell_ticks - 0.5).max(0.0) as usize).min(1 << 20);
    let cell_at = |time: f64| if time < first { 0 } else { clocked.cell_at(time) + 1 };
    let start = cell_at(turn.start);
    let mut out = CellWriter::default();
    out.push_blank(lead);
    out.append(clocked.cells(), start..cell_at(turn.time(1.0)).min(start + (1 << 21)).max(start));
    let mut stream = Bitstream::new(out.finish(), cell);
    if let Some(holes) = &capture.holes {
        let within = holes.marks.iter().filter(|mark| (-0.004..0.996).contains(&turn.angle(mark.0)));
        let mut times: Vec<f64> = within.clone().map(|mark| mark.0).collect();
        times.extend(
            within.filter(|mark| mark.1 == Some(holes.count - 1)).map(|mark| mark.0 + holes.slot / 2.0),
        );
        stream.pulses = times
            .into_iter()
            .map(|time| (lead + cell_at(time)).saturating_sub(start) * usize::from(time > turn.start))
            .collect();
        stream.pulses.sort_unstable();
    }
    stream
}

/// The fields of a ring of cells.
struct Ring {
    fields: Vec<Field>,
    len: usize,
}

impl Ring {
    fn read(track: &Track, layout: &dyn Layout, stream: &Bitstream) -> Self {
        let len = stream.cells.len();
        let mut twice = CellWriter::default();
        twice.append(&stream.cells, 0..len);
        twice.append(&stream.cells, 0..len);
        let offset = track.setting.as_ref().and_then(|setting| setting.slot_offset).unwrap_or(0.0);
        let count = layout.holes().unwrap_or(0);
        let hole = |number: u8| {
            let even = ((f64::from(number) + offset) / f64::from(count) * len as f64) as usize;
            let near = stream
                .pulses
                .iter()
                .copied()
                .find(|pulse| pulse.abs_diff(even) < len / usize::from(count) / 4);
            Hole { cell: near.unwrap_or(even), number: Some(number) }
        };
        let holes: Vec<Hole> = (0..count).map(hole).collect();
        Self { fields: layout.parse(&twice.finish(), &Site::new(track.place, &holes)), len }
    }

    /// The sector's first field, and its data field.
    fn find(&self, sector: &Sector) -> Option<(&Field, Option<&Field>)> {
        let near = |field: &Field| {
            sector.angle.as_ref().is_none_or(|angle| {
                apart(angle.start.into(), field.cells.start as f64 / self.len as f64) < 0.014
            })
        };
        let names_it =
            |field: &Field| field.id == Some(sector.id) && (field.intact || field.kind == FieldKind::Data);
        let at = self.fields.iter().position(|field| names_it(field) && near(field))?;
        let data = self.fields[at..]
            .iter()
            .take(2)
            .find(|field| field.kind == FieldKind::Data && field.id == Some(sector.id));
        Some((&self.fields[at], data))
    }

    fn reads_as(&self, sector: &Sector) -> bool {
        self.find(sector).and_then(|(_, data)| data).is_some_and(|data| {
            data.intact == sector.status.is_right() && data.data == sector.data && data.mark == sector.mark
        })
    }

    fn overwrite(
        &self,
        track: &Track,
        layout: &dyn Layout,
        sector: &Sector,
        cells: &mut Cells,
    ) -> Option<()> {
        let specimen = Specimen::new(layout, track.place, sector)?;
        let (first, data) = (&specimen.first, specimen.data.as_ref()?);
        // Where the ID reads, only the data is replaced, as a controller would do.
        let (from, at) = match self.find(sector) {
            Some((_, Some(found))) => (data, found.cells.start),
            Some((found, None)) => (data, found.cells.start + data.cells.start - first.cells.start),
            None => (first, (f64::from(sector.angle.as_ref()?.start) * self.len as f64) as usize),
        };
        let lead = usize::from(from.preamble).min(SPLICED_PREAMBLE) * BYTE;
        let patch = specimen.cells.slice(from.cells.start.checked_sub(lead)?..data.cells.end + BYTE / 2);
        cells.overwrite_ring((at + self.len - lead % self.len) % self.len, &patch);
        Some(())
    }

    fn weak_cells(&self, sector: &Sector) -> Vec<core::ops::Range<usize>> {
        let Some((_, Some(data))) = self.find(sector) else { return Vec::new() };
        sector.weak.iter().map(|weak| data.cell_of(weak.start)..data.cell_of(weak.end)).collect()
    }
}
