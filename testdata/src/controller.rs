//! Disks from controllers that fluxlock has never met. Their cells and CRCs are made here bit by bit,
//! without the codec's writer, so that they are an outside witness for what it learns.

use fluxlock_formats::codec::{Encoding, Flux, Nanos, Place, Speed};

use crate::{files, random};

/// The tick of a Gesswein transition file.
const RIGID_TICK: Nanos = Nanos(5.0);

/// A CRC, in the terms of the usual catalogues.
#[derive(Clone, Copy, Debug)]
pub struct Crc {
    /// Its width.
    pub bits: u32,
    /// Without its top term.
    pub polynomial: u64,
    /// The register before the first byte.
    pub start: u64,
    /// Inverted in the result.
    pub xor: u64,
    /// Bytes enter low bit first, and the result is mirrored.
    pub reflected: bool,
    /// How the result is stored.
    pub low_byte_first: bool,
    /// The first byte of a record that it covers.
    pub from: usize,
}

impl Crc {
    /// IBM's, over the whole record.
    pub const IBM: Self = Self {
        bits: 16,
        polynomial: 0x1021,
        start: 0xFFFF,
        xor: 0,
        reflected: false,
        low_byte_first: false,
        from: 0,
    };

    /// Western Digital's ECC.
    pub const WD: Self = Self { bits: 32, polynomial: 0x140A_0445, start: 0xFFFF_FFFF, ..Self::IBM };

    /// The check bytes that follow `record`.
    pub fn of(self, record: &[u8]) -> Vec<u8> {
        let mut register = self.start;
        for bit in bits(&record[self.from..], self.reflected) {
            let top = register >> (self.bits - 1) & 1 == 1;
            register = register << 1 ^ if top != bit { self.polynomial } else { 0 };
        }
        let value = if self.reflected { register.reverse_bits() >> (64 - self.bits) } else { register };
        let mut bytes = (value ^ self.xor).to_le_bytes()[..self.bits as usize / 8].to_vec();
        if !self.low_byte_first {
            bytes.reverse();
        }
        bytes
    }
}

fn bits(bytes: &[u8], lsb_first: bool) -> impl Iterator<Item = bool> {
    bytes
        .iter()
        .flat_map(move |&byte| (0..8).map(move |nth| byte >> if lsb_first { nth } else { 7 - nth } & 1 == 1))
}

/// Gives some bytes for the sector of a number on the track at a place.
pub type Bytes = fn(Place, u8) -> Vec<u8>;

/// All that a controller decides.
#[derive(Clone, Debug)]
pub struct Controller {
    /// FM or MFM.
    pub encoding: Encoding,
    /// That of the drive.
    pub speed: Speed,
    /// There is a hole before each sector.
    pub has_holes: bool,
    /// The sectors' numbers, in the order in which they pass the head.
    pub numbers: Vec<u8>,
    /// Zero bytes before a sector.
    pub preamble: usize,
    /// The first bytes of each record.
    pub sync: &'static [u8],
    /// The cells of each byte of the sync, if they drop clocks.
    pub sync_cells: Option<u16>,
    /// The bytes of the ID record after its sync, and its CRC, if there is such a record.
    pub id: Option<(Bytes, Crc)>,
    /// The bytes of the data record between its sync and its payload.
    pub header: Bytes,
    /// The bytes in a payload.
    pub size: usize,
    /// A pattern that is repeated to fill each payload; without one they are random.
    pub pattern: Option<Bytes>,
    /// That of the data record.
    pub crc: Crc,
    /// The order of the bits of each byte.
    pub lsb_first: bool,
    /// The byte after each sector; `None` leaves the gap unwritten.
    pub fill: Option<u8>,
}

impl Controller {
    /// Sixteen hard sectors in FM, as in figure 8 of the CDC 9409 manual.
    pub fn cdc() -> Self {
        Self {
            encoding: Encoding::Fm,
            speed: Speed::new(125.0, 300.0),
            has_holes: true,
            numbers: (0..16).collect(),
            preamble: 24,
            sync: &[0xFB],
            sync_cells: Some(0xF56F),
            id: None,
            header: |place, number| vec![place.cylinder as u8, number],
            size: 128,
            pattern: None,
            crc: Crc::IBM,
            lsb_first: false,
            fill: Some(0),
        }
    }

    /// 32 sectors of 256 bytes, as in section 15.1 of the CDC 9410 manual.
    pub fn finch() -> Self {
        let id = |place: Place, number| {
            let [high, low] = place.cylinder.to_be_bytes();
            vec![0, high, low, place.head, number]
        };
        Self {
            encoding: Encoding::Mfm,
            speed: Speed::new(6451.2, 3600.0),
            has_holes: false,
            numbers: (0..32).collect(),
            preamble: 23,
            sync: &[0x19],
            sync_cells: None,
            id: Some((id, Crc::IBM)),
            header: |_, _| Vec::new(),
            size: 256,
            ..Self::cdc()
        }
    }

    /// What the sector `number` at `place` holds.
    pub fn payload(&self, place: Place, number: u8) -> Vec<u8> {
        let seed = u64::from(place.cylinder) << 16 | u64::from(place.head) << 8 | u64::from(number);
        match self.pattern {
            Some(pattern) => pattern(place, number).into_iter().cycle().take(self.size).collect(),
            None => random(seed, self.size),
        }
    }

