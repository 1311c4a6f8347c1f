//! Writing IBM tracks.

use alloc::vec::Vec;
use core::ops::Range;

use super::standard::{CRC_BYTES, ID_BYTES, MarkStyle, Standard};
use super::{ID_MARK, INDEX_MARK, Ibm, MFM_INDEX_SYNC, MFM_SYNC, crc, fm_mark, thrice};
use crate::code::clocked_bits::CELLS_PER_BYTE;
use crate::{Bitstream, CellWriter, Encoding, Sector, Speed, Status};

/// The cells that lead from an FM sector back into an MFM gap, and their number.
const BACK_TO_MFM: u64 = 0b01_0100_0100_0100;
const BACK_TO_MFM_CELLS: u32 = 14;

/// Above this rate, in kbit/s, a floppy is recorded perpendicularly.
const PERPENDICULAR_RATE: f64 = 900.0;

/// The index mark is left out before gap 3 gets shorter than this many bytes.
const TIGHT_GAP_3: usize = 8;

/// Gap 3 is never shorter than this many bytes, even if the track then outgrows a turn.
const SHORTEST_GAP_3: usize = 2;

/// On a full track, gap 4a is cut to one part in this many.
const FULL_TRACK_GAP_4A_DIVISOR: usize = 5;

/// The gaps of an IBM track, in bytes. One that is `None` takes its standard length, or less if the
/// track is full.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Gaps {
    /// Whether the track starts with an index mark.
    pub index_mark: bool,
    /// Gap 4a, from the index to the first sync field.
    pub after_index: Option<u16>,
    /// Gap 1, after the index mark.
    pub after_index_mark: Option<u16>,
    /// Gap 2, between an ID and its data.
    pub after_id: Option<u16>,
    /// Gap 3, between sectors.
    pub after_data: Option<u16>,
    /// The byte that fills them: FF in FM and 4E in MFM, unless given.
    pub fill: Option<u8>,
}

impl Default for Gaps {
    fn default() -> Self {
        Self {
            index_mark: true,
            after_index: None,
            after_index_mark: None,
            after_id: None,
            after_data: None,
            fill: None,
        }
    }
}

impl Ibm {
    /// One turn that holds `sectors`, with as much of the standard gaps as there is room for.
    pub(super) fn write_turn(&self, sectors: &[Sector], speed: Speed) -> Bitstream {
        let standard = self.standard();
        let fill = self.fill();
        let turn = speed.cells_per_turn();
        let mut after_id = self.gaps.after_id;
        if after_id.is_none() && speed.rate.0 > PERPENDICULAR_RATE {
            after_id = standard.after_id_if_perpendicular;
        }
        let fields: usize = sectors.iter().map(|sector| self.sector_bytes(sector, after_id)).sum();
        let spare = (turn / CELLS_PER_BYTE).saturating_sub(fields);

        let mut out = CellWriter::default();
        self.write_lead(&mut out, spare, sectors.len());
        // The last gap gets a share of its own, for a drive that turns a little fast.
        let share =
            (spare.saturating_sub(out.len() / CELLS_PER_BYTE) / (sectors.len() + 1)).max(SHORTEST_GAP_3);
        let mut weak = Vec::new();
        for sector in sectors {
            if sector.status == Status::Missing {
                self.encoding.fill(&mut out, fill, self.sector_bytes(sector, after_id));
            } else {
                self.write_fields(&mut out, sector, after_id);
                weak.extend(self.weak_cells(sector, out.len()));
            }
            let usual =
                standard.after_data[usize::from(sector.id.size_code).min(standard.after_data.len() - 1)];
            self.encoding.fill(&mut out, fill, self.gaps.after_data.map_or(usual.min(share), usize::from));
        }
        self.encoding.pad(&mut out, fill, turn);
        Bitstream { weak, ..Bitstream::new(out.finish(), speed.rate.cell()) }
    }

    /// Adds all that comes before the first of `count` sectors, which leave `spare` bytes for gaps. On a full
    /// track the index mark and its gaps are given up first, since no controller needs them to read.
    fn write_lead(&self, out: &mut CellWriter, spare: usize, count: usize) {
        let standard = self.standard();
        let gaps = &self.gaps;
        let usual_lead = standard.after_index + standard.mark_bytes() + standard.after_index_mark;
        let has_room = spare >= usual_lead + count * gaps.after_data.map_or(TIGHT_GAP_3, usize::from);
        let after_index =
            if has_room { standard.after_index } else { standard.after_index / FULL_TRACK_GAP_4A_DIVISOR };
        self.encoding.fill(out, self.fill(), gaps.after_index.map_or(after_index, usize::from));
        let is_lead_given = gaps.after_index.is_some() || gaps.after_index_mark.is_some();
        if gaps.index_mark && (has_room || is_lead_given) {
            write_mark(out, standard, INDEX_MARK);
            let after_mark = gaps.after_index_mark.map_or(standard.after_index_mark, usize::from);
            self.encoding.fill(out, self.fill(), after_mark);
        }
    }

