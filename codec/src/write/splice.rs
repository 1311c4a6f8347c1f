//! Changing a turn of cells in place: writing sectors into it, and lengthening its last gap.

use alloc::vec::Vec;
use core::ops::Range;

use crate::layout::{Field, FieldKind, Hole, Layout, Site, Specimen};
use crate::model::turn::{SAME_SECTOR, apart};
use crate::{Bitstream, CellWriter, Cells, Encoding, Sector, Status, Track};

/// The bytes of preamble that go in with a spliced field.
const SPLICED_PREAMBLE: usize = 4;

/// A sector that ends after this angle is taken to cross the index.
const AT_THE_INDEX: f32 = 0.999;

/// How long a preamble usually lasts, in bytes of MFM.
const USUAL_PREAMBLE: f64 = 12.0;

/// The bytes before a preamble that may hold its write splice.
const BEFORE_PREAMBLE: usize = 2;

/// The bytes of a gap that are repeated to lengthen it. They are legal cells in whatever code the gap has.
const REPEATED_BYTES: usize = 2;

impl Track {
    /// Makes `stream`, which holds this track, read as the track does, and marks its weak bits.
    /// Recovered sectors are written only with `repair`.
    ///
    /// Gives the sectors that still read otherwise: those whose fields overlap, and the recovered
    /// ones that were left.
    pub fn splice_into(&self, stream: &mut Bitstream, repair: bool) -> Vec<&Sector> {
        let Some(layout) = self.layout.as_deref() else { return Vec::new() };
        if stream.cells.is_empty() {
            return Vec::new();
        }
        let parsed = self.write_differing_sectors(layout, stream, repair);
        if stream.weak.is_empty() {
            let weak = self.spliceable_sectors().flat_map(|sector| parsed.weak_cells(sector));
            stream.weak = weak.filter(|weak| weak.end <= parsed.len).collect();
        }
        self.spliceable_sectors().filter(|sector| !parsed.reads_as(sector)).collect()
    }

    /// The sectors that have data, but for any in another encoding, which the track's layout cannot find.
    fn spliceable_sectors(&self) -> impl Iterator<Item = &Sector> {
        self.sectors.iter().filter(|sector| sector.encoding.is_none() && sector.status.has_data())
    }

    /// Writes each sector that reads otherwise in `stream`, and gives the fields that the stream then has.
    fn write_differing_sectors(
        &self,
        layout: &dyn Layout,
        stream: &mut Bitstream,
        repair: bool,
    ) -> ParsedTurn {
        let before = ParsedTurn::new(self, layout, stream);
        let original = stream.cells.clone();
        for sector in self.spliceable_sectors() {
            if !before.reads_as(sector)
                && (repair || sector.status != Status::Recovered)
                && let Some(patch) = before.patch_for(sector, self, layout)
            {
                stream.cells.overwrite_ring(patch.at, &patch.cells);
            }
        }
        if stream.cells == original {
            return before;
        }
        let after = ParsedTurn::new(self, layout, stream);
        if self.spliceable_sectors().any(|sector| before.reads_as(sector) && !after.reads_as(sector)) {
            // Mending one sector has harmed another that overlaps it, so nothing is mended.
            stream.cells = original;
            return before;
        }
        after
    }

    /// Lengthens `stream` to `cells` in the gap before the index, or before a sector that crosses it.
    pub fn lengthen(&self, stream: &mut Bitstream, cells: usize) {
        let len = stream.cells.len();
        if cells <= len {
            return;
        }
        let extra = cells - len;
        // A track without a layout is taken to have the commonest encoding.
        let encoding = self.encoding().unwrap_or(Encoding::ALL[0]);
        let at = self.end_of_last_gap(encoding, len);
        let gap_len = REPEATED_BYTES * encoding.cells_per_byte();
        let gap = stream.cells.get(at.saturating_sub(gap_len), gap_len as u32);

        let mut out = CellWriter::default();
        out.append(&stream.cells, 0..at);
        for done in (0..extra).step_by(gap_len) {
            let count = (extra - done).min(gap_len);
            out.push(gap >> (gap_len - count), count as u32);
        }
        out.append(&stream.cells, at..len);
        stream.cells = out.finish();

        let weak = stream.weak.iter_mut().flat_map(|weak| [&mut weak.start, &mut weak.end]);
        let changes = stream.changes.iter_mut().map(|(offset, _)| offset);
        for offset in weak.chain(changes).chain(&mut stream.pulses) {
            if *offset > at {
                *offset = offset.saturating_add(extra);
            }
        }
    }

    /// The cell at which the last gap of a turn of `len` cells ends: the index, or just before the preamble
    /// of a sector that crosses it.
    fn end_of_last_gap(&self, encoding: Encoding, len: usize) -> usize {
        let mut angles = self.sectors.iter().filter_map(|sector| sector.angle.as_ref());
        let Some(crossing) = angles.find(|angle| angle.end > AT_THE_INDEX) else { return len };
        let clearance = (USUAL_PREAMBLE * encoding.density()) as usize + BEFORE_PREAMBLE;
        cell_at(crossing.start, len).saturating_sub(clearance * encoding.cells_per_byte()).min(len)
    }
}

