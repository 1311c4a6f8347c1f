//! Writing IBM tracks.

use alloc::vec::Vec;
use core::ops::Range;

use super::{ID_MARK, INDEX_MARK, Ibm, MFM_INDEX_SYNC, MFM_SYNC, crc, fm_mark};
use crate::code::BYTE;
use crate::layout::{Framing, pad};
use crate::{Bitstream, CellWriter, Encoding, Sector, Speed, Status};

/// The cells that lead from an FM sector back into an MFM gap, and their number.
const BACK_TO_MFM: (u64, u32) = (0b01_0100_0100_0100, 14);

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

/// The lengths that IBM chose for an encoding.
struct Standard {
    fill: u8,
    preamble: usize,
    /// The mark with its sync bytes.
    mark: usize,
    after_index: usize,
    after_index_mark: usize,
    after_id: usize,
    /// By size code.
    after_data: [usize; 4],
    longest_gap: usize,
}

const fn standard(encoding: Encoding) -> Standard {
    match encoding {
        Encoding::Fm => Standard {
            fill: 0xFF,
            preamble: 6,
            mark: 1,
            after_index: 40,
            after_index_mark: 26,
            after_id: 11,
            after_data: [27, 42, 58, 138],
            longest_gap: 74,
        },
        Encoding::Mfm => Standard {
            fill: 0x4E,
            preamble: 12,
            mark: 4,
            after_index: 80,
            after_index_mark: 50,
            after_id: 22,
            after_data: [32, 54, 84, 116],
            longest_gap: 116,
        },
    }
}

pub(super) fn framing(encoding: Encoding) -> Framing {
    let standard = standard(encoding);
    let overhead = 2 * (standard.preamble + standard.mark + 2) + 4 + standard.after_id;
    Framing { preamble: standard.preamble, overhead, longest_gap: standard.longest_gap }
}

impl Ibm {
    pub(super) fn write_turn(&self, sectors: &[Sector], speed: Speed) -> Bitstream {
        let standard = standard(self.encoding);
        let fill = self.gaps.fill.unwrap_or(standard.fill);
        let turn = speed.cells_per_turn();
        // Perpendicular recording at 1 Mbit/s erases further ahead, and so needs a longer gap 2.
        let after_id =
            self.gaps.after_id.or((speed.rate.0 > 900.0 && self.encoding == Encoding::Mfm).then_some(41));
        let fields: usize = sectors.iter().map(|sector| self.sector_bytes(sector, after_id)).sum();
        let spare = (turn / BYTE).saturating_sub(fields);

        // On a full track the index mark and its gaps go first: no controller needs them to read.
        let usual_lead = standard.after_index + standard.preamble + standard.mark + standard.after_index_mark;
        let roomy = spare >= usual_lead + sectors.len() * self.gaps.after_data.map_or(8, usize::from);
        let given = self.gaps.after_index.or(self.gaps.after_index_mark).is_some();
        let mut out = CellWriter::default();
        let after_index = if roomy { standard.after_index } else { standard.after_index / 5 };
        self.encoding.fill(&mut out, fill, self.gaps.after_index.map_or(after_index, usize::from));
        if self.gaps.index_mark && (roomy || given) {
            write_mark(&mut out, self.encoding, INDEX_MARK);
            self.encoding.fill(
                &mut out,
                fill,
                self.gaps.after_index_mark.map_or(standard.after_index_mark, usize::from),
            );
        }
        // The last gap gets a share of its own, for a drive that turns a little fast.
        let share = (spare.saturating_sub(out.len() / BYTE) / (sectors.len() + 1)).max(2);
        let mut weak = Vec::new();
        for sector in sectors {
            if sector.status == Status::Missing {
                self.encoding.fill(&mut out, fill, self.sector_bytes(sector, after_id));
            } else {
                self.write_fields(&mut out, sector, after_id);
                weak.extend(self.weak_cells(sector, out.len()));
            }
            let usual = standard.after_data[usize::from(sector.id.size_code.min(3))];
            self.encoding.fill(&mut out, fill, self.gaps.after_data.map_or(usual.min(share), usize::from));
        }
        pad(self.encoding, &mut out, fill, turn);
        Bitstream { weak, ..Bitstream::new(out.finish(), speed.rate.cell()) }
    }

    /// The cells of the weak bytes of a bad sector, whose fields end at the cell `end`.
    fn weak_cells(&self, sector: &Sector, end: usize) -> Vec<Range<usize>> {
        if sector.status != Status::Bad {
            return Vec::new();
        }
        let (byte, tail) =
            if self.is_doubled(sector) { (2 * BYTE, BACK_TO_MFM.1 as usize) } else { (BYTE, 0) };
        let len = sector.data.len();
        let start = end - tail - (len + 2) * byte;
        let cells =
            |bytes: &Range<usize>| start + bytes.start.min(len) * byte..start + bytes.end.min(len) * byte;
        sector.weak.iter().map(cells).filter(|cells| !cells.is_empty()).collect()
    }

    /// An FM sector on an MFM track takes two cells for each of its own.
    fn is_doubled(&self, sector: &Sector) -> bool {
        self.encoding == Encoding::Mfm && sector.encoding == Some(Encoding::Fm)
    }

    fn sector_bytes(&self, sector: &Sector, after_id: Option<u16>) -> usize {
        if self.is_doubled(sector) {
            return 2 * Self::new(Encoding::Fm).sector_bytes(sector, None);
        }
        let standard = standard(self.encoding);
        let framing = standard.preamble + standard.mark + 2;
        let data = if sector.status == Status::NoData { 0 } else { sector.size };
        2 * framing + 4 + after_id.map_or(standard.after_id, usize::from) + data
    }

    pub(super) fn write_fields(&self, out: &mut CellWriter, sector: &Sector, after_id: Option<u16>) {
        let encoding = self.encoding;
        if self.is_doubled(sector) {
            let mut single = CellWriter::default();
            Self::new(Encoding::Fm).write_fields(&mut single, sector, None);
            let doubled = single.finish().doubled();
            out.push(0, 2);
            out.append(&doubled, 0..doubled.len());
            return out.push(BACK_TO_MFM.0, BACK_TO_MFM.1);
        }
        let standard = standard(encoding);
        let fill = self.gaps.fill.unwrap_or(standard.fill);
        let check = |mark, bytes: &[u8]| crc(self.covered_syncs(encoding, mark), mark, bytes);
        let id = [sector.id.cylinder as u8, sector.id.head, sector.id.sector, sector.id.size_code];
        write_mark(out, encoding, ID_MARK);
        encoding.write(out, &id);
        encoding.write(out, &check(ID_MARK, &id).to_be_bytes());
        encoding.fill(out, fill, after_id.map_or(standard.after_id, usize::from));
        if sector.status >= Status::NoData {
            return encoding.fill(out, fill, standard.preamble + standard.mark + 2);
        }
        let stored = sector.check_to_write(check(sector.mark, &sector.data).into()) as u16;
        write_mark(out, encoding, sector.mark);
        encoding.write(out, &sector.data);
        encoding.write(out, &stored.to_be_bytes());
    }
}

/// Adds a preamble, any sync bytes, and `mark`.
pub(super) fn write_mark(out: &mut CellWriter, encoding: Encoding, mark: u8) {
    encoding.fill(out, 0, standard(encoding).preamble);
    match encoding {
        Encoding::Fm => out.push(fm_mark(mark), 16),
        Encoding::Mfm => {
            out.push(if mark == INDEX_MARK { MFM_INDEX_SYNC } else { MFM_SYNC } * 0x1_0001_0001, 48);
            encoding.write(out, &[mark]);
        }
    }
}