    /// The raw image of the tracks at `places`.
    pub fn image(&self, places: &[Place]) -> Vec<u8> {
        let mut numbers = self.numbers.clone();
        numbers.sort_unstable();
        let track = |&place: &Place| numbers.iter().flat_map(move |&number| self.payload(place, number));
        places.iter().flat_map(track).collect()
    }

    fn write(&self, cells: &mut Vec<bool>, bytes: &[u8]) {
        for bit in bits(bytes, self.lsb_first) {
            let after_a_one = cells.last() == Some(&true);
            cells.extend([self.encoding == Encoding::Fm || !(after_a_one || bit), bit]);
        }
    }

    fn write_record(&self, cells: &mut Vec<bool>, preamble: usize, body: &[u8], crc: Crc) {
        self.write(cells, &vec![0; preamble]);
        match self.sync_cells {
            Some(own) => cells.extend(bits(&own.to_be_bytes().repeat(self.sync.len()), false)),
            None => self.write(cells, self.sync),
        }
        self.write(cells, &[body, &crc.of(&[self.sync, body].concat()), &[0]].concat());
    }

    fn slot_start(&self, slot: usize) -> usize {
        (self.speed.cells_per_turn() * slot / self.numbers.len()) & !1
    }

    /// One turn of the track at `place`.
    pub fn cells(&self, place: Place) -> Vec<bool> {
        let mut cells = Vec::new();
        for (slot, &number) in self.numbers.iter().enumerate() {
            let mut preamble = self.preamble;
            if let Some((id, crc)) = self.id {
                self.write_record(&mut cells, preamble, &id(place, number), crc);
                preamble = 12;
            }
            let body = [(self.header)(place, number), self.payload(place, number)].concat();
            self.write_record(&mut cells, preamble, &body, self.crc);
            assert!(cells.len() <= self.slot_start(slot + 1), "the sector fits its slot");
            if let Some(fill) = self.fill {
                self.write(&mut cells, &vec![fill; self.slot_start(1) / 16]);
            }
            cells.resize(self.slot_start(slot + 1), false);
        }
        cells
    }

    /// Perfect flux of the track at `place`.
    pub fn flux(&self, place: Place, turns: usize) -> Flux {
        let (cells, turn, count) = (self.cells(place), self.speed.cells_per_turn(), self.numbers.len());
        let tick = if self.is_rigid() { RIGID_TICK } else { crate::TICK };
        let time = |cell: usize| (cell as f64 * self.speed.rate.cell().0 / tick.0).round() as u32;
        let on_each_turn = |cells: Vec<usize>| -> Vec<u32> {
            (0..turns).flat_map(|nth| cells.iter().map(move |cell| time(nth * turn + cell))).collect()
        };
        let mut pulses = vec![0];
        if self.has_holes {
            pulses = (0..count).map(|slot| self.slot_start(slot)).chain([turn - turn / count / 2]).collect();
        }
        let transitions = (0..cells.len()).filter(|&cell| cells[cell]).map(|cell| cell + 1).collect();
        let pulses = [on_each_turn(pulses), vec![time(turns * turn)]].concat();
        Flux::from_times(tick, on_each_turn(transitions)).with_pulses(pulses)
    }

    fn is_rigid(&self) -> bool {
        self.speed.rpm.0 > 1000.0
    }

    /// A capture of the tracks at `places`, whose flux has been through `change`: an SCP file of two turns,
    /// or for a rigid disk a Gesswein transition file.
    pub fn capture(&self, places: &[Place], change: impl Fn(Place, Flux) -> Flux) -> Vec<u8> {
        let turns = if self.is_rigid() { 1 } else { 2 };
        let tracks = places.iter().map(|&place| (place, change(place, self.flux(place, turns))));
        if self.is_rigid() { transition_file(tracks.collect()) } else { files::scp(tracks) }
    }
}

fn transition_file(tracks: Vec<(Place, Flux)>) -> Vec<u8> {
    let words = |words: &[u32]| words.iter().flat_map(|word| word.to_le_bytes()).collect::<Vec<u8>>();
    let checked =
        |bytes: Vec<u8>| [bytes.clone(), Crc { low_byte_first: true, ..Crc::WD }.of(&bytes)].concat();
    let count = |of: fn(Place) -> u32| tracks.iter().map(|(place, _)| of(*place) + 1).max().unwrap_or(0);
    let (cylinders, heads) = (count(|place| place.cylinder.into()), count(|place| place.head.into()));
    let fields = words(&[0x0102_0200, 50, 12, cylinders, heads, 200_000_000]);
    // Two empty strings follow, and the delay from the index.
    let mut file = checked([b"\xEEMFM\r\n\x1A\0", &fields[..], b"\x01\0\0\0\0\x01\0\0\0\0\0\0\0\0"].concat());
    for (place, flux) in &tracks {
        let (mut intervals, mut before) = (Vec::new(), 0);
        for &time in flux.times() {
            match u8::try_from(time - before) {
                Ok(ticks @ ..0xFE) => intervals.push(ticks),
                _ => intervals.extend([&[0xFF], &(time - before).to_le_bytes()[..3]].concat()),
            }
            before = time;
        }
        let header = words(&[place.cylinder.into(), place.head.into(), intervals.len() as u32]);
        file.extend(checked([header, intervals].concat()));
    }
    file.extend(checked(words(&[u32::MAX, u32::MAX, 0])));
    file
}
