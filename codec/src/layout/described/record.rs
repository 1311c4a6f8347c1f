//! One record of a described layout: its bytes, and what each of their bits stands for.

use alloc::format;
use alloc::string::String;
use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

use super::check::Checker;
use super::part::{Part, Value};
use super::spec::{CheckSpec, RecordSpec};
use super::sync::SyncPattern;
use crate::code::clocked_bits::{CELLS_PER_BIT, CELLS_PER_BYTE};
use crate::layout::{Arithmetic, Check};
use crate::{CellWriter, Cells, Encoding, Sector, SectorId};

/// Limits on a definition, which bound the work of reading one record.
const MOST_CHECKS: usize = 8;
const MOST_COVERS: usize = 16;
const MOST_PARTS: usize = 1024;

/// Without a `window`, a sync is looked for within twice the preamble and this many bytes more.
const WINDOW_MARGIN: u16 = 16;

/// An ID record, or one form of a data record. Its bytes are counted from the start of its sync.
#[derive(Clone, Debug)]
pub(super) struct Record {
    encoding: Encoding,
    lsb_first: bool,
    /// The zero bytes that are written after it.
    pad: usize,
    /// The first and last cylinder on which this form is written, if not on all.
    cylinders: Option<[u16; 2]>,
    /// Where the sync may start, in cells after the hole or the record before.
    pub window: Range<usize>,
    pub sync: SyncPattern,
    parts: Vec<Part>,
    pub payload: Range<usize>,
    pub checks: Vec<Checker>,
    pub len: usize,
    /// The bytes up to the last that is read. A write splice may fall in the rest.
    pub checked_len: usize,
}

/// What a record says.
pub(super) struct Contents {
    pub id: SectorId,
    pub flagged: bool,
    pub payload: Vec<u8>,
    /// The first check that fails, or else the widest.
    pub check: Check,
    pub arithmetic: Arithmetic,
    /// See [`Field::dropped_carry`](crate::layout::Field::dropped_carry).
    pub dropped_carry: bool,
    pub intact: bool,
}

/// The words of a record's `fields`, laid out in bits one after another.
struct CompiledFields {
    parts: Vec<Part>,
    payload: Option<Range<usize>>,
    checks: Vec<Checker>,
    /// The bits so far.
    bits: usize,
    /// The bits up to the end of the last word that is read.
    checked_bits: usize,
}

impl CompiledFields {
    /// `size` is that of the payload, or `None` for an ID record.
    fn compile(spec: &RecordSpec, sync: &SyncPattern, size: Option<usize>) -> Result<Self, String> {
        let bits = sync.len / CELLS_PER_BIT;
        let parts = vec![Part::constant(sync.value, bits)];
        let mut fields = Self { parts, payload: None, checks: Vec::new(), bits, checked_bits: bits };
        for word in spec.fields.split_whitespace() {
            match word {
                "data" => fields.add_payload(size)?,
                "check" => fields.add_check(&spec.checks)?,
                _ => fields.add_parts(word)?,
            }
            if !word.starts_with('~') {
                fields.checked_bits = fields.bits;
            }
        }
        if !fields.bits.is_multiple_of(8)
            || fields.checks.is_empty()
            || fields.checks.len() != spec.checks.len()
            || fields.payload.is_some() != size.is_some()
        {
            return Err("`fields` must fill whole bytes, with one `check` for each of `checks` and `data` in a data record".into());
        }
        Ok(fields)
    }

    /// The byte at which `word` starts.
    fn next_byte(&self, word: &str) -> Result<usize, String> {
        if !self.bits.is_multiple_of(8) {
            return Err(format!("`{word}` must start on a whole byte, not at bit {}", self.bits));
        }
        Ok(self.bits / 8)
    }

    fn add_payload(&mut self, size: Option<usize>) -> Result<(), String> {
        let start = self.next_byte("data")?;
        let (Some(size), None) = (size, &self.payload) else {
            return Err("`data` stands once, in a data record".into());
        };
        self.payload = Some(start..start + size);
        self.bits += size * 8;
        Ok(())
    }

    fn add_check(&mut self, specs: &[CheckSpec]) -> Result<(), String> {
        let start = self.next_byte("check")?;
        let spec = specs.get(self.checks.len()).ok_or("each `check` needs an entry in `checks`")?;
        let checker = Checker::compile(spec, start)?;
        self.bits += usize::from(checker.bits);
        self.checks.push(checker);
        Ok(())
    }

