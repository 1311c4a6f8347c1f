//! Writing a layout down as TOML, in the form that [`Definitions`](crate::Definitions) reads.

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
        let mut pairs = Pairs::default();
        pairs.set("name", quoted(name));
        pairs.set_if_given("description", self.description.as_deref().map(quoted));
        pairs.set_if_given("encoding", self.encoding.map(|encoding| quoted(encoding.name())));
        pairs.set_if_given("rate", self.rate);
        pairs.set_if_given("rpm", self.rpm);
        pairs.set_if_given("holes", self.holes);
        pairs.set_if_given("first", self.first);
        pairs.set_if_given("size", self.size);
        pairs.set_if_given("lsb-first", self.lsb_first);
        pairs.set_if_given("invert", self.invert);
        pairs.set_if_given("fill", self.fill.map(|fill| hex(fill.into())));
        pairs.set_if_given("postamble", self.postamble.map(|postamble| quoted(postamble.name())));
        pairs.set_if_given("lead", self.lead);
        pairs.set_if_given("pitch", self.pitch);
        let mut text = pairs.under("[[layout]]");
        if let Some(id) = &self.id {
            text += &id.pairs().under("[layout.id]");
        }
        for form in self.data.iter().flatten() {
            text += &form.pairs().under("[[layout.data]]");
        }
        text
    }
}

impl RecordSpec {
    fn pairs(&self) -> Pairs {
        let mut pairs = Pairs::default();
        pairs.set("preamble", self.preamble);
        if self.preamble_byte != 0 {
            pairs.set("preamble-byte", hex(self.preamble_byte.into()));
        }
        pairs.set_if_given("window", self.window.map(range));
        pairs.set("sync", quoted(&self.sync));
        pairs.set_if_given("sync-cells", self.sync_cells.map(hex));
        pairs.set_if_given("cylinders", self.cylinders.map(range));
        pairs.set("fields", quoted(&self.fields));
        pairs.set("checks", list(self.checks.iter().map(CheckSpec::inline_table)));
        pairs.set_unless_default("pad", self.pad);
        pairs
    }
}

impl CheckSpec {
    fn inline_table(&self) -> String {
        let mut pairs = Pairs::default();
        pairs.set("kind", quoted(self.kind.name()));
        pairs.set_if_given("bits", self.bits);
        pairs.set_if_given("polynomial", self.polynomial.map(hex));
        pairs.set_if_given("start", self.start.map(hex));
        pairs.set_if_given("xor", self.xor.map(hex));
        pairs.set_unless_default("reflected", self.reflected);
        pairs.set_unless_default("low-byte-first", self.low_byte_first);
        pairs.set_unless_default("from", self.from);
        pairs.set_if_given("covers", self.covers.as_ref().map(|all| list(all.iter().copied().map(range))));
        pairs.set_unless_default("correct", self.correct);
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