    /// The byte that fills the gaps.
    fn fill(&self) -> u8 {
        self.gaps.fill.unwrap_or(self.standard().fill)
    }

    /// The cells of the weak bytes of a bad sector, whose fields end at the cell `end`.
    fn weak_cells(&self, sector: &Sector, end: usize) -> Vec<Range<usize>> {
        if sector.status != Status::Bad {
            return Vec::new();
        }
        let is_doubled = self.is_doubled(sector);
        let byte = if is_doubled { 2 * CELLS_PER_BYTE } else { CELLS_PER_BYTE };
        let tail = if is_doubled { BACK_TO_MFM_CELLS as usize } else { 0 };
        let len = sector.data.len();
        let start = end - tail - (len + CRC_BYTES) * byte;
        let cells =
            |bytes: &Range<usize>| start + bytes.start.min(len) * byte..start + bytes.end.min(len) * byte;
        sector.weak.iter().map(cells).filter(|cells| !cells.is_empty()).collect()
    }

    /// Whether it is an FM sector on an MFM track, which takes two cells for each of its own.
    fn is_doubled(&self, sector: &Sector) -> bool {
        self.encoding == Encoding::Mfm && sector.encoding == Some(Encoding::Fm)
    }

    /// The bytes of this track that `sector` takes, without gap 3.
    fn sector_bytes(&self, sector: &Sector, after_id: Option<u16>) -> usize {
        if self.is_doubled(sector) {
            return 2 * Self::new(Encoding::Fm).sector_bytes(sector, None);
        }
        let standard = self.standard();
        let id_field = standard.mark_bytes() + ID_BYTES + CRC_BYTES;
        let payload = if sector.status == Status::NoData { 0 } else { sector.size };
        let data_field = standard.mark_bytes() + payload + CRC_BYTES;
        id_field + after_id.map_or(standard.after_id, usize::from) + data_field
    }

    /// Adds the ID field of `sector`, a gap of `after_id` bytes or the standard one, and its data field.
    pub(super) fn write_fields(&self, out: &mut CellWriter, sector: &Sector, after_id: Option<u16>) {
        if self.is_doubled(sector) {
            write_doubled(out, sector);
            return;
        }
        let encoding = self.encoding;
        let standard = self.standard();
        let check = |mark, bytes: &[u8]| crc(self.covered_syncs(mark), mark, bytes);
        let id = [sector.id.cylinder as u8, sector.id.head, sector.id.sector, sector.id.size_code];
        write_mark(out, standard, ID_MARK);
        encoding.write(out, &id);
        encoding.write(out, &check(ID_MARK, &id).to_be_bytes());
        encoding.fill(out, self.fill(), after_id.map_or(standard.after_id, usize::from));
        if sector.status.has_data() {
            let stored = sector.check_to_write(check(sector.mark, &sector.data).into()) as u16;
            write_mark(out, standard, sector.mark);
            encoding.write(out, &sector.data);
            encoding.write(out, &stored.to_be_bytes());
        } else {
            encoding.fill(out, self.fill(), standard.mark_bytes() + CRC_BYTES);
        }
    }
}

/// Adds an FM sector to a track of MFM.
fn write_doubled(out: &mut CellWriter, sector: &Sector) {
    let mut single = CellWriter::default();
    Ibm::new(Encoding::Fm).write_fields(&mut single, sector, None);
    let doubled = single.finish().doubled();
    // An empty bit keeps the first clock of FM clear of the last transition of MFM.
    out.push(0, 2);
    out.append(&doubled, 0..doubled.len());
    out.push(BACK_TO_MFM, BACK_TO_MFM_CELLS);
}

/// Adds a preamble, any sync bytes, and `mark`.
pub(super) fn write_mark(out: &mut CellWriter, standard: &Standard, mark: u8) {
    let encoding = standard.encoding;
    encoding.fill(out, 0, standard.preamble);
    match standard.mark_style {
        MarkStyle::OwnClocks => out.push(fm_mark(mark), CELLS_PER_BYTE as u32),
        MarkStyle::AfterSyncs => {
            let sync = if mark == INDEX_MARK { MFM_INDEX_SYNC } else { MFM_SYNC };
            out.push(thrice(sync), 3 * CELLS_PER_BYTE as u32);
            encoding.write(out, &[mark]);
        }
    }
}