    fn add_parts(&mut self, word: &str) -> Result<(), String> {
        let (part, repeats) = Part::parse(word).ok_or_else(|| format!("`{word}` is not a field"))?;
        for _ in 0..repeats {
            self.parts.push(Part { bits: self.bits..self.bits + part.bits.len(), ..part });
            self.bits += part.bits.len();
        }
        if self.parts.len() > MOST_PARTS {
            return Err(format!("there are more than {MOST_PARTS} fields"));
        }
        Ok(())
    }
}

impl Record {
    /// `size` is that of the payload, or `None` for an ID record.
    pub(super) fn compile(
        spec: &RecordSpec,
        encoding: Encoding,
        lsb_first: bool,
        size: Option<usize>,
    ) -> Result<Self, String> {
        let sync = SyncPattern::compile(spec, encoding, lsb_first)?;
        let has_too_many_ranges = |check: &CheckSpec| check.covers.iter().flatten().count() > MOST_COVERS;
        if spec.checks.len() > MOST_CHECKS || spec.checks.iter().any(has_too_many_ranges) {
            return Err(format!(
                "there may be {MOST_CHECKS} `checks`, with {MOST_COVERS} ranges in the `covers` of each"
            ));
        }
        let CompiledFields { parts, payload, checks, bits, checked_bits } =
            CompiledFields::compile(spec, &sync, size)?;
        let len = bits / 8;
        if checks.iter().flat_map(|check| &check.covers).any(|range| range.is_empty() || range.end > len) {
            return Err(format!("a check covers nothing, or reaches past the record's {len} bytes"));
        }
        let [from, to] = spec.window.unwrap_or([0, u16::from(spec.preamble) * 2 + WINDOW_MARGIN]);
        Ok(Self {
            encoding,
            lsb_first,
            pad: spec.pad.into(),
            cylinders: spec.cylinders,
            window: usize::from(from) * CELLS_PER_BYTE..usize::from(to) * CELLS_PER_BYTE + 1,
            sync,
            parts,
            payload: payload.unwrap_or(0..0),
            checks,
            len,
            checked_len: checked_bits.div_ceil(8),
        })
    }

    pub(super) fn is_written_on(&self, cylinder: u16) -> bool {
        self.cylinders.is_none_or(|[first, last]| (first..=last).contains(&cylinder))
    }

    fn part_naming(&self, value: Value) -> Option<&Part> {
        self.parts.iter().find(|part| part.value == value && !part.loose)
    }

    pub(super) fn names_sector(&self) -> bool {
        self.part_naming(Value::Sector).is_some()
    }

    pub(super) fn names_cylinder(&self) -> bool {
        self.part_naming(Value::Cylinder).is_some()
    }

    /// Whether it holds a sector number that no check covers.
    pub(super) fn has_unchecked_sector(&self) -> bool {
        let covered = |part: &Part| {
            self.checks
                .iter()
                .flat_map(|check| &check.covers)
                .any(|range| range.contains(&(part.bits.start / 8)))
        };
        self.part_naming(Value::Sector).is_some_and(|part| !covered(part))
    }

    /// Whether anything but its sync and check could tell it from a stretch of payload.
    pub(super) fn is_distinctive(&self) -> bool {
        self.parts.iter().skip(1).any(|part| !part.loose)
    }

    /// The width of its widest check.
    pub(super) fn check_bits(&self) -> u8 {
        self.checks.iter().map(|check| check.bits).max().unwrap_or(0)
    }

    /// The bytes of the record whose sync starts at `at`, and its illegal cells.
    pub(super) fn bytes(&self, cells: &Cells, at: usize) -> (Vec<u8>, Vec<usize>) {
        let (mut bytes, mut illegal) = self.encoding.read(cells, at, self.len);
        bytes.resize(self.len, 0);
        illegal.retain(|cell| (self.sync.len..self.checked_len * CELLS_PER_BYTE).contains(&(cell - at)));
        if self.lsb_first {
            bytes.iter_mut().for_each(|byte| *byte = byte.reverse_bits());
        }
        (bytes, illegal)
    }

    /// Whether `bytes` have this record's length and constants.
    pub(super) fn matches(&self, bytes: &[u8]) -> bool {
        bytes.len() == self.len && self.parts.iter().all(|part| part.holds_in(bytes))
    }

