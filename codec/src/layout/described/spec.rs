//! The TOML form of a layout. `docs/layouts.md` is its manual.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use serde::Deserialize;

use super::{Described, Provenance, Record};
use crate::{Encoding, Speed};

/// One `[[layout]]`. Any key may be left to its `base`, so all but the name are optional here.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct Spec {
    pub name: String,
    pub base: Option<String>,
    pub description: Option<String>,
    pub encoding: Option<Encoding>,
    pub rate: Option<f64>,
    pub rpm: Option<f64>,
    pub holes: Option<u8>,
    pub first: Option<u8>,
    pub size: Option<u16>,
    pub lsb_first: Option<bool>,
    pub invert: Option<bool>,
    pub fill: Option<u8>,
    pub postamble: Option<Postamble>,
    pub lead: Option<u16>,
    pub pitch: Option<u16>,
    pub id: Option<RecordSpec>,
    pub data: Option<Vec<RecordSpec>>,
}

/// What lies between the end of a hard sector and the next hole.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Postamble {
    Filled,
    Blank,
}

/// A `[layout.id]` or one `[[layout.data]]`.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct RecordSpec {
    pub preamble: u8,
    #[serde(default)]
    pub preamble_byte: u8,
    pub window: Option<[u16; 2]>,
    pub sync: String,
    pub sync_cells: Option<u64>,
    pub fields: String,
    pub checks: Vec<CheckSpec>,
    #[serde(default)]
    pub pad: u8,
    pub cylinders: Option<[u16; 2]>,
}

/// One entry of a record's `checks`.
#[derive(Clone, Debug, Default, Deserialize, PartialEq)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct CheckSpec {
    pub kind: CheckKind,
    pub bits: Option<u8>,
    pub polynomial: Option<u64>,
    pub start: Option<u64>,
    pub xor: Option<u64>,
    #[serde(default)]
    pub reflected: bool,
    #[serde(default)]
    pub low_byte_first: bool,
    #[serde(default)]
    pub from: u16,
    pub covers: Option<Vec<[u16; 2]>>,
    #[serde(default)]
    pub correct: u8,
}

/// How a check is computed.
#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq, Eq)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum CheckKind {
    #[default]
    Crc,
    Sum,
    SumWithCarry,
    XorRotate,
    Mzos,
}

impl Spec {
    /// This layout with whatever it leaves out taken from `base`.
    pub(crate) fn over(self, base: &Self) -> Self {
        let base = base.clone();
        Self {
            name: self.name,
            base: self.base,
            description: self.description.or(base.description),
            encoding: self.encoding.or(base.encoding),
            rate: self.rate.or(base.rate),
            rpm: self.rpm.or(base.rpm),
            holes: self.holes.or(base.holes),
            first: self.first.or(base.first),
            size: self.size.or(base.size),
            lsb_first: self.lsb_first.or(base.lsb_first),
            invert: self.invert.or(base.invert),
            fill: self.fill.or(base.fill),
            postamble: self.postamble.or(base.postamble),
            lead: self.lead.or(base.lead),
            pitch: self.pitch.or(base.pitch),
            id: self.id.or(base.id),
            data: self.data.or(base.data),
        }
    }

    /// The layout that it defines, or what is wrong with it.
    pub(crate) fn compile(self) -> Result<Described, String> {
        let encoding = self.valid_encoding()?;
        let speed = self.valid_speed()?;
        let size = self.valid_size()?;
        if self.holes.is_some_and(|holes| !(4..=64).contains(&holes)) {
            return Err("`holes` must be between 4 and 64".into());
        }
        let lsb_first = self.lsb_first == Some(true);
        let record = |name: &str, spec, size| {
            Record::compile(spec, encoding, lsb_first, size)
                .map_err(|why| format!("in its {name} record, {why}"))
        };
        let id = self.id.as_ref().map(|spec| record("id", spec, None)).transpose()?;
        let forms = self.data.as_ref().filter(|forms| (1..=8).contains(&forms.len()));
        let forms = forms.ok_or("it needs between one and eight `[[layout.data]]` records")?;
        let data =
            forms.iter().map(|spec| record("data", spec, Some(size))).collect::<Result<Vec<_>, _>>()?;
        let layout = Described {
            name: self.name.clone(),
            provenance: Provenance::Defined,
            encoding,
            speed,
            size,
            id,
            data,
            spec: self,
        };
        if let Some(first) = layout.spec.first {
            layout.check_first(first)?;
        }
        if layout.spec.holes.is_none() && !layout.records_sector() {
            return Err("without `holes`, a record must hold the `sector` number".into());
        }
        Ok(layout)
    }

    fn valid_encoding(&self) -> Result<Encoding, String> {
        let encoding = required(self.encoding, "encoding")?;
        if !encoding.code().has_clock_cells {
            return Err(format!("a layout in {encoding} cannot be described in TOML"));
        }
        Ok(encoding)
    }

    fn valid_speed(&self) -> Result<Speed, String> {
        let speed = Speed::new(required(self.rate, "rate")?, required(self.rpm, "rpm")?);
        if !speed.is_plausible() {
            return Err("`rate` and `rpm` must give between 1,000 and 2,000,000 cells a turn".into());
        }
        Ok(speed)
    }

    fn valid_size(&self) -> Result<usize, String> {
        let size = required(self.size, "size")?;
        if !(1..=16_384).contains(&size) {
            return Err("`size` must be between 1 and 16384".into());
        }
        Ok(size.into())
    }
}

/// The `value` of a `key` that every layout must have.
fn required<T>(value: Option<T>, key: &str) -> Result<T, String> {
    value.ok_or_else(|| format!("it needs `{key}`"))
}