/// The cell at `angle`, in a turn of `len` cells.
fn cell_at(angle: f32, len: usize) -> usize {
    (f64::from(angle) * len as f64) as usize
}

/// The `count` sector holes of `stream`, the first of which lies `offset` slots into the turn. Each is at
/// the stream's pulse within a quarter of a slot, or else where even spacing puts it.
fn holes_of(stream: &Bitstream, count: u8, offset: f64) -> Vec<Hole> {
    let len = stream.cells.len();
    let hole = |number: u8| {
        let even = ((f64::from(number) + offset) / f64::from(count) * len as f64) as usize;
        let reach = len / usize::from(count) / 4;
        let pulse = stream.pulses.iter().copied().find(|pulse| pulse.abs_diff(even) < reach);
        Hole { cell: pulse.unwrap_or(even), number: Some(number) }
    };
    (0..count).map(hole).collect()
}

/// The fields of one turn of `len` cells. It is parsed twice over, so that a field may cross the index.
struct ParsedTurn {
    fields: Vec<Field>,
    len: usize,
}

/// The fields of one sector in a [`ParsedTurn`].
struct SectorFields<'a> {
    /// The ID field, or the data field where the layout has no other.
    first: &'a Field,
    data: Option<&'a Field>,
}

/// Cells to write over those from `at` on.
struct Patch {
    at: usize,
    cells: Cells,
}

impl ParsedTurn {
    fn new(track: &Track, layout: &dyn Layout, stream: &Bitstream) -> Self {
        let len = stream.cells.len();
        let mut twice = CellWriter::default();
        twice.append(&stream.cells, 0..len);
        twice.append(&stream.cells, 0..len);
        let holes = holes_of(stream, layout.holes().unwrap_or(0), track.slot_offset().unwrap_or(0.0));
        Self { fields: layout.parse(&twice.finish(), &Site::new(track.place, &holes)), len }
    }

    fn find(&self, sector: &Sector) -> Option<SectorFields<'_>> {
        let is_near = |field: &Field| {
            let own_angle = field.cells.start as f64 / self.len as f64;
            sector.angle.as_ref().is_none_or(|angle| apart(angle.start.into(), own_angle) < SAME_SECTOR)
        };
        let names_it =
            |field: &Field| field.id == Some(sector.id) && (field.intact || field.kind == FieldKind::Data);
        let at = self.fields.iter().position(|field| names_it(field) && is_near(field))?;
        let is_its_data = |field: &&Field| field.kind == FieldKind::Data && field.id == Some(sector.id);
        Some(SectorFields {
            first: &self.fields[at],
            data: self.fields[at..].iter().take(2).find(is_its_data),
        })
    }

    fn data_field(&self, sector: &Sector) -> Option<&Field> {
        self.find(sector)?.data
    }

    /// Whether the turn gives `sector` the data, mark and verdict that it has.
    fn reads_as(&self, sector: &Sector) -> bool {
        self.data_field(sector).is_some_and(|data| {
            data.intact == sector.status.is_right() && data.data == sector.data && data.mark == sector.mark
        })
    }

    /// The cells that write `sector` anew. Where its ID reads, only the data is replaced, as a controller
    /// would do. `None` if nothing shows where it belongs.
    fn patch_for(&self, sector: &Sector, track: &Track, layout: &dyn Layout) -> Option<Patch> {
        let specimen = Specimen::new(layout, track.place, sector)?;
        let first = &specimen.first;
        let data = specimen.data.as_ref()?;
        // The patch starts with the specimen's field `from`, which belongs at the cell `at`.
        let (from, at) = match self.find(sector) {
            Some(SectorFields { data: Some(found), .. }) => (data, found.cells.start),
            Some(found) => (data, found.first.cells.start + data.cells.start - first.cells.start),
            None => (first, cell_at(sector.angle.as_ref()?.start, self.len)),
        };
        let byte = layout.encoding().cells_per_byte();
        let preamble = usize::from(from.preamble).min(SPLICED_PREAMBLE) * byte;
        // Half a byte after the checksum goes in too, so that the splice falls clear of it.
        let cells = specimen.cells.slice(from.cells.start.checked_sub(preamble)?..data.cells.end + byte / 2);
        Some(Patch { at: (at % self.len + self.len - preamble % self.len) % self.len, cells })
    }

    fn weak_cells(&self, sector: &Sector) -> Vec<Range<usize>> {
        let Some(data) = self.data_field(sector) else { return Vec::new() };
        sector.weak.iter().flat_map(|weak| data.cells_of(weak)).collect()
    }
}
