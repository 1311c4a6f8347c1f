//! Writing a layout down as TOML, in the form that [`Definitions`](crate::Definitions) reads.
//!
//! People edit this text and compare it with manuals, so polynomials and marks must be in hexadecimal. The
//! `toml` crate writes every number in decimal, and so the text is put together here. Each function takes
//! its struct apart field by field, so that a new key cannot be forgotten.

use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::fmt::Display;

use super::spec::{CheckKind, CheckSpec, Postamble, RecordSpec, Spec};

/// The `key = value` pairs of one table.
#[derive(Default)]
struct Pairs(Vec<String>);

impl Pairs {
    fn set(&mut self, key: &str, value: impl Display) {
        self.0.push(format!("{key} = {value}"));
    }

    fn set_if_given(&mut self, key: &str, value: Option<impl Display>) {
        if let Some(value) = value {
            self.set(key, value);
        }
    }

    fn set_unless_default<T: Display + Default + PartialEq>(&mut self, key: &str, value: T) {
        if value != T::default() {
            self.set(key, value);
        }
    }

    fn under(&self, heading: &str) -> String {
        format!("{heading}\n{}\n", self.0.join("\n"))
    }
}

impl Spec {
    /// The whole definition under `name`, with the keys of its base filled in.
    pub(super) fn to_toml(&self, name: &str) -> String {
        let Self {
            name: _,
            base: _,
            description,
            encoding,
            rate,
            rpm,
            holes,
            first,
            size,
            lsb_first,
            invert,
            fill,
            postamble,
            lead,
            pitch,
            id,
            data,
        } = self.clone();
        let mut pairs = Pairs::default();
        pairs.set("name", quoted(name));
        pairs.set_if_given("description", description.as_deref().map(quoted));
        pairs.set_if_given("encoding", encoding.map(|encoding| quoted(encoding.name())));
        pairs.set_if_given("rate", rate);
        pairs.set_if_given("rpm", rpm);
        pairs.set_if_given("holes", holes);
        pairs.set_if_given("first", first);
        pairs.set_if_given("size", size);
        pairs.set_if_given("lsb-first", lsb_first);
        pairs.set_if_given("invert", invert);
        pairs.set_if_given("fill", fill.map(|fill| hex(fill.into())));
        pairs.set_if_given("postamble", postamble.map(|postamble| quoted(postamble.name())));
        pairs.set_if_given("lead", lead);
        pairs.set_if_given("pitch", pitch);
        let mut text = pairs.under("[[layout]]");
        if let Some(id) = id {
            text += &id.pairs().under("[layout.id]");
        }
        for form in data.iter().flatten() {
            text += &form.pairs().under("[[layout.data]]");
        }
        text
    }
}

impl RecordSpec {
    fn pairs(&self) -> Pairs {
        let Self { preamble, preamble_byte, window, sync, sync_cells, fields, checks, pad, cylinders } =
            self.clone();
        let mut pairs = Pairs::default();
        pairs.set("preamble", preamble);
        if preamble_byte != 0 {
            pairs.set("preamble-byte", hex(preamble_byte.into()));
        }
        pairs.set_if_given("window", window.map(range));
        pairs.set("sync", quoted(&sync));
        pairs.set_if_given("sync-cells", sync_cells.map(hex));
        pairs.set_if_given("cylinders", cylinders.map(range));
        pairs.set("fields", quoted(&fields));
        pairs.set("checks", list(checks.iter().map(CheckSpec::inline_table)));
        pairs.set_unless_default("pad", pad);
        pairs
    }
}

impl CheckSpec {
    fn inline_table(&self) -> String {
        let Self { kind, bits, polynomial, start, xor, reflected, low_byte_first, from, covers, correct } =
            self.clone();
        let mut pairs = Pairs::default();
        pairs.set("kind", quoted(kind.name()));
        pairs.set_if_given("bits", bits);
        pairs.set_if_given("polynomial", polynomial.map(hex));
        pairs.set_if_given("start", start.map(hex));
        pairs.set_if_given("xor", xor.map(hex));
        pairs.set_unless_default("reflected", reflected);
        pairs.set_unless_default("low-byte-first", low_byte_first);
        pairs.set_unless_default("from", from);
        pairs.set_if_given("covers", covers.as_ref().map(|all| list(all.iter().copied().map(range))));
        pairs.set_unless_default("correct", correct);
        format!("{{ {} }}", pairs.0.join(", "))
    }
}

impl CheckKind {
    fn name(self) -> &'static str {
        match self {
            Self::Crc => "crc",
            Self::Sum => "sum",
            Self::SumWithCarry => "sum-with-carry",
            Self::XorRotate => "xor-rotate",
            Self::Mzos => "mzos",
        }
    }
}

impl Postamble {
    fn name(self) -> &'static str {
        match self {
            Self::Filled => "filled",
            Self::Blank => "blank",
        }
    }
}

/// In whole bytes, such as `0x0D` or `0x024409`.
fn hex(value: u64) -> String {
    let digits = 2 * (value.max(1).ilog2() as usize / 8 + 1);
    format!("0x{value:0digits$X}")
}

fn range([first, last]: [u16; 2]) -> String {
    format!("[{first}, {last}]")
}

fn list(items: impl Iterator<Item = String>) -> String {
    format!("[{}]", items.collect::<Vec<_>>().join(", "))
}

/// A TOML string. All but printable ASCII is escaped, so that the text is safe on a terminal too.
fn quoted(text: &str) -> String {
    let escaped = text.chars().map(|letter| match letter {
        '"' | '\\' => format!("\\{letter}"),
        ' '..='~' => letter.to_string(),
        _ => format!("\\U{:08X}", u32::from(letter)),
    });
    format!("\"{}\"", escaped.collect::<String>())
}
