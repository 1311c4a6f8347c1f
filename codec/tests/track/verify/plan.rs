//! Tracks laid out byte by byte, and their flux, without the help of the layouts' own writers.

use std::sync::Arc;

use crc::{CRC_16_IBM_3740, Crc};
use fluxlock_codec::layout::{Ibm, Layout};
use fluxlock_codec::{CellWriter, Definitions, Encoding, Flux, Nanos, Place, SectorId, Speed};
use fluxlock_testdata::random;

use crate::DEFINITIONS;

/// The ticks in one cell. They are fine enough to move a pulse by a quarter of a percent of it.
pub(super) const CELL: f64 = 400.0;
const BYTE: usize = 16;
const CRC: Crc<u16> = Crc::<u16>::new(&CRC_16_IBM_3740);

/// The flux of one track, with what is needed to read it.
pub(super) struct Capture {
    pub place: Place,
    /// The steps of the reading drive to one of the disk's cylinders.
    pub step: u16,
    pub layout: Arc<dyn Layout>,
    pub ids: Vec<SectorId>,
    pub flux: Flux,
}

/// One turn, in ticks.
pub(super) struct Turn {
    pub times: Vec<f64>,
    pub pulses: Vec<f64>,
    pub period: f64,
    pub tick: Nanos,
    place: Place,
    layout: Arc<dyn Layout>,
    ids: Vec<SectorId>,
}

impl Turn {
    pub(super) fn captured(&self, turns: u8) -> Capture {
        let starts = || (0..turns).map(|turn| f64::from(turn) * self.period);
        let repeated = |ticks: &[f64]| -> Vec<u32> {
            starts().flat_map(|start| ticks.iter().map(move |tick| (start + tick + 0.5) as u32)).collect()
        };
        let mut pulses = repeated(&self.pulses);
        pulses.push((f64::from(turns) * self.period + 0.5) as u32);
        let flux = Flux::from_times(self.tick, repeated(&self.times)).with_pulses(pulses);
        Capture { place: self.place, step: 1, layout: self.layout.clone(), ids: self.ids.clone(), flux }
    }

    /// The cells between transition `at` and the one before it.
    pub(super) fn cells_before(&self, at: usize) -> u32 {
        ((self.times[at] - self.times[at - 1]) / CELL).round() as u32
    }

    /// Moves each pulse that has a close neighbour on one side only toward that neighbour.
    pub(super) fn precompensate(&mut self, nanos: f64) {
        let shortest = if self.layout.encoding() == Encoding::Fm { 1 } else { 2 };
        let is_close = |at: usize| f64::from(u8::from(self.cells_before(at) == shortest));
        let sides: Vec<f64> = (1..self.times.len() - 1).map(|at| is_close(at + 1) - is_close(at)).collect();
        for (time, side) in self.times[1..].iter_mut().zip(sides) {
            *time += side * nanos / self.tick.0;
        }
    }
}

/// A soft-sector track: IBM's at a floppy's speed, and the Finch's at a rigid disk's. Lengths are in bytes.
#[derive(Clone)]
pub(super) struct Plan {
    pub place: Place,
    pub encoding: Encoding,
    pub speed: Speed,
    /// The number and size of each sector, in order.
    pub sectors: Vec<(u8, usize)>,
    pub lead: usize,
    pub sync: usize,
    pub id_gap: usize,
    pub sector_gap: usize,
    pub data_mark: u8,
    /// The bits on the turn, as a part of the nominal number.
    pub density: f64,
    /// The second sector's data has a wrong check.
    pub has_bad_sector: bool,
    /// On a Finch, the second sector is flagged as defective.
    pub has_flag: bool,
    /// Nothing is written after the second sector's data.
    pub lacks_pad: bool,
}

impl Plan {
    /// A track that keeps every drive's limits on gaps.
    pub(super) fn new(encoding: Encoding, speed: Speed) -> Self {
        let (sync, id_gap) = if encoding == Encoding::Fm { (6, 11) } else { (12, 22) };
        let mut plan = Self {
            place: Place::new(7, 0),
            encoding,
            speed,
            sectors: (1..=6).map(|number| (number, 256)).collect(),
            lead: 80,
            sync,
            id_gap,
            sector_gap: 60,
            data_mark: 0xFB,
            density: 1.0,
            has_bad_sector: false,
            has_flag: false,
            lacks_pad: false,
        };
        if plan.is_finch() {
            plan.sync = 11;
            plan.id_gap = 2;
        }
        plan
    }

    pub(super) fn is_finch(&self) -> bool {
        self.speed.rpm.0 > 1000.0
    }

    /// Adds a sync field, a mark, `bytes` and their CRC, which is wrong if the field `is_bad`.
    fn field(&self, out: &mut CellWriter, mark: u8, bytes: &[u8], is_bad: bool) {
        self.encoding.write(out, &vec![0; self.sync]);
        let mut covered = vec![mark];
        if self.is_finch() {
            covered = vec![0x19];
            self.encoding.write(out, &covered);
        } else if self.encoding == Encoding::Mfm {
            covered = vec![0xA1, 0xA1, 0xA1, mark];
            out.push(0x4489_4489_4489, 48);
            self.encoding.write(out, &[mark]);
        } else {
            // The mark's bits, each after one of the clock bits C7.
            (0..8).rev().for_each(|bit| out.push((0xC7 >> bit & 1) << 1 | u64::from(mark >> bit & 1), 2));
        }
        covered.extend(bytes);
        self.encoding.write(out, bytes);
        self.encoding.write(out, &(CRC.checksum(&covered) ^ (0x5A5A * u16::from(is_bad))).to_be_bytes());
    }

