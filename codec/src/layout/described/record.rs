//! One record of a described layout: its bytes, and what each of their bits stands for.

use alloc::format;
use alloc::string::String;
use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

use super::check::Checker;
use super::part::{Part, Value, bits, part};
use super::spec::RecordSpec;
use super::sync::SyncPattern;
use crate::code::BYTE;
use crate::layout::{Arithmetic, Check};
use crate::{CellWriter, Cells, Encoding, Sector, SectorId};

#[derive(Clone, Debug)]
pub(super) struct Record {
    encoding: Encoding,
    lsb_first: bool,
    pad: usize,
    cylinders: Option<[u16; 2]>,
    /// Where the sync may start, in cells after the hole or the record before.
    pub window: Range<usize>,
    pub sync: SyncPattern,
    parts: Vec<Part>,
    pub payload: Range<usize>,
    pub checks: Vec<Checker>,
    pub len: usize,
    /// The bytes up to the last that means anything. A write splice may fall in the rest.
    pub checked_len: usize,
}

/// What a record says.
pub(super) struct Reading {
    pub id: SectorId,
    pub flagged: bool,
    pub payload: Vec<u8>,
    /// The first check that fails, or else the widest.
    pub check: Check,
    pub arithmetic: Arithmetic,
    pub intact: bool,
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
        let (sync_value, sync_bits) = (sync.value, sync.len / 2);
        if spec.checks.len() > 8 || spec.checks.iter().any(|check| check.covers.iter().flatten().count() > 16)
        {
            return Err("there may be 8 `checks`, with 16 ranges in the `covers` of each".into());
        }
        let plain = |bits| Part {
            bits,
            value: Value::Constant(sync_value),
            low: 0,
            times: 1,
            inverted: false,
            loose: false,
        };
        let mut parts = vec![plain(0..sync_bits)];
        let (mut at, mut checked, mut payload, mut checks) = (sync_bits, sync_bits, None, Vec::new());
        for token in spec.fields.split_whitespace() {
            if matches!(token, "data" | "check") && at % 8 != 0 {
                return Err(format!("`{token}` must start on a whole byte, not at bit {at}"));
            }
            match token {
                "data" => {
                    let size =
                        size.filter(|_| payload.is_none()).ok_or("`data` stands once, in a data record")?;
                    payload = Some(at / 8..at / 8 + size);
                    at += size * 8;
                }
                "check" => {
                    let check =
                        spec.checks.get(checks.len()).ok_or("each `check` needs an entry in `checks`")?;
                    let check = Checker::compile(check, at / 8)?;
                    at += usize::from(check.bits);
                    checks.push(check);
                }
                _ => {
                    let (part, count) = part(token).ok_or_else(|| format!("`{token}` is not a field"))?;
                    for _ in 0..count {
                        parts.push(Part { bits: at..at + part.bits.len(), ..part });
                        at += part.bits.len();
                    }
                }
            }
            checked = if token.starts_with('~') { checked } else { at };
            if parts.len() > 1024 {
                return Err("there are more than 1024 fields".into());
            }
        }
        let len = at / 8;
        if at % 8 != 0
            || checks.is_empty()
            || checks.len() != spec.checks.len()
            || payload.is_some() != size.is_some()
        {
            return Err("`fields` must fill whole bytes, with one `check` for each of `checks` and `data` in a data record".into());
        }
        if checks.iter().flat_map(|check| &check.covers).any(|range| range.is_empty() || range.end > len) {
            return Err(format!("a check covers nothing, or reaches past the record's {len} bytes"));
        }

        let [from, to] = spec.window.unwrap_or([0, u16::from(spec.preamble) * 2 + 16]);
        Ok(Self {
            encoding,
            lsb_first,
            pad: spec.pad.into(),
            cylinders: spec.cylinders,
            window: usize::from(from) * BYTE..usize::from(to) * BYTE + 1,
            sync,
            parts,
            payload: payload.unwrap_or(0..0),
            checks,
            len,
            checked_len: checked.div_ceil(8),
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
    pub(super) fn has_bare_sector(&self) -> bool {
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

    pub(super) fn check_bits(&self) -> u8 {
        self.checks.iter().map(|check| check.bits).max().unwrap_or(0)
    }

    /// The bytes of the record whose sync starts at `at`, and its illegal cells.
    pub(super) fn bytes(&self, cells: &Cells, at: usize) -> (Vec<u8>, Vec<usize>) {
        let (mut bytes, mut illegal) = self.encoding.read(cells, at, self.len);
        bytes.resize(self.len, 0);
        illegal.retain(|cell| (self.sync.len..self.checked_len * BYTE).contains(&(cell - at)));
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
    pub(super) fn read(&self, bytes: &[u8], mut id: SectorId) -> Reading {
        let named = |value: Value| {
            let parts = self.parts.iter().filter(|part| part.value == value && !part.loose);
            parts.map(|part| (bits(bytes, &part.bits) ^ part.inversion()) << part.low).reduce(|a, b| a | b)
        };
        id.cylinder = named(Value::Cylinder).map_or(id.cylinder, |value| value as u16);
        for (value, slot) in
            [(Value::Head, &mut id.head), (Value::Sector, &mut id.sector), (Value::Volume, &mut id.volume)]
        {
            *slot = named(value).map_or(*slot, |value| value as u8);
        }
        let checks = self.checks.iter().map(|checker| (checker.check(bytes), checker.arithmetic()));
        let (check, arithmetic) = checks
            .max_by_key(|(check, _)| (check.stored != check.computed, check.bits))
            .unwrap_or((Check { stored: 0, computed: 1, bits: 0 }, Arithmetic::Unknown));
        let sized = named(Value::SizeCode).is_none_or(|code| code == u32::from(id.size_code));
        Reading {
            id,
            flagged: named(Value::Flag).is_some_and(|flag| flag != 0),
            payload: bytes.get(self.payload.clone()).unwrap_or_default().to_vec(),
            check,
            arithmetic,
            intact: check.stored == check.computed && sized && self.matches(bytes),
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
            let value = value.wrapping_mul(part.times) >> part.low ^ part.inversion();
            for (place, bit) in part.bits.clone().rev().enumerate() {
                bytes[bit / 8] |= ((value >> place & 1) as u8) << (7 - bit % 8);
            }
        }
        bytes[self.payload.clone()].iter_mut().zip(payload).for_each(|(slot, &byte)| *slot = byte);
        for checker in &self.checks {
            let computed = checker.compute(&bytes);
            let mask = u64::MAX >> (64 - checker.bits);
            let stored = match sector.check_to_write(computed) {
                wrong if wrong != computed && wrong & mask == computed => !computed,
                stored => stored,
            };
            checker.store(&mut bytes, stored);
        }
        bytes
    }

    pub(super) fn write(&self, out: &mut CellWriter, bytes: &[u8]) {
        self.sync.write(out);
        let mut recorded = bytes.to_vec();
        if self.lsb_first {
            recorded.iter_mut().for_each(|byte| *byte = byte.reverse_bits());
        }
        let mut cells = CellWriter::default();
        self.encoding.write(&mut cells, &recorded);
        let cells = cells.finish();
        out.append(&cells, self.sync.len..cells.len());
        self.encoding.fill(out, 0, self.pad);
    }
}