    /// Whether `bytes` have the constants that stand before the payload.
    pub(super) fn matches_lead(&self, bytes: &[u8]) -> bool {
        self.parts
            .iter()
            .take_while(|part| part.bits.start < self.payload.start * 8)
            .all(|part| part.holds_in(bytes))
    }

    /// Reads `bytes`, which have the record's length. What it does not name is taken from `id`.
    pub(super) fn read(&self, bytes: &[u8], mut id: SectorId) -> Contents {
        let named = |value: Value| {
            let parts = self.parts.iter().filter(|part| part.value == value && !part.loose);
            parts.map(|part| part.read(bytes)).reduce(|a, b| a | b)
        };
        id.cylinder = named(Value::Cylinder).map_or(id.cylinder, |value| value as u16);
        id.head = named(Value::Head).map_or(id.head, |value| value as u8);
        id.sector = named(Value::Sector).map_or(id.sector, |value| value as u8);
        id.volume = named(Value::Volume).map_or(id.volume, |value| value as u8);
        let checks = self.checks.iter().map(|checker| (checker.check(bytes), checker));
        let deciding = checks.max_by_key(|(check, _)| (check.stored != check.computed, check.bits));
        // Every record has a check. If one had none, it would never be intact.
        let check = deciding.map_or(Check { stored: 0, computed: 1, bits: 0 }, |(check, _)| check);
        let checker = deciding.map(|(_, checker)| checker);
        let has_its_size = named(Value::SizeCode).is_none_or(|code| code == u32::from(id.size_code));
        Contents {
            id,
            flagged: named(Value::Flag).is_some_and(|flag| flag != 0),
            payload: bytes.get(self.payload.clone()).unwrap_or_default().to_vec(),
            check,
            arithmetic: checker.map_or(Arithmetic::Unknown, Checker::arithmetic),
            dropped_carry: checker.is_some_and(|checker| checker.drops_a_carry(bytes)),
            intact: check.stored == check.computed && has_its_size && self.matches(bytes),
        }
    }

    /// The bytes of the record for `sector`, whose recorded payload is `payload`.
    pub(super) fn build(&self, sector: &Sector, payload: &[u8]) -> Vec<u8> {
        let mut bytes = vec![0; self.len];
        for part in &self.parts {
            let value = match part.value {
                Value::Constant(value) => value,
                Value::Cylinder => sector.id.cylinder.into(),
                Value::Head => sector.id.head.into(),
                Value::Sector => sector.id.sector.into(),
                Value::Volume => sector.id.volume.into(),
                Value::SizeCode => sector.id.size_code.into(),
                Value::Flag => sector.flagged.into(),
            };
            part.write(&mut bytes, value);
        }
        self.with_payload(bytes, sector, payload)
    }

    /// The record `bytes`, with `payload` put in and with the checks that `sector` should have.
    pub(super) fn with_payload(&self, mut bytes: Vec<u8>, sector: &Sector, payload: &[u8]) -> Vec<u8> {
        bytes[self.payload.clone()].iter_mut().zip(payload).for_each(|(slot, &byte)| *slot = byte);
        for checker in &self.checks {
            let computed = checker.compute(&bytes);
            let mask = u64::MAX >> (64 - checker.bits);
            let mut stored = sector.check_to_write(computed);
            if stored != computed && stored & mask == computed {
                // A wrong check from a wider field would come out right once it is cut to this one's width.
                stored = !computed;
            }
            checker.store(&mut bytes, stored);
        }
        bytes
    }

    /// The bytes of an ID record.
    pub(super) fn build_id(&self, id: SectorId, flagged: bool) -> Vec<u8> {
        self.build(&Sector { flagged, ..Sector::new(id, Vec::new()) }, &[])
    }

    /// Adds the preamble, the record with these `bytes`, and the pad.
    pub(super) fn write(&self, out: &mut CellWriter, bytes: &[u8]) {
        self.sync.write(out);
        let mut recorded = bytes.to_vec();
        if self.lsb_first {
            recorded.iter_mut().for_each(|byte| *byte = byte.reverse_bits());
        }
        let mut cells = CellWriter::default();
        self.encoding.write(&mut cells, &recorded);
        let cells = cells.finish();
        // The sync has been written with its own clocks.
        out.append(&cells, self.sync.len..cells.len());
        self.encoding.fill(out, 0, self.pad);
    }
}