    /// The cells from the index to the end of the last sector.
    fn cells(&self) -> CellWriter {
        let mut out = CellWriter::default();
        let [high, low] = self.place.cylinder.to_be_bytes();
        for (at, &(number, size)) in self.sectors.iter().enumerate() {
            let gap = if at == 0 { self.lead } else { self.sector_gap };
            let blank = if self.lacks_pad && at == 2 { 2 } else { 0 };
            (0..blank).for_each(|_| out.push(0, BYTE as u32));
            self.gap(&mut out, gap - blank);
            let id = if self.is_finch() {
                vec![u8::from(self.has_flag && at == 1) << 7, high, low, self.place.head, number]
            } else {
                vec![low, self.place.head, number, (size / 128).ilog2() as u8]
            };
            self.field(&mut out, 0xFE, &id, false);
            self.gap(&mut out, self.id_gap);
            self.field(
                &mut out,
                self.data_mark,
                &random(number.into(), size),
                self.has_bad_sector && at == 1,
            );
        }
        out
    }

    fn gap(&self, out: &mut CellWriter, bytes: usize) {
        self.encoding.write(out, &vec![if self.encoding == Encoding::Fm { 0xFF } else { 0x4E }; bytes]);
    }

    /// Moves the sectors on, until `bytes` are left between the last and the index.
    pub(super) fn leave_before_index(&mut self, bytes: usize) {
        self.lead += self.speed.cells_per_turn() / BYTE - self.cells().len() / BYTE - bytes;
    }

    pub(super) fn turn(&self) -> Turn {
        let length = (self.speed.cells_per_turn() as f64 * self.density) as usize & !1;
        let mut out = self.cells();
        let rest = (length - out.len()) / BYTE + 1;
        self.gap(&mut out, rest);
        let layout: Arc<dyn Layout> = if self.is_finch() {
            DEFINITIONS.layout("finch").unwrap().clone()
        } else {
            Arc::new(Ibm::new(self.encoding))
        };
        let ids =
            self.sectors.iter().map(|&(number, size)| SectorId::new(self.place, number, size)).collect();
        turn_of(out, length, self.speed, vec![0], self.place, layout, ids)
    }
}

/// The turn that holds the first `length` of `cells`, with the index line pulsing at the cells `pulses`.
fn turn_of(
    cells: CellWriter,
    length: usize,
    speed: Speed,
    pulses: Vec<usize>,
    place: Place,
    layout: Arc<dyn Layout>,
    ids: Vec<SectorId>,
) -> Turn {
    let cells = cells.finish();
    let times =
        cells.transitions().filter(|&cell| cell < length).map(|cell| (cell as f64 + 0.02) * CELL).collect();
    let period = length as f64 * CELL;
    let pulses = pulses.into_iter().map(|cell| cell as f64 * CELL).collect();
    Turn { times, pulses, period, tick: Nanos(speed.rpm.turn().0 / period), place, layout, ids }
}

/// A hard-sector track whose records hold a sync byte, a sector number, the payload and a CRC.
#[derive(Clone)]
pub(super) struct HardPlan {
    pub encoding: Encoding,
    pub speed: Speed,
    /// The number in the header after each hole.
    pub numbers: Vec<u8>,
    pub is_blank: bool,
    /// In bytes, which need not be whole.
    pub preamble: f64,
    /// The bytes of a whole record.
    pub record: usize,
}

impl HardPlan {
    /// The bytes from one hole to the next.
    pub(super) fn slot(&self) -> f64 {
        (self.speed.cells_per_turn() / BYTE) as f64 / self.numbers.len() as f64
    }

    pub(super) fn turn(&self) -> Turn {
        let place = Place::new(7, 0);
        let holes = self.numbers.len();
        // The sync, the number and the CRC take four bytes.
        let size = self.record - 4;
        let length = self.speed.cells_per_turn();
        let hole = |halves: usize| (length * halves / holes / 2) & !1;
        let mut out = CellWriter::default();
        let zeros_up_to = |out: &mut CellWriter, end: usize| {
            while out.len() < end {
                out.push(0b10, 2);
            }
        };
        for (at, &number) in self.numbers.iter().enumerate() {
            zeros_up_to(&mut out, hole(2 * at) + (self.preamble * BYTE as f64) as usize);
            let mut record = [vec![0xFB, number], random(number.into(), size)].concat();
            record.extend(CRC.checksum(&record).to_be_bytes());
            if !self.is_blank {
                record.push(0);
            }
            self.encoding.write(&mut out, &record);
            while self.is_blank && out.len() < hole(2 * at + 2) {
                out.push(0, 2);
            }
            zeros_up_to(&mut out, hole(2 * at + 2));
        }
        let mut definitions = Definitions::builtin();
        let (encoding, rate) = (self.encoding.name(), self.speed.rate.0);
        let first = self.numbers.iter().min().unwrap();
        let text = format!(
            "[[layout]]\nname = 'test'\nencoding = '{encoding}'\nrate = {rate}\nrpm = 300\nholes = {holes}\n\
             size = {size}\nfirst = {first}\n[[layout.data]]\npreamble = 24\nwindow = [1, 120]\nsync = '0xFB'\n\
             fields = 'sector data check'\nchecks = [{{ kind = 'crc', polynomial = 0x1021, start = 0xFFFF }}]"
        );
        definitions.add(&text).unwrap();
        let pulses = (0..holes).map(|at| hole(2 * at)).chain([hole(2 * holes - 1)]).collect();
        let ids = self.numbers.iter().map(|&number| SectorId::new(place, number, size)).collect();
        turn_of(out, length, self.speed, pulses, place, definitions.layout("test").unwrap().clone(), ids)
    }
}
